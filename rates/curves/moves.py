"""The unknown moves of a forward curve: a column for each meeting, turn and bend.

A curve is the sum of these moves at the sizes that best fit its quotes, and what the quotes leave
open of them is its model risk. Rates here are in basis points, and days are ordinals.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from datetime import date, timedelta

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.algebra import apply, multiply, product
from rates.curves.learning import BAND_YEARS, UnknownKind
from rates.curves.loops import Floats, Ordinals
from rates.curves.policy import MEETING_DAYS, STEP_BP, Policy
from rates.dates.value_dates import Period

# First guesses at each move's size. Bends shrink as 1 / (1 + years), and steps as the square of
# that, as those of the SOFR curves of 2022 to 2024 do.
LEVEL_BP = 500.0  # So wide that it says nothing.
_BEND_BP_A_YEAR = 100.0
_DRIFT_BP, _DRIFT_DAYS = 2.0, 14  # A fortnight's rate may stand this far from the policy rate.
_LONGEST_STEPPED_DAYS = 800  # Later, markets do not price one meeting differently from the next.
_KNOT_SHARE = 0.12  # Later knots are this share of their maturity apart.
_BEND_WIDTH = 0.5  # In the log of the maturity.
_FIRST_BEND, _MOST_BENDS = -1.5, 12
_BEND_OFFSET_YEARS = 0.25  # Added to a maturity before its log is taken.


def _knots() -> list[int]:
    days = [0]
    while days[-1] < 101 * 365:
        days.append(days[-1] + max(_DRIFT_DAYS, round(_KNOT_SHARE * days[-1])))
    return days


_KNOTS = _knots()
_LEVEL, _STEP, _TURN, _DRIFT, _RAMP = range(5)
_SHAPES = np.arange(5)


class Moves:
    """Holds the ways in which a forward rate may move between `origin` and the last of `ends`.

    Up to `stepped_until` it steps on `steps`, jumps over `turns` and drifts a little. From then on
    it is free to ramp. Each step or ramp moves alone, and also with its neighbours, as a bend.
    The first columns are the level, the steps and the turns, in that order. `sizes_bp` are the
    first guesses at them.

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
        first, quoted = origin.toordinal(), set(map(date.toordinal, ends))
        self.steps, self.stepped_until = steps or ((), origin)
        self.turns, until = turns or {}, self.stepped_until.toordinal()
        regular = [first + each for each in _KNOTS[: bisect_left(_KNOTS, max(quoted) - first)]]
        knots = sorted({*regular, *(day for day in quoted if day > first), until})
        drifts, ramps = knots[: bisect_right(knots, until)], knots[bisect_left(knots, until) :]
        rises = [first - _LONGEST_STEPPED_DAYS, *map(date.toordinal, self.steps)]
        turn_days = [day.toordinal() for turn in self.turns for day in turn]
        # Each move is a rise that stays, from a start to an end, or one that lasts only so long.
        starts = np.array(rises + turn_days[::2] + drifts[:-1] + ramps[:-1], np.float64)
        stops = np.array(rises + turn_days[1::2] + drifts[1:] + ramps[1:], np.float64)
        counts = 1, len(self.steps), len(self.turns), len(drifts) - 1, len(ramps) - 1
        self._spans = starts, stops, _SHAPES.repeat(counts)
        turns_bp = np.array([*self.turns.values()], np.float64)
        self.sizes_bp, self._bends_bp, self.kinds = _first_guesses(*self._spans, turns_bp, first)

    @classmethod
    def of(cls, policy: Policy | None, origin: date, ends: Sequence[date]) -> "Moves":
        """Return the moves of an index's curve, which steps as far as its meetings are known."""
        if not (policy and policy.steps_from(origin)):
            return cls(origin, ends)
        known_until = policy.meetings[-1].effective + timedelta(MEETING_DAYS)
        until = max(min(max(ends), known_until, origin + timedelta(_LONGEST_STEPPED_DAYS)), origin)
        steps = [each.effective for each in policy.meetings if origin < each.effective < until]
        return cls(origin, ends, (steps, until), policy.open_turns(origin, until))

    def integrals(self, days: Ordinals, since: int, times: float = 1.0) -> Floats:
        """Return what each move (columns) adds from `since` to each day, in basis-point days."""
        days = np.ascontiguousarray(days, np.int64)
        return _sized(*self._spans, days, since, self.sizes_bp, self._bends_bp, times)

    def rises_bp(self, sizes: Floats) -> Floats:
        """Return how far each level, step, turn, drift and ramp moves the rate, at these sizes.

        `sizes` has a row for each column of `integrals`, and may have several columns of its own.
        """
        count = len(self.sizes_bp)
        bent = (product if sizes.ndim == 2 else apply)(self._bends_bp, sizes[count:])
        rises: Floats = (sizes[:count].T * self.sizes_bp).T + bent
        return rises

    def integral(self, rises_bp: Floats, days: Ordinals, since: int, times: float = 1.0) -> Floats:
        """Return the integral of the rate that `rises_bp` make, from `since` to each day."""
        days = np.ascontiguousarray(days, np.int64)
        if rises_bp.ndim == 2:
            return times * product(_unit_integrals(*self._spans, days, since), rises_bp)
        return _integral(*self._spans, days, since, rises_bp, times)


@compiled_when_called
def _band(years: float) -> int:
    band = 0
    for end in BAND_YEARS:
        band += years > end
    return band


@compiled_when_called
def _first_guesses(
    starts: Floats, ends: Floats, shapes: Ordinals, turns_bp: Floats, first: int
) -> tuple[Floats, Floats, Ordinals]:
    """Return each move's size, its part in each bend (columns), and the kinds of both."""
    count, years, longest = len(starts), np.zeros(len(starts)), 0.0
    for move in range(count):
        years[move] = max((starts[move] + ends[move]) / 2 - first, 0.0) / 365
        longest = max(longest, years[move])
    reach = (math.log(longest + _BEND_OFFSET_YEARS) - _FIRST_BEND) / _BEND_WIDTH
    bends = min(math.ceil(reach) + 2, _MOST_BENDS)
    sizes_bp, bends_bp = np.zeros(count), np.zeros((count, bends))
    kinds, turn = np.zeros(count + bends, np.int64), 0
    for move in range(count):
        span = MEETING_DAYS if shapes[move] == _STEP else ends[move] - starts[move]
        if shapes[move] == _LEVEL:
            sizes_bp[move], kinds[move] = LEVEL_BP, UnknownKind.KNOWN.value
        elif shapes[move] == _TURN:
            sizes_bp[move], kinds[move] = turns_bp[turn], UnknownKind.TURN.value
            turn += 1
        elif shapes[move] == _DRIFT:
            sizes_bp[move] = _DRIFT_BP * math.sqrt(_DRIFT_DAYS / span)
            kinds[move] = UnknownKind.DRIFT.value
        else:
            sizes_bp[move] = STEP_BP * math.sqrt(span / MEETING_DAYS) / (1 + years[move]) ** 2
            kinds[move] = UnknownKind.STEP.value + _band(years[move])
            height_bp = _BEND_BP_A_YEAR * span / 365 / (1 + years[move])
            place = (math.log(years[move] + _BEND_OFFSET_YEARS) - _FIRST_BEND) / _BEND_WIDTH
            for bend in range(bends):
                bends_bp[move, bend] = height_bp * math.exp(-(place - bend) * (place - bend))
    for bend in range(bends):
        centre = math.exp(_FIRST_BEND + _BEND_WIDTH * bend) - _BEND_OFFSET_YEARS
        kinds[count + bend] = UnknownKind.BEND.value + _band(centre)
    return sizes_bp, bends_bp, kinds


@compiled_when_called
def _sized(
    starts: Floats,
    ends: Floats,
    shapes: Ordinals,
    days: Ordinals,
    since: int,
    sizes_bp: Floats,
    bends_bp: Floats,
    times: float,
) -> Floats:
    """Return the integrals of the moves and then the bends, each at `times` its first guess."""
    units = _unit_integrals(starts, ends, shapes, days, since)
    count, bent = len(sizes_bp), multiply(units, bends_bp)
    found = np.zeros((len(units), count + bent.shape[1]))
    for row in range(len(units)):
        for move in range(count):
            found[row, move] = times * units[row, move] * sizes_bp[move]
        for bend in range(bent.shape[1]):
            found[row, count + bend] = times * bent[row, bend]
    return found


@compiled_when_called
def _integral(
    starts: Floats,
    ends: Floats,
    shapes: Ordinals,
    days: Ordinals,
    since: int,
    rises_bp: Floats,
    times: float,
) -> Floats:
    found = apply(_unit_integrals(starts, ends, shapes, days, since), rises_bp)
    for row in range(len(found)):
        found[row] *= times
    return found


@compiled_when_called
def _unit_integrals(
    starts: Floats, ends: Floats, shapes: Ordinals, days: Ordinals, since: int
) -> Floats:
    """Return the integral of a rise of 1 in each move (columns), from `since` to each day."""
    found, before = np.zeros((len(days), len(starts))), np.zeros(len(starts))
    stays, curvature = np.zeros(len(starts)), np.zeros(len(starts))
    for move in range(len(starts)):
        stays[move] = shapes[move] != _TURN and shapes[move] != _DRIFT
        curvature[move] = 0.5 / (ends[move] - starts[move]) if shapes[move] == _RAMP else 0.0
    for row in range(-1, len(days)):
        day, integrals = (days[row], found[row]) if row >= 0 else (since, before)
        for move in range(len(starts)):
            inside = max(min(day, ends[move]) - starts[move], 0.0)
            rising = curvature[move] * inside * inside + max(day - ends[move], 0.0)
            integrals[move] = (rising if stays[move] else inside) - before[move]
    return found
