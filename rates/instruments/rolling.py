"""A future's place on its strip, and the symbols that name places, such as ED#5-ED#9.

History is kept by place, so that a series continues across rolls.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

from rates.conventions import FUTURES
from rates.errors import UnknownSymbolError, UsageError
from rates.instruments.combinations import PACK_LEGS, Combination
from rates.instruments.futures import RateFuture

LAST_PLACE = 63

_STARTS_WITH_A_PLACE = re.compile(r"[A-Z0-9]+#")
_SPREAD = re.compile(r"([A-Z0-9]+)#(\d{1,3})(?:-\1#(\d{1,3}))?(?:-\1#(\d{1,3}))?")
_STRIP = re.compile(r"([A-Z0-9]+)#(\d{1,3})\.(?:PACK|BUNDLE\.([1-9]|10)Y)")
_ANY_DAY = date(2000, 1, 3)


@lru_cache(maxsize=4096)
def first_contract(root: str, day: date) -> RateFuture:
    """Return the first of a root's cycle whose period has not started, which has place 1.

    The cycle of three-month futures is March, June, September and December.
    """
    months = RateFuture(root, day.year, day.month).months
    first = RateFuture(root, day.year, -(-day.month // months) * months)
    return first if first.period.start > day else first.later(months)


def contract_at(root: str, place: int, day: date) -> RateFuture:
    return _strip_from(first_contract(root, day), place)


def place_of(future: RateFuture, day: date) -> int | None:
    """Return a future's place, which is 0 while its period runs, or None for a serial month."""
    first = first_contract(future.root, day)
    places, odd = divmod(12 * (future.year - first.year) + future.month - first.month, first.months)
    return None if odd else places + 1


def prices_by_place(
    root: str, places: Iterable[int], day: date, prices: Mapping[Any, float]
) -> list[float]:
    """Return the price of the contract at each place on a day, or NaN for a missing price."""
    first = first_contract(root, day)
    return [prices.get(_strip_from(first, place), math.nan) for place in places]


@dataclass(frozen=True)
class RollingSymbol:
    """Names a future, spread, butterfly, pack or bundle by the places of its legs.

    Raises:
        UsageError: The root is no rate future, or the places make no such instrument.
    """

    root: str
    places: tuple[int, ...]

    def __post_init__(self) -> None:
        if self.root not in FUTURES:
            raise UsageError(f"There is no root {self.root!r}. Choose {', '.join(FUTURES)}.")
        if wrong := [each for each in self.places if each not in range(1, LAST_PLACE + 1)]:
            raise UsageError(f"A place is a whole number from 1 to {LAST_PLACE}, not {wrong[0]!r}.")
        self.on(_ANY_DAY)

    def on(self, day: date) -> RateFuture | Combination:
        """Return the instrument that the rolling symbol means on a trade date."""
        return _at_places(first_contract(self.root, day), self.places)


@lru_cache(maxsize=1024)
def parse_rolling(symbol: str) -> RollingSymbol | None:
    """Return the places that a symbol names, or None if the symbol is not a rolling symbol.

    Raises:
        UnknownSymbolError: The symbol starts as a rolling symbol does, but is malformed.
    """
    if not _STARTS_WITH_A_PLACE.match(text := symbol.strip().upper()):
        return None
    why = "Rolling symbols look like ED#5, SR3#5-SR3#9, SR3#1-SR3#2-SR3#3 or ED#5.PACK."
    try:
        if match := _SPREAD.fullmatch(text):
            return RollingSymbol(match[1], tuple(int(each) for each in match.groups()[1:] if each))
        if match := _STRIP.fullmatch(text):
            first, legs = int(match[2]), PACK_LEGS * int(match[3] or 1)
            return RollingSymbol(match[1], tuple(range(first, first + legs)))
    except UsageError as error:
        why = str(error)
    raise UnknownSymbolError(f"Unknown symbol {symbol!r}. {why}")


@lru_cache(maxsize=4096)
def _strip_from(first: RateFuture, place: int) -> RateFuture:
    return first.later((int(place) - 1) * first.months)


@lru_cache(maxsize=1024)
def _at_places(first: RateFuture, places: tuple[int, ...]) -> RateFuture | Combination:
    legs = tuple(_strip_from(first, place) for place in places)
    return Combination(legs) if len(legs) > 1 else legs[0]
