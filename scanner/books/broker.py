"""One strategy's orders, filled against the book as it is when they arrive."""

import math

from rates.dates.durations import duration_ns
from rates.instruments import Combination
from rates.instruments.order_book import Listed
from scanner.books.early_fills import EarlyFills
from scanner.books.execution import Offer, Venue, dealable, spread_paid
from scanner.books.ledger import Ledger
from scanner.books.liquidity import Package
from scanner.books.order_checks import Markets, OrderChecks
from scanner.books.orders import Amendment, Order, chooses_among_closes
from scanner.books.packages import as_packages
from scanner.books.resting import RestingOrders
from scanner.books.suspect_prices import SuspectPrices
from scanner.books.working_orders import WorkingOrders
from scanner.kernel.layout import DAILY_MAJORITY, NEVER_NS
from scanner.market.costs import log_assumed_spread
from scanner.valuation.dealing import DealQuote, deal_quote, refusal
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import Evidence
from scanner.valuation.pricers.combinations import CombinationPricer, Orderable
from scanner.valuation.valuer import Valuer
from storage.assumptions import AssumptionKind
from strategies.observations import Fill
from strategies.products import Product

_DONE = 1e-9  # Of a leg's size.
_CHOOSING = (
    "bars and closes are not simultaneous, so a limit on a package or on a price made of several "
    "would pick the days on which they disagree. Leave out the limits"
)
_NO_QUEUE = "only a listed contract with a live bid and ask has a queue to rest in"
_NO_RATE = "there was no exchange rate yet for its currency"
_DEFAULT_SIZES = (
    "A quote with no size is good for {0.default_contracts:,g} contracts, a DV01 of "
    "{0.default_dv01:,g} or {0.default_millions:,g} million. Each further such amount costs a "
    "spread more."
)


class Broker:
    def __init__(self, ledger: Ledger, valuer: Valuer, venue: Venue) -> None:
        self._ledger, self._valuer, self._venue = ledger, valuer, venue
        self._book, self._log, self._settings = valuer.book, valuer.log, valuer.settings
        self.orders = WorkingOrders(venue.order_table)
        self._timeout_ns = duration_ns(self._settings.order_timeout)
        self.changed = False  # Whether there is an order that the engine has yet to schedule.
        self.liquidity = venue.liquidity(ledger.strategy, valuer)
        self.resting = RestingOrders(ledger, valuer, venue)
        self._checks = OrderChecks(ledger, valuer, venue.lags, self.orders)
        self._dealt_on_past: set[int] = set()  # Instruments dealt at a quote older than the order.
        self._suspects = SuspectPrices(ledger, valuer, venue.order_table)
        self.early_fills = EarlyFills(ledger, valuer, venue.lags)

    def submit(self, order: Order, timeout_ns: int | None = None) -> None:
        order.snapshots_from_ns = order.arrives_ns = self._arrival_ns(order)
        order.expires_ns = order.arrives_ns + (timeout_ns or self._timeout_ns)
        self.orders.add(order)
        self.changed = True

    def cancel(self, trade: str | None = None, *, hedges: bool = False) -> None:
        """Send a cancel for a trade's orders, or for all. Their hedges stand, unless `hedges`."""
        for order in self.orders if trade is None else self.orders.of_trade(trade):
            if hedges or order.hedges_at is None:
                order.cancelled_ns = min(order.cancelled_ns, self._arrival_ns(order))
                if hedges and order.worked:
                    order.worked.hedge = {}
                self.orders.refile(order)
                self.changed = True

    def amend(self, order: Order, limit: float | None, size: float | None) -> None:
        arrives_ns = max([self._arrival_ns(order), *(a.arrives_ns for a in order.amendments)])
        order.amendments.append(Amendment(arrives_ns, limit, size))
        self.orders.refile(order)
        self.changed = True

    def bust(self, index: int, printed_ns: int) -> list[Fill]:
        """Reverse the fills on a price that has proved bad, and return the reversals."""
        reversals, again = self._suspects.bust(index, printed_ns)
        for order in reversed(again):
            self.orders.add(order, first=True)
        return reversals

    def has_work(self, now_ns: int, ticked: bool) -> bool:
        """Return whether an instant, with or without a tick, may affect an order."""
        orders = self.orders
        is_due = orders.due_ns <= now_ns or self.resting.due_ns <= now_ns
        return is_due or bool(orders.always or (ticked and orders))

    def work(self) -> tuple[list[Fill], list[str]]:
        """Fill what can be filled now. Return the fills, and the trade of each ended order."""
        now_ns, fills, done = self._log.now_ns, [], []
        for order in self.orders.concerned(now_ns):
            if not self._suspects.holds(order):
                fills += self._work_order(order)
                done += [order.trade] * self._end_if_due(order)
            (self.orders.refile if order.legs else self.orders.remove)(order)
        if self.resting.due_ns <= now_ns:
            self._ledger.revalue()
            self.resting.read_markouts()
        return fills, done

    def finish(self) -> None:
        """Record the orders that are still resting, and the fills that are still being followed."""
        for order in self.orders:
            self.resting.end(order)
        self.resting.read_markouts(at_end=True)

    def dealt_on_past_daily_quotes(self) -> bool:
        """Return whether an order filled on a past quote that proved to be daily, and say so.

        A quote counts as daily only after four daily prices in a row, and orders may fill before
        then.
        """
        book, name = self._book, self._ledger.strategy
        daily = [
            book.instruments[index].symbol
            for index in self._dealt_on_past
            if book.quotes["lone_majority"][index] >= DAILY_MAJORITY
        ]
        if daily:
            self._log.assume(
                f"early fills of {name}",
                f"WHAT-IF fills: {name} dealt on a past quote of {min(daily)}, which is mostly "
                "quoted once a day. Set snapshots=all to fill at the next price.",
                AssumptionKind.WHAT_IF,
            )
        return bool(daily)

    def _end_if_due(self, order: Order) -> bool:
        """End an order that is filled, cancelled or expired. Return whether to tell its owner."""
        now_ns, is_over = self._log.now_ns, not order.legs
        if not is_over and now_ns >= order.cancelled_ns and not order.trailing:
            order.cancel_came = True
            order.legs = order.legs if order.is_part_priced(self._book, now_ns) else {}
        if order.legs and now_ns >= order.expires_ns:
            is_over, why = True, f", because {order.obstacle}" if order.obstacle else ""
            if order.worked:  # Most are never filled, which is no news.
                order.legs = {}
            else:
                self._checks.drop(order, "expired", f"it did not fill within order_timeout{why}")
        if order.legs:
            return False
        self.resting.end(order)
        return is_over or bool(order.worked)

    def _arrival_ns(self, order: Order) -> int:
        """Return when a message sent now about an order reaches the exchange, after the order."""
        now_ns = self._log.now_ns
        # Even with no latency, it comes after the instant that prompted it.
        arrives_ns = now_ns + max(self._venue.latency_ns(now_ns), 1)
        # On a feed that trails, what it seems to dodge has happened.
        if order.limits and order.is_live(self._book):
            arrives_ns += max(map(self._venue.lags.delay_ns, order.quotes[:1]), default=0)
        return max(arrives_ns, order.arrives_ns)

    def _work_order(self, order: Order) -> list[Fill]:
        """Take an order through this instant: its trades, the book, and then its amendments."""
        now_ns, fills = self._log.now_ns, []
        if order.cancel_came and not order.is_part_priced(self._book, now_ns):
            return []
        is_due = not order.resting or order.retry_ns <= now_ns
        is_due = is_due or any(self._book.records[each].time_ns == now_ns for each in order.awaited)
        if now_ns >= order.closes_ns:
            self.resting.withdraw(order)
            is_due = True
        if order.slot is not None:
            matched = self.resting.matched(order)
            is_due = is_due or matched.crossed
            if matched.quantity:
                (contract,) = order.legs
                at_limit = {contract: DealQuote(matched.price, 0.0, [], Evidence.QUOTED)}
                order.limits, limits = {}, order.limits
                fills += self._fill(order, {contract: matched.quantity}, at_limit, {contract: 0.0})
                order.limits = limits
        if (order.legs or order.closing) and is_due:
            fills += self._attempt_now(order)
        order.resting = True
        while order.legs and order.amendments and not order.trailing:
            if order.amendments[0].arrives_ns > now_ns:
                break
            if self._loses_place(order, order.amendments.pop(0)):
                order.resting, order.snapshots_from_ns = False, now_ns
                fills += self._attempt_now(order)
                order.resting = True
        return fills

    def _attempt_now(self, order: Order) -> list[Fill]:
        order.retry_ns, order.trailing = NEVER_NS, False
        fills = self._attempt(order)
        if not order.legs or order.trailing:
            return fills
        if order.worked and order.slot is None:
            # Its price is of this moment, so it does not wait.
            self._checks.drop(order, "rejected", order.obstacle or _NO_QUEUE)
        elif order.immediate and order.is_live(self._book):
            self._checks.drop(order, "blocked", order.obstacle or _NO_RATE)
        return fills

    def _loses_place(self, order: Order, amendment: Amendment) -> bool:
        """Amend an order, and return whether the order goes to the back of its queue.

        Only a cut in size keeps the order's place.
        """
        ((item, quantity),) = order.legs.items()
        size, limit = amendment.size or abs(quantity), order.limits[item]
        order.legs[item] = math.copysign(size, quantity)
        if size > abs(quantity) and (breach := self._checks.breach(order)):
            order.legs[item] = quantity
            message = f"{order.subject} was not amended: {breach}."
            self._log.event("limit", message, self._ledger.strategy)
            return False
        order.limits[item] = limit if amendment.limit is None else amendment.limit
        if order.rested:
            order.rested["amendments"] += 1
            order.rested["quantity"] += order.legs[item] - quantity
        if order.limits[item] == limit and size <= abs(quantity):
            self.resting.resize(order)
            return False
        self.resting.withdraw(order)
        return True

    def _attempt(self, order: Order) -> list[Fill]:
        if self._checks.follows_late_fill(order) or self._checks.is_still_late(order):
            return []
        state = self._valuer.state()
        if not (markets := self._checks.markets(order, state)):
            return []
        if order.limits and chooses_among_closes(
            order, {leg: each.sources for leg, each in markets.items()}, self._book
        ):
            self._checks.drop(order, "rejected", _CHOOSING)
            return []
        if order.worked and order.slot is None and not self._can_queue(order, state):
            return []
        if self._checks.has_unsound_quote(order, markets):
            return []
        if late := self._checks.late_legs(order, markets):
            if not (legs := self._prompt_part(order, markets, late)):
                return []
        else:
            legs = self._sizes(order, markets)
        order.snapshots_from_ns = self._log.now_ns + 1
        markets = as_packages(
            legs,
            markets,
            lambda leg: self._valuer.pricer(leg).valuation(state).point_value,
            self._book,
            self._settings,
            self._log.now_ns,
        )
        package = _package(legs, markets)
        slipped = self.liquidity.slippage(package)
        fills = self._fill(order, legs, markets, slipped) if legs else []
        if fills:
            self.liquidity.take(package)
            self._note_timing(order)
        # Giving up the rest of a package that filled unevenly would leave it unhedged.
        order.immediate &= not (fills and self._settings.partial_fills == "legs")
        if late:
            order.limits = {}
            return fills
        if order.immediate:
            order.legs = {}
        elif order.slot is not None:
            order.awaited = []  # The kernel watches its contract.
        elif self._can_queue(order, state):
            self.resting.enter(order)
        return fills

    def _prompt_part(
        self, order: Order, markets: Markets, late: set[Orderable]
    ) -> dict[Orderable, float]:
        """Return the legs to fill now, and commit the late legs to their feeds' later prices.

        No leg fills now if the later prices decide whether, or how much of, the package fills.
        """
        if not order.trailing or late == order.legs.keys() or late & order.limits.keys():
            return {}
        legs, first = self._sizes(order, markets), next(iter(order.legs))
        if legs.keys() != order.legs.keys() or not (order.immediate or legs == order.legs):
            if order.immediate and not legs:
                order.legs = {}
            return {}
        if order.expected is not None:
            order.expected *= legs[first] / order.legs[first]
        order.legs, order.immediate, order.walks = legs, False, True
        return {leg: quantity for leg, quantity in legs.items() if leg not in late}

    def _can_queue(self, order: Order, state: MarketState) -> bool:
        """Return whether an order is a limit on one listed contract that has a live book."""
        if len(order.legs) != 1 or not order.legs.keys() <= order.limits.keys():
            return False
        (contract,) = order.legs
        is_quoted = isinstance(contract, Listed) and self._valuer.pricer(contract).own_quote(state)
        return bool(is_quoted) and not self._book.quotes["is_snapshot"][order.quotes[0]]

    def _sizes(self, order: Order, markets: Markets) -> dict[Orderable, float]:
        """Return the signed quantity of each leg that fills now."""
        room = dict.fromkeys(order.legs, math.inf)  # How far its limit lies beyond the best price.
        for product in order.legs.keys() & order.limits:
            side, market = math.copysign(1.0, order.legs[product]), markets[product]
            room[product] = round(
                side * (order.limits[product] - market.mid) - market.half_spread, 11
            )
        available = self.liquidity.available(_package(order.legs, markets), room, order.walks)
        offers = [Offer(abs(quantity), available[leg]) for leg, quantity in order.legs.items()]
        legs = {}
        for (product, quantity), offer, size in zip(
            order.legs.items(), offers, self._venue.sizes(offers), strict=True
        ):
            if room[product] >= 0 and offer.available < offer.wanted:
                order.obstacle = f"too little of {self._valuer.pricer(product).symbol} was shown"
            # A size model of the user's may ask for a leg that is outside its limit.
            if room[product] >= 0 and (size := dealable(product, size, offer.available)):
                legs[product] = math.copysign(size, quantity)
        return legs

    def _price(self, order: Order, product: Orderable, market: DealQuote, slippage: float) -> float:
        """Return the price at which a leg fills. A resting order gets its limit and no better."""
        side, limit = math.copysign(1.0, order.legs[product]), order.limits.get(product)
        price = round(market.mid + side * (market.half_spread + slippage), 12)
        if limit is not None and (
            side * (price - limit) > 0 or (order.resting and not market.assumed)
        ):
            price = limit
        return max(price, self._valuer.pricer(product).lowest_price)

    def _fill(
        self,
        order: Order,
        legs: dict[Orderable, float],
        markets: Markets,
        slipped: dict[Orderable, float],
    ) -> list[Fill]:
        ledger, valuer = self._ledger, self._valuer
        state = ledger.revalue()
        first, expected = next(iter(order.legs)), None
        if order.expected is not None:
            share = legs.get(first, 0.0) / order.legs[first]
            expected = ledger.converted(share * order.expected, valuer.pricer(first).currency)
            order.expected = order.expected * (1 - share) if share < 1 else None
        fills, spreads_paid = [], []
        # New positions first, so that a trade that rolls from one product to another stays open.
        held = ledger.quantities(order.trade) if len(legs) > 1 else {}
        for item, quantity in sorted(legs.items(), key=lambda leg: leg[0] in held):
            evidence, slippage = (market := markets[item]).evidence, slipped[item]
            if slippage and self.liquidity.is_assumed(market.sources):
                evidence = max(evidence, Evidence.ASSUMED_SPREADS)
            price = self._price(order, item, market, slippage)
            paid = spread_paid(item, quantity, price, market.mid) * (order.slot is None)
            for product, size, its_price in self._as_booked(item, quantity, price, state):
                fee, now_ns = self._venue.fee(product, size), self._log.now_ns
                fills.append(Fill(now_ns, order.trade, product, size, its_price, fee, order.reason))
                ledger.book(fills[-1], valuer.pricer(product), evidence, expected, paid)
                spreads_paid.append(paid)
                expected = None
            ledger.note_errors(valuer.pricer(item), quantity, market.errors)
            self.early_fills.note(item, quantity, market.sources, order.arrives_ns)
            self._name_assumptions(market)
            order.legs[item] -= quantity
            if abs(order.legs[item]) <= _DONE * abs(quantity):
                del order.legs[item]
            self._follow_fill(order, item, quantity, price, state)
        self._suspects.note(order, dict(legs), list(zip(fills, spreads_paid, strict=True)))
        return fills

    def _follow_fill(
        self, order: Order, item: Orderable, quantity: float, price: float, state: MarketState
    ) -> None:
        """Record the fill of a resting order or a hedge, and send any hedge that is now due."""
        if order.hedges_at and item in order.hedges_at:
            pricer = self._valuer.pricer(item)
            lost = quantity * (price - order.hedges_at[item]) * pricer.valuation(state).point_value
            order.legging_cost += self._ledger.converted(lost, pricer.currency)
        hedge = None
        if order.worked and (legs := order.worked.hedge_for(quantity)):
            hedge = Order(
                order.trade, legs, reason="hedge", hedges_at=self._best_prices(legs, state)
            )
            hedge.admitted = True  # With the order that it hedges.
            self.submit(hedge)
        if order.slot is not None and isinstance(item, Listed):
            self.resting.note_fill(order, item, quantity, price).hedge = hedge

    def _best_prices(
        self, legs: dict[Orderable, float], state: MarketState
    ) -> dict[Orderable, float]:
        prices = {}
        for leg, quantity in legs.items():
            if not refusal(
                pricer := self._valuer.pricer(leg), state, self._settings, self._log.now_ns
            ):
                mid, half_spread, *_ = deal_quote(pricer, state, self._settings)
                prices[leg] = mid + math.copysign(half_spread, quantity)
        return prices

    def _as_booked(
        self, item: Orderable, quantity: float, price: float, state: MarketState
    ) -> list[tuple[Product, float, float]]:
        """Return the product, quantity and price of each fill that a deal comes to."""
        if not isinstance(item, Combination):
            return [(item, quantity, price)]
        pricer = self._valuer.pricer(item)
        assert isinstance(pricer, CombinationPricer)
        prices = pricer.leg_prices(state, price)
        return [(leg, ratio * quantity, prices[leg]) for leg, ratio in item.ratios.items()]

    def _note_timing(self, order: Order) -> None:
        assumptions = self._log.assumptions
        for index in order.quotes:
            quote = self._book.records[index]
            if not quote.is_snapshot:
                if quote.time_ns < order.arrives_ns:
                    self._dealt_on_past.add(index)
            elif "next" not in assumptions:
                self._log.assume(
                    "next", "On bars, closes and daily quotes, orders fill at the next price."
                )
            if not ("sizes" in assumptions or quote.bid_size > 0 or quote.ask_size > 0):
                self._log.assume("sizes", _DEFAULT_SIZES.format(self._settings))

    def _name_assumptions(self, market: DealQuote) -> None:
        for instrument in market.assumed:
            log_assumed_spread(instrument, self._settings, self._log)
        if market.caveat and market.caveat not in self._log.assumptions:
            is_what_if = market.evidence is Evidence.WHAT_IF
            kind = AssumptionKind.WHAT_IF if is_what_if else AssumptionKind.NOTE
            self._log.assume(market.caveat, market.caveat, kind)


def _package(legs: dict[Orderable, float], markets: Markets) -> Package:
    return {product: (quantity, markets[product].sources) for product, quantity in legs.items()}
