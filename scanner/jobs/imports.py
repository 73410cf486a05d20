"""Listing imports, and removing a mistaken one."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from storage.database import open_database
from storage.ticks.imports import delete_import, list_imports


@dataclass(frozen=True)
class RemovedImport:
    """`ingest_again` names the files whose duplicates were among the removed ticks, with counts."""

    ticks: int
    ingest_again: tuple[tuple[str, int], ...]


def imports(*, db: str | Path = "stirscan.duckdb") -> pd.DataFrame:
    """A row an import, oldest first."""
    with open_database(Path(db)) as connection:
        return list_imports(connection)


def remove_import(import_id: int, *, db: str | Path = "stirscan.duckdb") -> RemovedImport:
    """Remove an import's ticks. Runs that were made from them are kept."""
    with open_database(Path(db)) as connection:
        ticks, dependants = delete_import(connection, import_id)
    return RemovedImport(ticks, tuple(dependants))
