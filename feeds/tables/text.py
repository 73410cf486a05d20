"""Delimited text in any common encoding. Clean chunks go through Arrow, others through `csv`."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from feeds.sources.source import Source
from feeds.tables.framing import (
    DATE_LIKE,
    Numbered,
    block_from_rows,
    frame,
    is_footer,
    is_transposed,
    table_from_rows,
)
from feeds.tables.table import SAMPLE_ROWS, Block, Row, Table, check_width, trim
from rates.errors import DataError

MAX_LINE_BYTES = 1 << 20
CHUNK_BYTES = 4 << 20

_SPACES = " "
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def text_table(source: Source, time_names: Collection[str]) -> Table:
    lines: list[str] = []
    for chunk, _, _ in _whole_lines(source):
        lines += map(_decode, chunk.split(b"\n", SAMPLE_ROWS)[:-1])
        if len(lines) >= SAMPLE_ROWS:
            break
    if not trim("".join(lines)):
        raise DataError(f"{source.name} is empty. Export it again.")
    if "\0" in lines[0] or re.match(r"\s*(?:<[!?a-z]|[{\[]\s*(?:[{\"]|$))", lines[0], re.I):
        raise DataError(
            f"{source.name} is not a table: it looks like a web page, JSON or a binary file. "
            "Save it as CSV, Excel or Parquet."
        )
    delimiter = _delimiter(lines)
    rows = _split("\n".join(lines), delimiter, 1)
    cells = [row for _, row in rows]
    check_width(source.name, max(map(len, cells)))
    if is_transposed([[trim(cell) for cell in row] for row in cells]):
        text = _decode(b"".join(chunk for chunk, _, _ in _whole_lines(source)))
        return table_from_rows(
            source.name, _split(text, delimiter, 1), time_names, "line", delimiter
        )
    preamble, header, sample, start = frame(cells, time_names)
    first_line = rows[start][0] if start < len(rows) else len(lines) + 1
    return Table(
        source.name,
        header,
        sample,
        lambda: _blocks(source, header, delimiter, first_line),
        preamble,
        delimiter,
    )


def _blocks(source: Source, header: Row, delimiter: str, first_line: int) -> Iterator[Block]:
    line = 1
    for chunk, progress, last in _whole_lines(source):
        if line < first_line:
            *above, chunk = chunk.split(b"\n", first_line - line)
            line += len(above)
        # The last lines may be footers, which should not slow the rest of their chunk.
        clean, tail = _before_footer(chunk, delimiter) if last else (chunk, b"")
        for part in filter(None, (clean, tail)):
            ends = np.flatnonzero(np.frombuffer(part, np.uint8) == ord("\n"))
            filled = line + np.flatnonzero(np.diff(ends, prepend=-1) > 1)
            if part is clean and (columns := _arrow_columns(part, header, delimiter, len(filled))):
                yield Block(columns, filled, progress)
            elif len(filled):
                rows = _split(_decode(part), delimiter, line)
                yield block_from_rows(rows, header, progress, last=part is tail)
            line += len(ends)


def _before_footer(chunk: bytes, delimiter: str) -> tuple[bytes, bytes]:
    end = len(chunk)
    for _ in range(SAMPLE_ROWS):
        start = chunk.rfind(b"\n", 0, max(end - 1, 0)) + 1
        rows = _split(_decode(chunk[start:end]), delimiter, 0)
        if not end or (rows and not is_footer(rows[0][1]) and chunk[start] != ord("#")):
            break
        end = start
    return chunk[:end], chunk[end:]


def _arrow_columns(chunk: bytes, header: Row, delimiter: str, lines: int) -> list[pa.Array] | None:
    """None unless each line is blank or a full row, and none is a comment or the header again."""
    if delimiter == _SPACES or not lines:
        return None
    names = [str(index) for index in range(len(header))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(chunk),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(chunk) + 1),
            arrow_csv.ParseOptions(delimiter=delimiter),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != lines:
        return None
    columns = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
    starts = ["#", "\ufeff", *filter(None, header[:1])]
    unusual = any(pc.any(pc.starts_with(columns[0], start)).as_py() for start in starts)
    return None if unusual else columns


def _whole_lines(source: Source) -> Iterator[tuple[bytes, float, bool]]:
    """Chunks of ASCII-compatible bytes that end in a newline, with progress and "is the last"."""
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
    """A final carriage return stays, since its line feed may start the next chunk."""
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


def _decode(raw: bytes) -> str:
    # Times, tickers and prices are ASCII in every code page, so a wrong guess only garbles titles.
    try:
        return raw.decode()
    except UnicodeDecodeError:
        if b"\n" in raw:  # One stray byte must not garble the other lines.
            return "\n".join(map(_decode, raw.split(b"\n")))
        return raw.decode("cp1252", "replace")


def _delimiter(lines: list[str]) -> str:
    """The one that most data lines have. A comma comes last, as it may be the decimal mark."""
    dated = [line for line in lines if line[:1].isdigit()]
    dated = dated or [line for line in lines if DATE_LIKE.search(line)]
    candidates = dated if len(dated) > 2 or len(dated) * 2 >= len(lines) else lines
    bare = [re.sub(r'"[^"]*"', "", line) for line in candidates if line.strip()]
    if any(line.startswith("Series ID: ") for line in lines):
        return _SPACES  # FRED's text files, whose notes outnumber a short series.
    for delimiter in "\t;|,":
        if 2 * sum(delimiter in line for line in bare) > len(bare):
            return delimiter
    common = max("\t;|,", key=lambda mark: sum(mark in line for line in lines))
    return common if any(common in line for line in bare) else _SPACES


def _split(text: str, delimiter: str, first_line: int) -> list[Numbered]:
    lines = io.StringIO(text, newline="\n")
    if delimiter == _SPACES:
        # A space before a clock time belongs to the stamp.
        gap = re.compile(r"\s++(?!\d\d?:\d\d|[AP]M\b)")
        return [(at, gap.split(line.strip())) for at, line in enumerate(lines, first_line)]
    rows: list[Numbered] = []
    line = first_line
    while True:
        start, position = line, lines.tell()
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for row in reader:
                rows.append((line, row))
                line, position = start + reader.line_num, lines.tell()
        except csv.Error:
            # A stray quote spoils its own line and must not swallow the next ones.
            lines.seek(position)
            rows += [(line, raw.rstrip("\n").split(delimiter)) for raw in islice(lines, 1)]
            line += 1
        else:
            return rows
