"""The times at which each fixing is taken and published, and the fixing's value on the path."""

from datetime import date, time, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from feeds.simulator.curve import accrual, model_years
from feeds.simulator.model import Floats, Integers
from feeds.simulator.policy import Stairs
from feeds.simulator.settings import SimulationSettings
from rates.dates.instants import BRUSSELS, LONDON_ZONE, local_ns, midnight_ns
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, fixing_calendar
from rates.instruments import OvernightFixing, TermFixing

Fixing = TermFixing | OvernightFixing

_TAKEN = {Currency.USD: (time(11), LONDON_ZONE), Currency.EUR: (time(11), BRUSSELS)}

LIBOR_3M = TermFixing(Currency.USD, Tenor(3))
LIBOR_12M = TermFixing(Currency.USD, Tenor(12))
EURIBOR_3M = TermFixing(Currency.EUR, Tenor(3))
SOFR, EFFR = OvernightFixing(Currency.USD), OvernightFixing.named("USD.EFFR")


class FixingBasis(NamedTuple):
    """Holds how each index differs from the single curve of the index's currency."""

    origin_ns: int
    spreads_percent: dict[str, float]  # By the index's symbol.
    missed_turns: dict[str, Stairs]  # The curve's turns, for an index that does not have them.

    @classmethod
    def of(cls, settings: SimulationSettings, origin_ns: int, sofr_turns: Stairs) -> "FixingBasis":
        spreads_percent = {
            EFFR.symbol: -100 * settings.or_era("sofr_effr_spread"),
            EURIBOR_3M.symbol: 100 * settings.or_era("euribor_estr_spread"),
        }
        return cls(origin_ns, spreads_percent, {EFFR.symbol: sofr_turns})

    def percent(
        self, index: Fixing, growth: Floats, start_ns: Integers, end_ns: Integers
    ) -> Floats:
        """Return an index's rate for periods over which the currency's curve grows by `growth`."""
        if turns := self.missed_turns.get(index.symbol):
            start, end = (model_years(each, self.origin_ns) for each in (start_ns, end_ns))
            growth = growth * np.exp(turns.integral(start) - turns.integral(end))
        percent = 100 * (growth - 1) / accrual(start_ns, end_ns, index.currency)
        return percent + self.spreads_percent.get(index.symbol, 0.0)


class FixingSchedule(NamedTuple):
    fixing: Fixing
    published_ns: Integers
    known_ns: Integers
    start_ns: Integers
    end_ns: Integers

    @property
    def decimals(self) -> int:
        """Return the decimal places of the fixing in percent.

        Simulated overnight rates keep more places than real rates do, to match the bank account.
        """
        return 3 if self.fixing == EURIBOR_3M else 5

    def between(self, times_ns: Integers, after_ns: int, until_ns: int) -> "FixingSchedule":
        """Return the fixings whose time in the column `times_ns` is in (after, until]."""
        rows = slice(*np.searchsorted(times_ns, [after_ns, until_ns], side="right"))
        return FixingSchedule(self.fixing, *(column[rows] for column in self[1:]))


def taken_ns(currency: Currency, fixing_date: date) -> int:
    """Return when a term rate is read off the curve: as the rate's future stops trading."""
    return local_ns(fixing_date, *_TAKEN[currency])


def history_start(settings: SimulationSettings, first: date) -> date:
    """Return the day from which the dollar's overnight fixings are given.

    The front monthly future needs the fixings of its whole month.
    """
    return first.replace(day=1) if {"sofr_months", "fed_funds"} & set(settings.quoted) else first


def fixing_schedules(settings: SimulationSettings, first: date, last: date) -> list[FixingSchedule]:
    """Return every fixing published up to `last`, whether or not markets are open."""
    indices: list[Fixing] = [LIBOR_3M, LIBOR_12M] if settings.era == "libor" else []
    indices += [EURIBOR_3M, SOFR, OvernightFixing(Currency.EUR)]
    indices += [EFFR] if "fed_funds" in settings.quoted else []
    indices += [OvernightFixing(Currency.GBP)] if settings.has_sterling else []
    # What is published on the day after a month's first is the fixing for that first day.
    since = min(first, history_start(settings, first) + timedelta(days=1))
    return [_schedule(each, since if each in (SOFR, EFFR) else first, last) for each in indices]


@lru_cache(maxsize=64)
def _schedule(index: Fixing, first: date, last: date) -> FixingSchedule:
    days = [first + timedelta(days=count) for count in range((last - first).days + 1)]
    return FixingSchedule(index, *np.array(_rows(index, days), dtype=np.int64).reshape(-1, 4).T)


def _rows(index: Fixing, days: list[date]) -> list[tuple[int, ...]]:
    if isinstance(index, TermFixing):
        return [
            (
                index.published_ns(day),
                taken_ns(index.currency, day),
                *map(midnight_ns, index.period(day)),
            )
            for day in filter(fixing_calendar(index.currency).is_open, days)
        ]
    nights = [
        (index.calendar.add_days(day, -1), day) for day in filter(index.calendar.is_open, days)
    ]
    return [
        (index.published_ns(start), midnight_ns(end), midnight_ns(start), midnight_ns(end))
        for start, end in nights
    ]
