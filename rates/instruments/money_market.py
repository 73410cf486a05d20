"""Fixings and forward rate agreements, all quoted in percent."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

from rates.conventions import INDICES, IndexSpec, find_index, future_on, index_spec
from rates.dates.calendars import Calendar, calendar_named
from rates.dates.instants import local_ns, to_datetime
from rates.dates.tenors import Tenor
from rates.dates.value_dates import (
    Currency,
    Period,
    deposit_period,
    deposit_start,
    fixing_calendar,
    payment_calendar,
)
from rates.instruments.futures import RateFuture, month_label
from rates.instruments.terms import (
    ALONE_FLOOR_BP,
    BP_IN_PERCENT,
    PERCENT,
    HasTerms,
    InstrumentTerms,
    JumpTerms,
    dealer_rate_terms,
)


@dataclass(frozen=True, eq=False)
class TermFixing(HasTerms):
    """Represents a currency's term rate for one tenor, such as USD LIBOR or Euribor."""

    currency: Currency
    tenor: Tenor

    @cached_property
    def spec(self) -> IndexSpec:
        return index_spec(self.currency, overnight=False)[1]

    @cached_property
    def symbol(self) -> str:
        length = self.tenor if self.tenor.weeks else f"{self.tenor.months}M"
        return f"{index_spec(self.currency, overnight=False)[0]}.{length}"

    @cached_property
    def terms(self) -> InstrumentTerms:
        return _fixing_terms(self.currency, self.tenor.years, scanned=self.tenor.months == 3)

    def period(self, trade_date: date) -> Period:
        return deposit_period(self.currency, deposit_start(self.currency, trade_date), self.tenor)

    def published_ns(self, fixing_date: date) -> int:
        return local_ns(fixing_date, self.spec.published, ZoneInfo(self.spec.zone))

    def fixing_date(self, published_ns: int) -> date:
        """Return the fixing that a tick with this timestamp reports: the latest out by then."""
        return _term_fixing_date(self.currency, published_ns)


@lru_cache(maxsize=16)  # All tenors come out together.
def _term_fixing_date(currency: Currency, published_ns: int) -> date:
    calendar, (_, spec) = fixing_calendar(currency), index_spec(currency, overnight=False)
    local = to_datetime(published_ns).astimezone(ZoneInfo(spec.zone))
    day = calendar.preceding(local.date())
    # Some sources give a fixing the time at which it is taken, which is earlier.
    is_out = day < local.date() or local.time() >= (spec.earliest or spec.published)
    return day if is_out else calendar.add_days(day, -1)


@dataclass(frozen=True, eq=False)
class OvernightFixing(HasTerms):
    """Represents an overnight rate, such as SOFR, which is published the next business day.

    `other` names a secondary index, such as EFFR. `named` fills in that field.
    """

    currency: Currency
    other: str = ""

    @classmethod
    def named(cls, symbol: str) -> "OvernightFixing":
        """Return the overnight index that has this symbol in the table of indices."""
        code, _, name = symbol.partition(".")
        return cls(Currency(code), "" if symbol == find_index(code, overnight=True) else name)

    @cached_property
    def spec(self) -> IndexSpec:
        return INDICES[self.symbol]

    @cached_property
    def symbol(self) -> str:
        if self.other:
            return f"{self.currency}.{self.other}"
        return index_spec(self.currency, overnight=True)[0]

    @cached_property
    def terms(self) -> InstrumentTerms:
        return _fixing_terms(self.currency, 0.0, scanned=False)

    @cached_property
    def calendar(self) -> Calendar:
        return calendar_named(self.spec.calendar)

    def published_ns(self, fixing_date: date) -> int:
        next_day = self.calendar.add_days(fixing_date, 1)
        return local_ns(next_day, self.spec.published, ZoneInfo(self.spec.zone))

    def fixing_date(self, published_ns: int) -> date:
        """Return the day to which a tick with this timestamp applies."""
        day = to_datetime(published_ns).date()
        # East of Greenwich, the next day's rate can be out before that day starts in UTC.
        if published_ns >= self.published_ns(before := self.calendar.preceding(day)):
            return before
        return self.calendar.add_days(day, -1)


@dataclass(frozen=True, eq=False)
class ImmFra(HasTerms):
    """Represents a FRA on the dates of a future, or a forward OIS if the rate is overnight."""

    future: RateFuture

    @cached_property
    def symbol(self) -> str:
        future = self.future
        kind = "OIS" if future.overnight else "FRA"
        # Only the forward of a currency's quarterly future is quoted, so no other has a symbol.
        if future.root != future_on(self.currency, overnight=future.overnight):
            return f"{self.currency}.{kind} {future.period.start}/{future.period.end}"
        return f"{self.currency}.{kind}.{month_label(future.year, future.month)}"

    @cached_property
    def currency(self) -> Currency:
        return self.future.currency

    @cached_property
    def terms(self) -> InstrumentTerms:
        return dealer_rate_terms(
            self.currency,
            "fra",
            self.future.months / 12,
            maturity_years=self.future.terms.maturity_years,
            expires_ns=self.future.last_trade_ns,
            rolls=False,
            scanned=True,
        )

    def period(self, trade_date: date) -> Period:
        return self.future.period


@dataclass(frozen=True, eq=False)
class RollingFra(HasTerms):
    """Represents a FRA that starts and ends whole months after spot, such as 3x6."""

    currency: Currency
    start_months: int
    end_months: int

    @cached_property
    def symbol(self) -> str:
        return f"{self.currency}.FRA.{self.start_months}X{self.end_months}"

    @cached_property
    def terms(self) -> InstrumentTerms:
        return dealer_rate_terms(
            self.currency,
            "fra",
            (self.end_months - self.start_months) / 12,
            maturity_years=lambda _: self.end_months / 12,
            expires_ns=None,
            rolls=True,
            scanned=True,
        )

    def period(self, trade_date: date) -> Period:
        spot, calendar = deposit_start(self.currency, trade_date), payment_calendar(self.currency)
        start = Tenor(self.start_months).end(spot, calendar) if self.start_months else spot
        return Period(start, Tenor(self.end_months).end(spot, calendar))


def _fixing_terms(currency: Currency, years: float, *, scanned: bool) -> InstrumentTerms:
    return InstrumentTerms(
        unit=PERCENT,
        tick=None,
        spread=None,
        fee=None,
        size=None,
        expires_ns=None,
        maturity_years=lambda _: years,
        jump=JumpTerms.in_bp(BP_IN_PERCENT, f"{currency} rates", ALONE_FLOOR_BP),
        direction=1.0,
        rolls=False,
        scanned=scanned,
    )
