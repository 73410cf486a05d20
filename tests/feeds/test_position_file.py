"""A desk's book reads the same however it was typed, and no row is lost."""

from datetime import date, datetime

import pandas as pd
import pytest
import xlsxwriter

from feeds.position_file import read_positions, whole_book
from rates.errors import DataError

PLAIN = """trade_date,symbol,quantity,price,start,end
2024-10-15,SR3Z2025,1500,96.1,,
2024-10-15,SR3M2026,-20,96.305,,
2024-06-17,USD.OIS,-100000000,4.6,2024-06-20,2026-06-22
"""
SAME_BOOK = {
    "tickers and sides": """Trade Date,Ticker,Buy/Sell,Qty,Trade Price,Effective,Maturity
15-Oct-24,SFRZ5 Comdty,B,"1,500",96.10,,
15-Oct-24,SRAM26,Sell,20,96.305,,
17-Jun-24,usd.ois,Receive,100m,4.60%,20-Jun-24,22-Jun-26
""",
    "two size columns under a title": """Rates book, as of close

Date,Contract,Buy,Sell,Price,Start,End
10/15/2024,SR3Z5,1.5k,,96.1,,
10/15/2024,SR3M6,,20,96.305,,

06/17/2024,USD.OIS,0,0.1bn,4.6,06/20/2024,06/22/2026
Total,,,,,,
""",
    "German, with columns for each kind": """Date;Symbol;Lots;Notional;Price;Rate;Start;End
15.10.2024;SR3Z2025;1.500;;96,1;;;
15.10.2024;SR3M2026;(20);;96,305;;;
17.06.2024;USD.OIS;;-100 mio;;4,6;20.06.2024;22.06.2026
""",
}


def read(tmp_path, text):
    (path := tmp_path / "book.csv").write_text(text, encoding="utf-8-sig")
    return read_positions(path, tmp_path)


def terms(rows):
    return [(r.trade_date, r.symbol, r.quantity, r.price, r.start, r.end, r.problem) for r in rows]


def test_the_plain_layout(tmp_path):
    assert terms(read(tmp_path, PLAIN))[::2] == [
        (date(2024, 10, 15), "SR3Z2025", 1500, 96.1, None, None, ""),
        (date(2024, 6, 17), "USD.OIS", -1e8, 4.6, date(2024, 6, 20), date(2026, 6, 22), ""),
    ]


@pytest.mark.parametrize("layout", SAME_BOOK)
def test_other_layouts_give_the_same_rows(tmp_path, layout):
    assert terms(read(tmp_path, SAME_BOOK[layout])) == terms(read(tmp_path, PLAIN))


def test_a_frame_and_a_workbook_of_several_sheets_give_the_same_rows(tmp_path):
    expected = terms(read(tmp_path, PLAIN))
    frame = pd.read_csv(tmp_path / "book.csv", parse_dates=["trade_date", "start", "end"])
    assert terms(read_positions(frame, tmp_path)) == expected
    with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"default_date_format": "dd/mm/yy"}) as book:
        book.add_worksheet("Notes").write_row(0, 0, ["Checked by", "the desk"])
        for name, rows in ("Futures", frame[:2]), ("Swaps", frame[2:]):
            (sheet := book.add_worksheet(name)).write_row(1, 0, frame.columns)
            for at, row in enumerate(rows.itertuples(index=False), 2):
                cells = [None if pd.isna(cell) else cell for cell in row]
                plain = [c.to_pydatetime() if isinstance(c, datetime) else c for c in cells]
                sheet.write_row(at, 0, plain)
    rows = read_positions(tmp_path / "book.xlsx", tmp_path)
    assert terms(rows) == expected
    assert rows[2].place == "Swaps, row 3"


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2024-10-15,SR3Z2025,,lots,96.1", "quantity is 'lots'"),
        ("2024-10-15,SR3Z2025,,5,", "no price"),
        ("2024-10-15,,,5,96.1", "no symbol"),
        ("03/04/2024,SR3Z2025,,5,96.1", "may be read two ways"),
        ("2024-10-15,SR3Z2025,pay,5,96.1", "buy or sell"),
        ("2024-10-15,SR3Z2025,buy,-5,96.1", "quantity is negative"),
        ("2024-10-15,SR3Z2025,buy,1,500,96.1", "more cells"),
        ("2024-10-15,SR3Z2025,buy,nan,96.1", "no number"),
    ],
)
@pytest.mark.parametrize("place", [0, 1])
def test_a_bad_row_keeps_its_place_and_says_why(tmp_path, row, words, place):
    lines = ["2024-10-15,SR3H2026,sell,7,96.2"]
    lines.insert(place, row)
    rows = read(tmp_path, "\n".join(["date,symbol,side,quantity,price", *lines]))
    assert words in rows[place].problem
    assert (rows[place].place, rows[1 - place].quantity) == (f"line {place + 2}", -7)
    with pytest.raises(DataError, match=f"line {place + 2} "):
        whole_book(tmp_path / "book.csv", tmp_path)


def test_no_row_is_taken_for_a_comment_or_a_footer(tmp_path):
    text = (
        "id,symbol,quantity,price\n#12,SR3Z2025,5,96.1\n# checked\nFrom the other desk,SR3H2026,?,?"
    )
    rows = read(tmp_path, text)
    assert [(row.label, bool(row.problem)) for row in rows] == [
        ("#12", False),
        ("From the other desk", True),
    ]


def test_a_file_that_is_no_book_says_what_it_lacks(tmp_path):
    with pytest.raises(DataError, match="no column 'quantity'; its columns are 'time', 'symbol'"):
        read(tmp_path, "time,symbol,price\n2024-10-15,SR3Z2025,96.1\n")
    with pytest.raises(DataError, match="There is no file"):
        read_positions(tmp_path / "other.csv", tmp_path)
