"""A table's rows as ticks. Each row is stored, skipped or rejected, and counted as such."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np
import pyarrow as pa

from feeds.fields.numbers import BAD, Floats, decimal_mark, parse_numbers
from feeds.fields.publication import published_ns
from feeds.fields.rolling import Rolling
from feeds.fields.stamps import Ints, Mask
from feeds.fields.tickers import ShortYear, Skip
from feeds.reading.bars import Bars
from feeds.reading.clock import Clock, Times
from feeds.reading.contract_life import LifeCheck
from feeds.reading.import_stats import ImportStats, Reject
from feeds.reading.layout import ASK_WORDS, BID_WORDS, QUOTE, ColumnSeries, Layout
from feeds.reading.one_sided import LatestSides
from feeds.reading.options import ReadOptions
from feeds.reading.plausible import PriceChecks
from feeds.reading.rolls import History, RollDays
from feeds.reading.rows import RowFilter, cells_in
from feeds.reading.symbol_mapping import Codes, SymbolMapping, Tickers
from feeds.reading.units import UnitCheck
from feeds.tables.table import Block, InputTable
from feeds.tick_file import SIMULATED
from rates.conventions import FUTURES
from rates.dates.instants import utc_date
from rates.instruments.units import unit_of
from rates.ticks import TICK_SCHEMA

_SCHEMA = TICK_SCHEMA.append(pa.field("simulated", pa.bool_()))
_NO_DATE = frozenset({"", "#n/a", "#n/a n/a", "#n/a invalid security", "#n/a requesting data..."})


class TickReader:
    """Iterates TICK_SCHEMA batches, with a `simulated` column, in the table's order."""

    def __init__(self, table: InputTable, layout: Layout, options: ReadOptions, stats: ImportStats):
        self._table, self._layout, self._stats = table, layout, stats
        self._bars = Bars(table, layout, options, stats)
        self._clock = Clock(table, layout, options, stats, self._bars)
        self._mapping = SymbolMapping(table, layout, options, stats)
        self._units = UnitCheck(table, layout, options, self._mapping)
        self._checks = PriceChecks(stats, self._mapping.symbols)
        self._life = LifeCheck(stats, self._mapping.symbols)
        self._rolls = RollDays(self._histories, stats)
        self._rate_scale = 100 if options.rates == "decimal" else 1
        self._book = LatestSides(table.name)
        # A row's trade and levels are counted with its best quote.
        self._uncounted = ImportStats(table.name, stats.format, stats.on_reject)
        self._renamed = bool(options.symbol)
        self._origin = table.find("origin")
        self._mark = {"point": ".", "comma": ","}.get(options.decimal or "") or decimal_mark(
            cell
            for series in layout.series
            for role, column in series.values.items()
            if "size" not in role and role != "side"
            for cell in table.values(column)
        )

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        has_quotes = not all(series.detail for series in self._layout.series)
        for block in self._blocks():
            self._stats.skip("footer, comment or repeated header", block.notes)
            if not len(block.lines):
                continue
            rejects: dict[int, Reject] = {}
            times = cache(lambda columns, block=block: self._clock.times(block, columns))
            parts = []
            for series in self._layout.series:
                stats = self._uncounted if series.detail and has_quotes else self._stats
                row_filter = RowFilter(self._table, block, stats, rejects)
                if batch := self._batch(block, series, times(series.time), row_filter):
                    parts.append((batch, row_filter.wanted))
            for reject in sorted(rejects.values()):
                self._stats.rejected[reject.reason] += 1
                self._stats.on_reject(reject)
            self._stats.progress = block.progress
            if parts and any(series.detail for series in self._layout.series):
                yield from self._by_row(parts, list(rejects))
            else:
                yield from (batch for batch, _ in parts)
        self._checks.finish()
        self._life.finish()
        self._rolls.finish()
        self._units.finish(self._stats)
        self._bars.finish(self._mapping.symbols)

    def _by_row(
        self, parts: list[tuple[pa.RecordBatch, Mask]], rejected: list[int]
    ) -> Iterator[pa.RecordBatch]:
        """Yield several series' ticks in the rows' order, so that trades keep their place."""
        rows = np.concatenate([np.flatnonzero(wanted) for _, wanted in parts])
        order = np.argsort(rows, kind="stable")
        if len(order := order[~np.isin(rows[order], rejected)]):
            joined = pa.concat_batches(
                batch.set_column(1, "symbol", batch["symbol"].indices) for batch, _ in parts
            ).take(order)
            symbol = pa.DictionaryArray.from_arrays(joined["symbol"], self._mapping.symbols)
            yield pa.record_batch([joined[0], symbol, *joined.columns[2:]], schema=_SCHEMA)

    def _blocks(self) -> Iterator[Block]:
        """Return the table's blocks, reversed if they hold one-sided updates newest first.

        A quote can be rebuilt from such updates only when the oldest comes first.
        """
        blocks = self._table.blocks()
        if not self._layout.one_sided or (first := next(blocks, None)) is None:
            return blocks
        times = self._clock.times(first, self._layout.series[0].time)
        steps = np.diff(times.time_ns[~times.unreadable])
        if np.count_nonzero(steps < 0) <= np.count_nonzero(steps > 0):
            return chain([first], blocks)
        return (_reversed(block) for block in reversed([first, *blocks]))

    def _batch(
        self, block: Block, series: ColumnSeries, times: Times, row_filter: RowFilter
    ) -> pa.RecordBatch | None:
        tickers = self._mapping.tickers(block, series)
        values = self._numbers(block, series)
        blank = np.logical_and.reduce([np.isnan(column) for column in values.values()])
        row_filter.refuse_headings(times.unreadable & ~blank)
        self._sift_shape(block, series, row_filter, times.unreadable & blank)
        self._sift_tickers(series, tickers, row_filter, blank)
        time_column = series.time[-1]
        row_filter.reject_cell(times.unreadable, time_column, "bad time", "is not a date or time")
        row_filter.reject_cell(
            times.skipped_hour, time_column, "bad time", "is in the hour that summer time skips"
        )
        for role in values:
            column = series.values[role]
            row_filter.reject_cell(values[role] == BAD, column, "bad number", "is not a number")
            if "size" in role:
                row_filter.reject_cell(values[role] < 0, column, "bad number", "is negative")
        quotes = self._quotes(block, series, values, row_filter)

        codes = np.zeros(len(block.lines), np.int32)
        named_ns = self._rolls.naming_times(tickers, times.time_ns, row_filter)
        if not row_filter.wanted.any():
            return None
        rows = slice(None) if row_filter.wanted.all() else row_filter.wanted.copy()
        live = tickers._replace(codes=tickers.codes[rows])
        trading = not times.is_date.any() and self._is_trading(series, quotes)
        codes[rows] = self._mapping.symbol_codes(
            live, named_ns[rows], series.detail, trading=trading
        )
        positive = np.array([unit_of(s).positive for s in self._mapping.symbols]).take(codes)
        one_sided = self._layout.one_sided and not series.detail
        if not (one_sided or self._layout.strict):
            quotes = self._checks.without_zeros(quotes, codes, row_filter, positive)
        quotes = self._of_rolling_series(tickers, codes, quotes, row_filter.wanted)
        for side in ("bid", "ask"):
            wrong = positive & (quotes[side] < 0 if one_sided else quotes[side] <= 0)
            column = series.values.get(side, series.values.get("price", 0))
            row_filter.reject_cell(wrong, column, "bad price", "is not above zero")
        if isinstance(tickers.meanings[0], ShortYear) and not isinstance(series.ticker, int):
            self._sift_after_expiry(
                tickers.texts[0], times.time_ns, codes, quotes["bid"], row_filter
            )
        simulated = np.zeros(len(codes), bool)
        if self._origin is not None:
            simulated = cells_in(block.columns[self._origin], frozenset({SIMULATED}))
        by_row = isinstance(series.ticker, int) and not (self._renamed or series.rename)
        reused = [isinstance(each, ShortYear) and each.is_reused for each in tickers.meanings]
        self._life.sift(
            times.time_ns,
            codes,
            quotes["bid"],
            row_filter,
            exempt=simulated,
            reused=np.array(reused).take(tickers.codes),
            own_tickers=by_row,
        )
        time_ns = self._published(times, codes, row_filter)
        if not series.detail:
            self._checks.sift_conflicts(time_ns, codes, quotes, row_filter, times.is_date)
        if not row_filter.wanted.any():
            return None

        rows = slice(None) if row_filter.wanted.all() else row_filter.wanted
        time_ns, codes, simulated = time_ns[rows], codes[rows], simulated[rows]
        if self._bars.ambiguous:
            timed = ~times.is_date[rows]
            self._bars.watch(time_ns[timed], codes[timed])
        quotes = {role: column[rows] for role, column in quotes.items()}
        if one_sided:
            quotes = self._book.rebuild(time_ns, codes, quotes, positive[rows])
        for side in ("bid", "ask"):
            quotes[side] = self._units.in_market_units(quotes[side], codes)
        symbol = pa.DictionaryArray.from_arrays(codes, self._mapping.symbols, safe=False)
        prices = [pa.array(quotes[role], from_pandas=True) for role in QUOTE]
        return pa.record_batch([time_ns, symbol, *prices, simulated], schema=_SCHEMA)

    def _is_trading(self, series: ColumnSeries, quotes: dict[str, Floats]) -> bool:
        """Return whether a series holds books, trades or bars, and so no settlements."""
        if series.detail or series.side is not None or self._layout.bars or self._layout.trading:
            return True
        return bool((quotes["bid"] < quotes["ask"]).any())

    def _histories(self) -> Iterator[History]:
        """Read the table once more for its rolling series, as rolls need the whole history."""
        quoted = [series for series in self._layout.series if not series.detail]
        column = self._table.find("open interest", "open int", "oi") if len(quoted) == 1 else None
        for block in self._table.blocks():
            interest = np.full(len(block.lines), np.nan)
            if column is not None:
                interest = parse_numbers(block.columns[column], self._mark, is_size=True)
            for series in quoted:
                tickers = self._mapping.tickers(block, series)
                for at, meaning in enumerate(tickers.meanings):
                    if isinstance(meaning, Rolling):
                        times, values = (
                            self._clock.times(block, series.time),
                            self._numbers(block, series),
                        )
                        prices = next(values[r] for r in ("bid", "ask", "price") if r in values)
                        prices = np.where(np.abs(prices) < 1, prices * self._rate_scale, prices)
                        own = (tickers.codes == at) & ~times.unreadable
                        yield History(meaning, times.time_ns[own], prices[own], interest[own])

    def _of_rolling_series(
        self, tickers: Tickers, codes: Codes, quotes: dict[str, Floats], wanted: Mask
    ) -> dict[str, Floats]:
        for at, meaning in enumerate(tickers.meanings):
            if isinstance(meaning, Rolling) and meaning.root in FUTURES:
                own = wanted & (tickers.codes == at)
                quotes = self._units.as_prices(quotes, own)
                self._checks.watch_rolling(tickers.texts[at], codes[own], quotes["bid"][own])
        return quotes

    def _numbers(self, block: Block, series: ColumnSeries) -> dict[str, Floats]:
        # A file whose prices show no decimal mark may still group the digits of its sizes.
        size_mark = self._mark or ("," if self._table.delimiter == ";" else ".")
        return {
            role: parse_numbers(
                block.columns[column],
                size_mark if "size" in role else self._mark,
                is_size="size" in role,
                nan_is_bad=self._layout.strict,
            )
            for role, column in series.values.items()
            if role != "side"
        }

    def _sift_shape(
        self, block: Block, series: ColumnSeries, row_filter: RowFilter, void: Mask
    ) -> None:
        """Drop the `void` rows, which have neither time nor value, and reject misshapen ones."""
        if void.any():
            void = void & cells_in(block.columns[series.time[0]], _NO_DATE)
            if isinstance(series.ticker, int):
                void &= cells_in(block.columns[series.ticker], _NO_DATE)
            row_filter.drop(void)
        if (widths := block.widths) is not None:
            width = len(self._table.header)
            # Spreadsheets leave out empty cells at the end of a row of a wide sheet.
            prices = [at for role, at in series.values.items() if role in ("bid", "ask", "price")]
            is_wide = sum(not each.detail for each in self._layout.series) > 1
            needed = 0 if is_wide or series.detail else max(prices) + 1
            row_filter.reject(
                (widths > width) | (widths < needed),
                "wrong number of fields",
                lambda row: f"it has {widths[row]} fields, not {width}",
            )
        for column, words in () if series.detail else self._layout.keep.items():
            row_filter.skip_kind(~cells_in(block.columns[column], words), column)

    def _sift_tickers(
        self, series: ColumnSeries, tickers: Tickers, row_filter: RowFilter, blank: Mask
    ) -> None:
        if not isinstance(series.ticker, int) and isinstance(tickers.meanings[0], Skip):
            row_filter.drop(blank)
        unusable = np.array([isinstance(meaning, Skip) for meaning in tickers.meanings])
        if not unusable.any():
            return
        if isinstance(series.ticker, int):
            nameless = np.array([not text for text in tickers.texts]).take(tickers.codes)
            if len(self._layout.series) > 1 and not self._layout.strict:
                row_filter.drop(nameless & blank)
            row_filter.reject(nameless, "no symbol", lambda _: "it has no symbol")
            if series.rename and not self._layout.vouched:
                unknown = np.array([meaning is Skip.UNKNOWN for meaning in tickers.meanings])
                row_filter.reject_cell(
                    unknown.take(tickers.codes), series.ticker, "no contract", "names no contract"
                )
            elif self._layout.strict and not series.detail:
                unknown = np.array([meaning is Skip.UNKNOWN for meaning in tickers.meanings])
                fault = "is unknown; symbols look like SR3Z2026, EURUSD or EUR.EURIBOR.3M"
                row_filter.reject_cell(
                    unknown.take(tickers.codes), series.ticker, "unknown symbol", fault
                )
        counts = np.bincount(tickers.codes[row_filter.drop(unusable.take(tickers.codes))])
        for text, meaning, count in zip(tickers.texts, tickers.meanings, counts, strict=False):
            if isinstance(meaning, Skip):
                row_filter.count_skipped(meaning.value, count, text)

    def _quotes(
        self, block: Block, series: ColumnSeries, values: dict[str, Floats], row_filter: RowFilter
    ) -> dict[str, Floats]:
        if self._layout.convert:
            values = self._layout.convert(values)
        if series.rules:
            values = series.rules(values, row_filter)
        if series.side is not None:
            is_bid, is_ask = (
                cells_in(block.columns[series.side], w) for w in (BID_WORDS, ASK_WORDS)
            )
            row_filter.skip_kind(~(is_bid | is_ask), series.side)
            values = {
                side + suffix: np.where(rows, values[role], np.nan)
                for side, rows in (("bid", is_bid), ("ask", is_ask))
                for role, suffix in (("price", ""), ("size", "_size"))
                if role in values
            }
        elif "price" in values and "bid" in values:
            unquoted = np.isnan(values["bid"]) & np.isnan(values["ask"])
            for side in ("bid", "ask"):
                values = values | {side: np.where(unquoted, values["price"], values[side])}
        elif "price" in values:
            values = {"bid": values["price"], "ask": values["price"]}
        absent = np.full(len(block.lines), np.nan)
        quotes = {role: values.get(role, absent) for role in QUOTE}
        if not self._layout.withdrawals or "bid" not in series.values:
            given = QUOTE if self._layout.one_sided else QUOTE[:2]
            row_filter.skip(
                np.logical_and.reduce([np.isnan(quotes[role]) for role in given]), "no value"
            )
        return quotes

    def _sift_after_expiry(
        self, ticker: str, time_ns: Ints, codes: Codes, prices: Floats, row_filter: RowFilter
    ) -> None:
        """Skip the rows that repeat a contract's final price after its expiry.

        Sheets repeat the final price for ever, and the repeats must not be taken for prices of the
        contract ten years later.
        """
        rows = np.flatnonzero(row_filter.wanted)
        rows = rows[np.argsort(time_ns[rows], kind="stable")]
        repeated = np.zeros(len(codes), bool)
        for at in np.flatnonzero(np.diff(codes[rows])):
            later = rows[at + 1 :]
            repeated[later] |= np.logical_and.accumulate(prices[later] == prices[rows[at]])
        row_filter.skip(repeated, "repeated after expiry", ticker)

    def _published(self, times: Times, codes: Codes, row_filter: RowFilter) -> Ints:
        rows = np.flatnonzero(times.is_date & row_filter.wanted)
        if not len(rows):
            return times.time_ns
        time_ns, holiday = times.time_ns.copy(), np.zeros(len(codes), bool)
        for row, code, day_ns in zip(
            rows, codes[rows].tolist(), time_ns[rows].tolist(), strict=True
        ):
            known_ns = published_ns(self._mapping.symbols[code], utc_date(day_ns))
            time_ns[row], holiday[row] = known_ns or 0, known_ns is None
        row_filter.skip(holiday, "no fixing that day")
        return time_ns


def _reversed(block: Block) -> Block:
    return replace(
        block,
        columns=[column[::-1] for column in block.columns],
        lines=block.lines[::-1],
        widths=None if block.widths is None else block.widths[::-1],
        progress=1 - block.progress,
    )
