"""What each strategy wants to be woken for, and the kernel's conditions that follow from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rates.instruments import Instrument
from rates.instruments.order_book import BookDetail
from scanner.engine.rules import Rule
from scanner.engine.schedule import Schedule
from scanner.kernel.layout import NEVER_NS
from scanner.market.book import QuoteCache
from scanner.signals.signal_table import SignalTable

SignalKey = tuple[str, str | None]  # A scanner, and a contract or None for all of them.


class Condition(NamedTuple):
    edge_bp: float = math.inf
    z_score: float = 0.0
    below_bp: float = -math.inf
    above_bp: float = math.inf


@dataclass
class Band:
    """Holds a range of prices outside which a mid wakes a strategy.

    Any mid wakes the strategy at first, and again after `until_ns`.
    """

    move: float
    every_ns: int | None
    low: float = math.inf
    high: float = -math.inf
    until_ns: int = NEVER_NS

    def centre(self, mid: float, now_ns: int) -> None:
        self.low, self.high = mid - self.move, mid + self.move
        # By the clock, not since the last wake, or a daily close would drift out of its day.
        if self.every_ns:
            self.until_ns = (now_ns // self.every_ns + 1) * self.every_ns


class Watches:
    """Holds what one strategy waits for. `changed` asks the engine to tell the kernel again."""

    def __init__(self) -> None:
        self.signals: dict[SignalKey, Condition] = {}
        self.bands: dict[Instrument, Band] = {}
        self.streamed: set[Instrument] = set()
        self.streams_all = False
        self.rule: Rule | None = None
        self.timers = Schedule([])
        self.changed = True

    @property
    def due_ns(self) -> int:
        due_ns = self.timers.due_ns
        for band in self.bands.values():
            due_ns = min(due_ns, band.until_ns)
        return due_ns

    def streams(self, instrument: Instrument) -> bool:
        """Return whether each tick is wanted. Trades and deeper levels must be named."""
        return instrument in self.streamed or (
            self.streams_all and not isinstance(instrument, BookDetail)
        )

    def condition(self, key: SignalKey) -> Condition | None:
        return self.signals.get(key) or self.signals.get((key[0], None))

    def expire_bands(self, now_ns: int) -> bool:
        """Empty the bands whose time is up, and return whether there were any."""
        expired = [band for band in self.bands.values() if band.until_ns <= now_ns]
        for band in expired:
            band.low, band.high, band.until_ns = math.inf, -math.inf, NEVER_NS
            self.changed = True
        return bool(expired)


def watch_quotes(everyone: Sequence[Watches], book: QuoteCache) -> None:
    """Give the kernel the tightest of the bands. Each strategy's own is checked after."""
    streams_all = any(watches.streams_all for watches in everyone)
    book.unwatch(streamed=streams_all)
    for watches in everyone:
        watches.changed = False
        for instrument in filter(book.ids.__contains__, watches.streamed):
            book.records[book.ids[instrument]].streamed = True
        for instrument, band in watches.bands.items():
            if (index := book.ids.get(instrument)) is not None:
                quote = book.records[index]
                quote.wake_low = max(quote.wake_low, band.low)
                quote.wake_high = min(quote.wake_high, band.high)


def watch_signals(everyone: Sequence[Watches], rows: SignalTable) -> None:
    """Give the kernel the loosest of a variant's conditions. Call it before `watch_quotes`."""
    if not (rows.index and any(each.changed for each in everyone)):
        return
    listening = [each for each in everyone if each.signals]
    own = {key for each in listening for key in each.signals}
    scanners = {scanner for scanner, _ in rows.index}
    general = {scanner: _loosest(listening, (scanner, None)) for scanner in scanners}
    loosest = [_loosest(listening, key) if key in own else general[key[0]] for key in rows.index]
    rows.wake_on(loosest)


def _loosest(everyone: Sequence[Watches], key: SignalKey) -> Condition:
    wanted = [found for each in everyone if (found := each.condition(key))]
    if len(wanted) == 1:
        return wanted[0]
    edges, z_scores, belows, aboves = zip(Condition(z_score=math.inf), *wanted, strict=True)
    return Condition(min(edges), min(z_scores), max(belows), min(aboves))
