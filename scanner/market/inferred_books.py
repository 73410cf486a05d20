"""A best bid and offer for the contracts of which a feed shows only trades."""

import math
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from rates.dates.instants import trade_date
from rates.instruments import parse_symbol
from rates.instruments.order_book import Listed, Trades
from rates.ticks import TickBatch
from scanner.kernel.layout import LONG_AGO_NS, NEVER_NS, Records, TickKind
from scanner.log import RunLog
from scanner.market.book import QuoteCache
from storage.assumptions import AssumptionKind

Rows = npt.NDArray[np.intp]
Sides = tuple[float, float]  # A bid and an ask.

_SAME_TICKS = 1e-3  # A price within this of a tick is on it.
_DECIMALS = 12
_NO_ROWS: Rows = np.zeros(0, np.intp)
_ASSUMPTION = (
    "Assumed bid-ask prices where the data has only trades: the book is inferred to be one tick "
    "wide at the last trade, with default_contracts = {:,g} on each side. A resting order fills "
    "only when a trade goes through it. If other contracts have moved since that trade, an order "
    "waits for the next."
)


class InferredBooks:
    """Follows each trade with a quote, until its contract has had a two-way quote of its own.

    A contract that the feed never names needs an id too, so the book's ids may not be the feed's.
    """

    def __init__(self, book: QuoteCache, lots: float) -> None:
        self._book, self._lots = book, lots
        self._ids = np.zeros(0, np.int32)  # The book's, by the feed's.
        self._is_renumbered = False
        self._unquoted: set[int] = set()  # The contracts that have trades, and no book so far.
        self._priced_ns: dict[int, int] = {}  # When each of those last had a bar or a close.
        self._sides: dict[int, Sides] = {}

    @property
    def symbol_count(self) -> int:
        """Return how many symbols the feed has named."""
        return len(self._ids)

    def add_symbols(self, symbols: Sequence[str]) -> None:
        """Put the feed's next symbols in the book, and the contract of any that holds trades."""
        book, named = self._book, [parse_symbol(symbol) for symbol in symbols]
        trades = [each for each in named if isinstance(each, Trades)]
        wanted = dict.fromkeys([*named, *(each.contract for each in trades)])
        book.extend([each.symbol for each in wanted if each not in book.ids])
        self._ids = np.append(self._ids, np.array([book.ids[each] for each in named], np.int32))
        self._is_renumbered = bool((self._ids != np.arange(len(self._ids))).any())
        for each in trades:
            quote = book.records[book.ids[each.contract]]
            if quote.time_ns == LONG_AGO_NS or quote.bid == quote.ask:
                self._unquoted.add(quote.contract)
                self._priced_ns[quote.contract] = quote.time_ns

    def complete(self, batch: TickBatch) -> tuple[TickBatch, Rows]:
        """Return a batch with the book's ids and inferred quotes, and the inferred rows."""
        if self._is_renumbered:
            batch = batch._replace(instrument=self._ids.take(batch.instrument))
        if not (self._unquoted and (quotes := self._quotes(batch))):
            return batch, _NO_ROWS
        places, *columns = map(np.array, zip(*quotes, strict=True))
        given: Sequence[Records] = batch
        whole = (np.insert(old, places, new) for old, new in zip(given, columns, strict=True))
        return TickBatch._make(whole), places + np.arange(len(places))

    def record(self, log: RunLog) -> None:
        if self._sides:
            log.assume("inferred books", _ASSUMPTION.format(self._lots), AssumptionKind.SPREAD)

    def _quotes(self, batch: TickBatch) -> list[tuple[float, ...]]:
        """Return each inferred quote as a tick, with the number of the row that follows it."""
        rows, book = self._unquoted_prices(batch), self._book
        latest = {}  # An instant's trades leave one book.
        prices = zip(rows.tolist(), *(column[rows].tolist() for column in batch[:4]), strict=True)
        for row, time_ns, index, sold_at, bought_at in prices:
            own = book.records[index].contract
            if index == own:
                self._priced_ns[own] = time_ns
            elif time_ns - self._priced_ns[own] > book.records[own].max_age_ns:
                contract = book.instruments[own]
                assert isinstance(contract, Listed)
                tick = contract.tick_size(trade_date(time_ns))
                self._sides[own] = _after_trade(self._sides.get(own), sold_at, bought_at, tick)
                sizes = self._lots, self._lots
                latest[time_ns, own] = row + 1, time_ns, own, *self._sides[own], *sizes
                book.records[own].inferred_until_ns = time_ns
        return sorted(latest.values())

    def _unquoted_prices(self, batch: TickBatch) -> Rows:
        """Return the rows of the trades and bars before their contract's first two-way quote.

        Within an instant the bars come first.
        """
        contracts, kinds = self._book.quotes["contract"], self._book.quotes["kind"]
        is_unquoted = np.zeros(len(contracts), np.bool_)
        is_unquoted[list(self._unquoted)] = True
        rows = np.flatnonzero(is_unquoted[contracts].take(batch.instrument))
        time_ns, ids, bid, ask, *_ = TickBatch._make(column[rows] for column in batch)
        is_two_way = (kinds[ids] == TickKind.QUOTE) & (bid != ask)
        quoted_ns = np.full(len(contracts), NEVER_NS)
        np.minimum.at(quoted_ns, ids[is_two_way], time_ns[is_two_way])
        self._unquoted -= set(np.flatnonzero(quoted_ns < NEVER_NS).tolist())
        is_price = (kinds[ids] != TickKind.LEVEL) & np.isfinite(np.fmax(bid, ask))
        kept = np.flatnonzero(is_price & (time_ns < quoted_ns[contracts[ids]]))
        return rows[kept[np.lexsort((kinds[ids[kept]], time_ns[kept]))]]


def _after_trade(before: Sides | None, sold_at: float, bought_at: float, tick: float) -> Sides:
    """Return the book that a trade leaves. A seller dealt on the bid, and a buyer on the ask.

    With no aggressor named, the book moves only as far as is needed to contain the price.
    """
    price = bought_at if math.isnan(sold_at) else sold_at
    below, above = math.floor(price / tick + _SAME_TICKS), math.ceil(price / tick - _SAME_TICKS)
    if below == above:
        is_sale, is_purchase = math.isnan(bought_at), math.isnan(sold_at)
        if before and not (is_sale or is_purchase):
            is_sale = price <= before[0] + _SAME_TICKS * tick
            is_purchase = price >= before[1] - _SAME_TICKS * tick
        # One that may have been either leaves a tick on each side.
        below, above = below - (not is_sale), above + (not is_purchase)
    return round(below * tick, _DECIMALS), round(above * tick, _DECIMALS)
