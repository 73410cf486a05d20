"""A curve's inner loops, compiled: on arrays so small, calling numpy costs more than the maths.

`curvature` turns values at the nodes into a spline's second derivatives, and is empty for a line.
"""

import math
from typing import Any

import numpy as np
import numpy.typing as npt

from rates.compiling import compiled_when_called

Floats = npt.NDArray[np.float64]
Flags = npt.NDArray[np.bool_]
Ordinals = npt.NDArray[np.integer[Any]]  # Dates, as `date.toordinal` gives them.

_MAX_ITERATIONS = 30
_LAST_STEP = 1e-8  # Newton's method squares the error, so what remains is rounding.


@compiled_when_called
def node_weights(nodes: Ordinals, curvature: Floats, days: Ordinals) -> Floats:
    """Return the matrix that turns values at the nodes into values on some days."""
    weights = np.zeros((len(days), len(nodes)))
    for row in range(len(days)):
        right = 1
        while right < len(nodes) - 1 and nodes[right] < days[row]:
            right += 1
        width = nodes[right] - nodes[right - 1]
        b = (days[row] - nodes[right - 1]) / width
        a = 1 - b
        weights[row, right - 1], weights[row, right] = a, b
        for node in range(len(curvature) if b < 1 else 0):
            bend = (1 + a) * curvature[right - 1, node] + (1 + b) * curvature[right, node]
            weights[row, node] -= a * b * bend * width * width / 6
    return weights


@compiled_when_called
def discount_factors(weights: Floats, log_discounts: Floats) -> Floats:
    """Return the discount factors of the days that `weights` are for."""
    if weights.shape[1] != len(log_discounts):
        raise ValueError("A curve needs one log discount factor for each node.")
    factors = np.zeros(len(weights))
    for row in range(len(weights)):
        log_discount = 0.0
        for node in range(len(log_discounts)):
            log_discount += weights[row, node] * log_discounts[node]
        factors[row] = math.exp(log_discount)
    return factors


@compiled_when_called
def span_of(days: Ordinals) -> tuple[int, int]:
    """Return the first and the last of some days."""
    first = last = days[0] if len(days) else 0
    for day in days:
        first, last = min(first, day), max(last, day)
    return first, last


@compiled_when_called
def solve_nodes(
    nodes: Ordinals,
    rates: Floats,
    rows: Ordinals,
    weights: Floats,
    shape_logs: Floats,
    principals: Floats,
    accruals: Floats,
    known_annuities: Floats,
) -> tuple[bool, Floats, Floats, Floats, Floats]:
    """Solve by Newton's method for the log discount factors at which every deal is worth nothing.

    A flow belongs to the deal in `rows`, and is worth (principal + rate·accrual) times the
    exponential of its weighted nodes and shape_log. A deal also earns its rate on
    `known_annuities`.

    Returns whether it converged, the nodes' values, and each deal's error, annuity and
    derivatives by the nodes after the first.
    """
    count = len(rates)
    logs, errors, annuities = np.zeros(count + 1), np.zeros(count), np.zeros(count)
    by_nodes, system = np.zeros((count, count)), np.zeros((count, count + 1))
    for row in range(count):
        logs[row + 1] = -rates[row] * ((nodes[row + 1] - nodes[0]) / 365)
    for _ in range(_MAX_ITERATIONS):
        for row in range(count):
            annuities[row], errors[row] = known_annuities[row], rates[row] * known_annuities[row]
            for node in range(count):
                by_nodes[row, node] = 0.0
        for flow in range(len(rows)):
            row, exponent = rows[flow], shape_logs[flow]
            for node in range(count):
                exponent += weights[flow, node + 1] * logs[node + 1]
            discount = math.exp(exponent)
            value = (principals[flow] + rates[row] * accruals[flow]) * discount
            errors[row] += value
            annuities[row] += accruals[flow] * discount
            for node in range(count):
                by_nodes[row, node] += weights[flow, node + 1] * value

        # Gauss-Jordan elimination, with partial pivoting.
        for row in range(count):
            system[row, count] = errors[row]
            for node in range(count):
                system[row, node] = by_nodes[row, node]
        for pivot in range(count):
            best = pivot
            for row in range(pivot, count):
                best = row if abs(system[row, pivot]) > abs(system[best, pivot]) else best
            for at in range(pivot, count + 1):
                system[pivot, at], system[best, at] = system[best, at], system[pivot, at]
            for row in range(count):
                share = system[row, pivot] / system[pivot, pivot]
                for at in range(pivot, count + 1 if share and row != pivot else 0):
                    system[row, at] -= share * system[pivot, at]

        largest = 0.0
        for row in range(count):
            system[row, count] /= system[row, row]
            if not math.isfinite(system[row, count]):
                return False, logs, errors, annuities, by_nodes
            largest = max(largest, abs(system[row, count]))
        for row in range(count):
            logs[row + 1] -= system[row, count] / max(largest, 1.0)
        if largest < _LAST_STEP:
            return True, logs, errors, annuities, by_nodes
    return False, logs, errors, annuities, by_nodes
