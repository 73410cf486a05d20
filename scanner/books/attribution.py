"""Why a holding's value changed from one scene to the next.

Each part is its own revaluation, with one thing changed from the old market at the new time. What
they leave, which is their products with one another, is the residual.
"""

from functools import cache

import numpy as np

from rates.curves import CurveName
from rates.pricing.scenarios import aged, partly_moved
from scanner.valuation.factors import Curves, Factors
from scanner.valuation.marks import Mark, worth_in
from scanner.valuation.pricers.base import Pricer
from scanner.valuation.scene import Scene

PARTS = ("delta", "curve", "gamma", "volatility", "carry", "basis", "funding", "fx", "costs")

# A curve's level is its mean zero rate at these terms, as far as it reaches.
_LEVEL_DAYS = np.array([365, 730, 1826, 3652, 10_957])
_NUDGE = 1e-4  # The share of the change in shape from which its first-order effect is scaled up.


class Move:
    """The markets between two scenes."""

    def __init__(self, before: Scene, after: Scene) -> None:
        self._before, self._after = before, after
        self._aged_curves, self._mirrored_curves = cache(self._age), cache(self._mirror)
        self._reshaped_curves, self.level_change = cache(self._reshape), cache(self._level_change)
        self._aged = before.factors._replace(
            time_ns=after.time_ns, day=after.day, curves=self._aged_curves
        )

    def explain(
        self, pricer: Pricer, old: Mark, new: Mark, quantity: float, cost: float, paid: float
    ) -> dict[str, float]:
        """In the product's currency. `paid` is what the holding paid out in between."""
        before, after, unmoved = self._before, self._after, self._aged

        def value(factors: Factors, offset: float = old.offset) -> float:
            return worth_in(factors, pricer, old.curves, offset).of(quantity, cost)

        start = old.worth.of(quantity, cost)
        base = value(unmoved) if pricer.has_basis or after.day != before.day else start
        parts = {"carry": base + paid - start}
        if after.day >= pricer.last_payment:
            return parts
        moved = value(unmoved._replace(curves=after.curves))
        reversed_ = value(unmoved._replace(curves=self._mirrored_curves))
        parts["delta"] = sum(
            old.risk(quantity, cost, currency).delta * self.level_change(name)
            for currency, name in old.curves.items()
        )
        parts["curve"] = (value(unmoved._replace(curves=self._reshaped_curves)) - base) / _NUDGE
        parts["gamma"] = (moved + reversed_) / 2 - base
        if pricer.uses_volatility and after.volatilities != before.volatilities:
            volatilities = after.factors.volatilities
            parts["volatility"] = value(unmoved._replace(volatilities=volatilities)) - base
        if pricer.uses_spot:
            parts["fx"] = value(unmoved._replace(spot=after.factors.spot)) - base
        if pricer.has_basis:
            # What quotes and fixings have done beyond what the curves did.
            rebased = unmoved._replace(
                curves=after.curves, tenor_basis=after.tenor_basis, fixings_known_ns=after.time_ns
            )
            parts["basis"] = value(rebased, new.offset) - moved
        return parts

    def _age(self, name: CurveName) -> Curves:
        return self._before.curves(name).changed(lambda curve: aged(curve, self._after.day))

    def _mirror(self, name: CurveName) -> Curves:
        return _between(self._aged_curves(name), self._after.curves(name), -1.0)

    def _reshape(self, name: CurveName) -> Curves:
        level_kept = self._after.shifted(name, -self.level_change(name))
        return _between(self._aged_curves(name), level_kept, _NUDGE)

    def _level_change(self, name: CurveName) -> float:
        old, new = self._aged_curves(name).forward, self._after.curves(name).forward
        reach_days = int(new.grid.nodes[-1]) - new.as_of.toordinal()
        days = np.unique(np.minimum(_LEVEL_DAYS, max(reach_days, 1)))
        ordinals = days + new.as_of.toordinal()
        return float(
            np.mean(np.log(old.discounts(ordinals) / new.discounts(ordinals)) * 365 / days)
        )


def _between(start: Curves, end: Curves, share: float) -> Curves:
    return Curves(*(partly_moved(*pair, share) for pair in zip(start, end, strict=True)))
