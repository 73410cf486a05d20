"""Trade prints for the listed contracts, from traders who know the next price and who do not."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from rates.dates.instants import MINUTE_NS
from rates.instruments import parse_symbol
from rates.instruments.order_book import TRADE_SUFFIX, Listed, Trades
from rates.ticks import TICK_SCHEMA

_LONGEST_PAUSE_NS = 5 * MINUTE_NS  # After a longer one the market has reopened, with no trade.
_MEAN_UNINFORMED_SHARE = 0.1  # Of the size shown.


def trade_symbols(symbols: Sequence[str]) -> list[str]:
    contracts = map(parse_symbol, symbols)
    return [Trades(each).symbol for each in contracts if isinstance(each, Listed)]


class TradeFlow:
    """Inserts each trade before the quote that the trade leads to.

    An informed trader takes all of a side just as the price moves through that side, so an order
    resting there is filled at a loss. An uninformed trader takes a part of either side, and moves
    nothing.
    """

    def __init__(
        self, symbols: Sequence[str], uninformed_share: float, random: np.random.Generator
    ) -> None:
        self._share, self._random = uninformed_share, random
        ids = {symbol: number for number, symbol in enumerate(symbols)}
        self._trade_ids = np.array([ids.get(each + TRADE_SUFFIX, -1) for each in symbols], np.int32)
        self._last_ns = np.zeros(len(symbols), np.int64)
        self._last_books = np.full((4, len(symbols)), np.nan)

    def added_to(self, quotes: pa.RecordBatch) -> pa.RecordBatch:
        time_ns, ids = quotes["time_ns"].to_numpy(), quotes["symbol"].indices.to_numpy()
        books = np.array([each.to_numpy(zero_copy_only=False) for each in quotes.columns[2:]])
        bid, ask, bids, asks = self._books_before(time_ns, ids, books)
        fell, rose = books[0] < bid, books[1] > ask
        draws = self._random.random((2, len(ids)))
        uninformed = (books[0] == bid) & (books[1] == ask) & (draws[0] < self._share)
        sold = fell | (uninformed & (draws[1] < 0.5))
        shown = np.where(sold, bids, asks)
        share = np.minimum(self._random.exponential(_MEAN_UNINFORMED_SHARE, len(ids)), 0.9)
        lots = np.where(uninformed, np.ceil(shown * share), shown)
        rows = np.flatnonzero((fell | rose | uninformed) & (self._trade_ids[ids] >= 0) & (lots > 0))
        trade_ids = np.maximum(self._trade_ids[ids], 0)
        symbol = pa.DictionaryArray.from_arrays(trade_ids, quotes["symbol"].dictionary)
        sides = [(bid, ~sold), (ask, sold), (lots, ~sold), (lots, sold)]
        columns = [quotes["time_ns"], symbol, *(pa.array(v, mask=absent) for v, absent in sides)]
        trades = pa.RecordBatch.from_arrays(columns, schema=TICK_SCHEMA).take(rows)
        order = np.argsort(np.concatenate([rows, np.arange(len(ids))]), kind="stable")
        return pa.concat_batches([trades, quotes]).take(order)

    def _books_before(self, time_ns: np.ndarray, ids: np.ndarray, books: np.ndarray) -> np.ndarray:
        """Return the bid, ask and sizes that each tick replaces, or NaN after a pause."""
        order = np.argsort(ids, kind="stable")
        follows = np.flatnonzero(np.diff(ids[order]) == 0)
        later, earlier = order[follows + 1], order[follows]
        before, before_ns = self._last_books[:, ids], self._last_ns[ids]
        before[:, later], before_ns[later] = books[:, earlier], time_ns[earlier]
        last = np.delete(order, follows)
        self._last_books[:, ids[last]], self._last_ns[ids[last]] = books[:, last], time_ns[last]
        return np.where(time_ns - before_ns <= _LONGEST_PAUSE_NS, before, np.nan)
