"""The FX curve as weights on quotes: straight in days but for turns, and never extrapolated."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from operator import sub
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rates.conventions import PAIRS
from rates.curves.interpolation import Floats, Grid
from rates.curves.policy import days_after
from rates.curves.steps import largest_steps_bp
from rates.instruments import FxForward, FxFuture, FxSpot, Instrument
from rates.parity import interpolation_weights

Weights = dict[Instrument, float]


# A turn that a date takes less of than this is left in the doubt, and adds no quote to its price.
_LEAST_TURN_SHARE = 0.05
# Two banks' steps can cancel in the points, so each may be this share of the largest near it.
_OFFSET_SHARE, _NEAR_STEPS = 0.5, 2


class FxTurn(NamedTuple):
    """A jump in the forward rate between two value dates, given as ordinals.

    `size` is the weighted sum of mids that comes to it, and is empty if the quotes show none.
    `doubt` is how far that may be off, in the pair's own units, by what the quotes show.
    `hidden` is how much more could be there without showing, and `common` the part of that which
    any quarter's end may have. `masked` is how large it could be if steps cancel it.
    """

    start: int
    end: int
    size: Weights
    doubt: float
    hidden: float = 0.0
    common: float = 0.0
    is_year_end: bool = False
    masked: float = 0.0


@dataclass(frozen=True)
class FxCurve:
    """Each node is a weighted sum of the book's mids that comes to the pair's forward rate."""

    days: list[int]  # Ascending ordinals.
    nodes: list[Weights]
    turns: tuple[FxTurn, ...] = ()
    steps: tuple[date, ...] = ()  # The days on which either currency's rate may step.
    # Every contract asks the same of it. A curve serves one instant's quotes.
    _known: dict[object, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def of(cls, nodes: Mapping[date, Weights]) -> "FxCurve":
        days = sorted(nodes)
        return cls([day.toordinal() for day in days], [nodes[day] for day in days])

    def weights(self, ordinal: float) -> Weights | None:
        shares = interpolation_weights(self.days, ordinal)
        if shares is None:
            return None
        parts = [(share, self.nodes[node]) for node, share in shares.items()]
        for turn, share in zip(self.turns, self._missed_shares(ordinal), strict=True):
            if abs(share) >= _LEAST_TURN_SHARE:
                parts.append((share, turn.size))
        return weighted_sum(parts)

    def turn_doubt(self, value: Callable[[Weights], float], start: float, end: float) -> float:
        """Return how far the rate at `end` less that at `start` may be off because of turns."""
        doubt = 0.0
        missed = zip(self.turns, self._missed_shares(start), self._missed_shares(end), strict=True)
        for turn, at_start, at_end in missed:
            if not (at_start or at_end):
                continue
            unused = sum(abs(each) for each in (at_start, at_end) if abs(each) < _LEAST_TURN_SHARE)
            doubt += abs(at_end - at_start) * turn.doubt + unused * abs(value(turn.size))
        return doubt

    def unseen_doubt(self, value: Callable[[Weights], float], start: float, end: float) -> float:
        """Return how far that may also be off because of meetings, and turns that do not show."""
        return self._doubt_of(*self._unseen(value, start, end))

    def rolling_doubt(
        self, value: Callable[[Weights], float], start: float, end: float, days: int
    ) -> float:
        """Return how far that error may have changed while the tenors rolled on by some days."""
        if not (self.turns or (self.steps and len(self.days) > 2)):
            return 0.0
        steps, turns = self._unseen(value, start, end)
        then = self._earlier(days)._unseen(value, start, end, self._step_sizes(value))
        return self._doubt_of(map(sub, steps, then[0]), map(sub, turns, then[1]))

    def year_end_doubt(self, start: float, end: float, days: int) -> float:
        """Return the part of that which is from year ends, whose turns are nearly always there."""
        if not any(turn.is_year_end for turn in self.turns):
            return 0.0
        missed = (
            c._missed_shares(day) for c in (self, self._earlier(days)) for day in (end, start)
        )
        return sum(
            abs(at_end - at_start - (end_then - start_then)) * (turn.hidden + turn.doubt)
            for turn, at_end, at_start, end_then, start_then in zip(
                self.turns, *missed, strict=True
            )
            if turn.is_year_end
        )

    def bend(self, value: Callable[[Weights], float], ordinal: float) -> float:
        """Return how far a spline through the nodes, less their turns, lies above the line."""
        if len(self.days) < 3:
            return 0.0
        if ("spline", value) not in self._known:
            rates = self._without_turns(value)
            self._known["spline", value] = (
                rates,
                Grid(np.array(self.days), "smooth").function(rates),
            )
        rates, smooth = self._known["spline", value]
        return float(smooth(round(ordinal)) - np.interp(round(ordinal), self.days, rates))

    def _earlier(self, days: int) -> "FxCurve":
        if ("earlier", days) not in self._known:
            nodes = [*(day - days for day in self.days[:-1]), self.days[-1]]
            self._known["earlier", days] = FxCurve(nodes, self.nodes, self.turns, self.steps)
        earlier: FxCurve = self._known["earlier", days]
        return earlier

    def _unseen(
        self,
        value: Callable[[Weights], float],
        start: float,
        end: float,
        sizes: Floats | None = None,
    ) -> tuple[list[float], list[float]]:
        """Return what the straight line misses of each largest step, and its share of each turn."""
        turns = list(map(sub, self._missed_shares(end), self._missed_shares(start)))
        if len(self.days) < 3 or not self.steps:
            return [], turns
        if "line" not in self._known:
            nodes = np.array(self.days)
            self._known["line"] = Grid(nodes, "log-linear"), days_after(nodes, self.steps)
        (grid, at_nodes), days = self._known["line"], np.array([round(start), round(end)])
        on_line = grid.weights(days) @ at_nodes
        at_start, at_end = days_after(days, self.steps) - on_line
        sizes = self._step_sizes(value) if sizes is None else sizes
        return ((at_end - at_start) * sizes).tolist(), turns

    def _doubt_of(self, steps: Iterable[float], turn_shares: Iterable[float]) -> float:
        """Add up what `_unseen` gives. Quarter ends are alike, so their common part nets."""
        own = common = 0.0
        for turn, share in zip(self.turns, turn_shares, strict=True):
            own += abs(share) * (turn.hidden - turn.common)
            common += share * turn.common
        return math.hypot(*steps) + own + abs(common)

    def _step_sizes(self, value: Callable[[Weights], float]) -> Floats:
        """Return how much each step could add to the points' growth a day."""
        if len(self.days) < 3 or not self.steps:
            return np.zeros(0)
        if ("steps", value) in self._known:
            return np.asarray(self._known["steps", value])
        nodes, rates = np.array(self.days), self._without_turns(value)
        bp_day = rates[0] * 1e-4 / 360
        # A turn that is not what it seems would leave more, or less, for the steps to explain.
        off = sum((t.doubt if t.size else t.masked) * (nodes >= t.end) for t in self.turns)
        readings = (rates - off, rates + off) if np.any(off) else (rates,)
        sizes = np.max([largest_steps_bp(nodes, each / bp_day, self.steps) for each in readings], 0)
        around = sliding_window_view(np.pad(sizes, _NEAR_STEPS), 2 * _NEAR_STEPS + 1)
        largest: Floats = bp_day * np.maximum(sizes, _OFFSET_SHARE * around.max(axis=1))
        self._known["steps", value] = largest
        return largest

    def _without_turns(self, value: Callable[[Weights], float]) -> Floats:
        rates = np.array([value(node) for node in self.nodes])
        for turn in self.turns:
            rates -= value(turn.size) * (np.array(self.days) >= turn.end)
        return rates

    def _missed_shares(self, ordinal: float) -> list[float]:
        """Return each turn's share that has passed by a day, less what a straight line gives."""
        missed: list[float] | None = self._known.get(ordinal)
        if missed is None:
            missed = self._known[ordinal] = [0.0] * len(self.turns)
            shares = interpolation_weights(self.days, ordinal) or {}
            first, last = (self.days[pick(shares)] for pick in (min, max)) if shares else (0, 0)
            for place, (start, end, *_) in enumerate(self.turns):
                if shares and first < end and start < last:
                    on_line = sum(share for node, share in shares.items() if self.days[node] >= end)
                    missed[place] = min(max((ordinal - start) / (end - start), 0.0), 1.0) - on_line
        return missed


def weighted_sum(parts: Iterable[tuple[float, Weights]]) -> Weights:
    total: Weights = {}
    for share, weights in parts:
        for instrument, weight in weights.items():
            total[instrument] = total.get(instrument, 0.0) + share * weight
    return total


def forwards_curve(
    pair: str, listed: Mapping[Instrument, int], quoted_on: Callable[[Instrument], date]
) -> FxCurve:
    """Spot and the tenors. Points are preferred to an outright for the same date."""
    spot, pip = FxSpot(pair), PAIRS[pair].pip
    if spot not in listed:
        return FxCurve([], [])
    nodes: dict[date, Weights] = {spot.value_date(quoted_on(spot)): {spot: 1.0}}
    forwards = [each for each in listed if isinstance(each, FxForward) and each.pair == pair]
    for forward in sorted(forwards, key=lambda each: not each.in_points):
        nodes.setdefault(forward.value_date(quoted_on(forward)), {spot: 1.0, forward: pip})
    return FxCurve.of(nodes)


def futures_curve(
    pair: str, listed: Mapping[Instrument, int], forward_over_futures: Callable[[FxFuture], float]
) -> FxCurve:
    futures = [each for each in listed if isinstance(each, FxFuture) and each.pair == pair]
    return FxCurve.of({each.delivery_date: {each: forward_over_futures(each)} for each in futures})
