import math
import pickle

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from rates.errors import UsageError
from rates.models.hjm import FunctionHjm
from rates.models.hull_white import TwoFactorHullWhite
from rates.models.registry import MODEL_NAMES, make_model

KINDS = ("simple", "compounded", "averaged", "continuous")
PERIODS = ((-0.1, 0.15), (0.0, 0.25), (0.3, 0.55), (4.0, 4.25), (9.0, 10.0), (25.0, 25.25))


def profile(model, rate=0.04):
    return [model.adjustment(rate, t1, t2, t2 - t1, kind) for t1, t2 in PERIODS for kind in KINDS]


HULL_WHITE = {"sigma": 0.012, "mean_reversion": 0.15}
HO_LEE = {"sigma": 0.012, "mean_reversion": 0}


@pytest.mark.parametrize(
    ("name", "parameters", "limit"),
    [
        ("hull-white-2f", HULL_WHITE | {"volatility_ratio": 0}, HULL_WHITE),
        ("hull-white-2f", HULL_WHITE | {"mean_reversion_2": 0.15}, HULL_WHITE),
        ("hull-white", HULL_WHITE | {"steps": "1:0.012,3"}, HULL_WHITE),
        ("hull-white", HO_LEE | {"mean_reversion": 1e-12}, HO_LEE),
        ("hjm", HULL_WHITE | {"hump": 0}, HULL_WHITE),
        ("hjm", HO_LEE | {"hump": 0}, HO_LEE),
        ("hjm", HO_LEE | {"hump": 0, "shape": "1:1,5:1"}, HO_LEE),
        ("vasicek", HULL_WHITE, HULL_WHITE),
        ("hull-white-sv", HULL_WHITE | {"vol_of_vol": 0}, HULL_WHITE),
        ("hull-white-sv", HULL_WHITE | {"beta": 0, "correlation": 0.5}, HULL_WHITE),
        ("hull-white-sv", HO_LEE | {"vol_of_vol": 0}, HO_LEE),
    ],
)
def test_limits(name, parameters, limit):
    simpler = make_model("hull-white" if limit["mean_reversion"] else "ho-lee", limit)
    assert profile(make_model(name, parameters)) == pytest.approx(profile(simpler), rel=1e-9)


def test_a_tabulated_shape_is_the_function_it_tabulates():
    straight = make_model("hjm", HULL_WHITE | {"hump": 0, "shape": "15:4,30:7"})
    humped = make_model("hjm", HULL_WHITE | {"hump": 0.2})
    assert profile(straight) == pytest.approx(profile(humped), rel=1e-9)


def test_independent_factors_of_a_function_add_their_variances():
    two = FunctionHjm(lambda t, maturity: [np.full_like(t, 0.003), np.full_like(t, 0.004)])
    assert profile(two) == pytest.approx(profile(make_model("ho-lee", {"sigma": 0.005})), rel=1e-9)
    assert two.short_rate_sigma == pytest.approx(0.005)


def test_the_two_factor_variances_are_the_integrals_of_its_volatilities():
    def volatilities(t, maturity):
        first, second = 0.01 * np.exp(0.05 * (t - maturity)), 0.02 * np.exp(0.7 * (t - maturity))
        return [first - 0.6 * second, 0.8 * second]

    sigma = math.hypot(0.01 - 0.6 * 0.02, 0.8 * 0.02)
    closed = TwoFactorHullWhite(sigma, 0.05, 0.7, 2.0, -0.6)

    def variances(model):
        whole = [model.growth_variance(*p, compounded=c) for p in PERIODS for c in (True, False)]
        return whole + [model.fixing_variance(t1 - 0.01, t1, t2) for t1, t2 in PERIODS]

    assert variances(closed) == pytest.approx(variances(FunctionHjm(volatilities)), rel=1e-9, abs=0)


def test_a_function_that_gives_nan_is_refused():
    with pytest.raises(UsageError, match="volatility function"):
        profile(FunctionHjm(lambda t, maturity: t * math.nan))


def test_cir_at_a_small_volatility_is_hull_white():
    parameters = {"sigma": 1e-4, "mean_reversion": 0.15}
    found = profile(make_model("cir", parameters | {"shifted": "true"}))
    assert found == pytest.approx(profile(make_model("hull-white", parameters)), rel=1e-4)


@pytest.mark.parametrize("mean_reversion", [0, 0.15, 3])
def test_black_karasinski_at_a_small_volatility_is_hull_white(mean_reversion):
    parameters = {"sigma": 1e-4, "mean_reversion": mean_reversion}
    found = profile(make_model("black-karasinski", parameters))
    assert found == pytest.approx(profile(make_model("hull-white", parameters)), rel=2e-3, abs=0)


@pytest.mark.parametrize(
    ("name", "rate", "t1", "reason"),
    [
        ("black-karasinski", -0.005, 1, "lognormal.*-0.5000%"),
        ("black-karasinski", 0.0, 1, "price under 100"),
        ("black-karasinski", 0.001, 2, "lognormal volatility of 1000%"),
        ("hull-white-sv", 0.04, 30, "Lower vol_of_vol"),
    ],
)
def test_what_a_model_cannot_price_is_refused_with_the_reason(name, rate, t1, reason):
    with pytest.raises(UsageError, match=reason):
        make_model(name, {}).adjustment(rate, t1, t1 + 0.25, 0.25, "simple")


def test_burghardt_is_the_sum_of_its_quarterly_drifts():
    model = make_model("burghardt", {"sigma": 0.011, "zero_sigma": 0.009, "correlation": 0.97})
    drifts = [0.011 * 0.009 * (5.25 - (quarter + 0.5) / 4) * 0.97 / 4 for quarter in range(20)]
    assert model.adjustment(0.05, 5, 5.25, 0.25, "simple") == pytest.approx(sum(drifts))


@pytest.mark.parametrize("years", [0.25, 5, 30])
def test_the_equilibrium_curves_agree_with_quantlib(years):
    levels = {"mean_reversion": 0.3, "short_rate": 0.03, "long_run_mean": 0.05}
    vasicek = make_model("vasicek", levels | {"sigma": 0.015})
    cir = make_model("cir", levels | {"root_sigma": 0.08}).factor()
    for ours, theirs in (
        (vasicek, ql.Vasicek(0.03, 0.3, 0.05, 0.015)),
        (cir, ql.CoxIngersollRoss(0.03, 0.05, 0.3, 0.08)),
    ):
        expected = theirs.discountBond(0, years, 0.03)
        assert math.exp(ours.log_discount(years)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_sigma_means_the_same_in_every_model(name):
    model = make_model(name, {"sigma": "0.008"})
    assert (model.name, model.short_rate_sigma) == (name, 0.008)
    assert model.dynamics.rate_volatility(0, 1e-6) == pytest.approx(0.008, rel=1e-5)
    assert (model.gaussian is not None) == (name in ("ho-lee", "hull-white", "smile"))
    assert pickle.loads(pickle.dumps(model)) == model
    assert profile(make_model(name, {"sigma": 0})) == pytest.approx([0] * 24, abs=1e-13)


def test_steps_take_hull_white_out_of_the_kernel():
    assert make_model("hull-white", {}).gaussian == (0.01, 0.03)
    assert make_model("hull-white", {"steps": "2:0.02"}).gaussian is None


@pytest.mark.parametrize("name", [name for name in MODEL_NAMES if name != "black-karasinski"])
def test_negative_rates_work_wherever_the_model_allows(name):
    if name == "cir":
        with pytest.raises(UsageError, match=r"futures_rate.*shifted"):
            profile(make_model(name, {}), -0.005)
    model = make_model(name, {"shifted": "true"} if name == "cir" else {})
    assert 5e-4 < model.adjustment(-0.005, 4, 4.25, 0.25, "simple") < 12e-4


@given(
    st.sampled_from(MODEL_NAMES),
    st.floats(0, 0.25),
    st.floats(-0.1, 0.5),
    st.floats(-1, 90),
    st.floats(0, 5),
    st.sampled_from(KINDS),
)
def test_the_answer_is_a_number_or_a_message(name, sigma, rate, t1, length, kind):
    try:
        found = make_model(name, {"sigma": sigma}).adjustment(rate, t1, t1 + length, length, kind)
    except UsageError:
        assert name in ("cir", "black-karasinski", "hull-white-sv")
    else:
        assert 0 <= found < math.inf


@pytest.mark.parametrize(
    ("name", "parameters", "named"),
    [
        *((name, {"sigma": -0.01}, "sigma") for name in MODEL_NAMES),
        ("hull-white", {"sigma": 1.2}, "0.01 is 100 bp"),
        ("hull-white", {"sigma": "nan"}, "sigma"),
        ("hull-white", {"mean_reversion": -1}, "mean_reversion"),
        ("hull-white", {"kappa": 1}, "kappa"),
        ("hull-white", {"steps": "2:0.01,1:0.02"}, "steps"),
        ("hull-white", {"steps": "1:-0.01"}, "steps"),
        ("ho-lee", {"mean_reversion": 0.03}, "mean_reversion"),
        ("hull-white-2f", {"correlation": 1.1}, "correlation"),
        ("hull-white-2f", {"correlation": -1, "volatility_ratio": 1}, "volatility_ratio"),
        ("hjm", {"shape": "1,2"}, "shape"),
        ("cir", {"short_rate": -0.01}, "short_rate"),
        ("cir", {"long_run_mean": 0}, "long_run_mean"),
        ("cir", {"sigma": 0.01, "root_sigma": 0.05}, "root_sigma"),
        ("cir", {"shifted": "maybe"}, "shifted"),
        ("hull-white-sv", {"vol_of_vol": 30}, "0.3 is 30%"),
        ("hull-white-sv", {"beta": 2}, "beta"),
        ("hw", {}, "hull-white"),
    ],
)
def test_a_bad_parameter_is_named(name, parameters, named):
    with pytest.raises(UsageError, match=named):
        make_model(name, parameters)


@pytest.mark.parametrize("name", MODEL_NAMES)
@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((0.05, 2, 1, 0.25, "simple"), "t2"),
        ((0.05, math.nan, 1, 0.25, "simple"), "t1"),
        ((math.nan, 1, 2, 1, "simple"), "futures_rate"),
        ((0.05, 1, 2, 0, "simple"), "accrual_years"),
        ((0.05, 1, 2, 1, "annual"), "compounding"),
    ],
)
def test_a_bad_argument_is_named(name, arguments, named):
    with pytest.raises(UsageError, match=named):
        make_model(name, {}).adjustment(*arguments)


@pytest.mark.parametrize("mean_reversion", [0.0, 0.03, 1.5])
def test_hull_whites_rate_volatility_is_the_integral_of_its_decay(mean_reversion):
    model = make_model("hull-white", {"sigma": 0.008, "mean_reversion": mean_reversion})
    times = np.linspace(2.0, 2.25, 20_001)
    expected = np.trapezoid(0.008 * np.exp(-mean_reversion * times), times) / 0.25
    assert model.rate_volatility(2.0, 2.25) == pytest.approx(expected, rel=1e-9)
