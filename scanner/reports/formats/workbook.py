"""A report as an Excel workbook: a summary, charts, and a sheet for each table."""

import math
import re
from datetime import date
from io import BytesIO
from typing import Any

import pandas as pd
import xlsxwriter

from scanner.reports.document import Chart, Code, Report, Table, Text
from scanner.reports.formats.downsample import thinned
from scanner.reports.formats.prose import unmarked
from scanner.results.units import Unit

_MOST_ROWS = 1_048_570  # Excel's limit, less room for the heading and a note.
_CHART_POINTS = 1000
_CHART_SERIES = 60
_CHART_ROWS = 18  # The height of a chart on its sheet.
_TEXT_WIDTH = 130
_UNJOINED = ("points", "dots", "bars", "intervals")
_SHEET_NAME_LENGTH = 31  # Excel's limit.


def workbook_bytes(report: Report) -> bytes:
    file = BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "remove_timezone": True}) as workbook:
        writer = _Writer(workbook)
        writer.summary(report)
        charts = [block for block in report.blocks() if isinstance(block, Chart)]
        canvas = workbook.add_worksheet("Charts") if charts else None
        for block in report.blocks():
            if isinstance(block, Table):
                writer.table(block)
        if canvas:
            writer.charts(charts, canvas)
        for sheet in workbook.worksheets():
            sheet.fit_to_pages(1, 0)
    return file.getvalue()


class _Writer:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._formats: dict[tuple[Any, ...], Any] = {}

    def summary(self, report: Report) -> None:
        sheet = self._workbook.add_worksheet("Summary")
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 26)
        sheet.set_column(1, 1, 16)
        sheet.set_column(2, 2, _TEXT_WIDTH - 42)
        self._cell(sheet, 0, 0, report.title, bold=True, font_size=16)
        self._cell(sheet, 1, 0, report.subtitle)
        self._cell(sheet, 2, 0, ", ".join(report.flags), bold=True, font_color="#9C5700")
        if sentence := unmarked(str(report.verdict or "")):
            sheet.merge_range(3, 0, 3, 2, "")
            sheet.set_row(3, 15 * (2 + len(sentence) // _TEXT_WIDTH))
            self._cell(sheet, 3, 0, sentence, bold=True, text_wrap=True, valign="top")
        row = 4
        for each in report.headlines:
            self._cell(sheet, row, 0, each.label)
            self._cell(sheet, row, 1, each.value, each.unit, bold=True)
            self._cell(sheet, row, 2, each.remark, indent=1)
            row += 1
        for section in report.sections:
            for block in section.blocks:
                if isinstance(block, Text):
                    title, lines = block.title or section.title, list(map(unmarked, block.lines))
                elif isinstance(block, Code) and not block.folded:
                    title, lines = block.title, [block.text]
                else:
                    continue
                self._cell(sheet, row + 1, 0, title, bold=True)
                row += 2
                for line in lines:
                    sheet.merge_range(row, 0, row, 2, "")
                    sheet.set_row(row, 15 * (1 + len(line) // _TEXT_WIDTH))
                    self._cell(sheet, row, 0, line, text_wrap=True, valign="top")
                    row += 1

    def table(self, table: Table) -> None:
        sheet = self._workbook.add_worksheet(self._sheet_name(table.title))
        rows = table.rows[:_MOST_ROWS]
        sheet.freeze_panes(1, 1)
        if not table.by_row:
            sheet.autofilter(0, 0, len(rows) - table.total, len(table.headings) - 1)
        for column, heading in enumerate(table.headings):
            align = "right" if table.is_numeric(column) else "left"
            self._cell(sheet, 0, column, heading, bold=True, bottom=1, align=align)
            texts = [table.unit(n, column).write(each[column]) for n, each in enumerate(rows[:200])]
            sheet.set_column(
                column, column, min(max(len(heading) + 2, *map(len, texts), 0) + 3, 80)
            )
        for row, cells in enumerate(rows):
            bold = table.total and row == len(rows) - 1
            for column, value in enumerate(cells):
                unit = table.unit(row, column)
                align = "right" if unit.is_number else "left"
                self._cell(sheet, row + 1, column, value, unit, bold=bold, align=align)
        if table.shaded:
            scale = {"type": "3_color_scale", "mid_type": "num", "mid_value": 0}
            colours = {"min_color": "#EC9A98", "mid_color": "#FFFFFF", "max_color": "#84C9B0"}
            sheet.conditional_format(1, 1, len(rows), table.shaded, scale | colours)
        # Beside the table, so that its columns hold nothing but its rows.
        cut = f" Only the first {len(rows):,} rows fit a sheet." * (len(rows) < len(table.rows))
        if note := unmarked(table.note) + cut:
            size = {"width": 420, "height": 40 + 20 * (len(note) // 60)}
            sheet.insert_textbox(0, len(table.headings) + 1, note, size)

    def charts(self, charts: list[Chart], canvas: Any) -> None:
        """Draw each chart's first view from a sheet of its points."""
        sheet, column = self._workbook.add_worksheet("Chart data"), 0
        canvas.hide_gridlines(2)
        for place, chart in enumerate(charts):
            view = chart.views[0]
            shown = [each for each in chart.series if each.view == view and each.values.count()]
            if not shown:
                continue
            dated = isinstance(shown[0].values.index, pd.DatetimeIndex)
            kind = "column" if shown[0].style in ("bars", "intervals") else "scatter"
            drawn = self._workbook.add_chart({"type": kind})
            title = chart.title + f" ({view})" * bool(view)
            for series in shown[:: len(shown) // _CHART_SERIES + 1]:
                values = thinned(series.values, _CHART_POINTS)
                self._cell(sheet, 0, column, title, bold=True)
                self._cell(sheet, 0, column + 1, series.name, bold=True)
                for row, (x, y) in enumerate(values.items(), 1):
                    self._cell(sheet, row, column, x, Unit.TIME if dated else Unit.DECIMAL)
                    self._cell(sheet, row, column + 1, y, chart.unit)
                joined = {"line": {"width": 1.25}, "marker": {"type": "none"}}
                drawn.add_series(
                    {
                        "name": [sheet.name, 0, column + 1],
                        "categories": [sheet.name, 1, column, len(values), column],
                        "values": [sheet.name, 1, column + 1, len(values), column + 1],
                    }
                    | ({} if series.style in _UNJOINED else joined)
                )
                column += 2
            x_axis = {"name": chart.x_label or None, "label_position": "low"}
            if dated:
                times = [each.values.index[end] for each in shown for end in (0, -1)]
                first, last = min(times).floor("D"), max(times).floor("D") + pd.Timedelta(days=1)
                x_axis |= {
                    "num_format": Unit.DATE.excel,
                    "min": _serial(first),
                    "max": _serial(last),
                }
            drawn.set_x_axis(x_axis)
            grid = {"visible": True, "line": {"color": "#E9ECF0"}}
            drawn.set_y_axis({"name": chart.y_label, "major_gridlines": grid})
            drawn.set_title({"name": title, "name_font": {"size": 12}})
            drawn.set_size({"width": 960, "height": 20 * _CHART_ROWS - 10})
            canvas.insert_chart(place * _CHART_ROWS, 0, drawn)
        sheet.set_column(0, column, 17)

    def _sheet_name(self, title: str) -> str:
        """Return an unused name that Excel allows. A title may hold a user's scanner's title."""
        taken = {sheet.name.lower() for sheet in self._workbook.worksheets()}
        plain = re.sub(r"[][:*?/\\]", " ", title)
        name, number = plain[:_SHEET_NAME_LENGTH].strip("' "), 1
        while name.lower() in taken:
            number += 1
            name = f"{plain[: _SHEET_NAME_LENGTH - 4]} {number}".lstrip("' ")
        return name

    def _cell(
        self, sheet: Any, row: int, column: int, value: Any, unit: Unit = Unit.TEXT, **style: Any
    ) -> None:
        """Write a cell by its value's type, so that text which starts with = is no formula."""
        key = (unit, *style.items())
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format({"num_format": unit.excel} | style)
        if isinstance(value, str):
            sheet.write_string(row, column, value, self._formats[key])
        elif value in (math.inf, -math.inf):  # Excel has no such number.
            sheet.write_string(row, column, str(value), self._formats[key])
        elif not pd.isna(value):
            write = sheet.write_datetime if isinstance(value, date) else sheet.write_number
            write(row, column, value, self._formats[key])


def _serial(day: pd.Timestamp) -> Any:
    """Return Excel's number for a date."""
    return (day - pd.Timestamp("1899-12-30")).days
