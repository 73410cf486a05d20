"""The simulator's prices against QuantLib's models, curves and instruments."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from feeds.simulator import Simulation, SimulationSettings
from feeds.simulator.model import RateProcess
from feeds.simulator.policy import Span
from feeds.simulator.settings import SMOOTH
from rates.dates.instants import DAY_NS, midnight_ns, years_until
from rates.instruments import parse_symbol
from tests.rates.quantlib_bridge import ql_hull_white_cap_engine, ql_libor, to_ql

ACT_360, ACT_365 = ql.Actual360(), ql.Actual365Fixed()
LIBOR_CALENDAR = ql.JointCalendar(
    ql.UnitedKingdom(ql.UnitedKingdom.Exchange), ql.UnitedStates(ql.UnitedStates.FederalReserve)
)


@pytest.fixture(autouse=True)
def restore_quantlib():
    today = ql.Settings.instance().evaluationDate
    yield
    ql.Settings.instance().evaluationDate = today
    ql.IndexManager.instance().clearHistories()


class Opening:
    """The first exact quotes of a simulation, and its true curve in QuantLib."""

    def __init__(self, **settings):
        self.simulation = Simulation(
            SimulationSettings(days=1, daily=True, frictionless=True, **settings)
        )
        (batch,) = self.simulation.batches()
        self.rows = batch.to_pylist()
        self.quotes = {row["symbol"]: (row["bid"] + row["ask"]) / 2 for row in self.rows}
        self.day = self.simulation.days[0]
        self.today = ql.Settings.instance().evaluationDate = to_ql(self.day)
        self.curve = self.curve_of("USD", 11_000)

    def curve_of(self, currency, length_days=2000):
        days = [self.day + timedelta(days=count) for count in range(length_days)]
        discounts = np.array([self.simulation.discount_factor(day, currency) for day in days])
        nodes = [*map(to_ql, days)], list(discounts / discounts[0])
        return ql.YieldTermStructureHandle(ql.DiscountCurve(*nodes, ACT_365))

    def libor(self, months):
        index = ql_libor(f"{months}M", self.curve)
        index.addFixing(self.today, self.quotes[f"USD.LIBOR.{months}M"] / 100)
        return index


def schedule(start, years, months, calendar):
    rule = ql.ModifiedFollowing
    end, step = start + ql.Period(years, ql.Years), ql.Period(months, ql.Months)
    return ql.Schedule(start, end, step, calendar, rule, rule, ql.DateGeneration.Forward, False)


def smooth_curve(rate):
    today = ql.Settings.instance().evaluationDate
    days = np.arange(0, 12_000)
    discounts = np.exp(rate.initial_log_discount(days / 365))
    curve = ql.DiscountCurve([today + int(day) for day in days], list(discounts), ACT_365)
    return ql.YieldTermStructureHandle(curve)


@pytest.mark.parametrize(("reversion", "second_reversion"), [(0.03, 0.5), (1.5, 0.01)])
def test_two_factor_bond_prices(reversion, second_reversion):
    settings = SimulationSettings(
        mean_reversion=reversion,
        second_sigma=0.007,
        second_mean_reversion=second_reversion,
        **SMOOTH,
    )
    rate = RateProcess(settings, Span(0, 0)).rates["USD"]
    oracle = ql.G2(smooth_curve(rate), reversion, 0.01, second_reversion, 0.007, -0.5)
    for now, maturity in [(1.0, 1.2), (2.0, 7.0), (12.0, 32.0)]:
        levels = [np.array(0.013), np.array(-0.004)]
        ours = np.exp(rate.log_discount(np.array(now), levels, np.array(maturity)))
        assert ours == pytest.approx(oracle.discountBond(now, maturity, [0.013, -0.004]), rel=1e-9)


def test_no_mean_reversion_is_the_limit_of_a_little():
    without, little = (Opening(mean_reversion=a, world="naive").quotes for a in (0, 1e-10))
    assert without == pytest.approx(little, abs=1e-6)


@pytest.mark.parametrize(("root", "fra", "sigma"), [("ED", "USD", 0.01), ("ER", "EUR", 0.008)])
def test_futures_convexity(root, fra, sigma):
    opening = Opening(era="libor", quarterlies=20)
    for month in ("Z2007", "Z2011"):
        price, period = opening.quotes[root + month], parse_symbol(root + month).period
        t1, t2 = (years_until(opening.simulation.start_ns, day) for day in period)
        # QuantLib accrues ACT/365, and lets the rate move for the two days after it is fixed.
        scale = 365 / 360
        bias = ql.HullWhite.convexityBias(100 - (100 - price) * scale, t1, t2, sigma, 0.03) / scale
        ours_bp = 100 * (100 - price - opening.quotes[f"{fra}.FRA.{month}"])
        assert ours_bp == pytest.approx(1e4 * bias, abs=0.002)


@pytest.mark.parametrize("years", [1, 4, 10])
def test_libor_swaps(years):
    opening = Opening(era="libor")
    index = opening.libor(3)
    start, calendar = index.valueDate(opening.today), LIBOR_CALENDAR
    fixed, floating = (schedule(start, years, months, calendar) for months in (6, 3))
    bond_basis = ql.Thirty360(ql.Thirty360.BondBasis)
    swap = ql.VanillaSwap(ql.Swap.Payer, 1, fixed, 0.05, bond_basis, floating, index, 0, ACT_360)
    swap.setPricingEngine(ql.DiscountingSwapEngine(opening.curve))
    assert opening.quotes[f"USD.SWAP.{years}Y"] == pytest.approx(100 * swap.fairRate(), abs=1e-5)


@pytest.mark.parametrize("years", [1, 10])
def test_overnight_swaps(years):
    opening = Opening()
    index = ql.Sofr(opening.curve)
    calendar = index.fixingCalendar()
    dates = schedule(calendar.advance(opening.today, 2, ql.Days), years, 12, calendar)
    swap = ql.OvernightIndexedSwap(ql.Swap.Payer, 1, dates, 0.04, ACT_360, index)
    swap.setPricingEngine(ql.DiscountingSwapEngine(opening.curve))
    assert opening.quotes[f"USD.OIS.{years}Y"] == pytest.approx(100 * swap.fairRate(), abs=1e-8)


@pytest.mark.parametrize("tenor", ["3M", "1Y", "5Y"])
@pytest.mark.parametrize(("currency", "kind", "lag"), [("EUR", ql.Estr, 2), ("GBP", ql.Sonia, 0)])
@pytest.mark.long
def test_euro_and_sterling_overnight_swaps(currency, kind, lag, tenor):
    opening = Opening()
    curve = opening.curve_of(currency)
    swap = ql.MakeOIS(ql.Period(tenor), kind(curve), 0.03, settlementDays=lag)
    assert opening.quotes[f"{currency}.OIS.{tenor}"] == pytest.approx(
        100 * swap.fairRate(), abs=1e-8
    )


@pytest.mark.parametrize(
    ("symbol", "kind"),
    [("SR1F2025", ql.Sofr), ("SR1J2025", ql.Sofr), ("ESRH2025", ql.Estr), ("SO3U2025", ql.Sonia)],
)
@pytest.mark.long
def test_overnight_futures_with_no_volatility(symbol, kind):
    calm = dict.fromkeys(("sigma_usd", "sigma_eur", "sigma_gbp"), 1e-6)
    opening, future = Opening(**calm), parse_symbol(symbol)
    index = kind(opening.curve_of(future.currency))
    for row in opening.rows:
        if row["symbol"] == future.spec.index:
            fixed_on = parse_symbol(row["symbol"]).fixing_date(row["time_ns"])
            index.addFixing(to_ql(fixed_on), row["bid"] / 100)
    method = ql.RateAveraging.Simple if future.averaged else ql.RateAveraging.Compound
    oracle = ql.OvernightIndexFuture(index, *map(to_ql, future.period), ql.QuoteHandle(), method)
    assert opening.quotes[symbol] == pytest.approx(oracle.NPV(), abs=1e-6)


@pytest.mark.parametrize("years", [1, 5, 10])
def test_cap_volatility_gives_the_hull_white_price(years):
    opening = Opening(era="libor")
    index = opening.libor(3)
    dates = schedule(index.valueDate(opening.today), years, 3, LIBOR_CALENDAR)
    leg = ql.IborLeg([1.0], dates, index)[1:]
    cap = ql.Cap(leg, [ql.CashFlows.atmRate(leg, opening.curve.currentLink(), False)])
    cap.setPricingEngine(ql_hull_white_cap_engine(opening.curve, 0.01, 0.03))
    implied = cap.impliedVolatility(cap.NPV(), opening.curve, 0.01, 1e-12, 99, 1e-4, 1, ql.Normal)
    assert opening.quotes[f"USD.CAPVOL.{years}Y"] == pytest.approx(1e4 * implied, abs=0.05)


def test_treasury_yields():
    opening = Opening(start=date(2025, 7, 31))
    for years in (1, 7, 30):
        coupon = opening.quotes[f"UST.PAR.{years}Y"] / 100
        dates = schedule(opening.today, years, 6, ql.NullCalendar())
        bond = ql.FixedRateBond(0, 100, dates, [coupon], ql.ActualActual(ql.ActualActual.ISMA))
        bond.setPricingEngine(ql.DiscountingBondEngine(opening.curve))
        assert bond.cleanPrice() == pytest.approx(100, abs=1e-8)
    for symbol, tenor, compounding in [
        ("UST.PAR.3M", "3M", ql.Simple),
        ("UST.ZERO.1M", "1M", ql.Compounded),
        ("UST.ZERO.29Y", "29Y", ql.Compounded),
    ]:
        end = opening.today + ql.Period(tenor)
        rate = opening.curve.zeroRate(end, ACT_365, compounding, ql.Semiannual).rate()
        assert opening.quotes[symbol] == pytest.approx(100 * rate, abs=1e-9)


@pytest.mark.parametrize("currency", ["EUR", "GBP"])
@pytest.mark.parametrize(
    ("start", "spot", "value", "turn_days"),
    [
        (date(2024, 2, 27), date(2024, 2, 29), date(2024, 5, 31), 0),
        (date(2023, 11, 6), date(2023, 11, 8), date(2024, 2, 8), 4),
    ],
)
@pytest.mark.long
def test_points_keep_covered_interest_parity_but_for_the_turn(
    currency, start, spot, value, turn_days
):
    opening = Opening(start=start, fx_turn=0.03)
    discount = opening.simulation.discount_factor
    carry = discount(spot) / discount(value) * discount(value, currency) / discount(spot, currency)
    points = 1e4 * opening.quotes[f"{currency}USD"] * (carry * np.exp(0.03 * turn_days / 365) - 1)
    assert opening.quotes[f"{currency}USD.3M.PTS"] == pytest.approx(points, abs=1e-7)


def test_the_naive_arrears_spread_lacks_the_textbook_adjustment():
    fair, naive = (Opening(era="libor", world=w, mean_reversion=0) for w in ("fair", "naive"))
    index = fair.libor(12)
    dates = list(schedule(index.valueDate(fair.today), 6, 12, LIBOR_CALENDAR))
    weights, adjustments = [], []
    for before, paid, end in zip(dates, dates[1:], dates[2:], strict=False):
        fixed_ns = midnight_ns(index.fixingDate(paid).to_date()) + DAY_NS * 11 // 24
        years = (fixed_ns - fair.simulation.start_ns) / (365 * DAY_NS)
        growth = fair.curve.discount(paid) / fair.curve.discount(end)
        variance = (0.01 * ACT_365.yearFraction(paid, end)) ** 2 * years
        adjustments.append(growth * variance / ACT_360.yearFraction(paid, end))
        weights.append(ACT_360.yearFraction(before, paid) * fair.curve.discount(paid))
    missing_bp = fair.quotes["USD.ARREARS.5Y"] - naive.quotes["USD.ARREARS.5Y"]
    assert missing_bp == pytest.approx(1e4 * np.average(adjustments, weights=weights), rel=0.005)
