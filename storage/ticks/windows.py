"""Splits a span of ticks into windows of time, so that reading takes constant memory."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from storage.database import Connection

WINDOW_ROWS = 1 << 19  # Twice or half as many are both about a tenth slower to read.

_SAMPLE_STEP = 4096  # A power of two, since a mask is quicker than a remainder.
_EARLIEST, _LATEST = -(2**63) + 1, 2**63 - 1


def limit_memory(connection: Connection) -> None:
    """Cap DuckDB's memory.

    Without a cap, DuckDB keeps each block that it touches until most of the machine's memory is
    full. One thread needs less memory, and reusing pages is quicker than getting new pages.
    """
    ((threads,),) = connection.execute("SELECT current_setting('threads')").fetchall()
    connection.execute(f"SET memory_limit = '{128 if threads == 1 else 320}MB'")


def within(from_ns: int | None, to_ns: int | None) -> str:
    """Return the SQL condition for [from, to). Literals let the planner prune row groups."""
    bounds = [(">=", from_ns), ("<", to_ns)]
    conditions = [
        f"time_ns {sign} {min(max(int(bound), _EARLIEST), _LATEST)}"
        for sign, bound in bounds
        if bound is not None
    ]
    return " AND ".join(conditions) or "true"


def windows(connection: Connection, from_ns: int | None, to_ns: int | None) -> Iterator[str]:
    """Yield SQL conditions that split the span into windows of about WINDOW_ROWS ticks.

    Ticks that share a time are never split.
    """
    limit_memory(connection)
    sampled = f"{within(from_ns, to_ns)} AND rowid & {_SAMPLE_STEP - 1} = 0"
    sample = connection.execute(f"SELECT time_ns FROM ticks WHERE {sampled}").fetchnumpy()
    step = max(1, WINDOW_ROWS // _SAMPLE_STEP)
    edges = np.unique(np.sort(np.asarray(sample["time_ns"]))[step::step]).tolist()
    for start, stop in pairwise([from_ns, *edges, to_ns]):
        yield within(start, stop)
