"""Payment dates of spot-starting swaps and caps."""

from datetime import date
from functools import lru_cache
from itertools import pairwise

from rates.dates.calendars import SOFR, TARGET, Calendar
from rates.dates.tenors import Tenor
from rates.dates.value_dates import DEPOSIT_CALENDAR, Currency, Period, deposit_start

OVERNIGHT_CALENDAR: dict[Currency, Calendar] = {Currency.USD: SOFR, Currency.EUR: TARGET}


@lru_cache(maxsize=4096)
def _date_after(start: date, months: int, calendar: Calendar) -> date:
    return Tenor(months).end(start, calendar)


def periods(start: date, tenor: Tenor, every_months: int, calendar: Calendar) -> list[Period]:
    """Back-to-back periods counted from the end, so that an odd one is short and comes first."""
    if tenor.weeks:
        return [Period(start, tenor.end(start, calendar))]
    offsets = reversed(range(tenor.months, 0, -every_months))
    days = [start, *(_date_after(start, months, calendar) for months in offsets)]
    return [Period(*pair) for pair in pairwise(days)]


def spot_periods(
    currency: Currency, trade_date: date, tenor: Tenor, every_months: int, *, overnight: bool
) -> list[Period]:
    """One leg of a deal struck on `trade_date`, on the term rate or on the overnight rate."""
    if overnight:
        calendar = OVERNIGHT_CALENDAR[currency]
        return periods(calendar.add_days(trade_date, 2), tenor, every_months, calendar)
    start = deposit_start(currency, trade_date)
    return periods(start, tenor, every_months, DEPOSIT_CALENDAR[currency])
