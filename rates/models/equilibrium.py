"""Vasicek and Cox-Ingersoll-Ross: short rates that revert to a constant level.

Parameters are risk-neutral. Each model has a curve of its own, and its adjustment is its own
futures rate less its own forward. Where no level is given, the quoted futures rate supplies it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rates.errors import UsageError
from rates.models.base import (
    DEFAULT_SIGMA,
    GaussianModel,
    Model,
    require_mean_reversion,
    require_range,
    require_sigma,
)
from rates.models.gaussian import decay_integral, simple_adjustment, squared_decay_integral
from rates.models.hull_white import HullWhite
from rates.models.interface import Compounding
from rates.models.quadrature import rule

DEFAULT_MEAN_REVERSION = 0.1
DEFAULT_LEVEL = 0.03  # Of the square-root factor, where the quotes do not supply it.


def _levels(short_rate: float | None, mean: float | None, default: float) -> tuple[float, float]:
    """Return today's rate and the long-run mean. If only one is given, the two are equal."""
    start = next(level for level in (short_rate, mean, default) if level is not None)
    return start, start if mean is None else mean


@dataclass(frozen=True)
class Vasicek(Model):
    """Models a normal short rate that reverts to a level: dr = κ(θ − r) dt + σ dW."""

    sigma: float = DEFAULT_SIGMA
    mean_reversion: float = DEFAULT_MEAN_REVERSION
    long_run_mean: float | None = None
    short_rate: float | None = None

    def __post_init__(self) -> None:
        require_sigma(self.sigma)
        require_mean_reversion(self.mean_reversion)
        require_range("long_run_mean", self.long_run_mean or 0, -0.5, 0.5, " 0.04 is 4%.")
        require_range("short_rate", self.short_rate or 0, -0.5, 0.5, " 0.04 is 4%.")

    @property
    def name(self) -> str:
        return "vasicek"

    @property
    def dynamics(self) -> GaussianModel:
        return HullWhite(self.sigma, self.mean_reversion)

    def log_discount(self, years: float) -> float:
        start, mean = _levels(self.short_rate, self.long_run_mean, DEFAULT_LEVEL)
        expected = mean * years + (start - mean) * decay_integral(self.mean_reversion, years)
        return self.sigma**2 * squared_decay_integral(self.mean_reversion, years) / 2 - expected

    def _adjustment(
        self, futures_rate: float, t1: float, t2: float, accrual: float, compounding: Compounding
    ) -> float:
        has_levels = self.short_rate is not None or self.long_run_mean is not None
        if compounding in ("continuous", "averaged") or not has_levels:
            return self.dynamics.adjustment(futures_rate, t1, t2, accrual, compounding)
        log_growth = self.log_discount(max(t1, 0.0)) - self.log_discount(t2)
        exponent = self.dynamics.exponent(t1, t2, compounded=compounding == "compounded")
        return _own_adjustment(log_growth, exponent, accrual)


class SquareRootFactor(NamedTuple):
    """Models a factor that begins at `start` and follows dx = κ(θ − x) dt + η√x dW."""

    start: float
    mean: float
    mean_reversion: float
    root_sigma: float

    def log_discount(self, years: float) -> float:
        constant, slope = self.integral_transform(-1, years)
        return constant + slope * self.start

    def expected(self, years: float) -> float:
        return self.mean + (self.start - self.mean) * math.exp(-self.mean_reversion * years)

    def expected_integral(self, start: float, end: float) -> float:
        decayed = decay_integral(self.mean_reversion, end - start)
        return self.mean * (end - start) + (self.expected(start) - self.mean) * decayed

    def integral_transform(self, sign: int, years: float) -> tuple[float, float]:
        """Return (α, β) in E[exp(sign·∫₀^years x)] = exp(α + β·x₀).

        α = κθ∫β is integrated, because its closed form divides by η² and fails as η goes to zero.
        """
        times, weights = rule(0.0, years)
        times = np.append(times, years)
        gamma_squared = self.mean_reversion**2 - 2 * sign * self.root_sigma**2
        gamma = math.sqrt(abs(gamma_squared))
        if gamma < 1e-9:
            halves = times / 2
        elif gamma_squared > 0:
            halves = np.tanh(gamma * times / 2) / gamma
        elif gamma * years < math.pi:
            halves = np.tan(gamma * times / 2) / gamma
        else:
            raise _explosion()
        slopes = 2 * sign * halves / (1 + self.mean_reversion * halves)
        return self.mean_reversion * self.mean * float(slopes[:-1] @ weights), float(slopes[-1])

    def log_moment(self, slope: float, years: float) -> float:
        """Return ln E[exp(slope·x(years))], from the non-central chi-square distribution."""
        decayed = decay_integral(self.mean_reversion, years)
        pull = slope * self.root_sigma**2 * decayed / 2
        if pull >= 1:
            raise _explosion()
        from_mean = self.mean_reversion * self.mean * decayed
        from_start = self.start * math.exp(-self.mean_reversion * years)
        return slope * (
            from_start / (1 - pull) + from_mean * (-math.log1p(-pull) / pull if pull else 1.0)
        )


@dataclass(frozen=True)
class CoxIngersollRoss(Model):
    """Models the short rate as dr = κ(θ − r) dt + η√r dW.

    η is `root_sigma`, or else sigma/√r at today's rate. `shifted` adds the function of time that
    fits the market's curve (CIR++). The two levels then belong to the square-root factor alone, and
    rates may be negative.
    """

    sigma: float = DEFAULT_SIGMA
    mean_reversion: float = DEFAULT_MEAN_REVERSION
    long_run_mean: float | None = None
    short_rate: float | None = None
    root_sigma: float | None = None
    shifted: bool = False

    def __post_init__(self) -> None:
        require_sigma(self.sigma)
        require_mean_reversion(self.mean_reversion)
        require_range("root_sigma", self.root_sigma or 0, 0, 1)
        for name, level in ("short_rate", self.short_rate), ("long_run_mean", self.long_run_mean):
            if level is not None:
                require_range(
                    name, level, 1e-6, 0.5, " cir has no negative levels, and 0.04 is 4%."
                )

    @property
    def name(self) -> str:
        return "cir"

    @property
    def dynamics(self) -> GaussianModel:
        factor = self.factor()
        sigma = self.sigma if self.root_sigma is None else self.root_sigma * factor.start**0.5
        return HullWhite(sigma, self.mean_reversion)

    def factor(self, default_level: float = DEFAULT_LEVEL) -> SquareRootFactor:
        start, mean = _levels(self.short_rate, self.long_run_mean, default_level)
        root_sigma = self.sigma / math.sqrt(start) if self.root_sigma is None else self.root_sigma
        return SquareRootFactor(start, mean, self.mean_reversion, root_sigma)

    def _adjustment(
        self, futures_rate: float, t1: float, t2: float, accrual: float, compounding: Compounding
    ) -> float:
        if self.shifted:
            factor = self.factor()
        elif futures_rate <= 0:
            raise UsageError(
                f"cir needs a positive futures_rate (a price under 100), not {futures_rate:.4%}. "
                "Set the parameter shifted=true, or use a Gaussian model."
            )
        elif compounding == "continuous":
            factor = self.factor(futures_rate)
        else:
            factor = self.factor(math.log1p(accrual * futures_rate) / (t2 - t1))
        start = max(t1, 0.0)
        log_growth = factor.log_discount(start) - factor.log_discount(t2)
        if compounding == "averaged":
            return max(factor.expected_integral(start, t2) - log_growth, 0.0) / accrual
        if compounding == "compounded":
            constant, slope = factor.integral_transform(1, t2 - start)
        else:
            constant, slope = (-part for part in factor.integral_transform(-1, t2 - start))
        if compounding == "continuous":
            return max(constant + slope * factor.expected(t1) - log_growth, 0.0) / (t2 - t1)
        exponent = max(constant + factor.log_moment(slope, start) - log_growth, 0.0)
        if self.shifted:
            return simple_adjustment(futures_rate, accrual, exponent)
        return _own_adjustment(log_growth, exponent, accrual)


def _own_adjustment(log_growth: float, exponent: float, accrual_years: float) -> float:
    if log_growth + exponent > 100:
        raise _explosion()
    return math.exp(log_growth) * math.expm1(exponent) / accrual_years


def _explosion() -> UsageError:
    return UsageError(
        "The model's futures rate has no bound: sigma is too large for this level of rates and "
        "maturity. Lower sigma, or with cir set the parameter shifted=true."
    )
