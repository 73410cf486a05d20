"""Business-day calendars."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import cache, reduce

import holidays
from dateutil.easter import easter

from rates.conventions import CALENDARS
from rates.errors import UsageError

_DAY = timedelta(days=1)


class Calendar:
    """Tells business days from holidays, working out each year's holidays on first use."""

    def __init__(self, name: str, holidays_in: Callable[[int], Iterable[date]]) -> None:
        self.name = name
        self._holidays_in = holidays_in
        self._by_year: dict[int, frozenset[date]] = {}
        self._month_ends: dict[date, bool] = {}

    def __repr__(self) -> str:
        return f"Calendar({self.name})"

    def holidays(self, year: int) -> frozenset[date]:
        if year not in self._by_year:
            self._by_year[year] = frozenset(self._holidays_in(year))
        return self._by_year[year]

    def is_open(self, day: date) -> bool:
        return day.weekday() < 5 and day not in (
            self._by_year.get(day.year) or self.holidays(day.year)
        )

    def following(self, day: date) -> date:
        while not self.is_open(day):
            day += _DAY
        return day

    def preceding(self, day: date) -> date:
        while not self.is_open(day):
            day -= _DAY
        return day

    def modified_following(self, day: date) -> date:
        rolled = self.following(day)
        return rolled if rolled.month == day.month else self.preceding(day)

    def add_days(self, day: date, business_days: int) -> date:
        """Move by whole business days; a negative count goes back."""
        for _ in range(abs(business_days)):
            day = self.following(day + _DAY) if business_days > 0 else self.preceding(day - _DAY)
        return day

    def is_month_end(self, day: date) -> bool:
        if (found := self._month_ends.get(day)) is None:
            found = self._month_ends[day] = self.following(day + _DAY).month != day.month
        return found

    def joined(self, other: "Calendar") -> "Calendar":
        """Return the calendar that is open only when both calendars are open."""
        return Calendar(
            f"{self.name}+{other.name}", lambda year: self.holidays(year) | other.holidays(year)
        )


def _target(year: int) -> Iterable[date]:
    if year >= 2000:
        return holidays.financial_holidays("XECB", years=year)
    year_end = [date(year, 12, 31)] if year >= 1998 else []
    return [date(year, 1, 1), date(year, 12, 25), *year_end]


def _london(year: int) -> Iterable[date]:
    # Without the subdivision, Easter Monday and the August holiday are missing.
    return holidays.country_holidays("GB", subdiv="ENG", years=year)


def _federal_reserve(year: int) -> Iterable[date]:
    # The library's own Fed calendar starts too late for LIBOR history. A Sunday holiday moves to
    # Monday, and a Saturday one does not close the Friday.
    federal = holidays.country_holidays("US", years=year, observed=False)
    return [day + _DAY if day.weekday() == 6 else day for day in federal]


def _sofr(year: int) -> Iterable[date]:
    closed = {*FEDERAL_RESERVE.holidays(year), easter(year) - 2 * _DAY}
    fixed = [date(year, 7, 4), date(year, 12, 25), *([date(year, 6, 19)] if year >= 2022 else [])]
    closed.update(day - _DAY for day in fixed if day.weekday() == 5)
    if year == 2018:
        closed.add(date(2018, 12, 5))  # A national day of mourning.
    return closed


TARGET = Calendar("TARGET", _target)
LONDON = Calendar("London", _london)
FEDERAL_RESERVE = Calendar("Federal Reserve", _federal_reserve)
SOFR = Calendar("SOFR", _sofr)
BUILT_IN_CALENDARS = {"TARGET": TARGET, "London": LONDON, "Fed": FEDERAL_RESERVE, "SOFR": SOFR}
# Unlike the bond market, the exchanges open on Columbus Day and Veterans Day.
BUILT_IN_CALENDARS["US-exchanges"] = Calendar(
    "US exchanges", lambda year: holidays.financial_holidays("NYSE", years=year)
)


@cache
def calendar_named(name: str) -> Calendar:
    """Return a built-in or user's calendar, a country's (CA, CA-ON), or several joined by +.

    Raises:
        UsageError: There is no such calendar.
    """
    if "+" in name:
        return reduce(Calendar.joined, map(calendar_named, name.split("+")))
    if name in BUILT_IN_CALENDARS:
        return BUILT_IN_CALENDARS[name]
    if spec := CALENDARS.get(name):
        like = calendar_named(spec.like).holidays if spec.like else lambda _: frozenset()
        return Calendar(name, lambda year: {*like(year), *spec.closed} - {*spec.open})
    country, _, region = name.partition("-")
    regions = holidays.list_supported_countries().get(country)
    if regions is None or (region and region not in regions):
        raise UsageError(
            f"There is no calendar {name!r}. Choose {', '.join([*BUILT_IN_CALENDARS, *CALENDARS])} "
            "or a country's code such as CA or CA-ON, or add it to [calendars]."
        )
    return Calendar(name, lambda year: holidays.country_holidays(country, region or None, year))


TARGET_AND_FED = calendar_named("TARGET+Fed")
LONDON_AND_FED = calendar_named("London+Fed")
