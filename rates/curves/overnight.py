"""An overnight rate over a period: the part that is known, and its mean against its growth."""

import math
from collections import ChainMap
from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache

from rates.conventions import INDICES, index_spec
from rates.dates.calendars import calendar_named
from rates.dates.value_dates import Currency, Period, days_in_year
from rates.instruments import RateFuture
from rates.instruments.futures import compounded_growth, overnight_fixings


def accrued_growth(
    currency: Currency, start: date, as_of: date, fixings_percent: Mapping[date, float]
) -> float:
    """Return what 1 compounds to from `start` to `as_of`, or 1 if the period has not begun."""
    if start >= as_of:
        return 1.0
    index, _ = index_spec(currency, overnight=True)
    return compounded_growth(_fixings_so_far(index, start, as_of, fixings_percent), currency)


def accrued_so_far(future: RateFuture, as_of: date, fixings_percent: Mapping[date, float]) -> float:
    """Return what the fixings before `as_of` add to a future's rate, as a decimal."""
    if not future.overnight or future.period.start >= as_of:
        return 0.0
    nights = _fixings_so_far(future.spec.index, future.period.start, as_of, fixings_percent)
    if future.averaged:
        return sum(percent * days for percent, days in nights) / 100 / future.period.days
    return (compounded_growth(nights, future.currency) - 1) / future.accrual_years


def growth_at_mean(future: RateFuture, start: date, mean_rate: float) -> tuple[float, float]:
    """Return the growth of 1 from `start` to a future's end, and its slope by the mean rate.

    The rate is taken to be flat. Steps in the rate would change the result by under 0.001 bp.
    """
    years, squares = _nights(future, start)
    growth = math.exp(mean_rate * years - mean_rate**2 * squares / 2)
    return growth, growth * (years - mean_rate * squares)


def mean_for_growth(future: RateFuture, start: date, growth: float) -> float:
    """Return the mean overnight rate that `growth_at_mean` turns into this growth."""
    years, squares = _nights(future, start)
    log_growth = math.log(growth)
    return 2 * log_growth / (years + math.sqrt(max(years**2 - 2 * squares * log_growth, 0.0)))


@lru_cache(maxsize=512)
def _nights(future: RateFuture, start: date) -> tuple[float, float]:
    """Return the years from `start` to a future's end, and the sum of each loan's years squared."""
    calendar, end = calendar_named(INDICES[future.spec.index].calendar), future.period.end
    day, squares = start, 0
    while day < end:
        until = min(calendar.following(day + timedelta(1)), end)
        day, squares = until, squares + (until - day).days ** 2
    return Period(start, end).accrual(future.currency), squares / days_in_year(future.currency) ** 2


def _fixings_so_far(
    index: str, start: date, as_of: date, fixings_percent: Mapping[date, float]
) -> list[tuple[float, int]]:
    """Return each fixing from `start` to `as_of`, with the days that it applies.

    The last two business days may be unpublished as yet, and then repeat the rate before them.
    Any earlier hole is a `DataError`.
    """
    calendar = calendar_named(INDICES[index].calendar)
    carried: dict[date, float] = {}
    known = ChainMap(carried, fixings_percent)  # type: ignore[arg-type]  # Only `carried` is written.
    for days_back in (-2, -1):
        day = calendar.add_days(as_of, days_back)
        if day not in known and (before := calendar.add_days(day, -1)) in known:
            carried[day] = known[before]
    return list(overnight_fixings(index, start, as_of, known if carried else fixings_percent))
