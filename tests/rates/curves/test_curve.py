import math
import pickle
from datetime import timedelta

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from rates.curves import Curve, CurveName, Svensson, build_curve
from rates.dates.value_dates import Period
from rates.errors import DataError, UsageError
from tests.rates.quoted_markets import LIBOR, TODAY, real_quotes

LATER = Period(TODAY + timedelta(700), TODAY + timedelta(791))


@pytest.fixture(params=["log-linear", "smooth"])
def curve(request):
    return build_curve(CurveName.USD_TERM, TODAY, LIBOR, interpolation=request.param).curve


def test_a_shift_moves_every_zero_rate_alike(curve):
    for day in TODAY, TODAY + timedelta(5), LATER.end, curve.last_date:
        moved = curve.shifted(-0.03).zero_rate(day) - curve.zero_rate(day)
        assert moved == pytest.approx(-0.03, abs=1e-12)


def test_a_rolled_curve_keeps_its_forwards(curve):
    day = TODAY + timedelta(200)
    rolled = curve.rolled(day)
    assert rolled.discount(day) == pytest.approx(1, abs=1e-15)
    assert rolled.forward(LATER) == pytest.approx(curve.forward(LATER), abs=1e-14)
    assert rolled.shifted(0.01).discount(day) == pytest.approx(1, abs=1e-15)
    with pytest.raises(DataError, match=str(day)):
        rolled.discount(TODAY)


@pytest.mark.parametrize("interpolation", ["log-linear", "smooth"])
def test_a_curve_goes_beyond_its_last_date_only_on_request(interpolation):
    factors = {
        TODAY + timedelta(365 * n): math.exp(-z) for n, z in ((1, 0.02), (2, 0.05), (3, 0.09))
    }
    beyond = TODAY + timedelta(365 * 5)
    with pytest.raises(DataError, match=f"ends on {max(factors)}, but {beyond}"):
        Curve.from_discounts(TODAY, factors, interpolation).discount(beyond)
    extended = Curve.from_discounts(TODAY, factors, interpolation, extrapolate=True)
    assert extended.discount(beyond) == pytest.approx(math.exp(-0.09 - 2 * 0.04))


def test_a_flat_curve_may_be_negative():
    assert Curve.flat(TODAY, -0.005).zero_rate(TODAY + timedelta(9000)) == pytest.approx(-0.005)


def test_bad_discounts_are_refused():
    for factors in {}, {TODAY: 1.0}, {LATER.end: -1.0}, {LATER.end: math.nan}:
        with pytest.raises(UsageError, match="discounts"):
            Curve.from_discounts(TODAY, factors)


def test_svensson_recovers_the_curve_that_made_the_yields():
    years = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])
    first, second = years / 1.5, years / 9
    slope, far = (1 - np.exp(-first)) / first, (1 - np.exp(-second)) / second
    rates = 0.03 - 0.035 * slope + 0.02 * (slope - np.exp(-first)) + 0.04 * (far - np.exp(-second))
    fit = Svensson.fit(years, rates)
    assert fit.betas == pytest.approx((0.03, -0.035, 0.02, 0.04), abs=1e-6)
    assert fit.decay_years == pytest.approx((1.5, 9), rel=1e-4)
    assert fit.zero_rates([0])[0] == pytest.approx(-0.005, abs=1e-6)


def test_svensson_needs_six_yields():
    for years, rates in ([1, 2, 3], [0.01] * 3), (range(6), [math.nan] * 6), (range(6), [0.01]):
        with pytest.raises(DataError, match="6 maturities"):
            Svensson.fit(years, rates)


def test_svensson_on_a_real_treasury_curve(shared):
    time, quoted = real_quotes(shared, "treasury_par_2006_2025.csv.gz").popitem()
    exact = build_curve(CurveName.TREASURY, time.date(), quoted).curve
    fit = Svensson.fit_curve(exact)
    days = [exact.as_of + timedelta(int(n)) for n in exact.grid.nodes[1:] - exact.grid.nodes[0]]
    misses = [fit.curve_like(exact).zero_rate(day) - exact.zero_rate(day) for day in days]
    assert 1e4 * np.sqrt(np.mean(np.square(misses))) == pytest.approx(fit.error_bp, abs=1e-3)
    assert fit.error_bp < 5


@pytest.mark.parametrize("interpolation", ["log-linear", "smooth"])
def test_one_day_and_many_days_are_interpolated_as_scipy_does(interpolation):
    nodes, logs = [0, 30, 95, 365, 1100, 3650], [0, -0.002, -0.009, -0.03, -0.12, -0.35]
    factors = {TODAY + timedelta(n): math.exp(z) for n, z in zip(nodes[1:], logs[1:], strict=True)}
    curve = Curve.from_discounts(TODAY, factors, interpolation, extrapolate=True)
    inside, beyond = np.array([*nodes, *range(1, 3650, 97)]), np.array([3651, 9000])
    if interpolation == "smooth":
        expected = CubicSpline(nodes, logs, bc_type="natural")(inside)
    else:
        expected = np.interp(inside, nodes, logs)
    expected = np.exp([*expected, *(-0.35 - 0.23 * (beyond - 3650) / 2550)])
    days = [*inside.tolist(), *beyond.tolist()]
    assert curve.discounts(np.array(days) + TODAY.toordinal()) == pytest.approx(expected, abs=1e-14)
    assert [curve.discount(TODAY + timedelta(n)) for n in days] == pytest.approx(
        expected, abs=1e-14
    )


def test_a_curve_that_has_been_used_can_be_pickled(curve):
    forward = curve.forward(LATER)
    assert pickle.loads(pickle.dumps(curve)).forward(LATER) == forward
