"""Rate futures against the forward on the same dates, when their difference is mispriced."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Annotated, Literal

from pydantic import Field

from rates.errors import UsageError
from rates.instruments import Combination, ImmFra, RateFuture
from strategies.context import Context
from strategies.gap_trader import GapTrader
from strategies.hedges import combined, contracts_against
from strategies.observations import BestEdge, Fill, Quote, Signal
from strategies.pack_signals import PackSignals
from strategies.packs import Colour, forward_swap, quarterly_roots, rehedge, strip_on
from strategies.parameters import Count, Interval, NonNegative, Positive
from strategies.products import Tradable
from strategies.vol_hedges import Option, OptionKind, are_expiring, straddles


class EdFraBasis(GapTrader):
    """Sells futures and receives fixed when the market's adjustment is below the model's.

    A future pays $25 a basis point today, while a FRA pays for its own day count at the end of its
    period. So the hedge ratio allows for both the day count and the discounting, and changes as
    rates move. Trading those changes earns the convexity. A pack or a bundle is dealt in the same
    way, against one forward swap.
    """

    scanner = "basis"

    entry_z: NonNegative = 0.0  # A model sets the fair level, so a steady gap is an edge too.
    hold: Literal["convergence", "expiry"] = "convergence"
    rebalance_bp: Positive = 10.0
    rebalance_every: Interval = timedelta(days=1)
    pack: Colour | None = None
    bundle: Annotated[int, Field(ge=2, le=5)] | None = None  # In years.
    look_every: Interval = timedelta(minutes=1)  # How often a pack or bundle is priced.
    vol_hedge: Literal["none", OptionKind] = "none"
    vol_roll_days: Count = 365

    @property
    def holds_to_expiry(self) -> bool:
        return self.hold == "expiry"

    @property
    def deals_strips(self) -> bool:
        return bool(self.pack or self.bundle)

    @property
    def signal_source(self) -> Context | PackSignals:
        return self.strips if self.deals_strips else self.context

    def on_start(self) -> None:
        if self.pack and self.bundle:
            raise UsageError("Give pack or bundle, not both.")
        if self.vol_hedge != "none" and not self.deals_strips:
            raise UsageError("vol_hedge is for a pack or a bundle. Give one, such as pack=greens.")
        if self.entry_z and self.deals_strips:
            raise UsageError("A pack or a bundle has no z-score. Set ed-fra-basis.entry_z=0.")
        self.strips = self.strip_signals()
        self.fees: dict[str, float] = {}  # A contract, by root, as the last fill showed.
        self.struck_on: dict[str, date] = {}  # When each trade's options were chosen.
        super().on_start()
        if self.deals_strips:
            self.context.set_timer(self.look_every)

    def strip_signals(self) -> PackSignals:
        return PackSignals(self.context, self.scanner, self.other_costs_bp)

    def on_timer(self) -> None:
        colour, years, today = self.pack or "whites", self.bundle or 1, self.context.today
        roots = [
            root for root in quarterly_roots(self.context.listed()) if root in self.traded_roots
        ]
        new = [strip_on(today, root, colour, years) for root in roots]
        entries = (each.contract for each in self.entries.values())
        held = [each for each in entries if isinstance(each, Combination)]
        for signal in self.strips.look(new if len(held) < self.max_trades else [], held):
            self.on_signal(signal)

    def enter(self, signal: Signal, expected_bp: float) -> bool:
        """Enter a trade if an edge is left at the price at which the forward would be dealt.

        The signal's forward rate comes from swaps alone. A dealer's forward rate also follows the
        futures, unless the futures are plainly out of line. A forward that follows the futures
        leaves less of the gap.
        """
        future = signal.contract
        if not isinstance(future, RateFuture) or future.averaged:
            return super().enter(signal, expected_bp)
        if (price := self.context.price(ImmFra(future))) and price.model_risk:
            moved_bp = 100 * (price.mid + signal.implied_price - 100) + signal.convexity_bp
            gap_bp = math.copysign(1.0, signal.gap_bp) * (signal.gap_bp + moved_bp)
            expected_bp = min(expected_bp, gap_bp - signal.cost_bp - self.way_out_bp(signal))
            if expected_bp < self.entry_edge_bp - self.shortfall_bp:
                return self._decline(signal, "a forward that follows the futures left no edge")
        return super().enter(signal, expected_bp)

    def package(self, signal: Signal, sold: int) -> dict[Tradable, float] | None:
        context, contract = self.context, signal.contract
        options: dict[Tradable, float] | None = {}
        if isinstance(contract, Combination):
            forward: Tradable = forward_swap(contract)
            watched, options = contract.legs[-1], self.options_for(contract, -sold)
            self.struck_on[contract.symbol] = context.today
        else:
            assert isinstance(contract, RateFuture)
            forward, watched = ImmFra(contract), contract
        if options is None or not context.price(forward):
            return None
        context.watch_price(watched, move=self.rebalance_bp / 100, every=self.rebalance_every)
        context.record("market_adjustment_bp", signal.convexity_bp - signal.gap_bp)
        context.record("model_adjustment_bp", signal.convexity_bp)
        notional = -self.dv01(combined({contract: -sold}, options)) / context.risk(forward).dv01
        return combined({contract: -sold, forward: round(notional)}, options)

    def on_fill(self, fill: Fill) -> None:
        super().on_fill(fill)
        if isinstance(fill.product, RateFuture) and fill.reason == "entry":
            self.fees[fill.product.root] = fill.fee / abs(fill.quantity)

    def on_price(self, quote: Quote) -> None:
        context, future = self.context, quote.instrument
        contracts = (each.contract for each in self.entries.values())
        contract = next((each for each in contracts if _last_leg(each) is future), None)
        if contract is None:
            context.unwatch_price(future)
        elif not context.is_working(trade := contract.symbol) and not self.is_leaving(trade):
            dv01 = context.book_risk(trade).dv01
            if isinstance(contract, Combination):
                legs = self.restrike(contract)
                legs |= rehedge(context, contract, context.positions(trade), dv01 + self.dv01(legs))
            else:
                legs = contracts_against(context, dv01, [future])
            context.order(legs, trade=trade, reason="rebalance")

    def on_stop(self) -> None:
        if self.deals_strips and not self.strips.has_compared:
            self.context.assume(f"ed-fra-basis {self._never_saw()}, and so did not trade.")

    def why_no_trade(self, best: Sequence[BestEdge]) -> str:
        if not self.deals_strips:
            return super().why_no_trade(best)
        if not self.strips.has_compared:
            return f"it {self._never_saw()}"
        if not self.strips.best:
            return (
                "its strip never had a model risk, and a price for every leg, to judge its gap by"
            )
        bound = ", before the swap's spread and the fees" * self.strips.best_lacks_swap
        return super().why_no_trade([self.strips.best]) + bound

    def _never_saw(self) -> str:
        name = f"the {self.pack}" if self.pack else f"a bundle of {self.bundle} years"
        return f"never saw all of {name} quoted together with FRAs or swaps that reach as far"

    def dv01(self, legs: dict[Tradable, float]) -> float:
        return sum(quantity * self.context.risk(leg).dv01 for leg, quantity in legs.items())

    def options_for(self, strip: Combination, bought: float) -> dict[Tradable, float] | None:
        """Return the options that hedge `bought` lots of a strip, or None if any has no price."""
        if self.vol_hedge == "none":
            return {}
        return straddles(self.context, strip, bought, self.vol_hedge)

    def restrike(self, strip: Combination) -> dict[Tradable, float]:
        """Return the order that replaces a trade's options once they are old or near expiry."""
        today, held = self.context.today, self.context.positions(strip.symbol)
        old = {option: -size for option, size in held.items() if isinstance(option, Option)}
        is_old = (today - self.struck_on[strip.symbol]).days >= self.vol_roll_days
        if not old or not (is_old or are_expiring(old, today)):
            return {}
        if (new := self.options_for(strip, held.get(strip.legs[-1], 0.0))) is None:
            return combined(old) if are_expiring(old, today) else {}
        self.struck_on[strip.symbol] = today
        return combined(old, new)

    def other_costs_bp(self, strip: Combination) -> float:
        """Return the futures' fees and the options' spreads, for getting into one strip."""
        root, bp_value = strip.legs[0].root, strip.bp_value * self.contracts
        cost = self.fees.get(root, strip.legs[0].spec.fee) * len(strip.legs) * self.contracts
        if (options := self.options_for(strip, self.contracts)) is None:
            return math.nan
        # A trade that is held to its end still deals its options back, and again at each roll.
        days = (strip.legs[-1].period.start - self.context.today).days
        deals = 2 * math.ceil(days / self.vol_roll_days) if self.holds_to_expiry else 1
        for option, size in options.items():
            price = self.context.price(option)
            assert price
            cost += deals * abs(size) * (price.ask - price.mid) * price.point_value
        return cost / bp_value


def _last_leg(contract: object) -> object:
    return contract.legs[-1] if isinstance(contract, Combination) else contract
