"""What the books ask of any product.

A holding of `quantity` bought for `cost` (quantity × price) is worth
point_value × (quantity × price − cost).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from datetime import date, timedelta
from enum import IntEnum
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.dates.value_dates import Currency, days_in_year
from rates.instruments import CapVolatility, Instrument, RateFuture, TermFixing
from rates.pricing.swaption_surface import CAPLET_MONTHS
from scanner.market.book import Fixing
from scanner.market.fits import forward_quotes
from scanner.market.fixings import Fixings
from scanner.market.tenor_basis import basis_quotes, has_tenor_basis
from scanner.market.volatilities import BUMP
from scanner.settings import Settings
from scanner.valuation.deal_table import DealTable, Legs, Paths
from scanner.valuation.errors import Errors
from scanner.valuation.hedges import Hedge, rates_hedge
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.refusals import missing_basis
from strategies.products import Product

MILLION = 1e6
PERCENT = 0.01
_YEAR = timedelta(365)

LEG_NUDGE = 1e-8  # The change in a leg from which a price's gradient is found.


class Valuation(NamedTuple):
    price: float
    point_value: float

    def of(self, quantity: float, cost: float) -> float:
        return self.point_value * (quantity * self.price - cost)


as_valuation = partial(tuple.__new__, Valuation)  # Quicker than calling the class.


class Evidence(IntEnum):
    """Names what a price rests on, from the firmest evidence to the weakest."""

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
        """Return the terms unchanged, or marked as a what-if if `what_if` gives a reason."""
        return Terms(f"{what_if} {self.caveat}", Evidence.WHAT_IF) if what_if else self


class FinalPrice(NamedTuple):
    price: float
    evidence: Evidence = Evidence.QUOTED
    caveat: str = ""


class Settling(NamedTuple):
    """Holds a position that may be due to settle, with the price and `anchor` of its mark."""

    quantity: float
    price: float
    anchor: float
    now_ns: int
    at_close: bool


class Delivery(NamedTuple):
    product: Product
    quantity: float
    price: float


class Settlement(NamedTuple):
    """Holds the price at which a position ends with no order, and any position delivered."""

    price: float
    evidence: Evidence = Evidence.QUOTED
    caveat: str = ""
    reason: str = "settlement"
    delivery: Delivery | None = None


Payment = tuple[Currency, float]
Values = list[tuple[float, float]]  # A price and a point value in each of several states.


class DealFlows(NamedTuple):
    """Holds a product's rows of flows at one moment, and the formula that makes them a price.

    Attributes:
        table: The flows.
        formula: Turns the legs in several states, and an `anchor`, into the values.
        slopes: Turns the legs in one state, and an `anchor`, into the price's gradient by the legs.
            Without `slopes` each leg is nudged, which is slow if there are many legs.
    """

    table: DealTable
    formula: Callable[[list[Legs], float], Values]
    slopes: Callable[[Legs, float], Floats] | None = None

    def by_leg(self, legs: Legs, anchor: float) -> Floats:
        if self.slopes:
            return self.slopes(legs, anchor)
        nudged = [
            [*legs[:at], leg + nudge, *legs[at + 1 :]]
            for at, leg in enumerate(legs)
            for nudge in (LEG_NUDGE, -LEG_NUDGE)
        ]
        values = self.formula(nudged, anchor)
        pairs = zip(values[::2], values[1::2], strict=True)
        return np.array([(higher[0] - lower[0]) / (2 * LEG_NUDGE) for higher, lower in pairs])


class Priced(NamedTuple):
    """Holds a deal in one market state, with its legs also at rates 1 bp higher and lower."""

    deal: DealFlows
    curves: dict[Currency, CurveName]
    paths: Paths
    legs: list[Legs]


class Pricer(ABC):
    """Values one product, and says whether and how the product can be dealt.

    The `anchor` is the one number that ties a pricer's formula to the market, and that a mark
    carries forward while the product has no quote. By default the anchor is a difference in price.
    """

    paid_upfront = False
    cash_per_point = PERCENT  # What a price of 1 costs on a quantity of 1, if it is paid up front.
    margined_on = ""  # The exchange, if any, whose daily settlement turns its gains into cash.
    rate_future: RateFuture | None = None  # The product itself, or an option's future.
    is_settled: ClassVar[bool] = False  # Whether a position ends in a fill that no one ordered.
    uses_volatility = False
    rate_months = CAPLET_MONTHS  # The length of the rate whose volatility the price uses.
    pair = ""  # The FX pair on whose spot its price depends, if any.
    has_basis: ClassVar[bool] = True  # Whether a quote or fixing can move the mark off the curves.
    lot: ClassVar[float] = MILLION  # The quantity that a fee or a displayed size counts in.

    symbol: str
    currency: Currency
    last_payment: date
    index: Fixing | None = None  # The rate on which the product fixes.
    lowest_price = -math.inf
    earliest_end = date.max  # The first day on which a position may have a `settlement`.
    _table: tuple[Hashable, DealTable] | None = None

    @abstractmethod
    def curves(self, state: MarketState) -> dict[Currency, CurveName]: ...

    @abstractmethod
    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows: ...

    def table(self, key: Hashable, make: Callable[[], DealTable]) -> DealTable:
        """Return the product's flows, which are laid out again only when `key` changes."""
        if self._table is None or self._table[0] != key:
            self._table = key, make()
        return self._table[1]

    def priced(self, state: MarketState) -> Priced:
        if (found := state.kept.get(self)) is None:
            deal = self.deal(state.moment, curves := self.curves(state))
            paths = state.paths(deal.table.sources)
            legs = deal.table.bumped(paths, state.day.toordinal())
            found = state.kept[self] = Priced(deal, curves, paths, legs)
        return found

    def valuation(self, state: MarketState, anchor: float = 0.0) -> Valuation:
        if (found := state.kept.get(key := (self, "valuation", anchor))) is None:
            deal, _, _, legs = self.priced(state)
            found = state.kept[key] = as_valuation(deal.formula(legs[:1], anchor)[0])
        return found

    def gradient(self, state: MarketState, anchor: float = 0.0) -> Floats:
        """Return the price's gradient by the log of each point's factor."""
        deal, _, paths, legs = self.priced(state)
        return deal.table.gradient(paths, deal.by_leg(legs[0], anchor))

    def zero_rate_per_quoted(self, price: float, rise: float, state: MarketState) -> float:
        """Return the rise in the zero rates that raises the product's quoted rate by 1.

        `rise` is what 1 bp on the zero rates adds to the price. A product that is not quoted as a
        rate takes the first year's three-month rates, so that its risk nets with futures.
        """
        name = self.priced(state).curves[self.currency]
        found: float | None = state.kept.get(name)
        if found is None:
            growth = state.rates.curves(name).forward.discount(state.day + _YEAR) ** -0.25
            found = state.kept[name] = 365 / days_in_year(self.currency) / growth
        return found

    def anchor(self, state: MarketState, last: float) -> float:
        """Return the `anchor` that gives the market's mid. `last` is the previous value."""
        return 0.0

    def fair(self, state: MarketState) -> tuple[Valuation, float]:
        """Return the model's own valuation, and the error that estimated inputs may cause."""
        return self.valuation(state), 0.0

    def has_fair_price(self, state: MarketState) -> bool:
        """Return whether the data has all that `fair` needs.

        If not, the fair price is only a base from which `anchor` is measured.
        """
        has_curves = all(map(state.rates.fitted, self.curves(state).values()))
        return has_curves and not missing_basis(state, self.index)

    def is_over(self, now_ns: int, today: date) -> bool:
        """Return whether the product has stopped trading, and now settles by itself."""
        return today >= self.last_payment

    def has_ended(self, state: MarketState) -> bool:
        """Return whether the product has made its last payment, or is a contract that expired."""
        return state.day >= self.last_payment

    def final_price(
        self, now_ns: int, today: date, last_price: float, fixings: Fixings
    ) -> FinalPrice | None:
        """Return the price at which an expired contract settles, or None while still unknown."""
        return None

    def settlement(self, held: Settling, state: MarketState) -> Settlement | None:
        """Return how a position ends, if it ends now. Only a product that `is_settled` does."""
        return None

    def margin_price(self) -> float:
        """Return the price at which the exchange would settle the product now, or NaN."""
        return math.nan

    def initial_margin(self, quantity: float, state: MarketState, settings: Settings) -> float:
        """Return an exchange's margin for the holding alone, in the product's currency."""
        return 0.0

    def by_future(self, state: MarketState) -> tuple[float, float]:
        """Return the price's first and second derivatives by the price of `rate_future`."""
        return 1.0, 0.0

    def vega(self, state: MarketState) -> float:
        """Return what a basis point more of normal volatility adds to the price."""
        weights = self.volatility_weights(state).items()
        return sum(w for q, w in weights if not (isinstance(q, CapVolatility) and q.lognormal))

    def why_unmarked(self, state: MarketState) -> str:
        """Return why a holding of the product has no value, or "" if the holding has a value."""
        return "" if self.has_ended(state) or self.own_quote(state) else self.refusal(state)

    def own_quote(self, state: MarketState) -> Instrument | None:
        """Return the instrument that quotes this very product, or None if none is listed."""
        return None

    def refusal(self, state: MarketState) -> str:
        """Return why the product cannot be made from other quotes, or "" if it can."""
        return "it has no quote"

    def terms(self, state: MarketState) -> Terms:
        return Terms("")

    def inputs(self, state: MarketState) -> list[Instrument]:
        """Return the quotes that are needed to price a product with no quote of its own."""
        name = self.curves(state)[self.currency]
        quotes = fitted.inputs if (fitted := state.rates.fitted(name)) else ()
        found = list(forward_quotes(quotes) or quotes)
        if isinstance(self.index, TermFixing) and has_tenor_basis(self.index):
            found += basis_quotes(self.index, state.listed)
        return found + self.volatility_inputs(state) if self.uses_volatility else found

    def volatility_inputs(self, state: MarketState) -> list[Instrument]:
        return state.volatilities.quotes_behind(self.curves(state)[self.currency], self.rate_months)

    def mid(self, state: MarketState) -> float:
        return self.valuation(state, self.anchor(state, 0.0)).price

    def likes(self, state: MarketState) -> dict[Instrument, float]:
        """Return the instruments whose bid-ask widths a deal in the product pays.

        Each instrument comes with the product's move for a rise of 1 in that instrument.
        """
        return {}

    def hedge(self, state: MarketState) -> Hedge:
        """Return the mid's weights on quotes other than volatilities, and all the mid's errors."""
        if (found := state.kept.get(key := (self, "hedge"))) is None:
            found = state.kept[key] = self.make_hedge(state)
        return found

    def mark_errors(self, state: MarketState) -> Errors:
        """Return the errors in a held product's mark. A quoted product has no errors."""
        is_made = state.day < self.last_payment and not self.own_quote(state)
        return self.hedge(state).errors if is_made else Errors()

    def make_hedge(self, state: MarketState) -> Hedge:
        return self.hedge_at(state, 0.0)

    def hedge_at(self, state: MarketState, anchor: float) -> Hedge:
        deal, curves, _, _ = self.priced(state)
        hedge = rates_hedge(state, curves[self.currency], deal.table, self.gradient(state, anchor))
        if self.uses_volatility:
            hedge.errors.add(self.volatility_errors(state, anchor))
        return hedge

    def volatility_errors(self, state: MarketState, anchor: float) -> Errors:
        return Errors()

    def volatility_weights(self, state: MarketState) -> dict[Instrument, float]:
        """Return the change in the price for a rise of 1 in each volatility quote."""
        weights = {}
        for quote in self.volatility_inputs(state) if self.uses_volatility else ():
            _, curves, _, legs = self.priced(state)
            bumped = state.moment._replace(volatilities=state.volatilities.bumped(quote))
            ((higher, _),) = self.deal(bumped, curves).formula(legs[:1], 0.0)
            weights[quote] = (higher - self.valuation(state).price) / BUMP
        return weights

    def payments(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Payment]:
        return []

    def notional(self, quantity: float) -> float:
        """Return a holding's notional in the product's currency, or an FX pair's base currency."""
        return abs(quantity)
