"""Buffers a live run's input and output until the next checkpoint."""

import time
from typing import Any

import pyarrow as pa

from feeds.live.symbols import Symbols
from rates.ticks import TickBatch
from storage.live.journal import Frame, Journal, ticks_table
from storage.runs.store import Table

_MOST_BATCHES = 50  # To join hundreds at a checkpoint would hold up the next tick.
_LOG_SCHEMA = pa.schema(
    [(name, pa.int64()) for name in ("wall_ns", "time_ns")]
    + [(name, pa.string()) for name in ("kind", "subject", "message")]
)


class Recorder:
    """Collects the engine's input and output, and writes them to the journal as frames.

    A frame repeats only the facts about the run that have changed. But every frame says how far the
    run and its feeds have got, so that damage to one frame does not lose those positions.
    """

    def __init__(self, journal: Journal, symbols: Symbols) -> None:
        self.journal, self._symbols = journal, symbols
        self.simulated = False  # Whether the ticks are simulated.
        self._ticks: list[TickBatch] = []
        self.outputs: list[tuple[str, pa.Table]] = []
        self._log: list[dict[str, Any]] = []
        self.notes: list[tuple[str, pa.Table]] = []  # Tables that the engine has no part in.
        self._written: dict[str, dict[str, Any]] = {}

    def __call__(self, table: Table, rows: pa.Table) -> None:
        self.outputs.append((table, rows))

    def add_ticks(self, batch: TickBatch) -> None:
        self._ticks.append(batch)
        if len(self._ticks) >= _MOST_BATCHES:
            self._ticks = [TickBatch.joined(self._ticks)]

    def log(self, time_ns: int | None, kind: str, subject: str, message: str) -> None:
        subject, message = (text.encode(errors="replace").decode() for text in (subject, message))
        row = (time.time_ns(), time_ns, kind, subject, message)
        self._log.append(dict(zip(_LOG_SCHEMA.names, row, strict=True)))

    def add_missed(self, batch: TickBatch) -> None:
        """Record ticks that came too late to be run, and are stored only as history."""
        self.notes.append(("missed", self._table(batch)))

    def keep_notes(self, frame: Frame) -> None:
        """Record again the log and the missed ticks of a frame that mending supersedes."""
        self.notes += [each for each in frame.tables if each[0] in ("live_log", "missed")]

    def write(self, state: dict[str, dict[str, Any]], **facts: Any) -> None:
        for topic, values in state.items():
            before = self._written.get(topic, {})
            if changed := {k: v for k, v in values.items() if k not in before or before[k] != v}:
                facts[topic] = changed
        tables = list(self.outputs)
        if self._ticks:
            tables.append(("ticks", self._table(TickBatch.joined(self._ticks))))
            facts["simulated"] = self.simulated
        tables += self.notes
        if self._log:
            tables.append(("live_log", pa.Table.from_pylist(self._log, _LOG_SCHEMA)))
        if facts or tables:
            facts |= {topic: state[topic] for topic in ("positions", "clock")}
            facts["run"] = facts.get("run", {}) | {"ticks": state["run"]["ticks"]}
            self.journal.append(Frame(facts, tables))
        self._written, self._ticks, self.outputs, self._log = state, [], [], []
        self.notes = []

    def write_history(self, batch: TickBatch) -> None:
        self.journal.append(Frame({}, [("history", self._table(batch))]))

    def _table(self, batch: TickBatch) -> pa.Table:
        return ticks_table(batch, self._symbols.names[:])
