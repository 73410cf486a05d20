"""The data files inside a zip or a tar."""

import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from feeds.sources.source import Source, check_expansion, damaged, spool
from rates.errors import DataError

_WORKBOOK_MEMBERS = frozenset({"[Content_Types].xml", "content.xml"})
_MAX_NESTING = 3


def unpack(
    source: Source, scratch: Path, is_data: Callable[[str], bool], depth: int = _MAX_NESTING
) -> list[Source]:
    """Copy the data files of a zip or tar into the folder `scratch`, and return the copies.

    A source that is not an archive is returned unchanged.
    """
    source.check_start()
    head = source.head(512)
    is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if not is_zip and head[257:262] != b"ustar":
        return [source]

    def wanted(names: list[str]) -> list[str]:
        return names if len(names) == 1 else sorted(filter(is_data, names))

    path = source.seekable_path(scratch)
    try:
        if is_zip:
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
                check_expansion(source.name, source.path.stat().st_size, size)
                if not _WORKBOOK_MEMBERS.isdisjoint(archive.namelist()):
                    return [replace(source, path=path)]
                members = [
                    spool(f"{source.name}/{name}", archive.open(name), scratch)
                    for name in wanted([n for n in archive.namelist() if n[-1:] != "/"])
                ]
        else:
            with tarfile.open(path) as tar:
                files = {member.name: member for member in tar if member.isfile()}
                size = sum(member.size for member in files.values())
                check_expansion(source.name, source.path.stat().st_size, size)
                members = [
                    spool(f"{source.name}/{name}", stream, scratch)
                    for name in wanted(list(files))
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
    names = tuple(member.name for member in members)
    members = [replace(member, beside=names) for member in members]
    return [inner for member in members for inner in unpack(member, scratch, is_data, depth - 1)]
