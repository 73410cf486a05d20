"""What `curve` prints, its JSON, and the live screen's panel of meetings."""

import time
from collections.abc import Iterable
from typing import Any

import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rates.dates.instants import iso_utc
from scanner.api.curve import CurveResult
from scanner.engine.priced_paths import IndexPath, overnight_paths
from scanner.valuation.valuer import Valuer
from scanner.views.panels import fitted
from scanner.views.tables import minute, number, plain_table, records

_BAR_COLUMNS = 30
_HISTORY_ROWS = 40
_REFIT_SECONDS = 2.0  # Ticks wait while the panel is drawn.


def curve_document(result: CurveResult) -> dict[str, Any]:
    tables = ("meetings", "turns", "inputs", "points")
    history = result.history.set_index("as_of").groupby(level=0)
    return {
        "index": result.index,
        "as_of": iso_utc(result.as_of.value),
        **{name: records(getattr(result, name)) for name in tables},
        "history": [
            {"as_of": iso_utc(pd.Timestamp(str(as_of)).value), "meetings": records(meetings)}
            for as_of, meetings in history
        ],
        "notes": result.notes,
        "simulated": result.simulated,
    }


def show_curve(console: Console, result: CurveResult) -> None:
    label = ", on SIMULATED data" * result.simulated
    tonight = result.points["rate"].iloc[0]
    console.print(
        f"{result.index} at {minute(result.as_of)} UTC{label}: {tonight:.3f}% tonight", style="bold"
    )
    if result.history["as_of"].nunique() > 1:
        _show(console, "Move priced for each meeting over time, in bp", _history(console, result))
    if len(meetings := result.meetings):
        rows = (
            (*map(str, row[:2]), number(row[2], 1, "+"), number(row[3], 1), number(row[4], 3), bar)
            for row, bar in zip(meetings.to_numpy(), _bars(meetings["rate"]), strict=True)
        )
        table = plain_table("Decision,Effective,>Move bp,>± bp,>Rate %,", rows)
        _show(console, "Meetings, with a standard error", table)
    else:
        points = result.points.iloc[:: max(len(result.points) // 12, 1)]
        smooth = zip(points["day"], points["rate"], _bars(points["rate"]), strict=True)
        rates = ((str(day), number(rate, 3), bar) for day, rate, bar in smooth)
        _show(console, "Forward rates", plain_table("Night of,>Rate %,", rates))
    if len(result.turns):
        turns = (
            (str(start), str(end), number(size_bp, 1, "+"), number(error_bp, 1), source)
            for start, end, size_bp, error_bp, source in result.turns.to_numpy()
        )
        _show(console, "Turns", plain_table("From,To,>Size bp,>± bp,Source", turns))
    inputs = (
        (symbol, str(end), number(quote, 4), number(error_bp, 2, "+"))
        for symbol, end, quote, error_bp in result.inputs.to_numpy()
    )
    table = plain_table("Input,Ends,>Quote,>Error bp", inputs)
    _show(console, "Inputs, and the curve's rate less each one's", table)
    for note in result.notes:
        console.print(Text(f"\n{note}" if note is result.notes[0] else note))


def _show(console: Console, title: str, table: Table) -> None:
    console.print(Text(f"\n{title}", "bold"))
    console.print(table)


def _bars(rates: Iterable[float], columns: int = _BAR_COLUMNS) -> list[Text]:
    """Return a bar for each rate. The lowest gets one column, and the scale is 25 bp or more."""
    values = list(rates)
    low, span = min(values), max(max(values) - min(values), 0.25)
    return [Text("█" * round(1 + (rate - low) / span * (columns - 1)), "cyan") for rate in values]


def _history(console: Console, result: CurveResult) -> Table:
    """Return a row for each time, with the moves of the meetings that were then next."""
    by_time = list(result.history.groupby("as_of"))
    shown = by_time[:: -(len(by_time) // -_HISTORY_ROWS)][:-1] + by_time[-1:]
    count = max(min((console.width - 30) // 7, 8), 1)
    rows = (
        (
            minute(rows["as_of"].iloc[0]),
            str(rows["decision"].iloc[0]),
            *(number(step_bp, 1, "+") for step_bp in rows["step_bp"].iloc[:count]),
        )
        for _, rows in shown
    )
    later = "".join(f",>+{place}" for place in range(1, count))
    table = plain_table(f"As of,Next,>Move{later}", rows)
    if len(shown) < len(by_time):
        table.caption = f"{len(shown)} of {len(by_time):,} times. --json has all."
    return table


class MeetingsPanel:
    """Shows the move priced for each coming meeting of each overnight index, side by side."""

    def __init__(self) -> None:
        self._paths: list[IndexPath] = []
        self._fitted_at = -_REFIT_SECONDS

    def panel(self, valuer: Valuer, width: int, lines: int) -> Table | Text:
        if time.monotonic() - self._fitted_at >= _REFIT_SECONDS:
            self._paths, self._fitted_at = list(overnight_paths(valuer)), time.monotonic()
        paths = sorted(self._paths, key=lambda each: each.rate_index, reverse=True)
        if not (paths := paths[: max(width // 20, 1)]):
            return Text("No overnight index has futures or swaps that price its meetings.")
        rows: list[list[object]] = [
            [cell for each in paths for cell in ("Now", "", number(each.path.rates[0], 2))]
        ]
        for place in range(max(len(each.path.meetings) for each in paths)):
            rows.append([])
            for each in paths:
                cells = [
                    (
                        f"{meeting.decision:%d%b%y}",
                        number(meeting.step_bp, 0, "+"),
                        f"{meeting.rate:.2f}",
                    )
                    for meeting in each.path.meetings[place : place + 1]
                ]
                rows[-1] += cells[0] if cells else ("", "", "")
        headings = ",".join(f"{each.rate_index.partition('.')[2]},>bp,>%" for each in paths)
        return fitted(headings, rows, lines, len(rows))
