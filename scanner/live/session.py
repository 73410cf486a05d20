"""The live loop. Ticks, jobs and keys come through one queue, and one thread runs the engine."""

import math
import queue
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from pathlib import Path

from feeds.live.feed import TOLERANCE_NS, Feed, Packet
from feeds.live.merge import Merge
from feeds.live.pace import Pace
from rates.dates.durations import duration_ns
from rates.dates.instants import SECOND_NS, trade_date
from rates.errors import StirscanError
from rates.ticks import TickBatch
from scanner.configuration import span_ns
from scanner.desk.stored import close_ns
from scanner.engine.closes import CloseSpan
from scanner.engine.schedule import every
from scanner.engine.stored_closes import read_stretch
from scanner.live.alerts import Alerts
from scanner.live.desk_alerts import DeskAlerts, Threshold
from scanner.live.feed_places import FeedPlaces
from scanner.live.journal_flusher import JournalFlusher, when_free
from scanner.live.journalled_engine import JournalledEngine
from scanner.live.live_strips import LiveStrips
from scanner.live.mending import Mending
from scanner.live.outlets import AlertDispatcher, AlertFile, Webhook
from scanner.live.process import ahead_of_other_threads
from scanner.live.startup import stored_closes, warm_up
from scanner.live.wall_clock import Action, WallClock
from storage.ticks.seen import reading_only, seen_now

CHECKPOINT = timedelta(milliseconds=400)
LOOK_SECONDS = 0.25

_STALENESS = timedelta(milliseconds=200)
_TURN_SECONDS = 0.05  # A slow strategy gets fewer ticks at a time, so that jobs and keys get in.
_PACE_SECONDS = 0.02
_DRAIN_SECONDS = 2.0
_FROZEN_SECONDS = 1.0
_JOB_AHEAD_NS = SECOND_NS // 10  # A job fires on time though the feed is this far behind.


class Stopped(Exception):
    """Means that the user asked to stop while the run was getting ready."""


@dataclass(frozen=True)
class SessionPlan:
    db: Path
    feeds: Sequence[Feed]
    speed: float
    warm_up: timedelta
    quiet_after: timedelta
    alert_file: AlertFile
    webhook: Webhook | None
    thresholds: Sequence[Threshold] = ()


class Session:
    """Runs a live run's event loop, which feeds ticks to the engine and runs the timed jobs.

    `watcher` is called a few times a second, on the engine's thread, and can show `phase`. Other
    threads and signal handlers may call only `post` and `stop`.
    """

    def __init__(self, trading: JournalledEngine, plan: SessionPlan) -> None:
        self.trading, self.plan = trading, plan
        self.watcher: Callable[[Session], None] = lambda _: None
        self._queue: queue.SimpleQueue[Packet | Action] = queue.SimpleQueue()
        settings = trading.engine.settings
        self.merge = Merge(plan.feeds, trading.symbols, Pace(plan.speed), settings.to_ns)
        self._places = FeedPlaces(self.merge, trading)
        self.flusher = JournalFlusher(plan.db, trading.run, trading.recorder.journal)
        self.clock = WallClock(self.post)
        self.dispatcher = AlertDispatcher(trading, plan.alert_file, plan.webhook)
        self.alerts = Alerts(self.dispatcher.alert, plan.quiet_after.total_seconds())
        self.strips = LiveStrips()
        self._desk_alerts = DeskAlerts(plan.thresholds, self.strips)
        trading.stored_closes = self._stored_closes
        self.phase = ""
        self.stopping = False
        self.damage = ""  # What was wrong with the journal, and what that cost.
        self.unrun: dict[Feed, int] = {}  # The rows that a stop left in each feed's backlog.
        self._ticks_a_turn, self._look_at = 1000, 0.0
        self._clock_run_at, self._thawed_at = time.monotonic(), 0.0

    @property
    def now_ns(self) -> int | None:
        return self.merge.now_ns() if self.trading.ticks else None

    def post(self, action: Action) -> None:
        self._queue.put(action)

    def look_soon(self) -> None:
        self._look_at = 0.0

    def stop(self) -> None:
        self.stopping = True
        self.post(self.look_soon)

    def rebuild(self) -> None:
        self.trading.rebuild(
            lambda share: self._getting_ready(f"Rebuilding: {share:.0%}"), self._mend
        )
        if self.trading.ticks:
            self.merge.resume_at(self.trading.engine.log.now_ns, self.trading.run.started_ns)
            self.alerts.take_as_told(self.trading.engine)
            now_ns = self.trading.engine.log.now_ns
            self.strips.closes = stored_closes(self.plan.db, now_ns, self._getting_ready)

    def _mend(self, row_counts: dict[str, int]) -> None:
        mending = Mending(self.trading, self.plan.db, self._warm_up_again, self._getting_ready)
        self.damage = mending.mend(row_counts)

    def _warm_up_again(self, first_ns: int) -> None:
        """Repeat a warm-up whose copy is damaged, on the same ticks if the database knows them."""
        run, length_ns, seen = self.trading.run, duration_ns(self.plan.warm_up), None
        if run.ticks:
            from_ns, _ = span_ns(run.configuration["settings"]["start"], None)
            length_ns, seen = first_ns - (from_ns or first_ns), run.seen
        warm_up(self.trading, self.plan.db, first_ns, length_ns, self._getting_ready, seen)

    def run(self) -> None:
        """Run until the feeds end or `stop` is called, then journal how the run ended."""
        trading = self.trading
        try:
            try:
                self._start()
                with suppress(Stopped):
                    self._loop()
                self._await_feeds()
                self._hear_feeds()
                self._checkpoint()
                self._checkpoint()  # This records the previous checkpoint's alerts.
                self.watcher(self)
                self._tell_unrun()
                trading.engine.stop()
            except Exception:
                with suppress(Exception):  # The first error is the one to tell.
                    trading.engine.finish()
                raise
            trading.engine.finish()
        except Exception as error:  # A forced interrupt can fall anywhere, and counts as a crash.
            with suppress(StirscanError):
                self._places.note()
                trading.close("failed", str(error))
            raise
        else:
            trading.close("finished")
            self._places.finish()
        finally:
            self._stop_feeds()
            self.clock.stop()
            self.flusher.stop()

    def _start(self) -> None:
        trading, settings = self.trading, self.trading.engine.settings
        self.phase = "" if trading.ticks else "Waiting for the first tick"
        self._places.restore(min(TOLERANCE_NS, duration_ns(settings.max_age)))
        for feed in self.merge.lanes:
            feed.start(self.trading.symbols, self._queue.put)
        for job in self.trading.engine.schedule.jobs:
            self.clock.add(job.name, job.trigger, partial(self._table_job, job.name))
        self.clock.add("staleness", every(_STALENESS), self._staleness)
        self.clock.add("checkpoint", every(CHECKPOINT), self._checkpoint)
        self.clock.start()
        self.flusher.start()

    def _loop(self) -> None:
        busy, put_off, deadline = False, False, math.inf
        while not self.merge.done and time.monotonic() < deadline:
            if self.stopping and deadline == math.inf:
                if self.merge.replaying:
                    return
                self._stop_feeds()  # What they have read by now is still run.
                deadline = time.monotonic() + _DRAIN_SECONDS
            actions = self._receive(0.0 if busy or put_off else self._patience_seconds())
            busy = self._take_ticks()
            for action in actions:
                action()
            # A tick should not wait for a checkpoint and a picture, one after the other.
            if not (put_off := bool(actions) and not put_off):
                self._poll()

    def _patience_seconds(self) -> float:
        return _PACE_SECONDS if self.merge.replaying else LOOK_SECONDS

    def _receive(self, seconds: float) -> list[Action]:
        actions = []
        with suppress(queue.Empty):
            messages = [self._queue.get(timeout=seconds)]
            messages += [self._queue.get() for _ in range(self._queue.qsize())]
            for message in messages:
                if not isinstance(message, Packet):
                    actions.append(message)
                    continue
                self.merge.put(message)
                if message.error:
                    actions.append(partial(_raise, message.error))
        return actions

    def _take_ticks(self) -> bool:
        """Feed the engine one batch of ticks, and return whether more may be waiting."""
        if (batch := self.merge.take(self._ticks_a_turn)) is None:
            return False
        if not self.trading.ticks:
            self._warm_up(int(batch.time_ns[0]))
        started_at, count = time.monotonic(), len(batch.time_ns)
        self._feed(batch)
        seconds = max(time.monotonic() - started_at, 1e-6)
        if seconds > _TURN_SECONDS or count >= self._ticks_a_turn:
            fitting = int(count * _TURN_SECONDS / seconds)
            self._ticks_a_turn = min(max(fitting, self._ticks_a_turn // 2, 1), 2 * count, 50_000)
        if self.alerts.has_news(self.trading.engine):
            self._checkpoint()
        return any(lane.waiting for lane in self.merge.lanes.values())

    def _feed(self, batch: TickBatch) -> None:
        """Feed a batch, one trade date at a time so that the sheet gets each close."""
        while len(batch.time_ns):
            day = trade_date(int(batch.time_ns[0]))
            self.strips.turn_to(day, self.trading.engine.book)
            stop = int(batch.time_ns.searchsorted(close_ns(day), "right"))
            self.trading.feed(batch.rows(0, stop))
            batch = batch.rows(stop)
            if alerts := list(self._desk_alerts.review(self.trading.engine)):
                self._checkpoint()
                for alert in alerts:
                    self.dispatcher.alert(alert)

    def _warm_up(self, first_ns: int) -> None:
        length_ns = duration_ns(self.plan.warm_up)
        try:
            self.strips.closes = stored_closes(self.plan.db, first_ns, self._getting_ready)
            warm_up(self.trading, self.plan.db, first_ns, length_ns, self._getting_ready)
        except Stopped:
            self.trading.forget_warm_up()
            raise
        self.phase = ""
        if ticks := self.trading.engine.ticks:
            self.dispatcher.note(first_ns, "warm_up", f"Warmed up on {ticks:,} stored ticks.")

    def _stored_closes(self, before_ns: int, number: int) -> CloseSpan | None:
        def waiting() -> None:
            if self.stopping:
                raise StirscanError(f"It was stopped while it waited to read {self.plan.db}.")

        with (
            when_free(self.plan.db, waiting) as connection,
            reading_only(connection, self.trading.seen or seen_now(connection)),
        ):
            return read_stretch(connection, before_ns, number)

    def _getting_ready(self, phase: str) -> None:
        if self.stopping:
            raise Stopped
        self.phase = phase
        self._poll()

    def _poll(self) -> None:
        if time.monotonic() < self._look_at:
            return
        self._look_at = time.monotonic() + LOOK_SECONDS
        if step_seconds := self.clock.follow_clock():
            self.dispatcher.note(
                self.now_ns, "clock", f"The system's clock moved by {step_seconds:+,.1f} s."
            )
        self.watcher(self)

    def _table_job(self, name: str) -> None:
        """Move the engine's clock on when one of its scheduled tasks is due by the wall clock.

        The engine's schedule has the same trigger, and runs the task when the engine's clock
        reaches it.
        """
        if not self.merge.replaying:
            self.trading.recorder.log(self.now_ns, "job", name, "Fired on the wall clock.")
            self._run_clock(min(self.merge.horizon_ns(_JOB_AHEAD_NS), time.time_ns()))

    def _staleness(self) -> None:
        self._run_clock(self.merge.horizon_ns())
        self._hear_feeds()

    def _run_clock(self, horizon_ns: int) -> None:
        now, last = time.monotonic(), self._clock_run_at
        self._clock_run_at = now
        if now - last > _FROZEN_SECONDS:
            # The feeds get a moment to read what came meanwhile, or it would all be late.
            self._thawed_at = now + _FROZEN_SECONDS / 2
        if now >= self._thawed_at and self.trading.run_clock(horizon_ns):
            self.merge.floor_ns = max(self.merge.floor_ns, self.trading.engine.log.now_ns)
            self._checkpoint()

    def _hear_feeds(self) -> None:
        for feed in self.plan.feeds:
            if missed := [feed.missed.popleft() for _ in range(len(feed.missed))]:
                self.trading.recorder.add_missed(TickBatch.joined(missed))
            for _ in range(len(feed.notes)):
                kind, text = feed.notes.popleft()
                if kind == "down":
                    self.alerts.feed_down(feed, text, self.now_ns)
                elif kind == "gap":
                    self.alerts.feed_gap(feed, text, self.now_ns)
                else:
                    self.dispatcher.note(self.now_ns, kind, f"{feed.label}: {text}", feed.label)
            self.alerts.check_feed(feed, self.now_ns)

    def _checkpoint(self) -> None:
        """Write to the journal, then send alerts, so that no alert precedes its recorded cause."""
        if self.flusher.error:
            raise self.flusher.error
        self._places.note()
        with ahead_of_other_threads():
            outputs = self.trading.checkpoint()
        self._places.drop_journalled()
        self.alerts.review(self.trading.engine, outputs, self.now_ns or 0)

    def _await_feeds(self) -> None:
        """Let the feeds of a stopped run put all that they have read in their backlogs."""
        if self.stopping:
            self._stop_feeds()
            for feed in self.merge.lanes:
                feed.join()

    def _tell_unrun(self) -> None:
        self.unrun = self._places.unrun() if self.stopping else {}
        if count := sum(self.unrun.values()):
            self.trading.engine.log.warn(
                f"The run was stopped with a backlog: {count:,} of the rows that it had read were "
                f"not run or stored. `stirscan live --resume {self.trading.run.run_id}` runs them."
            )

    def _stop_feeds(self) -> None:
        for feed in self.plan.feeds:
            feed.stopping.set()


def _raise(error: Exception) -> None:
    raise error
