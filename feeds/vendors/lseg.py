"""LSEG (Refinitiv) Tick History: time and sales, market depth, and intraday summaries."""

import re
from dataclasses import replace
from datetime import UTC

from feeds.fields.numbers import Floats
from feeds.reading.layout import ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.reading.rows import RowFilter, cells_in
from feeds.reading.trades import trade_quotes
from feeds.tables.table import InputTable
from feeds.vendors.columns import need_long_series, time_columns
from rates.dates.instants import HOUR_NS, MINUTE_NS, SECOND_NS
from rates.errors import DataError
from rates.instruments.order_book import DEEPEST_LEVEL, TRADE_SUFFIX

_BAR = re.compile(r"intraday (\d*) ?(sec|min|hour)")
_UNIT_NS = {"sec": SECOND_NS, "min": MINUTE_NS, "hour": HOUR_NS}
_LEVEL = {"bid": "BidPrice", "ask": "AskPrice", "bid_size": "BidSize", "ask_size": "AskSize"}


def matches(table: InputTable) -> bool:
    return table.has("#RIC", "Type")


def layout(table: InputTable, options: ReadOptions) -> Layout:
    if table.has("FID Name"):
        raise DataError(
            f"{table.name} holds LSEG's raw messages. Order Time and Sales or Intraday Summaries."
        )
    is_depth = table.has("L1-BidPrice")
    if is_depth:
        best = ColumnSeries(time_columns(table, options), table.need("#RIC"), {})
        series = replace(_level(best, table, 1), detail="")
    else:
        series = need_long_series(table, options)
    type_column = table.need("Type")
    kinds = [kind.lower() for kind in table.values(type_column)]
    bar = next(filter(None, map(_BAR.search, kinds)), None)
    bars = "intraday" in " ".join(kinds) or table.find("Close Bid", "Last") is not None
    quotes = "bid" in series.values
    kept = None if bars else "quote" if quotes else "trade"
    if bar:
        kept = bar.string  # Bars of any other type have another length.
    more: list[ColumnSeries] = []
    if kept == "quote" and table.has("Price", "Volume"):
        more = [_trades(series, table, type_column)]
    elif is_depth:
        kept, more = None, [_level(series, table, n) for n in range(2, DEEPEST_LEVEL + 1)]
        more = [level for level in more if level.values]
    return Layout(
        [series, *more],
        # `GMT Offset` describes the exchange. It is never applied.
        zone=UTC if table.find("Date[G]", "Date-Time[G]") is not None else None,
        bars=bars,
        bar_ns=int(bar[1] or 1) * _UNIT_NS[bar[2]] if bar else None,
        bars_start=True,
        one_sided=quotes and not is_depth,
        withdrawals=is_depth,
        vouched=True,
        percent=True,
        keep={type_column: frozenset({kept})} if kept else {},
    )


def _level(best: ColumnSeries, table: InputTable, level: int) -> ColumnSeries:
    found = {role: table.find(f"L{level}-{name}") for role, name in _LEVEL.items()}
    values = {role: column for role, column in found.items() if column is not None}
    return ColumnSeries(best.time, best.ticker, values, detail=f".L{level}")


def _trades(book: ColumnSeries, table: InputTable, type_column: int) -> ColumnSeries:
    """Return the series of trades.

    LSEG names no aggressor, so a trade fills a resting order only by going through its price.
    """

    def rules(values: dict[str, Floats], rows: RowFilter) -> dict[str, Floats]:
        rows.drop(~cells_in(rows.block.columns[type_column], frozenset({"trade"})))
        rows.drop(~(values["size"] > 0))
        unknown = rows.wanted & False
        return trade_quotes(values["price"], values["size"], unknown, unknown)

    values = {"price": table.need("Price"), "size": table.need("Volume")}
    return ColumnSeries(book.time, book.ticker, values, rules=rules, detail=TRADE_SUFFIX)
