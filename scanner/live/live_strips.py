"""The sheet's lines during a live run: stored closes, the run's own, and the latest marks."""

from datetime import date

from rates.dates.instants import trade_date
from rates.instruments import Combination, RateFuture
from scanner.desk.stored import Closes
from scanner.desk.strip_sheet import USUAL_WINDOW, SheetRow, StripHistory
from scanner.market.book import QuoteCache


class LiveStrips:
    """Keeps each trade date's last mark of every rate future, after any stored `closes`."""

    def __init__(self) -> None:
        self.closes = Closes()
        self._day = date.min
        self._book: QuoteCache | None = None
        self._histories: dict[str, StripHistory] = {}

    def turn_to(self, day: date, book: QuoteCache) -> None:
        """Start a trade date, before its first tick. The marks so far become closes."""
        if day != self._day:
            self._book = book
            self._take_marks()
            self._day, self._histories = day, {}

    @property
    def roots(self) -> list[str]:
        """Return the roots that have a mark today, in falling order of their count of contracts."""
        roots = [future.root for future in self._take_marks()]
        return sorted(set(roots), key=lambda root: (-roots.count(root), root))

    def rows(self, root: str) -> list[SheetRow]:
        return self._history(root).rows(self._take_marks())

    def row(self, item: RateFuture | Combination) -> SheetRow | None:
        root = (item.legs[0] if isinstance(item, Combination) else item).root
        return self._history(root).row(item, self._take_marks())

    def _take_marks(self) -> dict[RateFuture, float]:
        """Note each future's mark under the mark's trade date, and return today's marks."""
        for future, index in self._book.ids.items() if self._book else ():
            assert self._book
            if isinstance(future, RateFuture) and (mark := self._book.mark(index)) > 0:
                marked_on = trade_date(self._book.records[index].mark_ns)
                self.closes.setdefault(marked_on, {})[future] = mark
        return self.closes.get(self._day, {})

    def _history(self, root: str) -> StripHistory:
        if root not in self._histories:
            self._histories[root] = StripHistory(root, self._day, self.closes, USUAL_WINDOW)
        return self._histories[root]
