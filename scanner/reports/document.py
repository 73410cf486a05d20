"""A report as data. The terminal, HTML and Excel only lay the data out, so they cannot disagree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import pandas as pd

from scanner.results.display import Displayed, Glance, sizes
from scanner.results.units import Unit
from scanner.results.verdict import Verdict


@dataclass(frozen=True)
class Text:
    """Holds sentences, each a paragraph. `notes` are set small. Backticks mark code."""

    lines: Sequence[str]
    title: str = ""
    notes: bool = False


@dataclass(frozen=True)
class Code:
    """Holds text to be copied exactly. A `folded` block is kept off the terminal."""

    title: str
    text: str
    folded: bool = False


@dataclass(frozen=True)
class Table:
    """Holds a table whose cells are plain values. An empty cell is None or NaN.

    Attributes:
        title: A title that is unique in the report, and short enough to name a sheet.
        units: A unit for each column. With `by_row`, a unit for each row, which applies to all
            but the row's first cell.
        total: Whether the last row is a sum.
        shaded: How many columns after the first are coloured by their values.
        barred: Whether the colour is a bar, as long as the value.
        lookup: Whether the table is only for reference, and so is kept off the terminal.
        whole: Whether the terminal shows every row, however many there are.
        prose: Whether the last column holds sentences.
        key: The heading of a column of numbers that tie each row to one row of a parent table.
        opens: In a parent table, the titles of the tables whose rows are tied to the parent's.
            On a page, a click on any tied row shows all the rows with the same key.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    units: Sequence[Unit]
    note: str = ""
    by_row: bool = False
    total: bool = False
    shaded: int = 0
    barred: bool = False
    lookup: bool = False
    whole: bool = False
    prose: bool = False
    key: str = ""
    opens: Sequence[str] = ()

    def unit(self, row: int, column: int) -> Unit:
        if self.by_row:
            return self.units[row] if column else Unit.TEXT
        return self.units[column]

    def is_numeric(self, column: int) -> bool:
        return column > 0 if self.by_row else self.units[column].is_number

    def shades(self) -> dict[tuple[int, int], float]:
        """Return each cell's shade, from −1 for the largest loss to 1 for the largest gain."""
        values = {
            (row, column): float(cells[column])
            for row, cells in enumerate(self.rows)
            for column in range(1, 1 + self.shaded)
            if not pd.isna(cells[column])
        }
        largest = max(map(abs, values.values()), default=0.0) or 1.0
        return {place: value / largest for place, value in values.items()}

    @property
    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.rows), columns=list(self.headings))


class Series(NamedTuple):
    """Holds `values` indexed by x. Series with the same `view` are shown together.

    The style "intervals" sets each named value on a row of its own, with an error bar from
    `margins`. The style "dots" is small and faint, as a background. A `broken` line stops at a NaN,
    and is not thinned.
    """

    name: str
    values: "pd.Series[Any]"
    style: Literal["line", "total", "dashed", "area", "points", "dots", "bars", "intervals"] = (
        "line"
    )
    view: str = ""
    margins: Sequence[float] = ()
    broken: bool = False


@dataclass(frozen=True)
class Chart:
    """Holds a chart. `ordered` series, such as a strip's contracts, share one colour scale."""

    title: str
    y_label: str
    series: Sequence[Series]
    x_label: str = ""
    note: str = ""
    unit: Unit = Unit.WHOLE
    ordered: bool = False
    half_width: bool = False

    @property
    def views(self) -> list[str]:
        return list(dict.fromkeys(each.view for each in self.series))


Block = Text | Code | Table | Chart


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Headline(NamedTuple):
    """Holds a figure for the top of a report. `opens` is the key of the row a click opens."""

    label: str
    value: float
    unit: Unit
    remark: str = ""
    opens: int | None = None


@dataclass(frozen=True, repr=False)
class Report(Displayed):
    """Holds a whole report. `flags` are short warnings, and `records` is its CSV content."""

    title: str
    subtitle: str
    flags: Sequence[str]
    headlines: Sequence[Headline]
    sections: Sequence[Section]
    records: pd.DataFrame
    verdict: Verdict | None = None

    def _glance(self) -> Glance:
        lines = [self.subtitle, str(self.verdict or ""), *self.flags, sizes(self.tables)]
        return Glance(self.title, lines, {})

    def blocks(self) -> Iterator[Block]:
        for section in self.sections:
            yield from section.blocks

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {each.title: each.frame for each in self.blocks() if isinstance(each, Table)}


def section(title: str, *blocks: Block | None) -> list[Section]:
    """Return a list that holds one section of the blocks that are not empty.

    The list is empty if every block is empty.
    """
    kept = [block for block in blocks if block and not _is_empty(block)]
    return [Section(title, kept)] if kept else []


def frame_table(
    title: str, frame: pd.DataFrame, columns: dict[str, tuple[str, Unit]], **options: Any
) -> Table:
    """Return a frame as a table. `columns` gives each wanted column's heading and unit."""
    rows = list(frame[list(columns)].itertuples(index=False, name=None))
    headings, units = zip(*columns.values(), strict=True)
    return Table(title, headings, rows, units, **options)


def _is_empty(block: Block) -> bool:
    match block:
        case Text():
            return not block.lines
        case Table():
            return not block.rows
        case Chart():
            return not any(each.values.notna().any() for each in block.series)
    return False
