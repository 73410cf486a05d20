"""One strategy's orders, filled against the book as it is when they arrive."""

import math
from dataclasses import dataclass, field

from rates.dates.durations import duration_ns
from rates.dates.instants import trade_date
from rates.errors import DataError
from rates.instruments import FxFuture, FxSpot
from scanner.books.execution import Offer, Venue, dealable
from scanner.books.ledger import Ledger
from scanner.books.limits import breached_limit
from scanner.market.costs import name_assumed_spread
from scanner.valuation.pricers.base import Dealing, Source
from scanner.valuation.scene import Scene
from scanner.valuation.valuer import Valuer
from strategies.observations import Fill
from strategies.products import Product

_DONE = 1e-9  # Of a leg's size.


@dataclass(eq=False)
class Order:
    """`legs` and `expected` are what is still to fill."""

    trade: str
    legs: dict[Product, float]
    limits: dict[Product, float] = field(default_factory=dict)
    immediate: bool = False
    expected: float | None = None
    reason: str = ""
    closing: bool = False
    arrives_ns: int = 0
    expires_ns: int = 0
    resting: bool = False
    awaited: list[int] = field(default_factory=list)

    @property
    def due_ns(self) -> int:
        return self.expires_ns if self.resting else self.arrives_ns


class Broker:
    def __init__(self, ledger: Ledger, valuer: Valuer, venue: Venue) -> None:
        self._ledger, self._valuer, self._venue = ledger, valuer, venue
        self._log, self._settings = valuer.log, valuer.settings
        self.orders: list[Order] = []
        self.changed = False  # Whether there is an order that the engine has yet to schedule.
        # By instrument and side: the time of a quote, and the lots already taken from it.
        self._taken: dict[tuple[int, bool], tuple[int, float]] = {}
        self._dealt_on_past: set[int] = set()  # Instruments dealt at a quote older than the order.

    def submit(self, order: Order) -> None:
        now_ns = self._log.now_ns
        # Even with no latency, an order comes after the instant that prompted it.
        order.arrives_ns = now_ns + max(self._venue.latency_ns(now_ns), 1)
        order.expires_ns = order.arrives_ns + duration_ns(self._settings.order_timeout)
        self.orders.append(order)
        self.changed = True

    def cancel(self, trade: str | None = None) -> None:
        self.orders = [order for order in self.orders if trade not in (None, order.trade)]

    def work(self) -> tuple[list[Fill], list[str]]:
        """Fill what can be filled now. Also returns the trade of each order that has ended."""
        now_ns, fills = self._log.now_ns, []
        for order in [each for each in self.orders if each.arrives_ns <= now_ns]:
            if not order.resting or now_ns in self._valuer.book.quotes["time_ns"][order.awaited]:
                fills += self._attempt(order)
            order.resting = True
            if order.legs and now_ns >= order.expires_ns:
                self._drop(order, "expired", "it did not fill within order_timeout")
        done = [order.trade for order in self.orders if not order.legs]
        self.orders = [order for order in self.orders if order.legs]
        return fills, done

    def check_early_fills(self) -> None:
        """Only four daily quotes in a row make a snapshot, and orders may fill before that."""
        book, name = self._valuer.book, self._ledger.strategy
        daily = [
            book.instruments[index].symbol
            for index in self._dealt_on_past
            if book.quotes["lone_majority"][index] >= 2
        ]
        if daily:
            self._log.assume(
                f"early fills of {name}",
                f"WHAT-IF fills: {name} dealt on a past quote of {min(daily)}, which is mostly "
                "quoted once a day. Set snapshots=all to fill at the next price.",
            )

    def _attempt(self, order: Order) -> list[Fill]:
        valuer, scene = self._valuer, self._valuer.scene()
        now_ns = self._log.now_ns
        if order.closing:
            order.legs = {
                product: -quantity
                for product, quantity in self._ledger.quantities(order.trade).items()
                if not valuer.pricer(product).is_over(now_ns, scene.day)
            }
        sources = {product: self._sources(product, scene) for product in order.legs}
        order.awaited = [source.id for each in sources.values() for source in each]
        if unpriced := [product for product in order.legs if not sources[product]]:
            # To close the other legs alone would leave this one unhedged.
            if not order.closing:
                self._drop(order, "rejected", f"nothing prices {valuer.pricer(unpriced[0]).symbol}")
            return []
        if not order.legs or not self._can_convert(order, scene):
            return []
        if not all(self._is_live(scene, index, order) for index in order.awaited):
            return []

        markets = {product: valuer.pricer(product).dealing(scene) for product in order.legs}
        prices = {product: self._price(order, product, markets[product]) for product in order.legs}
        offers = [
            Offer(
                abs(quantity),
                0.0
                if math.isnan(prices[product])
                else self._available(scene, sources[product], quantity),
            )
            for product, quantity in order.legs.items()
        ]
        legs = {
            product: math.copysign(dealable(product, size, offer.available), quantity)
            for (product, quantity), offer, size in zip(
                order.legs.items(), offers, self._venue.sizes(offers), strict=True
            )
        }
        legs = {product: quantity for product, quantity in legs.items() if quantity}
        fills = self._fill(order, legs, prices, markets) if legs else []
        for fill in fills:
            self._take(scene, sources[fill.product], fill.quantity)
        if fills:
            self._note_timing(scene, order)
        # Giving up the rest of a package that filled unevenly would leave it unhedged.
        order.immediate &= not (fills and self._settings.partial_fills == "legs")
        if order.immediate:
            order.legs = {}
        return fills

    def _fill(
        self,
        order: Order,
        legs: dict[Product, float],
        prices: dict[Product, float],
        markets: dict[Product, Dealing],
    ) -> list[Fill]:
        ledger, valuer = self._ledger, self._valuer
        scene = ledger.revalue()
        if not order.closing and (breach := breached_limit(legs, ledger, valuer, scene)):
            self._drop(order, "limit", breach)
            return []
        first, expected = next(iter(order.legs)), None
        if order.expected is not None:
            share = legs.get(first, 0.0) / order.legs[first]
            expected = ledger.converted(share * order.expected, valuer.pricer(first).currency)
            order.expected = order.expected * (1 - share) if share < 1 else None
        fills = []
        # New positions first, so that a trade that rolls from one product to another stays open.
        held = ledger.quantities(order.trade)
        for product, quantity in sorted(legs.items(), key=lambda leg: leg[0] in held):
            fee = self._venue.fee(product, quantity)
            fill = Fill(
                self._log.now_ns, order.trade, product, quantity, prices[product], fee, order.reason
            )
            ledger.book(fill, valuer.pricer(product), expected)
            fills.append(fill)
            expected = None
            self._name_assumptions(markets[product])
            order.legs[product] -= quantity
            if abs(order.legs[product]) <= _DONE * abs(quantity):
                del order.legs[product]
        return fills

    def _sources(self, product: Product, scene: Scene) -> list[Source]:
        pricer = self._valuer.pricer(product)
        return [] if pricer.is_over(self._log.now_ns, scene.day) else pricer.sources(scene)

    def _is_live(self, scene: Scene, index: int, order: Order) -> bool:
        quote = scene.quotes[index]
        if quote["good_until_ns"] < self._log.now_ns:
            return False
        if not quote["is_snapshot"]:
            return trade_date(int(quote["time_ns"])) == scene.day
        # A bar or a close was the market once. The first that can be dealt on is the next one.
        return bool(quote["time_ns"] >= order.arrives_ns)

    def _can_convert(self, order: Order, scene: Scene) -> bool:
        valuer = self._valuer
        for product in order.legs:
            currency = valuer.pricer(product).currency
            if math.isnan(valuer.exchange_rate(scene, currency)):
                if any(isinstance(each, FxSpot | FxFuture) for each in valuer.book.ids):
                    return False
                raise DataError(
                    f"{valuer.pricer(product).symbol} pays {currency}, and there is no EURUSD to "
                    f"convert it. Ingest that, or use --currency {currency}."
                )
        return True

    def _price(self, order: Order, product: Product, market: Dealing) -> float:
        """NaN if it is worse than the limit. A resting order gets its limit and no better."""
        side = math.copysign(1.0, order.legs[product])
        price = round(market.mid + side * market.half_spread, 12)
        if (limit := order.limits.get(product)) is None:
            return price
        if side * (price - limit) > 0:
            return math.nan
        return limit if order.resting and not market.assumed else price

    def _available(self, scene: Scene, sources: list[Source], quantity: float) -> float:
        available = math.inf
        for index, lots in sources:
            quote, buying = scene.quotes[index], lots * quantity > 0
            shown = quote["ask_size" if buying else "bid_size"] * self._settings.depth_share
            if lots and not math.isnan(shown):
                left = max(shown - self._already_taken(scene, index, buying), 0.0)
                available = min(available, float(left) / abs(lots))
        return available

    def _already_taken(self, scene: Scene, index: int, buying: bool) -> float:
        time_ns, lots = self._taken.get((index, buying), (0, 0.0))
        return lots if time_ns == scene.quotes["time_ns"][index] else 0.0

    def _take(self, scene: Scene, sources: list[Source], quantity: float) -> None:
        for index, lots in sources:
            buying = lots * quantity > 0
            taken = self._already_taken(scene, index, buying) + abs(lots * quantity)
            self._taken[index, buying] = int(scene.quotes["time_ns"][index]), taken

    def _note_timing(self, scene: Scene, order: Order) -> None:
        for index in order.awaited:
            quote = scene.quotes[index]
            if quote["is_snapshot"]:
                self._log.assume(
                    "next", "On bars, closes and daily quotes, orders fill at the next price."
                )
            elif quote["time_ns"] < order.arrives_ns:
                self._dealt_on_past.add(index)

    def _name_assumptions(self, market: Dealing) -> None:
        for instrument in market.assumed:
            name_assumed_spread(instrument, self._settings, self._log)
        if market.caveat:
            self._log.assume(market.caveat, market.caveat)

    def _drop(self, order: Order, kind: str, why: str) -> None:
        order.legs = {}
        subject = f"An order for {order.trade}" if order.trade else "An order"
        self._log.event(kind, f"{subject} was dropped: {why}.", self._ledger.strategy)
