"""The order that takes a trade's positions to a target, packaged as a trader would deal it."""

from collections.abc import Iterable, Mapping
from itertools import combinations

from rates.dates.instants import trade_date
from rates.instruments import Combination, RateFuture
from scanner.books.account import Account
from scanner.books.orders import Order
from scanner.kernel.layout import NEVER_NS
from scanner.valuation.pricers.combinations import Orderable, as_held
from scanner.valuation.valuer import Valuer
from strategies.products import Product

_DUST = 1e-9  # Of a position: what floating point leaves of a difference that is none.


class Targets:
    """Works out one strategy's orders from its targets."""

    def __init__(self, account: Account, valuer: Valuer) -> None:
        self._ledger, self._orders, self._valuer = account.ledger, account.broker.orders, valuer
        self._made_ns, self._made = 0, dict[str, Order]()  # The latest instant's, by trade.
        self._in_spreads: set[str] = set()  # The trades that have named a combination.

    def order_for(self, trade: str, named: dict[Orderable, float]) -> Order | None:
        """Return the order that a trade needs, if any. The caller must send it."""
        now_ns = self._valuer.log.now_ns
        self._recall(trade, now_ns)
        if any(isinstance(item, Combination) for item in named):
            self._in_spreads.add(trade)
        held, wanted = self._ledger.quantities(trade), as_held(named)
        expected = _once_filled(held, self._orders.of_trade(trade))
        needed = _changes(wanted, expected)
        for product in [*needed]:
            if self._valuer.pricer(product).is_over(now_ns, trade_date(now_ns)) and product in held:
                del needed[product]  # It only waits to be settled.
        if not needed:
            return None
        futures = [leg for leg in needed if isinstance(leg, RateFuture)]
        if trade not in self._in_spreads:  # Outrights with a bid and an ask are dealt at those.
            futures = [leg for leg in futures if not self._is_two_way(leg)]
        legs = _packaged(needed, named, futures, held)
        self._made[trade] = Order(trade, legs, reason=_reason_for(wanted, expected))
        return self._made[trade]

    def _recall(self, trade: str, now_ns: int) -> None:
        """Take back a target of this same instant, or both orders would pay the spread."""
        if self._made_ns != now_ns:
            self._made_ns, self._made = now_ns, {}
        order = self._made.pop(trade, None)
        if order and order.arrives_ns > now_ns and order in self._orders.of_trade(trade):
            self._orders.remove(order)

    def _is_two_way(self, future: RateFuture) -> bool:
        book = self._valuer.book
        quote = book.records[book.ids.get(future, -1)]
        return bool(quote.ask > quote.bid)


def _once_filled(held: Mapping[Product, float], orders: Iterable[Order]) -> dict[Product, float]:
    """Return the positions as they will be when the orders that still stand have filled."""
    expected = dict(held)
    for order in orders:
        if order.cancelled_ns != NEVER_NS and not order.cancel_came:
            continue
        if order.closing:
            expected.clear()
            continue
        for product, quantity in as_held(order.package).items():
            expected[product] = expected.get(product, 0.0) + quantity
    return expected


def _changes(
    wanted: Mapping[Product, float], expected: Mapping[Product, float]
) -> dict[Product, float]:
    found = {}
    for product in (*expected, *wanted):
        size = wanted.get(product, 0.0)
        if abs(change := size - expected.get(product, 0.0)) > _DUST * abs(size):
            found[product] = change
    return found


def _reason_for(wanted: Mapping[Product, float], expected: Mapping[Product, float]) -> str:
    """Return the word for a change of positions. A roll keeps the sizes, in other products."""
    new, old = ({each: size for each, size in book.items() if size} for book in (wanted, expected))
    if not (new and old):
        return "entry" if new else "exit"
    is_roll = new.keys() != old.keys() and _in_order(new) == _in_order(old)
    return "roll" if is_roll else "rebalance"


def _in_order(book: Mapping[Product, float]) -> list[float]:
    months = {each: _month(each) if isinstance(each, RateFuture) else 0 for each in book}
    return [book[each] for each in sorted(book, key=months.__getitem__)]


def _packaged(
    legs: Mapping[Product, float],
    named: Iterable[Orderable],
    futures: Iterable[RateFuture],
    held: Mapping[Product, float],
) -> dict[Orderable, float]:
    """Return an order's legs with its futures put together as listed combinations.

    Those that the strategy `named` come first, and then calendar spreads of the `futures`, which is
    how a position is rolled. No contract is split between two of them, so each has one fill.
    """
    left, order = dict(legs), dict[Combination, float]()

    def take(combination: Combination) -> None:
        lots = left.get(combination.legs[0], 0.0)
        if lots and all(left.get(leg) == lots * n for leg, n in combination.ratios.items()):
            order[combination] = lots
            for leg in combination.legs:
                del left[leg]

    for item in named:
        if isinstance(item, Combination):
            take(item)
    pairs = [(a, b) for a, b in combinations(sorted(futures, key=_month), 2) if a.root == b.root]
    for near, far in sorted(pairs, key=lambda pair: _month(pair[1]) - _month(pair[0])):
        take(Combination((near, far)))
    # A combination's near leg is booked first, which would end a trade that holds only that. As
    # plain legs the new one is first, and the broker still charges the spread's width.
    for item, lots in order.items():
        if held == {item.legs[0]: -lots} and len(item.legs) == 2:
            return dict(legs.items())
    return dict([*order.items(), *left.items()])


def _month(future: RateFuture) -> int:
    return 12 * future.year + future.month
