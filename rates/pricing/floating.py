"""A run of floating rates: fixed already, partly fixed, or projected from a curve."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property

import numpy as np

from rates.conventions import index_spec
from rates.curves.interpolation import Floats, Ordinals, as_ordinals
from rates.curves.overnight import accrued_growth
from rates.dates.day_counts import act_365
from rates.dates.value_dates import Currency, Period, days_in_year, fixing_date
from rates.errors import DataError, UsageError
from rates.pricing.market import Market
from rates.pricing.options import in_arrears_adjustment


class FloatingRates:
    """Holds a floating leg's dates as arrays, so that a deal is cheap to price again."""

    def __init__(self, currency: Currency, periods: Sequence[Period], *, overnight: bool) -> None:
        if not periods or any(period.end <= period.start for period in periods):
            raise UsageError("A deal needs at least one period, and each must end after it starts.")
        self.currency, self.periods, self.overnight = currency, periods, overnight
        self.fixing_dates = [
            period.start if overnight else fixing_date(currency, period.start) for period in periods
        ]
        self._year_days = days_in_year(currency)
        self._end_dates = [period.end for period in periods]
        self.accrual_years = [(end - start).days / self._year_days for start, end in periods]

    @cached_property
    def starts(self) -> Ordinals:
        return as_ordinals(period.start for period in self.periods)

    @cached_property
    def ends(self) -> Ordinals:
        return as_ordinals(self._end_dates)

    @cached_property
    def accruals(self) -> Floats:
        return np.array(self.accrual_years)

    def ended_by(self, day: date) -> int:
        """Return how many periods are over, which is also the index of the first that is not."""
        return bisect_right(self._end_dates, day)

    def rate(self, market: Market, index: int) -> float:
        """Return one period's fixed or forward rate, as a decimal."""
        curve, (start, end) = market.curve, self.periods[index]
        if self.is_fixed(index, market.as_of, market.fixings_percent):
            return self.realised(index, market.fixings_percent)
        growth = curve.discount(max(start, curve.as_of)) / curve.discount(end)
        if self.overnight:
            growth *= accrued_growth(self.currency, start, curve.as_of, market.fixings_percent)
        accrual = (end - start).days / self._year_days
        return (growth - 1) / accrual + float(market.basis_on(start.toordinal()))

    def rates(self, market: Market, first: int) -> Floats:
        """Return the `rate` of each period from `first` on, faster than a call for each would."""
        fixed = []
        for index in range(first, len(self.periods)):
            if not self.is_fixed(index, market.as_of, market.fixings_percent):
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
        projected = (growths - 1) / self.accruals[first:] + market.basis_on(starts)
        return np.concatenate((fixed, projected))

    def arrears_adjustment(self, market: Market, index: int, rate: float) -> float:
        """Return what a term rate is worth above `rate` when paid at the start of its period."""
        years = max(act_365(market.curve.as_of, self.fixing_dates[index]), 0.0)
        accrual = self.periods[index].accrual(self.currency)
        return in_arrears_adjustment(rate, accrual, years, market.required_volatility())

    def variance_years(self, as_of: date, first: int) -> Floats:
        """Return `years_varying` as an array."""
        return np.array(self.years_varying(as_of, first))

    def years_varying(self, as_of: date, first: int) -> list[float]:
        """Return the years over which each rate still varies at full volatility.

        A compounded rate's volatility fades through the rate's period, so the period counts for a
        third of its length (Lyashenko and Mercurio, 2019).
        """
        waiting = [(day - as_of).days if day > as_of else 0 for day in self.fixing_dates[first:]]
        if not self.overnight:
            return [days / 365 for days in waiting]
        return [
            days / 365 + ((period.end - as_of).days - days) ** 3 / (3 * period.days**2) / 365
            for days, period in zip(waiting, self.periods[first:], strict=True)
        ]

    def realised(self, index: int, fixings_percent: Mapping[date, float]) -> float:
        period, fixed_on = self.periods[index], self.fixing_dates[index]
        if self.overnight:
            growth = accrued_growth(self.currency, period.start, period.end, fixings_percent)
            return (growth - 1) / period.accrual(self.currency)
        if fixed_on not in fixings_percent:
            symbol, spec = index_spec(self.currency, overnight=False)
            raise DataError(
                f"The {spec.label or symbol} fixing of {fixed_on} is missing. Ingest it."
            )
        return fixings_percent[fixed_on] / 100

    def is_fixed(self, index: int, today: date, fixings_percent: Mapping[date, float]) -> bool:
        """Return whether a term rate is known, and so no longer read from the curve."""
        fixed_on = self.fixing_dates[index]
        if self.overnight or fixed_on > today:
            return False
        # Until its period starts, a fixing that is not in yet is read from the curve.
        return self.periods[index].start < today or fixed_on in fixings_percent
