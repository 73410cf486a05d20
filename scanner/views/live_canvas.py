"""Panels as lines of Rich segments.

Rich lays a table out for cells that may wrap, which takes 40 ms a screen and is time that ticks
spend waiting. These cells never wrap, so their widths are simply added up.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.console import Console, ConsoleOptions, RenderResult
from rich.segment import Segment
from rich.table import Table
from rich.text import Text

from scanner.views.live_chart import TerminalChart

Line = list[Segment]


class Stack(NamedTuple):
    """Stacks panels top to bottom with given heights, or left to right with given widths."""

    parts: Sequence[tuple["Panel", int]]
    across: bool = False

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for line in _lines(self, console, *options.size):
            yield from line
            yield Segment.line()


Panel = Table | Text | TerminalChart | Stack | Callable[[], Table]  # A callable is run when drawn.


def _lines(panel: Panel, console: Console, width: int, height: int) -> list[Line]:
    """Return a panel as lines of exactly this size."""
    lines: list[Line] = []
    if callable(panel):
        panel = panel()
    if isinstance(panel, Table):
        lines = list(_table_lines(panel, console, width))
    elif isinstance(panel, TerminalChart):
        lines = panel.lines(width, height)
    elif isinstance(panel, Text):
        panel.truncate(width, overflow="ellipsis")
        lines = [
            list(
                Segment.apply_style(panel.render(console), console.get_style(panel.style or "none"))
            )
        ]
    elif panel.across:
        columns = [_lines(part, console, size, height) for part, size in panel.parts]
        lines = [[each for part in parts for each in part] for parts in zip(*columns, strict=True)]
    else:
        for part, size in panel.parts:
            lines += _lines(part, console, width, size) if size > 0 else []
    lines = lines[:height] + [[]] * (height - len(lines))
    return [Segment.adjust_line_length(line, width) for line in lines]


def _table_lines(table: Table, console: Console, width: int) -> Iterator[Line]:
    """Return a table's lines. To fit, cut one column and then drop columns, but cut no digit."""
    columns = [[_text(column.header), *map(_text, column.cells)] for column in table.columns]
    widths = [max(cell_len(cell.plain) for cell in cells) for cells in columns]
    for place, column in enumerate(table.columns):
        if not column.no_wrap:
            excess = max(sum(widths) + len(widths) - 1 - width, 0)
            widths[place] = max(widths[place] - excess, min(widths[place], 6))
    while sum(widths) + len(widths) - 1 > width:
        widths.pop()
    for row, cells in enumerate(zip(*columns, strict=True)):
        line = []
        for cell, size, column in zip(cells, widths, table.columns, strict=False):
            text, style = cell.plain, cell.style if row else table.header_style
            spare = size - cell_len(text)
            if spare < 0:
                text = set_cell_size(text, size - 1) + "…"
            text = " " * spare + text if column.justify == "right" else text + " " * spare
            if style:
                line += [Segment(text, console.get_style(style)), Segment(" ")]
            elif line:
                line[-1] = Segment(f"{line[-1].text}{text} ")
            else:
                line.append(Segment(f"{text} "))
        yield line
    if table.caption:
        yield [Segment(_text(table.caption).plain, console.get_style("dim"))]


def _text(cell: object) -> Text:
    assert isinstance(cell, Text)
    return cell
