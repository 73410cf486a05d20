"""What-if curves, to tell the passing of time from the market's move."""

from dataclasses import dataclass, replace
from datetime import date

from rates.curves import Curve
from rates.curves.interpolation import Floats, Ordinals


@dataclass(frozen=True, eq=False)
class _Aged(Curve):
    original: Curve | None = None

    def discounts(self, ordinals: Ordinals) -> Floats:
        assert self.original
        return self.original.discounts(ordinals - (self.as_of - self.original.as_of).days)

    def shifted(self, rate: float) -> Curve:
        assert self.original
        return replace(self, original=self.original.shifted(rate))


@dataclass(frozen=True, eq=False)
class _Mirrored(Curve):
    centre: Curve | None = None
    moved: Curve | None = None

    def discounts(self, ordinals: Ordinals) -> Floats:
        assert self.centre and self.moved
        return self.centre.discounts(ordinals) ** 2 / self.moved.discounts(ordinals)


def aged(curve: Curve, day: date) -> Curve:
    """The same rate for each time to maturity, on a later day."""
    if day == curve.as_of:
        return curve
    original = curve.original if isinstance(curve, _Aged) else curve
    return _Aged(day, curve.grid, curve.log_discounts, curve.extrapolate, original)


def mirrored(centre: Curve, moved: Curve) -> Curve:
    """The curve if every zero rate had moved as far from `centre` the other way."""
    return _Mirrored(centre.as_of, centre.grid, centre.log_discounts, True, centre, moved)
