"""The real APScheduler, with the faults that have been reported against it."""

import queue
import time
from datetime import UTC, datetime, timedelta
from importlib.metadata import requires
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from scanner.configuration import configure
from scanner.engine.engine import Engine
from scanner.engine.schedule import every
from scanner.live.wall_clock import WallClock


@pytest.fixture
def posted():
    return queue.SimpleQueue()


@pytest.fixture
def clock(posted):
    clock = WallClock(posted.put)
    yield clock
    clock.stop()


@pytest.fixture
def set_clock(monkeypatch):
    """Move the wall clock, as this process sees it."""
    offset, real_time = [0.0], time.time

    class Moved(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.fromtimestamp(time.time(), tz)

    monkeypatch.setattr(time, "time", lambda: real_time() + offset[0])
    monkeypatch.setattr("apscheduler.schedulers.base.datetime", Moved)
    monkeypatch.setattr("apscheduler.executors.base.datetime", Moved)
    return lambda moment: offset.__setitem__(0, moment.timestamp() - real_time())


@pytest.fixture
def triggers():
    configuration = configure(["ed-fra-basis"], {})
    engine = Engine([], configuration.settings, configuration.create_strategies(), print)
    return {job.name: job.trigger for job in engine.schedule.jobs}


def test_the_scheduler_is_pinned_to_the_interface_in_use():
    (pin,) = (each for each in requires("stir-scanner") if each.startswith("apscheduler"))
    assert "<4" in pin
    assert ">=3.11" in pin


def test_a_job_that_slept_through_many_times_runs_once(clock, posted, set_clock):
    set_clock(datetime(2026, 7, 15, 9, 30, tzinfo=UTC))
    clock.add("calibrate", every(timedelta(hours=1)), lambda: None)
    clock.start()
    clock.follow_clock()
    set_clock(datetime(2026, 7, 15, 14, 30, tzinfo=UTC))
    assert clock.follow_clock() == pytest.approx(5 * 3600, abs=60)
    posted.get(timeout=30)()
    time.sleep(0.1)
    assert posted.empty()
    assert not clock.skipped


def test_jobs_go_on_when_the_clock_is_set_back(clock, posted, set_clock):
    clock.add("checkpoint", every(timedelta(milliseconds=200)), lambda: None)
    clock.start()
    posted.get(timeout=30)()
    set_clock(datetime.now(UTC) - timedelta(hours=1))
    assert clock.follow_clock() < -3500
    for _ in range(2):
        posted.get(timeout=30)()


def test_a_slow_job_never_overlaps_or_piles_up_and_its_skips_are_counted(clock, posted):
    def slow():
        deadline = time.monotonic() + 30
        while clock.skipped["scan"] < 3 and time.monotonic() < deadline:
            time.sleep(0.005)
        waiting.append(posted.qsize())

    waiting = []
    clock.add("scan", every(timedelta(milliseconds=10)), slow)
    clock.start()
    for _ in range(2):
        posted.get(timeout=30)()
    assert waiting == [0, 0]
    assert clock.skipped["scan"] >= 3


@pytest.mark.parametrize("start", ["2026-03-05", "2026-10-22"])
def test_jobs_keep_exchange_time_through_clock_changes_and_rest_at_weekends(triggers, start):
    begin = datetime.fromisoformat(start).replace(tzinfo=UTC)
    local = {"settle CME": ("America/Chicago", "14:00"), "settle ICE": ("Europe/London", "16:15")}
    for name, trigger in triggers.items():
        fires = [trigger.get_next_fire_time(None, begin)]
        while fires[-1] < begin + timedelta(days=28):
            fires.append(trigger.get_next_fire_time(fires[-1], fires[-1]))
            assert fires[-1].timestamp() > fires[-2].timestamp()
        if name in local:
            there = [fire.astimezone(ZoneInfo(local[name][0])) for fire in fires]
            assert {f"{each:%H:%M}" for each in there} == {local[name][1]}
            assert {f"{each:%a}" for each in there} == {"Mon", "Tue", "Wed", "Thu", "Fri"}
            assert len({each.utcoffset() for each in there}) == 2
        elif name == "calibrate":
            assert {b.timestamp() - a.timestamp() for a, b in pairwise(fires)} == {3600}
