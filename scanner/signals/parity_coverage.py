"""This module says which side of a pair the parity scanner prices, and which quotes are missing."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from typing import NamedTuple

from rates.conventions import (
    DEFAULT_PAIR,
    FUTURES,
    FX_FUTURES,
    PAIRS,
    VEHICLE_CURRENCY,
    Currency,
    find_index,
    future_on,
)
from rates.dates.tenors import imm_date
from rates.instruments import (
    FxForward,
    FxFuture,
    FxSpot,
    ImmFra,
    Instrument,
    RateFuture,
    RollingFra,
)
from rates.instruments.fx import pair_currencies
from scanner.signals.interface import READY, AbsentQuotes, Quoted


class Sides(NamedTuple):
    """Names the currency whose rates are implied, and the `source` currency that implies them."""

    currency: Currency
    source: Currency
    is_inverted: bool  # The pair is priced in `currency`, as USD/CAD is.
    is_cross: bool


@cache
def parity_sides(pair: str) -> Sides:
    """Return a pair's sides. The source is the dollar, or in a cross the quote currency."""
    base, quote = pair_currencies(pair)
    if base == VEHICLE_CURRENCY:
        return Sides(quote, base, True, False)
    return Sides(base, quote, False, quote != VEHICLE_CURRENCY)


def quarterlies(quoted: Iterable[Instrument], currency: Currency) -> list[RateFuture]:
    """Return a currency's three-month futures on the indices of its swaps."""
    return [
        each
        for each in quoted
        if isinstance(each, RateFuture)
        and each.currency is currency
        and each.months == 3
        and each.on_swap_index
    ]


def parity_coverage(day: date, quoted: Quoted, *, tradable: bool) -> tuple[int, str]:
    """Return how near the quotes of the closest pair come to a comparison, and what is missing.

    With `tradable`, the contract that is compared must be a future.
    """
    pairs = {getattr(each, "pair", DEFAULT_PAIR) for each in quoted} | {DEFAULT_PAIR}
    found = (_of_pair(pair, day, quoted, tradable) for pair in PAIRS if pair in pairs)
    return max(found, key=lambda progress_and_lacks: progress_and_lacks[0])


def parity_obstacles(day: date, quoted: Quoted) -> dict[Instrument, str]:
    """Return why each future of an implied currency has no signal, or "" where it has one."""
    found: dict[Instrument, str] = {}
    for pair in PAIRS:
        currency, source, *_ = parity_sides(pair)
        fx = [each for each in quoted if getattr(each, "pair", None) == pair]
        for future in quarterlies(quoted, currency) if fx else ():
            same = [f for f in quarterlies(quoted, source) if f.symbol[-5:] == future.symbol[-5:]]
            if future.period.start <= day:
                lacks = "Its period had begun, so no FX swap is left to compare it with."
            elif not same:
                lacks = AbsentQuotes(
                    f"Needs the {source} future of its month, quoted at the same time."
                )
            else:
                lacks = _of_futures(pair, day, frozenset((future, *same, *fx)), tradable=True)[1]
            found[future] = lacks if found.get(future, lacks) else ""
    return found


def _of_pair(pair: str, day: date, quoted: Quoted, tradable: bool) -> tuple[int, str]:
    market = frozenset(each for each in quoted if getattr(each, "pair", pair) == pair)
    progress, lacks = _of_futures(pair, day, market, tradable)
    currency, source, *_ = parity_sides(pair)
    indices = [find_index(each, overnight=False) for each in (source, currency)]
    if tradable or progress >= READY or not all(indices):
        return progress, lacks
    symbols = {each.symbol for each in market}
    missing = [
        each for each in (pair, *(f"{index}.3M" for index in indices)) if each not in symbols
    ]
    if symbols.isdisjoint({f"{pair}.3M", f"{pair}.3M.PTS"}):
        missing.append(f"{pair}.3M.PTS")
    if not missing:
        return READY, ""
    if len(missing) <= 2 and progress < 2:
        return 1, f"{lacks} Or, for the spot-start rate: {' and '.join(missing)}."
    return progress, lacks


def _of_futures(pair: str, day: date, market: Quoted, tradable: bool) -> tuple[int, str]:
    currency, source, *_ = parity_sides(pair)
    sources = quarterlies(market, source)
    forwards = [each.value_date(day) for each in market if isinstance(each, FxForward)]
    fx_futures = [each for each in market if isinstance(each, FxFuture)]
    deliveries = [day for f in fx_futures for day in (imm_date(f.year, f.month), f.delivery_date)]
    has_forwards = bool(forwards) and FxSpot(pair) in market
    nodes = [FxSpot(pair).value_date(day), *forwards] if has_forwards else deliveries
    fx_root = next((root for root, spec in FX_FUTURES.items() if spec.pair == pair), "FX")
    fx = f"an FX curve ({pair} with forward points or outrights, or {fx_root} futures)"
    if not sources:
        also = "" if nodes else f", and {fx}"
        wanted = f"a {source} future ({' or '.join(_roots(source))})"
        return bool(nodes), AbsentQuotes(f"Needs {wanted}{also}, quoted at the same time.")
    if not nodes:
        return 2, AbsentQuotes(f"Needs {fx}, quoted at the same time as a {source} future.")
    futures = [
        RateFuture(root, one.year, one.month) for root in _roots(currency) for one in sources
    ]
    covered = [f for f in futures if min(nodes) <= f.period.start and f.period.end <= max(nodes)]
    if not covered:
        return 3, (
            f"The {'FX forwards' if has_forwards else f'{fx_root} contracts'} quoted at any one "
            "time cover no rate contract's period, and the FX curve is not extrapolated. Needs "
            f"forward points, outrights or {fx_root} contracts on both sides of a {source} "
            "future's three months."
        )
    rolling = any(isinstance(each, RollingFra) and each.currency is currency for each in market)
    has_fra = rolling or any(ImmFra(each) in market for each in covered if not each.overnight)
    if not market.isdisjoint(covered) or (has_fra and not tradable):
        return READY, ""
    example = min(covered, key=lambda each: (each.month % 3 > 0, each.overnight, each.period))
    names = " or ".join(FUTURES[root].label or root for root in _roots(currency))
    other = "" if tradable or example.overnight else f", or a {currency} FRA"
    return 4, (
        f"Needs the {names} future of a {source} future's month, such as {example.symbol}{other}."
    )


def _roots(currency: Currency) -> list[str]:
    return [root for kind in (False, True) if (root := future_on(currency, overnight=kind))]
