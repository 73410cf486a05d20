"""Burghardt's two volatilities and their correlation, from daily moves of the futures strip."""

import math
from collections import deque

import numpy as np

from rates.calibration.fits import MIN_RETURNS, Estimate, Quotes, recent_mids
from rates.calibration.window import WINDOW_NS
from rates.dates.instants import DAY_NS, HOUR_NS, YEAR_NS, midnight_ns, years_until
from rates.dates.value_dates import Currency, days_in_year
from rates.errors import DataError, UsageError
from rates.instruments import RateFuture
from rates.models.registry import ModelKind, Parameters, model_name


class BurghardtFit:
    """Fits Burghardt's rule. A zero yield's move is the strip's mean move up to its maturity."""

    def __init__(self, currency: Currency, kind: ModelKind, given: Parameters) -> None:
        if kind != "burghardt":
            raise UsageError(
                f"The method burghardt fits the model burghardt, not {model_name(kind)}."
            )
        self._currency = currency
        self._rates: dict[RateFuture, float] = {}
        self._time_ns = -(2**63)
        # Each day's time, years, and mean squares and product of forward and zero yield changes.
        self._days: deque[tuple[int, float, float, float, float]] = deque()

    def observe(self, time_ns: int, fresh: Quotes) -> bool:
        if time_ns - self._time_ns < DAY_NS - HOUR_NS:
            return False
        rates = {
            future: (100 - mid) / 100
            for future, mid in recent_mids(fresh, time_ns).items()
            if isinstance(future, RateFuture)
            and future.currency is self._currency
            and time_ns < min(future.last_trade_ns, midnight_ns(future.period.start))
        }
        if not rates:
            return False
        strip = sorted(rates.keys() & self._rates.keys(), key=lambda f: (f.period.end, f.symbol))
        if strip:
            ends = np.array([years_until(time_ns, future.period.end) for future in strip])
            levels = np.array([self._rates[future] for future in strip])
            forwards = np.array([rates[future] for future in strip]) - levels
            continuous = forwards * 365 / days_in_year(self._currency) / (1 + levels / 4)
            zeros = np.cumsum(continuous * np.diff(ends, prepend=0.0)) / ends
            moments = (float(np.mean(x)) for x in (forwards**2, zeros**2, forwards * zeros))
            years = (time_ns - self._time_ns) / YEAR_NS
            self._days.append((time_ns, years, next(moments), next(moments), next(moments)))
            while self._days[0][0] <= time_ns - WINDOW_NS:
                self._days.popleft()
        self._rates, self._time_ns = rates, time_ns
        return bool(strip)

    def estimate(self, time_ns: int, quotes: Quotes) -> Estimate:
        if len(self._days) < MIN_RETURNS:
            raise DataError(
                f"Burghardt's fit needs {MIN_RETURNS} daily moves of {self._currency} futures, "
                f"and there are {len(self._days)}."
            )
        _, years, forwards, zeros, products = np.array(self._days).T
        if not forwards.sum() * zeros.sum():
            raise DataError("The futures have not moved, so they show no volatility.")
        sigma = math.sqrt(forwards.sum() / years.sum())
        correlation = products.sum() / math.sqrt(forwards.sum() * zeros.sum())
        fitted = {
            "sigma": sigma,
            "zero_sigma": math.sqrt(zeros.sum() / years.sum()),
            "correlation": float(np.clip(correlation, -1, 1)),
        }
        if_normal = math.sqrt(2 * years @ years) / years.sum()
        scatter = np.linalg.norm(forwards - sigma**2 * years) / forwards.sum()
        error = float(max(if_normal, scatter))
        return Estimate(fitted, sigma * error / 2 * 1e4, error, len(years))
