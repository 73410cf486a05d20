"""Our own tick file: time, symbol, and bid and ask or a price. A row may also hold a trade."""

from dataclasses import replace

import numpy as np

from feeds.fields.numbers import Floats
from feeds.reading.layout import Layout
from feeds.reading.options import ReadOptions
from feeds.reading.rows import RowFilter
from feeds.reading.trades import trade_series
from feeds.tables.table import InputTable
from feeds.vendors.columns import need_long_series


def matches(table: InputTable) -> bool:
    priced = table.has("bid") or table.has("ask") or table.has("price")
    other_kind = table.find("open", "type", "side", "field") is not None and not table.has("bid")
    return table.has("time", "symbol") and priced and not other_kind


def layout(table: InputTable, options: ReadOptions) -> Layout:
    book, trades = need_long_series(table, options), []
    if "bid" in book.values and (price := table.find("price")) is not None:
        book = replace(book, values={**book.values, "price": price})
    if (price := table.find("trade_price")) is not None:
        trades = [trade_series(book, price, table.need("trade_size"), table.find("aggressor"))]
        book = replace(book, values={**book.values, "trade": price}, rules=_keep_book_if_blank)
    return Layout(
        [*trades, book],
        exact_times=True,
        one_sided=book.side is not None,
        withdrawals=True,
        percent=True,
        strict=True,
    )


def _keep_book_if_blank(values: dict[str, Floats], rows: RowFilter) -> dict[str, Floats]:
    """Skip the blank quote in a trade's row, which means an unchanged book, not an empty one."""
    blank = [np.isnan(values[role]) for role in ("bid", "ask", "price") if role in values]
    rows.drop(np.logical_and.reduce(blank) & ~np.isnan(values["trade"]))
    return values
