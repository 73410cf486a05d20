"""Deals with no quote of their own. Expected values come from an annual par-swap bootstrap."""

import math
from datetime import date

import numpy as np
import pytest

from rates.dates.schedules import spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.errors import StirscanError
from rates.pricing.fras import Fra
from rates.pricing.swaps import Swap
from tests.replays import Replay, orders, prices_seen, two_way

USD, TODAY, NOON = Currency.USD, date(2025, 3, 3), "2025-03-03T13:00"
YEARS = spot_periods(USD, TODAY, Tenor(120), 12, overnight=True)
OIS = {f"USD.OIS.{years}Y": 4.0 for years in range(1, 11)}
MONEY_MARKET = {"USD.OIS.1M": 3.93, "USD.OIS.3M": 3.94}


def one_year_from(years):
    return Fra(USD, YEARS[years], 0.0, settlement="end", overnight=True)


def forward_by_hand(par_percent, years):
    discounts, annuity = [1.0], 0.0
    for percent, period in zip(par_percent, YEARS, strict=True):
        discounts.append((1 - percent / 100 * annuity) / (1 + percent / 100 * period.accrual_years))
        annuity += period.accrual_years * discounts[-1]
    return 100 * (discounts[years] / discounts[years + 1] - 1) / YEARS[years].accrual_years


@pytest.mark.parametrize("years", [2, 5, 9])
def test_a_forward_costs_no_more_than_each_swaps_spread_by_its_weight(years):
    half_spreads, par = np.linspace(0.002, 0.005, 10), np.full(10, 4.0)
    rows = two_way(NOON, MONEY_MARKET)
    rows += [(NOON, name, 4 - half, 4 + half) for name, half in zip(OIS, half_spreads, strict=True)]
    (price,) = prices_seen(rows, [one_year_from(years)], NOON, spread_fra_bp=1000)
    weights = [
        (forward_by_hand(par + 1e-4 * bump, years) - forward_by_hand(par, years)) / 1e-4
        for bump in np.identity(10)
    ]
    assert price.mid == pytest.approx(forward_by_hand(par, years), abs=5e-4)
    assert price.ask - price.mid == pytest.approx(np.abs(weights) @ half_spreads, rel=0.02)


@pytest.mark.parametrize(
    ("quoted_bp", "settings", "paid_bp"),
    [
        (0.25, {}, 0.375),
        (0.25, {"costs": {"fra": 1.2}}, 0.6),
        (0.25, {"spread_fra_bp": 2}, 1.0),
        (0.25, {"cost_multiplier": 2}, 0.75),
        (3.0, {}, 3.0),
    ],
)
def test_a_forward_pays_the_tables_width_unless_the_quotes_are_wider(quoted_bp, settings, paid_bp):
    rows = two_way(NOON, MONEY_MARKET | OIS, quoted_bp / 100)
    (price,) = prices_seen(rows, [one_year_from(9)], NOON, **settings)
    assert 100 * (price.ask - price.mid) == pytest.approx(paid_bp)


def test_a_forward_between_quotes_has_the_other_interpolation_within_its_model_risk():
    rising = {"USD.OIS.1Y": 3.9, "USD.OIS.2Y": 3.6, "USD.OIS.5Y": 4.0, "USD.OIS.10Y": 4.6}
    rows = two_way(NOON, MONEY_MARKET | rising)
    smooth, straight = (
        prices_seen(rows, [one_year_from(5)], NOON, interpolation=name)[0]
        for name in ("smooth", "log-linear")
    )
    assert 0.1 < abs(smooth.mid - straight.mid) < min(smooth.model_risk, straight.model_risk)


@pytest.mark.parametrize(
    ("quote", "fault"),
    [(None, "stale"), ((4.01, 3.99), "crossed"), ((3.9975, math.nan), "one-sided")],
)
@pytest.mark.parametrize(("years", "is_blocked"), [(8, True), (1, False)])
def test_an_unsound_input_blocks_the_deals_that_it_matters_to(quote, fault, years, is_blocked):
    later, others = "2025-03-03T13:20", {s: mid for s, mid in OIS.items() if s != "USD.OIS.8Y"}
    rows = two_way(NOON, MONEY_MARKET | OIS) + two_way(later, MONEY_MARKET | others)
    rows += [(later, "USD.OIS.8Y", *quote)] if quote else []
    rows += two_way("2025-03-03T13:21", MONEY_MARKET | others)
    replay = Replay(rows, orders((later, {one_year_from(years): 1e7}), immediate=True))
    assert replay.fills.empty == is_blocked
    if is_blocked:
        assert f"USD.OIS.8Y is {fault}" in " ".join(replay.events["message"])


def test_a_blocked_deal_is_made_at_the_inputs_new_price():
    moved = {symbol: mid + 0.05 for symbol, mid in (MONEY_MARKET | OIS).items()}
    rows = two_way(NOON, MONEY_MARKET | OIS)
    rows += [row for row in two_way("2025-03-03T13:20", moved) if row[1] != "USD.OIS.8Y"]
    rows += two_way("2025-03-03T13:22", moved) + two_way("2025-03-03T13:30", moved)
    replay = Replay(rows, orders(("2025-03-03T13:20", {one_year_from(8): -1e7})))
    (price,) = replay.fills["price"]
    assert 0 < forward_by_hand(np.full(10, 4.05), 8) - price < 0.07


@pytest.mark.parametrize("side", [1, -1])
def test_a_swap_against_its_own_fras_loses_its_costs_and_nothing_else(side):
    steep = {symbol: 3.5 + 0.1 * rank for rank, symbol in enumerate(OIS)}
    rows = two_way(NOON, MONEY_MARKET | steep) + two_way("2025-03-03T13:01", MONEY_MARKET | steep)
    periods = tuple(YEARS[1:5])
    legs = {Swap(USD, periods, periods, 0.0, overnight=True): side * 1e7}
    legs |= {one_year_from(years): -side * 1e7 for years in range(1, 5)}
    ledger = Replay(rows, orders((NOON, legs))).ledger
    assert ledger.fill_count == 5
    assert ledger.pnl == pytest.approx(ledger.parts["costs"], abs=1)
    assert ledger.pnl < 0


def test_a_swap_whose_legs_end_apart_is_an_error():
    swap = Swap(USD, tuple(YEARS[:2]), tuple(YEARS[:3]), 0.0, overnight=True)
    with pytest.raises(StirscanError, match="end"):
        Replay(two_way(NOON, OIS), orders((NOON, {swap: 1e7})))


def test_an_fx_forward_has_no_fair_price_without_rates():
    rows = [(NOON, "EURUSD", 1.08, 1.0801), (NOON, "EURUSD.3M.PTS", 50.0, 51.0)]
    (alone,) = prices_seen(rows, ["EURUSD.3M"], NOON)
    assert alone.mid == pytest.approx(1.0851)
    assert math.isnan(alone.fair)

    rows += two_way(NOON, {"USD.OIS.3M": 4.3, "EUR.OIS.3M": 2.4})
    (priced,) = prices_seen(rows, ["EURUSD.3M"], NOON)
    accrual = 92 / 360
    by_parity = 1.08005 * (1 + 0.043 * accrual) / (1 + 0.024 * accrual)
    assert priced.fair == pytest.approx(by_parity, abs=1e-6)
