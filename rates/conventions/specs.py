"""The columns of each table. Calendars, zones and other rows are referred to by name."""

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Literal

DayCount = Literal["ACT/360", "ACT/365", "30/360"]


@dataclass(frozen=True, kw_only=True)
class CalendarSpec:
    """The holidays of another calendar or a country, with days added and taken away."""

    like: str = ""
    closed: tuple[date, ...] = ()
    open: tuple[date, ...] = ()


@dataclass(frozen=True, kw_only=True)
class CurrencySpec:
    """How a currency's money-market rates and cash accrue, and about how large its unit is."""

    day_count: Literal["ACT/360", "ACT/365"]
    per_dollar: float  # Roughly. It scales default sizes, margins and FX limits, and never P&L.

    @property
    def days_in_year(self) -> int:
        return int(self.day_count.removeprefix("ACT/"))


@dataclass(frozen=True, kw_only=True)
class ScheduleChange:
    """News that added a central bank's decision, called one off, or moved one."""

    announced: datetime
    added: date | None = None
    cancelled: date | None = None


@dataclass(frozen=True, kw_only=True)
class BankSpec:
    """When a central bank decides on its rate, and from which day a new rate applies."""

    effective_days: int  # Calendar days after the decision, at the least.
    effective_weekday: int | None = None  # Then on to this day of the week; 0 is Monday.
    decisions: tuple[date, ...] = ()  # As first scheduled.
    changes: tuple[ScheduleChange, ...] = ()
    effective_dates: tuple[date, ...] = ()  # Published ones that the rule misses by a day or two.


@dataclass(frozen=True, kw_only=True)
class IndexSpec:
    """A term or overnight rate, and the swaps against it. Its key is its symbol, as USD.SOFR."""

    kind: Literal["term", "overnight"]
    calendar: str  # The days on which it fixes.
    published: time  # For an overnight rate, on the next business day.
    zone: str
    spot_days: int  # Business days from a fixing or a trade to the start of the period.
    swap_fixed_months: int
    swap_day_count: DayCount
    swap_payment_days: int = 0  # Business days from the end of a swap's period to its payment.
    payment_calendar: str = ""  # Where periods roll on other days than it fixes.
    earliest: time | None = None  # From when a term fixing's timestamp means that day's.
    label: str = ""
    first_fixing: date = date.min
    last_fixing: date = date.max
    secondary: bool = False  # A further overnight rate, which swaps and cash are not on.
    bank: str = ""  # The central bank on whose decisions an overnight rate steps.


@dataclass(frozen=True, kw_only=True)
class ExchangeSpec:
    """When an exchange turns a day's gains into cash."""

    settles: time
    zone: str
    part_of: str = ""  # The exchange whose feed it shares, if only its settlement time is its own.


@dataclass(frozen=True, kw_only=True)
class ListedSpec:
    """What every listed contract has. Amounts are in the contract's currency."""

    point_value: float
    tick: float
    last_trade: time
    zone: str
    exchange: str
    fee: float
    margin: float | None = None
    vendor_roots: tuple[str, ...] = ()
    matching: str = "fifo"  # Rows of the tables in trading.py.
    session: str = ""  # With none, it trades whenever it is quoted.
    listed_years: int = 11  # At most, before its last trade. An earlier price is refused.
    reuses_tickers: bool = False  # Whether the contract ten years on is listed as one expires.
    first_listed: date = date.min  # The day on which its first contracts were.


@dataclass(frozen=True, kw_only=True)
class FutureSpec(ListedSpec):
    """A rate future, priced at 100 less its rate.

    A `quarter` starts on its month's third Wednesday. On a term rate it is that deposit's period,
    and trading ends on the fixing. On an overnight rate it runs to the third Wednesday three months
    on. A `month` is the calendar month. Both of those trade until their last business day.
    """

    index: str
    period: Literal["quarter", "month"] = "quarter"
    accrual: Literal["simple", "compounded", "averaged"]
    rounding: float  # The step, in percent, to which the final rate is rounded.
    ties: Literal["up", "down"]
    label: str = ""
    near_tick: float | None = None
    near_months: int = 0  # Before the last trade. With 0, `near_from` says when the tick starts.
    near_from: Literal["previous_expiry", "period_start", "first_week"] = "previous_expiry"
    trading_calendar: str = ""  # If the exchange is also shut on days when its index fixes.
    final_tick: float | None = None  # In the last month of trading, if that is finer still.
    converts_to: str = ""  # The root that contracts which outlived their index became.

    @property
    def currency(self) -> str:
        return self.index.partition(".")[0]


@dataclass(frozen=True, kw_only=True)
class PairSpec:
    """An FX pair. Its key is the base currency and then the quote currency, as EURUSD."""

    pip: float
    lowest: float  # Every real quote lies well within these two.
    highest: float
    spot_days: int
    spot_calendar: str  # On which those days are counted.
    calendar: str  # On which value dates fall.


@dataclass(frozen=True, kw_only=True)
class FxFutureSpec(ListedSpec):
    """An FX future for delivery on its month's third Wednesday, or the next business day."""

    pair: str
    calendar: str
    last_trade_days: int  # Business days before delivery.
    earlier_tick: float | None = None
    tick_since: date = date.min
    bloomberg_scale: float = 1.0  # Bloomberg shows some prices in cents.
