"""Filters the rows of a block, and records why each was left out."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from feeds.fields.stamps import Mask
from feeds.reading.import_stats import ImportStats, Reject
from feeds.tables.table import Block, InputTable, key, trim
from rates.errors import DataError

_PRICES = frozenset({"price", "bid", "ask", "rate", "settle", "close", "last", "mid", "pxlast"})


class RowFilter:
    """Tracks which rows of a block one series still wants, and why the rest were left out.

    `rejects` is shared by all the block's series, and holds one reason for each row.
    """

    def __init__(
        self, table: InputTable, block: Block, stats: ImportStats, rejects: dict[int, Reject]
    ):
        self._table, self.block, self._stats, self._rejects = table, block, stats, rejects
        self.wanted = np.ones(len(block.lines), bool)

    def drop(self, rows: Mask) -> Mask:
        """Mark the given rows as unwanted, and return the ones that were wanted until now."""
        dropped = rows & self.wanted
        self.wanted &= ~rows
        return dropped

    def skip(self, rows: Mask, reason: str, name: str = "") -> None:
        self._stats.skip(reason, int(np.count_nonzero(self.drop(rows))), name)

    def count_skipped(self, reason: str, count: int, name: str) -> None:
        self._stats.skip(reason, count, name)

    def skip_kind(self, rows: Mask, column: int) -> None:
        """Skip rows that a column labels as another kind, such as trades among quotes."""
        kinds = self.block.columns[column].cast(pa.string()).filter(self.drop(rows))
        for kind in kinds.fill_null("").value_counts().to_pylist():
            name = f"{self._table.header[column]} {trim(kind['values'])}"
            self._stats.skip("other kind of row", kind["counts"], name)

    def reject(self, rows: Mask, reason: str, detail: Callable[[int], str]) -> None:
        table, block = self._table, self.block
        for row in np.flatnonzero(self.drop(rows)).tolist():
            if row not in self._rejects:
                line, text = int(block.lines[row]), block.row_text(row)
                self._rejects[row] = Reject(table.name, table.unit, line, reason, detail(row), text)

    def reject_cell(self, rows: Mask, column: int, reason: str, fault: str) -> None:
        heading = self._table.header[column] or f"column {column + 1}"
        self.reject(rows, reason, lambda row: f"{heading} {self.cell(column, row)!r} {fault}")

    def refuse_headings(self, rows: Mask) -> None:
        """Stop if any given row is the header of a second table, which would be misread."""
        for row in np.flatnonzero(rows).tolist():
            cells = [key(cell) for cell in self.block.row_text(row).split(",")]
            if (
                _PRICES & set(cells)
                and sum(map(bool, cells)) > 1
                and not any(map(str.isdigit, cells))
            ):
                raise DataError(
                    f"{self._table.name}, {self._table.unit} {self.block.lines[row]}: other "
                    "headings start here, so the rows below are another table. Put each table in "
                    "a file or on a sheet of its own."
                )

    def cell(self, column: int, row: int) -> str:
        value = self.block.columns[column][row]
        return str(value)[:60] if value.is_valid else ""


def cells_in(column: pa.Array, words: frozenset[str]) -> Mask:
    """Return whether each cell, trimmed and in lower case, is one of the words."""
    encoded = column.cast(pa.string()).fill_null("").dictionary_encode()
    found = [trim(cell).lower().rstrip(".") in words for cell in encoded.dictionary.to_pylist()]
    return np.array(found, bool).take(np.asarray(encoded.indices))
