"""One strategy's positions, cash and P&L."""

import math
from collections.abc import Iterable, Iterator
from datetime import date
from operator import attrgetter

from rates.conventions import Currency, currencies
from rates.dates.value_dates import Period
from rates.instruments.fx import pair_currencies
from rates.pricing.risk import Risk
from scanner.books.attribution import PARTS, Move
from scanner.books.fills_risk import FillsRisk
from scanner.books.holdings import Holding, Position, Trade
from scanner.books.interest import Balance, ProvisionalInterest
from scanner.valuation.errors import Errors
from scanner.valuation.market_state import MarketState
from scanner.valuation.marks import Mark, mark
from scanner.valuation.pricers.base import Evidence, Pricer
from scanner.valuation.valuer import Valuer
from strategies.observations import Fill
from strategies.products import Product

_DUST = 1e-9  # Of the quantity traded: what floating point leaves of a closed position.
_is_settled, _last_payment = attrgetter("pricer.is_settled"), attrgetter("pricer.last_payment")


class Ledger:
    """Keeps one strategy's positions, cash and P&L.

    P&L is cash plus the value of positions, both starting from nothing. `parts` is the attribution,
    which is worked out independently of the P&L. `changes` rises whenever any figure may have
    changed.
    """

    def __init__(self, strategy: str, valuer: Valuer) -> None:
        self.strategy, self._valuer, self._log = strategy, valuer, valuer.log
        self.cash = dict.fromkeys(currencies(), 0.0)
        self.delivered: dict[str, float] = {}  # Of each pair's base currency, by FX deals.
        self.trades: dict[str, Trade] = {}
        self.holdings: dict[Holding, None] = {}  # An ordered set.
        self._by_pricer: dict[Pricer, list[Holding]] = {}
        self.parts = dict.fromkeys(PARTS, 0.0)
        self.recorded = dict.fromkeys(Evidence, 0.0)  # What the trades in the log realised.
        self.fill_count = self.changes = 0
        self._state: MarketState | None = None
        self._rates: dict[Currency, float] = {}  # Into the run's currency, as of `_state`.
        self._interest_day, self._currency = date.max, valuer.settings.currency
        self.fills_risk = FillsRisk()
        self._provisional = ProvisionalInterest(valuer)

    def positions(self, trade: str | None = None) -> Iterator[tuple[Product, Position]]:
        if trade is None:
            return (entry for each in self.trades.values() for entry in each.positions.items())
        return iter(self.trades[trade].positions.items() if trade in self.trades else ())

    def held(self, trade: str | None = None) -> Iterable[Holding | Position]:
        """Return one trade's positions, or else the holdings into which all are netted."""
        if trade is None:
            return self.holdings
        return self.trades[trade].positions.values() if trade in self.trades else ()

    def quantities(self, trade: str | None = None) -> dict[Product, float]:
        if trade is not None:
            return {product: each.quantity for product, each in self.positions(trade)}
        return {product: quantity for product, _, quantity in self._net()}

    def _net(self) -> list[tuple[Product, Pricer, float]]:
        """Return each product that is held on balance, with its pricer and quantity."""
        net: dict[Pricer, tuple[Product, Pricer, float]] = {}
        for each in self.holdings:
            so_far = net[each.pricer][2] if each.pricer in net else 0.0
            net[each.pricer] = each.product, each.pricer, so_far + each.quantity
        return [each for each in net.values() if each[2]]

    @property
    def has_settled_products(self) -> bool:
        """Return whether any holding ends in a fill that no one orders, as a future does."""
        return any(map(_is_settled, self.holdings))

    def converted(self, amount: float, currency: Currency) -> float:
        if not amount:
            return 0.0
        if currency is self._currency:
            return amount
        if currency not in self._rates:
            assert self._state
            self._rates[currency] = self._valuer.exchange_rate(self._state, currency)
        return amount * self._rates[currency]

    @property
    def pnl(self) -> float:
        equity = self._equity().items()
        return sum([self.converted(amount, each) for each, amount in equity if amount], 0.0)

    @property
    def model_risk(self) -> float:
        """Return a bound on what errors in our own mids have added to the P&L."""
        marks = Errors()
        for _, pricer, quantity in self._net():
            assert self._state
            if errors := pricer.mark_errors(self._state):
                marks.add(errors, self._per_point(pricer, quantity))
        return self.fills_risk.bound + marks.bound

    def note_errors(self, pricer: Pricer, quantity: float, errors: Errors) -> None:
        """Count the errors in the mid at which something was just dealt."""
        if errors:
            assert self._state
            self.fills_risk.add(self._state.time_ns, errors, self._per_point(pricer, quantity))

    def _per_point(self, pricer: Pricer, quantity: float) -> float:
        assert self._state
        return self.converted(quantity * pricer.valuation(self._state).point_value, pricer.currency)

    def attribution(self, pnl: float | None = None) -> dict[str, float]:
        """Return the P&L by cause, with the residual. Pass `pnl` to save working it out again."""
        pnl = self.pnl if pnl is None else pnl
        return self.parts | {"residual": pnl - sum(self.parts.values())}

    def pnl_by_evidence(self) -> dict[Evidence, float]:
        """Return the P&L split by evidence. Call it once every trade is recorded.

        Interest and exchange gains on the trades' cash are shared pro rata.
        """
        rest, gross = self.pnl - sum(self.recorded.values()), sum(map(abs, self.recorded.values()))
        return {
            evidence: amount + rest * abs(amount) / (gross or 1.0)
            for evidence, amount in self.recorded.items()
        }

    def risk(self, trade: str | None = None, *, convert: bool = True) -> Risk:
        value = delta = gamma = 0.0
        for each in self.held(trade):
            scale = self.converted(1.0, each.pricer.currency) if convert else 1.0
            risk = each.mark.risk(each.quantity, each.cost)
            value += scale * risk.value
            delta += scale * risk.delta
            gamma += scale * risk.gamma
        return Risk(value, delta, gamma)

    @property
    def dv01(self) -> float:
        """Return the gain, in the run's currency, from a fall of 1 bp in every quoted rate."""
        total = 0.0
        for each in self.holdings:
            assert self._state
            dv01 = each.mark.quoted_dv01(each.pricer, each.quantity, each.cost, self._state)
            total += self.converted(dv01, each.pricer.currency)
        return total

    @property
    def margin(self) -> float:
        """Return the initial margin in the run's currency, with no netting between contracts."""
        settings, total = self._valuer.settings, 0.0
        for _, pricer, quantity in self._net() if self.has_settled_products else ():
            assert self._state
            margin = pricer.initial_margin(quantity, self._state, settings)
            total += self.converted(margin, pricer.currency)
        return total

    def revalue(self) -> MarketState:
        """Bring everything up to now: interest, payments, marks and their attribution."""
        before, after = self._state, self._valuer.state()
        if after is before:
            return after
        self.changes += 1
        self.accrue_interest(after.day)
        for balance, share in self._provisional.corrections():
            self._pay_interest(balance, share)
        foreign = [
            (currency, amount, self.converted(amount, currency))
            for currency, amount in self._equity().items()
            if amount and currency is not self._currency
        ]
        for pair, amount in self.delivered.items() if before else ():
            change = _today_over_spot(after, pair) - _today_over_spot(before or after, pair)
            self.parts["funding"] += self.converted(amount * change, pair_currencies(pair)[0])
        if before and self.holdings:
            move = Move(before, after)
            paid = self._make_payments(before.day, after) if after.day > before.day else {}
            for holding in self.holdings:
                self._move(holding, move, paid.get(holding, 0.0), after)
        self._state, self._rates, self._interest_day = after, {}, after.day
        for currency, amount, old in foreign:
            self.parts["fx"] += self.converted(amount, currency) - old
        if after.day >= min(map(_last_payment, self.holdings), default=date.max):
            for label, trade in list(self.trades.items()):
                for product, position in list(trade.positions.items()):
                    if after.day >= position.pricer.last_payment:
                        self._remove(label, product, "matured")
        return after

    def accrue_interest(self, today: date) -> None:
        """Add interest on the cash that the last trade date ended with, at the rate known then."""
        if self._state is None or today <= self._interest_day:
            return
        nights, self._interest_day = Period(self._interest_day, today), today
        spread = self._valuer.settings.funding_spread_bp / 1e4
        for currency, cash in self.cash.items():
            if cash:
                rate = self._valuer.overnight_rate(self._state, currency)
                by_trade = [(trade, trade.cash[currency]) for trade in self.trades.values()]
                balance = Balance(currency, cash, by_trade)
                self._provisional.add(balance, nights, rate)
                earned = (rate + (spread if cash < 0 else 0.0)) * nights.accrual(currency)
                self._pay_interest(balance, earned)

    def _pay_interest(self, balance: Balance, share: float) -> None:
        currency = balance.currency
        self.changes += 1
        self.cash[currency] += balance.cash * share
        self.parts["funding"] += self.converted(balance.cash * share, currency)
        for trade, cash in balance.by_trade:
            trade.realised += self.converted(cash * share, currency)
            trade.cash[currency] += cash * share

    def settle_margin(self, exchange: str, today: date) -> None:
        """Turn the futures' gains since the last settlement into cash."""
        self.accrue_interest(today)
        for trade in self.trades.values() if self.has_settled_products else ():
            for position in trade.positions.values():
                if (pricer := position.holding.pricer).margined_on != exchange:
                    continue
                settled = position.quantity * pricer.margin_price()
                if not math.isnan(settled):
                    margin = position.holding.mark.valuation.point_value * (settled - position.cost)
                    self._pay(trade, pricer.currency, margin)
                    trade.realised += position.take_gain()
                    position.resize(position.quantity, settled)

    def book(
        self,
        fill: Fill,
        pricer: Pricer,
        evidence: Evidence,
        expected: float | None = None,
        spread_paid: float = 0.0,
        is_bust: bool = False,
    ) -> None:
        """Enter a fill in the positions and cash. Call `revalue` first.

        The fill's cost is the fee plus `spread_paid`, which is part of the price. Any further
        distance between the price and the mark is basis. A bust gives back the cost of the fill
        that it reverses.
        """
        state, currency = self._state, pricer.currency
        assert state
        if (trade := self.trades.get(fill.trade)) is None:
            trade = self.trades[fill.trade] = Trade(fill.time_ns)
        trade.evidence = max(trade.evidence, evidence)
        if expected is not None:
            trade.expected = (trade.expected or 0.0) + expected
        if (position := trade.positions.get(fill.product)) is None:
            # A future with no quote, as after a conversion, is marked where it was dealt.
            unquoted = fill.price - pricer.valuation(state).price if pricer.lot == 1 else 0.0
            holding = self._join(fill.product, pricer, mark(pricer, state, unquoted))
            position = trade.positions[fill.product] = Position(holding)
        valuation, dealt = position.mark.valuation, fill.quantity * fill.price
        trade.realised += position.take_gain()
        owed = position.cost if pricer.paid_upfront else position.cost + dealt
        position.resize(position.quantity + fill.quantity, owed)
        if pricer.paid_upfront:
            self._pay(trade, currency, -valuation.point_value * dealt)
        self._pay(trade, currency, -fill.fee)

        given_away = self.converted(-valuation.of(fill.quantity, dealt), currency)
        fee = self.converted(fill.fee, currency)
        crossed = abs(fill.quantity * valuation.point_value) * spread_paid
        cost = self.converted(crossed, currency) + fee
        cost = min(cost, 0.0) if is_bust else max(cost, 0.0)
        self.parts["costs"] -= cost
        self.parts["basis"] -= given_away + fee - cost
        trade.realised -= given_away + fee
        self._record(fill, pricer, cost)
        if abs(position.quantity) <= _DUST * abs(fill.quantity):
            # What two offsetting deals still owe is paid off at its present value.
            self._pay(trade, currency, position.value)
            self._remove(fill.trade, fill.product, fill.reason)

    def take_over(self, fill: Fill, pricer: Pricer, evidence: Evidence) -> None:
        """Enter an earlier deal at today's value, so that its past gain is not the run's."""
        assert self._state
        trade = self.trades.setdefault(fill.trade, Trade(fill.time_ns))
        gain = mark(pricer, self._state).valuation.of(fill.quantity, fill.quantity * fill.price)
        self._pay(trade, pricer.currency, -gain)
        self.parts["basis"] -= self.converted(gain, pricer.currency)
        trade.realised -= self.converted(gain, pricer.currency)
        self.book(fill, pricer, evidence)

    def record_trade(self, label: str, reason: str, exit_cost: float | None = None) -> None:
        """Write a trade's row to the log. Give `exit_cost` only for a trade that is still open."""
        trade = self.trades[label]
        trade.realised += sum(position.take_gain() for position in trade.positions.values())
        self.recorded[trade.evidence] += trade.realised
        row = {"strategy": self.strategy, "trade": label, "opened_ns": trade.opened_ns}
        self._log.add(
            "trades",
            row
            | {
                "closed_ns": self._log.now_ns if exit_cost is None else None,
                "expected": trade.expected,
                "realised": trade.realised,
                "exit_cost": exit_cost or 0.0,
                "reason": reason,
            },
        )

    def _pay(self, trade: Trade, currency: Currency, amount: float) -> None:
        self.changes += 1
        self.cash[currency] += amount
        trade.cash[currency] += amount

    def _equity(self) -> dict[Currency, float]:
        equity = dict(self.cash)
        for holding in self.holdings:
            equity[holding.pricer.currency] += holding.value
        # Cash is converted at spot, which on an FX deal's principal would be two days' free carry.
        for pair, amount in self.delivered.items():
            assert self._state
            equity[pair_currencies(pair)[0]] += amount * (_today_over_spot(self._state, pair) - 1)
        return equity

    def _make_payments(self, since: date, state: MarketState) -> dict[Holding, float]:
        """Make the payments that are due, and return each holding's total in its currency."""
        paid: dict[Holding, float] = {}
        days = since, state.day, self._valuer.fixings
        for trade in self.trades.values():
            for position in trade.positions.values():
                pricer = (holding := position.holding).pricer
                for currency, amount in pricer.payments(position.quantity, position.cost, *days):
                    self._pay(trade, currency, amount)
                    if currency is not pricer.currency:
                        pair = pricer.pair
                        if total := self.delivered.pop(pair, 0.0) + amount:
                            self.delivered[pair] = total
                        amount *= state.fx.spot(pair) * _today_over_spot(state, pair)
                    paid[holding] = paid.get(holding, 0.0) + amount
                    trade.realised += self.converted(amount, pricer.currency)
        return paid

    def _move(self, holding: Holding, move: Move, paid: float, state: MarketState) -> None:
        pricer, old, totals = holding.pricer, holding.mark, self.parts
        holding.mark = new = mark(pricer, state, old.anchor)
        parts = move.explain(pricer, old, new, holding.quantity, holding.cost, paid)
        rate = self.converted(1.0, pricer.currency)
        for name, amount in parts.items():
            totals[name] += amount and rate * amount
        (old_price, old_point_value), (price, point_value) = old.valuation, new.valuation
        holding.per_unit += rate * (point_value * price - old_point_value * old_price)
        holding.per_cost += rate * (point_value - old_point_value)

    def _join(self, product: Product, pricer: Pricer, found: Mark) -> Holding:
        """Return the holding for a new position that has this mark."""
        own = self._by_pricer.setdefault(pricer, [])
        if not (holding := next((each for each in own if each.mark is found), None)):
            own.append(holding := Holding(product, pricer, found))
            self.holdings[holding] = None
        holding.positions += 1
        return holding

    def _remove(self, label: str, product: Product, reason: str) -> None:
        trade = self.trades[label]
        holding = (position := trade.positions.pop(product)).holding
        trade.realised += position.take_gain()
        position.resize(0.0, 0.0)
        holding.positions -= 1
        if not holding.positions:
            del self.holdings[holding]
            self._by_pricer[holding.pricer].remove(holding)
            if not self._by_pricer[holding.pricer]:
                del self._by_pricer[holding.pricer]
        if not trade.positions:
            self.record_trade(label, reason)
            del self.trades[label]

    def _record(self, fill: Fill, pricer: Pricer, cost: float) -> None:
        self.fill_count += 1
        notional_currency = pair_currencies(pricer.pair)[0] if pricer.pair else pricer.currency
        self._log.add(
            "fills",
            {
                "time_ns": fill.time_ns,
                "strategy": self.strategy,
                "symbol": pricer.symbol,
                "quantity": float(fill.quantity),
                "price": fill.price,
                "fee": fill.fee,
                "currency": pricer.currency.value,
                "trade": fill.trade,
                "reason": fill.reason,
                "cost": cost,
                "notional": self.converted(pricer.notional(fill.quantity), notional_currency),
            },
        )


def _today_over_spot(state: MarketState, pair: str) -> float:
    """Return the rate for cash today over spot, which is for a later date."""
    return state.fx.over_spot(pair, state.day)
