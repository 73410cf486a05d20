"""Loading files into the database."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import date as Date
from datetime import timedelta
from functools import partial
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa

from feeds.reader import read
from feeds.reading.options import ReadOptions, parse_day, parse_zone
from feeds.reading.prefetch import read_ahead
from feeds.reading.rejects import RejectsFile, fail_on_reject
from feeds.sources.locate import REJECTS_SUFFIX, locate
from feeds.vendors.custom import CustomFormat
from feeds.vendors.formats import FORMATS, Format, check_format
from rates.dates.durations import duration_ns, parse_duration
from rates.errors import UsageError
from scanner.api.ingest_result import FileOutcome, IngestResult, summarise
from scanner.user_code import guard_for, load_object, names_a_file
from storage.database import Connection, open_database, transaction
from storage.holds import refuse_database
from storage.memory import database_file
from storage.runs.store import list_runs
from storage.scratch import scratch_folder
from storage.ticks.imports import append_ticks, list_imports, mixes_origins, start_import
from storage.ticks.revisions import list_revisions

Input = str | Path | pd.DataFrame

_MOST_REVISIONS = 10_000


@dataclass(frozen=True)
class IngestProgress:
    file: str
    ticks: int  # The ticks read from this file so far.
    share: float  # The share of the whole job that is done, from 0 to 1.


def ingest(
    sources: Input | Iterable[Input],
    *,
    db: str | Path = "stirscan.duckdb",
    format: str | None = None,
    symbol: str | None = None,
    tz: str | None = None,
    columns: Mapping[str, str] | None = None,
    symbols: Mapping[str, str] | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    forwards: str | None = None,
    rates: str | None = None,
    repeated_hour: str | None = None,
    stamped: str | None = None,
    bar: str | timedelta | None = None,
    root: str | None = None,
    roll: str | None = None,
    date: str | Date | None = None,
    currency: str | None = None,
    skip_bad: bool = False,
    rejects: str | Path | None = None,
    dry_run: bool = False,
    on_progress: Callable[[IngestProgress], None] | None = None,
) -> IngestResult:
    """Load files, folders, globs, http(s) addresses or pandas frames into the database.

    If any input fails, nothing is stored. Each file, or sheet of a workbook, becomes one import.
    The keywords are the flags of `stirscan ingest`, except that `columns` is `--column` and
    `symbols` is `--map`.

    Args:
        sources: One input or several. "-" is standard input.
        db: The database file, which is created if it does not exist.
        format: A built-in format's name, or FILE.py:Class for your own. By default the format is
            detected.
        symbol: The instrument of a file that holds only one instrument, such as "SR3Z2026".
        tz: The time zone of times that carry no zone, such as "America/Chicago" or "UTC-5".
        columns: The heading or number of the column for each role, such as {"price": "Mark"}.
        symbols: The symbol for a heading or a ticker, such as {"long bond": "UST.PAR.30Y"}.
        sheet: The one sheet of a workbook to read. By default all sheets are read.
        dates: The order of a date's parts: "day-first", "month-first" or "year-first".
        decimal: The decimal mark, "point" or "comma".
        forwards: Whether FX forwards are "points" or "outright".
        rates: Whether 5% is written 5 ("percent") or 0.05 ("decimal").
        repeated_hour: Whether a time in the hour that repeats when the clocks go back means the
            "first" or the "second" such hour.
        stamped: Whether a bar's time marks its "start" or its "end".
        bar: The length of a bar, such as "1m".
        root: The futures' root, such as "ER", for a file that gives only expiries or months.
        roll: Whether a rolling series counts "quarterly" contracts, or "serial" months too.
        date: The day of a file that holds no date, such as "2026-03-18".
        currency: The currency of a curve sheet or a grid that names no currency, such as "USD".
        skip_bad: Store the good rows, and write the bad rows to a file.
        rejects: The file for the bad rows. By default the file is put beside the database.
        dry_run: Read and check everything, but store nothing.
        on_progress: A function that is called with an `IngestProgress` after each batch of ticks.

    Returns:
        The counts of added and duplicate ticks, and of skipped and rejected rows. Frames give the
        counts by file and the symbols that were found, and `warnings` lists any warnings. `revised`
        counts the stored ticks that were replaced, and `revisions` gives the old and new values of
        the first 10,000.

    Raises:
        UsageError: An argument is wrong, or the format's file cannot be loaded.
        DataError: An input is unreadable or ambiguous, or has a bad row without `skip_bad`.
        StirscanError: Your own format failed, or the database cannot be written.
    """
    formats = _formats(format)
    if rejects is not None and not skip_bad:
        raise UsageError("--rejects names the file that --skip-bad writes. Add --skip-bad.")
    options = ReadOptions(
        format=format,
        symbol=symbol,
        zone=None if tz is None else parse_zone(tz),
        columns=columns or {},
        symbols=symbols or {},
        sheet=sheet,
        dates=dates,
        decimal=decimal,
        forwards=forwards,
        rates=rates,
        repeated_hour=repeated_hour,
        stamped=stamped,
        bar_ns=None if bar is None else _bar_ns(bar),
        root=root,
        roll=roll,
        day=None if date is None else parse_day(date, dates),
        currency=currency,
    )
    if isinstance(sources, pd.Series):
        sources = sources.to_frame()
    given = [sources] if isinstance(sources, str | Path | pd.DataFrame) else list(sources)
    if not given:
        raise UsageError("Name at least one file to ingest.")
    db = database_file(Path(db))
    check = partial(refuse_database, db=db)
    check(rejects := Path(rejects or db.parent / f"{db.stem}{REJECTS_SUFFIX}"))
    rejects_file = RejectsFile(rejects)
    on_reject = rejects_file.add if skip_bad else fail_on_reject
    outcomes = []
    with scratch_folder() as scratch, closing(rejects_file):
        inputs = [
            found
            for one in given
            for found in ([one] if isinstance(one, pd.DataFrame) else locate(one, scratch, check))
        ]
        with _destination(None if dry_run else db) as connection:
            for index, source in enumerate(inputs):
                for account, batches in read(source, options, scratch, on_reject, formats):
                    outcome = FileOutcome(account)
                    with closing(read_ahead(batches)) as ahead:
                        watched = _watch(ahead, outcome, index, len(inputs), on_progress)
                        _store(connection, watched, outcome)
                    outcomes.append(outcome)
            # Saved before the commit: rows must not be left out with no record of them.
            saved = None if dry_run else rejects_file.save()
            mixed = connection is not None and mixes_origins(connection)
            revisions = _revisions(connection, outcomes)
    return summarise(outcomes, revisions, rejects=saved, dry_run=dry_run, mixed_origins=mixed)


def _revisions(connection: Connection | None, outcomes: list[FileOutcome]) -> pa.Table | None:
    revisers = [each.stored.import_id for each in outcomes if each.stored and each.stored.revised]
    if connection is None or not revisers:
        return None
    return list_revisions(connection, revisers[0], _MOST_REVISIONS)


def _formats(name: str | None) -> Mapping[str, Format]:
    """Return the built-in formats, or the user's own if the name is FILE.py:Class."""
    if name is not None and names_a_file(name):
        return {name: CustomFormat(load_object(name, "format"), name, guard_for(name, "format"))}
    check_format(name)
    return FORMATS


def _bar_ns(bar: str | timedelta) -> int:
    try:
        return duration_ns(parse_duration(bar))
    except ValueError as error:
        raise UsageError(f"--bar {bar}: {error}.") from error


@contextmanager
def _destination(db: Path | None) -> Iterator[Connection | None]:
    """Open a transaction, and delete a newly made database if nothing is stored in it."""
    if db is None:
        yield None
        return
    is_new, disposable = not db.exists(), False
    try:
        with open_database(db, create=True, alone=True) as connection:
            # Another process may have made and used the file in the meantime.
            disposable = is_new and list_imports(connection).empty and not list_runs(connection)
            try:
                with transaction(connection):
                    yield connection
                disposable = disposable and list_imports(connection).empty
            finally:
                # Delete the file while holding it, so that no one else has begun to fill it.
                if disposable and _deleted(db):
                    disposable = False
    finally:
        if disposable:
            _deleted(db)  # Windows deletes no file that we, or anyone, has open.


def _deleted(db: Path) -> bool:
    with suppress(PermissionError):
        db.unlink(missing_ok=True)
        return True
    return False


def _watch(
    batches: Iterator[pa.RecordBatch],
    outcome: FileOutcome,
    index: int,
    count: int,
    on_progress: Callable[[IngestProgress], None] | None,
) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        outcome.see(batch)
        if on_progress:
            share = (index + outcome.account.progress) / count
            on_progress(IngestProgress(outcome.account.name, outcome.ticks, share))
        yield batch


def _store(
    connection: Connection | None,
    batches: Iterator[pa.RecordBatch],
    outcome: FileOutcome,
) -> None:
    if connection is None:
        for _ in batches:
            pass
    elif (first := next(batches, None)) is not None:
        import_id = start_import(connection, outcome.account.name, simulated=False)
        outcome.stored = append_ticks(connection, import_id, chain([first], batches))
