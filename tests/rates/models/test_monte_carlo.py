"""Each closed form against paths of the model's own equation. Nothing here knows a bond formula.

A futures rate is a plain mean, and a forward is a mean weighted by the discount factor to the
period's end. The term rate needs the bond price at t1, which the paths give too: in a Gaussian
model from the forward curve that is simulated, and in CIR from a finite-difference solution.
Black-Karasinski's comes from further paths.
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
ELAPSED = 0.25  # Of a period that has begun and ends at T2. So long a one shows above the noise.


def assert_close(found, terms, exact, label):
    error = terms.std() / np.sqrt(len(terms))
    assert abs(found - exact) < 3 * error, label
    assert error < 0.025 * exact, label


def assert_agrees(model, log_term_growth, log_bank_start, log_bank_end):
    """The arguments are, by path: −ln P(t1, t2), and ∫r up to t1 and up to t2."""
    weights = np.exp(-log_bank_end) / np.exp(-log_bank_end).mean()
    term_weights = np.exp(-log_bank_start - log_term_growth)
    term_weights /= term_weights.mean()
    for kind, log_growth, weight in (
        ("simple", log_term_growth, term_weights),
        ("compounded", log_bank_end - log_bank_start, weights),
        ("averaged", log_bank_end - log_bank_start, weights),
        ("continuous", log_term_growth, term_weights),
    ):
        growth = np.exp(log_growth)
        forward_growth = (weight * growth).mean()
        forward_terms = weight * (growth - forward_growth)
        if kind in ("continuous", "averaged"):
            futures, forward = log_growth.mean() / ACCRUAL, np.log(forward_growth) / ACCRUAL
            terms = log_growth - forward_terms / forward_growth
        else:
            futures, forward = (growth.mean() - 1) / ACCRUAL, (forward_growth - 1) / ACCRUAL
            terms = growth - forward_terms
        exact = model.adjustment(futures, T1, T2, ACCRUAL, kind)
        assert_close(futures - forward, terms / ACCRUAL, exact, kind)

    # Inside the period. The days that are fixed had the mean rate of those to come.
    length, discounts = ELAPSED + T2, np.exp(-log_bank_end)
    fixed, price = log_bank_end.mean() * ELAPSED / T2, discounts.mean()
    futures = (fixed + log_bank_end.mean()) / length
    exact = model.adjustment(futures, -ELAPSED, T2, length, "averaged")
    terms = (log_bank_end + discounts / price) / length
    assert_close(futures - (fixed - np.log(price)) / length, terms, exact, "averaged, inside")
    futures = (np.exp(fixed + log_bank_end).mean() - 1) / length
    exact = model.adjustment(futures, -ELAPSED, T2, length, "compounded")
    terms = np.exp(fixed) * (1 / discounts + discounts / price**2) / length
    assert_close(futures - (np.exp(fixed) / price - 1) / length, terms, exact, "compounded, inside")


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


def stochastic_volatility_paths(sigma, reversion, alpha, beta, correlation, paths):
    """Returns x and its volatility, with a row for each time."""
    rng, half = np.random.default_rng(4), reversion * STEP / 2
    factors, v = [np.zeros(paths)], [np.ones(paths)]
    for _ in range(END):
        own, other = rng.normal(size=(2, paths)) * np.sqrt(STEP)
        shock = sigma * v[-1] ** beta * own
        factors.append((factors[-1] * (1 - half) + shock) / (1 + half))
        mixed = correlation * own + np.sqrt(1 - correlation**2) * other
        v.append(v[-1] * np.exp(alpha * mixed - alpha**2 * STEP / 2))
    return np.array(factors), sigma * np.array(v) ** beta


@pytest.mark.parametrize(("alpha", "beta", "correlation"), [(0.4, 1.0, -0.7), (0.8, 0.4, 0.8)])
@pytest.mark.long
def test_stochastic_volatility(alpha, beta, correlation):
    sigma, reversion = 0.03, 0.1
    factors, sigmas = stochastic_volatility_paths(
        sigma, reversion, alpha, beta, correlation, 50_000
    )
    bank_start, bank_end = integrals(factors + 0.04)
    # Over so short a period, −ln P is the mean of ∫r less half its variance, both given t1.
    drift = 0.04 * ACCRUAL + factors[START] * -np.expm1(-reversion * ACCRUAL) / reversion
    variances = ((bank_end - bank_start - drift) / sigmas[START]).var() * sigmas[START] ** 2
    parameters = {"sigma": sigma, "mean_reversion": reversion, "correlation": correlation}
    model = make_model("hull-white-sv", parameters | {"vol_of_vol": alpha, "beta": beta})
    assert_agrees(model, drift - variances / 2, bank_start, bank_end)

    # A calibration takes at-the-money options to be worth what they are in `dynamics`.
    variance = model.dynamics.growth_variance(T1, T2, compounded=False)
    payoffs = np.abs(drift - drift.mean())
    assert payoffs.mean() == pytest.approx(np.sqrt(2 * variance / np.pi), rel=0.015)


@pytest.mark.parametrize(("level", "log_sigma", "reversion"), [(0.05, 0.2, 0.03), (0.03, 0.5, 0.4)])
def test_black_karasinski(level, log_sigma, reversion):
    rng, decay = np.random.default_rng(5), np.exp(-reversion * STEP)
    variances = log_sigma**2 * (1 - decay ** (2 * np.arange(END + 1))) / (2 * reversion)

    def rates(factors, steps):
        paths = [factors]
        for _ in steps[1:]:
            shocks = rng.normal(size=len(factors) // 2) * np.sqrt(variances[1])
            paths.append(paths[-1] * decay + np.append(shocks, -shocks))
        return level * np.exp(np.array(paths) - variances[steps, None] / 2), np.array(paths)

    paths, factors = rates(np.zeros(3 * PATHS), np.arange(END + 1))
    # The bond's price at t1, from paths that start there at each of several rates.
    starts = np.linspace(factors[START].min(), factors[START].max(), 12)
    onward = [rates(np.full(8000, each), np.arange(START, END + 1))[0] for each in starts]
    yields = [-np.log(np.exp(-np.trapezoid(each, dx=STEP, axis=0)).mean()) for each in onward]
    log_term_growth = np.exp(np.interp(factors[START], starts, np.log(yields)))
    parameters = {"sigma": log_sigma * level, "mean_reversion": reversion}
    assert_agrees(make_model("black-karasinski", parameters), log_term_growth, *integrals(paths))
