"""The job table's clock: APScheduler's triggers, merged into event time."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.interval import IntervalTrigger

from rates.dates.durations import duration_ns
from rates.dates.instants import DAY_NS, local_ns, to_datetime, to_ns, utc_date
from scanner.kernel.layout import NEVER_NS

_STRETCH_DAYS = 64  # Fire times are worked out for so many at once.


def every(interval: timedelta) -> BaseTrigger:
    """Return a trigger that fires on whole multiples of the interval in UTC."""
    seconds = interval.total_seconds()
    return IntervalTrigger(seconds=seconds, start_date=to_datetime(0), timezone=UTC)


@dataclass
class OnWeekdays(BaseTrigger):  # type: ignore[misc]
    """Fires as a cron trigger for "mon-fri" does, but is much quicker."""

    clock: time
    zone: ZoneInfo

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        start = min(now, previous_fire_time + timedelta.resolution) if previous_fire_time else now
        fire_ns = self.first_from(to_ns(start))
        if previous_fire_time and fire_ns == to_ns(previous_fire_time):
            fire_ns = self.first_from(fire_ns + 1)
        return to_datetime(fire_ns)

    def first_from(self, from_ns: int) -> int:
        """Return the first fire time at or after an instant."""
        times_ns = _weekdays_ns(self.clock, self.zone, from_ns // (_STRETCH_DAYS * DAY_NS))
        return times_ns[bisect_left(times_ns, from_ns)]


@lru_cache(maxsize=32)
def _weekdays_ns(clock: time, zone: ZoneInfo, stretch: int) -> list[int]:
    """Return a time on each weekday of a stretch of days, and on a few either side of it."""
    first = utc_date(stretch * _STRETCH_DAYS * DAY_NS)
    days = (first + timedelta(later) for later in range(-1, _STRETCH_DAYS + 5))
    return [local_ns(day, clock, zone) for day in days if day.weekday() < 5]


def first_fire_ns(trigger: BaseTrigger, from_ns: int) -> int:
    """Return the first fire time at or after `from_ns`. An interval must come from `every`."""
    return _first_fire(trigger)(from_ns)


def _first_fire(trigger: BaseTrigger) -> Callable[[int], int]:
    if isinstance(trigger, IntervalTrigger):
        # Its own count is in floats, and can round down to a time just gone.
        interval_ns = duration_ns(trigger.interval)
        return lambda from_ns: from_ns + -from_ns % interval_ns
    if isinstance(trigger, OnWeekdays):
        return trigger.first_from
    return lambda from_ns: to_ns(trigger.get_next_fire_time(None, to_datetime(from_ns + 999)))


@dataclass
class Job:
    name: str
    trigger: BaseTrigger
    action: Callable[[], None]
    due_ns: int = NEVER_NS
    first_from: Callable[[int], int] = field(init=False)

    def __post_init__(self) -> None:
        self.first_from = _first_fire(self.trigger)


class Schedule:
    """Runs jobs when they are due. A job that has run sleeps until the next tick.

    Jobs that are due together run in the order of the table.
    """

    def __init__(self, jobs: list[Job]) -> None:
        self.jobs, self._asleep = jobs, jobs
        self.due_ns = NEVER_NS

    def arm(self, next_tick_ns: int | None) -> None:
        if self._asleep and next_tick_ns is not None:
            for job in self._asleep:
                job.due_ns = job.first_from(next_tick_ns)
                self.due_ns = min(self.due_ns, job.due_ns)
            self._asleep = []

    def run_due(self, now_ns: int) -> None:
        if self.due_ns > now_ns:
            return
        self.due_ns = NEVER_NS
        for job in self.jobs:
            if job.due_ns <= now_ns:
                job.due_ns, self._asleep = NEVER_NS, [*self._asleep, job]
                job.action()
            elif job.due_ns < self.due_ns:
                self.due_ns = job.due_ns
