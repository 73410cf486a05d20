"""Trading days and hours, and the instants at which the model steps."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time, timedelta
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from feeds.simulator.model import Floats, Integers
from rates.dates.calendars import LONDON, SOFR
from rates.dates.instants import CHICAGO, LONDON_ZONE, MINUTE_NS, SECOND_NS, local_ns

# The whole board is requoted at each heartbeat, so no quote gets older than four minutes.
_HEARTBEAT_NS = 210 * SECOND_NS
_JITTER_NS = 15 * SECOND_NS
_ECHO_NS = MINUTE_NS

# A step may requote the whole board, so the tick count allows for that and for a half more.
_TICKS_A_STEP_AND_QUOTE = 1.5

_CALENDAR = LONDON.joined(SOFR)
_MOST_STEPS_A_DAY = 50_000
_STEPS_A_CHUNK = 1024
_TICKS_A_CHUNK = 150_000


class Steps(NamedTuple):
    time_ns: Integers
    day: Integers  # Counts trading days from 0.
    echo_ns: Integers  # How long other ticks may follow the step.
    ticks: Floats  # The step's share of the total.
    snapshot: npt.NDArray[np.bool_]  # Whether the quotes that have not moved are sent too.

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
    echo_ns = np.zeros(count, np.int64)
    return Steps(marks_ns, np.arange(count), echo_ns, np.zeros(count), np.full(count, True))


def intraday_steps(
    days: tuple[date, ...],
    events_ns: Integers,
    busy_spans_ns: Sequence[tuple[int, int]],
    ticks_a_day: float,
    quotes: int,
    random: np.random.Generator,
) -> Iterator[Steps]:
    """Yield each day's steps: the open, the mark, events, heartbeats and random instants.

    Only the `events_ns` within trading hours count. With too few ticks for heartbeats, every step
    is a snapshot, so that quotes are still fresh whenever anything ticks. The busy spans keep their
    heartbeats even then, if there are enough ticks.
    """
    busy = [np.arange(*span, _HEARTBEAT_NS) for span in busy_spans_ns]
    busy_ns = np.concatenate([np.zeros(0, np.int64), *busy])
    wanted = min(int(ticks_a_day / quotes / _TICKS_A_STEP_AND_QUOTE), _MOST_STEPS_A_DAY)
    for number, day in enumerate(days):
        first_ns, last_ns = open_ns(day), close_ns(day)
        events = events_ns[slice(*np.searchsorted(events_ns, [first_ns, last_ns]))]
        beats_ns = _heartbeats_ns(first_ns, last_ns, random)
        beating = (len(beats_ns) + len(events) + 1) * quotes <= ticks_a_day
        snapshots_ns = np.union1d(beats_ns if beating else [first_ns], [mark_ns(day)])
        fixed_ns = np.union1d(events, snapshots_ns)
        if not beating:
            today_ns = busy_ns[slice(*np.searchsorted(busy_ns, [first_ns, last_ns]))]
            if len(with_busy_ns := np.union1d(fixed_ns, today_ns)) * quotes <= ticks_a_day:
                fixed_ns = with_busy_ns
        free_ns = random.integers(first_ns, last_ns, max(wanted - len(fixed_ns), 0))
        time_ns = np.union1d(fixed_ns, free_ns)
        echo_ns = np.minimum(np.diff(time_ns, append=last_ns), _ECHO_NS)
        count = len(time_ns)
        snapshot = np.isin(time_ns, snapshots_ns) if beating else np.full(count, True)
        ticks = np.full(count, ticks_a_day / count)
        yield Steps(time_ns, np.full(count, number), echo_ns, ticks, snapshot)


def _heartbeats_ns(first_ns: int, last_ns: int, random: np.random.Generator) -> Integers:
    beats_ns = np.arange(first_ns, last_ns - _JITTER_NS, _HEARTBEAT_NS)
    beats_ns[1:] += random.integers(-_JITTER_NS, _JITTER_NS, len(beats_ns) - 1)
    return beats_ns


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
