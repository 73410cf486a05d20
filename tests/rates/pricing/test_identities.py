from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest

from rates.curves import Curve, CurveName, build_curve
from rates.dates.calendars import SOFR
from rates.dates.schedules import spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, Period, fixing_date
from rates.errors import DataError, UsageError
from rates.instruments import parse_symbol
from rates.models.hull_white import HoLee
from rates.pricing.bonds import Bond
from rates.pricing.caps import Cap
from rates.pricing.floating import FloatingRates
from rates.pricing.fras import Fra
from rates.pricing.market import Market
from rates.pricing.options import BlackVolatility, NormalVolatility
from rates.pricing.risk import (
    FUTURE_RISK,
    duration_convexity_hedge,
    futures_per_fra,
    hedge_ratio,
    risk,
)
from rates.pricing.swaps import ArrearsSwap, Swap
from tests.rates.quoted_markets import LIBOR, TODAY

USD = Currency.USD
CURVE = build_curve(CurveName.USD_TERM, TODAY, LIBOR).curve
MARKET = Market(CURVE, volatility=NormalVolatility(0.01))
PERIOD = parse_symbol("EDZ2019").period
QUARTERS = tuple(spot_periods(USD, TODAY, Tenor(24), 3, overnight=False))
ARREARS = ArrearsSwap.quoted(Tenor(24), TODAY, 0.001, 1e6)


def forward_fixings(periods):
    return {fixing_date(USD, period.start): 100 * CURVE.forward(period) for period in periods}


OPEN_DAYS = list(filter(SOFR.is_open, (TODAY + timedelta(n) for n in range(800))))
NIGHTLY = {day: 100 * CURVE.forward(Period(day, SOFR.add_days(day, 1))) for day in OPEN_DAYS}
DEALS = {
    "swap": (Swap.quoted(parse_symbol("USD.SWAP.2Y"), TODAY, 0.03, 1e6), forward_fixings(QUARTERS)),
    "ois": (Swap.quoted(parse_symbol("USD.OIS.18M"), TODAY, 0.03, 1e6), NIGHTLY),
    "arrears": (ARREARS, forward_fixings(ARREARS.index.periods)),
    "cap": (Cap(USD, QUARTERS, 0.022, 1e6), forward_fixings(QUARTERS)),
    "overnight floor": (Cap(USD, QUARTERS, 0.022, 1e6, floor=True, overnight=True), NIGHTLY),
    "bond": (Bond.treasury(TODAY, Tenor(21), 0.03, 1e6), {}),
    "forward ois": (Fra.quoted(parse_symbol("USD.OIS.Z2019"), TODAY, 0.03, 1e6), NIGHTLY),
    **{
        f"fra {kind}": (Fra(USD, PERIOD, 0.03, 1e6, kind), forward_fixings([PERIOD]))
        for kind in ("end", "discounted", "arrears")
    },
}


@pytest.mark.parametrize(("deal", "fixings"), DEALS.values(), ids=DEALS)
def test_if_the_forwards_come_true_value_and_cash_add_up_on_every_day(deal, fixings):
    market = Market(CURVE, volatility=NormalVolatility(0.0))
    start, paid = deal.value(market), 0.0
    for before, day in pairwise(OPEN_DAYS):
        flows = deal.cash_flows(before, day, fixings)
        paid += sum(amount * CURVE.discount(when) for when, amount in flows)
        if flows or day.day in (14, 15, 17):
            known = {fixed: rate for fixed, rate in fixings.items() if fixed < day}
            later = deal.value(replace(market.rolled(day), fixings_percent=known))
            assert later * CURVE.discount(day) + paid == pytest.approx(start, abs=1e-6)
    assert (later, abs(start) > 100) == (0, True)


def test_the_settlement_of_a_fra():
    fra = Fra(USD, Period(date(2024, 3, 20), date(2024, 6, 20)), 0.035, 10e6)
    [(day, amount)] = fra.cash_flows(date(2024, 1, 1), date(2024, 12, 1), {date(2024, 3, 18): 4.0})
    assert (day, round(amount, 2)) == (date(2024, 3, 20), 12_648.48)


def test_a_missing_fixing_or_volatility_is_named():
    with pytest.raises(DataError, match="2019-05-14"):
        DEALS["swap"][0].value(MARKET.rolled(TODAY + timedelta(10)))
    with pytest.raises(UsageError, match="volatility"):
        ARREARS.value(Market(CURVE))


NEGATIVE = Curve.flat(TODAY, -0.004)


@pytest.mark.parametrize("volatility", [NormalVolatility(0.005), BlackVolatility(0.2, 0.02)])
def test_at_negative_rates_a_cap_less_a_floor_is_a_swap(volatility):
    market = Market(NEGATIVE, volatility=volatility)
    cap, floor = (Cap(USD, QUARTERS, -0.003, floor=flag).value(market) for flag in (False, True))
    swap = sum(Fra(USD, period, -0.003, settlement="end").value(market) for period in QUARTERS)
    assert 0 < cap < floor
    assert cap - floor == pytest.approx(swap, abs=1e-15)


def test_plain_black_refuses_a_negative_forward_and_any_model_a_negative_volatility():
    with pytest.raises(UsageError, match=r"forward is -0\.39.*shift"):
        Cap(USD, QUARTERS[1:], 0.01).value(Market(NEGATIVE, volatility=BlackVolatility(0.2)))
    with pytest.raises(UsageError, match="strike"):
        Cap(USD, QUARTERS[1:], -0.01).value(Market(CURVE, volatility=BlackVolatility(0.2)))
    for kind in NormalVolatility, BlackVolatility:
        with pytest.raises(UsageError, match="sigma"):
            kind(-0.01)


def test_at_the_money_a_cap_is_worth_its_floor_and_implies_its_volatility():
    cap = Cap.at_the_money(USD, Tenor(60), MARKET)
    assert len(cap.periods) == 19
    assert cap.value(MARKET) == pytest.approx(replace(cap, floor=True).value(MARKET))
    assert cap.implied_normal_sigma(MARKET, cap.value(MARKET)) == pytest.approx(0.01)


def test_a_compounded_caplet_is_that_of_ho_lee_paths():
    period = Period(TODAY + timedelta(73), TODAY + timedelta(438))
    market = Market(Curve.flat(TODAY, 0.0), volatility=NormalVolatility(0.01 * 360 / 365))
    shocks = np.random.default_rng(4).normal(size=(40_000, 120)) * 0.01 * 0.1
    rates = shocks.cumsum(1) - shocks / 2 + (0.01 * np.arange(0.005, 1.2, 0.01)) ** 2 / 2
    payoffs = np.maximum(np.expm1(rates[:, 20:].sum(1) / 100), 0) * np.exp(-rates.sum(1) / 100)
    caplet = Cap(USD, (period,), 0.0, overnight=True)
    for found in caplet.value(market), caplet.model_value(market, HoLee(0.01)):
        assert found == pytest.approx(payoffs.mean(), abs=3 * payoffs.std() / 200)


def test_the_convexity_of_a_rate_in_arrears_is_a_strip_of_caps_and_floors():
    period = parse_symbol("EDZ2024").period
    forward, step = CURVE.forward(period), 0.001
    strip = sum(
        Cap(USD, (period,), forward + side * distance, floor=side < 0).value(MARKET)
        for distance in np.arange(step / 2, 0.15, step)
        for side in (-1, 1)
    )
    arrears = Fra(USD, period, forward, settlement="arrears").value(MARKET)
    assert arrears == pytest.approx(2 * period.accrual_years * step * strip, rel=1e-3)


def test_the_tenor_basis_keeps_a_twelve_month_fixing_from_looking_like_slope():
    first = ARREARS.periods[0]
    market = replace(MARKET, fixings_percent={TODAY: 100 * CURVE.forward(first) + 0.5})
    fair = ARREARS.par_spread(MARKET)
    assert ARREARS.par_spread(market) == pytest.approx(fair - 0.0025, abs=1e-4)
    assert ARREARS.par_spread(replace(market, tenor_basis=0.005)) == pytest.approx(fair, abs=1e-6)
    assert replace(ARREARS, spread=fair).value(MARKET) == pytest.approx(0, abs=1e-8)
    still = replace(MARKET, volatility=NormalVolatility(0))
    assert ARREARS.convexity_spread(MARKET) == pytest.approx(fair - ARREARS.par_spread(still))


def zero(years):
    return Bond.zero(TODAY, TODAY + timedelta(365 * years))


def test_a_zero_has_its_life_as_duration_and_a_par_swap_has_none():
    found = risk(zero(20), MARKET)
    assert (found.duration, found.convexity) == pytest.approx((20, 400), rel=1e-6)
    assert found.dv01 == pytest.approx(found.value * 20e-4, rel=1e-6)
    par = risk(Swap.quoted(parse_symbol("USD.SWAP.5Y"), TODAY, 0.0221), MARKET)
    assert (par.duration, par.convexity, par.dv01 < 0) == (None, None, True)


def test_one_hedge_leaves_the_square_of_a_move_and_two_leave_its_cube():
    position, short, long = (risk(zero(years), MARKET) for years in (10, 2, 30))
    one = {2: hedge_ratio(position, short)}
    two = dict(zip((2, 30), duration_convexity_hedge(position, short, long), strict=True))

    def gain(hedges, move):
        moved = MARKET.shifted(move)
        holdings = ({10: 1} | hedges).items()
        return sum(units * (zero(y).value(moved) - zero(y).value(MARKET)) for y, units in holdings)

    assert gain(one, 0.002) / gain(one, 0.001) == pytest.approx(4, rel=0.02)
    assert gain(two, 0.002) / gain(two, 0.001) == pytest.approx(8, rel=0.02)
    assert hedge_ratio(position, short, beta=2) == pytest.approx(one[2] / 2)
    with pytest.raises(UsageError, match="same risk"):
        duration_convexity_hedge(position, short, short)


def test_the_tailed_futures_hedge_is_the_ratio_of_the_risks():
    fra = Fra(USD, PERIOD, CURVE.forward(PERIOD), 100e6)
    tailed = futures_per_fra(100e6, PERIOD.accrual_years, CURVE.discount(PERIOD.end))
    beta = (CURVE.shifted(1e-6).forward(PERIOD) - CURVE.forward(PERIOD)) / 1e-6
    assert hedge_ratio(risk(fra, MARKET), FUTURE_RISK, beta) == pytest.approx(tailed, rel=1e-6)


@pytest.mark.parametrize("overnight", [False, True])
@pytest.mark.parametrize("days", [0, 1, 93, 200])
def test_a_legs_rates_are_the_same_one_by_one_as_at_once(overnight, days):
    leg = FloatingRates(USD, QUARTERS, overnight=overnight)
    fixings = NIGHTLY if overnight else dict.fromkeys(leg.fixing_dates, 7.0)
    market = Market(CURVE.rolled(TODAY + timedelta(days)), None, fixings, tenor_basis=0.001)
    first = leg.ended_by(market.as_of)
    one_by_one = [leg.rate(market, index) for index in range(first, len(QUARTERS))]
    assert one_by_one == pytest.approx(leg.rates(market, first), abs=1e-14)
