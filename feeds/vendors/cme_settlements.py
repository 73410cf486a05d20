"""CME's daily settlement reports, such as stlint and stlcur: futures and options in fixed width."""

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from dateutil.easter import easter

from feeds.fields.contract_names import contract_month
from feeds.fields.dates import MONTH_FIRST, parse_date
from feeds.fields.numbers import Floats
from feeds.reading.layout import ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.reading.rows import RowFilter, cells_in
from feeds.sources.source import Source
from feeds.tables.decoding import decode, whole_lines
from feeds.tables.table import SAMPLE_ROWS, Block, InputTable, Row
from feeds.vendors import cme_codes
from rates.conventions import EXCHANGES
from rates.dates.calendars import calendar_named
from rates.dates.instants import iso_utc, local_ns
from rates.errors import DataError, UsageError
from rates.instruments import ListedOption
from rates.instruments.futures import MONTH_CODES

_HEADER = ["time", "contract", "settlement", "cabinet", "product"]
_AS_OF = re.compile(r"(.*)PRICES AS OF +(\d\d/\d\d/\d{2,4}) +(\d\d?:\d\d [AP]M)")
_COLUMNS = re.compile(r"STRIKE +OPEN +HIGH +LOW +LAST +(SETT)\b.*\b(SETT)\b")
_OPTIONS = re.compile(r"(\S+) +([A-Z]{3}\d\d) .*\b(CALL|PUT)S?")
_PRICES = re.compile(r"(?:[A-Z]{3}\d\d|-?[\d.]+) +(?:----|CAB|[-+.'\d]+[AB]?)(?: {2}.*)?")
_CALENDAR = calendar_named("US-exchanges")
_OPENS_HOUR = 7  # A final report from earlier in the day is of the day before.

Naming = Callable[[str], str]  # From a row's month or strike to a ticker.


def is_report(source: Source) -> bool:
    head = source.head(4096).replace(b"\0", b"").upper()
    return b"PRICES AS OF" in head and b"MTH/" in head


def report_table(source: Source) -> InputTable:
    """Return a report as a table, with a row for each settlement of the day or prior day."""
    text = decode(b"".join(chunk for chunk, _, _ in whole_lines(source))).upper()
    lines = [line.expandtabs().rstrip() for line in text.split("\n")]
    numbered = list(_settlements(source.name, lines))
    rows = [row for _, row in numbered]
    columns = [pa.array([row[at] or None for row in rows], "str") for at in range(len(_HEADER))]
    block = Block(columns, np.array([line for line, _ in numbered], np.int64), 1.0)
    ending = [next(filter(None, reversed(lines)))]
    return InputTable(source.name, _HEADER, rows[:SAMPLE_ROWS], lambda: iter([block]), [ending])


def matches(table: InputTable) -> bool:
    return table.header == _HEADER


def layout(table: InputTable, options: ReadOptions) -> Layout:
    if not matches(table):
        raise DataError(f"{table.name} is not one of CME's settlement reports. Leave out --format.")

    def rules(values: dict[str, Floats], rows: RowFilter) -> dict[str, Floats]:
        # The cabinet price is what closes a worthless option, and says nothing of its value.
        rows.skip(cells_in(rows.block.columns[3], frozenset({"cab"})), "cabinet price")
        return values

    warnings = []
    euribor = frozenset({cme_codes.CME_EURIBOR.lower()})
    if any(cells_in(block.columns[4], euribor).any() for block in table.blocks()):
        warnings += ["its ER prices are CME's marks of its own Euribor future, and not ICE's."]
    if not re.match(r"\W*END OF REPORT|TOTAL", table.preamble[0][0]):
        warnings += ["it does not end as a report does, so it may have been cut short."]
    return Layout(
        [ColumnSeries((0,), 1, {"price": 2}, rules=rules)],
        exact_times=True,
        vouched=True,
        note="settlements, and the day before's, are stamped at CME's settlement time",
        warnings=warnings,
    )


def _settlements(name: str, lines: list[str]) -> Iterator[tuple[int, Row]]:
    stamps: list[str] = []
    edges: list[int] = []
    code, naming = "", _naming("")
    for number, line in enumerate(lines, 1):
        if as_of := _AS_OF.match(line):
            stamps = _stamps(name, *as_of.groups())
        elif columns := _COLUMNS.match(line):
            edges = [columns.end(1), columns.end(2)]
        elif line.startswith(("TOTAL", "MTH/", "***")) or not line:
            continue
        elif not (_PRICES.fullmatch(line) or re.match(r"\S+ +\S+ {2,}\S+ {2,}\S+ {2,}\S", line)):
            code, naming = line.split()[0], _naming(line.strip())
        elif not (stamps and edges):
            raise DataError(f"{name} lacks a report's date or headings. Get a fresh copy.")
        else:
            ticker = naming(line.split()[0])
            for stamp, edge in zip(stamps, edges, strict=False):
                cell = _cell(line, edge)
                price, cabinet = ("", cell) if cell == "CAB" else (cell, "")
                yield number, [stamp, ticker, price, cabinet, code]


def _cell(line: str, edge: int) -> str:
    """Return the value that ends under a heading. A misaligned value is marked as bad."""
    for found in re.finditer(r"\S+", line):
        if found.start() < edge and found.end() > edge - len("SETT"):
            return found[0] if found.end() == edge else f"{found[0]} (out of its column)"
    return ""


def _stamps(name: str, status: str, written: str, clock: str) -> list[str]:
    """Return the time of the report's settlements, and then that of the prior day's.

    The prior day is left out if Good Friday makes its date uncertain.
    """
    if "FINAL" not in status or not (day := parse_date(written, MONTH_FIRST)):
        raise DataError(f"{name} is not a day's final settlement report. Get that instead.")
    if datetime.strptime(clock + "Z", "%I:%M %p%z").hour < _OPENS_HOUR:
        day = _CALENDAR.add_days(day, -1)
    prior = _CALENDAR.add_days(day, -1)
    # In some years CME settles on Good Friday, and in others not.
    days: list[date] = [day] if prior < easter(day.year) - timedelta(2) < day else [day, prior]
    cme = EXCHANGES[cme_codes.EXCHANGE]
    return [iso_utc(local_ns(each, cme.settles, ZoneInfo(cme.zone))) for each in days]


def _naming(title: str) -> Naming:
    """Return a function that names the rows under a product's title.

    The rows of a product that we do not store are named by the title itself.
    """
    if not (options := _OPTIONS.fullmatch(title)):
        root = cme_codes.future_root(title.partition(" ")[0]) if "OPTION" not in title else None
        return lambda row: root + month if root and (month := contract_month(row)) else title
    series, month = cme_codes.option_series(options[1]), contract_month(options[2])
    if not series or not month:
        return lambda _: f"{options[1]} options"

    def symbol(row: str) -> str:
        try:
            return ListedOption.of_month(
                series[0],
                2000 + int(month[1:]),
                MONTH_CODES.index(month[0]) + 1,
                cme_codes.strike_of(row) or 0,
                is_put=options[3] == "PUT",
                months_ahead=series[1].months_ahead,
                week=series[1].week,
            ).symbol
        except UsageError:
            return f"{title} {row}"

    return symbol
