"""Cells and tables as every view writes them."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd
from rich import box
from rich.table import Table
from rich.text import Text

from rates.dates.instants import iso_utc
from scanner.views.console import printable


def plain_table(headings: str, rows: Iterable[Iterable[object]], *, ruled: bool = True) -> Table:
    """Return a table. Headings are split at commas, and a leading ">" aligns a column right."""
    table = Table(
        box=box.SIMPLE_HEAD if ruled else None,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    for heading in headings.split(","):
        justify: Any = "right" if heading.startswith(">") else "left"
        table.add_column(Text(printable(heading.lstrip(">"))), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    return table


def minute(time: pd.Timestamp) -> str:
    return "" if pd.isna(time) else f"{time:%Y-%m-%d %H:%M}"


def number(value: float | None, decimals: int = 2, sign: str = "") -> str:
    """Return a number as text, or a blank if it is not known."""
    if value is None or not math.isfinite(value):
        return ""
    return f"{value:{sign}z,.{decimals}f}"


def money(value: float, decimals: int = 0) -> Text:
    rounded = round(value, decimals)
    return Text(number(value, decimals), "green" if rounded > 0 else "red" if rounded < 0 else "")


def quantity(value: float) -> str:
    return f"{value / 1e6:+,.2f}m" if abs(value) >= 1e5 else f"{value:+,.0f}"


def length(seconds: float) -> str:
    for unit, size in (("d", 86_400), ("h", 3600), ("m", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f}{unit}"
    return f"{seconds:.3g}s"


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a frame's rows for JSON, with times in ISO 8601."""
    return [
        {str(name): _json_value(value) for name, value in row.items()}
        for row in frame.to_dict("records")
    ]


def _cell(value: object) -> Text:
    if isinstance(value, Text):
        return value
    return Text(f"{value:,}" if isinstance(value, int) else printable(value))


def _json_value(value: Any) -> Any:
    if pd.isna(value):
        return None
    return iso_utc(value.value) if isinstance(value, pd.Timestamp) else value
