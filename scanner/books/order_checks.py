"""Whether an order can be priced now, must wait for a quote, or is refused."""

import math

from rates.conventions import VEHICLE_CURRENCY, conversion_pairs
from rates.errors import DataError
from rates.instruments import FxFuture, FxSpot
from rates.instruments.fx import pair_currencies
from scanner.books.ledger import Ledger
from scanner.books.orders import Order
from scanner.kernel.layout import NEVER_NS
from scanner.market.book import Fixing
from scanner.signals.lags import Lags
from scanner.valuation.dealing import DealQuote, deal_quote, refusal
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.combinations import Orderable
from scanner.valuation.valuer import Valuer

Markets = dict[Orderable, DealQuote]


class OrderChecks:
    """Tests one strategy's orders against the quotes, and notes on each what holds it up."""

    def __init__(self, ledger: Ledger, valuer: Valuer, lags: Lags) -> None:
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
        pricers = {product: valuer.pricer(product) for product in order.legs}
        quotes, order.obstacle = [], ""
        for pricer in pricers.values():
            if why := refusal(pricer, state, self._settings, now_ns):
                order.obstacle = order.obstacle or f"{pricer.symbol} cannot be dealt: {why}"
            else:
                own = pricer.own_quote(state)
                quotes += [own] if own else pricer.inputs(state)
        ids = [state.listed[each] for each in quotes if not isinstance(each, Fixing)]
        order.quotes = order.awaited = ids
        # A close waits instead: to deal the other legs alone would leave this one unhedged.
        if order.obstacle and not order.closing:
            self.drop(order, "rejected", order.obstacle)
        if order.obstacle or not order.legs or not self._can_convert(order, state):
            return {}
        if self._cannot_fill_yet(order, state):
            return {}
        markets = {
            leg: deal_quote(pricer, state, self._settings) for leg, pricer in pricers.items()
        }
        sources = (source for market in markets.values() for source in market.sources)
        order.quotes = order.awaited = list(dict.fromkeys(source.id for source in sources))
        return markets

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
            if 0 < len(unsound) < len(faults) and not order.obstacle_told:
                order.obstacle_told, symbol = True, self._valuer.pricer(product).symbol
                named = ", ".join(faults[index] for index in unsound)
                message = f"{order.subject} is held up: {named}, and {symbol} is priced from it."
                self._log.event("blocked", message, self._ledger.strategy)
        return bool(order.obstacle)

    def has_trailing_quote(self, order: Order, markets: Markets) -> bool:
        return any(
            self.trails(order, source.id, math.copysign(1.0, source.weight * order.legs[product]))
            for product, market in markets.items()
            for source in market.sources
            if source.weight
        )

    def trails(self, order: Order, index: int, side: float) -> bool:
        """Return whether a quote lags on the side that the order needs, and if so make it wait."""
        now_ns, is_snapshot = self._log.now_ns, self._book.records[index].is_snapshot
        # On bars and prints only the moves that the order was sent on count, so it cannot choose.
        order.trailing, before_ns = None, order.arrives_ns if is_snapshot else NEVER_NS
        if until_ns := self._lags.trails_until_ns(index, side, now_ns, before_ns):
            order.snapshots_from_ns = now_ns + 1
            order.trailing, order.awaited, order.retry_ns = (index, side), [index], until_ns
            order.obstacle = f"{self._book.instruments[index].symbol} trailed the market"
        return bool(until_ns)

    def _can_convert(self, order: Order, state: MarketState) -> bool:
        """Return whether the order's currencies can be converted yet. If they never can, raise."""
        valuer, own = self._valuer, self._settings.currency
        for pricer in map(valuer.pricer, order.legs):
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
