"""Exchanges' trading sessions. Holidays are ignored, since nothing is quoted on a holiday."""

from datetime import timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from rates.conventions.trading import SESSIONS
from rates.dates.instants import DAY_NS, local_ns, utc_date

_ALWAYS = -(2**62), 2**63 - 1


def session_around(session: str, time_ns: int) -> tuple[int, int]:
    """Return when the session that is under way opens and closes, or else the next one."""
    if not session:
        return _ALWAYS
    return next(each for each in _sessions_near(session, time_ns // DAY_NS) if each[1] > time_ns)


@lru_cache(maxsize=64)
def _sessions_near(session: str, epoch_day: int) -> list[tuple[int, int]]:
    spec, today = SESSIONS[session], utc_date(epoch_day * DAY_NS)
    zone, eve = ZoneInfo(spec.zone), timedelta(spec.opens >= spec.closes)
    days = (today + timedelta(later) for later in range(-1, 6))
    return [
        (local_ns(day - eve, spec.opens, zone), local_ns(day, spec.closes, zone))
        for day in days
        if day.weekday() < 5
    ]
