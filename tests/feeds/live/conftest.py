import math
import queue
import time

import pytest

from feeds.live.symbols import Symbols


class Listener:
    """A started feed, and what it has posted as (time, symbol, bid, ask, bid size, ask size)."""

    def __init__(self, feed):
        self.feed, self.symbols, self.posted = feed, Symbols(), queue.SimpleQueue()
        self.rows, self.packets = [], []
        feed.tolerance_ns = 5 * 10**9
        feed.load()
        feed.start(self.symbols, self.posted.put)

    def until(self, condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline, "It never happened."
            try:
                self._take(self.posted.get(timeout=0.01))
            except queue.Empty:
                continue
        return self.rows

    def take(self, count):
        return self.until(lambda: len(self.rows) >= count)

    def to_end(self):
        return self.until(lambda: self.packets and self.packets[-1].ended)

    def _take(self, packet):
        self.packets.append(packet)
        if packet.ticks is not None:
            self.feed.taken_ticks += len(packet.ticks.time_ns)
            self.feed.taken_packets += 1
            for time_ns, index, *quote in zip(*(c.tolist() for c in packet.ticks), strict=True):
                values = (None if math.isnan(value) else value for value in quote)
                self.rows.append((time_ns, self.symbols.names[index], *values))


@pytest.fixture
def listen():
    listeners = []

    def listen(feed):
        listeners.append(Listener(feed))
        return listeners[-1]

    yield listen
    for listener in listeners:
        listener.feed.close()
