"""Which futures are listed on a day. A quarterly strip rolls on each IMM date."""

from datetime import date
from functools import cache
from typing import Literal

from rates.conventions import FUTURES
from rates.dates.tenors import imm_date
from rates.instruments import Combination, FxFuture, RateFuture
from rates.instruments.combinations import PACK_LEGS

Root = Literal["ED", "SR3", "ER", "SR1", "ZQ", "ESR", "SO3"]

_MOST_PACKS = 2

# A contract works its dates out once, so keep one of each.
_rate_future = cache(RateFuture)
_fx_future = cache(FxFuture)


def rate_futures(root: Root, count: int, day: date) -> list[RateFuture]:
    """Return any contract whose period is running, and then the next `count` to start.

    For monthly contracts, the contract whose period is running counts towards `count`.
    """
    if FUTURES[root].period == "month":
        return [_rate_future(root, day.year, day.month).later(months) for months in range(count)]
    first = -1 if FUTURES[root].accrual == "compounded" else 0
    return [_rate_future(root, *month) for month in _months(day, first, count)]


def shorter(count: int) -> int:
    """Return the length of a less traded strip, when a main strip has `count` contracts."""
    return max(count // 2, 2)


def combinations(root: Root, count: int, day: date) -> list[Combination]:
    """Return the spreads and flies of the nearer contracts still to start, and the first packs."""
    strip = rate_futures(root, count, day)[-count:]
    near = strip[: shorter(count) + 1]
    runs = [near[at : at + legs] for legs in (2, 3) for at in range(len(near) - legs + 1)]
    packs = strip[: PACK_LEGS * min(count // PACK_LEGS, _MOST_PACKS) : PACK_LEGS]
    return [*(Combination(tuple(run)) for run in runs), *map(Combination.strip, packs)]


def fx_futures(root: str, count: int, day: date) -> list[FxFuture]:
    """Return the next `count` + 2 FX futures.

    There are two more than of the rate futures, whose last period may end just after the next
    delivery.
    """
    return [_fx_future(*month, root) for month in _months(day, 0, count + 2)]


def _months(day: date, first: int, stop: int) -> list[tuple[int, int]]:
    front = 4 * day.year + (day.month - 1) // 3
    if day.month % 3 == 0 and day >= imm_date(day.year, day.month):
        front += 1
    return [(quarter // 4, quarter % 4 * 3 + 3) for quarter in range(front + first, front + stop)]
