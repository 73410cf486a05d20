"""A product's price and sensitivities in one scene, for any holding of it."""

from typing import NamedTuple

from rates.curves import CurveName
from rates.dates.value_dates import Currency
from rates.pricing.risk import BASIS_POINT, Risk
from scanner.valuation.factors import Curves, Factors
from scanner.valuation.pricers.base import Pricer, Worth
from scanner.valuation.scene import Scene

NOTHING = Worth(0.0, 0.0)


class Mark(NamedTuple):
    curves: dict[Currency, CurveName]
    offset: float
    worth: Worth
    bumped: dict[Currency, tuple[Worth, Worth]]  # With that currency's rates 1 bp up and down.

    def risks(self, quantity: float, cost: float) -> dict[Currency, Risk]:
        """To each currency's rates, all in the product's currency."""
        value, risks = self.worth.of(quantity, cost), {}
        for currency, pair in self.bumped.items():
            up, down = (each.of(quantity, cost) for each in pair)
            delta, gamma = (up - down) / (2 * BASIS_POINT), (up + down - 2 * value) / BASIS_POINT**2
            risks[currency] = Risk(value, delta, gamma)
        return risks

    def risk(self, quantity: float, cost: float) -> Risk:
        """To all rates at once."""
        risks = self.risks(quantity, cost).values()
        delta, gamma = sum(each.delta for each in risks), sum(each.gamma for each in risks)
        return Risk(self.worth.of(quantity, cost), delta, gamma)

    def unit_risk(self, pricer: Pricer) -> Risk:
        """Of one unit bought at this mark."""
        return self.risk(1.0, 0.0 if pricer.paid_upfront else self.worth.price)


def worth_in(
    factors: Factors, pricer: Pricer, curves: dict[Currency, CurveName], offset: float
) -> Worth:
    return pricer.worth(factors, curves, offset) if factors.day < pricer.last_payment else NOTHING


def mark(pricer: Pricer, scene: Scene, last_offset: float = 0.0) -> Mark:
    if pricer not in scene.product_marks:
        scene.product_marks[pricer] = _new_mark(pricer, scene, last_offset)
    found: Mark = scene.product_marks[pricer]
    return found


def _new_mark(pricer: Pricer, scene: Scene, last_offset: float) -> Mark:
    curves, factors = pricer.curves(scene), scene.factors
    if scene.day >= pricer.last_payment:
        return Mark(curves, last_offset, NOTHING, {})
    offset = pricer.offset(scene, last_offset)

    def bumped(moved: CurveName, rate: float) -> Worth:
        def lookup(name: CurveName) -> Curves:
            return scene.shifted(name, rate) if name is moved else scene.curves(name)

        return pricer.worth(factors._replace(curves=lookup), curves, offset)

    return Mark(
        curves,
        offset,
        pricer.worth(factors, curves, offset),
        {
            each: (bumped(name, BASIS_POINT), bumped(name, -BASIS_POINT))
            for each, name in curves.items()
        },
    )
