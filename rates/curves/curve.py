"""A discount curve."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from rates.curves.interpolation import Floats, Grid, Interpolation, Ordinals, as_ordinals
from rates.curves.loops import discount_factors
from rates.dates.value_dates import Currency, Period
from rates.errors import DataError, UsageError


@dataclass(eq=False)
class Curve:
    """Gives discount factors, which are 1 on `as_of`. Zero rates are continuous, ACT/365.

    A date after `last_date` is an error, unless `extrapolate` holds the last forward rate flat.
    Curves are shared and remember their factors, so make a new curve and never edit one.
    """

    as_of: date
    grid: Grid
    log_discounts: Floats  # At the grid's nodes.
    extrapolate: bool = False
    _known: dict[date, float] = field(default_factory=dict, init=False, repr=False)
    _log_discount: Callable[[int], float] | None = field(default=None, init=False, repr=False)

    @classmethod
    def from_discounts(
        cls,
        as_of: date,
        discounts: Mapping[date, float],
        interpolation: Interpolation = "log-linear",
        *,
        extrapolate: bool = False,
    ) -> "Curve":
        days = sorted(discounts)
        if not days or days[0] <= as_of or not all(0 < f < math.inf for f in discounts.values()):
            raise UsageError(f"discounts must hold positive factors for dates after {as_of}.")
        grid = Grid(as_ordinals((as_of, *days)), interpolation)
        return cls(as_of, grid, np.log([1.0, *(discounts[day] for day in days)]), extrapolate)

    @classmethod
    def flat(cls, as_of: date, zero_rate: float) -> "Curve":
        year_on = {as_of + timedelta(days=365): math.exp(-zero_rate)}
        return cls.from_discounts(as_of, year_on, extrapolate=True)

    @property
    def last_date(self) -> date:
        return date.fromordinal(self.grid.days[-1])

    def discount(self, day: date) -> float:
        if (factor := self._known.get(day)) is None:
            ordinal = day.toordinal()
            self.require_covered(ordinal, ordinal)
            self._log_discount = self._log_discount or self.grid.function(self.log_discounts)
            shape_log = self.grid.shape_logs(np.array([ordinal]))[0] if self.grid.shapes else 0.0
            factor = self._known[day] = math.exp(self._log_discount(ordinal) + shape_log)
        return factor

    def discounts(self, ordinals: Ordinals) -> Floats:
        if not ordinals.size:
            return np.zeros(0)
        weights, first, last = self.grid.remembered(ordinals)
        self.require_covered(first, last)
        factors = discount_factors(weights, self.log_discounts)
        return factors * np.exp(self.grid.shape_logs(ordinals)) if self.grid.shapes else factors

    def logs(self, ordinals: Ordinals) -> Floats:
        """Return log discount factors, with the nearest forward rate held outside the curve."""
        logs: Floats = self.grid.weights(ordinals) @ self.log_discounts
        return logs + self.grid.shape_logs(ordinals)

    def forward(self, period: Period, currency: Currency | None = None) -> float:
        """Return the simple rate by a currency's day count, or by ACT/360 if none is given."""
        if period.end <= period.start:
            raise UsageError(f"The period from {period.start} must end after it starts.")
        accrual = period.accrual(currency) if currency else period.accrual_years
        return (self.discount(period.start) / self.discount(period.end) - 1) / accrual

    def zero_rate(self, day: date) -> float:
        day = day + timedelta(days=1) if day == self.as_of else day
        return -math.log(self.discount(day)) * 365 / (day - self.as_of).days

    def shifted(self, rate: float) -> "Curve":
        """Return a copy with every zero rate raised by `rate`, a decimal."""
        fall = (self.grid.nodes - float(self.as_of.toordinal())) * (rate / 365)
        return Curve(self.as_of, self.grid, self.log_discounts - fall, self.extrapolate)

    def rolled(self, day: date) -> "Curve":
        """Return the curve as of a later date, with the same forward rate for each date."""
        rebased = self.log_discounts - math.log(self.discount(day))
        return Curve(day, self.grid, rebased, self.extrapolate)

    def require_covered(self, first_ordinal: int, last_ordinal: int) -> None:
        if first_ordinal < self.as_of.toordinal():
            early = date.fromordinal(first_ordinal)
            raise DataError(f"The curve starts on {self.as_of}, so it has no rate for {early}.")
        if not self.extrapolate and last_ordinal > self.grid.days[-1]:
            raise DataError(
                f"The curve ends on {self.last_date}, but {date.fromordinal(last_ordinal)} "
                "is needed. Ingest a quote of a longer maturity."
            )
