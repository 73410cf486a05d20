"""This module takes compiled Gauss-Newton steps from a flat curve to the likeliest curve.

Each quote has two legs of flows: a floating leg, and then an annuity. The quote's rate is the ratio
of the two.

A curve that is forced through noisy quotes swings between them. So each step first weighs the
quotes by their noise. What then remains of the exact quotes is shared out over even moves, much as
a natural spline would share it.
"""

import math

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.algebra import (
    apply,
    covariance,
    factorise,
    invert,
    multiply,
    order_of,
    solve,
    solve_one,
    weighted_sum,
)
from rates.curves.flows import row_values
from rates.curves.learning import gaps
from rates.curves.loops import Flags, Floats, Ordinals
from rates.curves.moves import LEVEL_BP
from rates.curves.noise import as_fitted

_LAST_STEP_BP = 1e-2  # Newton's method squares the error that is left.
_LONGEST_STEP_BP = 2000.0


@compiled_when_called
def likeliest(
    rates: Floats,
    is_exact: Flags,
    is_weighed: bool,
    rows: Ordinals,
    amounts: Floats,
    given_logs: Floats,
    first_own: int,
    by_move: Floats,
    by_size: Floats,
    is_flat: bool,
    even_scales: Floats,
    noise: Floats,
    kinds: Ordinals,
    kind_scales: Floats,
    most_steps: int,
) -> tuple[bool, float, Floats, Floats, Floats, Flags, Floats, Floats]:
    """Take steps from a flat curve until the last step is too small to matter.

    Args:
        rates: A row of the quoted rates, and a row of the basis points in a rate of 1.
        is_exact: Whether each quote is to be repriced.
        is_weighed: Whether the exact quotes are first weighed by their noise, as the others are.
        rows: The quotes' flows, in the form that `Flows` holds.
        amounts: The flows' amounts.
        given_logs: Each point's log discount factor before any move.
        first_own: The first of the points that are on the curve to be fitted.
        by_move: What each move (columns) adds to the logs of the curve's own points.
        by_size: The same for the sizes that are solved for, which are the moves unless `is_flat`.
        is_flat: Whether the forward rate is flat between nodes.
        even_scales: The scale of each move, for sharing out what remains of the exact quotes.
        noise: The errors that the quotes may have (columns).
        kinds: The kind of each unknown. The unknowns are the moves, and then the quotes' errors.
        kind_scales: Each kind's size, as a multiple of the first guess.
        most_steps: The number of steps after which the fit gives up.

    Returns:
        In order: whether the fit converged; the level; the sizes to add to the level; the quotes as
        sums of the unknowns (columns); each unknown's scale; which quotes are gaps; the change in
        each size (rows) for a basis point of each quote; and three rows by quote. The rows hold
        what the unknowns must explain, the curve's miss in bp, and the worth of a rise of 1.
    """
    count, moves, quoted = rates.shape[1], by_move.shape[1], rates[0]
    order = order_of(quoted)
    level = 1e4 * (quoted[order[(count - 1) // 2]] + quoted[order[count // 2]]) / 2 / LEVEL_BP
    sizes, size_scales = np.zeros(by_size.shape[1]), np.ones(by_size.shape[1])
    scales, is_gap = np.ones(len(kinds)), np.zeros(count, np.bool_)
    is_forced, weighed = _sort_exact(is_exact, is_weighed)
    quote_noise = as_fitted(covariance(noise, scales[moves:]), is_forced, is_gap)
    all_exact, no_gaps = np.ones(len(weighed), np.bool_), np.zeros(len(weighed), np.bool_)
    no_noise = as_fitted(np.zeros((len(weighed), len(weighed))), all_exact, no_gaps)
    loadings, has_converged, steps = np.zeros((count, len(kinds))), False, 0
    while True:
        logs = _logs(given_logs, first_own, by_move, level, by_size, sizes)
        surprises, _, by_log = _compare(rates, rows, amounts, logs, first_own, len(by_move))
        slopes = multiply(by_log, by_size)
        explained = apply(slopes, sizes)
        for quote in range(count):
            surprises[quote] += explained[quote]
        if steps:  # The flat start is too far from the curve to judge quotes by.
            _side_by_side(multiply(by_log, by_move) if is_flat else slopes, noise, loadings)
        if steps == 1:
            for unknown in range(len(kinds)):
                scales[unknown] = kind_scales[kinds[unknown]]
            is_gap = _are_gaps(loadings, scales, surprises, is_exact)
            quote_noise = as_fitted(covariance(noise, scales[moves:]), is_forced, is_gap)
            size_scales = size_scales if is_flat else scales[:moves]
        factors = _factors(slopes, size_scales, quote_noise)
        found = _sizes(factors, slopes, size_scales, surprises)
        exact_slopes, remaining = _remaining(slopes, surprises, found, weighed)
        even_factors = _factors(exact_slopes, even_scales, no_noise)
        shared = _sizes(even_factors, exact_slopes, even_scales, remaining)
        is_last = _step(sizes, weighted_sum(1.0, found, 1.0, shared), slopes)
        has_converged, steps = is_last and steps > 0, steps + 1
        if has_converged or steps == most_steps:
            break
        if not is_flat:  # The level starts afresh, so that it pulls at nothing.
            level, sizes[0] = level + sizes[0], 0.0
    logs = _logs(given_logs, first_own, by_move, level, by_size, sizes)
    missing_bp, annuities, _ = _compare(rates, rows, amounts, logs, first_own, len(by_move))
    by_quote = np.zeros((3, count))
    for quote in range(count):
        by_quote[0, quote], by_quote[1, quote] = surprises[quote], -missing_bp[quote]
        by_quote[2, quote] = 100 * annuities[quote] / rates[1, quote]
    gain = _gain(factors, slopes, size_scales)
    _add_shared(gain, _gain(even_factors, exact_slopes, even_scales), exact_slopes, weighed)
    return has_converged, level, sizes, loadings, scales, is_gap, gain, by_quote


@compiled_when_called
def _logs(
    given: Floats, first_own: int, by_move: Floats, level: float, by_size: Floats, sizes: Floats
) -> Floats:
    logs, moved = given.copy(), apply(by_size, sizes)
    for point in range(len(moved)):
        logs[first_own + point] += by_move[point, 0] * level + moved[point]
    return logs


@compiled_when_called
def _compare(
    rates: Floats, rows: Ordinals, amounts: Floats, logs: Floats, first: int, points: int
) -> tuple[Floats, Floats, Floats]:
    """Return each quoted rate less the curve's rate in bp, each annuity, and a gradient.

    The gradient is of the curve's rates, by the logs of `points` points from `first` on.
    """
    count, values = rates.shape[1], row_values(rows, amounts, logs)
    legs, per_value = np.zeros(2 * count), np.zeros(2 * count)
    for row in range(len(rows)):
        legs[rows[row, 0]] += values[row]
    missing_bp, annuities, by_log = np.zeros(count), np.zeros(count), np.zeros((count, points))
    for quote in range(count):
        annuities[quote] = legs[2 * quote + 1]
        rate = legs[2 * quote] / annuities[quote]
        missing_bp[quote] = (rates[0, quote] - rate) * rates[1, quote]
        per_value[2 * quote] = rates[1, quote] / annuities[quote]
        per_value[2 * quote + 1] = -rate * per_value[2 * quote]
    for row in range(len(rows)):
        leg = rows[row, 0]
        for factor in range(1, 4):
            point = rows[row, factor] - first
            if 0 <= point < points:
                by_log[leg // 2, point] += (1 if factor < 3 else -1) * values[row] * per_value[leg]
    return missing_bp, annuities, by_log


@compiled_when_called
def _side_by_side(left: Floats, right: Floats, both: Floats) -> None:
    for row in range(len(both)):
        for column in range(left.shape[1]):
            both[row, column] = left[row, column]
        for column in range(right.shape[1]):
            both[row, left.shape[1] + column] = right[row, column]


@compiled_when_called
def _are_gaps(loadings: Floats, scales: Floats, surprises: Floats, is_exact: Flags) -> Flags:
    """Return whether each quote that is not exact is far from what the others imply."""
    is_loose, loose_count = np.zeros(len(is_exact), np.bool_), 0
    for quote in range(len(is_exact)):
        is_loose[quote] = not is_exact[quote]
        loose_count += is_loose[quote]
    if loose_count:
        missed = gaps(invert(covariance(loadings, scales)), surprises, is_loose, 0.0)
        for quote in range(len(is_exact)):
            is_loose[quote] = missed[quote] != 0
    return is_loose


@compiled_when_called
def _sort_exact(is_exact: Flags, is_weighed: bool) -> tuple[Flags, Ordinals]:
    """Return whether each quote is fitted as if it had no noise, and the other exact quotes."""
    is_forced, weighed, count = is_exact.copy(), np.zeros(len(is_exact), np.int64), 0
    for quote in range(len(is_exact) if is_weighed else 0):
        is_forced[quote], weighed[count] = False, quote
        count += is_exact[quote]
    return is_forced, weighed[:count]


@compiled_when_called
def _factors(slopes: Floats, scales: Floats, noise: Floats) -> Floats:
    """Return the factors of the quotes' covariance, if the sizes have the deviations `scales`."""
    system = covariance(slopes, scales)
    for row in range(len(system)):
        for other in range(len(system)):
            system[row, other] += noise[row, other]
    return factorise(system)


@compiled_when_called
def _sizes(factors: Floats, slopes: Floats, scales: Floats, surprises: Floats) -> Floats:
    """Return the likeliest sizes, given what the quotes show."""
    loads, sizes = solve_one(factors, surprises), np.zeros(slopes.shape[1])
    for row in range(len(loads)):
        for move in range(len(sizes)):
            sizes[move] += loads[row] * slopes[row, move] * scales[move] * scales[move]
    return sizes


@compiled_when_called
def _remaining(
    slopes: Floats, surprises: Floats, sizes: Floats, quotes: Ordinals
) -> tuple[Floats, Floats]:
    """Return some quotes' slopes, and what `sizes` leave unexplained of those quotes."""
    own_slopes, remaining = np.zeros((len(quotes), len(sizes))), np.zeros(len(quotes))
    for row in range(len(quotes)):
        quote, explained = quotes[row], 0.0
        for move in range(len(sizes)):
            own_slopes[row, move] = slopes[quote, move]
            explained += slopes[quote, move] * sizes[move]
        remaining[row] = surprises[quote] - explained
    return own_slopes, remaining


@compiled_when_called
def _step(sizes: Floats, wanted: Floats, slopes: Floats) -> bool:
    """Move `sizes` towards `wanted`, and return whether no further step is needed."""
    change = weighted_sum(1.0, wanted, -1.0, sizes)
    is_last, shortening = True, 1.0
    for change_bp in apply(slopes, change):
        is_last &= math.fabs(change_bp) < _LAST_STEP_BP
        shortening = max(shortening, math.fabs(change_bp) / _LONGEST_STEP_BP)
    for move in range(len(sizes)):
        sizes[move] += change[move] / shortening
    return is_last


@compiled_when_called
def _gain(factors: Floats, slopes: Floats, scales: Floats) -> Floats:
    solved, gain = solve(factors, slopes), np.zeros((slopes.shape[1], len(factors)))
    for size in range(len(gain)):
        for quote in range(len(factors)):
            gain[size, quote] = solved[quote, size] * scales[size] * scales[size]
    return gain


@compiled_when_called
def _add_shared(gain: Floats, even_gain: Floats, slopes: Floats, quotes: Ordinals) -> None:
    """Add to `gain` the sizes that share out what it leaves of `quotes`, which have `slopes`."""
    explained = multiply(slopes, gain)
    for row in range(len(quotes)):
        explained[row, quotes[row]] -= 1.0
    excess = multiply(even_gain, explained)
    for size in range(len(gain)):
        for quote in range(gain.shape[1]):
            gain[size, quote] -= excess[size, quote]


@compiled_when_called
def left_open(
    by_move: Floats, by_size: Floats, gain: Floats, loadings: Floats, bounds: Floats, rates: Floats
) -> tuple[Floats, Floats]:
    """Return each price's (rows) change for a rise of 1 in each quote, and each price's errors.

    An error is what one unknown, at its bound, does to the price beyond what the quotes show. The
    last row of `rates` has the basis points in a rise of 1.
    """
    weights = multiply(by_size, gain)
    errors = multiply(weights, loadings)
    for row in range(len(errors)):
        for unknown in range(len(bounds)):
            direct = by_move[row, unknown] if unknown < by_move.shape[1] else 0.0
            errors[row, unknown] = bounds[unknown] * (direct - errors[row, unknown])
        for quote in range(len(loadings)):
            weights[row, quote] *= rates[-1, quote]
    return weights, errors
