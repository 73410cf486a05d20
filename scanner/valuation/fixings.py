"""The fixings published so far, with named stand-ins for those that the data lacks."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta

from rates.instruments import OvernightFixing
from scanner.log import RunLog
from scanner.market.book import Book, Fixing

_LONGEST_CARRY_DAYS = 5


class Fixings:
    """`estimate` stands in for an index on a day, given any fixing of the days just before."""

    def __init__(
        self, book: Book, log: RunLog, estimate: Callable[[Fixing, date, float | None], float]
    ) -> None:
        self._book, self._log, self._estimate = book, log, estimate
        self._published: dict[Fixing, dict[date, float]] = {}
        self._stand_ins: dict[tuple[Fixing, date], float] = {}
        self._seen_ns: dict[int, int] = {}

    def capture(self) -> None:
        """Take the book's fixings. Called within an hour of any tick, so none is overwritten."""
        times_ns = self._book.quotes["mark_ns"]
        for index, fixing in self._book.fixings.items():
            if (time_ns := int(times_ns[index])) > self._seen_ns.get(index, -1):
                self._seen_ns[index] = time_ns
                by_day = self._published.setdefault(fixing, {})
                by_day[fixing.fixing_date(time_ns)] = self._book.mark(index)

    def published(self, index: Fixing) -> Mapping[date, float]:
        return self._published.setdefault(index, {})

    def known_on(self, index: Fixing, today: date) -> Mapping[date, float]:
        """With a stand-in for any fixing that should have been out before today."""
        overdue = (
            index.calendar.add_days(today, -1) if isinstance(index, OvernightFixing) else today
        )
        return _Filled(self.published(index), overdue, lambda day: self._stand_in(index, day))

    def due_by(self, index: Fixing, today: date) -> Mapping[date, float]:
        """For a payment that cannot wait: with a stand-in for any fixing up to today's."""
        return _Filled(
            self.published(index), today + timedelta(1), lambda day: self._stand_in(index, day)
        )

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


class _Filled(Mapping[date, float]):
    def __init__(
        self, published: Mapping[date, float], overdue: date, stand_in: Callable[[date], float]
    ) -> None:
        self._published, self._overdue, self._stand_in = published, overdue, stand_in

    def __contains__(self, day: object) -> bool:
        return day in self._published or (isinstance(day, date) and day < self._overdue)

    def __getitem__(self, day: date) -> float:
        if day in self._published or day >= self._overdue:
            return self._published[day]
        return self._stand_in(day)

    def __iter__(self) -> Iterator[date]:
        return iter(self._published)

    def __len__(self) -> int:
        return len(self._published)
