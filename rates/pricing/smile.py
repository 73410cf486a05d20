"""One expiry's smile, held as a probability distribution, which rules out arbitrage."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import numpy.typing as npt

from rates.curves.interpolation import Floats
from rates.pricing.listed_options import implied_sigmas

_LEAST_SHARE = 1e-7  # Of the time value at the money. A smaller one shows no volatility.


@dataclass(frozen=True, eq=False)
class Smile:
    """Holds the undiscounted time value of a European option, by strike less forward.

    The calls that follow from these values are convex in the strike, so no spread or butterfly is
    worth less than nothing. `moves` rise, and include 0. Both arrays are in the units of the
    underlying.
    """

    moves: Floats
    values: Floats

    @classmethod
    def of_outcomes(cls, outcomes: Floats, chances: Floats) -> "Smile":
        """Return the smile of `outcomes`, which are in rising order and are shifted to mean 0."""
        chances = chances / chances.sum()
        outcomes = outcomes - outcomes @ chances
        place = int(outcomes.searchsorted(0.0))
        moves, chances = np.insert(outcomes, place, 0.0), np.insert(chances, place, 0.0)
        # Each side is summed from its own tail, where the values are tiny.
        steps = np.diff(moves)
        puts = np.cumsum(chances.cumsum()[:place] * steps[:place])
        calls = np.cumsum(chances[::-1].cumsum()[: -place - 1] * steps[place:][::-1])
        return cls(moves, np.concatenate([[0.0], puts, calls[-2::-1], [0.0]]))

    def time_values(self, moves: npt.ArrayLike) -> Floats:
        """Return the undiscounted value of the out-of-the-money option at each strike."""
        return np.asarray(np.interp(np.asarray(moves, np.float64), self.moves, self.values))

    def deviations(self, moves: npt.ArrayLike) -> Floats:
        """Return the standard deviation that gives each strike its value in the normal model.

        The deviation is held flat beyond the last strikes whose values are not negligible.
        """
        moves = np.clip(np.asarray(moves, np.float64), *self._reach)
        return 100 * implied_sigmas(self.time_values(moves), 0.0, np.abs(moves), 1.0, put=False)

    @cached_property
    def _reach(self) -> tuple[float, float]:
        valued = self.moves[self.values > _LEAST_SHARE * self.values.max()]
        return valued[0], valued[-1]

    @cached_property
    def at_the_money(self) -> float:
        """Return the standard deviation at which the normal model gives the straddle its price."""
        return float(self.time_values(0.0)) * math.sqrt(2 * math.pi)

    @cached_property
    def variance(self) -> float:
        """Return the variance of the outcome, which is twice the area under the time values."""
        return 2 * _area(self.moves, self.values)

    @cached_property
    def skewness(self) -> float:
        return 6 * _area(self.moves, self.moves * self.values) / math.pow(self.variance, 1.5)

    def share_between(self, low: float, high: float) -> float:
        """Return the share of the variance that the strikes between two moves account for."""
        moves = self.moves.clip(low, high)
        return 2 * _area(moves, self.time_values(moves)) / self.variance

    def at_least(self, earlier: "Smile") -> "Smile":
        """Return the smile, raised wherever an earlier expiry's options would be worth more."""
        moves = np.union1d(self.moves, earlier.moves)
        own, floor = self.time_values(moves), earlier.time_values(moves)
        return self if (own >= floor).all() else Smile(moves, np.maximum(own, floor))


def _area(x: Floats, y: Floats) -> float:
    return float(np.diff(x) @ (y[1:] + y[:-1])) / 2
