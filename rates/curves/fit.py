"""The one fit of an index's curve to all its quotes, and what they leave unknown about it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rates.curves.curve import Curve
from rates.curves.interpolation import Floats, Ordinals
from rates.curves.learning import Kind, Learnt, bounds, gaps, in_bands, precision
from rates.curves.policy import STEP_BP
from rates.curves.quote_legs import fixed_rate
from rates.curves.quote_table import DISCOUNT, OWN, Input, QuoteTable
from rates.errors import DataError
from rates.instruments import Instrument, RateFuture
from rates.models.interface import ConvexityModel

# First guesses at what a quote may miss the true rate by, beyond its known noise.
_QUOTE_BP, _FIXING_BP, _FUTURES_LEVEL_BP, _FUTURES_SLOPE_BP_A_YEAR = 0.25, 1.0, 1.0, 0.5
_OWN_SHARE = 0.3  # Of the market's move since a quote, the part that its neighbours do not share.
_ROUNDING_BP = 1e-5  # It keeps the system solvable if two exact quotes say the same.
_IGNORED_BP = 1e5
_MAX_ITERATIONS, _LAST_STEP_BP = 30, 1e-2  # Newton's method squares the error that is left.


class Observed(NamedTuple):
    """Holds a mid in the market's own units, and what is known of its error, in basis points.

    `drift_bp` is how far the market is likely to have moved between it and the other quotes.
    """

    mid: float
    noise_bp: float = 0.0
    drift_bp: float = 0.0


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
            factor = self._known[day] = float(self.discounts(np.array([day.toordinal()]))[0])
        return factor

    def discounts(self, ordinals: Ordinals) -> Floats:
        if ordinals.size:
            self.require_covered(int(ordinals.min()), int(ordinals.max()))
        return np.exp(self.path(ordinals))

    def shifted(self, rate: float) -> Curve:
        today = self.as_of.toordinal()
        return self._along(self.as_of, lambda days: self.path(days) - (days - today) * (rate / 365))

    def rolled(self, day: date) -> Curve:
        rebased = math.log(self.discount(day))
        return self._along(day, lambda days: self.path(days) - rebased)

    def _along(self, as_of: date, path: Callable[[Ordinals], Floats]) -> Curve:
        return replace(self, as_of=as_of, log_discounts=path(self.grid.nodes), path=path)


class Fit:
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
        misses_bp: The curve's rate for each input, less the quoted one.
        point_values: What a rise of 1 in each input's quote is worth on a notional of 1.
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
        observed = [_observed(each, quotes) for each in table.inputs]
        rates, slopes = np.array(
            [
                fixed_rate(each.instrument, each.legs, quote.mid, table.as_of, model)
                for each, quote in zip(table.inputs, observed, strict=True)
            ]
        ).T
        self._rates, self._bp_per_rate, self._signs = rates, 100 / np.abs(slopes), np.sign(slopes)
        self._observed, self._convexity_error = observed, convexity_error
        self._is_exact = np.array([each.is_exact for each in table.inputs])
        self._logs = np.zeros((1, table.flows.point_count))
        if discount_curve and DISCOUNT in table.flows.days:
            logs = discount_curve.logs(table.flows.days[DISCOUNT])
            self._logs[0, table.flows.spans[DISCOUNT]] = logs
        self.is_gap = np.zeros(len(rates), bool)
        try:
            with np.errstate(all="ignore"):
                path = self._solve()
        except np.linalg.LinAlgError:
            raise self._failure() from None
        self.curve: Curve = _Path(table.as_of, table.grid, path(table.grid.nodes), True, path=path)
        self.discount_curve = discount_curve or self.curve

    def sensitivity(self, days: Ordinals, by_log: Floats) -> Sensitivity:
        """Return how a price rests on the quotes, given its gradient by log discount factor.

        `by_log` may have a row for each of several prices.
        """
        by_move = by_log @ self.table.logs_by_move(days)
        if self.table.is_flat:
            per_bp = by_log @ self._flat_logs(days) @ self._gain
        else:
            per_bp = by_move @ self._gain
        errors = -per_bp @ self._loadings
        errors[..., : by_move.shape[-1]] += by_move
        return Sensitivity(100 * self._signs * per_bp, self._bounds * errors)

    def rises(self) -> tuple[Floats, Floats]:
        """Return each move's rise and its standard error in bp, in the order of the moves."""
        moves, count = self.table.moves, len(self._sizes)
        open_sizes = -self._gain @ self._loadings
        open_sizes[:, :count] += np.identity(count)
        errors = np.linalg.norm(moves.rises_bp(open_sizes * self._scales), axis=1)
        return moves.rises_bp(self._sizes), errors

    @property
    def misses_bp(self) -> Floats:
        """The curve's rate for each input less the quoted one, in basis points."""
        return -self._compare(self.curve.logs(self.table.flows.days[OWN]))[0]

    @cached_property
    def learnt(self) -> Learnt:
        """What is known of the unknowns' sizes, with these quotes counted as one more close."""
        return self._past.after(self._loadings, self._kinds, self._surprises, ~self._is_exact)

    @cached_property
    def _kinds(self) -> Ordinals:
        return np.concatenate((self.table.moves.kinds, self._noise[1]))

    @cached_property
    def _scales(self) -> Floats:
        return (self._past if self._past.closes else self.learnt).scales[self._kinds]

    @cached_property
    def _bounds(self) -> Floats:
        used = ~self.is_gap
        return bounds(self._loadings[used], self._kinds, self._scales, self._surprises[used])

    def _solve(self) -> Callable[[Ordinals], Floats]:
        """Take Gauss-Newton steps from a flat curve, and return the log discount factors."""
        table, days = self.table, self.table.flows.days[OWN]
        given, count = table.given_logs(days), len(table.moves.kinds)
        level = np.zeros(count)
        level[0] = 1e4 * np.median(self._rates) / table.moves.rises_bp(np.ones(count))[0]
        given += table.by_move @ level
        by_size = self._flat_logs(days) if table.is_flat else table.by_move
        sizes, variances = np.zeros(by_size.shape[1]), np.ones(by_size.shape[1])
        noise = self._noise_covariance(np.ones(len(self._kinds)))
        for iteration in range(_MAX_ITERATIONS):
            missing_bp, by_log = self._compare(given + by_size @ sizes)
            slopes = by_log @ by_size
            by_move = by_log @ table.by_move if table.is_flat else slopes
            self._loadings = np.hstack((by_move, self._noise[0]))
            self._surprises, self._missing_bp = missing_bp + slopes @ sizes, missing_bp
            if iteration == 1:  # The flat start is too far from the curve to judge quotes by.
                noise = self._noise_covariance(self._scales)
                variances = variances if table.is_flat else self._scales[:count] ** 2
                if not self._is_exact.all():
                    inverse = precision(self._loadings * self._scales)
                    self.is_gap = gaps(inverse, self._surprises, ~self._is_exact) != 0
                    noise += np.diag(self.is_gap * _IGNORED_BP**2)
            spread = slopes * variances
            self._gain = np.linalg.solve(spread @ slopes.T + noise, spread).T
            step = self._gain @ self._surprises - sizes
            largest_bp = np.abs(slopes @ step).max()
            sizes += step / max(largest_bp / 2000, 1.0)
            if iteration and largest_bp < _LAST_STEP_BP:
                break
        else:
            raise self._failure()
        if table.is_flat:
            self._sizes = level
            flat = partial(table.logs, table.moves.rises_bp(level))
            return lambda days: flat(days) + self._flat_logs(days) @ sizes
        self._sizes = level + sizes
        return partial(table.logs, table.moves.rises_bp(self._sizes))

    def _compare(self, logs: Floats) -> tuple[Floats, Floats]:
        """Return each quoted rate less the curve's in bp, and the latter's gradient by `logs`."""
        own = self.table.flows.spans[OWN]
        self._logs[0, own] = logs
        (values,), gradients = self.table.flows.value(self._logs)
        rates = values[::2] / values[1::2]
        by_log = gradients[::2, own] - rates[:, None] * gradients[1::2, own]
        per_rate = self._bp_per_rate
        self.point_values = 100 * values[1::2] / per_rate
        return (self._rates - rates) * per_rate, by_log * (per_rate / values[1::2])[:, None]

    def _flat_logs(self, days: Ordinals) -> Floats:
        """Return the log discount factors of a wide move at each node, with flat rates between."""
        grid = self.table.grid
        logs: Floats = grid.weights(days)[:, 1:] * ((grid.nodes[1:] - grid.nodes[0]) / 365)
        return logs

    def _noise_covariance(self, scales: Floats) -> Floats:
        """Return the covariance of the quotes' errors, as if the exact ones had none."""
        loadings = self._noise[0] * scales[-len(self._noise[1]) :] * ~self._is_exact[:, None]
        covariance: Floats = loadings @ loadings.T + _ROUNDING_BP**2 * np.identity(len(loadings))
        return covariance

    @cached_property
    def _noise(self) -> tuple[Floats, Ordinals]:
        """Each error that the quotes may have (columns) in bp, and its kind."""
        inputs, today = self.table.inputs, self.table.as_of
        mids, known_bp, drifts_bp = np.array(self._observed).T
        is_future = np.array([isinstance(each, RateFuture) for each in self.inputs])
        is_night = np.array([each.night_percent is not None for each in inputs])
        years = np.array([(each.legs.end - today).days for each in inputs]) / 365
        others = np.where(is_night, Kind.FIXING, Kind.FORWARD)
        kinds = [np.where(is_future, in_bands(Kind.FUTURE, years), others)]
        columns = [np.diag(np.where(is_night, _FIXING_BP, _QUOTE_BP))]
        columns.append(np.diag(np.hypot(known_bp, _OWN_SHARE * drifts_bp)))
        # Two old quotes have both missed whatever came after the later of them.
        if drifts_bp.any():
            levels = np.unique(drifts_bp[drifts_bp > 0])
            columns.append((drifts_bp[:, None] >= levels) * np.sqrt(np.diff(levels**2, prepend=0)))
        if is_future.any():
            is_whole = [each.legs.start > today and not each.legs.past_mean for each in inputs]
            adjustments_bp = is_future * is_whole * (100 * (100 - mids) - 1e4 * self._rates)
            columns.append(self._convexity_error * adjustments_bp[:, None])
        kinds.append(np.full(sum(each.shape[1] for each in columns[1:]), Kind.KNOWN))
        if is_future.any() and self._is_exact.any():
            apart = is_future * _FUTURES_LEVEL_BP, is_future * _FUTURES_SLOPE_BP_A_YEAR * years
            columns.append(np.column_stack(apart))
            kinds.append(np.array([Kind.FUTURES_LEVEL, Kind.FUTURES_SLOPE]))
        return np.hstack(columns), np.concatenate(kinds)

    def _failure(self) -> DataError:
        worst = self.inputs[int(np.nan_to_num(np.abs(self._missing_bp), nan=np.inf).argmax())]
        return DataError(
            f"No curve fits the quotes of {self.table.as_of}. Check {worst.symbol} and its "
            "neighbours."
        )


def _observed(quote: Input, quotes: Mapping[Instrument, Observed]) -> Observed:
    if quote.night_percent is None:
        return quotes[quote.instrument]
    # A month's last fixing is apt to spike.
    return Observed(quote.night_percent, STEP_BP * (quote.legs.end.month != quote.legs.start.month))
