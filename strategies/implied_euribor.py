"""A rate future against the same rate made of a dollar future and an FX swap."""

from datetime import timedelta

import numpy as np

from rates.conventions import CURRENCIES, PAIRS, pip_scale
from rates.instruments import FxForward, FxFuture, FxSpot, Instrument, RateFuture
from rates.instruments.fx import pair_currencies
from strategies.gap_trader import GapTrader
from strategies.observations import Quote, Signal
from strategies.parameters import Interval, Positive
from strategies.products import FxSwap, Product, Tradable

_SMALLEST_DOLLARS = 50_000  # An FX deal under about this is not worth its ticket.


class ImpliedEuribor(GapTrader):
    """Trades a Euribor, €STR or SONIA future against its price by covered interest parity.

    When the Euribor future's price is too high, the strategy sells that future and buys the dollar
    future. The strategy also sells euros for the period's start and buys euros for the period's
    end, by FX swap or 6E spread.
    """

    scanner = "parity"

    rebalance_pips: Positive = 50.0
    rebalance_every: Interval = timedelta(days=1)

    def on_start(self) -> None:
        super().on_start()
        self._watched: set[Instrument] = set()  # The FX quotes that prompt a rebalance.

    def package(self, signal: Signal, sold: int) -> dict[Tradable, float] | None:
        future, fx = signal.contract, _fx_quote(signal)
        assert isinstance(future, RateFuture)
        pair = fx.pair
        if fx not in self._watched:
            self._watched.add(fx)
            move = self.rebalance_pips * PAIRS[pair].pip * pip_scale(pair)
            self.context.watch_price(fx, move=move, every=self.rebalance_every)
        legs: dict[Tradable, float] = {
            leg: round(sold * lots)
            for leg, lots in signal.legs.items()
            if isinstance(leg, RateFuture | FxFuture)
        }
        if not any(isinstance(leg, FxForward) for leg in signal.legs):
            return legs

        start, end = signal.period
        near, far = (self.context.price(FxSwap.outright(day, pair)) for day in (start, end))
        spot = self.context.quote(pair)
        if not (near and far and spot):
            return None
        near_value, far_value = near.mid * near.point_value, far.mid * far.point_value
        # Both ends are worth the same today, so that a move in spot alone earns nothing.
        swap = FxSwap(start, end, far_value / near_value, round(near.mid, 6), pair)
        # A basis point of the implied rate moves the far rate by accrual / growth of itself.
        accrual = signal.period.accrual(future.currency)
        growth = 1 + accrual * (1 - signal.market_price / 100)
        # In the pair's quote currency. A rise in that currency's own rate raises the far rate.
        in_quote_currency = spot.mid if pair.startswith(future.currency) else -1.0
        per_rate = sold * 100 * future.point_value * in_quote_currency
        legs[swap] = round(per_rate * growth / accrual / far_value)
        return legs if self.context.price(swap) else None

    def on_price(self, quote: Quote) -> None:
        context = self.context
        trades = [trade for trade, entry in self.entries.items() if quote.instrument in entry.legs]
        if not trades:
            self._watched.discard(quote.instrument)
            context.unwatch_price(quote.instrument)
        for trade in trades:
            if context.positions(trade) and not (
                context.is_working(trade) or self.is_leaving(trade)
            ):
                context.order(self.rebalancing(trade), trade=trade, reason="rebalance")

    def rebalancing(self, trade: str) -> dict[Tradable, float]:
        """Return the order that brings a trade's two DV01s and its FX risk back to zero.

        The order has three parts: more of the FX swap or 6E spread, the dollar future, and an
        outright forward.
        """
        context, entry, held = self.context, self.entries[trade], self.context.positions(trade)
        pair = _fx_quote(entry).pair
        _, dollar = (leg for leg in entry.legs if isinstance(leg, RateFuture))
        spread: dict[Product, float] = {
            leg: lots for leg, lots in entry.legs.items() if isinstance(leg, FxFuture)
        }
        outright: Product = next(iter(spread), FxSwap.outright(entry.period.start, pair))
        spread = spread or {leg: 1.0 for leg in held if isinstance(leg, FxSwap) and leg.near_euros}
        hedges: list[dict[Product, float]] = [spread, {dollar: 1.0}, {outright: 1.0}]
        if not spread or not all(context.price(leg) for hedge in hedges for leg in hedge):
            return {}
        risks = [
            sum(lots * np.array(context.exposure(leg, pair)) for leg, lots in hedge.items())
            for hedge in hedges
        ]
        sizes = np.linalg.solve(np.transpose(risks), -np.array(context.book_exposure(trade, pair)))
        legs: dict[Tradable, float] = {}
        for size, hedge in zip(sizes.tolist(), hedges, strict=True):
            for leg, lots in hedge.items():
                legs[leg] = legs.get(leg, 0.0) + size * lots
        smallest = _SMALLEST_DOLLARS * CURRENCIES[pair_currencies(pair)[0]].per_dollar
        return {
            leg: round(size)
            for leg, size in legs.items()
            if abs(size) >= (smallest if isinstance(leg, FxSwap) else 1)
        }


def _fx_quote(signal: Signal) -> FxSpot | FxFuture:
    return next(leg for leg in signal.legs if isinstance(leg, FxSpot | FxFuture))
