"""Fits a pair's forward points as a spread curve, which moves at both banks' meetings and turns.

Points are in basis-point days, as the integral of a rate is, and days are ordinals.
"""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rates.curves.interpolation import as_ordinals
from rates.curves.learning import Learnt, UnknownKind, bounds, precision
from rates.curves.loops import Floats, Ordinals
from rates.curves.moves import Moves
from rates.curves.policy import MEETING_DAYS, STEP_BP, Policy
from rates.dates.turns import is_year_end
from rates.dates.value_dates import Period

# Turns run from tens of bp to over a thousand, for about three nights. The first guess at a quarter
# end's is the geometric middle of that range, and the bound on a year end's is its top.
_QUARTER_END_BP_DAYS, _YEAR_END_BP_DAYS = 170 * 3, 500 * 3
# Once three months reach over a year end, a squeeze can add 40 bp to them. No calm past denies it.
_SQUEEZE_BP_DAYS, _SQUEEZE_DAYS = 40 * 90, 95
_QUARTER_END = UnknownKind.FIXING  # It is learnt apart from year ends, and points have no fixing.
_QUOTE_BP = 0.25  # A first guess at what a quote misses the true points by, beyond its spread.
# By how many bounds a turn must stand out. Quarter ends often have none, so they need more.
_YEAR_END_SHOWN, _QUARTER_END_SHOWN = 1.6, 3.2
_LEAST_WEIGHT = 0.1  # Of the largest in a turn's size.


class PointsFit:
    """Holds each move's likeliest size given the quotes, and how uncertain each size remains.

    Args:
        quotes: A row for each tenor: its spot date, value date, points and their standard error.
        span: The days that the curve covers.
        policies: The two currencies' meetings.
        turns: The turns whose size is unknown.
        past: What past closes showed.

    Attributes:
        learnt: What is known with these quotes counted as one more close.
        shown: The column of each turn that stands out from what the quotes leave open.
    """

    def __init__(
        self,
        quotes: Floats,
        span: Period,
        policies: Collection[Policy | None],
        turns: Sequence[Period],
        past: Learnt,
    ) -> None:
        starts, ends = quotes[:, :2].T.astype(np.int64)
        self._moves, kinds, columns = _lay_out(span, tuple(policies), tuple(turns), len(quotes))
        self._origin, count = span.start.toordinal(), len(self._moves.kinds)
        self._noise = np.hstack((np.diag(quotes[:, 3]), np.diag(_QUOTE_BP * (ends - starts))))
        contrasts, loadings = self._contrasts(starts, ends, np.full(len(ends), True))
        seen = contrasts @ quotes[:, 2]
        self.learnt = past.after(loadings, kinds, seen, np.zeros(len(seen), bool))
        self._scales = self.learnt.scales[kinds]
        gain = self._gain(loadings)[:count]
        left_open = np.eye(count, len(kinds)) - gain @ loadings
        loadings, none_apart = np.ascontiguousarray(loadings), np.full(len(seen), -1)
        errors_in_bound = self.learnt.errors_in_bound
        left_open *= bounds(loadings, kinds, self._scales, errors_in_bound, seen, none_apart)
        sizes = gain @ seen
        # A bias and a bound add, and their sum is at most this times their norm.
        self._unknowns = np.sqrt(1 + sizes.any()) * np.column_stack((left_open, sizes))
        in_bounds = np.abs(sizes[columns]) / np.linalg.norm(left_open[columns], axis=1)
        self.shown = {
            turn: column
            for turn, column, size in zip(turns, columns, in_bounds, strict=True)
            if size > (_YEAR_END_SHOWN if is_year_end(turn) else _QUARTER_END_SHOWN)
        }

    def errors(self, days: Ordinals, weights: Floats) -> Floats:
        """Return the errors of a weighted sum of the points on some days, by independent unknown.

        The last entry is the sum's expected value under the fit. The other entries are its
        uncertainty.
        """
        errors: Floats = weights.dot(self._loadings(days)) @ self._unknowns
        return errors

    def turn_weights(self, turn: Period, spot: int, ends: Ordinals) -> Floats:
        """Return each tenor's weight in a shown turn's size, for the value dates `ends`."""
        starts, column = np.full(len(ends), spot), self.shown[turn]
        size = self._moves.integrals(np.array([turn.end.toordinal()]), 0)[0, column]
        weights = np.ones(len(ends))
        for _ in range(2):  # The second time, without the tenors that hardly count.
            kept = np.abs(weights) >= _LEAST_WEIGHT * np.abs(weights).max()
            contrasts, loadings = self._contrasts(starts, ends, kept)
            weights = size * self._gain(loadings)[column] @ contrasts
        return weights

    def _contrasts(
        self, starts: Ordinals, ends: Ordinals, kept: NDArray[np.bool_]
    ) -> tuple[Floats, Floats]:
        """Return the differences between neighbouring tenors' rates, and the differences' loadings.

        The curve's level cancels in a difference.
        """
        contrasts = np.diff(np.diag(1 / (ends - starts))[kept], axis=0)
        moved = self._loadings(ends) - self._loadings(starts)
        return contrasts, contrasts @ np.hstack((moved, self._noise))

    def _loadings(self, days: Ordinals) -> Floats:
        return self._moves.integrals(days, self._origin)

    def _gain(self, loadings: Floats) -> Floats:
        gain: Floats = (loadings * self._scales**2).T @ precision(loadings * self._scales)
        return gain


@lru_cache(maxsize=16)  # They are the same all day.
def _lay_out(
    span: Period, policies: tuple[Policy | None, ...], turns: tuple[Period, ...], quote_count: int
) -> tuple[Moves, Ordinals, range]:
    """Return the moves, the kind of each move and of each quote's error, and the turns' columns."""
    guesses = [_first_guess(turn, span.start) for turn in turns]
    banks = [_steps(policy, span) for policy in policies]
    steps = sorted({day for bank in banks for day in bank})
    until = min(span.end, steps[-1] + timedelta(MEETING_DAYS)) if steps else span.start
    sizes_bp = {turn: size / turn.days for turn, (size, _) in zip(turns, guesses, strict=True)}
    shared_bp = {
        each: STEP_BP / 2 / (1 + (each.start - span.start).days / 365)
        for each in _between_meetings(*banks)
        if each not in sizes_bp
    }
    moves = Moves(span.start, as_ordinals([span.end]), (steps, until), sizes_bp | shared_bp)
    columns = range(1 + len(steps), 1 + len(steps) + len(turns))
    kinds = np.append(moves.kinds, np.repeat([UnknownKind.KNOWN, UnknownKind.FORWARD], quote_count))
    kinds[columns] = [kind for _, kind in guesses]
    kinds[columns.stop : columns.stop + len(shared_bp)] = UnknownKind.KNOWN
    return moves, kinds, columns


def _steps(policy: Policy | None, span: Period) -> list[date]:
    meetings = policy.meetings if policy and policy.steps_from(span.start) else ()
    return [each.effective for each in meetings if span.start < each.effective < span.end]


def _between_meetings(ones: Sequence[date], others: Sequence[date]) -> list[Period]:
    """Return the periods from each of one bank's meetings to the other bank's nearest meeting.

    A step that both banks make moves the points only in such a period, so smooth quotes cannot rule
    the step out.
    """
    pairs = ((day, min(others, key=lambda each: abs(each - day), default=day)) for day in ones)
    return [Period(*sorted(pair)) for pair in pairs if pair[0] != pair[1]]


def _first_guess(turn: Period, spot: date) -> tuple[float, UnknownKind]:
    if not is_year_end(turn):
        return _QUARTER_END_BP_DAYS, _QUARTER_END
    is_near = (turn.end - spot).days <= _SQUEEZE_DAYS
    return (
        (_SQUEEZE_BP_DAYS, UnknownKind.KNOWN) if is_near else (_YEAR_END_BP_DAYS, UnknownKind.TURN)
    )
