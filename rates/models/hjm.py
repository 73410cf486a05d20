"""Gaussian Heath-Jarrow-Morton models: any deterministic volatility of the forward rates."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from rates.errors import UsageError
from rates.models.base import (
    DEFAULT_SIGMA,
    GaussianModel,
    require_mean_reversion,
    require_range,
    require_sigma,
)
from rates.models.quadrature import Floats, unit_rule


class _Hjm(GaussianModel):
    @property
    def name(self) -> str:
        return "hjm"

    @abstractmethod
    def _forward_volatility(self, times: Floats, maturities: Floats) -> npt.ArrayLike: ...

    def bond_volatility(self, times: Floats, maturity: float) -> Floats:
        points, weights = unit_rule(maturity)
        spans = maturity - times
        maturities = times[:, None] + spans[:, None] * points
        starts = np.broadcast_to(times[:, None], maturities.shape)
        values = np.asarray(self._forward_volatility(starts, maturities), dtype=np.float64)
        if not np.isfinite(values).all():
            raise UsageError("The volatility function must be finite at every time and maturity.")
        factors = len(values) if values.ndim == 3 else 1
        return np.broadcast_to(values, (factors, *maturities.shape)) @ weights * spans


@dataclass(frozen=True)
class FunctionHjm(_Hjm):
    """Takes σ(t, T) from `volatility`, a function of two arrays of years.

    For several factors, the function returns a list with an array for each.
    """

    volatility: Callable[[Floats, Floats], npt.ArrayLike]

    def _forward_volatility(self, times: Floats, maturities: Floats) -> npt.ArrayLike:
        return self.volatility(times, maturities)


@dataclass(frozen=True)
class HumpedHjm(_Hjm):
    """Models forward rates whose volatility may have a hump.

    The volatility is σ(t, T) = σ·(1 + hump·τ)·e^(−aτ)·shape(τ), with τ = T − t. `shape` holds (τ,
    multiple) points. The multiple starts at 1, is linear between the points, and is flat after the
    last.
    """

    sigma: float = DEFAULT_SIGMA
    mean_reversion: float = 0.2
    hump: float = 0.3
    shape: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        require_sigma(self.sigma)
        require_mean_reversion(self.mean_reversion)
        require_range("hump", self.hump, 0, 100)
        for _, multiple in self.shape:
            require_range("Each multiple in shape", multiple, 0, 100)

    def _forward_volatility(self, times: Floats, maturities: Floats) -> Floats:
        years = maturities - times
        values = self.sigma * (1 + self.hump * years) * np.exp(-self.mean_reversion * years)
        if self.shape:
            points = np.array([(0.0, 1.0), *self.shape])
            values *= np.interp(years, points[:, 0], points[:, 1])
        return values
