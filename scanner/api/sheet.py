"""The morning sheet of one root, on the stored quotes."""

from datetime import datetime
from pathlib import Path
from typing import Any

from feeds.fields.tickers import root_named
from rates.conventions import FUTURES
from rates.errors import DataError, UsageError
from rates.instruments import parse_symbol
from scanner.api.as_of import LEARNING_NS, settings_at, stale_note
from scanner.desk.morning_sheet import Sheet, morning_sheet
from scanner.desk.stored import StoredTicks, close_ns, root_of, span_of_closes_ns
from scanner.desk.strip_sheet import FEWEST_CLOSES, USUAL_WINDOW
from scanner.engine.engine import Engine
from scanner.kernel.layout import NEVER_NS
from scanner.reports.formats.files import check_output, write_report
from scanner.reports.morning_sheet import sheet_report
from storage.database import open_database
from storage.ticks.replay import symbol_spans, tick_span


def sheet(
    root: str | None = None,
    *,
    at: str | datetime | None = None,
    window: int = USUAL_WINDOW,
    output: str | Path | None = None,
    db: str | Path = "stirscan.duckdb",
    **settings: Any,
) -> Sheet:
    """Return the morning sheet of a strip of futures, from what was known at one time.

    Args:
        root: The futures' root, such as SR3 or ER. The default is the first root that has quotes.
        at: The UTC time, where a date means that day's end. The default is the last tick's time.
        window: The number of closes, including the latest, over which the z-scores and percentiles
            are taken.
        output: A .html, .xlsx or .csv file to write the sheet to.
        db: The database file.
        **settings: Any setting of docs/reference/settings.md, such as `model` or `sigma_usd`.

    Returns:
        The sheet. Its `rows` give the level, change, z-score and roll of each outright, calendar,
        butterfly, pack and bundle. It also has the `meetings`, `convexity` and `parity` tables.

    Raises:
        UsageError: The root, the time or a setting is wrong.
        DataError: The root has no quotes up to that time.
        StirscanError: The database cannot be opened.
    """
    if window < FEWEST_CLOSES:
        raise UsageError(f"window cannot be {window}. A z-score needs {FEWEST_CLOSES} closes.")
    if output:
        check_output(Path(output))
    with open_database(Path(db)) as connection:
        given, spans = settings_at(at, settings), dict[str, list[tuple[int, int]]]()
        for symbol, span in symbol_spans(connection, None, given.to_ns).items():
            spans.setdefault(root_of(parse_symbol(symbol)), []).append(span)
        root = _chosen(root, [each for each in FUTURES if each in spans], given.end)
        first_ns, last_ns = min(spans[root])[0], max(last for _, last in spans[root])
        length_ns = span_of_closes_ns(window)
        while True:  # Data with holes needs a longer look back.
            own = StoredTicks.read(
                connection, last_ns - length_ns, last_ns + 1, lambda each: root_of(each) == root
            )
            if len(closes := own.closes()) >= window or last_ns - length_ns <= first_ns:
                break
            length_ns *= 4
        if not closes:
            raise DataError(f"{root} has no quote with both a bid and an ask, and no trade.")
        to_ns = min(close_ns(max(closes)) + 1, given.to_ns or NEVER_NS)
        stored = StoredTicks.read(connection, last_ns - LEARNING_NS, to_ns)
        simulated = tick_span(connection, last_ns - length_ns, to_ns).simulated
    engine = Engine(stored.symbols, given, {}, lambda *_: None)
    engine.learn_every_curve()
    engine.feed(stored.ticks)
    as_of_ns = int(own.ticks.time_ns[-1])
    found = morning_sheet(root, as_of_ns, closes, window, engine, simulated=simulated)
    found.notes[:0] = stale_note(last_ns, given)
    if output:
        write_report(sheet_report(found), Path(output))
    return found


def _chosen(named: str | None, quoted: list[str], end: str | None) -> str:
    root = root_named(named) if named else next(iter(quoted), None)
    if named and root not in FUTURES:
        raise UsageError(f"There is no root {named!r}. Choose {', '.join(FUTURES)}.")
    if root not in quoted:
        others = f"There are some of {', '.join(quoted)}." if quoted else "Ingest some."
        until = f" up to {end}" * bool(end)
        raise DataError(f"There are no quotes of {root or 'rate futures'}{until}. {others}")
    return root
