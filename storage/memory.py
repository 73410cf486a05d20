"""The database `:memory:`, which is private to one process and ends with the process.

The database is a file in a temporary folder, so that it can outgrow memory and have a live journal.
"""

import threading
from contextlib import ExitStack
from pathlib import Path

from storage.scratch import scratch_folder

IN_MEMORY = ":memory:"

_until_exit, _making = ExitStack(), threading.Lock()
_made: list[Path] = []


def is_in_memory(db: Path) -> bool:
    return str(db) == IN_MEMORY


def database_file(db: Path) -> Path:
    """Return the file that holds a database, which is the path itself unless it is `:memory:`."""
    if not is_in_memory(db):
        return db
    with _making:
        if not _made:
            _made.append(_until_exit.enter_context(scratch_folder()) / "memory.duckdb")
    return _made[0]
