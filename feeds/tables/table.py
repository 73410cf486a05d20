"""The table that every reader gives: a header, the rows above the header, and blocks of rows."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rates.errors import DataError

MAX_COLUMNS = 16_384  # Excel's own limit.
SAMPLE_ROWS = 400
_LONGEST_CELL = 200  # No time, ticker or number is longer, and patterns are slow on one that is.

Row = list[str]

_INVISIBLE = re.compile("[\0\x1a\u200b-\u200f\u2060\ufeff]")


@dataclass(frozen=True)
class Block:
    """Holds a run of rows, as columns of text or of the file's own types.

    An empty cell is null.
    """

    columns: Sequence[pa.Array]
    lines: npt.NDArray[np.int64]
    progress: float
    widths: npt.NDArray[np.int64] | None = None  # Fields a row, where they may not all be equal.
    notes: int = 0  # Footers, comments and repeated headers that were left out.
    left_out: Sequence[tuple[int, Row]] = ()  # The rows that were left out, with their lines.

    def row_text(self, index: int) -> str:
        cells = (column[index] for column in self.columns)
        return ",".join(str(cell) if cell.is_valid else "" for cell in cells)


@dataclass(frozen=True)
class Surroundings:
    """Holds what lies around a table, which may tell the table's day or market."""

    folders: Sequence[str] = ()  # Outermost first.
    neighbours: Callable[[], Sequence[str]] = tuple  # The names of the files in the same folder.
    other_sheets: Sequence[Sequence[Row]] = ()  # The first rows of each.


@dataclass(frozen=True)
class InputTable:
    """Holds a table of any file format: a header, sample rows, and a way to read all rows.

    `header` is all blank if the file has no header. `blocks` starts afresh at each call.
    """

    name: str
    header: Row
    sample: list[Row]
    blocks: Callable[[], Iterator[Block]]
    preamble: list[Row] = field(default_factory=list)
    delimiter: str = ""
    unit: str = "line"
    first_rows: Sequence[Row] | None = None  # As they stand in the file, if it is not typed.
    sheet: str = ""
    surroundings: Surroundings = Surroundings()

    @cached_property
    def top(self) -> list[Row]:
        """Return the first rows, with titles and blank rows, trimmed and all of one width."""
        rows = [self.header, *self.sample] if self.first_rows is None else self.first_rows
        width = max(map(len, rows), default=0)
        return [[*map(trim, row), *[""] * (width - len(row))] for row in rows]

    @property
    def is_short(self) -> bool:
        """Return whether `top` is the whole table."""
        return len(self.sample if self.first_rows is None else self.first_rows) < SAMPLE_ROWS

    @cached_property
    def keys(self) -> list[str]:
        return [key(cell) for cell in self.header]

    def find(self, *names: str) -> int | None:
        """Return the column of the first of these names that the header has, however spelled."""
        for name in map(key, names):
            if name in self.keys:
                return self.keys.index(name)
        return None

    def has(self, *names: str) -> bool:
        return all(self.find(name) is not None for name in names)

    def need(self, *names: str) -> int:
        if (column := self.find(*names)) is None:
            raise DataError(
                f"{self.name} has no column {names[0]!r}; its columns are {self.listing}. "
                "Name the right one with --column, or another layout with --format."
            )
        return column

    def values(self, column: int) -> list[str]:
        """Return the sample's filled cells in a column."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    @property
    def listing(self) -> str:
        names = [repr(cell[:30]) for cell in self.header if cell]
        return ", ".join(names[:12]) + (" and more" if len(names) > 12 else "") or "unnamed"


def key(name: str) -> str:
    """Return a heading without its case, spaces and punctuation, for comparing."""
    return re.sub(r"[\W_]", "", name.casefold())


def trim(cell: str) -> str:
    """Strip a cell of padding, invisible marks, and a spreadsheet's ways to keep text as text."""
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", cell)).strip()
    if len(text) > _LONGEST_CELL:
        return f"{text[:_LONGEST_CELL]}…"
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text.strip("\"'").strip()


def check_width(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(
            f"{name} has {columns:,} columns, over the limit of {MAX_COLUMNS:,}. Split the file."
        )
