"""Turns fair values at the model's steps into the ticks that dealers and exchanges would send."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feeds.simulator.markets import Board
from feeds.simulator.model import Floats, Integers
from feeds.simulator.timeline import Steps

_FRICTIONLESS_HALF_SPREAD = 1e-10
_DECIMALS = 6


class Ticks(NamedTuple):
    time_ns: Integers
    instrument: Integers
    bid: Floats
    ask: Floats
    depth: Integers


def in_time_order(parts: Sequence[Ticks]) -> Ticks:
    joined = Ticks._make(map(np.concatenate, zip(*parts, strict=True)))
    order = np.argsort(joined.time_ns, kind="stable")
    return Ticks._make(column[order] for column in joined)


class Quotes:
    """Makes the ticks of the whole board over a chunk of steps.

    A quote is the run of grid points centred on the fair value, and depends on nothing else. So a
    quote changes before the fair value can leave the quote, and needs no loop over time.
    """

    def __init__(self, board: Board, steps: Steps, fair: Floats, *, frictionless: bool) -> None:
        self._steps, self._frictionless = steps, frictionless
        self._instrument, self._depth = board.instrument[steps.day], board.depth[steps.day]
        self._grid, self._width = board.grid[steps.day], board.width[steps.day]
        self._stop_ns = board.stop_ns[steps.day]
        self._listed = steps.time_ns[:, None] < self._stop_ns
        self._activity = board.activity[steps.day[0]] * self._listed.mean(axis=0)
        self._level = fair if frictionless else np.floor(fair / self._grid - (self._width - 1) / 2)

    def at_steps(self) -> Ticks:
        """Return a tick for each quote that moved at a step, and for every quote at a snapshot."""
        time_ns = self._steps.time_ns
        due = self._listed.copy()
        due[1:] &= (self._level[1:] != self._level[:-1]) | self._steps.snapshot[1:, None]
        cells = np.flatnonzero(due)
        return self._ticks(time_ns[cells // due.shape[1]], cells, 0)

    def between_steps(self, count: int, random: np.random.Generator) -> Ticks:
        """Return up to `count` ticks between the steps.

        The ticks are new sizes on futures, and dealers' quotes that lean a grid point either way.
        """
        steps, columns = self._steps, len(self._activity)
        # Sorted uniform draws over the steps' echoes, laid end to end.
        ends_ns = np.cumsum(steps.echo_ns)
        draws = np.cumsum(random.standard_exponential(count + 1))
        elapsed_ns = (draws[:-1] / draws[-1] * (ends_ns[-1] - 1)).astype(np.int64)
        rows = np.searchsorted(ends_ns, elapsed_ns, side="right")
        time_ns = elapsed_ns + (steps.time_ns + steps.echo_ns - ends_ns)[rows]
        chosen = random.choice(columns, count, p=self._activity / self._activity.sum())
        cells = rows * columns + chosen
        kept = (time_ns < self._stop_ns.take(cells)) & (time_ns > steps.time_ns[rows])
        time_ns, cells = time_ns[kept], cells[kept]
        lean = random.integers(-1, 2, len(cells)) * (self._width.take(cells) > 3)
        return self._ticks(time_ns, cells, lean)

    def _ticks(self, time_ns: Integers, cells: Integers, lean: Integers | int) -> Ticks:
        level, depth = self._level.take(cells), self._depth.take(cells)
        if self._frictionless:
            bid, ask = level - _FRICTIONLESS_HALF_SPREAD, level + _FRICTIONLESS_HALF_SPREAD
            depth = np.zeros_like(depth)
        else:
            grid, level = self._grid.take(cells), level + lean
            bid = (level * grid).round(_DECIMALS)
            ask = ((level + self._width.take(cells)) * grid).round(_DECIMALS)
        return Ticks(time_ns, self._instrument.take(cells), bid, ask, depth)
