"""Sizing a hedge in rate futures."""

from collections.abc import Mapping, Sequence
from typing import Any

from rates.instruments import Instrument, RateFuture, TreasuryYield
from strategies.context import Context
from strategies.products import Tradable

_SMALLEST_DV01 = 0.25  # Below this a contract has all but fixed, and hedges nothing.
_DAYS_LEFT = 10


def dollar_strip(context: Context) -> list[RateFuture]:
    """Return the quarterly dollar futures that start over ten days from now, by date.

    The futures are Eurodollars if any are listed, and otherwise SR3.
    """
    futures = [
        each
        for each in context.listed()
        if isinstance(each, RateFuture)
        and each.currency is TreasuryYield.currency
        and each.months == 3
        and each.month % 3 == 0
        and (each.period.start - context.today).days > _DAYS_LEFT
    ]
    strip = [each for each in futures if not each.compounded] or futures
    return sorted(strip, key=lambda each: each.period.start)


def contracts_against(
    context: Context, dv01: float, futures: Sequence[Instrument]
) -> dict[Tradable, float]:
    """Return the whole contracts that cancel a DV01, spread evenly over `futures`."""
    legs: dict[Tradable, float] = {}
    for place, future in enumerate(futures):
        if (each := context.risk(future).dv01) > _SMALLEST_DV01:
            legs[future] = round(-dv01 / (len(futures) - place) / each)
            dv01 += legs[future] * each
    return legs


def rehedge_with_futures(
    context: Context, trade: str, dv01: float, futures: Sequence[Instrument]
) -> dict[Tradable, float]:
    """Return the order that moves a trade's hedge into `futures` alone, and cancels `dv01`.

    `dv01` includes the DV01 of the futures that are already held.
    """
    held = {each: n for each, n in context.positions(trade).items() if isinstance(each, RateFuture)}
    bare_dv01 = dv01 - sum(n * context.risk(each).dv01 for each, n in held.items())
    live = {each: -n for each, n in held.items() if context.now_ns < each.last_trade_ns}
    return combined(contracts_against(context, bare_dv01, futures), live)


def combined(
    *orders: Mapping[Any, float],
) -> dict[Tradable, float]:
    legs: dict[Tradable, float] = {}
    for order in orders:
        for item, quantity in order.items():
            legs[item] = legs.get(item, 0.0) + quantity
    return legs
