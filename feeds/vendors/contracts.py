"""Tables of many futures: by expiry or month, or with a column of contracts beside each price."""

import re
from collections.abc import Callable
from dataclasses import replace

from feeds.fields.contract_names import (
    contract_month,
    contract_on,
    days_meant,
    months_long,
    root_like,
)
from feeds.fields.tickers import Skip, resolve_ticker, root_in_name, root_named
from feeds.reading.layout import ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.tables.table import InputTable
from feeds.vendors.any_table import price_columns
from feeds.vendors.columns import (
    column_for,
    is_bars,
    need_long_series,
    ticker_columns,
    time_columns,
)
from rates.errors import DataError

_CONTRACT = re.compile(
    r"(?:expir(?:y|ation|es)|maturity|lasttrad(?:e|ing)|delivery|imm|contract)(?:date|day|month)?"
    r"|month"
)


def matches(table: InputTable) -> bool:
    return bool(_named_pairs(table)) or len(_ticker_pairs(table)) > 1 or _expiry(table) is not None


def layout(table: InputTable, options: ReadOptions) -> Layout:
    time = time_columns(table, options)
    expiry = column_for(table, options, "symbol") if "symbol" in options.columns else _expiry(table)
    if pairs := _named_pairs(table) or (_ticker_pairs(table) if expiry is None else []):
        series = [ColumnSeries(time, ticker, values) for ticker, values in pairs]
    elif expiry is not None:
        series = [replace(need_long_series(table, options), ticker=expiry)]
    else:
        raise DataError(
            f"{table.name} has no column of expiries or months; its columns are {table.listing}. "
            "Name it with --column symbol=HEADING, or leave out --root."
        )
    named = ticker_columns(table)
    for at, each in enumerate(series):
        if isinstance(each.ticker, int) and each.ticker not in named:
            rename = _naming(_root(table, options, each.ticker), table.keys[each.ticker], options)
            series[at] = replace(each, rename=rename)
    return Layout(series, bars=is_bars(table))


def _expiry(table: InputTable) -> int | None:
    """Return the column of expiries or months, in a table that has no tickers."""
    found = [
        at
        for at, name in enumerate(table.keys)
        if _CONTRACT.fullmatch(name)
        and any(contract_month(c) or days_meant(c, None) for c in table.values(at)[:5])
    ]
    if not found or ticker_columns(table) or any(_is_ticker(cell) for cell in table.header):
        return None
    symbol = column_for(table, ReadOptions(), "symbol")
    has_roots = symbol is None or symbol in found or any(map(root_named, table.values(symbol)))
    return found[0] if has_roots else None


def _is_ticker(text: str) -> bool:
    return resolve_ticker(text) is not Skip.UNKNOWN


def _named_pairs(table: InputTable) -> list[tuple[int, dict[str, int]]]:
    """Return the columns such as CARRY_CONTRACT, each with the price column that it names."""
    stems = ((at, name.removesuffix("contract")) for at, name in enumerate(table.keys))
    return [
        (at, {"price": table.keys.index(stem)})
        for at, stem in stems
        if stem and stem != table.keys[at] and stem in table.keys
    ]


def _ticker_pairs(table: InputTable) -> list[tuple[int, dict[str, int]]]:
    """Return each ticker column, with the price columns before the next ticker column."""
    tickers, pairs = ticker_columns(table), []
    for at, end in zip(tickers, [*tickers[1:], len(table.header)], strict=False):
        fields = {re.sub(r"\d+$", "", table.keys[each]): each for each in range(at + 1, end)}
        lone = {"price": at + 1} if end == at + 2 and len(tickers) > 1 else {}
        if values := price_columns(fields) or lone:
            pairs.append((at, values))
    return pairs if len(pairs) == len(tickers) else []


def _root(table: InputTable, options: ReadOptions, column: int) -> str:
    if options.root:
        return root_named(options.root) or options.root
    own = table.find("root", "product")
    own = column_for(table, ReadOptions(), "symbol") if own is None else own
    cells = set() if own in (None, column) else set(map(root_named, table.values(own or 0)))
    root = (cells.pop() if len(cells) == 1 else None) if cells else root_in_name(table.name)
    if root and not options.symbol:
        return root
    raise DataError(
        f"{table.name} holds futures by their {table.header[column]!r}, but no one root. "
        "Name it with --root, such as --root ER or --root SR3."
    )


def _naming(root: str, heading: str, options: ReadOptions) -> Callable[[str], str]:
    def ticker(cell: str) -> str:
        if month := contract_month(cell):
            return (root_like(root, months_long(cell)) or "") + month
        found = {contract_on(root, day, heading) for day in days_meant(cell, options.dates)} - {
            None
        }
        return (found.pop() if len(found) == 1 else None) or cell

    return ticker
