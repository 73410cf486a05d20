"""Strategies that rest orders, drawn from a seed, and the markets in which they are tried."""

from dataclasses import dataclass, replace
from random import Random

from rates.conventions.trading import MATCHING_RULES
from rates.instruments.order_book import Trades
from strategies import Strategy
from tests.replays import NO_FEES
from tests.scanner.unearned.flow_markets import (
    FAR,
    NEAR,
    SPREAD,
    TICKS,
    InformedMarket,
    MixedMarket,
)

RULES = ("exchange", "through", *MATCHING_RULES)
_CHOICES = {
    "sides": ((1, -1), (1, -1), (1,), (-1,)),
    "behind_ticks": (0, 0, 0, 1, 2, -1, -3),
    "lots": (5, 50, 50, 1000),
    "slices": (1, 1, 3),
    "when_moved": ("amend", "amend", "resize", "cancel", "stay"),
    "when_traded": ("cancel", "amend", "close", "stay"),
    "edge_bp": (-0.5, 0.0, 0.2),
}
_PACKAGE = {SPREAD: 1, NEAR: -1, FAR: 1}


@dataclass(frozen=True)
class Habits:
    """How one strategy rests its orders.

    Attributes:
        works: Whether it works the spread against its legs, with `symbol` resting, for `edge_bp`.
        behind_ticks: How far its limits are behind the best price. Below 0 they better or cross it.
        slices: How many orders it has on each side.
        when_moved: What it does with an order that is no longer where it wants it.
        when_traded: What it does on the side on which it sees a trade.
    """

    symbol: str
    works: bool
    sides: tuple[int, ...]
    behind_ticks: int
    lots: int
    slices: int
    when_moved: str
    when_traded: str
    edge_bp: float


class RandomQuoter(Strategy):
    def on_start(self):
        self.limits = {}
        self.context.watch_quotes(self.plan.symbol, f"{self.plan.symbol}.TRADE")

    def on_quote(self, quote):
        for side in self.plan.sides:
            price, trade = quote.bid if side > 0 else quote.ask, str(side)
            limit = price - side * self.plan.behind_ticks * TICKS[self.plan.symbol]
            if isinstance(quote.instrument, Trades):
                if limit == limit:
                    away = limit - side * 3 * TICKS[self.plan.symbol]
                    self._react(self.plan.when_traded, trade, away)
            elif not self.context.is_working(trade):
                self._send(side, trade, limit)
            elif limit != self.limits[trade]:
                self._react(self.plan.when_moved, trade, limit)

    def _send(self, side, trade, limit):
        context, plan = self.context, self.plan
        self.limits[trade] = limit
        for _ in range(plan.slices):
            if not plan.works:
                legs = {plan.symbol: side * plan.lots}
                context.order(legs, trade=trade, limits={plan.symbol: limit})
            elif signal := context.signal("strip", SPREAD):
                lots = side * plan.lots * _PACKAGE[plan.symbol]
                legs = {symbol: ratio * lots for symbol, ratio in _PACKAGE.items()}
                context.work(signal, legs, edge_bp=plan.edge_bp, rest=plan.symbol, trade=trade)

    def _react(self, habit, trade, limit):
        if habit == "amend":
            self.context.amend(trade, limit=limit)
            self.limits[trade] = limit
        elif habit == "resize":
            self.context.amend(trade, size=self.plan.lots // 2)
        elif habit == "cancel":
            self.context.cancel(trade)
        elif habit == "close":
            self.context.close(trade)


def quoter(name, habits):
    return type(name, (RandomQuoter,), {"plan": habits})


@dataclass(frozen=True)
class FlowWorld:
    """Every third strategy makes a market at the best prices, and withdraws when it sees a trade.

    Of the others, half work a package where there is one. No fee hides a small gain.
    """

    kind: str
    market: InformedMarket
    matching: str = "exchange"

    @property
    def name(self):
        return f"{self.kind}_{self.matching}"

    @property
    def settings(self):
        return NO_FEES | {"matching": self.matching}

    def strategy(self, number):
        random, symbols = Random(f"{self.kind} {number}"), self.market.symbols
        drawn = {name: random.choice(choices) for name, choices in _CHOICES.items()}
        plan = Habits(random.choice(symbols), number % 3 == 1 and SPREAD in symbols, **drawn)
        if number % 3 == 0:
            plan = replace(plan, sides=(1, -1), behind_ticks=0, slices=1, when_moved="amend")
            plan = replace(plan, when_traded=("cancel", "amend")[number % 2])
        return quoter(f"Drawn{number}", plan)


INFORMED = FlowWorld("informed", InformedMarket(steps=10))
MIXED = FlowWorld("mixed", MixedMarket(steps=14))
QUICK = (INFORMED, MIXED)
SLOW = tuple(replace(world, matching=rule) for world in QUICK for rule in RULES[1:])
