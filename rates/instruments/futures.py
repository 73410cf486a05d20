"""Listed futures: Eurodollar, three-month SOFR, Euribor and the CME euro."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import ROUND_HALF_DOWN, ROUND_HALF_UP, Decimal
from functools import cached_property
from typing import ClassVar, Literal

from rates.dates.calendars import FEDERAL_RESERVE, SOFR
from rates.dates.instants import CHICAGO, LONDON_ZONE, local_ns
from rates.dates.schedules import OVERNIGHT_CALENDAR
from rates.dates.tenors import Tenor, add_months, imm_date
from rates.dates.value_dates import Currency, Period, deposit_period, fixing_date
from rates.errors import DataError
from rates.instruments.interning import Interned

MONTH_CODES = "FGHJKMNQUVXZ"
THREE_MONTHS = Tenor(months=3)

# CME turned Eurodollars that outlived LIBOR into SR3, adding the spread to the price.
EURODOLLAR_CONVERSION_DATE = date(2023, 4, 14)
EURODOLLAR_CONVERSION_SPREAD = 0.26161
LAST_LIBOR_DATE = date(2023, 6, 30)


def month_label(year: int, month: int) -> str:
    return f"{MONTH_CODES[month - 1]}{year}"


@dataclass(frozen=True, eq=False)
class RateFuture(Interned):
    """A three-month rate future, priced at 100 less the rate in percent.

    The month is the one in which the interest period starts, for SR3 too.
    """

    root: Literal["ED", "SR3", "ER"]
    year: int
    month: int

    # In the contract's currency, whatever the period's length.
    point_value: ClassVar[float] = 2500.0

    @cached_property
    def symbol(self) -> str:
        return self.root + month_label(self.year, self.month)

    @cached_property
    def currency(self) -> Currency:
        return Currency.EUR if self.root == "ER" else Currency.USD

    @cached_property
    def compounded(self) -> bool:
        """Whether the rate accrues through its period rather than being fixed at the start."""
        return self.root == "SR3"

    @cached_property
    def period(self) -> Period:
        start = imm_date(self.year, self.month)
        if self.compounded:
            later = add_months(start, 3)
            return Period(start, imm_date(later.year, later.month))
        return deposit_period(self.currency, start, THREE_MONTHS)

    @cached_property
    def last_trade_date(self) -> date:
        if self.compounded:
            return SOFR.add_days(self.period.end, -1)
        return fixing_date(self.currency, self.period.start)

    @cached_property
    def last_trade_ns(self) -> int:
        if self.compounded:
            return local_ns(self.last_trade_date, time(16), CHICAGO)
        return local_ns(self.last_trade_date, time(10 if self.root == "ER" else 11), LONDON_ZONE)

    @cached_property
    def converts_to(self) -> "RateFuture | None":
        """The SR3 contract that an open position became in April 2023."""
        if self.root == "ED" and self.last_trade_date > LAST_LIBOR_DATE:
            return RateFuture("SR3", self.year, self.month)
        return None

    def tick_size(self, on: date) -> float:
        if self.root == "SR3":
            return 0.0025 if add_months(on, 4) >= self.last_trade_date else 0.005
        if self.root == "ED":
            before = add_months(self.period.start, -1)
            if on >= RateFuture("ED", before.year, before.month).last_trade_date:
                return 0.0025
        return 0.005

    def final_price(self, rate_percent: float) -> float:
        """100 less the rate, rounded as the exchange does: Euribor's ties go down."""
        step, tie = ("0.001", ROUND_HALF_DOWN) if self.root == "ER" else ("0.0001", ROUND_HALF_UP)
        return float(100 - Decimal(f"{rate_percent:.10f}").quantize(Decimal(step), tie))


@dataclass(frozen=True, eq=False)
class FxFuture(Interned):
    """CME's 6E, in dollars per euro."""

    year: int
    month: int

    point_value: ClassVar[float] = 125_000.0  # Euros a contract, so dollars per unit of price.
    currency: ClassVar[Currency] = Currency.USD

    @cached_property
    def symbol(self) -> str:
        return "6E" + month_label(self.year, self.month)

    @cached_property
    def delivery_date(self) -> date:
        return imm_date(self.year, self.month)

    @cached_property
    def last_trade_date(self) -> date:
        return FEDERAL_RESERVE.add_days(self.delivery_date, -2)

    @cached_property
    def last_trade_ns(self) -> int:
        return local_ns(self.last_trade_date, time(9, 16), CHICAGO)

    def tick_size(self, on: date) -> float:
        return 0.00005 if on.year >= 2016 else 0.0001


def sofr_growth(start: date, end: date, fixings_percent: Mapping[date, float]) -> float:
    """What one dollar compounds to over [start, end). Fixings are keyed by the day they apply to.

    A holiday, the first day included, takes the rate of the business day before.
    """
    return overnight_growth(Currency.USD, start, end, fixings_percent)


def overnight_growth(
    currency: Currency, start: date, end: date, fixings_percent: Mapping[date, float]
) -> float:
    """`sofr_growth` for either currency's overnight rate."""
    calendar, growth, day = OVERNIGHT_CALENDAR[currency], 1.0, start
    while day < end:
        fixed_on = calendar.preceding(day)
        if fixed_on not in fixings_percent:
            index = "SOFR" if currency is Currency.USD else "ESTR"
            raise DataError(
                f"The {index} fixing for {fixed_on} is missing. Ingest {currency}.{index} for it."
            )
        until = min(calendar.following(day + timedelta(days=1)), end)
        growth *= 1 + fixings_percent[fixed_on] / 100 * (until - day).days / 360
        day = until
    return growth
