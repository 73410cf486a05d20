"""Mangled tables and tickers end in ticks or a plain error, in little time and memory."""

import random
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from feeds.fields.tickers import resolve_ticker, symbol_at, ticker_in_name
from feeds.reader import read
from feeds.reading.options import ReadOptions, parse_zone
from feeds.sources.locate import locate
from rates.errors import StirscanError
from rates.instruments import parse_symbol
from tests.conftest import ROOT
from tests.feeds.vendors.test_databento import PRETTY
from tests.feeds.vendors.test_layouts import CASES
from tests.feeds.vendors.test_trades import LSEG, TICKS

CPU_SECONDS, MEGABYTES = 120, 1000  # Many times what it needs: only a runaway meets them.
ODD = (
    *("", "0", "-1", "1e999", "nan", "9" * 30, "A" * 300, '"', "\\", "#", "=1+1", "\0", "€", "٣"),
    *("0000-00-00", "2099-12-31", "1950-01-01", "31/02/2024", "25:61", "209912", "Z9", "3x3", "0Y"),
    *("ED60", "ED0", "SR3Z4-SR3Z4", "6EZ4.L2", "EURUSD.TRADE", "ER1", "expiry", "Value Date"),
)
TICKERS = (
    *("SR3Z4", "SFR1 Comdty", "FEIc2", "SR3:BF Z6-H7-M7", "SR3:AB 01Y U6", "EDZ9^1", "EUR3M="),
    *("USFR0CF Curncy", "RIFLGFCY02_N.B", "USD.SWAPTION.1Y.5Y", "I   FMZ0024!", "USD.FRA.3X6"),
    *("SR3H2026.BUNDLE.2Y", "SR3Z2026.L2", "USOSFR1C Curncy", "SVENPY02", "USD.OIS.18M"),
)


def mangled(text, draw):
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(draw.randint(1, 3)):
        row, other = draw.choice(rows), draw.choice(rows)
        at = draw.randrange(len(row))
        match draw.randrange(6):
            case 0 | 1:
                row[at] = draw.choice(ODD)
            case 2:
                row[at] = draw.choice(other)
            case 3:
                row.insert(at, draw.choice(ODD))
            case 4:
                del row[max(at, 1) :]
            case 5:
                rows.insert(draw.randrange(len(rows)), list(row))
    return "\n".join(
        draw.choice(",,,;\t ").join(row) if draw.random() < 0.05 else ",".join(row) for row in rows
    )


def fuzz_tables(draw, folder, count):
    """Return how many tables gave ticks, and how many an error."""
    samples = [case[:3] for case in CASES.values()]
    samples += [("x.csv", text, {}) for text in (PRETTY, TICKS, LSEG)]
    outcomes = [0, 0]
    for _ in range(count):
        name, text, flags = draw.choice(samples)
        (folder / name).write_text(text := mangled(text, draw), "utf-8")
        flags = {key: value for key, value in flags.items() if key != "tz"}
        options = ReadOptions(zone=parse_zone("UTC"), **flags)
        try:
            for source in locate(folder / name, folder):
                for _, batches in read(source, options, folder, lambda _: None):
                    symbols = [each for batch in batches for each in batch["symbol"].to_pylist()]
                    assert all(parse_symbol(symbol).symbol == symbol for symbol in symbols)
                    outcomes[0] += bool(symbols)
        except StirscanError:
            outcomes[1] += 1
        except Exception as error:
            raise AssertionError(repr(text)) from error
    return outcomes


def fuzz_tickers(draw, count):
    for _ in range(count):
        letters = list(draw.choice(TICKERS))
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(letters))
            letters[at : at + draw.randrange(2)] = [
                draw.choice("0123456789 .-:HZMYC") * draw.choice((1, 1, 2, 150))
            ]
        ticker = "".join(letters)
        resolve_ticker(ticker), ticker_in_name(f"{ticker}.csv")
        if symbol := symbol_at(ticker, draw.randrange(2 * 10**18)):
            assert parse_symbol(symbol).symbol == symbol, ticker


@pytest.mark.long
def test_every_input_ends_in_ticks_or_a_plain_error():
    pytest.importorskip("resource")
    command = [sys.executable, "-m", "tests.feeds.test_fuzz", "0", "600"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with_ticks, errors, peak_mb = map(float, done.stdout.split())
    assert min(with_ticks, errors) > 30
    assert peak_mb < MEGABYTES


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    seeded, rounds = random.Random(int(sys.argv[1])), int(sys.argv[2])
    fuzz_tickers(seeded, 3 * rounds)
    with TemporaryDirectory() as scratch:
        counts = fuzz_tables(seeded, Path(scratch), rounds)
    per_mb = 2**20 if sys.platform == "darwin" else 2**10
    print(*counts, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_mb)
