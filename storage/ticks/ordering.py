"""Sorts a stream of ticks into chunks in time order."""

from collections.abc import Iterable, Iterator
from itertools import chain

import duckdb
import numpy as np
import pyarrow as pa

from storage.scratch import scratch_folder

CHUNK_ROWS = 8 * 122_880  # Whole DuckDB row groups.


def sorted_chunks(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Yield chunks that are each in time order. Ticks that share a time keep their order.

    A stream in order passes straight through. From the first chunk that is out of order, the rest
    is sorted on disk. A stream that runs newest first is taken in reverse, ties included.
    """
    chunks, latest_ns = _chunks(batches), None
    for chunk in chunks:
        times = chunk["time_ns"].to_numpy()
        if (times[1:] < times[:-1]).any() or (latest_ns is not None and times[0] < latest_ns):
            yield from _chunks(_sort(chain([chunk], chunks), whole=latest_ns is None))
            return
        latest_ns = times[-1]
        yield chunk


def _chunks(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Yield chunks of about CHUNK_ROWS ticks, cut where the time changes."""
    held: list[pa.RecordBatch] = []
    rows = 0
    for batch in batches:
        held.append(batch)
        rows += batch.num_rows
        while rows > CHUNK_ROWS:
            table = pa.Table.from_batches(held)
            near_end = table["time_ns"][: CHUNK_ROWS + 1][-4096:].to_numpy()
            changes = np.flatnonzero(near_end != near_end[-1])
            cut = CHUNK_ROWS - (len(near_end) - 2 - changes[-1] if len(changes) else 0)
            yield table.slice(0, cut)
            held, rows = table.slice(cut).to_batches(), rows - cut
    if rows:
        yield pa.Table.from_batches(held)


def _sort(chunks: Iterable[pa.Table], *, whole: bool) -> Iterator[pa.RecordBatch]:
    with (
        scratch_folder() as folder,
        duckdb.connect(config={"memory_limit": "384MB", "temp_directory": str(folder)}) as scratch,
    ):
        newest_first, last_ns = whole, None
        for chunk in chunks:
            times = chunk["time_ns"].to_numpy()
            rows = scratch.from_arrow(chunk)
            if last_ns is None:
                rows.create("spool")
            else:
                rows.insert_into("spool")
                newest_first &= bool(times[0] <= last_ns)
            newest_first &= bool((times[1:] <= times[:-1]).all())
            last_ns = times[-1]
        ties = "DESC" if newest_first else "ASC"
        result = scratch.sql(f"SELECT * FROM spool ORDER BY time_ns, rowid {ties}")
        yield from result.to_arrow_reader(CHUNK_ROWS // 8)
