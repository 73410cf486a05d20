"""The market from which a deal is priced, and the payments that a deal makes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple, Protocol

import numpy as np

from rates.curves import Curve
from rates.curves.interpolation import Floats, Ordinals
from rates.errors import UsageError
from rates.pricing.options import Volatility


class TenorBasis(NamedTuple):
    """Holds a tenor's spread over the curve for periods that start on `days`, linear between."""

    days: list[int]  # Ascending ordinals.
    spreads: list[float]

    def on(self, starts: Ordinals | int) -> Floats:
        return np.asarray(np.interp(starts, self.days, self.spreads))


@dataclass(slots=True)
class Market:
    """Holds the curves, fixings and volatility from which a deal is priced on one day.

    Args:
        curve: Projects the deal's floating rate. It discounts too, unless `discount_curve` is
            given.
        discount_curve: Discounts the deal's payments.
        fixings_percent: The fixings of the deal's own index, in percent. A term rate's are by the
            day it was fixed, and an overnight rate's by the day it applies to.
        volatility: The rate's volatility, which caps and in-arrears deals need.
        tenor_basis: A decimal spread that is added to every projected rate, to price another tenor
            from a three-month curve.

    Raises:
        UsageError: The two curves are of different dates.
    """

    curve: Curve
    discount_curve: Curve | None = None
    fixings_percent: Mapping[date, float] = field(default_factory=dict)
    volatility: Volatility | None = None
    tenor_basis: float | TenorBasis = 0.0

    def __post_init__(self) -> None:
        if self.discount_curve and self.discount_curve.as_of != self.curve.as_of:
            raise UsageError("curve and discount_curve must be of the same date.")

    @property
    def as_of(self) -> date:
        """Return the valuation date, which is the date of the curves."""
        return self.curve.as_of

    @property
    def discounting(self) -> Curve:
        """Return the curve that discounts: `discount_curve` if given, or else `curve`."""
        return self.discount_curve or self.curve

    def basis_on(self, starts: Ordinals | int) -> float | Floats:
        """Return the decimal tenor basis of the periods that begin on `starts`, as ordinals."""
        basis = self.tenor_basis
        return basis.on(starts) if isinstance(basis, TenorBasis) else basis

    def present_value(self, ordinals: Ordinals, amounts: Floats) -> float:
        """Return the discounted sum of `amounts`, paid on the days given as `ordinals`."""
        return float(self.discounting.discounts(ordinals).dot(amounts))

    def required_volatility(self) -> Volatility:
        """Return the market's volatility, for a deal that cannot be priced without a volatility.

        Raises:
            UsageError: The market has no volatility.
        """
        if self.volatility is None:
            raise UsageError("This deal needs a volatility. Give the Market one.")
        return self.volatility

    def shifted(self, rate: float) -> "Market":
        """Return a copy with both curves' continuous zero rates raised by `rate`: 1e-4 is 1 bp."""
        discounting = self.discount_curve and self.discount_curve.shifted(rate)
        return replace(self, curve=self.curve.shifted(rate), discount_curve=discounting)

    def rolled(self, day: date) -> "Market":
        """Return a copy as of a later `day`, with the forward rates of each date unchanged."""
        discounting = self.discount_curve and self.discount_curve.rolled(day)
        return replace(self, curve=self.curve.rolled(day), discount_curve=discounting)


class CashFlow(NamedTuple):
    day: date
    amount: float  # Positive when received.


class Deal(Protocol):
    """Describes anything that has a value in a market and makes payments.

    A payment counts in the value until the day before its date, and counts as cash from that date.
    """

    def value(self, market: Market) -> float: ...

    def cash_flows(
        self, after: date, until: date, fixings_percent: Mapping[date, float]
    ) -> list[CashFlow]:
        """Return the payments made after `after`, up to and including `until`."""
