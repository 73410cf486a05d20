import pytest

from storage.assumptions import AssumptionKind, what_ifs
from tests.replays import Replay, business_days, orders, two_way

CARRY = {"EURUSD": 100e6, "EURUSD.3M": -100e6}


def market(days, **mids):
    rows = []
    for day in business_days("2025-01-06", days, at="14:0"):
        for time in (f"{day}0", f"{day}1"):
            rows += [(time, "EURUSD", 1.09998, 1.10002), (time, "EURUSD.3M.PTS", 54.4, 54.8)]
            rows += [(time, symbol, rate) for symbol, rate in mids.items()]
    return rows


def unfinanced(replay):
    return [note for note in what_ifs(replay.engine.log.assumed) if "financing" in note]


def test_principal_held_with_no_rate_makes_the_whole_pnl_a_what_if():
    replay = Replay(market(10), orders(("2025-01-06T14:01", CARRY)))
    (note,) = unfinanced(replay)
    assert "EUR and USD" in note
    (split,) = replay.pnl_evidence.to_dict("records")
    assert split["what_if"] == pytest.approx(replay.ledger.pnl)
    assert split["what_if"] > 10_000
    assert split["quoted"] == 0


def test_principal_that_earns_a_rate_is_no_what_if():
    rows = market(10, **{"USD.SOFR": 4.3, "EUR.ESTR": 0.0})
    replay = Replay(rows, orders(("2025-01-06T14:01", CARRY)))
    assert replay.ledger.parts["funding"] < -10_000
    assert unfinanced(replay) == []


def test_fees_and_variation_margin_need_no_rate():
    days = enumerate(business_days("2025-01-06", 10))
    rows = [row for n, time in days for row in two_way(time, {"6EM2025": 1.1 + n / 1000}, 0.00005)]
    replay = Replay(rows, orders(("2025-01-06", {"6EM2025": 500})), snapshots="all")
    assert replay.ledger.cash["USD"] > 100_000
    assert "cash earns nothing" in replay.assumptions
    assert unfinanced(replay) == []
    assert replay.pnl_evidence["what_if"].item() == 0


def test_a_kind_does_not_depend_on_the_words():
    log = Replay(market(1)).engine.log
    log.assume("a", "Any words.", AssumptionKind.WHAT_IF)
    log.assume("b", "WHAT-IF is only a label here.", AssumptionKind.NOTE)
    assert what_ifs(log.assumed) == ["Any words."]
