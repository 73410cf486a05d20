"""When FX deals settle and when deposits start and end."""

from datetime import date
from enum import StrEnum
from functools import cache, lru_cache
from typing import NamedTuple

from rates.dates.calendars import LONDON, LONDON_AND_FED, TARGET, TARGET_AND_FED, Calendar
from rates.dates.day_counts import act_360
from rates.dates.tenors import Tenor


class Currency(StrEnum):
    USD = "USD"
    EUR = "EUR"


class Period(NamedTuple):
    """An interest period, from `start` (included) to `end` (excluded)."""

    start: date
    end: date

    @property
    def accrual_years(self) -> float:
        return act_360(self.start, self.end)


# For the term rates: USD LIBOR and Euribor.
FIXING_CALENDAR: dict[Currency, Calendar] = {Currency.USD: LONDON, Currency.EUR: TARGET}
DEPOSIT_CALENDAR: dict[Currency, Calendar] = {Currency.USD: LONDON_AND_FED, Currency.EUR: TARGET}


@lru_cache(maxsize=256)
def fx_spot_date(trade_date: date) -> date:
    """EUR/USD spot. A US holiday on T+1 does not delay it; a TARGET holiday does."""
    return TARGET_AND_FED.following(TARGET.add_days(trade_date, 2))


@lru_cache(maxsize=1024)
def fx_value_date(trade_date: date, tenor: Tenor) -> date:
    return tenor.end(fx_spot_date(trade_date), TARGET_AND_FED)


@lru_cache(maxsize=256)
def deposit_start(currency: Currency, fixing_date: date) -> date:
    return DEPOSIT_CALENDAR[currency].following(FIXING_CALENDAR[currency].add_days(fixing_date, 2))


@lru_cache(maxsize=256)
def deposit_period(currency: Currency, start: date, tenor: Tenor) -> Period:
    return Period(start, tenor.end(start, DEPOSIT_CALENDAR[currency]))


@cache
def fixing_date(currency: Currency, start: date) -> date:
    """The day on which the term rate for a period starting on `start` is fixed."""
    return FIXING_CALENDAR[currency].add_days(start, -2)
