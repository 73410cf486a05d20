"""A deal's flows, and their compiled valuation on the paths of a market state.

Each call values the legs in all the states of the curves that a mark, or its attribution, needs.
"""

import math
from collections.abc import Iterable
from typing import cast

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves import CurveName
from rates.curves.flows import PlainRow, lay_out, row_values
from rates.curves.interpolation import Floats, Ordinals
from rates.curves.paths import value_on
from rates.pricing.deal_flows import PointSource, Role
from rates.pricing.risk import BASIS_POINT

Legs = list[float]  # Each leg's value in one state of the curves.
Paths = tuple[Floats, ...]  # One for each of a table's sources, made up to `MOST_SOURCES`.

MOST_SOURCES = 4  # With a fixed number, one compiled function serves all deals.
NUDGE = 1e-4  # The share of the curves' move at which a formula's slope is read.

# What a source's path is. The log discount factors of the deal's curves are numbered from 0.
_SPREAD, _LOG_SPOT = -1, -2
_TODAY = np.int64(0)  # No days back. For a plain 0, Numba would compile `_logs` a second time.
_ORDER = {Role.FORWARD: 0, Role.DISCOUNT: 1, Role.BASIS: 2, Role.SPOT: 3}


class DealTable:
    """Holds a deal's rows of flows, whose points lie on the paths of the deal's `sources`.

    Attributes:
        rows: The rows that the table was made from.
        days: Each point's day.
        spans: Each source's points. A curve's discounting points follow its forward points.
        curves: The names of the one or two curves that have points.
    """

    def __init__(self, rows: Iterable[PlainRow[PointSource]], leg_count: int) -> None:
        self.rows, self.leg_count = list(rows), leg_count
        flows = lay_out(self.rows, lambda source: _ORDER[source.role])
        self.days, self.spans, self.sources = flows.days, flows.spans, tuple(flows.spans)
        self.curves: list[CurveName] = []
        kinds = []
        for (role, of), span in flows.spans.items():
            if role is Role.BASIS or role is Role.SPOT:
                kind = _SPREAD if role is Role.BASIS else _LOG_SPOT
            else:
                self.curves += [cast(CurveName, of)] * (of not in self.curves)
                kind = self.curves.index(cast(CurveName, of))
            kinds += [span.stop, kind]
        self._arrays = flows.rows, flows.amounts, flows.days, np.array(kinds, np.int64)

    def bumped(self, paths: Paths, today: int, curve: CurveName | None = None) -> list[Legs]:
        """Return the legs' values now, and with rates 1 bp higher and lower.

        Only `curve` is bumped if one is given, and otherwise every curve is.
        """
        rises = (BASIS_POINT, BASIS_POINT)
        if curve:
            first, second, *_ = [BASIS_POINT * (each is curve) for each in self.curves] + [0.0] * 2
            rises = first, second
        legs: list[Legs] = _bumped(*self._arrays, self.leg_count, paths, today, *rises).tolist()
        return legs

    def moved(
        self, old: Paths, new: Paths, days_passed: int, today: int, levels: list[float]
    ) -> list[Legs]:
        """Return the legs' values in the states that lie between two markets.

        `levels` has each curve's parallel rise. The states are, in turn: nudged along the parallel
        rises; nudged along the rest of the curves' move; on the old curves, which keep their rate
        for each time to maturity; on the new curves; as far the other way; on the old curves at the
        new spot; and on the new curves and spreads.
        """
        first, second, *_ = *levels, 0.0, 0.0
        moved = _moved(*self._arrays, self.leg_count, old, new, days_passed, today, first, second)
        legs: list[Legs] = moved.tolist()
        return legs

    def in_states(self, paths: Paths, changes: Floats) -> list[Legs]:
        """Return the legs in each state. `changes` adds to each point's log (rows) in each."""
        legs: list[Legs] = _in_states(*self._arrays, self.leg_count, paths, changes).tolist()
        return legs

    def gradient(self, paths: Paths, by_leg: Floats) -> Floats:
        """Return a price's gradient by the log of each point's factor, given that by each leg."""
        return _gradient(*self._arrays, paths, by_leg)


@compiled_when_called
def _logs(
    days: Ordinals, kinds: Ordinals, paths: Paths, days_back: int | np.int64
) -> tuple[Floats, Ordinals]:
    """Return each point's log and its kind. `kinds` has each source's last point + 1, and kind."""
    logs, by_point, first = np.zeros(len(days)), np.zeros(len(days), np.int64), 0
    for source in range(len(kinds) // 2):
        path, stop, kind = paths[source], kinds[2 * source], kinds[2 * source + 1]
        for point in range(first, stop):
            value = value_on(path, days[point] - (days_back if kind >= 0 else 0))
            logs[point], by_point[point] = math.log1p(value) if kind == _SPREAD else value, kind
        first = stop
    return logs, by_point


@compiled_when_called
def _raised(days: Ordinals, kinds: Ordinals, today: int, first: float, second: float) -> Floats:
    """Return what a rise in all the zero rates of each curve adds to the log at each point."""
    change = np.zeros(len(days))
    for point in range(len(days)):
        if kinds[point] >= 0:
            change[point] = (second if kinds[point] else first) * (
                min(today - days[point], 0) / 365
            )
    return change


@compiled_when_called
def _add_legs(
    rows: Ordinals, amounts: Floats, logs: Floats, change: Floats, times: float, legs: Floats
) -> None:
    changed = logs.copy()
    for point in range(len(logs) if times else 0):
        changed[point] += times * change[point]
    values = row_values(rows, amounts, changed)
    for row in range(len(rows)):
        legs[rows[row, 0]] += values[row]


@compiled_when_called
def _bumped(
    rows: Ordinals,
    amounts: Floats,
    days: Ordinals,
    kinds: Ordinals,
    leg_count: int,
    paths: Paths,
    today: int,
    first: float,
    second: float,
) -> Floats:
    logs, by_point = _logs(days, kinds, paths, _TODAY)
    legs, change = np.zeros((3, leg_count)), _raised(days, by_point, today, first, second)
    for state, times in enumerate((0.0, 1.0, -1.0)):
        _add_legs(rows, amounts, logs, change, times, legs[state])
    return legs


@compiled_when_called
def _moved(
    rows: Ordinals,
    amounts: Floats,
    days: Ordinals,
    kinds: Ordinals,
    leg_count: int,
    old: Paths,
    new: Paths,
    days_passed: int,
    today: int,
    first: float,
    second: float,
) -> Floats:
    aged, by_point = _logs(days, kinds, old, days_passed)
    now, _ = _logs(days, kinds, new, _TODAY)
    curves, at_spot, at_spreads = np.zeros(len(days)), aged.copy(), aged.copy()
    for point in range(len(days)):
        if by_point[point] >= 0:
            curves[point] = now[point] - aged[point]
        (at_spot if by_point[point] == _LOG_SPOT else at_spreads)[point] = now[point]
    legs, level = np.zeros((7, leg_count)), _raised(days, by_point, today, first, second)
    values = row_values(rows, amounts, aged)
    for row in range(len(rows)):
        by_level = by_curves = 0.0
        for factor in range(1, 4):
            point = rows[row, factor]
            if point >= 0:
                by_level += level[point] if factor < 3 else -level[point]
                by_curves += curves[point] if factor < 3 else -curves[point]
        legs[0, rows[row, 0]] += values[row] * by_level
        legs[1, rows[row, 0]] += values[row] * (by_curves - by_level)
        legs[2, rows[row, 0]] += values[row]
    for leg in range(leg_count):
        for state in range(2):
            legs[state, leg] = legs[2, leg] + NUDGE * legs[state, leg]
    _add_legs(rows, amounts, aged, curves, 1.0, legs[3])
    _add_legs(rows, amounts, aged, curves, -1.0, legs[4])
    _add_legs(rows, amounts, at_spot, curves, 0.0, legs[5])
    _add_legs(rows, amounts, at_spreads, curves, 0.0, legs[6])
    return legs


@compiled_when_called
def _in_states(
    rows: Ordinals,
    amounts: Floats,
    days: Ordinals,
    kinds: Ordinals,
    leg_count: int,
    paths: Paths,
    changes: Floats,
) -> Floats:
    values = row_values(rows, amounts, _logs(days, kinds, paths, np.int64(0))[0])
    factors = np.ones((len(days) + 1, changes.shape[1]))  # The last is that of no point.
    for point in range(len(days)):
        for state in range(changes.shape[1]):
            if changes[point, state] != 0.0:
                factors[point, state] = math.exp(changes[point, state])
    legs = np.zeros((changes.shape[1], leg_count))
    for row in range(len(rows)):
        paid, start, end = factors[rows[row, 1]], factors[rows[row, 2]], factors[rows[row, 3]]
        for state in range(len(legs)):
            legs[state, rows[row, 0]] += values[row] * paid[state] * start[state] / end[state]
    return legs


@compiled_when_called
def _gradient(
    rows: Ordinals, amounts: Floats, days: Ordinals, kinds: Ordinals, paths: Paths, by_leg: Floats
) -> Floats:
    values = row_values(rows, amounts, _logs(days, kinds, paths, _TODAY)[0])
    by_log = np.zeros(len(days))
    for row in range(len(rows)):
        for factor in range(1, 4):
            point = rows[row, factor]
            if point >= 0:
                by_log[point] += (1 if factor < 3 else -1) * values[row] * by_leg[rows[row, 0]]
    return by_log
