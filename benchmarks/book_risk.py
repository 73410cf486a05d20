"""How the time of `stirscan risk` grows with the book: python benchmarks/book_risk.py

The market is a simulated year of closes. Half of a book is futures, and half is swaps that each
have dates of their own, most of which have started.
"""

import resource
import subprocess
import sys
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import pandas as pd

import scanner
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, payment_calendar

SIZES, REPEATS = (20, 2000), 3


def made_up_book(rows: int, sheet: pd.DataFrame, days: pd.Index) -> pd.DataFrame:
    random, calendar = np.random.default_rng(1), payment_calendar(Currency.USD, overnight=True)
    futures, book = sheet.query("kind == 'outright' and place > 0")["symbol"].tolist(), []
    for row in range(rows):
        day, side = days[random.integers(5, len(days))].date(), random.choice([-1, 1])
        start = calendar.following(day + timedelta(int(random.choice([2, 2, 2, 90]))))
        end = Tenor(12 * int(random.integers(2, 10))).end(start, calendar)
        future = day, random.choice(futures), side * random.integers(1, 500), 96.0, None, None
        swap = day, "USD.OIS", side * 1e6 * random.integers(1, 200), 4.0, start, end
        book.append(swap if row % 2 else future)
    return pd.DataFrame(book, columns=["trade_date", "symbol", "quantity", "price", "start", "end"])


def command_seconds(book: Path, db: Path) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-c", "from scanner.cli.main import main; main()", "risk"]
    subprocess.run([*command, "--positions", book, "--db", db], check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def call_seconds(book: Path, db: Path) -> float:
    before = process_time()
    scanner.risk(book, db=db)
    return process_time() - before


def main() -> None:
    with TemporaryDirectory() as folder:
        ticks, db = Path(folder, "ticks.parquet"), Path(folder, "market.duckdb")
        scanner.simulate(ticks, days=260, daily=True, markets="usd_futures,swaps,fixings")
        scanner.ingest(ticks, db=db)
        sheet, books = scanner.sheet("SR3", db=db), [Path(folder, f"{n}.csv") for n in SIZES]
        for size, book in zip(SIZES, books, strict=True):
            made_up_book(size, sheet.rows, sheet.history.index).to_csv(book, index=False)
        call_seconds(books[0], db)  # It compiles.
        for name, timed in ("The command", command_seconds), ("The function", call_seconds):
            few, many = np.min([[timed(b, db) for b in books] for _ in range(REPEATS)], axis=0)
            print(
                f"{name}: {few:.2f} s of CPU for {SIZES[0]} positions, and {many:.2f} s for "
                f"{SIZES[1]:,}, which is {many / few:.2f} times as long."
            )


if __name__ == "__main__":
    main()
