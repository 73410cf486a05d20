"""Opening the database file: locks, versions and transactions."""

import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import gettempdir
from typing import Any, TypeVar

import duckdb

from rates.conventions.tables import row_count
from rates.errors import StirscanError, UsageError
from storage.conventions import share_conventions
from storage.holds import hold
from storage.memory import database_file, is_in_memory
from storage.schema import MIGRATIONS, stored_version, upgrade
from storage.schema.read_only import hide_progress, migrated_copy

Connection = duckdb.DuckDBPyConnection

Configured = TypeVar("Configured")

LOCK_WAIT_SECONDS = 5.0

_VACUUM_TASKS = 100  # DuckDB's own limit on the row groups that one checkpoint merges.
_HELD = re.compile(r"\block\b|used by another process|already open in", re.IGNORECASE)
_DAMAGED = re.compile(
    r"corrupt|checksum|serializ|could not read enough|replaying WAL", re.IGNORECASE
)
_NO_DATABASE = re.compile(
    r"not a valid DuckDB|extension|sniff|magic bytes|too small", re.IGNORECASE
)


class DatabaseError(StirscanError):
    """Means that the database cannot be opened or written."""


class DatabaseLockedError(DatabaseError):
    """Means that another process holds the file, or another thread is changing the ticks."""


class DamagedDatabaseError(DatabaseError):
    """Means that part of the file is corrupt. `reason` is what DuckDB found."""

    reason = ""


@contextmanager
def open_database(
    path: Path,
    *,
    create: bool = False,
    alone: bool = False,
    writing: bool = False,
    migrate: bool = True,
    wait_seconds: float = LOCK_WAIT_SECONDS,
) -> Iterator[Connection]:
    """Open the database and migrate it to the current schema.

    Hold the connection briefly, because it locks other processes out. To change ticks, pass
    `alone`, which keeps out this process's other threads too. To store anything else, pass
    `writing`. With neither, a file that cannot be written is opened read-only. Never open the file
    in any other way, because closing that handle gives up the lock of the whole process.
    """
    writing = writing or alone or create
    path, create = database_file(path), create or is_in_memory(path)
    deadline = time.monotonic() + wait_seconds
    with hold(path, alone=alone, wait_seconds=wait_seconds) as door:
        if door is None:
            raise _locked(path, "another call in this process")
        connection, writable = _connect(path, door, deadline, create=create, writing=writing)
        try:
            with ExitStack() as stack:
                with door:
                    _require_stored(connection, path)
                    # Closing would otherwise spend seconds on repacking unchanged ticks.
                    connection.execute(f"SET max_vacuum_tasks = {_VACUUM_TASKS if alone else 0}")
                    version = stored_version(connection, path)
                    if migrate and not writable and version < len(MIGRATIONS):
                        connection.close()
                        connection = stack.enter_context(migrated_copy(path, version))
                    elif migrate and version != len(MIGRATIONS):
                        upgrade(connection, path)
                    if migrate:
                        share_conventions(connection, path, writable=writable)
                yield connection
        except (duckdb.Error, OSError) as error:
            # Arrow turns the error of a query that it is reading into an `OSError`.
            if isinstance(error, OSError) and not _DAMAGED.search(str(error)):
                raise
            raise _unusable(path, error, "use") from error
        finally:
            with door, suppress(duckdb.Error):  # What was committed is safe in the log.
                connection.close()


def stored_path(connection: Connection) -> Path | None:
    """Return a connection's file, or None if its database is in memory."""
    query = "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
    (path,) = connection.execute(query).fetchall()[0]
    return Path(path) if path else None


def with_stored_conventions(path: Path, configure: Callable[[], Configured]) -> Configured:
    """Call `configure`, and call it again if it fails and the database adds conventions.

    Settings are checked before the database is opened, but may name a currency that only the
    database knows.
    """
    known_rows = row_count()
    try:
        return configure()
    except UsageError:
        with suppress(StirscanError), open_database(path):
            pass
        if row_count() == known_rows:
            raise
    return configure()


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    connection.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # The error that has ended the work is the one to tell.
            connection.rollback()
        raise
    connection.commit()


@contextmanager
def one_thread(connection: Connection) -> Iterator[None]:
    """Keep DuckDB to one thread, since more only add CPU time to a replay's short queries."""
    ((threads,),) = connection.execute("SELECT current_setting('threads')").fetchall()
    connection.execute("SET threads = 1")
    try:
        yield
    finally:
        with suppress(duckdb.Error):  # The error that has ended the work is the one to tell.
            connection.execute(f"SET threads = {threads:d}")


def is_interrupt(error: BaseException) -> bool:
    """Return whether an error stands for a Ctrl-C or another request to exit.

    DuckDB turns a Ctrl-C that falls in a query into an error with no trace of its cause.
    """
    return not isinstance(error, Exception) or repr(error) == "RuntimeError('Query interrupted')"


def _connect(
    path: Path, door: "threading.Lock", deadline: float, *, create: bool, writing: bool
) -> tuple[Connection, bool]:
    """Return a connection, and whether the connection can write."""
    while True:
        before = _identity(path)
        if not (before or create):
            raise DatabaseError(
                f"There is no database at {path}. Ingest a file first, or name one with --db."
            )
        if not (before or path.parent.is_dir()):
            raise DatabaseError(f"The folder {path.parent} does not exist. Create it first.")
        # DuckDB writes its log beside the file.
        writable = all(os.access(each, os.W_OK) for each in (path, path.resolve().parent))
        if before and writing and not writable:
            raise DatabaseError(
                f"The database {path} or its folder is read-only, and this command stores "
                "something in it. Make it writable, or name a copy with --db."
            )
        try:
            with door:
                connection, writable = _join_somehow(path, writable or not before, writing)
        except duckdb.Error as error:
            reason = str(error).replace(str(path.resolve()), "")
            if _NO_DATABASE.search(reason):
                raise _no_database(path) from error
            if not _is_held(error, path):
                raise _unusable(path, error, "open") from error
            if time.monotonic() >= deadline:
                is_own = isinstance(error, duckdb.ConnectionException)
                holder = "a connection with other settings" if is_own else "another process"
                raise _locked(path, holder) from error
            time.sleep(0.05)
        else:
            if (after := _identity(path)) and before in (None, after):
                return connection, writable
            connection.close()  # The last holder deleted the file just as we opened it.
            if not (before or after):
                raise _no_database(path)


def _join_somehow(path: Path, writable: bool, writing: bool) -> tuple[Connection, bool]:
    """Open a file to write if possible, since this process's other threads may need to."""
    if writable:
        try:
            return _join(path, read_only=False), True
        except duckdb.Error as error:
            if writing or not _is_held(error, path):  # A reader lets other readers in.
                raise
    return _join(path, read_only=True), False


def _join(path: Path, *, read_only: bool) -> Connection:
    config: dict[str, Any] = {"autoinstall_known_extensions": False}
    if read_only:
        config["temp_directory"] = str(Path(gettempdir(), f"stirscan-{os.getpid()}.tmp"))
    # An absolute path keeps a name such as ":memory:" from meaning more than a file.
    try:
        connection = duckdb.connect(path.resolve(), read_only, config)
    except duckdb.ConnectionException:  # The user has the file open, with DuckDB's own settings.
        connection = duckdb.connect(path.resolve(), read_only)
    hide_progress(connection)
    return connection


def _is_held(error: duckdb.Error, path: Path) -> bool:
    reason = str(error).replace(str(path.resolve()), "")
    return isinstance(error, duckdb.ConnectionException) or bool(_HELD.search(reason))


def _unusable(path: Path, error: Exception, verb: str) -> DatabaseError:
    if _DAMAGED.search(str(error).replace(str(path.resolve()), "")):
        damaged = DamagedDatabaseError(
            f"The database {path} is damaged. `stirscan check` shows what can still be read; go "
            "back to a backup for the rest."
        )
        damaged.reason = _first_line(error).rstrip(".")
        return damaged
    return DatabaseError(f"Cannot {verb} the database {path}: {_first_line(error)}")


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise DatabaseError(f"Cannot open the database {path}: {error.strerror}.") from error
    return found.st_dev, found.st_ino


def _require_stored(connection: Connection, path: Path) -> None:
    # Given a CSV or Parquet file, DuckDB opens a database in memory and loses what is written.
    if stored_path(connection) is None:
        raise _no_database(path)


def _no_database(path: Path) -> DatabaseError:
    return DatabaseError(f"{path} is not a DuckDB database. Name another file with --db.")


def _locked(path: Path, holder: str) -> DatabaseLockedError:
    return DatabaseLockedError(
        f"The database {path} is locked by {holder}. "
        "Close it or wait for it to finish, then try again."
    )


def _first_line(error: Exception) -> str:
    return str(error).splitlines()[0]
