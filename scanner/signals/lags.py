"""Lagging feeds: which leg trailed in an episode, and whether a quote is trailing now."""

import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from rates.conventions import PAIRS
from rates.dates.durations import duration_ns
from rates.dates.instants import trade_date
from rates.instruments import CapVolatility, FxForward, FxSpot, Instrument
from scanner.kernel.layout import Records
from scanner.market.book import Fixing, QuoteCache
from scanner.market.moves import RecentMoves, direction, jump_terms, net_changes, relatives
from scanner.settings import Settings
from scanner.signals.feeds import LONGEST_LAGS, Feeds
from scanner.signals.signal_table import SignalTable
from scanner.signals.trails import LONGEST_DELAY_NS

_SILENT_LAGS = 10  # After so many `max_lag`, a leg with no new quote stands by its price.
_STEADY_TIMES, _STEADY_SHARE = 3, 0.05  # So many catch-ups, this alike in length, are a delay.
_SMALLEST_MOVE_BP = 1.0
_NEAR_RELATIVES = 4
_FAR_NOISE = 0.002  # Of a typical move, or 1 bp: far maturities do not move quite alike.


class Relation(NamedTuple):
    """In a sound market this weighted sum of quotes, by id, moves no more than `noise`."""

    weights: dict[int, float]
    noise: float


class Lags:
    """Detects late feeds. `_caught_up_ns` is how late each leg has lately been to end a gap."""

    def __init__(
        self, book: QuoteCache, moves: RecentMoves, rows: SignalTable, settings: Settings
    ) -> None:
        self._book, self.moves, self._rows = book, moves, rows
        self._max_lag_ns = duration_ns(settings.max_lag)
        self.longest_lag_ns = LONGEST_LAGS * self._max_lag_ns
        self.silence_ns = _SILENT_LAGS * self._max_lag_ns + 1
        self._feeds = Feeds(book, moves, settings)
        self._caught_up_ns: dict[int, int] = {}
        self._slow_catch_ups_ns: dict[int, deque[int]] = {}  # By row.

    def mark_rows(self) -> None:
        """Tell the kernel which of the planned rows have all their legs on one feed."""
        feeds, rows = self._feeds.ids.tolist(), self._rows
        rows.records["one_feed"][rows.planned] = [
            len({feeds[leg.id] for leg in rows.specs[row].legs if leg.id >= 0}) == 1
            for row in rows.planned
        ]

    def measured_ns(self, index: int) -> int:
        """Return how far a quote's feed has been measured to trail, or 0 if it has not."""
        return self._feeds.lag_ns(index)

    def may_prove_late(self, index: int) -> bool:
        """Return whether a quote is live, among other feeds, and not yet measured to trail."""
        return self._feeds.can_trail(index) and not self._feeds.lag_ns(index)

    def delay_ns(self, index: int) -> int:
        """Return how long a quote's feed may take to show a change in the market."""
        return max(self._feeds.lag_ns(index), self._caught_up_ns.get(index, 0))

    def measure(self, row: int, start_ns: int, end_ns: int, gap_sign: float) -> int | None:
        """Return the id of the late leg that ended an episode by catching up, if one did."""
        record, length_ns = self._rows.records[row], end_ns - start_ns
        if not self._max_lag_ns or length_ns > max(LONGEST_DELAY_NS, self.longest_lag_ns):
            return None
        if record["one_feed"]:
            return None
        weights, count = self._rows.specs[row].gap_weights, len(self._book.quotes)
        moves = self.moves.after(start_ns - min(length_ns, self._max_lag_ns) - 1)
        times_ns, ids = moves["time_ns"], list(weights)
        opening, closing = (
            gap_sign * net_changes(moves[chosen], count)[ids] * list(weights.values())
            for chosen in (times_ns <= start_ns, (times_ns > start_ns) & (times_ns <= end_ns))
        )
        if opening.sum() < max(2 * record["spread_bp"], _SMALLEST_MOVE_BP):
            return None
        # Legs that offset one another, as a curve's inputs do, are judged by their sum.
        followed = np.where(np.abs(opening) > np.abs(opening).max() / 4, 0.0, closing)
        feeds = self._feeds.ids[ids]
        followed[feeds == feeds[np.abs(opening).argmax()]] = 0.0  # It shares the mover's clock.
        if -followed.sum() >= opening.sum() / 2 and self._is_a_lag(row, length_ns):
            for leg in np.flatnonzero(followed < 0).tolist():
                self._caught_up_ns[ids[leg]] = max(self._caught_up_ns.get(ids[leg], 0), length_ns)
            record["lag_ns"] = max(record["lag_ns"], length_ns)
            return ids[int(followed.argmin())]
        if length_ns > record["lag_ns"] > 0:  # No leg followed in that time, so lag is less sure.
            record["lag_ns"] //= 2
            self._caught_up_ns |= {leg: self._caught_up_ns.get(leg, 0) // 2 for leg in ids}
        return None

    @property
    def longest_wait_ns(self) -> int:
        """After so long, no bar or close can still be trailing what an order met on arrival."""
        return max(self.silence_ns, 2 * max(self._caught_up_ns.values(), default=0))

    def trails_until_ns(
        self, index: int, side: float, now_ns: int, arrived_ns: int, before_ns: int
    ) -> int:
        """Return when a feed will show the book that a buy (side +1) or sale (−1) met on arrival.

        The time is at least the arrival plus the feed's measured lag. Lags vary, and the first lag
        is not yet measured. So the wait also lasts while related quotes on other feeds have moved,
        starting before `before_ns`, and this quote has not followed. The result is 0 if the feed
        shows the book now.
        """
        if not self._max_lag_ns or not (feeds := self._feeds.ids).any():
            return 0
        if (shown_ns := arrived_ns + self._feeds.lag_ns(index)) > now_ns:
            return shown_ns
        wait_ns = max(self._max_lag_ns, 2 * self._caught_up_ns.get(index, 0))
        quoted_ns = self._book.records[index].time_ns
        moves = self.moves.after(min(now_ns - wait_ns, max(quoted_ns, now_ns - self.silence_ns)))
        if not len(moves) or moves["time_ns"][0] >= before_ns:
            return 0
        ahead = set(moves["instrument"][feeds[moves["instrument"]] != feeds[index]].tolist())
        moved_ns = self._left_behind_since_ns(moves, index, side, ahead, now_ns, before_ns)
        if moved_ns and quoted_ns >= moved_ns and not self.delay_ns(index):
            # It has been quoted since, so it stands by its price against those it keeps step with.
            ahead = {other for other in ahead if not self._feeds.in_step(index, other)}
            moved_ns = self._left_behind_since_ns(moves, index, side, ahead, now_ns, before_ns)
        if not moved_ns:
            return 0
        return moved_ns + (wait_ns if moved_ns + wait_ns > now_ns else self.silence_ns)

    def _left_behind_since_ns(
        self, moves: Records, index: int, side: float, ahead: set[int], now_ns: int, before_ns: int
    ) -> int:
        """Return the time of the latest move in `ahead` that a quote has yet to follow."""
        if not ahead:
            return 0
        among_relatives = self._among_relatives(index, ahead, now_ns)
        times_ns = [
            *self._left_behind_ns(moves, "level_change", index, side, among_relatives, ahead),
            *self._left_behind_ns(moves, "change", index, side, self._in_signals(index), ahead),
        ]
        return max((each for each in times_ns if each < before_ns), default=0)

    def _is_a_lag(self, row: int, length_ns: int) -> bool:
        if length_ns <= max(self.longest_lag_ns, 2 * self._rows.records["lag_ns"][row]):
            return True
        seen = self._slow_catch_ups_ns.setdefault(row, deque(maxlen=_STEADY_TIMES))
        seen.append(length_ns)
        is_steady = max(seen) - min(seen) <= 2 * _STEADY_SHARE * statistics.median(seen)
        return len(seen) == _STEADY_TIMES and is_steady

    def _among_relatives(self, index: int, moved: set[int], now_ns: int) -> list[Relation]:
        """Return a relation between a quote and each member of its family that has moved."""
        own, listed = self._book.instruments[index], self._book.listed(now_ns, "mark_ns")
        kin = [
            other
            for other in relatives(own, tuple(listed), trade_date(now_ns))
            if not isinstance(other, Fixing) and _is_lognormal(other) == _is_lognormal(own)
        ]
        widths = self._book.quotes["ask"] - self._book.quotes["bid"]
        is_outright = self._book.quotes["is_outright"]
        half_spreads = np.where(
            is_outright, np.fmax(widths, 0) / 2, self._book.quotes["half_spread"]
        )
        found = []
        for rank, other in enumerate(kin):
            if listed[other] in moved:
                weights = {index: _weight(own), listed[other]: -_weight(other)}
                noise = sum(abs(weight) * half_spreads[leg] for leg, weight in weights.items())
                is_far = rank >= _NEAR_RELATIVES and jump_terms(own).family not in PAIRS
                found.append(Relation(weights, noise + is_far * _FAR_NOISE))
        return found

    def _in_signals(self, index: int) -> list[Relation]:
        """Return the gaps that a quote is a leg of. Spot has no weight in any."""
        rows, half_spreads = self._rows, self._book.quotes["half_spread"]
        if isinstance(self._book.instruments[index], FxSpot) or not rows.dependents[index].any():
            return []
        return [
            Relation(weights, sum(abs(w) * half_spreads[leg] for leg, w in weights.items()))
            for row in rows.planned
            if index in (weights := rows.specs[row].gap_weights)
        ]

    def _left_behind_ns(
        self,
        moves: Records,
        field: str,
        index: int,
        side: float,
        relations: list[Relation],
        ahead: set[int],
    ) -> list[int]:
        """Return each time since which the quotes in `ahead` have made a side cheap."""
        if not relations:
            return []
        weights = np.zeros((len(relations), len(self._book.quotes)))
        for row, relation in zip(weights, relations, strict=True):
            row[list(relation.weights)] = list(relation.weights.values())
        moves = moves[np.count_nonzero(weights, axis=0)[moves["instrument"]] > 0]
        ids, times_ns = moves["instrument"], moves["time_ns"]
        # Positive where a move calls for the quote to follow in the buyer's or seller's favour.
        pulls = -side * np.sign(weights[:, [index]]) * weights[:, ids] * moves[field]
        by_all, by_others = (
            each[:, ::-1].cumsum(axis=1)[:, ::-1]
            for each in (pulls, pulls * np.isin(ids, list(ahead)))
        )
        noises = np.array([relation.noise * (1 + 1e-6) for relation in relations])[:, None]
        is_behind = np.any(np.minimum(by_all, by_others) > noises, axis=0)
        found: list[int] = times_ns[is_behind & (np.diff(times_ns, prepend=0) > 0)].tolist()
        return found


def _weight(instrument: Instrument) -> float:
    """Return the factor that makes a quote's move comparable with its relatives' moves."""
    weight = direction(instrument) / jump_terms(instrument).per_root_year
    if isinstance(instrument, FxForward) and instrument.in_points:
        return weight * max(0.25 / instrument.tenor.years, 1.0)
    return weight


def _is_lognormal(instrument: Instrument) -> bool:
    return isinstance(instrument, CapVolatility) and instrument.lognormal
