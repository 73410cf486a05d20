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
from rates.curves.algebra import apply, covariance, factorise, invert, solve_one
from rates.curves.loops import Flags, Floats, Ordinals

BAND_YEARS = (0.5, 1.5, 3.0, 6.0, 12.0)  # Where one band of maturities ends and the next starts.
BANDS = len(BAND_YEARS) + 1

# Standard errors that hold the truth 19 times in 20: if the size is known, and if it is learnt.
# Errors last for weeks, so a memory of closes is worth a dozen draws: the second is Student's t.
ERRORS_IN_BOUND, _LEARNT_ERRORS_IN_BOUND = 1.96, 2.18
# Real closes with no spread keep a share r of 0.9 to 0.95 of their error from day to day. The
# memory's 99 closes are then worth 99 (1 − r²) / (1 + r²) draws, which is about eight.
_LEARNT_FROM_CLOSES = 2.31

_USUAL_DAY_WEIGHT = 6.0  # In quotes.
_KEPT_EACH_CLOSE = 0.98  # A half-life of about seven weeks.
_FIRST_GUESS_WEIGHT = 0.5  # In quotes.
_NEIGHBOUR_WEIGHT = 0.15  # Of the next band's evidence.
_GAP_ERRORS = 3.5  # A quote this far from what the others imply is a gap, and no evidence.
_MOST_GAPS_SHARE = 1 / 3


class UnknownKind(IntEnum):
    """Names the kinds of unknown. `FUTURE` and those after it have one for each band."""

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
    """Holds, by kind, the sum of squares that quotes have shown, and how many quotes that is."""

    squares: Floats = np.zeros(_KINDS)
    counts: Floats = np.zeros(_KINDS)
    closes: int = 0

    @property
    def scales(self) -> Floats:
        """Each kind's standard deviation, as a multiple of the first guess at it."""
        return _scales(self.squares, self.counts)

    def after(self, loadings: Floats, kinds: Ordinals, quotes: Floats, doubted: Flags) -> "Learnt":
        """Return what is known once one more set of quotes has been seen.

        `doubted` is true for each quote that may be a gap, and so must not count in full.
        """
        learnt, loadings = self, np.ascontiguousarray(loadings)
        past_squares, past_counts = _KEPT_EACH_CLOSE * self.squares, _KEPT_EACH_CLOSE * self.counts
        # The first close has to find the sizes from nothing, and later ones only to follow them.
        for _ in range(1 if self.closes else 6):
            scales = learnt.scales[kinds]
            inverse = invert(covariance(loadings, scales))
            kept = quotes - gaps(inverse, quotes, doubted, keep_errors=_GAP_ERRORS)
            squares, counts = _evidence(loadings, kinds, scales, inverse, kept)
            learnt = Learnt(past_squares + squares, past_counts + counts, self.closes + 1)
        return learnt

    def repeating(self, latest: "Learnt", closes: int) -> "Learnt":
        """Return what is known if the one close that led to `latest` counts as so many."""
        kept = _KEPT_EACH_CLOSE**closes
        weight = (1 - kept) / (1 - _KEPT_EACH_CLOSE)
        past = kept - weight * _KEPT_EACH_CLOSE  # `latest` has the past in it too.
        return Learnt(
            weight * latest.squares + past * self.squares,
            weight * latest.counts + past * self.counts,
            self.closes + closes,
        )


def precision(loadings: Floats) -> Floats:
    """Return the inverse of the covariance of quotes that have these loadings."""
    return invert(covariance(np.ascontiguousarray(loadings), np.ones(loadings.shape[1])))


@compiled_when_called
def bounds(
    loadings: Floats, kinds: Ordinals, scales: Floats, quotes: Floats, own: Ordinals
) -> Floats:
    """Return each unknown's size at 19 times in 20. It is larger if these quotes are rough.

    Quotes with no spread are not all as good: one that the others price badly is noisier. `own`
    has the unknown that is each such quote's own error, and −1 for the rest.
    """
    matrix, found = covariance(loadings, scales), np.zeros(len(scales))
    closes = 0
    for quote in range(len(quotes)):
        closes += own[quote] >= 0
    learnt = _LEARNT_FROM_CLOSES if 2 * closes > len(quotes) else _LEARNT_ERRORS_IN_BOUND
    learnt *= roughness(factorise(matrix), quotes)
    for unknown in range(len(scales)):
        is_known = kinds[unknown] == UnknownKind.KNOWN.value
        found[unknown] = scales[unknown] * (ERRORS_IN_BOUND if is_known else learnt)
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
    """Return how many times as large as expected quotes are, or 1, given their covariance."""
    loads, squares = solve_one(factors, quotes), _USUAL_DAY_WEIGHT
    for quote in range(len(quotes)):
        squares += quotes[quote] * loads[quote]
    return math.sqrt(max(squares / (_USUAL_DAY_WEIGHT + len(quotes) - 1), 1.0))


def gaps(inverse: Floats, quotes: Floats, doubted: Flags, keep_errors: float = 0.0) -> Floats:
    """Return by how much each doubted quote misses the others, or 0 if it is within their reach.

    `inverse` is that of the quotes' covariance. The worst is left out first, so that it does not
    make its neighbours look wrong. `keep_errors` standard errors of each miss are not counted.
    """
    return _gaps(inverse.copy(), quotes, doubted.astype(bool), keep_errors)


@compiled_when_called
def _gaps(inverse: Floats, quotes: Floats, left: Flags, keep_errors: float) -> Floats:
    """Do the work of `gaps`, and write over `inverse` and `left`."""
    found, doubted = np.zeros(len(quotes)), 0
    for quote in range(len(quotes)):
        doubted += left[quote]
    for _ in range(math.ceil(_MOST_GAPS_SHARE * doubted)):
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
def _evidence(
    loadings: Floats, kinds: Ordinals, scales: Floats, inverse: Floats, quotes: Floats
) -> tuple[Floats, Floats]:
    """Return by kind the sum of its unknowns' squared estimates, and how many quotes they use."""
    squares, counts = np.zeros(_KINDS), np.zeros(_KINDS)
    loads, column = apply(inverse, quotes), np.zeros(len(quotes))
    for unknown in range(len(kinds)):
        for quote in range(len(quotes)):
            column[quote] = loadings[quote, unknown] * scales[unknown]
        size = count = 0.0
        for quote in range(len(quotes)):
            if column[quote] != 0.0:
                total = 0.0
                for other in range(len(quotes)):
                    total += inverse[quote, other] * column[other]
                size += column[quote] * loads[quote]
                count += column[quote] * total
        squares[kinds[unknown]] += (size * scales[unknown]) ** 2
        counts[kinds[unknown]] += count
    return squares, counts
