"""The demo's morning: a made-up book, its risk, and the sheet of the strip."""

from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from feeds.table_file import write_table
from rates.conventions import FUTURES, INDICES
from scanner.api.risk import risk
from scanner.api.sheet import sheet
from scanner.desk.book_risk import BookRisk
from scanner.desk.morning_sheet import Sheet

_DAYS_HELD = 5


class DemoMorning(NamedTuple):
    """Holds the demo's sheet and risk, and the files that were written beside the database."""

    sheet: Sheet
    risk: BookRisk
    files: dict[str, Path]


def demo_morning(root: str, db: Path) -> DemoMorning:
    """Write a root's sheet, a made-up book that was dealt a week earlier, and the book's risk."""
    stem = db.name.removesuffix(".duckdb")
    names = {"sheet": "sheet.html", "book": "book.csv", "risk": "risk.html"}
    files = {name: db.with_name(f"{stem}-{end}").absolute() for name, end in names.items()}
    strip = sheet(root, db=db, output=files["sheet"])
    by_place = strip.rows.query("kind == 'outright' and place > 0")["symbol"].tolist()
    then = strip.history.iloc[-1 - _DAYS_HELD :].iloc[0]
    spec = FUTURES[root]
    swap = f"{spec.currency}.{'OIS' if INDICES[spec.index].kind == 'overnight' else 'SWAP'}.2Y"
    sizes = {by_place[1]: 500.0, by_place[3]: -1000.0, by_place[5]: 500.0, by_place[7]: 400.0}
    prices = [round(then[each] / spec.tick) * spec.tick for each in sizes]
    book = {
        "trade_date": [str(then.name)[:10]] * (len(sizes) + 1),
        "symbol": [*sizes, swap],
        "quantity": [*sizes.values(), 50e6],
        "price": [round(each, 4) for each in (*prices, 100 - then[by_place[:8]].mean())],
    }
    write_table(files["book"], [pa.table(book)], plain_text=True)
    return DemoMorning(strip, risk(files["book"], db=db, output=files["risk"]), files)
