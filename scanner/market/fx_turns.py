"""Finds year-end and quarter-end turns in an FX curve: tenors whose points grow unusually."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from datetime import date

from rates.conventions import PAIRS
from rates.curves import CurveName
from rates.curves.steps import doubted_steps
from rates.dates.calendars import calendar_named
from rates.dates.turns import is_year_end, quarter_turns, turn_of
from rates.dates.value_dates import Period
from rates.instruments import Instrument
from rates.instruments.fx import pair_currencies
from scanner.market.fx_curve import FxCurve, FxTurn, Weights, weighted_sum
from scanner.market.policies import policy_of
from scanner.settings import Settings

# As shares of the FX rate. A basis point over a quarter is 2.5e-5.
_SMALLEST_TURN = 1.25e-5
# What a turn may be where too few tenors are quoted to see it, and by how many times the curve's
# roughness it must stand out to be used. Quarter ends often have none, so they need more.
_YEAR_END, _QUARTER_END = (1.25e-4, 3.0), (0.0, 6.0)

# The most that can be hiding in the points of a quarter's end, and of a year's.
_HIDDEN_QUARTER_END, _HIDDEN_YEAR_END = 1e-4, 5e-4

_MONTH_DAYS = 30

Quote = Callable[
    [Instrument], tuple[float, float]
]  # From an instrument to its mid and half spread.


def with_calendar(
    curve: FxCurve, pair: str, quote: Quote, settings: Settings, now_ns: int
) -> FxCurve:
    """Return a curve with its two banks' meetings, and the turns that are given or that it shows.

    Any other turn has no size, and as its doubt what the quotes could be hiding.
    """
    if len(curve.days) < 2:
        return curve
    finder, calendar = _TurnFinder(curve, quote), calendar_named(PAIRS[pair].calendar)
    if not (rate := finder.value(curve.nodes[0])) > 0:
        return curve
    span = date.fromordinal(curve.days[0]), date.fromordinal(curve.days[-1])
    given = {turn_of(day, calendar): pips for day, pips in settings.turns_of(pair).items()}
    for turn, pips in given.items():
        if span[0] < turn.end <= span[1]:
            finder.add(turn, weighted_sum([(pips * PAIRS[pair].pip / rate, curve.nodes[0])]), 0.0)
    ends = [turn for turn in quarter_turns(*span, calendar) if turn not in given]
    year_ends = [turn for turn in ends if is_year_end(turn)]
    for turn in year_ends:
        finder.estimate(turn, rate, year_ends)
    for turn in ends:
        if not is_year_end(turn):
            finder.estimate(turn, rate, ends)
    names = (CurveName.of(currency, overnight=True) for currency in pair_currencies(pair))
    policies = filter(None, (policy_of(name, settings, now_ns) for name in names))
    steps = {day for policy in policies for day in doubted_steps(policy, *span)}
    return FxCurve(curve.days, curve.nodes, tuple(finder.turns), tuple(sorted(steps)))


def for_dealing(curve: FxCurve, rate: float) -> FxCurve:
    """Return a curve that allows for year-end turns which the banks' steps could be masking.

    Between tenors a quarter apart, a step and such a turn can cancel, and leave the points smooth.
    """
    turns = []
    for turn in curve.turns:
        after = bisect_left(curve.days, turn.end)
        is_wide = curve.days[after] - curve.days[after - 1] > 2 * _MONTH_DAYS
        if turn.is_year_end and is_wide and curve.steps and not turn.size:
            most = rate * _HIDDEN_YEAR_END
            turn = turn._replace(hidden=max(most - turn.doubt, turn.hidden), masked=most)
        turns.append(turn)
    return replace(curve, turns=tuple(turns))


class _TurnFinder:
    """Sets the points' growth a day between two tenors against that between their neighbours."""

    def __init__(self, curve: FxCurve, quote: Quote) -> None:
        self._curve = curve
        self._quotes = {each: quote(each) for each in set().union(*curve.nodes)}
        # Until the next turn that has a size, by interval, and by it and its two neighbours.
        self._slopes: dict[int, Weights] = {}
        self._misses: dict[tuple[int, int, int], float] = {}
        self.turns: list[FxTurn] = []

    def value(self, weights: Weights) -> float:
        return sum([weight * self._quotes[each][0] for each, weight in weights.items()])

    def add(self, turn: Period, size: Weights, doubt: float, room: float = 0.0) -> None:
        """Add a turn, for which the quotes leave `room` to be that far from `size`."""
        rate = self.value(self._curve.nodes[0])
        most = rate * (_HIDDEN_YEAR_END if is_year_end(turn) else _HIDDEN_QUARTER_END)
        hidden = max(min(room, most) - doubt, 0.0)
        common = min(hidden, rate * _HIDDEN_QUARTER_END)
        days = turn.start.toordinal(), turn.end.toordinal()
        self.turns.append(FxTurn(*days, size, doubt, hidden, common, is_year_end(turn)))
        if size:
            self._slopes, self._misses = {}, {}

    def estimate(self, turn: Period, rate: float, rivals: list[Period]) -> None:
        """Add a turn, judged by the intervals around it that hold none of its `rivals`."""
        usual, stands_out = _YEAR_END if is_year_end(turn) else _QUARTER_END
        days, own = self._curve.days, self._interval(turn.end.toordinal())
        crowded = [self._interval(rival.end.toordinal()) for rival in rivals]
        before, after = (self._clear(own, step, crowded) for step in (-1, 1))
        around = [before[0], after[0]] if before and after else before or after
        if crowded.count(own) > 1 or len(around) < 2:
            return self.add(turn, {}, usual * rate, math.inf)
        width, near, far = days[own + 1] - days[own], *around
        usual_slope = self._line(own, near, far)
        size = weighted_sum([(width, self._slope(own)), (-width, usual_slope)])
        size = {each: weight for each, weight in size.items() if abs(weight) > 1e-12}
        if math.isnan(estimate := self.value(size)):
            return self.add(turn, {}, usual * rate, math.inf)

        # Rates that only rise or fall leave an interval between its neighbours, so the part of the
        # estimate that lies outside them is the part that is sure.
        slope, *bounds = map(
            self.value,
            (
                self._slope(own),
                self._slope(near),
                self._slope(far) if before and after else usual_slope,
            ),
        )
        sure = width * (slope - min(max(slope, min(bounds)), max(bounds)))
        # Rates that peak do not, but then the neighbours already climb towards it.
        climbs = [
            math.copysign(width, sure) * self.value(self._slope(side[0]))
            - math.copysign(width, sure) * self.value(self._slope(side[1]))
            for side in (before, after)
            if len(side) > 1
        ]
        noise = sum(abs(weight) * self._quotes[each][1] for each, weight in size.items())
        if (roughness := self._roughness(width, crowded)) is None:
            roughness = 0.0 if is_year_end(turn) else math.inf
        least = max(min(climbs, default=0.0), stands_out * roughness)
        if abs(sure) > max(noise + least, _SMALLEST_TURN * rate):
            # Seen from one side only, it may as well be the end of a cycle of hikes or cuts.
            unsure = estimate - sure if before and after else estimate
            # The intervals that it is judged by hold quarter ends, which it would be net of.
            room = rate * _HIDDEN_QUARTER_END * (width > 2 * _MONTH_DAYS)
            return self.add(turn, size, max(abs(unsure) - noise, 0.0), room)
        # Wide quotes hide a year end's turn, which is nearly always there, all the better.
        room = width * max(abs(slope - each) for each in bounds) - noise * (not is_year_end(turn))
        return self.add(turn, {}, max(abs(estimate) - noise, 0.0), room)

    def _line(self, own: int, near: int, far: int) -> Weights:
        """Return the growth a day that two intervals lead one to expect over a third."""
        share = (self._middle(own) - self._middle(near)) / (self._middle(far) - self._middle(near))
        return weighted_sum([(1 - share, self._slope(near)), (share, self._slope(far))])

    def _roughness(self, width: int, crowded: list[int]) -> float | None:
        """Return by how much intervals with no turn miss their neighbours' line, if any can."""
        days = self._curve.days
        clear = [each for each in range(len(days) - 1) if each not in crowded]
        misses = [
            min(width, days[own + 1] - days[own]) * self._miss(own, before, after)
            for before, own, after in zip(clear, clear[1:], clear[2:], strict=False)
            if 2 * (days[own + 1] - days[own]) >= min(width, _MONTH_DAYS)
        ]
        return math.hypot(*misses) / math.sqrt(len(misses)) if misses else None

    def _miss(self, own: int, before: int, after: int) -> float:
        if (key := (own, before, after)) not in self._misses:
            self._misses[key] = self.value(self._slope(own)) - self.value(self._line(*key))
        return self._misses[key]

    def _interval(self, ordinal: int) -> int:
        return bisect_left(self._curve.days, ordinal) - 1

    def _clear(self, own: int, step: int, crowded: list[int]) -> list[int]:
        """Return up to two intervals on one side, the nearer first, as far as they are clear."""
        found = []
        for interval in (own + step, own + 2 * step):
            if interval in crowded or not 0 <= interval < len(self._curve.days) - 1:
                break
            found.append(interval)
        return found

    def _middle(self, interval: int) -> float:
        return sum(self._curve.days[interval : interval + 2]) / 2

    def _slope(self, interval: int) -> Weights:
        """Return the growth a day over an interval, apart from the turns already found in it."""
        if interval in self._slopes:
            return self._slopes[interval]
        days, nodes = self._curve.days, self._curve.nodes
        per_day = 1 / (days[interval + 1] - days[interval])
        known = [each.size for each in self.turns if self._interval(each.end) == interval]
        less = [(-per_day, weights) for weights in (nodes[interval], *known)]
        slope = self._slopes[interval] = weighted_sum([(per_day, nodes[interval + 1]), *less])
        return slope
