"""A strategy that receives LIBOR in arrears when a dealer charges too little for the convexity."""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Literal

from rates.curves import CurveName
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.instruments import ArrearsSpread, ParSwap
from rates.pricing.caps import Cap
from rates.pricing.fras import Fra
from rates.pricing.swaps import ArrearsSwap
from strategies.base import Strategy
from strategies.hedges import combined, dollar_strip, rehedge_with_futures
from strategies.observations import BestEdge, Price, Quote
from strategies.parameters import Count, Interval, Positive
from strategies.products import Tradable

_STRIP_REACH = 0.02  # Either side of the money, for each √year to the last fixing.


class LiborInArrears(Strategy):
    """Receives LIBOR in arrears against LIBOR in advance, when the dealer's spread is too low.

    A rate L that is paid at the start of its period δ is worth δL·(1 + δL) at the period's end,
    which is convex in L. Every rate but the last is both received and paid, so only the last rate
    is hedged. The strategy holds one swap at a time, to maturity.
    """

    _learns_by_watching = False

    notional: Positive = 100e6
    years: Count = 5
    entry_edge_bp: float = 0.25
    hedge: Literal["fra", "futures", "none"] = "fra"
    replicate: bool = False  # Sell the caps and floors that pay the same convexity.
    strikes: Count = 6  # The number of caps, and also of floors.
    rebalance_bp: Positive = 10.0
    rebalance_every: Interval = timedelta(days=1)

    def on_start(self) -> None:
        self.quoted = ArrearsSpread(Tenor(12 * self.years))
        self.swap: ArrearsSwap | None = None
        self.trade = ""
        self._best: BestEdge | None = None
        swap_rate = ParSwap(Currency.USD, self.quoted.tenor, overnight=False)
        for instrument, bp in ((swap_rate, 0.01), (self.quoted, 1.0)):
            self.context.watch_price(
                instrument, move=self.rebalance_bp * bp, every=self.rebalance_every
            )

        # A fixing takes one rate out of play, which changes the hedge.
        self.context.watch_price("USD.LIBOR.12M", move=0.0)

    def on_price(self, quote: Quote) -> None:
        context = self.context
        if context.is_working(self.trade):
            return
        if self.swap in context.positions(self.trade):
            hedge = self.hedge_for(context.book_risk(self.trade).dv01)
            context.order(hedge, trade=self.trade, reason="rebalance")
        elif context.positions(self.trade):
            context.close(self.trade, reason="matured")
        elif (price := context.price(self.quoted)) and (
            self._edge(price).net_edge_bp >= self.entry_edge_bp
        ):
            self.enter((price.fair - price.ask) * price.point_value * self.notional)

    def _edge(self, price: Price) -> BestEdge:
        """Return the edge at a price, and remember the best edge so far."""
        edge_bp, cost_bp = price.fair - price.ask, price.ask - price.mid
        edge = BestEdge(self.context.now_ns, "", self.quoted, edge_bp, price.doubt, cost_bp)
        if edge.net_edge_bp > (self._best.net_edge_bp if self._best else -math.inf):
            self._best = edge
        return edge

    def why_no_trade(self, best: Sequence[BestEdge]) -> str:
        if not self._best:
            return f"{self.quoted.symbol} never had both a price to deal at and a fair value"
        return f"its best edge was {self._best.against(self.entry_edge_bp)}"

    def enter(self, expected: float) -> None:
        context = self.context
        self.swap = ArrearsSwap.quoted(self.quoted.tenor, context.today, 0.0)
        self.trade = f"{self.quoted.symbol} {context.today}"
        legs: dict[Tradable, float] = {self.swap: self.notional}
        legs |= self.replicating_strip(self.swap) if self.replicate else {}
        dv01 = sum(quantity * context.risk(leg).dv01 for leg, quantity in legs.items())
        legs = combined(legs, self.hedge_for(dv01))
        context.order(legs, trade=self.trade, immediate=True, expected=expected, reason="entry")

    def hedge_for(self, dv01: float) -> dict[Tradable, float]:
        assert self.swap
        context, last = self.context, self.swap.index.periods[-1]
        # An order may wait days for a price, and cannot fill once the rate is fixed.
        if self.hedge == "none" or (last.start - context.today).days < 10:
            return {}
        if self.hedge == "fra":
            fra = Fra(Currency.USD, last, 0.0)
            return {fra: round(-dv01 / context.risk(fra).dv01, -3)}
        # The four quarters of the last rate, or the nearest listed quarters.
        strip = [each for each in dollar_strip(context) if (last.end - each.period.start).days > 45]
        if not strip:
            context.assume("libor-in-arrears found no futures to hedge with, and went unhedged.")
        return rehedge_with_futures(context, self.trade, dv01, strip[-4:])

    def replicating_strip(self, swap: ArrearsSwap) -> dict[Tradable, float]:
        """Return the out-of-the-money caps and floors to sell against the swap's convexity.

        The convex payoff δ²L² equals 2δ caplets or floorlets for each unit of strike.
        """
        market = self.context.market(CurveName.USD_TERM)
        assert market
        periods = tuple(swap.index.periods[1:])
        centre = sum(market.curve.forward(period) for period in periods) / len(periods)
        step = _STRIP_REACH * math.sqrt(self.years) / self.strikes
        sold = 2 * periods[-1].accrual_years * step * self.notional
        return {
            Cap(
                Currency.USD, periods, round(centre + side * (n + 0.5) * step, 5), floor=side < 0
            ): -round(sold)
            for side in (-1, 1)
            for n in range(self.strikes)
        }
