"""One index's quotes on one day, written as flows, with the moves that may explain them."""

from bisect import bisect_left
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date, timedelta
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from rates.curves.flows import Flows, PlainRow
from rates.curves.interpolation import Floats, Grid, Interpolation, Ordinals, as_ordinals
from rates.curves.learning import BAND_YEARS, UnknownKind
from rates.curves.moves import Moves
from rates.curves.policy import Policy
from rates.curves.quote_legs import QuoteLegs, quote_legs
from rates.curves.selection import CurveName, curve_of, select_inputs, wanted_quotes
from rates.dates.schedules import leg_dates, spot_start
from rates.dates.value_dates import Period, days_in_year
from rates.errors import DataError
from rates.instruments import ImmFra, Instrument, OvernightFixing, ParSwap, RateFuture, TermFixing

OWN, DISCOUNT = "own", "discount"  # The curve that is fitted, and another that discounts its swaps.

_NIGHTS_USED, _OLDEST_NIGHT_DAYS = 3, 7
_DATED, _NO_FORWARD = RateFuture | ImmFra, RateFuture | OvernightFixing | TermFixing
_CLASH_DAYS = 20  # A term fixing gives way to a quote that ends this near it.
_FIXING, _FORWARD, _FUTURE = (
    UnknownKind.FIXING.value,
    UnknownKind.FORWARD.value,
    UnknownKind.FUTURE.value,
)


class Input(NamedTuple):
    """A quote and its dates. The curve reprices one that `is_exact`, and weighs up the others."""

    instrument: Instrument
    legs: QuoteLegs
    is_exact: bool = False
    night_percent: float | None = None  # An overnight fixing has an input for each recent night.


class QuoteTable:
    """Lays out an index's fixings, swaps, FRAs and futures, so that any quotes can be fitted.

    The swaps, FRAs and bonds that do not overlap are exact, because they can be dealt at. So is a
    term fixing, unless one of them covers its period. `left_out` says why a quote cannot be used.

    Args:
        name: The curve.
        as_of: The trade date.
        available: The instruments that have a usable quote. Those of other curves are ignored.
        fixings_percent: An overnight index's fixings so far, by their day.
        policy: The index's meetings and turns.
        interpolation: With "log-linear" the forward rate is flat between exact quotes.
        is_discounted: Whether another curve discounts the swaps.
        futures_are_exact: Whether its futures, which then must not overlap, are to be dealt at.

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
        own, known = [each for each in available if curve_of(each) is name], fixings_percent or {}
        nights = _latest_nights(own, as_of, known)
        # Nights whose fixings are not out yet are left to the fit: a new rate may be in force.
        unfixed = min(nights[-1].legs.end, as_of) if nights else as_of
        exact = _exact_quotes(name, as_of, own, known)
        inputs = []
        for each in own:
            try:
                if isinstance(each, _DATED):
                    is_exact = each in exact or (futures_are_exact and isinstance(each, RateFuture))
                    inputs.append(Input(each, quote_legs(each, unfixed, known), is_exact))
                elif each in exact:
                    inputs.append(Input(each, exact[each], True))
                elif not isinstance(each, OvernightFixing):
                    inputs.append(Input(each, quote_legs(each, as_of, known)))
            except DataError as error:
                self.left_out[each] = str(error)
        if not inputs:
            remedy = f"Ingest some such as {wanted_quotes(name, futures=True)}."
            raise DataError(
                f"There are no quotes for the {name} curve on {as_of}. "
                f"{next(iter(self.left_out.values()), remedy)}"
            )
        inputs.sort(key=lambda each: (each.legs.payments[-1], each.instrument.symbol))
        self.inputs = nights + inputs
        # Where swaps or FRAs are quoted, futures give the curve its shape but not its reach.
        dealable = any(not isinstance(each, TermFixing) for each in exact)
        ends = sorted({each.legs.payments[-1] for each in inputs if each.is_exact or not dealable})
        self.grid = Grid(as_ordinals([as_of, *(day for day in ends if day > as_of)]), "log-linear")
        self.origin = min(as_of, *[each.legs.start for each in self.inputs])
        self.moves = Moves.of(policy, self.origin, [*ends, inputs[-1].legs.end])
        self.is_flat = interpolation == "log-linear"
        self._per_bp_day = -1e-4 / (policy.days_in_year if policy else days_in_year(name.currency))
        if is_discounted:
            rows = (_rows(2 * at, each, as_of, True) for at, each in enumerate(self.inputs))
            self.flows = Flows(chain.from_iterable(rows), 2 * len(self.inputs))
        else:
            self.flows = _payments(self.inputs)
        self.by_move = self.logs_by_move(self.flows.days[OWN])
        self.is_exact = np.array([each.is_exact for each in self.inputs])
        years = [(each.legs.payments[-1] - as_of).days / 365 for each in self.inputs]
        self.years, self.night_count = np.array(years), len(nights)
        kinds = [_FIXING] * len(nights) + [
            _FUTURE + bisect_left(BAND_YEARS, at) if type(each[0]) is RateFuture else _FORWARD
            for each, at in zip(inputs, years[len(nights) :], strict=True)
        ]
        self.kinds = np.array(kinds)  # Of each quote's own error.

    def logs_by_move(self, days: Ordinals) -> Floats:
        """Return what each move (columns) adds to each day's log discount factor."""
        return self.moves.integrals(days, self.as_of.toordinal(), self._per_bp_day)

    def logs(self, rises_bp: Floats, days: Ordinals) -> Floats:
        """Return the log discount factors that the moves make, with the turns that are given."""
        logs = self.moves.integral(rises_bp, days, self.as_of.toordinal(), self._per_bp_day)
        return logs + self.given_logs(days) if self.policy and self.policy.given_turns else logs

    def given_logs(self, days: Ordinals) -> Floats:
        """Return what the user's own turns add to each day's log discount factor."""
        if not (self.policy and self.policy.given_turns):
            return np.zeros(len(days))
        given = self.policy.given_integral(np.append(days, self.as_of.toordinal()))
        logs: Floats = self._per_bp_day * (given[:-1] - given[-1])
        return logs


def _exact_quotes(
    name: CurveName, as_of: date, own: list[Instrument], known: Mapping[date, float]
) -> dict[Instrument, QuoteLegs]:
    exact: dict[Instrument, QuoteLegs] = {}
    if dealable := [each for each in own if not isinstance(each, _NO_FORWARD)]:
        with suppress(DataError):
            exact = select_inputs(name, as_of, dealable, futures=False, fixings_percent=known)
    for fixing in (each for each in own if isinstance(each, TermFixing)):
        legs = quote_legs(fixing, as_of, known)
        if all(abs((legs.end - other.end).days) >= _CLASH_DAYS for other in exact.values()):
            exact[fixing] = legs
    return exact


def _latest_nights(own: list[Instrument], as_of: date, known: Mapping[date, float]) -> list[Input]:
    nights = []
    for index in (each for each in own if isinstance(each, OvernightFixing)):
        days = (as_of - timedelta(back) for back in range(_OLDEST_NIGHT_DAYS, -1, -1))
        for day in [day for day in days if day in known][-_NIGHTS_USED:]:
            night = Period(day, index.calendar.add_days(day, 1))
            legs = QuoteLegs(day, [night.end], [night.accrual(index.currency)])
            nights.append(Input(index, legs, night_percent=known[day]))
    return nights


def _payments(inputs: list[Input]) -> Flows[str]:
    """Return the flows that `_rows` gives on a single curve, in a third of the time."""
    counts, amounts, days = list[int](), list[float](), list[date]()
    for _, (start, payments, accruals, growth, _), _, _ in inputs:
        counts += 2, len(payments)
        amounts += growth, -1.0, *accruals
        days += start, payments[-1], *payments
    return Flows.of_payments(OWN, counts, amounts, days)


def _rows(leg: int, quote: Input, as_of: date, is_discounted: bool) -> list[PlainRow[str]]:
    """Return a quote's floating leg, and then its annuity. Their ratio is its rate."""
    swap, (start, payments, accruals, growth, _) = quote.instrument, quote.legs
    rows: list[PlainRow[str]] = []
    if is_discounted and isinstance(swap, ParSwap):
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
