"""What the books ask of any product.

A holding of `quantity` bought for `cost` (quantity × price) is worth
point_value × (quantity × price − cost).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from datetime import date
from enum import IntEnum
from functools import cache, partial
from typing import ClassVar, NamedTuple

import numpy as np

from rates.curves import CurveName
from rates.curves.flows import Flows
from rates.curves.interpolation import Floats
from rates.dates.value_dates import Currency
from rates.instruments import Instrument, TermFixing
from rates.pricing.deal_flows import PointSource
from rates.pricing.swaption_surface import CAPLET_MONTHS
from scanner.market.book import Fixing
from scanner.market.fits import is_forward_quote
from scanner.market.fixings import Fixings
from scanner.market.tenor_basis import basis_quotes, has_tenor_basis
from scanner.market.volatilities import BUMP
from scanner.valuation.errors import Errors
from scanner.valuation.hedges import Hedge, rates_hedge
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.refusals import missing_basis

MILLION = 1e6
PERCENT = 0.01

_NUDGE = 1e-8  # Of a leg, from which a price's gradient by it is found.


class Valuation(NamedTuple):
    price: float
    point_value: float

    def of(self, quantity: float, cost: float) -> float:
        return self.point_value * (quantity * self.price - cost)


_as_valuation = partial(tuple.__new__, Valuation)  # Quicker than calling the class.


@cache
def _nudges(count: int) -> Floats:
    return _NUDGE * np.hstack((np.identity(count), -np.identity(count)))


class Evidence(IntEnum):
    """What a price rests on, from the firmest to the weakest."""

    QUOTED = 0
    ASSUMED_SPREADS = 1
    CURVE = 2
    STALE_MARKS = 3
    WHAT_IF = 4


class Terms(NamedTuple):
    """Holds what a result must say of a product that was dealt with no quote."""

    caveat: str
    evidence: Evidence = Evidence.CURVE

    def unless(self, what_if: str) -> "Terms":
        """Return these terms, or those of a what-if if there is a sentence that says why."""
        return Terms(f"{what_if} {self.caveat}", Evidence.WHAT_IF) if what_if else self


Payment = tuple[Currency, float]
# From each leg's value in several states, and an offset, to the prices and the point values.
Formula = Callable[[Floats, float], tuple[Floats, Floats]]


class DealFlows(NamedTuple):
    """Holds a product at one moment: its rows of flows, and what their legs make its price."""

    flows: Flows[PointSource]
    formula: Formula

    def valuations(self, logs: Floats, offset: float) -> list[Valuation]:
        """Return the valuation in each state of the curves."""
        return self.of_legs(self.flows.value(logs)[0], offset)

    def of_legs(self, legs: Floats, offset: float) -> list[Valuation]:
        prices, point_values = self.formula(legs.T, offset)
        return list(map(_as_valuation, zip(prices.tolist(), point_values.tolist(), strict=True)))


class Priced(NamedTuple):
    """Holds a deal in one market state: its points' logs, its legs, and their gradients."""

    deal: DealFlows
    logs: Floats
    legs: Floats  # One row.
    gradients: Floats


class Pricer(ABC):
    """Values one product, and says whether and how it can be dealt.

    An `offset` is what lies between the model and the market: by default, a difference in price.
    """

    paid_upfront: ClassVar[bool] = False
    uses_volatility = False
    rate_months = CAPLET_MONTHS  # The length of the rate whose volatility it uses.
    pair = ""  # The FX pair on whose spot its price depends, if any.
    has_basis: ClassVar[bool] = True  # Whether a quote or a fixing can part it from the curves.
    lot: ClassVar[float] = MILLION  # The quantity that a fee or a displayed size counts in.

    symbol: str
    currency: Currency
    last_payment: date
    index: Fixing | None = None  # The rate that it fixes on.
    lowest_price = -math.inf
    _table: tuple[Hashable, Flows[PointSource]] | None = None

    @abstractmethod
    def curves(self, state: MarketState) -> dict[Currency, CurveName]: ...

    @abstractmethod
    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows: ...

    def table(self, key: Hashable, make: Callable[[], Flows[PointSource]]) -> Flows[PointSource]:
        """Return the product's flows, which are laid out again only when `key` changes."""
        if self._table is None or self._table[0] != key:
            self._table = key, make()
        return self._table[1]

    def priced(self, state: MarketState) -> Priced:
        if (found := state.kept.get(key := (self, "priced"))) is None:
            deal = self.deal(state.moment, self.curves(state))
            logs = state.logs(deal.flows)
            found = state.kept[key] = Priced(deal, logs, *deal.flows.value(logs[None]))
        return found

    def valuation(self, state: MarketState, offset: float = 0.0) -> Valuation:
        if (found := state.kept.get(key := (self, "valuation", offset))) is None:
            deal, _, legs, _ = self.priced(state)
            found = state.kept[key] = deal.of_legs(legs, offset)[0]
        return found

    def gradient(self, state: MarketState, offset: float = 0.0) -> dict[PointSource, Floats]:
        """Return the price's gradient by the log of each point's factor."""
        deal, _, legs, gradients = self.priced(state)
        prices = deal.formula(legs.T + _nudges(legs.size), offset)[0]
        by_log = (prices[: legs.size] - prices[legs.size :]) / (2 * _NUDGE) @ gradients
        return {source: by_log[span] for source, span in deal.flows.spans.items()}

    def offset(self, state: MarketState, last: float) -> float:
        """Return the offset that gives the market's mid. `last` is the previous offset."""
        return 0.0

    def fair(self, state: MarketState) -> tuple[Valuation, float]:
        """Return the model's own valuation, and how far estimated inputs may put its price off."""
        return self.valuation(state), 0.0

    def has_fair_price(self, state: MarketState) -> bool:
        """Return whether the data has all that `fair` needs.

        If not, the fair price is only a base for the offset.
        """
        has_curves = all(map(state.rates.fitted, self.curves(state).values()))
        return has_curves and not missing_basis(state, self.index)

    def is_over(self, now_ns: int, today: date) -> bool:
        """Return whether the product has stopped trading, and now settles by itself."""
        return today >= self.last_payment

    def own_quote(self, state: MarketState) -> Instrument | None:
        """Return the instrument that quotes this very product, or None if none is listed."""
        return None

    def refusal(self, state: MarketState) -> str:
        """Return why the product cannot be made from other quotes, or "" if it can."""
        return "it has no quote"

    def terms(self, state: MarketState) -> Terms:
        return Terms("")

    def inputs(self, state: MarketState) -> list[Instrument]:
        """Return the quotes that the price cannot do without, when it has none of its own."""
        name = self.curves(state)[self.currency]
        quotes = fitted.inputs if (fitted := state.rates.fitted(name)) else ()
        found = [quote for quote in quotes if is_forward_quote(quote)] or list(quotes)
        if isinstance(self.index, TermFixing) and has_tenor_basis(self.index):
            found += basis_quotes(self.index, state.listed)
        return found + self.volatility_inputs(state) if self.uses_volatility else found

    def volatility_inputs(self, state: MarketState) -> list[Instrument]:
        return state.volatilities.quotes_behind(self.curves(state)[self.currency], self.rate_months)

    def mid(self, state: MarketState) -> float:
        return self.valuation(state, self.offset(state, 0.0)).price

    def likes(self, state: MarketState) -> dict[Instrument, float]:
        """Return the instruments whose widths it pays, with its move for a rise of 1 in each."""
        return {}

    def hedge(self, state: MarketState) -> Hedge:
        """Return how the mid rests on quotes other than volatilities, and all its errors."""
        if (found := state.kept.get(key := (self, "hedge"))) is None:
            found = state.kept[key] = self.make_hedge(state)
        return found

    def mark_errors(self, state: MarketState) -> Errors:
        """Return the errors in a held product's mark. A quoted one has none."""
        is_made = state.day < self.last_payment and not self.own_quote(state)
        return self.hedge(state).errors if is_made else Errors()

    def make_hedge(self, state: MarketState) -> Hedge:
        return self.hedge_at(state, 0.0)

    def hedge_at(self, state: MarketState, offset: float) -> Hedge:
        days, gradient = self.priced(state).deal.flows.days, self.gradient(state, offset)
        points = {source: (days[source], by_log) for source, by_log in gradient.items()}
        hedge = rates_hedge(state, self.curves(state)[self.currency], points)
        hedge.errors.add(self.volatility_errors(state, offset))
        return hedge

    def volatility_errors(self, state: MarketState, offset: float) -> Errors:
        return Errors()

    def volatility_weights(self, state: MarketState) -> dict[Instrument, float]:
        """Return the change in the price for a rise of 1 in each volatility quote."""
        weights, legs, curves = {}, self.priced(state).legs, self.curves(state)
        for quote in self.volatility_inputs(state) if self.uses_volatility else ():
            bumped = state.moment._replace(volatilities=state.volatilities.bumped(quote))
            (higher,) = self.deal(bumped, curves).of_legs(legs, 0.0)
            weights[quote] = (higher.price - self.valuation(state).price) / BUMP
        return weights

    def payments(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Payment]:
        return []

    def notional(self, quantity: float) -> float:
        """Return a holding's notional in the product's currency, or an FX pair's base currency."""
        return abs(quantity)
