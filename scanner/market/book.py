"""The latest quote of every instrument."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from rates.conventions import PAIRS
from rates.curves.interpolation import Floats
from rates.dates.durations import duration_ns
from rates.dates.instants import DAY_NS, HOUR_NS, midnight_ns
from rates.instruments import (
    CapVolatility,
    FxForward,
    FxFuture,
    FxSpot,
    ImmFra,
    Instrument,
    ListedOption,
    OvernightFixing,
    RateFuture,
    SmileVolatility,
    SwaptionVolatility,
    TermFixing,
    parse_symbol,
)
from rates.instruments.futures import LAST_LIBOR_DATE
from rates.instruments.order_book import BookDetail, BookLevel, Trades
from scanner.kernel.layout import (
    LONG_AGO_NS,
    NEVER_NS,
    QUOTE,
    Record,
    Records,
    Status,
    TickKind,
    as_structs,
)
from scanner.market.costs import assumed_spread, widest_mark
from scanner.market.spread_marks import spread_marks
from scanner.settings import Settings

FIXING_AGE_NS = 12 * HOUR_NS  # A fixing is the day's value, however short the age limit.
SILENCE_NS = 7 * DAY_NS  # After this an instrument is no longer stale but gone.
_LIBOR_ENDED_NS = midnight_ns(LAST_LIBOR_DATE) + DAY_NS
_SNAPSHOT_AFTER = {"all": 0, "auto": 4, "none": NEVER_NS}

Fixing = TermFixing | OvernightFixing


Kind = TypeVar("Kind")


def listed_of(kind: type[Kind], listed: Iterable[Instrument]) -> tuple[Kind, ...]:
    """Return the instruments of one class, in their order."""
    found: tuple[Kind, ...] = _of_kind(cast(Any, kind), tuple(listed))
    return found


@lru_cache(maxsize=64)
def _of_kind(kind: type, instruments: tuple[Instrument, ...]) -> tuple[Any, ...]:
    return tuple(each for each in instruments if isinstance(each, kind))


@lru_cache(maxsize=64)
def without_fixings(instruments: tuple[Instrument, ...]) -> tuple[Instrument, ...]:
    return tuple(each for each in instruments if not isinstance(each, Fixing))


class Print(NamedTuple):
    """Holds one tick of an instrument."""

    time_ns: int
    bid: float
    ask: float
    bid_size: float
    ask_size: float

    @property
    def mid(self) -> float:
        return (self.bid + self.ask) / 2


class QuoteCache:
    """Holds the latest quote of every instrument.

    `quotes` is the kernel's array, by instrument id, with a last record that is never quoted.
    `records` are views of the same array, for reading one quote at a time.
    """

    def __init__(self, symbols: Sequence[str], settings: Settings) -> None:
        self._settings = settings
        self._max_age_ns = duration_ns(settings.max_age)
        self._silence_ns = max(SILENCE_NS, self._max_age_ns)
        self.instruments: list[Instrument] = []
        self.ids: dict[Instrument, int] = {}
        self.quotes: Records = _blank(1)
        self.held: dict[int, Print] = {}  # Each instrument's latest jump that was set aside.
        # The time of its latest that was believed with nothing to confirm it.
        self.unconfirmed_ns: dict[int, int] = {}
        # Today's closes of contracts that had stopped trading by then. They are no quotes.
        self.final_closes: dict[Instrument, float] = {}
        self.extend(symbols)

    def extend(self, symbols: Sequence[str]) -> None:
        """Give the next ids to these symbols."""
        added = [parse_symbol(symbol) for symbol in symbols]
        records = _blank(len(added) + 1)
        for record, instrument in zip(records, added, strict=False):
            self.ids[instrument] = len(self.instruments)
            record["contract"] = len(self.instruments)
            self.instruments.append(instrument)
            if isinstance(instrument, BookDetail):
                _describe_detail(record, instrument, self._max_age_ns)
                continue
            record["is_fixing"] = is_fixing = isinstance(instrument, Fixing)
            record["max_age_ns"] = max(self._max_age_ns, FIXING_AGE_NS if is_fixing else 0)
            terms = instrument.terms
            record["expires_ns"] = NEVER_NS if terms.expires_ns is None else terms.expires_ns
            record["is_outright"] = isinstance(instrument, FxForward) and not instrument.in_points
            if isinstance(instrument, FxForward):
                record["pip"] = PAIRS[instrument.pair].pip
            if spread := assumed_spread(instrument, self._settings):
                record["assumed_half_spread"] = spread[1] / 2
            record["widest_mark"] = widest_mark(instrument)
            _, record["lowest"], record["highest"] = terms.unit
            record["jump_floor"], record["jump_per_root_year"], _ = terms.jump
            record["snapshot_after"] = _SNAPSHOT_AFTER[self._settings.snapshots]
        self.quotes = np.concatenate([self.quotes[:-1], records], dtype=QUOTE)
        self.records = as_structs(self.quotes)
        self._marks: Floats = self.quotes["mark"]
        # A plan sizes its legs at the prices of its time, so no unrelated quote may set one off.
        self._least_planned = np.array([2 * (not i.terms.scanned) for i in self.instruments] + [0])
        self._planned = self.quotes["planned"]
        self._planned[:] = np.maximum(self._planned, self._least_planned)
        for index, each in enumerate(self.instruments):
            if isinstance(each, FxForward):
                self.quotes["spot"][index] = self.ids.get(FxSpot(each.pair), len(self.instruments))
            elif isinstance(each, BookDetail):
                self.quotes["contract"][index] = self.ids.get(each.contract, len(self.instruments))
            if isinstance(each, BookLevel):
                above = (
                    BookLevel(each.contract, each.level - 1) if each.level > 2 else each.contract
                )
                if above in self.ids:
                    self.quotes["deeper"][self.ids[above]] = index
        everything = enumerate(self.instruments)
        self._dealable = [not isinstance(each, Fixing | BookDetail) for each in self.instruments]
        self.fixings = {index: each for each, index in self.ids.items() if isinstance(each, Fixing)}
        self.volatilities = {
            each: index
            for each, index in self.ids.items()
            if isinstance(each, CapVolatility | SwaptionVolatility | SmileVolatility)
        }
        self.has_options = any(isinstance(each, ListedOption) for each in self.instruments)
        self.spread_marks = spread_marks(self.ids)
        self._rolling = [index for index, each in everything if each.terms.rolls]
        # Plans follow this order, so that ids, which depend on the order of import, change nothing.
        self._by_symbol = sorted(
            ((each, index) for each, index in self.ids.items() if not isinstance(each, BookDetail)),
            key=lambda entry: entry[0].symbol,
        )
        self._times_ns = {field: self.quotes[field] for field in ("time_ns", "mark_ns")}
        self._watch_columns = [self.quotes[name] for name in ("wake_low", "wake_high", "streamed")]
        self._expiries_ns = sorted([_LIBOR_ENDED_NS, *self.quotes["expires_ns"].tolist()])
        self._awaited = self.quotes["awaited"]
        self._bytes = self.quotes.view(np.uint8).data
        self._last_listed: dict[str, tuple[object, dict[Instrument, int]]] = {}

    def listed(self, now_ns: int, field: str = "time_ns") -> dict[Instrument, int]:
        """Return the unexpired instruments that have ticked lately.

        With the field `mark_ns`, only a sound quote counts as a tick. Callers share the dictionary,
        and must not edit it.
        """
        is_recent = (self._times_ns[field] >= now_ns - self._silence_ns).tobytes()
        key = is_recent, bisect_left(self._expiries_ns, now_ns)
        last_key, found = self._last_listed.get(field, (None, {}))
        if key == last_key:
            return found
        found = {
            instrument: index
            for instrument, index in self._by_symbol
            if is_recent[index] and self.records[index].expires_ns >= now_ns
        }
        if now_ns > _LIBOR_ENDED_NS:
            # With no LIBOR to fix on, a dollar IMM FRA is a forward OIS.
            for fra in [each for each in found if isinstance(each, ImmFra)]:
                if sofr_future := fra.future.converts_to:
                    found.setdefault(ImmFra(sofr_future), found.pop(fra))
        self._last_listed[field] = key, found
        return found

    def spans(self) -> dict[str, tuple[int, int]]:
        """Return the first and last time of each symbol that has ticked, bad prints apart."""
        quotes = zip(self.instruments, self.records, strict=False)
        ticked = [(each.symbol, quote) for each, quote in quotes if quote.first_ns != NEVER_NS]
        return dict(sorted((symbol, (quote.first_ns, quote.time_ns)) for symbol, quote in ticked))

    def snapshot(self) -> Records:
        """Return a copy of the quotes, made as bytes because numpy's copy is ten times slower."""
        return np.frombuffer(bytearray(self._bytes), QUOTE)

    def mark(self, instrument_id: int) -> float:
        """Return the latest sound mid, or NaN if there is none. An outright's is in points."""
        return self._marks.item(instrument_id)

    def agreed_mark(self, future: RateFuture | FxFuture) -> float:
        """Return a future's `mark`, adjusted to agree with the listed combinations."""
        root = self.spread_marks.get(index := self.ids.get(future, -1))
        return (root.marks(self.quotes) if root else {}).get(index, self.mark(index))

    def levels(self, instrument_id: int, now_ns: int, *, asks: bool) -> list[tuple[float, float]]:
        """Return one side's prices and sizes below the best, while fresh and in order."""
        price, size, worse = ("ask", "ask_size", 1) if asks else ("bid", "bid_size", -1)
        found, above = [], self.quotes[instrument_id]
        while above["deeper"] >= 0:
            level = self.quotes[above["deeper"]]
            step = worse * (level[price] - above[price])
            is_sound = 0 < step <= self.quotes["jump_floor"][instrument_id] and level[size] > 0
            if not is_sound or level["good_until_ns"] < now_ns:
                break
            found.append((float(level[price]), float(level[size])))
            above = level
        return found

    def is_overtaken(self, instrument_id: int) -> bool:
        """Return whether a book is inferred from a trade that the market has left behind."""
        quote = self.records[instrument_id]
        if quote.time_ns > quote.inferred_until_ns:
            return False
        moved = np.flatnonzero(self.quotes["repriced_ns"] > quote.time_ns).tolist()
        others = (self.instruments[index] for index in moved if self._dealable[index])
        currency = getattr(self.instruments[instrument_id], "currency", None)
        return any(getattr(each, "currency", None) is currency for each in others)

    def quoted_to_expiry(self, future: RateFuture | FxFuture) -> bool:
        """Return whether a future's last price is from its last day, or from the weekday before."""
        days = 3 if future.last_trade_date.weekday() == 0 else 1
        since_ns = midnight_ns(future.last_trade_date) - days * DAY_NS
        return bool(self.quotes["mark_ns"][self.ids.get(future, -1)] >= since_ns)

    def last_tick_ns(self) -> int:
        """Return the time of the latest tick."""
        latest_ns: int = max(self._times_ns["time_ns"].tolist())
        return latest_ns

    def last_dealable_ns(self) -> int:
        """Return the time of the latest tick that was not a fixing."""
        times_ns: list[int] = self._times_ns["time_ns"].tolist()
        return max(compress(times_ns, self._dealable), default=LONG_AGO_NS)

    def unwatch(self, *, streamed: bool) -> None:
        """Clear every quote's wake-up band, and stream either all quotes or none."""
        lows, highs, streams = self._watch_columns
        lows.fill(-math.inf)
        highs.fill(math.inf)
        streams.fill(False)
        if streamed:
            streams[self.quotes["kind"] == TickKind.QUOTE] = True

    def await_ticks(self, ids: list[int]) -> None:
        """Have the kernel pause at each tick of these instruments, and of no others."""
        self._awaited.fill(False)
        if ids:
            self._awaited[ids] = True

    def note_planned(self, now_ns: int) -> None:
        """Record which instruments the plan covers, so that any other asks for a new plan."""
        recent = self._times_ns["time_ns"] >= now_ns - self._silence_ns
        planned = recent * (1 + (self._times_ns["mark_ns"] >= 0))
        self._planned[:] = np.maximum(planned, self._least_planned)

    def roll(self, now_ns: int) -> None:
        """End the trade date. Three-month points are then for other dates, worth up to 4 bp."""
        for quote in map(self.records.__getitem__, self._rolling):
            if quote.good_until_ns > now_ns:
                quote.good_until_ns = now_ns
        self.forget_plan()

    def forget_plan(self) -> None:
        """Have the kernel ask for a new plan at the next tick of anything that is scanned."""
        self._planned[:] = self._least_planned


def _blank(count: int) -> Records:
    records = np.zeros(count, QUOTE)
    for field in ("time_ns", "good_until_ns", "mark_ns", "inferred_until_ns"):
        records[field] = LONG_AGO_NS
    for field in ("mid", "mark", "level", "bid", "ask", "anchor_outright", "anchor_spot"):
        records[field] = math.nan
    for field in ("high", "curve_low", "wake_low"):
        records[field] = -math.inf
    for field in ("low", "curve_high", "wake_high"):
        records[field] = math.inf
    records["fault"], records["deeper"], records["first_ns"] = Status.STALE, -1, NEVER_NS
    return records


def _describe_detail(record: Record, detail: BookDetail, max_age_ns: int) -> None:
    """Set up the record of a contract's trades or of a deeper level.

    Neither is checked for bad prints on arrival. Each is compared with the contract's quote when
    used.
    """
    record["kind"] = TickKind.TRADE if isinstance(detail, Trades) else TickKind.LEVEL
    record["max_age_ns"], record["expires_ns"] = max_age_ns, NEVER_NS
    record["lowest"], record["highest"], record["jump_floor"] = -math.inf, math.inf, math.inf
