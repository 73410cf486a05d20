"""Checks that values are in the units of their symbols."""

import numpy as np

from feeds.fields.numbers import Floats
from feeds.fields.stamps import Mask
from feeds.reading.import_stats import ImportStats
from feeds.reading.layout import Layout
from feeds.reading.options import ReadOptions
from feeds.reading.symbol_mapping import Codes, SymbolMapping, forwards_unclear
from feeds.tables.table import InputTable
from rates.errors import DataError
from rates.instruments.units import PERCENT, unit_of

# Rates that never pass this could be decimals (0.05 for 5%) or percent in a year like 2021.
AMBIGUOUS_RATE = 0.2
_OUTRIGHT_LOW, _OUTRIGHT_HIGH = 0.8, 2.2  # What the euro and the pound have cost, in dollars.


class UnitCheck:
    """Checks the units of one table's prices, and warns or raises in `finish`."""

    def __init__(
        self, table: InputTable, layout: Layout, options: ReadOptions, mapping: SymbolMapping
    ):
        self._table, self._layout, self._options, self._mapping = table, layout, options, mapping
        self._largest_rate, self.gave_rates = 0.0, False
        self._strays: dict[str, float] = {}
        self._surely_points: set[str] = set()

    def in_market_units(self, prices: Floats, codes: Codes) -> Floats:
        symbols = self._mapping.symbols
        units = [unit_of(symbol) for symbol in symbols]
        for code, scale in self._mapping.scales.items():
            in_cents = (codes == code) & (prices > units[code].high)
            prices = np.where(in_cents, np.round(prices / scale, 12), prices)
        if PERCENT in units and not self._layout.scaled:
            is_rate = np.array([unit is PERCENT for unit in units]).take(codes)
            if self._options.rates == "decimal":
                prices = np.where(is_rate, np.round(prices * 100, 12), prices)
            elif self._largest_rate < AMBIGUOUS_RATE:
                largest = np.fmax.reduce(np.abs(prices[is_rate]), initial=self._largest_rate)
                self._largest_rate = float(largest)
        low, high = (np.array([unit[end] for unit in units]).take(codes) for end in (1, 2))
        stray = np.flatnonzero((prices < low) | (prices > high))
        for row in stray[np.unique(codes[stray], return_index=True)[1]]:
            self._strays.setdefault(symbols[codes[row]], float(prices[row]))
        for symbol in self._ambiguous_points():
            points = prices[codes == symbols.index(symbol)]
            if ((points < _OUTRIGHT_LOW) | (points > _OUTRIGHT_HIGH)).any():
                self._surely_points.add(symbol)
        return prices

    def as_prices(self, quotes: dict[str, Floats], futures: Mask) -> dict[str, Floats]:
        """Return the quotes, with any rate in the `futures` rows turned into 100 less the rate."""
        is_rate = futures & (np.fmax(quotes["bid"], quotes["ask"]) < PERCENT.high)
        if not is_rate.any():
            return quotes
        scale = 100 if self._options.rates == "decimal" else 1
        low, high = np.sort(scale * np.array([quotes["bid"], quotes["ask"]]), axis=0)
        self._largest_rate = float(np.fmax.reduce(np.abs(low[is_rate]), initial=self._largest_rate))
        self.gave_rates = True
        # A bid for the price is the higher rate.
        sides = {"bid": np.round(100 - high, 12), "ask": np.round(100 - low, 12)}
        return quotes | {side: np.where(is_rate, sides[side], quotes[side]) for side in sides}

    def _ambiguous_points(self) -> list[str]:
        """Return the forwards that were taken for points, but could so far be outrights."""
        assumed = self._mapping.assumed_forwards.keys() - self._surely_points
        return [one for one in self._mapping.symbols if one in assumed and one.endswith(".PTS")]

    def finish(self, stats: ImportStats) -> None:
        if self.gave_rates:
            stats.note("a rolling series of rates is stored as prices, 100 less the rate")
        for symbol in (*self._ambiguous_points(), *self._strays):
            if ticker := self._mapping.assumed_forwards.get(symbol):
                raise forwards_unclear(self._table.name, ticker)
        for symbol, price in self._strays.items():
            unit = unit_of(symbol)
            stats.warn(
                f"{symbol} at {price:g} is outside {unit.low:g} to {unit.high:g}, its usual range "
                f"in {unit.name}. Check the symbol and the units."
            )
        signed = any(
            "%" in cell for row in (self._table.header, *self._table.sample) for cell in row
        )
        if 0 < self._largest_rate < AMBIGUOUS_RATE and not (self._options.rates or signed):
            question = (
                f"no rate is above {self._largest_rate:g}, so they may be percent or decimals."
            )
            if not self._layout.percent:
                raise DataError(
                    f"{self._table.name}: {question} Say which with --rates percent or "
                    "--rates decimal."
                )
            if self._layout.strict:
                stats.warn(f"{question} They were read as percent; if not, use --rates decimal.")
