"""What the legs of one order pay together, where their spreads are assumed."""

import math
from collections.abc import Callable, Mapping

from rates.errors import UsageError
from rates.instruments import Combination, RateFuture
from rates.pricing.bonds import Bond
from rates.pricing.fras import Fra
from rates.pricing.swaps import Swap
from scanner.books.order_checks import Markets
from scanner.market.book import QuoteCache
from scanner.market.costs import assumed_spread
from scanner.settings import Settings
from scanner.valuation.pricers.combinations import Orderable

Legs = Mapping[Orderable, float]


def as_packages(
    legs: Legs,
    markets: Markets,
    point_value: Callable[[Orderable], float],
    book: QuoteCache,
    settings: Settings,
    now_ns: int,
) -> Markets:
    """Return the legs' prices, with the spreads of each package narrowed to the package's width.

    `legs` must be what fills now, or a leg that never fills would make the others cheap. The legs
    of one product form a package, unless any of those legs has a quoted spread.
    """
    if len(legs) < 2:
        return markets
    groups: dict[object, dict[Orderable, float]] = {}
    for leg, quantity in legs.items():
        groups.setdefault(_product(leg), {})[leg] = quantity
    narrowed = dict(markets)
    for group in groups.values():
        has_both_sides = min(group.values()) < 0 < max(group.values())
        if not (has_both_sides and all(markets[leg].assumed for leg in group)):
            continue
        share, named = 1.0, list[Combination]()
        if not isinstance(next(iter(group)), RateFuture | Combination):
            share = _curve_trade_share(group, markets, point_value)
        elif combination := _listed_as(group):
            apart = sum(abs(w) * markets[leg].half_spread for leg, w in combination.weights.items())
            if (whole := _quoted_half_spread(combination, book, now_ns)) is None:
                spread = assumed_spread(combination, settings)
                assert spread
                whole, named = spread[1] / 2, [combination]
            share = whole / apart if apart else 1.0
        for leg in group if share < 1 else ():
            market = markets[leg]
            narrowed[leg] = market._replace(
                half_spread=share * market.half_spread, assumed=tuple(named) or market.assumed
            )
    return narrowed


def _product(leg: Orderable) -> object:
    """Return the key that the legs of one package share.

    A combination has the key of its root's futures, so that futures dealt against it pay their own
    width.
    """
    match leg:
        case RateFuture():
            return leg.root
        case Combination():
            return leg.legs[0].root
        case Swap() | Fra():
            return type(leg), leg.currency, leg.overnight
        case Bond():
            return Bond
    return leg


def _listed_as(legs: Legs) -> Combination | None:
    """Return the calendar spread or butterfly that the legs are exactly, if there is one."""
    futures = [leg for leg in legs if isinstance(leg, RateFuture)]
    if len(futures) < len(legs):
        return None
    try:
        found = Combination(tuple(sorted(futures, key=lambda leg: (leg.year, leg.month))))
    except UsageError:
        return None
    lots = legs[found.legs[0]]
    is_exact = all(math.isclose(legs[leg], lots * ratio) for leg, ratio in found.ratios.items())
    return found if is_exact else None


def _quoted_half_spread(combination: Combination, book: QuoteCache, now_ns: int) -> float | None:
    """Return half the width of a combination's own quote, if the quote is fresh and two-way."""
    quote = book.records[book.ids.get(combination, -1)]
    if not (quote.ask > quote.bid and quote.good_until_ns >= now_ns):
        return None
    in_points = combination.looks_quoted_in_points(lambda each: book.mark(book.ids.get(each, -1)))
    return None if in_points else float(quote.half_spread)


def _curve_trade_share(
    legs: Legs, markets: Markets, point_value: Callable[[Orderable], float]
) -> float:
    """Return the dearer side's share of the legs' costs, which is all that a curve trade pays.

    So a matched spread pays one leg's width, and a small leg saves no more than its own cost.
    """
    sides = [0.0, 0.0]
    for leg, quantity in legs.items():
        sides[quantity > 0] += abs(quantity * point_value(leg)) * markets[leg].half_spread
    return max(sides) / sum(sides) if sum(sides) else 1.0
