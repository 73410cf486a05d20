"""Which threads of this process hold each database. DuckDB keeps out only other processes."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from rates.errors import UsageError


@dataclass
class _Holders:
    alone: dict[object, bool] = field(default_factory=dict)
    door: threading.Lock = field(default_factory=threading.Lock)


_changed = threading.Condition()
_holders: defaultdict[Path, _Holders] = defaultdict(_Holders)


@contextmanager
def hold(path: Path, *, alone: bool, wait_seconds: float) -> Iterator["threading.Lock | None"]:
    """Hold a database, shared with other threads or `alone`.

    Yields the lock that a holder takes to open or close the file, or None if the wait times out.
    """
    ticket = object()
    with _changed:
        holders = _holders[path.resolve()]

    def is_free() -> bool:
        return not (holders.alone if alone else any(holders.alone.values()))

    try:
        with _changed:
            if _changed.wait_for(is_free, wait_seconds):
                holders.alone[ticket] = alone
        yield holders.door if ticket in holders.alone else None
    finally:
        with _changed:
            holders.alone.pop(ticket, None)
            _changed.notify_all()


def refuse_database(path: Path, db: Path) -> None:
    """Raise `UsageError` if a file to read or write is `db`, or a database that this process holds.

    Closing any handle to such a file would give up DuckDB's lock on it.
    """
    with _changed:
        held = [each for each, holders in _holders.items() if holders.alone]
    for database in (db, *held):
        with suppress(OSError):
            if path.resolve() == database.resolve() or path.samefile(database):
                raise UsageError(f"{path} is the database itself. Name another file.")
