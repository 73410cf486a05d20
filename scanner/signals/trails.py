"""The test of whether one series of moves follows another, and by how long."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rates.compiling import compiled_when_called
from rates.dates.instants import MINUTE_NS
from scanner.kernel.layout import Records

LONGEST_DELAY_NS = 30 * MINUTE_NS  # Vendors delay free quotes by 10 to 20 minutes.

_WINDOWS_NS = (LONGEST_DELAY_NS >> np.arange(21))[::-1].copy()  # From 2 ms, doubling.
# Each is minus the log of a bound on the chance that unrelated feeds would agree so well.
_LIKELY, _CERTAIN = 3.5, 12.0
_FEWEST_MOVES, MOST = 2, 0.75
_NEARLY_ALL = 0.9


class SignedMoves(NamedTuple):
    """Holds the instants at which a feed's quotes of one family moved, and the moves' signs."""

    times_ns: Records
    signs: Records


def trail_ns(leader: SignedMoves, follower: SignedMoves, usual_ns: int) -> int:
    """Return how long after one series' moves the other's follow, or 0 if they do not.

    For each length of window, the test counts how often the follower went the leader's way just
    after it, less how often it went the other way. The count must be beyond chance, and far more
    than just before the leader or with it. A lag over `usual_ns` needs more proof.
    """
    if min(len(leader.signs), len(follower.signs)) < _FEWEST_MOVES:
        return 0
    columns = zip((*leader, *follower), ("i8", "f8") * 2, strict=True)
    return _trail_of_bytes(usual_ns, *(np.asarray(each, kind).tobytes() for each, kind in columns))


@lru_cache(maxsize=64)  # The variants of a sweep have mostly seen the same moves.
def _trail_of_bytes(usual_ns: int, *columns: bytes) -> int:
    times_ns, signs, own_ns, own_signs = map(np.frombuffer, columns, ("i8", "f8") * 2)
    return _trail_ns(times_ns, signs, own_ns, own_signs, usual_ns)


@compiled_when_called
def _trail_ns(
    times_ns: Records, signs: Records, own_ns: Records, own_signs: Records, usual_ns: int
) -> int:
    level, waited_ns = np.zeros(len(own_ns) + 1), 0.0
    for move in range(len(own_ns)):
        level[move + 1] = level[move] + own_signs[move]
        if move:  # A night's silence says nothing of the day's pace.
            waited_ns += min(own_ns[move] - own_ns[move - 1], 2 * LONGEST_DELAY_NS)
    at, ends = np.zeros(len(times_ns), np.int64), np.zeros(len(times_ns), np.int64)
    _count_until(times_ns, 0, own_ns, at)
    scores, lags_ns = np.zeros(len(_WINDOWS_NS)), np.zeros(len(_WINDOWS_NS), np.int64)
    for window, window_ns in enumerate(_WINDOWS_NS):
        _count_until(times_ns, window_ns, own_ns, ends)
        net = answered = 0.0
        cases = last_end = 0
        for move in range(len(times_ns)):
            after = _sign(level[ends[move]] - level[at[move]]) * signs[move]
            net, answered = net + after, answered + abs(after)
            # One move of the follower's is one case, however many of the leader's it comes after.
            cases, last_end = cases + (ends[move] > max(at[move], last_end)), ends[move]
        agreed = min(abs(net), cases)
        by_chance = len(times_ns) * -math.expm1(-window_ns * (len(own_ns) - 1) / waited_ns)
        by_chance = max(by_chance, answered - agreed)
        # Chernoff's bound, for the difference of two Poisson counts.
        proof = agreed * math.asinh(agreed / by_chance) - math.hypot(agreed, by_chance) + by_chance
        is_habit = agreed >= max(_FEWEST_MOVES, MOST * min(len(times_ns), len(own_ns)))
        if not proof > (_LIKELY if is_habit and 2 * usual_ns > window_ns else _CERTAIN):
            continue
        starts, before = np.zeros(len(times_ns), np.int64), 0.0
        _count_until(times_ns, -window_ns - 1, own_ns, starts)
        for move in range(len(times_ns)):
            before += _sign(level[at[move]] - level[starts[move]]) * signs[move]
            if (level[ends[move]] - level[at[move]]) * signs[move] * net > 0:
                lags_ns[window] = max(lags_ns[window], own_ns[ends[move] - 1] - times_ns[move])
        scores[window] = agreed if 3 * abs(before) < agreed else 0.0
    best = 0.0
    for score in scores:
        best = max(best, score)
    for window in range(len(scores) if best else 0):
        if scores[window] >= _NEARLY_ALL * best:
            return int(lags_ns[window])
    return 0


@compiled_when_called
def _count_until(times_ns: Records, later_ns: int, own_ns: Records, counts: Records) -> None:
    """Raise each count to the number of `own_ns` that are at most `later_ns` after its time."""
    count = 0
    for move in range(len(times_ns)):
        count = max(count, counts[move])
        while count < len(own_ns) and own_ns[count] <= times_ns[move] + later_ns:
            count += 1
        counts[move] = count


@compiled_when_called
def _sign(value: float) -> float:
    return float((value > 0) - (value < 0))
