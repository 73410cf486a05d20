"""When a held product's quotes stop, no P&L is made up, and the run says so."""

import pandas as pd
import pytest

from strategies import Strategy
from tests.replays import Replay, orders, scripted

EDZ, EDH, FRA = (
    ("EDZ2010", 94.9975, 95.0025),
    ("EDH2011", 94.9975, 95.0025),
    ("USD.FRA.Z2010", 4.9975, 5.0025),
)


def quoted(start, days, *quotes):
    times = [
        f"{day}T14:0{minute}"
        for day in pd.bdate_range(start, periods=days).strftime("%F")
        for minute in (0, 1)
    ]
    return [(time, *quote) for time in times for quote in quotes]


def close_on(day):
    return day, lambda context: context.close()


def test_the_models_edge_is_neither_booked_nor_dealt_when_fra_quotes_stop():
    rows = quoted("2007-01-08", 15, EDZ) + quoted("2007-01-08", 3, FRA)
    opening = "2007-01-08", lambda context: context.order({"EDZ2010": -100, FRA[0]: -120e6})
    replay = Replay(rows, scripted(opening, close_on("2007-01-22")), sigma_usd=0.01)
    assert len(replay.fills) == 2
    assert replay.ledger.pnl == pytest.approx(replay.ledger.parts["costs"], abs=10)
    assert "WHAT-IF marks: Scripted held USD.FRA.Z2010 with no recent quote" in replay.assumptions


def test_a_fra_priced_off_futures_alone_is_a_what_if():
    replay = Replay(quoted("2007-01-08", 1, EDZ), orders(("2007-01-08", {FRA[0]: 1e6})))
    assert "WHAT-IF: with no FRA or swap quotes" in replay.assumptions


def test_a_close_waits_for_a_silent_leg_and_keeps_its_hedge():
    rows = (
        quoted("2007-01-08", 15, EDZ) + quoted("2007-01-08", 1, EDH) + quoted("2007-01-24", 1, EDH)
    )
    opening = "2007-01-08", lambda context: context.order({"EDZ2010": 1, "EDH2011": -1})
    fills = Replay(rows, scripted(opening, close_on("2007-01-22"))).fills
    assert list(pd.to_datetime(fills["time_ns"]).dt.day) == [8, 8, 24, 24]


def test_an_old_price_does_not_stand_in_for_a_fixing():
    rows = quoted("2007-01-08", 1, ("EDH2007", 95.0, 95.005))
    rows += [(f"2007-03-{day}T11:55", "USD.LIBOR.3M", 5.5) for day in (16, 20, 21)]
    assert Replay(rows, orders(("2007-01-08", {"EDH2007": 1}))).fills["price"][1] == 94.5


def test_what_one_strategy_asks_does_not_change_anothers_marks():
    class Curious(Strategy):
        def on_start(self):
            self.context.watch_quotes()

        def on_quote(self, quote):
            self.context.risk("SR3Z2024")

    rows = quoted("2023-04-12", 3, ("EDZ2024", 96.75, 96.755)) + quoted(
        "2023-04-12", 6, ("SR3Z2023", 95.5, 95.505)
    )
    holder = orders(("2023-04-12", {"EDZ2024": 100}))
    assert Replay(rows, holder).ledger.pnl == Replay(rows, holder, Curious).ledger.pnl


def test_a_very_wide_quote_is_no_mark_but_is_what_an_order_pays():
    rows = [
        *quoted("2007-01-08", 1, EDZ),
        ("2007-01-08T14:59:59", "EDZ2010", 94.0, 95.0025),
        ("2007-01-08T15:30", *EDZ),
    ]
    held = Replay(rows, orders(("2007-01-08", {"EDZ2010": 1})))
    assert held.pnl["pnl"].min() == pytest.approx(-6.25 - 2.11)
    assert Replay(rows, orders(("2007-01-08T14:30", {"EDZ2010": -1}))).fills["price"][0] == 94.0


def test_a_symbol_that_never_comes_is_named():
    (event,) = Replay(quoted("2007-01-08", 1, EDZ), "bond-gamma", years=25).events.itertuples()
    assert "UST.PAR.25Y or UST.ZERO.25Y" in event.message


@pytest.mark.parametrize("family", ["UST.PAR", "USD.SWAP"])
@pytest.mark.parametrize(("years", "labelled"), [((2, 30), True), ((2, 7, 30), False)])
def test_a_deal_far_from_any_quoted_maturity_is_a_what_if(family, years, labelled):
    rows = quoted("2007-01-08", 1, *((f"{family}.{each}Y", 4.99, 5.01) for each in years))
    ten_years = "UST.ZERO.10Y" if family == "UST.PAR" else "USD.SWAP.10Y"
    replay = Replay(rows, orders(("2007-01-08", {ten_years: 1e6})))
    assert len(replay.fills) == 1
    assert ("WHAT-IF: a deal was priced far" in replay.assumptions) == labelled
    assert ("repo costs" in replay.assumptions) == (family == "UST.PAR")
