"""Running sums of moves over a trailing time, and how far the ratio of the sums can be trusted."""

import math
from collections import deque
from typing import NamedTuple

from rates.dates.instants import DAY_NS

WINDOW_NS = 90 * DAY_NS
# Long enough to reach back over a hole in the data, which would otherwise empty the window.
_FEWEST_STEPS = 20


class Step(NamedTuple):
    """Sums the moves of all contracts that ended at one observation."""

    size: float  # Squared changes, or true ranges.
    expected: float  # What `size` would be at a sigma of 1.
    expected_years: float  # Each move's share of `expected` times its length.
    new_years: float  # The time that the moves cover and no earlier step covered.
    rounding: float  # What rounding to the price grid adds to `size`.


class Window:
    """Weights the last 90 days equally or, given a half-life, all the past exponentially."""

    def __init__(self, half_life_ns: int | None = None) -> None:
        self.steps = 0
        self._half_life_ns = half_life_ns
        self._kept: deque[tuple[int, Step]] = deque()
        self._time_ns = 0
        self._size = self._expected = self._new_years = self._rounding = 0.0
        self._expected_years = self._size_size = self._size_expected = self._expected_expected = 0.0

    def add(self, time_ns: int, step: Step) -> None:
        if self._half_life_ns:
            self._fade(0.5 ** ((time_ns - self._time_ns) / self._half_life_ns))
            self._time_ns = time_ns
        else:
            self._kept.append((time_ns, step))
            while self._kept[0][0] <= time_ns - WINDOW_NS and len(self._kept) > _FEWEST_STEPS:
                self._count(self._kept.popleft()[1], -1)
        self._count(step, 1)

    @property
    def ratio(self) -> float:
        return max(self._size, 0.0) / self._expected if self._expected > 0 else 0.0

    @property
    def independent_moves(self) -> float:
        """Return the effective number of moves. Contracts that move together count once."""
        return self._new_years * self._expected / self._expected_years

    @property
    def scatter(self) -> float:
        """Return the ratio's empirical relative standard error, which allows for fat tails."""
        ratio = self.ratio
        misses = self._size_size - ratio * (
            2 * self._size_expected - ratio * self._expected_expected
        )
        return math.sqrt(max(misses, 0.0)) / self._size

    @property
    def rounding_share(self) -> float:
        return min(self._rounding / self._size, 1.0)

    def _count(self, step: Step, sign: int) -> None:
        size, expected, expected_years, new_years, rounding = step
        self.steps += sign
        self._size += sign * size
        self._expected += sign * expected
        self._new_years += sign * new_years
        self._rounding += sign * rounding
        self._expected_years += sign * expected_years
        self._size_size += sign * size * size
        self._size_expected += sign * size * expected
        self._expected_expected += sign * expected * expected

    def _fade(self, share: float) -> None:
        self._size *= share
        self._expected *= share
        self._new_years *= share
        self._rounding *= share
        # The sums behind the errors are of squared weights.
        self._expected_years *= share * share
        self._size_size *= share * share
        self._size_expected *= share * share
        self._expected_expected *= share * share
