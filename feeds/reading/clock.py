"""Converts a table's timestamps to the UTC times at which its values were known."""

import re
from collections import defaultdict
from datetime import UTC
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from feeds.fields.stamps import Ints, Kind, Mask, join_stamps, parse_stamps
from feeds.reading.bars import Bars
from feeds.reading.date_order import date_order
from feeds.reading.import_stats import ImportStats
from feeds.reading.layout import Layout
from feeds.reading.options import ReadOptions
from feeds.reading.zones import NEVER, in_weekend, localise
from feeds.tables.table import Block, InputTable
from rates.dates.instants import DAY_NS, HOUR_NS
from rates.errors import DataError

Columns = tuple[int, ...]

_UTC_HEADING = re.compile(r"(?:utc|gmt)(?! ?[-+−] ?0?[1-9])", re.IGNORECASE)
_FURTHEST_EAST_NS = 13 * HOUR_NS
_ZONED_MIDNIGHT = r"[T ]00:00(:00(\.0+)?)? ?[-+]\d\d"


class Times(NamedTuple):
    """Holds a block's times in UTC, with masks of the rows that need more work.

    A bare date is held as midnight, until the row's symbol says when the value was published.
    """

    time_ns: Ints
    is_date: Mask
    unreadable: Mask
    skipped_hour: Mask


class Clock:
    """Reads one table's times. What the file leaves open is asked for, never guessed."""

    def __init__(
        self,
        table: InputTable,
        layout: Layout,
        options: ReadOptions,
        stats: ImportStats,
        bars: Bars,
    ):
        self._table, self._layout, self._options, self._stats = table, layout, options, stats
        self._order = options.dates or date_order(table, layout, stats)
        self._bars = bars
        self._intraday: set[Columns] = set()
        self._daily: set[Columns] = set()
        self._intraday_tickers: defaultdict[Columns, set[str]] = defaultdict(set)

    def times(self, block: Block, columns: Columns) -> Times:
        cells = [block.columns[column] for column in columns]
        time_ns, kind = (
            join_stamps(cells[0], cells[1], self._order)
            if len(cells) == 2
            else parse_stamps(cells[0], self._order)
        )
        local, is_date, bad = kind == Kind.LOCAL, kind == Kind.DATE, kind == Kind.BAD
        skipped_hour = np.zeros(len(kind), bool)
        zoned = kind == Kind.UTC
        if zoned.any() and self._are_zoned_dates(cells[0], time_ns, zoned, columns):
            time_ns = np.where(zoned, (time_ns + _FURTHEST_EAST_NS) // DAY_NS * DAY_NS, time_ns)
            is_date |= zoned
        if local.any() and not self._has_clock_times(time_ns[local], columns):
            is_date |= local  # Spreadsheets and pandas give a date a time of 00:00.
        elif local.any():
            midnight = is_date & self._of_intraday_tickers(block, columns, local)
            local, is_date, time_ns = local | midnight, is_date & ~midnight, time_ns.copy()
            time_ns[local] = self._to_utc(time_ns[local], block, columns, np.flatnonzero(local))
            skipped_hour = time_ns == NEVER
            time_ns[skipped_hour] = 0
        if zoned.any() and not is_date.all():
            self._stats.zone = self._stats.zone or "as each time states"
        if is_date.any():
            self._stats.zone = self._stats.zone or "none, as it has dates alone"
            self._stats.note("dates alone are stamped when the value was published")
            time_ns = time_ns.copy()
            time_ns[is_date] = self._bars.last_days(time_ns[is_date])
        if self._bars.present and (timed := ~(is_date | bad | skipped_hour)).any():
            time_ns = time_ns.copy()
            time_ns[timed] = self._bars.ends(time_ns[timed])
        return Times(time_ns, is_date, bad, skipped_hour)

    def _has_clock_times(self, local_ns: Ints, columns: Columns) -> bool:
        # A daily bar that starts at 00:00 UTC runs two or three hours past New York's close.
        utc_bars = self._bars.present and self._headed_utc(columns)
        known_length = self._options.bar_ns or self._layout.bar_ns
        if len(columns) == 2 or utc_bars or known_length or (local_ns % DAY_NS).any():
            self._intraday.add(columns)
        return columns in self._intraday

    def _of_intraday_tickers(self, block: Block, columns: Columns, local: Mask) -> Mask:
        """Return a mask of the rows whose ticker has been seen with a time of day.

        A spreadsheet drops the time from a tick at midnight. A daily ticker never had one.
        """
        ticker = self._layout.series[0].ticker
        if not isinstance(ticker, int):
            return np.ones(len(local), bool)
        tickers, seen = block.columns[ticker].cast(pa.string()), self._intraday_tickers[columns]
        seen.update(tickers.filter(local).unique().to_pylist())
        found = pc.is_in(tickers, pa.array(list(seen), pa.string()))
        return np.asarray(found.to_numpy(zero_copy_only=False))

    def _are_zoned_dates(
        self, cells: pa.Array, time_ns: Ints, zoned: Mask, columns: Columns
    ) -> bool:
        """Return whether every stamp is midnight in its own zone, and so stands for a date."""
        if self._bars.present or columns in self._intraday:
            return False
        midnight = time_ns % DAY_NS == 0
        if not midnight[zoned].all() and not (time_ns[zoned] % (DAY_NS // 96)).any():
            spelled = pc.match_substring_regex(cells.cast(pa.string()), _ZONED_MIDNIGHT)
            midnight |= spelled.fill_null(False).to_numpy(zero_copy_only=False)
        if not midnight[zoned].all():
            self._intraday.add(columns)
            return False
        if not self._layout.exact_times and np.ptp(time_ns[zoned]):
            self._daily.add(columns)
        if columns not in self._daily:
            self._stats.warn(
                "every stamp is midnight. If these are daily closes, they will be seen a day "
                "early; give dates alone, or use --bar 1d."
            )
        return columns in self._daily

    def _headed_utc(self, columns: Columns) -> bool:
        return any(_UTC_HEADING.search(self._table.header[column]) for column in columns)

    def _where(self, block: Block, columns: Columns, row: int) -> str:
        stamp = " ".join(str(block.columns[column][int(row)]) for column in columns)
        return f"{self._table.name}, {self._table.unit} {block.lines[row]}: {stamp!r}"

    def _to_utc(self, local_ns: Ints, block: Block, columns: Columns, rows: Ints) -> Ints:
        headed_utc = self._headed_utc(columns)
        zone = UTC if headed_utc else self._options.zone or self._layout.zone
        if zone is None:
            raise DataError(
                f"{self._where(block, columns, rows[0])} has no time zone. Name it with --tz, "
                "such as --tz UTC or --tz America/Chicago."
            )
        self._stats.note(f"times with no zone are {zone}")
        self._stats.zone = str(zone)
        time_ns = localise(local_ns, zone, summer=self._options.repeated_hour != "second")
        if not self._options.repeated_hour and zone.utcoffset(None) is None:
            twice = np.flatnonzero(time_ns != localise(local_ns, zone, summer=False))
            if len(twice):
                raise DataError(
                    f"{self._where(block, columns, rows[twice[0]])} happens twice in {zone}, as "
                    "the clocks go back. Say which with --repeated-hour first or second."
                )
        if not headed_utc and in_weekend(time_ns[:: 1 + len(time_ns) // 8192]).any():
            problem = f"read as {zone}, some ticks fall in the weekend, when markets are shut."
            if self._layout.zone_disputed and not self._options.zone:
                raise DataError(
                    f"{self._table.name}: {problem} Name the real zone with --tz, such as "
                    "--tz America/New_York."
                )
            self._stats.warn(f"{problem} Check the zone, and set it with --tz.")
        return time_ns
