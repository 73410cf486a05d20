"""Listed futures against the other listed futures that replicate them."""

from datetime import date, timedelta

from rates.instruments import Combination, RateFuture
from strategies.gap_trader import GapTrader
from strategies.observations import BestEdge, Signal
from strategies.products import Tradable


class Strip(GapTrader):
    """Trades the gaps of the `strip` scanner.

    A listed spread, butterfly or pack against its legs leaves no position, so the edge is earned at
    once. SR3 against the SR1 months, and SR1 against fed funds, are held until the gap closes.
    """

    scanner = "strip"

    def package(self, signal: Signal, sold: int) -> dict[Tradable, float] | None:
        legs: dict[Tradable, float] = {leg: round(sold * lots) for leg, lots in signal.legs.items()}
        if isinstance(contract := signal.contract, Combination):
            return legs if self.context.price(contract) else None
        # What rounding leaves of the hedge goes to its largest leg.
        hedge = list(signal.legs)[1:]
        largest = max(hedge, key=lambda leg: abs(signal.legs[leg]))
        legs[largest] += round(sum(sold * signal.legs[leg] - legs[leg] for leg in hedge))
        return legs

    def limits(self, legs: dict[Tradable, float], expected: float) -> dict[Tradable, float]:
        """Return limits that let each leg slip by its share of the gain.

        If the gap has gone when the order arrives, the order does not fill and costs nothing.
        """
        limits: dict[Tradable, float] = {}
        for leg, lots in legs.items():
            assert isinstance(leg, RateFuture | Combination)
            if lots and (quote := self.context.quote(leg)):
                share = max(expected, 0.0) / len(legs) / abs(lots * leg.point_value)
                # Nearly a tick, which is rounded off again unless the quote is off the tick.
                slip = max(share, 0.999 * leg.tick_size(self.context.today))
                limits[leg] = quote.ask + slip if lots > 0 else quote.bid - slip
        return limits

    def way_out_bp(self, signal: Signal | BestEdge) -> float:
        return 0.0 if isinstance(signal.contract, Combination) else super().way_out_bp(signal)

    def last_day(self, signal: Signal) -> date:
        if isinstance(signal.contract, Combination):
            return signal.contract.last_trade_date
        # A month that has settled would leave the rest unhedged.
        first = min(leg.last_trade_date for leg in signal.legs if isinstance(leg, RateFuture))
        return first - timedelta(days=self.days_before_expiry)
