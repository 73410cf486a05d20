"""Delimited text. Clean chunks go through Arrow, others through `csv`."""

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
from feeds.tables.decoding import decode, whole_lines
from feeds.tables.framing import (
    DATE_LIKE,
    Numbered,
    block_from_rows,
    dates_across,
    frame,
    is_footer,
    table_from_rows,
)
from feeds.tables.table import SAMPLE_ROWS, Block, InputTable, Row, check_width, trim
from rates.errors import DataError

_SPACES = " "


def text_table(source: Source, time_names: Collection[str]) -> InputTable:
    lines: list[str] = []
    for chunk, _, _ in whole_lines(source):
        lines += map(decode, chunk.split(b"\n", SAMPLE_ROWS)[:-1])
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
    if dates_across(cells) is not None:
        text = decode(b"".join(chunk for chunk, _, _ in whole_lines(source)))
        return table_from_rows(
            source.name, _split(text, delimiter, 1), time_names, "line", delimiter
        )
    preamble, header, sample, start = frame(cells, time_names)
    first_line = rows[start][0] if start < len(rows) else len(lines) + 1
    return InputTable(
        source.name,
        header,
        sample,
        lambda: _blocks(source, header, delimiter, first_line),
        preamble,
        delimiter,
        first_rows=cells + [[]] * (len(lines) - len(cells)),
    )


def _blocks(source: Source, header: Row, delimiter: str, first_line: int) -> Iterator[Block]:
    line = 1
    for chunk, progress, last in whole_lines(source):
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
                rows = _split(decode(part), delimiter, line)
                yield block_from_rows(rows, header, progress, last=part is tail)
            line += len(ends)


def _before_footer(chunk: bytes, delimiter: str) -> tuple[bytes, bytes]:
    end = len(chunk)
    for _ in range(SAMPLE_ROWS):
        start = chunk.rfind(b"\n", 0, max(end - 1, 0)) + 1
        rows = _split(decode(chunk[start:end]), delimiter, 0)
        if not end or (rows and not is_footer(rows[0][1]) and chunk[start] != ord("#")):
            break
        end = start
    return chunk[:end], chunk[end:]


def _arrow_columns(chunk: bytes, header: Row, delimiter: str, lines: int) -> list[pa.Array] | None:
    """Parse a chunk with Arrow's fast reader, or return None if the slow path is needed.

    Each line must be blank or a full row, and no line may be a comment or a repeat of the header.
    """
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


def _delimiter(lines: list[str]) -> str:
    """Return the delimiter that most data lines have.

    A comma is tried last, because commas may be decimal marks.
    """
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
