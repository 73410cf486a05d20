"""The fit, against QuantLib, finite differences and curves that are drawn at random."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.interpolate import CubicSpline

from rates.curves import Curve, CurveName, Policy, build_curve
from rates.curves.algebra import covariance, factorise, invert, product, solve_one
from rates.curves.fit import ROUNDING_BP, CurveFit, Observed
from rates.curves.flows import Row, lay_out, row_values
from rates.curves.learning import Learnt, UnknownKind
from rates.curves.quote_table import QuoteTable
from rates.dates.calendars import SOFR
from rates.dates.instants import midnight_ns
from rates.dates.meetings import known_meetings
from rates.errors import DataError
from rates.instruments import ParSwap, parse_symbol
from rates.models.hull_white import HullWhite
from rates.pricing.market import Market
from rates.pricing.swaps import Swap
from tests.rates.quantlib_bridge import ql_libor, to_ql
from tests.rates.quoted_markets import EURIBOR, EURODOLLARS, LIBOR, OIS, SR3, TODAY, quotes
from tests.stepped_market import CUTS_2024, SteppedMarket, months

ON, TERM = CurveName.USD_OVERNIGHT, CurveName.USD_TERM
POLICY = Policy(SOFR, 360, known_meetings("USD.SOFR", midnight_ns(date(2026, 1, 1))))
STILL = HullWhite(0.0)
MARKETS = {
    "libor": (TERM, LIBOR, None),
    "eurodollars": (TERM, LIBOR | EURODOLLARS, None),
    "euribor": (CurveName.EUR_TERM, EURIBOR, None),
    "ois": (ON, OIS, POLICY),
    "sr3": (ON, OIS | SR3, POLICY),
}
EVERY_MARKET = pytest.mark.parametrize(("name", "quoted", "policy"), MARKETS.values(), ids=MARKETS)
BOTH = pytest.mark.parametrize("interpolation", ["log-linear", "smooth"])


def fitted(name, quoted, policy=None, interpolation="smooth", day=TODAY, **options):
    is_discounted = "discount_curve" in options
    table = QuoteTable(name, day, quoted, {}, policy, interpolation, is_discounted=is_discounted)
    return CurveFit(table, {each: Observed(mid) for each, mid in quoted.items()}, STILL, **options)


def night_by_night(curve):
    ql.Settings.instance().evaluationDate = to_ql(curve.as_of)
    days = [curve.as_of + timedelta(n) for n in range((curve.last_date - curve.as_of).days + 9)]
    return ql.DiscountCurve([*map(to_ql, days)], [*map(curve.discount, days)], ql.Actual365Fixed())


def ql_misses_bp(fit, quoted, discounting=None):
    curve, misses = ql.YieldTermStructureHandle(night_by_night(fit.curve)), []
    for each in (each.instrument for each in fit.table.inputs if each.is_exact):
        misses.append(1e4 * ql_rate(each, curve, discounting or curve) - 100 * quoted[each])
    return misses


def ql_rate(quote, curve, discounting):
    if not isinstance(quote, ParSwap):
        days = map(to_ql, quote.period(TODAY))
        return curve.forwardRate(*days, ql.Actual360(), ql.Simple).rate()
    tenor = ql.Period(str(quote.tenor))
    if quote.overnight:
        return ql.MakeOIS(tenor, ql.Sofr(curve), 0.0, settlementDays=2).fairRate()
    dollars, fed = quote.currency == "USD", ql.UnitedStates(ql.UnitedStates.FederalReserve)
    calendar = ql.JointCalendar(ql.UnitedKingdom(), fed) if dollars else ql.TARGET()
    index = ql_libor("3M", curve) if dollars else ql.Euribor3M(curve)
    return ql.MakeVanillaSwap(
        tenor,
        index,
        0.0,
        ql.Period("0D"),
        fixedLegTenor=ql.Period("6M" if dollars else "1Y"),
        fixedLegDayCount=ql.Thirty360(ql.Thirty360.BondBasis),
        fixedLegCalendar=calendar,
        floatingLegCalendar=calendar,
        discountingTermStructure=discounting,
    ).fairRate()


@BOTH
@EVERY_MARKET
def test_quantlib_reprices_the_exact_quotes(name, quoted, policy, interpolation):
    misses_bp = ql_misses_bp(fitted(name, quoted, policy, interpolation), quoted)
    assert len(misses_bp) >= 6
    assert np.abs(misses_bp).max() < 1e-4


def test_quantlib_reprices_swaps_that_are_discounted_on_ois():
    ois = fitted(ON, OIS).curve
    discounting = ql.YieldTermStructureHandle(night_by_night(ois))
    fit = fitted(TERM, LIBOR, discount_curve=ois)
    assert np.abs(ql_misses_bp(fit, LIBOR, discounting)).max() < 1e-4
    assert np.abs(ql_misses_bp(fitted(TERM, LIBOR), LIBOR, discounting)).max() > 0.01


@pytest.mark.parametrize(("name", "quoted"), [(TERM, LIBOR), (ON, OIS)])
def test_with_log_linear_interpolation_it_is_the_bootstrap(name, quoted):
    ours, theirs = fitted(name, quoted, None, "log-linear"), build_curve(name, TODAY, quoted)
    days = TODAY.toordinal() + np.arange(0, 10_900, 17)
    assert ours.curve.discounts(days) == pytest.approx(theirs.curve.discounts(days), abs=1e-8)


@BOTH
@EVERY_MARKET
def test_the_weights_are_what_bumping_a_quote_gives(name, quoted, policy, interpolation):
    learnt = fitted(name, quoted, policy).learnt
    days = np.array([date(2019, 10, 9).toordinal(), date(2023, 2, 1).toordinal()])

    def price(quote, bump):
        moved = quoted | {quote: quoted[quote] + bump}
        start, end = fitted(name, moved, policy, interpolation, learnt=learnt).curve.logs(days)
        return 3 * start - end

    fit = fitted(name, quoted, policy, interpolation, learnt=learnt)
    expected = [(price(each, 1e-3) - price(each, -1e-3)) / 2e-3 for each in fit.inputs]
    weights = fit.sensitivity(days, np.array([3.0, -1.0])).weights
    # Gauss-Newton leaves out how the gradients themselves move with the quotes.
    assert weights == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())


def test_flows_have_the_values_of_their_formula():
    a, b, c = (TODAY + timedelta(days) for days in (30, 120, 210))
    rows = [
        Row(0, 2.0, ("ois", b), ("term", a), ("term", b)),
        Row(0, -1.5, ("ois", c)),
        Row(1, 0.7, ("term", c), ("term", b), ("term", c)),
        Row(1, 4.0),
    ]
    flows = lay_out(rows)
    points = [
        (curve, date.fromordinal(day))
        for curve, at in flows.spans.items()
        for day in flows.days[at]
    ]
    logs = np.random.default_rng(0).normal(0, 0.1, len(points))

    def by_formula(logs):
        p = dict(zip(points, np.exp(logs), strict=True))
        first = 2 * p["ois", b] * p["term", a] / p["term", b] - 1.5 * p["ois", c]
        return np.array([first, 0.7 * p["term", b] + 4])

    for state in logs, 2 * logs:
        values = np.bincount(flows.rows[:, 0], row_values(flows.rows, flows.amounts, state))
        assert values == pytest.approx(by_formula(state))


def test_the_compiled_algebra_is_numpys():
    draw = np.random.default_rng(0)
    loadings, scales, right = draw.normal(size=(9, 14)), draw.random(14), draw.normal(size=9)
    matrix = covariance(loadings, scales)
    assert matrix == pytest.approx((loadings * scales**2) @ loadings.T)
    assert invert(matrix) == pytest.approx(np.linalg.inv(matrix))
    assert solve_one(factorise(matrix), right) == pytest.approx(np.linalg.solve(matrix, right))
    assert product(right, loadings) == pytest.approx(right @ loadings)


@pytest.mark.parametrize(("step_bp", "noise_bp"), [(25, 0.1), (4, 0.1), (10, 1.0)])
def test_model_risk_holds_the_truth_19_times_in_20_and_is_no_blanket(step_bp, noise_bp):
    """Each close has new steps and new noise, of sizes that the fit is not told."""
    draw, today = np.random.default_rng(0), date(2024, 7, 24)
    swaps = [
        parse_symbol(f"USD.OIS.{tenor}") for tenor in ["1M", "3M", "6M", "9M", "1Y", "18M", "2Y"]
    ]
    futures = [parse_symbol(each) for each in months("SR3", "U2024", 7)]
    hidden = [parse_symbol(f"SR1{month}").period for month in ("X2024", "H2025", "Q2025")]
    nights = [today + timedelta(n) for n in range(750)]
    is_step = np.isin(nights, [meeting.effective for meeting in POLICY.meetings])
    table, learnt, misses, risks = (
        QuoteTable(ON, today, swaps + futures, {}, POLICY),
        Learnt(),
        [],
        [],
    )
    for _ in range(200):
        rates = 0.04 + np.cumsum(is_step * draw.normal(0, step_bp / 1e4, len(nights)))
        factors = dict(zip(nights[1:], np.exp(-rates.cumsum() / 360), strict=False))
        truth = Curve.from_discounts(today, factors)
        mids = {each: 100 * Swap.quoted(each, today, 0).par_rate(Market(truth)) for each in swaps}
        mids |= {each: 100 - 100 * truth.forward(each.period) for each in futures}
        seen = {each: Observed(mid + draw.normal(0, noise_bp / 100)) for each, mid in mids.items()}
        fit = CurveFit(table, seen, STILL, learnt=learnt)
        growths, (_, errors) = fit.growths(hidden)
        true = [truth.discount(start) / truth.discount(end) for start, end in hidden]
        misses.append(np.log(growths / true))
        risks.append(np.linalg.norm(errors, axis=1))
        learnt = fit.learnt
    assert np.mean(np.abs(misses) <= risks) >= 0.93  # Two standard errors of 600 draws under 0.95.
    assert np.median(risks) < 3 * np.sqrt(np.mean(np.square(misses)))


def bent_curve(draw):
    """Its zero rate has a level, a slope and a hump, of new sizes each time."""
    years = np.arange(1, 380) / 12
    shapes = np.ones(len(years)), np.exp(-years / 3), years / 3 * np.exp(-years / 3)
    rates = draw.normal([0.04, -0.01, 0.0], 0.005) @ shapes
    days = [TODAY + timedelta(round(365 * each)) for each in years]
    return Curve.from_discounts(TODAY, dict(zip(days, np.exp(-rates * years), strict=True)))


@pytest.mark.parametrize("hidden", [2, 7, 10])
def test_noise_in_exact_quotes_does_not_swing_the_curve_between_them(hidden):
    """The quotes are in whole basis points. A natural spline through them is the one to beat."""
    draw, learnt, misses = np.random.default_rng(0), Learnt(), []
    swaps = {years: parse_symbol(f"USD.SWAP.{years}Y") for years in (1, 2, 3, 4, 5, 7, 10, 30)}
    deals = {years: Swap.quoted(each, TODAY, 0) for years, each in swaps.items()}
    del swaps[hidden]
    table = QuoteTable(TERM, TODAY, swaps.values())
    for _ in range(100):
        truth = Market(bent_curve(draw))
        mids = [round(100 * deals[years].par_rate(truth), 2) for years in swaps]
        seen = {
            each: Observed(mid, rounding_bp=ROUNDING_BP)
            for each, mid in zip(swaps.values(), mids, strict=True)
        }
        fit = CurveFit(table, seen, learnt=learnt)
        ours, learnt = deals[hidden].par_rate(Market(fit.curve)), fit.learnt
        spline = CubicSpline([*swaps], mids, bc_type="natural")(hidden) / 100
        misses.append(np.array([ours, spline]) - deals[hidden].par_rate(truth))
    ours_bp, spline_bp = 1e4 * np.sqrt(np.mean(np.square(misses), axis=0))
    assert ours_bp < spline_bp


def test_futures_that_missed_a_move_of_the_curve_put_no_error_on_the_swaps():
    """Each day the futures close before a move that is largest at eighteen months."""
    market, draw = SteppedMarket("USD.SOFR", date(2024, 7, 24), 5.33), np.random.default_rng(0)
    symbols = [*months("SR3", "U2024", 12), *(f"USD.OIS.{count}M" for count in range(3, 40, 3))]
    fair = {parse_symbol(symbol): market.quote(symbol) for symbol in symbols}
    futures = [*fair][:12]
    hump = dict(zip(futures, np.sin(np.linspace(0, np.pi, len(futures))), strict=True))
    learnt = Learnt()
    for move in draw.normal(0, 0.02, 40):
        noise = dict(zip(fair, draw.normal(0, 0.001, len(fair)), strict=True))
        quoted = {each: mid + noise[each] + move * hump.get(each, 0) for each, mid in fair.items()}
        learnt = fitted(ON, quoted, POLICY, day=market.today, learnt=learnt).learnt
    assert 0.25 * learnt.scales[UnknownKind.FORWARD] == pytest.approx(0.1, rel=0.25)


def test_a_dislocated_future_is_left_out_and_moves_no_price():
    market = SteppedMarket("USD.SOFR", date(2024, 7, 24), 5.33, CUTS_2024)
    symbols = [*months("SR3", "U2024", 5), *(f"USD.OIS.{count}M" for count in range(1, 19))]
    fair = {parse_symbol(symbol): market.quote(symbol) for symbol in symbols}
    future, learnt = parse_symbol("SR3H2025"), fitted(ON, fair, POLICY, day=market.today).learnt
    fit = fitted(ON, fair | {future: fair[future] + 0.15}, POLICY, day=market.today, learnt=learnt)
    assert [each for each, gap in zip(fit.inputs, fit.is_gap, strict=True) if gap] == [future]
    assert 100 - 100 * fit.curve.forward(future.period) == pytest.approx(fair[future], abs=0.002)
    assert fit.misses_bp[fit.inputs.index(future)] == pytest.approx(15, abs=0.2)


def test_a_quoted_swap_has_no_risk_from_the_curves_shape():
    fit, swap = fitted(ON, OIS, POLICY), parse_symbol("USD.OIS.3M")
    (quote,) = (each for each in fit.table.inputs if each.instrument is swap)
    days = np.array([quote.legs.start.toordinal(), quote.legs.end.toordinal()])
    quoted, other = (fit.sensitivity(days + n, np.array([1.0, -1.0])).errors for n in (0, 45))
    shape = ~fit.is_quotes_own
    assert np.linalg.norm(quoted[shape]) < 1e-6 * np.linalg.norm(other[shape])


def test_quotes_that_no_curve_fits_are_named():
    with pytest.raises(DataError, match=r"No curve fits.*USD\.SWAP"):
        fitted(TERM, LIBOR | quotes("USD.SWAP.30Y 258"))
    with pytest.raises(DataError, match=r"USD\.SWAP\.5Y"):
        fitted(TERM, LIBOR | quotes("USD.SWAP.5Y nan"))


def test_a_stepped_bootstrap_reprices_and_is_nearly_flat_between_meetings():
    market = SteppedMarket("USD.SOFR", date(2024, 7, 24), 5.33, CUTS_2024)
    symbols = [f"USD.OIS.{count}M" for count in range(1, 13)]
    quoted = {parse_symbol(symbol): market.quote(symbol) for symbol in symbols}
    curve = build_curve(ON, market.today, quoted, interpolation="smooth", policy=POLICY).curve
    rates = [100 * Swap.quoted(each, market.today, 0).par_rate(Market(curve)) for each in quoted]
    assert rates == pytest.approx(list(quoted.values()), abs=1e-10)
    for day in date(2024, 9, 17), date(2024, 9, 19), date(2024, 11, 6), date(2024, 11, 12):
        percent = 36_000 * (curve.discount(day) / curve.discount(day + timedelta(1)) - 1)
        assert percent == pytest.approx(market.rate(day), abs=0.01)
