"""A book's realised volatility, and the volatility at which its gamma would pay its carry."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from rates.dates.instants import YEAR_NS
from strategies.context import Context

WINDOW_DAYS = 60
_FEWEST_DAYS = 5


def break_even_bp(carry: float, gamma: float) -> float:
    """Return the σ, in bp a year, at which ½·gamma·σ² pays for a year's carry.

    The result is 0 with positive carry, which needs no move to break even. The result is infinite
    unless the gamma is positive.
    """
    return 1e4 * math.sqrt(max(-2 * carry / gamma, 0.0)) if gamma > 0 else math.inf


class VolatilityForecast:
    """Forecasts a rate's volatility from the rate's latest close-to-close moves."""

    def __init__(self, days: int) -> None:
        self._days = days
        self._closes: deque[tuple[int, float]] = deque(maxlen=days + 1)

    def add_day(self, time_ns: int, rate: float) -> None:
        self._closes.append((time_ns, rate))

    @property
    def bp(self) -> float:
        """Return the forecast in bp a year, or NaN until there are enough closes."""
        if len(closes := self._closes) <= self._days:
            return math.nan
        squared_moves = sum((new - old) ** 2 for (_, old), (_, new) in pairwise(closes))
        return 1e4 * math.sqrt(squared_moves * YEAR_NS / (closes[-1][0] - closes[0][0]))


class _Totals(NamedTuple):
    """Holds the running totals at one close. A period's figures are a difference of totals."""

    years: float
    squared_moves: float
    gamma_years: float
    carry: float


class BreakEven:
    """Records a book's realised and break-even volatility at each close, in bp a year.

    The break-even σ solves ½·gamma·σ²·time + carry = 0, with the carry and funding that were in
    fact paid.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._totals: list[_Totals] = []
        self._rate = self._gamma = self._years = self._carried = 0.0
        self._paused = False

    def add_day(self, rate: float) -> None:
        if math.isnan(rate):
            return
        context = self._context
        parts, now = context.attribution(), context.now_ns / YEAR_NS
        years, squared_moves, gamma_years, carry = self._totals[-1] if self._totals else (0.0,) * 4
        carried = parts["carry"] + parts["funding"]
        if self._totals and not self._paused:
            years += now - self._years
            squared_moves += (rate - self._rate) ** 2
            gamma_years += self._gamma * (now - self._years)
            carry += carried - self._carried
        self._totals.append(_Totals(years, squared_moves, gamma_years, carry))
        self._rate, self._gamma = rate, context.book_risk().gamma
        self._years, self._carried, self._paused = now, carried, False
        self._record(self._totals[-WINDOW_DAYS - 1 :], "")

    def pause(self) -> None:
        """Note a close with no position, so that the time until the next close does not count."""
        self._paused = True

    def record_whole_run(self) -> None:
        self._record(self._totals, "whole_run_")

    def _record(self, totals: Sequence[_Totals], prefix: str) -> None:
        if len(totals) <= _FEWEST_DAYS or totals[0].years == totals[-1].years:
            return
        years, squared_moves, gamma_years, carry = (
            last - first for first, last in zip(totals[0], totals[-1], strict=True)
        )
        self._context.record(f"{prefix}realised_vol_bp", 1e4 * math.sqrt(squared_moves / years))
        if gamma_years > 0:
            self._context.record(f"{prefix}break_even_vol_bp", break_even_bp(carry, gamma_years))
