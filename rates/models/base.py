"""What the models share: checks on their inputs, and the Gaussian family's formulas."""

import math
from abc import ABC, abstractmethod
from typing import get_args

import numpy as np

from rates.errors import UsageError
from rates.models.gaussian import simple_adjustment
from rates.models.interface import ACCRUING, Compounding
from rates.models.quadrature import Floats, rule

DEFAULT_SIGMA = 0.01
MAX_SIGMA = 0.25  # Beyond any market: such a number was meant as percent or basis points.
MAX_MEAN_REVERSION = 10.0
MAX_YEARS = 100.0

_COMPOUNDINGS = get_args(Compounding)
_INSTANT_YEARS = 1e-7


def require_range(name: str, value: float, low: float, high: float, hint: str = "") -> None:
    if not low <= value <= high:
        raise UsageError(f"{name} must be between {low:g} and {high:g}, not {value:g}.{hint}")


def require_sigma(value: float, name: str = "sigma") -> None:
    require_range(name, value, 0, MAX_SIGMA, " It is a normal volatility: 0.01 is 100 bp a year.")


def require_mean_reversion(value: float, name: str = "mean_reversion") -> None:
    require_range(name, value, 0, MAX_MEAN_REVERSION)


class Model(ABC):
    """Is the base of each `ConvexityModel` that can be calibrated.

    Subclasses are frozen dataclasses.
    """

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    def gaussian(self) -> tuple[float, float] | None:
        return None

    @property
    @abstractmethod
    def dynamics(self) -> "GaussianModel":
        """Return, for calibration, the Gaussian model whose rates move as this model's do."""

    @property
    def short_rate_sigma(self) -> float:
        """Return today's normal volatility of the short rate."""
        sigma: float | None = getattr(self.dynamics, "sigma", None)
        return self.dynamics.rate_volatility(0.0, _INSTANT_YEARS) if sigma is None else sigma

    def adjustment(
        self,
        futures_rate: float,
        t1: float,
        t2: float,
        accrual_years: float,
        compounding: Compounding,
    ) -> float:
        if compounding not in _COMPOUNDINGS:
            raise UsageError(
                "compounding must be simple, compounded, averaged or continuous, "
                f"not {compounding!r}."
            )
        require_range("t1", t1, -MAX_YEARS, MAX_YEARS)
        require_range("t2", t2, -MAX_YEARS, MAX_YEARS)
        if t2 < t1:
            raise UsageError(f"t2 ({t2:g}) is before t1 ({t1:g}). t2 is the end of the period.")
        if t2 - t1 < _INSTANT_YEARS:
            t2, accrual_years = t1 + _INSTANT_YEARS, _INSTANT_YEARS
        if not 0 < accrual_years < math.inf:
            raise UsageError(f"accrual_years must be positive, not {accrual_years:g}.")
        if not 0 < 1 + accrual_years * futures_rate < math.inf:
            raise UsageError(f"futures_rate {futures_rate:g} is no rate for this period.")
        if (t2 if compounding in ACCRUING else t1) <= 0:
            return 0.0
        return self._adjustment(futures_rate, t1, t2, accrual_years, compounding)

    @abstractmethod
    def _adjustment(
        self, futures_rate: float, t1: float, t2: float, accrual: float, compounding: Compounding
    ) -> float:
        """Return the adjustment, on checked inputs, for a rate that is not yet fully known."""


class GaussianModel(Model):
    """Applies Filipović's Gaussian HJM formulas to deterministic bond volatilities v(s, T)."""

    @property
    def dynamics(self) -> "GaussianModel":
        return self

    @abstractmethod
    def bond_volatility(self, times: Floats, maturity: float) -> Floats:
        """Return v(s, T) = ∫ₛ^T σ(s, u) du: a row for each factor, a column for each s."""

    def exponent(self, t1: float, t2: float, *, compounded: bool) -> float:
        """Return z in 1 + d·futures = (1 + d·forward)·e^z."""
        weights, start, end = self._until_start(t1, t2)
        term = float((end * (end - start) @ weights).sum())
        return term + self._accruing_variance(t1, t2) if compounded else term

    def continuous(self, t1: float, t2: float) -> float:
        weights, start, end = self._until_start(t1, t2)
        return float(((end + start) * (end - start) @ weights).sum()) / (2 * (t2 - t1))

    def averaged_excess(self, t1: float, t2: float) -> float:
        """Return by how much the expected ∫r over a period exceeds the forward rates' integral."""
        to_start, to_end = (self.growth_variance(0, max(t, 0.0), compounded=True) for t in (t1, t2))
        return (to_end - to_start) / 2

    def growth_variance(self, t1: float, t2: float, *, compounded: bool) -> float:
        """Return the variance of ln(1 + d·rate), which prices caplets and bond options."""
        weights, start, end = self._until_start(t1, t2)
        term = float(((end - start) ** 2 @ weights).sum())
        return term + self._accruing_variance(t1, t2) if compounded else term

    def fixing_variance(self, known: float, t1: float, t2: float) -> float:
        """Return the growth variance of a term rate fixed at `known`, just before its period."""
        if known <= 0:
            return 0.0
        times, weights = rule(known, t1)
        spread = self.bond_volatility(times, t2) - self.bond_volatility(times, t1)
        after_fixing = float((spread**2 @ weights).sum())
        return max(self.growth_variance(t1, t2, compounded=False) - after_fixing, 0.0)

    def bond_covariance(self, expiry: float, maturities: Floats) -> Floats:
        """Return the covariances of the log prices at `expiry` of zero-coupon bonds."""
        times, weights = rule(0.0, expiry)
        at_expiry = self.bond_volatility(times, expiry)
        spreads = [self.bond_volatility(times, each) - at_expiry for each in maturities.tolist()]
        shocks = (np.array(spreads) * np.sqrt(weights)).reshape(len(maturities), -1)
        covariance: Floats = shocks @ shocks.T
        return covariance

    def rate_volatility(self, t1: float, t2: float) -> float:
        """Return today's normal volatility of the continuous forward rate for [t1, t2]."""
        now = np.zeros(1)
        spread = self.bond_volatility(now, t2) - self.bond_volatility(now, t1)
        return float(np.linalg.norm(spread)) / (t2 - t1)

    def _adjustment(
        self, futures_rate: float, t1: float, t2: float, accrual: float, compounding: Compounding
    ) -> float:
        if compounding == "continuous":
            return self.continuous(t1, t2)
        if compounding == "averaged":
            return self.averaged_excess(t1, t2) / accrual
        exponent = self.exponent(t1, t2, compounded=compounding == "compounded")
        return simple_adjustment(futures_rate, accrual, exponent)

    def _until_start(self, t1: float, t2: float) -> tuple[Floats, Floats, Floats]:
        start = max(t1, 0.0)
        times, weights = rule(0.0, start)
        return weights, self.bond_volatility(times, start), self.bond_volatility(times, t2)

    def _accruing_variance(self, t1: float, t2: float) -> float:
        times, weights = rule(max(t1, 0.0), t2)
        return float((self.bond_volatility(times, t2) ** 2 @ weights).sum())


def excess_adjustment(
    excess: float, futures_rate: float, years: float, accrual: float, compounding: Compounding
) -> float:
    """Return the adjustment, given how far the future's log growth exceeds the forward's."""
    if compounding == "continuous":
        return excess / years
    if compounding == "averaged":
        return excess / accrual
    return simple_adjustment(futures_rate, accrual, excess)


def decay_integrals(mean_reversion: float, years: Floats) -> Floats:
    """Return `gaussian.decay_integral` for each element of an array."""
    if mean_reversion < 1e-14:
        return years
    return -np.expm1(-mean_reversion * years) / mean_reversion
