"""A live run's journal: a file of frames that needs no lock on the database.

A frame holds some input together with all its results, and is stored whole or not at all. A crash
can leave half a frame at the end. Any other unreadable bytes are damage, which is never cut off or
written over. Once damage is mended, a final frame tells readers which stretch of bytes to skip.
"""

import json
import mmap
import os
import struct
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from rates.errors import StirscanError
from rates.ticks import TICK_SCHEMA, TickBatch
from storage.paths import try_lock

_MARK, _PASS_OVER_MARK = b"SJ01", b"SJPO"
_STRETCH = struct.Struct("<QQ")
_PREFIX = struct.Struct("<4sQQI")  # The mark, the packed and the plain size, and a checksum.
_CODEC = pa.Codec("zstd", 1)


class JournalError(StirscanError):
    """Means that one of a live run's files cannot be opened, read or written."""


class Frame(NamedTuple):
    """Holds one record of the journal: facts about the run, and rows to add to its tables.

    Each of `tables` is named after a table of the database, with two exceptions. `history` holds
    the ticks of a warm-up, and `missed` holds the ticks that a vendor sent again after an outage.
    """

    facts: dict[str, Any]
    tables: list[tuple[str, pa.Table]]


class ByteRange(NamedTuple):
    """Holds a range of a journal's bytes, from `start` up to `stop`."""

    start: int
    stop: int


class Survey(NamedTuple):
    """Holds a journal's size without any half frame, and its damaged and mended stretches."""

    size: int
    damage: list[ByteRange]
    mended: list[ByteRange]


def survey(descriptor: int) -> Survey:
    """Check every frame of an open journal."""
    place, size, damage, mended = 0, os.fstat(descriptor).st_size, [], []
    while place < size:
        if (found := _read_frame(descriptor, place, size)) is not None:
            if found.mark == _PASS_OVER_MARK:
                mended.append(ByteRange(*_STRETCH.unpack(found.packed)))
            place = found.end
            continue
        sound = _next_frame(descriptor, place, size)
        if sound == size and _is_half_frame(descriptor, place, size):
            break
        damage.append(ByteRange(place, sound))
        place = sound
    # New damage may adjoin some that has been mended.
    rests = (ByteRange(_past(mended, each.start), each.stop) for each in damage)
    return Survey(place, [each for each in rests if each.start < each.stop], mended)


class Journal:
    """Reads and appends to a live run's file of frames, and locks the file while it is open.

    One thread appends, and any thread may read up to `size`.
    """

    def __init__(self, path: Path, *, new: bool) -> None:
        self.path = path
        try:
            if new:
                path.parent.mkdir(exist_ok=True)
            self._descriptor = os.open(path, os.O_RDWR | (os.O_CREAT if new else 0), 0o666)
        except OSError as error:
            remedy = "" if new else " A run cannot be resumed without it."
            raise JournalError(f"Cannot open {path}: {error.strerror}.{remedy}") from error
        deadline = time.monotonic() + 0.5  # `stirscan runs` takes the lock for an instant.
        while not try_lock(self._descriptor):
            if time.monotonic() > deadline:
                os.close(self._descriptor)
                raise JournalError(f"Another process is still running {path}. Stop it first.")
            time.sleep(0.01)
        if new:
            os.ftruncate(self._descriptor, 0)  # Left by a database of the same name.
        self.size, self.damage, self._mended = survey(self._descriptor)

    def append(self, frame: Frame) -> None:
        self._write(_encode(frame))

    @contextmanager
    def mending(self) -> Iterator[None]:
        """Make the frames appended in this block replace every frame after the first damage."""
        stretch = ByteRange(self.damage[0].start, self.size)
        try:
            yield
        except BaseException:
            self.size = stretch.stop
            with suppress(OSError):
                os.ftruncate(self._descriptor, self.size)
            raise
        self.sync()
        self._write(_framed(_PASS_OVER_MARK, _STRETCH.pack(*stretch), 0))
        self.damage, self._mended = [], [*self._mended, stretch]

    def _write(self, framed: bytes) -> None:
        data = memoryview(framed)
        try:
            if os.fstat(self._descriptor).st_size != self.size:
                os.ftruncate(self._descriptor, self.size)  # Half a frame, left by a crash.
            written = 0
            while written < len(data):
                written += os.pwrite(self._descriptor, data[written:], self.size + written)
        except OSError as error:
            with suppress(OSError):
                os.ftruncate(self._descriptor, self.size)
            raise self._unwritable(error) from error
        self.size += len(data)

    def sync(self) -> int:
        """Flush the journal to the disk, and return the number of bytes that are safely there."""
        size = self.size
        try:
            os.fsync(self._descriptor)
        except OSError as error:
            raise self._unwritable(error) from error
        return size

    def frames(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[Frame, int]]:
        """Yield the frames between two byte positions, each with the position of its end."""
        stop = self.size if stop is None else stop
        while (start := _past(self._mended, start)) < stop:
            if (found := _read_frame(self._descriptor, start, stop)) is None:
                raise JournalError(f"{self.path} is damaged at byte {start:,}.")
            start = found.end
            yield _decode(found) if found.mark == _MARK else Frame({}, []), start

    def salvage(self, start: int, stop: int) -> Iterator[tuple[Frame, int]]:
        """Yield every sound frame between two positions, as `frames` does, but skip damage."""
        while start < stop:
            if (found := _read_frame(self._descriptor, start, stop)) is None:
                start = _next_frame(self._descriptor, start, stop)
                continue
            start = found.end
            if found.mark == _MARK:
                yield _decode(found), start

    def close(self) -> None:
        os.close(self._descriptor)

    def _unwritable(self, error: OSError) -> JournalError:
        return JournalError(f"Cannot write {self.path}: {error.strerror}.")


def ticks_table(batch: TickBatch, symbols: Sequence[str]) -> pa.Table:
    symbol = pa.DictionaryArray.from_arrays(batch.instrument, pa.array(symbols, pa.string()))
    quotes = (pa.array(column, from_pandas=True) for column in batch[2:])
    return pa.table([batch.time_ns, symbol, *quotes], schema=TICK_SCHEMA)


def table_ticks(table: pa.Table) -> tuple[TickBatch, list[str]]:
    time_ns, symbol, *quotes = (column.combine_chunks() for column in table.columns)
    columns = (each.to_numpy(zero_copy_only=False) for each in (time_ns, symbol.indices, *quotes))
    return TickBatch._make(columns), symbol.dictionary.to_pylist()


def _encode(frame: Frame) -> bytes:
    blobs = []
    for _, table in frame.tables:
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        blobs.append(sink.getvalue())
    sizes = [(name, blob.size) for (name, _), blob in zip(frame.tables, blobs, strict=True)]
    head = json.dumps([frame.facts, sizes]).encode()
    head += b" " * (-len(head) % 8)  # Arrow reads its columns in place, and wants them aligned.
    plain = b"".join([len(head).to_bytes(8, "little"), head, *blobs])
    packed: bytes = _CODEC.compress(plain, asbytes=True)
    return _framed(_MARK, packed, len(plain))


def _framed(mark: bytes, packed: bytes, plain_size: int) -> bytes:
    prefix = _PREFIX.pack(mark, len(packed), plain_size, 0)[:-4]
    return prefix + zlib.crc32(packed, zlib.crc32(prefix)).to_bytes(4, "little") + packed


class _Packed(NamedTuple):
    mark: bytes
    packed: bytes
    plain_size: int
    end: int


def _read_frame(descriptor: int, place: int, stop: int) -> _Packed | None:
    """Return the frame at `place`, or None if no sound frame starts there and ends by `stop`."""
    prefix = os.pread(descriptor, _PREFIX.size, place)
    if len(prefix) < _PREFIX.size:
        return None
    mark, size, plain_size, checksum = _PREFIX.unpack(prefix)
    if mark not in (_MARK, _PASS_OVER_MARK) or (end := place + _PREFIX.size + size) > stop:
        return None
    packed = os.pread(descriptor, size, end - size)
    is_sound = zlib.crc32(packed, zlib.crc32(prefix[:-4])) == checksum
    return _Packed(mark, packed, plain_size, end) if is_sound else None


def _next_frame(descriptor: int, place: int, stop: int) -> int:
    """Return the position of the first sound frame after `place`, or else `stop`."""
    with mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ) as data:
        while (place := data.find(_MARK[:2], place + 1, stop)) >= 0:
            if _read_frame(descriptor, place, stop):
                return place
    return stop


def _is_half_frame(descriptor: int, place: int, stop: int) -> bool:
    """Return whether the file truly ends inside a frame, as opposed to a size being corrupt."""
    prefix = os.pread(descriptor, _PREFIX.size, place)
    if len(prefix) < _PREFIX.size:
        return True
    (mark, size, plain_size, checksum), left = _PREFIX.unpack(prefix), stop - place - _PREFIX.size
    if mark not in (_MARK, _PASS_OVER_MARK) or size <= left:
        return False
    whole = _framed(mark, os.pread(descriptor, left, stop - left), plain_size)
    return bool(_PREFIX.unpack_from(whole)[-1] != checksum)


def _past(stretches: list[ByteRange], place: int) -> int:
    """Return the first position from `place` on that lies in none of the stretches."""
    for stretch in sorted(stretches):
        if stretch.start <= place < stretch.stop:
            place = stretch.stop
    return place


def _decode(found: _Packed) -> Frame:
    plain = _CODEC.decompress(found.packed, found.plain_size)
    place = 8 + int.from_bytes(plain[:8].to_pybytes(), "little")
    facts, sizes = json.loads(plain[8:place].to_pybytes())
    tables = []
    for name, size in sizes:
        tables.append((name, pa.ipc.open_stream(plain.slice(place, size)).read_all()))
        place += size
    return Frame(facts, tables)
