"""Finds where a table's data starts and ends, among titles, headers, comments and footers."""

import re
from collections.abc import Collection, Sequence
from itertools import zip_longest
from statistics import mode

import numpy as np
import pyarrow as pa

from feeds.tables.table import SAMPLE_ROWS, Block, InputTable, Row, check_width, key, trim

Numbered = tuple[int, Row]

# In order of preference: a quote is known when it is received.
TIME_NAMES = (
    *("ts_recv", "ts_event", "timestamp", "date_time", "timestamp_utc", "datetime_utc"),
    *("time_utc", "utc_time", "gmt_time", "local_time", "time", "times", "time_ns", "ts"),
)
DATE_NAMES = (
    *("date", "dates", "observation_date", "effective_date", "trade_date", "quote_date"),
    *("as_of_date", "as_of", "session", "day", "datum", "date[G]", "date[L]"),
    "time_period",
)

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE_LIKE = re.compile(
    rf"\d{{1,4}}[-/.]\d{{1,2}}[-/.]\d{{2,4}}|(?:19|20)\d{{6}}\b|\d{{1,2}}[- /]?{_MONTH}[- /,]*\d\d"
    rf"|{_MONTH}\.? \d{{1,2}}(?:st|nd|rd|th)?,? \d{{4}}",
    re.IGNORECASE,
)
YELLOW_KEY = re.compile(r" (?:Comdty|Curncy|Index|Govt|Equity)$", re.IGNORECASE)
_MOST_LABEL_ROWS = 8
_COUNTED_TIME = re.compile(r"(?:[2-6]\d{4}|\d{9,19})(?:[.,]\d+)?")
_VALUE = re.compile(r"[-+−(]?[\d.,]*\d[\d.,]*(?:e[-+]?\d+)?[ %s)]*|#N/A.*|\.", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|average|mean|count|end|eof|source|notes?|disclaimer)\b"
    r"|\(?[\d,]+ (?:row|record|line)",
    re.IGNORECASE,
)


def find_header(rows: Sequence[Row], time_names: Collection[str]) -> tuple[int | None, int]:
    """Return the header's index, or None, and the index of the first row below the header."""
    names = {key(name) for name in (*TIME_NAMES, *DATE_NAMES, *time_names)}
    named = [
        index
        for index, row in enumerate(rows)
        if len(row) > 1
        and not names.isdisjoint(map(key, row))
        and not any(DATE_LIKE.search(cell) for cell in row)
    ]
    start = named[0] if named else 0
    first = next((i for i in range(start, len(rows)) if _is_data(rows[i])), len(rows))
    above = [index for index in named if index < first]
    headings = [index for index in range(first) if _is_heading(rows[index])]
    above = above or (headings if first < len(rows) else headings[:1])
    return (above[-1], above[-1] + 1) if above else (None, first if first < len(rows) else 0)


def is_summary(cell: str) -> bool:
    """Return whether a cell starts a total or a note."""
    return bool(_SUMMARY.match(cell))


def is_footer(row: Row) -> bool:
    """Return whether a last row is prose or a total. A damaged or short data row is neither."""
    filled = [cell for cell in map(trim, row) if cell]
    if not filled or _SUMMARY.match(filled[0]) or not any(map(str.isalnum, "".join(filled))):
        return True
    if filled[0][0].isdigit() or DATE_LIKE.match(filled[0]):
        return False
    if len(filled) > 1 and any(_VALUE.fullmatch(cell) for cell in filled[1:]):
        return False
    return filled[0].endswith(":") or (" " in filled[0] and len(filled[0]) > 14)


def dates_across(rows: Sequence[Row]) -> int | None:
    """Return the index of the row of dates, in a table that has no column of dates."""
    rows = [[trim(cell) for cell in row] for row in rows]
    dates = [sum(bool(DATE_LIKE.match(cell)) for cell in row) for row in rows]
    if max(dates, default=0) < 2:
        return None
    top = dates.index(max(dates))
    below = [row for row in rows[top + 1 :] if any(row)]
    mostly_dates = dates[top] >= sum(map(bool, rows[top])) - 2
    no_values = not any(_VALUE.fullmatch(c) and not DATE_LIKE.match(c) for c in rows[top])
    return top if below and mostly_dates and no_values and not any(dates[top + 1 :]) else None


def frame(
    rows: Sequence[Row], time_names: Collection[str]
) -> tuple[list[Row], Row, list[Row], int]:
    """Split a table's first rows into preamble, header and sample, and say where data starts."""
    rows = [[trim(cell) for cell in row] for row in rows]
    at, start = find_header(rows, time_names)
    if at is not None and start < len(rows) and _is_units(rows[start]):
        start += 1
    labels = _label_rows(rows, start) if at is not None else 0
    # Fields under the tickers are the header, as they are in Bloomberg's own sheets.
    at = next((i for i in range(start, start + labels) if _is_fields(rows[i])), at)
    start += labels
    sample = [row for row in rows[start:] if any(row) and not row[0].startswith("#")]
    while sample and is_footer(sample[-1]):
        sample.pop()
    header = [""] * _usual_width(sample) if at is None else rows[at]
    preamble = [row for row in rows[: start if at is None else at] if any(row)]
    # A sheet may head its last columns in the row above only.
    if preamble and sample and len(header) < len(preamble[-1]) == len(sample[0]):
        header = header + [""] * (len(sample[0]) - len(header))
    return preamble, header, sample, start


def block_from_rows(rows: list[Numbered], header: Row, progress: float, *, last: bool) -> Block:
    keys, width = [key(cell) for cell in header], len(header)
    rows = [(line, row) for line, row in rows if trim("".join(row))]
    filled = list(rows)
    while last and rows and is_footer(rows[-1][1]):
        rows.pop()
    rows = [
        (line, row)
        for line, row in rows
        if row[0][:1].isdigit() or not (_is_comment(row) or [key(cell) for cell in row] == keys)
    ]
    kept = {line for line, _ in rows}
    # Empty fields past the header's last do not make a row too long.
    widths = [len(row) if any(map(trim, row[width:])) else min(len(row), width) for _, row in rows]
    padded = [row + [""] * (width - len(row)) for _, row in rows]
    return Block(
        [pa.array([row[at] or None for row in padded], pa.string()) for at in range(width)],
        np.array([line for line, _ in rows], np.int64),
        progress,
        np.array(widths, np.int64),
        len(filled) - len(rows),
        [each for each in filled if each[0] not in kept],
    )


def table_from_rows(
    name: str, rows: list[Numbered], time_names: Collection[str], unit: str, delimiter: str = ""
) -> InputTable:
    """Build a table from rows that are all in memory, transposing it if dates run across."""
    check_width(name, max((len(row) for _, row in rows), default=0))
    first_rows = cells = [row for _, row in rows[:SAMPLE_ROWS]]
    if (top := dates_across(cells)) is not None:
        lying = [row for _, row in rows[top:] if any(row)]
        while is_footer(lying[-1]) and len(lying) > 2:
            lying.pop()
        rows = list(enumerate(map(list, zip_longest(*lying, fillvalue="")), 1))
        cells, unit = [row for _, row in rows[:SAMPLE_ROWS]], "column"
    preamble, header, sample, start = frame(cells, time_names)
    block = block_from_rows(rows[start:], header, 1.0, last=True)
    return InputTable(
        name, header, sample, lambda: iter([block]), preamble, delimiter, unit, first_rows
    )


def _is_data(row: Row) -> bool:
    for index, cell in enumerate(row):
        if DATE_LIKE.search(cell) or _COUNTED_TIME.fullmatch(cell):
            others = [other for other in row[index + 1 :] + row[:index] if other]
            # A date alone is a holiday in a wide sheet; among words alone, it is a title.
            alone = not others and len(row) > 1 and cell[0].isdigit()
            return alone or any(map(_VALUE.fullmatch, others))
    return False


def _usual_width(rows: list[Row]) -> int:
    """Return the most common row width, less the empty columns that trailing separators make."""
    width = mode(map(len, rows)) if rows else 0
    while width and not any(any(row[width - 1 : width]) for row in rows):
        width -= 1
    return width


def _is_units(row: Row) -> bool:
    """Return whether a row below the header gives units, as ",,USD,%" does."""
    return not any(map(str.isalnum, "".join(row[:1]))) and not any(map(str.isdigit, "".join(row)))


def _label_rows(rows: Sequence[Row], start: int) -> int:
    """Return how many rows under a sheet's tickers hold labels, such as maturities."""
    if not any(YELLOW_KEY.search(cell) for row in rows[:start] for cell in row):
        return 0
    for count, row in enumerate(rows[start : start + _MOST_LABEL_ROWS + 1]):
        if any(map(str.isdigit, "".join(row[:1]))) or "".join(row[:1]).startswith("#"):
            return count
    return 0


def _is_fields(row: Row) -> bool:
    return any(re.fullmatch("px.+|bid|ask", key(cell)) for cell in row[1:])


def _is_heading(row: Row) -> bool:
    filled = [cell for cell in row if cell]
    return len(row) > 1 and bool(filled) and (len(filled) > 1 or not row[0])


def _is_comment(row: Row) -> bool:
    return row[0].lstrip().startswith("#") and not re.match(r"\s*#(?:[A-Z/0]+[!?]|N/A|#)", row[0])
