"""One path of the model, drawn a stretch at a time, with the fixings that are set so far."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from feeds.simulator.curve import DailySeries, SimulatedCurve, model_years
from feeds.simulator.fixings import Fixing, FixingBasis, FixingSchedule
from feeds.simulator.model import ExchangeRate, Floats, Integers, RateProcess, State
from rates.dates.instants import DAY_NS, utc_date
from rates.dates.value_dates import Currency


@dataclass(frozen=True)
class PathState:
    """Holds all that prices depend on, with a row for each instant."""

    curves: dict[Currency, SimulatedCurve]
    fx: dict[Currency, Floats]  # In dollars.
    exchange_rates: dict[Currency, ExchangeRate]
    fixing_basis: FixingBasis
    fixings_percent: dict[Fixing, DailySeries]  # By the date on which each became known.

    @property
    def usd(self) -> SimulatedCurve:
        return self.curves[Currency.USD]

    def dates(self, schedule: Callable[[date], Integers]) -> Integers:
        """Return the schedule of each row's date, with the schedule's first axis kept first.

        Trading hours lie within one UTC date, so that date is the trade date.
        """
        days, rows = np.unique(self.usd.now_ns[:, 0] // DAY_NS, return_inverse=True)
        return np.stack([schedule(utc_date(day * DAY_NS)) for day in days.tolist()], axis=1)[
            :, rows
        ]


class Path:
    def __init__(
        self,
        model: RateProcess,
        origin_ns: int,
        last_ns: int,
        schedules: Sequence[FixingSchedule],
        basis: FixingBasis,
        random: np.random.Generator,
        *,
        round_fixings: bool,
    ) -> None:
        self._model, self._origin_ns, self._schedules = model, origin_ns, schedules
        self._random, self._round_fixings = random, round_fixings
        self._basis = basis
        self._state = model.initial_state()
        # The path begins before the night of the earliest fixing.
        self.reached_ns = min(
            [
                origin_ns - 7 * DAY_NS,
                *(int(ns) - 1 for each in schedules for ns in each.start_ns[:1]),
            ]
        )
        span = (self.reached_ns, last_ns)
        self._log_banks = {currency: DailySeries(*span) for currency in model.rates}
        self.fixings_percent = {schedule.fixing: DailySeries(*span) for schedule in schedules}

    def advance(self, time_ns: Integers) -> PathState:
        """Extend the path through the sorted instants, and return the state at each instant.

        The path also stops at each midnight and fixing on the way.
        """
        after_ns, until_ns = self.reached_ns, int(time_ns[-1])
        midnights_ns = np.arange(after_ns // DAY_NS + 1, until_ns // DAY_NS + 1) * DAY_NS
        due = [each.between(each.known_ns, after_ns, until_ns) for each in self._schedules]
        stops_ns = np.unique(np.concatenate([time_ns, midnights_ns, *(d.known_ns for d in due)]))
        path = self._model.advance(
            self._state, model_years(stops_ns, self._origin_ns), self._random
        )
        self._state, self.reached_ns = path.at(slice(-1, None)), until_ns

        def state_at(instants_ns: Integers) -> State:
            return path.at(np.searchsorted(stops_ns, instants_ns))

        for currency in self._model.rates:
            log_bank = self._model.log_bank(currency, state_at(midnights_ns))
            self._log_banks[currency][midnights_ns] = log_bank
        for fixings in due:
            self._fix(fixings, state_at(fixings.known_ns))
        state = state_at(time_ns)
        return PathState(
            {currency: self._curve(currency, state, time_ns) for currency in self._model.rates},
            {each: self._model.fx(each, state)[:, None] for each in self._model.exchange_rates},
            self._model.exchange_rates,
            self._basis,
            self.fixings_percent,
        )

    def _curve(self, currency: Currency, state: State, time_ns: Integers) -> SimulatedCurve:
        log_bank = self._log_banks[currency]
        return SimulatedCurve.along(
            self._model, currency, state, self._origin_ns, time_ns, log_bank
        )

    def _fix(self, fixings: FixingSchedule, state: State) -> None:
        curve = self._curve(fixings.fixing.currency, state, fixings.known_ns)
        growth = curve.forward_growth(fixings.start_ns[:, None], fixings.end_ns[:, None])[:, 0]
        percent = self._basis.percent(fixings.fixing, growth, fixings.start_ns, fixings.end_ns)
        if self._round_fixings:
            percent = percent.round(fixings.decimals)
        self.fixings_percent[fixings.fixing][fixings.known_ns] = percent
