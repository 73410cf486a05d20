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

Sizes = Mapping[Product, float]

_DUST = 1e-9  # A change under this share of a position is floating-point error.


class Targets:
    """Works out one strategy's orders from its targets."""

    def __init__(self, account: Account, valuer: Valuer) -> None:
        self._ledger, self._orders, self._valuer = account.ledger, account.broker.orders, valuer
        self._latest: dict[str, tuple[int, Order]] = {}  # Each trade's last order, with its time.
        self._in_spreads: set[str] = set()  # The trades that have named a combination.

    def order_for(self, trade: str, named: dict[Orderable, float]) -> Order | None:
        """Return the order that a trade needs, if any. The caller must send the order."""
        if any(isinstance(item, Combination) for item in named):
            self._in_spreads.add(trade)
        held, wanted = self._ledger.quantities(trade), as_held(named)
        expected, needed = self._needed(trade, held, wanted)
        if needed and self._recalls(trade):
            expected, needed = self._needed(trade, held, wanted)
        if not needed:
            return None
        futures = [leg for leg in needed if isinstance(leg, RateFuture)]
        if trade not in self._in_spreads:  # Outrights are dealt at their own two-way quotes.
            futures = [leg for leg in futures if not self._is_two_way(leg)]
        order = Order(trade, _packaged(needed, named, futures, held))
        order.reason = _reason_for(wanted, expected)
        self._latest[trade] = self._valuer.log.now_ns, order
        return order

    def _needed(self, trade: str, held: Sizes, wanted: Sizes) -> tuple[Sizes, Sizes]:
        """Return the positions once the working orders fill, and the changes still needed then."""
        now_ns, expected = self._valuer.log.now_ns, _once_filled(held, self._orders.of_trade(trade))
        needed = _changes(wanted, expected)
        for product in needed.keys() & held.keys():
            if self._valuer.pricer(product).is_over(now_ns, trade_date(now_ns)):
                del needed[product]  # The product has ended, and waits to be settled.
        return expected, needed

    def _recalls(self, trade: str) -> bool:
        """Withdraw the last target's order if no price has come, and return True if withdrawn.

        Letting the order fill and then reversing the fill would pay the spread twice. An order is
        withdrawn only if it has not left yet, or is waiting for the market to open or for the next
        close.
        """
        made_ns, order = self._latest.pop(trade, (0, None))
        if order is None or order not in self._orders.of_trade(trade):
            return False
        records, now_ns = self._valuer.book.records, self._valuer.log.now_ns
        is_unsent = made_ns == now_ns < order.arrives_ns
        is_waiting = order.resting and all(records[at].time_ns <= made_ns for at in order.quotes)
        if is_recalled := is_unsent or (is_waiting and not order.trailing):
            self._orders.remove(order)
        return is_recalled

    def _is_two_way(self, future: RateFuture) -> bool:
        book = self._valuer.book
        quote = book.records[book.ids.get(future, -1)]
        return bool(quote.ask > quote.bid)


def _once_filled(held: Sizes, orders: Iterable[Order]) -> dict[Product, float]:
    """Return the positions that will be held once the uncancelled orders have filled."""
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


def _changes(wanted: Sizes, expected: Sizes) -> dict[Product, float]:
    found = {}
    for product in (*expected, *wanted):
        size = wanted.get(product, 0.0)
        if abs(change := size - expected.get(product, 0.0)) > _DUST * abs(size):
            found[product] = change
    return found


def _reason_for(wanted: Sizes, expected: Sizes) -> str:
    """Return the word for a change of positions. A roll keeps the sizes, in other products."""
    new, old = ({each: size for each, size in book.items() if size} for book in (wanted, expected))
    if not (new and old):
        return "entry" if new else "exit"
    is_roll = new.keys() != old.keys() and _in_order(new) == _in_order(old)
    return "roll" if is_roll else "rebalance"


def _in_order(book: Sizes) -> list[float]:
    months = {each: _month(each) if isinstance(each, RateFuture) else 0 for each in book}
    return [book[each] for each in sorted(book, key=months.__getitem__)]


def _packaged(
    legs: Sizes,
    named: Iterable[Orderable],
    futures: Iterable[RateFuture],
    held: Sizes,
) -> dict[Orderable, float]:
    """Return an order's legs with its futures put together as listed combinations.

    The combinations that the strategy `named` are formed first. Calendar spreads of the `futures`
    come next, because a trader rolls a position with calendar spreads. No contract is split between
    two combinations, so each contract has one fill.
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
    # A combination's near leg is booked first, which would end a trade that holds only that leg.
    # As plain legs, the new contract is booked first, and the spread's width is still charged.
    for item, lots in order.items():
        if held == {item.legs[0]: -lots} and len(item.legs) == 2:
            return dict(legs.items())
    return dict([*order.items(), *left.items()])


def _month(future: RateFuture) -> int:
    return 12 * future.year + future.month
