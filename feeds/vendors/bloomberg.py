"""Bloomberg: ticks and bars from the API or Excel, and wide sheets."""

from dataclasses import replace
from datetime import UTC

from feeds.reading.layout import Layout
from feeds.reading.options import ReadOptions
from feeds.tables.table import InputTable, key
from feeds.vendors import any_table
from feeds.vendors.columns import need_long_series


def matches(table: InputTable) -> bool:
    return _is_ticks(table) or table.has("numEvents") or _is_sheet(table)


def layout(table: InputTable, options: ReadOptions) -> Layout:
    if _is_sheet(table) and not _is_ticks(table) and not table.has("open"):
        sheet = replace(any_table.layout(table, options), percent=True)
        # Excel's intraday bars are headed by their type, whichever of their fields were asked for.
        if any(key(cell) in ("bartp", "bartype") for row in table.preamble for cell in row):
            return replace(sheet, bars=True, bars_start=True)
        return sheet
    series = need_long_series(table, options)
    titles = [cell for row in table.preamble for cell in row]
    tickers = [cell for cell in titles if any_table.has_bloomberg_tickers([cell])]
    if series.ticker is None and len(tickers) == 1:
        series = replace(series, ticker=tickers[0])
    # The API gives UTC. Excel, which heads its times "Dates", gives the terminal's zone.
    from_api = table.find("time", "times") is not None and table.find("value", "numEvents")
    return Layout(
        [series],
        zone=UTC if from_api else None,
        bars=table.find("open", "numEvents") is not None,
        bars_start=True,
        one_sided=series.side is not None,
        percent=True,
    )


def _is_ticks(table: InputTable) -> bool:
    api = table.find("time", "times") is not None and table.has("type", "value", "size")
    return api or table.has("dates", "type", "price")


def _is_sheet(table: InputTable) -> bool:
    rows = (table.header, *table.preamble)
    return table.has("px_last") or any(map(any_table.has_bloomberg_tickers, rows))
