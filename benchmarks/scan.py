"""Ticks a second for `scan`, with no peer to install: python benchmarks/scan.py [--ticks N]."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import machine, measure, store_simulated

import scanner

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--ticks", type=int, default=5_000_000)
ticks = parser.parse_args().ticks

with TemporaryDirectory() as folder:
    db = Path(folder) / "ticks.duckdb"
    store_simulated(db, {"world": "dislocated", "ticks": ticks})
    found = measure(lambda: scanner.scan(db=db), repeats=3)

ticks, signals = found.answer.run.ticks, found.answer.statistics["signals"].sum()
print(f"{ticks:,} simulated ticks, {signals:,} signals; {machine()}")
print(f"{ticks / found.seconds:,.0f} ticks a second, {ticks / found.cpu_seconds:,.0f} a CPU second")
