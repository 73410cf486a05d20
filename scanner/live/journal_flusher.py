"""Syncs the journal to disk, and loads the journal into the database when the database is free."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rates.errors import StirscanError
from storage.database import Connection, DatabaseLockedError, open_database
from storage.live.journal import Journal
from storage.live.journal_loading import load_journal
from storage.runs.store import Run, find_run, update_run

_SYNC_SECONDS = 0.2
_VISIT_SECONDS = 5.0
_FIRST_VISIT_SECONDS = 1.0


@contextmanager
def when_free(db: Path, waiting: Callable[[], None], **how: bool) -> Iterator[Connection]:
    """Open the database, waiting for as long as another process holds it.

    `waiting` is called meanwhile, and may raise to give up. `how` is as for `open_database`.
    """
    with ExitStack() as stack:
        while True:
            try:
                connection = stack.enter_context(open_database(db, wait_seconds=0.2, **how))
                break
            except DatabaseLockedError:
                waiting()
        yield connection


class JournalFlusher:
    """A background thread that syncs the journal to disk and loads it into the database.

    `locked_out` is true while another process has the database. An `error` ends the thread.
    """

    def __init__(self, db: Path, run: Run, journal: Journal) -> None:
        self._db, self._run, self._journal = db, run, journal
        self._loaded = self._synced = 0
        self.locked_out = False
        self.error: Exception | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="stirscan-journal", daemon=True)

    @property
    def behind_bytes(self) -> int:
        return self._journal.size - self._loaded

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def catch_up(self, waiting: Callable[[], None]) -> None:
        """Load the rest of the journal into the database. Call it once the thread has stopped."""
        size = self._journal.sync()
        while self._loaded < size:
            with when_free(self._db, waiting, alone=True) as connection:
                self._loaded = load_journal(connection, self._run, self._journal, size)
            time.sleep(0.1 * (self._loaded < size))  # Others look for the lock every 50 ms.

    def store_failure(self, error: StirscanError) -> None:
        """Store as much of the run as there is room for, and mark it as failed.

        A run that cannot even be marked is listed as interrupted.
        """

        def give_up() -> None:
            raise error

        with suppress(StirscanError):
            self.catch_up(give_up)
        with suppress(StirscanError), open_database(self._db, writing=True) as connection:
            stored = find_run(connection, self._run.run_id)
            if stored.started_ns == self._run.started_ns:
                update_run(connection, stored, status="failed", error=str(error))

    def _keep(self) -> None:
        visit_at = time.monotonic() + _FIRST_VISIT_SECONDS
        try:
            while not self._stopping.wait(_SYNC_SECONDS):
                if self._synced < self._journal.size:
                    self._synced = self._journal.sync()
                if self._loaded < self._synced and time.monotonic() >= visit_at and self._visit():
                    visit_at = time.monotonic() + _VISIT_SECONDS
        except Exception as error:
            self.error = error

    def _visit(self) -> bool:
        """Load more of the journal if the database is free, and return whether it has caught up."""
        try:
            with open_database(self._db, alone=True, wait_seconds=0) as connection:
                self.locked_out = False
                self._loaded = load_journal(connection, self._run, self._journal, self._synced)
        except DatabaseLockedError:
            self.locked_out = True
        return self._loaded == self._synced
