"""Revalues holdings in full under many shocks at once, on their tables of flows."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import chain
from typing import NamedTuple, cast

import numpy as np

from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.instruments.rolling import place_of
from rates.pricing.deal_flows import PointSource, Role
from scanner.desk.shocks import Shock, side_by_side
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import Pricer
from strategies.products import Product


class Held(NamedTuple):
    """Holds a quantity of a product that has payments to come.

    `cost` is quantity × price as dealt, or 0 if the price was paid in cash. `anchor` takes the
    model's price to the mark. `exchange_rate` turns the product's currency into the book's.
    """

    product: Product
    pricer: Pricer
    quantity: float
    cost: float
    anchor: float
    exchange_rate: float


def curve_under(source: PointSource, state: MarketState) -> CurveName | None:
    """Return the curve whose move moves a source. An OIS curve may discount a term rate."""
    if source.role not in (Role.FORWARD, Role.DISCOUNT):
        return None
    name = cast(CurveName, source.of)
    curves = state.rates.curves(name)
    is_apart = source.role is Role.DISCOUNT and curves.discount is not curves.forward
    return CurveName.of(name.currency, overnight=True) if is_apart else name


def last_days(pricers: Iterable[Pricer], state: MarketState) -> dict[CurveName, date]:
    """Return each curve that some products rest on, with the last day that is needed."""
    found: dict[CurveName, int] = {}
    for table in (pricer.priced(state).deal.table for pricer in pricers):
        days = table.days.tolist()
        for source, span in table.spans.items():
            if name := curve_under(source, state):
                found[name] = max(found.get(name, 0), *days[span])
    return {name: date.fromordinal(day) for name, day in sorted(found.items())}


def vega(held: Held, state: MarketState) -> float:
    """Return the gain from 1 bp more normal volatility."""
    pricer = held.pricer
    if not (per_bp := pricer.uses_volatility and pricer.vega(state)):
        return 0.0
    return held.exchange_rate * held.quantity * pricer.valuation(state).point_value * per_bp


class Revaluer:
    """Gives a holding's gain under each of several shocks, whose curves are `days` long."""

    def __init__(self, state: MarketState, shocks: Sequence[Shock], days: int) -> None:
        self._state, self._days = state, days
        self._shocks = [Shock(), *shocks]  # The first gives the value from which gains count.
        self._changes: dict[PointSource, Floats] = {}
        self._logs: dict[CurveName, Floats] = {}
        self._unit_gains: dict[tuple[Pricer, float], tuple[Floats, Floats]] = {}

    def gains(self, held: Held, vega: float = 0.0) -> Floats:
        """Return the gains in the book's currency. Volatility counts to the first order."""
        if (key := (held.pricer, held.anchor)) not in self._unit_gains:
            self._unit_gains[key] = self._per_unit(held)
        per_unit, per_cost = self._unit_gains[key]
        gains = held.exchange_rate * (held.quantity * per_unit - held.cost * per_cost)
        if vega:
            currency = held.pricer.currency
            gains += [vega * shock.volatilities_bp.get(currency, 0.0) for shock in self._shocks[1:]]
        return gains

    def _per_unit(self, held: Held) -> tuple[Floats, Floats]:
        """Return what a quantity of 1 of a product gains, and what a cost of 1 loses."""
        deal, _, paths, _ = held.pricer.priced(self._state)
        table = deal.table
        rows = np.maximum(table.days - self._state.day.toordinal(), 0)
        changes = np.empty((len(rows), len(self._shocks)))
        for source, span in table.spans.items():
            own = self._changes_of(source)
            changes[span] = own.take(rows[span], 0, mode="clip") if own.ndim == 2 else own
        values = deal.formula(states := table.in_states(paths, changes), held.anchor)
        prices, point_values = np.fromiter(chain.from_iterable(values), float).reshape(-1, 2).T
        per_unit = prices[1:] * point_values[1:] - prices[0] * point_values[0]
        if future := held.pricer.rate_future:
            key = future.root, place_of(future, self._state.day) or 0
            for at, shock in enumerate(self._shocks[1:]):
                if key in shock.futures:  # The anchor is what the future has beyond the curve.
                    anchor = held.anchor + shock.futures[key]
                    ((price, _),) = deal.formula(states[at + 1 : at + 2], anchor)
                    per_unit[at] = future.point_value * (price - prices[0])
        return per_unit, point_values[1:] - point_values[0]

    def _changes_of(self, source: PointSource) -> Floats:
        if (found := self._changes.get(source)) is None:
            if name := curve_under(source, self._state):
                if name not in self._logs:
                    self._logs[name] = side_by_side(self._shocks, name, self._days)
                found = self._logs[name]
            else:
                found = np.array([each.spots.get(str(source.of), 0.0) for each in self._shocks])
            self._changes[source] = found
        return found
