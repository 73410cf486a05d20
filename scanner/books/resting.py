"""One strategy's orders in the exchanges' queues, and the record of how well they were filled."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from rates.dates.instants import MINUTE_NS, SECOND_NS, trade_date
from rates.dates.sessions import session_around
from rates.instruments.order_book import Listed
from scanner.books.execution import Venue
from scanner.books.ledger import Ledger
from scanner.books.orders import Order
from scanner.kernel.layout import NEVER_NS, Record
from scanner.valuation.valuer import Valuer

_MARKOUTS_NS = {"move_10s": 10 * SECOND_NS, "move_5m": 5 * MINUTE_NS}
*_, _LAST_MARKOUT = _MARKOUTS_NS
_QUEUE_ESTIMATE = (
    "A resting order's place in the queue is estimated: cancellations are taken to come from "
    "behind it, and the others' trades to be as they were without it."
)


class Matched(NamedTuple):
    """Holds what the kernel has seen of a resting order since Python last looked."""

    quantity: float  # Filled by trades, with the order's sign.
    price: float
    crossed: bool


@dataclass(eq=False)
class PassiveFill:
    """Holds a resting order's fill until the hedge is done and the later price has been seen."""

    row: dict[str, Any]
    contract: Listed
    mid_before: float
    hedge: Order | None = None


class RestingOrders:
    """Enters a strategy's limit orders in the kernel's table, and records how each order fares."""

    def __init__(self, ledger: Ledger, valuer: Valuer, venue: Venue) -> None:
        self._ledger, self._venue, self._table = ledger, venue, venue.order_table
        self._book, self._log = valuer.book, valuer.log
        # The fills that wait for each later price, oldest first, and then for their hedges.
        self._unread = {name: deque[PassiveFill]() for name in _MARKOUTS_NS}
        self._unhedged: list[PassiveFill] = []
        self.due_ns = NEVER_NS  # When a price after a fill is next to be read.
        self.queue_lots = 0.0  # Filled by trades at the order's own price.

    def _record_of(self, order: Order) -> Record:
        """Return the kernel's record for an order of one listed leg, without its price."""
        ((contract, quantity),) = order.legs.items()
        assert isinstance(contract, Listed)
        tick = contract.tick_size(trade_date(self._log.now_ns))
        record = self._table.new_record(self._ledger.strategy, contract, tick, quantity)
        if worked := order.worked:
            record.row, record.gap_sign = worked.row, worked.gap_sign
            record.wanted_edge_bp = worked.edge_bp
            self._follow_plan(record)
        return record

    def first_price(self, order: Order) -> float:
        """Return the price at which a worked order would rest now, or NaN if there is none."""
        return self._table.target_price(self._record_of(order))

    def enter(self, order: Order) -> None:
        """Put an order at the back of the queue at its limit, until its exchange closes."""
        (contract,), record = order.legs, self._record_of(order)
        assert isinstance(contract, Listed)
        record.price = record.target = order.limits[contract]
        order.slot, order.awaited = self._table.add(record), []
        order.closes_ns = session_around(contract.spec.session, self._log.now_ns)[1]
        if not order.rested:
            order.rested = {
                "symbol": contract.symbol,
                "entered_ns": self._log.now_ns,
                "quantity": order.legs[contract],
                "filled": 0.0,
                "amendments": 0,
            }

    def withdraw(self, order: Order) -> None:
        """Take an order out of its queue, if it is in one, and give up its place."""
        if order.slot is not None:
            order.rested["amendments"] += int(self._table.records["amendments"][order.slot])
            self._table.remove(order.slot)
            order.slot, order.closes_ns = None, NEVER_NS

    def end(self, order: Order) -> None:
        """Withdraw an order that is over, and record how much of it was filled."""
        self.withdraw(order)
        if order.rested:
            whose = {"strategy": self._ledger.strategy, "trade": order.trade}
            self._log.add("resting_orders", whose | order.rested | {"ended_ns": self._log.now_ns})

    def matched(self, order: Order) -> Matched:
        """Return what has happened to an order in the queue, and bring its limit up to date."""
        assert order.slot is not None
        (contract,), record = order.legs, self._table.records[order.slot]
        found = Matched(
            float(record["side"] * record["filled"]),
            round(float(record["fill_price"]), 9),
            bool(record["crossed"]),
        )
        if order.worked:
            self._follow_plan(record)
            order.limits[contract] = round(float(record["price"]), 9)
        record["crossed"] = False
        return found

    def note_fill(
        self, order: Order, contract: Listed, quantity: float, price: float
    ) -> PassiveFill:
        """Record a resting order's fill, whether by trades or by the other side's quote."""
        assert order.slot is not None
        record, now_ns = self._table.records[order.slot], self._log.now_ns
        in_queue, mid = float(record["filled_in_queue"]), float(record["mid_before"])
        joined_ns = record["fill_joined_ns" if record["filled"] else "joined_ns"]
        record["filled"] = record["filled_in_queue"] = 0.0
        record["leaves"] = abs(order.legs.get(contract, 0.0))
        order.rested["filled"] += quantity
        if in_queue:
            self.queue_lots += in_queue
            self._log.assume("queue", _QUEUE_ESTIMATE)
        row = {
            "time_ns": now_ns,
            "strategy": self._ledger.strategy,
            "trade": order.trade,
            "symbol": contract.symbol,
            "quantity": quantity,
            "price": price,
            "queue_lots": in_queue,
            "queue_seconds": (now_ns - int(joined_ns)) / SECOND_NS,
            "spread_earned": self._worth(contract, quantity * (mid - price)),
        } | dict.fromkeys(("legging_cost", *_MARKOUTS_NS))
        fill = PassiveFill(row, contract, mid)
        for name, after_ns in _MARKOUTS_NS.items():
            self._unread[name].append(fill)
            self.due_ns = min(self.due_ns, now_ns + after_ns)
        return fill

    def resize(self, order: Order) -> None:
        """Tell the kernel of an order's smaller size, which keeps its place."""
        if order.slot is not None:
            self._table.records["leaves"][order.slot] = sum(map(abs, order.legs.values()))

    def read_markouts(self, *, at_end: bool = False) -> None:
        """Note the price's moves that have come due, and record each fill that is complete."""
        now_ns, read, self.due_ns = self._log.now_ns, self._unhedged, NEVER_NS
        for name, after_ns in _MARKOUTS_NS.items():
            unread = self._unread[name]
            while unread and unread[0].row["time_ns"] + after_ns <= now_ns:
                fill = unread.popleft()
                move = self._book.mark(self._book.ids[fill.contract]) - fill.mid_before
                fill.row[name] = self._worth(fill.contract, fill.row["quantity"] * move)
                read += [fill] * (name == _LAST_MARKOUT)
            if at_end:
                read += unread if name == _LAST_MARKOUT else ()
                unread.clear()
            elif unread:
                self.due_ns = min(self.due_ns, unread[0].row["time_ns"] + after_ns)
        self._unhedged = []
        for fill in read:
            if fill.hedge and fill.hedge.legs and not at_end:
                self._unhedged.append(fill)
            else:
                legging_cost = fill.hedge.legging_cost if fill.hedge else None
                self._log.add("passive_fills", fill.row | {"legging_cost": legging_cost})

    def _follow_plan(self, record: Record) -> None:
        """Give a record its leg's weight in the latest plan, and the latency of an amendment."""
        index = int(record["instrument"])
        weight = self._table.rows.specs[record["row"]].gap_weights.get(index, math.nan)
        if record["row"] not in self._table.rows.planned:  # No signal will come to reprice it.
            record["price"] = record["next_price"] = record["target"] = math.nan
        record["bp_per_point"] = abs(weight)
        # On a feed that trails, what an amendment seems to dodge has already happened.
        lag_ns = self._venue.lags.delay_ns(index)
        record["latency_ns"] = max(self._venue.latency_ns(self._log.now_ns), 1) + lag_ns

    def _worth(self, contract: Listed, points: float) -> float:
        return self._ledger.converted(points * contract.point_value, contract.currency)
