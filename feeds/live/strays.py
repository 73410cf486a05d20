"""Finds a row whose timestamp leaps ahead by mistake, and would make all the later rows late."""

import time
from collections import deque
from collections.abc import Callable, Iterator

from feeds.live.feed import BEFORE_ALL_NS, TOLERANCE_NS
from feeds.live.had_rows import Row
from rates.dates.instants import MINUTE_NS

_LEAP_NS = TOLERANCE_NS  # After a shorter leap, the rows that follow are moved and not lost.
_VOTES = 3  # Stamps on one side of a leap that settle it.
_MOST_ROWS = 1000  # The most rows that are examined to settle one leap.
_LEAST_UNUSUAL_NS = 5 * MINUTE_NS
_UNUSUAL_GAPS = 20
_WAIT_SECONDS = 10.0


class StrayFilter:
    """Holds back a row that leaps ahead, until later rows show whether the leap was real."""

    def __init__(self, refuse: Callable[[Row], None], latest_ns: int = BEFORE_ALL_NS) -> None:
        self._refuse, self._latest_ns = refuse, latest_ns
        self.held: list[Row] = []
        self._held_at = 0.0
        self._gaps_ns: deque[int] = deque([0], maxlen=8)

    @property
    def is_waiting(self) -> bool:
        """Return whether a held row's leap is so unusual that silence should not yet free it."""
        if not self.held or time.monotonic() > self._held_at + _WAIT_SECONDS:
            return False
        time_ns = self.held[0][0]
        is_alone = all(row[0] == time_ns for row in self.held)
        return is_alone and self._is_unusual(time_ns) and time.time_ns() - time_ns > MINUTE_NS

    def sift(self, arrived: list[Row], *, settle: bool = False) -> Iterator[Row]:
        """Yield the sound rows in order, and hold back suspect rows unless `settle` is true."""
        rows, was_held, self.held = self.held + arrived, bool(self.held), []
        for place, row in enumerate(rows):
            if (gap_ns := row[0] - self._latest_ns) > _LEAP_NS:
                is_stray = self._is_stray(rows, place, settle=settle)
                if is_stray is None:
                    self.held = rows[place:]
                    self._held_at = self._held_at if was_held and not place else time.monotonic()
                    return
                if is_stray:
                    self._refuse(row)
                    continue
            if gap_ns > 0:
                self._gaps_ns.append(gap_ns * (self._latest_ns != BEFORE_ALL_NS))
                self._latest_ns = row[0]
            yield row

    def _is_stray(self, rows: list[Row], place: int, *, settle: bool) -> bool | None:
        """Return whether the rows after a leap go back to the earlier time, or None if unsure."""
        time_ns, stop = rows[place][0], min(place + _MOST_ROWS, len(rows))
        ahead, behind = {time_ns}, set[int]()
        for later in range(place + 1, stop):
            if (later_ns := rows[later][0]) >= time_ns - _LEAP_NS:
                ahead.add(later_ns)
            elif later_ns >= self._latest_ns - _LEAP_NS:
                behind.add(later_ns)
            if _VOTES in (len(ahead), len(behind)):
                return len(behind) == _VOTES
        if not settle and stop - place < _MOST_ROWS:
            return None
        return len(behind) >= len(ahead) and self._is_unusual(time_ns)

    def _is_unusual(self, time_ns: int) -> bool:
        usual_ns = max(_LEAST_UNUSUAL_NS, _UNUSUAL_GAPS * max(self._gaps_ns))
        return self._latest_ns != BEFORE_ALL_NS and time_ns - self._latest_ns > usual_ns
