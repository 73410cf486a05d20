"""A sweep's own copy of its ticks, in Arrow files, so that no worker opens the database."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from feeds.table_file import whole_file
from rates.ticks import TickBatch
from storage.database import Connection
from storage.ticks.earlier import imports_before
from storage.ticks.replay import replay_batches, tick_symbols

_COMPRESSED = pa.ipc.IpcWriteOptions(compression="lz4")


@dataclass(frozen=True)
class TickCopy:
    """Lists the files of a copy of the ticks, by name and without their folder.

    `digest` covers the copied ticks, and the earlier imports that a strategy's history could reach.
    """

    symbols: tuple[str, ...]
    files: tuple[str, ...]
    digest: str

    def lacking(self, folder: Path) -> list[str]:
        return [name for name in self.files if not (folder / name).is_file()]

    def batches(self, folder: Path, from_ns: int | None, to_ns: int | None) -> Iterator[TickBatch]:
        """Yield the ticks from `from_ns` up to but not at `to_ns`, a file at a time."""
        for name in self.files:
            with pa.OSFile(str(folder / name)) as file:
                columns = pa.ipc.open_file(file).get_batch(0).columns
            batch = TickBatch._make(column.to_numpy() for column in columns)
            start = 0 if from_ns is None else int(batch.time_ns.searchsorted(from_ns))
            stop = None if to_ns is None else int(batch.time_ns.searchsorted(to_ns))
            yield batch.rows(start, stop)
            if stop is not None and stop < len(batch.time_ns):
                return


def copy_ticks(
    connection: Connection, folder: Path, from_ns: int | None, to_ns: int | None
) -> TickCopy:
    symbols, names = tick_symbols(connection), list[str]()
    # Each column has its own digest, so that the batches' boundaries do not change the result.
    digests = [hashlib.sha256() for _ in TickBatch._fields]
    for batch in replay_batches(connection, from_ns, to_ns):
        names.append(f"{len(names):06d}.arrow")
        for digest, column in zip(digests, batch, strict=True):
            digest.update(np.asarray(column).tobytes())
        rows = pa.record_batch(list(batch), names=TickBatch._fields)
        with (
            whole_file(folder / names[-1]) as file,
            pa.ipc.new_file(file, rows.schema, options=_COMPRESSED) as writer,
        ):
            writer.write_batch(rows)
    whole = hashlib.sha256(" ".join([*symbols, *(each.hexdigest() for each in digests)]).encode())
    if from_ns is not None and (earlier := imports_before(connection, from_ns)):
        whole.update(repr(earlier).encode())
    return TickCopy(tuple(symbols), tuple(names), whole.hexdigest())
