from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from rates.curves import CurveBuilder, CurveName, build_curve
from rates.dates.day_counts import act_365
from rates.dates.tenors import add_months
from rates.dates.value_dates import Period
from rates.errors import DataError, UsageError
from rates.instruments import ParSwap, RateFuture, TreasuryYield, parse_symbol
from rates.instruments.futures import sofr_growth
from rates.models.hull_white import HullWhite
from rates.pricing.bonds import Bond
from rates.pricing.fras import Fra
from rates.pricing.market import Market
from rates.pricing.swaps import Swap
from tests.rates.quantlib_bridge import ql_curve, to_ql
from tests.rates.quoted_markets import (
    EURIBOR,
    EURODOLLARS,
    LIBOR,
    OIS,
    SOFR_FIXINGS,
    SR3,
    TODAY,
    TREASURY,
    quotes,
    real_quotes,
)

MODEL = HullWhite(0.012, 0.03)
MARKETS = {
    "libor": (CurveName.USD_TERM, LIBOR),
    "libor on ois": (CurveName.USD_TERM, LIBOR | OIS),
    "eurodollars": (CurveName.USD_TERM, LIBOR | EURODOLLARS),
    "ois": (CurveName.USD_OVERNIGHT, OIS),
    "sr3": (CurveName.USD_OVERNIGHT, OIS | SR3),
    "euribor": (CurveName.EUR_TERM, EURIBOR),
    "treasury": (CurveName.TREASURY, TREASURY),
}
EVERY_MARKET = pytest.mark.parametrize(("name", "quoted"), MARKETS.values(), ids=MARKETS)
BOTH = pytest.mark.parametrize("interpolation", ["log-linear", "smooth"])


def build(name, quoted, interpolation="log-linear", day=TODAY):
    return build_curve(
        name, day, quoted, model=MODEL, interpolation=interpolation, fixings_percent=SOFR_FIXINGS
    )


def miss(instrument, quote, fitted):
    """The rate that the pricers, which share nothing with the solver, find less the quoted one."""
    curve, today = fitted.curve, fitted.curve.as_of
    match instrument:
        case ParSwap():
            market = Market(curve, fitted.discount_curve)
            return Swap.quoted(instrument, today, 0).par_rate(market) - quote / 100
        case RateFuture(currency=currency, period=period, compounded=compounded):
            fra = Fra(currency, period, 0, settlement="end", overnight=compounded)
            forward = fra.par_rate(Market(curve, None, SOFR_FIXINGS if compounded else {}))
            years = (act_365(today, day) for day in period)
            rate, kind = 1 - quote / 100, "compounded" if compounded else "simple"
            return forward + MODEL.adjustment(rate, *years, period.accrual_years, kind) - rate
        case TreasuryYield(tenor, zero):
            end = add_months(today, tenor.months)
            if zero:
                return 2 * (curve.discount(end) ** (-0.5 / act_365(today, end)) - 1) - quote / 100
            if tenor.months <= 6:
                return (1 / curve.discount(end) - 1) / act_365(today, end) - quote / 100
            return Bond.treasury(today, tenor, quote / 100).value(Market(curve)) - 1
    return curve.forward(instrument.period(today)) - quote / 100


@BOTH
@EVERY_MARKET
def test_a_curve_reprices_its_inputs(name, quoted, interpolation):
    fitted = build(name, quoted, interpolation)
    assert len(fitted.inputs) >= 6
    assert max(abs(miss(each, quoted[each], fitted)) for each in fitted.inputs) < 1e-12


@BOTH
@EVERY_MARKET
def test_the_gradient_is_what_bumping_a_quote_gives(name, quoted, interpolation):
    builder = CurveBuilder(
        name, TODAY, quoted, futures=True, interpolation=interpolation, fixings_percent=SOFR_FIXINGS
    )
    for period in parse_symbol("SR3H2019").period, parse_symbol("EDZ2021").period:

        def forward(instrument, bump, period=period):
            bumped = builder.build(quoted | {instrument: quoted[instrument] + bump}, MODEL)
            return bumped.forward_and_gradient(period, SOFR_FIXINGS)[0]

        _, gradient = builder.build(quoted, MODEL).forward_and_gradient(period, SOFR_FIXINGS)
        expected = [(forward(each, 1e-3) - forward(each, -1e-3)) / 2e-3 for each in builder.inputs]
        assert gradient == pytest.approx(expected, abs=1e-9)


def ql_helper(instrument, quote, discounting):
    rate = quote / 100
    dollars = instrument.currency == "USD"
    index = ql.USDLibor(ql.Period("3M")) if dollars else ql.Euribor3M()
    if isinstance(instrument, ParSwap):
        tenor = ql.Period(str(instrument.tenor))
        if instrument.overnight:
            return ql.OISRateHelper(
                2, tenor, rate, ql.Sofr(), paymentConvention=ql.ModifiedFollowing
            )
        fed = ql.UnitedStates(ql.UnitedStates.FederalReserve)
        calendar = ql.JointCalendar(ql.UnitedKingdom(), fed) if dollars else ql.TARGET()
        frequency, basis = ql.Semiannual if dollars else ql.Annual, ql.Thirty360.BondBasis
        conventions = calendar, frequency, ql.ModifiedFollowing, ql.Thirty360(basis), index
        no_spread = ql.QuoteHandle(), ql.Period("0D")
        return ql.SwapRateHelper(rate, tenor, *conventions, *no_spread, discounting)
    if isinstance(instrument, RateFuture):
        start, end = instrument.period
        years = act_365(TODAY, start), act_365(TODAY, end)
        bias = MODEL.adjustment(1 - rate, *years, instrument.period.accrual_years, "simple")
        return ql.FuturesRateHelper(quote, to_ql(start), to_ql(end), ql.Actual360(), bias)
    start, end = instrument.period(TODAY)
    return ql.FraRateHelper.forDates(ql.makeQuoteHandle(rate), to_ql(start), to_ql(end), index)


@pytest.mark.parametrize(
    ("interpolation", "ql_class"),
    [("log-linear", "PiecewiseLogLinearDiscount"), ("smooth", "PiecewiseNaturalLogCubicDiscount")],
)
@pytest.mark.parametrize("market", ["libor", "libor on ois", "eurodollars", "ois", "euribor"])
def test_curves_agree_with_quantlib(market, interpolation, ql_class):
    name, quoted = MARKETS[market]
    fitted = build(name, quoted, interpolation)
    ql.Settings.instance().evaluationDate = to_ql(TODAY)

    def bootstrap(instruments, discounting):
        helpers = [ql_helper(each, quoted[each], discounting) for each in instruments]
        return getattr(ql, ql_class)(to_ql(TODAY), helpers, ql.Actual365Fixed())

    discounting = ql.YieldTermStructureHandle()
    if market == "libor on ois":
        discounting = ql.YieldTermStructureHandle(bootstrap(OIS, discounting))
        assert fitted.discount_curve is not fitted.curve
    theirs = bootstrap(fitted.inputs, discounting)
    days = [TODAY + timedelta(n) for n in range(0, (fitted.curve.last_date - TODAY).days, 23)]
    found = [fitted.curve.discount(day) for day in days]
    assert found == pytest.approx([theirs.discount(to_ql(day)) for day in days], abs=1e-9)


def test_a_treasury_curve_prices_quantlibs_par_bond_at_par():
    handle = ql_curve(build(CurveName.TREASURY, TREASURY).curve)
    schedule = ql.MakeSchedule(to_ql(TODAY), to_ql(date(2049, 5, 14)), ql.Period("6M"))
    bond = ql.FixedRateBond(
        0, 100, schedule, [0.0286], ql.ActualActual(ql.ActualActual.Bond), ql.Unadjusted
    )
    bond.setPricingEngine(ql.DiscountingBondEngine(handle))
    assert bond.NPV() == pytest.approx(100, abs=1e-9)


def test_an_sr3_inside_its_quarter_fixes_only_the_days_that_are_left():
    front = parse_symbol("SR3H2019")
    fitted = build_curve(
        CurveName.USD_OVERNIGHT, TODAY, SR3, model=HullWhite(0.0), fixings_percent=SOFR_FIXINGS
    )
    past = sofr_growth(front.period.start, TODAY, SOFR_FIXINGS)
    expected = past / (1 + 0.0244 * front.period.accrual_years)
    assert fitted.curve.discount(front.period.end) == pytest.approx(expected, abs=1e-14)


def test_without_its_fixings_that_contract_gives_way_to_the_overnight_rate():
    quoted = SR3 | quotes("USD.SOFR 2.40")
    fitted = build_curve(CurveName.USD_OVERNIGHT, TODAY, quoted, model=MODEL)
    assert [each.symbol for each in fitted.inputs[:2]] == ["USD.SOFR", "SR3M2019"]
    assert fitted.curve.forward(Period(TODAY, TODAY + timedelta(1))) == pytest.approx(0.024)


def test_a_fixing_not_yet_published_is_carried_but_an_older_hole_is_named():
    period = parse_symbol("SR3H2019").period
    fitted = build(CurveName.USD_OVERNIGHT, OIS)

    def forward(without):
        fixings = {day: rate for day, rate in SOFR_FIXINGS.items() if day != without}
        return fitted.forward_and_gradient(period, fixings)[0]

    # Monday takes Friday's rate, which is 0.6 bp lower, for one day in 91.
    assert forward(date(2019, 5, 13)) - forward(None) == pytest.approx(-0.6e-4 / 91, rel=0.01)
    with pytest.raises(DataError, match="2019-04-10"):
        forward(date(2019, 4, 10))


def inputs(name, quoted, **options):
    return " ".join(each.symbol for each in CurveBuilder(name, TODAY, quoted, **options).inputs)


def test_what_goes_into_the_three_month_curve():
    others = quotes("USD.LIBOR.1M 2.4 USD.LIBOR.12M 2.7 USD.FRA.6X12 2.5 EDH2019 97.4 EURUSD 1.12")
    quoted = LIBOR | EURODOLLARS | EURIBOR | TREASURY | others
    swaps = "USD.SWAP.2Y USD.SWAP.3Y USD.SWAP.5Y USD.SWAP.10Y USD.SWAP.30Y"
    without = f"USD.LIBOR.3M USD.FRA.3X6 USD.FRA.6X9 USD.SWAP.1Y {swaps}"
    with_futures = f"USD.LIBOR.3M EDM2019 EDU2019 EDZ2019 EDH2020 EDM2020 {swaps}"
    for ordered in quoted, dict(reversed(quoted.items())):
        assert inputs(CurveName.USD_TERM, ordered) == without
        assert inputs(CurveName.USD_TERM, ordered, futures=True) == with_futures


def test_of_two_quotes_that_end_together_one_is_kept():
    quoted = quotes("USD.FRA.9X12 2.3 USD.SWAP.1Y 2.4 USD.FRA.0X3 2.5 USD.LIBOR.3M 2.5")
    assert inputs(CurveName.USD_TERM, quoted) == "USD.LIBOR.3M USD.FRA.9X12"


def test_a_short_ois_curve_does_not_discount_long_swaps():
    assert CurveBuilder(CurveName.USD_TERM, TODAY, LIBOR | OIS).discount_inputs == tuple(OIS)
    short = LIBOR | quotes("USD.OIS.1Y 2.2")
    assert CurveBuilder(CurveName.USD_TERM, TODAY, short).discount_inputs == ()


def test_what_is_missing_or_wrong_is_named():
    with pytest.raises(DataError, match=r"usd-overnight curve on 2019-05-14.*USD\.OIS\.1Y"):
        build_curve(CurveName.USD_OVERNIGHT, TODAY, LIBOR | SR3)
    with pytest.raises(DataError, match=r"USD\.SWAP\.5Y"):
        build(CurveName.USD_TERM, LIBOR | quotes("USD.SWAP.5Y nan"))
    with pytest.raises(DataError, match=r"No curve fits.*USD\.SWAP\.30Y"):
        build(CurveName.USD_TERM, LIBOR | quotes("USD.SWAP.30Y 25.8"))
    with pytest.raises(UsageError, match="convexity model"):
        CurveBuilder(CurveName.USD_TERM, TODAY, EURODOLLARS, futures=True).build(EURODOLLARS)


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("libor_swaps_2000_2016.csv.gz", CurveName.USD_TERM),
        ("treasury_par_2006_2025.csv.gz", CurveName.TREASURY),
    ],
)
def test_real_curves_reprice_their_inputs(shared, file, name):
    for time, quoted in list(real_quotes(shared, file).items())[::41]:
        fitted = build(name, quoted, "smooth", time.date())
        assert max(abs(miss(each, quoted[each], fitted)) for each in fitted.inputs) < 1e-9


def test_the_median_gaps_between_sr3_and_ois_in_2024(shared):
    gaps = []
    for time, quoted in real_quotes(shared, "sofr_futures_swaps_caps_2024.csv.gz").items():
        futures = [f for f in quoted if isinstance(f, RateFuture) and f.period.start > time.date()]
        if not futures or parse_symbol("USD.OIS.5Y") not in quoted:
            continue
        fitted = build_curve(CurveName.USD_OVERNIGHT, time.date(), quoted, interpolation="smooth")
        for future in futures:
            gap_bp = 100 * (100 - quoted[future]) - 1e4 * fitted.curve.forward(future.period)
            gaps.append((act_365(time.date(), future.period.start), gap_bp))
    years, gaps_bp = np.transpose(gaps)
    medians = pd.Series(gaps_bp).groupby(pd.cut(years, [1, 1.5, 2, 2.5, 3, 4])).median()
    assert medians.iloc[[0, 2, 3, 4]].tolist() == pytest.approx([0.5, 2.8, 4.7, 6.6], abs=0.05)
