"""The calibration `options`, and the model `smile` against a Monte Carlo of the short rate."""

import math

import numpy as np
import pytest

from rates.calibration.fits import Observation
from rates.calibration.pack_volatility import OptionsConvexity
from rates.calibration.tracker import ModelTracker
from rates.dates.instants import DAY_NS, years_until
from rates.instruments import ListedOption, RateFuture
from rates.models.hull_white import HullWhite
from rates.models.smile import SmileModel
from rates.pricing.option_chains import Premium, fit_chains
from tests.option_markets import NOW_NS, PRICE, chain, strip

SERIES = [(year, month, 0) for year in (2026, 2027, 2028, 2029) for month in (6, 12)]
SERIES += [(2026, month, ahead) for month in (6, 12) for ahead in (12, 24, 36)]


def period_years(future):
    return [years_until(NOW_NS, day) for day in future.period]


def hull_white_chains(sigma, a):
    premiums = {}
    for year, month, ahead in SERIES:
        sample = ListedOption.of_month("SO3", year, month, 96.0, months_ahead=ahead)
        (t1, t2), years = period_years(sample.future), sample.years_left(NOW_NS)
        loading = (math.exp(-a * t1) - math.exp(-a * t2)) / a
        loading *= 1 / sample.future.accrual_years + 1 - PRICE / 100
        own = sigma * loading * math.sqrt(math.expm1(2 * a * years) / (2 * a * years))
        premiums |= chain(year, month, own, months_ahead=ahead)
    return premiums


def tracked(kind, premiums, **given):
    tracker = ModelTracker("GBP", kind, given, "options")
    mids = {option: each.mid for option, each in premiums.items()} | strip(count=20)
    tracker.observe(NOW_NS, {key: Observation(mid, NOW_NS, mid, mid) for key, mid in mids.items()})
    return tracker


def adjustment_bp(model, future):
    terms = future.accrual_years, future.compounding
    return 1e4 * model.adjustment(1 - PRICE / 100, *period_years(future), *terms)


def test_hull_white_is_recovered_from_its_own_options():
    fit = tracked("hull-white", hull_white_chains(0.011, 0.08)).last_fit
    assert fit.parameters == pytest.approx({"sigma": 0.011, "mean_reversion": 0.08}, rel=0.003)
    assert fit.error_bp < 0.05
    assert fit.quotes[0].symbol == "SO3M2026.20260612"


def test_with_no_smile_the_model_smile_gives_hull_whites_adjustments():
    model = tracked("smile", hull_white_chains(0.011, 0.08)).model
    for future in RateFuture("SO3", 2027, 3), RateFuture("SO3", 2029, 12):
        expected = adjustment_bp(HullWhite(0.011, 0.08), future)
        assert adjustment_bp(model, future) == pytest.approx(expected, rel=0.005)


def test_given_parameters_stay_and_old_premiums_fit_nothing():
    tracker = tracked("smile", hull_white_chains(0.011, 0.08), sigma=0.02, skew=0.1)
    assert (tracker.model.sigma, tracker.model.skew) == (0.02, 0.1)
    tracker.observe(NOW_NS + 6 * DAY_NS, {})
    assert "No listed option in GBP has a recent premium" in tracker.refit().message


def test_a_pack_has_the_options_volatility_as_far_as_they_reach():
    flat = chain(2026, 12) | chain(2027, 12) | chain(2026, 12, months_ahead=12)
    convexity, futures = OptionsConvexity(fit_chains(flat, strip())), list(strip())
    reds, greens = (dict.fromkeys(futures[first : first + 4], PRICE) for first in (4, 8))
    # A future's simple rate moves by 1 + accrual × rate times as much as the short rate.
    assert convexity.of_pack(reds, NOW_NS).sigma == pytest.approx(0.01 / 1.009, rel=0.005)
    assert math.isnan(convexity.of_pack(greens, NOW_NS).sigma)


@pytest.mark.parametrize("compounding", ["simple", "compounded", "averaged", "continuous"])
@pytest.mark.parametrize(("t1", "t2"), [(-0.1, 0.15), (0.5, 0.75), (5, 5.25)])
def test_the_sums_of_the_model_smile_agree_with_hull_whites_formulas(compounding, t1, t2):
    terms = 0.04, t1, t2, 0.25, compounding
    summed = SmileModel(0.012, 0.05, shape=((3.0, 1.0),)).adjustment(*terms)
    assert summed == pytest.approx(HullWhite(0.012, 0.05).adjustment(*terms), rel=1e-6)


def simulated_market(a, skew, curvature, vol_of_vol, paths=200_000):
    """Return premiums, and futures' adjustments, from paths of a short rate with a smile.

    Its drift is linear, so a future's rate is linear in it, to a second order that is tiny.
    """
    options = [ListedOption.of_month("SO3", y, m, 96.0, months_ahead=n) for y, m, n in SERIES]
    futures = [RateFuture("SO3", year, 12) for year in (2026, 2027, 2029)]
    stops = {each.years_left(NOW_NS) for each in options}
    stops |= {years for each in futures for years in period_years(each)}
    times = sorted({*np.arange(0, max(stops), 1 / 48).tolist(), *stops})
    random, (rate, integral, log_volatility) = np.random.default_rng(7), np.zeros((3, paths))
    rates, integrals = {}, {}
    for now, step in zip(times[1:], np.diff(times), strict=True):
        shocks = random.standard_normal((2, paths // 2)) * math.sqrt(step)
        own, other = np.hstack([shocks, -shocks])
        local = np.sqrt((1 + skew * rate / 0.01) ** 2 + (curvature * rate / 0.01) ** 2)
        moved = rate * math.exp(-a * step) + 0.01 * local * np.exp(log_volatility) * own
        integral, rate = integral + (rate + moved) / 2 * step, moved
        log_volatility += vol_of_vol * other - vol_of_vol**2 * step / 2
        if now in stops:
            rates[now], integrals[now] = rate, integral
    premiums = {}
    for sample in options:
        (t1, t2), years = period_years(sample.future), sample.years_left(NOW_NS)
        loading = (math.exp(-a * (t1 - years)) - math.exp(-a * (t2 - years))) / a
        growth = np.exp(loading * rates[years])
        prices = PRICE - 100 * scale(sample.future) * (growth / growth.mean() - 1)
        for strike in np.arange(86.0, 106.0, 0.25).tolist():
            option = ListedOption(sample.future, sample.expiry, strike < PRICE, strike)
            if (value := np.maximum(option.sign * (prices - strike), 0).mean()) > 0.0025:
                premiums[option] = Premium(round(value / 0.0025) * 0.0025, PRICE, NOW_NS)
    adjustments_bp = {}
    for future in futures:
        start, end = (integrals[years] for years in period_years(future))
        ratio = np.exp(-start).mean() / np.exp(-end).mean() / np.exp(end - start).mean()
        adjustments_bp[future] = 1e4 * scale(future) * (1 - ratio)
    return premiums, adjustments_bp


def scale(future):
    return 1 / future.accrual_years + 1 - PRICE / 100


@pytest.mark.long
@pytest.mark.parametrize(
    "world",
    [(0.03, 0.0, 0.0, 0.4), (0.05, 0.25, 0.2, 0.0), (0.1, -0.2, 0.15, 0.25)],
    ids=["stochastic volatility", "skew upwards", "skew downwards"],
)
def test_the_smiles_adjustment_agrees_with_a_monte_carlo_where_the_moneys_does_not(world):
    premiums, expected_bp = simulated_market(*world)
    whole, at_the_money = (tracked(kind, premiums).model for kind in ("smile", "hull-white"))
    for future, bp in expected_bp.items():
        assert adjustment_bp(whole, future) == pytest.approx(bp, rel=0.03)
    assert adjustment_bp(at_the_money, future) < 0.93 * bp
