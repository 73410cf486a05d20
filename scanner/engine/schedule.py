"""The job table's clock: APScheduler's triggers, merged into event time."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.interval import IntervalTrigger

from rates.dates.durations import duration_ns
from rates.dates.instants import local_ns, to_datetime, to_ns, utc_date
from scanner.kernel.layout import NEVER_NS

_DAY = timedelta(days=1)
_local_ns = lru_cache(maxsize=32)(local_ns)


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
        day = utc_date(from_ns) - _DAY
        while day.weekday() >= 5 or _local_ns(day, self.clock, self.zone) < from_ns:
            day += _DAY
        return _local_ns(day, self.clock, self.zone)


def first_fire_ns(trigger: BaseTrigger, from_ns: int) -> int:
    """Return the first fire time at or after `from_ns`. An interval must come from `every`."""
    if isinstance(trigger, IntervalTrigger):
        # Its own count is in floats, and can round down to a time just gone.
        return from_ns + -from_ns % duration_ns(trigger.interval)
    if isinstance(trigger, OnWeekdays):
        return trigger.first_from(from_ns)
    return to_ns(trigger.get_next_fire_time(None, to_datetime(from_ns + 999)))


@dataclass
class Job:
    name: str
    trigger: BaseTrigger
    action: Callable[[], None]
    due_ns: int = NEVER_NS


class Schedule:
    """Runs jobs when they are due. A job that has run sleeps until the next tick.

    Jobs that are due together run in the order of the table.
    """

    def __init__(self, jobs: list[Job]) -> None:
        self.jobs = jobs
        self.due_ns = NEVER_NS

    def arm(self, next_tick_ns: int | None) -> None:
        if next_tick_ns is None:
            return
        for job in self.jobs:
            if job.due_ns == NEVER_NS:
                job.due_ns = first_fire_ns(job.trigger, next_tick_ns)
                self.due_ns = min(self.due_ns, job.due_ns)

    def run_due(self, now_ns: int) -> None:
        if self.due_ns > now_ns:
            return
        due = [job for job in self.jobs if job.due_ns <= now_ns]
        for job in due:
            job.due_ns = NEVER_NS
            job.action()
        self.due_ns = min([job.due_ns for job in self.jobs])
