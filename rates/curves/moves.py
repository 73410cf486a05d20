"""The unknown moves of a forward curve: a column for each meeting, turn and bend.

A curve is the sum of these moves at the sizes that best fit its quotes, and what the quotes leave
open of them is its model risk. Rates here are in basis points, and days are ordinals.
"""

import math
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.algebra import distinct, product
from rates.curves.interpolation import as_ordinals
from rates.curves.learning import BAND_YEARS, UnknownKind
from rates.curves.loops import Floats, Ordinals
from rates.curves.paths import path_of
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
_BEND_SHIFT_YEARS = 0.25  # Added to a maturity before its log is taken.


def _knots() -> list[int]:
    days = [0]
    while days[-1] < 101 * 365:
        days.append(days[-1] + max(_DRIFT_DAYS, round(_KNOT_SHARE * days[-1])))
    return days


_KNOTS = np.array(_knots())
_LEVEL, _STEP, _TURN, _DRIFT, _RAMP = range(5)
# The rows of the moves' spans. A rise that stays has 1 for `_STAYS`, and a ramp has a `_BEND`.
_START, _END, _STAYS, _BEND, _SIZE_BP = range(5)
_NO_DAYS, _NO_SIZES, _NO_CHANGES = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 3))


class Moves:
    """Holds the ways in which a forward rate may move between `origin` and the last of `ends`.

    Up to `stepped_until` it steps on `steps`, jumps over `turns` and drifts a little. From then on
    it is free to ramp. Each step or ramp moves alone, and also with its neighbours, as a bend.
    The first columns are the level, the steps and the turns, in that order. `sizes_bp` are the
    first guesses at them. `even_scales` multiply the first guesses to give every step, ramp and
    drift the same freedom, whatever its maturity, and to give turns and bends none.

    Args:
        origin: The first day of the curve.
        ends: The ordinals on which quotes end. The rate is free to change on each.
        steps: The days on which it may step, with the last day to which they are all known.
        turns: The first guess at each turn's size, in bp over its nights.
    """

    def __init__(
        self,
        origin: date,
        ends: Ordinals,
        steps: tuple[Sequence[date], date] | None = None,
        turns: dict[Period, float] | None = None,
    ) -> None:
        self.steps, self.stepped_until = steps or ((), origin)
        self.turns = turns or {}
        self._spans, self._bends_bp, self.kinds, self.even_scales = _lay_out(
            origin.toordinal(),
            self.stepped_until.toordinal(),
            ends,
            as_ordinals(self.steps) if steps else _NO_DAYS,
            as_ordinals(day for turn in turns for day in turn) if turns else _NO_DAYS,
            np.array([*turns.values()], np.float64) if turns else _NO_SIZES,
        )

    @classmethod
    def of(cls, policy: Policy | None, origin: date, ends: Ordinals) -> "Moves":
        """Return the moves of an index's curve, which steps as far as its meetings are known."""
        if not (policy and policy.steps_from(origin)):
            return cls(origin, ends)
        known_until = policy.meetings[-1].effective + timedelta(MEETING_DAYS)
        last = date.fromordinal(max(ends.tolist()))
        until = max(min(last, known_until, origin + timedelta(_LONGEST_STEPPED_DAYS)), origin)
        steps = [each.effective for each in policy.meetings if origin < each.effective < until]
        return cls(origin, ends, (steps, until), policy.open_turns(origin, until))

    @property
    def sizes_bp(self) -> Floats:
        sizes_bp: Floats = self._spans[_SIZE_BP]
        return sizes_bp

    def integrals(self, days: Ordinals, since: int, times: float = 1.0) -> Floats:
        """Return what each move (columns) adds from `since` to each day, in basis-point days."""
        days = np.ascontiguousarray(days, np.int64)
        return _integrals(self._spans, self._bends_bp, days, since, times)

    def weighted(self, weights: Floats, days: Ordinals, since: int, times: float) -> Floats:
        """Return `weights @ integrals(days, since, times)`, which is quicker all at once."""
        return _weighted(self._spans, self._bends_bp, weights, days, since, times)

    def rises_bp(self, sizes: Floats) -> Floats:
        """Return how far each level, step, turn, drift and ramp moves the rate, at the given sizes.

        `sizes` has a row for each column of `integrals`, and may have several columns.
        """
        count = len(self.sizes_bp)
        bent = product(sizes[count:].T, self._bends_bp)
        rises: Floats = (sizes[:count].T * self.sizes_bp + bent).T
        return rises

    def path(
        self, level: float, sizes: Floats, since: int, times: float, others: Floats = _NO_CHANGES
    ) -> Floats:
        """Return the path of `integrals` at these sizes, with `level` added to the first.

        `others` are further changes, as `path_of` takes them.
        """
        return _path(self._spans, self._bends_bp, level, sizes, since, times, others)


@compiled_when_called
def band_of(years: float) -> int:
    band = 0
    for end in BAND_YEARS:
        band += years > end
    return band


@compiled_when_called
def _lay_out(
    first: int, until: int, ends: Ordinals, steps: Ordinals, turn_days: Ordinals, turns_bp: Floats
) -> tuple[Floats, Floats, Ordinals, Floats]:
    """Return the moves' spans, and then the last three results of `_first_guesses`."""
    knots, last = np.full(len(_KNOTS) + len(ends) + 1, float(until)), first
    for end in ends:
        last = max(last, end)
    count = 1
    while count <= len(_KNOTS) and first + _KNOTS[count - 1] < last:
        knots[count] = first + _KNOTS[count - 1]
        count += 1
    for end in ends:
        knots[count] = end
        count += end > first
    knots, first_knot = distinct(knots[:count]), 1 + len(steps) + len(turns_bp)
    spans = np.zeros((5, first_knot + len(knots) - 1))
    shapes = np.zeros(spans.shape[1], np.int64)
    for move in range(len(shapes)):
        if move == 0:
            shape, start, stop = (
                _LEVEL,
                first - _LONGEST_STEPPED_DAYS,
                first - _LONGEST_STEPPED_DAYS,
            )
        elif move <= len(steps):
            shape, start, stop = _STEP, steps[move - 1], steps[move - 1]
        elif move < first_knot:
            turn = move - 1 - len(steps)
            shape, start, stop = _TURN, turn_days[2 * turn], turn_days[2 * turn + 1]
        else:
            start, stop = int(knots[move - first_knot]), int(knots[move - first_knot + 1])
            shape = _DRIFT if stop <= until else _RAMP
        shapes[move], spans[_START, move], spans[_END, move] = shape, start, stop
        spans[_STAYS, move] = not _TURN <= shape <= _DRIFT
        spans[_BEND, move] = 1 / (stop - start) if shape == _RAMP else 0.0
    starts, stops = spans[_START], spans[_END]
    sizes_bp, bends_bp, kinds, even_scales = _first_guesses(starts, stops, shapes, turns_bp, first)
    for move in range(len(shapes)):
        spans[_SIZE_BP, move] = sizes_bp[move]
    return spans, bends_bp, kinds, even_scales


@compiled_when_called
def _first_guesses(
    starts: Floats, ends: Floats, shapes: Ordinals, turns_bp: Floats, first: int
) -> tuple[Floats, Floats, Ordinals, Floats]:
    """Return each move's size, its (columns) part in each bend, the kinds and the even scales."""
    count, years, longest = len(starts), np.zeros(len(starts)), 0.0
    for move in range(count):
        years[move] = max((starts[move] + ends[move]) / 2 - first, 0.0) / 365
        longest = max(longest, years[move])
    reach = (math.log(longest + _BEND_SHIFT_YEARS) - _FIRST_BEND) / _BEND_WIDTH
    bends = min(math.ceil(reach) + 2, _MOST_BENDS)
    sizes_bp, bends_bp = np.zeros(count), np.zeros((bends, count))
    kinds, even_scales, turn = np.zeros(count + bends, np.int64), np.zeros(count + bends), 0
    for move in range(count):
        span = MEETING_DAYS if shapes[move] == _STEP else ends[move] - starts[move]
        if shapes[move] == _LEVEL:
            sizes_bp[move], kinds[move] = LEVEL_BP, UnknownKind.KNOWN.value
            even_scales[move] = 1.0
        elif shapes[move] == _TURN:
            sizes_bp[move], kinds[move] = turns_bp[turn], UnknownKind.TURN.value
            turn += 1
        elif shapes[move] == _DRIFT:
            sizes_bp[move] = _DRIFT_BP * math.sqrt(_DRIFT_DAYS / span)
            kinds[move], even_scales[move] = UnknownKind.DRIFT.value, STEP_BP / _DRIFT_BP
        else:
            even_scales[move] = (1 + years[move]) ** 2
            sizes_bp[move] = STEP_BP * math.sqrt(span / MEETING_DAYS) / even_scales[move]
            kinds[move] = UnknownKind.STEP.value + band_of(years[move])
            height_bp = _BEND_BP_A_YEAR * span / 365 / (1 + years[move])
            place = (math.log(years[move] + _BEND_SHIFT_YEARS) - _FIRST_BEND) / _BEND_WIDTH
            for bend in range(bends):
                bends_bp[bend, move] = height_bp * math.exp(-(place - bend) * (place - bend))
    for bend in range(bends):
        centre = math.exp(_FIRST_BEND + _BEND_WIDTH * bend) - _BEND_SHIFT_YEARS
        kinds[count + bend] = UnknownKind.BEND.value + band_of(centre)
    return sizes_bp, bends_bp, kinds, even_scales


@compiled_when_called
def _add_units(spans: Floats, day: int, weight: float, units: Floats) -> None:
    """Add so many times the integral up to a day of a rise of 1 in each move."""
    for move in range(len(units)):
        end, stays = spans[_END, move], spans[_STAYS, move]
        inside = max(min(day, end) - spans[_START, move], 0.0)
        rising = spans[_BEND, move] / 2 * inside * inside + max(day - end, 0.0)
        units[move] += weight * (stays * rising + (1 - stays) * inside)


@compiled_when_called
def _size(spans: Floats, bends_bp: Floats, units: Floats, times: float, found: Floats) -> None:
    """Write what the moves and then the bends come to, each at `times` its first guess."""
    for move in range(len(units)):
        found[move] = times * units[move] * spans[_SIZE_BP, move]
    for bend in range(len(bends_bp)):
        total = 0.0
        for move in range(len(units)):
            total += units[move] * bends_bp[bend, move]
        found[len(units) + bend] = times * total


@compiled_when_called
def _integrals(spans: Floats, bends_bp: Floats, days: Ordinals, since: int, times: float) -> Floats:
    before, units = np.zeros(spans.shape[1]), np.zeros(spans.shape[1])
    found = np.zeros((len(days), len(units) + len(bends_bp)))
    _add_units(spans, since, -1.0, before)
    for row in range(len(days)):
        for move in range(len(units)):
            units[move] = before[move]
        _add_units(spans, days[row], 1.0, units)
        _size(spans, bends_bp, units, times, found[row])
    return found


@compiled_when_called
def _weighted(
    spans: Floats, bends_bp: Floats, weights: Floats, days: Ordinals, since: int, times: float
) -> Floats:
    found = np.zeros((len(weights), spans.shape[1] + len(bends_bp)))
    for row in range(len(weights)):
        units, total = np.zeros(spans.shape[1]), 0.0
        for at in range(len(days)):
            _add_units(spans, days[at], weights[row, at], units)
            total += weights[row, at]
        _add_units(spans, since, -total, units)
        _size(spans, bends_bp, units, times, found[row])
    return found


@compiled_when_called
def _path(
    spans: Floats,
    bends_bp: Floats,
    level: float,
    sizes: Floats,
    since: int,
    times: float,
    others: Floats,
) -> Floats:
    count = spans.shape[1]
    changes = np.zeros((2 * count + len(others), 3))
    for move in range(count):
        rise = (sizes[move] + (0.0 if move else level)) * spans[_SIZE_BP, move]
        for bend in range(len(bends_bp)):
            rise += sizes[count + bend] * bends_bp[bend, move]
        start, end, bent = 2 * move, 2 * move + 1, times * rise * spans[_BEND, move]
        changes[start, 0], changes[end, 0] = spans[_START, move], spans[_END, move]
        changes[start, 2], changes[end, 2] = bent, -bent
        if not spans[_BEND, move]:
            changes[start, 1] = times * rise
            changes[end, 1] = times * rise * (spans[_STAYS, move] - 1)
    for other in range(len(others)):
        for column in range(3):
            changes[2 * count + other, column] = others[other, column]
    return path_of(changes, since)
