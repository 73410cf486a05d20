"""Write stored ticks, or one of a run's tables, to a file."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import cast, get_args

import pyarrow as pa

from feeds.table_file import write_table
from feeds.tick_file import REAL, SIMULATED, write_ticks
from rates.errors import DataError, UsageError
from scanner.configuration import span_ns
from scanner.results.derived import with_implied_volatility
from scanner.results.run_result import read_result, with_times
from storage.database import Connection, open_database
from storage.holds import refuse_database
from storage.runs.reading import stream_table
from storage.runs.repeating import ticks_of
from storage.runs.store import Run, Table, find_run
from storage.ticks.replay import export_batches
from storage.ticks.revisions import list_revisions

KINDS = ("ticks", "revisions", "daily", *get_args(Table))


def export(
    what: str,
    output: str | Path,
    *,
    db: str | Path = "stirscan.duckdb",
    run: int | str | None = None,
    start: str | None = None,
    end: str | None = None,
) -> int:
    """Write stored ticks, or one of a run's tables, to a file.

    Args:
        what: `ticks`, `revisions`, `daily`, or the name of a run's table, such as `fills`.
        output: A file whose name ends in `.csv`, `.csv.gz` or `.parquet`.
        db: The database file.
        run: A run's id or name. For a table, the default is the latest run. For `ticks`, naming a
            run exports only the ticks that the run saw.
        start: The first date or time of the ticks, as for `--from`.
        end: The last date or time of the ticks, as for `--to`. A date includes its whole day.

    Returns:
        The number of rows written.

    Raises:
        UsageError: `what` or the file's ending is unknown, or `start` or `end` is given with a run
            or a table.
        DataError: There is no such run, or the file cannot be written.
    """
    if what not in KINDS:
        raise UsageError(f"Cannot export {what!r}. Choose from {', '.join(KINDS)}.")
    if (start or end) and (what != "ticks" or run is not None):
        raise UsageError("--from and --to choose ticks, and do not go with a run or its tables.")
    refuse_database(Path(output), Path(db))
    with open_database(Path(db)) as connection:
        if what == "revisions":
            return write_table(Path(output), [with_times(list_revisions(connection))])
        if what != "ticks":
            batches = _run_batches(connection, Path(db), find_run(connection, run), what)
            return write_table(Path(output), batches)
        if run is None:
            ticks = export_batches(connection, *span_ns(start, end))
            return write_ticks(Path(output), ticks, simulated=False)
        stored = find_run(connection, run)
        with ExitStack() as stack:
            try:
                seen_by = stored.run_id if stored.seen else None
                source = stack.enter_context(ticks_of(connection, seen_by, stored.first_ns))
                simulated = source.simulated
            except DataError:
                simulated = False
                logging.getLogger("stirscan").warning(
                    f"Warning: some of the ticks that run {stored.run_id} saw have been removed. "
                    "These are the ticks that are now stored in its span."
                )
            ticks = export_batches(connection, stored.first_ns, stored.last_ns + 1)
            return write_ticks(Path(output), ticks, simulated=simulated)


def _run_batches(connection: Connection, db: Path, run: Run, what: str) -> Iterator[pa.Table]:
    tables: Iterable[pa.Table]
    if what == "daily":
        tables = [
            pa.Table.from_pandas(read_result(connection, db, run).daily, preserve_index=False)
        ]
    else:
        batches = stream_table(connection, run.run_id, cast(Table, what))
        tables = (pa.Table.from_batches([batch]) for batch in batches)
    for table in tables:
        rows = with_times(with_implied_volatility(table) if what == "signals" else table)
        yield rows.append_column(
            "origin", pa.repeat(SIMULATED if run.simulated else REAL, len(rows))
        )
