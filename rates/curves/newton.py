"""The compiled Gauss-Newton steps that lead from a flat curve to the likeliest one."""

from typing import NamedTuple

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.algebra import apply, covariance, factorise, multiply, solve_one
from rates.curves.flows import value_flows
from rates.curves.loops import Floats, Ordinals

_LAST_STEP_BP = 1e-2  # Newton's method squares the error that is left.
_LONGEST_STEP_BP = 2000.0


class Quoted(NamedTuple):
    """Holds quoted rates with their flows, in which each has a floating leg and then an annuity.

    The fitted curve's points start at `first_own`. `logs` has the others' log discount factors, and
    its own as they are before any move.
    """

    rates: Floats
    bp_per_rate: Floats
    legs: Ordinals
    amounts: Floats
    places: Ordinals
    logs: Floats
    first_own: int


@compiled_when_called
def compare(quoted: Quoted, moved: Floats) -> tuple[Floats, Floats]:
    """Return each quoted rate less the curve's in bp, and the latter's gradient by `moved`.

    That is what is added to the log discount factor of each of the curve's own points.
    """
    count, first = len(quoted.rates), quoted.first_own
    logs = quoted.logs.copy()
    for point in range(len(moved)):
        logs[0, first + point] += moved[point]
    values, gradients = value_flows(quoted.legs, quoted.amounts, quoted.places, logs, 2 * count)
    missing_bp, by_log = np.zeros(count), np.zeros((count, len(moved)))
    for row in range(count):
        annuity, own = values[0, 2 * row + 1], gradients[2 * row : 2 * row + 2, first:]
        rate, per_value = values[0, 2 * row] / annuity, quoted.bp_per_rate[row] / annuity
        missing_bp[row] = (quoted.rates[row] - rate) * quoted.bp_per_rate[row]
        for point in range(len(moved)):
            by_log[row, point] = (own[0, point] - rate * own[1, point]) * per_value
    return missing_bp, by_log


@compiled_when_called
def linearise(quoted: Quoted, by_size: Floats, sizes: Floats) -> tuple[Floats, Floats, Floats]:
    """Return what the moves have to explain of each quote, if rates were linear in their sizes.

    With that come the rates' gradients by log discount factor, and by size.
    """
    surprises, by_log = compare(quoted, apply(by_size, sizes))
    slopes = multiply(by_log, by_size)
    explained = apply(slopes, sizes)
    for row in range(len(surprises)):
        surprises[row] += explained[row]
    return surprises, by_log, slopes


@compiled_when_called
def step(
    sizes: Floats, scales: Floats, slopes: Floats, surprises: Floats, noise: Floats
) -> tuple[bool, Floats]:
    """Move `sizes` to the likeliest, if `scales` are their deviations before any quote is seen.

    Returns whether that was the last step needed, and the factors of the quotes' covariance.
    """
    system = covariance(slopes, scales)
    for row in range(len(system)):
        for other in range(len(system)):
            system[row, other] += noise[row, other]
    factors = factorise(system)
    loads, change = solve_one(factors, surprises), np.zeros(len(sizes))
    for row in range(len(loads)):
        for move in range(len(sizes)):
            change[move] += loads[row] * slopes[row, move]
    for move in range(len(sizes)):
        change[move] = change[move] * scales[move] * scales[move] - sizes[move]
    is_last, shortening = True, 1.0
    for change_bp in apply(slopes, change):
        is_last &= abs(change_bp) < _LAST_STEP_BP
        shortening = max(shortening, abs(change_bp) / _LONGEST_STEP_BP)
    for move in range(len(sizes)):
        sizes[move] += change[move] / shortening
    return is_last, factors


@compiled_when_called
def left_open(
    by_move: Floats, by_size: Floats, gain: Floats, loadings: Floats, bounds: Floats
) -> tuple[Floats, Floats]:
    """Return each price's (rows) change for a basis point of each quote, and its errors.

    Those are what each unknown, at its bound, does to the price beyond what the quotes show.
    """
    per_bp = multiply(by_size, gain)
    errors = multiply(per_bp, loadings)
    for row in range(len(errors)):
        for unknown in range(len(bounds)):
            direct = by_move[row, unknown] if unknown < by_move.shape[1] else 0.0
            errors[row, unknown] = bounds[unknown] * (direct - errors[row, unknown])
    return per_bp, errors
