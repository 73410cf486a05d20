"""A Euribor future against the same rate made of a dollar future and an FX swap."""

from rates.instruments import FxForward, FxFuture, RateFuture
from strategies.gap_trader import GapTrader
from strategies.observations import Signal
from strategies.products import FxSwap, Tradable


class ImpliedEuribor(GapTrader):
    """When Euribor's price is too high: sell it, buy the dollar future, and sell euros for the
    period's start against buying them for its end, by FX swap or 6E spread.
    """

    scanner = "parity"

    def package(self, signal: Signal, sold: int) -> dict[Tradable, float] | None:
        legs: dict[Tradable, float] = {
            leg: round(sold * lots)
            for leg, lots in signal.legs.items()
            if isinstance(leg, RateFuture | FxFuture)
        }
        if not any(isinstance(leg, FxForward) for leg in signal.legs):
            return legs

        start, end = signal.period
        near, far = (self.context.price(FxSwap.outright(day)) for day in (start, end))
        spot = self.context.quote("EURUSD")
        if not (near and far and spot):
            return None
        near_value, far_value = near.mid * near.point_value, far.mid * far.point_value
        # Both ends are worth the same today, so that a move in spot alone earns nothing.
        swap = FxSwap(start, end, near_euros=far_value / near_value, near_rate=round(near.mid, 6))
        # A basis point of the implied rate moves the far rate by accrual / growth of itself.
        accrual = signal.period.accrual_years
        growth = 1 + accrual * (1 - signal.market_price / 100)
        dollars_per_rate = sold * 100 * RateFuture.point_value * spot.mid
        legs[swap] = round(dollars_per_rate * growth / accrual / far_value)
        return legs
