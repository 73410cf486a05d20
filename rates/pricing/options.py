"""Options on a rate under the normal, Black and shifted Black models."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from rates.curves.interpolation import Floats
from rates.errors import UsageError
from rates.models.base import require_range, require_sigma

_TINY = 1e-150  # Stands in for a zero deviation, at which both formulas give the intrinsic value.


@dataclass(frozen=True)
class NormalVolatility:
    """Holds a normal volatility, for Bachelier's model: a `sigma` of 0.01 is 100 bp a year."""

    sigma: float

    def __post_init__(self) -> None:
        require_sigma(self.sigma)

    def rate_variance(self, forward: float, years: float) -> float:
        return self.sigma**2 * years

    def option_values(
        self, forwards: Floats, strikes: npt.ArrayLike, years: Floats, *, put: bool = False
    ) -> Floats:
        """Return E[max(rate − strike, 0)], or the put's, undiscounted. The arguments broadcast."""
        return bachelier(forwards, strikes, self.sigma * np.sqrt(years), put=put)


@dataclass(frozen=True, eq=False)
class CapletVolatility:
    """Holds a normal volatility by time to the fixing: linear between `years`, flat outside."""

    years: Floats
    sigmas: Floats

    def at(self, years: npt.ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(years, np.float64), self.years, self.sigmas))

    def rate_variance(self, forward: float, years: float) -> float:
        return self.rate_variances([years])[0]

    def rate_variances(self, years: list[float]) -> list[float]:
        """Return the variance of a rate that is fixed after each of `years`."""
        is_flat = self.sigmas.size == 1
        sigmas = [self.sigmas.item()] * len(years) if is_flat else self.at(years).tolist()
        return [sigma**2 * each for sigma, each in zip(sigmas, years, strict=True)]

    def option_values(
        self, forwards: Floats, strikes: npt.ArrayLike, years: Floats, *, put: bool = False
    ) -> Floats:
        """Return E[max(rate − strike, 0)], or the put's, undiscounted. The arguments broadcast."""
        return bachelier(forwards, strikes, self.at(years) * np.sqrt(years), put=put)


@dataclass(frozen=True)
class BlackVolatility:
    """Holds a lognormal volatility of the rate plus `shift`: a `sigma` of 0.2 is 20% a year."""

    sigma: float
    shift: float = 0.0

    def __post_init__(self) -> None:
        require_range("sigma", self.sigma, 0, 5, " It is a lognormal volatility: 0.2 is 20%.")
        require_range("shift", self.shift, 0, 1)

    def rate_variance(self, forward: float, years: float) -> float:
        shifted = float(self._shifted("forward", np.array(forward), np.array(years)))
        return shifted**2 * math.expm1(self.sigma**2 * years)

    def option_values(
        self, forwards: Floats, strikes: npt.ArrayLike, years: Floats, *, put: bool = False
    ) -> Floats:
        """Return E[max(rate − strike, 0)], or the put's, undiscounted. The arguments broadcast."""
        strikes = np.asarray(strikes, dtype=np.float64)
        live = black(
            self._shifted("forward", forwards, years),
            self._shifted("strike", strikes, years),
            self.sigma**2 * years,
            put=put,
        )
        return np.where(years > 0, live, np.maximum((forwards - strikes) * (-1 if put else 1), 0))

    def _shifted(self, name: str, rates: Floats, years: Floats) -> Floats:
        # A rate that is already fixed may be anything.
        shifted = np.where(years > 0, rates + self.shift, 1.0)
        if shifted.size and shifted.min() <= 0:
            raise UsageError(
                f"Black's model needs a positive {name} plus shift, but the {name} is "
                f"{shifted.min() - self.shift:.4%} and shift is {self.shift:g}. "
                "Give a larger shift, or a normal volatility."
            )
        return shifted


Volatility = NormalVolatility | CapletVolatility | BlackVolatility


def bachelier(forwards: Floats, strikes: npt.ArrayLike, deviations: Floats, *, put: bool) -> Floats:
    """Return the normal model's undiscounted option values, given the standard deviations."""
    from scipy.special import ndtr

    deviations = np.maximum(deviations, _TINY)
    gains = (forwards - np.asarray(strikes, dtype=np.float64)) * (-1 if put else 1)
    scores = gains / deviations
    densities = np.exp(-scores * scores / 2) / math.sqrt(2 * math.pi)
    values: Floats = gains * ndtr(scores) + deviations * densities
    return values


def black(forwards: Floats, strikes: Floats, log_variances: Floats, *, put: bool) -> Floats:
    """Return Black's (1976) undiscounted option values, for positive forwards and strikes."""
    from scipy.special import ndtr

    sign = -1 if put else 1
    deviations = np.maximum(np.sqrt(log_variances), _TINY)
    upper = np.log(forwards / strikes) / deviations + deviations / 2
    values: Floats = forwards * ndtr(sign * upper) - strikes * ndtr(sign * (upper - deviations))
    return sign * values


def in_arrears_adjustment(
    forward: float, accrual_years: float, years: float, volatility: Volatility
) -> float:
    """Return what a term rate paid at the start of its period is worth above its forward.

    The adjustment is d·Var(L)/(1 + d·F), for a rate fixed in `years` with an accrual of d.
    """
    return accrual_years * volatility.rate_variance(forward, years) / (1 + accrual_years * forward)
