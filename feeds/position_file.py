"""Reads a desk's positions from a CSV file, a workbook or a frame. No row is left out."""

import math
import re
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from feeds.fields.dates import order_shown, parse_date
from feeds.fields.numbers import decimal_mark, parse_numbers
from feeds.fields.tickers import price_scale, symbol_at
from feeds.position_row import PositionRow
from feeds.reader import tables_of
from feeds.sources.source import Source
from feeds.tables.framing import is_summary
from feeds.tables.table import InputTable, Row, key, trim
from rates.dates.instants import midnight_ns
from rates.errors import DataError

_HEADINGS = {
    "symbol": ("symbol", "ticker", "instrument", "contract", "security", "product", "ric"),
    "quantity": (
        *("quantity", "qty", "position", "net", "net position", "lots", "contracts", "size"),
        *("notional", "nominal", "amount", "face"),
    ),
    "side": ("side", "buy/sell", "b/s", "direction", "pay/receive", "pay/rec", "long/short"),
    "bought": ("buy", "buys", "bought", "long", "buy qty"),
    "sold": ("sell", "sells", "sold", "short", "sell qty"),
    "price": (
        *("price", "trade price", "avg price", "average price", "entry price", "px", "rate"),
        *("fixed rate", "premium"),
    ),
    "trade_date": ("trade_date", "traded", "deal date", "trade dt", "date"),
    "start": ("start", "start date", "effective", "effective date", "near date"),
    "end": ("end", "end date", "maturity", "maturity date", "value date", "far date"),
    "expiry": ("expiry", "expiry date", "exercise date"),
    "strike": ("strike",),
    "coupon": ("coupon",),
    "near_price": ("near_price", "near rate"),
    "label": ("trade", "trade id", "label", "id", "ref", "book", "strategy"),
}
_DATES, _LEVELS = ("trade_date", "start", "end", "expiry"), ("strike", "coupon", "near_price")
_SIGNS = dict.fromkeys(("buy", "b", "bought", "bot", "long", "l"), 1)
_SIGNS |= dict.fromkeys(("sell", "s", "sold", "sld", "short"), -1)
_FIXED_LEG_SIGNS = dict.fromkeys(("pay", "p", "payer", "paid", "payfixed"), 1)
_FIXED_LEG_SIGNS |= dict.fromkeys(("receive", "r", "rec", "rcv", "receiver", "receivefixed"), -1)
_HAS_FIXED_LEG = re.compile(r"[A-Z]{3}\.(?:OIS|SWAP|FRA)(?!\.(?:CAP|FLOOR|PAYER|RECEIVER))")
_MULTIPLES = {"k": 1e3, "m": 1e6, "mm": 1e6, "mn": 1e6, "mio": 1e6, "b": 1e9, "bn": 1e9}
_SIZE = re.compile(rf"(.*?\d) ?({'|'.join(_MULTIPLES)})(\)?)", re.IGNORECASE)
_SPREADSHEET_EPOCH = date(1899, 12, 30)

Cells = dict[str, list[str]]  # A row's filled cells, by what their columns hold.


class _Unreadable(Exception):
    pass


def read_positions(book: str | Path | pd.DataFrame, scratch: Path) -> list[PositionRow]:
    """Return a book's rows in order. A row that cannot be read has a `problem`.

    Raises:
        DataError: The file is missing, or has no table of positions.
    """
    if isinstance(book, pd.DataFrame):
        source: Source | pd.DataFrame = book
    elif (path := Path(book).expanduser()).is_file():
        source = Source(str(book), path)
    else:
        raise DataError(f"There is no file {book}. Check the name and the current folder.")
    tables = tables_of(source, scratch, _HEADINGS["symbol"])
    books = [table for table in tables if "symbol" in _columns(table)] or tables[:1]
    return [row for table in books for row in _rows(table, is_one_of_many=len(books) > 1)]


def whole_book(book: str | Path | pd.DataFrame, scratch: Path) -> list[PositionRow]:
    """Return a book's rows, or raise DataError if the book is empty or has a bad row."""
    name = "The book" if isinstance(book, pd.DataFrame) else book
    if not (rows := read_positions(book, scratch)):
        raise DataError(f"{name} has no positions.")
    if bad := [f"{row.place} ({row.symbol}): {row.problem}." for row in rows if row.problem]:
        raise DataError("\n".join([f"{name} has rows that cannot be read.", *bad]))
    return rows


def _columns(table: InputTable) -> dict[str, list[int]]:
    """Return the columns of each field, the likeliest first. A mixed book may have several."""
    found = {
        field: [table.keys.index(key(name)) for name in names if key(name) in table.keys]
        for field, names in _HEADINGS.items()
    }
    return {field: columns for field, columns in found.items() if columns}


def _rows(table: InputTable, *, is_one_of_many: bool) -> Iterator[PositionRow]:
    columns = _columns(table)
    sizes = {"quantity", "bought", "sold"}
    for wanted in ({"symbol"}, sizes, {"price"}):
        if wanted.isdisjoint(columns):
            raise DataError(
                f"{table.name} has no column {'quantity' if wanted is sizes else min(wanted)!r}; "
                f"its columns are {table.listing}. A book needs symbol, quantity and price."
            )
    lines = [
        (line, is_too_long, {f: [row[c] for c in own if row[c]] for f, own in columns.items()})
        for line, is_too_long, row in sorted(_filled_rows(table, columns["symbol"][0]))
    ]
    order = order_shown(text for *_, row in lines for name in _DATES for text in row.get(name, ()))
    mark = decimal_mark(text for *_, row in lines for text in row["price"])
    mark = mark or ("," if table.delimiter == ";" else ".")
    sheet = f"{table.name.rpartition('[')[2].rstrip(']')}, " * is_one_of_many
    for line, is_too_long, cells in lines:
        place, ticker = f"{sheet}{table.unit} {line}", _first(cells, "symbol")
        try:
            if is_too_long:
                raise _Unreadable("it has more cells than the header. Quote any that hold a comma")
            yield _row(place, cells, order, mark)
        except _Unreadable as error:
            yield PositionRow(place, ticker, label=_first(cells, "label"), problem=str(error))


def _filled_rows(table: InputTable, symbol_column: int) -> Iterator[tuple[int, bool, Row]]:
    """Yield each row's line, whether the row has too many cells, and the row itself.

    Totals are left out. A row that looks like a comment or a footer is kept if it has a symbol and
    at least one other cell.
    """
    width = len(table.header)
    for block in table.blocks():
        texts = [[trim(cell or "") for cell in _as_text(column)] for column in block.columns]
        widths = [width] * len(block.lines) if block.widths is None else block.widths.tolist()
        rows = list(
            zip(block.lines.tolist(), widths, map(list, zip(*texts, strict=True)), strict=True)
        )
        for line, cells in block.left_out:
            row = [*map(trim, cells), *[""] * width]
            if row[symbol_column] and sum(map(bool, row)) > 1 and not row[0].startswith("# "):
                rows.append((line, sum(map(bool, row[width:])) + width, row))
        for line, cells_in_it, row in rows:
            is_header = key(row[symbol_column]) == table.keys[symbol_column]
            if any(row) and not (is_header or is_summary(next(filter(None, row)))):
                yield line, cells_in_it > width, row


def _as_text(column: pa.Array) -> list[str | None]:
    texts: list[str | None] = column.cast(pa.string()).to_pylist()
    return texts


def _first(cells: Cells, field: str) -> str:
    return next(iter(cells.get(field, ())), "")


def _row(place: str, cells: Cells, order: str | None, mark: str) -> PositionRow:
    terms: dict[str, Any] = {
        name: _date(text, name, order) for name in _DATES if (text := _first(cells, name))
    }
    terms |= {name: _number(text, name, mark) for name in _LEVELS if (text := _first(cells, name))}
    if not (ticker := _first(cells, "symbol")):
        raise _Unreadable("it has no symbol")
    traded = terms.get("trade_date")
    known = symbol_at(ticker, midnight_ns(traded) if traded else time.time_ns())
    symbol = known or " ".join(ticker.upper().split())
    price = _number(_first(cells, "price"), "price", mark)
    price /= price_scale(ticker, known) if known else 1.0
    quantity = _quantity(cells, symbol, mark)
    return PositionRow(place, symbol, quantity, price, label=_first(cells, "label"), **terms)


def _quantity(cells: Cells, symbol: str, mark: str) -> float:
    bought, sold = (
        abs(_size(_first(cells, name), mark)) if cells.get(name) else None
        for name in ("bought", "sold")
    )
    if bought is not None or sold is not None:
        if bought and sold:
            raise _Unreadable("it both buys and sells at one price. Give each a row")
        return (bought or 0.0) - (sold or 0.0)
    quantity = _size(_first(cells, "quantity"), mark)
    if not (side := _first(cells, "side")):
        return quantity
    signs = _SIGNS | _FIXED_LEG_SIGNS if _HAS_FIXED_LEG.match(symbol) else _SIGNS
    if key(side) not in signs:
        choices = "pay or receive" if signs is not _SIGNS else "buy or sell"
        raise _Unreadable(f"its side is {side!r}. Write {choices}")
    if signs[key(side)] > 0 > quantity:
        raise _Unreadable(f"its side is {side!r}, but its quantity is negative")
    return signs[key(side)] * abs(quantity)


def _size(text: str, mark: str) -> float:
    if match := _SIZE.fullmatch(text):
        return _number(match[1] + match[3], "quantity", mark, text) * _MULTIPLES[match[2].lower()]
    return _number(text, "quantity", mark)


def _number(text: str, name: str, mark: str, whole_cell: str = "") -> float:
    if not text:
        raise _Unreadable(f"it has no {name}")
    try:
        value = float(text) if mark == "." else math.nan  # Far quicker, and most cells are so.
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        (value,) = parse_numbers(pa.array([text]), mark, is_size=name == "quantity").tolist()
    if not math.isfinite(value):
        raise _Unreadable(f"its {name} is {whole_cell or text!r}, which is no number")
    return value


def _date(text: str, name: str, order: str | None) -> date:
    bare = re.sub(r"[T ]\d\d?:\d\d.*", "", text)
    if re.fullmatch(r"[2-6]\d{4}", bare):
        return _SPREADSHEET_EPOCH + timedelta(int(bare))
    if day := parse_date(bare, order):
        return day
    raise _Unreadable(
        f"its {name} is {text!r}, which is no date or may be read two ways. Write it as 2026-03-18"
    )
