"""Excel and OpenDocument workbooks: a table for each sheet."""

import zipfile
import zlib
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date, time
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError

from feeds.sources.source import damaged
from feeds.tables.far_cells import WIDEST_GAP, TrimmedBook, without_gaps
from feeds.tables.framing import Numbered, table_from_rows
from feeds.tables.table import InputTable
from rates.errors import DataError

MAX_WORKBOOK_BYTES = 1 << 30  # Unpacked. A sheet is read whole.


def workbook_tables(name: str, path: Path, time_names: Collection[str]) -> list[InputTable]:
    try:
        compacted = _compacted(name, path) if zipfile.is_zipfile(path) else None
        with compacted.file if compacted else path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        titles, tables = workbook.sheet_names, []
        for title in titles:
            numbers = compacted.row_numbers.get(title, {}) if compacted else {}
            rows = [
                (numbers.get(at, at), row) for at, row in _rows(workbook.get_sheet_by_name(title))
            ]
            label = f"{name} [{title}]" if len(titles) > 1 else name
            tables.append(replace(table_from_rows(label, rows, time_names, "row"), sheet=title))
    except PasswordError as error:
        raise DataError(f"{name} has a password. Save a copy without one.") from error
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise damaged(name, error) from error
    return tables


def _compacted(name: str, path: Path) -> TrimmedBook | None:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise DataError(
                f"{name} unpacks past the limit of {MAX_WORKBOOK_BYTES >> 30} GB for a "
                "workbook. Save its sheets as CSV."
            )
        return without_gaps(name, archive)


def _rows(sheet: CalamineSheet) -> Iterator[Numbered]:
    """Yield a sheet's numbered rows. A long run of empty rows gives only its first row."""
    if sheet.start is None:
        return
    margin, empty = [""] * sheet.start[1], 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        empty = empty + 1 if cells.count("") == len(cells) else 0
        if empty <= WIDEST_GAP:
            yield number, [*margin, *map(_text, cells)]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # Excel works to 15 digits; what lies beyond is the noise of its arithmetic.
        return f"{cell:.0f}" if cell.is_integer() else f"{cell:.15g}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
