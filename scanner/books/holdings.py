"""What a ledger holds: positions, grouped into trades and netted into holdings."""

from dataclasses import dataclass, field

from rates.conventions import Currency, currencies
from rates.pricing.risk import Risk
from scanner.valuation.marks import Mark
from scanner.valuation.pricers.base import Evidence, Pricer
from strategies.products import Product

_ROUNDING = 1e-12  # Of a change: what floating point leaves of positions that cancel.


@dataclass(slots=True, eq=False)
class Holding:
    """Nets the positions in one product that share a mark, so that they are revalued as one.

    `per_unit` is what a quantity of 1 has gained so far, and `per_cost` what a cost of 1 has lost,
    in the run's currency. Each position works out its own gain from these two totals when next
    read.
    """

    product: Product
    pricer: Pricer
    mark: Mark
    quantity: float = 0.0
    cost: float = 0.0
    positions: int = 0
    per_unit: float = 0.0
    per_cost: float = 0.0

    @property
    def value(self) -> float:
        price, point_value = self.mark.valuation
        return point_value * (self.quantity * price - self.cost)


@dataclass(slots=True)
class Position:
    """Holds one trade's part of a holding.

    `cost` is quantity × price as dealt, or as last settled. The cost is 0 if the price was paid in
    cash.
    """

    holding: Holding
    quantity: float = 0.0
    cost: float = 0.0
    _per_unit: float = 0.0  # The holding's, when this last took its gain.
    _per_cost: float = 0.0

    @property
    def pricer(self) -> Pricer:
        return self.holding.pricer

    @property
    def mark(self) -> Mark:
        return self.holding.mark

    @property
    def value(self) -> float:
        return self.holding.mark.valuation.of(self.quantity, self.cost)

    @property
    def risk(self) -> Risk:
        return self.holding.mark.risk(self.quantity, self.cost)

    def take_gain(self) -> float:
        """Return what the position has gained since the last call, in the run's currency."""
        holding = self.holding
        gain = self.quantity * (holding.per_unit - self._per_unit)
        gain -= self.cost * (holding.per_cost - self._per_cost)
        self._per_unit, self._per_cost = holding.per_unit, holding.per_cost
        return gain

    def resize(self, quantity: float, cost: float) -> None:
        """Set the position's quantity and cost, and update its holding. Call `take_gain` first."""
        holding, change = self.holding, quantity - self.quantity
        holding.quantity += change
        holding.cost += cost - self.cost
        self.quantity, self.cost = quantity, cost
        if holding.positions == 1:
            holding.quantity, holding.cost = quantity, cost
        elif abs(holding.quantity) <= _ROUNDING * abs(change):
            holding.quantity = 0.0


@dataclass
class Trade:
    """Holds the positions, cash and P&L that share one trade label.

    `realised` is in the run's currency, after costs and interest on the trade's own `cash`, and
    lacks the gains that the positions have yet to take. `evidence` is the weakest of the trade's
    prices.
    """

    opened_ns: int
    expected: float | None = None
    realised: float = 0.0
    evidence: Evidence = Evidence.QUOTED
    cash: dict[Currency, float] = field(default_factory=lambda: dict.fromkeys(currencies(), 0.0))
    positions: dict[Product, Position] = field(default_factory=dict)
