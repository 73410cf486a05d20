"""Reading a read-only file of an older format, which cannot be migrated in place."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from storage.schema import MIGRATIONS, upgrade
from storage.scratch import scratch_folder

# These tables are too large to copy, and are read in place. So no step may rewrite their rows.
_IN_PLACE = {"ticks": "rowid, ", "signals": ""}


def hide_progress(connection: duckdb.DuckDBPyConnection) -> None:
    # In Jupyter without ipywidgets, DuckDB has no bar and refuses even to turn it off.
    with suppress(duckdb.InvalidInputException):
        connection.execute("SET enable_progress_bar = false")


def attach(connection: duckdb.DuckDBPyConnection, path: Path, name: str, mode: str) -> None:
    literal = str(path.resolve()).replace("'", "''")
    connection.execute(f"ATTACH '{literal}' AS {name} (TYPE duckdb, {mode})")


@contextmanager
def migrated_copy(path: Path, version: int) -> Iterator[duckdb.DuckDBPyConnection]:
    """Yield a read-only connection that shows an older file in the current format."""
    with scratch_folder() as folder:
        with duckdb.connect(copy := folder / "migrated.duckdb") as connection:
            hide_progress(connection)
            upgrade(connection, path, MIGRATIONS[:version])
            tables = {name for (name,) in connection.execute("SHOW TABLES").fetchall()}
            attach(connection, path, "older", "READ_ONLY")
            for table in tables - {"schema_version", *_IN_PLACE} if version else ():
                connection.execute(f"INSERT INTO {table} FROM older.{table}")
            upgrade(connection, path)
            for table, extra in _IN_PLACE.items() if version else ():
                stored = connection.sql(f"FROM older.{table}").columns
                added = connection.sql(f"FROM {table}")
                missing = "".join(
                    f", NULL::{kind} AS {name}"
                    for name, kind in zip(added.columns, added.types, strict=True)
                    if name not in stored
                )
                connection.execute(
                    f"DROP TABLE {table}; "
                    f"CREATE VIEW {table} AS SELECT {extra}*{missing} FROM older.{table}"
                )
        with duckdb.connect(copy, read_only=True) as connection:
            hide_progress(connection)
            attach(connection, path, "older", "READ_ONLY")
            yield connection
