"""Daily closes of stored symbols, as a frame."""

import logging
from collections.abc import Iterable
from datetime import date, datetime
from pathlib import Path

import pandas as pd

from rates.dates.instants import midnight_ns, trade_date, utc_date
from rates.errors import DataError, UsageError
from rates.instruments import Instrument
from scanner.configuration import span_ns
from scanner.engine.closes import close_of, day_index, parse_quoted
from scanner.engine.stored_closes import read_closes
from storage.database import one_thread, open_database


def prices(
    symbols: str | Instrument | Iterable[str | Instrument],
    *,
    db: str | Path = "stirscan.duckdb",
    start: str | date | datetime | None = None,
    end: str | date | datetime | None = None,
) -> pd.DataFrame:
    """Return the closes that `Context.history` would give, with a column for each symbol.

    Args:
        symbols: One symbol or several. A symbol can be anything that is quoted, a spread, butterfly
            or pack of futures, or a rolling symbol such as `ED#5-ED#9`.
        db: The database file, or `":memory:"`.
        start: The first trade date.
        end: The last trade date. If you give a time of day too, no later tick is read.

    Returns:
        A row for each trade date on which any symbol has a close, with NaN for a symbol that has no
        close. A close is a day's last sound mid, in the units of the quote. If the ticks end during
        a day, that day's row has the latest mids.

    Raises:
        UsageError: No symbol is given, a symbol is of a kind that has no closes, or the span is
            wrong.
        DataError: A symbol is unknown, or no symbol has a close in the span.
    """
    named = [symbols] if isinstance(symbols, str | Instrument) else list(symbols)
    if not named:
        raise UsageError("Name at least one symbol, such as ED#5 or SR3Z2026.")
    first_text, last_text = (None if each is None else str(each) for each in (start, end))
    from_ns, to_ns = span_ns(first_text, last_text)
    first = None if from_ns is None else trade_date(from_ns)
    with open_database(Path(db)) as connection, one_thread(connection):
        # Only now are the database's own contracts known.
        items = {getattr(each, "symbol", each): parse_quoted(each) for each in named}
        days, _ = read_closes(connection, first, to_ns)
    if to_ns is not None and ":" not in str(last_text):  # That evening trades for the next date.
        days = [(day, closes) for day, closes in days if day <= utc_date(to_ns - 1)]
    columns = {name: [close_of(item, *each) for each in days] for name, item in items.items()}
    frame = pd.DataFrame(columns, day_index([midnight_ns(day) for day, _ in days]), dtype=float)
    if (frame := frame.dropna(how="all")).empty:
        within = " in that span" if start or end else ""
        raise DataError(
            f"{db} has no close of {' or '.join(map(str, items))}{within}. `stirscan data` shows "
            "what is stored."
        )
    if empty := [str(name) for name in frame if frame[name].isna().all()]:
        logging.getLogger("stirscan").warning(f"Warning: {db} has no close of {', '.join(empty)}.")
    return frame
