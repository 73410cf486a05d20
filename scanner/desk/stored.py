"""What the desk reads from the database: the days up to a time, their closes, and old fixings."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from rates.dates.instants import DAY_NS, FX_ROLL, NEW_YORK, local_ns, trade_date
from rates.instruments import Instrument, RateFuture, parse_symbol
from rates.instruments.order_book import BookDetail, Trades
from rates.ticks import TickBatch
from scanner.engine.engine import Engine
from scanner.market.book import Fixing
from storage.database import Connection
from storage.ticks.hourly import hourly_ticks
from storage.ticks.replay import tick_symbols

Closes = dict[date, dict[RateFuture, float]]  # By trade date, in order.


class StoredTicks(NamedTuple):
    """Holds each hour's last ticks. The ticks' instrument ids index `symbols`."""

    symbols: list[str]
    ticks: TickBatch

    @classmethod
    def read(
        cls,
        connection: Connection,
        from_ns: int | None,
        to_ns: int | None,
        is_wanted: Callable[[Instrument], bool] = lambda _: True,
    ) -> "StoredTicks":
        symbols = tick_symbols(connection)
        wanted = {at: each for at, each in enumerate(map(parse_symbol, symbols)) if is_wanted(each)}
        quotes = [at for at, each in wanted.items() if not isinstance(each, BookDetail)]
        trades = [at for at, each in wanted.items() if isinstance(each, Trades)]
        return cls(symbols, hourly_ticks(connection, from_ns, to_ns, quotes, trades))

    def days(self) -> list[tuple[date, TickBatch]]:
        """Return each trade date that had a price, with the ticks since the previous such date."""
        is_price = np.array([not isinstance(parse_symbol(s), Fixing) for s in self.symbols], bool)
        times_ns, found, start, first = self.ticks.time_ns, [], 0, 0
        prices_ns = times_ns[is_price[self.ticks.instrument]]
        while first < len(prices_ns):
            day = trade_date(int(prices_ns[first]))
            stop = int(times_ns.searchsorted(close_ns(day), "right"))
            found.append((day, self.ticks.rows(start, stop)))
            start, first = stop, int(prices_ns.searchsorted(close_ns(day), "right"))
        return found

    def closes(self) -> Closes:
        """Return each rate future's last mid, or else last trade, on each trade date."""
        instruments, found = list(map(parse_symbol, self.symbols)), Closes()
        for day, ticks in self.days():
            quoted, traded = dict[RateFuture, float](), dict[RateFuture, float]()
            mids = ((np.fmin(ticks.bid, ticks.ask) + np.fmax(ticks.bid, ticks.ask)) / 2).tolist()
            for index, mid in zip(ticks.instrument.tolist(), mids, strict=True):
                each = instruments[index]
                future = each.contract if isinstance(each, Trades) else each
                if isinstance(future, RateFuture) and day <= future.last_trade_date:
                    (quoted if future is each else traded)[future] = mid
            if quoted or traded:
                found[day] = traded | quoted
        return found

    def replayed(self, engine: Engine) -> Iterator[tuple[date, int]]:
        """Run the engine to each close, and on the last day to the last tick.

        Yield each day, with the number of days that are still to come.
        """
        days = self.days()
        for left, (day, ticks) in zip(reversed(range(len(days))), days, strict=True):
            engine.feed(ticks, close_ns(day) if left else None)
            yield day, left


def root_of(instrument: Instrument) -> str:
    """Return the root of a rate future or of its trades, and an empty string for anything else."""
    future = instrument.contract if isinstance(instrument, Trades) else instrument
    return future.root if isinstance(future, RateFuture) else ""


def span_of_closes_ns(closes: int) -> int:
    """Return a length of time that holds so many trading days."""
    return (closes * 3 // 2 + 10) * DAY_NS


def close_ns(day: date) -> int:
    return local_ns(day, FX_ROLL, NEW_YORK)


def past_fixings(connection: Connection, before_ns: int) -> dict[str, dict[str, float]]:
    """Return the fixings that came before a time, by symbol and by their day in ISO form."""
    symbols, ticks = StoredTicks.read(connection, None, before_ns, lambda i: isinstance(i, Fixing))
    found: dict[str, dict[str, float]] = {}
    for time_ns, index, percent in zip(*(column.tolist() for column in ticks[:3]), strict=True):
        fixing = parse_symbol(symbols[index])
        assert isinstance(fixing, Fixing)
        found.setdefault(fixing.symbol, {})[str(fixing.fixing_date(time_ns))] = percent
    return found
