"""Maps a table's tickers to stirscan's symbols, row by row."""

import re
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from feeds.fields.numbers import parse_numbers
from feeds.fields.option_tickers import OptionTicker
from feeds.fields.rolling import Rolling
from feeds.fields.stamps import Ints, Kind, parse_stamps
from feeds.fields.tickers import (
    Forward,
    Resolved,
    ShortYear,
    Skip,
    price_scale,
    resolve_ticker,
    ticker_in_name,
)
from feeds.reading.import_stats import ImportStats
from feeds.reading.layout import ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.tables.table import Block, InputTable, trim
from rates.conventions import PAIRS
from rates.dates.instants import DAY_NS
from rates.errors import DataError
from rates.instruments import parse_symbol
from rates.instruments.order_book import Listed, contract_symbol

Codes = npt.NDArray[np.int32]

_ADJUSTED = re.compile(r"(?<![a-z])(?:back.?adj|adj(?:usted)?(?![a-z]|.?close)|panama)", re.I)
_UNADJUSTED = re.compile(r"(?:non|not|un).?(?:back.?)?adj|adj\w*\W*(?:none|no|false)", re.I)
_LONGEST_LIFE_NS = 11 * 365 * DAY_NS


class Tickers(NamedTuple):
    """Holds a block's distinct tickers and their meanings, indexed by each row's code."""

    codes: Codes
    texts: list[str]
    meanings: list[Resolved]


class SymbolMapping:
    """Resolves one table's tickers into symbols. `symbols` grows with each new symbol."""

    def __init__(self, table: InputTable, layout: Layout, options: ReadOptions, stats: ImportStats):
        self._table, self._options, self._stats = table, options, stats
        self._meanings: dict[tuple[str, bool], Resolved] = {}
        self._has_spot = any(
            isinstance(series.ticker, str) and resolve_ticker(series.ticker) in PAIRS
            for series in layout.series
        )
        self._no_quotes = all(series.detail for series in layout.series)
        self._renamed: str | None = None
        self.symbols: list[str] = []
        self._codes: dict[str, int] = {}
        self.scales: dict[int, float] = {}  # By code, of the symbols that a vendor shows in cents.
        self.assumed_forwards: dict[str, str] = {}  # Each ticker, by its assumed symbol.

    def tickers(self, block: Block, series: ColumnSeries) -> Tickers:
        if isinstance(series.ticker, int):
            encoded = block.columns[series.ticker].cast(pa.string()).fill_null("")
            encoded = encoded.dictionary_encode()
            codes, texts = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
        else:
            name = series.ticker or self._options.symbol or ticker_in_name(self._table.name) or ""
            codes, texts = np.zeros(len(block.lines), np.int32), [name]
        texts, is_detail = [trim(text) for text in texts], bool(series.detail)
        for text in texts:
            if (text, is_detail) not in self._meanings:
                is_mapped = not text or self._options.mapped(text)
                name = series.rename(text) if series.rename and not is_mapped else text
                meaning = self._resolve(name, text)
                unlisted = isinstance(meaning, str) and not isinstance(
                    parse_symbol(meaning), Listed
                )
                self._meanings[text, is_detail] = (
                    Skip.UNKNOWN if is_detail and unlisted else meaning
                )
        return Tickers(codes, texts, [self._meanings[text, is_detail] for text in texts])

    def symbol_codes(self, tickers: Tickers, time_ns: Ints, detail: str, *, trading: bool) -> Codes:
        """Return each row's index into `symbols`. Every ticker must name an instrument.

        `trading` says that the rows are of a market that is open, and so are no settlements.
        """
        lookup = np.zeros(len(tickers.texts), np.int32)
        dated = []
        for code in np.flatnonzero(np.bincount(tickers.codes)):
            if isinstance(meaning := tickers.meanings[code], ShortYear | OptionTicker | Rolling):
                dated.append((code, meaning))
            else:
                lookup[code] = self._code(tickers.texts[code], str(meaning) + detail)
        result = lookup.take(tickers.codes)
        for code, short in dated:
            rows = np.flatnonzero(tickers.codes == code)
            while len(rows):
                first_ns = int(time_ns[rows].min())
                symbol, over_ns = (
                    short.contract(first_ns, trading=trading)
                    if isinstance(short, ShortYear)
                    else short.contract(first_ns)
                )
                result[rows] = self._code(tickers.texts[code], symbol + detail)
                rows = rows[time_ns[rows] >= over_ns]
        return result

    def _code(self, ticker: str, symbol: str) -> int:
        if (contract := contract_symbol(symbol)) == symbol or ticker == symbol or self._no_quotes:
            self._stats.symbols[ticker, symbol] = None
        if (code := self._codes.setdefault(symbol, len(self.symbols))) == len(self.symbols):
            self.symbols.append(symbol)
        if (scale := price_scale(ticker, contract)) != 1:
            self.scales[code] = scale
        return code

    def _rolling(self, ticker: str, series: Rolling) -> Rolling:
        table, roll = self._table, self._options.roll
        titles = [cell for row in table.preamble for cell in row]
        own = [] if ticker in table.header else table.header
        words = _UNADJUSTED.sub("", " ".join([PurePath(table.name).name, *titles, *own]))
        if _ADJUSTED.search(words):
            raise back_adjusted(table.name, ticker, "the file says so")
        series = replace(series, serials=roll == "serial")
        self._stats.note(series.rule)
        if series.may_count_serials and not roll:
            self._stats.warn(
                f"{ticker} was taken to count quarterly contracts only. If your vendor counts "
                "serial months too, remove this import and use --roll serial."
            )
        return series

    def _resolve(self, ticker: str, cell: str) -> Resolved:
        if not ticker:
            return Skip.UNKNOWN
        given = self._options.mapped(ticker)
        if given is None and self._options.symbol:
            if self._renamed not in (None, ticker):
                raise DataError(
                    f"{self._table.name} holds both {self._renamed!r} and {ticker!r}, so one "
                    "--symbol cannot name them. Use --map TICKER=SYMBOL for each."
                )
            self._renamed, given = ticker, self._options.symbol
        meaning = resolve_ticker(given or ticker)
        if meaning is Skip.ADJUSTED:
            raise back_adjusted(self._table.name, cell, "its ticker says so")
        if isinstance(meaning, Rolling):
            return self._rolling(cell, meaning)
        if not isinstance(meaning, Forward):
            return meaning
        quoted_as = self._options.forwards or meaning.usually
        # The values must confirm an assumption, and an outright's can do so only beside spot.
        if not self._options.forwards and quoted_as == "outright" and not self._has_spot:
            quoted_as = None
        if quoted_as is None:
            raise forwards_unclear(self._table.name, ticker)
        symbol = meaning.outright + (".PTS" if quoted_as == "points" else "")
        if not self._options.forwards:
            self.assumed_forwards[symbol] = ticker
        return symbol


def check_named(table: InputTable, layout: Layout, options: ReadOptions) -> None:
    """Refuse a table of one instrument if nothing names the instrument.

    The name may come from the table, the file's name or --symbol.
    """
    series = layout.series[-1]
    if series.ticker is None and not (options.symbol or ticker_in_name(table.name)):
        advice = _naming_advice(table, series, options)
        raise DataError(f"{table.name} does not say which instrument it holds. {advice}")


def _naming_advice(table: InputTable, series: ColumnSeries, options: ReadOptions) -> str:
    """Return the flags that could be right, by what the first rows' prices and dates allow."""
    cells = table.values(next(iter(series.values.values())))
    prices = parse_numbers(pa.array(cells, pa.string()), None)
    if not ((prices > 70) & (prices < 105)).any():
        return "Name it with --symbol, such as --symbol USD.SOFR or --symbol EURUSD."
    rolling = "a rolling series, name its root and rank, as in --symbol ED1 or --symbol SFR2."
    dates = pa.array(table.values(series.time[0]), pa.string())
    times_ns, kinds = parse_stamps(dates, options.dates or "day-first")
    times_ns = times_ns[kinds != Kind.BAD]
    if len(times_ns) and np.ptp(times_ns) > _LONGEST_LIFE_NS:
        return f"It spans more years than any contract. If it is {rolling}"
    return f"If all its rows are of one contract, name that with --symbol. If it is {rolling}"


def back_adjusted(name: str, ticker: str, evidence: str) -> DataError:
    return DataError(
        f"{name}: {ticker!r} is back-adjusted, as {evidence}. Nobody could deal at such prices. "
        "Export the series unadjusted, or the contracts themselves."
    )


def forwards_unclear(name: str, ticker: str) -> DataError:
    return DataError(
        f"{name}: {ticker!r} may be in points or an outright. Say which with --forwards points "
        "or --forwards outright."
    )
