"""This module lays out the errors that quotes may have, alone or in common."""

import math
from typing import NamedTuple

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.algebra import distinct
from rates.curves.learning import UnknownKind
from rates.curves.loops import Flags, Floats, Ordinals
from rates.curves.policy import MEETING_DAYS

# First guesses at what a quote may miss the true rate by, beyond its known noise.
_QUOTE_BP, _FIXING_BP, _FUTURES_LEVEL_BP = 0.25, 1.0, 1.0
_FUTURES_WALK_BP = 0.5  # Over a year of maturities.
_OWN_SHARE = 0.3  # Of the market's move since a quote, the part that its neighbours do not share.
_ROUNDING_BP = 1e-5  # It keeps the system solvable if two exact quotes say the same.
_IGNORED_BP = 1e5
_LARGEST_STEP_BP = 75.0


class Observed(NamedTuple):
    """Holds a mid in the market's own units, and the size of the mid's error in basis points.

    `noise_bp` is the error that a spread allows, and is 0 for a close. `drift_bp` is how far the
    market is likely to have moved between this quote and the others.
    """

    mid: float
    noise_bp: float = 0.0
    drift_bp: float = 0.0
    rounding_bp: float = 0.0


@compiled_when_called
def read_quotes(
    observed: Floats,
    adjusted: Floats,
    own_kinds: Ordinals,
    years: Floats,
    is_exact: Flags,
    move_kinds: Ordinals,
) -> tuple[Floats, Floats, Ordinals, Ordinals]:
    """Turn quotes into rates, and lay out the errors that the quotes may have.

    Args:
        observed: A row for each quote, with the fields of `Observed`.
        adjusted: A row for each quote that is no plain rate: its place, its rate, the rate's
            derivative by the quote, and the standard error of its convexity in bp.
        own_kinds: The kind of each quote's own error.
        years: How long each quote has to run.
        is_exact: Whether the curve reprices each quote.
        move_kinds: The kinds of the curve's moves, which are the first unknowns.

    Returns:
        Rows of the rates, and of the basis points in a rate of 1 and in a rise of 1 in the quote.
        Each error (columns) in bp. The kind of every unknown. The unknown that is each close's own
        error, or its rounding if it has any, and −1 for each other quote.
    """
    count, nights = len(observed), 0
    rates, own = np.full((3, count), 100.0), np.full(count, -1)
    known_bp, drifts_bp, convexity_bp = np.zeros(count), np.zeros(count + 1), np.zeros(count)
    for row in range(count):
        rates[0, row], rates[1, row] = observed[row, 0] / 100, 1e4
        known_bp[row] = math.hypot(observed[row, 1], observed[row, 3])
        drifts_bp[row] = observed[row, 2]
        if not observed[row, 1]:
            own[row] = len(move_kinds) + row + (count if observed[row, 3] else 0)
        nights += own_kinds[row] == UnknownKind.FIXING.value
    for each in range(len(adjusted)):
        row, slope = int(adjusted[each, 0]), adjusted[each, 2]
        rates[0, row], rates[1, row] = adjusted[each, 1], 100 / abs(slope)
        rates[2, row], convexity_bp[row] = math.copysign(100.0, slope), adjusted[each, 3]
    # What no meetings could put between a fixing and the shortest quote adds to its noise. The test
    # for gaps would miss such fixings, because they bear one another out.
    for row in range(nights):
        room_bp = _LARGEST_STEP_BP * (1 + 365 * years[nights] / MEETING_DAYS / 2)
        known_bp[row] += max(1e4 * abs(rates[0, row] - rates[0, nights]) - room_bp, 0.0)
    errors, error_kinds = _quote_errors(
        own_kinds, years, is_exact, known_bp, drifts_bp, distinct(drifts_bp), convexity_bp
    )
    kinds = np.zeros(len(move_kinds) + len(error_kinds), np.int64)
    for at in range(len(kinds)):
        kinds[at] = move_kinds[at] if at < len(move_kinds) else error_kinds[at - len(move_kinds)]
    return rates, errors, kinds, own


@compiled_when_called
def _quote_errors(
    own_kinds: Ordinals,
    years: Floats,
    is_exact: Flags,
    known_bp: Floats,
    drifts_bp: Floats,
    drift_levels_bp: Floats,
    convexity_bp: Floats,
) -> tuple[Floats, Ordinals]:
    """Return each error that the quotes may have (columns) in bp, and each error's kind.

    The first two sets of columns are each quote's own errors: the learnt part, and the known part.
    `drift_levels_bp` are 0 and the distinct `drifts_bp`, in order.
    """
    count, nights, futures, has_forwards = len(years), 0, 0, False
    for row in range(count):
        nights += own_kinds[row] == UnknownKind.FIXING.value
        futures += own_kinds[row] >= UnknownKind.FUTURE.value
        has_forwards |= is_exact[row] and own_kinds[row] < UnknownKind.FUTURE.value
    shared = 2 * count + len(drift_levels_bp) - 1
    width = shared + (futures > 0) * (2 + futures if has_forwards else 1)
    strides_bp, strides, earlier_years = np.zeros(futures), 0, 0.0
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
                # Futures that close at another hour than the swaps miss a move of the whole curve.
                kinds[shared + 1] = UnknownKind.FUTURES_LEVEL.value
                errors[row, shared + 1] = _FUTURES_LEVEL_BP
                kinds[shared + 2 + strides] = UnknownKind.FUTURES_WALK.value
                apart_years = max(years[row] - earlier_years, 0.0)
                strides_bp[strides] = _FUTURES_WALK_BP * math.sqrt(apart_years)
                strides, earlier_years = strides + 1, years[row]
                for stride in range(strides):
                    errors[row, shared + 2 + stride] = strides_bp[stride]
    return errors, kinds


@compiled_when_called
def as_fitted(covariance: Floats, is_exact: Flags, is_gap: Flags) -> Floats:
    """Return the errors' covariance for the fit: zero for exact quotes, and vast for gaps."""
    found = np.zeros((len(covariance), len(covariance)))
    for row in range(len(found)):
        for other in range(0 if is_exact[row] else len(found)):
            found[row, other] = 0.0 if is_exact[other] else covariance[row, other]
        found[row, row] += _IGNORED_BP**2 if is_gap[row] else _ROUNDING_BP**2
    return found
