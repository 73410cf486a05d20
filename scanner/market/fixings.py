"""The fixings published so far, with named stand-ins for those that the data lacks."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, cast

from rates.instruments import OvernightFixing, TermFixing, parse_symbol
from scanner.log import RunLog
from scanner.market.book import Fixing, QuoteCache

_LONGEST_CARRY_DAYS = 5


class Fixings:
    """Holds the published fixings, and supplies stand-ins for missing ones.

    `estimate` returns the stand-in for an index on a day, given any fixing of the days just before.
    """

    def __init__(
        self, book: QuoteCache, log: RunLog, estimate: Callable[[Fixing, date, float | None], float]
    ) -> None:
        self._book, self._log, self._estimate = book, log, estimate
        self._published: dict[Fixing, dict[date, float]] = {}
        self._stand_ins: dict[tuple[Fixing, date], float] = {}
        self._latest: dict[Fixing, tuple[int, date]] = {}
        # By fixing: its day and value, and every instrument's mark when that first came.
        self._arrivals: dict[Fixing, tuple[tuple[date, float], list[float]]] = {}

    def note_market(self, now_ns: int) -> None:
        """Record every mark as a fixing arrives. A fixing that is sent again is ignored."""
        quotes, marks = self._book.records, self._book.quotes["mark"].tolist()
        for index, fixing in self._book.fixings.items():
            if quotes[index].mark_ns == now_ns:
                arrival = _fixing_date(fixing, now_ns), marks[index]
                if fixing not in self._arrivals or self._arrivals[fixing][0] != arrival:
                    self._arrivals[fixing] = arrival, marks

    def marks_at(self, fixing: Fixing) -> list[float]:
        """Return every instrument's mark, by id, when the latest fixing came."""
        return self._arrivals.get(fixing, (None, []))[1]

    def capture(self) -> None:
        """Copy new fixings from the book.

        The engine calls this within an hour of any tick, so no fixing is overwritten before being
        copied.
        """
        quotes = self._book.records
        for index, fixing in self._book.fixings.items():
            if (time_ns := quotes[index].mark_ns) > self._latest.get(fixing, (-1,))[0]:
                day = _fixing_date(fixing, time_ns)
                self._latest[fixing] = time_ns, day
                self._published.setdefault(fixing, {})[day] = self._book.mark(index)

    def remember(self, fixings: Mapping[str, Mapping[str, float]]) -> None:
        """Take in fixings from before the first tick, by symbol and by their day in ISO form."""
        for symbol, by_day in fixings.items():
            known = self._published.setdefault(cast(Fixing, parse_symbol(symbol)), {})
            known |= {date.fromisoformat(day): percent for day, percent in by_day.items()}

    def published(self, index: Fixing) -> Mapping[date, float]:
        return self._published.setdefault(index, {})

    def captured(self, index: Fixing) -> Mapping[date, float]:
        """Return an index's published fixings, with any that has only just come."""
        self.capture()
        return self.published(index)

    def known_on(self, index: Fixing, today: date, known_ns: int) -> Mapping[date, float]:
        """Return an index's fixings, with a stand-in for any that was due before today.

        A term fixing that came after `known_ns` is left to the curve, while its period is ahead.
        """
        overdue, hidden = today, None
        if isinstance(index, OvernightFixing):
            overdue = _day_before(index, today)
        elif index in self._latest and self._latest[index][0] > known_ns:
            day = self._latest[index][1]
            hidden = day if _period_start(index, day) >= today else None
        return _Filled(self.published(index), overdue, self._stand_in, index, hidden)

    def due_by(self, index: Fixing, today: date) -> Mapping[date, float]:
        """Return the fixings for a payment that cannot wait, with stand-ins up to today's."""
        return _Filled(self.published(index), today + timedelta(1), self._stand_in, index)

    def _stand_in(self, index: Fixing, day: date) -> float:
        if (index, day) not in self._stand_ins:
            published = self.published(index)
            earlier = (day - timedelta(back) for back in range(1, _LONGEST_CARRY_DAYS + 1))
            near = next((published[each] for each in earlier if each in published), None)
            self._stand_ins[index, day] = self._estimate(index, day, near)
            self._log.assume(
                index.symbol,
                f"Missing {index.symbol} fixings, the first on {day}, are taken from an "
                "expiring future, the days before or the curve.",
            )
        return self._stand_ins[index, day]


@lru_cache(maxsize=32)
def _fixing_date(index: Fixing, published_ns: int) -> date:
    return index.fixing_date(published_ns)


@lru_cache(maxsize=16)
def _day_before(index: OvernightFixing, day: date) -> date:
    return index.calendar.add_days(day, -1)


@lru_cache(maxsize=16)
def _period_start(index: TermFixing, day: date) -> date:
    return index.period(day).start


@dataclass
class _Filled(Mapping[date, float]):
    _published: Mapping[date, float]
    _overdue: date
    _stand_in: Callable[[Fixing, date], float]
    _index: Fixing
    _hidden: date | None = None

    def __contains__(self, day: object) -> bool:
        assert isinstance(day, date)
        return day != self._hidden and (day in self._published or day < self._overdue)

    def __getitem__(self, day: date) -> float:
        if day in self._published or day >= self._overdue:
            return self._published[day]
        return self._stand_in(self._index, day)

    def get(self, day: date, default: Any = None) -> Any:
        if day != self._hidden and (percent := self._published.get(day)) is not None:
            return percent
        if day not in self:
            return default
        return self[day]

    def __iter__(self) -> Iterator[date]:
        return iter(self._published)

    def __len__(self) -> int:
        return len(self._published)
