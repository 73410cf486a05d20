"""Finds the files that an argument of `ingest` names."""

import glob
import sys
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath

from feeds.sources.archives import unpack
from feeds.sources.downloads import download
from feeds.sources.source import Source, spool
from rates.errors import DataError

REJECTS_SUFFIX = ".rejects.csv"
TIMEOUT_SECONDS = 30

# In folders and archives, other files are taken for manifests and notes.
_DATA_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".parquet", ".pq", ".dbn", ".bi5"),
    *(".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip", ".tar", ".tgz"),
)


def locate(
    spec: str | Path, scratch: Path, check: Callable[[Path], None] = lambda _: None
) -> list[Source]:
    """Return the sources that a path, pattern, URL or `-` names.

    Streams and archive members are copied into the folder `scratch`. `check` is called on each
    local file before the file is opened, and may raise.
    """
    text = str(spec)
    if text == "-":
        found = [spool("standard input", sys.stdin.buffer, scratch)]
    elif text.lower().startswith(("http://", "https://")):
        found = [download(text, scratch, TIMEOUT_SECONDS)]
    else:
        try:
            found = [_local(path, scratch, check) for path in _paths(text)]
        except OSError as error:
            raise DataError(f"Cannot read {error.filename or text}: {error.strerror}.") from error
    return [member for source in found for member in unpack(source, scratch, _is_data)]


def _paths(text: str) -> Iterator[Path]:
    path = Path(text).expanduser() if text.startswith("~/") else Path(text)
    if text and path.exists():
        matches = [path]
    else:
        matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not text or not matches:
        raise DataError(f"There is no file {text}. Check the name and the current folder.")
    files: dict[Path, None] = {}
    for match in matches:
        if match.is_dir():
            inside = (file for file in sorted(match.rglob("*")) if file.is_file())
            files |= {file: None for file in inside if _is_data(file.relative_to(match).as_posix())}
        else:
            files[match] = None
    if not files:
        raise DataError(f"The folder {text} holds no data files. Name a file instead.")
    return iter(files)


def _is_data(name: str) -> bool:
    path = PurePosixPath(name.lower())
    hidden = any(part.startswith((".", "~$", "__macosx", "readme")) for part in path.parts)
    # Databento's downloads come with symbology.csv, and HistData's with a status report.
    notes = path.name.endswith((REJECTS_SUFFIX, "symbology.csv")) or path.match("dat_*.txt")
    return path.suffix in _DATA_SUFFIXES and not hidden and not notes


def _local(path: Path, scratch: Path, check: Callable[[Path], None]) -> Source:
    check(path)
    with path.open("rb") as file:
        return Source(str(path), path) if path.is_file() else spool(str(path), file, scratch)
