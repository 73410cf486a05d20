"""The FX curve as weights on quotes: straight in days but for turns, and never extrapolated."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property
from typing import cast

import numpy as np

from rates.conventions import PAIRS
from rates.curves import CurveName
from rates.curves.learning import Learnt
from rates.curves.loops import Floats
from rates.dates.calendars import calendar_named
from rates.dates.instants import trade_date
from rates.dates.tenors import imm_date
from rates.dates.turns import quarter_turns, turn_of
from rates.dates.value_dates import Period
from rates.instruments import FxForward, FxFuture, FxSpot, Instrument
from rates.instruments.fx import pair_currencies
from rates.parity import interpolation_weights
from scanner.market.fits import MarketBoard
from scanner.market.fx_fit import PointsFit
from scanner.market.policies import policy_of
from scanner.settings import Settings

Weights = dict[Instrument, float]

_LEAST_TURN_SHARE = 0.05  # Less of a turn than this stays in the errors, and adds no legs.
_BP_DAYS = 1e4 * 360  # In the whole of the spot rate.


@dataclass(frozen=True)
class FxCurve:
    """Holds a pair's forward rates. Each node is a weighted sum of the book's mids."""

    days: list[int]  # Ascending ordinals.
    nodes: list[Weights]
    spot: float = math.nan
    given_turns: Mapping[Period, float] = field(default_factory=dict)  # As shares of spot.
    past: Learnt = field(default_factory=Learnt)
    fit: Callable[[], PointsFit | None] = lambda: None  # It is made when first needed.
    _errors: dict[float, Floats] = field(default_factory=dict, init=False, compare=False)

    @property
    def learnt(self) -> Learnt:
        """Return the unknowns' learnt sizes, with these quotes counted as one more close."""
        fit = self.fit() if len(self.days) > 2 else None  # One tenor says nothing of them.
        return fit.learnt if fit else self.past

    def weights(self, ordinal: float) -> Weights | None:
        shares = self._shares(ordinal)
        if shares is None:
            return None
        return weighted_sum((share, self.nodes[node]) for node, share in shares.items())

    def errors(self, ordinal: float) -> Floats:
        """Return the forward rate's error from each independent unknown, at 19 times in 20.

        The errors of two days may be subtracted. The quotes' own noise is left out, and a curve of
        futures has no errors.
        """
        if ordinal not in self._errors:
            self._errors[ordinal] = self._errors_on(ordinal)
        return self._errors[ordinal].copy()

    def _errors_on(self, ordinal: float) -> Floats:
        if not (fit := self.fit()):
            return np.zeros(0)
        if (shares := self._shares(ordinal)) is None:
            raise ValueError(f"The FX curve does not reach {date.fromordinal(int(ordinal))}.")
        # The textbook's periods end within a day.
        day, part = divmod(ordinal, 1)
        missed = {int(day): 1.0 - part, int(day) + 1: part}
        for node, share in shares.items():
            missed[self.days[node]] = missed.get(self.days[node], 0.0) - share
        days, weights = np.array(list(missed)), np.array(list(missed.values()))
        return self.spot / _BP_DAYS * fit.errors(days, weights)

    def as_on(self, day: date, reach: float = 0) -> "FxCurve":
        """Return the curve with an earlier trade date's value dates, but reaching a given day."""
        quotes = (cast(FxSpot | FxForward, list(node)[-1]) for node in self.nodes)
        *days, last = (quote.value_date(day).toordinal() for quote in quotes)
        return replace(self, days=[*days, max(last, math.ceil(reach))])

    def _shares(self, ordinal: float) -> dict[int, float] | None:
        """Return each node's weight on a day."""
        line = interpolation_weights(self.days, ordinal)
        if line is None or len(line) == 1:
            return line
        shares = dict(line)
        for turn, size in self._turns:
            on_line = sum(share * _passed(turn, self.days[node]) for node, share in line.items())
            missed = _passed(turn, ordinal) - on_line
            if abs(missed) >= _LEAST_TURN_SHARE or (missed and turn in self.given_turns):
                for node, weight in size.items():
                    shares[node] = shares.get(node, 0.0) + missed * weight
        return shares

    @cached_property
    def _turns(self) -> list[tuple[Period, dict[int, float]]]:
        """Return each given or evident turn, with each node's weight in the turn's size."""
        turns = [(turn, {0: share}) for turn, share in self.given_turns.items() if share]
        if len(self.days) > 2 and (fit := self.fit()):
            for turn in fit.shown:
                weights = fit.turn_weights(turn, self.days[0], np.array(self.days[1:]))
                size = {node: each for node, each in enumerate(weights.tolist(), 1) if each}
                given = weights @ [_given(self.given_turns, self.days[0], d) for d in self.days[1:]]
                turns.append((turn, size | {0: -float(weights.sum() + given)}))
        return turns


def weighted_sum(parts: Iterable[tuple[float, Weights]]) -> Weights:
    total: Weights = {}
    for share, weights in parts:
        for instrument, weight in weights.items():
            total[instrument] = total.get(instrument, 0.0) + share * weight
    return total


def points_curve(
    pair: str, board: MarketBoard, settings: Settings, *, ahead: bool = False
) -> FxCurve:
    """Return spot and the tenors, each on the dates of the day that it was quoted.

    With `ahead`, the weights are for the quotes still to come on the board's day.
    """
    spot, pip, past = FxSpot(pair), PAIRS[pair].pip, board.learnt.get(pair, Learnt())
    if spot not in board.listed:
        return FxCurve([], [], past=past)
    rate = float(board.quotes["mark"][board.listed[spot]])

    def quoted_on(quote: Instrument) -> date:
        return trade_date(int(board.quotes["mark_ns"][board.listed[quote]]))

    first = spot.value_date(board.day if ahead else quoted_on(spot))
    forwards = [each for each in board.listed if isinstance(each, FxForward) and each.pair == pair]
    by_day: dict[date, FxForward] = {}
    for each in sorted(forwards, key=lambda each: not each.in_points):  # Points are preferred.
        by_day.setdefault(each.value_date(board.day if ahead else quoted_on(each)), each)
    tenors = {day: by_day[day] for day in sorted(by_day) if day > first}
    calendar = calendar_named(PAIRS[pair].calendar)
    pips = settings.turns_of(pair) if rate > 0 else {}
    given = {turn_of(day, calendar): each * pip / rate for day, each in pips.items()}

    def observed(forward: FxForward) -> tuple[float, ...]:
        quote, day = board.quotes[board.listed[forward]], quoted_on(forward)
        if math.isnan(quote["mark"]):  # It has had no sound quote, and says nothing.
            return first.toordinal(), forward.value_date(board.day).toordinal(), 0.0, _BP_DAYS
        start, end = spot.value_date(day).toordinal(), forward.value_date(day).toordinal()
        noise = quote["half_spread"] / math.sqrt(3) if quote["ask"] > quote["bid"] else 0.0
        points = quote["mark"] * pip / rate - _given(given, start, end)
        return start, end, _BP_DAYS * points, _BP_DAYS * noise * pip / rate

    @cache
    def fit() -> PointsFit | None:
        if not (tenors and rate > 0):
            return None
        span = Period(first, max(tenors))
        names = (CurveName.of(currency, overnight=True) for currency in pair_currencies(pair))
        policies = [policy_of(name, settings, board.time_ns) for name in names]
        turns = [turn for turn in quarter_turns(*span, calendar) if turn not in given]
        return PointsFit(
            np.array(list(map(observed, tenors.values()))), span, policies, turns, past
        )

    nodes: list[Weights] = [{spot: 1.0, each: pip} for each in tenors.values()]
    nodes.insert(0, {spot: 1.0})
    return FxCurve([day.toordinal() for day in (first, *tenors)], nodes, rate, given, past, fit)


def futures_curve(
    pair: str,
    listed: Mapping[Instrument, int],
    forward_over_futures: Callable[[FxFuture], float],
    *,
    from_imm_date: bool = False,
) -> FxCurve:
    """Return the curve through a pair's futures, each on its delivery date.

    A holiday can put the first delivery after the IMM date on which rate futures start. With
    `from_imm_date`, the line through the first two futures is carried back to that date.
    """
    futures = [each for each in listed if isinstance(each, FxFuture) and each.pair == pair]
    nodes: dict[int, Weights] = {
        each.delivery_date.toordinal(): {each: forward_over_futures(each)} for each in futures
    }
    if from_imm_date and len(nodes) > 1:
        first, second = sorted(nodes)[:2]
        start = min(imm_date(each.year, each.month) for each in futures).toordinal()
        if back := (first - start) / (second - first):
            nodes[start] = weighted_sum([(1 + back, nodes[first]), (-back, nodes[second])])
    return FxCurve(sorted(nodes), [nodes[day] for day in sorted(nodes)])


def _passed(turn: Period, ordinal: float) -> float:
    """Return the share of a turn's nights that have passed by a day."""
    return min(max((ordinal - turn.start.toordinal()) / turn.days, 0.0), 1.0)


def _given(turns: Mapping[Period, float], start: int, end: int) -> float:
    return sum(size * (_passed(turn, end) - _passed(turn, start)) for turn, size in turns.items())
