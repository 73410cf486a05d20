"""What a figure measures, and so how each format writes it."""

from enum import Enum
from typing import Any

import pandas as pd


class Unit(Enum):
    """Says how a figure is written. Each value is a Python format and then an Excel format."""

    TEXT = "", "General"
    DATE = "%Y-%m-%d", "yyyy-mm-dd"
    TIME = "%Y-%m-%d %H:%M", "yyyy-mm-dd hh:mm"
    INSTANT = "%Y-%m-%d %H:%M:%S", "yyyy-mm-dd hh:mm:ss"
    WHOLE = "z,.0f", "#,##0"
    DECIMAL = "z,.2f", "#,##0.00"
    FINE = "z.4f", "0.0000"
    SHARE = "z,.1%", "0.0%"
    FIGURE = "z,.8g", "General"  # Of any size, such as the prices of several products.

    @property
    def is_number(self) -> bool:
        return self not in (Unit.TEXT, Unit.DATE, Unit.TIME, Unit.INSTANT)

    @property
    def excel(self) -> str:
        return self.value[1]

    def write(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        return "" if pd.isna(value) else format(value, self.value[0])


def amount(value: float, currency: str) -> str:
    """Return money for a sentence, such as USD 12,345. Only a small amount shows cents."""
    return f"{currency} {(Unit.DECIMAL if 0 < abs(value) < 100 else Unit.WHOLE).write(value)}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
