"""The inputs of a price, in a form that attribution can change one at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from rates.curves import Curve, CurveName
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.instruments import TermFixing
from rates.pricing.market import Market
from rates.pricing.options import NormalVolatility
from scanner.market.book import Fixing
from scanner.market.models import Estimate
from scanner.valuation.fixings import Fixings

LIBOR_12M = TermFixing(Currency.USD, Tenor(12))


class Curves(NamedTuple):
    forward: Curve
    discount: Curve

    def changed(self, change: Callable[[Curve], Curve]) -> "Curves":
        forward = change(self.forward)
        return Curves(forward, forward if self.discount is self.forward else change(self.discount))


@dataclass(frozen=True)
class Volatilities:
    """`caps` holds, by currency, the quoted tenors in years and their flat normal volatilities."""

    estimates: Mapping[Currency, Estimate]
    caps: Mapping[Currency, tuple[list[float], list[float]]]

    def normal(self, currency: Currency, years: float) -> NormalVolatility:
        if currency in self.caps:
            return NormalVolatility(float(np.interp(years, *self.caps[currency])))
        return NormalVolatility(self.estimates[currency].sigma)


class Factors(NamedTuple):
    curves: Callable[[CurveName], Curves]
    time_ns: int
    day: date
    volatilities: Callable[[], Volatilities]
    spot: Callable[[], float]
    tenor_basis: float  # Twelve-month LIBOR over the three-month curve's twelve-month rate.
    fixings: Fixings
    fixings_known_ns: int

    def with_curves(self, curves: Callable[[CurveName], Curves]) -> "Factors":
        return Factors(curves, *self[1:])

    def market(
        self,
        name: CurveName,
        index: Fixing | None = None,
        volatility: NormalVolatility | None = None,
    ) -> Market:
        forward, discount = self.curves(name)
        if index is None:
            return Market(forward, discount)
        return Market(
            forward,
            discount,
            self.fixings.known_on(index, self.day, self.fixings_known_ns),
            volatility,
            self.tenor_basis if index is LIBOR_12M else 0.0,
        )
