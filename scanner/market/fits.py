"""Fits each index's curve to the book's quotes, for the scanners, the books and `curve` alike."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date
from functools import cache, lru_cache
from operator import is_
from typing import NamedTuple

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves import CurveName, curve_of
from rates.curves.fit import ROUNDING_BP, CurveFit
from rates.curves.learning import ERRORS_IN_BOUND, Learnt
from rates.curves.loops import Flags, Floats, Ordinals
from rates.curves.quote_table import QuoteTable
from rates.dates.instants import YEAR_NS, trade_date
from rates.dates.value_dates import Currency
from rates.instruments import Instrument, OvernightFixing, ParSwap, RateFuture
from scanner.kernel.layout import Records
from scanner.market.book import Fixing, listed_of
from scanner.market.models import VolatilityEstimate
from scanner.market.policies import policy_of
from scanner.settings import Settings

_NO_FORWARD = RateFuture | Fixing
_BP_PER_UNIT = 100.0  # Of a rate in percent, or a future's price.
MID_ERROR = 1 / math.sqrt(12)  # As a share of a quote's width, if the truth is anywhere within it.
_FEWEST_ROUNDED = 3  # So many closes are not all in whole basis points by chance.
_NO_SHIFTS, _NOTHING_LEARNT = np.zeros(0), Learnt()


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


def by_curve(instruments: Iterable[Instrument]) -> Mapping[CurveName, tuple[Instrument, ...]]:
    """Return the instruments that are inputs of each curve."""
    return _by_curve(tuple(instruments))


@lru_cache(maxsize=64)
def _by_curve(instruments: tuple[Instrument, ...]) -> dict[CurveName, tuple[Instrument, ...]]:
    found: dict[CurveName, list[Instrument]] = {}
    for instrument in instruments:
        if name := curve_of(instrument):
            found.setdefault(name, []).append(instrument)
    return {name: tuple(own) for name, own in found.items()}


@cache
def is_forward_quote(instrument: Instrument) -> bool:
    """Return whether a curve's input is a rate that can be dealt at with no model."""
    return not isinstance(instrument, _NO_FORWARD)


@lru_cache(maxsize=64)
def forward_quotes(instruments: tuple[Instrument, ...]) -> tuple[Instrument, ...]:
    return tuple(filter(is_forward_quote, instruments))


class Fitter:
    """Fits curves, and keeps each curve's dates for as long as the same instruments are quoted.

    `fixings` gives an overnight index's fixings so far, by their day.
    """

    def __init__(
        self, settings: Settings, fixings: Callable[[Fixing], Mapping[date, float]]
    ) -> None:
        self._settings, self._fixings = settings, fixings
        self._tables: dict[tuple[CurveName, bool], tuple[object, QuoteTable]] = {}
        self._placed: dict[CurveName, tuple[object, object, Ordinals, Flags]] = {}
        self._latest: dict[CurveName, tuple[tuple[object, ...], bytes, CurveFit]] = {}

    def fit(
        self,
        board: MarketBoard,
        name: CurveName,
        instruments: Collection[Instrument],
        overnight: CurveFit | None = None,
        shifts: Callable[[QuoteTable], Floats | None] = lambda _: None,
    ) -> CurveFit:
        """Fit a curve to the listed instruments that belong on the curve.

        Args:
            board: The quotes.
            name: The curve.
            instruments: The instruments to use. A scanner leaves out the contracts that it judges.
            overnight: The OIS curve, which discounts a term curve if it reaches half as far.
            shifts: Gives what to add to each of the table's quotes before the fit.

        Raises:
            DataError: There are no quotes, or no curve fits the quotes.
        """
        own = by_curve(instruments).get(name, ())
        table, discounting = self._table(board, name, own, is_discounted=False), None
        if overnight and listed_of(ParSwap, overnight.inputs):
            reach = overnight.curve.last_date - board.day
            if 2 * reach.days >= table.grid.days[-1] - board.day.toordinal():
                table = self._table(board, name, own, is_discounted=True)
                discounting = overnight.curve
        estimate = board.estimates[name.currency]
        ids, is_firm = self._places(board.listed, table)
        added = _NO_SHIFTS if (shifted := shifts(table)) is None else shifted
        observed = _observed(board.quotes, ids, is_firm, added, 1e4 * estimate.sigma)
        learnt = board.learnt.get(name, _NOTHING_LEARNT)
        # Another market's tick leaves this curve as it was.
        given, latest = (table, estimate, learnt, discounting), self._latest.get(name)
        if latest and all(map(is_, latest[0], given)) and latest[1] == observed.tobytes():
            return latest[2]
        error = estimate.variance_bound / ERRORS_IN_BOUND if table.lineup.adjusted else 0.0
        fitted = CurveFit(table, observed, estimate.model, error, learnt, discounting)
        self._latest[name] = given, observed.tobytes(), fitted
        return fitted

    def _places(
        self, listed: Mapping[Instrument, int], table: QuoteTable
    ) -> tuple[Ordinals, Flags]:
        """Return the id of each input after the nights, and whether each input is a firm quote.

        FRAs, swaps and bonds are firm. Where a curve has none of those, all its quotes are.
        """
        known = self._placed.get(table.name)
        if not (known and known[0] is listed and known[1] is table.lineup):
            quotes = table.lineup.instruments[len(table.nights) :]
            firm = forward_quotes(quotes) or quotes
            ids, is_firm = [listed[each] for each in quotes], [each in firm for each in quotes]
            known = listed, table.lineup, np.array(ids), np.array(is_firm)
            self._placed[table.name] = known
        return known[2:]

    def _table(
        self,
        board: MarketBoard,
        name: CurveName,
        own: tuple[Instrument, ...],
        *,
        is_discounted: bool,
    ) -> QuoteTable:
        indices = listed_of(OvernightFixing, own)
        fixings = self._fixings(indices[0]) if indices else {}
        policy = policy_of(name, self._settings, board.time_ns)
        key = board.day, own, policy, len(fixings), [*fixings.values()][-1:]
        known, table = self._tables.get((name, is_discounted), (None, None))
        if table is None or known != key:
            shape = self._settings.interpolation
            table = QuoteTable(
                name, board.day, own, fixings, policy, shape, is_discounted=is_discounted
            )
            self._tables[name, is_discounted] = key, table
        return table


@compiled_when_called
def _observed(
    quotes: Records, ids: Ordinals, is_firm: Flags, shifts: Floats, sigma_bp: float
) -> Floats:
    """Return each input's `Observed`. Its drift is from its distance in time to the firm quotes."""
    observed, latest_ns = np.zeros((len(ids), 4)), -(2**63) + 1
    closes = rounded = 0
    for at in range(len(ids)):
        quote = quotes[ids[at]]
        if is_firm[at]:
            latest_ns = max(latest_ns, quote["mark_ns"])
        if is_firm[at] and quote["bid"] == quote["ask"]:
            closes += 1
            rounded += np.rint(100 * quote["mark"]) / 100 == quote["mark"]
    for at in range(len(ids)):
        quote = quotes[ids[at]]
        observed[at, 0] = quote["mark"] + (shifts[at] if len(shifts) else 0.0)
        if quote["ask"] > quote["bid"]:
            observed[at, 1] = _BP_PER_UNIT * MID_ERROR * (quote["ask"] - quote["bid"])
        elif is_firm[at] and quote["bid"] == quote["ask"] and rounded == closes >= _FEWEST_ROUNDED:
            observed[at, 3] = ROUNDING_BP
        observed[at, 2] = sigma_bp * math.sqrt(abs(latest_ns - quote["mark_ns"]) / YEAR_NS)
    return observed
