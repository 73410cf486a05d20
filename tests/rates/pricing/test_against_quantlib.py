"""Every deal is struck in the past, so that it has fixings and a broken period."""

import math
from dataclasses import replace
from datetime import date, timedelta

import pytest
import QuantLib as ql

from rates.curves import CurveName, build_curve
from rates.dates.calendars import LONDON
from rates.dates.schedules import spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.errors import DataError
from rates.instruments import parse_symbol
from rates.models.hull_white import HullWhite, TwoFactorHullWhite
from rates.pricing.bonds import Bond, zero_bond_option
from rates.pricing.caplet_bootstrap import bootstrap_caplets
from rates.pricing.caps import Cap
from rates.pricing.fras import Fra
from rates.pricing.market import Market
from rates.pricing.options import BlackVolatility, NormalVolatility
from rates.pricing.swaps import ArrearsSwap, Swap
from tests.rates.quantlib_bridge import ql_curve, ql_hull_white_cap_engine, ql_libor, to_ql
from tests.rates.quoted_markets import LIBOR, OIS, SOFR_FIXINGS, TODAY

STRUCK = date(2018, 9, 10)
FITTED = build_curve(CurveName.USD_TERM, TODAY, LIBOR | OIS)
PAST = (TODAY - timedelta(days=back) for back in range(1, 400))
FIXINGS = {day: 2.5 + day.day / 100 for day in PAST if LONDON.is_open(day)}
MARKET = Market(FITTED.curve, FITTED.discount_curve, FIXINGS)
CAP_PERIODS = tuple(spot_periods(Currency.USD, STRUCK, Tenor(60), 3, overnight=False))
ACT_365 = ql.Actual365Fixed()


def with_fixings(index, fixings):
    index.addFixings([to_ql(day) for day in fixings], [rate / 100 for rate in fixings.values()])
    return index


def libor(tenor="3M"):
    return with_fixings(ql_libor(tenor, ql_curve(MARKET.curve)), FIXINGS)


def schedule(periods):
    return ql.Schedule([to_ql(periods[0].start), *(to_ql(period.end) for period in periods)])


def npv(instrument, engine):
    instrument.setPricingEngine(engine)
    return instrument.NPV()


def test_a_swap_discounted_on_ois():
    swap = Swap.quoted(parse_symbol("USD.SWAP.7Y"), STRUCK, 0.029, 1e6)
    fixed = schedule(swap.fixed_periods), 0.029, ql.Thirty360(ql.Thirty360.BondBasis)
    floating = schedule(swap.floating_periods), libor(), 0, ql.Actual360()
    theirs = ql.VanillaSwap(ql.Swap.Payer, 1e6, *fixed, *floating, ql.Unadjusted)
    expected = npv(theirs, ql.DiscountingSwapEngine(ql_curve(MARKET.discounting)))
    assert swap.value(MARKET) == pytest.approx(expected, abs=1e-6)
    assert swap.par_rate(MARKET) == pytest.approx(theirs.fairRate(), abs=1e-12)


def test_an_overnight_swap():
    swap = Swap.quoted(parse_symbol("USD.OIS.3Y"), STRUCK, 0.025, -1e6)
    handle = ql_curve(MARKET.discounting)
    index = with_fixings(ql.Sofr(handle), SOFR_FIXINGS)
    dates = schedule(swap.fixed_periods)
    theirs = ql.OvernightIndexedSwap(
        ql.Swap.Receiver,
        1e6,
        dates,
        0.025,
        ql.Actual360(),
        index,
        0.0,
        2,
        ql.Following,
        index.fixingCalendar(),
    )
    found = swap.value(Market(MARKET.discounting, None, SOFR_FIXINGS))
    assert found == pytest.approx(npv(theirs, ql.DiscountingSwapEngine(handle)), abs=1e-6)


def test_a_fra_discounted_at_its_start():
    fra = Fra.quoted(parse_symbol("USD.FRA.Z2020"), TODAY, 0.03, 1e6)
    start, discounting = to_ql(fra.period.start), ql_curve(MARKET.discounting)
    theirs = ql.ForwardRateAgreement(libor(), start, ql.Position.Long, 0.03, 1e6, discounting)
    assert fra.value(MARKET) == pytest.approx(theirs.NPV(), abs=1e-6)


@pytest.mark.parametrize(
    ("volatility", "kind"),
    [(NormalVolatility(0.009), ql.Normal), (BlackVolatility(0.1, 0.02), ql.ShiftedLognormal)],
)
def test_a_rate_paid_in_arrears(volatility, kind):
    period = parse_symbol("EDZ2024").period
    fra = Fra(Currency.USD, period, 0.0, settlement="arrears")
    start, shift = to_ql(period.start), getattr(volatility, "shift", 0.0)
    coupon = ql.IborCoupon(start, 1, start - 91, start, 2, libor(), isInArrears=True)
    surface = ql.ConstantOptionletVolatility(
        to_ql(TODAY), ql.NullCalendar(), ql.Following, volatility.sigma, ACT_365, kind, shift
    )
    coupon.setPricer(ql.BlackIborCouponPricer(ql.OptionletVolatilityStructureHandle(surface)))
    forward = MARKET.curve.forward(period)
    found = fra.par_rate(replace(MARKET, volatility=volatility)) - forward
    # QuantLib takes σ²T for exp(σ²T) − 1.
    variance = volatility.sigma**2 * (period.start - timedelta(2) - TODAY).days / 365
    first_order = 1 if kind == ql.Normal else variance / math.expm1(variance)
    assert found * first_order == pytest.approx(coupon.rate() - forward, rel=1e-9)


def test_an_arrears_swap():
    # QuantLib runs each rate a year from its own start. From this date, so do our periods.
    swap = ArrearsSwap.quoted(Tenor(60), date(2018, 12, 27), 0.0003, 1e6)
    index, dates = libor("12M"), schedule(swap.periods)
    surface = ql.ConstantOptionletVolatility(
        to_ql(TODAY), ql.NullCalendar(), ql.Following, 0.01, ACT_365, ql.Normal
    )
    arrears = ql.IborLeg([1e6], dates, index, isInArrears=True)
    advance = ql.IborLeg([1e6], dates, index, spreads=[0.0003])
    pricer = ql.BlackIborCouponPricer(ql.OptionletVolatilityStructureHandle(surface))
    ql.setCouponPricer(arrears, pricer)
    engine = ql.DiscountingSwapEngine(ql_curve(MARKET.discounting))
    found = swap.value(replace(MARKET, volatility=NormalVolatility(0.01)))
    assert found == pytest.approx(npv(ql.Swap(advance, arrears), engine), abs=1e-6)


def ql_cap(periods, strike, floor):
    leg = ql.IborLeg([1e6], schedule(periods), libor())
    return (ql.Floor if floor else ql.Cap)(leg, [strike])


@pytest.mark.parametrize("floor", [False, True])
@pytest.mark.parametrize(
    "volatility", [NormalVolatility(0.008), BlackVolatility(0.3), BlackVolatility(0.15, 0.02)]
)
def test_caps_and_floors(volatility, floor):
    cap = Cap(Currency.USD, CAP_PERIODS, 0.024, 1e6, floor)
    arguments = ql_curve(MARKET.discounting), ql.makeQuoteHandle(volatility.sigma)
    if isinstance(volatility, NormalVolatility):
        engine = ql.BachelierCapFloorEngine(*arguments)
    else:
        engine = ql.BlackCapFloorEngine(*arguments, ACT_365, volatility.shift)
    expected = npv(ql_cap(CAP_PERIODS, 0.024, floor), engine)
    assert cap.value(replace(MARKET, volatility=volatility)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("floor", [False, True])
@pytest.mark.parametrize("symbol", ["EDU2019", "EDH2021", "EDZ2026"])
def test_a_caplet_in_hull_white(symbol, floor):
    periods = (parse_symbol(symbol).period,)
    engine = ql_hull_white_cap_engine(ql_curve(MARKET.curve), 0.011, 0.07)
    cap = Cap(Currency.USD, periods, 0.024, 1e6, floor)
    found = cap.model_value(Market(MARKET.curve), HullWhite(0.011, 0.07))
    assert found == pytest.approx(npv(ql_cap(periods, 0.024, floor), engine), rel=2e-5)


@pytest.mark.parametrize("put", [False, True])
def test_options_on_a_zero(put):
    handle, expiry, maturity = ql_curve(MARKET.curve), date(2022, 5, 13), date(2029, 5, 11)
    two = TwoFactorHullWhite((0.01**2 + 0.02**2 - 0.01 * 0.02) ** 0.5, 0.04, 0.7, 2.0, -0.5)
    for ours, theirs in (
        (HullWhite(0.011, 0.07), ql.HullWhite(handle, 0.07, 0.011)),
        (two, ql.G2(handle, 0.04, 0.01, 0.7, 0.02, -0.5)),
    ):
        expected = theirs.discountBondOption(ql.Option.Put if put else ql.Option.Call, 0.85, 3, 10)
        found = zero_bond_option(ours, MARKET.curve, expiry, maturity, 0.85, put=put)
        assert found == pytest.approx(expected, abs=1e-12)


def test_a_coupon_bond():
    bond = Bond.treasury(STRUCK, Tenor(240), 0.031, 100)
    day_count = ql.ActualActual(ql.ActualActual.Bond)
    dates = ql.MakeSchedule(to_ql(STRUCK), to_ql(bond.maturity), ql.Period("6M"))
    theirs = ql.FixedRateBond(0, 100, dates, [0.031], day_count, ql.Unadjusted)
    value = bond.value(Market(MARKET.curve))
    assert value == pytest.approx(npv(theirs, ql.DiscountingBondEngine(ql_curve(MARKET.curve))))
    assert bond.accrued_interest(TODAY) == pytest.approx(theirs.accruedAmount())
    bond_yield = bond.yield_to_maturity(TODAY, value)
    rate = ql.InterestRate(bond_yield, day_count, ql.Compounded, ql.Semiannual)
    risk = bond.risk_at_yield(TODAY, bond_yield)
    assert ql.BondFunctions.cleanPrice(theirs, rate) == pytest.approx(theirs.cleanPrice(), abs=1e-9)
    assert risk.duration == pytest.approx(ql.BondFunctions.duration(theirs, rate))
    assert risk.convexity == pytest.approx(ql.BondFunctions.convexity(theirs, rate))
    assert risk.dv01 == pytest.approx(ql.BondFunctions.duration(theirs, rate) * value * 1e-4)


def test_a_zero_bond():
    bond = Bond.zero(STRUCK, date(2040, 3, 15), 100)
    theirs = ql.ZeroCouponBond(0, ql.NullCalendar(), 100, to_ql(bond.maturity))
    value = bond.value(Market(MARKET.curve))
    assert value == pytest.approx(npv(theirs, ql.DiscountingBondEngine(ql_curve(MARKET.curve))))
    rate = ql.InterestRate(
        bond.yield_to_maturity(TODAY, value), ACT_365, ql.Compounded, ql.Semiannual
    )
    assert ql.BondFunctions.cleanPrice(theirs, rate) == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize("stepped", [False, True])
def test_bootstrapped_caplets_add_up_to_each_cap_at_its_flat_volatility(stepped):
    flat_bp = {1: 60.0, 2: 95.0, 3: 110.0, 5: 104.0}
    quotes = {parse_symbol(f"USD.CAPVOL.{years}Y"): bp for years, bp in flat_bp.items()}
    bootstrapped = bootstrap_caplets(quotes, MARKET, overnight=False, stepped=stepped)

    def value(periods, strike, sigma):
        engine = ql.BachelierCapFloorEngine(ql_curve(MARKET.discounting), ql.makeQuoteHandle(sigma))
        return npv(ql_cap(periods, strike, floor=False), engine)

    for years, bp in flat_bp.items():
        cap = Cap.at_the_money(Currency.USD, Tenor(12 * years), MARKET)
        caplets = zip(cap.periods, bootstrapped.at(cap.variance_years(MARKET)), strict=True)
        found = sum(value([period], cap.strike, sigma) for period, sigma in caplets)
        assert found == pytest.approx(value(cap.periods, cap.strike, bp / 1e4), abs=0.01)


def test_a_cap_that_is_worth_less_than_a_shorter_one_cannot_be_bootstrapped():
    quotes = {parse_symbol("USD.CAPVOL.4Y"): 150.0, parse_symbol("USD.CAPVOL.5Y"): 40.0}
    with pytest.raises(DataError, match=r"USD\.CAPVOL\.5Y"):
        bootstrap_caplets(quotes, MARKET, overnight=False)
