"""A vendor's rolling series, such as ED1, and the contract behind the series on each day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count, islice

from feeds.fields.publication import DAILY_CLOSE
from rates.conventions import FUTURES
from rates.dates.instants import NEW_YORK, local_ns, trade_date
from rates.instruments import FxFuture, RateFuture

_SERIAL_MONTHS = 6  # With serial months, so many in a row are listed, and then only quarterlies.


@dataclass(frozen=True)
class Rolling:
    """Stands for the `rank`-th contract that still trades.

    The series moves on after each last trading day. `may_count_serials` marks a vendor's series
    that we could not confirm to skip serial months.
    """

    root: str
    rank: int
    may_count_serials: bool = False
    serials: bool = False

    def contract(self, time_ns: int) -> tuple[str, int]:
        """Return the contract's symbol at an instant, and when the series next moves on."""
        trading = list(islice(self._trading(trade_date(time_ns)), self.rank))
        return trading[-1].symbol, local_ns(trading[0].last_trade_date, DAILY_CLOSE, NEW_YORK) + 1

    @property
    def rule(self) -> str:
        kind = "monthly or quarterly" if self.serials else "quarterly"
        return (
            f"a rolling series counts the {'monthly' if self.is_monthly else kind} contracts "
            "that still trade, is not back-adjusted, and moves on after each one's last trading "
            "day unless its prices show an earlier roll"
        )

    @property
    def is_monthly(self) -> bool:
        return self.root in FUTURES and FUTURES[self.root].period == "month"

    def _trading(self, day: date) -> Iterator[RateFuture | FxFuture]:
        first, live = day - timedelta(days=125), 0  # An overnight quarter trades until its end.
        for months in count(12 * first.year + first.month - 1):
            future = future_of(self.root, months // 12, months % 12 + 1)
            if future.last_trade_date >= day:
                live += 1
                is_serial = self.serials and live <= _SERIAL_MONTHS
                if self.is_monthly or is_serial or future.month % 3 == 0:
                    yield future


def future_of(root: str, year: int, month: int) -> RateFuture | FxFuture:
    return RateFuture(root, year, month) if root in FUTURES else FxFuture(year, month, root)
