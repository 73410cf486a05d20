"""The base of streaming feeds, which orders rows, groups them by instant, and reconnects."""

import time
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from math import nan
from typing import Any, Protocol

from feeds.live.feed import BEFORE_ALL_NS, MOST_WAITING_TICKS, Feed
from feeds.live.had_rows import Row, as_batch
from feeds.live.strays import StrayFilter
from rates.conventions import PAIRS
from rates.dates.instants import MINUTE_NS, SECOND_NS, iso_utc

# Waits up to so many seconds, and gives None if nothing came. At the end it raises EOFError.
Poll = Callable[[float], list[Row] | None]

CURRENT_NS = MINUTE_NS  # A feed whose stamps are this near the wall clock is in real time.
_SKEW_NS = 5 * SECOND_NS  # A stamp further ahead would make the ticks after it late.

# The legs of one instant must reach the engine together, and only silence shows that an instant
# is over. A feed in real time is waited for only once it has split an instant, and then longer.
_SHORTEST_LINGER_SECONDS, _LONGEST_CURRENT_LINGER_SECONDS = 0.0005, 0.02
_LINGER_SECONDS = 0.3
_FIRST_LINGER_SECONDS = 2.0  # The other feeds wait this long for a first row, which may be older.
_LAST_RETRY_SECONDS = 30.0


def trade_row(
    time_ns: int, instrument: int, price: float, size: float, bought: bool, sold: bool
) -> Row:
    """Return a trade as a row: a sale as a bid, a purchase as an ask, and any other as both."""
    bid, ask = ((nan, nan) if other else (price, size) for other in (bought, sold))
    return time_ns, instrument, bid[0], ask[0], bid[1], ask[1]


class Dropped(Exception):
    """Means that the connection failed or closed, and is worth trying again."""


class Keeper(Protocol):
    """Keeps a feed's rows where a crash cannot lose them."""

    @property
    def end(self) -> int: ...

    def add(self, rows: Iterable[Row], symbols: Sequence[str], simulated: bool) -> None: ...

    def close(self) -> None: ...


class StreamFeed(Feed):
    """Reads rows as they arrive, and posts them in whole instants.

    `place` holds the count of rows that the feed had kept and the feed's position in its source, as
    of the last moment at which the two agreed.
    """

    first_retry_seconds = 0.25
    trusts_stamps = False

    def __init__(self, spec: str, label: str) -> None:
        super().__init__(spec, label)
        self.mid_row = False  # Half a row has come, and may belong to the latest instant.
        self.place: list[Any] | None = None
        self._rows: list[Row] = []
        self._instant_start = 0
        self._latest_ns = BEFORE_ALL_NS
        self._last_rows: dict[int, Row] = {}
        self.linger_seconds = 0.0
        self._more, self._has_heard = True, False
        self._strays = StrayFilter(self._refuse_stray)
        self._keeper: Keeper | None = None
        self._is_failing = False
        self._kept = 0  # How many of the held rows the keeper has.

    def keep_in(self, keeper: Keeper, unrun: list[Row], place: list[Any] | None) -> None:
        """Give every row to a keeper from now on, and start with the keeper's `unrun` rows."""
        self._keeper, self._kept, self._rows = keeper, len(unrun), list(unrun)
        self._instant_start = sum(row[0] < unrun[-1][0] for row in unrun)
        # After a loss of power, the place may be beyond the rows that survived.
        self.place = place if place and 0 < place[0] <= keeper.end else None

    def source_place(self) -> Any:
        """Return the position in the source from which the feed would resume, if it is known."""

    def found_place(self) -> None:
        """Note that the source resumes from `place`.

        Unless rows were kept after `place` was recorded, every row that follows is new.
        """
        if self.place and self._keeper and self.place[0] == self._keeper.end:
            self.catching_up = False
            self._strays = StrayFilter(self._refuse_stray, self._latest_ns)

    def dropped(self, retry_seconds: float) -> None:
        """React to a lost connection, which will be tried again after `retry_seconds`."""

    def withdraw(self, instruments: Iterable[int], bid_size: float = nan) -> None:
        """Empty the instruments' books, just after the latest time that was read or run."""
        time_ns = max(self._latest_ns, self.passed_ns()) + 1
        if rows := [(time_ns, each, nan, nan, bid_size, nan) for each in instruments]:
            self._latest_ns = time_ns
            self._instant_start, self.catching_up = len(self._rows), False
            self._rows += rows
            self._last_rows |= {row[1]: row for row in rows}

    @abstractmethod
    def session(self) -> None:
        """Connect to the source and call `pump`. Raise `Dropped` to be called again."""

    def read(self) -> None:
        # An order in another currency then waits for its first rate, as it does in a backtest.
        for pair in PAIRS:
            self.symbols.id(pair)
        self._latest_ns, self._last_rows = self.had.latest_ns, dict(self.had.last_rows)
        if self._rows:
            self._has_heard = True
            self._release(more=True)
        try:
            self._connect_until_done()
            self._release(more=False)
        finally:
            if self._keeper:
                self._keeper.close()

    def _connect_until_done(self) -> None:
        delay = self.first_retry_seconds
        while True:
            received = self.health.received
            try:
                return self.session()
            except Dropped as reason:
                if self.health.state != "down":
                    self.health.outages += 1
                    self.health.state = "down"
                    self.notes.append(("down", str(reason)))
            if self.health.received > received:
                delay = self.first_retry_seconds
            self.dropped(delay)
            self._release(more=False)
            if self.stopping.wait(delay):
                return None
            delay = min(2 * delay, _LAST_RETRY_SECONDS)

    def pump(self, poll: Poll) -> None:
        if self.health.state == "connecting":
            self.health.state = "open"
        try:
            while not self.stopping.is_set():
                rows = poll(self._patience_seconds())
                if not (rows and self.accept(rows)) and self._is_silent(nothing_came=rows is None):
                    self._settle()
        except EOFError:
            pass
        finally:
            self._settle()

    def accept(self, rows: list[Row]) -> bool:
        """Take in rows that have arrived, and return whether any row was of use."""
        held, future_ns = len(self._strays.held), time.time_ns() + _SKEW_NS
        if max(rows)[0] > future_ns:
            for row in (row for row in rows if row[0] > future_ns):
                self._refuse(row, "is in the future; check both clocks")
            rows = [row for row in rows if row[0] <= future_ns]
        is_of_use = self._add(rows if self.trusts_stamps else self._strays.sift(rows))
        if not (is_of_use or len(self._strays.held) > held):
            return False
        self._has_heard = True
        self.health.state = "open"  # After an outage, only data shows that it is over.
        self.health.heard_at = time.monotonic()
        self._release(more=len(self._rows) < MOST_WAITING_TICKS)
        return True

    @property
    def is_resumed(self) -> bool:
        return self.catching_up and bool(self.had.last_rows)

    def _settle(self) -> None:
        self._add(self._strays.sift([], settle=True))
        self._release(more=False)

    def _is_silent(self, *, nothing_came: bool) -> bool:
        """Return whether the feed has paused, so that its latest instant can be released.

        Heartbeats and bad rows do not keep an instant open.
        """
        seconds = time.monotonic() - self.health.heard_at
        if not self._has_heard:
            return seconds > _FIRST_LINGER_SECONDS
        if self._strays.is_waiting:
            return False
        return nothing_came or (seconds > _LINGER_SECONDS and not self.mid_row)

    def _patience_seconds(self) -> float:
        lag_ns = self.health.lag_ns
        current = lag_ns is not None and lag_ns < CURRENT_NS
        busy = (self._rows or self._more or self._strays.held) and not self._strays.is_waiting
        return self.linger_seconds if busy and current and not self.mid_row else _LINGER_SECONDS

    def _add(self, arrived: Iterable[Row]) -> bool:
        """Check and hold arrived rows, and return whether any was kept or was a known repeat."""
        rows, last_rows, health = self._rows, self._last_rows, self.health
        held, is_had = len(rows), False
        for row in arrived:
            time_ns = row[0]
            if self.catching_up and (time_ns <= self.skip_through_ns or self.had.holds(row)):
                health.repeated += bool(self.had.last_rows)  # Otherwise it is before --from.
                is_had = True
                continue
            if time_ns > self._latest_ns:
                self._latest_ns, self._instant_start = time_ns, len(rows)
                self.catching_up = False
            elif row == last_rows.get(row[1]):
                continue  # A duplicate, as `ingest` has it.
            elif time_ns < self._latest_ns:
                self._add_earlier(row)
                continue
            elif not rows:
                longer = max(4 * self.linger_seconds, _SHORTEST_LINGER_SECONDS)
                self.linger_seconds = min(longer, _LONGEST_CURRENT_LINGER_SECONDS)
            rows.append(row)
            last_rows[row[1]] = row
        if len(rows) > held:
            health.lag_ns = time.time_ns() - self._latest_ns
        return len(rows) > held or is_had

    def _add_earlier(self, row: Row) -> None:
        time_ns = row[0]
        if time_ns < self._latest_ns - self.tolerance_ns or (
            time_ns <= self._last_rows.get(row[1], (BEFORE_ALL_NS,))[0]
        ):
            symbol, latest = self.symbols.names[row[1]], iso_utc(self._latest_ns)
            self.reject("late", f"{symbol} at {iso_utc(time_ns)} came after {latest}.")
            return
        self.count_moved(1)
        self._last_rows[row[1]] = row
        self._rows.append((self._latest_ns, *row[1:]))

    def _refuse(self, row: Row, fault: str) -> None:
        self.reject("malformed", f"{self.symbols.names[row[1]]} at {iso_utc(row[0])} {fault}.")

    def _refuse_stray(self, row: Row) -> None:
        self._refuse(row, "is far ahead of the rows around it")

    def _release(self, *, more: bool) -> None:
        """Post the held rows as a packet. If `more` may come, keep back the latest instant."""
        if self._keeper and self._kept < len(self._rows):
            if self._is_failing:
                return  # The run is about to stop, and may not have half an instant.
            self._is_failing = True
            self._keeper.add(self._rows[self._kept :], self.symbols.names, self.simulated)
            self._is_failing, self._kept = False, len(self._rows)
        is_caught_up = not (self.catching_up or self._strays.held)
        if self._keeper and is_caught_up and (place := self.source_place()):
            self.place = [self._keeper.end, place]
        count = self._instant_start if more else len(self._rows)
        if count and more and self._rows[count - 1][0] == self._latest_ns:
            return
        ticks = None
        if count:
            ticks = as_batch(self._rows[:count])
            del self._rows[:count]
            self._instant_start, self._kept = 0, len(self._rows)
        if ticks is not None or (self._more and not more):
            self._more = more
            self.post(ticks, more=more)
