"""Sensitivity to a parallel move of rates, and the hedges that cancel it."""

from typing import NamedTuple

from rates.errors import UsageError
from rates.instruments import RateFuture
from rates.pricing.market import Deal, Market

BASIS_POINT = 1e-4


class Risk(NamedTuple):
    """Holds a value with its first and second derivatives by the level of rates."""

    value: float
    delta: float
    gamma: float

    @property
    def dv01(self) -> float:
        """Return the gain when rates fall by a basis point: positive for a long bond or future."""
        return -self.delta * BASIS_POINT

    @property
    def duration(self) -> float | None:
        """Return the duration in years, or None for a deal with no value."""
        return -self.delta / self.value if self._has_value else None

    @property
    def convexity(self) -> float | None:
        """Return the convexity in years squared, or None for a deal with no value."""
        return self.gamma / self.value if self._has_value else None

    @property
    def _has_value(self) -> bool:
        return abs(self.value) > 1e-9 * abs(self.delta)


# One long contract. It is linear in its own rate, and its gains are paid at once, undiscounted.
FUTURE_RISK = Risk(0.0, -100 * RateFuture.point_value, 0.0)


def risk(deal: Deal, market: Market) -> Risk:
    """Return a deal's value, delta and gamma by central differences.

    The continuous zero rates of both curves are moved by a basis point each way.
    """
    value = deal.value(market)
    up, down = deal.value(market.shifted(BASIS_POINT)), deal.value(market.shifted(-BASIS_POINT))
    return Risk(value, (up - down) / (2 * BASIS_POINT), (up + down - 2 * value) / BASIS_POINT**2)


def hedge_ratio(position: Risk, hedge: Risk, beta: float = 1.0) -> float:
    """Return the units of a hedge to buy, if the hedge's rate moves `beta` times the position's."""
    if not hedge.delta * beta:
        raise UsageError("The hedge does not move with rates. Choose another hedge or beta.")
    return -position.delta / (hedge.delta * beta)


def duration_convexity_hedge(position: Risk, first: Risk, second: Risk) -> tuple[float, float]:
    """Return the units of two hedges to buy, so that neither delta nor gamma is left."""
    determinant = first.delta * second.gamma - second.delta * first.gamma
    if abs(determinant) <= 1e-9 * abs(first.delta * second.gamma):
        raise UsageError("The two hedges have the same risk. Choose two different maturities.")
    return (
        (second.delta * position.gamma - position.delta * second.gamma) / determinant,
        (position.delta * first.gamma - first.delta * position.gamma) / determinant,
    )


def futures_per_fra(notional: float, accrual_years: float, end_discount: float) -> float:
    """Return the futures to buy against a FRA that pays fixed, tailed by `end_discount`."""
    return notional * accrual_years * end_discount / -FUTURE_RISK.delta
