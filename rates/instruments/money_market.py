"""Fixings and forward rate agreements, all quoted in percent, ACT/360."""

from dataclasses import dataclass
from datetime import date, time
from functools import cached_property

from rates.dates.calendars import SOFR, TARGET, Calendar
from rates.dates.instants import BRUSSELS, LONDON_ZONE, NEW_YORK, local_ns, to_datetime
from rates.dates.tenors import Tenor
from rates.dates.value_dates import (
    DEPOSIT_CALENDAR,
    FIXING_CALENDAR,
    Currency,
    Period,
    deposit_period,
    deposit_start,
)
from rates.instruments.futures import RateFuture, month_label
from rates.instruments.interning import Interned


@dataclass(frozen=True, eq=False)
class TermFixing(Interned):
    """USD LIBOR or Euribor."""

    currency: Currency
    tenor: Tenor

    @cached_property
    def symbol(self) -> str:
        index = "LIBOR" if self.currency is Currency.USD else "EURIBOR"
        length = self.tenor if self.tenor.weeks else f"{self.tenor.months}M"
        return f"{self.currency}.{index}.{length}"

    def period(self, trade_date: date) -> Period:
        return deposit_period(self.currency, deposit_start(self.currency, trade_date), self.tenor)

    def published_ns(self, fixing_date: date) -> int:
        if self.currency is Currency.USD:
            return local_ns(fixing_date, time(11, 55), LONDON_ZONE)
        return local_ns(fixing_date, time(11), BRUSSELS)

    def fixing_date(self, published_ns: int) -> date:
        """The fixing that a tick with this stamp reports: the latest one out by then."""
        calendar = FIXING_CALENDAR[self.currency]
        day = calendar.preceding(to_datetime(published_ns).date())
        # Some sources stamp a fixing with the time it is taken, up to an hour before it is out.
        taken_ns = local_ns(day, time(9), LONDON_ZONE)
        return day if published_ns >= taken_ns else calendar.add_days(day, -1)


@dataclass(frozen=True, eq=False)
class OvernightFixing(Interned):
    """SOFR or €STR. A day's rate is published on the next business day."""

    currency: Currency

    @cached_property
    def symbol(self) -> str:
        return "USD.SOFR" if self.currency is Currency.USD else "EUR.ESTR"

    @cached_property
    def calendar(self) -> Calendar:
        return SOFR if self.currency is Currency.USD else TARGET

    def published_ns(self, fixing_date: date) -> int:
        zone = NEW_YORK if self.currency is Currency.USD else BRUSSELS
        return local_ns(self.calendar.add_days(fixing_date, 1), time(8), zone)

    def fixing_date(self, published_ns: int) -> date:
        """The day to which a tick with this stamp applies."""
        return self.calendar.add_days(to_datetime(published_ns).date(), -1)


@dataclass(frozen=True, eq=False)
class ImmFra(Interned):
    """A forward rate on the dates of a future: a term-rate FRA, or a forward OIS against SR3."""

    future: RateFuture

    @cached_property
    def symbol(self) -> str:
        kind = "OIS" if self.future.compounded else "FRA"
        return f"{self.currency}.{kind}.{month_label(self.future.year, self.future.month)}"

    @cached_property
    def currency(self) -> Currency:
        return self.future.currency

    def period(self, trade_date: date) -> Period:
        return self.future.period


@dataclass(frozen=True, eq=False)
class RollingFra(Interned):
    """A FRA that starts and ends whole months after spot, such as 3x6."""

    currency: Currency
    start_months: int
    end_months: int

    @cached_property
    def symbol(self) -> str:
        return f"{self.currency}.FRA.{self.start_months}X{self.end_months}"

    def period(self, trade_date: date) -> Period:
        spot, calendar = deposit_start(self.currency, trade_date), DEPOSIT_CALENDAR[self.currency]
        start = Tenor(self.start_months).end(spot, calendar) if self.start_months else spot
        return Period(start, Tenor(self.end_months).end(spot, calendar))
