"""The New York Fed's reference rates. Of those in a file, only SOFR is an instrument of ours."""

from feeds.fields.dates import MONTH_FIRST
from feeds.reading.layout import Layout, Series
from feeds.reading.options import ReadOptions
from feeds.tables.table import Table


def matches(table: Table) -> bool:
    return table.has("Effective Date", "Rate Type")


def layout(table: Table, options: ReadOptions) -> Layout:
    time, price = table.need("Effective Date"), table.need("Rate (%)")
    series = Series((time,), table.need("Rate Type"), {"price": price})
    return Layout([series], dates=MONTH_FIRST, percent=True)
