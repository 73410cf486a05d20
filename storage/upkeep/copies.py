"""Copies of a database: a backup, and the compact copy that replaces a file with unused space."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from rates.errors import UsageError
from storage.database import Connection, DatabaseError, open_database
from storage.holds import refuse_database
from storage.memory import database_file
from storage.paths import live_folder
from storage.schema.read_only import attach
from storage.ticks.windows import limit_memory


def back_up(db: Path, target: Path) -> int:
    """Copy a database with its live runs' files, and return the number of journals copied.

    The copy keeps the database's format, and appears whole or not at all. A live run goes on
    meanwhile, writing to its journal.
    """
    refuse_database(target, db)
    for taken in (target, _log_of(target), live_folder(target)):
        if os.path.lexists(taken):
            raise UsageError(f"{taken} exists, and a backup replaces nothing. Name a new file.")
    if not target.parent.is_dir():
        raise UsageError(f"The folder {target.parent} does not exist. Create it first.")
    with open_database(db, migrate=False) as connection, _draft(target) as draft:
        _copy(connection, draft)
        # Copy these while the database is held, so that no journal is behind the database.
        journals = _copy_live_files(live_folder(db), live_folder(draft))
        if live_folder(draft).exists():
            live_folder(draft).rename(live_folder(target))
        draft.rename(target)
    return journals


def rewrite_tightly(db: Path) -> tuple[int, int]:
    """Give a database's unused space back, and return its size in bytes before and after.

    DuckDB reuses free blocks but seldom shrinks its file, so a copy takes the file's place.
    """
    db = database_file(db).resolve()
    with open_database(db, alone=True) as connection, _draft(db) as draft, ExitStack() as stack:
        if connection.execute("FROM duckdb_connection_count()").fetchall() != [(1,)]:
            raise DatabaseError(
                f"This process has a connection of its own to {db}. Close it first."
            )
        connection.execute("CHECKPOINT")
        before = db.stat()
        _copy(connection, draft)
        if (size := draft.stat().st_size) >= before.st_size:
            return before.st_size, before.st_size
        shutil.copymode(db, draft)
        if sys.platform == "win32":
            connection.close()  # Windows replaces no file that we, or anyone, has open.
        else:
            with suppress(PermissionError):
                os.chown(draft, before.st_uid, before.st_gid)
            # Closing the old file removes its log by name, so no one may yet have the new one.
            stack.enter_context(duckdb.connect(draft))
        draft.replace(db)
        connection.close()
    return before.st_size, size


@contextmanager
def _draft(target: Path) -> Iterator[Path]:
    """Yield a temporary path beside `target`, and remove whatever is left there afterwards."""
    draft = target.with_name(f"{target.name}.partial")

    def clear() -> None:
        shutil.rmtree(live_folder(draft), ignore_errors=True)
        for path in (draft, _log_of(draft)):
            path.unlink(missing_ok=True)

    try:
        clear()  # What a killed copy left.
        try:
            yield draft
        finally:
            clear()
    except OSError as error:
        raise DatabaseError(f"Cannot write {target}: {error.strerror or error}.") from error


def _copy(connection: Connection, draft: Path) -> None:
    """Write every table to a new file, in stored order, which checks each block as it is read."""
    limit_memory(connection)
    ((name,),) = connection.execute("SELECT current_database()").fetchall()
    copy = f"copy_{os.urandom(4).hex()}"
    attach(connection, draft, copy, "READ_WRITE")
    try:
        quoted = name.replace('"', '""')
        connection.execute(f'COPY FROM DATABASE "{quoted}" TO {copy}; CHECKPOINT {copy}')
    finally:
        with suppress(duckdb.Error):  # The error that has ended the work is the one to tell.
            connection.execute(f"DETACH {copy}")


def _copy_live_files(folder: Path, target: Path) -> int:
    # Rows leave a backlog only once they are in its journal, so the journals are copied last.
    files = [Path(parent, name) for parent, _, names in os.walk(folder) for name in names]
    for path in sorted(files, key=lambda each: each.suffix == ".journal"):
        (copy := target / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError), path.open("rb") as source, copy.open("wb") as file:
            shutil.copyfileobj(source, file)
            file.flush()
            os.fsync(file.fileno())
    return sum(path.suffix == ".journal" for path in files)


def _log_of(db: Path) -> Path:
    return db.with_name(f"{db.name}.wal")
