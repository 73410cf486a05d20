"""Fits each index's curve to the book's quotes, for the scanners, the books and `curve` alike."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date
from functools import cache
from typing import NamedTuple

from rates.curves import CurveName, curve_of
from rates.curves.fit import ROUNDING_BP, CurveFit, Observed
from rates.curves.learning import ERRORS_IN_BOUND, Learnt
from rates.curves.quote_table import QuoteTable
from rates.dates.instants import YEAR_NS, trade_date
from rates.dates.value_dates import Currency
from rates.instruments import Instrument, OvernightFixing, ParSwap, RateFuture
from scanner.kernel.layout import QUOTE, Records
from scanner.market.book import Fixing
from scanner.market.models import VolatilityEstimate
from scanner.market.policies import policy_of
from scanner.settings import Settings

_FIELDS = QUOTE[["bid", "ask", "mark", "mark_ns"]]
_NO_FORWARD = RateFuture | Fixing
_BP_PER_UNIT = 100.0  # Of a rate in percent, or a future's price.
_FEWEST_ROUNDED = 3


class MarketBoard(NamedTuple):
    """Holds the quotes of one moment, and what had been learnt by then."""

    time_ns: int
    day: date
    quotes: Records
    listed: Mapping[Instrument, int]
    estimates: Mapping[Currency, VolatilityEstimate]
    learnt: Mapping[str, Learnt]  # By curve, or by FX pair.

    def mark(self, instrument: Instrument) -> float:
        mark: float = self.quotes["mark"].item(self.listed[instrument])
        return mark

    def mark_ns(self, instrument: Instrument) -> int:
        return int(self.quotes["mark_ns"].item(self.listed[instrument]))

    def is_todays(self, instrument: Instrument) -> bool:
        return trade_date(self.mark_ns(instrument)) == self.day


def by_curve(instruments: Iterable[Instrument]) -> dict[CurveName, list[Instrument]]:
    """Return the instruments that are inputs of each curve."""
    found: dict[CurveName, list[Instrument]] = {}
    for instrument in instruments:
        if name := curve_of(instrument):
            found.setdefault(name, []).append(instrument)
    return found


def mid_error(bid: float, ask: float) -> float:
    """Return the standard error of a two-way quote's mid, if the truth is anywhere between."""
    return (ask - bid) / math.sqrt(12) if ask > bid else 0.0


@cache
def is_forward_quote(instrument: Instrument) -> bool:
    """Return whether a curve's input is a rate that can be dealt at with no model."""
    return not isinstance(instrument, _NO_FORWARD)


class Fitter:
    """Fits curves, and keeps each one's dates for as long as the same instruments are quoted.

    `fixings` gives an overnight index's fixings so far, by their day.
    """

    def __init__(
        self, settings: Settings, fixings: Callable[[Fixing], Mapping[date, float]]
    ) -> None:
        self._settings, self._fixings = settings, fixings
        self._tables: dict[tuple[CurveName, bool], tuple[object, QuoteTable]] = {}

    def fit(
        self,
        board: MarketBoard,
        name: CurveName,
        instruments: Collection[Instrument],
        overnight: CurveFit | None = None,
        shifts: Callable[[QuoteTable], Mapping[Instrument, float]] = lambda _: {},
    ) -> CurveFit:
        """Return a curve that is fitted to those of some listed instruments that belong on it.

        Args:
            board: The quotes.
            name: The curve.
            instruments: Those to use. A scanner leaves out whatever it compares with the curve.
            overnight: The OIS curve, which discounts a term curve if it reaches half as far.
            shifts: Gives what to add to some of the quotes before they are fitted.

        Raises:
            DataError: There are no quotes, or no curve fits them.
        """
        own = [each for each in instruments if curve_of(each) is name]
        table, discounting = self._table(board, name, own, is_discounted=False), None
        if overnight and any(isinstance(each, ParSwap) for each in overnight.inputs):
            reach = overnight.curve.last_date - board.day
            if 2 * reach.days >= table.grid.days[-1] - board.day.toordinal():
                table = self._table(board, name, own, is_discounted=True)
                discounting = overnight.curve
        estimate = board.estimates[name.currency]
        return CurveFit(
            table,
            _observed(board, table, shifts(table), 1e4 * estimate.sigma),
            estimate.model,
            estimate.variance_bound / ERRORS_IN_BOUND,
            board.learnt.get(name, Learnt()),
            discounting,
        )

    def _table(
        self, board: MarketBoard, name: CurveName, own: list[Instrument], *, is_discounted: bool
    ) -> QuoteTable:
        index = next((each for each in own if isinstance(each, OvernightFixing)), None)
        fixings = self._fixings(index) if index else {}
        policy = policy_of(name, self._settings, board.time_ns)
        key = board.day, own, policy, len(fixings), next(reversed(list(fixings.values())), None)
        known, table = self._tables.get((name, is_discounted), (None, None))
        if table is None or known != key:
            shape = self._settings.interpolation
            table = QuoteTable(
                name, board.day, own, fixings, policy, shape, is_discounted=is_discounted
            )
            self._tables[name, is_discounted] = key, table
        return table


def _observed(
    board: MarketBoard, table: QuoteTable, shifts: Mapping[Instrument, float], sigma_bp: float
) -> dict[Instrument, Observed]:
    """Return each input's mark, with its spread and its distance in time from the firm quotes."""
    fields = board.quotes.view(_FIELDS)
    quotes = {
        each.instrument: fields.item(board.listed[each.instrument])
        for each in table.inputs
        if each.night_percent is None
    }
    firm = [each for each in quotes if is_forward_quote(each)] or quotes
    latest_ns = max(quotes[each][3] for each in firm)
    closes = {each: quotes[each][2] for each in firm if quotes[each][0] == quotes[each][1]}
    rounded = closes if _are_whole_bp(closes.values()) else ()
    return {
        each: Observed(
            mark + shifts.get(each, 0.0),
            ROUNDING_BP if each in rounded else _BP_PER_UNIT * mid_error(bid, ask),
            sigma_bp * math.sqrt(abs(latest_ns - mark_ns) / YEAR_NS),
        )
        for each, (bid, ask, mark, mark_ns) in quotes.items()
    }


def _are_whole_bp(marks: Collection[float]) -> bool:
    """Return whether some closes are too many to be all in whole basis points by chance."""
    return len(marks) >= _FEWEST_ROUNDED and all(round(mark, 2) == mark for mark in marks)
