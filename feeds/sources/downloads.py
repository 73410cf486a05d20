"""Downloads a file, whole or not at all."""

import time
import zlib
from collections.abc import Iterator
from http import HTTPStatus
from pathlib import Path
from typing import TYPE_CHECKING, Any

from feeds.sources.source import Source, check_expansion, damaged, spool
from rates.errors import DataError

if TYPE_CHECKING:
    from requests import Response

_TRIES, _LONGEST_WAIT_SECONDS = 3, 30.0
_BUSY = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)
_CHUNK_BYTES = 1 << 20
_ENCODINGS = ("gzip", "x-gzip", "deflate")
# Parquet, workbooks, archives and compressed files show by themselves if they were cut short.
_SEALED = (b"PAR1", b"DBN", b"PK", b"\xd0\xcf", b"\x1f\x8b", b"BZh", b"\xfd7z", b"\x28\xb5\x2f\xfd")


def download(address: str, scratch: Path, timeout_seconds: float) -> Source:
    """Copy an http or https address into the folder `scratch`.

    Raises:
        DataError: The server refused, or what came may not be the whole file.
    """
    import requests  # Slow to load, and seldom needed.
    import urllib3

    # The name is stored and shown, so it leaves out where keys go: the query and the user.
    scheme, _, rest = address.partition("?")[0].partition("://")
    host, slash, path = rest.partition("/")
    name = f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"
    if "@" in host:
        raise DataError(f"Cannot log in to {name}. Download the file first.")
    headers = {"User-Agent": "stirscan", "Accept-Encoding": "gzip, deflate"}
    try:
        for tries_left in reversed(range(_TRIES)):
            with requests.get(
                address, headers=headers, timeout=timeout_seconds, stream=True
            ) as got:
                seconds = retry_after_seconds(got) if got.status_code in _BUSY else None
                if seconds is None or seconds > _LONGEST_WAIT_SECONDS or not tries_left:
                    return _save(name, got, scratch)
            time.sleep(seconds)
    except urllib3.exceptions.ProtocolError as error:
        raise _cut_short(name) from error
    except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
        raise DataError(f"Cannot download {name}: {cause_of(error)}. Check the address.") from None
    raise AssertionError("the last try returns")


def retry_after_seconds(response: "Response") -> float | None:
    """Return how long a server has asked us to wait, whether in seconds or until a date."""
    import urllib3

    try:
        return urllib3.Retry().parse_retry_after(response.headers["Retry-After"])
    except (KeyError, ValueError, OverflowError, urllib3.exceptions.InvalidHeader):
        return None


def cause_of(error: BaseException) -> str:
    """Return why a request failed. The client's own message would quote the address's secrets."""
    while (inner := error.__cause__ or error.__context__) is not None:
        error = inner
    if isinstance(error, TimeoutError):
        return "timed out"
    return getattr(error, "strerror", None) or type(error).__name__


def _save(name: str, response: "Response", scratch: Path) -> Source:
    status, headers = response.status_code, response.headers
    if status == HTTPStatus.PARTIAL_CONTENT or (response.ok and "Content-Range" in headers):
        raise DataError(f"The server sent only a part of {name}. Download the file first.")
    if status >= HTTPStatus.MULTIPLE_CHOICES or status == HTTPStatus.ACCEPTED:
        raise DataError(
            f"Cannot download {name}: HTTP Error {status}: {response.reason}. Check the address."
        )
    encoding = headers.get("Content-Encoding", "identity").lower()
    if encoding not in ("identity", "", *_ENCODINGS):
        raise DataError(f"{name} came in the encoding {encoding!r}. Download the file first.")
    body: Any = _Body(name, response.raw, encoding in _ENCODINGS)
    source = spool(name, body, scratch)
    has_end = response.raw.length_remaining is not None or response.raw.chunked
    if not (
        has_end
        or encoding in _ENCODINGS
        or body.first.startswith(_SEALED)
        or body.last.rstrip(b"\0").endswith(b"\n")
    ):
        raise DataError(
            f"The download of {name} may have been cut short: the server gave no length, and it "
            "ends in the middle of a line. Try again, or download the file first."
        )
    return source


class _Body:
    """Reads and decodes a response within the limit on expansion, and notes how it ends."""

    def __init__(self, name: str, raw: Any, is_packed: bool) -> None:
        self._name, self._raw, self._size = name, raw, 0
        self._unpacked = self._unpack() if is_packed else None
        self.first = self.last = b""

    def read(self, size: int) -> bytes:
        if self._unpacked:
            chunk = next(self._unpacked, b"")
        else:
            chunk = self._raw.read(size, decode_content=False)
        self.first, self.last = self.first or chunk[:8], (self.last + chunk[-8:])[-8:]
        return chunk

    def _unpack(self) -> Iterator[bytes]:
        """Decode the body here, since urllib3 does not check that a packed stream has ended."""
        stream, rest, received = None, b"", 0
        while data := rest or self._raw.read(_CHUNK_BYTES, decode_content=False):
            received += 0 if rest else len(data)
            if stream is None:  # Some servers' deflate has no header.
                has_header = data[0] == 0x1F or (
                    data[0] & 15 == 8 and int.from_bytes(data[:2]) % 31 == 0
                )
                stream = zlib.decompressobj(47 if has_header else -15)
            elif stream.eof:  # A gzip body may be several in a row.
                stream = zlib.decompressobj(47)
            try:
                chunk = stream.decompress(data, _CHUNK_BYTES)
            except zlib.error as error:
                raise damaged(self._name, error) from error
            rest = stream.unused_data if stream.eof else stream.unconsumed_tail
            self._size += len(chunk)
            check_expansion(self._name, received, self._size)
            yield from filter(None, [chunk])
        if stream is not None:
            yield from filter(None, [stream.flush()])
            if not stream.eof:
                raise _cut_short(self._name)


def _cut_short(name: str) -> DataError:
    return DataError(f"The download of {name} was cut short. Try again.")
