"""Interpolation of log discount factors. Both kinds are linear in the values at the nodes."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from copy import copy
from datetime import date
from functools import lru_cache, partial
from itertools import pairwise
from operator import sub
from typing import Literal

import numpy as np

from rates.curves.loops import Floats as Floats
from rates.curves.loops import Ordinals as Ordinals
from rates.curves.loops import node_weights, span_of
from rates.errors import UsageError

# Flat forward rates between nodes, or a natural cubic spline, whose forwards have no jumps.
Interpolation = Literal["log-linear", "smooth"]

_MOST_REMEMBERED = 512
_NO_CURVATURE = np.zeros((0, 0))


def as_ordinals(days: Iterable[date]) -> Ordinals:
    return np.fromiter(map(date.toordinal, days), np.int64)


class Grid:
    """Interpolates between node dates, and carries the last average forward rate on beyond them.

    A value is a·y₀ + b·y₁ + ((a³ − a)·y₀″ + (b³ − b)·y₁″)·width²/6, where b = 1 − a is how far its
    day lies from one node to the next.
    """

    def __init__(self, nodes: Ordinals, interpolation: Interpolation) -> None:
        if interpolation not in ("log-linear", "smooth"):
            raise UsageError(f"interpolation must be log-linear or smooth, not {interpolation!r}.")
        self.nodes = nodes
        self.days: list[int] = nodes.tolist()
        self._curvature = _NO_CURVATURE
        if interpolation == "smooth" and len(nodes) > 2:
            self._curvature = _spline_curvature(tuple(map(sub, self.days[1:], self.days)))
        self._remembered: dict[object, tuple[Floats, int, int]] = {}
        self.shapes: tuple[Callable[[Ordinals], Floats], ...] = ()

    def shaped(self, shape: Callable[[Ordinals], Floats]) -> "Grid":
        """Return a copy whose values follow a known shape between the nodes, such as a turn's."""
        other = copy(self)
        other.shapes += (shape,)
        return other

    def shape_logs(self, days: Ordinals) -> Floats:
        """Return what the shapes add to the interpolated values on these days."""
        shape_logs = np.zeros(len(days))
        for shape in self.shapes:
            shape_logs += shape(days) - self.remembered(days)[0] @ shape(self.nodes)
        return shape_logs

    def function(self, at_nodes: Floats) -> Callable[[int], float]:
        """Return the interpolant as a function of one day, which avoids the overhead of arrays."""
        bends = self._curvature.dot(at_nodes).tolist() if len(self._curvature) else []
        return partial(_value_on, self.days, at_nodes.tolist(), bends)

    def remembered(self, days: Ordinals) -> tuple[Floats, int, int]:
        """Return `weights` and the first and last day, cached as many curves get the same days."""
        key = days.itemsize, days.tobytes()
        if (found := self._remembered.get(key)) is None:
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            found = self._remembered[key] = self.weights(days), *span_of(days)
        return found

    def weights(self, days: Ordinals) -> Floats:
        """Return the matrix that turns values at the nodes into values on these days."""
        return node_weights(self.nodes, self._curvature, days)


def _value_on(days: list[int], values: list[float], bends: list[float], day: int) -> float:
    right = bisect_left(days, day, 1, len(days) - 1)
    width = days[right] - days[right - 1]
    b = (day - days[right - 1]) / width
    a = 1 - b
    value = a * values[right - 1] + b * values[right]
    if bends and b < 1:
        value -= a * b * ((1 + a) * bends[right - 1] + (1 + b) * bends[right]) * width * width / 6
    return value


@lru_cache(maxsize=64)  # Constant maturities have the same widths for most of a month.
def _spline_curvature(widths: tuple[int, ...]) -> Floats:
    """Return the matrix from values at the nodes to a natural spline's second derivatives."""
    # SciPy's CubicSpline gives the same results, but importing it adds 0.4 s of CPU time to a run.
    # This takes 0.01 s in all over twenty years of daily Treasury curves.
    bands, slope_changes = np.identity(len(widths) + 1), np.zeros((len(widths) + 1,) * 2)
    for node, (before, after) in enumerate(pairwise(widths), 1):
        around = node, slice(node - 1, node + 2)
        bands[around] = before / 6, (before + after) / 3, after / 6
        slope_changes[around] = 1 / before, -1 / before - 1 / after, 1 / after
    return np.asarray(np.linalg.solve(bands, slope_changes), np.float64)
