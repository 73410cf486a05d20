"""Tenors, month arithmetic and IMM dates."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from rates.dates.calendars import Calendar


@dataclass(frozen=True, slots=True, order=True)
class Tenor:
    """Holds a length in months or in weeks, never both."""

    months: int = 0
    weeks: int = 0

    def __str__(self) -> str:
        if self.weeks:
            return f"{self.weeks}W"
        return f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"

    @property
    def years(self) -> float:
        return self.months / 12 + self.weeks * 7 / 365

    def end(self, start: date, calendar: Calendar) -> date:
        """Return the business day on which this tenor ends, counted from `start`.

        Weeks roll following. Months roll modified-following, and from month end to month end.
        """
        if self.weeks:
            return calendar.following(start + timedelta(weeks=self.weeks))
        day = 31 if calendar.is_month_end(start) else start.day
        return rolled_date(day, calendar, start.year * 12 + start.month - 1 + self.months)


@cache  # A day's deals have most of the dates of an earlier day's.
def rolled_date(day: int, calendar: Calendar | None, month_count: int) -> date:
    """Return a day of a month that is counted from year 0, rolled on any calendar."""
    year, month = divmod(month_count, 12)
    unadjusted = date(
        year, month + 1, day if day <= 28 else min(day, monthrange(year, month + 1)[1])
    )
    return calendar.modified_following(unadjusted) if calendar else unadjusted


def add_months(day: date, months: int) -> date:
    """Return the same day of another month, or the last day of a month that is too short."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    if day.day <= 28:
        return date(year, month + 1, day.day)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def imm_date(year: int, month: int) -> date:
    """Return the third Wednesday of a month."""
    return date(year, month, 15 + (2 - date(year, month, 15).weekday()) % 7)
