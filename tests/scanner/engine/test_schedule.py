from datetime import time, timedelta
from itertools import pairwise

import numpy as np
import pytest
from apscheduler.triggers.cron import CronTrigger
from hypothesis import given
from hypothesis import strategies as st

from rates.dates.instants import CHICAGO, LONDON_ZONE, iso_utc, to_datetime, to_ns
from rates.ticks import TickBatch
from scanner.engine.instants import whole_instants
from scanner.engine.schedule import OnWeekdays, every, first_fire_ns
from tests.replays import ns


def fires(trigger, start, count):
    times_ns = [first_fire_ns(trigger, ns(start))]
    while len(times_ns) < count:
        times_ns.append(first_fire_ns(trigger, times_ns[-1] + 1))
    return [iso_utc(time_ns)[5:16] for time_ns in times_ns]


@pytest.mark.parametrize(
    ("clock", "zone", "start", "expected"),
    [
        (time(14), CHICAGO, "2024-03-08", ["03-08T20:00", "03-11T19:00"]),
        (time(14), CHICAGO, "2024-11-01", ["11-01T19:00", "11-04T20:00"]),
        (time(11), LONDON_ZONE, "2024-03-29", ["03-29T11:00", "04-01T10:00"]),
        (time(11), LONDON_ZONE, "2024-10-25", ["10-25T10:00", "10-28T11:00"]),
    ],
)
def test_jobs_keep_the_exchanges_clock_and_skip_the_weekend(clock, zone, start, expected):
    assert fires(OnWeekdays(clock, zone), start, 2) == expected


@given(st.integers(ns("1990"), ns("2060")), st.sampled_from([1, 250, 1000, 3_600_000]))
def test_an_interval_fires_on_the_next_multiple(from_ns, milliseconds):
    step_ns, trigger = milliseconds * 10**6, every(timedelta(milliseconds=milliseconds))
    fire_ns = first_fire_ns(trigger, from_ns)
    assert from_ns <= fire_ns < from_ns + step_ns
    assert first_fire_ns(trigger, fire_ns) == fire_ns
    # Live, APScheduler must fire at the same times.
    theirs = trigger.get_next_fire_time(None, to_datetime(fire_ns - step_ns // 2))
    assert fire_ns == pytest.approx(to_ns(theirs), abs=1000, rel=0)


@given(st.lists(st.integers(0, 6), max_size=30), st.lists(st.integers(0, 30), max_size=8))
def test_no_instant_is_split_and_no_tick_lost(times, cuts):
    order = np.arange(len(times))
    batch = TickBatch(np.sort(np.array(times, np.int64)), *[order] * 5)
    edges = [0, *sorted(cuts), 30]
    whole = list(whole_instants(batch.rows(a, b) for a, b in pairwise(edges)))
    assert [index for each in whole for index in each.bid] == list(order)
    assert all(a.time_ns[-1] < b.time_ns[0] for a, b in pairwise(whole))


@given(
    st.integers(ns("1990"), ns("2037")),
    st.sampled_from([(time(14), CHICAGO), (time(16, 15), LONDON_ZONE)]),
)
def test_the_weekday_trigger_fires_when_apschedulers_cron_does(now_ns, place):
    (clock, zone), now = place, to_datetime(now_ns)
    cron = CronTrigger(day_of_week="mon-fri", hour=clock.hour, minute=clock.minute, timezone=zone)
    fire = cron.get_next_fire_time(None, now)
    for case in (None, now), (None, fire), (fire, fire), (fire, fire + timedelta(days=9)):
        assert OnWeekdays(clock, zone).get_next_fire_time(*case) == cron.get_next_fire_time(*case)
