"""Listed options on rate futures. Their terms are rows of `rates.conventions.options`."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, cached_property
from typing import Literal
from zoneinfo import ZoneInfo

from rates.conventions import FutureSpec
from rates.conventions.options import LISTED_OPTIONS, OptionSpec
from rates.dates.calendars import calendar_named
from rates.dates.instants import YEAR_NS, local_ns
from rates.dates.tenors import add_months, imm_date
from rates.dates.value_dates import Currency
from rates.errors import UsageError
from rates.instruments.futures import RateFuture
from rates.instruments.terms import (
    BP_IN_PERCENT,
    HasTerms,
    InstrumentTerms,
    JumpTerms,
    QuoteUnit,
    SpreadTerms,
)

PREMIUM = QuoteUnit("points of premium", 0, 30)
_FRIDAY = 4
_STRIKE_DECIMALS = 6
_CONVERSION_STRIKE_RISE = 0.25  # From a Eurodollar option to the SR3 option that it became.
# No neighbour moves as an option does, so only a move beyond any usual day's is held back. A
# premium that is merely out of line is found against its smile.
_JUMP_FLOOR_BP = 50.0


@dataclass(frozen=True, eq=False)
class ListedOption(HasTerms):
    """Represents a call or put on a rate future. The premium is in points of the future's price.

    Raises:
        UsageError: The future has no options, the strike is no price, or the option would outlive
            its future.
    """

    future: RateFuture
    expiry: date
    is_put: bool
    strike: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "strike", round(float(self.strike), _STRIKE_DECIMALS))
        LISTED_OPTIONS[self.future.root]
        unit = self.future.terms.unit
        if not unit.low <= self.strike <= unit.high + PREMIUM.high:
            raise UsageError(f"A strike is a futures price such as 96.25, not {self.strike:g}.")
        if self.expiry > self.future.last_trade_date:
            raise UsageError(
                f"An option cannot expire on {self.expiry}, since {self.future.symbol} stops "
                f"trading on {self.future.last_trade_date}."
            )

    @classmethod
    def of_month(
        cls,
        root: str,
        year: int,
        month: int,
        strike: float,
        *,
        is_put: bool = False,
        months_ahead: int = 0,
        week: int = 0,
    ) -> "ListedOption":
        """Return the option that an exchange lists for a month. See `option_month`."""
        return cls(*option_month(root, year, month, months_ahead, week), is_put, strike)

    @cached_property
    def symbol(self) -> str:
        side = "P" if self.is_put else "C"
        return f"{self.future.symbol}.{self.expiry:%Y%m%d}.{side}{self.strike:.10g}"

    @cached_property
    def terms(self) -> InstrumentTerms:
        return replace(
            self.future.terms,
            unit=PREMIUM,
            tick=self.tick_size,
            spread=SpreadTerms("option", BP_IN_PERCENT),
            expires_ns=self.last_trade_ns,
            jump=JumpTerms.in_bp(BP_IN_PERCENT, self.symbol, _JUMP_FLOOR_BP),
            direction=-self.sign,
        )

    @property
    def spec(self) -> FutureSpec:
        """Return the future's terms, whose exchange, hours and matching rule the option shares."""
        return self.future.spec

    @property
    def option_spec(self) -> OptionSpec:
        """Return the terms that all the options on the future's root share."""
        return LISTED_OPTIONS[self.future.root]

    @property
    def root(self) -> str:
        """Return the root of the option's future."""
        return self.future.root

    @property
    def currency(self) -> Currency:
        """Return the currency of the premium."""
        return self.future.currency

    @property
    def point_value(self) -> float:
        """Return what a point of premium is worth."""
        return self.future.point_value

    @property
    def bp_value(self) -> float:
        """Return what a basis point of premium is worth."""
        return self.future.bp_value

    @property
    def sign(self) -> float:
        """Return the number of futures that exercise buys: 1 for a call, and −1 for a put."""
        return -1.0 if self.is_put else 1.0

    @property
    def paid_upfront(self) -> bool:
        """Return whether the premium is paid at once, and not margined as a future is."""
        return self.option_spec.premium == "upfront"

    @property
    def is_american(self) -> bool:
        """Return whether the option can be exercised on any day."""
        return self.option_spec.exercise == "american"

    @property
    def months_ahead(self) -> int:
        """Return the months from the next quarterly at expiry to the future: 12 for a red."""
        months = 12 * (self.future.year - self.expiry.year) + self.future.month - self.expiry.month
        months -= self.expiry > _monthly_expiry(self.root, self.expiry.year, self.expiry.month)
        return max(months // 3 * 3, 0)

    @cached_property
    def kind(self) -> Literal["quarterly", "serial", "mid-curve", "weekly"]:
        """Return what the exchange calls an option with this expiry and future."""
        year, month = self.expiry.year, self.expiry.month
        if (year, month) == (self.future.year, self.future.month):
            return "quarterly"
        if self.expiry != _friday_expiry(self.root, year, month):
            return "weekly"
        return "mid-curve" if self.months_ahead else "serial"

    @property
    def last_trade_date(self) -> date:
        """Return the day on which the option expires."""
        return self.expiry

    @cached_property
    def last_trade_ns(self) -> int:
        """Return the instant at which the option expires."""
        return _expiry_ns(self.future, self.expiry)

    @cached_property
    def converts_to(self) -> "ListedOption | None":
        """Return the option that an open position became, if the future outlived its index."""
        if not (future := self.future.converts_to):
            return None
        expiry = min(self.expiry, _friday_expiry(future.root, future.year, future.month))
        return ListedOption(future, expiry, self.is_put, self.strike + _CONVERSION_STRIKE_RISE)

    def years_left(self, time_ns: int) -> float:
        """Return the years from an instant to the expiry, or 0 once the option has expired."""
        return max(self.last_trade_ns - time_ns, 0) / YEAR_NS

    def intrinsic(self, future_price: float) -> float:
        """Return what exercise gains at a given price of the future, or 0."""
        return max(self.sign * (future_price - self.strike), 0.0)

    def tick_size(self, on: date) -> float:
        """Return the finest step in which the option can trade on a day."""
        spec = self.option_spec
        is_near = not self.months_ahead and add_months(on, spec.near_months) >= self.expiry
        return spec.near_tick if spec.near_tick and is_near else spec.tick


@cache
def option_month(
    root: str, year: int, month: int, months_ahead: int = 0, week: int = 0
) -> tuple[RateFuture, date]:
    """Return the future that the options of a month deliver, and the options' expiry.

    Args:
        root: The future's root, such as SR3.
        year: The year in which the options expire.
        month: The month in which the options expire. A month that ends no quarter gives a serial.
        months_ahead: For a mid-curve, how many months later the future is: 12 for the one-year.
        week: For a weekly, the number of the Friday in the month on which the options expire.

    Raises:
        UsageError: The root has no options, or the month has no such Friday.
    """
    spec, monthly = LISTED_OPTIONS[root], _friday_expiry(root, year, month)
    future = RateFuture(root, year, month).later(-month % 3 + months_ahead)
    if not week:
        return future, monthly if months_ahead else _monthly_expiry(root, year, month)
    first = date(year, month, 1)
    friday = first + timedelta((_FRIDAY - first.weekday()) % 7 + 7 * (week - 1))
    if (friday.year, friday.month) != (year, month):
        raise UsageError(f"{first:%B %Y} has no Friday number {week}.")
    expiry = calendar_named(spec.calendar).preceding(friday)
    # Once the quarter's own mid-curve has expired, weeklies are on the next one's future.
    return future.later(3 * (month % 3 == 0 and expiry > monthly)), expiry


def _friday_expiry(root: str, year: int, month: int) -> date:
    friday = imm_date(year, month) - timedelta(days=5)
    return calendar_named(LISTED_OPTIONS[root].calendar).preceding(friday)


@cache
def _monthly_expiry(root: str, year: int, month: int) -> date:
    if month % 3 == 0 and LISTED_OPTIONS[root].quarterly_with_future:
        return RateFuture(root, year, month).last_trade_date
    return _friday_expiry(root, year, month)


@cache
def _expiry_ns(future: RateFuture, expiry: date) -> int:
    spec = LISTED_OPTIONS[future.root]
    return min(local_ns(expiry, spec.last_trade, ZoneInfo(spec.zone)), future.last_trade_ns)
