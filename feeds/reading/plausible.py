"""Checks on what a row's price can be: no zero for no trade, one value a day, whole ticks."""

from collections import Counter
from functools import lru_cache

import numpy as np

from feeds.fields.numbers import Floats
from feeds.fields.stamps import Ints, Mask
from feeds.reading.import_stats import ImportStats
from feeds.reading.rows import RowFilter
from feeds.reading.symbol_mapping import Codes, back_adjusted
from rates.instruments import (
    OvernightFixing,
    TermFixing,
    parse_symbol,
)
from rates.instruments.units import PERCENT, unit_of

_FAR_FROM_ZERO_PERCENT = 0.5
_FINEST_TICK, _FEWEST_PRICES = 0.00125, 3
_HIGHEST_PRICE = 101.5  # No rate behind these futures has been below −1.5%.


@lru_cache(maxsize=4096)
def _is_fixing(symbol: str) -> bool:
    return isinstance(parse_symbol(symbol), TermFixing | OvernightFixing)


class PriceChecks:
    """Checks that one table's prices are plausible.

    The quotes' codes index `symbols`, which grows as the table is read.
    """

    def __init__(self, stats: ImportStats, symbols: list[str]) -> None:
        self._stats, self._name, self._symbols = stats, stats.name, symbols
        self._daily: dict[tuple[int, int], tuple[float, float]] = {}
        self._prices: Counter[tuple[str, int]] = Counter()
        self._off_tick: Counter[tuple[str, int]] = Counter()

    def without_zeros(
        self, quotes: dict[str, Floats], codes: Codes, rows: RowFilter, always: Mask
    ) -> dict[str, Floats]:
        """Return the quotes with NaN in place of each zero that means "no price".

        A zero means no price in the rows that `always` marks, and among rates that are far from
        zero.
        """
        zeros = {side: (quotes[side] == 0) & rows.wanted for side in ("bid", "ask")}
        if not (any_zero := zeros["bid"] | zeros["ask"]).any():
            return quotes
        is_none = always.copy()
        for code in np.unique(codes[any_zero & ~always]):
            if unit_of(self._symbols[code]) is PERCENT:
                own, size = rows.wanted & (codes == code), np.abs(quotes["ask"])
                if len(others := np.flatnonzero(own & (size > 0))):
                    at = np.flatnonzero(own & any_zero)
                    around = np.searchsorted(others, at) - np.array([[1], [0]])
                    nearest = size[others.take(around, mode="clip")].min(axis=0)
                    is_none[at] = nearest > _FAR_FROM_ZERO_PERCENT
        kept = {side: np.where(zeros[side] & is_none, np.nan, quotes[side]) for side in zeros}
        rows.skip(any_zero & np.isnan(kept["bid"]) & np.isnan(kept["ask"]), "zero for no trade")
        return quotes | kept

    def sift_conflicts(
        self, time_ns: Ints, codes: Codes, quotes: dict[str, Floats], rows: RowFilter, dated: Mask
    ) -> None:
        """Reject the rows that give one daily series different values at one time."""
        is_fixing = np.array([_is_fixing(symbol) for symbol in self._symbols])
        daily = np.flatnonzero(rows.wanted & (dated | is_fixing.take(codes)))
        keys = list(zip(codes[daily].tolist(), time_ns[daily].tolist(), strict=True))
        pairs = zip(quotes["bid"][daily].tolist(), quotes["ask"][daily].tolist(), strict=True)
        clashes = {}
        for key, pair in zip(keys, pairs, strict=True):
            if (earlier := self._daily.setdefault(key, pair)) is not pair:
                for one, other in zip(earlier, pair, strict=True):
                    if abs(one - other) > 1e-9:
                        clashes[key] = one, other
        if not clashes:
            return

        def detail(row: int) -> str:
            one, other = clashes[int(codes[row]), int(time_ns[row])]
            return f"{self._symbols[codes[row]]} is both {one:g} and {other:g} at one time"

        clashing = np.zeros(len(codes), bool)
        clashing[daily] = [key in clashes for key in keys]
        rows.reject(clashing, "conflict", detail)

    def watch_rolling(self, ticker: str, codes: Codes, prices: Floats) -> None:
        """Refuse a rolling series of rate futures whose prices no exchange could have printed."""
        if (prices > _HIGHEST_PRICE).any():
            raise back_adjusted(self._name, ticker, f"it reaches {np.nanmax(prices):g}")
        # Three decimals may be a rounded price.
        misses = (np.abs(prices - np.round(prices / tick) * tick) for tick in (_FINEST_TICK, 1e-3))
        is_off = np.minimum(*misses) > 6e-5
        self._prices.update((ticker, code) for code in codes.tolist())
        self._off_tick.update((ticker, code) for code in codes[is_off].tolist())

    def finish(self) -> None:
        for (ticker, code), count in self._off_tick.items():
            if count >= _FEWEST_PRICES and 2 * count > self._prices[ticker, code]:
                evidence = f"its prices for {self._symbols[code]} are not whole ticks"
                raise back_adjusted(self._name, ticker, evidence)
