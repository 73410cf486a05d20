"""What the legs of one order pay together."""

import pandas as pd
import pytest

import scanner
from tests.replays import NO_FEES, Replay, orders, two_way

TIMES = pd.date_range("2025-03-20T12:00", periods=4, freq="min")
A, B, C, D = "SR3H2026", "SR3M2026", "SR3U2026", "SR3Z2026"
SPREAD, FLY, PACK = f"{A}-{B}", f"{A}-{B}-{C}", f"{A}.PACK"
FUTURES = {A: 96.42, B: 96.48, C: 96.5, D: 96.49, "SR1M2026": 96.45}
TWO, FIVE, TEN = "USD.OIS.2Y", "USD.OIS.5Y", "USD.OIS.10Y"
RATES = {
    "USD.SOFR": 4.0,
    **dict.fromkeys(("USD.OIS.1Y", TWO, FIVE, TEN, "USD.OIS.H2026", "USD.OIS.M2026"), 4.0),
    **dict.fromkeys(("UST.PAR.2Y", "UST.PAR.10Y", "USD.SWAP.2Y", "USD.SWAP.10Y"), 4.0),
}


def closes(mids):
    return [(time, symbol, mid) for time in TIMES for symbol, mid in mids.items()]


def quotes(mids, half_spread):
    return [row for time in TIMES for row in two_way(time, mids, half_spread)]


def paid(rows, legs, options=None, **settings):
    fills = Replay(rows, orders((TIMES[0], legs), **options or {}), **NO_FEES | settings).fills
    assert not fills.empty
    return fills["cost"].sum()


@pytest.mark.parametrize(
    ("legs", "costs", "half_spreads"),
    [
        ({A: 10, B: -10}, {}, 10),
        ({C: -10, A: 10}, {"calendar": 0.25}, 5),
        ({A: -10, B: 20, C: -10}, {}, 10),
        ({A: 10, B: -20, C: 10}, {"fly": 1}, 20),
        ({A: 10, B: -20, C: 10}, {"fly": 9}, 40),  # No more than its legs.
        ({A: 10, B: -20, D: 10}, {}, 40),  # Unevenly spaced.
        ({A: 100, B: -1}, {}, 101),
        ({A: 10, B: 10}, {}, 20),
        ({A: 10, B: -20, C: 10, D: 1}, {}, 41),
    ],
)
def test_futures_pay_the_width_of_the_combination_that_they_are(legs, costs, half_spreads):
    assert paid(closes(FUTURES), legs, costs=costs) == pytest.approx(half_spreads * 0.25 * 25)


def test_two_roots_are_no_spread():
    rows, other = closes(FUTURES), "SR1M2026"
    apart = paid(rows, {A: 10}) + paid(rows, {other: -10})
    assert paid(rows, {A: 10, other: -10}) == pytest.approx(apart)


def test_a_quoted_spread_wins():
    fly = {A: 10, B: -20, C: 10}
    assert paid(quotes(FUTURES, 0.0025), fly) == pytest.approx(40 * 0.25 * 25)
    one_quoted = closes({A: 96.42, C: 96.5}) + quotes({B: 96.48}, 0.0025)
    assert paid(one_quoted, fly) == pytest.approx(40 * 0.25 * 25)
    assert paid(closes(FUTURES) + quotes({FLY: -4.0}, 0.75), fly) == pytest.approx(10 * 0.75 * 25)
    swaps = quotes(RATES, 0.002)
    apart = paid(swaps, {TWO: 4e6}) + paid(swaps, {TEN: -1e6})
    assert paid(swaps, {TWO: 4e6, TEN: -1e6}) == pytest.approx(apart)


@pytest.mark.parametrize(
    ("bought", "sold"),
    [
        ({TWO: 4.3e6}, {TEN: -1e6}),
        ({TWO: 2.4e6, TEN: 0.55e6}, {FIVE: -2e6}),
        ({TEN: 10e6}, {TWO: -1e3}),  # A tiny leg saves nothing on the large one.
        ({"USD.OIS.H2026": 10e6}, {"USD.OIS.M2026": -10e6}),
        ({"UST.PAR.10Y": 1e6}, {"UST.PAR.2Y": -4e6}),
    ],
)
def test_a_curve_trade_pays_for_one_side(bought, sold):
    rows = closes(RATES)
    sides = paid(rows, bought), paid(rows, sold)
    assert min(sides) > 0
    assert paid(rows, bought | sold) == pytest.approx(max(sides))


@pytest.mark.parametrize(
    "legs",
    [
        {TWO: 4e6, TEN: 1e6},
        {TEN: 1e6, "USD.SWAP.2Y": -4e6},
        {TEN: 1e6, "UST.PAR.10Y": -1e6},
        {A: 10, "USD.OIS.H2026": -10e6},
    ],
)
def test_other_legs_each_pay_their_own(legs):
    rows = closes(RATES | FUTURES)
    apart = sum(paid(rows, {leg: quantity}) for leg, quantity in legs.items())
    assert paid(rows, legs) == pytest.approx(apart)


def test_a_leg_that_does_not_fill_makes_no_package():
    rows = closes(FUTURES)
    execution = {"execution": scanner.Execution(sizes=lambda offers: [offers[0].wanted, 0.0])}
    assert paid(rows, {A: 10, B: -10}, {"immediate": True}, **execution) == pytest.approx(62.5)


@pytest.mark.parametrize(
    ("symbol", "price", "gap_bp", "bp_value"),
    [(SPREAD, -2.0, 4, 25), (FLY, 0.0, 4, 25), (PACK, 96.5125, 4, 100)],
)
def test_the_strip_strategy_pays_the_cost_in_its_edge(symbol, price, gap_bp, bp_value):
    legs = {leg: FUTURES[leg] for leg in (A, B, C, D)}
    replay = Replay(closes(legs | {symbol: price}), "strip", costs={"calendar": 0.3, "fly": 0.7})
    signal, fills = replay.signals.iloc[-1], replay.fills
    cost_bp = signal["spread_bp"] + signal["fee_bp"]
    lots = fills.loc[fills["symbol"] == A, "quantity"].abs().sum() / 2
    assert lots >= 100
    assert replay.ledger.pnl == pytest.approx(lots * bp_value * (gap_bp - cost_bp))
