"""Separates the rows that a sender repeats after a resume from the rows that are new to the run."""

from collections import Counter
from collections.abc import Iterable
from math import isnan, nan

import numpy as np

from rates.ticks import TickBatch

# Time, instrument id, bid, ask and their sizes. What is absent is the one object `math.nan`, so
# that equal rows compare equal.
Row = tuple[int, int, float, float, float, float]


def as_row(time_ns: int, instrument: int, *quote: float) -> Row:
    bid, ask, bid_size, ask_size = (nan if isnan(each) else each for each in quote)
    return time_ns, instrument, bid, ask, bid_size, ask_size


def as_batch(rows: list[Row]) -> TickBatch:
    time_ns, instrument, *quotes = zip(*rows, strict=True)
    return TickBatch(np.array(time_ns, np.int64), np.array(instrument, np.int32), *np.array(quotes))


def as_rows(batch: TickBatch) -> list[Row]:
    return [as_row(*row) for row in zip(*(column.tolist() for column in batch), strict=True)]


class HadRows:
    """Remembers the last rows that a run received, up to the feed's timestamp `latest_ns`.

    Each row bears the time at which it was run, which may be a little after its own timestamp.
    """

    def __init__(self, latest_ns: int, rows: Iterable[Row]) -> None:
        self.latest_ns = latest_ns
        self.last_rows: dict[int, Row] = {}
        self._at_latest: Counter[tuple[float, ...]] = Counter()
        self._repeated: dict[int, Row] = {}
        for row in rows:
            self.last_rows[row[1]] = row
            if row[0] >= latest_ns:
                self._at_latest[row[1:]] += 1

    def holds(self, row: Row) -> bool:
        """Return whether the run already has a row, or a later row of the same instrument.

        Call this once for each row, in order.
        """
        time_ns, instrument = row[:2]
        if time_ns != self.latest_ns:
            last = self.last_rows.get(instrument)
            return time_ns < self.latest_ns and last is not None and time_ns <= last[0]
        if row != self._repeated.get(instrument):  # The same row twice running is one tick.
            if not self._at_latest[row[1:]]:
                return False
            self._at_latest[row[1:]] -= 1
            self._repeated[instrument] = row
        return True
