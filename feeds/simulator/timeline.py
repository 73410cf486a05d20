"""Trading days and hours, and the instants at which the model steps."""

from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from typing import NamedTuple

import numpy as np

from feeds.simulator.model import Floats, Integers
from rates.dates.calendars import LONDON, SOFR
from rates.dates.instants import CHICAGO, LONDON_ZONE, MINUTE_NS, local_ns

# A quote is renewed at the first step of each heartbeat, and ticks follow a step for no longer
# than the echo. No quote is then older than their sum when anything ticks.
HEARTBEAT_NS = 3 * MINUTE_NS
_ECHO_NS = MINUTE_NS

_CALENDAR = LONDON.joined(SOFR)
_MOST_STEPS_A_DAY = 50_000
_STEPS_A_CHUNK = 1024
_TICKS_A_CHUNK = 150_000


class Steps(NamedTuple):
    time_ns: Integers
    day: Integers  # Counts trading days from 0.
    echo_ns: Integers  # How long other ticks may follow the step.
    ticks: Floats  # The step's share of the total.

    def rows(self, start: int, stop: int | None = None) -> "Steps":
        return Steps._make(column[start:stop] for column in self)


def trading_days(start: date, count: int) -> tuple[date, ...]:
    days = [_CALENDAR.following(start)]
    while len(days) < count:
        days.append(_CALENDAR.following(days[-1] + timedelta(days=1)))
    return tuple(days)


def open_ns(day: date) -> int:
    return local_ns(day, time(7), LONDON_ZONE)


def mark_ns(day: date) -> int:
    return local_ns(day, time(14), CHICAGO)


def close_ns(day: date) -> int:
    return local_ns(day, time(14, 15), CHICAGO)


def daily_steps(days: tuple[date, ...]) -> Steps:
    count = len(days)
    marks_ns = np.array([mark_ns(day) for day in days])
    return Steps(marks_ns, np.arange(count), np.zeros(count, np.int64), np.zeros(count))


def intraday_steps(
    days: tuple[date, ...],
    events_ns: Integers,
    ticks_a_day: float,
    ticks_a_step: float,
    random: np.random.Generator,
) -> Iterator[Steps]:
    """Each day: the open, the mark, the `events_ns` within hours, and random instants."""
    wanted = min(int(ticks_a_day / ticks_a_step), _MOST_STEPS_A_DAY)
    for number, day in enumerate(days):
        first_ns, last_ns = open_ns(day), close_ns(day)
        events = events_ns[slice(*np.searchsorted(events_ns, [first_ns, last_ns]))]
        fixed_ns = np.union1d(events, [first_ns, mark_ns(day)])
        free_ns = random.integers(first_ns, last_ns, max(wanted - len(fixed_ns), 0))
        time_ns = np.union1d(fixed_ns, free_ns)
        echo_ns = np.minimum(np.diff(time_ns, append=last_ns), _ECHO_NS)
        count = len(time_ns)
        yield Steps(time_ns, np.full(count, number), echo_ns, np.full(count, ticks_a_day / count))


def in_chunks(stretches: Iterable[Steps]) -> Iterator[Steps]:
    """Regroup steps into chunks that are big enough to vectorise and small enough to hold."""
    waiting: Steps | None = None
    for steps in stretches:
        if waiting is not None:
            steps = Steps._make(map(np.concatenate, zip(waiting, steps, strict=True)))
        size = int(np.clip(_TICKS_A_CHUNK / max(steps.ticks[-1], 1), 1, _STEPS_A_CHUNK))
        while len(steps.time_ns) > size:
            yield steps.rows(0, size)
            steps = steps.rows(size)
        waiting = steps
    if waiting is not None:
        yield waiting
