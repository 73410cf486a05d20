"""The table of flows in which every quote and deal is written, and its compiled valuation.

A row is worth amount × P(payment) × F(start) / F(end). Each of the three factors is a point: one
curve on one day. Rows add up to legs, such as a swap's floating leg and its annuity.
"""

import math
from collections.abc import Callable, Hashable, Iterable
from datetime import date
from itertools import chain, count
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.loops import Floats, Ordinals

CurveId = TypeVar("CurveId", bound=Hashable)
Point = tuple[CurveId, date] | None  # None is a factor of 1.
# A row may also be a plain tuple, which is much quicker to make.
PlainRow = tuple[int, float, Point[CurveId], Point[CurveId], Point[CurveId]]


class Row(NamedTuple, Generic[CurveId]):
    leg: int
    amount: float
    payment: Point[CurveId] = None
    start: Point[CurveId] = None
    end: Point[CurveId] = None


class Flows(NamedTuple, Generic[CurveId]):
    """Holds rows of flows as arrays.

    Attributes:
        rows: Each row's leg, and the points of its payment, start and end, or −1 for none.
        amounts: Each row's amount.
        days: Each point's day.
        spans: Each curve's points, which lie together.
    """

    rows: Ordinals
    amounts: Floats
    days: Ordinals
    spans: dict[CurveId, slice]


def lay_out(
    rows: Iterable[PlainRow[CurveId]], order: Callable[[CurveId], Any] | None = None
) -> Flows[CurveId]:
    """Return rows as arrays, with the curves in the `order` of a key, or else as they come."""
    rows, by_curve = list(rows), dict[CurveId, list[tuple[CurveId, date]]]()
    for point in dict.fromkeys([point for row in rows for point in row[2:] if point]):
        by_curve.setdefault(point[0], []).append(point)
    points, spans = list[tuple[CurveId, date]](), {}
    for curve in sorted(by_curve, key=order) if order else by_curve:
        spans[curve] = slice(len(points), len(points) + len(by_curve[curve]))
        points += by_curve[curve]
    places: dict[Point[CurveId], int] = dict(zip([None, *points], count(-1)))
    cells = [(leg, places[paid], places[start], places[end]) for leg, _, paid, start, end in rows]
    return Flows(
        np.fromiter(chain.from_iterable(cells), np.int64).reshape(-1, 4),
        np.fromiter([row[1] for row in rows], np.float64),
        np.fromiter([day.toordinal() for _, day in points], np.int64),
        spans,
    )


@compiled_when_called
def row_values(rows: Ordinals, amounts: Floats, logs: Floats) -> Floats:
    """Return what each row is worth, given the log of each point's factor."""
    values, factors = np.zeros(len(rows)), np.ones(len(logs) + 1)  # The last is that of no point.
    for point in range(len(logs)):
        factors[point] = math.exp(logs[point])
    for row in range(len(rows)):
        values[row] = amounts[row] * factors[rows[row, 1]]
        if rows[row, 2] != rows[row, 3]:
            values[row] *= factors[rows[row, 2]] / factors[rows[row, 3]]
    return values
