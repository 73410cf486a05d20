"""Ticks a second for `scan`, with no peer to install: python benchmarks/scan.py [--ticks N]."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import machine, measure, store_simulated

import scanner

# With no FRAs, each future is compared with a curve whose every input ticks.
MARKETS = {
    "All markets": {"world": "dislocated"},
    "Futures against swaps": {"markets": "usd_futures,eur_futures,swaps"},
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--ticks", type=int, default=5_000_000)
ticks = parser.parse_args().ticks

print(f"Simulated ticks. {machine()}")
for title, market in MARKETS.items():
    with TemporaryDirectory() as folder:
        db = Path(folder) / "ticks.duckdb"
        store_simulated(db, market | {"ticks": ticks})
        found = measure(lambda db=db: scanner.scan(db=db), repeats=3)
    count, signals = found.answer.run.ticks, found.answer.statistics["signals"].sum()
    print(f"{title}: {count:,} ticks, {signals:,} signals")
    print(f"  {count / found.seconds:,.0f} a second, {count / found.cpu_seconds:,.0f} a CPU second")
