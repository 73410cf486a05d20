"""What one strategy has taken from each quote, and what more would cost."""

import math
from collections.abc import Mapping, Sequence
from datetime import date

from rates.dates.durations import duration_ns
from rates.dates.instants import trade_date
from scanner.books.execution import is_listed
from scanner.log import RunLog
from scanner.market.book import QuoteCache
from scanner.settings import Settings
from scanner.valuation.dealing import HedgeQuote
from scanner.valuation.pricers.combinations import Orderable

Side = tuple[int, bool]  # An instrument id, and whether its ask is meant.
Package = Mapping[
    Orderable, tuple[float, Sequence[HedgeQuote]]
]  # Each leg's quantity and its quotes.


class Liquidity:
    """Tracks the size that one strategy has taken from each quote.

    Size that was taken stays taken until that side's price changes, or the trade date ends. It is
    counted in displayed lots, or in default sizes where the quote shows none. What was taken from
    a deeper level stays taken at that price for `max_age`, wherever in the book it then stands.
    """

    def __init__(self, book: QuoteCache, settings: Settings, log: RunLog) -> None:
        self._book, self._depth_share, self._log = book, settings.depth_share, log
        self._max_age_ns = duration_ns(settings.max_age)
        self._taken_below: dict[tuple[Side, float], tuple[int, float]] = {}  # When, and the lots.
        # By side: which spell of its price it was, the displayed lots taken, and the default sizes.
        self._taken: dict[Side, tuple[tuple[int, date], float, float]] = {}

    def available(
        self, package: Package, room: Mapping[Orderable, float], walks: bool
    ) -> dict[Orderable, float]:
        """Return how much of each leg the quotes allow. Legs that draw on one quote share it.

        `room` is how much worse than the best price each leg may be dealt. A quote that shows no
        size is good for as many default sizes as that pays for. A leg that `walks` goes deeper.
        """
        demand, quotes, found = self._demand(package), self._book.records, {}
        for product, (quantity, sources) in package.items():
            step = sum(2 * abs(source.weight) * quotes[source.id].half_spread for source in sources)
            steps = room[product] / step if step else math.inf
            default_sizes = 1 + math.floor(steps + 1e-6) if math.isfinite(steps) else math.inf
            share = math.inf if room[product] >= 0 else 0.0
            for side in demand.keys() & {
                _side(source, quantity) for source in sources if source.lots
            }:
                lots, sizes = demand[side]
                if math.isnan(self._shown(side)):
                    left = (default_sizes - self._taken_from(side)[1]) / sizes
                else:
                    # Each quote that a price is made from may use an equal part of its room.
                    reach = (
                        room[product] / sum(abs(each.weight) for each in sources) if walks else 0
                    )
                    levels = self._levels(side)
                    left = sum(n for worse, _, n in levels if worse <= max(reach, 0) + 1e-9) / lots
                share = min(share, max(left, 0.0))
            found[product] = round(abs(quantity) * share, 6)
        return found

    def slippage(self, package: Package) -> dict[Orderable, float]:
        """Return how much worse than the best price each leg is dealt.

        On a quote with no size, each default size after the first costs one more spread. One with
        deeper levels is dealt down them.
        """
        spreads = {}
        for side, (lots, wanted) in self._demand(package).items():
            taken = self._taken_from(side)[1]
            if not math.isnan(self._shown(side)):
                spreads[side] = sum(worse * n for worse, _, n in self._walk(side, lots)) / lots
            elif taken + wanted > 1:
                width = 2 * self._book.records[side[0]].half_spread
                spreads[side] = width * (_walked(taken + wanted) - _walked(taken)) / wanted
        return {
            product: sum(abs(each.weight) * spreads.get(_side(each, quantity), 0.0) for each in its)
            for product, (quantity, its) in package.items()
        }

    def is_assumed(self, sources: Sequence[HedgeQuote]) -> bool:
        """Return whether any of a price's quotes shows no size, so that its depth is assumed."""
        return any(math.isnan(self._shown((each.id, True))) for each in sources if each.lots)

    def take(self, package: Package) -> None:
        now_ns = self._log.now_ns
        for side, (lots, default_sizes) in self._demand(package).items():
            for worse, price, taken in self._walk(side, lots):
                if worse:
                    self._taken_below[side, price] = now_ns, taken + self._taken_at(side, price)
                    lots -= taken
            lots_taken, sizes_taken = self._taken_from(side)
            self._taken[side] = self._spell(side), lots_taken + lots, sizes_taken + default_sizes

    def _levels(self, side: Side) -> list[tuple[float, float, float]]:
        """Return how much worse than the best each level is, its price, and the lots left there."""
        index, buying = side
        quote = self._book.records[index]
        best = quote.ask if buying else quote.bid
        levels = [(best, self._shown(side) - self._taken_from(side)[0])]
        deeper = self._book.levels(index, self._log.now_ns, asks=buying)
        levels += [(price, lots * self._depth_share) for price, lots in deeper]
        return [
            (abs(price - best), price, max(lots - self._taken_at(side, price), 0.0))
            for price, lots in levels
        ]

    def _walk(self, side: Side, lots: float) -> list[tuple[float, float, float]]:
        """Return `_levels` with the lots that an order takes from each. Any beyond pay the last."""
        if math.isnan(self._shown(side)):
            return []
        levels, walked = self._levels(side), []
        for worse, price, left in levels:
            walked.append((worse, price, lots if price == levels[-1][1] else min(lots, left)))
            lots -= walked[-1][2]
        return [level for level in walked if level[2] > 0]

    def _taken_at(self, side: Side, price: float) -> float:
        time_ns, lots = self._taken_below.get((side, price), (0, 0.0))
        return lots if self._log.now_ns - time_ns <= self._max_age_ns else 0.0

    def _demand(self, package: Package) -> dict[Side, tuple[float, float]]:
        demand: dict[Side, tuple[float, float]] = {}
        for quantity, sources in package.values():
            for source in sources:
                if lots := abs(source.lots * quantity):
                    so_far, sizes = demand.get(side := _side(source, quantity), (0.0, 0.0))
                    more = lots / (source.default_lots * self._depth_share)
                    demand[side] = so_far + lots, sizes + more
        return demand

    def _shown(self, side: Side) -> float:
        """Return the lots that an order may take, or NaN if the quote shows no size."""
        index, buying = side
        quote = self._book.records[index]
        # Vendors write zero for both sizes of a dealer's quote that has none.
        if quote.bid_size == quote.ask_size == 0 and not is_listed(self._book.instruments[index]):
            return math.nan
        return float(quote.ask_size if buying else quote.bid_size) * self._depth_share

    def _taken_from(self, side: Side) -> tuple[float, float]:
        spell, lots, default_sizes = self._taken.get(side, (None, 0.0, 0.0))
        return (lots, default_sizes) if spell and spell == self._spell(side) else (0.0, 0.0)

    def _spell(self, side: Side) -> tuple[int, date]:
        index, buying = side
        quote = self._book.records[index]
        return quote.ask_since_ns if buying else quote.bid_since_ns, trade_date(quote.time_ns)


def _side(source: HedgeQuote, quantity: float) -> Side:
    return source.id, source.lots * quantity > 0


def _walked(default_sizes: float) -> float:
    """Return the total number of spreads paid on so many default sizes.

    The first costs none, the second one, the third two, and so on.
    """
    whole = math.floor(default_sizes)
    return whole * (whole - 1) / 2 + whole * (default_sizes - whole)
