"""Excel and OpenDocument workbooks: a table for each sheet."""

import zipfile
from collections.abc import Collection
from dataclasses import replace
from datetime import date, time
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, PasswordError

from feeds.sources.source import damaged
from feeds.tables.framing import table_from_rows
from feeds.tables.table import InputTable
from rates.errors import DataError

MAX_WORKBOOK_BYTES = 1 << 30  # Unpacked. A sheet is read whole.


def workbook_tables(name: str, path: Path, time_names: Collection[str]) -> list[InputTable]:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise DataError(
                    f"{name} unpacks past the limit of {MAX_WORKBOOK_BYTES >> 30} GB for a "
                    "workbook. Save its sheets as CSV."
                )
    try:
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        titles = workbook.sheet_names
        tables = []
        for title in titles:
            cells = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            rows = [(number, [_text(cell) for cell in row]) for number, row in enumerate(cells, 1)]
            label = f"{name} [{title}]" if len(titles) > 1 else name
            tables.append(replace(table_from_rows(label, rows, time_names, "row"), sheet=title))
    except PasswordError as error:
        raise DataError(f"{name} has a password. Save a copy without one.") from error
    except CalamineError as error:
        raise damaged(name, error) from error
    return tables


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # Excel works to 15 digits; what lies beyond is the noise of its arithmetic.
        return f"{cell:.0f}" if cell.is_integer() else f"{cell:.15g}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
