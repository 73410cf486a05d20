"""The New York Fed's reference rates, of which SOFR and EFFR are stored."""

from feeds.fields.dates import MONTH_FIRST
from feeds.reading.layout import ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.tables.table import InputTable


def matches(table: InputTable) -> bool:
    return table.has("Effective Date", "Rate Type")


def layout(table: InputTable, options: ReadOptions) -> Layout:
    time, price = table.need("Effective Date"), table.need("Rate (%)")
    series = ColumnSeries((time,), table.need("Rate Type"), {"price": price})
    return Layout([series], dates=MONTH_FIRST, percent=True, vouched=True)
