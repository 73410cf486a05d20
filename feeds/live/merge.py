"""Merges several feeds into one stream of whole instants, whose time never goes back."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import numpy.typing as npt

from feeds.live.feed import AFTER_ALL_NS, BEFORE_ALL_NS, Feed, Packet
from feeds.live.pace import Pace
from feeds.live.stream import CURRENT_NS
from feeds.live.symbols import Symbols
from rates.dates.instants import SECOND_NS, iso_utc
from rates.ticks import TickBatch


@dataclass
class Lane:
    """Queues one feed's ticks in a merge, at the feed's own times, before any tick is moved."""

    feed: Feed
    waiting: deque[TickBatch] = field(default_factory=deque)
    more: bool = True
    ended: bool = False
    posted_ns: int = BEFORE_ALL_NS
    taken_ns: int = BEFORE_ALL_NS

    def gather(self, ticks: int) -> None:
        """Join packets until the first packet holds the given number of ticks."""
        parts = []
        while self.waiting and ticks > 0:
            parts.append(self.waiting.popleft())
            ticks -= len(parts[-1].time_ns)
        if parts:
            self.waiting.appendleft(TickBatch.joined(parts))
            self.feed.taken_packets += len(parts) - 1

    def take(self, through_ns: int) -> TickBatch | None:
        if not self.waiting or self.waiting[0].time_ns[0] > through_ns:
            return None
        batch = self.waiting.popleft()
        if batch.time_ns[-1] > through_ns:
            count = int(batch.time_ns.searchsorted(through_ns, "right"))
            self.waiting.appendleft(batch.rows(count))
            batch = batch.rows(0, count)
        else:
            self.feed.taken_packets += 1
        self.feed.taken_ticks += len(batch.time_ns)
        self.taken_ns = max(self.taken_ns, int(batch.time_ns[-1]))
        return batch


class Merge:
    """Merges the ticks of several feeds into time order.

    A feed with ticks on the way holds back the other feeds. A silent or dropped feed does not.

    `floor_ns` is the last instant that the engine has run. A tick stamped at or before `floor_ns`
    is moved to just after that instant, which is when the tick became known. The tick is left out
    if it is too old, or if its instrument has a later tick.
    """

    def __init__(
        self, feeds: Sequence[Feed], symbols: Symbols, pace: Pace, end_ns: int | None = None
    ) -> None:
        self.lanes = {feed: Lane(feed) for feed in feeds}
        self.pace, self._symbols = pace, symbols
        self.floor_ns = self._clock_ns = BEFORE_ALL_NS
        self._last_ns = AFTER_ALL_NS if end_ns is None else end_ns - 1
        self._clock_at = time.monotonic()
        self._current = False
        self._quoted_ns = np.zeros(0, np.int64)
        for feed in feeds:
            feed.passed_ns = lambda: self.floor_ns

    @property
    def replaying(self) -> bool:
        return any(
            feed.paced and (lane.waiting or not lane.ended) for feed, lane in self.lanes.items()
        )

    @property
    def done(self) -> bool:
        """Return whether every feed has ended, or the end of the run's span has come."""
        if self._last_ns < AFTER_ALL_NS and self._current and self.horizon_ns() >= self._last_ns:
            return True
        return all(
            lane.waiting[0].time_ns[0] > self._last_ns if lane.waiting else lane.ended
            for lane in self.lanes.values()
        )

    def resume_at(self, time_ns: int, started_ns: int) -> None:
        """Set the clock of a resumed run, whose engine has reached `time_ns`.

        A run that kept up with the wall clock goes on from the present, so its quotes have aged.
        """
        self.floor_ns, self._clock_at = time_ns, time.monotonic()
        self._clock_ns = time.time_ns() if time_ns > started_ns - CURRENT_NS else time_ns

    def put(self, packet: Packet) -> None:
        lane = self.lanes[packet.feed]
        lane.more, lane.ended = packet.more, packet.ended
        if packet.ticks is not None:
            lane.waiting.append(packet.ticks)
            lane.posted_ns = int(packet.ticks.time_ns[-1])

    def take(self, ticks: int) -> TickBatch | None:
        """Remove and return the ticks that can run now, in time order, or None if there are none.

        At most about `ticks` ticks are taken from each feed.
        """
        through_ns = self._free_through_ns()
        for lane in self.lanes.values():
            if len(lane.waiting) > 1:
                lane.gather(ticks)
            if lane.waiting and len(lane.waiting[0].time_ns) >= ticks:
                through_ns = min(through_ns, int(lane.waiting[0].time_ns[ticks - 1]))
        parts = [
            self._in_time(feed, taken)
            for feed, lane in self.lanes.items()
            if (taken := lane.take(through_ns)) is not None
        ]
        if not parts or not len((batch := TickBatch.joined(parts)).time_ns):
            return None
        if len(parts) > 1:
            order = np.argsort(batch.time_ns, kind="stable")
            batch = TickBatch._make(column.take(order) for column in batch)
        self._quoted_ns[batch.instrument] = batch.time_ns
        if batch.time_ns[0] <= self.floor_ns:
            batch = batch._replace(time_ns=self._moved(batch))
        self.floor_ns = self._clock_ns = int(batch.time_ns[-1])
        self._clock_at = time.monotonic()
        self._current = not self.replaying and time.time_ns() - self.floor_ns < CURRENT_NS
        return batch

    def now_ns(self) -> int:
        """Return the market's time: a replay's clock, or the last timestamp plus the time since."""
        if self.replaying:
            return max(self.horizon_ns(), self.floor_ns)
        return self._clock_ns + int((time.monotonic() - self._clock_at) * SECOND_NS)

    def horizon_ns(self, ahead_ns: int = 0) -> int:
        """Return how far the engine's clock may go with no tick.

        A feed of old timestamps gives no sign of when its next tick is due, so only its ticks move
        the clock.
        """
        if not (self._current or self.replaying):
            return self.floor_ns
        limits = [
            int(lane.waiting[0].time_ns[0]) - 1 for lane in self.lanes.values() if lane.waiting
        ]
        limits += [] if self.replaying else [self.now_ns() + ahead_ns]
        return min([self._free_through_ns(), *limits])

    def _free_through_ns(self) -> int:
        through_ns, next_ns = self._last_ns, AFTER_ALL_NS
        for feed, lane in self.lanes.items():
            if lane.more:
                through_ns = min(through_ns, lane.posted_ns)
            if feed.paced and lane.waiting:
                next_ns = min(next_ns, int(lane.waiting[0].time_ns[0]))
        if next_ns < AFTER_ALL_NS and next_ns <= through_ns:
            return min(through_ns, self.pace.now_ns(self.floor_ns, next_ns))
        return through_ns

    def _in_time(self, feed: Feed, batch: TickBatch) -> TickBatch:
        if missing := len(self._symbols.names) - len(self._quoted_ns):
            self._quoted_ns = np.append(self._quoted_ns, np.full(missing, BEFORE_ALL_NS))
        time_ns = batch.time_ns
        if time_ns[0] > self.floor_ns:
            return batch
        # It is never too late to learn that a book is gone.
        is_old = (time_ns < self.floor_ns - feed.tolerance_ns) & ~(
            np.isnan(batch.bid) & np.isnan(batch.ask)
        )
        late = is_old | (time_ns < self._quoted_ns[batch.instrument])
        feed.count_moved(int(np.count_nonzero(time_ns[~late] <= self.floor_ns)))
        if count := int(np.count_nonzero(late)):
            first = int(late.argmax())
            symbol = self._symbols.names[batch.instrument[first]]
            others = f", with {count - 1:,} more" * (count > 1)
            when = f"{iso_utc(int(time_ns[first]))} came after {iso_utc(self.floor_ns)}"
            feed.reject("late", f"{symbol} at {when}{others}.", count)
        return TickBatch._make(column[~late] for column in batch)

    def _moved(self, batch: TickBatch) -> npt.NDArray[np.int64]:
        """Return the batch's times, with each late time moved to just after `floor_ns`.

        Distinct times stay distinct, a nanosecond or more apart.
        """
        instants = np.cumsum(np.diff(batch.time_ns, prepend=batch.time_ns[0] - 1) > 0)
        moved: npt.NDArray[np.int64] = np.maximum(batch.time_ns, self.floor_ns + instants)
        return moved
