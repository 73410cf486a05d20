"""The US Treasury's daily par yield curve."""

import re

from feeds.fields.dates import MONTH_FIRST
from feeds.reading.layout import ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.tables.table import InputTable
from feeds.vendors.columns import time_columns
from rates.errors import DataError

_TENOR = re.compile(r"([\d.,]+)[\s_]*(mo|month|yr)", re.IGNORECASE)


def matches(table: InputTable) -> bool:
    # The real yield curve has the same headings, but starts at five years.
    return table.has("Date", "3 Mo", "2 Yr", "10 Yr")


def layout(table: InputTable, options: ReadOptions) -> Layout:
    time = time_columns(table, options)
    series = [
        ColumnSeries(time, _ticker(match, options), {"price": column})
        for column, heading in enumerate(table.header)
        if (match := _TENOR.fullmatch(heading))
    ]
    if not series:
        raise DataError(f"{table.name} has no column such as '10 Yr'. Name another --format.")
    return Layout(series, dates=MONTH_FIRST, percent=True)


def _ticker(heading: re.Match[str], options: ReadOptions) -> str:
    if options.mapped(heading[0]):
        return heading[0]
    if heading[1] in ("1.5", "1,5"):
        return "UST.PAR.6W"  # This tenor is the six-week bill.
    return f"UST.PAR.{heading[1]}{heading[2][0].upper()}"
