"""Finds the day of a table that has no column of dates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from pathlib import PurePosixPath
from typing import NamedTuple

import pyarrow as pa

from feeds.fields.contract_names import days_meant
from feeds.fields.dates import DAY_FIRST, is_ambiguous, order_shown, parse_date
from feeds.reading.options import ReadOptions
from feeds.tables.framing import DATE_LIKE, DATE_NAMES
from feeds.tables.table import Block, InputTable, Row, key
from rates.errors import DataError

_LABEL = re.compile(
    r"(?:value|valuation|curve|trade|pricing|asof|quote|market|evaluation|reference|ref|cob|close"
    r"|business|todays)date|asof|date|today|cob"
)
_IN_NAME = re.compile(
    r"(?<![0-9])(?:(?:19|20)\d\d([-_. /]?)\d\d\1\d\d|\d\d?[-_. ]?[a-z]{3,9}[-_. ]?(?:19|20)\d\d"
    r"|\d\d([-_.])\d\d\2(?:19|20)\d\d)(?![0-9])",
    re.IGNORECASE,
)


class Day(NamedTuple):
    """Holds a table's day, with a note or a warning that says where the day came from."""

    date: date
    note: str
    warning: str | None = None


def is_date(cell: str) -> bool:
    """Return whether a cell is a date, written out or as Excel's serial number."""
    return bool(DATE_LIKE.match(cell) or re.fullmatch(r"[2-6]\d{4}", cell))


def labelled_dates(rows: Sequence[Row]) -> Iterator[tuple[int, str]]:
    """Yield the index and the text of each date that is labelled as the day of a sheet's quotes."""
    for at, row in enumerate(rows):
        cells = list(filter(None, row))
        if any(is_date(one) and is_date(other) for one, other in pairwise(cells)):
            continue  # The dates of a history that runs across.
        pairs = list(pairwise(cells))
        for cell in cells:  # As in "Curve date: 14 May 2013".
            if found := DATE_LIKE.search(cell):
                pairs.append((cell[: found.start()], cell[found.start() :]))
        for label, cell in pairs:
            if is_date(cell) and _LABEL.fullmatch(key(label)):
                yield at, cell


def day_of(table: InputTable, options: ReadOptions) -> Day | None:
    """Return the day from the file's cells, --date, or the name of the file or folder."""
    if stated := _stated(table, options):
        differs = options.day not in (None, stated)
        warning = (
            f"it is dated {stated}, so --date {options.day} was not used." if differs else None
        )
        return Day(stated, f"every quote is of the value date, {stated}", warning)
    if options.day:
        return Day(options.day, f"every quote is of {options.day}, as --date says")
    if named := _in_name(PurePosixPath(table.name.replace("\\", "/")).name, options):
        return Day(named, f"every quote is of {named}, the day in the file's name")
    if named := folder_day(table, options):
        return Day(named, f"every quote is of {named}, the day in its folder's name")
    return None


def need_day(table: InputTable, options: ReadOptions) -> Day:
    if day := day_of(table, options):
        return day
    raise DataError(
        f"{table.name} has no time column, and does not say which day it is of. Give that with "
        "--date, such as --date 2026-03-18."
    )


def dates_by_line(table: InputTable, options: ReadOptions) -> dict[int, date]:
    """Return each line's date, if a short table has a column of dates.

    A blank cell repeats the date above.
    """
    if (column := table.find(*DATE_NAMES)) is None:
        return {}
    days: dict[int, date] = {}
    for line, row in enumerate(table.top, 1):
        if row[column] and (days or is_date(row[column])) and any(map(str.isdigit, row[column])):
            days[line] = _read(table, row[column], table.top, options)
        elif days:
            days[line] = days[line - 1]
    return days


def folder_day(table: InputTable, options: ReadOptions) -> date | None:
    """Return the day that names the table's folder, or the one above, or both as in 2026/03/18."""
    folders = table.surroundings.folders
    nested = "/".join(folders[-3:]) if "".join(folders[-3:]).isdigit() else ""
    days = (_in_name(name, options) for name in (nested, *reversed(folders[-2:])))
    return next(filter(None, days), None)


def with_dates(table: InputTable, day: date) -> InputTable:
    """Return the table with a last column that gives each row this date."""
    text, width = day.isoformat(), len(table.header)

    def blocks() -> Iterator[Block]:
        for block in table.blocks():
            columns = [*block.columns, pa.repeat(text, len(block.lines))]
            widths = None if block.widths is None else block.widths + 1
            yield replace(block, columns=columns, widths=widths)

    sample = [[*(row + [""] * width)[:width], text] for row in table.sample]
    return replace(table, header=[*table.header, "date"], sample=sample, blocks=blocks)


def _stated(table: InputTable, options: ReadOptions) -> date | None:
    for sheets in ([table.top], table.surroundings.other_sheets):
        labelled = [(rows, at, cell) for rows in sheets for at, cell in labelled_dates(rows)]
        days = [_read(table, cell, rows, options) for rows, _, cell in labelled]
        # Beside a trade date, a value date is spot.
        if days and (max(days) - min(days)).days > 5:
            raise DataError(
                f"{table.name} is dated both {min(days)} and {max(days)}. Put each day's quotes "
                "on a sheet of their own, under their date."
            )
        if days:
            return min(days)
    return None


def _read(table: InputTable, cell: str, rows: Sequence[Row], options: ReadOptions) -> date:
    days = days_meant(cell, date_order_of(rows, options))
    if len(days) == 1:
        return days.pop()
    if options.day in days:
        return options.day
    if not days:
        raise DataError(f"{table.name}: its date, {cell!r}, is not a date. Correct it.")
    raise DataError(
        f"{table.name}: no date shows whether {cell!r} puts the day or the month first. Say "
        "which with --dates day-first or --dates month-first."
    )


def date_order_of(rows: Sequence[Row], options: ReadOptions) -> str | None:
    """Return the order of day and month that the user gave, or that a sheet's dates show."""
    cells = [cell.partition(" ")[0] for row in rows for cell in row if DATE_LIKE.match(cell)]
    dotted = any(is_ambiguous(cell) and "." in cell for cell in cells)
    return options.dates or order_shown(cells) or (DAY_FIRST if dotted else None)


def _in_name(name: str, options: ReadOptions) -> date | None:
    """Return the one day that a name mentions, or None for a span or an ambiguous date."""
    texts = [re.sub("[_ ]", "-", found[0]) for found in _IN_NAME.finditer(name)]
    days = {parse_date(text, options.dates or order_shown([text])) for text in texts}
    return days.pop() if len(days) == 1 else None
