"""Why a holding's value changed from one market state to the next.

Delta and curve are the gradient times the curves' move, in level and in shape. Each other part
changes one thing from the old market at the new time. What they leave, which is their products with
one another, is the residual.
"""

from statistics import fmean

import numpy as np

from rates.curves import CurveName
from rates.curves.flows import Flows
from rates.curves.interpolation import Floats
from rates.instruments import TermFixing
from rates.pricing.deal_flows import PointSource, Role
from scanner.valuation.market_state import MarketState
from scanner.valuation.marks import Mark, parallel_logs
from scanner.valuation.pricers.base import DealFlows, Pricer

PARTS = ("delta", "curve", "gamma", "volatility", "carry", "basis", "funding", "fx", "costs")

# A curve's level is its mean zero rate at these terms, as far as it reaches.
_LEVEL_DAYS = 365, 730, 1826, 3652, 10_957
_NUDGE = 1e-4  # The share of the curves' move at which a formula's slope is read.
_RATES = Role.FORWARD, Role.DISCOUNT


class Move:
    """Splits a holding's change in value between two market states into its causes."""

    def __init__(self, before: MarketState, after: MarketState) -> None:
        self._before, self._after, self._days = before, after, (after.day - before.day).days
        self._unmoved = before.moment._replace(time_ns=after.time_ns, day=after.day)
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

        def values(deal: DealFlows, legs: Floats, offset: float = old.offset) -> list[float]:
            return [each.of(quantity, cost) for each in deal.of_legs(legs, offset)]

        deal = pricer.deal(self._unmoved, old.curves)
        flows, aged = deal.flows, self._logs(deal.flows)
        change = self._logs(flows, *_RATES) - aged
        states = [aged, aged + change, aged - change]
        states += [self._logs(flows, Role.SPOT)] if pricer.pair else []
        legs, gradients = flows.value(np.array(states))
        level = sum(
            self._level_change(name) * parallel_logs(flows, after, name)
            for name in old.curves.values()
        )
        shifts = np.array([level, change - level])
        shifts[np.isnan(shifts)] = 0.0
        nudged = legs[:1] + _NUDGE * shifts.dot(gradients.T)
        raised, reshaped, base, moved, mirrored, *at_new_spot = values(
            deal, np.concatenate((nudged, legs))
        )
        parts = {
            "carry": base + paid - start,
            "delta": (raised - base) / _NUDGE,
            "curve": (reshaped - base) / _NUDGE,
            "gamma": (moved + mirrored) / 2 - base,
            "fx": sum(value - base for value in at_new_spot),
        }
        if pricer.uses_volatility and after.volatilities != before.volatilities:
            changed = self._unmoved._replace(volatilities=after.volatilities)
            parts["volatility"] = values(pricer.deal(changed, old.curves), legs[:1])[0] - base
        if pricer.has_basis:
            # What quotes and fixings have done beyond what the curves did.
            if isinstance(pricer.index, TermFixing):
                deal = pricer.deal(
                    self._unmoved._replace(fixings_known_ns=after.time_ns), old.curves
                )
                legs, _ = deal.flows.value(self._logs(deal.flows, *_RATES, Role.BASIS)[None])
            elif new.offset == old.offset:
                return parts
            else:
                legs = legs[1:2]
            parts["basis"] = values(deal, legs, new.offset)[0] - moved
        return parts

    def _logs(self, flows: Flows[PointSource], *moved: Role) -> Floats:
        """Return the points' logs in the old market, but for the roles that have `moved`.

        An old curve keeps its rate for each time to maturity.
        """
        logs = np.empty(flows.point_count)
        for source, days in flows.days.items():
            if source.role in moved:
                logs[flows.spans[source]] = self._after.logs_on(source, days)
            else:
                then = days - self._days if source.role in _RATES else days
                logs[flows.spans[source]] = self._before.logs_on(source, then)
        return logs

    def _level_change(self, name: CurveName) -> float:
        if name not in self._level_changes:
            old, new = (each.rates.curves(name).forward for each in (self._before, self._after))
            reach = max((new.last_date - new.as_of).days, 1)
            days = np.array(sorted({min(each, reach) for each in _LEVEL_DAYS}))
            then, now = (curve.logs(curve.as_of.toordinal() + days) for curve in (old, new))
            self._level_changes[name] = 365 * fmean(((then - now) / days).tolist())
        return self._level_changes[name]
