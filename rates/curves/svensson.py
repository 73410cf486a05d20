"""The Nelson-Siegel-Svensson curve: six numbers fitted to yields, which it does not reprice."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import numpy.typing as npt

from rates.curves.curve import Curve
from rates.curves.interpolation import Floats, Grid
from rates.errors import DataError

_DECAY_YEARS = (0.1, 30.0)
_PARAMETERS = 6


@dataclass(frozen=True)
class Svensson:
    """Holds a Nelson-Siegel-Svensson curve of zero rates.

    y(t) = β₀ + β₁·f(t/τ₁) + β₂·g(t/τ₁) + β₃·g(t/τ₂), f = (1 − e^(−x))/x, g = f − e^(−x). `error_bp`
    is the root mean square miss of the fit.
    """

    betas: tuple[float, ...]
    decay_years: tuple[float, ...]
    error_bp: float = 0.0

    def zero_rates(self, years: npt.ArrayLike) -> Floats:
        return _loadings(np.asarray(years, dtype=np.float64), self.decay_years) @ self.betas

    @classmethod
    def fit(cls, years: npt.ArrayLike, zero_rates: npt.ArrayLike) -> "Svensson":
        """Return the least-squares fit to decimal zero rates at maturities in years.

        The betas are linear, so only the two decays are searched for, from several starts.
        """
        from scipy.optimize import least_squares

        times, rates = np.asarray(years, dtype=np.float64), np.asarray(zero_rates, dtype=np.float64)
        usable = times.shape == rates.shape and np.isfinite([times, rates]).all()
        if not usable or len(np.unique(times)) < _PARAMETERS or times.min() < 0:
            raise DataError(f"A Svensson fit needs yields at {_PARAMETERS} maturities or more.")

        def misses_bp(log_decays: Floats) -> Floats:
            loadings = _loadings(times, tuple(np.exp(log_decays)))
            misses: Floats = 1e4 * (loadings @ np.linalg.lstsq(loadings, rates)[0] - rates)
            return misses

        bounds = np.log(_DECAY_YEARS)
        pairs = [
            np.array(pair) for pair in combinations(np.linspace(bounds[0], bounds[1], 12)[1:-1], 2)
        ]
        starts = sorted(pairs + [p[::-1] for p in pairs], key=lambda p: (misses_bp(p) ** 2).sum())
        fits = [least_squares(misses_bp, start, bounds=tuple(bounds)) for start in starts[:6]]
        best = min(fits, key=lambda fit: fit.cost)
        decays = tuple(np.exp(best.x).tolist())
        betas = np.linalg.lstsq(_loadings(times, decays), rates)[0]
        return cls(tuple(betas.tolist()), decays, float(np.sqrt(np.mean(best.fun**2))))

    @classmethod
    def fit_curve(cls, curve: Curve) -> "Svensson":
        """Return the fit to a curve's zero rates at its nodes."""
        days = curve.grid.nodes[curve.grid.nodes > curve.as_of.toordinal()]
        years = (days - curve.as_of.toordinal()) / 365
        return cls.fit(years, -np.log(curve.discounts(days)) / years)

    def curve_like(self, curve: Curve) -> Curve:
        """Return this fit as a discount curve to price from, over the dates that `curve` covers."""
        first, last = curve.as_of.toordinal(), curve.last_date.toordinal()
        days = np.unique(first + np.linspace(0, 1, 120) ** 2 * (last - first) // 1).astype(np.int64)
        years = (days - first) / 365
        return Curve(curve.as_of, Grid(days, "smooth"), -self.zero_rates(years) * years)


def _loadings(years: Floats, decay_years: tuple[float, ...]) -> Floats:
    scaled = [np.maximum(years / decay, 1e-12) for decay in decay_years]
    slopes = [-np.expm1(-x) / x for x in scaled]
    humps = [slope - np.exp(-x) for slope, x in zip(slopes, scaled, strict=True)]
    return np.stack([np.ones_like(years), slopes[0], *humps], axis=-1)
