"""The one fit of an index's curve to all its quotes, and what they leave unknown about it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property, partial
from itertools import chain
from statistics import median
from typing import NamedTuple

import numpy as np

from rates.curves.algebra import covariance, factorise, invert, multiply, product, solve
from rates.curves.curve import Curve
from rates.curves.interpolation import Floats, Ordinals, as_ordinals
from rates.curves.learning import (
    Learnt,
    UnknownKind,
    bounds,
    gaps,
    roughness,
)
from rates.curves.loops import Flags, span_of
from rates.curves.moves import LEVEL_BP
from rates.curves.newton import Quoted, compare, left_open, linearise, step
from rates.curves.noise import Observed as Observed
from rates.curves.noise import as_fitted, quote_errors
from rates.curves.overnight import mean_for_growth
from rates.curves.policy import MEETING_DAYS, STEP_BP
from rates.curves.quote_legs import QuoteLegs, fixed_rate
from rates.curves.quote_table import DISCOUNT, OWN, Input, QuoteTable
from rates.dates.value_dates import Period
from rates.errors import DataError
from rates.instruments import Instrument, RateFuture
from rates.models.interface import ConvexityModel

_LARGEST_STEP_BP = 75.0
_MAX_ITERATIONS = 30
ROUNDING_BP = 1 / math.sqrt(12)  # Of a rate that is published in whole basis points.

_ones: Callable[[int], Floats] = cache(np.ones)  # They are never changed.


class Sensitivity(NamedTuple):
    """Holds how a price rests on a curve.

    `weights` are its changes for a rise of 1 in each input's quote. `errors` have an entry for each
    independent unknown, and their norm is the price's model risk. Those of two prices add.
    """

    weights: Floats
    errors: Floats


@dataclass(eq=False)
class _Path(Curve):
    """A curve that is given by a function. Its nodes only say where the quotes end."""

    path: Callable[[Ordinals], Floats] = field(kw_only=True)

    def logs(self, ordinals: Ordinals) -> Floats:
        return self.path(ordinals)

    def discount(self, day: date) -> float:
        if (factor := self._known.get(day)) is None:
            ordinal = day.toordinal()
            self.require_covered(ordinal, ordinal)
            factor = self._known[day] = math.exp(self.path(np.array([ordinal])).item())
        return factor

    def discounts(self, ordinals: Ordinals) -> Floats:
        if ordinals.size:
            self.require_covered(*span_of(ordinals))
        return np.exp(self.path(ordinals))

    def shifted(self, rate: float) -> Curve:
        today = self.as_of.toordinal()
        return self._along(self.as_of, lambda days: self.path(days) - (days - today) * (rate / 365))

    def rolled(self, day: date) -> Curve:
        rebased = math.log(self.discount(day))
        return self._along(day, lambda days: self.path(days) - rebased)

    def _along(self, as_of: date, path: Callable[[Ordinals], Floats]) -> Curve:
        return replace(self, as_of=as_of, log_discounts=path(self.grid.nodes), path=path)


class CurveFit:
    """Holds the likeliest curve given an index's quotes, and its covariance.

    A quote that is not exact and is far from what the others imply is a gap, and is left out, so
    that no gap is measured against a curve that was fitted to it.

    Args:
        table: The quotes' dates.
        quotes: Each of its instruments' quote.
        model: Turns futures into forwards, and only they need it.
        convexity_error: The standard error of that model's adjustments, as a share of them.
        learnt: What past closes showed. With none, it is learnt from these quotes alone.
        discount_curve: Discounts the swaps, if the table says that another curve does.

    Attributes:
        curve: The fitted curve. Past its last date the last forward rate is held.
        inputs: The instrument of each of the table's inputs.
        mids: Each input's quote.
        misses_bp: The curve's rate for each input, less the quoted one.
        scales: Each unknown's learnt size, as a multiple of the first guess. The moves come first.
        is_gap: Whether each input was left out.

    Raises:
        DataError: A quote is no rate, or no curve fits them.
    """

    def __init__(
        self,
        table: QuoteTable,
        quotes: Mapping[Instrument, Observed],
        model: ConvexityModel | None = None,
        convexity_error: float = 0.0,
        learnt: Learnt = Learnt(),  # noqa: B008  # It is never changed.
        discount_curve: Curve | None = None,
    ) -> None:
        self.table, self._past = table, learnt
        self.inputs = tuple(each.instrument for each in table.inputs)
        self._read(quotes, model, convexity_error)
        logs, own = np.zeros((1, table.flows.point_count)), table.flows.spans[OWN]
        if discount_curve and DISCOUNT in table.flows.days:
            logs[0, table.flows.spans[DISCOUNT]] = discount_curve.logs(table.flows.days[DISCOUNT])
        self._level = np.zeros(len(table.moves.kinds))
        self._level[0] = 1e4 * median(self._rates.tolist()) / LEVEL_BP
        logs[0, own] = table.by_move[:, 0] * self._level[0]
        if table.policy and table.policy.given_turns:
            logs[0, own] += table.given_logs(table.flows.days[OWN])
        self._quoted = Quoted(self._rates, self._bp_per_rate, *table.flows.arrays, logs, own.start)
        self.is_gap = np.zeros(len(self.inputs), bool)
        with np.errstate(all="ignore"):
            path = self._solve()
        self.curve: Curve = _Path(table.as_of, table.grid, path(table.grid.nodes), True, path=path)
        self.discount_curve = discount_curve or self.curve

    def sensitivity(self, days: Ordinals, by_log: Floats) -> Sensitivity:
        """Return how a price rests on the quotes, given its gradient by log discount factor.

        `by_log` may have a row for each of several prices.
        """
        rows = by_log if by_log.ndim == 2 else by_log[None]
        by_move = product(rows, self.table.logs_by_move(days))
        by_size = product(rows, self._flat_logs(days)) if self.table.is_flat else by_move
        found = self._sensitivity(by_move, by_size)
        return found if by_log.ndim == 2 else Sensitivity(found.weights[0], found.errors[0])

    def growths(self, periods: Sequence[Period]) -> tuple[Floats, Sensitivity]:
        """Return what 1 grows to over each period, and how the log of that rests on the quotes."""
        days = as_ordinals(chain.from_iterable(periods))
        logs, by_move = self.curve.logs(days), self.table.logs_by_move(days)
        by_move = by_move[::2] - by_move[1::2]
        by_size = by_move
        if self.table.is_flat:
            flat = self._flat_logs(days)
            by_size = np.ascontiguousarray(flat[::2] - flat[1::2])
        return np.exp(logs[::2] - logs[1::2]), self._sensitivity(by_move, by_size)

    @property
    def is_quotes_own(self) -> Flags:
        """Whether each of a sensitivity's `errors` is in one quote alone, and that no fixing."""
        is_quote, first = self.table.kinds != UnknownKind.FIXING.value, len(self._level)
        found = np.zeros(len(self._kinds), bool)
        found[first : first + 2 * len(is_quote)] = np.concatenate((is_quote, is_quote))
        return found

    def rises(self, widths: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Return each move's rise and its standard error in bp, in the order of the moves.

        `widths` multiply how large each move may be, so that 0 asks what if it is not there.
        """
        moves, count, used = self.table.moves, len(self._level), ~self.is_gap
        scales = self.scales.copy()
        scales[:count] *= widths
        loadings, surprises = self._loadings[used], self._surprises[used]
        factors = factorise(covariance(loadings, scales))
        gain = solve(factors, loadings[:, :count] * scales[:count] ** 2).T
        open_sizes = np.eye(count, len(scales)) - product(gain, loadings)
        errors = np.linalg.norm(moves.rises_bp(open_sizes * scales), axis=1)
        sizes = self._level + product(surprises, gain.T)
        return moves.rises_bp(sizes), errors * roughness(factors, surprises)

    @property
    def misses_bp(self) -> Floats:
        """The curve's rate for each input less the quoted one, in basis points."""
        flows = self.table.flows
        moved = self.curve.logs(flows.days[OWN]) - self._quoted.logs[0, flows.spans[OWN]]
        return -compare(self._quoted, moved)[0]

    @cached_property
    def point_values(self) -> Floats:
        """What a rise of 1 in each input's quote is worth on a notional of 1."""
        flows, logs = self.table.flows, self._quoted.logs.copy()
        logs[0, flows.spans[OWN]] = self.curve.logs(flows.days[OWN])
        values: Floats = 100 * flows.value(logs)[0][0, 1::2] / self._bp_per_rate
        return values

    @cached_property
    def learnt(self) -> Learnt:
        """What is known of the unknowns' sizes, with these quotes counted as one more close."""
        return self._past.after(self._loadings, self._kinds, self._surprises, ~self.table.is_exact)

    @property
    def prior(self) -> Learnt:
        """What to fit other quotes of the same day with, for the unknowns to keep their sizes."""
        return self._past if any(self._past.counts.tolist()) else self.learnt._replace(closes=0)

    @cached_property
    def _bounds(self) -> Floats:
        loadings, surprises, own = self._loadings, self._surprises, self._own_errors
        if any(self.is_gap.tolist()):
            loadings, surprises, own = (each[~self.is_gap] for each in (loadings, surprises, own))
        in_bound = self.prior.errors_in_bound
        found = bounds(loadings, self._kinds, self.scales, in_bound, surprises, own)
        if self.table.moves.steps and not self._past.closes:
            # One day's quotes seldom part the meetings. A step of a known sign and mean is then
            # at its least known if it is exponential, and so has a deviation as large as that mean.
            steps = slice(1, 1 + len(self.table.moves.steps))
            shares = np.abs(self.rises()[0][steps]) / self.table.moves.sizes_bp[steps]
            found[steps] *= np.maximum(shares / self.scales[steps], 1.0)
        return found

    @cached_property
    def _gain(self) -> Floats:
        """The change in each size (rows) for a basis point of each quote."""
        factors, slopes, scales = self._system
        return np.ascontiguousarray(solve(factors, slopes * scales**2).T)

    def _sensitivity(self, by_move: Floats, by_size: Floats) -> Sensitivity:
        per_bp, errors = left_open(by_move, by_size, self._gain, self._loadings, self._bounds)
        return Sensitivity(self._bp_per_unit * per_bp, errors)

    def _read(
        self, quotes: Mapping[Instrument, Observed], model: ConvexityModel | None, error: float
    ) -> None:
        """Turn the quotes into rates, and lay out the errors that they may have."""
        table, today, read = self.table, self.table.as_of, list[float]()
        own_errors, drift_levels_bp = list[int](), {0.0}
        for unknown, each in enumerate(table.inputs, len(table.moves.kinds)):
            instrument, legs, _, night_percent = each
            mid, known_bp, drift_bp = quotes[instrument] if night_percent is None else _night(each)
            rate, slope = fixed_rate(instrument, legs, mid, today, model)
            convexity_bp = 1e4 * error * _convexity(instrument, legs, mid, rate) if error else 0.0
            per_rate, per_unit = 100 / abs(slope), math.copysign(100.0, slope)
            read += mid, rate, per_rate, per_unit, known_bp, drift_bp, convexity_bp
            own_errors.append(-1 if known_bp else unknown)
            drift_levels_bp.add(drift_bp)
        columns = np.fromiter(read, np.float64).reshape(len(table.inputs), -1).T.copy()
        _, self._rates, self._bp_per_rate, self._bp_per_unit, *errors_bp = columns
        noises_bp, drifts_bp, convexities_bp = errors_bp
        self.mids: list[float] = columns[0].tolist()
        self._own_errors = np.array(own_errors)  # Of the quotes that have no spread.
        _doubt_far_nights(table, self._rates, noises_bp)
        levels_bp = np.array(sorted(drift_levels_bp))
        self._noise, kinds = quote_errors(
            table.kinds,
            table.years,
            table.is_exact,
            noises_bp,
            drifts_bp,
            levels_bp,
            convexities_bp,
        )
        self._kinds = np.concatenate((table.moves.kinds, kinds))

    def _solve(self) -> Callable[[Ordinals], Floats]:
        """Take Gauss-Newton steps from a flat curve, and return the log discount factors."""
        table, count = self.table, len(self._level)
        by_size = self._flat_logs(table.flows.days[OWN]) if table.is_flat else table.by_move
        sizes, scales = np.zeros(by_size.shape[1]), _ones(by_size.shape[1])
        noise = self._noise_covariance(_ones(self._noise.shape[1]))
        own_logs, by_level = self._quoted.logs[0, table.flows.spans[OWN]], table.by_move[:, 0]
        for iteration in range(_MAX_ITERATIONS):
            surprises, by_log, slopes = linearise(self._quoted, by_size, sizes)
            if iteration == 1:  # The flat start is too far from the curve to judge quotes by.
                self._keep(surprises, by_log, slopes)
                self._judge_quotes()
                noise = self._noise_covariance(self.scales[count:])
                scales = scales if table.is_flat else self.scales[:count]
            is_last, factors = step(sizes, scales, slopes, surprises, noise)
            if iteration and is_last:
                break
            if not table.is_flat:  # The level starts afresh, so that it pulls at nothing.
                self._level[0] += sizes[0]
                own_logs += by_level * sizes[0]
                sizes[0] = 0.0
        else:
            raise self._failure()
        self._keep(surprises, by_log, slopes)
        self._system = factors, slopes, scales
        if table.is_flat:
            flat = partial(table.logs, table.moves.rises_bp(self._level))
            return lambda days: flat(days) + self._flat_logs(days).dot(sizes)
        return partial(table.logs, table.moves.rises_bp(self._level + sizes))

    def _keep(self, surprises: Floats, by_log: Floats, slopes: Floats) -> None:
        """Keep the quotes as a sum of unknowns: the moves, and then their own errors."""
        by_move = multiply(by_log, self.table.by_move) if self.table.is_flat else slopes
        self._loadings, self._surprises = np.concatenate((by_move, self._noise), axis=1), surprises

    def _judge_quotes(self) -> None:
        """Settle the unknowns' sizes, and find the quotes that are gaps."""
        self.scales = self.prior.scales[self._kinds]
        if not all(self.table.is_exact.tolist()):
            inverse = invert(covariance(self._loadings, self.scales))
            self.is_gap = gaps(inverse, self._surprises, ~self.table.is_exact) != 0

    def _noise_covariance(self, scales: Floats) -> Floats:
        return as_fitted(covariance(self._noise, scales), self.table.is_exact, self.is_gap)

    def _flat_logs(self, days: Ordinals) -> Floats:
        """Return the log discount factors of a wide move at each node, with flat rates between."""
        grid = self.table.grid
        logs: Floats = grid.weights(days)[:, 1:] * ((grid.nodes[1:] - grid.nodes[0]) / 365)
        return logs

    def _failure(self) -> DataError:
        """Name the quote that is furthest from the middle one."""
        worst = self.inputs[int(np.abs(self._rates - median(self._rates.tolist())).argmax())]
        return DataError(
            f"No curve fits the quotes of {self.table.as_of}. Check {worst.symbol} and its "
            "neighbours."
        )


def _convexity(instrument: Instrument, legs: QuoteLegs, mid: float, rate: float) -> float:
    """Return what the model took off a future's rate to give `rate`, if its period is to come."""
    if not isinstance(instrument, RateFuture) or legs.start != instrument.period.start:
        return 0.0
    if instrument.averaged:
        rate = mean_for_growth(instrument, legs.start, 1 + rate * legs.accruals[0])
    return 1 - mid / 100 - rate


def _doubt_far_nights(table: QuoteTable, rates: Floats, noises_bp: Floats) -> None:
    """Add to each fixing's noise what no meetings could put between it and the shortest quote.

    The test for gaps would miss such fixings, because they bear one another out.
    """
    if count := table.night_count:
        room_bp = _LARGEST_STEP_BP * (1 + 365 * table.years[count] / MEETING_DAYS / 2)
        noises_bp[:count] += np.maximum(1e4 * np.abs(rates[:count] - rates[count]) - room_bp, 0.0)


def _night(quote: Input) -> Observed:
    assert quote.night_percent is not None
    is_months_last = quote.legs.end.month != quote.legs.start.month  # It is apt to spike.
    return Observed(quote.night_percent, STEP_BP if is_months_last else ROUNDING_BP)
