"""Listed options against one another: conversions, reversals, butterflies and boxes."""

import math
from collections.abc import Sequence
from fractions import Fraction

from rates.instruments import ListedOption, RateFuture
from strategies.base import Strategy
from strategies.observations import BestEdge, Fill, Signal
from strategies.parameters import Count, NonNegative
from strategies.products import Tradable

_PARITY, _FLY, _BOX = _SCANNERS = "option-parity", "option-fly", "option-box"
_EARLY = "exercise", "assignment"


class OptionArbitrage(Strategy):
    """Deals each opportunity of the three option scanners once, and holds it to expiry.

    The legs then cancel one another, so there is no second spread to pay. If one leg is exercised
    early the rest no longer cancel, and are closed.
    """

    contracts: Count = 100  # Of the option that is compared.
    entry_edge_bp: NonNegative = 0.25  # After costs and model risk.
    max_trades: Count = 100

    def on_start(self) -> None:
        self._count = 0
        self._entries: dict[str, Signal] = {}  # By trade.
        self._dealt: dict[tuple[str, str], str] = {}  # The trade in each gap that is still open.
        self._unfilled: set[str] = set()
        self._broken: set[str] = set()
        for scanner in _SCANNERS:
            self.context.watch_signal(scanner, edge_bp=self.entry_edge_bp)

    def on_signal(self, signal: Signal) -> None:
        context, key = self.context, (signal.scanner, signal.contract.symbol)
        if self._dealt.pop(key, None) is not None:
            context.unwatch_signal(*key)
            return
        if signal.status != "opportunity":
            return
        self._dealt[key] = self._enter(signal)
        # The next gap in this contract starts once this one's edge has gone.
        gone_bp = signal.gap_bp - math.copysign(signal.net_edge_bp, signal.residual_bp)
        if signal.residual_bp > 0:
            context.watch_signal(*key, below_bp=gone_bp)
        else:
            context.watch_signal(*key, above_bp=gone_bp)

    def on_fill(self, fill: Fill) -> None:
        self._unfilled.discard(fill.trade)
        if fill.reason in _EARLY:
            self._broken.add(fill.trade)

    def on_order_done(self, trade: str) -> None:
        """Forget an entry that missed, and try again if its gap is there at other prices."""
        if trade not in self._unfilled:
            return
        self._unfilled.remove(trade)
        entry = self._entries.pop(trade)
        latest = self.context.signal(entry.scanner, entry.contract)
        key = entry.scanner, entry.contract.symbol
        if latest and latest.market_price != entry.market_price and self._dealt.get(key) == trade:
            del self._dealt[key]
            self.context.unwatch_signal(*key)

    def on_close(self) -> None:
        context = self.context
        for trade, entry in list(self._entries.items()):
            held = context.positions(trade)
            if context.is_working(trade):
                continue
            if not held:
                del self._entries[trade]
            elif trade in self._broken or all(isinstance(each, RateFuture) for each in held):
                context.close(trade, reason="unwind")
            elif entry.scanner == _PARITY:
                self._rehedge(trade, entry)

    def why_no_trade(self, best: Sequence[BestEdge]) -> str:
        if not (edge := next((each for each in best if each.scanner in _SCANNERS), None)):
            return "the option scanners judged no option"
        words = f"its best edge was {edge.against(self.entry_edge_bp)}"
        if edge.net_edge_bp < self.entry_edge_bp:
            return words
        return f"{words}, but it was between closes, or was gone before it could be dealt"

    def _enter(self, signal: Signal) -> str:
        """Send the order for an opportunity, and return its trade's label."""
        context, option = self.context, signal.contract
        assert isinstance(option, ListedOption)
        if len(self._entries) >= self.max_trades:
            context.assume(
                f"Not every option opportunity was dealt: max_trades ({self.max_trades}) were open."
            )
            return ""
        size = self.contracts
        if signal.scanner == _FLY:  # Uneven wings cancel only in their exact proportion.
            unit = Fraction(list(signal.legs.values())[1]).limit_denominator().denominator
            size = max(size // unit, 1) * unit
        sold = size if signal.residual_bp > 0 else -size
        legs: dict[Tradable, float] = {leg: round(sold * lots) for leg, lots in signal.legs.items()}
        expected = signal.net_edge_bp * option.bp_value * size
        limits: dict[Tradable, float] = {}
        for leg in signal.legs:
            assert isinstance(leg, ListedOption | RateFuture)
            if (lots := legs[leg]) and (quote := context.quote(leg)):
                # Each leg may slip by its share of the gain, so a gap that has gone costs nothing.
                share = expected / len(legs) / abs(lots * leg.point_value)
                slip = max(share, 0.999 * leg.tick_size(context.today))
                limits[leg] = quote.ask + slip if lots > 0 else quote.bid - slip
        self._count += 1
        trade = f"{self._count} {signal.scanner} {option.symbol}"
        self._entries[trade] = signal
        self._unfilled.add(trade)
        context.order(
            legs,
            trade=trade,
            limits=limits,
            immediate=True,
            expected=expected,
            reason="entry",
            walk=False,
        )
        return trade

    def _rehedge(self, trade: str, entry: Signal) -> None:
        """Keep a conversion's futures at the options' delta, which grows to 1 by expiry."""
        context, future = self.context, list(entry.legs)[-1]
        lots = -context.book_risk(trade).dv01 / context.risk(future).dv01
        # The delta wavers with the volatilities, which is not worth a spread.
        if abs(lots) >= max(1.0, self.contracts / 50):
            context.order({future: round(lots)}, trade=trade, reason="rebalance")
