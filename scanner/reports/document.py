"""A report as data. The terminal, HTML and Excel only lay it out, so they cannot disagree."""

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
    """Holds text to copy as it is. A `folded` block is kept off the terminal."""

    title: str
    text: str
    folded: bool = False


@dataclass(frozen=True)
class Table:
    """Holds a table whose cells are plain values, or None or NaN where there is none.

    Attributes:
        title: Unique in its report, and short enough to name a sheet.
        units: One a column; or, with `by_row`, one a row, for all but its first cell.
        total: The last row is a sum.
        shaded: How many columns after the first are coloured by their values.
        barred: The colour is a bar, as long as the value.
        lookup: For reference, and so kept off the terminal.
        whole: The terminal shows every row, however many there are.
        prose: The last column holds sentences.
        key: The heading of a column of numbers that tie each row to one row of another table.
        opens: That other table has the titles of those whose rows belong to its own. On a page,
            a click on any of these rows shows them together.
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

    "intervals" sets each named value on a row of its own, give or take its item of `margins`.
    "dots" are small and faint, as a background. A `broken` line stops at a NaN, and is not thinned.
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
    """Holds a figure for the top of a report. `opens` is the key of the row that it stands for."""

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
    """Return a list of one section without its empty blocks, or of none if all are empty."""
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
