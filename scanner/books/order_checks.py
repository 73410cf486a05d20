"""Whether an order can be priced now, must wait for a quote, or is refused."""

import math
from functools import partial

from rates.conventions import VEHICLE_CURRENCY, conversion_pairs
from rates.errors import DataError
from rates.instruments import FxFuture, FxSpot
from rates.instruments.fx import pair_currencies
from scanner.books.ledger import Ledger
from scanner.books.limits import breached_limit
from scanner.books.orders import Order
from scanner.books.working_orders import WorkingOrders
from scanner.market.book import without_fixings
from scanner.signals.lags import Lags
from scanner.valuation.dealing import DealQuote, deal_quote, refusal
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import Pricer
from scanner.valuation.pricers.combinations import Orderable
from scanner.valuation.valuer import Valuer

Markets = dict[Orderable, DealQuote]

_LATE_FEEDS = (
    "Where a feed trailed another, an order met the book that it showed that much later, and its "
    "fill has that later time."
)


class OrderChecks:
    """Tests one strategy's orders against the quotes, and notes why an order has to wait."""

    def __init__(self, ledger: Ledger, valuer: Valuer, lags: Lags, orders: WorkingOrders) -> None:
        self._orders = orders
        self._ledger, self._valuer, self._lags = ledger, valuer, lags
        self._book, self._log, self._settings = valuer.book, valuer.log, valuer.settings

    def markets(self, order: Order, state: MarketState) -> Markets:
        """Return the price of every leg, or nothing if the order is refused or has to wait."""
        valuer, now_ns = self._valuer, self._log.now_ns
        if order.closing:
            order.legs = {
                product: -quantity
                for product, quantity in self._ledger.quantities(order.trade).items()
                if not valuer.pricer(product).is_over(now_ns, state.day)
            }
        pricers = list(map(valuer.pricer, order.legs))
        quotes, order.obstacle = [], ""
        for pricer in pricers:
            if why := refusal(pricer, state, self._settings, now_ns):
                order.obstacle = order.obstacle or f"{pricer.symbol} cannot be dealt: {why}"
            else:
                own = pricer.own_quote(state)
                quotes += [own] if own else pricer.inputs(state)
        ids = list(map(state.listed.__getitem__, without_fixings(tuple(quotes))))
        order.quotes = order.awaited = ids
        # A close waits instead: to deal the other legs alone would leave this one unhedged.
        if order.obstacle and not order.closing:
            self.drop(order, "rejected", order.obstacle)
        if order.obstacle or not order.legs or not self._can_convert(pricers, state):
            return {}
        if not self._admits(order) or self._cannot_fill_yet(order, state):
            return {}
        prices = [deal_quote(pricer, state, self._settings) for pricer in pricers]
        ids = list({source.id: None for market in prices for source in market.sources})
        order.quotes = order.awaited = ids
        return dict(zip(order.legs, prices, strict=True))

    def breach(self, order: Order) -> str:
        """Return the limit that an order would pass, with the position and the working orders."""
        working = partial(self._orders.admitted_packages, order)
        return breached_limit(order.package, working, self._ledger, self._valuer)

    def _admits(self, order: Order) -> bool:
        """Check a new order against the limits. An order that closes a trade is never refused."""
        if order.admitted or order.closing:
            return True
        if order.worked and (why := self._unhedgeable(order)):
            self.drop(order, "rejected", why)
        elif breach := self.breach(order):
            self.drop(order, "limit", breach)
        order.admitted = bool(order.legs)
        return order.admitted

    def _unhedgeable(self, order: Order) -> str:
        state, now_ns = self._valuer.state(), self._log.now_ns
        for pricer in map(self._valuer.pricer, order.package):
            if why := refusal(pricer, state, self._settings, now_ns):
                return f"its hedge {pricer.symbol} cannot be dealt: {why}"
        return ""

    def _cannot_fill_yet(self, order: Order, state: MarketState) -> bool:
        """Return whether a quick test shows that the order must wait.

        This spares working out a hedge that could not be dealt anyway.
        """
        if not order.limits:
            if waits := order.awaits_snapshots(self._book):
                order.obstacle = "no later price came"
            return waits
        if not order.resting or order.immediate or self._settings.partial_fills == "legs":
            return False
        if self._book.quotes["is_snapshot"][order.quotes].any():
            return False
        limited = {self._valuer.pricer(leg): (leg, limit) for leg, limit in order.limits.items()}
        return any(
            not pricer.own_quote(state)
            and order.legs.get(leg, 0.0) * (pricer.mid(state) - limit) > 0
            for pricer, (leg, limit) in limited.items()
            if leg in order.legs
        )

    def has_unsound_quote(self, order: Order, markets: Markets) -> bool:
        book, now_ns = self._book, self._log.now_ns
        for product, market in markets.items():
            faults = {each.id: order.fault(book, each.id, now_ns) for each in market.sources}
            if not any(faults.values()):
                continue
            unsound = [index for index in faults if book.records[index].good_until_ns < now_ns]
            order.awaited = [index for index, fault in faults.items() if fault]
            order.obstacle = order.obstacle or ", ".join(filter(None, faults.values()))
            # When every input is out, the market is only shut.
            is_held = not (order.immediate and order.is_live(book))
            if 0 < len(unsound) < len(faults) and is_held and not order.obstacle_told:
                order.obstacle_told, symbol = True, self._valuer.pricer(product).symbol
                named = ", ".join(faults[index] for index in unsound)
                message = f"{order.subject} is held up: {named}, and {symbol} is priced from it."
                self._log.event("blocked", message, self._ledger.strategy)
        return bool(order.obstacle)

    def late_legs(self, order: Order, markets: Markets) -> set[Orderable]:
        """Return the legs whose feeds have yet to show the book that the order met, and wait."""
        if order.slot is not None:  # It is in that book, on the feed's own clock.
            return set()
        now_ns, late = self._log.now_ns, dict[Orderable, tuple[int, float]]()
        if now_ns - order.arrives_ns >= self._lags.longest_wait_ns and order.is_all_closes(
            self._book
        ):
            return set()
        for product, market in markets.items():
            for source in market.sources:
                side = math.copysign(1.0, source.weight * order.legs[product])
                if source.weight and self._trails(order, source.id, side):
                    late[product] = source.id, side
                    break
        if late:
            self._await_late(order, list(late.values()))
            if order.trailing and len(late) == len(order.legs):
                order.late_quotes = list(late.values())
        return set(late)

    def is_still_late(self, order: Order) -> bool:
        """Return whether every leg still waits for the same feed, so that none need be priced."""
        quotes, retry_ns = order.late_quotes, order.retry_ns
        if quotes and all(self._trails(order, *each) for each in quotes):
            self._await_late(order, quotes)
            return True
        order.late_quotes, order.retry_ns = [], retry_ns
        return False

    def _trails(self, order: Order, index: int, side: float) -> bool:
        """Return whether a quote has yet to show the book that an order met, and note when."""
        # A limit that stands, or that compares quotes, could choose a later moment of lag too.
        chooses = order.limits and (not order.immediate or len(order.quotes) > 1)
        is_live = not self._book.records[index].is_snapshot
        before_ns = order.cancelled_ns if chooses and is_live else order.arrives_ns
        now_ns = self._log.now_ns
        if until_ns := self._lags.trails_until_ns(index, side, now_ns, order.arrives_ns, before_ns):
            order.retry_ns = min(order.retry_ns, until_ns)
        return bool(until_ns)

    def _await_late(self, order: Order, quotes: list[tuple[int, float]]) -> None:
        order.snapshots_from_ns = self._log.now_ns + 1
        order.trailing, order.awaited = order.is_live(self._book), [index for index, _ in quotes]
        order.obstacle = f"{self._book.instruments[order.awaited[0]].symbol} trailed the market"
        self._log.assume("late feeds", _LATE_FEEDS)

    def follows_late_fill(self, order: Order) -> bool:
        """Return whether a close must first learn what an earlier order dealt, and if so wait."""
        for other in self._orders.of_trade(order.trade) if order.closing else ():
            if other is order:
                break
            if other.trailing and other.legs:
                order.awaited, order.retry_ns = other.awaited, other.retry_ns
                order.legs = order.legs or dict(other.legs)  # So that it is not taken for done.
                return True
        return False

    def _can_convert(self, pricers: list[Pricer], state: MarketState) -> bool:
        """Return whether an order's currencies can be converted yet. Raise if they never can."""
        valuer, own = self._valuer, self._settings.currency
        for pricer in pricers:
            for currency in pair_currencies(pricer.pair) if pricer.pair else (pricer.currency,):
                if not math.isnan(valuer.exchange_rate(state, currency)):
                    continue
                quoted = {fx.pair for fx in valuer.book.ids if isinstance(fx, FxSpot | FxFuture)}
                for code in sorted({currency, own} - {VEHICLE_CURRENCY}):
                    if quoted.isdisjoint(pairs := conversion_pairs(code)):
                        pair = pairs[0] if pairs else VEHICLE_CURRENCY + code
                        instead = "" if pricer.pair else f", or use --currency {currency}"
                        raise DataError(
                            f"{pricer.symbol} pays {currency}, and there is no {pair} to "
                            f"convert it. Ingest that{instead}."
                        )
                return False
        return True

    def drop(self, order: Order, kind: str, why: str) -> None:
        order.legs = {}
        self._log.event(kind, f"{order.subject} was dropped: {why}.", self._ledger.strategy)
