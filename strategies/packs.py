"""A pack or bundle of futures, the forward swap on its dates, and the hedge between the two."""

from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache
from itertools import pairwise
from typing import Literal, get_args

from rates.curves import CurveName
from rates.dates.value_dates import Period
from rates.instruments import Combination, Instrument, RateFuture
from rates.instruments.combinations import PACK_LEGS
from rates.pricing.swaps import Swap
from strategies.context import Context
from strategies.products import Product, Tradable

Colour = Literal["whites", "reds", "greens", "blues", "golds"]

_FIXING_DAYS = 2
_LAST_REHEDGE_DAYS = 7  # An order may wait days for a price, and cannot fill once a rate is fixed.


def quarterly_roots(listed: Iterable[Instrument]) -> list[str]:
    """Return the roots of the listed three-month futures that have swaps on their index."""
    futures = (each for each in listed if isinstance(each, RateFuture))
    return sorted({each.root for each in futures if each.months == 3 and each.on_swap_index})


@cache
def strip_on(today: date, root: str, colour: Colour, years: int) -> Combination:
    """Return a strip of quarterlies that starts with the `colour` pack and lasts `years`.

    The whites start at the first IMM date that is more than two days away.
    """
    first = RateFuture(root, today.year, today.month + -today.month % 3)
    if (first.period.start - today).days <= _FIXING_DAYS:
        first = first.later(3)
    return Combination.strip(first.later(3 * PACK_LEGS * get_args(Colour).index(colour)), years)


def curve_name(strip: Combination) -> CurveName:
    return CurveName.of(strip.currency, overnight=strip.legs[0].overnight)


@cache
def forward_swap(strip: Combination) -> Swap:
    """Return the swap whose fixed and floating periods are a strip's IMM quarters."""
    days = [each.period.start for each in (*strip.legs, strip.legs[-1].later(3))]
    quarters = tuple(Period(*pair) for pair in pairwise(days))
    return Swap(strip.currency, quarters, quarters, 0.0, overnight=strip.legs[0].overnight)


def rehedge(
    context: Context, strip: Combination, held: Mapping[Product, float], dv01: float
) -> dict[Tradable, float]:
    """Return the whole contracts of a strip that cancel a trade's DV01.

    Each contract is weighted by the accrual and discount factor of the swap's matching quarter. A
    contract that is about to fix or to start accruing is left unchanged.
    """
    if not (market := context.market(curve_name(strip))):
        return {}
    tails = {
        leg: quarter.accrual(strip.currency) * market.discounting.discount(quarter.end)
        for leg, quarter in zip(strip.legs, forward_swap(strip).floating_periods, strict=True)
        if (quarter.start - context.today).days > _LAST_REHEDGE_DAYS
    }
    if not tails:
        return {}
    dv01s = {leg: context.risk(leg).dv01 for leg in tails}
    bare_dv01 = dv01 - sum(held.get(leg, 0.0) * dv01s[leg] for leg in tails)
    scale = -bare_dv01 / sum(tails[leg] * dv01s[leg] for leg in tails)
    short = {leg: scale * tails[leg] - held.get(leg, 0.0) for leg in tails}
    # Rounding each leg by itself would trade one leg against another for almost no benefit.
    order = {leg: int(each) for leg, each in short.items()}
    left = round(sum(short.values()) - sum(order.values()))
    side = 1 if left > 0 else -1
    for leg in sorted(short, key=lambda leg: side * (order[leg] - short[leg]))[: abs(left)]:
        order[leg] += side
    return {leg: contracts for leg, contracts in order.items() if contracts}
