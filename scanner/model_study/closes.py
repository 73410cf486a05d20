"""Each trading day's last quotes."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from rates.calibration.fits import Observation, Quotes
from rates.conventions import Currency
from rates.dates.instants import HOUR_NS, trade_date
from rates.instruments import Instrument


class DayClose(NamedTuple):
    """Holds the quotes of one day alone. `time_ns` is the end of the last quoted hour."""

    day: date
    time_ns: int
    quotes: dict[Instrument, Observation]


def day_closes(hours: Iterable[tuple[int, Quotes]], currency: Currency) -> Iterator[DayClose]:
    """Gather one currency's hourly quotes into days, each with its highs and lows."""
    close = None
    for hour_ns, quotes in hours:
        since_ns = hour_ns - HOUR_NS
        fresh = {
            instrument: quote
            for instrument, quote in quotes.items()
            if quote.time_ns > since_ns and getattr(instrument, "currency", None) is currency
        }
        if not fresh:
            continue
        day = trade_date(hour_ns)
        if close and close.day == day:
            for instrument in fresh.keys() & close.quotes.keys():
                old, new = close.quotes[instrument], fresh[instrument]
                high, low = max(old.high, new.high), min(old.low, new.low)
                fresh[instrument] = new._replace(high=high, low=low)
            fresh = close.quotes | fresh
        elif close:
            yield close
        close = DayClose(day, hour_ns, fresh)
    if close:
        yield close
