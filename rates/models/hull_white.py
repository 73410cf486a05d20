"""Ho-Lee, and Hull-White with one factor or two."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rates.errors import UsageError
from rates.models.base import (
    DEFAULT_SIGMA,
    GaussianModel,
    decay_integrals,
    require_mean_reversion,
    require_range,
    require_sigma,
)
from rates.models.gaussian import (
    compounded_exponent,
    continuous_adjustment,
    decay_integral,
    squared_decay_integral,
    term_exponent,
)
from rates.models.quadrature import Floats

DEFAULT_MEAN_REVERSION = 0.03


@dataclass(frozen=True)
class HullWhite(GaussianModel):
    """Models the short rate as dr = (θ(t) − a·r) dt + σ(t) dW.

    σ(t) is `sigma` until the first of `steps`, each of which is (years from now, new σ).
    """

    sigma: float = DEFAULT_SIGMA
    mean_reversion: float = DEFAULT_MEAN_REVERSION
    steps: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        require_sigma(self.sigma)
        require_mean_reversion(self.mean_reversion)
        for _, level in self.steps:
            require_sigma(level, "Each volatility in steps")

    @property
    def name(self) -> str:
        return "hull-white"

    @property
    def gaussian(self) -> tuple[float, float] | None:
        return None if self.steps else (self.sigma, self.mean_reversion)

    def bond_volatility(self, times: Floats, maturity: float) -> Floats:
        sigmas = np.full_like(times, self.sigma)
        for start, level in self.steps:
            sigmas[times >= start] = level
        return (sigmas * decay_integrals(self.mean_reversion, maturity - times))[None]

    def rate_volatility(self, t1: float, t2: float) -> float:
        until_start, until_end = (decay_integral(self.mean_reversion, t) for t in (t1, t2))
        return self.sigma * (until_end - until_start) / (t2 - t1)

    def exponent(self, t1: float, t2: float, *, compounded: bool) -> float:
        return self._stepped(compounded_exponent if compounded else term_exponent, t1, t2)

    def continuous(self, t1: float, t2: float) -> float:
        return self._stepped(continuous_adjustment, t1, t2)

    def growth_variance(self, t1: float, t2: float, *, compounded: bool) -> float:
        return self._stepped(_compounded_variance if compounded else _term_variance, t1, t2)

    def bond_covariance(self, expiry: float, maturities: Floats) -> Floats:
        loadings = decay_integrals(self.mean_reversion, maturities - expiry)
        return np.outer(self._stepped(_short_rate_variance, expiry, expiry) * loadings, loadings)

    def _stepped(
        self, formula: Callable[[float, float, float, float], float], t1: float, t2: float
    ) -> float:
        # Each formula integrates σ(s)², so a step adds its change of variance from its date on.
        total, before = formula(self.sigma, self.mean_reversion, t1, t2), self.sigma
        for start, level in self.steps:
            total += (level**2 - before**2) * formula(
                1, self.mean_reversion, t1 - start, t2 - start
            )
            before = level
        return max(total, 0.0)


@dataclass(frozen=True)
class HoLee(HullWhite):
    """Models a short rate with no mean reversion: dr = θ(t) dt + σ dW."""

    mean_reversion: float = 0.0

    def __post_init__(self) -> None:
        if self.mean_reversion != 0:
            raise UsageError(
                f"ho-lee has no mean_reversion, but {self.mean_reversion:g} was given. "
                "Leave it out, or use hull-white."
            )
        super().__post_init__()

    @property
    def name(self) -> str:
        return "ho-lee"


@dataclass(frozen=True)
class TwoFactorHullWhite(GaussianModel):
    """Models r = φ(t) + x₁ + x₂, with dxᵢ = −aᵢ·xᵢ dt + σᵢ dWᵢ and correlated shocks.

    `volatility_ratio` is σ₂/σ₁, and `sigma` is the volatility of r, both factors together.
    """

    sigma: float = DEFAULT_SIGMA
    mean_reversion: float = DEFAULT_MEAN_REVERSION
    mean_reversion_2: float = 0.5
    volatility_ratio: float = 0.5
    correlation: float = -0.7

    def __post_init__(self) -> None:
        require_sigma(self.sigma)
        require_mean_reversion(self.mean_reversion)
        require_mean_reversion(self.mean_reversion_2, "mean_reversion_2")
        require_range("volatility_ratio", self.volatility_ratio, 0, 100)
        require_range("correlation", self.correlation, -1, 1)
        if self._variance_ratio < 1e-6:
            raise UsageError(
                "At a correlation of -1 and a volatility_ratio of 1 the factors cancel, "
                "and the short rate has no sigma. Change one of the two."
            )

    @property
    def name(self) -> str:
        return "hull-white-2f"

    @property
    def _variance_ratio(self) -> float:
        return 1 + self.volatility_ratio * (2 * self.correlation + self.volatility_ratio)

    def bond_volatility(self, times: Floats, maturity: float) -> Floats:
        first_sigma = self.sigma / math.sqrt(self._variance_ratio)
        first = decay_integrals(self.mean_reversion, maturity - times)
        second = self.volatility_ratio * decay_integrals(self.mean_reversion_2, maturity - times)
        apart = math.sqrt(1 - self.correlation**2)
        return first_sigma * np.array([first + self.correlation * second, apart * second])

    def growth_variance(self, t1: float, t2: float, *, compounded: bool) -> float:
        term = self.fixing_variance(t1, t1, t2)
        if not compounded:
            return term
        return term + _variance_over_period(self, round(max(t2 - max(t1, 0.0), 0.0), 12))

    def fixing_variance(self, known: float, t1: float, t2: float) -> float:
        # In closed form, because a fit to caps calls this many thousands of times.
        if known <= 0:
            return 0.0
        a, b = self.mean_reversion, self.mean_reversion_2
        first, second = (math.exp(k * (known - t1)) * decay_integral(k, t2 - t1) for k in (a, b))
        second *= self.volatility_ratio
        total = (
            first**2 * decay_integral(2 * a, known)
            + 2 * self.correlation * first * second * decay_integral(a + b, known)
            + second**2 * decay_integral(2 * b, known)
        )
        return self.sigma**2 / self._variance_ratio * max(total, 0.0)

    def bond_covariance(self, expiry: float, maturities: Floats) -> Floats:
        a, b, ratio = self.mean_reversion, self.mean_reversion_2, self.volatility_ratio
        loadings = np.array([decay_integrals(k, maturities - expiry) for k in (a, b)])
        shared = self.correlation * ratio * decay_integral(a + b, expiry)
        first, second = decay_integral(2 * a, expiry), ratio**2 * decay_integral(2 * b, expiry)
        factors = np.array([[first, shared], [shared, second]])
        covariance: Floats = (
            loadings.T @ (self.sigma**2 / self._variance_ratio * factors) @ loadings
        )
        return covariance


@lru_cache(maxsize=64)
def _variance_over_period(model: TwoFactorHullWhite, years: float) -> float:
    """Return the variance that accrues inside a period, cached by the period's length."""
    return GaussianModel.growth_variance(model, 0.0, years, compounded=True)


def _short_rate_variance(sigma: float, mean_reversion: float, t1: float, t2: float) -> float:
    return sigma**2 * decay_integral(2 * mean_reversion, max(t1, 0.0))


def _term_variance(sigma: float, mean_reversion: float, t1: float, t2: float) -> float:
    over_period = decay_integral(mean_reversion, t2 - t1)
    return (sigma * over_period) ** 2 * decay_integral(2 * mean_reversion, max(t1, 0.0))


def _compounded_variance(sigma: float, mean_reversion: float, t1: float, t2: float) -> float:
    accruing = squared_decay_integral(mean_reversion, max(t2 - max(t1, 0.0), 0.0))
    return _term_variance(sigma, mean_reversion, t1, t2) + sigma**2 * accruing
