"""Turns: the nights over a quarter's end, for which money is lent at a rate of its own."""

from datetime import date, timedelta
from functools import cache

from rates.dates.calendars import Calendar
from rates.dates.tenors import add_months
from rates.dates.value_dates import Period


@cache
def _turn(year: int, month: int, calendar: Calendar) -> Period:
    first_after = add_months(date(year, month, 1), 1)
    return Period(calendar.preceding(first_after - timedelta(1)), calendar.following(first_after))


def turn_of(day: date, calendar: Calendar) -> Period:
    """Return the turn at the end of a day's month.

    The turn runs from the month's last business day to the next business day.
    """
    return _turn(day.year, day.month, calendar)


def quarter_turns(start: date, end: date, calendar: Calendar) -> list[Period]:
    """Return the quarter-end turns that overlap a span, including year-end turns."""
    turns = (
        _turn(year, month, calendar)
        for year in range(start.year - 1, end.year + 1)
        for month in (3, 6, 9, 12)
    )
    return [turn for turn in turns if turn.end > start and turn.start < end]


def is_year_end(turn: Period) -> bool:
    return turn.end.year > turn.start.year
