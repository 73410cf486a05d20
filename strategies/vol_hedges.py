"""Straddles that cancel a strip's exposure to volatility, in caps, swaptions or listed options."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Literal

from rates.dates.value_dates import payment_calendar
from rates.errors import UsageError
from rates.instruments import Combination, ListedOption
from rates.instruments.combinations import PACK_LEGS
from rates.pricing.caps import Cap
from rates.pricing.market import Market
from rates.pricing.options import NormalVolatility
from rates.pricing.swaptions import Swaption
from strategies.context import Context
from strategies.listed_straddles import listed_straddles
from strategies.packs import curve_name, forward_swap
from strategies.products import Tradable

Option = Cap | Swaption | ListedOption
OptionKind = Literal["caps", "swaptions", "listed"]

_LAST_DAYS = 14  # Options are dealt back this long before they start, and so never exercised.
_SHORTEST_DAYS = 90  # A pack that starts sooner has next to no adjustment.
_NUDGE = 1e-3


def straddles(
    context: Context,
    strip: Combination,
    bought: float,
    kind: OptionKind,
    adjustment_bp: Callable[[Combination], float] | None = None,
) -> dict[Tradable, float] | None:
    """Return the at-the-money options that hedge `bought` lots of a strip against volatility.

    The result is None if a future or an option has no price.

    An adjustment goes with the variance, so it grows by 2% when volatility grows by 1% of itself.
    Each year of the strip gets the straddle on its own dates whose value then changes by as much.
    `adjustment_bp` gives a year's adjustment in place of the model's.
    """
    if not (market := context.market(curve_name(strip))):
        return None
    legs: dict[Tradable, float] = {}
    for pack in map(Combination.strip, strip.legs[::PACK_LEGS]):
        if (pack.period.start - context.today).days < _SHORTEST_DAYS:
            continue
        adjustments = 0.0
        for leg in pack.legs:
            if not (price := context.price(leg)):
                return None
            forward = 100 * market.curve.forward(leg.period, leg.currency)
            adjustments += bought * leg.point_value * (100 - price.fair - forward)
        if adjustment_bp:
            adjustments = bought * pack.bp_value * adjustment_bp(pack)
        if math.isnan(adjustments):
            return None
        if kind == "listed":
            if (own := listed_straddles(context, pack, 2 * adjustments)) is None:
                return None
            legs |= own
            continue
        options = _straddle(pack, market, kind)
        vega = sum(_relative_vega(context, each, market) for each in options)
        if not vega > 0:
            return None
        legs |= dict.fromkeys(options, round(2 * adjustments / vega, -3))
    return legs


def are_expiring(options: Iterable[Option], today: date) -> bool:
    """Return whether any of the options is about to expire, or to have its first fixing."""
    days = (each.periods[0].start if isinstance(each, Cap) else each.expiry for each in options)
    return (min(days) - today).days <= _LAST_DAYS


def _straddle(pack: Combination, market: Market, kind: OptionKind) -> Sequence[Cap | Swaption]:
    swap = forward_swap(pack)
    currency, quarters, overnight = swap.currency, swap.floating_periods, swap.overnight
    if kind == "swaptions":
        expiry = payment_calendar(currency, overnight=overnight).add_days(quarters[0].start, -2)
        strike = round(swap.par_rate(market), 5)
        payer = Swaption(currency, expiry, quarters, quarters, strike, overnight=overnight)
        return payer, replace(payer, receiver=True)
    cap = Cap(currency, quarters, 0.0, overnight=overnight)
    forwards, weights = cap.caplets(market)
    cap = replace(cap, strike=round(float(forwards @ weights / weights.sum()), 5))
    return cap, replace(cap, floor=True)


def _relative_vega(context: Context, option: Cap | Swaption, market: Market) -> float:
    """Return the slope of an option's value by the logarithm of its volatility, or NaN."""
    if not context.price(option):
        return math.nan
    value = context.risk(option).value
    try:
        sigma = option.implied_normal_sigma(market, value)
    except UsageError:
        return math.nan
    higher = replace(market, volatility=NormalVolatility(sigma * (1 + _NUDGE)))
    return (option.value(higher) - value) / _NUDGE
