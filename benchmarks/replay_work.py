"""The replays that speed.py times. They use only the API that every release has.

Each takes the folder of input files and a folder of its own, gets ready, and returns the work.
"""

import shutil
from datetime import timedelta
from functools import partial

import pyarrow.parquet as pq

import scanner

MODEL = {"model": "ho-lee", "sigma_usd": 0.01, "sigma_eur": 0.008, "max_age": "1d"}
VOLATILITIES = [0.006 + 0.0002 * n for n in range(32)]


def database(inputs, own, name):
    """A fresh copy of a database that holds one of the input files."""
    if not (db := own / f"{name}.duckdb").exists():
        scanner.ingest(file := inputs / f"{name}.parquet", db=db)
        # Release 22c44eb goes on repacking the ticks the next few times that it stores a run.
        first = pq.ParquetFile(file).read_row_group(0, ["time"])["time"][0].as_py()
        for _ in range(3):
            scanner.scan(db=db, end=f"{first + timedelta(minutes=1):%Y-%m-%dT%H:%M}")
    return shutil.copy(db, own / "copy.duckdb")


def warm_up(inputs, own):
    return partial(scanner.backtest, "ed-fra-basis", db=database(inputs, own, "small"))


def session_scan(inputs, own):
    return partial(scanner.scan, db=database(inputs, own, "session"))


def benchmark_scan(inputs, own):
    return partial(scanner.scan, db=database(inputs, own, "scanned"), **MODEL)


def volatility_sweep(inputs, own):
    db = database(inputs, own, "swept")
    return partial(scanner.sweep, "ed-fra-basis", {"sigma_usd": VOLATILITIES}, db=db, workers=1)
