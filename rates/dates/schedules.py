"""Payment dates of spot-starting swaps and caps."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import cache, lru_cache
from itertools import pairwise

from rates.conventions import index_spec
from rates.dates.calendars import Calendar
from rates.dates.day_counts import DAY_COUNTS
from rates.dates.tenors import Tenor, add_months, imm_date, rolled_date
from rates.dates.value_dates import Currency, Period, deposit_start, payment_calendar
from rates.errors import UsageError

DayCount = Callable[[date, date], float]

_SHORTEST_STUB = timedelta(7)  # A shorter first period joins the next.


@cache
def fixed_leg(currency: Currency, *, overnight: bool) -> tuple[int, DayCount]:
    """Return the months between a quoted swap's fixed payments, and their day count."""
    _, index = index_spec(currency, overnight=overnight)
    return index.swap_fixed_months, DAY_COUNTS[index.swap_day_count]


def payment_days(currency: Currency, *, overnight: bool) -> int:
    """Return the business days from the end of a quoted swap's period to its payment."""
    return index_spec(currency, overnight=overnight)[1].swap_payment_days


class _Roll:
    """Holds a run of dates a fixed number of months apart, extended as far as is asked for.

    Deals struck on different days share a roll, so a backtest works each date out once. Months are
    counted from year 0.
    """

    def __init__(self, day: int, calendar: Calendar | None, first_month: int, step: int) -> None:
        self._day, self._calendar, self._first, self._step = day, calendar, first_month, step
        self._dates: list[date] = []
        self._accruals: dict[DayCount, list[float]] = {}

    def reaches(self, month: int) -> bool:
        """Return whether a month's date is already worked out, or is the next to be."""
        return 0 <= month - self._first <= len(self._dates) * self._step

    def dates(self, months: range) -> list[date]:
        """Return the roll's dates in the given months, adjusted on the calendar if it has one."""
        start, dates = (months.start - self._first) // self._step, self._dates
        if len(dates) < start + len(months):
            more = range(self._first + len(dates) * self._step, months[-1] + 1, self._step)
            dates = self._dates = [
                *dates,
                *(rolled_date(self._day, self._calendar, m) for m in more),
            ]
        return dates[start : start + len(months)]

    def accruals(self, months: range, day_count: DayCount) -> list[float]:
        """Return the years between each of the given months' dates and the next."""
        start, known = (months.start - self._first) // self._step, self._accruals.get(day_count, [])
        if len(known) < start + len(months) - 1:
            days = self.dates(range(self._first, months[-1] + 1, self._step))[len(known) :]
            known = self._accruals[day_count] = [*known, *map(day_count, days, days[1:])]
        return known[start : start + len(months) - 1]


_ROLLS: dict[tuple[int, Calendar | None, int, int], _Roll] = {}


def _roll(start: date, calendar: Calendar | None, months: range) -> _Roll:
    """Return the shared roll for the months, or a new roll if that does not reach them."""
    day = 31 if calendar and calendar.is_month_end(start) else start.day
    roll = _ROLLS.get(key := (day, calendar, months.start % months.step, months.step))
    if not (roll and roll.reaches(months.start)):
        roll = _ROLLS[key] = _Roll(day, calendar, months.start, months.step)
    return roll


def _month_counts(start: date, tenor: Tenor, every_months: int) -> range:
    first = start.year * 12 + start.month - 1
    return range(first + tenor.months, first, -every_months)[::-1]


def leg_dates(start: date, tenor: Tenor, every_months: int, calendar: Calendar) -> list[date]:
    """Return a leg's start and each period's end. An odd period is short and comes first."""
    if tenor.weeks:
        return [start, tenor.end(start, calendar)]
    months = _month_counts(start, tenor, every_months)
    return [start, *_roll(start, calendar, months).dates(months)]


def leg_payments(
    start: date, tenor: Tenor, every_months: int, calendar: Calendar, day_count: DayCount
) -> tuple[list[date], list[float]]:
    """Return the end and the accrual of each of the periods of `leg_dates`."""
    if tenor.weeks:
        end = tenor.end(start, calendar)
        return [end], [day_count(start, end)]
    months = _month_counts(start, tenor, every_months)
    roll = _roll(start, calendar, months)
    ends = roll.dates(months)
    return ends, [day_count(start, ends[0]), *roll.accruals(months, day_count)]


def periods(start: date, tenor: Tenor, every_months: int, calendar: Calendar) -> list[Period]:
    """Return back-to-back periods, counted from the end so that any odd period is first.

    An odd period is short.
    """
    return [Period(*pair) for pair in pairwise(leg_dates(start, tenor, every_months, calendar))]


@lru_cache(maxsize=64)
def spot_start(currency: Currency, trade_date: date, *, overnight: bool) -> tuple[date, Calendar]:
    """Return when a deal struck on `trade_date` starts, and the calendar of its dates."""
    start = deposit_start(currency, trade_date, overnight=overnight)
    return start, payment_calendar(currency, overnight=overnight)


def spot_periods(
    currency: Currency, trade_date: date, tenor: Tenor, every_months: int, *, overnight: bool
) -> list[Period]:
    """Return the periods of one leg of a deal that is struck on `trade_date` to start at spot."""
    start, calendar = spot_start(currency, trade_date, overnight=overnight)
    return periods(start, tenor, every_months, calendar)


def maturity_date(issue: date, tenor: Tenor) -> date:
    """Return the last of `coupon_dates`."""
    if tenor.weeks:
        return issue + timedelta(weeks=tenor.weeks)
    return rolled_date(issue.day, None, issue.year * 12 + issue.month - 1 + tenor.months)


def periods_between(
    currency: Currency, span: Period, every_months: int, *, overnight: bool
) -> tuple[Period, ...]:
    """Return the periods of one leg of a deal with given dates.

    An odd period is short and comes first. A leg from one IMM date to another rolls on IMM dates.

    Raises:
        UsageError: The span does not end after it starts.
    """
    (start, end), calendar = span, payment_calendar(currency, overnight=overnight)
    if end <= start:
        raise UsageError(f"A deal must end after it starts, and not run from {start} to {end}.")
    months = round(span.days * 12 / 365.25)
    if all(day.month % 3 == 0 and day == imm_date(day.year, day.month) for day in span):
        firsts = (add_months(end, -back) for back in range(0, months, every_months))
        days = [start, *sorted(imm_date(day.year, day.month) for day in firsts)]
    elif months and Tenor(months).end(start, calendar) == calendar.modified_following(end):
        days = leg_dates(start, Tenor(months), every_months, calendar)
    else:
        rolls = (add_months(end, -back) for back in range(every_months, months + 1, every_months))
        later = (calendar.modified_following(day) for day in rolls if day > start + _SHORTEST_STUB)
        days = [start, *sorted(later), end]
    return tuple(Period(*pair) for pair in pairwise(days))


def coupon_dates(issue: date, tenor: Tenor) -> list[date]:
    """Return a Treasury's semi-annual payment dates, unadjusted.

    An odd period is short and comes first.
    """
    if tenor.weeks:
        return [maturity_date(issue, tenor)]
    months = _month_counts(issue, tenor, 6)
    return _roll(issue, None, months).dates(months)
