"""One file, read through whatever compression it has."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile
from typing import IO, Any, BinaryIO

import pyarrow as pa

from rates.errors import DataError

# Market data shrinks 5 to 50 times. Small files are exempt, as they can do no harm.
MAX_EXPANSION = 400
_ORDINARY_EXPANSION = 50
EXPANSION_ALLOWANCE_BYTES = 64 << 20
MAX_BYTES = 256 << 30

_DECOMPRESSORS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,
    b"\x5d\x00\x00": lzma.LZMAFile,
    b"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
}


@dataclass(frozen=True)
class Source:
    """Describes an input file. `name` is shown to the user, and `path` can be reread."""

    name: str
    path: Path
    beside: tuple[str, ...] = ()  # The names of all the members of its archive.

    def folders(self) -> tuple[str, ...]:
        """Return the names of the folders and archives that hold the file, outermost first."""
        if self.name == str(self.path):
            return self.path.absolute().parent.parts
        return PurePosixPath(self.name).parent.parts

    def neighbours(self) -> list[str]:
        """Return the names of the files in this file's folder."""
        if self.name == str(self.path):
            with suppress(OSError):
                return [file.name for file in self.path.parent.iterdir()]
        folder = PurePosixPath(self.name).parent
        return [path.name for path in map(PurePosixPath, self.beside) if path.parent == folder]

    def chunks(self, size: int = 4 << 20) -> Iterator[tuple[bytes, float]]:
        """Yield the decompressed bytes in chunks, each with the share of the file read so far."""
        try:
            with self.path.open("rb") as file:
                stored, total = self.path.stat().st_size, 0
                stream = decompressor(file) if (decompressor := self._decompressor()) else file
                while chunk := stream.read(size):
                    total += len(chunk)
                    if stream is not file:
                        check_expansion(self.name, file.tell(), total)
                    yield chunk, file.tell() / max(stored, 1)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            if reason := getattr(error, "strerror", None):
                raise DataError(f"Cannot read {self.name}: {reason}.") from error
            raise damaged(self.name, error) from error

    def head(self, size: int) -> bytes:
        return next(self.chunks(size), (b"", 1.0))[0]

    def check_start(self) -> None:
        """Refuse at once, before any slow parsing, a file that starts by expanding too far."""
        total = 0
        for chunk, share in self.chunks() if self._decompressor() else ():
            total += len(chunk)
            if total < share * self.path.stat().st_size * _ORDINARY_EXPANSION:
                break

    def seekable_path(self, scratch: Path) -> Path:
        """Return the file's path, or for a compressed file a plain copy's path in `scratch`."""
        if self._decompressor() is None:
            return self.path
        with NamedTemporaryFile(dir=scratch, delete=False) as copy:
            copy.writelines(chunk for chunk, _ in self.chunks())
        return Path(copy.name)

    def _decompressor(self) -> Callable[[BinaryIO], Any] | None:
        with self.path.open("rb") as file:
            start = file.read(6)
        return next((how for magic, how in _DECOMPRESSORS.items() if start.startswith(magic)), None)


def spool(name: str, stream: IO[bytes], scratch: Path) -> Source:
    """Copy a stream that can be read only once into the folder `scratch`, and return the copy."""
    with NamedTemporaryFile(dir=scratch, delete=False) as copy:
        while chunk := stream.read(1 << 20):
            copy.write(chunk)
            if copy.tell() > MAX_BYTES:
                raise DataError(f"{name} is over the limit of {MAX_BYTES >> 30} GB. Split it.")
    return Source(name, Path(copy.name))


def check_expansion(name: str, stored_bytes: int, expanded_bytes: int) -> None:
    limit = min(MAX_BYTES, max(EXPANSION_ALLOWANCE_BYTES, MAX_EXPANSION * stored_bytes))
    if expanded_bytes > limit:
        raise DataError(
            f"{name} expands past the limit of {MAX_EXPANSION} times its size or "
            f"{MAX_BYTES >> 30} GB. If it really is market data, unpack it first."
        )


@contextmanager
def panic_as_damage(name: str) -> Iterator[None]:
    """Turn a panic in a reader written in Rust into the error for a damaged file.

    The panic's class cannot be imported, so it is recognised by its name.
    """
    try:
        yield
    except BaseException as error:
        if type(error).__name__ == "PanicException":
            raise damaged(name, error) from error
        raise


def damaged(name: str, error: BaseException) -> DataError:
    reason = str(error).strip().partition("\n")[0].rstrip(".")[:200]
    return DataError(f"{name} is damaged or cut short ({reason}). Get a fresh copy.")
