"""Turns Databento's live records into rows, and knows where a replay should begin."""

from math import nan
from typing import Any

from feeds.fields.tickers import traded_symbol_at
from feeds.live.had_rows import Row
from feeds.live.stream import StreamFeed, trade_row
from feeds.vendors import databento_rules as rule
from rates.dates.instants import SECOND_NS
from rates.instruments import parse_symbol
from rates.instruments.order_book import TRADE_SUFFIX, Listed

_DISORDER_NS = SECOND_NS  # Between the exchange's stamps of different contracts.


class Records:
    """Reads one feed's records. `books` holds the run's id of each instrument quoted so far."""

    def __init__(self, feed: StreamFeed, dbn: Any) -> None:
        self._feed, self._dbn = feed, dbn
        self.books: set[int] = set()
        self.has_events = False
        self.only_trades = False  # Then no later record shows the book that a trade has left.
        self._tickers: dict[int, str] = {}
        self._symbols: dict[int, str | None] = {}
        self._ids: dict[str, int] = {}
        # For each ticker: the last stamp, and how many records had it.
        self._last: dict[str, tuple[int, int]] = {}
        self._repeats: dict[str, tuple[int, int]] = {}

    def name(self, vendor_id: int, ticker: str) -> None:
        self._tickers[vendor_id] = ticker
        self._symbols.pop(vendor_id, None)

    def begin_replay(self) -> int | None:
        """Return the timestamp at which a replay should start, and begin skipping repeats."""
        self._repeats = dict(self._last)
        stamps = [stamp for stamp, _ in self._last.values()]
        return max(min(stamps), max(stamps) - _DISORDER_NS) if stamps else None

    def forget(self) -> None:
        """Give up on a replay of what has been missed."""
        self._last, self._repeats = {}, {}

    def rows(self, record: Any) -> list[Row]:
        """Return the rows of an order book's record: the levels, and then any trade."""
        dbn, time_ns = self._dbn, record.ts_recv
        ticker = self._tickers.get(record.instrument_id)
        if rule.is_off_market(record.publisher_id):
            return []
        if time_ns in (None, dbn.UNDEF_TIMESTAMP) or ticker is None:
            self._feed.reject(
                "malformed", f"A quote of {record.instrument_id} has no time or name."
            )
            return []
        is_interval = isinstance(record, dbn.BBOMsg)  # Its `ts_event` is the last trade's.
        if self._is_repeat(ticker, time_ns if is_interval else record.ts_event or time_ns):
            return []
        if record.instrument_id not in self._symbols:
            self._symbols[record.instrument_id] = traded_symbol_at(ticker, time_ns)
        if (symbol := self._symbols[record.instrument_id]) is None:
            return []
        flags, is_trade = record.flags, not is_interval and str(record.action) == rule.TRADE
        if self.has_events and not is_interval and rule.is_inside_event(flags, is_trade):
            return []
        is_bad, levels = rule.is_bad_book(flags), record.levels
        if (is_trade or len(levels) > 1) and not isinstance(parse_symbol(symbol), Listed):
            is_trade, levels = False, levels[:1]
        rows = []
        for depth, level in enumerate(levels):
            self.books.add(book := self._id(f"{symbol}.L{depth + 1}" if depth else symbol))
            bid, bid_size = self._side(level.bid_px, level.bid_sz, is_bad)
            ask, ask_size = self._side(level.ask_px, level.ask_sz, is_bad)
            if is_trade and self.only_trades and not is_bad and record.price != dbn.UNDEF_PRICE:
                side, tick = str(record.side), rule.tick_of(symbol, time_ns)
                price, sold, bought = record.price / 1e9, side != rule.BUYER, side != rule.SELLER
                after = rule.side_after_trade
                bid, bid_size = map(
                    float, after(bid, bid_size, price, record.size * sold, tick, -1)
                )
                ask, ask_size = map(
                    float, after(ask, ask_size, price, record.size * bought, tick, 1)
                )
            rows.append((time_ns, book, bid, ask, bid_size, ask_size))
        if is_trade and record.size and record.price != dbn.UNDEF_PRICE and not is_bad:
            bought, sold = (str(record.side) == each for each in (rule.BUYER, rule.SELLER))
            trades, price = self._id(symbol + TRADE_SUFFIX), record.price / 1e9
            rows.append(trade_row(time_ns, trades, price, float(record.size), bought, sold))
        return rows

    def _is_repeat(self, ticker: str, stamp: int) -> bool:
        if ticker in self._repeats:
            last, left = self._repeats[ticker]
            if stamp < last or (stamp == last and left):
                self._repeats[ticker] = last, left - (stamp == last)
                return True
            del self._repeats[ticker]
        last, count = self._last.get(ticker, (0, 0))
        self._last[ticker] = stamp, 1 + count * (stamp == last)
        return False

    def _id(self, symbol: str) -> int:
        if symbol not in self._ids:
            self._ids[symbol] = self._feed.symbols.id(symbol)
        return self._ids[symbol]

    def _side(self, price: int, size: int, is_bad: bool) -> tuple[float, float]:
        if is_bad or price == self._dbn.UNDEF_PRICE:
            return nan, nan
        return price / 1e9, nan if size == self._dbn.UNDEF_ORDER_SIZE else float(size)
