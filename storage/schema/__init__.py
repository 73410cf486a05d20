"""The schema's version, and the steps that upgrade an older file."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import duckdb

from rates.errors import StirscanError
from storage.schema import format_1, format_2, format_3, format_4

# Step n takes a file from version n to n + 1. A released step never changes: add another.
MIGRATIONS: tuple[str, ...] = (
    format_1.TICK_TABLES + format_1.RUN_TABLES + format_1.SWEEP_TABLES + format_1.LIVE_TABLES,
    format_2.RUN_TABLES + format_2.CASH_TABLE + format_2.CONVENTIONS_TABLE,
    format_3.MODEL_RISK + format_3.VERDICTS,
    format_4.REVISIONS + format_4.SEEN_TICKS,
)


class SchemaError(StirscanError):
    """Means that the file is from a newer release, or belongs to another program."""


def upgrade(
    connection: duckdb.DuckDBPyConnection, path: Path, migrations: Sequence[str] = MIGRATIONS
) -> None:
    """Apply the missing steps, all or none."""
    version = stored_version(connection, path)
    if version > len(migrations):
        raise SchemaError(
            f"{path} was written by a newer stirscan (format {version}; this one reads up to "
            f"{len(migrations)}). Upgrade stirscan to open it."
        )
    if version == len(migrations):
        return
    connection.begin()
    try:
        for step in migrations[version:]:
            connection.execute(step)
        connection.execute(
            "CREATE OR REPLACE TABLE schema_version AS SELECT ?::INTEGER AS version",
            [len(migrations)],
        )
    except BaseException:
        connection.rollback()
        raise
    connection.commit()


def stored_version(connection: duckdb.DuckDBPyConnection, path: Path) -> int:
    with suppress(duckdb.CatalogException):  # Ten times as quick as listing the tables first.
        return int(connection.execute("SELECT max(version) FROM schema_version").fetchall()[0][0])
    if connection.execute("SHOW TABLES").fetchall():
        raise SchemaError(f"{path} holds another program's tables. Name another file with --db.")
    return 0
