"""A report in the terminal, and as JSON."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text as RichText

from scanner.reports.document import Chart, Code, Report, Table, Text
from scanner.results.units import Unit
from scanner.views.console import printable
from scanner.views.panels import sparkline
from scanner.views.tables import plain_table, records
from scanner.views.verdict import show_verdict

_MOST_ROWS = 30
_ROWS_IF_MORE = 20
_MOST_SPARKLINES = 10
_SPARKLINE_WIDTH = 60
_WRAPPED_WIDTH = 24  # What a column of long text can be folded into.


def report_document(report: Report) -> dict[str, Any]:
    texts = [block for block in report.blocks() if isinstance(block, Text)]
    opening = [str(report.verdict)] if report.verdict else []
    return {
        **(report.verdict.as_json() if report.verdict else {}),
        "title": report.title,
        "flags": list(report.flags),
        "text": opening + [line for block in texts for line in block.lines],
        "figures": records(report.records),
        "tables": {title: records(frame) for title, frame in report.tables.items()},
    }


def show_written(console: Console, path: Path) -> None:
    console.print(f"Report: {printable(path.absolute())}", soft_wrap=True)


def show_report(console: Console, report: Report) -> None:
    console.print(printable(report.title), style="bold")
    console.print(printable(report.subtitle))
    if report.flags:
        console.print(
            RichText(" ").join(RichText(f" {f} ", "reverse yellow") for f in report.flags)
        )
    if report.verdict:
        show_verdict(console, report.verdict)
    for section in report.sections:
        if all(isinstance(block, Table) and block.lookup for block in section.blocks):
            continue
        console.print()
        console.print(section.title, style="bold underline")
        for block in section.blocks:
            match block:
                case Text():
                    _show_text(console, block)
                case Code() if not block.folded:
                    console.print(printable(block.text), soft_wrap=True)
                case Table() if not block.lookup:
                    _show_table(console, block, titled=block.title != section.title)
                case Chart():
                    _show_chart(console, block)


def _show_text(console: Console, text: Text) -> None:
    if text.title:
        console.print(text.title, style="bold")
    for line in text.lines:
        indent = 2 * bool(text.title)
        console.print(Padding(RichText(printable(line)), (0, 0, 0, indent), expand=False))


def _show_table(console: Console, table: Table, *, titled: bool) -> None:
    if titled:
        console.print(table.title, style="bold")
    rows = table.rows
    if len(rows) > _MOST_ROWS and not table.whole:
        rows = [*rows[:_ROWS_IF_MORE], *[rows[-1]] * table.total]
    shades = table.shades()
    cells = [
        [
            RichText(
                printable(table.unit(row, column).write(value).replace("\n", " ")),
                "bold"
                if table.total and row == len(rows) - 1
                else _shade(shades.get((row, column))),
            )
            for column, value in enumerate(values)
        ]
        for row, values in enumerate(rows)
    ]
    for columns in _fitting_columns(table, cells, console.width):
        headings = ",".join(">" * table.is_numeric(column) for column in columns)
        part = plain_table(headings, ([row[column] for column in columns] for row in cells))
        for shown, column in zip(part.columns, columns, strict=True):
            shown.header = RichText(printable(table.headings[column]))
            shown.no_wrap = table.unit(0, column) is not Unit.TEXT
        console.print(part)
    if len(rows) < len(table.rows):
        console.print(f"And {len(table.rows) - len(rows):,} more rows, which -o FILE.xlsx writes.")
    if table.note:
        console.print(printable(table.note), style="dim")


def _fitting_columns(table: Table, cells: list[list[RichText]], width: int) -> Iterator[list[int]]:
    """Split a table that is too wide for the screen into parts, each with the first column."""

    def needs(column: int) -> int:
        wanted = max(cell_len(table.headings[column]), *(row[column].cell_len for row in cells))
        return 2 + (min(wanted, _WRAPPED_WIDTH) if table.unit(0, column) is Unit.TEXT else wanted)

    part = [0]
    for column in range(1, len(table.headings)):
        if len(part) > 1 and sum(map(needs, [*part, column])) - 2 > width:
            yield part
            part = [0]
        part.append(column)
    yield part


def _shade(share: float | None) -> str:
    if not share:
        return ""
    full = (90, 190, 150) if share > 0 else (230, 115, 110)
    return "black on #" + "".join(f"{round(250 + abs(share) * (c - 250)):02x}" for c in full)


def _show_chart(console: Console, chart: Chart) -> None:
    """Show a chart's lines over time as sparklines, each on its own scale."""
    view = chart.views[0]
    lines = [
        (each.name, values)
        for each in chart.series
        if each.view == view
        and isinstance(each.values.index, pd.DatetimeIndex)
        and len(values := each.values.dropna())
    ]
    if not lines:
        return
    lines = lines[:: (len(lines) - 1) // _MOST_SPARKLINES + 1]
    of = f", {view}" * (len(chart.views) > 1)
    console.print(printable(f"{chart.title}{of} ({chart.y_label})"), style="bold")
    rows = [
        (name, *map(chart.unit.write, (values.min(), values.max(), values.iloc[-1])))
        for name, values in lines
    ]
    taken = sum(2 + max(4, *map(cell_len, column)) for column in zip(*rows, strict=True))
    width = min(_SPARKLINE_WIDTH, console.width - taken)
    grid: RichTable = plain_table(
        ",,>Low,>High,>Last",
        (
            (name, sparkline(values.tolist(), width), *figures)
            for (name, *figures), (_, values) in zip(rows, lines, strict=True)
        ),
        ruled=False,
    )
    console.print(grid)
