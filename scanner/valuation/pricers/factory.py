"""Turns what a strategy names into a product, and a product into its pricer."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

from rates.dates.schedules import coupon_dates
from rates.dates.value_dates import Period
from rates.errors import DataError, UsageError
from rates.instruments import (
    ArrearsSpread,
    CapVolatility,
    Combination,
    FxForward,
    FxFuture,
    FxSpot,
    ImmFra,
    ListedOption,
    ParSwap,
    RateFuture,
    RollingFra,
    SwaptionVolatility,
    TreasuryYield,
    parse_symbol,
)
from rates.pricing.bonds import Bond
from rates.pricing.caps import Cap
from rates.pricing.fras import Fra
from rates.pricing.swaps import ArrearsSwap, Swap
from rates.pricing.swaptions import Swaption
from scanner.market.book import QuoteCache
from scanner.market.option_marks import OptionHistory
from scanner.settings import Settings
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.arrears import ArrearsPricer
from scanner.valuation.pricers.base import Pricer
from scanner.valuation.pricers.bonds import BondPricer
from scanner.valuation.pricers.caps import CapPricer
from scanner.valuation.pricers.futures import FxFuturePricer, RateFuturePricer
from scanner.valuation.pricers.fx_swaps import FxSwapPricer
from scanner.valuation.pricers.listed_options import ListedOptionPricer
from scanner.valuation.pricers.rate_deals import FraPricer, SwapPricer
from scanner.valuation.pricers.swaptions import SwaptionPricer
from strategies.products import FxSwap, Product, Tradable


def product_of(item: Tradable, state: MarketState, day: date | None = None) -> Product:
    """Return the product that a symbol, instrument or deal stands for, today or on another day.

    A deal gets a notional of 1 and no fixed rate or spread, so that deals on the same terms net.
    """
    item, today = parse_symbol(item) if isinstance(item, str) else item, day or state.day
    match item:
        case Bond():
            return item if item.face == 1 else replace(item, face=1.0)
        case Fra() | Swap():
            is_plain = (item.notional, item.fixed_rate) == (1, 0)
            return item if is_plain else replace(item, notional=1.0, fixed_rate=0.0)
        case ArrearsSwap():
            is_plain = (item.notional, item.spread) == (1, 0)
            return item if is_plain else replace(item, notional=1.0, spread=0.0)
        case Cap() | Swaption():
            return item if item.notional == 1 else replace(item, notional=1.0)
        case RateFuture() | FxFuture() | ListedOption() | FxSwap():
            return item
        case ImmFra() | RollingFra():
            return Fra.quoted(item, today, 0.0, 1.0)
        case ParSwap():
            return Swap.quoted(item, today, 0.0)
        case ArrearsSpread():
            return ArrearsSwap.quoted(item.tenor, today, 0.0)
        case FxSpot() | FxForward():
            return FxSwap.outright(item.value_date(today), item.pair)
        case TreasuryYield() if item.zero or item.tenor.years <= 0.5:
            return Bond.zero(today, coupon_dates(today, item.tenor)[-1])
        case TreasuryYield():
            if item not in state.listed:
                raise DataError(f"{item.symbol} has no quote on {today} to set a coupon by.")
            return Bond.treasury(today, item.tenor, state.mark(item) / 100)
        case Combination():
            raise UsageError(f"{item.symbol} is held as its legs, so it is no one product.")
        case CapVolatility():
            raise UsageError(f"{item.symbol} is a volatility. Order a Cap with its strike.")
        case SwaptionVolatility():
            raise UsageError(
                f"{item.symbol} is a volatility. Order a Swaption, as from Swaption.at_the_money."
            )
    raise UsageError(f"{getattr(item, 'symbol', repr(item))} cannot be traded.")


def _check_dates(product: Product) -> None:
    """Raise UsageError if a product's dates are out of order or do not fit together.

    A position ends with its last payment, so a payment that is listed out of order would be lost.
    """
    runs: list[Sequence[Period]] = []
    match product:
        case Swap() | Swaption():
            runs = [product.fixed_periods, product.floating_periods]
        case Cap() | ArrearsSwap():
            runs = [product.periods]
        case Bond() if list(product.payment_dates) != sorted(set(product.payment_dates)):
            raise UsageError("A bond's payment dates must be in order.")
    for periods in runs:
        days = [day for period in periods for day in period]
        if not days or days != sorted(days):
            raise UsageError("A deal needs periods that are in order and do not overlap.")
    if len({periods[-1].end for periods in runs}) > 1:
        raise UsageError("A swap's fixed and floating legs must end on the same day.")
    if isinstance(product, ArrearsSwap):
        if product.currency is not ArrearsSpread.currency:
            raise UsageError("In-arrears swaps are dealt in dollars only.")
        if any(one.end != following.start for one, following in pairwise(product.periods)):
            raise UsageError("Each period of an in-arrears swap must start as the last one ends.")


def make_pricer(
    product: Product, book: QuoteCache, options: OptionHistory, settings: Settings
) -> Pricer:
    _check_dates(product)
    match product:
        case RateFuture():
            return RateFuturePricer(product, book)
        case FxFuture():
            return FxFuturePricer(product, book)
        case ListedOption():
            return ListedOptionPricer(product, book, options)
        case Fra():
            return FraPricer(product)
        case Swap():
            return SwapPricer(product)
        case ArrearsSwap():
            return ArrearsPricer(product, book, settings.arrears_dealer_share)
        case Cap():
            return CapPricer(product, settings.smile_reserve)
        case Swaption():
            return SwaptionPricer(product, settings.smile_reserve)
        case Bond():
            return BondPricer(product)
        case FxSwap():
            return FxSwapPricer(product)
