"""A path is a function of the day that is made of parabolas, as a log discount factor is.

A path has a row for each piece: the piece's first day, and the value, slope and half the bend on
that day. The first piece also serves all earlier days. Compiled code can read any path.
"""

import math
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from itertools import pairwise

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.algebra import order_of
from rates.curves.curve import Curve
from rates.curves.interpolation import Floats, Grid, Ordinals
from rates.curves.loops import span_of

_DAY, _VALUE, _SLOPE, _HALF_BEND = range(4)


def level_path(value: float) -> Floats:
    return np.array([(0.0, value, 0.0, 0.0)])


def line_through(days: Sequence[int], values: Sequence[float]) -> Floats:
    """Return the path that is straight between some values, and level outside them."""
    pieces = [0.0, values[0], 0.0, 0.0]
    for (day, value), (next_day, next_value) in pairwise(zip(days, values, strict=True)):
        pieces += day, value, (next_value - value) / (next_day - day or 1), 0.0
    return np.array([*pieces, days[-1], values[-1], 0.0, 0.0]).reshape(-1, 4)


@compiled_when_called
def path_of(changes: Floats, since: int) -> Floats:
    """Return the path that is 0 on `since`, and level until the first of its changes.

    Each change is a row of a day, what is added to the slope then, and what is added to the bend.
    """
    days = np.full(len(changes) + 1, float(since))
    for change in range(len(changes)):
        days[change] = changes[change, 0]
    path, last, at_since = np.zeros((len(days), 4)), -1, 0.0
    for change in order_of(days):
        if last < 0 or days[change] > path[last, _DAY]:
            last += 1
            path[last, _DAY] = days[change]
            if last:
                width, half_bend = days[change] - path[last - 1, _DAY], path[last - 1, _HALF_BEND]
                slope = path[last - 1, _SLOPE]
                path[last, _VALUE] = path[last - 1, _VALUE] + width * (slope + width * half_bend)
                path[last, _SLOPE], path[last, _HALF_BEND] = (
                    slope + 2 * width * half_bend,
                    half_bend,
                )
        if change < len(changes):
            path[last, _SLOPE] += changes[change, 1]
            path[last, _HALF_BEND] += changes[change, 2] / 2
        else:
            at_since = path[last, _VALUE]
    for piece in range(last + 1):
        path[piece, _VALUE] -= at_since
    return path[: last + 1]


@compiled_when_called
def value_on(path: Floats, day: int) -> float:
    piece, after = 0, len(path)
    while after - piece > 1:
        middle = (piece + after) // 2
        if path[middle, _DAY] <= day:
            piece = middle
        else:
            after = middle
    days = day - path[piece, _DAY]
    value: float = path[piece, _VALUE] + days * (
        path[piece, _SLOPE] + days * path[piece, _HALF_BEND]
    )
    return value


@compiled_when_called
def values_on(path: Floats, days: Ordinals) -> Floats:
    values = np.zeros(len(days))
    for at in range(len(days)):
        values[at] = value_on(path, days[at])
    return values


class PathCurve(Curve):
    """Holds a curve whose log discount factors are a path. The nodes only mark the quotes' ends."""

    def __init__(self, as_of: date, grid: Grid, path: Floats) -> None:
        self.as_of, self.grid, self.path, self.extrapolate = as_of, grid, path, True

    @classmethod
    def at_zero(cls, as_of: date) -> "PathCurve":
        """Return the curve on which all rates are zero."""
        return cls(as_of, Curve.flat(as_of, 0.0).grid, level_path(0.0))

    @cached_property
    def log_discounts(self) -> Floats:  # type: ignore[override]
        return self.logs(self.grid.nodes)

    def logs(self, ordinals: Ordinals) -> Floats:
        return values_on(self.path, np.ascontiguousarray(ordinals, np.int64))

    def discount(self, day: date) -> float:
        if day < self.as_of:
            self.require_covered(day.toordinal(), day.toordinal())
        return math.exp(value_on(self.path, day.toordinal()))

    def discounts(self, ordinals: Ordinals) -> Floats:
        if ordinals.size:
            self.require_covered(*span_of(ordinals))
        return np.exp(self.logs(ordinals))

    def shifted(self, rate: float) -> "PathCurve":
        path = self.path.copy()
        path[:, _VALUE] -= (path[:, _DAY] - self.as_of.toordinal()) * (rate / 365)
        path[:, _SLOPE] -= rate / 365
        return PathCurve(self.as_of, self.grid, path)

    def rolled(self, day: date) -> "PathCurve":
        path = self.path.copy()
        path[:, _VALUE] -= math.log(self.discount(day))
        return PathCurve(day, self.grid, path)
