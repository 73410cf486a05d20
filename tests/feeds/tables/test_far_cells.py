"""Workbooks with a stray cell far from their table."""

import struct
import zipfile

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from feeds.position_file import read_positions
from feeds.tables.far_cells import without_gaps
from rates.errors import DataError

ROWS = [["date", "symbol", "price"], ["2026-03-02", "SR3Z2026", 96.5]]


def workbook(path, rows, strays):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Closes")
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
        for place, row in strays.items():
            sheet.write_row(*place, row)
    return path


def area(path):
    with zipfile.ZipFile(path) as archive:
        compacted = without_gaps(path.name, archive)
    sheet = CalamineWorkbook.from_filelike(compacted.file).get_sheet_by_index(0)
    return sheet.height * sheet.width


@pytest.mark.parametrize(
    "place",
    [(1_048_575, 77), pytest.param((1_048_575, 16_383), marks=pytest.mark.long), (90, 16_383)],
)
def test_a_far_cell_costs_nothing(load, tmp_path, place):
    path = workbook(tmp_path / "b.xlsx", ROWS, {place: ["x"]})
    assert area(path) < 3000
    assert load(path).ticks == [("2026-03-02T22:00:00Z", "SR3Z2026", 96.5, 96.5)]


@pytest.mark.long
def test_a_far_row_is_still_read_and_keeps_its_number(load, tmp_path):
    far = {
        (500_000, 0): ["2026-03-03", "SR3Z2026", 96.6],
        (1_048_575, 0): ["2026-03-04", "SR3Z2026", "x"],
    }
    rejects = []
    assert len(load(workbook(tmp_path / "b.xlsx", ROWS, far), on_reject=rejects.append).ticks) == 2
    assert [reject.line for reject in rejects] == [1_048_576]


def test_a_book_of_positions_with_a_far_cell_is_read(tmp_path):
    rows = [["trade_date", "symbol", "quantity", "price"], ["2026-03-02", "SR3Z2026", 5, 96.5]]
    path = workbook(tmp_path / "b.xlsx", rows, {(20_000, 16_383): ["x"]})
    assert read_positions(path, tmp_path)[0].symbol == "SR3Z2026"


@pytest.mark.long
def test_cells_that_are_too_scattered_are_refused(load, tmp_path):
    path = workbook(tmp_path / "b.xlsx", ROWS, {(60 * n, 20 * n): ["x"] for n in range(1, 500)})
    with pytest.raises(DataError, match="cells far from its table"):
        load(path)


def test_a_far_cell_of_an_opendocument_sheet_costs_nothing(load, tmp_path):
    def row(cells, before=""):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{before}{''.join(map(cell.format, cells))}</table:table-row>"

    gap = '<table:table-cell table:number-columns-repeated="16000"/>'
    empty = f'<table:table-row table:number-rows-repeated="1048000">{gap}</table:table-row>'
    table = "".join(map(row, ROWS)) + empty + row("x", gap)
    with zipfile.ZipFile(path := tmp_path / "b.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<r><table:table table:name="S">{table}</table:table></r>')
    assert area(path) < 60_000
    assert len(load(path).ticks) == 1


def test_a_binary_sheet_with_a_far_cell_is_refused(tmp_path):
    records = (
        b"\x00\x04" + struct.pack("<I", 1_048_575) + b"\x05\x10" + struct.pack("<IId", 77, 0, 1)
    )
    with zipfile.ZipFile(tmp_path / "b.xlsb", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.bin", records)
        with pytest.raises(DataError, match="cells far from its table"):
            without_gaps("b.xlsb", archive)
