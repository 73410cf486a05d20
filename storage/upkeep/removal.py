"""Removing runs, with their results and their live files."""

import shutil
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import get_args

from rates.errors import DataError
from storage.database import Connection, transaction
from storage.live.journal import Journal, JournalError
from storage.live.journal_loading import load_journal, loaded_bytes
from storage.paths import journal_path, live_folder
from storage.runs.store import Run, Table

RUN_TABLES = (*get_args(Table), "run_ticks", "live_runs")


def delete_runs(connection: Connection, db: Path, runs: Sequence[Run]) -> None:
    """Delete the given runs, all or none. A live run's recorded ticks stay, as an import.

    Raises:
        DataError: One of the runs is still running.
    """
    for run in runs:
        if run.status == "running":
            raise DataError(f"Run {run.run_id} is still running. Stop it first.")
    live = [run for run in runs if run.kind == "live"]
    for run in live:
        _store_rest(connection, db, run)
    ids = [run.run_id for run in runs]
    with transaction(connection):
        listed = ", ".join(f"{each:d}" for each in ids) or "NULL"
        deletes = (
            f"DELETE FROM {name} WHERE run_id IN ({listed})" for name in (*RUN_TABLES, "runs")
        )
        connection.execute("; ".join(deletes))
        connection.execute("INSERT INTO removed_runs SELECT unnest(?::INTEGER[])", [ids])
    for run in live:
        for path in live_folder(db).glob(f"run-{run.run_id}.*"):
            with suppress(OSError):
                shutil.rmtree(path) if path.is_dir() else path.unlink()
    with suppress(OSError):
        live_folder(db).rmdir()


def _store_rest(connection: Connection, db: Path, run: Run) -> None:
    """Load what a crash left in a run's journal, since those ticks may be nowhere else."""
    with suppress(JournalError), closing(Journal(journal_path(db, run.run_id), new=False)) as file:
        place = loaded_bytes(connection, run, file)
        stop = next((each.start for each in file.damage if each.start >= place), file.size)
        while place < stop:
            place = load_journal(connection, run, file, stop)
