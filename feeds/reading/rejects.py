"""Handles a bad row, by stopping or by writing it to the rejects file."""

import csv
from collections.abc import Iterator
from pathlib import Path
from tempfile import SpooledTemporaryFile

from feeds.reading.import_stats import Reject
from feeds.table_file import inert
from rates.errors import DataError

_HEADER = "file,line,reason,row"


def fail_on_reject(reject: Reject) -> None:
    raise DataError(
        f"{reject.file}, {reject.unit} {reject.line}: {reject.detail}. Nothing was imported; "
        "fix the row, or keep the rest with --skip-bad."
    )


class RejectsFile:
    """Collects bad rows. Nothing appears at `path` until `save`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows = SpooledTemporaryFile(  # noqa: SIM115 - `close` ends it.
            1 << 20, "w+", newline="", encoding="utf-8", errors="replace"
        )
        self._writer = csv.writer(self._rows, lineterminator="\n")

    def add(self, reject: Reject) -> None:
        name, detail, row = map(inert, (reject.file, reject.detail, reject.row))
        self._writer.writerow([name, reject.line, detail, row])

    def save(self) -> Path | None:
        """Add the bad rows to the file and return its path, or None if there was no bad row.

        The rows of earlier imports stay, and a row that the file already has is not written again.
        """
        if not self._rows.tell():
            return None
        try:
            old = self._path.read_bytes() if self._path.is_file() else b""
            text = old.decode("utf-8-sig", "replace")
            if text and not text.startswith(_HEADER):
                raise DataError(
                    f"{self._path} holds something else. Name another file with --rejects."
                )
            self._rows.seek(0)
            with self._path.open("a", newline="", encoding="utf-8") as file:
                file.write(f"{_HEADER}\n" if not text else "" if text.endswith("\n") else "\n")
                known = set(text.splitlines())
                for record in self._records():
                    file.write("" if known.issuperset(record.splitlines()) else record)
        except OSError as error:
            raise DataError(
                f"Cannot write {self._path}: {error.strerror}. Name another file with --rejects."
            ) from error
        return self._path

    def _records(self) -> Iterator[str]:
        """Yield each bad row's text. A line break inside quotes does not end a row."""
        record = ""
        for line in self._rows:
            record += line
            if record.count('"') % 2 == 0:
                yield record
                record = ""

    def close(self) -> None:
        self._rows.close()
