"""From a table's stamps to the instants at which its values were known."""

from datetime import UTC, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from feeds.fields.dates import YEAR_LAST_PREFIX, is_ambiguous, order_shown
from feeds.fields.stamps import Ints, Kind, join_stamps, parse_stamps
from feeds.reading.account import Account
from feeds.reading.layout import Layout
from feeds.reading.options import ReadOptions
from feeds.tables.table import Block, Table
from rates.dates.durations import format_duration
from rates.dates.instants import CHICAGO, DAY_NS, HOUR_NS, MINUTE_NS, NEW_YORK
from rates.errors import DataError

Mask = npt.NDArray[np.bool_]

_NEVER = np.iinfo(np.int64).min
_WEEK_NS = 7 * DAY_NS  # Counted from Thursday, as 1970 began on one.
_WEEKEND_NS = (DAY_NS + 17 * HOUR_NS + 5 * MINUTE_NS, 3 * DAY_NS + 16 * HOUR_NS + 55 * MINUTE_NS)


class Times(NamedTuple):
    """UTC, except that a date alone is its midnight until its symbol says when it was out."""

    time_ns: Ints
    is_date: Mask
    unreadable: Mask
    skipped_hour: Mask


class Clock:
    """Reads one table's times. What the file leaves open is asked for, never guessed."""

    def __init__(self, table: Table, layout: Layout, options: ReadOptions, account: Account):
        self._table, self._layout, self._options, self._account = table, layout, options, account
        self._day_first = self._date_order()
        self._intraday: set[tuple[int, ...]] = set()
        self._shift_ns: int | None = None

    def times(self, block: Block, columns: tuple[int, ...]) -> Times:
        cells = [block.columns[column] for column in columns]
        time_ns, kind = (
            join_stamps(cells[0], cells[1], self._day_first)
            if len(cells) == 2
            else parse_stamps(cells[0], self._day_first)
        )
        local, is_date, bad = kind == Kind.LOCAL, kind == Kind.DATE, kind == Kind.BAD
        skipped_hour = np.zeros(len(kind), bool)
        if local.any():
            if len(cells) == 2 or (time_ns[local] % DAY_NS).any():
                self._intraday.add(columns)
            if columns in self._intraday:
                time_ns = time_ns.copy()
                time_ns[local] = self._to_utc(time_ns[local], block, columns, np.flatnonzero(local))
                skipped_hour = time_ns == _NEVER
                time_ns[skipped_hour] = 0
            else:
                is_date |= local  # Spreadsheets and pandas give a date a time of 00:00.
        if is_date.any():
            self._account.note("dates alone are stamped when the value was published")
        timed = ~(is_date | bad | skipped_hour)
        if self._is_bars() and timed.any():
            if self._shift_ns is None:
                self._shift_ns = self._bar_shift(np.unique(time_ns[timed]))
            time_ns = time_ns + self._shift_ns * timed
        elif timed.any() and not (time_ns[:64] % DAY_NS).any() and not (time_ns % DAY_NS).any():
            self._account.warn(
                "every stamp is 00:00 UTC. If these are daily closes, they will be seen a day "
                "early; give dates alone, or use --bar 1d."
            )
        return Times(time_ns, is_date, bad, skipped_hour)

    def _is_bars(self) -> bool:
        return self._layout.bars or bool(self._options.bar_ns or self._options.stamped)

    def _where(self, block: Block, columns: tuple[int, ...], row: int) -> str:
        stamp = " ".join(str(block.columns[column][int(row)]) for column in columns)
        return f"{self._table.name}, {self._table.unit} {block.lines[row]}: {stamp!r}"

    def _date_order(self) -> bool | None:
        if self._options.dates:
            return self._options.dates == "day-first"
        columns = {series.time[0] for series in self._layout.series}
        sample = [cell for column in columns for cell in self._table.values(column)]
        if not _year_last(pa.array(sample, pa.string())):
            return None
        doubtful = ""
        for block in self._table.blocks():
            dates = [text for column in columns for text in _year_last(block.columns[column])]
            if (shown := order_shown(dates)) is not None:
                self._account.note(f"dates put the {'day' if shown else 'month'} first")
                return shown
            doubtful = doubtful or next(filter(is_ambiguous, dates), "")
        if not doubtful or "." in doubtful:  # No country writes the month first with dots.
            return True
        # Semicolons show that a spreadsheet has saved the vendor's file in its own locale.
        if self._layout.day_first is not None and self._table.delimiter == ",":
            order = "day" if self._layout.day_first else "month"
            self._account.note(f"dates put the {order} first, as this vendor's do")
            return self._layout.day_first
        raise DataError(
            f"{self._table.name}: no date shows whether {doubtful!r} puts the day or the month "
            "first. Say which with --dates day-first or --dates month-first."
        )

    def _to_utc(self, local_ns: Ints, block: Block, columns: tuple[int, ...], rows: Ints) -> Ints:
        headed_utc = any(
            "utc" in self._table.keys[column] or "gmt" in self._table.keys[column]
            for column in columns
        )
        zone = UTC if headed_utc else self._options.zone or self._layout.zone
        if zone is None:
            raise DataError(
                f"{self._where(block, columns, rows[0])} has no time zone. Name it with --tz, "
                "such as --tz UTC or --tz America/Chicago."
            )
        self._account.note(f"times with no zone are {zone}")
        time_ns = _localise(local_ns, zone, summer=self._options.repeated_hour != "second")
        if not self._options.repeated_hour and zone.utcoffset(None) is None:
            twice = np.flatnonzero(time_ns != _localise(local_ns, zone, summer=False))
            if len(twice):
                raise DataError(
                    f"{self._where(block, columns, rows[twice[0]])} happens twice in {zone}, as "
                    "the clocks go back. Say which with --repeated-hour first or second."
                )
        in_week = _wall_clock(time_ns[::16], NEW_YORK) % _WEEK_NS
        closed = np.flatnonzero((in_week > _WEEKEND_NS[0]) & (in_week < _WEEKEND_NS[1]))
        if len(closed) and not headed_utc:
            problem = f"read as {zone}, some ticks fall in the weekend, when markets are shut."
            if self._layout.zone_disputed and not self._options.zone:
                raise DataError(
                    f"{self._table.name}: {problem} Name the real zone with --tz, such as "
                    "--tz America/New_York."
                )
            self._account.warn(f"{problem} Check the zone, and set it with --tz.")
        return time_ns

    def _bar_shift(self, stamps: Ints) -> int:
        if self._options.stamped == "end":
            return 0
        length = self._options.bar_ns or self._layout.bar_ns or self._bar_length(stamps)
        label = format_duration(timedelta(microseconds=length // 1000))
        if not self._options.stamped and not self._layout.bars_start:
            if _ends_at_cme_close(stamps, length):
                self._account.note(f"{label} bars are stamped at their end, as CME's break shows")
                return 0
            self._account.warn(
                f"bars were taken as stamped at their start, and moved {label} later. If the "
                "stamps are their ends, use --stamped end."
            )
        self._account.note(f"{label} bars move from their start to their end")
        return length

    def _bar_length(self, stamps: Ints) -> int:
        steps, counts = np.unique(np.diff(stamps), return_counts=True)
        if not len(steps):
            raise DataError(
                f"{self._table.name}: one stamp does not show how long a bar is. "
                "Give the length with --bar, such as --bar 1m."
            )
        # A short bar at the start of a session must not shorten all the others.
        if counts.max() > max(4, counts.sum() / 2):
            return int(steps[counts.argmax()])
        return int(np.gcd.reduce(steps))


def _year_last(column: pa.Array) -> list[str]:
    if not pa.types.is_string(column.type):
        return []
    dates = pc.extract_regex(column, YEAR_LAST_PREFIX).drop_null().field("date")
    return list(dates.unique().to_pylist())


def _localise(local_ns: Ints, zone: tzinfo, *, summer: bool) -> Ints:
    index = pd.DatetimeIndex(local_ns.view("datetime64[ns]"))
    aware = index.tz_localize(zone, ambiguous=np.full(len(index), summer), nonexistent="NaT")
    return aware.tz_convert(None).to_numpy().view(np.int64)


def _wall_clock(time_ns: Ints, zone: tzinfo) -> Ints:
    index = pd.DatetimeIndex(time_ns.view("datetime64[ns]"), tz=UTC)
    return index.tz_convert(zone).tz_localize(None).to_numpy().view(np.int64)


def _ends_at_cme_close(stamps: Ints, length_ns: int) -> bool:
    """CME shuts from 16:00 to 17:00 Chicago. No bar can start at 16:00, and none end at 17:00."""
    clock = _wall_clock(stamps, CHICAGO) % DAY_NS
    close, reopen = 16 * HOUR_NS, 17 * HOUR_NS
    in_break = ((clock > close) & (clock <= reopen)).any()
    return bool(close in clock and reopen + length_ns in clock and not in_break)
