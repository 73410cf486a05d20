"""When a value that carries only a date became known."""

from datetime import date, time

from rates.dates.instants import NEW_YORK, local_ns
from rates.instruments import OvernightFixing, TermFixing, parse_symbol

# Every market that we read has closed by then, and the trade date rolls just after.
DAILY_CLOSE = time(17)


def published_ns(symbol: str, day: date) -> int | None:
    """Return the instant at which a value that is dated `day` became known.

    The result is None for an overnight rate dated on a holiday, which can only be a filled-in
    value.
    """
    instrument = parse_symbol(symbol)
    if isinstance(instrument, OvernightFixing) and instrument.calendar.preceding(day) != day:
        return None
    if isinstance(instrument, TermFixing | OvernightFixing):
        return instrument.published_ns(day)
    return local_ns(day, DAILY_CLOSE, NEW_YORK)
