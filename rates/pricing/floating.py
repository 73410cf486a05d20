"""A run of floating rates: fixed already, partly fixed, or projected from a curve."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from rates.curves.interpolation import Floats
from rates.curves.overnight import accrued_growth
from rates.dates.value_dates import Currency, Period, fixing_date
from rates.errors import DataError, UsageError
from rates.pricing.market import Market


class FloatingRates:
    """The dates of some periods as arrays, so that a deal is cheap to price again."""

    def __init__(self, currency: Currency, periods: Sequence[Period], *, overnight: bool) -> None:
        if not periods or any(period.end <= period.start for period in periods):
            raise UsageError("A deal needs at least one period, and each must end after it starts.")
        self.currency, self.periods, self.overnight = currency, periods, overnight
        self.starts = np.array([period.start.toordinal() for period in periods])
        self.ends = np.array([period.end.toordinal() for period in periods])
        self.accruals = (self.ends - self.starts) / 360
        self.fixing_dates = [
            period.start if overnight else fixing_date(currency, period.start) for period in periods
        ]
        self._fixing_ordinals = np.array([day.toordinal() for day in self.fixing_dates])

    def ended_by(self, day: date) -> int:
        """How many periods are over, which is also the index of the first that is not."""
        return int(self.ends.searchsorted(day.toordinal(), "right"))

    def rates(self, market: Market, first: int) -> Floats:
        """The known or forward rate of each period from `first` on."""
        fixed = []
        if not self.overnight:
            for index in range(first, bisect_right(self.fixing_dates, market.as_of)):
                # Until its period starts, a fixing that is not in yet is read from the curve.
                pending = self.periods[index].start >= market.as_of
                if pending and self.fixing_dates[index] not in market.fixings_percent:
                    break
                fixed.append(self.realised(index, market.fixings_percent))
        first += len(fixed)
        starts = np.maximum(self.starts[first:], market.as_of.toordinal())
        discounts = market.curve.discounts(np.concatenate((starts, self.ends[first:])))
        growths = discounts[: len(starts)] / discounts[len(starts) :]
        if self.overnight and growths.size:
            growths[0] *= accrued_growth(
                self.currency, self.periods[first].start, market.as_of, market.fixings_percent
            )
        return np.concatenate((fixed, (growths - 1) / self.accruals[first:] + market.tenor_basis))

    def variance_years(self, market: Market, first: int) -> Floats:
        """The time over which each rate still varies at full volatility.

        A compounded rate fades through its period, which counts for a third (Lyashenko and
        Mercurio, 2019).
        """
        today = market.as_of.toordinal()
        waiting = np.maximum(self._fixing_ordinals[first:] - today, 0)
        years: Floats = waiting / 365
        if not self.overnight:
            return years
        left, length = self.ends[first:] - today - waiting, (self.ends - self.starts)[first:]
        years += left**3 / (3 * length**2) / 365
        return years

    def realised(self, index: int, fixings_percent: Mapping[date, float]) -> float:
        period, fixed_on = self.periods[index], self.fixing_dates[index]
        if self.overnight:
            growth = accrued_growth(self.currency, period.start, period.end, fixings_percent)
            return (growth - 1) / period.accrual_years
        if fixed_on not in fixings_percent:
            name = "USD LIBOR" if self.currency is Currency.USD else "Euribor"
            raise DataError(f"The {name} fixing of {fixed_on} is missing. Ingest it.")
        return fixings_percent[fixed_on] / 100
