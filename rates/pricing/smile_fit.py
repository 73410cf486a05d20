"""Fits a smile to the time values of one expiry's options, and finds the quotes that are wrong.

The first step fits Johnson's SU distribution, which has a level, a skew and a weight of tails, and
is close to the normal SABR model. That distribution shapes the smile where there are no quotes. The
second step reweights the distribution's outcomes, smoothly and never below zero, until the quotes
are met.
"""

import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rates.curves.interpolation import Floats
from rates.pricing.smile import Smile

Mask = npt.NDArray[np.bool_]

_SCORES = np.linspace(-7.0, 7.0, 701)
_CHANCES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_KNOTS = np.linspace(-4.5, 4.5, 37)
# By score, then by knot: the chances that one knot's weight multiplies.
_PIECES = _CHANCES[:, None] * np.transpose(
    [np.interp(_SCORES, _KNOTS, row) for row in np.identity(len(_KNOTS))]
)

# How far each parameter is expected to be from the first guess, before any quote is seen.
_USUAL_SKEW, _USUAL_TAILS = 0.3, 0.3
_USUAL_WEIGHT, _USUAL_WEIGHT_STEP = 0.5, 0.15
_MOST_SKEW, _MOST_TAILS = 1.0, 1.0
_SMOOTHING = np.vstack(
    [
        np.identity(len(_KNOTS)) / _USUAL_WEIGHT,
        np.diff(np.identity(len(_KNOTS)), axis=0) / _USUAL_WEIGHT_STEP,
    ]
)
# Among few quotes, a miss of this share of the worst may be the cause of both.
_TIE, _FEW_QUOTES = 0.5, 16
_EXACT = 1e5  # The weight that holds the total chance at 1 and the mean at the forward.


class SmileQuotes(NamedTuple):
    """Holds an array for each field, with an item for each option.

    Attributes:
        moves: The strike less the forward.
        values: The undiscounted European time value.
        errors: The standard error of each value.
        limits: An option that the others contradict by more than this is left out.
        ceilings: True where the value is only known to be no higher, as at the smallest tick.
    """

    moves: Floats
    values: Floats
    errors: Floats
    limits: Floats
    ceilings: Mask

    def where(self, kept: Mask) -> "SmileQuotes":
        return SmileQuotes(*(each[kept] for each in self))  # type: ignore[arg-type]

    def misses(self, values: Floats) -> Floats:
        """Return by how much some fitted values exceed the quotes."""
        misses = values - self.values
        return np.where(self.ceilings, np.maximum(misses, 0.0), misses)


class SmileShape(NamedTuple):
    """Holds a Johnson distribution's rough deviation at the money, its skew and its tails."""

    deviation: float
    skew: float = 0.0
    tails: float = 0.0


def fit_smile(quotes: SmileQuotes, guess: SmileShape) -> tuple[Smile, Mask, SmileShape]:
    """Return the fitted smile, the mask of the quotes that were kept, and the smile's shape.

    With few quotes, the shape stays near `guess`.
    """
    kept = np.ones(len(quotes.moves), bool)
    while True:
        shape, count = _johnson_fit(quotes.where(kept), guess)[0], kept.sum()
        while True:
            sound = quotes.where(kept)
            smile, freedoms = _reweighted(_outcomes(*shape), sound)
            # A lone quote draws the fit to itself, so its miss counts for more.
            misses = np.abs(sound.misses(smile.time_values(sound.moves))) / np.sqrt(freedoms)
            is_off = (misses > sound.limits) & (sound.ceilings | ((~sound.ceilings).sum() > 1))
            if not is_off.any():
                break
            worst = _worst(sound, is_off * misses / sound.errors, guess)
            kept[np.flatnonzero(kept)[worst]] = False
        if kept.sum() == count:
            return smile, kept, shape


def _worst(quotes: SmileQuotes, scores: Floats, guess: SmileShape) -> int:
    """Return the index of the quote to leave out.

    If two of a few quotes are about as far off, the choice is the quote without which the others
    fit best.
    """
    suspects = [at for at in np.argsort(-scores)[:2].tolist() if scores[at] > _TIE * scores.max()]
    if len(suspects) == 1 or len(scores) > _FEW_QUOTES:
        return int(suspects[0])
    places = np.arange(len(scores))
    return int(min(suspects, key=lambda at: _johnson_fit(quotes.where(places != at), guess)[1]))


def _outcomes(deviation: float, skew: float, tails: float) -> Floats:
    """Return the outcome at each score, with a mean of 0."""
    spread = math.sqrt(skew * skew + tails + 1e-12)
    bent = np.sinh(spread * _SCORES) + skew / spread * (np.cosh(spread * _SCORES) - 1)
    outcomes: Floats = deviation / spread * (bent - bent @ _CHANCES)
    return outcomes


def _johnson_fit(quotes: SmileQuotes, guess: SmileShape) -> tuple[SmileShape, float]:
    """Return the shape that fits best, and the least-squares cost of that fit."""
    from scipy.optimize import least_squares

    def shape(point: Floats) -> SmileShape:
        return SmileShape(guess.deviation * math.exp(point[0]), *point[1:].tolist())

    def misses(point: Floats) -> Floats:
        smile = Smile.of_outcomes(_outcomes(*shape(point)), _CHANCES)
        scores = quotes.misses(smile.time_values(quotes.moves)) / quotes.errors
        # A large miss counts by its size and not by its square, so one bad quote cannot rule.
        softened = scores * np.sqrt(2 / (1 + np.sqrt(1 + scores**2)))
        return np.append(softened, (point[1:] - guess[1:]) / (_USUAL_SKEW, _USUAL_TAILS))

    bounds = (-5.0, -_MOST_SKEW, 0.0), (5.0, _MOST_SKEW, _MOST_TAILS)
    found = least_squares(misses, (0.0, 0.0, 0.1), bounds=bounds, ftol=1e-4, max_nfev=40)
    return shape(found.x), float(found.cost)


def _reweighted(outcomes: Floats, quotes: SmileQuotes) -> tuple[Smile, Floats]:
    """Return the smile, and the share of each quote's own error that the fit cannot absorb."""
    from scipy.optimize import nnls

    sides = np.where(quotes.moves < 0, -1.0, 1.0)[:, None]
    payoffs = np.maximum(sides * (outcomes - quotes.moves[:, None]), 0.0)
    by_quote = payoffs @ _PIECES / quotes.errors[:, None]
    totals = np.array([np.ones_like(outcomes), outcomes / (np.abs(outcomes) @ _CHANCES)]) @ _PIECES
    rules = np.vstack([_EXACT * totals, _SMOOTHING])
    design = np.vstack([by_quote, rules])
    targets = np.append(quotes.values / quotes.errors, rules.sum(axis=1))
    # Each ceiling has a column that takes up, at no cost, whatever the fit is below it.
    slack = np.identity(len(design))[:, np.flatnonzero(quotes.ceilings)]
    weights = nnls(np.hstack([design, slack]), targets, maxiter=5000)[0][: len(_KNOTS)]

    design[: len(by_quote)][quotes.ceilings] = 0.0
    basis = np.linalg.qr(design[:, weights > 0])[0][: len(by_quote)]
    freedoms = np.maximum(1 - (basis**2).sum(axis=1), 1e-6)
    return Smile.of_outcomes(outcomes, _PIECES @ weights), freedoms
