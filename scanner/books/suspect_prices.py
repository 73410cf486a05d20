"""What becomes of one strategy's orders and fills at a price that only the next can prove."""

from typing import NamedTuple

from scanner.books.ledger import Ledger
from scanner.books.order_table import OrderTable
from scanner.books.orders import Order
from scanner.valuation.pricers.base import Evidence
from scanner.valuation.pricers.combinations import Orderable
from scanner.valuation.valuer import Valuer
from strategies.observations import Fill


class _UnconfirmedDeal(NamedTuple):
    order: Order
    legs: dict[Orderable, float]
    fills: list[tuple[Fill, float]]  # Each with the spread that it paid.
    printed_ns: dict[int, int]  # Of each unconfirmed price that it rests on, by instrument id.


class SuspectPrices:
    """Holds orders that a suspect price has reached, and busts fills on prices that prove bad."""

    def __init__(self, ledger: Ledger, valuer: Valuer, table: OrderTable) -> None:
        self._ledger, self._valuer, self._table = ledger, valuer, table
        self._book, self._log = valuer.book, valuer.log
        self._deals: list[_UnconfirmedDeal] = []
        self._unconfirmed: dict[int, int] = {}  # As when the deals were last sifted.

    def holds(self, order: Order) -> bool:
        """Return whether an order may have been filled already, and so cannot be changed yet."""
        if order.slot is not None:
            record = self._table.records[order.slot]
            is_held = record["suspect_ns"] and not record["filled"]
            order.held_until_ns = order.closes_ns if is_held else 0
        else:
            order.held_until_ns = order.expires_ns if self._is_reached(order) else 0
        if order.held_until_ns <= self._log.now_ns:
            order.held_until_ns = 0
        return bool(order.held_until_ns)

    def note(
        self, order: Order, legs: dict[Orderable, float], fills: list[tuple[Fill, float]]
    ) -> None:
        """Remember a deal for as long as any of its prices is unconfirmed."""
        if self._book.unconfirmed_ns:
            printed_ns = {index: self._book.records[index].time_ns for index in order.quotes}
            unconfirmed = self._book.unconfirmed_ns.items()
            if self._unconfirmed != self._book.unconfirmed_ns:
                self._unconfirmed = dict(unconfirmed)
                self._deals = [
                    each for each in self._deals if unconfirmed & each.printed_ns.items()
                ]
            if unconfirmed & printed_ns.items():
                self._deals.append(_UnconfirmedDeal(order, legs, fills, printed_ns))

    def bust(self, index: int, printed_ns: int) -> tuple[list[Fill], list[Order]]:
        """Reverse the deals on a bad price, fees included, before the next price goes in.

        Returns the reversals, and the orders with no limit, which are to be dealt again.
        """
        busted = [deal for deal in self._deals if deal.printed_ns.get(index) == printed_ns]
        self._deals = [deal for deal in self._deals if deal.printed_ns.get(index) != printed_ns]
        reversals, again, now_ns = [], [], self._log.now_ns
        for order, legs, fills, _ in busted:
            for fill, spread_paid in fills:
                undone = fill._replace(quantity=-fill.quantity, fee=-fill.fee)
                reversals.append(undone._replace(time_ns=now_ns, reason="bust"))
                pricer = self._valuer.pricer(fill.product)
                self._ledger.book(
                    reversals[-1], pricer, Evidence.QUOTED, None, -spread_paid, is_bust=True
                )
            symbol = self._book.instruments[index].symbol
            message = f"{order.subject} had filled on a bad print of {symbol}, and was reversed."
            self._log.event("bad print", message, self._ledger.strategy)
            if not order.limits:
                again.append(Order(order.trade, legs, reason=order.reason, closing=order.closing))
                again[-1].arrives_ns = again[-1].snapshots_from_ns = now_ns
                again[-1].expires_ns = now_ns + order.expires_ns - order.arrives_ns
        return reversals, again

    def _is_reached(self, order: Order) -> bool:
        """Return whether a quote that is set aside for now would fill a limit with no queue."""
        if not (self._book.held and order.resting and len(order.legs) == len(order.quotes) == 1):
            return False
        ((product, quantity),), (index,) = order.legs.items(), order.quotes
        held, limit = self._book.held.get(index), order.limits.get(product)
        if held is None or limit is None:
            return False
        if held.time_ns < max(order.arrives_ns, self._book.records[index].mark_ns + 1):
            return False
        return held.ask <= limit if quantity > 0 else held.bid >= limit
