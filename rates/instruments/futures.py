"""Listed rate and FX futures. Their terms are rows of `rates.conventions`."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import ROUND_HALF_DOWN, ROUND_HALF_UP, Decimal
from functools import cache, cached_property
from typing import ClassVar, Literal
from zoneinfo import ZoneInfo

from rates.conventions import (
    DEFAULT_FX_FUTURE,
    FUTURES,
    FX_FUTURES,
    INDICES,
    FutureSpec,
    FxFutureSpec,
    index_spec,
)
from rates.dates.calendars import Calendar, calendar_named
from rates.dates.instants import local_ns
from rates.dates.tenors import Tenor, add_months, imm_date
from rates.dates.value_dates import (
    Currency,
    Period,
    days_in_year,
    deposit_period,
    fixing_date,
)
from rates.errors import DataError
from rates.instruments.fx import price_jump, price_unit
from rates.instruments.terms import (
    BP_IN_PERCENT,
    FeeTerms,
    HasTerms,
    InstrumentTerms,
    JumpTerms,
    QuoteUnit,
    SizeTerms,
    SpreadTerms,
)

MONTH_CODES = "FGHJKMNQUVXZ"
THREE_MONTHS = Tenor(months=3)

# CME turned Eurodollars that outlived LIBOR into SR3, adding the spread to the price.
EURODOLLAR_CONVERSION_DATE = date(2023, 4, 14)
EURODOLLAR_CONVERSION_SPREAD = 0.26161
LAST_LIBOR_DATE = INDICES["USD.LIBOR"].last_fixing

_MONTHS = {"quarter": 3, "month": 1}
_TIES = {"up": ROUND_HALF_UP, "down": ROUND_HALF_DOWN}


def month_label(year: int, month: int) -> str:
    return f"{MONTH_CODES[month - 1]}{year}"


@dataclass(frozen=True, eq=False)
class RateFuture(HasTerms):
    """Represents a rate future, which is priced at 100 less the rate in percent.

    `month` is the month in which the interest period starts, for an overnight rate too.

    Raises:
        UsageError: The root is not in the table of futures.
    """

    root: str
    year: int
    month: int

    # In the contract's currency, whatever the period's length. Each contract has its own.
    point_value: ClassVar[float] = 2500.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "point_value", self.spec.point_value)

    @cached_property
    def spec(self) -> FutureSpec:
        return FUTURES[self.root]

    @cached_property
    def symbol(self) -> str:
        return self.root + month_label(self.year, self.month)

    @cached_property
    def terms(self) -> InstrumentTerms:
        return InstrumentTerms(
            unit=QuoteUnit("index points", 70, 105),
            tick=self.tick_size,
            spread=SpreadTerms("futures", BP_IN_PERCENT),
            fee=FeeTerms(self.root.lower(), self.spec.fee),
            size=SizeTerms("contracts", self.currency),
            expires_ns=self.last_trade_ns,
            maturity_years=lambda today: (self.period.end - today).days / 365,
            jump=JumpTerms.in_bp(BP_IN_PERCENT, f"{self.currency} rates"),
            direction=-1.0,
            rolls=False,
            scanned=True,
        )

    @property
    def bp_value(self) -> float:
        """Return what a rise of a basis point in the future's price is worth."""
        return self.point_value / 100

    def unfixed_bp_value(self, on: date) -> float:
        """Return what a basis point is worth in the part of the rate that has not yet fixed."""
        if not self.overnight:
            return self.bp_value * (on <= self.last_trade_date)
        return self.bp_value * min(max((self.period.end - on).days / self.period.days, 0.0), 1.0)

    @cached_property
    def currency(self) -> Currency:
        return Currency(self.spec.currency)

    @cached_property
    def compounding(self) -> Literal["simple", "compounded", "averaged"]:
        """Return how the final rate comes from the index, in the convexity models' words."""
        return self.spec.accrual

    @cached_property
    def overnight(self) -> bool:
        """Return whether the rate accrues through its period, and is not fixed at the start."""
        return self.compounding != "simple"

    @cached_property
    def compounded(self) -> bool:
        """Return whether the future settles on a compounded overnight rate, as SR3 does."""
        return self.compounding == "compounded"

    @cached_property
    def averaged(self) -> bool:
        """Return whether the future settles on a mean overnight rate, as SR1 and fed funds do."""
        return self.compounding == "averaged"

    @cached_property
    def months(self) -> int:
        """Return the length of the future's period, in months."""
        return _MONTHS[self.spec.period]

    @cached_property
    def on_swap_index(self) -> bool:
        """Return whether the currency's swaps are on the future's index. Fed funds gives False."""
        return not INDICES[self.spec.index].secondary

    @cached_property
    def period(self) -> Period:
        if self.months == 1:
            start = date(self.year, self.month, 1)
            return Period(start, add_months(start, 1))
        start = imm_date(self.year, self.month)
        if self.overnight:
            later = add_months(start, 3)
            return Period(start, imm_date(later.year, later.month))
        return deposit_period(self.currency, start, THREE_MONTHS)

    def later(self, months: int) -> "RateFuture":
        """Return the contract of the same root so many months on."""
        year, month = divmod(self.year * 12 + self.month - 1 + months, 12)
        return RateFuture(self.root, year, month + 1)

    @cached_property
    def accrual_years(self) -> float:
        return self.period.accrual(self.currency)

    @cached_property
    def last_trade_date(self) -> date:
        if self.overnight:
            days = filter(None, (INDICES[self.spec.index].calendar, self.spec.trading_calendar))
            return calendar_named("+".join(days)).add_days(self.period.end, -1)
        return fixing_date(self.currency, self.period.start)

    @cached_property
    def last_trade_ns(self) -> int:
        return local_ns(self.last_trade_date, self.spec.last_trade, ZoneInfo(self.spec.zone))

    @cached_property
    def converts_to(self) -> "RateFuture | None":
        """Return the contract that an open position became, if the future outlived its index."""
        spec = self.spec
        if spec.converts_to and self.last_trade_date > INDICES[spec.index].last_fixing:
            return RateFuture(spec.converts_to, self.year, self.month)
        return None

    def tick_size(self, on: date) -> float:
        spec = self.spec
        if spec.final_tick and add_months(on, 1) >= self.last_trade_date:
            return spec.final_tick
        if spec.near_tick is None:
            return spec.tick
        if spec.near_months:
            is_near = add_months(on, spec.near_months) >= self.last_trade_date
        else:
            is_near = on >= self._near_tick_from
        return spec.near_tick if is_near else spec.tick

    @cached_property
    def _near_tick_from(self) -> date:
        first = calendar_named(INDICES[self.spec.index].calendar).following(self.period.start)
        return {
            "previous_expiry": self.later(-1).last_trade_date,
            "period_start": self.period.start,
            "first_week": first - timedelta(first.weekday()),
        }[self.spec.near_from]

    def realised_percent(self, fixings_percent: Mapping[date, float]) -> float:
        """Return the final rate before rounding, given the index's fixings by day.

        Raises:
            DataError: An overnight fixing of the period is missing.
        """
        if not self.overnight:
            return fixings_percent[self.last_trade_date]
        nights = list(overnight_fixings(self.spec.index, *self.period, fixings_percent))
        if self.averaged:
            return sum(percent * days for percent, days in nights) / self.period.days
        return 100 * (compounded_growth(nights, self.currency) - 1) / self.accrual_years

    def final_price(self, rate_percent: float) -> float:
        """Return the final settlement price: 100 less the rate, rounded as the exchange does."""
        step = Decimal(repr(self.spec.rounding))
        steps = (Decimal(f"{rate_percent:.10f}") / step).quantize(1, _TIES[self.spec.ties])
        return float(100 - steps * step)


@dataclass(frozen=True, eq=False)
class FxFuture(HasTerms):
    """Represents an FX future, priced as its pair is. The default is 6E, in dollars per euro."""

    year: int
    month: int
    root: str = DEFAULT_FX_FUTURE

    # Each contract has its own: the base currency that it delivers, and the currency of its price.
    point_value: ClassVar[float] = FX_FUTURES[DEFAULT_FX_FUTURE].point_value
    currency: ClassVar[Currency] = Currency.USD

    def __post_init__(self) -> None:
        object.__setattr__(self, "point_value", self.spec.point_value)
        object.__setattr__(self, "currency", Currency(self.pair[3:]))

    @cached_property
    def spec(self) -> FxFutureSpec:
        return FX_FUTURES[self.root]

    @cached_property
    def pair(self) -> str:
        return self.spec.pair

    @cached_property
    def symbol(self) -> str:
        return self.root + month_label(self.year, self.month)

    @cached_property
    def terms(self) -> InstrumentTerms:
        return InstrumentTerms(
            unit=price_unit(self.pair),
            tick=self.tick_size,
            spread=SpreadTerms("fx_futures", self.tick_size(self.last_trade_date)),
            fee=FeeTerms(self.root.lower(), self.spec.fee),
            size=SizeTerms("contracts", self.currency),
            expires_ns=self.last_trade_ns,
            maturity_years=lambda today: (self.delivery_date - today).days / 365,
            jump=price_jump(self.pair),
            direction=1.0,
            rolls=False,
            scanned=True,
        )

    @cached_property
    def delivery_date(self) -> date:
        return calendar_named(self.spec.calendar).following(imm_date(self.year, self.month))

    @cached_property
    def last_trade_date(self) -> date:
        calendar = calendar_named(self.spec.calendar)
        return calendar.add_days(self.delivery_date, -self.spec.last_trade_days)

    @cached_property
    def last_trade_ns(self) -> int:
        return local_ns(self.last_trade_date, self.spec.last_trade, ZoneInfo(self.spec.zone))

    def tick_size(self, on: date) -> float:
        spec = self.spec
        return spec.earlier_tick if spec.earlier_tick and on < spec.tick_since else spec.tick


def sofr_growth(start: date, end: date, fixings_percent: Mapping[date, float]) -> float:
    """Return what one dollar compounds to at SOFR over [start, end).

    Each fixing is keyed by the day to which it applies. A holiday, the first day included, takes
    the rate of the business day before.
    """
    return overnight_growth(Currency.USD, start, end, fixings_percent)


def overnight_growth(
    currency: Currency, start: date, end: date, fixings_percent: Mapping[date, float]
) -> float:
    """Return `sofr_growth` for any currency's overnight rate."""
    index, _ = index_spec(currency, overnight=True)
    return compounded_growth(overnight_fixings(index, start, end, fixings_percent), currency)


def overnight_fixings(
    index: str, start: date, end: date, fixings_percent: Mapping[date, float]
) -> Iterator[tuple[float, int]]:
    """Yield each fixing that applies in [start, end), with the number of days that it covers.

    Raises:
        DataError: A fixing is missing.
    """
    calendar, day = calendar_named(INDICES[index].calendar), start
    while day < end:
        fixed_on, until, days = _night_of(calendar, day)
        if (percent := fixings_percent.get(fixed_on)) is None:
            raise DataError(
                f"The {index.partition('.')[2]} fixing for {fixed_on} is missing. "
                f"Ingest {index} for it."
            )
        yield percent, days if until <= end else (end - day).days
        day = until


@cache  # Every swap of a book compounds over the same nights.
def _night_of(calendar: Calendar, day: date) -> tuple[date, date, int]:
    """Return a day's fixing date, the next business day, and the days until that business day."""
    until = calendar.following(day + timedelta(days=1))
    return calendar.preceding(day), until, (until - day).days


def compounded_growth(nights: Iterable[tuple[float, int]], currency: Currency) -> float:
    """Return what 1 grows to over `nights`, which are rates in percent with their days."""
    year_days = days_in_year(currency)
    return math.prod(1 + percent / 100 * days / year_days for percent, days in nights)
