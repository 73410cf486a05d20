"""The engine of a live run, with everything that goes in or comes out written to the journal.

The engine is deterministic, so feeding it the journal's input again rebuilds its exact state.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from feeds.live.feed import TOLERANCE_NS
from feeds.live.symbols import Symbols
from rates.dates.instants import iso_utc
from rates.errors import DataError
from rates.ticks import BLACKOUT_SIZE, TickBatch
from scanner.configuration import Configuration
from scanner.engine.closes import CloseSpan, EarlierCloses
from scanner.engine.engine import Engine
from scanner.live.recorder import Recorder
from storage.live.journal import Frame, Journal, table_ticks
from storage.runs.store import Run, RunStatus
from storage.ticks.seen import SeenTicks

_INPUTS = ("ticks", "history", "missed", "live_log")


class JournalledEngine:
    """Runs the engine and writes its input and results to the journal.

    The count `ticks` leaves out the warm-up. `feed_progress` says how far each feed has been read.
    After a rebuild, `recent` holds the last few seconds' ticks, which a feed may send again.
    """

    def __init__(self, run: Run, configuration: Configuration, journal: Journal) -> None:
        self.run, self._given = run, configuration
        self.symbols = Symbols()
        self.recorder = Recorder(journal, self.symbols)
        self.ticks = self._first_ns = self.last_ns = self._horizon_ns = 0
        self.simulated = run.simulated
        self.feed_progress: dict[str, Any] = {}
        self.recent: deque[TickBatch] = deque()
        self._fixings: dict[str, dict[str, float]] = {}
        self._is_rebuilding = False
        self.seen: SeenTicks | None = None  # The stored ticks, as the warm-up found them.
        self.stored_closes: EarlierCloses = lambda *_: None
        self._closes: dict[tuple[int, int], CloseSpan | None] = {}
        self._restart({})

    def settle_on(self, seen: SeenTicks) -> SeenTicks:
        """Record which stored ticks the run learns from, and return them less the run's own."""
        own = replace(seen, live_run=self.run.run_id)
        self.recorder.journal.append(Frame({"seen": own.as_text()}, []))
        self.seen = replace(seen, live_run=None)
        return self.seen

    def remember(self, fixings: dict[str, dict[str, float]]) -> None:
        """Give the engine the fixings from before its first tick, which a seasoned deal needs."""
        self.recorder.journal.append(Frame({"fixings": fixings}, []))
        self._fixings = fixings
        self.engine.valuer.fixings.remember(fixings)

    def warm_up(self, history: Iterable[TickBatch], first_ns: int) -> None:
        """Run the models and the standing basis over history, which is copied to the journal."""
        journal, warming = self.recorder.journal, False
        for batch in history:
            if not warming:
                warming = True
                trade_from_ns = max(first_ns, self._given.settings.trade_from_ns or 0)
                span = {"start": int(batch.time_ns[0]), "trade_from": trade_from_ns}
                span["watch_from"] = max(first_ns, self._given.settings.watch_from_ns or 0)
                times = {name: iso_utc(time_ns) for name, time_ns in span.items()}
                journal.append(Frame({"restart": times}, []))
                self._restart(times)
            self.recorder.write_history(batch)
            self._advance(batch)

    def forget_warm_up(self) -> None:
        if self.engine.ticks or self._is_warming:
            self.recorder.journal.append(Frame({"restart": {}}, []))
            self._restart({})

    def feed(self, batch: TickBatch) -> None:
        self.recorder.add_ticks(batch)
        self._count(batch)
        self._advance(batch)

    def run_clock(self, horizon_ns: int) -> bool:
        """Advance the engine to `horizon_ns` with no tick.

        Returns False if no order, job or timer was due by then.
        """
        if not self.ticks or self.engine.due_ns > horizon_ns:
            return False
        self.engine.feed(horizon_ns=horizon_ns)
        self._horizon_ns = self.engine.log.now_ns
        return True

    def checkpoint(self, **facts: Any) -> list[tuple[str, Any]]:
        """Write a journal frame, and return what the engine has recorded since the last frame."""
        self.engine.flush()
        outputs = self.recorder.outputs
        self.recorder.write(self._state("running", None), **facts)
        return outputs

    def close(self, status: RunStatus, error: str | None = None) -> None:
        """Write the last marks and statistics, in a frame that a resumed run retracts."""
        self.recorder.write(self._state(status, error), closing=True)

    def rebuild(
        self, on_progress: Callable[[float], None], mend: Callable[[dict[str, int]], None]
    ) -> None:
        """Restore the engine's state by replaying the journal.

        Nothing is written unless the fills come out as they were recorded. If the replay meets
        damage, `mend` takes over, and is told how many rows each table of results has so far.
        """
        journal, retract, counts = self.recorder.journal, Counter[str](), Counter[str]()
        self._is_rebuilding = True
        for frame, end in journal.frames(0, journal.damage[0].start if journal.damage else None):
            closing = frame.facts.get("closing", False)
            self.feed_progress |= frame.facts.get("positions", {})
            self.simulated |= frame.facts.get("run", {}).get("simulated", False)
            if "seen" in frame.facts:
                self.seen = replace(SeenTicks.from_text(frame.facts["seen"]), live_run=None)
            if "fixings" in frame.facts:
                self._fixings = frame.facts["fixings"]
                self.engine.valuer.fixings.remember(self._fixings)
            if "closes" in frame.facts:
                before_ns, number, stretch = frame.facts["closes"]
                self._closes[before_ns, number] = stretch and CloseSpan(*stretch)
            if "restart" in frame.facts:
                self._restart(frame.facts["restart"])
            self._repeat(frame)
            if not closing:
                self._check_fills(frame)
            if not closing or end == journal.size:
                for name, table in frame.tables:
                    (retract if closing else counts)[name] += len(table) * (name not in _INPUTS)
            on_progress(end / journal.size)
        if journal.damage:
            mend(+counts)
        self.recorder.log(None, "resumed", "", f"Resumed after {self.ticks:,} ticks.")
        self.checkpoint(retract=+retract)
        self._is_rebuilding = False
        if not self.ticks:
            self.forget_warm_up()

    def differs(self, time_ns: int) -> DataError:
        """Return the error for fills that do not come out again as they were recorded."""
        return DataError(
            f"Run {self.run.run_id} cannot be resumed: its fills from {iso_utc(time_ns)} come "
            "out differently. Put its strategies and stirscan back as they were, or start anew."
        )

    def _restart(self, times: dict[str, str]) -> None:
        if times:  # No strategy is shown the warm-up. An older journal does not say so.
            times = {"watch_from": times["trade_from"]} | times
        settings = self._given.settings.model_copy(update=times)
        self._is_warming = bool(times)
        self._stored = replace(self._given, settings=settings).as_json()
        self.engine = Engine([], settings, self._given.create_strategies(), self.recorder)
        self.engine.closes.earlier = self._earlier_closes
        self.engine.valuer.fixings.remember(self._fixings)
        self.recorder.outputs.clear()

    def _earlier_closes(self, before_ns: int, number: int) -> CloseSpan | None:
        """Return closes for a strategy's history, and journal them for a resumed run."""
        if (before_ns, number) not in self._closes:
            self._closes[before_ns, number] = stretch = self.stored_closes(before_ns, number)
            self.recorder.journal.append(Frame({"closes": [before_ns, number, stretch]}, []))
        return self._closes[before_ns, number]

    def _advance(self, batch: TickBatch) -> None:
        if added := self.symbols.names[self.engine.symbol_count :]:
            self.engine.add_symbols(added)
        if (is_blackout := batch.bid_size == BLACKOUT_SIZE).any():
            batch = batch._replace(bid_size=np.where(is_blackout, np.nan, batch.bid_size))
        self.engine.feed(batch)

    def _count(self, batch: TickBatch) -> None:
        self.ticks += len(batch.time_ns)
        self._first_ns = self._first_ns or int(batch.time_ns[0])
        self.last_ns = int(batch.time_ns[-1])
        if self._is_rebuilding:
            self.recent.append(batch)
            while self.recent[0].time_ns[-1] < self.last_ns - TOLERANCE_NS:
                self.recent.popleft()

    def _repeat(self, frame: Frame) -> None:
        for name, table in frame.tables:
            if name in ("ticks", "history"):
                batch = self.symbols.adopt(*table_ticks(table))
                if name == "ticks":
                    self._count(batch)
                self._advance(batch)
        self.run_clock(frame.facts.get("clock", {}).get("horizon_ns", 0))

    def _check_fills(self, frame: Frame) -> None:
        """Raise `DataError` unless the replayed fills equal the frame's recorded fills.

        The rest of the engine's output is dropped, because that output is already in the journal.
        """
        self.engine.scanners.make_room()
        self.engine.control["signal_count"] = 0
        self.engine.log.flush()
        made, kept = (
            [row for name, table in tables if name == "fills" for row in table.to_pylist()]
            for tables in (self.recorder.outputs, frame.tables)
        )
        self.engine.valuer.fixings.remember(self._fixings)
        self.recorder.outputs.clear()
        if made != kept:
            raise self.differs(min(row["time_ns"] for row in made + kept))

    def _state(self, status: RunStatus, error: str | None) -> dict[str, dict[str, Any]]:
        run: dict[str, Any] = {
            "status": status,
            "error": error and error.encode(errors="replace").decode(),
            "ticks": self.ticks,
            "simulated": self.simulated,
            **self.engine.log.stored_assumptions(),
        }
        if self.ticks:
            run |= {"first_ns": self._first_ns, "last_ns": self.last_ns}
            run["configuration"] = self._repeating(closed=status != "running")
        clock = {"horizon_ns": self._horizon_ns}
        return {"run": run, "clock": clock, "positions": dict(self.feed_progress)}

    def _repeating(self, *, closed: bool) -> dict[str, Any]:
        """Return the configuration with which a backtest of the recorded ticks repeats the run."""
        settings = self._stored["settings"]
        span = {"start": settings["start"] or iso_utc(self._first_ns)}
        if closed:
            span["end"] = iso_utc(self.last_ns)
            if self._horizon_ns > self.last_ns:
                span["run_to"] = iso_utc(self._horizon_ns)
        return self._stored | {"settings": settings | span}
