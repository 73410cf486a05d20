"""Deals as rows of flows: the curves that their points lie on, and a floating leg's rows."""

from collections.abc import Hashable, Mapping
from datetime import date
from enum import StrEnum
from functools import cache, partial
from typing import NamedTuple

from rates.curves import CurveName
from rates.curves.flows import PlainRow
from rates.curves.overnight import accrued_growth
from rates.instruments import OvernightFixing, TermFixing
from rates.pricing.floating import FloatingRates


class Role(StrEnum):
    """Says what a point's factor is."""

    FORWARD = "forward"  # A discount factor of the curve that projects a rate.
    DISCOUNT = "discount"  # One of the curve that discounts that rate's payments.
    BASIS = "basis"  # One plus a term rate's spread over the curve, for a period that starts then.
    SPOT = "spot"  # An FX pair's spot rate.


class PointSource(NamedTuple):
    role: Role
    of: Hashable  # A curve's name, a term rate or a pair.


_discounts = cache(partial(PointSource, Role.DISCOUNT))


def discounting(name: CurveName, day: date) -> tuple[PointSource, date]:
    """Return the point that discounts a payment."""
    return _discounts(name), day


def first_unfixed(index: OvernightFixing, today: date, known: Mapping[date, float]) -> date:
    """Return the first night to read from the curve: last night, until its fixing is out."""
    last_night = index.calendar.add_days(today, -1)
    return today if last_night in known else last_night


class Known(NamedTuple):
    """Holds what fixings have settled of a floating leg, whose rows change only when this does."""

    first: int  # The first period that has not ended.
    fixed: tuple[float, ...] = ()  # The term rates from that period on, as decimals.
    growth: float = 1.0  # Of an overnight rate, from that period's start until `unfixed`.
    unfixed: date = date.min

    @classmethod
    def of(
        cls,
        leg: FloatingRates,
        index: TermFixing | OvernightFixing,
        today: date,
        fixings_percent: Mapping[date, float],
    ) -> "Known":
        first, fixed = leg.ended_by(today), []
        start = leg.periods[first].start if first < len(leg.periods) else today
        if isinstance(index, OvernightFixing) and start < today:
            unfixed = max(first_unfixed(index, today, fixings_percent), start)
            growth = accrued_growth(leg.currency, start, unfixed, fixings_percent)
            return cls(first, (), growth, unfixed)
        for period in range(first, len(leg.periods)):
            if not leg.is_fixed(period, today, fixings_percent):
                break
            fixed.append(leg.realised(period, fixings_percent))
        return cls(first, tuple(fixed))


def floating_rows(
    leg: FloatingRates,
    known: Known,
    name: CurveName,
    index: TermFixing | OvernightFixing,
    *,
    as_rates: bool,
) -> list[PlainRow[PointSource]]:
    """Return the rows of the periods that have not ended.

    In leg 0, the rows add up to the value of the periods' payments. With `as_rates`, each period
    instead has a leg of its own, numbered from 0, whose value is the period's decimal rate.
    """
    forward, basis = PointSource(Role.FORWARD, name), PointSource(Role.BASIS, index)
    periods = zip(leg.periods[known.first :], leg.accrual_years[known.first :], strict=True)
    rows: list[PlainRow[PointSource]] = []
    for place, ((start, end), accrual) in enumerate(periods):
        at, paid, per_growth = (
            (place, None, 1 / accrual) if as_rates else (0, discounting(name, end), 1)
        )
        per_rate = per_growth * accrual
        if place < len(known.fixed):
            rows.append((at, per_rate * known.fixed[place], paid, None, None))
            continue
        growth, unfixed = 1.0 if place else known.growth, max(start, known.unfixed)
        rows.append((at, per_growth * growth, paid, (forward, unfixed), (forward, end)))
        if leg.overnight:
            rows.append((at, -per_growth, paid, None, None))
        else:
            rows.append((at, per_rate, paid, (basis, start), None))
            rows.append((at, -per_growth - per_rate, paid, None, None))
    return rows
