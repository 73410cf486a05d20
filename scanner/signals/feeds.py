"""Which feed each quote comes on, and how far one feed trails another, measured from the moves."""

from bisect import bisect_right
from collections import deque
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from rates.dates.durations import duration_ns
from rates.dates.instants import MINUTE_NS
from rates.instruments import Combination, Instrument, ListedOption
from rates.instruments.order_book import BookDetail, Listed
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
_NEARLY_ALL = 0.9
_MOVES_COMPARED, _MOST_BETWEEN = 2048, 16_384  # In one measurement, and between two.
_IN_STEP_TIMES, _IN_STEP_KEPT = 3, 32


class SignedMoves(NamedTuple):
    """The instants at which a feed's quotes of one family moved, and the signs of the moves."""

    times_ns: Records
    signs: Records


class _Series:
    """The latest moves of one source's quotes of one family, netted by instant."""

    def __init__(self) -> None:
        self._times_ns: deque[int] = deque(maxlen=_MOVES_COMPARED + _MOST_BETWEEN)
        self._nets: deque[float] = deque(maxlen=_MOVES_COMPARED + _MOST_BETWEEN)
        self._count = 0

    def extend(self, times_ns: Records, signs: Records) -> None:
        """Add moves that are in time order, and later than all before."""
        starts = np.flatnonzero(np.diff(times_ns, prepend=times_ns[0] - 1))
        self._times_ns.extend(times_ns[starts].tolist())
        self._nets.extend(np.add.reduceat(signs, starts).tolist())
        self._count += len(starts)

    @property
    def settled(self) -> int:
        """Return its count of instants, rounded down so that it is measured ever more seldom."""
        step = min(1 << max(self._count.bit_length() - 3, 0), _MOST_BETWEEN)
        return self._count - self._count % step

    @property
    def settled_ns(self) -> int:
        return self._times_ns[self.settled - self._count - 1]

    def moves(self, until_ns: int) -> SignedMoves:
        end = bisect_right(self._times_ns, until_ns)
        times_ns, nets = (
            np.array(list(islice(each, max(end - _MOVES_COMPARED, 0), end)))
            for each in (self._times_ns, self._nets)
        )
        return SignedMoves(times_ns[nets != 0], np.sign(nets[nets != 0]))


class Feeds:
    """An exchange's contracts share a feed. Each dealers' quote may have its own."""

    def __init__(self, book: QuoteCache, moves: RecentMoves, settings: Settings) -> None:
        self._book, self._moves = book, moves
        self._patterns = [each.strip().upper() for each in settings.separate_feeds.split(",")]
        self._usual_ns = LONGEST_LAGS * duration_ns(settings.max_lag)
        self._ids: Records = np.zeros(0, np.int64)
        self._sources: list[str] = []  # By instrument: its exchange, or its family's dealers.
        self._series: dict[str, dict[str, _Series]] = {}  # By source and family.
        self._parts: dict[int, tuple[_Series, float]] = {}  # An instrument's, and its sign there.
        self._moved_ns: list[deque[int]] = []
        self._read_to_ns = 0
        self._measured: dict[_Series, tuple[int, int]] = {}  # At what count, and the lag.

    @property
    def ids(self) -> Records:
        """Return a number for each instrument, which is the same for those of one feed."""
        if len(self._ids) != len(self._book.instruments):
            self._describe()
        return self._ids

    def can_trail(self, index: int) -> bool:
        """Return whether a quote is live, and there is another feed for it to trail."""
        return bool(self._usual_ns and self.ids.any() and not self._book.records[index].is_snapshot)

    def lag_ns(self, index: int) -> int:
        """Return how far a live quote's feed is known to trail the one most ahead of it."""
        if not self.can_trail(index):
            return 0
        self._read_moves()
        source = self._sources[index]
        own = self._series.get(source, {}).values()
        return max((self._trail_ns(source, each) for each in own), default=0)

    def in_step(self, index: int, other: int) -> bool:
        """Return whether a quote has lately moved only at the very instants that another did."""
        self._read_moves()
        own, others = (set(self._moved_ns[each]) for each in (index, other))
        return len(own & others) >= max(_IN_STEP_TIMES, _MOST * len(own))

    def _exchange(self, instrument: Instrument) -> str:
        """Return the name of a listed contract's feed, or an empty string for any other."""
        contract = instrument.contract if isinstance(instrument, BookDetail) else instrument
        if not isinstance(contract, Listed):
            return ""
        apart = (each for each in self._patterns if fnmatchcase(contract.symbol, each))
        return next(apart, contract.spec.exchange)

    def _describe(self) -> None:
        instruments, numbers = self._book.instruments, dict[str, int]()
        feeds = [self._exchange(each) or each.symbol for each in instruments]
        self._ids = np.array([numbers.setdefault(each, len(numbers)) for each in feeds], np.int64)
        for index, each in list(enumerate(instruments))[len(self._sources) :]:
            family = jump_terms(each).family
            self._sources.append(source := self._exchange(each) or family)
            self._moved_ns.append(deque(maxlen=_IN_STEP_KEPT))
            if not isinstance(each, Fixing | Combination | ListedOption | BookDetail):
                series = self._series.setdefault(source, {}).setdefault(family, _Series())
                self._parts[index] = series, direction(each)

    def _read_moves(self) -> None:
        if not len(moves := self._moves.after(self._read_to_ns)):
            return
        self._read_to_ns = int(moves["time_ns"][-1])
        is_live = ~self._book.quotes["is_snapshot"][moves["instrument"]]
        counted = np.flatnonzero((np.abs(moves["level_change"]) > 0) & is_live)
        times_ns, ids, changes = (
            moves[name][counted] for name in ("time_ns", "instrument", "level_change")
        )
        series, directions = list[_Series](), np.zeros(len(self._moved_ns))
        numbers = np.full(len(self._moved_ns), -1)  # By instrument, its place in `series`.
        short_ids = ids.astype(np.min_scalar_type(len(numbers)))  # Which sort far quicker.
        by_id, end = times_ns[short_ids.argsort(kind="stable")], 0
        for index, count in enumerate(np.bincount(ids).tolist()):
            end += count
            if count:
                self._moved_ns[index].extend(by_id[end - min(count, _IN_STEP_KEPT) : end].tolist())
            if count and (part := self._parts.get(index)):
                series += [part[0]] * (part[0] not in series)
                numbers[index], directions[index] = series.index(part[0]), part[1]
        places, signs = numbers[ids], directions[ids] * np.sign(changes)
        for place, each in enumerate(series):
            each.extend(times_ns[places == place], signs[places == place])

    def _trail_ns(self, source: str, follower: _Series) -> int:
        count, lag_ns = self._measured.get(follower, (0, 0))
        if count != follower.settled:
            until_ns = follower.settled_ns
            own = follower.moves(until_ns)
            others = (each for name, each in self._series.items() if name != source)
            leaders = (leader.moves(until_ns) for each in others for leader in each.values())
            lag_ns = max(
                (_known_trail_ns(each, own, self._usual_ns) for each in leaders), default=0
            )
            self._measured[follower] = follower.settled, lag_ns
        return lag_ns


def _known_trail_ns(leader: SignedMoves, follower: SignedMoves, usual_ns: int) -> int:
    """Return `trail_ns`, once for all the variants of a sweep that have seen the same moves."""
    return _trail_of_bytes(usual_ns, *(column.tobytes() for column in (*leader, *follower)))


@lru_cache(maxsize=64)
def _trail_of_bytes(usual_ns: int, *columns: bytes) -> int:
    arrays = list(map(np.frombuffer, columns, ("i8", "f8") * 2))
    return trail_ns(SignedMoves(*arrays[:2]), SignedMoves(*arrays[2:]), usual_ns)


def trail_ns(leader: SignedMoves, follower: SignedMoves, usual_ns: int) -> int:
    """Return how long after one series' moves the other's follow, or 0 if they do not.

    For each length of window, it counts how often the follower went the leader's way just after
    it, less how often it went the other way. That must be beyond chance, and far more than just
    before or with it. A lag over `usual_ns` needs more proof.
    """
    if min(len(leader.signs), len(follower.signs)) < _FEWEST_MOVES:
        return 0
    times_ns, level = leader.times_ns, np.concatenate([[0.0], follower.signs.cumsum()])
    windows_ns = _WINDOWS_NS[:, None]
    at = np.searchsorted(follower.times_ns, times_ns, "right")
    ends = np.searchsorted(follower.times_ns, times_ns + windows_ns, "right")
    starts = np.searchsorted(follower.times_ns, times_ns - windows_ns)
    after = np.sign(level[ends] - level[at]) * leader.signs
    before = np.abs(np.sign(level[at] - level[starts]) @ leader.signs)
    # One move of the follower's is one case, however many of the leader's it comes after.
    cases = (ends - np.maximum(at, np.pad(ends, ((0, 0), (1, 0)))[:, :-1]) > 0).sum(axis=1)
    agreed = np.minimum(np.abs(after.sum(axis=1)), cases)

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
