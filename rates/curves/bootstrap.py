"""Solves for the curve that reprices every one of a set of quotes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rates.curves.curve import Curve
from rates.curves.interpolation import Floats, Interpolation, Ordinals, as_ordinals
from rates.curves.loops import solve_nodes
from rates.curves.overnight import accrued_growth
from rates.curves.policy import Policy
from rates.curves.quote_legs import QuoteLegs, fixed_rate
from rates.curves.steps import policy_grid
from rates.dates.schedules import leg_dates, spot_start
from rates.dates.value_dates import Period
from rates.errors import DataError
from rates.instruments import (
    FxForward,
    FxSpot,
    Instrument,
    ParSwap,
)
from rates.models.interface import ConvexityModel


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """Holds a curve, and how its forward rates depend on the quotes in `inputs`."""

    curve: Curve
    discount_curve: Curve  # The OIS curve where one discounts the swaps, and otherwise `curve`.
    inputs: tuple[Instrument, ...]
    _by_nodes: Floats
    point_values: Floats  # What a rise of 1 in each quote is worth on a notional of 1.

    @cached_property
    def node_gradients(self) -> Floats:
        """Return the change in each node's log discount factor (rows) per unit of each quote."""
        gradients: Floats = np.linalg.inv(self._by_nodes) * -self.point_values
        return gradients

    def forward_and_gradient(
        self, period: Period, fixings_percent: Mapping[date, float] | None = None
    ) -> tuple[float, Floats]:
        """Return the simple forward as a decimal, and its change per unit of each input's quote.

        Quotes are as quoted, so an input of the same dates has a gradient of 0.01 (−0.01 for a
        future). A compounded quarter that has begun needs its fixings so far. The separate
        discount curve, whose effect on a forward is of second order, is held still.
        """
        forwards, gradients = self.forwards_and_gradients([period], fixings_percent)
        return float(forwards[0]), gradients[0]

    def forwards_and_gradients(
        self, periods: Sequence[Period], fixings_percent: Mapping[date, float] | None = None
    ) -> tuple[Floats, Floats]:
        """Return `forward_and_gradient` for several periods at once, with a row for each."""
        as_of, first = self.curve.as_of, self.inputs[0]
        assert not isinstance(first, FxSpot | FxForward)
        currency, known = first.currency, fixings_percent or {}
        accruals = np.array([period.accrual(currency) for period in periods])
        past = [accrued_growth(currency, period.start, as_of, known) for period in periods]
        days = as_ordinals(day for start, end in periods for day in (max(start, as_of), end))
        discounts, weights = self.curve.discounts(days), self.curve.grid.remembered(days)[0]
        growths = past * discounts[::2] / discounts[1::2]
        by_nodes = (growths / accruals)[:, None] * (weights[::2, 1:] - weights[1::2, 1:])
        return (growths - 1) / accruals, by_nodes @ self.node_gradients


class _Flows(NamedTuple):
    """Holds every deal's cash flows side by side, in the form that `solve_nodes` takes."""

    rows: Ordinals
    weights: Floats
    shape_logs: Floats
    principals: Floats
    accruals: Floats


class Bootstrap:
    """Lays out the dates of some instruments on one day, to solve a curve for any quotes.

    There is a node at each instrument's end. All nodes are solved together by Newton's method,
    because a spline's nodes all bear on one another.
    """

    def __init__(
        self,
        as_of: date,
        legs: Mapping[Instrument, QuoteLegs],
        interpolation: Interpolation = "log-linear",
        policy: Policy | None = None,
    ) -> None:
        if not legs:
            raise DataError(f"There are no quotes to build a curve from on {as_of}.")
        ordered = sorted(legs.items(), key=lambda item: item[1].end)
        for (one, its_legs), (other, other_legs) in pairwise(ordered):
            if its_legs.end == other_legs.end:
                raise DataError(
                    f"{one.symbol} and {other.symbol} both end on {its_legs.end}. Leave one out."
                )
        self.as_of, self.policy = as_of, policy
        self.inputs = tuple(instrument for instrument, _ in ordered)
        self._legs = rows = [its_legs for _, its_legs in ordered]
        self._nodes = as_ordinals([as_of, *(row.end for row in rows)])

        # Each row's cash flows lie side by side: its start, then its payments.
        days: list[date] = []
        accruals: list[float] = []
        counts = [len(row.payments) + 1 for row in rows]
        self._rows, self._principals = np.arange(len(rows)).repeat(counts), np.zeros(sum(counts))
        for start, payments, its_accruals, growth, _ in rows:
            self._principals[len(days)] = -growth
            days += [start, *payments]
            accruals += [0.0, *its_accruals]
            self._principals[len(days) - 1] = 1.0
        self._days, self._accruals = as_ordinals(days), np.fromiter(accruals, np.float64)
        self._grid = grid = policy_grid(self._nodes, interpolation, policy)
        weights, shape_logs = grid.weights(self._days), grid.shape_logs(self._days)
        self._flows = _Flows(self._rows, weights, shape_logs, self._principals, self._accruals)

    @property
    def last_date(self) -> date:
        return self._legs[-1].end

    def solve(
        self,
        quotes: Mapping[Instrument, float],
        model: ConvexityModel | None = None,
        discount_curve: Curve | None = None,
        *,
        extrapolate: bool = False,
    ) -> FittedCurve:
        """Return the curve that reprices `quotes`, which are in the market's own units.

        `model` turns futures into forwards, and is needed only if there are futures.
        """
        by_row = [
            fixed_rate(each, legs, quotes.get(each, math.nan), self.as_of, model)
            for each, legs in zip(self.inputs, self._legs, strict=True)
        ]
        rates, slopes = map(np.array, zip(*by_row, strict=True))
        flows, annuities = self._flows, np.zeros(len(rates))
        if discount_curve and self._floating_legs:
            flows, annuities = self._discounted_on(discount_curve, *self._floating_legs)
        solved, nodes, errors, annuities, by_nodes = solve_nodes(
            self._nodes, rates, *flows, annuities
        )
        if not solved:
            raise self._failure(errors)
        curve = Curve(self.as_of, self._grid, nodes, extrapolate)
        return FittedCurve(
            curve, discount_curve or curve, self.inputs, by_nodes, annuities * slopes
        )

    def _discounted_on(
        self, curve: Curve, flows: _Flows, is_swap: Floats, paid_on: Ordinals
    ) -> tuple[_Flows, Floats]:
        """Return the flows, and the swaps' annuities, on another curve's discount factors."""
        paid = curve.discounts(paid_on)
        annuities = np.bincount(self._rows, self._accruals * curve.discounts(self._days))
        principals = np.concatenate((flows.principals, -paid, paid))
        return flows._replace(principals=principals), annuities * is_swap

    @cached_property
    def _floating_legs(self) -> tuple[_Flows, Floats, Ordinals] | None:
        """Lay out the term-rate swaps period by period, after the other deals' flows.

        On another curve's discount factors a floating leg no longer telescopes: each period pays
        its growth and gets 1 back. Their principals are left out. Also returns which rows are
        swaps, and each period's end.
        """
        rows, starts, ends = list[int](), list[date](), list[date]()
        for row, swap in enumerate(self.inputs):
            if isinstance(swap, ParSwap) and not swap.overnight:
                start, calendar = spot_start(swap.currency, self.as_of, overnight=False)
                days = leg_dates(start, swap.tenor, 3, calendar)
                rows += [row] * (len(days) - 1)
                starts += days[:-1]
                ends += days[1:]
        if not rows:
            return None
        grid, begun_on, paid_on = self._grid, as_ordinals(starts), as_ordinals(ends)
        growths = grid.weights(begun_on) - grid.weights(paid_on)
        shape_logs, zeros = (
            grid.shape_logs(begun_on) - grid.shape_logs(paid_on),
            np.zeros(len(rows)),
        )
        is_swap = np.bincount(rows, minlength=len(self.inputs)) > 0
        others = _Flows._make(column[~is_swap[self._rows]] for column in self._flows)
        flows = _Flows(
            np.concatenate((others.rows, rows, rows)),
            np.concatenate((others.weights, growths, np.zeros_like(growths))),
            np.concatenate((others.shape_logs, shape_logs, zeros)),
            others.principals,
            np.concatenate((others.accruals, zeros, zeros)),
        )
        return flows, is_swap.astype(np.float64), paid_on

    def _failure(self, errors: Floats) -> DataError:
        worst = self.inputs[int(np.nan_to_num(np.abs(errors), nan=np.inf).argmax())]
        return DataError(
            f"No curve fits the quotes of {self.as_of}. Check {worst.symbol} and its neighbours."
        )
