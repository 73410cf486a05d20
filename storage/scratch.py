"""Temporary folders that are removed whenever a signal stops the process."""

import atexit
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import gettempdir
from uuid import uuid4

_in_use: set[Path] = set()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a new private folder, whose name is recorded first so that cleanup cannot miss it."""
    folder = Path(gettempdir(), f"stirscan-{uuid4().hex[:16]}")
    _in_use.add(folder)
    try:
        folder.mkdir(0o700)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():  # Windows cannot remove a file that is still open.
            _in_use.discard(folder)


@atexit.register
def _remove_the_rest() -> None:
    for folder in list(_in_use):
        shutil.rmtree(folder, ignore_errors=True)
