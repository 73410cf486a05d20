"""The quanto and 6E adjustments, against paths that know neither formula."""

import numpy as np
import pytest

from rates.errors import UsageError
from rates.pricing.fx_futures import fx_futures_log_adjustment
from rates.pricing.options import BlackVolatility, NormalVolatility
from rates.pricing.quanto import quanto_adjustment

PATHS = 40_000


def assert_reweighting_adds(expected, values, weights):
    terms = (weights / weights.mean() - 1) * (values - values.mean())
    error = terms.std() / np.sqrt(PATHS)
    assert abs(terms.mean() - expected) < 3 * error < 0.1 * abs(expected)


@pytest.mark.parametrize("volatility", [NormalVolatility(0.01), BlackVolatility(0.2, 0.03)])
def test_euribor_paid_in_dollars(volatility):
    """In the euro's forward measure the rate is a martingale, and a dollar is worth 1/X euros."""
    rate, fx = np.random.default_rng(5).multivariate_normal([0, 0], [[4, 2.4], [2.4, 4]], PATHS).T
    if isinstance(volatility, NormalVolatility):
        euribor = -0.004 + 0.01 * rate
    else:
        euribor = 0.026 * np.exp(0.2 * rate - 0.2**2 * 4 / 2) - 0.03
    expected = quanto_adjustment(-0.004, 4, volatility, 0.1, 0.6)
    assert_reweighting_adds(expected, euribor, np.exp(-0.1 * fx))


def test_a_lognormal_quanto_refuses_a_negative_rate():
    with pytest.raises(UsageError, match="shift"):
        quanto_adjustment(-0.004, 4, BlackVolatility(0.2), 0.1, 0.6)


@pytest.mark.parametrize(("reversion", "with_fx"), [(0.0, 0.0), (0.2, -0.5)])
def test_a_currency_future_against_its_forward(reversion, with_fx):
    """The future is the mean of spot, and the forward its mean weighted by the dollar discount."""
    rng, step = np.random.default_rng(6), 0.1
    mixing = np.linalg.cholesky([[1, 0.4, with_fx], [0.4, 1, 0.1], [with_fx, 0.1, 1]])
    rates, bank, log_spot = np.zeros((2, PATHS)), np.zeros(PATHS), np.zeros(PATHS)
    for _ in range(50):
        shocks = np.array([[0.015], [0.01], [0.1]]) * (mixing @ rng.normal(size=(3, PATHS)))
        half = reversion * step / 2
        moved = (rates * (1 - half) + shocks[:2] * np.sqrt(step)) / (1 + half)
        dollar, euro = (rates + moved) / 2 * step
        rates, bank = moved, bank + dollar
        log_spot += dollar - euro + shocks[2] * np.sqrt(step)
    spot = np.exp(log_spot) / np.exp(log_spot).mean()
    adjustment = fx_futures_log_adjustment(5, 0.015, 0.01, reversion, 0.1, 0.4, with_fx)
    assert_reweighting_adds(np.expm1(-adjustment), spot, np.exp(-bank))
