"""FX swaps and outrights, in base currency bought for the far date, priced at the far rate."""

import math
from datetime import date

from rates.curves import CurveName
from rates.dates.value_dates import Currency, fx_spot_date
from rates.instruments import Instrument
from rates.instruments.fx import pair_currencies
from scanner.market.fx_curve import FxCurve, Weights
from scanner.valuation.factors import Factors
from scanner.valuation.fixings import Fixings
from scanner.valuation.market_state import MarketState, forward_over_spot
from scanner.valuation.pricers.base import Evidence, Flow, Pricer, Terms, Valuation
from strategies.products import FxSwap

_UNKNOWN_RATE = 0.1  # More than any interest that the quotes leave unpriced.
_NEAR_THE_MARKET = 0.01
_BETWEEN_TENORS = Terms(
    "FX swaps between the quoted tenors are dealt at points on a straight line, with a reserve."
)


class FxSwapPricer(Pricer):
    def __init__(self, swap: FxSwap) -> None:
        self._swap, self.last_payment, self.pair = swap, swap.far, swap.pair
        self._base, self.currency = pair_currencies(swap.pair)
        dates = f"{swap.near}/{swap.far}" if swap.near_euros else swap.far
        self.symbol = f"{swap.pair} {dates}"

    def curves(self, state: MarketState) -> dict[Currency, CurveName]:
        return state.pair_curves(self.pair)

    def valuation(
        self, factors: Factors, curves: dict[Currency, CurveName], offset: float
    ) -> Valuation:
        def forward(day: date) -> float:
            growth = forward_over_spot(self.pair, factors.curves, curves, factors.day, day)
            return factors.spot(self.pair) * growth

        swap, price = self._swap, forward(self._swap.far) + offset
        if share := self._near_share(factors, curves):
            price -= share * (forward(swap.near) - swap.near_rate)
        return Valuation(price, factors.curves(curves[self.currency]).discount.discount(swap.far))

    def offset(self, state: MarketState, last: float) -> float:
        """Return the quoted far rate less the model's, which is the FX basis.

        It is 0 before the spot date. With no forwards it stays as it was, until it runs out at
        spot.
        """
        if self._swap.far < fx_spot_date(state.day, self.pair):
            return 0.0
        if weights := self._weights(state):
            return self._price(state, weights) - self.fair(state)[0].price
        return 0.0 if self._swap.far == fx_spot_date(state.day, self.pair) else last

    def has_fair_price(self, state: MarketState) -> bool:
        is_spot = self._swap.far == fx_spot_date(state.day, self.pair) and not self._has_near_leg(
            state.day
        )
        return is_spot or super().has_fair_price(state)

    def refusal(self, state: MarketState) -> str:
        return (
            "" if self._weights(state) else f"spot and the forwards do not reach {self._swap.far}"
        )

    def terms(self, state: MarketState) -> Terms:
        swap, quoted_days = self._swap, state.fx_curves(self.pair)[0].days
        days = (swap.near, swap.far) if self._has_near_leg(state.day) else (swap.far,)
        is_quoted = all(day.toordinal() in quoted_days for day in days)
        return Terms("", Evidence.QUOTED) if is_quoted else _BETWEEN_TENORS

    def inputs(self, state: MarketState) -> list[Instrument]:
        weights, swap = self._weights(state), self._swap
        near = (
            state.fx_curves(self.pair)[0].weights(swap.near.toordinal())
            if swap.near_euros
            else None
        )
        # A near rate away from the market makes it a loan of the quote currency too.
        is_loan = near and abs(swap.near_rate / state.fx_rate(near) - 1) > _NEAR_THE_MARKET
        return [*weights, *(super().inputs(state) if is_loan else ())]

    def mid(self, state: MarketState) -> float:
        return self._price(state, self._weights(state))

    def own_reserve(self, state: MarketState, mid: float) -> float:
        """Return the reserve for the points' bend and turns, and for unquoted interest."""
        swap, curve = self._swap, state.fx_curves(self.pair)[0]
        near, far = (max(day.toordinal(), curve.days[0]) for day in (swap.near, swap.far))
        # Before spot there are no points.
        early = state.spot(self.pair) * (far - swap.far.toordinal()) * _UNKNOWN_RATE / 360
        if not (share := self._near_share(state.factors, self.curves(state))):
            return _shape_doubt(curve, near, far, 0.0) + early
        unpriced = state.spot(self.pair) * (near - swap.near.toordinal())
        if not state.fitted(state.money_curve(self.currency)):
            lent = state.fx_rate(curve.weights(near) or {}) - swap.near_rate
            unpriced += abs(lent) * (swap.far - swap.near).days
        return _shape_doubt(curve, near, far, share) + abs(share) * unpriced * _UNKNOWN_RATE / 360

    def flows(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Flow]:
        swap, flows = self._swap, []
        if swap.near_euros and after < swap.near <= until:
            euros = quantity * swap.near_euros
            flows += [(self._base, -euros), (self.currency, euros * swap.near_rate)]
        if after < swap.far <= until:
            flows += [(self._base, quantity), (self.currency, -cost)]
        return flows

    def _has_near_leg(self, today: date) -> bool:
        return bool(self._swap.near_euros) and self._swap.near > today

    def _near_share(self, factors: Factors, curves: dict[Currency, CurveName]) -> float:
        """Return how far the far rate must move to make up for a move of 1 in the near rate."""
        swap = self._swap
        if not self._has_near_leg(factors.day):
            return 0.0
        dollars = factors.curves(curves[self.currency]).discount
        return swap.near_euros * dollars.discount(swap.near) / dollars.discount(swap.far)

    def _weights(self, state: MarketState) -> Weights:
        """Return each quote's weight in the price, or nothing if the curve does not reach.

        The two ends are netted, so that spot's spread is not crossed twice.
        """
        curve, swap = state.fx_curves(self.pair)[0], self._swap
        far = curve.weights(max([swap.far.toordinal(), *curve.days[:1]]))
        if not far or math.isnan(state.spot(self.pair)):
            return {}
        if not (share := self._near_share(state.factors, self.curves(state))):
            return far
        near = curve.weights(max(swap.near.toordinal(), curve.days[0])) or {}
        return {each: far.get(each, 0.0) - share * near.get(each, 0.0) for each in far | near}

    def _price(self, state: MarketState, weights: Weights) -> float:
        share = self._near_share(state.factors, self.curves(state))
        return state.fx_rate(weights) + share * self._swap.near_rate


def _shape_doubt(curve: FxCurve, near: int, far: int, share: float) -> float:
    """Return how far the far rate, less a share of the near rate, may be off."""
    return math.hypot(*(curve.errors(far) - (share * curve.errors(near) if share else 0.0)))
