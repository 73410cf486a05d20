"""Each trade date's closes, both from the run so far and from the stored ticks before the run."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from operator import mul
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd

from rates.curves.interpolation import Floats
from rates.dates.instants import DAY_NS, midnight_ns, trade_date
from rates.errors import UnknownSymbolError, UsageError
from rates.instruments import Combination, Instrument, parse_symbol
from rates.instruments.order_book import BookDetail
from rates.instruments.rolling import RollingSymbol, parse_rolling, prices_by_place
from scanner.kernel.layout import DAILY_MAJORITY, LONG_AGO_NS
from scanner.market.book import QuoteCache

Quoted = Instrument | RollingSymbol
DayPrices = dict[Instrument, float]

_DECIMALS = 9  # Equal prices must tie, whatever their sums' rounding.


class CloseSpan(NamedTuple):
    """Holds stored closes as plain values, which can go to a worker or into a journal.

    Attributes:
        closes: Each symbol's close, by trade date in ISO form and in order.
        is_daily: For each symbol, whether it was mostly quoted once a day.
    """

    closes: dict[str, dict[str, float]]
    is_daily: dict[str, bool]


# Given a time and a number, the function returns that stretch of the closes before the time.
# CloseSpan 0 is the latest. The function returns None once the stretches have run out.
EarlierCloses = Callable[[int, int], CloseSpan | None]


def parse_quoted(item: object) -> Quoted:
    """Return the instrument or rolling symbol that an item names, or raise if it has no closes."""
    if isinstance(item, str):
        try:
            item = parse_rolling(item) or parse_symbol(item)
        except UnknownSymbolError as error:
            raise UnknownSymbolError(f"{error} Only a quoted symbol has closes.") from None
    if isinstance(item, BookDetail):
        raise UsageError(f"Trades and depth have no closes. Ask for {item.contract.symbol}.")
    if not isinstance(item, Quoted):
        raise UsageError(f"A {type(item).__name__} has no closes. Name a symbol that is quoted.")
    return item


def close_of(item: Quoted, day: date, prices: Mapping[Instrument, float]) -> float:
    """Return an item's close from one day's prices, or NaN if the item has no close.

    A combination of named contracts uses its own quote if there is one. A rolling combination is
    priced from its legs whenever possible, as on the morning sheet.
    """
    if isinstance(item, RollingSymbol):
        named, legs = item.on(day), prices_by_place(item.root, item.places, day, prices)
        made = _weighted(named, legs) if isinstance(named, Combination) else math.nan
        return prices.get(named, math.nan) if math.isnan(made) else made
    if isinstance(item, Combination) and item not in prices:
        return _weighted(item, [prices.get(leg, math.nan) for leg in item.legs])
    return prices.get(item, math.nan)


def _weighted(combination: Combination, prices: list[float]) -> float:
    total: float = sum(map(mul, combination.weights.values(), prices))
    return round(total, _DECIMALS) + 0.0


def day_index(midnights_ns: list[int]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.array(midnights_ns, "datetime64[ns]"), name="date", copy=False)


class CloseTaker:
    """Notes each instrument's last sound mid of each trade date, and decodes them when read."""

    def __init__(self, book: QuoteCache) -> None:
        self._book, self._taken_ns = book, LONG_AGO_NS
        self._unread: list[tuple[date, npt.NDArray[np.intp], Floats, DayPrices]] = []

    def take(self, now_ns: int) -> None:
        """End the trade date that holds `now_ns`. A second call at the same time does nothing."""
        if now_ns > self._taken_ns:
            book = self._book
            (ids,) = (book.quotes["mark_ns"] > self._taken_ns).nonzero()
            row = trade_date(now_ns), ids, book.quotes["level"][ids], book.final_closes
            self._unread.append(row)
            self._taken_ns, book.final_closes = now_ns, {}

    def read(self) -> list[tuple[date, DayPrices]]:
        """Return the days that have ended since the last call."""
        unread, self._unread, instrument = self._unread, [], self._book.instruments.__getitem__
        return [
            (day, dict(zip(map(instrument, ids.tolist()), mids.tolist(), strict=True)) | finals)
            for day, ids, mids, finals in unread
        ]


@dataclass
class _Series:
    """Holds one item's closes, worked out from the first `days_read` days."""

    midnights_ns: list[int] = field(default_factory=list)
    closes: list[float] = field(default_factory=list)
    days_read: int = 0


class CloseHistory:
    """Gives strategies their `history`. Nothing is read or worked out until a strategy asks.

    Attributes:
        earlier: The source of the closes from before the run, if there is a source.
        first_ns: The time of the run's first tick, or 0 until that tick has come.
    """

    def __init__(self, book: QuoteCache) -> None:
        self.earlier: EarlierCloses | None = None
        self.first_ns = self._stretches = 0
        self._book, self._taker = book, CloseTaker(book)
        self._days: list[tuple[date, DayPrices]] = []
        self._series: dict[Quoted, _Series] = {}
        self._was_daily: dict[str, bool] = {}
        self._closed_on = date.min

    def close_day(self, now_ns: int) -> None:
        self._taker.take(now_ns)
        self._closed_on = trade_date(now_ns)

    def last(self, item: Quoted, count: int, now_ns: int) -> tuple[list[int], list[float]]:
        """Return an item's last closes as known at `now_ns`, as their midnights and values."""
        today = trade_date(now_ns)
        for day, prices in self._taker.read():
            self._append(day, prices)
        while True:
            series = self._up_to_date(item)
            # The ticks before a run may hold part of its first day.
            ended_ns = midnight_ns(today) - (0 if self._closed_on == today else DAY_NS)
            stop = bisect_right(series.midnights_ns, ended_ns)
            if stop >= count or not self._read_earlier():
                break
        start = max(stop - count, 0)
        midnights_ns, closes = series.midnights_ns[start:stop], series.closes[start:stop]
        if self._closed_on < today and not math.isnan(close := self._todays(item, today)):
            return [*midnights_ns, midnight_ns(today)][-count:], [*closes, close][-count:]
        return midnights_ns, closes

    def _append(self, day: date, prices: DayPrices) -> None:
        if self._days and self._days[-1][0] == day:  # Part of this day came before the run.
            prices = self._days.pop()[1] | prices
            self._series.clear()
        self._days.append((day, prices))

    def _up_to_date(self, item: Quoted) -> _Series:
        if (series := self._series.get(item)) is None:
            series = self._series[item] = _Series()
        for day, prices in self._days[series.days_read :]:
            if not math.isnan(close := close_of(item, day, prices)):
                series.midnights_ns.append(midnight_ns(day))
                series.closes.append(close)
        series.days_read = len(self._days)
        return series

    def _read_earlier(self) -> bool:
        """Prepend the next stretch of stored closes, and return False if none is left."""
        if not (self.earlier and self.first_ns):
            return False
        if (stretch := self.earlier(self.first_ns, self._stretches)) is None:
            self.earlier = None
            return False
        later, self._days = self._days, dated(stretch)
        for day, prices in later:
            self._append(day, prices)
        self._stretches += 1
        self._was_daily = stretch.is_daily | self._was_daily
        self._series.clear()
        return True

    def _todays(self, item: Quoted, today: date) -> float:
        """Return today's close if the data has one price a day and that has come, or else NaN."""
        book, named = self._book, item.on(today) if isinstance(item, RollingSymbol) else item
        prices = dict(book.final_closes)
        for each in (named, *(named.legs if isinstance(named, Combination) else ())):
            quote = book.records[book.ids.get(each, -1)]
            if not (quote.lone_ticks and quote.mark_ns == quote.time_ns):
                continue
            # An intraday feed's first tick after a night is alone too, but its others are not.
            is_daily = quote.lone_majority > 1 or (quote.sound_ticks == 1 and quote.is_snapshot)
            if quote.sound_ticks < DAILY_MAJORITY:
                if not self._stretches:
                    self._read_earlier()
                is_daily = self._was_daily.get(each.symbol, is_daily)
            if is_daily and trade_date(quote.time_ns) == today:
                prices[each] = quote.level
        return close_of(item, today, prices)


def dated(stretch: CloseSpan) -> list[tuple[date, DayPrices]]:
    return [
        (date.fromisoformat(day), {parse_symbol(symbol): mid for symbol, mid in prices.items()})
        for day, prices in stretch.closes.items()
    ]
