"""The table of flows in which every quote and deal is written, and its compiled valuation.

A row is worth amount × P(payment) × F(start) / F(end). Each of the three factors is a point: one
curve on one day. Rows add up to legs, such as a swap's floating leg and its annuity.
"""

import math
from collections.abc import Hashable, Iterable
from datetime import date
from itertools import count, repeat
from typing import Generic, NamedTuple, TypeVar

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


class Flows(Generic[CurveId]):
    """Holds rows as arrays. Its points are each curve's `days` in turn, which `spans` locate."""

    def __init__(self, rows: Iterable[PlainRow[CurveId]], leg_count: int) -> None:
        self.rows = list(rows)
        legs, amounts, payments, starts, ends = list(zip(*self.rows, strict=True)) or [()] * 5
        points = payments + starts + ends
        by_curve: dict[CurveId, list[date]] = {}
        for curve, day in dict.fromkeys(filter(None, points)):
            by_curve.setdefault(curve, []).append(day)
        places: dict[Point[CurveId], int] = {}
        self.days: dict[CurveId, Ordinals] = {}
        self.spans: dict[CurveId, slice] = {}
        for curve, days in by_curve.items():
            self.days[curve] = np.fromiter(map(date.toordinal, days), np.int64)
            self.spans[curve] = slice(len(places), len(places) + len(days))
            places.update(zip(zip(repeat(curve), days), count(len(places))))
        self.point_count, self.leg_count, places[None] = len(places), leg_count, -1
        self.arrays: tuple[Ordinals, Floats, Ordinals] = (
            np.fromiter(legs, np.int64),
            np.fromiter(amounts, np.float64),
            np.fromiter(map(places.__getitem__, points), np.int64).reshape(3, -1),
        )

    @classmethod
    def of_payments(
        cls, curve: CurveId, counts: list[int], amounts: list[float], days: list[date]
    ) -> "Flows[CurveId]":
        """Return plain payments on one curve, without `rows`. Each leg has its count of them."""
        flows, ordinals = cls.__new__(cls), np.fromiter(map(date.toordinal, days), np.int64)
        legs, places, distinct = _lay_out(np.array(counts), ordinals)
        flows.days, flows.spans = {curve: distinct}, {curve: slice(0, len(distinct))}
        flows.point_count, flows.leg_count = len(distinct), len(counts)
        flows.arrays = legs, np.fromiter(amounts, np.float64), places
        return flows

    def value(self, logs: Floats) -> tuple[Floats, Floats]:
        """Return each leg's value in each state, and its gradient by point in the first state.

        `logs` has a row for each state of the curves, with the log of each point's factor.
        """
        return value_flows(*self.arrays, logs, self.leg_count)


@compiled_when_called
def _lay_out(counts: Ordinals, days: Ordinals) -> tuple[Ordinals, Ordinals, Ordinals]:
    """Return the legs and places of plain payments, and their distinct days."""
    legs, places = np.zeros(len(days), np.int64), np.zeros((3, len(days)), np.int64)
    distinct, found, row = np.zeros(len(days), np.int64), 0, 0
    for leg in range(len(counts)):
        for _ in range(counts[leg]):
            point = 0
            while point < found and distinct[point] != days[row]:
                point += 1
            distinct[point], found = days[row], max(found, point + 1)
            legs[row], places[0, row], places[1, row], places[2, row] = leg, point, -1, -1
            row += 1
    return legs, places, distinct[:found]


@compiled_when_called
def value_flows(
    legs: Ordinals, amounts: Floats, places: Ordinals, logs: Floats, leg_count: int
) -> tuple[Floats, Floats]:
    """Do the work of `Flows.value`. A row's `places` are its payment, start and end, or −1."""
    values, gradients = np.zeros((len(logs), leg_count)), np.zeros((leg_count, logs.shape[1]))
    for state in range(len(logs)):
        for row in range(len(legs)):
            exponent = 0.0
            for factor in range(3):
                if places[factor, row] >= 0:
                    exponent += (1 if factor < 2 else -1) * logs[state, places[factor, row]]
            value = amounts[row] * math.exp(exponent)
            values[state, legs[row]] += value
            for factor in range(3 if state == 0 else 0):
                if places[factor, row] >= 0:
                    gradients[legs[row], places[factor, row]] += value if factor < 2 else -value
    return values, gradients
