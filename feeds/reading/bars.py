"""Times each bar at its end, which is when its close is known."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from feeds.fields.stamps import Ints
from feeds.reading.import_stats import ImportStats
from feeds.reading.layout import Layout
from feeds.reading.options import ReadOptions
from feeds.reading.spacing import Paces, Spacing
from feeds.reading.symbol_mapping import Codes
from feeds.reading.zones import wall_clock
from feeds.tables.table import InputTable
from rates.dates.durations import format_duration
from rates.dates.instants import CHICAGO, DAY_NS, HOUR_NS, SECOND_NS
from rates.errors import DataError

_SHORTEST_DAY_NS = 23 * HOUR_NS  # When the clocks go forward.


class Bars:
    """Moves the times of one table's bars to the bars' ends.

    The table's first stamps settle how far the times move.
    """

    def __init__(self, table: InputTable, layout: Layout, options: ReadOptions, stats: ImportStats):
        self._layout, self._options, self._stats = layout, options, stats
        self._shift_ns: int | None = None
        self._period: tuple[int, str] | None = None
        self.present = layout.bars or bool(options.bar_ns or options.stamped)
        self._may_be_closes = not self.present and (
            any("close" in heading for heading in table.keys)
            or any(one.values.keys() == {"price"} and one.side is None for one in layout.series)
        )
        self._spacing, self._paces = Spacing(), Paces()

    @property
    def ambiguous(self) -> bool:
        """Return whether the bars' timing is a guess, to be checked against the stamps."""
        length_known = self._options.bar_ns or self._layout.bar_ns
        return self._may_be_closes or bool(self._shift_ns and not length_known)

    def watch(self, time_ns: Ints, codes: Codes) -> None:
        self._spacing.see(time_ns, codes)
        if not self._may_be_closes:
            self._paces.see(time_ns, codes)

    def finish(self, symbols: Sequence[str]) -> None:
        if self._may_be_closes:
            self._note_even_prices()
        elif self._shift_ns:
            self._require_length(self._shift_ns, symbols)

    def ends(self, time_ns: Ints) -> Ints:
        if self._shift_ns is None:
            self._shift_ns = self._shift(np.unique(time_ns))
        return time_ns + self._shift_ns

    def last_days(self, day_ns: Ints) -> Ints:
        """Move weekly and monthly values that are dated by their first day to their last."""
        if self._options.stamped == "end" or not (self.present or self._layout.averages):
            return day_ns
        days = day_ns.view("datetime64[ns]").astype("datetime64[D]")
        if self._period is None:
            self._period = _period_opened_by(np.unique(days))
        count, unit = self._period
        if unit == "day":
            return day_ns
        self._stats.warn(
            f"the dates look like the starts of {unit}s, so each value was moved to the end of "
            "its period. If the values are of those very days, use --stamped end."
        )
        if unit == "week":
            last = np.busday_offset(days, 0, "forward", weekmask="Fri")
        else:
            following = (days.astype("datetime64[M]") + count).astype("datetime64[D]")
            last = np.busday_offset(following, -1, "forward")
        return last.astype("datetime64[ns]").view(np.int64)

    def _shift(self, stamps: Ints) -> int:
        if self._options.stamped == "end":
            return 0
        length = self._options.bar_ns or self._layout.bar_ns or self._length(stamps)
        label = _label(length)
        if not self._options.stamped and not self._layout.bars_start:
            if _ends_at_cme_close(stamps, length):
                self._stats.note(f"{label} bars are stamped at their end, as CME's break shows")
                return 0
            self._stats.warn(
                f"bars were taken as stamped at their start, and moved {label} later. If the "
                "stamps are their ends, use --stamped end."
            )
        self._stats.note(f"{label} bars move from their start to their end")
        return length

    def _length(self, stamps: Ints) -> int:
        steps = np.diff(stamps)
        if not len(steps):
            raise DataError(
                f"{self._stats.name}: one stamp does not show how long a bar is. "
                "Give the length with --bar, such as --bar 1m."
            )
        if steps.min() >= _SHORTEST_DAY_NS:
            steps = (steps + DAY_NS // 2) // DAY_NS * DAY_NS
        steps, counts = np.unique(steps, return_counts=True)
        # A short bar at the start of a session must not shorten all the others.
        if counts.max() > max(4, counts.sum() / 2):
            return int(steps[counts.argmax()])
        if steps[0] >= 5 * DAY_NS:  # Months, and weeks with holidays, differ in length.
            return int(steps[steps < 1.5 * steps[0]][-1])
        return int(np.gcd.reduce(steps))

    def _note_even_prices(self) -> None:
        steps = self._spacing.even_steps_ns(at_least=2).values()
        if intraday := [step for step in steps if SECOND_NS <= step < _SHORTEST_DAY_NS]:
            self._stats.note(
                f"prices {_label(max(intraday))} apart are taken as known at their stamps. If "
                "they are closes of bars stamped at their start, use --stamped start"
            )

    def _require_length(self, length_ns: int, symbols: Sequence[str]) -> None:
        """Raise `DataError` if a symbol's bars are not of the given length.

        A long bar that is moved by the length of a short one would be seen before its end.
        """
        steps_ns = self._spacing.even_steps_ns(at_least=5), self._paces.unlike_ns(length_ns)
        for code, step_ns in (each for found in steps_ns for each in found.items()):
            if step_ns != length_ns:
                raise DataError(
                    f"{self._stats.name}: its stamps show {_label(length_ns)} bars, but "
                    f"those of {symbols[code]} are {_label(step_ns)} apart. Put each length of "
                    "bar in a file of its own, or if all have one length, give it with --bar."
                )


def _label(length_ns: int) -> str:
    return format_duration(timedelta(microseconds=length_ns // 1000))


def _period_opened_by(days: "np.ndarray[tuple[int], np.dtype[np.datetime64]]") -> tuple[int, str]:
    """Return the count and unit (day, week or month) of the periods that these dates start.

    A holiday can put a period's first trading day a little after its start.
    """
    steps = np.diff(days).astype(np.int64)
    if len(steps) >= 2:
        into_month = (days - days.astype("datetime64[M]")).astype(np.int64)
        if steps.min() >= 25 and into_month.max() <= 3:
            return round(steps.min() / 30.4), "month"
        if steps.min() >= 5 and np.is_busday(days, weekmask="Sun Mon Tue").all():
            return 1, "week"
    return 1, "day"


def _ends_at_cme_close(stamps: Ints, length_ns: int) -> bool:
    """Return whether CME's daily break shows that the bars are stamped at their ends.

    CME shuts from 16:00 to 17:00 Chicago, so no bar starts at 16:00 and no bar ends at 17:00.
    """
    clock = wall_clock(stamps, CHICAGO) % DAY_NS
    close, reopen = 16 * HOUR_NS, 17 * HOUR_NS
    in_break = ((clock > close) & (clock <= reopen)).any()
    return bool(close in clock and reopen + length_ns in clock and not in_break)
