"""A what-if curve, to tell the passing of time from the market's move."""

from dataclasses import dataclass, replace
from datetime import date

from rates.curves import Curve
from rates.curves.interpolation import Floats, Ordinals


@dataclass(eq=False)
class _Aged(Curve):
    original: Curve | None = None

    def discount(self, day: date) -> float:
        assert self.original
        return self.original.discount(day - (self.as_of - self.original.as_of))

    def discounts(self, ordinals: Ordinals) -> Floats:
        assert self.original
        return self.original.discounts(ordinals - (self.as_of - self.original.as_of).days)

    def shifted(self, rate: float) -> Curve:
        assert self.original
        return replace(self, original=self.original.shifted(rate))


def aged(curve: Curve, day: date) -> Curve:
    """Return the curve as of a later day, with the same rate for each time to maturity."""
    if day == curve.as_of:
        return curve
    original = curve.original if isinstance(curve, _Aged) else curve
    return _Aged(day, curve.grid, curve.log_discounts, curve.extrapolate, original)
