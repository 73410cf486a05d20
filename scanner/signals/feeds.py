"""Which feed each quote comes on, and how far one feed trails another, measured from the moves."""

from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from rates.dates.durations import duration_ns
from rates.dates.instants import MINUTE_NS
from rates.instruments import Combination, Instrument
from rates.instruments.order_book import Listed
from scanner.kernel.layout import Records
from scanner.market.book import Fixing, QuoteCache
from scanner.market.moves import RecentMoves, direction, jump_terms
from scanner.settings import Settings

LONGEST_DELAY_NS = 30 * MINUTE_NS  # Vendors delay free quotes by 10 to 20 minutes.
LONGEST_LAGS = 4  # In `max_lag`. A quote that follows later was dislocated, unless it always does.

_WINDOWS_NS = (LONGEST_DELAY_NS >> np.arange(21))[::-1]  # From 2 ms, doubling.
# Each is minus the log of a bound on the chance that unrelated feeds would agree so well.
_LIKELY, _CERTAIN = 3.5, 12.0
_FEWEST_MOVES, _MOST = 2, 0.75
_IN_STEP_TIMES, _NEARLY_ALL = 3, 0.9


class Moves(NamedTuple):
    """The instants at which a feed's quotes of one family moved, and the signs of the moves."""

    times_ns: Records
    signs: Records


class Feeds:
    """An exchange's contracts share a feed. Each dealers' quote may have its own."""

    def __init__(self, book: QuoteCache, moves: RecentMoves, settings: Settings) -> None:
        self._book, self._moves = book, moves
        self._patterns = [each.strip().upper() for each in settings.separate_feeds.split(",")]
        self._usual_ns = LONGEST_LAGS * duration_ns(settings.max_lag)
        self._ids: Records = np.zeros(0, np.int64)
        self._sources: list[str] = []  # By instrument: its exchange, or its family's dealers.
        self._series: dict[tuple[str, str], Records] = {}  # Each instrument's sign in each.
        self._measured_at, self._settled = 0, moves.records[:0]
        self._in_step: dict[tuple[int, int], bool] = {}
        self._measured: dict[str, int] = {}

    @property
    def ids(self) -> Records:
        """Return a number for each instrument, which is the same for those of one feed."""
        if len(self._ids) != len(self._book.instruments):
            self._describe()
        return self._ids

    def lag_ns(self, index: int) -> int:
        """Return how far a live quote's feed is known to trail the one most ahead of it."""
        if not self._usual_ns or not self.ids.any() or self._book.records[index].is_snapshot:
            return 0
        self._forget_if_old()
        if (source := self._sources[index]) not in self._measured:
            self._measured[source] = self._measure(source)
        return self._measured[source]

    def in_step(self, index: int, other: int) -> bool:
        """Return whether a quote has shown that it moves at the very instants that another does."""
        self._forget_if_old()
        if (index, other) not in self._in_step:
            times_ns, ids = self._settled["time_ns"], self._settled["instrument"]
            together = np.isin(times_ns[ids == index], times_ns[ids == other])
            needed = max(_IN_STEP_TIMES, _NEARLY_ALL * len(together))
            self._in_step[index, other] = bool(together.sum() >= needed)
        return self._in_step[index, other]

    def _forget_if_old(self) -> None:
        """Go by the count of moves alone, so that who asks, and when, changes no answer."""
        if (count := self._moves.settled_count) != self._measured_at:
            self._measured_at, self._settled = count, self._moves.settled().copy()
            self._measured, self._in_step = {}, {}

    def _exchange(self, instrument: Instrument) -> str:
        """Return the name of a listed contract's feed, or an empty string for any other."""
        if not isinstance(instrument, Listed):
            return ""
        apart = (each for each in self._patterns if fnmatchcase(instrument.symbol, each))
        return next(apart, instrument.spec.exchange)

    def _describe(self) -> None:
        instruments, numbers = self._book.instruments, dict[str, int]()
        names = [self._exchange(getattr(each, "contract", each)) for each in instruments]
        feeds = [name or each.symbol for name, each in zip(names, instruments, strict=True)]
        self._ids = np.array([numbers.setdefault(each, len(numbers)) for each in feeds], np.int64)
        self._sources, self._series = [], {}
        for index, (name, each) in enumerate(zip(names, instruments, strict=True)):
            family = jump_terms(each).family
            self._sources.append(source := name or family)
            if not isinstance(each, Fixing | Combination):
                signs = self._series.setdefault((source, family), np.zeros(len(instruments)))
                signs[index] = direction(each)

    def _measure(self, source: str) -> int:
        if all(name == source for name, _ in self._series):
            return 0
        moves, own, others = self._settled, list[Moves](), list[Moves]()
        is_live = ~self._book.quotes["is_snapshot"][moves["instrument"]]
        changes = np.sign(moves["level_change"]) * is_live
        for (name, _), signs in self._series.items():
            series = _by_instant(moves["time_ns"], signs[moves["instrument"]] * changes)
            if len(series.signs) >= _FEWEST_MOVES:
                (own if name == source else others).append(series)
        lags_ns = (trail_ns(leader, each, self._usual_ns) for each in own for leader in others)
        return max(lags_ns, default=0)


def _by_instant(times_ns: Records, signs: Records) -> Moves:
    instants_ns, places = np.unique(times_ns[signs != 0], return_inverse=True)
    net = np.sign(np.bincount(places, signs[signs != 0]))
    return Moves(instants_ns[net != 0], net[net != 0])


def trail_ns(leader: Moves, follower: Moves, usual_ns: int) -> int:
    """Return how long after one series' moves the other's follow, or 0 if they do not.

    For each length of window, it counts how often the follower went the leader's way just after
    it, less how often it went the other way. That must be beyond chance, and far more than just
    before or with it. A lag over `usual_ns` needs more proof.
    """
    # A move since the follower's last may yet be followed.
    leader = Moves(*(each[leader.times_ns <= follower.times_ns[-1]] for each in leader))
    if len(leader.signs) < _FEWEST_MOVES:
        return 0
    times_ns, level = leader.times_ns, np.concatenate([[0.0], follower.signs.cumsum()])
    windows_ns = _WINDOWS_NS[:, None]
    at = np.searchsorted(follower.times_ns, times_ns, "right")
    ends = np.searchsorted(follower.times_ns, times_ns + windows_ns, "right")
    starts = np.searchsorted(follower.times_ns, times_ns - windows_ns)
    after = np.sign(level[ends] - level[at]) * leader.signs
    before = np.abs(np.sign(level[at] - level[starts]) @ leader.signs)
    agreed = np.abs(after.sum(axis=1))

    # A night's silence says nothing of the day's pace.
    waits_ns = np.minimum(np.diff(follower.times_ns), 2 * LONGEST_DELAY_NS)
    by_chance = len(times_ns) * -np.expm1(-_WINDOWS_NS / waits_ns.mean())
    by_chance = np.maximum(by_chance, np.count_nonzero(after, axis=1) - agreed)
    # Chernoff's bound, for the difference of two Poisson counts.
    proof = agreed * np.arcsinh(agreed / by_chance) - np.hypot(agreed, by_chance) + by_chance
    is_habit = agreed >= max(_FEWEST_MOVES, _MOST * min(len(times_ns), len(follower.signs)))
    needed = np.where(is_habit & (2 * usual_ns > _WINDOWS_NS), _LIKELY, _CERTAIN)
    score = np.where((proof > needed) & (3 * before < agreed), agreed, 0.0)
    if not score.any():
        return 0
    window = int(np.argmax(score >= _NEARLY_ALL * score.max()))
    followed = after[window] * after[window].sum() > 0
    return int((follower.times_ns[ends[window, followed] - 1] - times_ns[followed]).max())
