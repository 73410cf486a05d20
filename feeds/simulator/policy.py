"""What is known in advance of overnight rates: steps at central banks' meetings, and year ends."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rates.conventions import PAIRS, index_spec
from rates.dates.calendars import calendar_named
from rates.dates.instants import YEAR_NS, midnight_ns, utc_date
from rates.dates.meetings import known_meetings
from rates.dates.value_dates import Currency

Floats = npt.NDArray[np.float64]

# The priced share of a full move fades from meeting to meeting, and every other one is thought
# less likely to move, so that no smooth curve passes for the steps.
_FADE, _QUIET_SHARE = 0.8, 0.4
_YEARS_QUOTED = 31  # Past the last day; the longest quote is the 30-year Treasury.
_FOREVER_YEARS = 1000.0


class Stairs(NamedTuple):
    """Holds the integral of a rate that is flat between `years`, and zero before the first."""

    years: Floats = np.zeros(0)
    integrals: Floats = np.zeros(0)

    def integral(self, years: Floats) -> Floats | float:
        """Return the rate's integral from time 0."""
        if not len(self.years):
            return 0.0
        return np.interp(years, self.years, self.integrals)


class Span(NamedTuple):
    """Holds a simulation's first and last instants. The first is the model's time 0."""

    start_ns: int
    end_ns: int

    def meeting_steps(self, currency: Currency, full_move: float) -> Stairs:
        """Return the expected change in a currency's overnight rate from its bank's decisions.

        A meeting that is called or called off within the span is left out, being a surprise.
        """
        index, _ = index_spec(currency, overnight=True)
        held = set(known_meetings(index, self.start_ns)) & set(known_meetings(index, self.end_ns))
        days = sorted(each.effective for each in held if each.effective > utc_date(self.start_ns))
        order = np.arange(len(days))
        shares = _FADE**order * np.where(order % 2, 1, _QUIET_SHARE)
        return self._stairs(days, full_move * shares)

    def rate_turns(self, currency: Currency, size: float) -> Stairs:
        return self._turns(index_spec(currency, overnight=True)[1].calendar, size)

    def fx_turns(self, pair: str, size: float) -> Stairs:
        return self._turns(PAIRS[pair].calendar, size)

    def _turns(self, calendar_name: str, size: float) -> Stairs:
        """Return a rate of `size` from each year's last business day to the next year's first."""
        if not size:
            return Stairs()
        calendar, days = calendar_named(calendar_name), []
        first, last = (utc_date(time_ns).year for time_ns in self)
        for year in range(first - 1, last + _YEARS_QUOTED):
            days += [
                calendar.preceding(date(year, 12, 31)),
                calendar.following(date(year + 1, 1, 1)),
            ]
        return self._stairs(days, np.resize([size, -size], len(days)))

    def _stairs(self, days: Sequence[date], changes: Floats) -> Stairs:
        if not changes.any():
            return Stairs()
        starts = [(midnight_ns(day) - self.start_ns) / YEAR_NS for day in days]
        years = np.array([*starts, _FOREVER_YEARS])
        integrals = np.append(0, np.cumsum(np.cumsum(changes) * np.diff(years)))
        return Stairs(years, integrals - np.interp(0, years, integrals))
