"""Reads all of a database and of its journals, and says what is wrong."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from storage.database import Connection, DamagedDatabaseError, open_database
from storage.live.journal import survey
from storage.paths import journal_path
from storage.runs.store import Run, list_runs
from storage.ticks.windows import limit_memory
from storage.upkeep.removal import RUN_TABLES

# Each table's column, and the table that must hold its values.
_REFERENCES = [
    *((table, "run_id", "runs") for table in RUN_TABLES),
    *((table, "import_id", "imports") for table in ("ticks", "earlier_ticks")),
    *((table, "instrument", "instruments") for table in ("ticks", "earlier_ticks", "run_ticks")),
]


class Flaw(NamedTuple):
    """Holds one finding of a check. If `damage` is false, the finding only needs attention."""

    subject: str
    damage: bool
    message: str


def find_flaws(db: Path) -> tuple[dict[str, int], list[Flaw]]:
    """Return the number of rows in each table that can be read whole, and the flaws."""
    rows: dict[str, int] = {}
    flaws: list[Flaw] = []
    # A failed read can end a connection, so each is followed by a new one.
    while True:
        table, done = None, {*rows, *(flaw.subject for flaw in flaws)}
        try:
            with open_database(db, migrate=False) as connection:
                limit_memory(connection)
                for (table,) in connection.execute("SHOW TABLES").fetchall():
                    if table not in done:
                        rows[table] = _read_whole(connection, table)
            break
        except DamagedDatabaseError as error:
            flaws.append(Flaw(table or str(db), True, f"It cannot be read: {error.reason}."))
            if table is None or table in done:
                return rows, flaws
    if not flaws:
        with open_database(db) as connection:
            flaws += _orphans(connection)
            flaws += _old_conflicts(connection)
            for run in list_runs(connection):
                flaws += _journal_flaws(connection, db, run) if run.kind == "live" else ()
    return rows, flaws


def _read_whole(connection: Connection, table: str) -> int:
    quoted = table.replace('"', '""')
    query = f'SELECT count(*), bit_xor(hash(COLUMNS(*))) FROM "{quoted}"'
    return int(connection.execute(query).fetchall()[0][0])


def _orphans(connection: Connection) -> Iterator[Flaw]:
    for table, column, owner in _REFERENCES:
        query = f"SELECT count(*) FROM {table} ANTI JOIN {owner} USING ({column})"
        if count := connection.execute(query).fetchall()[0][0]:
            yield Flaw(table, True, f"{count:,} of its rows belong to nothing in {owner}.")


def _old_conflicts(connection: Connection) -> Iterator[Flaw]:
    """Find the revised prices for which a release before format 4 kept both values."""
    # Only the spans that two imports share are searched.
    found = connection.execute(
        """
        WITH spans AS (
            SELECT import_id, instrument, min(time_ns) AS first_ns, max(time_ns) AS last_ns
            FROM ticks WHERE bid_size IS NULL AND ask_size IS NULL GROUP BY ALL
        ), shared AS (
            SELECT instrument, min(greatest(a.first_ns, b.first_ns)) AS first_ns,
                max(least(a.last_ns, b.last_ns)) AS last_ns
            FROM spans a JOIN spans b USING (instrument) WHERE a.import_id < b.import_id
                AND a.first_ns <= b.last_ns AND b.first_ns <= a.last_ns GROUP BY ALL
        )
        SELECT import_id, name, count(*) FROM (
            SELECT max(import_id) AS import_id FROM ticks JOIN shared USING (instrument)
            WHERE time_ns BETWEEN first_ns AND last_ns AND bid_size IS NULL AND ask_size IS NULL
            GROUP BY time_ns, instrument, ordinal, bid = ask HAVING count(*) > 1
        ) JOIN imports USING (import_id) GROUP BY ALL ORDER BY import_id
        """
    ).fetchall()
    for import_id, name, count in found:
        message = (
            f"At {count:,} of its times and symbols, an earlier release kept an older value beside "
            f"its own, and the higher one counts. Ingest {name} again to make its values stand."
        )
        yield Flaw(f"import {import_id}", False, message)


def _journal_flaws(connection: Connection, db: Path, run: Run) -> Iterator[Flaw]:
    path, subject = journal_path(db, run.run_id), f"run {run.run_id}"
    resume = f"`stirscan live --resume {run.run_id}`"
    if sys.platform == "win32":
        return
    query = "SELECT coalesce(max(folded_bytes), 0) FROM live_runs WHERE run_id = ?"
    ((loaded,),) = connection.execute(query, [run.run_id]).fetchall()
    try:
        with suppress(FileNotFoundError), path.open("rb") as file:
            size, damage, _ = survey(file.fileno())
            if damage:
                where = f"Its journal is damaged at byte {damage[0].start:,}."
                yield Flaw(subject, True, f"{where} {resume} recovers what it can.")
            elif size < loaded:
                yield Flaw(subject, True, "Its journal is cut short, so it cannot be resumed.")
            elif size > loaded and run.status != "running":
                yield Flaw(
                    subject, False, f"Its journal has more than is stored. {resume} adds it."
                )
    except OSError as error:
        yield Flaw(subject, True, f"Its journal cannot be read: {error.strerror}.")
