"""The paths of a live run's files, and the lock that shows that the run's process is alive."""

import sys
from pathlib import Path

from storage.memory import database_file

if sys.platform != "win32":
    import fcntl


def live_folder(db: Path) -> Path:
    db = database_file(db).resolve()
    return db.with_name(f"{db.name}.live")


def journal_path(db: Path, run_id: int) -> Path:
    return live_folder(db) / f"run-{run_id}.journal"


def try_lock(descriptor: int, *, shared: bool = False) -> bool:
    """Lock a file without waiting, and return whether the lock was taken.

    The system releases the lock when the file is closed, however the process ends.
    """
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def is_running(db: Path, run_id: int) -> bool:
    try:
        with journal_path(db, run_id).open("rb") as file:
            return sys.platform != "win32" and not try_lock(file.fileno(), shared=True)
    except OSError:
        return False
