"""The curves of one moment and each term rate's spread over them. All is built on demand."""

import math
from collections.abc import Mapping
from datetime import date
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from rates.curves import Curve, CurveName, curve_of
from rates.curves.fit import CurveFit
from rates.curves.loops import Floats
from rates.curves.paths import PathCurve
from rates.curves.quote_table import QuoteTable
from rates.dates.instants import trade_date
from rates.dates.value_dates import Currency, deposit_start, fixing_calendar
from rates.instruments import Instrument, ParSwap, RollingFra, TermFixing
from rates.pricing.market import TenorBasis
from scanner.market.book import Fixing, listed_of
from scanner.market.fits import MarketBoard, by_curve
from scanner.market.moves import direction
from scanner.market.tenor_basis import (
    BasisHistory,
    basis_quotes,
    has_tenor_basis,
    quoted_basis,
    spread_over,
)

_LATER_FIXINGS = (0, 1, 2, 3, 4, 5, 7, 10, 15, 25, 50)  # At which a lag is worked out.
_NO_HISTORY = BasisHistory()


class Curves(NamedTuple):
    forward: PathCurve
    discount: PathCurve


@cache
def money_curves(currency: Currency, *, bills_first: bool = False) -> tuple[CurveName, ...]:
    """Return the curves that can stand for a currency's cash, the best first."""
    overnight, term = (CurveName.of(currency, overnight=each) for each in (True, False))
    if currency is not CurveName.TREASURY.currency:
        return overnight, term
    others = (term, CurveName.TREASURY)
    return overnight, *(others[::-1] if bills_first else others)


class CurveSource(Protocol):
    """Supplies what one moment's quotes cannot: the curves' dates, and the last good curves."""

    def fit(self, rates: "RateCurves", name: CurveName, *, futures: bool) -> CurveFit | None: ...

    def last_curves(self, rates: "RateCurves", name: CurveName) -> Curves | None: ...


class RateCurves:
    """Builds the curves and tenor bases that are asked of one moment's quotes."""

    def __init__(
        self, board: MarketBoard, histories: Mapping[TermFixing, BasisHistory], source: CurveSource
    ) -> None:
        self.board, self._histories, self._source = board, histories, source
        self._fitted: dict[CurveName, CurveFit | None] = {}
        self._fitted_without_futures: dict[CurveName, CurveFit | None] = {}
        self._curves: dict[CurveName, Curves] = {}
        self._bases: dict[TermFixing, float | TenorBasis] = {}
        self._spreads: dict[TermFixing, float] = {}
        self._pending: dict[QuoteTable, float] = {}
        self.by_curve = by_curve(board.listed)

    def fitted(self, name: CurveName, *, futures: bool = True) -> CurveFit | None:
        """Return the curve that is fitted to today's quotes, or None if the quotes make no curve.

        With `futures` false the futures are left out, which gives the curve to measure a future
        against.
        """
        fits = self._fitted if futures else self._fitted_without_futures
        if name not in fits:
            is_quoted = name in self.by_curve
            fits[name] = self._source.fit(self, name, futures=futures) if is_quoted else None
        return fits[name]

    def curves(self, name: CurveName) -> Curves:
        """Return the forward and discount curves of a name.

        A position must have a value, so a missing curve falls back on the last one, or on zero
        rates.
        """
        if name not in self._curves:
            if fitted := self.fitted(name):
                self._curves[name] = Curves(fitted.curve, fitted.discount_curve)
            else:
                zero = PathCurve.at_zero(self.board.day)
                self._curves[name] = self._source.last_curves(self, name) or Curves(zero, zero)
        return self._curves[name]

    def money_curve(self, currency: Currency) -> CurveName:
        """Return the name of the best available curve for discounting a currency's cash."""
        names = money_curves(currency)
        return next((name for name in names if self.fitted(name)), names[0])

    def point_value(self, quote: Instrument) -> float:
        """Return what a rise of 1 in a rate's quote is worth on a notional of 1."""
        if (name := curve_of(quote)) and (fitted := self.fitted(name)):
            return fitted.point_value(quote)
        assert isinstance(quote, RollingFra)
        return quote.period(self.board.day).accrual(quote.currency) / 100

    def history(self, index: TermFixing) -> BasisHistory:
        return self._histories.get(index, _NO_HISTORY)

    def tenor_basis(self, index: TermFixing) -> float | TenorBasis:
        """Return a term rate's spread over the three-month curve, from its FRAs or its fixings.

        With neither, the last known spread is used, so that a held deal can still be marked. The
        curve holds the three-month rate after it has caught up with the swaps, so the three-month
        fixing's own spread is the part still to be caught up.
        """
        if index not in self._bases:
            self._bases[index] = self._basis(index) if has_tenor_basis(index) else self._lag(index)
        return self._bases[index]

    def fixings_spread(self, index: TermFixing) -> float | None:
        """Return the fixing's mean spread over the curve at the latest closes.

        With no recent close, today's spread is returned. A fixing that is not listed gives None.
        """
        if index not in self.board.listed:
            return None
        recent = self.history(index).recent(self.board.day)
        return math.fsum(recent) / len(recent) if recent else self.latest_spread(index)

    def latest_spread(self, index: TermFixing) -> float:
        if index not in self._spreads:
            curve = self._term_curve(index)
            self._spreads[index] = spread_over(curve, index, self.board.mark(index))
        return self._spreads[index]

    def pending(self, table: QuoteTable) -> float:
        """Return how far a term fixing has yet to move to catch up with its curve, in percent."""
        if table not in self._pending:
            self._pending[table] = self._still_to_come(table)
        return self._pending[table]

    def _still_to_come(self, table: QuoteTable) -> float:
        board, quotes = self.board, table.lineup.instruments
        if not (fixings := listed_of(TermFixing, quotes)):
            return 0.0
        habit = self.history(index := fixings[0]).catch_up
        is_used = table.lineup.is_exact[quotes.index(index)]
        if not (is_used and habit.is_learnt and habit.follows(board.day)):
            return 0.0
        is_new = trade_date(board.mark_ns(index)) > habit.day
        move = self.move_since(table, habit.marks)
        return habit.pending(
            board.mark(index) if is_new else None, 0.0 if math.isnan(move) else move
        )

    def caught_up(self, table: QuoteTable) -> Floats | None:
        """Return what to add to a term curve's quotes, for its fixing to have caught up."""
        pending = self.pending(table)
        return pending * _fixing_shares(table.lineup.instruments) if pending else None

    def move_since(self, table: QuoteTable, marks: list[float]) -> float:
        """Return how far a curve's first dealable rate has moved from earlier marks, or NaN."""
        quotes = table.lineup.instruments
        first = next((each for each in quotes if not isinstance(each, Fixing)), None)
        if first is None or (index := self.board.listed[first]) >= len(marks):
            return math.nan
        return direction(first) * (self.board.mark(first) - marks[index])

    def _basis(self, index: TermFixing) -> float | TenorBasis:
        spread = self.fixings_spread(index)
        if fras := {fra: self.board.mark(fra) for fra in basis_quotes(index, self.board.listed)}:
            return quoted_basis(index, self._term_curve(index), fras, spread)
        return self.history(index).last if spread is None else spread

    def _lag(self, index: TermFixing) -> float | TenorBasis:
        habit, name = self.history(index).catch_up, CurveName.of(index.currency, overnight=False)
        fitted = self.fitted(name) if habit.is_learnt else None
        if not fitted or not (pending := self.pending(fitted.table)):
            return 0.0
        starts = _later_starts(index, trade_date(self.board.mark_ns(index)))
        left = [habit.persistence**count for count in _LATER_FIXINGS[:-1]] + [0.0]
        return TenorBasis(starts, [-pending / 100 * share for share in left])

    def _term_curve(self, index: TermFixing) -> Curve:
        return self.curves(CurveName.of(index.currency, overnight=False)).forward


@lru_cache(maxsize=8)
def _fixing_shares(quotes: tuple[Instrument, ...]) -> Floats:
    """Return each quote's share of the term fixing. A new swap's first rate is that fixing."""
    return np.array(
        [
            1 / 4 / each.tenor.years if isinstance(each, ParSwap) else type(each) is TermFixing
            for each in quotes
        ],
        float,
    )


@lru_cache(maxsize=8)
def _later_starts(index: TermFixing, fixed_on: date) -> list[int]:
    """Return the ordinals on which the periods of a fixing and of some later ones start."""
    calendar, day, starts = fixing_calendar(index.currency), fixed_on, []
    for before, count in pairwise((0, *_LATER_FIXINGS)):
        day = calendar.add_days(day, count - before)
        starts.append(deposit_start(index.currency, day).toordinal())
    return starts
