from datetime import date

import numpy as np
import pandas as pd
import pytest

from scanner import backtest
from tests.replays import Replay, simulated
from tests.strategies.test_truth import HeldArrears


def curve(day, rate, *extra):
    """Cash earns nothing, so that what is left at the end is the sum of the payments."""
    quotes = [(f"USD.SWAP.{years}Y", rate - 0.005, rate + 0.005) for years in (1, 2, 3, 5)]
    quotes += [("USD.LIBOR.12M", rate), ("USD.SOFR", 0.0), *extra]
    return [(f"{day}T15:0{minute}", *quote) for minute in (0, 1) for quote in quotes]


def warm_up(*extra):
    days = pd.bdate_range("2007-01-08", "2007-01-15").strftime("%F")
    return [row for day in days for row in curve(day, 5.0, *extra)]


def test_every_cash_flow_over_the_swaps_life():
    rows = warm_up(("USD.ARREARS.2Y", -9.0, -8.0))
    rows += curve("2008-01-15", 3.0) + curve("2009-01-15", 6.0) + curve("2009-01-21", 6.0)
    replay = Replay(rows, "libor-in-arrears", years=2, sigma_usd=0.01)
    swap, *hedges = replay.fills.query("trade == 'USD.ARREARS.2Y 2007-01-15'").itertuples()
    assert (swap.symbol, swap.quantity, swap.price) == ("USD.ARREARS.2Y 2007-01-17", 100e6, -8.0)
    assert {hedge.symbol for hedge in hedges} == {"USD.FRA 2009-01-20/2010-01-20"}
    # The two rates come to one paid at the first year's end, two years before the FRA's own.
    assert hedges[0].quantity == pytest.approx(-100e6 * 1.0506**2, rel=0.005)

    first, second = (
        (date(2008, 1, 17) - date(2007, 1, 17)).days,
        (date(2009, 1, 20) - date(2008, 1, 17)).days,
    )
    cash = 100e6 * (first * (0.03 - 0.05 + 0.0008) + second * (0.06 - 0.03 + 0.0008)) / 360
    accrual = 365 / 360
    cash += sum(
        h.quantity * accrual * (0.06 - h.price / 100) / (1 + accrual * 0.06) for h in hedges
    )
    assert replay.ledger.cash["USD"] == pytest.approx(cash, abs=0.01)
    assert replay.trades["reason"][0] == "matured"
    assert "no in-arrears quotes" not in replay.assumptions


def test_with_too_little_edge_it_says_how_near_it_came():
    rows = warm_up(("USD.ARREARS.2Y", -9.0, -8.0))
    replay = Replay(rows, "libor-in-arrears", years=2, sigma_usd=0.01, entry_edge_bp=50)
    said = replay.no_trades["reason"].item()
    assert said.endswith("the 50.00 bp that it needs.")
    assert (
        8
        < float(said.removeprefix("its best edge was ").partition(" bp on USD.ARREARS.2Y")[0])
        < 12
    )


@pytest.mark.parametrize(("share", "trades"), [(0.0, True), (1.0, False)])
def test_without_quotes_it_is_a_what_if_that_books_no_profit_on_day_one(share, trades):
    rows = (
        warm_up()
        + curve("2007-01-16", 5.0)
        + [(f"2007-01-{d}T15:00", "USD.SWAP.7Y", 4.995, 5.005) for d in (15, 16)]
    )
    replay = Replay(rows, "libor-in-arrears", sigma_usd=0.01, arrears_dealer_share=share)
    assert ("WHAT-IF" in replay.assumptions) == (not replay.fills.empty) == trades
    assert replay.ledger.pnl == pytest.approx(replay.ledger.parts["costs"], abs=3000)


def test_the_strip_of_caps_and_floors_cancels_the_convexity():
    _, ticks = simulated(era="libor", world="naive", days=12, daily=True, frictionless=True)
    bare, locked = (
        Replay(ticks, HeldArrears, replicate=replicate, sigma_usd=0.01, mark_every="1000d")
        for replicate in (False, True)
    )
    assert locked.fills["symbol"].str.contains("CAP|FLOOR").sum() == 12
    assert np.abs(locked.ledger.parts["gamma"]) < 0.15 * bare.ledger.parts["gamma"]
    premiums = locked.fills[locked.fills["symbol"].str.contains("CAP|FLOOR")]
    assert (premiums["quantity"] < 0).all()


@pytest.mark.long
def test_sixteen_years_with_the_defaults(market):
    result = backtest("libor-in-arrears", db=market("libor_swaps"))
    parts = result.daily.loc[:, "delta":].abs().sum()
    assert parts["residual"] < 0.05 * parts.drop("residual").sum()
    assert "matured" in set(result.trades["reason"])
    assert any(note.startswith("WHAT-IF") for note in result.run.assumptions)
