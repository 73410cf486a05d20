"""This module indexes one strategy's working orders by the events that can affect each order."""

import heapq
from collections import Counter
from collections.abc import Iterator
from itertools import chain, count

from scanner.books.order_table import OrderTable
from scanner.books.orders import Order
from scanner.kernel.layout import NEVER_NS
from scanner.valuation.pricers.combinations import Orderable

_Filed = tuple[int, tuple[int, ...], int | None]  # An order's `due_ns`, `awaited` and `slot`.
_Package = tuple[tuple[Orderable, float], ...]
_NOT_FILED: _Filed = NEVER_NS, (), None


class WorkingOrders:
    """Keeps orders in the order of sending, and finds the orders that an instant affects.

    An instant's cost therefore does not grow with the number of waiting orders. Code that changes
    an order must call `refile`.

    Attributes:
        due_ns: When the clock alone next calls for a look at an order.
        awaited: The ids of the instruments whose next tick could let an order fill.
        always: The orders that any instant may concern.
    """

    def __init__(self, table: OrderTable) -> None:
        self._table, self._numbers = table, count(1)
        self._places: dict[Order, int] = {}
        self._filed: dict[Order, _Filed] = {}
        self._by_trade: dict[str, list[Order]] = {}
        self._by_time: list[tuple[int, int, Order]] = []  # A heap, with some entries out of date.
        self._by_slot: dict[int, Order] = {}
        self._by_awaited: dict[tuple[int, ...], set[Order]] = {}
        self.always: set[Order] = set()
        # What the admitted orders could add up to. It is brought up to date only when asked for.
        self._packages, self._package_counts = dict[Order, _Package](), Counter[_Package]()
        self._uncounted: set[Order] = set()
        self.due_ns = NEVER_NS
        self.awaited: list[int] = []

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[Order]:
        return iter(sorted(self._places, key=self._places.__getitem__))

    def of_trade(self, trade: str) -> list[Order]:
        return self._by_trade.get(trade, [])

    def add(self, order: Order, *, first: bool = False) -> None:
        """Add an order behind all the others, or with `first` ahead of them."""
        self._places[order] = next(self._numbers) * (-1 if first else 1)
        own = self._by_trade.setdefault(order.trade, [])
        own.insert(0 if first else len(own), order)
        self.refile(order)

    def remove(self, order: Order) -> None:
        del self._places[order]
        self._by_trade[order.trade].remove(order)
        if not self._by_trade[order.trade]:
            del self._by_trade[order.trade]
        self.always.discard(order)
        self._file(order, _NOT_FILED)
        del self._filed[order]
        self._uncounted.discard(order)
        self._uncount(order)

    def refile(self, order: Order) -> None:
        self._uncounted.add(order)
        if order.worked or order.held_until_ns or order.cancel_came:
            self.always.add(order)
        else:
            self.always.discard(order)
        self._file(order, (order.due_ns, tuple(order.awaited), order.slot))

    def admitted_packages(self, but: Order) -> list[dict[Orderable, float]]:
        """Return the unfilled legs of the other admitted orders, with identical packages summed."""
        for order in self._uncounted | {but}:
            self._uncount(order)
            if order.admitted and order is not but:
                self._packages[order] = package = tuple(order.package.items())
                self._package_counts[package] += 1
        self._uncounted = {but}
        counts = self._package_counts.items()
        return [{leg: times * size for leg, size in package} for package, times in counts]

    def _uncount(self, order: Order) -> None:
        if (package := self._packages.pop(order, None)) is not None:
            self._package_counts[package] -= 1
            if not self._package_counts[package]:
                del self._package_counts[package]

    def concerned(self, now_ns: int) -> list[Order]:
        """Return the orders that have arrived and that this instant may do something to."""
        found, book, by_time = set(self.always), self._table.book, self._by_time
        while by_time and by_time[0][0] <= now_ns:
            due_ns, _, order = heapq.heappop(by_time)
            if (filed := self._filed.get(order, _NOT_FILED))[0] == due_ns:
                self._filed[order] = NEVER_NS, *filed[1:]
                found.add(order)
        for awaited, orders in self._by_awaited.items():
            for index in awaited:
                if book.records[index].time_ns == now_ns:
                    found |= orders
                    break
        for slot in [*filter(self._by_slot.__contains__, self._table.matched)]:
            self._table.matched.remove(slot)
            found.add(self._by_slot[slot])
        arrived = [order for order in found if order.arrives_ns <= now_ns]
        return sorted(arrived, key=self._places.__getitem__)

    def _file(self, order: Order, filed: _Filed) -> None:
        old_due_ns, old_awaited, old_slot = self._filed.get(order, _NOT_FILED)
        self._filed[order] = due_ns, awaited, slot = filed
        if awaited != old_awaited:
            self._await(order, old_awaited, awaited)
        # Another order may have been given its old slot since.
        if old_slot is not None and self._by_slot.get(old_slot) is order:
            del self._by_slot[old_slot]
        if slot is not None:
            self._by_slot[slot] = order
        by_time = self._by_time
        if old_due_ns != due_ns < NEVER_NS:
            heapq.heappush(by_time, (due_ns, next(self._numbers), order))
        while by_time and self._filed.get(by_time[0][2], _NOT_FILED)[0] != by_time[0][0]:
            heapq.heappop(by_time)
        self.due_ns = by_time[0][0] if by_time else NEVER_NS

    def _await(self, order: Order, old: tuple[int, ...], new: tuple[int, ...]) -> None:
        groups, count = self._by_awaited, len(self._by_awaited)
        if new:
            groups.setdefault(new, set()).add(order)
        has_changed = len(groups) > count
        if old:
            groups[old].remove(order)
            if not groups[old]:
                del groups[old]
                has_changed = True
        if has_changed:
            self.awaited = list(set(chain.from_iterable(groups)))
