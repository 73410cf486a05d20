"""Each layout, saved again in the ways that people save files, gives the clean file's ticks."""

import bz2
import gzip
import io
import lzma
import re
from datetime import datetime, timedelta

import openpyxl
import pytest

from rates.errors import DataError

# Rows of headings, then rows whose first or second cell is a time.
LAYOUTS = {
    "ticks": (
        [["time", "symbol", "bid", "ask", "bid_size", "ask_size"]],
        [
            ["2024-03-05 14:30:00", "SR3Z2024", "95.5025", "95.505", "1200", "80"],
            ["2024-03-13 09:00:01", "EURUSD.3M.PTS", "-38.25", "-38.05", "", ""],
            ["2024-03-14 00:00:00", "SR3Z2024", "95.51", "95.515", "15", "2500"],
        ],
    ),
    "bloomberg": (
        [["", "SFRZ4 Comdty", "EUR003M Index"], ["Dates", "PX_LAST", "PX_LAST"]],
        [["2024-03-05", "95.505", "#N/A N/A"], ["2024-03-13", "95.425", "3.937"]],
    ),
    "lseg": (
        [["#RIC", "Date-Time", "Type", "Bid Price", "Bid Size", "Ask Price", "Ask Size"]],
        [
            ["FEIZ4", "2024-03-05 14:30:00", "Quote", "96.85", "1200", "96.855", "80"],
            ["FEIZ4", "2024-03-13 14:30:00", "Quote", "", "", "96.86", "45"],
            ["FEIZ4", "2024-03-13 14:30:01", "Quote", "96.855", "7", "", ""],
        ],
    ),
    "barchart": (
        [["Symbol", "Time", "Open", "High", "Low", "Last", "Volume"]],
        [
            ["SQZ24", "2024-03-13 08:30:00", "95.48", "95.52", "95.47", "95.505", "2500"],
            ["SQZ24", "2024-03-13 08:31:00", "95.505", "95.52", "95.5", "95.51", "1200"],
        ],
    ),
}
LAST_TICKS = {
    "ticks": (3, ("2024-03-14T00:00:00Z", "SR3Z2024", 95.51, 95.515)),
    "bloomberg": (3, ("2024-03-13T21:00:00Z", "SR3Z2024", 95.425, 95.425)),
    "lseg": (3, ("2024-03-13T14:30:01Z", "ERZ2024", 96.855, 96.86)),
    "barchart": (2, ("2024-03-13T08:32:00Z", "SR3Z2024", 95.51, 95.51)),
}


def csv(rows, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


def cells(rows, pattern, change):
    return [[change(cell) if re.fullmatch(pattern, cell) else cell for cell in row] for row in rows]


def times(rows, change):
    return cells(rows, r"2024-.*", lambda cell: change(datetime.fromisoformat(cell)))


def spelled(pattern):
    return lambda head, rows: csv(head + times(rows, lambda time: time.strftime(pattern)))


def serial(time):
    return f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.15g}"


def german(head, rows):
    rows = cells(rows, r"-?\d+\.\d+", lambda cell: cell.replace(".", ","))
    rows = cells(rows, r"\d{4}", lambda cell: f"{cell[0]}.{cell[1:]}")
    return csv(head + times(rows, lambda time: f"{time:%d.%m.%Y %H:%M:%S}"), ";", "\r\n")


def workbook(head, rows):
    def typed(cell):
        if cell.startswith("2024-"):
            return datetime.fromisoformat(cell)
        return float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell or None

    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the data"])
    sheet = book.create_sheet("data")
    for row in [["Prices"], [], *head, *rows]:
        sheet.append([None, *map(typed, row)])
    book.save(file)
    return file.getvalue()


def encoded(encoding, title=""):
    return lambda head, rows: (title + csv(head + rows)).encode(encoding)


FORMS = {
    "byte-order mark": encoded("utf-8-sig"),
    "utf-16": encoded("utf-16"),
    "utf-16 with no mark": encoded("utf-16-be"),
    "cp1252": encoded("cp1252", "Données en €\n"),
    "shift-jis": encoded("cp932", "金利先物の表\n"),
    "windows": lambda head, rows: csv(head + rows, end="\r\n"),
    "old mac": lambda head, rows: csv(head + rows, end="\r"),
    "doubled returns": lambda head, rows: csv(head + rows, end="\r\r\n"),
    "no last newline": lambda head, rows: csv(head + rows).rstrip(),
    "tabs": lambda head, rows: csv(head + rows, "\t"),
    "pipes": lambda head, rows: csv(head + rows, "|"),
    "spaces": lambda head, rows: csv(head + rows, " , "),
    "last separator": lambda head, rows: csv(head + rows, end=",\n"),
    "quoted": lambda head, rows: csv(cells(head + rows, ".*", '"{}"'.format)),
    "sep line": lambda head, rows: "sep=;\n" + csv(head + rows, ";"),
    "german": german,
    "titles": lambda head, rows: "Export\nCreated:,2024-03-20\n\n" + csv(head + rows),
    "footer": lambda head, rows: csv(head + rows) + "\nSource: our desk, 20 March 2024\n",
    "blank rows": lambda head, rows: csv([*head, [], rows[0], ["", ""], [" "], *rows[1:], []]),
    "header case": lambda head, rows: csv(cells(head, ".+", lambda c: f" {c.upper()} ") + rows),
    "newest first": lambda head, rows: csv(head + rows[::-1]),
    "american": spelled("%m/%d/%Y %I:%M:%S %p"),
    "british": spelled("%d/%m/%y %H:%M:%S"),
    "month names": spelled("%d-%b-%Y %H:%M:%S"),
    "serial dates": lambda head, rows: csv(head + times(rows, serial)),
    "epoch": lambda head, rows: csv(
        head + times(rows, lambda time: f"{(time - datetime(1970, 1, 1)).total_seconds():.0f}000")
    ),
    "#N/A": lambda head, rows: csv(head + cells(rows, "", lambda _: "#N/A")),
    "workbook": workbook,
    "gzip": lambda head, rows: gzip.compress(csv(head + rows).encode()),
    "bzip2": lambda head, rows: bz2.compress(csv(head + rows).encode()),
    "xz": lambda head, rows: lzma.compress(csv(head + rows).encode()),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", FORMS)
def test_saved_again(load, layout, form):
    head, rows = LAYOUTS[layout]
    clean, saved = load(csv(head + rows), tz="UTC"), load(FORMS[form](head, rows), tz="UTC")
    assert (clean.format, (len(clean.ticks), clean.ticks[-1])) == (layout, LAST_TICKS[layout])
    assert (saved.ticks, saved.sizes) == (clean.ticks, clean.sizes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("<!DOCTYPE html>\n<p>Log in</p>", "not a table"),
        ("time,symbol,price\n" + "9" * (1 << 20) + "9\n", "line over the limit of 1 MB"),
        ("date" + ",x" * 16_384, "16,385 columns, over the limit"),
        ("time,symbol,price\n2024-03-05,EURUSD," + "1" * 100_000 + "x\n", "is not a number"),
        (b"PAR1 and no more", "damaged"),
    ],
    ids=["empty", "web page", "long line", "columns", "long cell", "parquet"],
)
def test_what_is_no_table_is_refused(load, content, message):
    with pytest.raises(DataError, match=message):
        load(content)


def test_a_sheet_by_name(load):
    content = workbook(*LAYOUTS["bloomberg"])
    assert len(load(content, "a.xlsx", sheet="data").ticks) == 3
    with pytest.raises(DataError, match="Its sheets are Sheet, data"):
        load(content, "a.xlsx", sheet="prices")
