"""Turns the quotes that were picked out of one day's sheet into a table with a tick a row."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from feeds.fields.numbers import Floats, decimal_mark, parse_numbers
from feeds.reading.layout import ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.reading.rows import RowFilter
from feeds.tables.table import Block, InputTable
from feeds.vendors.one_day.dating import Day
from feeds.vendors.one_day.market import SheetMarket
from rates.errors import DataError


class SheetQuote(NamedTuple):
    """Holds one instrument's quote.

    The cells stay text, so that a bad cell is reported in the same way as in any other file.
    """

    line: int
    ticker: str  # One that names no instrument is counted as unknown, and can be given to --map.
    bid: str
    ask: str
    scale: float = 1.0  # From the sheet's unit to the symbol's.
    day: date | None = None  # The quote's own day, if that is not the sheet's.


def numbers_in(cells: Sequence[str], options: ReadOptions) -> Floats:
    """Return the numbers among some cells."""
    mark = {"point": ".", "comma": ","}.get(options.decimal or "") or decimal_mark(cells)
    values = parse_numbers(pa.array(cells, pa.string()), mark)
    return values[np.isfinite(values)]


def market_warnings(markets: Iterable[SheetMarket | None]) -> list[str]:
    """Return a warning for each market that was not taken from the file itself."""
    return [
        f"its quotes were taken to be of {market.index or market.currency}, from "
        f"{market.warning}. If they are not, remove this import and give --currency or --root."
        for market in dict.fromkeys(markets)
        if market and market.warning
    ]


def quotes_layout(
    table: InputTable,
    day: Day,
    quotes: Sequence[SheetQuote],
    notes: Iterable[str] = (),
    warnings: Iterable[str] = (),
) -> Layout:
    """Return the layout that reads the quotes, each scaled into its symbol's unit.

    Raises:
        DataError: There is no quote.
    """
    if not quotes:
        raise DataError(f"{table.name} holds no quotes in this format. Leave out --format.")
    rows = [[str(each.day or day.date), each.ticker, each.bid, each.ask] for each in quotes]
    columns = [pa.array([row[at] or None for row in rows], pa.string()) for at in range(4)]
    block = Block(columns, np.array([each.line for each in quotes]), 1.0)
    scales = np.array([each.scale for each in quotes])

    def scaled(values: dict[str, Floats], _: RowFilter) -> dict[str, Floats]:
        return {side: np.round(prices * scales, 12) for side, prices in values.items()}

    header = ["date", "ticker", "bid", "ask"]
    return Layout(
        [ColumnSeries((0,), 1, {"bid": 2, "ask": 3}, rules=scaled)],
        table=replace(table, header=header, sample=rows, blocks=lambda: iter([block]), preamble=[]),
        note="; ".join(dict.fromkeys([day.note, *notes])),
        warnings=tuple(filter(None, [day.warning, *warnings])),
        scaled=True,
        vouched=True,
    )
