"""How an overnight rate is expected to move: in steps at meetings, and in jumps over turns.

Rates here are in basis points, days are ordinals, and an integral is in basis-point days.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from rates.curves.interpolation import Floats, Ordinals
from rates.dates.calendars import Calendar
from rates.dates.meetings import Meeting
from rates.dates.turns import is_year_end, quarter_turns
from rates.dates.value_dates import Period

MEETING_DAYS = 46  # From one to the next, at eight a year.
STEP_BP = 25.0  # How large a step or a turn is thought to be, before the quotes are seen.
_YEAR_END_BP, _QUARTER_END_BP = 25.0, 10.0
_LONGEST_RECESS_DAYS = 60  # A schedule that starts later than this is missing meetings.


class Policy(NamedTuple):
    """Holds what is known of an index's calendar, apart from the quotes.

    `given_turns` are a user's, each with the basis points by which its rate stands above the
    nights around it.
    """

    calendar: Calendar
    days_in_year: int
    meetings: tuple[Meeting, ...] = ()
    given_turns: tuple[tuple[Period, float], ...] = ()

    @property
    def log_discount_per_bp_day(self) -> float:
        return -1e-4 / self.days_in_year

    def steps_from(self, day: date) -> bool:
        """Return whether the list of meetings starts by a day, even if it has since ended."""
        return (
            bool(self.meetings) and (self.meetings[0].effective - day).days <= _LONGEST_RECESS_DAYS
        )

    def open_turns(self, start: date, end: date) -> dict[Period, float]:
        """Return the turns of a span that the user has not given, each with its likely size."""
        given = dict(self.given_turns)
        return {
            turn: _YEAR_END_BP if is_year_end(turn) else _QUARTER_END_BP
            for turn in quarter_turns(start, end, self.calendar)
            if turn not in given
        }

    def given_integral(self, days: Ordinals) -> Floats:
        """Return the integral of the given turns up to each day."""
        integral = np.zeros(len(days))
        for turn, size_bp in dict(self.given_turns).items():
            integral += size_bp * np.clip(days - turn.start.toordinal(), 0, turn.days)
        return integral
