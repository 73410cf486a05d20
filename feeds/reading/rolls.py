"""Finds the days on which a table's rolling series moved on to their next contracts.

Vendors move on after the last trading day, on it, or some days before. A roll shows as a step in
price, and in open interest, that is large beside the daily moves. Each possible rule is weighed by
Bayes' theorem over all the table's rolls, so that one day of news does not pass for a roll.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from feeds.fields.numbers import Floats
from feeds.fields.rolling import Rolling
from feeds.fields.stamps import Ints
from feeds.reading.import_stats import ImportStats
from feeds.reading.rows import RowFilter
from feeds.reading.symbol_mapping import Tickers
from feeds.reading.zones import wall_clock
from rates.conventions import FUTURES
from rates.dates.instants import DAY_NS, HOUR_NS, NEW_YORK

_EPOCH = date(1970, 1, 1)
_MOST_DAYS_EARLY = {True: 10, False: 25}  # Weekdays, for monthly and for quarterly contracts.
# Before the data is seen: after the last day, on it, a fixed number of days before, or any day.
_PRIOR_AFTER, _PRIOR_ON, _PRIOR_EARLIER, _PRIOR_VARIES = 0.8, 0.15, 0.03, 0.02
_HOLIDAY_SLIP = 0.1  # The chance that a holiday moves an early roll by a day, each way.
_ROLL_SIZE = 4.0  # A typical roll, in daily moves. Both have Student's tails, with 3 degrees.
_LARGEST_CHANCE = (
    0.07  # A day is left out if its likelier contract may be wrong by more than this chance.
)
_LEAST_MOVE = {"rate": 0.005, "fx": 0.002, "open interest": 0.03}
_NEARBY_STEPS, _FEWEST_STEPS, _LONGEST_STEP_DAYS = 40, 5, 10


class History(NamedTuple):
    """Holds some rows of one rolling series. Open interest is NaN if the table has none."""

    series: Rolling
    time_ns: Ints
    prices: Floats
    open_interest: Floats


class Roll(NamedTuple):
    """Holds the days of one roll, counted from 1970.

    From the day `ambiguous` until the day `moved`, the series' contract is not known.
    """

    ambiguous: int
    moved: int
    last_trade: int


def trade_days(time_ns: Ints) -> Ints:
    """Return each instant's trade date, in days since 1970.

    A trade date ends at 17:00 in New York.
    """
    return (wall_clock(time_ns, NEW_YORK) + 7 * HOUR_NS - 1) // DAY_NS


class RollDays:
    """Finds the contract behind each row of one table's rolling series.

    `histories` is called only if the table has such a series.
    """

    def __init__(self, histories: Callable[[], Iterable[History]], stats: ImportStats) -> None:
        self._histories, self._stats = histories, stats
        self._early_days: set[int] = set()
        self._ambiguous_days: set[int] = set()

    @cached_property
    def _rolls(self) -> dict[Rolling, list[Roll]]:
        """Return the rolls of each root. All the ranks of a root share the same rolls."""
        parts: dict[Rolling, dict[int, list[History]]] = defaultdict(lambda: defaultdict(list))
        for each in self._histories():
            parts[_front(each.series)][each.series.rank].append(each)
        return {front: _rolls(front, ranks.values()) for front, ranks in parts.items()}

    def naming_times(self, tickers: Tickers, time_ns: Ints, rows: RowFilter) -> Ints:
        """Return, for each row, the instant at which to look up the row's contract.

        A row that could belong to either of two contracts is skipped.
        """
        named_ns = time_ns
        for at, meaning in enumerate(tickers.meanings):
            if not isinstance(meaning, Rolling):
                continue
            own, days = rows.wanted & (tickers.codes == at), trade_days(time_ns)
            for roll in self._rolls.get(_front(meaning), ()):
                ambiguous = own & (roll.ambiguous <= days) & (days < roll.moved)
                early = own & (roll.moved <= days) & (days <= roll.last_trade)
                named_ns = np.where(early, (roll.last_trade + 1) * DAY_NS, named_ns)
                rows.skip(ambiguous, "ambiguous roll", tickers.texts[at])
                self._early_days.update(days[early].tolist())
                self._ambiguous_days.update(days[ambiguous].tolist())
        return named_ns

    def finish(self) -> None:
        if self._early_days:
            self._stats.warn(
                f"its rolling series moves on early, so its prices of {_listed(self._early_days)} "
                "are filed under the next contract."
            )
        if self._ambiguous_days:
            self._stats.warn(
                "its prices do not show on which day its rolling series moves on, so those of "
                f"{_listed(self._ambiguous_days)} are left out."
            )


def _listed(days: set[int]) -> str:
    first = ", ".join(str(_EPOCH + timedelta(day)) for day in sorted(days)[:3])
    return f"{first} and {len(days) - 3} more days" if len(days) > 3 else first


def _front(series: Rolling) -> Rolling:
    return replace(series, rank=1, may_count_serials=False)


def _rolls(front: Rolling, ranks: Iterable[list[History]]) -> list[Roll]:
    steps = [_steps(front, parts) for parts in ranks]
    days = np.concatenate([each[0] for each in steps])
    if not len(days):
        return []
    last_days = np.array(list(_last_trades(front, days.min(), days.max())))
    early = np.arange(_MOST_DAYS_EARLY[front.is_monthly or front.serials] + 1)
    # The first day of the new contract, by roll and by how many days early it comes.
    firsts = np.busday_offset(last_days.astype("datetime64[D]")[:, None], 1 - early, "backward")
    firsts = firsts.astype(np.int64)
    # Ranks move together on news, so they count as one witness.
    evidence = np.mean([odds[np.searchsorted(own, firsts)] for own, odds in steps], axis=0)
    is_new = np.cumsum(_chances(evidence)[:, ::-1], axis=1)[:, ::-1]
    ambiguous, moved = (
        (is_new > least).sum(axis=1) - 1 for least in (_LARGEST_CHANCE, 1 - _LARGEST_CHANCE)
    )
    return [
        Roll(firsts[at, ambiguous[at]], firsts[at, moved[at]] if moved[at] else last + 1, last)
        for at, last in enumerate(last_days.tolist())
        if ambiguous[at]
    ]


def _last_trades(front: Rolling, first_day: int, last_day: int) -> Iterator[int]:
    day = int(first_day)
    while day <= last_day:
        day = front.contract(day * DAY_NS)[1] // DAY_NS
        yield day
        day += 1


def _steps(front: Rolling, parts: list[History]) -> tuple[Ints, Floats]:
    """Return a series' days, and the log odds that the step into each day is a roll.

    The log odds end with an extra 0.
    """
    time_ns, prices, interest = (np.concatenate([each[at] for each in parts]) for at in (1, 2, 3))
    order = np.argsort(time_ns, kind="stable")
    order = order[np.isfinite(prices[order]) & (prices[order] != 0)]
    days, starts = np.unique(trade_days(time_ns[order]), return_index=True)
    opens, closes = order[starts[1:]], order[starts[1:] - 1]
    dates = days.astype("datetime64[D]")
    gaps = np.maximum(np.busday_count(dates[:-1], dates[1:]), 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        changes = {
            "rate" if front.root in FUTURES else "fx": prices[opens] - prices[closes],
            "open interest": np.log(interest[opens] / interest[closes]),
        }
    odds = np.zeros(len(days) + 1)
    for kind, change in changes.items():
        moves = np.where(gaps <= _LONGEST_STEP_DAYS, np.abs(change) / np.sqrt(gaps), np.nan)
        odds[1 : len(days)] += _log_odds(moves, _LEAST_MOVE[kind])
    return days, odds


def _log_odds(moves: Floats, least: float) -> Floats:
    """Return the log odds of each move on a roll against another day, or 0 if unknown."""
    odds, known = np.zeros(len(moves)), np.flatnonzero(np.isfinite(moves))
    for count, at in enumerate(known):
        nearby = moves[known[max(count - _NEARBY_STEPS, 0) : count + _NEARBY_STEPS]]
        usual = max(1.5 * np.median(nearby), least) if len(nearby) >= _FEWEST_STEPS else 3 * least
        square = (moves[at] / usual) ** 2 / 3
        odds[at] = 2 * np.log((1 + square) / (1 + square / _ROLL_SIZE**2)) - np.log(_ROLL_SIZE)
    return odds


def _chances(evidence: Floats) -> Floats:
    """Return, for each roll, the chance that it came 0, 1, 2 and so on days early."""
    count = evidence.shape[1]
    fixed = np.eye(count)
    fixed[2:] += _HOLIDAY_SLIP * (np.eye(count, k=1) + np.eye(count, k=-1))[2:]
    rules = np.vstack([fixed, np.ones(count)])
    rules /= rules.sum(axis=1, keepdims=True)
    prior = [_PRIOR_AFTER, _PRIOR_ON, *[_PRIOR_EARLIER / (count - 2)] * (count - 2), _PRIOR_VARIES]
    joint = rules[:, None, :] * np.exp(evidence)  # By rule, roll and day.
    fits = joint.sum(axis=2, keepdims=True)
    scores = np.log(prior) + np.log(fits).sum(axis=(1, 2))
    weights = np.exp(scores - scores.max())
    chances: Floats = np.tensordot(weights / weights.sum(), joint / fits, 1)
    return chances
