"""Linear algebra on matrices of a few dozen rows, compiled.

At this size LAPACK's overhead and BLAS's threads cost more than the sums, and Numba's own
`np.linalg` needs SciPy.
"""

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.loops import Floats, Ordinals

_LEAST_PIVOT = 1e-15  # As a share of its row's variance. Anything less is rounding.


def product(left: Floats, right: Floats) -> Floats:
    """Return `left @ right`, where `left` is a vector or a matrix."""
    rows = np.ascontiguousarray(left if left.ndim == 2 else left[None], np.float64)
    found = multiply(rows, np.ascontiguousarray(right))
    return found if left.ndim == 2 else found[0]


@compiled_when_called
def order_of(keys: Floats) -> Ordinals:
    """Return the stable order of some keys, quickly if they are few or nearly sorted."""
    order = np.zeros(len(keys), np.int64)
    for new in range(len(keys)):
        at = new
        while at and keys[order[at - 1]] > keys[new]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = new
    return order


@compiled_when_called
def distinct(values: Floats) -> Floats:
    """Return each of some values once, from the least."""
    found, count = np.zeros(len(values)), 0
    for at in order_of(values):
        if not count or values[at] != found[count - 1]:
            found[count] = values[at]
            count += 1
    return found[:count]


@compiled_when_called
def weighted_sum(weight: float, vector: Floats, other_weight: float, other: Floats) -> Floats:
    if len(vector) != len(other):
        raise ValueError("The vectors' lengths do not match.")
    found = np.zeros(len(vector))
    for at in range(len(vector)):
        found[at] = weight * vector[at] + other_weight * other[at]
    return found


@compiled_when_called
def multiply(left: Floats, right: Floats) -> Floats:
    """Return the product of two matrices, skipping the zeros of `left`."""
    if left.shape[1] != len(right):
        raise ValueError("The matrices' shapes do not match.")
    found = np.zeros((len(left), right.shape[1]))
    for row in range(len(left)):
        for inner in range(len(right)):
            weight = left[row, inner]
            if weight != 0.0:
                for column in range(right.shape[1]):
                    found[row, column] += weight * right[inner, column]
    return found


@compiled_when_called
def apply(matrix: Floats, vector: Floats) -> Floats:
    """Return the product of a matrix and a vector."""
    found = np.zeros(len(matrix))
    for row in range(len(matrix)):
        total = 0.0
        for column in range(len(vector)):
            total += matrix[row, column] * vector[column]
        found[row] = total
    return found


@compiled_when_called
def covariance(loadings: Floats, scales: Floats) -> Floats:
    """Return the covariance of sums (rows) of independent unknowns that have these deviations."""
    found, weighted = np.zeros((len(loadings), len(loadings))), np.zeros(len(scales))
    for row in range(len(loadings)):
        for column in range(len(scales)):
            weighted[column] = loadings[row, column] * scales[column] * scales[column]
        for other in range(row + 1):
            total = 0.0
            for column in range(len(scales)):
                total += weighted[column] * loadings[other, column]
            found[row, other] = found[other, row] = total
    return found


@compiled_when_called
def factorise(matrix: Floats) -> Floats:
    """Return a covariance's factors L·D·Lᵀ, with D on the diagonal and L below it."""
    factors, scaled = np.zeros((len(matrix), len(matrix))), np.zeros(len(matrix))
    for row in range(len(matrix)):
        for column in range(row + 1):
            left = matrix[row, column]
            for inner in range(column):
                left -= scaled[inner] * factors[column, inner]
            if column < row:
                scaled[column], factors[row, column] = left, left / factors[column, column]
            else:
                factors[row, row] = max(left, _LEAST_PIVOT * matrix[row, row])
    return factors


@compiled_when_called
def solve(factors: Floats, right: Floats) -> Floats:
    """Return the inverse of a covariance, given as its factors, times a matrix."""
    found, count = right.copy(), len(factors)
    for row in range(count):
        for inner in range(row):
            weight = factors[row, inner]
            for column in range(found.shape[1]):
                found[row, column] -= weight * found[inner, column]
    for row in range(count - 1, -1, -1):
        pivot = factors[row, row]
        for column in range(found.shape[1]):
            found[row, column] /= pivot
        for inner in range(row + 1, count):
            weight = factors[inner, row]
            for column in range(found.shape[1]):
                found[row, column] -= weight * found[inner, column]
    return found


@compiled_when_called
def solve_one(factors: Floats, right: Floats) -> Floats:
    """Do as `solve` for one vector."""
    found, count = right.copy(), len(factors)
    for row in range(count):
        left = found[row]
        for inner in range(row):
            left -= factors[row, inner] * found[inner]
        found[row] = left
    for row in range(count):
        found[row] /= factors[row, row]
    for row in range(count - 1, 0, -1):
        solved = found[row]
        for inner in range(row):
            found[inner] -= factors[row, inner] * solved
    return found


@compiled_when_called
def invert(matrix: Floats) -> Floats:
    """Return the inverse of a covariance."""
    identity = np.zeros((len(matrix), len(matrix)))
    for row in range(len(matrix)):
        identity[row, row] = 1.0
    return solve(factorise(matrix), identity)
