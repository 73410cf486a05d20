import csv
import math
from pathlib import Path

import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from rates.models import gaussian
from rates.models.registry import make_model

REFERENCE = Path(__file__).parents[1] / "reference" / "convexity.csv"
REVERSIONS = st.sampled_from([0.0, 1e-12, 1e-8, 1e-4, 0.0019, 0.0021, 0.03, 0.86, 5.0])


def adjustment_bp(price, t1, t2, sigma, mean_reversion, compounding="simple"):
    model = make_model("hull-white", {"sigma": sigma, "mean_reversion": mean_reversion})
    return 1e4 * model.adjustment((100 - price) / 100, t1, t2, t2 - t1, compounding)


@pytest.mark.parametrize("compounding", ["simple", "compounded", "continuous"])
def test_the_reference_values(compounding):
    with REFERENCE.open() as file:
        rows = [[float(cell) for cell in row.values()] for row in csv.DictReader(file)]
    column = 5 + ["simple", "compounded", "continuous"].index(compounding)
    found = [adjustment_bp(*row[:5], compounding) for row in rows]
    assert found == pytest.approx([row[column] for row in rows], abs=1e-6)
    assert len(rows) == 48


@given(st.floats(90, 101), st.floats(0, 15), st.floats(0, 0.03), st.floats(0.001, 2))
def test_the_simple_rate_agrees_with_quantlib(price, t1, sigma, mean_reversion):
    expected = ql.HullWhite.convexityBias(price, t1, t1 + 0.25, sigma, mean_reversion)
    found = adjustment_bp(price, t1, t1 + 0.25, sigma, mean_reversion)
    assert found == pytest.approx(1e4 * expected, abs=1e-7)


@given(REVERSIONS, st.floats(0.01, 30))
def test_the_integrals_are_accurate_on_both_sides_of_their_series(mean_reversion, years):
    def h(u):
        return -math.expm1(-mean_reversion * u) / mean_reversion if mean_reversion else u

    squared = quad(lambda u: h(u) ** 2, 0, years, epsabs=0, epsrel=1e-12)[0]
    assert gaussian.decay_integral(mean_reversion, years) == pytest.approx(h(years), rel=1e-12)
    assert gaussian.squared_decay_integral(mean_reversion, years) == pytest.approx(
        squared, rel=1e-10
    )


def test_zero_mean_reversion_is_the_limit_and_is_not_the_textbook_formula():
    assert adjustment_bp(95, 5, 5.25, 0.01, 0) == pytest.approx(13.9195, abs=5e-5)
    assert adjustment_bp(95, 5, 5.25, 0.01, 1e-8) == pytest.approx(13.9195, abs=5e-5)
    assert adjustment_bp(95, 5, 5.25, 0.01, 0.03) == pytest.approx(11.9564, abs=5e-5)
    assert adjustment_bp(95, 5, 5.25, 0.01, 0, "continuous") == pytest.approx(13.125)


def test_a_period_of_no_length_has_the_instantaneous_adjustment():
    assert adjustment_bp(95, 5, 5, 0.01, 0) == pytest.approx(12.5, rel=1e-6)


def test_inside_its_quarter_only_what_is_left_of_an_sr3_is_random():
    assert gaussian.compounded_exponent(0.01, 0, -0.1, 0.15) == pytest.approx(1e-4 * 0.15**3 / 3)
    assert gaussian.compounded_exponent(0.01, 0, -0.3, -0.05) == 0
    assert gaussian.term_exponent(0.01, 0, -0.1, 0.15) == 0
