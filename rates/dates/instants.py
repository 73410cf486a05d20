"""Instants as integer UTC nanoseconds, and their link to dates and exchange clocks."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

SECOND_NS = 1_000_000_000
MINUTE_NS = 60 * SECOND_NS
HOUR_NS = 60 * MINUTE_NS
DAY_NS = 24 * HOUR_NS
YEAR_NS = 365 * DAY_NS  # Model time is ACT/365.

BRUSSELS = ZoneInfo("Europe/Brussels")
CHICAGO = ZoneInfo("America/Chicago")
LONDON_ZONE = ZoneInfo("Europe/London")
NEW_YORK = ZoneInfo("America/New_York")

FX_ROLL = time(17)  # In New York.

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EPOCH_ORDINAL = _EPOCH.toordinal()
_MICROSECOND = timedelta(microseconds=1)


def to_ns(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND * 1000


def to_datetime(time_ns: int) -> datetime:
    """Return the UTC datetime of an instant, rounded down to the microsecond."""
    return _EPOCH + timedelta(microseconds=time_ns // 1000)


def local_ns(day: date, clock: time, zone: ZoneInfo) -> int:
    return to_ns(datetime.combine(day, clock, zone))


def midnight_ns(day: date) -> int:
    """Return the instant of 00:00 UTC on a date, which is where model times end."""
    return (day.toordinal() - _EPOCH_ORDINAL) * DAY_NS


def utc_date(time_ns: int) -> date:
    return date.fromordinal(time_ns // DAY_NS + _EPOCH_ORDINAL)


def years_until(time_ns: int, day: date) -> float:
    return (midnight_ns(day) - time_ns) / YEAR_NS


@lru_cache(maxsize=256)
def trade_date(time_ns: int) -> date:
    """Return the weekday that an instant trades for.

    The date rolls just after 17:00 New York, so a close or a bar that is stamped at 17:00 belongs
    to the day that is ending.
    """
    roll_ns, before, after = _roll_on((time_ns - 1) // DAY_NS)
    return before if time_ns <= roll_ns else after


@lru_cache(maxsize=16)
def _roll_on(utc_day: int) -> tuple[int, date, date]:
    """Return when the trade date rolls on a UTC day, and the trade dates before and after.

    `utc_day` is counted from 1970.
    """
    day = date.fromordinal(utc_day + _EPOCH_ORDINAL)
    return local_ns(day, FX_ROLL, NEW_YORK), _weekday_from(day), _weekday_from(day + timedelta(1))


def _weekday_from(day: date) -> date:
    return day + timedelta(days=7 - day.weekday()) if day.weekday() >= 5 else day


def iso_utc(time_ns: int) -> str:
    """Return an instant as ISO 8601 text in UTC, with as many decimals as it needs."""
    fraction = f".{time_ns % SECOND_NS:09d}".rstrip("0").rstrip(".")
    return f"{to_datetime(time_ns):%Y-%m-%dT%H:%M:%S}{fraction}Z"
