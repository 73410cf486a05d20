"""A bound on what errors in our own mids have added to the P&L of a strategy's fills."""

import math

from rates.dates.instants import DAY_NS, trade_date
from scanner.valuation.errors import Errors, Lasting

# Real swaps that are priced from the others keep 0.9 to 0.95 of their error from day to day.
_FADING_NS = 10 * DAY_NS


class FillsRisk:
    """Adds up the model risk of a strategy's fills.

    Errors net between fills on the same quotes, and lasting errors net within a trade date. All
    other errors add in full, because a strategy may choose to trade when an error favours the
    strategy.
    """

    def __init__(self) -> None:
        self._settled, self._open, self._open_bound, self._time_ns = 0.0, Errors(), 0.0, 0

    @property
    def bound(self) -> float:
        return self._settled + self._open_bound

    def add_alone(self, amount: float) -> None:
        """Count an error that nothing else nets."""
        self._settled += amount

    def add(self, time_ns: int, errors: Errors, times: float) -> None:
        """Count a fill on the quotes of `time_ns`. `times` turns the price's errors into money."""
        if time_ns > self._time_ns:
            still_open = Errors()
            if trade_date(time_ns) == trade_date(self._time_ns or time_ns):
                lasting = Errors({k: e for k, e in self._open.items() if isinstance(k, Lasting)})
                if kept := math.exp((self._time_ns - time_ns) / _FADING_NS):
                    still_open.add(lasting, kept)
            self._settled += math.sqrt(max(self._open_bound**2 - still_open.bound**2, 0.0))
            self._open, self._time_ns = still_open, time_ns
        self._open.add(errors, times)
        self._open_bound = self._open.bound
