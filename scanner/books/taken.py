"""What our orders have taken at each price, which the data goes on showing."""

import math
from datetime import date
from functools import partial
from typing import NamedTuple

from rates.dates.instants import trade_date
from scanner.market.book import QuoteCache

Side = tuple[int, bool]  # An instrument id, and whether its ask is meant.

_DIGITS = 9  # Prices that agree to these are one level.


class Taken(NamedTuple):
    """Holds an amount in displayed lots, and in the default sizes of a quote that shows none."""

    lots: float = 0.0
    default_sizes: float = 0.0


NOTHING_TAKEN = Taken()
_as_taken = partial(tuple.__new__, Taken)  # Quicker than calling the class.
_NEVER_TAKEN: tuple[date, dict[tuple[int, float], Taken]] = date.min, {}


class TakenLevels:
    """Remembers the lots that were taken at each price, for each copy of the book in a run.

    The lots stay taken until the trade date ends, or until a worse best price proves that the level
    emptied. A better price only hides the level.
    """

    def __init__(self, book: QuoteCache) -> None:
        self._book = book
        self._sides: dict[Side, tuple[date, dict[tuple[int, float], Taken]]] = {}

    def at(self, copy: int, side: Side, price: float) -> Taken:
        day, levels = self._sides.get(side, _NEVER_TAKEN)
        if not levels or day != trade_date(self._book.records[side[0]].time_ns):
            return NOTHING_TAKEN
        return self._standing(side).get((copy, round(price, _DIGITS)), NOTHING_TAKEN)

    def add(self, copy: int, side: Side, price: float, lots: float, default_sizes: float) -> None:
        levels, key = self._standing(side), (copy, round(price, _DIGITS))
        if so_far := levels.get(key):
            lots, default_sizes = so_far[0] + lots, so_far[1] + default_sizes
        levels[key] = _as_taken((lots, default_sizes))

    def _standing(self, side: Side) -> dict[tuple[int, float], Taken]:
        """Return one side's taken lots by price, without the levels that have since emptied."""
        index, buying = side
        quote = self._book.records[index]
        if buying:
            worst, quote.highest_ask = quote.highest_ask, -math.inf
        else:
            worst, quote.lowest_bid = quote.lowest_bid, math.inf
        today = trade_date(quote.time_ns)
        day, levels = self._sides.get(side, _NEVER_TAKEN)
        if day != today:
            levels = {}
        elif math.isfinite(worst):
            sign, worst = 1 if buying else -1, round(worst, _DIGITS)
            levels = {key: each for key, each in levels.items() if sign * (key[1] - worst) >= 0}
        self._sides[side] = today, levels
        return levels
