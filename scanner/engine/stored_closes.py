"""The closes of stored ticks, with bad prints left out just as in a run."""

from collections.abc import Iterator
from datetime import date, timedelta

from rates.dates.instants import DAY_NS, FX_ROLL, NEW_YORK, local_ns, trade_date
from scanner.engine.closes import CloseSpan, CloseTaker, DayPrices
from scanner.engine.instants import whole_instants
from scanner.market.book import QuoteCache
from scanner.market.inferred_books import InferredBooks
from scanner.market.sound_ticks import BareBook
from scanner.settings import Settings
from storage.database import Connection
from storage.ticks.earlier import has_ticks_before
from storage.ticks.replay import replay_batches, tick_symbols

_LEAD_IN_NS = 7 * DAY_NS  # A bad print can be told only from the prices before it.
_FIRST_STRETCH_DAYS = 32  # Each earlier one is twice as long.


def read_closes(
    connection: Connection, first: date | None, to_ns: int | None
) -> tuple[list[tuple[date, DayPrices]], QuoteCache]:
    """Return the closes from a trade date up to a time, and the quote cache at that time.

    The last day's closes are its latest mids, even if that day has not ended.
    """
    settings = Settings()
    book = QuoteCache([], settings)
    inferred = InferredBooks(book, settings.default_contracts)
    inferred.add_symbols(tick_symbols(connection))
    bare, taker, ends_ns = BareBook(book), CloseTaker(book), 0
    from_ns = _close_ns(first) - _LEAD_IN_NS if first else None
    for stored in whole_instants(replay_batches(connection, from_ns, to_ns)):
        batch, _ = inferred.complete(stored)
        while len(batch.time_ns):
            if (time_ns := int(batch.time_ns[0])) > ends_ns:
                if ends_ns:
                    taker.take(ends_ns)
                ends_ns = _close_ns(trade_date(time_ns))
            stop = int(batch.time_ns.searchsorted(ends_ns, "right"))
            bare.feed(batch.rows(0, stop))
            batch = batch.rows(stop)
    if ends_ns:
        taker.take(ends_ns)
    return [(day, prices) for day, prices in taker.read() if day >= (first or day)], book


def read_stretch(connection: Connection, before_ns: int, number: int) -> CloseSpan | None:
    """Return one stretch of the closes before a time, or None if no tick is that early."""
    last, first = (
        trade_date(before_ns) - timedelta(_FIRST_STRETCH_DAYS * (2**each - 1))
        for each in (number, number + 1)
    )
    to_ns = min(_close_ns(last) + 1, before_ns)
    if not has_ticks_before(connection, to_ns):
        return None
    days, book = read_closes(connection, first + timedelta(1), to_ns)
    # A weekend's ticks belong to the Monday, which is in the next stretch.
    closes = {str(day): _by_symbol(prices) for day, prices in days if day <= last}
    return CloseSpan(closes, dict(_daily_or_not(book)))


def _by_symbol(prices: DayPrices) -> dict[str, float]:
    return {instrument.symbol: mid for instrument, mid in prices.items()}


def _daily_or_not(book: QuoteCache) -> Iterator[tuple[str, bool]]:
    for instrument, quote in zip(book.instruments, book.records, strict=False):
        if quote.sound_ticks:
            yield instrument.symbol, bool(quote.lone_majority > 0)


def _close_ns(day: date) -> int:
    return local_ns(day, FX_ROLL, NEW_YORK)
