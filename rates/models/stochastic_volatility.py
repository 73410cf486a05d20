"""Hull-White with a lognormal volatility: Lesniewski (2017), equations 49 to 51.

With u = v^β, every mean that an adjustment needs has the form E[exp ∫ w(s)·u dW]. A lognormal u
leaves such a mean without bound, through paths too rare for any simulation to meet. So the mean's
logarithm is taken as the cumulant series c₂u² + c₃u³ + c₄u⁴, and is refused where the last term is
not small.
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
    require_range,
    require_sigma,
)
from rates.models.hull_white import DEFAULT_MEAN_REVERSION
from rates.models.interface import Compounding
from rates.models.quadrature import Floats, rule, tail_weights

_LARGEST_LAST_TERM = 0.1  # As a share of the first.
_LARGEST_LOG_GROWTH = 100.0  # Of E[u⁴]. The series has failed long before, and soon overflows.
_POWERS = np.array([2.0, 3.0, 4.0])


@dataclass(frozen=True)
class GrowingHullWhite(GaussianModel):
    """Models Hull-White rates with a growing variance: σ(t)² = sigma²·e^(variance_growth·t)."""

    sigma: float
    mean_reversion: float
    variance_growth: float

    @property
    def name(self) -> str:
        return "hull-white"

    def bond_volatility(self, times: Floats, maturity: float) -> Floats:
        sigmas = self.sigma * np.exp(self.variance_growth / 2 * times)
        return (sigmas * decay_integrals(self.mean_reversion, maturity - times))[None]


@dataclass(frozen=True)
class StochasticVolatilityHullWhite(Model):
    """Models r = φ(t) + x, with dx = −a·x dt + σ·v^β dW, dv = α·v dZ and v(0) = 1.

    α is `vol_of_vol`, and `correlation` is that of W and Z.
    """

    sigma: float = DEFAULT_SIGMA
    mean_reversion: float = DEFAULT_MEAN_REVERSION
    vol_of_vol: float = 0.3
    beta: float = 1.0
    correlation: float = 0.0

    def __post_init__(self) -> None:
        require_sigma(self.sigma)
        require_mean_reversion(self.mean_reversion)
        require_range("vol_of_vol", self.vol_of_vol, 0, 2, " 0.3 is 30% a year.")
        require_range("beta", self.beta, 0, 1)
        require_range("correlation", self.correlation, -1, 1)

    @property
    def name(self) -> str:
        return "hull-white-sv"

    @property
    def dynamics(self) -> GaussianModel:
        """Return the Gaussian model with the same at-the-money option prices, to first order.

        Those prices follow the mean deviation, which grows more slowly than the root mean square.
        """
        from_smile = (2 - 3 * self.correlation**2) * (self.beta * self.vol_of_vol) ** 2 / 6
        from_drift = self.beta * (self.beta - 1) * self.vol_of_vol**2
        return GrowingHullWhite(self.sigma, self.mean_reversion, from_smile + from_drift)

    def _adjustment(
        self, futures_rate: float, t1: float, t2: float, accrual: float, compounding: Compounding
    ) -> float:
        start = max(t1, 0.0)
        # E[uⁿ] grows at these rates.
        growths = _POWERS * self.beta * (_POWERS * self.beta - 1) * self.vol_of_vol**2 / 2
        if growths[-1] * t2 > _LARGEST_LOG_GROWTH:
            raise self._unbounded(t2)

        # Given the start of the period: the series of its discount factor, and of its growth.
        to_end = self._loadings(rule(start, t2)[0], t2)
        bond = self._series(growths, start, t2, -to_end[None], np.zeros((3, 1)))[:, 0]
        growth = bond * (-1) ** _POWERS if compounding == "compounded" else -bond

        # From today: the discount factors to the period's end and start, and its growth.
        times = rule(0.0, start)[0]
        to_start, to_end = self._loadings(times, start), self._loadings(times, t2)
        loadings = np.array([-to_end, -to_start, to_end - to_start])
        finals = np.array([bond, np.zeros(3), growth]).T
        at_end, at_start, futures = self._series(growths, 0.0, start, loadings, finals).T
        if compounding == "continuous":
            futures = -bond * np.exp(growths * start)
        elif compounding == "averaged":
            futures = np.zeros(3)

        second, third, fourth = (futures + at_end - at_start).tolist()
        if not max(abs(fourth), abs(third) / 3) <= _LARGEST_LAST_TERM * abs(second) + 1e-18:
            raise self._unbounded(t2)
        excess = max(math.fsum((second, third, fourth)), 0.0)
        return excess_adjustment(excess, futures_rate, t2 - t1, accrual, compounding)

    def _loadings(self, times: Floats, maturity: float) -> Floats:
        return self.sigma * decay_integrals(self.mean_reversion, maturity - times)

    def _series(
        self, growths: Floats, start: float, end: float, loadings: Floats, finals: Floats
    ) -> Floats:
        """Return c₂, c₃ and c₄ at `start` from their values at `end`, in a column for each w.

        With ν = αβ and gₙ the growth of E[uⁿ], the backward equation gives −cₙ′ = gₙ·cₙ plus ½w²
        for c₂, 2ρν·w·c₂ for c₃, and 3ρν·w·c₃ + 2ν²·c₂² for c₄.
        """
        (times, weights), tails = rule(start, end), tail_weights(start, end)
        moments = np.exp(np.multiply.outer(growths, times - start))
        finals = finals * np.exp(growths * (end - start))[:, None]
        nu = self.beta * self.vol_of_vol
        skews = self.correlation * nu * loadings
        into_second = loadings * loadings * (moments[0] / 2)
        second = (into_second @ tails + finals[0, :, None]) / moments[0]
        into_third = skews * second * (2 * moments[1])
        third = (into_third @ tails + finals[1, :, None]) / moments[1]
        into_fourth = (3 * skews * third + 2 * nu * nu * second * second) * moments[2]
        series: Floats = finals + np.array([into_second, into_third, into_fourth]) @ weights
        return series

    def _unbounded(self, t2: float) -> UsageError:
        return UsageError(
            f"hull-white-sv has no stable futures rate {t2:.1f} years out: at a sigma of "
            f"{self.sigma:.4g} and a vol_of_vol of {self.vol_of_vol:g}, rare paths of extreme "
            "volatility decide it. Lower vol_of_vol or beta."
        )
