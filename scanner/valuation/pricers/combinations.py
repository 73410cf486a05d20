"""Listed spreads, butterflies, packs and bundles, which are dealt whole and held as their legs."""

from datetime import date

from rates.curves import CurveName
from rates.dates.value_dates import Currency
from rates.instruments import Combination, Instrument, RateFuture
from scanner.market.book import QuoteCache
from scanner.valuation.deal_table import DealTable, Legs
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.base import DealFlows, Pricer, Valuation, Values
from scanner.valuation.pricers.futures import RateFuturePricer
from strategies.products import Product

Orderable = Product | Combination


class CombinationPricer(Pricer):
    """Prices a combination for an order. The fair price is the weighted sum of the legs' mids."""

    lot = 1.0
    last_payment = date.max

    def __init__(self, combination: Combination, book: QuoteCache) -> None:
        self.combination = combination
        self.symbol, self.currency = combination.symbol, combination.currency
        self._legs = {RateFuturePricer(leg, book): w for leg, w in combination.weights.items()}

    def curves(self, state: MarketState) -> dict[Currency, CurveName]:
        return next(iter(self._legs)).curves(state)

    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows:
        deals = [leg.deal(moment, curves) for leg in self._legs]

        def formula(states: list[Legs], anchor: float) -> Values:
            prices = [anchor] * len(states)
            for at, (deal, weight) in enumerate(zip(deals, self._legs.values(), strict=True)):
                for state, (price, _) in enumerate(deal.formula([[s[at]] for s in states], 0.0)):
                    prices[state] += weight * price
            return [(price, self.combination.point_value) for price in prices]

        rows = ((at, *row[1:]) for at, deal in enumerate(deals) for row in deal.table.rows)
        return DealFlows(DealTable(rows, len(deals)), formula)

    def fair(self, state: MarketState) -> tuple[Valuation, float]:
        return Valuation(self.mid(state), self.combination.point_value), 0.0

    def has_fair_price(self, state: MarketState) -> bool:
        return True

    def is_over(self, now_ns: int, today: date) -> bool:
        return now_ns > self.combination.last_trade_ns

    def own_quote(self, state: MarketState) -> Instrument | None:
        is_quoted = self.combination in state.listed and not self.refusal(state)
        return self.combination if is_quoted else None

    def refusal(self, state: MarketState) -> str:
        combination = self.combination
        if unquoted := [leg.symbol for leg in combination.legs if leg not in state.listed]:
            return f"it is held as its legs, and {unquoted[0]} has no quote to be marked at"
        if combination in state.listed and combination.looks_quoted_in_points(state.mark):
            return Combination.IN_POINTS
        return ""

    def inputs(self, state: MarketState) -> list[Instrument]:
        return list(self.combination.legs)

    def mid(self, state: MarketState) -> float:
        return sum(weight * leg.own_mark(state) for leg, weight in self._legs.items())

    def leg_prices(self, state: MarketState, price: float) -> dict[RateFuture, float]:
        """Return legs' prices that add up to the dealt price, all equally far from their marks."""
        marked = sum(weight * leg.mark(state) for leg, weight in self._legs.items())
        apart = (price - marked) / sum(map(abs, self._legs.values()))
        return {
            leg.future: round(leg.mark(state) + (apart if weight > 0 else -apart), 12)
            for leg, weight in self._legs.items()
        }


def as_held(legs: dict[Orderable, float]) -> dict[Product, float]:
    """Return an order's quantities with each combination turned into its legs."""
    held: dict[Product, float] = {}
    for item, quantity in legs.items():
        ratios = item.ratios.items() if isinstance(item, Combination) else [(item, 1)]
        for product, ratio in ratios:
            held[product] = held.get(product, 0.0) + ratio * quantity
    return held
