"""Reads a file or a frame as ticks: finds its tables, and the format that fits each."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from feeds.reading.import_stats import ImportStats, Reject
from feeds.reading.options import ReadOptions
from feeds.reading.symbol_mapping import check_named
from feeds.reading.ticks import TickReader
from feeds.reading.unused_columns import check_unused_columns, column_roles
from feeds.sources.source import Source, panic_as_damage
from feeds.tables.table import InputTable, Surroundings
from feeds.tables.text import text_table
from feeds.tables.typed import frame_table, parquet_table
from feeds.tables.workbooks import workbook_tables
from feeds.vendors import cme_settlements, curve_sheets, dukascopy
from feeds.vendors.dbn_files import dbn_as_csv
from feeds.vendors.formats import FORMATS, Format, choose_format
from rates.errors import DataError

_WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Reading(NamedTuple):
    """Holds one table's ticks. `stats` is filled in as the batches are consumed."""

    stats: ImportStats
    batches: Iterator[pa.RecordBatch]


def read(
    source: Source | pd.DataFrame,
    options: ReadOptions,
    scratch: Path,
    on_reject: Callable[[Reject], None],
    formats: Mapping[str, Format] = FORMATS,
) -> Iterator[Reading]:
    """Yield a reading for each table of the source, in whichever of `formats` applies."""
    time_names = [options.columns["time"]] if "time" in options.columns else []
    tables = _surrounded(source, tables_of(source, scratch, time_names), options.sheet)
    if len(tables) > 1 and not any(table.sample for table in tables):
        raise DataError(f"No sheet of {tables[0].name} holds dated rows. Check the file.")
    tables = [table for table in tables if not curve_sheets.only_dates_others(table)] or tables
    failures = []
    for table in tables:
        try:
            name, layout = choose_format(table, options, formats)
            check_unused_columns(layout.table or table, layout)
            check_named(layout.table or table, layout, options)
        except DataError as error:
            # A workbook's other sheets may be notes or charts.
            failures.append(error)
            if len(failures) == len(tables):
                raise failures[0] from None
            if table.sample:
                stats = ImportStats(table.name, "none", on_reject)
                stats.warnings[f"Sheet left out: {error}"] = None
                yield Reading(stats, iter(()))
            continue
        stats = ImportStats(table.name, name, on_reject)
        if layout.note:
            stats.note(layout.note)
        for warning in layout.warnings:
            stats.warn(warning)
        table = layout.table or table
        stats.columns = column_roles(table, layout)
        yield Reading(stats, iter(TickReader(table, layout, options, stats)))


def _surrounded(
    source: Source | pd.DataFrame, tables: list[InputTable], sheet: str | None
) -> list[InputTable]:
    """Return the tables, or only the named sheet, each with its `Surroundings`."""
    if isinstance(source, pd.DataFrame):
        return tables
    titles = [table.sheet for table in tables if table.sheet]
    if titles and sheet not in (None, *titles):
        raise DataError(
            f"{source.name} has no sheet {sheet!r}. Its sheets are {', '.join(titles)}."
        )
    surrounded = []
    for table in tables:
        others = [other.top for other in tables if other is not table and other.is_short]
        around = Surroundings(source.folders(), source.neighbours, others)
        if not titles or sheet in (None, table.sheet):
            surrounded.append(replace(table, surroundings=around))
    return surrounded


def tables_of(
    source: Source | pd.DataFrame, scratch: Path, time_names: Collection[str]
) -> list[InputTable]:
    """Return a file's tables. `time_names` are further headings by which a header is known."""
    if isinstance(source, pd.DataFrame):
        return [frame_table("data frame", source)]
    head = source.head(8)
    if source.name.lower().endswith(".bi5"):
        return [dukascopy.bi5_table(source)]
    if head[:3] == b"DBN" and head[3:4] < b" ":
        return [text_table(each, time_names) for each in dbn_as_csv(source, scratch)]
    if head.startswith(b"PAR1"):
        return [parquet_table(source.name, source.seekable_path(scratch))]
    if head.startswith(_WORKBOOK_MAGIC):
        with panic_as_damage(source.name):
            path = source.seekable_path(scratch)
            return workbook_tables(source.name, path, time_names)
    if cme_settlements.is_report(source):
        return [cme_settlements.report_table(source)]
    return [text_table(source, time_names)]
