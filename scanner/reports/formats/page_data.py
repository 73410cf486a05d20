"""The rows and points behind a page's tables and charts, in the form that the scripts read."""

import base64
import gzip
import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scanner.reports.document import Chart, Series, Table
from scanner.reports.formats.downsample import thinned_within_days
from scanner.reports.formats.prose import pieces
from scanner.results.units import Unit

_MOST_PLAIN_BYTES = 2_000_000
_MOST_MARKERS = 3000  # A browser draws each one apart, where a line is one shape.
_DIGITS, _DECIMALS = 6, 4  # A chart keeps whichever is finer.


class Packed(NamedTuple):
    """Holds all of a page's columns as JSON, or as that JSON in gzip and base 64."""

    media_type: str
    text: str


class PageData:
    """Gathers a page's columns. A column is kept once, since many lines share their times."""

    def __init__(self, points_each: int) -> None:
        self._points_each = points_each
        self._places: dict[str, int] = {}

    def table(self, table: Table) -> dict[str, Any]:
        """Return a table's description. Cells are formatted here, so no script formats them."""
        rows, columns = range(len(table.rows) - table.total), range(len(table.headings))
        styles = shade_styles(table)
        return {
            "title": table.title,
            "headings": list(table.headings),
            "kinds": [column_kind(table, column) for column in columns],
            "columns": [self._add(_written(table, column, rows)) for column in columns],
            "styles": [
                self._add([styles.get((row, column), "") for row in rows])
                if 0 < column <= table.shaded
                else None
                for column in columns
            ],
            "total": written_row(table, len(rows)) if table.total else None,
            "sorts": not table.by_row,
            "key": table.headings.index(table.key) if table.key else None,
            "opens": list(table.opens),
        }

    def chart(self, chart: Chart) -> dict[str, Any]:
        series = [self._series(each) for each in chart.series]
        return {
            "xLabel": chart.x_label,
            "yLabel": chart.y_label,
            "format": chart.unit.value[0].removeprefix("z").replace("g", "~g"),
            "ordered": chart.ordered,
            "dated": any(isinstance(each.values.index, pd.DatetimeIndex) for each in chart.series),
            "series": series,
            "thinned": any(each["thinned"] for each in series),
        }

    def packed(self) -> Packed:
        text = f"[{','.join(self._places)}]"
        if len(text) <= _MOST_PLAIN_BYTES:
            return Packed("application/json", text.replace("<", "\\u003c"))
        zipped = gzip.compress(text.encode(), compresslevel=5, mtime=0)
        return Packed("application/gzip", base64.b64encode(zipped).decode())

    def _add(self, column: Sequence[Any]) -> int:
        text = json.dumps(column, separators=(",", ":"), allow_nan=False)
        return self._places.setdefault(text, len(self._places))

    def _series(self, series: Series) -> dict[str, Any]:
        is_markers = series.style in ("points", "dots")
        limit = min(self._points_each, _MOST_MARKERS) if is_markers else self._points_each
        values = series.values if series.broken else thinned_within_days(series.values, limit)
        if isinstance(values.index, pd.DatetimeIndex):
            x = values.index.to_numpy("datetime64[ms]").astype("int64").tolist()
        elif pd.api.types.is_numeric_dtype(values.index):
            x = _numbers(values.index)
        else:
            x = [str(each) for each in values.index]
        return {
            "name": series.name,
            "style": series.style,
            "view": series.view,
            "x": self._add(x),
            "y": self._add(_numbers(values)),
            "margins": _numbers(series.margins),
            "thinned": bool(len(values) < series.values.count()),
        }


def column_kind(table: Table, column: int) -> str:
    """Return a column's class: `n` for numbers, `d` for dates, `p` for prose and `t` for text."""
    if table.is_numeric(column):
        return "n"
    if table.prose and column == len(table.headings) - 1:
        return "p"
    return "t" if table.unit(0, column) is Unit.TEXT else "d"


def written_row(table: Table, row: int) -> list[Any]:
    return [_written(table, column, [row])[0] for column in range(len(table.headings))]


def shade_styles(table: Table) -> dict[tuple[int, int], str]:
    """Return the CSS of each shaded cell, by its row and column."""

    def style(shade: float) -> str:
        if table.barred:
            return f"background:linear-gradient(to right,var(--bar) {100 * shade:.1f}%,#0000 0)"
        colour = "26 152 110" if shade > 0 else "214 69 65"
        return f"background:rgb({colour}/{0.05 + 0.5 * abs(shade):.2f})"

    return {place: style(shade) for place, shade in table.shades().items() if shade}


def _written(table: Table, column: int, rows: Sequence[int]) -> list[Any]:
    """Return some of a column's cells as text. A sentence is split into words and code."""
    if table.by_row:
        return [table.unit(row, column).write(table.rows[row][column]) for row in rows]
    unit, cells = table.units[column], [table.rows[row][column] for row in rows]
    texts = {cell: unit.write(cell) for cell in set(cells)} if unit is not Unit.TEXT else {}
    written = [texts[cell] if texts else unit.write(cell) for cell in cells]
    return list(map(pieces, written)) if column_kind(table, column) == "p" else written


def _numbers(values: Any) -> list[float | None]:
    numbers = np.asarray(values, float)
    largest = np.abs(numbers[np.isfinite(numbers)]).max(initial=0.0) or 1.0
    decimals = max(_DECIMALS, _DIGITS - 1 - math.floor(math.log10(largest)))
    return [round(each, decimals) if math.isfinite(each) else None for each in numbers.tolist()]
