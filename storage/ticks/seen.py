"""A record of the ticks that a run saw, and a way to read only those ticks again later."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from weakref import WeakKeyDictionary

import duckdb

from storage.database import Connection

_COLUMNS = "time_ns, instrument, bid, ask, bid_size, ask_size"
_ROWS_A_TABLE = 1 << 60  # Keeps apart the row ids of the three tables that a view reads.

_views: WeakKeyDictionary[Connection, str] = WeakKeyDictionary()


@dataclass(frozen=True)
class SeenTicks:
    """Describes the stored ticks at one moment, in a way that later imports do not change.

    The description covers the imports up to `last_import`. A live run's import goes on growing, so
    `growing` gives the id and last time of each such import. `removals` counts the imports that had
    been removed. If `live_run` is set, that run's own input replaces all other ticks from the run's
    first tick on.
    """

    last_import: int
    growing: tuple[tuple[int, int], ...]
    removals: int
    live_run: int | None = None

    def as_text(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_text(cls, text: str) -> "SeenTicks":
        values = json.loads(text)
        return cls(**values | {"growing": tuple(map(tuple, values["growing"]))})


def seen_now(connection: Connection) -> SeenTicks:
    ((last_import, growing, removals),) = connection.execute(
        "SELECT (SELECT coalesce(max(import_id), 0) FROM imports), "
        "(SELECT list((import_id, last_ns) ORDER BY import_id) FROM live_runs "
        "JOIN runs USING (run_id) WHERE import_id IS NOT NULL), "
        "(SELECT count(*) FROM removed_imports)"
    ).fetchall()
    return SeenTicks(last_import, tuple(growing or ()), removals)


def removed_since(connection: Connection, seen: SeenTicks, from_ns: int, last_ns: int) -> list[str]:
    """Name each import that was seen in a span and has since been removed."""
    rows = connection.execute(
        "SELECT import_id, name FROM removed_imports WHERE removal > ? AND import_id <= ? "
        "AND last_ns >= ? AND first_ns <= ? ORDER BY import_id",
        [seen.removals, seen.last_import, from_ns, last_ns],
    ).fetchall()
    return [f"import {import_id} ({name})" for import_id, name in rows]


@contextmanager
def reading_only(connection: Connection, seen: SeenTicks) -> Iterator[None]:
    """Make the name `ticks` mean, for this connection, only the ticks that were seen.

    A temporary view hides the table, so every query on ticks works unchanged.
    """
    now = seen_now(connection)
    if seen == now:
        yield
        return
    _views[connection] = view = _view(connection, seen, now)
    try:
        connection.execute(view)
        yield
    finally:
        del _views[connection]
        with suppress(duckdb.Error):  # The error that has ended the work is the one to tell.
            connection.execute("DROP VIEW temp.main.ticks")


def tick_cursor(connection: Connection) -> Connection:
    """Return a cursor that reads the same ticks as its connection."""
    cursor = connection.cursor()
    if view := _views.get(connection):
        cursor.execute(view)
        _views[cursor] = view
    return cursor


def in_stored_order(connection: Connection) -> str:
    """Return the clause that keeps a view of ticks in stored order. The table needs no clause."""
    return "ORDER BY rowid" if connection in _views else ""


def _view(connection: Connection, seen: SeenTicks, now: SeenTicks) -> str:
    ((name,),) = connection.execute("SELECT current_database()").fetchall()
    stored = '"' + name.replace('"', '""') + '".main.ticks'
    grown = sorted(set(seen.growing) - set(now.growing))

    def is_seen(column: str) -> str:
        limits = (f" AND ({column} <> {each:d} OR time_ns <= {last:d})" for each, last in grown)
        return f"({column} <= {seen.last_import:d}{''.join(limits)})"

    wanted, own = is_seen("import_id"), ""
    if seen.live_run is not None:
        no_import = -seen.live_run
        rows = f"FROM run_ticks WHERE run_id = {seen.live_run:d}"
        ((first_ns,),) = connection.execute(f"SELECT min(time_ns) {rows}").fetchall()
        wanted += "" if first_ns is None else f" AND time_ns < {first_ns:d}"
        own = f"UNION ALL SELECT rowid + {2 * _ROWS_A_TABLE}, {_COLUMNS}, {no_import} {rows}"
    return f"""
        CREATE TEMP VIEW ticks AS
        WITH changed AS NOT MATERIALIZED (
            SELECT time_ns, instrument, arg_min(replaced_by, rowid) AS replaced_by
            FROM earlier_ticks WHERE NOT {is_seen("replaced_by")} GROUP BY ALL
        )
        SELECT t.rowid AS rowid, {_COLUMNS}, import_id
        FROM {stored} t ANTI JOIN changed USING (time_ns, instrument) WHERE {wanted}
        UNION ALL
        SELECT e.rowid + {_ROWS_A_TABLE}, {_COLUMNS}, import_id FROM earlier_ticks e
        SEMI JOIN changed USING (time_ns, instrument, replaced_by) WHERE {wanted}
        {own}
    """
