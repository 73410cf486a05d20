"""Black-Karasinski: the logarithm of the short rate reverts to a level (Kvasničková, 2.55).

Given the rate at the period's start, what came before and what comes after are independent. So
an adjustment is one integral over that rate, with each side's ∫r taken as a gamma variable that
has the exact conditional mean and variance.
"""

import math
from dataclasses import dataclass

import numpy as np

from rates.errors import UsageError
from rates.models.base import (
    DEFAULT_SIGMA,
    GaussianModel,
    Model,
    decay_integrals,
    excess_adjustment,
    require_mean_reversion,
    require_sigma,
)
from rates.models.gaussian import decay_integral
from rates.models.hull_white import DEFAULT_MEAN_REVERSION, HullWhite
from rates.models.interface import ACCRUING, Compounding
from rates.models.quadrature import Floats, triangle_rule

# Without a ceiling the futures rate is infinite (Sandmann and Sondermann). A tree has one too.
_CEILING = 1.0
_LARGEST_CEILING_SHARE = 0.1  # Of the expected rate, what may come from paths above the ceiling.
_LEVEL_ITERATIONS = 2  # Each iteration leaves under that share of the previous error.

_SCORES = np.arange(-6.0, 8.1, 0.4)  # Of ln r at the period's start. A lognormal leans upwards.
_CHANCES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


@dataclass(frozen=True)
class BlackKarasinski(Model):
    """Models a lognormal short rate: d ln r = (θ(t) − a·ln r) dt + (σ/r₀) dW.

    θ holds the expected short rate flat at r₀, the level that gives the contract its futures rate.
    """

    sigma: float = DEFAULT_SIGMA
    mean_reversion: float = DEFAULT_MEAN_REVERSION

    def __post_init__(self) -> None:
        require_sigma(self.sigma)
        require_mean_reversion(self.mean_reversion)

    @property
    def name(self) -> str:
        return "black-karasinski"

    @property
    def dynamics(self) -> GaussianModel:
        return HullWhite(self.sigma, self.mean_reversion)

    def _adjustment(
        self, futures_rate: float, t1: float, t2: float, accrual: float, compounding: Compounding
    ) -> float:
        if not 0 < futures_rate < _CEILING / 2:
            raise UsageError(
                f"black-karasinski's rates are lognormal, and lie between 0 and {_CEILING / 2:.0%} "
                f"(a price under 100), so it cannot have a futures rate of {futures_rate:.4%}. "
                "Use a Gaussian model such as hull-white."
            )
        if compounding == "continuous":
            rate = futures_rate
        elif compounding == "averaged":
            rate = futures_rate * accrual / (t2 - t1)
        else:
            rate = math.log1p(accrual * futures_rate) / (t2 - t1)
        log_sigma, start = self.sigma / rate, max(t1, 0.0)
        self._require_bounded(rate, log_sigma, t2 if compounding in ACCRUING else t1)
        if log_sigma < 1e-9:
            return 0.0

        means, dispersions = self._integral(log_sigma, start, start, t2)
        level, years = rate, t2 - start
        for left in range(_LEVEL_ITERATIONS, -1, -1):
            capped = np.minimum(level * means, _CEILING * years)
            yields = _log_growth(capped, dispersions)
            if compounding in ("continuous", "averaged"):
                futures = float(_CHANCES @ (capped if compounding == "averaged" else yields))
            else:
                growths = 2 * capped - yields if compounding == "compounded" else yields
                futures = math.log1p(_CHANCES @ np.expm1(growths))
            if left:
                level *= rate * years / futures

        prices = _CHANCES
        if start:
            means, dispersions = self._integral(log_sigma, start, 0.0, start)
            prices = prices * np.exp(-_log_growth(level * means, dispersions))
        forward = -math.log1p(prices @ np.expm1(-yields) / prices.sum())
        excess = max(futures - forward, 0.0)
        return excess_adjustment(excess, futures_rate, t2 - t1, accrual, compounding)

    def _integral(
        self, log_sigma: float, known: float, start: float, end: float
    ) -> tuple[Floats, Floats]:
        """Return the mean of ∫r/r₀, and the integral's variance over its squared mean.

        Both have an item for each normal score that the rate may have at the time `known`.
        """
        a = self.mean_reversion
        *shares, weights = triangle_rule(6 + math.ceil(2 * math.sqrt(a * (end - start))))
        times = start + (end - start) * np.array(shares)
        variances = log_sigma**2 * decay_integrals(2 * a, times)
        at_known = log_sigma**2 * decay_integral(2 * a, known)
        loadings = np.minimum(variances, at_known) * np.exp(-a * np.abs(times - known))
        loadings /= math.sqrt(at_known) or 1.0
        covariances = variances[0] * np.exp(a * (times[0] - times[1])) - loadings[0] * loadings[1]
        earlier, later = np.exp(np.multiply.outer(loadings, _SCORES) - loadings[..., None] ** 2 / 2)
        means = weights @ (earlier + later) / 2
        # Beyond this the gamma variable is all but certain to be nothing.
        spreads = weights * np.expm1(np.minimum(covariances, 200.0))
        return means * (end - start), spreads @ (earlier * later) / means**2

    def _require_bounded(self, rate: float, log_sigma: float, years: float) -> None:
        variance = log_sigma * log_sigma * decay_integral(2 * self.mean_reversion, years)
        room = math.log(_CEILING / rate) - variance / 2
        if variance and not math.erfc(room / math.sqrt(2 * variance)) < 2 * _LARGEST_CEILING_SHARE:
            raise UsageError(
                f"black-karasinski cannot have a rate as low as {rate:.3%} with a sigma of "
                f"{self.sigma:.4g} for {years:.1f} years: that is a lognormal volatility of "
                f"{log_sigma:.0%}, at which rates above {_CEILING:.0%} decide the price. "
                "Lower sigma, or use a Gaussian model such as hull-white."
            )


def _log_growth(means: Floats, dispersions: Floats) -> Floats:
    """Return −ln E[e^(−Y)] for gamma variables Y, whose variances are dispersions × means²."""
    scales = np.maximum(means * dispersions, 1e-30)
    growths: Floats = means * np.log1p(scales) / scales
    return growths
