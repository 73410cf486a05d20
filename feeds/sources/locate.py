"""From what the user typed to the files that it means."""

import glob
import http.client
import sys
import tarfile
import urllib.error
import urllib.parse
import urllib.request
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile
from typing import IO

from feeds.sources.source import MAX_BYTES, Source, check_expansion, damaged
from rates.errors import DataError

REJECTS_SUFFIX = ".rejects.csv"
TIMEOUT_SECONDS = 30

# In folders and archives, other files are taken for manifests and notes.
_DATA_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".parquet", ".pq", ".dbn", ".bi5"),
    *(".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip", ".tar", ".tgz"),
)
_WORKBOOK_MEMBERS = frozenset({"[Content_Types].xml", "content.xml"})
_MAX_NESTING = 3


def locate(spec: str | Path, scratch: Path) -> list[Source]:
    """Streams and archive members are copied into the folder `scratch`."""
    text = str(spec)
    if text == "-":
        found = [_spool("standard input", sys.stdin.buffer, scratch)]
    elif text.lower().startswith(("http://", "https://")):
        found = [_download(text, scratch)]
    else:
        try:
            found = [_local(path, scratch) for path in _paths(text)]
        except OSError as error:
            raise DataError(f"Cannot read {error.filename or text}: {error.strerror}.") from error
    return [member for source in found for member in _unpack(source, scratch, _MAX_NESTING)]


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not _WORKBOOK_MEMBERS.isdisjoint(archive.namelist())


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


def _local(path: Path, scratch: Path) -> Source:
    with path.open("rb") as file:
        return Source(str(path), path) if path.is_file() else _spool(str(path), file, scratch)


def _spool(name: str, stream: IO[bytes], scratch: Path) -> Source:
    with NamedTemporaryFile(dir=scratch, delete=False) as copy:
        while chunk := stream.read(1 << 20):
            copy.write(chunk)
            if copy.tell() > MAX_BYTES:
                raise DataError(f"{name} is over the limit of {MAX_BYTES >> 30} GB. Split it.")
    return Source(name, Path(copy.name))


def _download(address: str, scratch: Path) -> Source:
    # The name is stored and shown, so it leaves out where keys go: the query and the user.
    scheme, _, rest = address.partition("?")[0].partition("://")
    host, slash, path = rest.partition("/")
    name = f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"
    if "@" in host:
        raise DataError(f"Cannot log in to {name}. Download the file first.")
    try:
        quoted = urllib.parse.quote(address, safe="%/:=&?~#+!$,;'@()*[]")
        request = urllib.request.Request(quoted, headers={"User-Agent": "stirscan"})
        with urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS) as response:
            source = _spool(name, response, scratch)
            if response.length:
                raise DataError(f"The download of {name} was cut short. Try again.")
    except (OSError, ValueError, http.client.HTTPException) as error:
        plain = type(error) is urllib.error.URLError
        reason = error.reason if plain and isinstance(error, urllib.error.URLError) else error
        raise DataError(f"Cannot download {name}: {reason}. Check the address.") from error
    return source


def _unpack(source: Source, scratch: Path, depth: int) -> list[Source]:
    source.check_start()
    head = source.head(512)
    is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if not is_zip and head[257:262] != b"ustar":
        return [source]
    with NamedTemporaryFile(dir=scratch, delete=False) as plain:
        path = source.seekable_path(Path(plain.name))
    try:
        if is_zip:
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
                check_expansion(source.name, source.path.stat().st_size, size)
                if is_workbook(archive):
                    return [Source(source.name, path)]
                members = [
                    _spool(f"{source.name}/{name}", archive.open(name), scratch)
                    for name in _data_members([n for n in archive.namelist() if n[-1:] != "/"])
                ]
        else:
            with tarfile.open(path) as tar:
                files = {member.name: member for member in tar if member.isfile()}
                size = sum(member.size for member in files.values())
                check_expansion(source.name, source.path.stat().st_size, size)
                members = [
                    _spool(f"{source.name}/{name}", stream, scratch)
                    for name in _data_members(list(files))
                    if (stream := tar.extractfile(files[name]))
                ]
    except RuntimeError as error:  # An encrypted member, or a method that zipfile lacks.
        raise DataError(f"Cannot unpack {source.name}: {error}. Unpack it first.") from error
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, OSError) as error:
        raise damaged(source.name, error) from error
    if not members:
        raise DataError(f"{source.name} holds no data files. Unpack it and name one.")
    if not depth:
        raise DataError(f"{source.name} is nested in too many archives. Unpack it first.")
    return [inner for member in members for inner in _unpack(member, scratch, depth - 1)]


def _data_members(names: list[str]) -> list[str]:
    return names if len(names) == 1 else sorted(filter(_is_data, names))
