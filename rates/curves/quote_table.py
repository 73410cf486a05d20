"""One index's quotes on one day, written as flows, with the moves that may explain them."""

from collections.abc import Collection, Mapping
from datetime import date, timedelta
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from rates.curves.flows import Flows, PlainRow, lay_out
from rates.curves.interpolation import Floats, Grid, Interpolation, Ordinals, as_ordinals
from rates.curves.lineup import quotes_of, roster_of
from rates.curves.moves import Moves
from rates.curves.policy import Policy
from rates.curves.quote_legs import QuoteLegs, quote_legs
from rates.curves.selection import CurveName, usable_legs, wanted_quotes
from rates.dates.schedules import leg_dates, spot_start
from rates.dates.value_dates import Period, days_in_year
from rates.errors import DataError
from rates.instruments import ImmFra, Instrument, OvernightFixing, ParSwap, RateFuture

OWN, DISCOUNT = "own", "discount"  # The curve that is fitted, and another that discounts its swaps.

_NIGHTS_USED, _OLDEST_NIGHT_DAYS = 3, 7
_OLDEST_FLAT_DAYS = 800
_DATED = RateFuture, ImmFra


class Input(NamedTuple):
    """Holds a quote and its dates. The curve reprices exact quotes, and weighs up the others."""

    instrument: Instrument
    legs: QuoteLegs
    is_exact: bool = False
    night_percent: float | None = None  # An overnight fixing has an input for each recent night.


class QuoteTable:
    """Lays out an index's fixings, swaps, FRAs and futures, so that any quotes can be fitted.

    Swaps, FRAs and bonds that do not overlap are exact, because they can be dealt at. A term fixing
    is exact too, unless an exact quote covers its period. `left_out` says why a quote cannot be
    used.

    Args:
        name: The curve.
        as_of: The trade date.
        available: The instruments that have a usable quote. Other curves' quotes are ignored.
        fixings_percent: An overnight index's fixings so far, by their day.
        policy: The index's meetings and turns.
        interpolation: With "log-linear" the forward rate is flat between exact quotes.
        is_discounted: Whether another curve discounts the swaps.
        futures_are_exact: Whether the futures are to be repriced. They must then not overlap.

    Raises:
        DataError: There is no usable quote but overnight fixings.
    """

    def __init__(
        self,
        name: CurveName,
        as_of: date,
        available: Collection[Instrument],
        fixings_percent: Mapping[date, float] | None = None,
        policy: Policy | None = None,
        interpolation: Interpolation = "smooth",
        *,
        is_discounted: bool = False,
        futures_are_exact: bool = False,
    ) -> None:
        self.name, self.as_of, self.policy = name, as_of, policy
        self.left_out: dict[Instrument, str] = {}
        own, known = quotes_of(name, available := tuple(available)), fixings_percent or {}
        self.nights = nights = _latest_nights(own.indices, as_of, known) if own.indices else []
        # Nights whose fixings are not out yet are left to the fit: a new rate may be in force.
        unfixed = min(nights[-1].legs.end, as_of) if nights else as_of
        self.legs: dict[Instrument, QuoteLegs] = {}  # Of the quotes with dates of their own.
        for each in own.dated:
            try:
                self.legs[each] = quote_legs(
                    each, unfixed if type(each) in _DATED else as_of, known
                )
            except DataError as error:
                self.left_out[each] = str(error)
        if not self.legs:
            remedy = f"Ingest some such as {wanted_quotes(name, futures=True)}."
            raise DataError(
                f"There are no quotes for the {name} curve on {as_of}. "
                f"{next(iter(self.left_out.values()), remedy)}"
            )
        self._days, self._amounts, self.origin = list[date](), list[float](), as_of
        for start, payments, accruals, growth, _ in chain(
            [night.legs for night in nights], self.legs.values()
        ):
            self._days += start, *payments
            self._amounts += growth, *accruals
            self.origin = start if start < self.origin else self.origin
        roster = roster_of(
            name,
            available,
            tuple([night.instrument for night in nights]),
            tuple([(each, len(legs.payments)) for each, legs in self.legs.items()]),
            tuple([each for each in own.imm_fras if not usable_legs(each, as_of, known)]),
            futures_are_exact,
        )
        days, self._today = as_ordinals(self._days), as_of.toordinal()
        self.lineup, self.years, nodes, ends = roster.line_up(days, self._today)
        self.grid, self.moves = Grid(nodes, "log-linear"), Moves.of(policy, self.origin, ends)
        self.is_flat = interpolation == "log-linear"
        self._per_bp_day = -1e-4 / (policy.days_in_year if policy else days_in_year(name.currency))
        if is_discounted:
            rows = (_discounted_rows(2 * at, each, as_of) for at, each in enumerate(self.inputs))
            self.flows = lay_out(chain.from_iterable(rows))
            days = self.flows.days[self.flows.spans[OWN]]
        else:
            amounts = np.array([*self._amounts, -1.0])[self.lineup.amount_slots]
            self.flows = Flows(self.lineup.rows, amounts, days, {OWN: slice(0, len(days))})
        self.own_days, self.by_move = days, self.logs_by_move(days)

    @cached_property
    def inputs(self) -> list[Input]:
        """Return the recent nights, and then the quotes by maturity."""
        inputs, lineup = list(self.nights), self.lineup
        for at in range(len(inputs), len(lineup.instruments)):
            quote, (start, end) = lineup.instruments[at], lineup.slots[at]
            paid = slice(start + 1, end + 1)
            legs = QuoteLegs(self._days[start], self._days[paid], self._amounts[paid])
            inputs.append(Input(quote, self.legs.get(quote, legs), bool(lineup.is_exact[at])))
        return inputs

    def logs_by_move(self, days: Ordinals) -> Floats:
        """Return what each move (columns) adds to each day's log discount factor."""
        return self.moves.integrals(days, self._today, self._per_bp_day)

    def prices_by_move(self, days: Ordinals, by_log: Floats) -> Floats:
        """Return what each move (columns) adds to prices (rows) that have these gradients."""
        return self.moves.weighted(by_log, days, self._today, self._per_bp_day)

    def flat_logs(self, days: Ordinals) -> Floats:
        """Return the log discount factors of a wide move at each node, with flat rates between."""
        nodes = self.grid.nodes
        logs: Floats = self.grid.weights(days)[:, 1:] * ((nodes[1:] - nodes[0]) / 365)
        return logs

    def path(self, level: float, sizes: Floats) -> Floats:
        """Return the log discount factors at a level and sizes, with the turns that are given.

        The sizes are those of the moves, or on a flat curve those of `flat_logs`.
        """
        changes = []
        for turn, size_bp in dict(self.policy.given_turns).items() if self.policy else ():
            slope = size_bp * self._per_bp_day
            changes += [(turn.start.toordinal(), slope, 0.0), (turn.end.toordinal(), -slope, 0.0)]
        if self.is_flat:
            nodes = self.grid.nodes
            slopes = np.diff(self.flat_logs(nodes) @ sizes) / np.diff(nodes)
            # The first rate reaches back over the nights, and any days that a curve is aged by.
            days = [self._today - _OLDEST_FLAT_DAYS, *self.grid.days[1:-1]]
            jumps = zip(days, np.diff(slopes, prepend=0.0).tolist(), strict=False)
            changes += [(day, jump, 0.0) for day, jump in jumps]
            sizes = np.zeros(len(self.moves.kinds))
        if not changes:
            return self.moves.path(level, sizes, self._today, self._per_bp_day)
        return self.moves.path(level, sizes, self._today, self._per_bp_day, np.array(changes))

    def given_logs(self, days: Ordinals) -> Floats:
        """Return what the user's own turns add to each day's log discount factor."""
        if not (self.policy and self.policy.given_turns):
            return np.zeros(len(days))
        given = self.policy.given_integral(np.append(days, self._today))
        logs: Floats = self._per_bp_day * (given[:-1] - given[-1])
        return logs


def _latest_nights(
    indices: tuple[OvernightFixing, ...], as_of: date, known: Mapping[date, float]
) -> list[Input]:
    nights = []
    for index in indices:
        days = (as_of - timedelta(back) for back in range(_OLDEST_NIGHT_DAYS, -1, -1))
        for day in [day for day in days if day in known][-_NIGHTS_USED:]:
            night = Period(day, index.calendar.add_days(day, 1))
            legs = QuoteLegs(day, [night.end], [night.accrual(index.currency)])
            nights.append(Input(index, legs, night_percent=known[day]))
    return nights


def _discounted_rows(leg: int, quote: Input, as_of: date) -> list[PlainRow[str]]:
    """Return the rows of a quote's floating leg and annuity, whose ratio is the quote's rate."""
    swap, (start, payments, accruals, growth, _) = quote.instrument, quote.legs
    rows: list[PlainRow[str]] = []
    if isinstance(swap, ParSwap):
        # On another curve's discount factors a floating leg no longer telescopes.
        paid_on, (spot, calendar) = DISCOUNT, spot_start(swap.currency, as_of, overnight=False)
        for first, last in pairwise(leg_dates(spot, swap.tenor, 3, calendar)):
            rows.append((leg, 1.0, (DISCOUNT, last), (OWN, first), (OWN, last)))
            rows.append((leg, -1.0, (DISCOUNT, last), None, None))
    else:
        paid_on = OWN
        rows.append((leg, growth, (OWN, start), None, None))
        rows.append((leg, -1.0, (OWN, payments[-1]), None, None))
    paid = zip(payments, accruals, strict=True)
    return rows + [(leg + 1, accrual, (paid_on, day), None, None) for day, accrual in paid]
