"""Closes the gaps before a workbook's far cells, since a sheet is read as a full rectangle."""

import io
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from xml.etree.ElementTree import ParseError, fromstring

from rates.errors import DataError

WIDEST_GAP = 50  # Of empty rows or columns. A wider one is closed to this.

_SMALL_AREA, _LARGEST_AREA = 100_000, 10_000_000  # In cells, of a sheet that is mostly empty.
_SPARSE = 20  # Cells of the rectangle for each that is filled.
_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^>]*?\br=["'])([A-Za-z]{1,3})(\d{1,8})(?=[^>]*(?<!/)>)""")
_ROW = re.compile(rb"""(<(?:\w+:)?row\s[^>]*?\br=["'])(\d{1,8})""")
_REPEATED_ROW = re.compile(rb'(number-rows-repeated=")(\d{3,})')
_REPEATED_CELL = re.compile(rb'(number-columns-repeated=")(\d{4,})(?="[^>]*/>)')
_WIDEST_MARGIN = 1000  # Of empty cells in a row, beside the headings of a table.
_XLSB_ROW, _XLSB_VALUES = 0, range(2, 12)  # The types of records.


class TrimmedBook(NamedTuple):
    """Holds a workbook with its gaps closed, and the original numbers of the moved rows."""

    file: io.BytesIO
    row_numbers: dict[str, dict[int, int]]


def without_gaps(name: str, archive: zipfile.ZipFile) -> TrimmedBook | None:
    """Return a copy of a workbook with its wide gaps closed, or None if it has no such gap.

    Raises:
        DataError: A sheet's cells are too scattered, even with the gaps closed.
    """
    changed, numbers = dict[str, bytes](), {}
    for member in archive.namelist():
        if member == "content.xml":
            new = _without_long_repeats(old := archive.read(member))
            changed |= {member: new} if new != old else {}
        elif re.search(r"sheets/[^/]*\.bin$", member):
            cells = list(_binary_cells(archive.read(member)))
            _check_area(
                name, {row for row, _ in cells}, {column for _, column in cells}, len(cells)
            )
        elif re.search(r"sheet[^/]*\.xml$|sheets/[^/]*\.xml$", member) and (
            closed := _closed(name, archive.read(member))
        ):
            changed[member], numbers[member] = closed
    if not changed:
        return None
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for member in dict.fromkeys(archive.namelist()):
            copy.writestr(member, changed.get(member) or archive.read(member))
    file.seek(0)
    titles = _titles(archive) if numbers else {}
    return TrimmedBook(file, {titles.get(m.rpartition("/")[2], ""): n for m, n in numbers.items()})


def _closed(name: str, xml: bytes) -> tuple[bytes, dict[int, int]] | None:
    letters, rows, count = set[bytes](), set[int](), 0
    for count, cell in enumerate(_CELL.finditer(xml), 1):  # noqa: B007 - It counts them.
        letters.add(cell[2])
        rows.add(int(cell[3]))
    columns = {each: _column_number(each) for each in letters}
    if _area(rows, columns.values()) <= max(_SMALL_AREA, _SPARSE * count):
        return None
    to_row, to_column = _drawn_in(rows), _drawn_in(columns.values())
    _check_area(name, set(to_row.values()), set(to_column.values()), count)
    xml = _CELL.sub(
        lambda c: b"%s%s%d" % (c[1], _letters(to_column[columns[c[2]]]), to_row[int(c[3])]), xml
    )
    xml = _ROW.sub(lambda row: b"%s%d" % (row[1], to_row.get(int(row[2]), 1)), xml)
    return xml, {new: old for old, new in to_row.items()}


def _area(rows: Iterable[int], columns: Iterable[int]) -> int:
    return max(rows, default=0) * max(columns, default=0)


def _check_area(name: str, rows: set[int], columns: set[int], filled: int) -> None:
    if _area(rows, columns) > max(_LARGEST_AREA, _SPARSE * filled):
        raise DataError(
            f"{name} has cells far from its table. Delete them, or save the table as CSV."
        )


def _drawn_in(numbers: Iterable[int]) -> dict[int, int]:
    moved, last = {0: 0}, 0
    for number in sorted(numbers):
        moved[number], last = moved[last] + min(number - last, WIDEST_GAP + 1), number
    return moved


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters.upper())))


def _letters(number: int) -> bytes:
    return _letters((number - 1) // 26) + bytes([65 + (number - 1) % 26]) if number else b""


def _without_long_repeats(xml: bytes) -> bytes:
    """Shorten an OpenDocument's runs of empty rows, and of cells that reach past any table."""

    def rows(run: re.Match[bytes]) -> bytes:
        is_filled = b"value-type" in xml[run.end() : xml.find(b"table-row>", run.end())]
        return run[0] if is_filled else b"%s%d" % (run[1], WIDEST_GAP)

    widest = _WIDEST_MARGIN + max(row.count(b"value-type") for row in xml.split(b"table-row>"))
    return _REPEATED_CELL.sub(
        lambda run: b"%s%d" % (run[1], min(int(run[2]), widest)), _REPEATED_ROW.sub(rows, xml)
    )


def _titles(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return each sheet's title, by the name of the sheet's file in the archive."""
    try:
        links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheets = fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    except (KeyError, ParseError):
        return {}
    files = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        files.get(value, ""): sheet.get("name", "")
        for sheet in sheets
        for attribute, value in sheet.items()
        if attribute.endswith("}id")
    }


def _binary_cells(data: bytes) -> Iterator[tuple[int, int]]:
    """Yield the row and column of each value in a sheet of an xlsb workbook."""
    at = row = 0
    while at < len(data):
        kind, at = _varint(data, at)
        size, at = _varint(data, at)
        if (kind == _XLSB_ROW or kind in _XLSB_VALUES) and at + 4 <= len(data):
            (number,) = struct.unpack_from("<I", data, at)
            if kind == _XLSB_ROW:
                row = number
            else:
                yield row + 1, number + 1
        at += size


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(data[at : at + 4]):
        value |= (byte & 127) << 7 * count
        if byte < 128:
            return value, at + count + 1
    return value, at + 4
