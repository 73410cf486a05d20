"""The errors that quotes may have: each one's own, and those that several share."""

import math
from typing import NamedTuple

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.learning import UnknownKind
from rates.curves.loops import Flags, Floats, Ordinals

# First guesses at what a quote may miss the true rate by, beyond its known noise.
_QUOTE_BP, _FIXING_BP, _FUTURES_LEVEL_BP, _FUTURES_SLOPE_BP_A_YEAR = 0.25, 1.0, 1.0, 0.5
_OWN_SHARE = 0.3  # Of the market's move since a quote, the part that its neighbours do not share.
_ROUNDING_BP = 1e-5  # It keeps the system solvable if two exact quotes say the same.
_IGNORED_BP = 1e5


class Observed(NamedTuple):
    """Holds a mid in the market's own units, and what is known of its error, in basis points.

    `drift_bp` is how far the market is likely to have moved between it and the other quotes.
    """

    mid: float
    noise_bp: float = 0.0
    drift_bp: float = 0.0


@compiled_when_called
def quote_errors(
    own_kinds: Ordinals,
    years: Floats,
    is_exact: Flags,
    known_bp: Floats,
    drifts_bp: Floats,
    drift_levels_bp: Floats,
    convexity_bp: Floats,
) -> tuple[Floats, Ordinals]:
    """Return each error that the quotes may have (columns) in bp, and its kind.

    The first two sets of columns are each quote's own: what is learnt of it, and what is known.
    `drift_levels_bp` are 0 and the distinct `drifts_bp`, in order.
    """
    count, nights, has_futures, has_forwards = len(years), 0, False, False
    for row in range(count):
        nights += own_kinds[row] == UnknownKind.FIXING.value
        has_futures |= own_kinds[row] >= UnknownKind.FUTURE.value
        has_forwards |= is_exact[row] and own_kinds[row] < UnknownKind.FUTURE.value
    shared = 2 * count + len(drift_levels_bp) - 1
    width = shared + has_futures * (3 if has_forwards else 1)
    errors, kinds = np.zeros((count, width)), np.full(width, UnknownKind.KNOWN.value)
    for row in range(count):
        kinds[row] = own_kinds[row]
        # The nights come first, and each older one says less of tonight.
        fading = 2.0 ** max(nights - 1 - row, 0)
        errors[row, row] = fading * (_FIXING_BP if row < nights else _QUOTE_BP)
        errors[row, count + row] = fading * math.hypot(known_bp[row], _OWN_SHARE * drifts_bp[row])
        # Two old quotes have both missed whatever came after the later of them.
        for level in range(len(drift_levels_bp) - 1):
            below, above = drift_levels_bp[level], drift_levels_bp[level + 1]
            if drifts_bp[row] >= above:
                errors[row, 2 * count + level] = math.sqrt(above * above - below * below)
        if kinds[row] >= UnknownKind.FUTURE.value:
            errors[row, shared] = convexity_bp[row]
            if has_forwards:
                kinds[-2], errors[row, -2] = UnknownKind.FUTURES_LEVEL.value, _FUTURES_LEVEL_BP
                kinds[-1] = UnknownKind.FUTURES_SLOPE.value
                errors[row, -1] = _FUTURES_SLOPE_BP_A_YEAR * years[row]
    return errors, kinds


@compiled_when_called
def as_fitted(covariance: Floats, is_exact: Flags, is_gap: Flags) -> Floats:
    """Return the errors' covariance as the fit takes it: none in exact quotes, and vast in gaps."""
    found = np.zeros((len(covariance), len(covariance)))
    for row in range(len(found)):
        for other in range(0 if is_exact[row] else len(found)):
            found[row, other] = 0.0 if is_exact[other] else covariance[row, other]
        found[row, row] += _IGNORED_BP**2 if is_gap[row] else _ROUNDING_BP**2
    return found
