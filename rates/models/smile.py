"""The adjustment from the variances and the skew that whole smiles show.

The futures rate less the forward is the covariance of the rate with the cost of financing the
margin, less a third cumulant (Piterbarg and Renedo, with daily margin). Options give each variance
free of any model, as the area under their prices. This model carries the variances from one expiry
and contract to the next, and `rates/calibration/smile_variances.py` fits the model to the options.
"""

from dataclasses import dataclass

import numpy as np

from rates.models.base import (
    DEFAULT_SIGMA,
    GaussianModel,
    Model,
    excess_adjustment,
    require_mean_reversion,
    require_range,
    require_sigma,
)
from rates.models.hjm import FunctionHjm
from rates.models.hull_white import DEFAULT_MEAN_REVERSION, HullWhite
from rates.models.interface import ACCRUING, Compounding
from rates.models.quadrature import Floats, rule, tail_weights

Multiples = tuple[tuple[float, float], ...]

MOST_SKEW = 1.0
_LARGEST_SKEW_SHARE = 0.5  # Of the adjustment. It binds only far beyond the last option.


@dataclass(frozen=True)
class SmileModel(Model):
    """Models forward rates whose volatility has a skew, and varies by maturity and time.

    The volatility is σ(t, T) = σ·e^(−aτ)·shape(τ)·growth(t)·(1 + skew·W(t)), with τ = T − t. W is
    the rates' own shock, and σ(t, T)² is scaled so that the skew leaves its mean unchanged. `shape`
    and `growth` hold (years, multiple) points. Each multiple starts at 1, is linear between the
    points, and is flat after the last. `correlation` is the correlation of a contract's rate with
    the short rates before the contract's period.
    """

    sigma: float = DEFAULT_SIGMA
    mean_reversion: float = DEFAULT_MEAN_REVERSION
    shape: Multiples = ()
    growth: Multiples = ()
    skew: float = 0.0
    correlation: float = 1.0

    def __post_init__(self) -> None:
        require_sigma(self.sigma)
        require_mean_reversion(self.mean_reversion)
        require_range("skew", self.skew, -MOST_SKEW, MOST_SKEW)
        require_range("correlation", self.correlation, 0, 1)
        for _, multiple in (*self.shape, *self.growth):
            require_range("Each multiple in shape and growth", multiple, 0, 100)

    @property
    def name(self) -> str:
        return "smile"

    @property
    def gaussian(self) -> tuple[float, float] | None:
        return None if self.skew or self.correlation < 1 else self.dynamics.gaussian

    @property
    def dynamics(self) -> GaussianModel:
        if self.shape or self.growth:
            return FunctionHjm(self.forward_volatility)
        return HullWhite(self.sigma, self.mean_reversion)

    @property
    def short_rate_sigma(self) -> float:
        return self.sigma

    def forward_volatility(self, times: Floats, maturities: Floats) -> Floats:
        """Return the root mean square volatility at some times of the rates for some maturities."""
        years = maturities - times
        level = self.sigma * np.exp(-self.mean_reversion * years)
        return level * _multiples(self.shape, years) * _multiples(self.growth, times)

    def _adjustment(
        self, futures_rate: float, t1: float, t2: float, accrual: float, compounding: Compounding
    ) -> float:
        dynamics = self.dynamics
        if self.gaussian:
            return dynamics.adjustment(futures_rate, t1, t2, accrual, compounding)
        start = max(t1, 0.0)
        spans = [(0.0, start), (start, t2 if compounding in ACCRUING else start)]
        times, weights = np.hstack([rule(*span) for span in spans])
        # How the shock at each time loads on ∫r: to the period's start, to its end, and within it.
        before = dynamics.bond_volatility(np.minimum(times, start), start)[0]
        whole = dynamics.bond_volatility(times, t2)[0]
        within = whole - before
        loadings = np.array([whole, before, within])
        # Where a rate is the mean of the short rates, its own growth has no convexity.
        signs = np.array([1.0, -1.0, compounding in ("simple", "compounded")])
        second = signs @ loadings**2 @ weights / 2
        second -= (1 - self.correlation) * (before * within) @ weights

        count = len(rule(*spans[0])[0])
        early, late = loadings[:, :count] ** 2, loadings[:, count:] ** 2
        to_come = np.hstack(
            [
                early @ tail_weights(*spans[0]) + (late @ weights[count:])[:, None],
                late @ tail_weights(*spans[1]),
            ]
        )
        third = self.skew * (signs * (-1, -1, 1)) @ (loadings * to_come) @ weights
        most = _LARGEST_SKEW_SHARE * second
        excess = float(second + np.clip(self.correlation * third, -most, most))
        return excess_adjustment(excess, futures_rate, t2 - t1, accrual, compounding)


def _multiples(points: Multiples, years: Floats) -> Floats:
    return np.asarray(np.interp(years, *np.transpose([(0.0, 1.0), *points])))
