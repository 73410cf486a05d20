"""Which feed each quote comes on, and how far one feed trails another, measured from the moves."""

from fnmatch import fnmatchcase

import numpy as np

from rates.compiling import compiled_when_called
from rates.conventions import EXCHANGES
from rates.dates.durations import duration_ns
from rates.instruments import Combination, Instrument, ListedOption
from rates.instruments.order_book import BookDetail, Listed
from scanner.kernel.layout import Records
from scanner.market.book import Fixing, QuoteCache
from scanner.market.moves import RecentMoves, direction, jump_terms
from scanner.settings import Settings
from scanner.signals.trails import MOST, SignedMoves, trail_ns

LONGEST_LAGS = 4  # In `max_lag`. A quote that follows later was dislocated, unless it always does.

_MOVES_COMPARED, _MOST_BETWEEN = 2048, 16_384  # In one measurement, and between two.
_INSTANTS_KEPT = _MOVES_COMPARED + _MOST_BETWEEN
_IN_STEP_TIMES, _IN_STEP_KEPT = 3, 32

# A series is the latest moves of one source's quotes of one family, netted by instant, in a ring.
_SERIES = np.dtype(
    [("count", "i8"), ("times_ns", "i8", _INSTANTS_KEPT), ("nets", "f8", _INSTANTS_KEPT)]
)
# An instrument's series, or −1, with its sign there and a ring of the times of its latest moves.
_MEMBER = np.dtype(
    [("series", "i8"), ("direction", "f8"), ("count", "i8"), ("times_ns", "i8", _IN_STEP_KEPT)]
)


class Feeds:
    """Measures lags between feeds. An exchange is one feed, and so may each dealers' quote be."""

    def __init__(self, book: QuoteCache, moves: RecentMoves, settings: Settings) -> None:
        self._book, self._moves = book, moves
        self._patterns = [each.strip().upper() for each in settings.separate_feeds.split(",")]
        self._usual_ns = LONGEST_LAGS * duration_ns(settings.max_lag)
        self._ids: Records = np.zeros(0, np.int64)
        self._sources: list[str] = []  # By instrument: its exchange, or its family's dealers.
        self._numbers: dict[str, dict[str, int]] = {}  # Of the series, by source and family.
        self._series: Records = np.zeros(0, _SERIES)
        self._members: Records = np.zeros(0, _MEMBER)
        self._read_to_ns = self._read_count = 0
        self._measured: dict[int, tuple[int, int]] = {}  # At what count, and the lag.

    @property
    def ids(self) -> Records:
        """Return the number of each instrument's feed."""
        if len(self._ids) != len(self._book.instruments):
            self._describe()
        return self._ids

    def can_trail(self, index: int) -> bool:
        """Return whether a quote is live, and there is another feed that could lead its feed."""
        return bool(self._usual_ns and self.ids.any() and not self._book.records[index].is_snapshot)

    def lag_ns(self, index: int) -> int:
        """Return how far a live quote's feed is known to trail the feed that is furthest ahead."""
        if not self.can_trail(index):
            return 0
        self._read_moves()
        source = self._sources[index]
        own = self._numbers.get(source, {}).values()
        return max((self._trail_ns(source, each) for each in own), default=0)

    def in_step(self, index: int, other: int) -> bool:
        """Return whether a quote has lately moved only at the very instants that another did."""
        self._read_moves()
        members = self._members[index], self._members[other]
        own, others = ({*each["times_ns"][: each["count"]].tolist()} for each in members)
        return len(own & others) >= max(_IN_STEP_TIMES, MOST * len(own))

    def _exchange(self, instrument: Instrument) -> str:
        """Return the name of a listed contract's feed, or an empty string for any other."""
        contract = instrument.contract if isinstance(instrument, BookDetail) else instrument
        if not isinstance(contract, Listed):
            return ""
        apart = (each for each in self._patterns if fnmatchcase(contract.symbol, each))
        return next(apart, EXCHANGES[contract.spec.exchange].part_of or contract.spec.exchange)

    def _describe(self) -> None:
        instruments, numbers = self._book.instruments, dict[str, int]()
        feeds = [self._exchange(each) or each.symbol for each in instruments]
        self._ids = np.array([numbers.setdefault(each, len(numbers)) for each in feeds], np.int64)
        added, count = np.zeros(len(instruments) - len(self._sources), _MEMBER), len(self._series)
        for member, each in zip(added, instruments[len(self._sources) :], strict=True):
            family, member["series"] = jump_terms(each).family, -1
            self._sources.append(source := self._exchange(each) or family)
            if not isinstance(each, Fixing | Combination | ListedOption | BookDetail):
                member["series"] = self._numbers.setdefault(source, {}).setdefault(family, count)
                member["direction"], count = direction(each), max(count, member["series"] + 1)
        self._members = np.concatenate([self._members, added])
        if count > len(known := self._series):
            self._series = np.zeros(count, _SERIES)
            self._series[: len(known)] = known

    def _read_moves(self) -> None:
        if self._read_count == (count := self._moves.count):
            return
        self._read_count = count
        if len(moves := self._moves.after(self._read_to_ns)):
            self._read_to_ns = int(moves["time_ns"][-1])
            _take_in(moves, self._book.quotes, self._members, self._series)

    def _trail_ns(self, source: str, follower: int) -> int:
        count, lag_ns = self._measured.get(follower, (0, 0))
        if count != (settled := _settled(self._series["count"].item(follower))):
            until_ns = self._series["times_ns"].item(follower, (settled - 1) % _INSTANTS_KEPT)
            own = SignedMoves(*_moves_until(self._series, follower, until_ns))
            others = (each for name, each in self._numbers.items() if name != source)
            leaders = (
                SignedMoves(*_moves_until(self._series, leader, until_ns))
                for each in others
                for leader in each.values()
            )
            lag_ns = max((trail_ns(each, own, self._usual_ns) for each in leaders), default=0)
            self._measured[follower] = settled, lag_ns
        return lag_ns


def _settled(count: int) -> int:
    """Round a count of instants down, so that a series is measured ever more seldom."""
    return count - count % min(1 << max(count.bit_length() - 3, 0), _MOST_BETWEEN)


@compiled_when_called
def _take_in(moves: Records, quotes: Records, members: Records, every_series: Records) -> None:
    """Add the moves of live quotes to their instruments' rings and to their series."""
    for move in moves:
        time_ns, change, index = move["time_ns"], move["level_change"], move["instrument"]
        if quotes[index]["is_snapshot"] or not abs(change) > 0:
            continue
        member = members[index]
        member["times_ns"][member["count"] % _IN_STEP_KEPT] = time_ns
        member["count"] += 1
        if member["series"] < 0:
            continue
        series = every_series[member["series"]]
        last = (series["count"] - 1) % _INSTANTS_KEPT
        if not (series["count"] and series["times_ns"][last] == time_ns):
            last = series["count"] % _INSTANTS_KEPT
            series["times_ns"][last], series["nets"][last] = time_ns, 0.0
            series["count"] += 1
        series["nets"][last] += member["direction"] if change > 0 else -member["direction"]


@compiled_when_called
def _moves_until(every_series: Records, number: int, until_ns: int) -> tuple[Records, Records]:
    """Return the times and signs of a series' last moves up to a time."""
    series = every_series[number]
    ring_ns, nets = series["times_ns"], series["nets"]
    end, oldest = series["count"], max(series["count"] - _INSTANTS_KEPT, 0)
    while end > oldest and ring_ns[(end - 1) % _INSTANTS_KEPT] > until_ns:
        end -= 1
    times_ns, signs, count = np.zeros(_MOVES_COMPARED, np.int64), np.zeros(_MOVES_COMPARED), 0
    for instant in range(max(end - _MOVES_COMPARED, oldest), end):
        at = instant % _INSTANTS_KEPT
        times_ns[count], signs[count] = ring_ns[at], np.sign(nets[at])
        count += nets[at] != 0
    return times_ns[:count], signs[:count]
