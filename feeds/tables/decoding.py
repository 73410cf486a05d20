"""Decodes bytes in any common encoding, with any line ending, into whole lines."""

import codecs
from collections.abc import Iterator

from feeds.sources.source import Source
from rates.errors import DataError

MAX_LINE_BYTES = 1 << 20
CHUNK_BYTES = 4 << 20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def whole_lines(source: Source) -> Iterator[tuple[bytes, float, bool]]:
    """Yield chunks of ASCII-compatible bytes that end in a newline.

    Each chunk comes with the share of the file read so far, and with whether the chunk is the last.
    """
    encoding = _wide_encoding(source.head(256))
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    ready, rest, done = b"", b"", 0.0
    for chunk, progress in source.chunks(CHUNK_BYTES):
        if decoder:
            chunk = decoder.decode(chunk).encode()
        if not done:
            chunk = chunk.removeprefix(codecs.BOM_UTF8)
        if b"\r" in chunk or rest.endswith(b"\r"):
            chunk, rest = _unix_newlines(rest + chunk), b""
        cut = chunk.rfind(b"\n") + 1
        whole, rest = (rest + memoryview(chunk)[:cut], chunk[cut:]) if cut else (b"", rest + chunk)
        _check_line_length(source, whole)
        _check_line_length(source, rest)
        if ready and len(whole) > CHUNK_BYTES // 2:
            yield ready, done, False
            ready = b""
        ready, done = ready + whole, progress
    yield ready + rest.rstrip(b"\r") + (b"\n" if rest else b""), 1.0, True


def _unix_newlines(chunk: bytes) -> bytes:
    """Convert line endings to line feeds.

    A final carriage return stays, since its line feed may start the next chunk.
    """
    body, end = (chunk[:-1], b"\r") if chunk.endswith(b"\r") else (chunk, b"")
    return body.replace(b"\r\n", b"\n").replace(b"\r", b"\n") + end


def _check_line_length(source: Source, chunk: bytes) -> None:
    start = 0
    while len(chunk) - start > MAX_LINE_BYTES:
        if not (start := chunk.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1):
            raise DataError(
                f"{source.name} has a line over the limit of {MAX_LINE_BYTES >> 20} MB, so it is "
                "probably not a table. Save it as CSV, Excel or Parquet."
            )


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(raw: bytes) -> str:
    # Times, tickers and prices are ASCII in every code page, so a wrong guess only garbles titles.
    try:
        return raw.decode()
    except UnicodeDecodeError:
        if b"\n" in raw:  # One stray byte must not garble the other lines.
            return "\n".join(map(decode, raw.split(b"\n")))
        return raw.decode("cp1252", "replace")
