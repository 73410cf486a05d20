"""Works out whether a table's dates put the day or the month first."""

import pyarrow as pa
import pyarrow.compute as pc

from feeds.fields.dates import (
    DAY_FIRST,
    YEAR_LAST_PREFIX,
    is_ambiguous,
    may_be_year_first,
    order_shown,
)
from feeds.reading.import_stats import ImportStats
from feeds.reading.layout import Layout
from feeds.tables.table import InputTable
from rates.errors import DataError


def date_order(table: InputTable, layout: Layout, stats: ImportStats) -> str | None:
    """Return whether the table's dates put the day or the month first.

    The whole table is searched for a date that shows the order. The result is None if no date needs
    an order.
    """
    columns = {series.time[0] for series in layout.series}
    sample = [cell for column in columns for cell in table.values(column)]
    if not (sample := _year_last(pa.array(sample, pa.string()))):
        return None
    if may_be_year_first(sample):
        raise DataError(
            f"{table.name}: {sample[0]!r} may put the year first. Say which with "
            "--dates year-first, --dates day-first or --dates month-first."
        )
    ambiguous = ""
    for block in table.blocks():
        dates = [text for column in columns for text in _year_last(block.columns[column])]
        if shown := order_shown(dates):
            stats.note(f"dates are {shown}")
            return shown
        ambiguous = ambiguous or next(filter(is_ambiguous, dates), "")
    if not ambiguous or "." in ambiguous:  # No country writes the month first with dots.
        return DAY_FIRST
    # Semicolons show that a spreadsheet has saved the vendor's file in its own locale.
    if layout.dates and table.delimiter == ",":
        stats.note(f"dates are {layout.dates}, as this vendor's are")
        return layout.dates
    raise DataError(
        f"{table.name}: no date shows whether {ambiguous!r} puts the day or the month "
        "first. Say which with --dates day-first or --dates month-first."
    )


def _year_last(column: pa.Array) -> list[str]:
    if not pa.types.is_string(column.type):
        return []
    dates = pc.extract_regex(column, YEAR_LAST_PREFIX).drop_null().field("date")
    return list(dates.unique().to_pylist())
