"""The columns of each table. Calendars, zones and other rows are referred to by name."""

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Literal

DayCount = Literal["ACT/360", "ACT/365", "30/360"]


@dataclass(frozen=True, kw_only=True)
class CalendarSpec:
    """Defines holidays as a country's or another calendar's, with days added or removed."""

    like: str = ""
    closed: tuple[date, ...] = ()
    open: tuple[date, ...] = ()


@dataclass(frozen=True, kw_only=True)
class CurrencySpec:
    """Holds a currency's day count for rates and cash, and its rough worth in dollars."""

    day_count: Literal["ACT/360", "ACT/365"]
    per_dollar: float  # Roughly. It scales default sizes, margins and FX limits, and never P&L.

    @property
    def days_in_year(self) -> int:
        return int(self.day_count.removeprefix("ACT/"))


@dataclass(frozen=True, kw_only=True)
class ScheduleChange:
    """Records news that a central bank's decision was added, called off or moved."""

    announced: datetime
    added: date | None = None
    cancelled: date | None = None


@dataclass(frozen=True, kw_only=True)
class BankSpec:
    """Holds when a central bank decides on its rate, and from which day a new rate applies."""

    effective_days: int  # Calendar days after the decision, at the least.
    effective_weekday: int | None = None  # Then on to this day of the week; 0 is Monday.
    decisions: tuple[date, ...] = ()  # As first scheduled.
    changes: tuple[ScheduleChange, ...] = ()
    effective_dates: tuple[date, ...] = ()  # Published ones that the rule misses by a day or two.


@dataclass(frozen=True, kw_only=True)
class IndexSpec:
    """Describes a term or overnight rate, and the swaps against that rate.

    The row's key is the rate's symbol, such as USD.SOFR.
    """

    kind: Literal["term", "overnight"]
    calendar: str  # The days on which the rate fixes.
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
    """Holds when an exchange turns a day's gains into cash."""

    settles: time
    zone: str
    part_of: str = ""  # The exchange whose feed it shares, if only its settlement time is its own.


@dataclass(frozen=True, kw_only=True)
class ListedSpec:
    """Holds the terms that every listed contract has, with amounts in its own currency."""

    point_value: float
    tick: float
    last_trade: time
    zone: str
    exchange: str
    fee: float
    margin: float | None = None
    vendor_roots: tuple[str, ...] = ()
    matching: str = "fifo"  # Rows of the tables in trading.py.
    session: str = ""  # With no session, a contract trades whenever it is quoted.
    listed_years: int = 11  # The longest life of a contract. An earlier price is refused.
    reuses_tickers: bool = False  # Whether the contract ten years on is listed as one expires.
    first_listed: date = date.min  # The day on which the root was first listed.


@dataclass(frozen=True, kw_only=True)
class FutureSpec(ListedSpec):
    """Describes a rate future, which is priced at 100 less its rate.

    A `quarter` starts on the third Wednesday of the contract's month. On a term rate, the quarter
    is the period of a deposit from that day, and trading ends on the fixing. On an overnight rate,
    the quarter runs to the third Wednesday three months on. A `month` is the calendar month. An
    overnight quarter and a month both trade until their last business day.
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
    """Describes an FX pair. The row's key is the base and then the quote, as in EURUSD."""

    pip: float
    lowest: float  # Every real quote lies well within these two.
    highest: float
    spot_days: int
    spot_calendar: str  # The calendar on which the days to spot are counted.
    calendar: str  # On which value dates fall.


@dataclass(frozen=True, kw_only=True)
class FxFutureSpec(ListedSpec):
    """Describes an FX future.

    The future delivers on its month's third Wednesday, or on the next business day.
    """

    pair: str
    calendar: str
    last_trade_days: int  # Business days before delivery.
    earlier_tick: float | None = None
    tick_since: date = date.min
    bloomberg_scale: float = 1.0  # Bloomberg shows some prices in cents.
