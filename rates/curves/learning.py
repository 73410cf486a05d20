"""How large each kind of unknown is, as learnt from how well quotes price one another.

Quotes are a sum of independent unknowns, a column of `loadings` for each, and each unknown is of
one `UnknownKind`. A kind's variance is estimated by restricted maximum likelihood, with the update
of Fellner (1986) and Schall (1991), over a fading memory of closes. The first guesses enter as a
normal prior on the variances' logs, so quotes can show a kind to be far smaller than was guessed.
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
_FIRST_GUESS_FACTOR = 10.0  # By which a first guess may be wrong, at one standard deviation.
_NEXT_BAND_FACTOR = 2.0  # Likewise between two bands' scales, as measured on real rate curves.
_FIRST_GUESS_WEIGHT = 0.5  # In quotes, at the first close. A few quotes often agree by chance.
_LEAST_SCALE = 0.01  # Quotes that agree exactly would otherwise leave no room for any change.
_LAST_LOG_STEP, _MOST_LOG_STEPS = 0.01, 50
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
    FUTURES_WALK = 5  # By which that distance changes from each future to the next.
    FORWARD = 6  # The error in one swap's, FRA's or bond's quote.
    MONEY_MARKET = 7  # Likewise up to six months, where bills and fixings have ways of their own.
    FUTURE = 8
    STEP = FUTURE + BANDS
    BEND = STEP + BANDS


_KINDS = UnknownKind.BEND + BANDS


def _by_band(share: float) -> Floats:
    """Return a matrix by kind, with 1 on its diagonal and `share` for each band further away."""
    matrix = np.identity(_KINDS)
    for first in range(UnknownKind.FUTURE, _KINDS, BANDS):
        bands = np.arange(first, first + BANDS)
        matrix[np.ix_(bands, bands)] = share ** np.abs(bands[:, None] - bands)
    return matrix


_POOLING = _by_band(_NEIGHBOUR_WEIGHT)
_BAND_CORRELATION = 1 - (math.log(_NEXT_BAND_FACTOR) / math.log(_FIRST_GUESS_FACTOR)) ** 2 / 2
_LOG_COVARIANCE = _by_band(_BAND_CORRELATION) * math.log(_FIRST_GUESS_FACTOR**2) ** 2
_LOG_PRECISION = np.asarray(np.linalg.inv(_LOG_COVARIANCE), np.float64)


class Learnt(NamedTuple):
    """Holds what past closes have shown of each kind of unknown, in sums that fade.

    Attributes:
        squares: The sum of the squared estimates of each kind's unknowns.
        counts: How many quotes the estimates have used.
        closes: How many closes the sums stand for.
        products: The sum of each estimate times the previous close's estimate.
        weights: The sum of the closes' weights in the memory, and the sum of their squares.
        quotes: The quotes of the latest close.
        scales: Each kind's standard deviation, as a multiple of its first guess.
    """

    squares: Floats = np.zeros(_KINDS)
    counts: Floats = np.zeros(_KINDS)
    closes: int = 0
    products: Floats = np.zeros(_KINDS)
    weights: tuple[float, float] = (0.0, 0.0)
    quotes: Floats = np.zeros(0)
    scales: Floats = np.ones(_KINDS)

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
        squares = weighted_sum(kept, self.squares, weight, squares)
        counts = weighted_sum(kept, self.counts, weight, counts)
        products = weighted_sum(kept, self.products, weight, products)
        weights = kept * self.weights[0] + weight, kept**2 * self.weights[1] + weight**2
        scales = _scales(squares, counts, products, *weights, self.scales)
        return Learnt(squares, counts, self.closes + closes, products, weights, quotes, scales)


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

    A close's own error counts a second time, as far as the other quotes price it badly: a swap near
    it would have had such an error too. `own` gives that unknown, or −1 for a quote with a spread.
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
def _new_shares(
    squares: Floats, products: Floats, weights: float, weights_squared: float
) -> Floats:
    """Return the share of each kind's evidence that is worth independent draws.

    If an estimate keeps a share r from close to close, each close after the first is worth only
    (1 − r²) / (1 + r²) of a new one.
    """
    squares, products = apply(_POOLING, squares), apply(_POOLING, products)
    shares = np.zeros(_KINDS)
    for kind in range(UnknownKind.KNOWN.value + 1, _KINDS):
        if squares[kind] > 0:
            lasting = min((products[kind] / squares[kind]) ** 2, 1.0)
            closes = 1 + (weights**2 / weights_squared - 1) * (1 - lasting) / (1 + lasting)
            shares[kind] = closes / weights
    return shares


@compiled_when_called
def _scales(
    squares: Floats,
    counts: Floats,
    products: Floats,
    weights: float,
    weights_squared: float,
    earlier: Floats,
) -> Floats:
    """Return the likeliest scales, by Newton's method on the variances' logs from `earlier`."""
    shares, scales = _new_shares(squares, products, weights, weights_squared), earlier.copy()
    logs, guessed = np.zeros(_KINDS), _FIRST_GUESS_WEIGHT / weights
    for kind in range(_KINDS):
        logs[kind] = 2 * math.log(scales[kind])
    for _ in range(_MOST_LOG_STEPS):
        slopes, curvature = apply(_LOG_PRECISION, logs), _LOG_PRECISION.copy()
        for kind in range(_KINDS):
            shown = shares[kind] * max(squares[kind], _LEAST_SCALE**2 * counts[kind]) + guessed
            seen, expected = shown * math.exp(-logs[kind]), shares[kind] * counts[kind] + guessed
            slopes[kind] += (expected - seen) / 2
            curvature[kind, kind] += max(seen, expected) / 2  # The larger one cannot overshoot.
        steps, longest = solve_one(factorise(curvature), slopes), 0.0
        for kind in range(_KINDS):
            logs[kind] -= steps[kind]
            longest = max(longest, math.fabs(steps[kind]))
        if longest < _LAST_LOG_STEP:
            break
    for kind in range(_KINDS):
        scales[kind] = math.exp(logs[kind] / 2)
    return scales


@compiled_when_called
def _errors_in_bound(
    squares: Floats, counts: Floats, products: Floats, weights: float, weights_squared: float
) -> Floats:
    """Return Student's t for each kind, on the independent draws that its evidence is worth."""
    found, counts = np.full(_KINDS, ERRORS_IN_BOUND), apply(_POOLING, counts)
    shares = _new_shares(squares, products, weights, weights_squared)
    for kind in range(UnknownKind.KNOWN.value + 1, _KINDS):
        found[kind] = student_bound(_FIRST_GUESS_DRAWS + shares[kind] * counts[kind])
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
