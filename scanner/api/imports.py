"""Listing imports, and removing a mistaken one."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from storage.database import open_database
from storage.ticks.imports import delete_import, list_imports


@dataclass(frozen=True)
class RemovedImport:
    """Holds the result of `remove_import`.

    `ingest_again` names each other file that had some of the removed ticks, with their count.
    `restored` counts the older ticks that the removed import had revised, and that are now back.
    """

    ticks: int
    ingest_again: tuple[tuple[str, int], ...]
    restored: int = 0


def imports(*, db: str | Path = "stirscan.duckdb") -> pd.DataFrame:
    """List the imports in the database, oldest first.

    Args:
        db: The database file.

    Returns:
        A row for each import, with its id (`import`), its `name`, whether it is `simulated`, and
        its counts of `ticks`, `duplicates` and `symbols`. `imported` is when it was loaded, and
        `first` and `last` are the times of its first and last ticks, all in UTC.

    Raises:
        StirscanError: The database is missing or locked.
    """
    with open_database(Path(db)) as connection:
        return list_imports(connection)


def remove_import(import_id: int, *, db: str | Path = "stirscan.duckdb") -> RemovedImport:
    """Remove an import and its ticks, and put back any ticks that it revised. Runs are kept.

    Args:
        import_id: The id that `imports` lists.
        db: The database file.

    Returns:
        The number of `ticks` that were removed, and the number of older ticks that were `restored`.
        `ingest_again` gives the name of each other import that had some of the same ticks, with
        their count. A shared tick was stored only once, so ingest those files again.

    Raises:
        DataError: There is no such import.
    """
    with open_database(Path(db), alone=True) as connection:
        ticks, dependants, restored = delete_import(connection, import_id)
    return RemovedImport(ticks, tuple(dependants), restored)
