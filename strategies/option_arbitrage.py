"""Listed options against one another: conversions, reversals, butterflies and boxes."""

import math
from collections.abc import Sequence
from datetime import timedelta
from fractions import Fraction

from rates.dates.instants import HOUR_NS
from rates.instruments import ListedOption, RateFuture
from strategies.base import Strategy
from strategies.observations import BestEdge, Fill, Quote, Signal
from strategies.parameters import Count, NonNegative
from strategies.products import Tradable

_PARITY, _FLY, _BOX = _SCANNERS = "option-parity", "option-fly", "option-box"
_EARLY = "exercise", "assignment"
_LOOK_EVERY, _LAST_HOURS_NS = timedelta(minutes=30), 3 * HOUR_NS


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

    def on_price(self, quote: Quote) -> None:
        for trade, entry in list(self._entries.items()):
            option = entry.contract
            if isinstance(option, ListedOption) and option.future is quote.instrument:
                self._tend(trade, option, is_conversion=entry.scanner == _PARITY)

    def on_close(self) -> None:
        for trade in list(self._entries):
            if not (self.context.positions(trade) or self.context.is_working(trade)):
                del self._entries[trade]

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
        context.watch_price(option.future, every=_LOOK_EVERY)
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

    def _tend(self, trade: str, option: ListedOption, *, is_conversion: bool) -> None:
        """Close what exercise has left of a trade, or else keep it free of its future's moves.

        A conversion's delta grows to 1 by expiry. A butterfly that ends between its wings delivers
        futures as the market shuts, so they are sold in the hours before.
        """
        context, future = self.context, option.future
        if context.is_working(trade) or not (held := context.positions(trade)):
            return
        if trade in self._broken or held.keys() == {future}:
            context.close(trade, reason="unwind")
            return
        lots, left_ns = 0.0, option.last_trade_ns - context.now_ns
        if is_conversion and (signal := context.signal(_PARITY, option)) and option in held:
            # The scanner's delta is at one volatility, while the two marks' may differ.
            lots = -held[option] * signal.legs[future] - held.get(future, 0.0)
        elif 0 < left_ns < _LAST_HOURS_NS and option.last_trade_ns < future.last_trade_ns:
            lots = -context.book_risk(trade).dv01 / context.risk(future).dv01
        if abs(lots) >= 1 and left_ns > 0:
            context.order({future: round(lots)}, trade=trade, immediate=True, reason="rebalance")
