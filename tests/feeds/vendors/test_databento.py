from datetime import date
from types import SimpleNamespace

import pyarrow as pa
import pytest

from rates.errors import DataError

HEADER = (
    "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,depth,price,size,flags,"
    "ts_in_delta,sequence,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,bid_ct_00,ask_ct_00"
)
PRETTY = f"""{HEADER},symbol
2023-06-14T13:00:00.000000007Z,2023-06-14T13:00:00.000000001Z,1,1,7,A,B,0,94.1,1,128,0,1,\
94.802500000,94.805000000,31,17,2,2,SR3H4
2023-06-14T13:00:02.000000000Z,2023-06-14T13:00:01.000000000Z,1,1,7,C,A,0,94.1,1,128,0,2,\
94.802500000,,31,0,2,0,SR3H4
2023-06-14T13:00:03.000000000Z,2023-06-14T13:00:02.000000000Z,1,1,8,A,B,0,-0.5,1,128,0,3,\
-0.500000000,0.000000000,5,5,1,1,SR3H4-SR1M4
"""
RAW = f"""{HEADER}
1686747600000000007,1686747600000000001,1,1,7,A,B,0,1,1,128,0,1,94802500000,94805000000,31,17,2,2
1686747602000000000,1686747601000000000,1,1,7,C,A,0,1,1,128,0,2,94802500000,{2**63 - 1},31,0,2,0
"""
QUOTES = [
    ("2023-06-14T13:00:00.000000007Z", "SR3H2024", 94.8025, 94.805),
    ("2023-06-14T13:00:02Z", "SR3H2024", 94.8025, None),
]


def test_pretty_csv_takes_the_book_at_receipt_and_skips_unknown_spreads(load):
    read = load(PRETTY)
    assert (read.format, read.ticks, read.sizes) == ("databento", QUOTES, [(31, 17), (31, None)])
    assert read.skipped == {("spread", "SR3H4-SR1M4"): 1}


def test_raw_csv_is_scaled_and_its_ids_need_names(load):
    assert load(RAW, symbols={"7": "SR3H4"}).ticks == QUOTES
    assert load(RAW).skipped == {("unknown instrument", "7"): 2}


def test_bbo_is_stamped_at_the_end_of_its_interval_not_at_its_last_trade(load):
    text = (
        "ts_recv,ts_event,rtype,price,bid_px_00,ask_px_00,symbol\n"
        "2023-06-14T13:01:00Z,,196,,94.8,94.805,SR3H4\n"
        "2023-06-14T13:02:00Z,2023-06-14T09:00:00Z,196,94,94.8,94.81,SR3H4\n"
    )
    assert load(text).times == ["2023-06-14T13:01:00Z", "2023-06-14T13:02:00Z"]


@pytest.mark.parametrize(("rtype", "end"), [(33, "14T00:01"), (34, "14T01:00"), (35, "15T00:00")])
def test_bars_move_to_their_end(load, rtype, end):
    text = (
        "ts_event,rtype,open,high,low,close,volume,symbol\n"
        f"2023-06-14T00:00:00Z,{rtype},94.7,94.9,94.6,94.8,3,SR3H4\n"
    )
    assert load(text).ticks == [(f"2023-06-{end}:00Z", "SR3H2024", 94.8, 94.8)]


def test_statistics_give_settlements_only(load):
    text = (
        "ts_recv,ts_event,price,stat_type,symbol\n"
        "2023-06-14T19:00:01Z,2023-06-14T19:00:00Z,94.8,3,SR3H4\n"
        "2023-06-14T19:00:02Z,2023-06-14T19:00:00Z,94.9,5,SR3H4\n"
    )
    assert load(text).ticks == [("2023-06-14T19:00:01Z", "SR3H2024", 94.8, 94.8)]


def test_a_trade_date_has_one_settlement_and_none_from_the_past(load):
    rows = [
        ("14T19:00", "14", 94.8, 1),
        ("14T21:00", "14", 94.8, 1),
        ("14T21:30", "14", 94.805, 1),
        ("15T19:00", "15", 94.9, 1),
        ("15T19:01", "15", 94.9, 2),
        ("15T19:02", "15", 94.7, 1),
        ("18T21:00", "16", 94.6, 1),
    ]
    text = "ts_recv,ts_ref,price,update_action,stat_type,symbol\n" + "".join(
        f"2023-06-{at}:00Z,2023-06-{day}T00:00:00Z,{price},{action},3,SR3H4\n"
        for at, day, price, action in rows
    )
    assert load(text).ticks == [
        ("2023-06-14T19:00:00Z", "SR3H2024", 94.8, 94.8),
        ("2023-06-15T19:02:00Z", "SR3H2024", 94.7, 94.7),
    ]


@pytest.fixture
def dbn_bytes():
    dbn = pytest.importorskip("databento_dbn")
    start_ns = 1686747600 * 10**9
    interval = SimpleNamespace(start_date=date(2023, 6, 14), end_date=date(2023, 6, 15), symbol="7")
    metadata = dbn.Metadata(
        dataset="GLBX.MDP3",
        start=start_ns,
        stype_in=dbn.SType.PARENT,
        stype_out=dbn.SType.INSTRUMENT_ID,
        schema=dbn.Schema.MBP_1,
        symbols=["SR3.FUT"],
        mappings=[SimpleNamespace(raw_symbol="SR3H4", intervals=[interval])],
    )
    records = [
        dbn.MBP1Msg(
            publisher_id=1,
            instrument_id=7,
            ts_event=start_ns,
            price=1,
            size=1,
            action=dbn.Action.ADD,
            side=dbn.Side.BID,
            depth=0,
            ts_recv=start_ns + after_ns,
            levels=dbn.BidAskPair(bid_px=94_802_500_000, ask_px=ask, bid_sz=31, ask_sz=17),
        )
        for after_ns, ask in ((7, 94_805_000_000), (2 * 10**9, dbn.UNDEF_PRICE))
    ]
    return metadata.encode() + b"".join(map(bytes, records))


def test_dbn_plain_and_compressed(load, dbn_bytes):
    assert load(dbn_bytes, "a.dbn").ticks == QUOTES
    assert load(pa.compress(dbn_bytes, "zstd", asbytes=True), "a.dbn.zst").ticks == QUOTES


def test_damaged_dbn_is_refused(load, dbn_bytes):
    short_record = dbn_bytes[:-80] + b"\x11" + dbn_bytes[-79:-12]
    for damaged in (dbn_bytes[:-9], short_record):
        with pytest.raises(DataError, match="damaged or cut short"):
            load(damaged, "a.dbn")


def test_the_final_settlement_wins_over_an_intraday_or_a_preliminary_one(load):
    def settled(*rows):
        lines = (
            f"2026-03-05T{at}Z,2026-03-05,{price},3,{flags},SR3Z6\n" for at, price, flags in rows
        )
        read = load("ts_recv,ts_ref,price,stat_type,stat_flags,symbol\n" + "".join(lines))
        return [(time[11:16], price) for time, _, price, _ in read.ticks]

    intraday, preliminary = ("17:00", 96.45, 10), ("20:01", 96.5, 2)
    assert settled(intraday, preliminary, ("22:40", 96.5, 3)) == [("20:01", 96.5)]
    assert settled(intraday, preliminary, ("22:40", 96.505, 3)) == [("22:40", 96.505)]
    # By then the market has opened again.
    assert settled(preliminary, ("23:40", 96.505, 3)) == [("20:01", 96.5)]


@pytest.mark.parametrize(
    ("trades", "book"),
    [
        (["B,96.505,30"], (96.5, 96.505, 100, 50)),
        (["B,96.505,80"], (96.5, 96.51, 100, None)),
        (["A,96.5,60", "A,96.5,40"], (96.495, 96.505, None, 80)),
        (["B,96.505,80", "B,96.51,5"], (96.5, 96.515, 100, None)),
        (["N,96.5,10"], (96.5, 96.505, 90, 80)),
    ],
)
def test_tbbo_is_stored_less_what_each_trade_took(load, trades, book):
    rows = (f"2026-03-05T15:00:00Z,T,{trade},96.5,96.505,100,80,SR3Z6\n" for trade in trades)
    header = "ts_recv,action,side,price,size,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,symbol\n"
    read = load(header + "".join(rows))
    last = len(trades) - 1
    assert (*read.ticks[last][2:], *read.sizes[last]) == book


def test_a_book_after_expiry_is_of_the_contract_that_took_the_ticker(load):
    rows = "".join(f"2019-12-{day}T15:00:00Z,97.5,97.55,GEZ9\n" for day in (13, 17))
    read = load("ts_recv,bid_px_00,ask_px_00,symbol\n" + rows)
    assert [tick[1] for tick in read.ticks] == ["EDZ2019", "EDZ2029"]
