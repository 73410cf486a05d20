"""The merge, driven by hand."""

import math
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeds.live.feed import Feed, Packet
from feeds.live.merge import Merge
from feeds.live.pace import Pace
from feeds.live.symbols import Symbols
from rates.ticks import TickBatch

SECOND = 10**9


class Source(Feed):
    def __init__(self, paced=False):
        super().__init__("test", "test")
        self.paced, self.tolerance_ns = paced, 5

    def read(self):
        raise AssertionError("It is never started.")


def merged(*feeds, speed=math.inf, end_ns=None):
    symbols = Symbols()
    for symbol in ("EURUSD", "SR3Z2025", "ERZ2025"):
        symbols.id(symbol)
    return Merge(feeds, symbols, Pace(speed), end_ns)


def put(merge, feed, times, instrument=0, more=False):
    ids = np.broadcast_to(np.int32(instrument), len(times))
    batch = TickBatch(np.array(times, np.int64), ids, *np.ones((4, len(times))))
    merge.put(Packet(feed, batch, more))


def taken(merge, ticks=100):
    batch = merge.take(ticks)
    return [] if batch is None else batch.time_ns.tolist()


@given(
    st.lists(st.lists(st.integers(1, 30), max_size=25), min_size=1, max_size=3),
    st.randoms(use_true_random=False),
)
def test_busy_feeds_come_out_in_order_and_in_whole_instants(streams, random):
    feeds = [Source() for _ in streams]
    merge, batches = merged(*feeds), []
    left = {feed: sorted(times) for feed, times in zip(feeds, streams, strict=True)}
    while not merge.done:
        if left:
            feed = random.choice(list(left))
            if left[feed]:
                through = random.choice(left[feed])
                put(merge, feed, [t for t in left[feed] if t <= through], more=True)
                left[feed] = [t for t in left[feed] if t > through]
            else:
                merge.put(Packet(feed, None, more=False, ended=True))
                del left[feed]
        if random.random() < 0.6 or not left:
            batches.append(taken(merge, random.randint(1, 9)))
    assert [t for batch in batches for t in batch] == sorted(t for times in streams for t in times)
    instants = [t for batch in batches for t in set(batch)]
    assert len(instants) == len(set(instants))


def test_a_silent_feed_holds_nothing_up_and_its_late_ticks_are_moved_or_left_out():
    quick, slow = Source(), Source()
    merge = merged(quick, slow)
    put(merge, quick, [100])
    assert taken(merge) == []
    merge.put(Packet(slow, None, more=False))
    assert taken(merge) == [100]
    # Too old; two legs of an instant; overtaken by the quick feed; moved; in time.
    put(merge, slow, [94, 97, 97, 98, 99, 110], [1, 1, 2, 0, 1, 1])
    assert taken(merge) == [101, 101, 102, 110]
    assert (slow.health.late, slow.health.moved) == (2, 3)


def test_only_a_feed_in_real_time_moves_the_clock_without_ticks():
    for stamp_ns, moves in ((time.time_ns(), True), (10**18, False)):
        merge = merged(feed := Source())
        put(merge, feed, [stamp_ns])
        taken(merge)
        time.sleep(0.01)
        assert merge.now_ns() >= stamp_ns + SECOND // 100
        assert (merge.horizon_ns() > stamp_ns) == moves


def test_a_replay_is_paced_paused_and_skips_the_night(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    merge = merged(feed := Source(paced=True), speed=60.0)
    put(merge, feed, [t * SECOND for t in (1000, 1030, 1090, 1200, 60_000)], more=True)

    def after(seconds):
        clock[0] += seconds
        return [t // SECOND for t in taken(merge)]

    assert [after(0), after(0.4), after(0.2)] == [[1000], [], [1030]]
    assert merge.horizon_ns() == pytest.approx(1036 * SECOND, abs=10)
    merge.pace.toggle()
    assert after(100) == []
    merge.pace.toggle()
    merge.pace.faster()
    assert [after(0), after(0.6), after(1), after(0), after(1.1)] == [
        [],
        [1090],
        [1200],
        [],
        [60_000],
    ]


def test_the_end_of_the_span_ends_the_merge():
    merge = merged(feed := Source(), end_ns=20)
    put(merge, feed, [10, 19, 20])
    assert not merge.done
    assert taken(merge) == [10, 19]
    assert merge.done
