"""Each closed form against paths of the model's own equation. Nothing here knows a bond formula.

A futures rate is a plain mean, and a forward is a mean weighted by the discount factor to the
period's end. The term rate needs the bond price at t1, which the paths give too: in a Gaussian
model from the forward curve that is simulated, and in CIR from a finite-difference solution.
"""

import numpy as np
import pytest
from scipy.linalg import solve_banded

from rates.models.hjm import FunctionHjm
from rates.models.registry import make_model

T1, T2, STEP = 3.0, 3.5, 1 / 40
ACCRUAL = T2 - T1
START, END = round(T1 / STEP), round(T2 / STEP)
PATHS = 20_000


def assert_agrees(model, log_term_growth, log_bank_start, log_bank_end):
    """The arguments are, by path: −ln P(t1, t2), and ∫r up to t1 and up to t2."""
    weights = np.exp(-log_bank_end) / np.exp(-log_bank_end).mean()
    term_weights = np.exp(-log_bank_start - log_term_growth)
    term_weights /= term_weights.mean()
    for kind, log_growth, weight in (
        ("simple", log_term_growth, term_weights),
        ("compounded", log_bank_end - log_bank_start, weights),
        ("continuous", log_term_growth, term_weights),
    ):
        growth = np.exp(log_growth)
        forward_growth = (weight * growth).mean()
        forward_terms = weight * (growth - forward_growth)
        if kind == "continuous":
            futures, forward = log_growth.mean() / ACCRUAL, np.log(forward_growth) / ACCRUAL
            terms = log_growth - forward_terms / forward_growth
        else:
            futures, forward = (growth.mean() - 1) / ACCRUAL, (forward_growth - 1) / ACCRUAL
            terms = growth - forward_terms
        error = terms.std() / ACCRUAL / np.sqrt(PATHS)
        exact = model.adjustment(futures, T1, T2, ACCRUAL, kind)
        assert abs(futures - forward - exact) < 3 * error, kind
        assert error < 0.02 * exact


def integrals(rates):
    """∫r up to t1 and up to t2, from short rates with a row for each time."""
    return [np.trapezoid(rates[: last + 1], dx=STEP, axis=0) for last in (START, END)]


def short_rate_paths(reversions, sigmas, correlation=0.0, start=0.04, mean=0.04):
    """r = x₁ + x₂ by the midpoint rule; only x₁ has a level."""
    rng = np.random.default_rng(1)
    half = np.array(reversions)[:, None] * STEP / 2
    means, factors = np.array([[mean], [0.0]]), np.array([[start], [0.0]]) + np.zeros(PATHS)
    mixing = np.array([[1, 0], [correlation, np.sqrt(1 - correlation**2)]])
    rates, expected = [factors.sum(0)], []
    for step in range(END):
        if step == START:
            # A Gaussian −ln P(t1, t2) is the mean of ∫r given t1, less half its variance.
            quiet = factors
            for _ in range(START, END + 1):
                expected.append(quiet.sum(0))
                quiet = means + (quiet - means) * (1 - half) / (1 + half)
        shocks = np.array(sigmas((step + 0.5) * STEP))[:, None] * (
            mixing @ rng.normal(size=(2, PATHS))
        )
        factors = means + ((factors - means) * (1 - half) + shocks * np.sqrt(STEP)) / (1 + half)
        rates.append(factors.sum(0))
    bank_start, bank_end = integrals(np.array(rates))
    drift = np.trapezoid(expected, dx=STEP, axis=0)
    return drift - (bank_end - bank_start - drift).var() / 2, bank_start, bank_end


def test_ho_lee():
    paths = short_rate_paths((0, 0), lambda t: (0.02, 0))
    assert_agrees(make_model("ho-lee", {"sigma": 0.02}), *paths)


def test_hull_white_at_negative_rates():
    paths = short_rate_paths((0.2, 0), lambda t: (0.02, 0), start=-0.01, mean=-0.005)
    assert_agrees(make_model("hull-white", {"sigma": 0.02, "mean_reversion": 0.2}), *paths)


def test_hull_white_with_steps():
    paths = short_rate_paths(
        (0.1, 0), lambda t: (0.01 if t < 1 else 0.03 if t < 3.25 else 0.015, 0)
    )
    parameters = {"sigma": 0.01, "mean_reversion": 0.1, "steps": "1:0.03,3.25:0.015"}
    assert_agrees(make_model("hull-white", parameters), *paths)


def test_two_factors():
    paths = short_rate_paths((0.05, 0.6), lambda t: (0.02, 0.03), correlation=-0.8)
    parameters = {
        "sigma": np.sqrt(0.02**2 + 0.03**2 - 2 * 0.8 * 0.02 * 0.03),
        "mean_reversion": 0.05,
        "mean_reversion_2": 0.6,
        "volatility_ratio": 1.5,
        "correlation": -0.8,
    }
    assert_agrees(make_model("hull-white-2f", parameters), *paths)


def test_vasicek():
    paths = short_rate_paths((0.4, 0), lambda t: (0.02, 0), start=0.02, mean=0.2)
    parameters = {"sigma": 0.02, "mean_reversion": 0.4, "short_rate": 0.02, "long_run_mean": 0.2}
    assert_agrees(make_model("vasicek", parameters), *paths)


def humped(t, maturity):
    return 0.015 * (1 + 0.8 * (maturity - t)) * np.exp(-0.4 * (maturity - t))


def ageing(t, maturity):
    return 0.02 / (1 + t) + 0.004 * np.sin(maturity)


@pytest.mark.parametrize(
    ("model", "volatility"),
    [
        (make_model("hjm", {"sigma": 0.015, "hump": 0.8, "mean_reversion": 0.4}), humped),
        (FunctionHjm(ageing), ageing),
    ],
)
def test_hjm(model, volatility):
    """The whole forward curve moves, with the drift that leaves no arbitrage."""
    times = (np.arange(END) + 0.5) * STEP
    # A forward takes the shocks of every step before its own, and half of its own step's.
    alive = np.triu(np.ones((END, END))) - np.eye(END) / 2
    sigmas = volatility(times[:, None], times[None]) * alive
    drifts = sigmas * (sigmas.cumsum(1) - sigmas / 2) * STEP
    shocks = np.random.default_rng(2).normal(size=(PATHS, END)) * np.sqrt(STEP)

    def forwards(steps):
        return 0.04 + drifts[:steps].sum(0) * STEP + shocks[:, :steps] @ sigmas[:steps]

    bank = forwards(END).cumsum(1) * STEP
    assert_agrees(model, forwards(START)[:, START:].sum(1) * STEP, bank[:, START - 1], bank[:, -1])


@pytest.mark.parametrize(
    ("reversion", "shift"), [(0.3, 0.0), (0.05, 0.0), (0.3, -0.07)], ids=["fast", "slow", "shifted"]
)
def test_cir(reversion, shift):
    start, mean, root_sigma = 0.05, 0.06, 0.09
    rng, paths = np.random.default_rng(3), [np.full(PATHS, start)]
    for _ in range(END):
        drift = reversion * (mean - paths[-1]) * STEP
        shock = root_sigma * np.sqrt(np.maximum(paths[-1], 0) * STEP) * rng.normal(size=PATHS)
        paths.append(paths[-1] + (drift + shock) / (1 + reversion * STEP / 2))

    # The bond's equation by implicit differences: P_τ = κ(θ − x)P_x + ½η²x·P_xx − x·P.
    levels, width, step = np.linspace(0, 0.8, 401), 0.002, ACCRUAL / 2000
    pull, spread = reversion * (mean - levels) / width, root_sigma**2 * levels / width**2
    up, down = (spread + pull) / 2, (spread - pull) / 2
    up[0], down[0], up[-1], down[-1] = pull[0], 0, 0, -pull[-1]
    bands = np.array([np.roll(-up, 1), 1 / step + up + down + levels, np.roll(-down, -1)]) * step
    bond = np.ones_like(levels)
    for _ in range(2000):
        bond = solve_banded((1, 1), bands, bond, check_finite=False)

    parameters = {"root_sigma": root_sigma, "mean_reversion": reversion, "shifted": bool(shift)}
    model = make_model("cir", parameters | {"short_rate": start, "long_run_mean": mean})
    log_term_growth = np.interp(paths[START], levels, -np.log(bond)) + shift * ACCRUAL
    assert_agrees(model, log_term_growth, *integrals(np.array(paths) + shift))
