"""Jobs on the wall clock. APScheduler only posts them; the engine's thread runs them in turn."""

import time
from collections import Counter
from collections.abc import Callable
from datetime import UTC
from functools import partial

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

Action = Callable[[], None]

_CLOCK_STEP_SECONDS = 0.25


class WallClock:
    """Posts jobs to the session's queue at their wall-clock times.

    A job that is still queued or running is not posted again, but counted in `skipped`.
    """

    def __init__(self, post: Callable[[Action], None]) -> None:
        self._post = post
        self._scheduler = BackgroundScheduler(
            # Posting takes no time, so it is done on the scheduler's own thread.
            executors={"default": DebugExecutor()},
            # However late, a job runs, and once.
            job_defaults={"coalesce": True, "misfire_grace_time": None},
            timezone=UTC,
        )
        self._posted: set[str] = set()
        self._offset_seconds = time.time() - time.monotonic()
        self.skipped: Counter[str] = Counter()

    def add(self, name: str, trigger: BaseTrigger, action: Action) -> None:
        self._scheduler.add_job(self._fire, trigger, (name, action), id=name)

    def start(self) -> None:
        self._scheduler.start()

    def stop(self) -> None:
        if self._scheduler.running:
            self._scheduler.shutdown()

    def follow_clock(self) -> float:
        """Wake the scheduler if the system's clock has jumped, and return the jump in seconds.

        The clock jumps when it is set or the machine has slept. APScheduler would otherwise sleep
        on, and after a step back would wait for the old times.
        """
        offset_seconds = time.time() - time.monotonic()
        step_seconds, self._offset_seconds = offset_seconds - self._offset_seconds, offset_seconds
        if abs(step_seconds) < _CLOCK_STEP_SECONDS:
            return 0.0
        if step_seconds < 0:
            for job in self._scheduler.get_jobs():
                job.reschedule(job.trigger)
        self._scheduler.wakeup()
        return step_seconds

    def _fire(self, name: str, action: Action) -> None:
        if name in self._posted:
            self.skipped[name] += 1
        else:
            self._posted.add(name)
            self._post(partial(self._run, name, action))

    def _run(self, name: str, action: Action) -> None:
        try:
            action()
        finally:
            self._posted.discard(name)
