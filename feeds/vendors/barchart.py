"""Barchart's daily and intraday downloads."""

from feeds.reading.layout import Layout
from feeds.reading.options import ReadOptions
from feeds.tables.table import Table
from feeds.vendors.columns import need_long_series
from rates.dates.instants import CHICAGO


def matches(table: Table) -> bool:
    return table.has("Time", "Open", "High", "Low") and table.find("Last", "Latest") is not None


def layout(table: Table, options: ReadOptions) -> Layout:
    series = need_long_series(table, options)
    return Layout([series], zone=CHICAGO, bars=True, bars_start=True, percent=True)
