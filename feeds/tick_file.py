"""Writing the tick file: CSV, gzipped CSV or Parquet."""

import gzip
import os
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv
import pyarrow.parquet as parquet

from rates.errors import DataError, UsageError
from rates.ticks import TICK_SCHEMA

SIMULATED, REAL = "simulated", "real"  # The values of the `origin` column.


def write_ticks(path: Path, batches: Iterable[pa.RecordBatch], *, simulated: bool) -> int:
    """Write TICK_SCHEMA batches and return the row count. The file appears whole or not at all.

    Simulated ticks are labelled in an `origin` column. If the batches have a boolean `simulated`
    column, that decides row by row.
    """
    name = path.name.lower()
    if not name.endswith((".csv", ".csv.gz", ".parquet")):
        raise UsageError(f"Cannot write {path}: end the name in .csv, .csv.gz or .parquet.")
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        file = partial.open("wb")
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror}.") from error
    try:
        with file:
            rows = _file_batches(batches, simulated)
            if name.endswith(".parquet"):
                count = _write_parquet(file, rows)
            else:
                count = _write_csv(file, rows, compress=name.endswith(".gz"))
        partial.replace(path)
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        partial.unlink(missing_ok=True)
    return count


def _file_batches(batches: Iterable[pa.RecordBatch], simulated: bool) -> Iterator[pa.RecordBatch]:
    """At least one batch, in the file's columns."""
    rest = iter(batches)
    first = next(rest, pa.RecordBatch.from_pylist([], TICK_SCHEMA))
    labelled = simulated or "simulated" in first.schema.names
    for batch in chain([first], rest):
        columns = {
            "time": batch["time_ns"].cast(pa.timestamp("ns", "UTC")),
            "symbol": batch["symbol"].cast(pa.string()),
        } | {name: batch[name] for name in TICK_SCHEMA.names[2:]}
        if "simulated" in batch.schema.names:
            columns["origin"] = pc.if_else(batch["simulated"], SIMULATED, REAL)
        elif labelled:
            columns["origin"] = pa.repeat(SIMULATED if simulated else REAL, batch.num_rows)
        yield pa.record_batch(columns)


def _write_parquet(file: BinaryIO, batches: Iterator[pa.RecordBatch]) -> int:
    first, count = next(batches), 0
    with parquet.ParquetWriter(file, first.schema, compression="zstd") as writer:
        for batch in chain([first], batches):
            writer.write_batch(batch)
            count += batch.num_rows
    return count


def _write_csv(file: BinaryIO, batches: Iterator[pa.RecordBatch], *, compress: bool) -> int:
    first, count = next(batches), 0
    options = csv.WriteOptions(include_header=False, quoting_style="none", batch_size=16_384)
    # With no name or date in the gzip header, equal ticks give equal files.
    with gzip.GzipFile("", "wb", 2, file, mtime=0) if compress else nullcontext(file) as sink:
        sink.write(",".join(first.schema.names).encode() + b"\n")
        for batch in chain([first], batches):
            stamps = batch["time"].cast(pa.timestamp("ns")).cast(pa.string())
            stamps = pc.binary_replace_slice(
                pc.binary_replace_slice(stamps, 10, 11, "T"), 29, 29, "Z"
            )
            csv.write_csv(batch.set_column(0, "time", stamps), sink, options)
            count += batch.num_rows
    return count
