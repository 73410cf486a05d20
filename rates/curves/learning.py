"""How large each kind of unknown is, as learnt from how well quotes price one another.

Quotes are a sum of independent unknowns, a column of `loadings` for each, and each unknown is of
one `Kind`. A kind's variance is estimated by restricted maximum likelihood, with the update of
Fellner (1986) and Schall (1991), over a fading memory of closes.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rates.curves.loops import Floats, Ordinals

BAND_YEARS = (0.5, 1.5, 3.0, 6.0, 12.0)  # Where one band of maturities ends and the next starts.
BANDS = len(BAND_YEARS) + 1

# Standard errors that hold the truth 19 times in 20: if the size is known, and if it is learnt.
# Errors last for weeks, so a memory of closes is worth a dozen draws: the second is Student's t.
ERRORS_IN_BOUND, _LEARNT_ERRORS_IN_BOUND = 1.96, 2.18

_USUAL_DAY_WEIGHT = 6.0  # In quotes.
_KEPT_EACH_CLOSE = 0.98  # A half-life of about seven weeks.
_FIRST_GUESS_WEIGHT = 0.5  # In quotes.
_NEIGHBOUR_WEIGHT = 0.15  # Of the next band's evidence.
_GAP_ERRORS = 3.5  # A quote this far from what the others imply is a gap, and no evidence.
_MOST_GAPS_SHARE = 1 / 3


class Kind(IntEnum):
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


_KINDS = Kind.BEND + BANDS
_POOLING = np.identity(_KINDS)
for _first in range(Kind.FUTURE, _KINDS, BANDS):
    _bands = np.arange(_first, _first + BANDS)
    _POOLING[np.ix_(_bands, _bands)] = _NEIGHBOUR_WEIGHT ** np.abs(_bands[:, None] - _bands)
_POOLING[Kind.KNOWN] = 0.0


def in_bands(kind: Kind, years: Floats) -> Ordinals:
    """Return the kind of an unknown at each of these maturities."""
    return np.searchsorted(BAND_YEARS, years) + int(kind)


class Learnt(NamedTuple):
    """Holds, by kind, the sum of squares that quotes have shown, and how many quotes that is."""

    squares: Floats = np.zeros(_KINDS)
    counts: Floats = np.zeros(_KINDS)
    closes: int = 0

    @property
    def scales(self) -> Floats:
        """Each kind's standard deviation, as a multiple of the first guess at it."""
        squares, counts = (_FIRST_GUESS_WEIGHT + _POOLING @ each for each in self[:2])
        scales: Floats = np.sqrt(squares / counts)
        return scales

    def after(self, loadings: Floats, kinds: Ordinals, quotes: Floats, doubted: Floats) -> "Learnt":
        """Return what is known once one more set of quotes has been seen.

        `doubted` is true for each quote that may be a gap, and so must not count in full.
        """
        learnt = self
        past_squares, past_counts = _KEPT_EACH_CLOSE * self.squares, _KEPT_EACH_CLOSE * self.counts
        # The first close has to find the sizes from nothing, and later ones only to follow them.
        for _ in range(1 if self.closes else 6):
            scales = learnt.scales
            scaled = loadings * scales[kinds]
            inverse = precision(scaled)
            kept = quotes - gaps(inverse, quotes, doubted, keep_errors=_GAP_ERRORS)
            loads = inverse @ scaled
            squares = np.bincount(kinds, (kept @ loads) ** 2, _KINDS) * scales**2
            counts = np.bincount(kinds, (scaled * loads).sum(axis=0), _KINDS)
            learnt = Learnt(past_squares + squares, past_counts + counts, self.closes + 1)
        return learnt


def precision(loadings: Floats) -> Floats:
    """Return the inverse of the covariance of quotes that have these loadings."""
    return np.asarray(np.linalg.inv(loadings @ loadings.T), np.float64)


def bounds(loadings: Floats, kinds: Ordinals, scales: Floats, quotes: Floats) -> Floats:
    """Return each unknown's size at 19 times in 20. It is larger if these quotes are rough."""
    scaled = loadings * scales
    squares = float(quotes @ np.linalg.solve(scaled @ scaled.T, quotes))
    roughness = max((_USUAL_DAY_WEIGHT + squares) / (_USUAL_DAY_WEIGHT + len(quotes) - 1), 1.0)
    learnt = _LEARNT_ERRORS_IN_BOUND * np.sqrt(roughness)
    found: Floats = scales * np.where(kinds == Kind.KNOWN, ERRORS_IN_BOUND, learnt)
    return found


def gaps(inverse: Floats, quotes: Floats, doubted: Floats, keep_errors: float = 0.0) -> Floats:
    """Return by how much each doubted quote misses the others, or 0 if it is within their reach.

    `inverse` is that of the quotes' covariance. The worst is left out first, so that it does not
    make its neighbours look wrong. `keep_errors` standard errors of each miss are not counted.
    """
    found, left, kept = np.zeros(len(quotes)), doubted.astype(bool), quotes.copy()
    for _ in range(int(np.ceil(_MOST_GAPS_SHARE * left.sum()))):
        loads, precisions = inverse @ kept, np.maximum(inverse.diagonal(), 1e-300)
        errors = np.where(left, np.abs(loads), 0.0) / np.sqrt(precisions)
        if errors[worst := int(errors.argmax())] <= _GAP_ERRORS:
            break
        found[worst] = loads[worst] / precisions[worst] * (1 - keep_errors / errors[worst])
        inverse = inverse - np.outer(inverse[worst], inverse[worst]) / precisions[worst]
        left[worst] = False
    return found
