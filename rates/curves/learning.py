"""How large each kind of unknown is, as learnt from how well quotes price one another.

Quotes are a sum of independent unknowns, a column of `loadings` for each, and each unknown is of
one `UnknownKind`. A kind's variance is estimated by restricted maximum likelihood, with the update
of Fellner (1986) and Schall (1991), over a fading memory of closes.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.algebra import apply, covariance, factorise, invert, solve_one, weighted_sum
from rates.curves.loops import Flags, Floats, Ordinals

BAND_YEARS = (0.5, 1.5, 3.0, 6.0, 12.0)  # Where one band of maturities ends and the next starts.
BANDS = len(BAND_YEARS) + 1

ERRORS_IN_BOUND = 1.96  # Standard errors that hold the truth 19 times in 20, if the size is known.
_FIRST_GUESS_DRAWS = 4.0  # So many draws give a size to a factor of two, 19 times in 20.

_USUAL_DAY_WEIGHT = 6.0  # In quotes.
_KEPT_EACH_CLOSE = 0.98  # A half-life of about seven weeks.
_FIRST_GUESS_WEIGHT = 0.5  # In quotes.
_NEIGHBOUR_WEIGHT = 0.15  # Of the next band's evidence.
_GAP_ERRORS = 3.5  # A quote this far from what the others imply is a gap, and no evidence.
_MOST_GAPS_SHARE = 1 / 3


class UnknownKind(IntEnum):
    """Names the kinds of unknown. From `FUTURE` on, each name has one kind for each band."""

    KNOWN = 0  # Its size is given, and is never learnt.
    TURN = 1
    DRIFT = 2  # Of an overnight rate between meetings.
    FIXING = 3
    FUTURES_LEVEL = 4  # By which all futures stand off the swaps, as when closes are hours apart.
    FUTURES_SLOPE = 5
    FORWARD = 6  # The error in one swap's, FRA's or bond's quote.
    FUTURE = 7
    STEP = FUTURE + BANDS
    BEND = STEP + BANDS


_KINDS = UnknownKind.BEND + BANDS
_POOLING = np.identity(_KINDS)
for _first in range(UnknownKind.FUTURE, _KINDS, BANDS):
    _bands = np.arange(_first, _first + BANDS)
    _POOLING[np.ix_(_bands, _bands)] = _NEIGHBOUR_WEIGHT ** np.abs(_bands[:, None] - _bands)
_POOLING[UnknownKind.KNOWN] = 0.0


class Learnt(NamedTuple):
    """Holds what past closes have shown of each kind of unknown, in sums that fade.

    Attributes:
        squares: The sum of the squared estimates of each kind's unknowns.
        counts: How many quotes the estimates have used.
        closes: How many closes the sums stand for.
        products: The sum of each estimate times the previous close's estimate.
        weights: The sum of the closes' weights in the memory, and the sum of their squares.
        quotes: The quotes of the latest close.
    """

    squares: Floats = np.zeros(_KINDS)
    counts: Floats = np.zeros(_KINDS)
    closes: int = 0
    products: Floats = np.zeros(_KINDS)
    weights: tuple[float, float] = (0.0, 0.0)
    quotes: Floats = np.zeros(0)

    @property
    def scales(self) -> Floats:
        """Return each kind's standard deviation, as a multiple of its first guess."""
        return _scales(self.squares, self.counts)

    @property
    def errors_in_bound(self) -> Floats:
        """Return how many of each kind's standard deviations hold the truth 19 times in 20."""
        return _errors_in_bound(self.squares, self.counts, self.products, *self.weights)

    def after(self, loadings: Floats, kinds: Ordinals, quotes: Floats, is_loose: Flags) -> "Learnt":
        """Return what is known once one more set of quotes has been seen.

        `is_loose` is true for each quote that may be a gap, and so must not count in full.
        """
        learnt, loadings = self, np.ascontiguousarray(loadings)
        # The first close has to find the sizes from nothing, and later ones only to follow them.
        for _ in range(1 if self.closes else 6):
            evidence, kept = _evidence(
                loadings, kinds, learnt.scales, quotes, is_loose, self.quotes
            )
            learnt = self._with(evidence[0], evidence[1], evidence[2], kept, 1)
        return learnt

    def repeating(self, latest: "Learnt", closes: int) -> "Learnt":
        """Return what is known if the one close that led to `latest` counts as so many."""
        return self._with(
            latest.squares - _KEPT_EACH_CLOSE * self.squares,
            latest.counts - _KEPT_EACH_CLOSE * self.counts,
            latest.products - _KEPT_EACH_CLOSE * self.products,
            latest.quotes,
            closes,
        )

    def _with(
        self, squares: Floats, counts: Floats, products: Floats, quotes: Floats, closes: int
    ) -> "Learnt":
        """Return what is known once one close's evidence has been added, to count as `closes`."""
        kept = _KEPT_EACH_CLOSE**closes
        weight = (1 - kept) / (1 - _KEPT_EACH_CLOSE)
        return Learnt(
            weighted_sum(kept, self.squares, weight, squares),
            weighted_sum(kept, self.counts, weight, counts),
            self.closes + closes,
            weighted_sum(kept, self.products, weight, products),
            (kept * self.weights[0] + weight, kept**2 * self.weights[1] + weight**2),
            quotes,
        )


def precision(loadings: Floats) -> Floats:
    """Return the inverse of the covariance of quotes that have these loadings."""
    return invert(covariance(np.ascontiguousarray(loadings), np.ones(loadings.shape[1])))


@compiled_when_called
def bounds(
    loadings: Floats,
    kinds: Ordinals,
    scales: Floats,
    errors_in_bound: Floats,
    quotes: Floats,
    own: Ordinals,
) -> Floats:
    """Return the bound on each unknown at 19 times in 20. Rough quotes widen the bounds.

    Among quotes with no spread, a quote that the others price badly is taken to be noisier. `own`
    gives the unknown that is each such quote's own error, and −1 for the other quotes.
    """
    matrix, found = covariance(loadings, scales), np.zeros(len(scales))
    rough = roughness(factorise(matrix), quotes)
    for unknown, kind in enumerate(kinds):
        is_known = kind == UnknownKind.KNOWN.value
        found[unknown] = scales[unknown] * errors_in_bound[kind] * (1.0 if is_known else rough)
    inverse = invert(matrix)
    loads = apply(inverse, quotes)
    for quote in range(len(quotes)):
        if own[quote] >= 0:
            errors = loads[quote] / math.sqrt(inverse[quote, quote])
            more = ERRORS_IN_BOUND * scales[own[quote]] * errors
            found[own[quote]] = math.hypot(found[own[quote]], more)
    return found


@compiled_when_called
def roughness(factors: Floats, quotes: Floats) -> float:
    """Return how many times as large quotes are as their covariance predicts, and at least 1."""
    loads, squares = solve_one(factors, quotes), _USUAL_DAY_WEIGHT
    for quote in range(len(quotes)):
        squares += quotes[quote] * loads[quote]
    return math.sqrt(max(squares / (_USUAL_DAY_WEIGHT + len(quotes) - 1), 1.0))


@compiled_when_called
def gaps(inverse: Floats, quotes: Floats, is_loose: Flags, keep_errors: float) -> Floats:
    """Return by how much each loose quote misses the others, or 0 if the miss is within the noise.

    `inverse` is the inverse of the quotes' covariance. The worst quote is left out first, so that
    its neighbours do not look wrong too. `keep_errors` standard errors of each miss are not
    counted.
    """
    inverse, left = inverse.copy(), is_loose.copy()
    found, loose_count = np.zeros(len(quotes)), 0
    for quote in range(len(quotes)):
        loose_count += left[quote]
    for _ in range(math.ceil(_MOST_GAPS_SHARE * loose_count)):
        loads, worst, most = apply(inverse, quotes), -1, _GAP_ERRORS
        for quote in range(len(quotes)):
            errors = abs(loads[quote]) / math.sqrt(inverse[quote, quote])
            if left[quote] and errors > most:
                worst, most = quote, errors
        if worst < 0:
            break
        found[worst] = loads[worst] / inverse[worst, worst] * (1 - keep_errors / most)
        left[worst] = False
        for row in range(len(quotes)):
            share = inverse[row, worst] / inverse[worst, worst]
            for column in range(len(quotes) if row != worst else 0):
                inverse[row, column] -= share * inverse[worst, column]
    return found


@compiled_when_called
def _scales(squares: Floats, counts: Floats) -> Floats:
    scales = np.zeros(_KINDS)
    for kind in range(_KINDS):
        pooled_squares = pooled_counts = _FIRST_GUESS_WEIGHT
        for other in range(_KINDS):
            pooled_squares += _POOLING[kind, other] * squares[other]
            pooled_counts += _POOLING[kind, other] * counts[other]
        scales[kind] = math.sqrt(pooled_squares / pooled_counts)
    return scales


@compiled_when_called
def _errors_in_bound(
    squares: Floats, counts: Floats, products: Floats, weights: float, weights_squared: float
) -> Floats:
    """Return Student's t for each kind, on the independent draws that its evidence is worth.

    If an estimate keeps a share r from close to close, each close after the first is worth only
    (1 − r²) / (1 + r²) of a new one.
    """
    found = np.full(_KINDS, ERRORS_IN_BOUND)
    squares, products = apply(_POOLING, squares), apply(_POOLING, products)
    counts = apply(_POOLING, counts)
    for kind in range(UnknownKind.KNOWN.value + 1, _KINDS):
        draws = _FIRST_GUESS_DRAWS
        if squares[kind] > 0:
            lasting = min((products[kind] / squares[kind]) ** 2, 1.0)
            closes = 1 + (weights**2 / weights_squared - 1) * (1 - lasting) / (1 + lasting)
            draws += closes * counts[kind] / weights
        found[kind] = student_bound(draws)
    return found


@compiled_when_called
def student_bound(draws: float) -> float:
    """Return the 97.5% point of Student's t, for four or more degrees of freedom.

    The series is 26.7.5 of Abramowitz and Stegun.
    """
    z, square = ERRORS_IN_BOUND, ERRORS_IN_BOUND**2
    first = (square + 1) / 4
    second = ((5 * square + 16) * square + 3) / 96
    third = (((3 * square + 19) * square + 17) * square - 15) / 384
    return z * (1 + (first + (second + third / draws) / draws) / draws)


@compiled_when_called
def _evidence(
    loadings: Floats,
    kinds: Ordinals,
    kind_scales: Floats,
    seen: Floats,
    is_loose: Flags,
    quotes_before: Floats,
) -> tuple[Floats, Floats]:
    """Return one close's part in the `squares`, `counts` and `products` of `Learnt`, as rows.

    The second result is the close's quotes with their gaps taken out.
    """
    scales, evidence = np.zeros(len(kinds)), np.zeros((3, _KINDS))
    for unknown in range(len(kinds)):
        scales[unknown] = kind_scales[kinds[unknown]]
    inverse = invert(covariance(loadings, scales))
    quotes = gaps(inverse, seen, is_loose, _GAP_ERRORS)
    for quote in range(len(quotes)):
        quotes[quote] = seen[quote] - quotes[quote]
    loads, column = apply(inverse, quotes), np.zeros(len(quotes))
    # With other quotes than the last close's, nothing shows that the errors are new.
    loads_before = apply(inverse, quotes_before) if len(quotes_before) == len(quotes) else loads
    for unknown in range(len(kinds)):
        for quote in range(len(quotes)):
            column[quote] = loadings[quote, unknown] * scales[unknown]
        size = size_before = count = 0.0
        for quote in range(len(quotes)):
            if column[quote] != 0.0:
                total = 0.0
                for other in range(len(quotes)):
                    total += inverse[quote, other] * column[other]
                size += column[quote] * loads[quote]
                size_before += column[quote] * loads_before[quote]
                count += column[quote] * total
        evidence[0, kinds[unknown]] += (size * scales[unknown]) ** 2
        evidence[1, kinds[unknown]] += count
        evidence[2, kinds[unknown]] += size * size_before * scales[unknown] ** 2
    return evidence, quotes
