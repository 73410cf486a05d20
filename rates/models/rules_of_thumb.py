"""Two desk rules. Neither tells a simple rate from a continuous one."""

from dataclasses import dataclass

from rates.models.base import DEFAULT_SIGMA, GaussianModel, Model, require_range, require_sigma
from rates.models.hull_white import HoLee
from rates.models.interface import Compounding


@dataclass(frozen=True)
class _ParallelMoves(Model):
    sigma: float = DEFAULT_SIGMA

    def __post_init__(self) -> None:
        require_sigma(self.sigma)

    @property
    def dynamics(self) -> GaussianModel:
        return HoLee(self.sigma)


@dataclass(frozen=True)
class Burghardt(_ParallelMoves):
    """Applies Burghardt's rule, which sums a yearly drift until the rate is fixed.

    The drift is the forward's volatility × a zero bond's return volatility × the correlation of the
    two. The bond matures at t2. Its return volatility is its remaining life times `zero_sigma`, the
    volatility of its yield.
    """

    zero_sigma: float | None = None
    correlation: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_sigma(self.zero_sigma or 0, "zero_sigma")
        require_range("correlation", self.correlation, -1, 1)

    @property
    def name(self) -> str:
        return "burghardt"

    def _adjustment(
        self, futures_rate: float, t1: float, t2: float, accrual: float, compounding: Compounding
    ) -> float:
        start = max(t1, 0.0)
        summed_life = start * (t2 - start / 2)
        if compounding == "compounded":
            # Inside the period the rate's volatility fades with the share still to be fixed.
            summed_life += (t2 - start) ** 3 / (3 * (t2 - t1))
        elif compounding == "averaged":
            summed_life = _mean_half_square(t1, t2)
        zero_sigma = self.sigma if self.zero_sigma is None else self.zero_sigma
        return self.sigma * zero_sigma * self.correlation * summed_life


@dataclass(frozen=True)
class CampbellTemel(_ParallelMoves):
    """Takes the adjustment as ½σ²·t2², from a flat curve that moves in parallel."""

    @property
    def name(self) -> str:
        return "campbell-temel"

    def _adjustment(
        self, futures_rate: float, t1: float, t2: float, accrual: float, compounding: Compounding
    ) -> float:
        if compounding == "averaged":
            return self.sigma**2 * _mean_half_square(t1, t2)
        return (self.sigma * t2) ** 2 / 2


def _mean_half_square(t1: float, t2: float) -> float:
    """Return the mean of ½t² over a period, as if each night to come were a contract by itself."""
    return (t2**3 - max(t1, 0.0) ** 3) / (6 * (t2 - t1))
