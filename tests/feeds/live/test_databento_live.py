"""The official client, always against a gateway on loopback."""

import signal
import sys
from datetime import date
from types import SimpleNamespace

import databento_dbn as dbn
import pytest

import scanner
from feeds.live.specs import make_feeds
from rates.errors import DataError, UsageError
from rates.ticks import BLACKOUT_SIZE
from storage.database import open_database
from storage.ticks.replay import export_batches
from tests.feeds.live.gateway import KEY, Gateway, named, quote
from tests.processes import until
from tests.scanner.live.rigging import query

NOON = 1_736_164_800 * 10**9
REPLAYED = dbn.SystemMsg(NOON, "Finished", dbn.SystemCode.REPLAY_COMPLETED)


@pytest.fixture
def gateway(monkeypatch):
    monkeypatch.setenv("DATABENTO_API_KEY", KEY)
    monkeypatch.setattr("feeds.live.stream._LINGER_SECONDS", 0.02)
    monkeypatch.setattr("feeds.live.databento.DatabentoFeed.first_retry_seconds", 0.02)
    gateway = Gateway()
    with gateway.socket:
        yield gateway


def test_a_tbbo_book_is_given_less_what_its_trade_took(gateway, listen):
    heard = listen(*make_feeds([gateway.spec("GLBX.MDP3", "&schema=tbbo")], None))
    sale = {"action": dbn.Action.TRADE, "side": dbn.Side.ASK, "size": 120}
    with gateway.session() as send:
        send(named(1, "SR3Z5"), quote(1, NOON, 95.5, 95.505, **sale))
        assert (NOON, "SR3Z2025", 95.495, 95.505, None, 80) in heard.take(2)


def test_listed_contracts_are_kept_and_a_closed_session_is_opened_again(gateway, listen):
    heard = listen(*make_feeds([gateway.spec("GLBX.MDP3")], None))
    with gateway.session() as send:
        send(
            named(1, "SR3Z5"), named(2, "SR3Z5-SR3H6"), named(3, "SR3:AB 01Y U5"), named(4, "6EH5")
        )
        send(quote(1, NOON, 95.5, 95.505), quote(2, NOON, -3.5, -3), quote(3, NOON, 95.6, 95.7))
        send(dbn.SystemMsg(NOON, "Heartbeat"), quote(9, NOON, 1, 2), quote(4, NOON + 1, 1.04, None))
    with gateway.session() as send:
        send(named(1, "SR3H6"), REPLAYED, quote(1, NOON + 3, 95.6, 95.605))
        assert [row for row in heard.take(9) if row[4] != BLACKOUT_SIZE] == [
            (NOON, "SR3Z2025", 95.5, 95.505, 120, 80),
            (NOON, "SR3Z2025-SR3H2026", -3.5, -3, 120, 80),
            (NOON, "SR3U2025.PACK", 95.6, 95.7, 120, 80),
            (NOON + 1, "6EH2025", 1.04, None, 120, None),
            (NOON + 3, "SR3H2026", 95.6, 95.605, 120, 80),
        ]
        assert (heard.feed.health.outages, heard.feed.health.malformed) == (1, 1)
    assert gateway.subscriptions == [("GLBX.MDP3", "mbp-1", "parent", "SR3.FUT,6E.FUT")] * 2


def test_ice_block_trades_do_not_empty_the_book(gateway, listen):
    heard = listen(*make_feeds([gateway.spec("IFLL.IMPACT")], None))
    with gateway.session() as send:
        send(named(7, "I   FMZ0025!"), quote(7, NOON, None, None, 100))
        send(quote(7, NOON + 1, 97.5, 97.505, 99))
        assert heard.take(1) == [(NOON + 1, "ERZ2025", 97.5, 97.505, 120, 80)]


def test_interval_quotes_of_named_contracts(gateway, listen):
    heard = listen(*make_feeds([gateway.spec("GLBX.MDP3", "&schema=bbo-1s&symbols=SR3Z5")], None))
    top = dbn.BidAskPair(bid_px=95_500_000_000, ask_px=95_505_000_000, bid_sz=1, ask_sz=2)
    record = dbn.BBOMsg(
        dbn.RType.BBO_1S, 1, 1, dbn.UNDEF_TIMESTAMP, 0, 0, dbn.Side.NONE, NOON, levels=top
    )
    with gateway.session() as send:
        send(named(1, "SR3Z5"), record)
        assert heard.take(1) == [(NOON, "SR3Z2025", 95.5, 95.505, 1, 2)]
    assert gateway.subscriptions == [("GLBX.MDP3", "bbo-1s", "raw_symbol", "SR3Z5")]


def test_a_refused_key_is_an_error_that_does_not_show_it(gateway, listen):
    heard = listen(*make_feeds([gateway.spec("GLBX.MDP3")], None))
    with gateway.session(refusal="Not a valid key:"):
        heard.to_end()
    error = heard.packets[-1].error
    assert isinstance(error, DataError)
    assert "Not a valid key" in str(error)
    assert KEY[-5:] not in str(error)


def test_what_is_missing_is_named(gateway, monkeypatch):
    spec = gateway.spec("GLBX.MDP3")
    with pytest.raises(UsageError, match="named twice"):
        make_feeds([spec, spec + "&schema=tbbo"], None)
    with pytest.raises(UsageError, match="takes only") as refused:
        make_feeds([f"{spec}&key={KEY}"], None)
    assert KEY not in str(refused.value)
    monkeypatch.delenv("DATABENTO_API_KEY")
    with pytest.raises(UsageError, match="DATABENTO_API_KEY"):
        make_feeds([spec], None)
    monkeypatch.setitem(sys.modules, "databento", None)
    with pytest.raises(UsageError, match=r'pip install "\.\[databento\]"'):
        make_feeds([spec], None)


def error(code, text="Because"):
    return dbn.ErrorMsg(NOON, text, True, getattr(dbn.ErrorCode, code))


def notes(heard):
    return [kind for kind, _ in heard.feed.notes]


def deep(time_ns):
    levels = [
        dbn.BidAskPair(bid_px=(95_500 - 5 * n) * 10**6, ask_px=dbn.UNDEF_PRICE, bid_sz=n + 1)
        for n in range(10)
    ]
    action, side = dbn.Action.ADD, dbn.Side.BID
    return dbn.MBP10Msg(1, 1, time_ns, 0, 1, action, side, 0, time_ns, flags=128, levels=levels)


SALE = {"action": dbn.Action.TRADE, "side": dbn.Side.ASK, "size": 7, "flags": 0}
TOPS = [
    quote(1, NOON, 95.5, 95.505),
    quote(1, NOON + 1, 95.45, 95.455, flags=128 | 4),
    quote(1, NOON + 2, 95.4, 95.505, flags=0),
    quote(1, NOON + 3, 95.5, 95.505, **SALE),
    quote(1, NOON + 3, 95.495, 95.505),
    quote(1, NOON + 4, 90, 91, publisher_id=100),
]
TOP_TICKS = [
    (NOON, "SR3Z2025", 95.5, 95.505, 120, 80),
    (NOON + 1, "SR3Z2025", None, None, None, None),
    (NOON + 3, "SR3Z2025", 95.5, 95.505, 120, 80),
    (NOON + 3, "SR3Z2025.TRADE", 95.5, None, 7, None),
    (NOON + 3, "SR3Z2025", 95.495, 95.505, 120, 80),
]
DEEP_TICKS = [
    (NOON, "SR3Z2025" + f".L{n + 1}" * (n > 0), (95_500 - 5 * n) / 1000, None, n + 1, None)
    for n in range(10)
]


@pytest.mark.parametrize("is_recording", [False, True])
@pytest.mark.parametrize(
    ("schema", "records", "expected"),
    [("mbp-1", TOPS, TOP_TICKS), ("mbp-10", [deep(NOON)], DEEP_TICKS)],
)
@pytest.mark.long
def test_a_file_and_the_feed_give_the_same_ticks(
    gateway, listen, tmp_path, schema, records, expected, is_recording
):
    heard = listen(*make_feeds([gateway.spec("GLBX.MDP3", f"&schema={schema}")], None))
    with gateway.session() as send:
        send(named(1, "SR3Z5"), *records)
        assert heard.take(len(expected)) == expected
    kinds = dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID
    span = SimpleNamespace(start_date=date(2025, 1, 1), end_date=date(2025, 2, 1), symbol="1")
    mappings = [SimpleNamespace(raw_symbol="SR3Z5", intervals=[span])]
    head = dbn.Metadata("GLBX.MDP3", NOON, *kinds, dbn.Schema(schema), mappings=mappings)
    if is_recording:
        head = dbn.Metadata("GLBX.MDP3", 0, None, kinds[1], None)
        records = [dbn.SystemMsg(NOON, "Heartbeat"), named(1, "SR3Z5"), *records]
    (tmp_path / "a.dbn").write_bytes(head.encode() + b"".join(map(bytes, records)))
    scanner.ingest(tmp_path / "a.dbn", db=tmp_path / "a.duckdb")
    with open_database(tmp_path / "a.duckdb") as connection:
        stored = [row for batch in export_batches(connection) for row in batch.to_pylist()]
    assert [tuple(row.values())[:6] for row in stored] == expected


@pytest.mark.parametrize(
    "code",
    [
        "AUTH_FAILED",
        "API_KEY_DEACTIVATED",
        "SYMBOL_RESOLUTION_FAILED",
        "INVALID_SUBSCRIPTION",
        "CONNECTION_LIMIT_EXCEEDED",
    ],
)
def test_an_error_that_cannot_heal_ends_the_feed_after_its_last_quote(gateway, listen, code):
    heard = listen(*make_feeds([gateway.spec("GLBX.MDP3")], None))
    with gateway.session() as send:
        send(named(1, "SR3Z5"), TOPS[0], error(code))
        assert heard.to_end() == TOP_TICKS[:1]
    assert "refused GLBX.MDP3: Because" in str(heard.packets[-1].error)


def test_a_later_login_ends_on_a_dead_key_and_not_on_our_own_old_connection(gateway, listen):
    heard = listen(*make_feeds([gateway.spec("GLBX.MDP3")], None))
    with gateway.session() as send:
        send(error("INTERNAL_ERROR"))
    with gateway.session(refusal="User has reached their open connection limit"):
        pass
    with gateway.session(refusal="Authentication failed."):
        heard.to_end()
    assert "Authentication failed" in str(heard.packets[-1].error)


def test_a_hung_line_is_dropped_and_its_replay_doubles_nothing(gateway, listen, monkeypatch):
    monkeypatch.setattr("feeds.live.databento.SILENCE_SECONDS", 0.5)
    heard = listen(*make_feeds([gateway.spec("GLBX.MDP3")], None))
    prices = [95.5, 95.495, 95.49, 95.485]
    records = [quote(1, NOON + (n > 0) + (n > 2), bid, 95.505) for n, bid in enumerate(prices)]
    with gateway.session() as hung:
        hung(named(1, "SR3Z5"), *records[:2])
        with gateway.session() as send:
            send(named(1, "SR3Z5"), *records, REPLAYED, quote(1, NOON + 9, 95.48, 95.505))
            assert [row[2] for row in heard.take(4)] == [*prices[:2], None, 95.48]
    assert [batch.bid.item() for batch in heard.feed.missed] == prices[2:]
    assert gateway.starts == [None, records[1].ts_event]
    assert "gap" not in notes(heard)


@pytest.mark.parametrize("cause", ["skipped", "aged out", "down too long"])
def test_a_gap_empties_every_book_until_its_next_quote(gateway, listen, monkeypatch, cause):
    monkeypatch.setattr("feeds.live.databento.REPLAY_SECONDS", 60 * (cause != "down too long"))
    heard = listen(*make_feeds([gateway.spec("GLBX.MDP3")], None))
    names, later = (named(1, "SR3Z5"), named(2, "SR3H6")), quote(1, NOON + 10**11, 95.6, 95.605)
    with gateway.session() as send:
        send(*names, TOPS[0], quote(2, NOON, 95.7, 95.705))
        if cause == "skipped":
            send(error("SKIPPED_RECORDS_AFTER_SLOW_READING"), later)
    with gateway.session() as send:
        send(*names, *[error("REPLAY_DATA_AGED_OUT")] * (cause == "aged out"), REPLAYED, later)
        heard.until(lambda: any(row[2] == 95.6 for row in heard.rows))
        assert [row[1:3] for row in heard.rows[2:] if row[4] != BLACKOUT_SIZE] == [
            ("SR3Z2025", None),
            ("SR3H2026", None),
            ("SR3Z2025", 95.6),
        ]
        assert notes(heard).count("gap") == 1


BARGAINS = """
from strategies import Strategy

class Bargains(Strategy):
    def on_start(self):
        self.context.watch_quotes("SR3Z2025")

    def on_quote(self, quote):
        if not self.context.is_working("rests") and not self.context.positions("rests"):
            self.context.order({"SR3Z2025": 1}, limits={"SR3Z2025": 95.49}, trade="rests")
        if quote.ask < 95.5:
            self.context.order({"SR3Z2025": 1})
"""


@pytest.mark.long
def test_replayed_quotes_are_stored_as_history_and_give_no_fills(gateway, start, tmp_path):
    (tmp_path / "bargains.py").write_text(BARGAINS)
    bids = [95.5, 95.495, 95.485, 95.48, 95.485, 95.5, 95.495]
    records = [quote(1, NOON + n * 10**9, bid, bid + 0.005) for n, bid in enumerate(bids)]
    feed, key = gateway.spec("GLBX.MDP3"), {"DATABENTO_API_KEY": KEY}
    process = start("live", "bargains.py:Bargains", "--feed", feed, "--json", env=key)
    with gateway.session() as send:
        send(named(1, "SR3Z5"), *records[:2])
    with gateway.session() as send:
        send(named(1, "SR3Z5"), *records[:5], REPLAYED, *records[5:])
        until(lambda: " 5 ticks" in process.err)
        live = process.send(signal.SIGTERM).json()
    again = start(*live["backtest"], "--json").json()
    with_history = start("backtest", "bargains.py:Bargains", "--json").json()
    fills = [each["strategies"]["Bargains"]["fills"] for each in (live, again, with_history)]
    assert fills == [0, 0, 4]
    stored = query(tmp_path / "stirscan.duckdb", "SELECT bid FROM ticks ORDER BY time_ns")
    assert stored == [(bid,) for bid in bids]
