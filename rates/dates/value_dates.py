"""When FX deals settle and when deposits start and end."""

from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

from rates.conventions import CURRENCIES, DEFAULT_PAIR, PAIRS, index_spec
from rates.conventions import Currency as Currency
from rates.dates.calendars import Calendar, calendar_named
from rates.dates.day_counts import act_360
from rates.dates.tenors import Tenor


class Period(NamedTuple):
    """Holds an interest period, from `start` (included) to `end` (excluded)."""

    start: date
    end: date

    @property
    def days(self) -> int:
        """Return the period's length in calendar days."""
        return (self.end - self.start).days

    @property
    def accrual_years(self) -> float:
        """Return the period's length by ACT/360. Use `accrual` for any other day count."""
        return act_360(self.start, self.end)

    def accrual(self, currency: Currency) -> float:
        """Return the length in years, by a currency's money-market day count."""
        return (self.end - self.start).days / days_in_year(currency)


@cache
def days_in_year(currency: Currency) -> int:
    """Return 360 or 365: what a currency's money market divides the days by."""
    return CURRENCIES[currency].days_in_year


@cache
def fixing_calendar(currency: Currency, *, overnight: bool = False) -> Calendar:
    """Return the days on which a currency's term or overnight rate fixes."""
    return calendar_named(index_spec(currency, overnight=overnight)[1].calendar)


@cache
def payment_calendar(currency: Currency, *, overnight: bool = False) -> Calendar:
    """Return the days on which periods of a currency's term or overnight rate start and end."""
    _, index = index_spec(currency, overnight=overnight)
    return calendar_named(index.payment_calendar or index.calendar)


@lru_cache(maxsize=256)
def fx_spot_date(trade_date: date, pair: str = DEFAULT_PAIR) -> date:
    """Return the day on which a spot deal of this trade date settles."""
    spec = PAIRS[pair]
    counted = calendar_named(spec.spot_calendar).add_days(trade_date, spec.spot_days)
    return calendar_named(spec.calendar).following(counted)


@lru_cache(maxsize=1024)
def fx_value_date(trade_date: date, tenor: Tenor, pair: str = DEFAULT_PAIR) -> date:
    return tenor.end(fx_spot_date(trade_date, pair), calendar_named(PAIRS[pair].calendar))


@lru_cache(maxsize=256)
def deposit_start(currency: Currency, fixing_date: date, *, overnight: bool = False) -> date:
    """Return the start of a period that is fixed or dealt on this day."""
    spot_days = index_spec(currency, overnight=overnight)[1].spot_days
    counted = fixing_calendar(currency, overnight=overnight).add_days(fixing_date, spot_days)
    return payment_calendar(currency, overnight=overnight).following(counted)


@lru_cache(maxsize=256)
def deposit_period(currency: Currency, start: date, tenor: Tenor) -> Period:
    return Period(start, tenor.end(start, payment_calendar(currency)))


@cache
def fixing_date(currency: Currency, start: date) -> date:
    """Return the day on which the term rate for a period starting on `start` is fixed."""
    spot_days = index_spec(currency, overnight=False)[1].spot_days
    return fixing_calendar(currency).add_days(start, -spot_days)
