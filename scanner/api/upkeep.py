"""Looking after a database: removing runs, giving space back, backing up and checking."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from rates.errors import UsageError
from scanner.configuration import span_ns
from storage.database import DatabaseError, open_database
from storage.runs.store import find_run, list_runs
from storage.upkeep.copies import back_up, rewrite_tightly
from storage.upkeep.removal import delete_runs
from storage.upkeep.soundness import Flaw, find_flaws


@dataclass(frozen=True)
class Compacted:
    """Holds the size of a database's file before and after compacting."""

    bytes_before: int
    bytes_after: int


@dataclass(frozen=True)
class RemovedRuns:
    """Holds the ids of the removed runs, and the disk space that was given back.

    `compacted` is None if the file was not compacted. If compacting was tried and failed, `warning`
    says why.
    """

    runs: tuple[int, ...]
    compacted: Compacted | None = None
    warning: str = ""


@dataclass(frozen=True)
class Backup:
    """Holds a backup's file and size, and the number of live runs' journals that were copied."""

    file: Path
    bytes: int
    journals: int


@dataclass(frozen=True)
class Checked:
    """Holds what `check` found. The database is `sound` if none of the findings is damage."""

    sound: bool
    rows: dict[str, int]  # The row count of each table that could be read whole.
    findings: pd.DataFrame  # subject, damage, message


def remove_runs(
    runs: int | str | Iterable[int | str] = (),
    *,
    before: str | None = None,
    db: str | Path = "stirscan.duckdb",
    keep_space: bool = False,
) -> RemovedRuns:
    """Remove runs with their results and journals, and compact the file. No tick is removed.

    Args:
        runs: One run or several, each an id or a name. A name means the latest run of that name.
        before: Also remove each run that was started before this UTC date or time and has ended.
        db: The database file.
        keep_space: Do not compact the file, which saves time. Later runs reuse the space.

    Returns:
        The ids of the `runs` that were removed, and the file's sizes in `compacted`.

    Raises:
        UsageError: No run is named, or `before` is not a valid date or time.
        DataError: A named run does not exist or is still running. No run is then removed.
    """
    named = [runs] if isinstance(runs, int | str) else list(runs)
    if not named and before is None:
        raise UsageError("Name the runs to remove, or a date before which to remove all.")
    before_ns, _ = span_ns(before, None)
    with open_database(Path(db), alone=True) as connection:
        found = [find_run(connection, each) for each in named]
        if before_ns is not None:
            ended = (run for run in list_runs(connection) if run.status != "running")
            found += [run for run in ended if run.started_ns < before_ns]
        doomed = {run.run_id: run for run in found}
        delete_runs(connection, Path(db), list(doomed.values()))
    ids = tuple(sorted(doomed))
    try:
        return RemovedRuns(ids, None if keep_space or not ids else compact(db=db))
    except DatabaseError as error:
        remedy = "The runs are removed, and `stirscan compact` gives their space back."
        return RemovedRuns(ids, warning=f"{str(error).rstrip('.')}. {remedy}")


def compact(*, db: str | Path = "stirscan.duckdb") -> Compacted:
    """Give back the space that removed runs and imports have left in the file.

    A compact copy is written beside the file and then replaces the file, so the disk needs room for
    both.

    Args:
        db: The database file.

    Returns:
        The file's size as `bytes_before` and `bytes_after`.

    Raises:
        StirscanError: The database is missing, locked or damaged, or the disk is full.
    """
    return Compacted(*rewrite_tightly(Path(db)))


def backup(output: str | Path, *, db: str | Path = "stirscan.duckdb") -> Backup:
    """Copy the database and its live runs' journals. A live run can go on meanwhile.

    Args:
        output: The new database file. The journals go in a folder beside that file.
        db: The database file to copy.

    Returns:
        The `file`, its size in `bytes`, and the number of `journals`.

    Raises:
        UsageError: `output` already exists, or its folder does not exist.
        StirscanError: The database is missing, locked or damaged, or the disk is full.
    """
    journals = back_up(Path(db), Path(output))
    return Backup(Path(output), Path(output).stat().st_size, journals)


def check(*, db: str | Path = "stirscan.duckdb") -> Checked:
    """Read every table and journal, and say what is damaged or needs attention.

    Args:
        db: The database file.

    Returns:
        Whether the database is `sound`, the number of `rows` in each table, and a frame of
        `findings`.

    Raises:
        StirscanError: The database is missing or locked, or the file is not a database.
    """
    rows, flaws = find_flaws(Path(db))
    findings = pd.DataFrame(flaws, columns=list(Flaw._fields))
    return Checked(not any(flaw.damage for flaw in flaws), rows, findings)
