"""Dukascopy: web exports, dukascopy-node's CSV, and the raw hourly `.bi5` files."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyarrow as pa

from feeds.fields.dates import DAY_FIRST
from feeds.reading.layout import Layout
from feeds.reading.options import ReadOptions
from feeds.sources.source import Source, damaged
from feeds.tables.table import InputTable
from feeds.tables.typed import arrow_table
from feeds.vendors.columns import need_long_series
from rates.dates.instants import to_ns
from rates.errors import DataError

_RECORD = np.dtype([("ms", ">u4"), ("ask", ">u4"), ("bid", ">u4"), ("av", ">f4"), ("bv", ">f4")])
_PATH = re.compile(r"(?:(\w+)/)?(\d{4})/(\d\d)/(\d\d)/(\d\d)h_ticks\.bi5$", re.IGNORECASE)


def matches(table: InputTable) -> bool:
    web = table.find("Gmt time", "Local time") == 0 and table.find("AskVolume", "Volume")
    return bool(web) or table.has("timestamp", "askPrice", "bidPrice")


def layout(table: InputTable, options: ReadOptions) -> Layout:
    series = need_long_series(table, options)
    return Layout([series], dates=DAY_FIRST, bars=table.has("Open"), bars_start=True)


def bi5_table(source: Source) -> InputTable:
    """Read a .bi5 file, whose path gives the hour and whose records give milliseconds."""
    match = _PATH.search(Path(source.name).absolute().as_posix())
    try:
        year, month, day, hour = map(int, match.groups()[1:]) if match else (0, 0, 0, 0)
        start = datetime(year, month + 1, day, hour, tzinfo=UTC)  # Months count from 00.
        start_ms = to_ns(start) // 1_000_000
    except ValueError:
        raise DataError(
            f"The hour of {source.name} is only in Dukascopy's own path. Keep it under one such "
            "as EURUSD/2024/00/31/13h_ticks.bi5, in which January is 00."
        ) from None
    raw = b"".join(chunk for chunk, _ in source.chunks())
    if len(raw) % _RECORD.itemsize:
        raise damaged(source.name, EOFError("it ends inside a record"))
    records = np.frombuffer(raw, _RECORD)
    columns = {
        "Gmt time": pa.array(records["ms"].astype(np.int64) + start_ms, pa.timestamp("ms", "UTC")),
        "Ask": records["ask"] / 1e5,
        "Bid": records["bid"] / 1e5,
        "AskVolume": records["av"].astype(np.float32),
        "BidVolume": records["bv"].astype(np.float32),
    }
    if match and match[1]:
        columns["Symbol"] = pa.repeat(match[1], len(records))
    return arrow_table(source.name, pa.table(columns))
