"""The rows that a live feed has read, kept on disk until the journal has them.

Rows are numbered from the feed's first. Each file is named after the number of its own first row.
"""

import hashlib
import os
import shutil
import struct
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from storage.live.journal import JournalError

# Time, symbol, bid, ask, their sizes, and whether it is simulated.
SavedRow = tuple[int, str, float, float, float, float, bool]

_RECORD = struct.Struct("<q79s4d?")
_FILE_ROWS = 5_000


class Backlog:
    """Keeps one feed's rows. The feed's thread adds rows, and the engine's drops old ones."""

    def __init__(self, folder: Path, taken: int) -> None:
        """Open a backlog whose first `taken` rows are already in the journal."""
        self.folder, self.taken_before = folder, taken
        self._starts = sorted(int(path.stem) for path in folder.glob("*.rows"))
        self._descriptor: int | None = None
        self._end = taken

    @property
    def end(self) -> int:
        """Return how many rows the feed has read in all."""
        return self._end

    def unrun_rows(self) -> list[SavedRow]:
        """Return the rows that a crash kept from the journal. Call this once, before `add`."""
        rows: list[SavedRow] = []
        for start in self._starts[:]:
            data = self._path(start).read_bytes()
            data = data[: len(data) - len(data) % _RECORD.size]  # The last may be half written.
            for number, (time_ns, name, *rest) in enumerate(_RECORD.iter_unpack(data), start):
                if number == self._end and name[0]:
                    rows.append((time_ns, name.rstrip(b"\0").decode(), *rest))
                    self._end += 1
            if start >= self._end:
                self._starts.remove(start)  # It holds no whole row.
        return rows

    def add(
        self,
        rows: Iterable[tuple[int, int, float, float, float, float]],
        symbols: Sequence[str],
        simulated: bool,
    ) -> None:
        pack = _RECORD.pack
        records = [
            pack(time_ns, symbols[instrument].encode(), bid, ask, bid_size, ask_size, simulated)
            for time_ns, instrument, bid, ask, bid_size, ask_size in rows
        ]
        try:
            if self._descriptor is None or self._end - self._starts[-1] >= _FILE_ROWS:
                self.close()
                self.folder.mkdir(parents=True, exist_ok=True)
                flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND
                self._descriptor = os.open(self._path(self._end), flags, 0o666)
                self._starts.append(self._end)
            data = memoryview(b"".join(records))
            while data:
                data = data[os.write(self._descriptor, data) :]
        except OSError as error:
            raise JournalError(f"Cannot write in {self.folder}: {error.strerror}.") from error
        self._end += len(records)

    def can_drop(self, taken: int) -> bool:
        return len(self._starts) > 1 and self._starts[1] <= taken

    def drop(self, taken: int) -> None:
        """Delete the files that hold only rows among the first `taken`."""
        while self.can_drop(taken):
            self._path(self._starts.pop(0)).unlink(missing_ok=True)

    def finish(self, taken: int) -> None:
        """Delete the backlog if the journal has all its rows. The feed must have stopped."""
        self.close()
        if taken >= self._end:
            shutil.rmtree(self.folder, ignore_errors=True)
            with suppress(OSError):
                self.folder.parent.rmdir()

    def close(self) -> None:
        if self._descriptor is not None:
            descriptor, self._descriptor = self._descriptor, None
            os.close(descriptor)

    def _path(self, start: int) -> Path:
        return self.folder / f"{start}.rows"


def backlogs_folder(journal: Path) -> Path:
    return journal.with_suffix(".backlog")


def backlog_name(spec: str) -> str:
    return hashlib.sha256(spec.encode(errors="replace")).hexdigest()[:16]
