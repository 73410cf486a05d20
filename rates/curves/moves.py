"""The unknown moves of a forward curve: a column for each meeting, turn and bend.

A curve is the sum of these moves at the sizes that best fit its quotes, and what the quotes leave
open of them is its model risk. Rates here are in basis points, and days are ordinals.
"""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.learning import Kind, in_bands
from rates.curves.loops import Floats, Ordinals
from rates.curves.policy import MEETING_DAYS, STEP_BP, Policy
from rates.dates.value_dates import Period

# First guesses at each move's size. Steps and bends shrink as 1 / (1 + years).
_LEVEL_BP = 500.0  # So wide that it says nothing.
_BEND_BP_A_YEAR = 100.0
_DRIFT_BP, _DRIFT_DAYS = 2.0, 14  # A fortnight's rate may stand this far from the policy rate.
_LONGEST_STEPPED_DAYS = 800  # Later, markets do not price one meeting differently from the next.
_KNOT_SHARE = 0.12  # Later knots are this share of their maturity apart.
_BEND_WIDTH = 0.5  # In the log of the maturity.
_BEND_CENTRES = np.arange(-1.5, 4.5, _BEND_WIDTH)


def _knots() -> Ordinals:
    days = [0]
    while days[-1] < 101 * 365:
        days.append(days[-1] + max(_DRIFT_DAYS, round(_KNOT_SHARE * days[-1])))
    return np.array(days)


_KNOTS = _knots()


class Moves:
    """Holds the ways in which a forward rate may move between `origin` and the last of `ends`.

    Up to `stepped_until` it steps on `steps`, jumps over `turns` and drifts a little. From then on
    it is free to ramp. Each step or ramp moves alone, and also with its neighbours, as a bend.
    The first columns are the level, the steps and the turns, in that order.

    Args:
        origin: The first day of the curve.
        ends: The days on which quotes end. The rate is free to change on each.
        steps: The days on which it may step, with the last day to which they are all known.
        turns: The first guess at each turn's size, in bp over its nights.
    """

    def __init__(
        self,
        origin: date,
        ends: Iterable[date],
        steps: tuple[Sequence[date], date] | None = None,
        turns: dict[Period, float] | None = None,
    ) -> None:
        first, quoted = origin.toordinal(), np.fromiter(map(date.toordinal, ends), np.int64)
        self.steps, self.stepped_until = steps or ((), origin)
        self.turns, until = turns or {}, self.stepped_until.toordinal()
        knots = first + _KNOTS[: np.searchsorted(_KNOTS, quoted.max() - first)]
        knots = np.unique(np.concatenate((knots, quoted[quoted > first], [until])))
        drifts, ramps = knots[knots <= until], knots[knots >= until]
        step_days = [day.toordinal() for day in self.steps]
        turn_days = np.array([[day.toordinal() for day in turn] for turn in self.turns])
        turn_starts, turn_ends = turn_days.reshape(-1, 2).T
        # Each move is a rise that stays, from a start to an end, or one that lasts only so long.
        self._starts = np.concatenate(([0], step_days, turn_starts, drifts[:-1], ramps[:-1]))
        self._ends = np.concatenate(([0], step_days, turn_ends, drifts[1:], ramps[1:]))
        self._starts[0] = self._ends[0] = first - _LONGEST_STEPPED_DAYS
        counts = 1, len(step_days), len(self.turns), len(drifts) - 1, len(ramps) - 1
        self._lasts = np.repeat([False, False, True, True, False], counts)
        self._starts, self._ends = self._starts.astype(np.float64), self._ends.astype(np.float64)

        years = np.maximum((self._starts + self._ends) / 2 - first, 0.0) / 365
        spans = np.where(self._lasts, 0.0, self._ends - self._starts)
        spans[1 : 1 + len(step_days)] = MEETING_DAYS
        self._sizes_bp = STEP_BP * np.sqrt(spans / MEETING_DAYS) / (1 + years)
        self._sizes_bp[0] = _LEVEL_BP
        self._sizes_bp[self._lasts] = np.concatenate(
            (list(self.turns.values()), _DRIFT_BP * np.sqrt(_DRIFT_DAYS / np.diff(drifts)))
        )
        kinds = np.repeat([Kind.KNOWN, -1, Kind.TURN, Kind.DRIFT, -1], counts)
        centres = _BEND_CENTRES[: np.searchsorted(_BEND_CENTRES, np.log(years.max() + 0.25)) + 2]
        bumps = np.exp(-(((np.log(years + 0.25)[:, None] - centres) / _BEND_WIDTH) ** 2))
        self._bends_bp = (_BEND_BP_A_YEAR * spans / 365 / (1 + years))[:, None] * bumps
        self.kinds: Ordinals = np.concatenate(
            (
                np.where(kinds < 0, in_bands(Kind.STEP, years), kinds),
                in_bands(Kind.BEND, np.exp(centres) - 0.25),
            )
        )

    @classmethod
    def of(cls, policy: Policy | None, origin: date, ends: Sequence[date]) -> "Moves":
        """Return the moves of an index's curve, which steps as far as its meetings are known."""
        if not (policy and policy.steps_from(origin)):
            return cls(origin, ends)
        known_until = policy.meetings[-1].effective + timedelta(MEETING_DAYS)
        until = max(min(max(ends), known_until, origin + timedelta(_LONGEST_STEPPED_DAYS)), origin)
        steps = [each.effective for each in policy.meetings if origin < each.effective < until]
        return cls(origin, ends, (steps, until), policy.open_turns(origin, until))

    def integrals(self, days: Ordinals, since: int) -> Floats:
        """Return what each move (columns) adds from `since` to each day, in basis-point days."""
        alone = unit_integrals(self._starts, self._ends, self._lasts, days, since)
        return np.hstack((alone * self._sizes_bp, alone @ self._bends_bp))

    def rises_bp(self, sizes: Floats) -> Floats:
        """Return how far each level, step, turn, drift and ramp moves the rate, at these sizes.

        `sizes` has a row for each column of `integrals`, and may have several columns of its own.
        """
        count = len(self._sizes_bp)
        rises: Floats = (sizes[:count].T * self._sizes_bp).T + self._bends_bp @ sizes[count:]
        return rises

    def integral(self, rises_bp: Floats, days: Ordinals, since: int) -> Floats:
        """Return the integral of the rate that `rises_bp` make, from `since` to each day."""
        units = unit_integrals(self._starts, self._ends, self._lasts, days, since)
        integral: Floats = units.dot(rises_bp)
        return integral


@compiled_when_called
def unit_integrals(
    starts: Floats, ends: Floats, lasts: Floats, days: Ordinals, since: int
) -> Floats:
    """Return the integral of a rise of 1 in each move (columns), from `since` to each day."""
    found = np.empty((len(days) + 1, len(starts)))
    for row in range(len(days) + 1):
        day = days[row - 1] if row else since
        for move in range(len(starts)):
            span = ends[move] - starts[move]
            if day <= starts[move]:
                integral = 0.0
            elif lasts[move]:
                integral = min(day - starts[move], span)
            elif day < ends[move]:
                integral = (day - starts[move]) ** 2 / (2 * span)
            else:
                integral = day - starts[move] - span / 2
            found[row, move] = integral - (found[0, move] if row else 0.0)
    return found[1:]
