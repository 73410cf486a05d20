"""A run's output rows, gathered into Arrow batches for the database or for memory."""

from collections import deque
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from storage.assumptions import AssumptionKind
from storage.runs.store import Table

Sink = Callable[[Table, pa.Table], None]
Row = dict[str, Any]

_BATCH_ROWS = 20_000
_RECENT_ROWS = 200
_MOST_WARNINGS = 100


class RunLog:
    """Collects a run's output rows and assumptions, and sends the rows to a sink in batches.

    `recent` keeps each table's latest rows for the screen, and `counts` has each table's number of
    rows. `assumptions` has each topic's sentence, and `assumed` has each sentence's kind.
    `first_events` has the first message of each strategy and kind of event.
    """

    def __init__(self, sink: Sink) -> None:
        self.sink = sink
        self.now_ns = 0
        self.assumptions: dict[str, str] = {}
        self.assumed: dict[str, AssumptionKind] = {}
        self.first_events: dict[tuple[str, str], str] = {}
        self.recent: dict[Table, deque[Row]] = {}
        self.counts: dict[Table, int] = {}
        self._pending: dict[Table, list[Row]] = {}
        self._warnings: set[str] = set()

    def add(self, table: Table, row: Row) -> None:
        pending = self._pending.setdefault(table, [])
        pending.append(row)
        if table not in self.recent:
            self.recent[table] = deque(maxlen=_RECENT_ROWS)
        self.recent[table].append(row)
        self.counts[table] = self.counts.get(table, 0) + 1
        if len(pending) >= _BATCH_ROWS:
            self.flush()

    def event(self, kind: str, message: str, strategy: str = "", *, time_ns: int = 0) -> None:
        time_ns = time_ns or self.now_ns
        row = {"time_ns": time_ns, "strategy": strategy, "kind": kind, "message": message}
        self.first_events.setdefault((strategy, kind), message)
        self.add("events", row)

    def warn(self, message: str) -> None:
        if message not in self._warnings and len(self._warnings) < _MOST_WARNINGS:
            self._warnings.add(message)
            self.event("warning", message)

    def assume(self, topic: str, sentence: str, kind: AssumptionKind = AssumptionKind.NOTE) -> None:
        """Record an assumption of the results. Only a topic's first sentence is kept."""
        if topic not in self.assumptions:
            self.assumptions[topic] = sentence
            self.assumed[sentence] = kind

    def stored_assumptions(self) -> dict[str, list[str]]:
        """Return the assumptions as the two database columns of sentences and kinds."""
        sentences = list(self.assumptions.values())
        kinds = [self.assumed[sentence].value for sentence in sentences]
        return {"assumptions": sentences, "assumption_kinds": kinds}

    def flush(self) -> None:
        while self._pending:
            table, rows = self._pending.popitem()
            self.sink(table, pa.Table.from_pylist(rows))


class MemorySink:
    """Keeps a run's tables, for a run that is not stored."""

    def __init__(self) -> None:
        self._parts: dict[Table, list[pa.Table]] = {}

    def __call__(self, table: Table, rows: pa.Table) -> None:
        self._parts.setdefault(table, []).append(rows)

    def rows(self, table: Table) -> list[Row]:
        return [row for part in self._parts.get(table, []) for row in part.to_pylist()]
