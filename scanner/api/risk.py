"""The value and the risk of a desk's own book, on the stored quotes."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from feeds.position_file import read_positions
from rates.dates.instants import midnight_ns
from rates.errors import DataError, UsageError
from rates.instruments import parse_symbol
from scanner.api.as_of import LEARNING_NS, settings_at, stale_note
from scanner.desk.book_risk import BookRisk, book_risk
from scanner.desk.positions import BookValuer
from scanner.desk.shocks import Close
from scanner.desk.stored import StoredTicks, past_fixings, span_of_closes_ns
from scanner.engine.engine import Engine
from scanner.market.book import Fixing
from scanner.reports.book_risk import risk_report
from scanner.reports.formats.files import check_output, write_report
from storage.database import open_database
from storage.scratch import scratch_folder
from storage.ticks.replay import symbol_spans, tick_span

USUAL_HISTORY = 500

_BEFORE_A_MOVE = timedelta(14)


def risk(
    positions: str | Path | pd.DataFrame,
    *,
    at: str | datetime | None = None,
    history: int = USUAL_HISTORY,
    moves: str | Sequence[str] = (),
    output: str | Path | None = None,
    db: str | Path = "stirscan.duckdb",
    **settings: Any,
) -> BookRisk:
    """Value a book from what was known at one time, and measure the book's risk.

    Args:
        positions: A CSV file, a workbook or a frame, with the columns of docs/guides/desk.md.
        at: The UTC time, where a date means that day's end. The default is the last tick's time.
        history: The number of latest daily moves from which the value at risk is taken.
        moves: Past market moves to add to the scenarios. Each is a stored day, such as
            "2023-03-13", or a range of days, such as "2023-03-09:2023-03-13".
        output: A .html, .xlsx or .csv file to write the report to.
        db: The database file.
        **settings: Any setting of docs/reference/settings.md, such as `currency` or `sigma_usd`.

    Returns:
        The book's value, P&L, ladders, scenarios, value at risk and margin. A row that cannot be
        read or priced stays in `positions`, and is named in `problems`.

    Raises:
        UsageError: A time, a move or a setting is wrong.
        DataError: The file is not a book, or there are no quotes up to that time.
        StirscanError: The database cannot be opened.
    """
    spans = [_span(each) for each in ([moves] if isinstance(moves, str) else moves)]
    if history < 1:
        raise UsageError(f"history cannot be {history}. Give a number of days, such as 500.")
    if output:
        check_output(Path(output))
    with open_database(Path(db)) as connection, scratch_folder() as scratch:
        given, rows = settings_at(at, settings), read_positions(positions, scratch)
        prices_ns = [
            last_ns
            for symbol, (_, last_ns) in symbol_spans(connection, None, given.to_ns).items()
            if not isinstance(parse_symbol(symbol), Fixing)
        ]
        if not prices_ns:
            until = f" up to {given.end}" * bool(given.end)
            raise DataError(f"{db} has no prices{until}. `stirscan data` shows what is stored.")
        to_ns = max(prices_ns) + 1
        earliest_ns = [midnight_ns(first - _BEFORE_A_MOVE) for first, _ in spans]
        from_ns = min(to_ns - span_of_closes_ns(history), to_ns - LEARNING_NS, *earliest_ns)
        stored = StoredTicks.read(connection, from_ns, to_ns)
        engine = Engine(stored.symbols, given, {}, lambda *_: None, scans=False)
        engine.learn_every_curve()
        engine.valuer.fixings.remember(past_fixings(connection, from_ns))
        simulated = tick_span(connection, from_ns, to_ns).simulated
    book, closes = BookValuer(rows, engine.valuer), []
    for _, days_left in stored.replayed(engine):
        closes.append(Close.of(engine.valuer.state(), engine.valuer.options))
        if days_left == 1:
            book.mark_close()
    if not closes:
        raise DataError(f"{db} has no quotes with both a bid and an ask to value the book at.")
    found = book_risk(book.valued(), engine.valuer, closes, history, spans, simulated=simulated)
    found.notes[:0] = stale_note(to_ns, given)
    found.notes.extend(book.assumptions)
    if output:
        write_report(risk_report(found), Path(output))
    return found


def _span(text: str) -> tuple[date, date]:
    first, _, last = str(text).partition(":")
    try:
        return date.fromisoformat(first), date.fromisoformat(last or first)
    except ValueError:
        raise UsageError(
            f"A move cannot be {text!r}. Write 2023-03-13, or 2023-03-09:2023-03-13."
        ) from None
