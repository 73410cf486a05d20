"""The curves of one moment and each term rate's spread over them. All is built on demand."""

import math
import statistics
from collections.abc import Mapping
from datetime import date
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple, Protocol

from rates.curves import Curve, CurveName, curve_of
from rates.curves.fit import CurveFit
from rates.curves.quote_table import QuoteTable
from rates.dates.instants import trade_date
from rates.dates.value_dates import Currency, deposit_start, fixing_calendar
from rates.instruments import Instrument, ParSwap, RollingFra, TermFixing
from rates.instruments.futures import THREE_MONTHS
from rates.pricing.market import TenorBasis
from scanner.market.book import Fixing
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


class Curves(NamedTuple):
    forward: Curve
    discount: Curve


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
        self._fitted: dict[tuple[CurveName, bool], CurveFit | None] = {}
        self._curves: dict[CurveName, Curves] = {}
        self._bases: dict[TermFixing, float | TenorBasis] = {}

    @cached_property
    def by_curve(self) -> dict[CurveName, list[Instrument]]:
        return by_curve(self.board.listed)

    def fitted(self, name: CurveName, *, futures: bool = True) -> CurveFit | None:
        """Return the curve fitted to today's quotes, or None if they make no such curve.

        Without `futures` it is the curve that a future is measured against.
        """
        if (key := (name, futures)) not in self._fitted:
            is_quoted = name in self.by_curve
            self._fitted[key] = self._source.fit(self, name, futures=futures) if is_quoted else None
        return self._fitted[key]

    def curves(self, name: CurveName) -> Curves:
        """Return the forward and discount curves of a name.

        A position must have a value, so a missing curve falls back on the last one, or on zero
        rates.
        """
        if name not in self._curves:
            if fitted := self.fitted(name):
                self._curves[name] = Curves(fitted.curve, fitted.discount_curve)
            else:
                zero = Curve.flat(self.board.day, 0.0)
                self._curves[name] = self._source.last_curves(self, name) or Curves(zero, zero)
        return self._curves[name]

    def money_curve(self, currency: Currency) -> CurveName:
        """Return the name of the best available curve for discounting a currency's cash."""
        names = money_curves(currency)
        return next((name for name in names if self.fitted(name)), names[0])

    def point_value(self, quote: Instrument) -> float:
        """Return what a rise of 1 in a rate's quote is worth on a notional of 1."""
        if (name := curve_of(quote)) and (fitted := self.fitted(name)):
            return float(fitted.point_values[fitted.inputs.index(quote)])
        assert isinstance(quote, RollingFra)
        return quote.period(self.board.day).accrual(quote.currency) / 100

    def history(self, index: TermFixing) -> BasisHistory:
        return self._histories.get(index, BasisHistory())

    def tenor_basis(self, index: TermFixing) -> float | TenorBasis:
        """Return a term rate's spread over the three-month curve, from its FRAs or its fixings.

        With neither, it is the last one known, so that a held deal can still be marked. The curve
        is of the three-month rate once it has caught up, so that rate's spread is what it has not.
        """
        if index not in self._bases:
            self._bases[index] = self._basis(index) if has_tenor_basis(index) else self._lag(index)
        return self._bases[index]

    def fixings_spread(self, index: TermFixing) -> float | None:
        """Return the fixing's mean spread over the curve at the latest closes.

        With no recent close it is today's spread. It is None if the fixing is not listed.
        """
        if index not in self.board.listed:
            return None
        recent = self.history(index).recent(self.board.day)
        return statistics.fmean(recent) if recent else self.latest_spread(index)

    def latest_spread(self, index: TermFixing) -> float:
        return spread_over(self._term_curve(index), index, self.board.mark(index))

    def pending(self, table: QuoteTable) -> float:
        """Return by how much a term curve's fixing has yet to catch up with it, in percent."""
        board, index = self.board, TermFixing(table.name.currency, THREE_MONTHS)
        habit = self.history(index).catch_up
        is_used = any(each.is_exact and each.instrument is index for each in table.inputs)
        if not (is_used and habit.is_learnt and habit.follows(board.day)):
            return 0.0
        is_new = trade_date(board.mark_ns(index)) > habit.day
        move = self.move_since(table, habit.marks)
        return habit.pending(
            board.mark(index) if is_new else None, 0.0 if math.isnan(move) else move
        )

    def caught_up(self, table: QuoteTable) -> dict[Instrument, float]:
        """Return what to add to a term curve's quotes, for its fixing to have caught up."""
        if table.name.is_overnight or not (pending := self.pending(table)):
            return {}
        # A new swap's first rate is that fixing as it is.
        swaps = (each.instrument for each in table.inputs if isinstance(each.instrument, ParSwap))
        firsts: dict[Instrument, float] = {each: pending / 4 / each.tenor.years for each in swaps}
        return firsts | {TermFixing(table.name.currency, THREE_MONTHS): pending}

    def move_since(self, table: QuoteTable, marks: list[float]) -> float:
        """Return how far a curve's first dealable rate has moved from earlier marks, or NaN."""
        quotes = (each.instrument for each in table.inputs)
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
def _later_starts(index: TermFixing, fixed_on: date) -> list[int]:
    """Return the ordinals on which the periods of a fixing and of some later ones start."""
    calendar, day, starts = fixing_calendar(index.currency), fixed_on, []
    for before, count in pairwise((0, *_LATER_FIXINGS)):
        day = calendar.add_days(day, count - before)
        starts.append(deposit_start(index.currency, day).toordinal())
    return starts
