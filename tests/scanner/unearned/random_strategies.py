"""Strategies drawn from a seed. They see the public context and a menu, and nothing else."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from rates.instruments import Combination, FxForward, FxFuture, FxSpot, RateFuture, parse_symbol
from rates.pricing.bonds import Bond
from rates.pricing.caps import Cap
from rates.pricing.swaptions import Swaption
from strategies import FxSwap, Strategy
from tests.scanner.unearned.random_deals import Drawing, Menu

# A choice that is listed twice is twice as likely.
CHOICES = {
    "lots": (10, 20, 50, 50, 100, 100, 400, 2000),
    "wake": ("quote", "quote", "price", "timer"),
    "reaction": (
        *("steady", "steady", "both sides"),
        *("follow", "fade", "follow other", "fade other", "revert"),
    ),
    "threshold": (0.1, 0.3, 0.6, 1.0, 1.5),
    "style": ("market", "market", "immediate", "limit", "ladder"),
    "hold_wakes": (1, 2, 4, math.inf),
    "cancels": (True, False),
    "entries": (2, 4),
}
_PRICED_LEGS = 2  # Signals and limits look no further into a package, to save time.


@dataclass(frozen=True)
class Plan:
    """One strategy's habits.

    Attributes:
        terms_seed: Draws the deal's tenors, dates and strikes.
        watched: The symbol that wakes it, and the other instrument that it may react to.
        side: Which way a steady strategy deals.
        threshold: The move that it reacts to and the edge that its limits ask, in menu moves.
        cancels: Whether it withdraws its unfilled orders when it next wakes.
        entries: How many times it orders at most.
    """

    deal: Callable
    terms_seed: int
    watched: str
    lots: int
    side: int
    wake: str
    reaction: str
    threshold: float
    style: str
    hold_wakes: float
    cancels: bool
    entries: int

    def __str__(self):
        habits = (f"{name}={value}" for name, value in list(vars(self).items())[1:])
        return f"{self.deal.__name__}({', '.join(habits)})"


def draw(name, seed, menu, choices):
    """`choices` must list the deals and sides, and may replace any of `CHOICES`."""
    random = Random(seed)
    choices = CHOICES | {"watched": menu.symbols} | choices
    drawn = {key: random.choice(choices[key]) for key in sorted(choices)}
    plan = Plan(terms_seed=random.getrandbits(16), **drawn)
    return type(name, (RandomStrategy,), {"plan": plan, "_menu": menu})


def _price_per_bp(item):
    """Roughly what a rise of a basis point, or a pip, does to the price."""
    match item:
        case Combination(is_spread=True):
            return 1.0
        case RateFuture() | Combination():
            return -0.01
        case FxSwap() | FxSpot() | FxFuture():
            return 1e-4
        case FxForward():
            return 1.0
        case Bond():
            return -0.008 * (item.maturity - item.issue).days / 365
        case Cap():
            return len(item.periods) / (-800 if item.floor else 800)
        case Swaption():
            return item.tenor_months / (-2400 if item.receiver else 2400)
    return 0.01


class RandomStrategy(Strategy):
    _menu: Menu

    def on_start(self):
        context, plan = self.context, self.plan
        self.first_day, self.legs_day, self.legs = context.today, None, None
        self.wakes = self.entries = 0
        self.levels_bp, self.entered_at = [], {}
        self.threshold_bp = plan.threshold * self._menu.move_bp
        if plan.wake == "timer":
            context.set_timer(self._menu.step)
        elif plan.wake == "price":
            move = self.threshold_bp * abs(_price_per_bp(parse_symbol(plan.watched)))
            context.watch_price(plan.watched, move=move, every=2 * self._menu.step)
        else:
            context.watch_quotes(plan.watched)

    def on_quote(self, quote):
        self._wake()

    def on_price(self, quote):
        self._wake()

    def on_timer(self):
        self._wake()

    def _wake(self):
        self.wakes += 1
        self._tidy()
        if self.entries >= self.plan.entries or not self._draw_legs():
            return
        if sides := self._sides():
            self.entries += 1
            # What is held to the end shares one trade, where it nets and is quick to mark.
            trade = str(self.entries) if self.plan.hold_wakes < math.inf else "kept"
            self.entered_at[trade] = self.wakes
            for side in sides:
                self._order(side, trade)

    def _tidy(self):
        for trade, woken in list(self.entered_at.items()):
            if self.wakes - woken >= self.plan.hold_wakes:
                self.context.close(trade)
                del self.entered_at[trade]
            elif self.plan.cancels and self.plan.style in ("limit", "ladder"):
                self.context.cancel(trade)

    def _draw_legs(self):
        """The terms are the same each day, counted from that day."""
        context, plan = self.context, self.plan
        if not self.legs or self.legs_day != context.today:
            drawing = Drawing(self._menu, context, self.first_day, Random(plan.terms_seed))
            legs = plan.deal(drawing) or {}
            self.legs = {self._fixed(item): size for item, size in legs.items() if size}
            self.legs_day = context.today
        return self.legs

    def _fixed(self, item):
        """A symbol stands for today's dates. A combination is ordered as it is."""
        item = parse_symbol(item) if isinstance(item, str) else item
        return item if isinstance(item, Combination) else self.context.product(item)

    def _sides(self):
        reaction, levels_bp = self.plan.reaction, self.levels_bp
        if reaction == "steady":
            return [self.plan.side]
        if reaction == "both sides":
            return [1, -1]
        level_bp = self._other_level_bp() if reaction.endswith("other") else self._own_level_bp()
        if math.isnan(level_bp):
            return []
        past_bp = levels_bp[-8:] if reaction == "revert" else levels_bp[-1:]
        levels_bp.append(level_bp)
        move_bp = level_bp - sum(past_bp) / len(past_bp) if past_bp else 0.0
        if abs(move_bp) < self.threshold_bp:
            return []
        return [(1 if move_bp > 0 else -1) * (1 if reaction.startswith("follow") else -1)]

    def _other_level_bp(self):
        quote = self.context.quote(self.plan.watched)
        return quote.mid / _price_per_bp(quote.instrument) if quote else math.nan

    def _own_level_bp(self):
        mids = self._mids()
        signed = (
            math.copysign(1, self.legs[product]) * mid / abs(_price_per_bp(product))
            for product, mid in mids.items()
        )
        return sum(signed) if mids else math.nan

    def _mids(self):
        """Empty unless each leg that is looked at has a price."""
        prices = {each: self.context.price(each) for each in list(self.legs)[:_PRICED_LEGS]}
        sound = all(price and math.isfinite(price.mid) for price in prices.values())
        return {product: price.mid for product, price in prices.items()} if sound else {}

    def _order(self, side, trade):
        plan = self.plan
        legs = {product: side * plan.lots * size for product, size in self.legs.items()}
        if plan.style in ("market", "immediate"):
            self.context.order(legs, trade=trade, immediate=plan.style == "immediate")
            return
        if not (mids := self._mids()):
            return
        # Each rung supposes that all rates move alike, and asks for an edge on top of that.
        for rung in (-1, 0, 1) if plan.style == "ladder" else (0,):
            limits = {}
            for product, mid in mids.items():
                per_bp = _price_per_bp(product)
                edge = math.copysign(self.threshold_bp / len(mids) * per_bp, legs[product])
                move = rung * self._menu.move_bp * per_bp
                limits[product] = self._on_tick(product, mid + move - edge)
            self.context.order(legs, trade=trade, limits=limits)

    def _on_tick(self, product, price):
        if not isinstance(product, RateFuture | Combination | FxFuture):
            return price
        tick = product.tick_size(self.context.today)
        return round(round(price / tick) * tick, 8)
