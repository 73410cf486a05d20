"""FX swaps and outrights, in euros bought for the far date, priced at the far rate."""

import math
from datetime import date

from rates.curves import CurveName
from rates.dates.value_dates import Currency, fx_spot_date
from rates.instruments import FxForward
from rates.instruments.fx import PIP
from scanner.market.fx_curve import Weights
from scanner.valuation.factors import Factors
from scanner.valuation.fixings import Fixings
from scanner.valuation.pricers.base import (
    MILLION,
    Dealing,
    Flow,
    Pricer,
    Source,
    Worth,
    dealing_around_mark,
)
from scanner.valuation.scene import Scene, forward_over_spot
from strategies.products import FxSwap


class FxSwapPricer(Pricer):
    uses_spot = True
    currency = Currency.USD

    def __init__(self, swap: FxSwap) -> None:
        self._swap, self.last_payment = swap, swap.far
        self.symbol = f"EURUSD {swap.near}/{swap.far}" if swap.near_euros else f"EURUSD {swap.far}"

    def curves(self, scene: Scene) -> dict[Currency, CurveName]:
        return {currency: scene.money_curve(currency) for currency in Currency}

    def worth(self, factors: Factors, curves: dict[Currency, CurveName], offset: float) -> Worth:
        def forward(day: date) -> float:
            return factors.spot() * forward_over_spot(factors.curves, curves, factors.day, day)

        swap, price = self._swap, forward(self._swap.far) + offset
        if share := self._near_share(factors, curves):
            price -= share * (forward(swap.near) - swap.near_rate)
        return Worth(price, factors.curves(curves[self.currency]).discount.discount(swap.far))

    def offset(self, scene: Scene, last: float) -> float:
        """Inside the spot date, or with no forwards, the basis stays as it was or runs out."""
        if weights := self._weights(scene):
            return self._price(scene, weights) - self.fair(scene)[0].price
        return 0.0 if self._swap.far <= fx_spot_date(scene.day) else last

    def is_over(self, now_ns: int, today: date) -> bool:
        return self._swap.far < fx_spot_date(today)

    def sources(self, scene: Scene) -> list[Source]:
        return [
            Source(scene.listed[quote], weight / _unit(quote) / MILLION)
            for quote, weight in self._weights(scene).items()
        ]

    def dealing(self, scene: Scene) -> Dealing:
        weights = self._weights(scene)
        quotes = {quote: dealing_around_mark(scene, quote) for quote in weights}
        return Dealing(
            self._price(scene, weights),
            sum(abs(weights[quote]) * each.half_spread for quote, each in quotes.items()),
            tuple(quote for quote, each in quotes.items() if each.assumed),
            "FX swaps between the quoted tenors are dealt at points on a straight line.",
        )

    def flows(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Flow]:
        swap, flows = self._swap, []
        if swap.near_euros and after < swap.near <= until:
            euros = quantity * swap.near_euros
            flows += [(Currency.EUR, -euros), (Currency.USD, euros * swap.near_rate)]
        if after < swap.far <= until:
            flows += [(Currency.EUR, quantity), (Currency.USD, -cost)]
        return flows

    def _near_share(self, factors: Factors, curves: dict[Currency, CurveName]) -> float:
        """How far the far rate must move to make up for a move of 1 in the near rate."""
        swap = self._swap
        if not swap.near_euros or swap.near <= factors.day:
            return 0.0
        dollars = factors.curves(curves[self.currency]).discount
        return swap.near_euros * dollars.discount(swap.near) / dollars.discount(swap.far)

    def _weights(self, scene: Scene) -> Weights:
        """Net of both ends, so that spot's spread is not crossed twice. Empty off the curve."""
        curve, swap = scene.fx_curves[0], self._swap
        far = curve.weights(swap.far.toordinal())
        if not far or math.isnan(scene.spot):
            return {}
        if not (share := self._near_share(scene.factors, self.curves(scene))):
            return far
        near = curve.weights(max(swap.near.toordinal(), curve.days[0])) or {}
        return {each: far.get(each, 0.0) - share * near.get(each, 0.0) for each in far | near}

    def _price(self, scene: Scene, weights: Weights) -> float:
        share = self._near_share(scene.factors, self.curves(scene))
        return scene.fx_rate(weights) + share * self._swap.near_rate


def _unit(quote: object) -> float:
    return PIP if isinstance(quote, FxForward) else 1.0
