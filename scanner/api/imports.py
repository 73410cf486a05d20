"""Listing imports, and removing a mistaken one."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from storage.database import open_database
from storage.ticks.imports import delete_import, list_imports


@dataclass(frozen=True)
class RemovedImport:
    """What `remove_import` removed.

    `ingest_again` names the files whose duplicates were among the removed ticks, with counts.
    `restored` counts the ticks that it had revised, which are back.
    """

    ticks: int
    ingest_again: tuple[tuple[str, int], ...]
    restored: int = 0


def imports(*, db: str | Path = "stirscan.duckdb") -> pd.DataFrame:
    """List the imports in the database, oldest first.

    Args:
        db: The database file.

    Returns:
        A row for each import, with its id (`import`), `name`, whether it is `simulated`, its counts
        of `ticks`, `duplicates` and `symbols`, and UTC times: when it was `imported`, and its
        `first` and `last` tick.

    Raises:
        StirscanError: The database is missing or locked.
    """
    with open_database(Path(db)) as connection:
        return list_imports(connection)


def remove_import(import_id: int, *, db: str | Path = "stirscan.duckdb") -> RemovedImport:
    """Remove an import and its ticks, and put back any that it revised. Runs are kept.

    Args:
        import_id: The id that `imports` lists.
        db: The database file.

    Returns:
        The number of `ticks` removed, and in `ingest_again` the name and count for each other
        import that had some of the same ticks. Those were stored only once, so ingest these files
        again. `restored` counts the ticks that came back.

    Raises:
        DataError: There is no such import.
    """
    with open_database(Path(db), alone=True) as connection:
        ticks, dependants, restored = delete_import(connection, import_id)
    return RemovedImport(ticks, tuple(dependants), restored)
