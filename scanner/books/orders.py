"""This module defines an order, and checks the quotes that an order needs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple

from rates.dates.instants import trade_date
from rates.dates.sessions import session_around
from rates.instruments.order_book import Listed
from scanner.kernel.layout import NEVER_NS, Status
from scanner.market.book import QuoteCache
from scanner.market.moves import direction, typical_move
from scanner.valuation.dealing import HedgeQuote
from scanner.valuation.pricers.combinations import Orderable

# A price compares its inputs if their risks, without regard to sign, are this many times the net.
_COMPARING_RATIO = 1.5
_is_snapshot, _time_ns = attrgetter("is_snapshot"), attrgetter("time_ns")
_FAULTS = {
    Status.CROSSED: "crossed",
    Status.ONE_SIDED: "one-sided",
    Status.BAD_PRINT: "a bad print",
}


class Amendment(NamedTuple):
    """Holds an order's new limit, new size or both, and when the change reaches the exchange."""

    arrives_ns: int
    limit: float | None
    size: float | None


@dataclass
class Worked:
    """Holds the terms on which an order follows a signal and hedges each fill."""

    row: int
    gap_sign: float  # +1 if the package sells the signal's contract.
    edge_bp: float
    hedge: dict[Orderable, float]  # For each lot bought.
    owed: dict[Orderable, float] = field(default_factory=dict)  # What rounding has left unhedged.

    def hedge_for(self, quantity: float) -> dict[Orderable, float]:
        """Return the whole lots that hedge a fill, and carry the remainders to the next fill."""
        legs = {}
        for item, each in self.hedge.items():
            owed = self.owed.get(item, 0.0) + each * quantity
            legs[item] = float(round(owed))
            self.owed[item] = owed - legs[item]
        return {item: size for item, size in legs.items() if size}


@dataclass(eq=False, slots=True)
class Order:
    """Holds a package of legs that waits to fill. `legs` and `expected` shrink with each fill."""

    trade: str
    legs: dict[Orderable, float]
    limits: dict[Orderable, float] = field(default_factory=dict)
    immediate: bool = False
    expected: float | None = None
    reason: str = ""
    closing: bool = False
    arrives_ns: int = 0
    expires_ns: int = 0
    admitted: bool = False  # Whether it has passed the limits, and counts towards them.
    resting: bool = False
    quotes: list[int] = field(default_factory=list)  # The instrument ids that it is priced from.
    awaited: list[int] = field(default_factory=list)  # Those whose next tick could let it fill.
    trailing: bool = False  # It has met a book that a late feed has yet to show.
    # If every leg is late: the id of the quote that each waits for, and the side that it takes.
    late_quotes: list[tuple[int, float]] = field(default_factory=list)
    snapshots_from_ns: int = 0  # It deals on no bar or close from before this.
    retry_ns: int = NEVER_NS  # When a quote that it waits for will have stopped trailing.
    cancelled_ns: int = NEVER_NS  # When its cancel reaches the exchange.
    cancel_came: bool = False
    held_until_ns: int = 0  # If a suspect price has reached it, the longest that it waits.
    amendments: list[Amendment] = field(default_factory=list)
    walks: bool = True  # Whether it takes the levels below the best.
    worked: Worked | None = None
    slot: int | None = None  # In the kernel's table, while it is in a queue.
    closes_ns: int = NEVER_NS  # When that queue's session ends.
    rested: dict[str, Any] = field(default_factory=dict)  # Its row of `resting_orders`.
    # If it is a hedge: each leg's price when the fill that it hedges came, and the loss on those.
    hedges_at: dict[Orderable, float] | None = None
    legging_cost: float = 0.0
    obstacle: str = ""  # What last kept it from filling.
    obstacle_told: bool = False

    @property
    def due_ns(self) -> int:
        if self.held_until_ns or not self.resting:
            return self.held_until_ns or self.arrives_ns
        is_amended = self.amendments and not self.trailing
        amended_ns = self.amendments[0].arrives_ns if is_amended else NEVER_NS
        cancelled_ns = NEVER_NS if self.cancel_came or self.trailing else self.cancelled_ns
        return min(self.expires_ns, self.retry_ns, self.closes_ns, amended_ns, cancelled_ns)

    @property
    def subject(self) -> str:
        return f"An order for {self.trade}" if self.trade else "An order"

    @property
    def package(self) -> dict[Orderable, float]:
        """Return the order's unfilled legs, with the hedges that filling them will send."""
        hedge = self.worked.hedge if self.worked else {}
        return self.legs | {leg: each * sum(self.legs.values()) for leg, each in hedge.items()}

    def is_live(self, book: QuoteCache) -> bool:
        """Return whether none of the order's quotes is a bar or a close."""
        return not any(map(_is_snapshot, map(book.records.__getitem__, self.quotes)))

    def is_all_closes(self, book: QuoteCache) -> bool:
        """Return whether each of the order's quotes is a bar or a close."""
        return all(map(_is_snapshot, map(book.records.__getitem__, self.quotes)))

    def awaits_snapshots(self, book: QuoteCache) -> bool:
        """Return whether all the order's quotes are bars or closes that are too old to deal on."""
        times_ns = map(_time_ns, map(book.records.__getitem__, self.quotes))
        return max(times_ns, default=-1) < self.snapshots_from_ns and self.is_all_closes(book)

    def is_part_priced(self, book: QuoteCache, now_ns: int) -> bool:
        """Return whether any close that the order will fill at was known before its cancel came.

        Such an order cannot be cancelled, because the strategy would be choosing by a known price.
        """
        if len(self.quotes) < 2:
            return False
        quotes = book.quotes[self.quotes]
        printed = quotes["is_snapshot"] & (quotes["time_ns"] >= self.snapshots_from_ns)
        printed &= (quotes["time_ns"] <= self.cancelled_ns) & (quotes["good_until_ns"] >= now_ns)
        return bool(printed.any())

    def fault(self, book: QuoteCache, index: int, now_ns: int) -> str:
        """Return why a quote cannot be dealt on now, or an empty string if it can."""
        quote, symbol = book.records[index], book.instruments[index].symbol
        if quote.good_until_ns < now_ns:
            return f"{symbol} is {_FAULTS.get(Status(quote.fault), 'stale')}"
        if not quote.is_snapshot:
            if (opens_ns := opening_ns(book, index, now_ns)) > now_ns:
                self.retry_ns = min(self.retry_ns, opens_ns)
                return f"{symbol} is outside its exchange's hours"
            if quote.time_ns < self.arrives_ns and book.is_overtaken(index):
                return f"{symbol} has not traded since the market moved"
            is_todays = trade_date(quote.time_ns) == trade_date(now_ns)
            return "" if is_todays else f"{symbol} is stale"
        # A bar or a close was the market once. The first that can be dealt on is the next one.
        return "" if quote.time_ns >= self.snapshots_from_ns else f"{symbol} has no later price"


def opening_ns(book: QuoteCache, index: int, now_ns: int) -> int:
    """Return when a listed contract's session opened, or will next open."""
    instrument = book.instruments[index]
    session = instrument.spec.session if isinstance(instrument, Listed) else ""
    return session_around(session, now_ns)[0]


def chooses_among_closes(
    order: Order, sources: Mapping[Orderable, Collection[HedgeQuote]], book: QuoteCache
) -> bool:
    """Return whether a limit would let an order fill by how several bars or closes compare.

    The prices were taken at different times, so the limit would pick the days on which they
    disagree.
    """
    every = [source for each in sources.values() for source in each]
    if not book.quotes["is_snapshot"][[each.id for each in every]].any():
        return False
    if len(sources) > 1:
        return True
    risks = [
        source.weight * direction(quote) * typical_move(quote)
        for source in every
        for quote in (book.instruments[source.id],)
    ]
    return sum(map(abs, risks)) > _COMPARING_RATIO * abs(sum(risks))
