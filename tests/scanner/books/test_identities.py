"""The ledger over random trades."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rates.dates.instants import iso_utc
from rates.dates.schedules import spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.pricing.caps import Cap
from scanner.books.attribution import PARTS
from strategies import FxSwap
from tests.replays import Replay, orders, scripted, simulated

START = date(2007, 3, 12)
CAP_PERIODS = tuple(spot_periods(Currency.USD, START, Tenor(24), 3, overnight=False)[1:])
# Each with the size of a lot. The March contracts and the one-week swap end inside the span.
PRODUCTS = [
    ("EDZ2007", 10),
    ("ERU2007", 10),
    ("6EM2007", 5),
    ("USD.FRA.Z2007", 1e7),
    ("EUR.FRA.U2007", 1e7),
    ("USD.FRA.3X6", 1e7),
    ("USD.SWAP.5Y", 1e6),
    ("USD.ARREARS.3Y", 1e7),
    ("UST.PAR.10Y", 1e6),
    ("UST.ZERO.30Y", 1e6),
    ("EURUSD.1W", 1e6),
    (FxSwap(date(2007, 3, 21), date(2007, 6, 21), 1.0, 1.3), 1e7),
    (Cap(Currency.USD, CAP_PERIODS, 0.055), 1e7),
]
EXPIRING = {"EDH2007": 10, "ERH2007": -10, "USD.FRA.H2007": 1e7, "6EH2007": 2}
trades = st.lists(
    st.tuples(st.integers(0, 8), st.sampled_from(PRODUCTS), st.integers(-3, 3)),
    min_size=1,
    max_size=8,
)


@cache
def market():
    ticks = simulated(era="libor", start=START, days=10, daily=True, seed=3)[1]
    snapshots = np.unique(
        ticks.batch.time_ns[ticks.batch.instrument == ticks.symbols.index("EURUSD")]
    )
    return ticks, [iso_utc(int(time_ns))[:-1] for time_ns in snapshots[::2]]


def replay_of(chosen, sign=1, **values):
    ticks, days = market()
    steps = [(days[0], {symbol: sign * size for symbol, size in EXPIRING.items()})]
    steps += [
        (days[day], {item: sign * n * lot})
        for day, (item, lot), n in sorted(chosen, key=lambda c: c[0])
    ]
    return Replay(
        ticks, orders(*steps), mark_every="1000d", record="none", depth_share=100, **values
    )


@settings(max_examples=12)
@given(trades, st.sampled_from(["USD", "EUR"]))
def test_the_parts_explain_the_pnl(chosen, currency):
    replay = replay_of(chosen, currency=currency)
    marks = replay.pnl
    assert list(marks[[*PARTS, "residual"]].sum(axis=1)) == pytest.approx(
        list(marks["pnl"]), abs=1e-6
    )
    daily = marks.groupby("day").last()[[*PARTS, "residual"]].diff().abs().sum()
    assert daily["residual"] < 0.02 * daily[list(PARTS)].sum()
    assert marks["costs"].iloc[-1] == pytest.approx(-replay.fills["cost"].sum())
    assert (replay.fills["cost"] >= 0).all()
    assert replay.events.empty


@settings(max_examples=6)
@given(trades)
def test_the_two_sides_of_the_same_trades_differ_by_their_costs(chosen):
    ours, theirs = (replay_of(chosen, sign).ledger for sign in (1, -1))
    costs = ours.parts["costs"] + theirs.parts["costs"]
    # Costs are financed, and those in euros move with the exchange rate.
    assert ours.pnl + theirs.pnl == pytest.approx(costs, rel=0.02)


@pytest.mark.parametrize(("item", "lot"), PRODUCTS, ids=range(len(PRODUCTS)))
def test_a_round_trip_on_unchanged_quotes_loses_just_its_costs(item, lot):
    ticks, days = market()
    strategy = scripted(
        (days[0], lambda context: context.order({item: lot})),
        (days[0] + ".5", lambda context: context.close()),
    )
    replay = Replay(
        ticks.where(ticks.batch.time_ns < pd.Timestamp("2007-03-12T23:00").value),
        strategy,
        run_to="2007-03-12T20:00",
    )
    ledger = replay.ledger
    assert not ledger.trades
    assert ledger.pnl == pytest.approx(ledger.parts["costs"])
    assert ledger.pnl < 0


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(-40, 40)), min_size=1, max_size=12))
def test_variation_margin_comes_to_proceeds_less_cost(days):
    days = [*days, (-sum(quantity for quantity, _ in days), 0)]
    times = pd.bdate_range("2025-01-06", periods=len(days)).strftime("%FT15:00")
    rows, steps, proceeds = [], [], 0.0
    for time, (quantity, steps_moved) in zip(times, days, strict=True):
        bid = 96 + steps_moved / 200
        rows += [(time, "SR3Z2026", bid, bid + 0.005), (time, "USD.SOFR", 0.0)]
        steps.append((time, {"SR3Z2026": quantity}))
        proceeds -= quantity * (bid + 0.005 * (quantity > 0)) * 2500 + abs(quantity) * 2.10
    rows.append(("2025-03-03", "EURUSD", 1.0))
    ledger = Replay(rows, orders(*steps), snapshots="none").ledger
    assert ledger.cash["USD"] == pytest.approx(proceeds, abs=1e-6)
    assert ledger.pnl == ledger.cash["USD"]


def test_a_mornings_sofr_inside_the_period_is_explained():
    _, ticks = simulated(markets="swaps,fixings", days=6, ticks=3000)
    replay = Replay(
        ticks, orders(("2025-01-06", {"USD.OIS.2Y": 1e8})), max_age="1d", mark_every="4h"
    )
    moves = replay.pnl[[*PARTS, "residual"]].diff().abs().sum()
    assert moves["residual"] < 0.02 * moves["delta"]
