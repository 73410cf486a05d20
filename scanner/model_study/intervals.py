"""A 95% interval for the mean of daily figures that overlap and stay alike for months.

The method is the equal-weighted cosine estimator. The long-run variance is the mean square of the
series' slowest cosine components. The critical value is Student's, with one degree of freedom for
each component. Unlike Newey-West or a block bootstrap, this interval widens to allow for how little
is known about the variance.
"""

import math
from functools import lru_cache

import numpy as np

from rates.curves.interpolation import Floats

FEWEST_DAYS = 100
_DAYS_A_COMPONENT = 250  # Errors that fade within a year or so count as independent.
_FEWEST_COMPONENTS, _MOST_COMPONENTS = 2, 20


def mean_and_margin(sums: Floats, counts: Floats) -> tuple[float, float]:
    """Return the mean figure and the half-width of its interval, which is NaN on too few days.

    Args:
        sums: The sum of each day's figures, in order of time.
        counts: How many figures each day has. A day with none is passed over.
    """
    sums, counts = sums[counts > 0], counts[counts > 0]
    mean = float(sums.sum() / counts.sum())
    if len(sums) < FEWEST_DAYS:
        return mean, math.nan
    cosines, critical = _components(len(sums))
    amplitudes = cosines @ (sums - mean * counts) / counts.sum()
    return mean, critical * math.sqrt(np.mean(amplitudes**2))


@lru_cache(maxsize=16)
def _components(days: int) -> tuple[Floats, float]:
    from scipy.special import stdtrit

    count = min(max(round(days / _DAYS_A_COMPONENT), _FEWEST_COMPONENTS), _MOST_COMPONENTS)
    angles = np.outer(np.arange(1, count + 1), (np.arange(days) + 0.5) * math.pi / days)
    return math.sqrt(2) * np.cos(angles), float(stdtrit(count, 0.975))
