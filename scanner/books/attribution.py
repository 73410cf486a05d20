"""This module explains why a holding's value changed from one market state to the next.

Delta and curve are the gradient times the curves' move, in level and in shape. Each other part
changes one thing from the old market at the new time. The cross terms between parts are left in the
residual.
"""

from rates.compiling import compiled_when_called
from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.curves.paths import value_on
from rates.instruments import TermFixing
from scanner.valuation.deal_table import NUDGE, DealTable, Legs
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.marks import Mark
from scanner.valuation.pricers.base import DealFlows, Pricer

PARTS = ("delta", "curve", "gamma", "volatility", "carry", "basis", "funding", "fx", "costs")

# A curve's level is its mean zero rate at these terms, as far as it reaches.
_LEVEL_DAYS = 365, 730, 1826, 3652, 10_957


class Move:
    """Splits a holding's change in value between two market states into its causes."""

    def __init__(self, before: MarketState, after: MarketState) -> None:
        self._before, self._after, self._days = before, after, (after.day - before.day).days
        self._unmoved = Moment(after.time_ns, after.day, *before.moment[2:])
        self._level_changes: dict[CurveName, float] = {}

    def explain(
        self, pricer: Pricer, old: Mark, new: Mark, quantity: float, cost: float, paid: float
    ) -> dict[str, float]:
        """Return a holding's P&L by cause, in the product's currency.

        `paid` is what the holding paid out between the two states.
        """
        before, after, start = self._before, self._after, old.valuation.of(quantity, cost)
        if after.day >= pricer.last_payment:
            return {"carry": paid - start}

        def values(deal: DealFlows, legs: list[Legs], anchor: float = old.anchor) -> list[float]:
            return [each * (quantity * price - cost) for price, each in deal.formula(legs, anchor)]

        deal = pricer.deal(unmoved := self._unmoved, old.curves)
        legs = self._legs(deal.table)
        raised, reshaped, base, moved, mirrored, *at_new_spot = values(
            deal, legs[: 6 if pricer.pair else 5]
        )
        parts = {
            "carry": base + paid - start,
            "delta": (raised - base) / NUDGE,
            "curve": (reshaped - base) / NUDGE,
            "gamma": (moved + mirrored) / 2 - base,
        }
        if at_new_spot:
            parts["fx"] = at_new_spot[0] - base
        if pricer.uses_volatility and after.volatilities != before.volatilities:
            changed = Moment(after.time_ns, after.day, after.volatilities, *unmoved[3:])
            parts["volatility"] = values(pricer.deal(changed, old.curves), legs[2:3])[0] - base
        if pricer.has_basis:
            # What quotes and fixings have done beyond what the curves did.
            if isinstance(pricer.index, TermFixing):
                table, deal = (
                    deal.table,
                    pricer.deal(Moment(*unmoved[:4], after.time_ns), old.curves),
                )
                legs = (legs if deal.table is table else self._legs(deal.table))[6:]
            elif new.anchor == old.anchor:
                return parts
            else:
                legs = legs[3:4]
            parts["basis"] = values(deal, legs, new.anchor)[0] - moved
        return parts

    def _legs(self, table: DealTable) -> list[Legs]:
        old, new = self._before.paths(table.sources), self._after.paths(table.sources)
        levels = [self._level_change(name) for name in table.curves]
        return table.moved(old, new, self._days, self._after.day.toordinal(), levels)

    def _level_change(self, name: CurveName) -> float:
        if name not in self._level_changes:
            old, new = self._before.rates.curves(name)[0], self._after.rates.curves(name)[0]
            days = old.as_of.toordinal(), new.as_of.toordinal(), new.grid.days[-1]
            self._level_changes[name] = _mean_rise(old.path, new.path, *days)
        return self._level_changes[name]


@compiled_when_called
def _mean_rise(old: Floats, new: Floats, then: int, today: int, last_day: int) -> float:
    """Return the mean rise of the zero rates at `_LEVEL_DAYS`, from one curve's path to another."""
    reach, total, count = max(last_day - today, 1), 0.0, 0
    for wanted in _LEVEL_DAYS:
        days = min(wanted, reach)
        total += (value_on(old, then + days) - value_on(new, today + days)) / days
        count += 1
        if days == reach:
            break
    return 365 * total / count
