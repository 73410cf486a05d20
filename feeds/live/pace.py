"""The clock of a paced replay."""

import math
import time

from feeds.live.feed import AFTER_ALL_NS
from rates.dates.instants import MINUTE_NS, SECOND_NS
from rates.errors import UsageError

_SPEEDS = (1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0, math.inf)
_NIGHT_NS = 30 * MINUTE_NS  # A longer silence passes in a second.


def parse_speed(speed: str | float) -> float:
    """Return a replay speed in market seconds a second. `max` is infinity."""
    try:
        value = math.inf if speed == "max" else float(str(speed).removesuffix("x"))
    except ValueError:
        value = math.nan
    if not value > 0:
        raise UsageError(f"--speed takes a number above zero, or max, not {speed!r}.")
    return value if value < 1e9 else math.inf


class Pace:
    def __init__(self, speed: float) -> None:
        self.speed, self.paused = speed, False
        self._set_ns: int | None = None
        self._set_at = 0.0

    def now_ns(self, taken_ns: int, next_ns: int) -> int:
        """Return how far the replay may go, given the time reached and the next tick's time."""
        if self.paused:
            return taken_ns
        if self.speed == math.inf:
            return AFTER_ALL_NS
        now, per_second_ns = time.monotonic(), self.speed * SECOND_NS
        if self._set_ns is None:
            self._set_ns, self._set_at = (taken_ns if taken_ns > 0 else next_ns), now
        clock_ns = self._set_ns + int((now - self._set_at) * per_second_ns)
        if next_ns - clock_ns > max(_NIGHT_NS, per_second_ns):
            self._set_ns = clock_ns = next_ns - int(min(_NIGHT_NS, per_second_ns))
            self._set_at = now
        return clock_ns

    def toggle(self) -> None:
        self.paused, self._set_ns = not self.paused, None

    def faster(self) -> None:
        self.speed = next((each for each in _SPEEDS if each > self.speed), self.speed)
        self._set_ns = None

    def slower(self) -> None:
        self.speed = next((each for each in _SPEEDS[::-1] if each < self.speed), self.speed)
        self._set_ns = None
