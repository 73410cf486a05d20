"""This module fits an index's curve to all its quotes, and says how uncertain the curve remains."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain
from statistics import median
from typing import NamedTuple

import numpy as np

from rates.curves.algebra import covariance, factorise, product, solve
from rates.curves.interpolation import Floats, Ordinals, as_ordinals
from rates.curves.learning import Learnt, UnknownKind, bounds, roughness
from rates.curves.loops import Flags
from rates.curves.newton import left_open, likeliest
from rates.curves.noise import Observed as Observed
from rates.curves.noise import read_quotes
from rates.curves.overnight import mean_for_growth
from rates.curves.paths import PathCurve
from rates.curves.policy import STEP_BP
from rates.curves.quote_legs import QuoteLegs, fixed_rate
from rates.curves.quote_table import DISCOUNT, OWN, Input, QuoteTable
from rates.dates.value_dates import Period
from rates.errors import DataError
from rates.instruments import Instrument, RateFuture
from rates.models.interface import ConvexityModel

_MOST_STEPS = 30
ROUNDING_BP = 1 / math.sqrt(12)  # Of a rate that is published in whole basis points.
_NONE_ADJUSTED = np.zeros((0, 4))


class Sensitivity(NamedTuple):
    """Holds how a price depends on a curve.

    `weights` are the price's changes for a rise of 1 in each input's quote. `errors` have an entry
    for each independent unknown, and their norm is the price's model risk. The errors of two prices
    add entry by entry.
    """

    weights: Floats
    errors: Floats


class CurveFit:
    """Holds the likeliest curve given an index's quotes, and the curve's covariance.

    A quote that is not exact, and is far from what the others imply, is a gap. The fit leaves gaps
    out, so that no gap is measured against a curve that was fitted to the gap.

    Args:
        table: The quotes' dates.
        quotes: Each instrument's quote, or an array with a row for each input after the nights.
        model: Turns futures into forwards, and is needed only if there are futures.
        convexity_error: The relative standard error of the model's adjustments.
        learnt: What past closes showed. With no past, sizes are learnt from these quotes alone.
        discount_curve: Discounts the swaps, if the table says that another curve does.

    Attributes:
        curve: The fitted curve. Past its last date the last forward rate is held.
        inputs: The instrument of each of the table's inputs.
        mids: Each input's quote.
        misses_bp: The curve's rate for each input, less the quoted rate.
        scales: Each unknown's learnt size, as a multiple of the first guess. The moves come first.
        is_gap: Whether each input was left out.
        prior: The `learnt` to pass to another fit of the same day, to keep the same sizes.

    Raises:
        DataError: A quote is no rate, or no curve fits the quotes.
    """

    def __init__(
        self,
        table: QuoteTable,
        quotes: Mapping[Instrument, Observed] | Floats,
        model: ConvexityModel | None = None,
        convexity_error: float = 0.0,
        learnt: Learnt = Learnt(),  # noqa: B008  # It is never changed.
        discount_curve: PathCurve | None = None,
    ) -> None:
        self.table, self._past, lineup = table, learnt, table.lineup
        self.inputs, flows = lineup.instruments, table.flows
        if not isinstance(quotes, np.ndarray):
            quotes = np.array([quotes[each] for each in self.inputs[len(table.nights) :]], float)
        if table.nights:
            quotes = np.concatenate((list(map(_night, table.nights)), quotes))
        self.mids: list[float] = quotes[:, 0].tolist()
        self._rates, noise, self._kinds, self._own_errors = read_quotes(
            quotes,
            self._adjusted(model, convexity_error),
            lineup.kinds,
            table.years,
            lineup.is_exact,
            table.moves.kinds,
        )
        logs = table.given_logs(flows.days)
        if span := flows.spans.get(DISCOUNT):
            logs[span] = discount_curve.logs(flows.days[span]) if discount_curve else 0.0
        by_size = table.flat_logs(table.own_days) if table.is_flat else table.by_move
        # With no dealable quote, what remained of a fixing would shift the whole strip.
        is_weighed = lineup.has_dealable and not table.is_flat
        problem = self._rates, lineup.is_exact, is_weighed, flows.rows, flows.amounts, logs
        even_scales = table.moves.even_scales
        curve = flows.spans[OWN].start, table.by_move, by_size, table.is_flat, even_scales

        def solved(scales: Floats, most_steps: int) -> tuple[bool, Floats]:
            found = likeliest(*problem, *curve, noise, self._kinds, scales, most_steps)
            has_converged, self._level, sizes, self._loadings, self.scales = found[:5]
            self.is_gap, self._gain, self._by_quote = found[5:]
            return has_converged, sizes

        self.prior = learnt
        if not any(learnt.counts.tolist()):  # One step is near enough to learn from.
            solved(learnt.scales, 2)
            self.prior = self.learnt._replace(closes=0)
        has_converged, sizes = solved(self.prior.scales, _MOST_STEPS)
        if not has_converged:
            raise self._failure()
        self.curve = PathCurve(table.as_of, table.grid, table.path(self._level, sizes))
        self.discount_curve = discount_curve or self.curve

    def sensitivity(self, days: Ordinals, by_log: Floats) -> Sensitivity:
        """Return how a price rests on the quotes, given its gradient by log discount factor.

        `by_log` may have a row for each of several prices.
        """
        table, rows = self.table, by_log if by_log.ndim == 2 else by_log[None]
        by_move = table.prices_by_move(days, rows)
        by_size = product(rows, table.flat_logs(days)) if table.is_flat else by_move
        found = self._sensitivity(by_move, by_size)
        return found if by_log.ndim == 2 else Sensitivity(found.weights[0], found.errors[0])

    def growths(self, periods: Sequence[Period]) -> tuple[Floats, Sensitivity]:
        """Return the growth of 1 over each period, and the sensitivity of each growth's log."""
        days = as_ordinals(chain.from_iterable(periods))
        logs, by_move = self.curve.logs(days), self.table.logs_by_move(days)
        by_move = by_move[::2] - by_move[1::2]
        by_size = by_move
        if self.table.is_flat:
            flat = self.table.flat_logs(days)
            by_size = np.ascontiguousarray(flat[::2] - flat[1::2])
        return np.exp(logs[::2] - logs[1::2]), self._sensitivity(by_move, by_size)

    @property
    def is_quotes_own(self) -> Flags:
        """Return whether each of a sensitivity's `errors` is one dealable quote's own noise."""
        is_quote = self.table.lineup.kinds != UnknownKind.FIXING.value
        found, first = np.zeros(len(self._kinds), bool), len(self.table.moves.kinds)
        found[first : first + 2 * len(is_quote)] = np.concatenate((is_quote, is_quote))
        return found

    def rises(self, widths: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Return each move's rise and its standard error in bp, in the order of the moves.

        `widths` multiply how large each move may be. A width of 0 gives the fit without that move.
        """
        moves, count, used = self.table.moves, len(self.table.moves.kinds), ~self.is_gap
        scales = self.scales.copy()
        scales[:count] *= widths
        loadings, surprises = self._loadings[used], self._by_quote[0, used]
        factors = factorise(covariance(loadings, scales))
        gain = solve(factors, loadings[:, :count] * scales[:count] ** 2).T
        open_sizes = np.eye(count, len(scales)) - product(gain, loadings)
        errors = np.linalg.norm(moves.rises_bp(open_sizes * scales), axis=1)
        sizes = product(surprises, gain.T)
        sizes[0] += self._level
        return moves.rises_bp(sizes), errors * roughness(factors, surprises)

    @property
    def misses_bp(self) -> Floats:
        """Return the curve's rate for each input less the quoted rate, in basis points."""
        misses_bp: Floats = self._by_quote[1]
        return misses_bp

    def point_value(self, quote: Instrument) -> float:
        """Return what a rise of 1 in an input's quote is worth on a notional of 1."""
        return self._by_quote.item(2, self.inputs.index(quote))

    @cached_property
    def learnt(self) -> Learnt:
        """Return the unknowns' learnt sizes, with these quotes counted as one more close."""
        is_loose = ~self.table.lineup.is_exact
        return self._past.after(self._loadings, self._kinds, self._by_quote[0], is_loose)

    @cached_property
    def _bounds(self) -> Floats:
        loadings, surprises, own = self._loadings, self._by_quote[0], self._own_errors
        if any(self.is_gap.tolist()):
            used = ~self.is_gap
            loadings, surprises, own = loadings[used], surprises[used], own[used]
        in_bound = self.prior.errors_in_bound
        found = bounds(loadings, self._kinds, self.scales, in_bound, surprises, own)
        if self.table.moves.steps and not self._past.closes:
            # One day's quotes seldom part the meetings. A step of a known sign and mean is then
            # at its least known if it is exponential, and so has a deviation as large as that mean.
            steps = slice(1, 1 + len(self.table.moves.steps))
            shares = np.abs(self.rises()[0][steps]) / self.table.moves.sizes_bp[steps]
            found[steps] *= np.maximum(shares / self.scales[steps], 1.0)
        return found

    def _sensitivity(self, by_move: Floats, by_size: Floats) -> Sensitivity:
        fit = self._gain, self._loadings, self._bounds, self._rates
        return Sensitivity(*left_open(by_move, by_size, *fit))

    def _adjusted(self, model: ConvexityModel | None, error: float) -> Floats:
        """Return the rates of futures and zero yields, in the form that `read_quotes` takes."""
        table, rows = self.table, []
        if not (min(self.mids) > -100 and max(self.mids) < 1000 and math.isfinite(sum(self.mids))):
            for (quote, legs, *_), mid in zip(table.inputs, self.mids, strict=True):
                fixed_rate(quote, legs, mid, table.as_of, model)  # It says what is wrong.
        for at in table.lineup.adjusted:
            quote, mid = self.inputs[at], self.mids[at]
            rate, slope = fixed_rate(quote, legs := table.legs[quote], mid, table.as_of, model)
            convexity_bp = 1e4 * error * _convexity(quote, legs, mid, rate) if error else 0.0
            rows.append((at, rate, slope, convexity_bp))
        return np.array(rows) if rows else _NONE_ADJUSTED

    def _failure(self) -> DataError:
        """Name the quote that is furthest from the middle one."""
        rates = self._rates[0]
        worst = self.inputs[int(np.abs(rates - median(rates.tolist())).argmax())]
        return DataError(
            f"No curve fits the quotes of {self.table.as_of}. Check {worst.symbol} and its "
            "neighbours."
        )


def _convexity(instrument: Instrument, legs: QuoteLegs, mid: float, rate: float) -> float:
    """Return the convexity that was taken off a future's rate, or 0 once the period has begun."""
    if not isinstance(instrument, RateFuture) or legs.start != instrument.period.start:
        return 0.0
    if instrument.averaged:
        rate = mean_for_growth(instrument, legs.start, 1 + rate * legs.accruals[0])
    return 1 - mid / 100 - rate


def _night(quote: Input) -> Observed:
    assert quote.night_percent is not None
    is_months_last = quote.legs.end.month != quote.legs.start.month  # It is apt to spike.
    return Observed(quote.night_percent, STEP_BP if is_months_last else ROUNDING_BP)
