"""This module works out how much of an order the book can fill, and what going deeper costs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rates.instruments import Combination
from rates.instruments.order_book import Listed
from scanner.books.taken import Side, Taken, TakenLevels
from scanner.log import RunLog
from scanner.market.book import QuoteCache
from scanner.settings import Settings
from scanner.valuation.dealing import HedgeQuote
from scanner.valuation.pricers.combinations import Orderable

Package = Mapping[
    Orderable, tuple[float, Sequence[HedgeQuote]]
]  # Each leg's quantity and its quotes.

_SAME_PRICE = 1e-7


class _Level(NamedTuple):
    worse: float  # Than the best price.
    price: float
    lots: float


class _Implied(NamedTuple):
    """Splits a combination's quote into its own lots and the lots that its legs imply."""

    direct: float  # What is left of the lots that are its own. They go first.
    lots: float  # What the order then asks of the legs.
    legs: dict[Side, int]  # The lots of each leg in one of those.


@dataclass(slots=True)
class _Asked:
    """Holds the lots that a package wants from one side of a quote, and the lots that are shown."""

    best: float
    shown: float  # NaN if it shows no size.
    lots: float
    default_sizes: float


class _Demand(NamedTuple):
    """Holds what a package asks of each quote."""

    own: dict[Side, _Asked]
    sized: list[Side]  # Those of `own` that show a size.
    implied: dict[Side, _Implied]
    drawn: dict[Side, float]  # From legs, through the implied quotes.

    def lots(self, side: Side) -> float:
        return (self.own[side].lots if side in self.own else 0.0) + self.drawn.get(side, 0.0)


class Liquidity:
    """Sizes orders against one copy of the book, less the lots that earlier orders have taken."""

    def __init__(
        self, book: QuoteCache, taken: TakenLevels, copy: int, settings: Settings, log: RunLog
    ) -> None:
        self._book, self._depth_share, self._log = book, settings.depth_share, log
        self._taken, self._copy = taken, copy
        self._latest: tuple[int, Package, _Demand] = -1, {}, _Demand({}, [], {}, {})

    def available(
        self, package: Package, room: Mapping[Orderable, float], walks: bool
    ) -> dict[Orderable, float]:
        """Return how much of each leg the quotes allow. Legs that draw on one quote share its lots.

        `room` is how much worse than the best price each leg may be dealt. A quote that shows no
        size is good for as many default sizes as the room pays for. With `walks`, deeper levels
        count too.
        """
        demand, quotes, found = self._demand(package, fills=False), self._book.records, {}
        for product, (quantity, sources) in package.items():
            default_sizes, leeway = math.inf, room[product]
            if math.isfinite(leeway):
                step = sum(2 * abs(each.weight) * quotes[each.id].half_spread for each in sources)
                steps = leeway / step if step else math.inf
                default_sizes = 1 + math.floor(steps + 1e-6) if math.isfinite(steps) else math.inf
            share = math.inf if leeway >= 0 else 0.0
            for source in sources if demand.sized or default_sizes < math.inf else ():
                if (
                    not (asked := demand.own.get(side := _side(source, quantity)))
                    or not source.lots
                ):
                    continue
                if math.isnan(asked.shown):
                    if default_sizes == math.inf:
                        continue
                    taken = self._taken_at_best(side).default_sizes
                    left = (default_sizes - taken) / asked.default_sizes
                else:
                    # Each quote that a price is made from may use an equal part of its room.
                    reach = leeway / sum(abs(each.weight) for each in sources) if walks else 0
                    levels = self._levels(side, demand)
                    lots = sum(n for worse, _, n in levels if worse <= max(reach, 0) + 1e-9)
                    left = lots / demand.lots(side)
                share = min(share, max(left, 0.0))
            found[product] = round(abs(quantity) * share, 6)
        return found

    def slippage(self, package: Package) -> dict[Orderable, float]:
        """Return how much worse than the best price each leg is dealt.

        On a quote with no size, each default size after the first costs one more spread. Where the
        book has deeper levels, the order is dealt down those levels.
        """
        demand, spreads = self._demand(package), {}
        for side, asked in demand.own.items():
            lots, wanted = asked.lots, asked.default_sizes
            if not math.isnan(asked.shown):
                spreads[side] = sum(worse * n for worse, _, n in self._walk(side, demand)) / lots
            elif (taken := self._taken.at(self._copy, side, asked.best)[1]) + wanted > 1:
                width = 2 * self._book.records[side[0]].half_spread
                spreads[side] = width * (_walked(taken + wanted) - _walked(taken)) / wanted
        if not spreads:
            return dict.fromkeys(package, 0.0)
        return {
            product: sum(abs(each.weight) * spreads.get(_side(each, quantity), 0.0) for each in its)
            for product, (quantity, its) in package.items()
        }

    def is_assumed(self, sources: Sequence[HedgeQuote]) -> bool:
        """Return whether any of a price's quotes shows no size, so that its depth is assumed."""
        return any(math.isnan(self._shown((each.id, True))) for each in sources if each.lots)

    def take(self, package: Package) -> None:
        demand = self._demand(package)
        walks = {side: self._walk(side, demand) for side in (*demand.sized, *demand.drawn)}
        for side, asked in demand.own.items():
            if side not in walks:
                self._taken.add(self._copy, side, asked.best, asked.lots, asked.default_sizes)
        for side, levels in walks.items():
            deeper = [level for level in levels if level.worse]
            for _, price, lots in deeper:
                self._taken.add(self._copy, side, price, lots, 0.0)
            lots = demand.lots(side) - sum(level.lots for level in deeper)
            default_sizes = demand.own[side].default_sizes if side in demand.own else 0.0
            self._taken.add(self._copy, side, self._best(side), lots, default_sizes)

    def _levels(self, side: Side, demand: _Demand) -> list[_Level]:
        """Return a side's levels, best first, with the lots that each has left for a package."""
        (index, buying), best, lots = side, self._best(side), self._left_at_best(side)
        if implied := demand.implied.get(side):
            # A leg that the package wants too much of is shared in proportion.
            shares = (self._left_at_best(leg) / demand.lots(leg) for leg in implied.legs)
            lots = min(lots, implied.direct + (implied.lots and implied.lots * min(1.0, *shares)))
        levels = [_Level(0.0, best, lots)]
        for price, shown in self._book.levels(index, self._log.now_ns, asks=buying):
            left = shown * self._depth_share - self._taken.at(self._copy, side, price).lots
            levels.append(_Level(abs(price - best), price, max(left, 0.0)))
        return levels

    def _walk(self, side: Side, demand: _Demand) -> list[_Level]:
        """Return the lots that a package takes from each level. Any beyond pay the last."""
        if math.isnan(self._shown(side)):
            return []
        levels, lots, walked = self._levels(side, demand), demand.lots(side), []
        for level in levels:
            taken = lots if level is levels[-1] else min(lots, level.lots)
            walked.append(level._replace(lots=taken))
            lots -= taken
        return [level for level in walked if level.lots > 0]

    def _demand(self, package: Package, *, fills: bool = True) -> _Demand:
        """Add up a package's lots by quote. With `fills`, the legs' sizes cap implied lots."""
        if not (demand := self._own_demand(package)).sized:
            return demand
        demand = _Demand(demand.own, demand.sized, {}, {})
        for side in demand.sized:
            if implied := self._implied(side, demand.own[side].lots, fills):
                demand.implied[side] = implied
                for leg, ratio in implied.legs.items() if implied.lots else ():
                    demand.drawn[leg] = demand.drawn.get(leg, 0.0) + ratio * implied.lots
        return demand

    def _own_demand(self, package: Package) -> _Demand:
        """Return what a package asks of each side. A fill asks thrice, so the latest is kept."""
        time_ns, latest, demand = self._latest
        if time_ns == self._log.now_ns and package == latest:
            return demand
        own, sized, _, _ = demand = _Demand({}, [], {}, {})
        for quantity, sources in package.values():
            for index, _, each_lots, default_lots in sources:
                if not (bought := each_lots * quantity):
                    continue
                side, lots = (index, bought > 0), abs(bought)
                sizes = lots / (default_lots * self._depth_share)
                if asked := own.get(side):
                    asked.lots, asked.default_sizes = asked.lots + lots, asked.default_sizes + sizes
                    continue
                own[side] = _Asked(self._best(side), shown := self._shown(side), lots, sizes)
                if not math.isnan(shown):
                    sized.append(side)
        self._latest = self._log.now_ns, package, demand
        return demand

    def _implied(self, side: Side, wanted: float, fills: bool) -> _Implied | None:
        """Split a combination's quote, if its price is what crossing its legs comes to."""
        index, buying = side
        if not isinstance(combination := self._book.instruments[index], Combination):
            return None
        legs, price = {}, 0.0
        for future, ratio in combination.ratios.items():
            leg = self._book.ids[future], buying == (ratio > 0)
            legs[leg], price = abs(ratio), price + combination.weights[future] * self._best(leg)
        is_sized = not any(math.isnan(self._shown(each)) for each in (side, *legs))
        if not (is_sized and abs(price - self._best(side)) < _SAME_PRICE):
            return None
        left = self._left_at_best(side)
        direct = max(left - min(self._shown(leg) / ratio for leg, ratio in legs.items()), 0.0)
        if fills:
            in_legs = min(self._left_at_best(leg) / ratio for leg, ratio in legs.items())
            wanted = min(wanted, left, direct + in_legs)
        return _Implied(direct, max(wanted - direct, 0.0), legs)

    def _best(self, side: Side) -> float:
        quote = self._book.records[side[0]]
        return float(quote.ask if side[1] else quote.bid)

    def _shown(self, side: Side) -> float:
        """Return the lots that an order may take, or NaN if the quote shows no size."""
        index, buying = side
        quote = self._book.records[index]
        # Vendors write zero for both sizes of a dealer's quote that has none.
        if quote.bid_size == quote.ask_size == 0 and not isinstance(
            self._book.instruments[index], Listed
        ):
            return math.nan
        return float(quote.ask_size if buying else quote.bid_size) * self._depth_share

    def _taken_at_best(self, side: Side) -> Taken:
        return self._taken.at(self._copy, side, self._best(side))

    def _left_at_best(self, side: Side) -> float:
        return max(self._shown(side) - self._taken_at_best(side).lots, 0.0)


def _side(source: HedgeQuote, quantity: float) -> Side:
    return source.id, source.lots * quantity > 0


def _walked(default_sizes: float) -> float:
    """Return the total number of spreads paid on so many default sizes.

    The first costs none, the second one, the third two, and so on.
    """
    whole = math.floor(default_sizes)
    return whole * (whole - 1) / 2 + whole * (default_sizes - whole)
