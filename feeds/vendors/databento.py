"""Databento's records as a table: CSV, raw or pretty, or DBN that has been turned into CSV."""

from collections.abc import Iterator
from datetime import UTC
from functools import cache

import numpy as np

from feeds.fields.numbers import Floats, parse_numbers
from feeds.fields.stamps import Ints, Kind, Mask, parse_stamps
from feeds.fields.tickers import ticker_in_name, traded_symbol_at
from feeds.reading.layout import ColumnSeries, Layout, Rules
from feeds.reading.options import ReadOptions
from feeds.reading.rows import RowFilter, cells_in
from feeds.reading.trades import trade_quotes
from feeds.tables.table import Block, InputTable
from feeds.vendors import databento_rules as rule
from rates.dates.instants import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, trade_date, utc_date
from rates.errors import DataError
from rates.instruments.order_book import DEEPEST_LEVEL, TRADE_SUFFIX

_QUOTE = {"bid": "bid_px", "ask": "ask_px", "bid_size": "bid_sz", "ask_size": "ask_sz"}
_BAR_NS = {"32": SECOND_NS, "33": MINUTE_NS, "34": HOUR_NS, "35": DAY_NS, "36": DAY_NS}
_SETTLEMENT, _DELETE = "3", "2"
_FINAL, _INTRADAY = 1, 8  # Bits of a settlement's `stat_flags`.
_NO_PRICE, _NO_SIZE = 9.2e18, 2**32 - 1
_RAW_FROM = 1e7  # No price is this large, and no raw price of an outright this small.


def matches(table: InputTable) -> bool:
    return table.find("ts_event", "ts_recv") is not None


def layout(table: InputTable, options: ReadOptions) -> Layout:
    records = _Records(table, options)
    keep, bar_ns, note = {}, None, None
    if table.has("bid_px_00"):
        levels = (n for n in range(DEEPEST_LEVEL) if table.has(f"bid_px_{n:02}"))
        series = [*map(records.level, levels), *records.trades()]
        if records.are_all_trades:
            note = "each book is the one before a trade, and is stored less what that trade took"
    elif table.has("close"):
        series = [records.series({"price": table.need("close")}, records.prices)]
        rtypes = table.values(table.need("rtype")) if table.has("rtype") else []
        if rtypes and (bar_ns := _BAR_NS.get(rtypes[0])):
            keep = {table.need("rtype"): frozenset(rtypes[:1])}  # Others have another length.
    elif table.has("stat_type"):
        series = [records.series({"price": table.need("price")}, records.settlements())]
        keep, note = {table.need("stat_type"): frozenset({_SETTLEMENT})}, "settlement prices only"
    elif table.has("price") and not table.has("order_id"):
        series = [records.series({"price": table.need("price")}, records.prices), *records.trades()]
        note = "trade prices, with no spread"
    else:
        raise DataError(
            f"{table.name} is a Databento schema with no top-of-book prices. Request mbp-1, "
            "mbp-10, bbo, tbbo, trades, ohlcv or statistics."
        )
    return Layout(
        series,
        zone=UTC,
        exact_times=True,
        bars=table.has("close"),
        bar_ns=bar_ns,
        bars_start=True,
        withdrawals=True,
        percent=True,
        keep=keep,
        note=note,
        vouched=True,
        trading=not table.has("stat_type"),
    )


class _Records:
    """Makes a table's series, each of which applies Databento's rules to the rows."""

    def __init__(self, table: InputTable, options: ReadOptions) -> None:
        self._table, self._options = table, options
        actions = table.values(table.need("action")) if table.has("action", "price", "size") else []
        # This happens in `tbbo`, where no later record shows the book that a trade has left.
        self.are_all_trades = {action.upper() for action in actions} == {rule.TRADE}
        # `ts_recv` is when a value was known. In `bbo`, `ts_event` is the time of the last trade.
        self._time = table.need("ts_recv", "ts_event")
        self._ticker = table.find("symbol", "instrument_id")
        flags = table.values(table.need("flags")) if table.has("flags", "action") else []
        self._has_events = any(rule.ends_event(int(each)) for each in flags if each.isdecimal())

    def series(self, values: dict[str, int], rules: Rules, detail: str = "") -> ColumnSeries:
        return ColumnSeries((self._time,), self._ticker, values, rules=rules, detail=detail)

    def prices(self, values: dict[str, Floats], rows: RowFilter) -> dict[str, Floats]:
        rows.skip(rule.is_off_market(self._whole("publisher_id", rows)), rule.OFF_MARKET)
        return _decode(values)

    def level(self, index: int) -> ColumnSeries:
        found = {role: self._table.find(f"{name}_{index:02}") for role, name in _QUOTE.items()}
        values = {role: column for role, column in found.items() if column is not None}
        values["ask"] = self._table.need(f"ask_px_{index:02}")
        rules = self._book_after_trade if self.are_all_trades and not index else self._book
        return self.series(values, rules, f".L{index + 1}" if index else "")

    def _book_after_trade(self, values: dict[str, Floats], rows: RowFilter) -> dict[str, Floats]:
        book, columns = self._book(values, rows), rows.block.columns
        price = _decode({"price": parse_numbers(columns[self._table.need("price")], None)})["price"]
        size = self._whole("size", rows) * self._is("action", rule.TRADE, rows)
        ticks, events = self._ticks(rows), self._table.find("ts_event")
        # Several prints of one event may all show the book from before the first.
        stamps = parse_stamps(columns[self._time if events is None else events], None).time_ns
        same = np.array([self._whole("instrument_id", rows), stamps])
        shown = np.nan_to_num([price, *book.values()])
        starts = np.append(True, np.diff(same).any(axis=0) | np.diff(shown).any(axis=0))
        total = np.cumsum(size)
        traded = total - np.maximum.accumulate(np.where(starts, total - size, 0))
        for side, direction, other in (("bid", -1, rule.BUYER), ("ask", 1, rule.SELLER)):
            own = traded * ~self._is("side", other, rows)
            book[side], book[f"{side}_size"] = rule.side_after_trade(
                book[side], book.get(f"{side}_size", np.nan), price, own, ticks, direction
            )
        return book

    def _ticks(self, rows: RowFilter) -> Floats:
        """Return the price step of each row's contract, or NaN where that is not known."""
        options, columns = self._options, rows.block.columns
        time_ns = parse_stamps(columns[self._time], None).time_ns
        names = [""] * len(time_ns) if self._ticker is None else columns[self._ticker].to_pylist()

        @cache
        def tick(name: str, hour: int) -> float:
            ticker = (
                options.mapped(name) or options.symbol or name or ticker_in_name(self._table.name)
            )
            return rule.tick_of(traded_symbol_at(ticker or "", hour * HOUR_NS), hour * HOUR_NS)

        pairs = zip(names, (time_ns // HOUR_NS).tolist(), strict=True)
        return np.array([tick(str(name or ""), hour) for name, hour in pairs])

    def _book(self, values: dict[str, Floats], rows: RowFilter) -> dict[str, Floats]:
        values, flags = self.prices(values, rows), self._whole("flags", rows)
        if self._has_events:
            is_trade = self._is("action", rule.TRADE, rows)
            rows.skip(rule.is_inside_event(flags, is_trade), rule.MID_EVENT)
        is_bad = rule.is_bad_book(flags) & rows.wanted
        rows.count_skipped(rule.BAD_BOOK, int(is_bad.sum()), "stored as empty")
        return {role: np.where(is_bad, np.nan, column) for role, column in values.items()}

    def trades(self) -> list[ColumnSeries]:
        def rules(values: dict[str, Floats], rows: RowFilter) -> dict[str, Floats]:
            price = self.prices(values, rows)["price"]
            rows.drop(~self._is("action", rule.TRADE, rows) | ~(values["size"] > 0))
            rows.drop(rule.is_bad_book(self._whole("flags", rows)))
            bought, sold = (self._is("side", each, rows) for each in (rule.BUYER, rule.SELLER))
            return trade_quotes(price, values["size"], bought, sold)

        if not self._table.has("action", "price", "size"):
            return []
        values = {role: self._table.need(role) for role in ("price", "size")}
        return [self.series(values, rules, TRADE_SUFFIX)]

    def settlements(self) -> Rules:
        """Return rules that keep one settlement a day, since a later repeat is an old price."""
        reasons = dict(self._settlements_left_out()) if self._table.has("ts_ref") else {}

        def rules(values: dict[str, Floats], rows: RowFilter) -> dict[str, Floats]:
            values = self.prices(values, rows)
            rows.skip(self._is("update_action", _DELETE, rows), "deleted settlement")
            rows.skip(self._whole("stat_flags", rows) & _INTRADAY != 0, "intraday settlement")
            for reason in dict.fromkeys(reasons.values()):
                lines = [line for line, own in reasons.items() if own == reason]
                rows.skip(np.isin(rows.block.lines, lines), reason)
            return values

        return rules

    def _settlements_left_out(self) -> Iterator[tuple[int, str]]:
        table, kept = self._table, dict[tuple[str, int], tuple[int, float]]()
        for block in table.blocks():
            columns = block.columns
            days_ns, kinds = parse_stamps(columns[table.need("ts_ref")], None)
            times_ns = parse_stamps(columns[self._time], None).time_ns
            prices = parse_numbers(columns[table.need("price")], ".")
            deletes = np.zeros(len(prices), bool)
            if (action := table.find("update_action")) is not None:
                deletes = cells_in(columns[action], frozenset({_DELETE}))
            wanted = cells_in(columns[table.need("stat_type")], frozenset({_SETTLEMENT}))
            if (publisher := table.find("publisher_id")) is not None:
                wanted &= ~rule.is_off_market(parse_numbers(columns[publisher], "."))
            flags = _whole_numbers(block, table.find("stat_flags"))
            wanted &= flags & _INTRADAY == 0
            wanted &= (kinds != Kind.BAD) & ((prices < _NO_PRICE) | deletes)
            for row in np.flatnonzero(wanted).tolist():
                name = "" if self._ticker is None else str(columns[self._ticker][row])
                key, line = (name, int(days_ns[row]) // DAY_NS), int(block.lines[row])
                if deletes[row]:
                    if key in kept and (kept[key][1] == prices[row] or not prices[row] < _NO_PRICE):
                        yield kept.pop(key)[0], "deleted settlement"
                elif (
                    key in kept
                    and flags[row] & _FINAL
                    and kept[key][1] != prices[row]
                    and (
                        # The next session opens an hour into its trade date.
                        trade_date(int(times_ns[row]) - HOUR_NS) <= utc_date(int(days_ns[row]))
                    )
                ):
                    yield kept[key][0], "preliminary settlement"
                    kept[key] = line, prices[row]
                elif key in kept:
                    is_same = kept[key][1] == prices[row]
                    yield line, "repeated settlement" if is_same else "revised settlement"
                elif trade_date(int(times_ns[row])) > utc_date(int(days_ns[row])):
                    yield line, "settlement sent after its trade date"
                else:
                    kept[key] = line, prices[row]

    def _whole(self, name: str, rows: RowFilter) -> Ints:
        return _whole_numbers(rows.block, self._table.find(name))

    def _is(self, name: str, word: str, rows: RowFilter) -> Mask:
        if (column := self._table.find(name)) is None:
            return np.zeros(len(rows.wanted), bool)
        return cells_in(rows.block.columns[column], frozenset({word.lower()}))


def _whole_numbers(block: Block, column: int | None) -> Ints:
    """Return a column of whole numbers, which are 0 where the file has none."""
    if column is None:
        return np.zeros(len(block.lines), np.int64)
    numbers = parse_numbers(block.columns[column], ".")
    return np.where(np.abs(numbers) < _NO_SIZE, numbers, 0).astype(np.int64)


def _decode(values: dict[str, Floats]) -> dict[str, Floats]:
    decoded = {}
    for role in values.keys() & {"bid", "ask", "price"}:
        prices = np.where(values[role] > _NO_PRICE, np.nan, values[role])
        decoded[role] = np.where(np.abs(prices) >= _RAW_FROM, prices / 1e9, prices)
        if (sizes := values.get(f"{role}_size")) is not None:
            decoded[f"{role}_size"] = np.where(
                np.isnan(prices) | (sizes == _NO_SIZE), np.nan, sizes
            )
    return decoded
