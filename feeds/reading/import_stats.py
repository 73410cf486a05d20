"""Counts the rows of one table that were read, skipped and rejected."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple


class Reject(NamedTuple):
    file: str
    unit: str  # "line", or a sheet's "row".
    line: int
    reason: str
    detail: str
    row: str


@dataclass
class ImportStats:
    """Holds the counts, symbols and warnings that are gathered while one table is read.

    `on_reject` is called with each bad row in file order, and may raise to end the reading.
    """

    name: str
    format: str
    on_reject: Callable[[Reject], None]
    skipped: Counter[tuple[str, str]] = field(default_factory=Counter)  # By reason and name.
    rejected: Counter[str] = field(default_factory=Counter)
    symbols: dict[tuple[str, str], None] = field(default_factory=dict)  # Ticker and symbol.
    notes: dict[str, None] = field(default_factory=dict)  # How the file was read.
    warnings: dict[str, None] = field(default_factory=dict)
    columns: list[tuple[str, str]] = field(default_factory=list)  # Heading and role.
    zone: str = ""  # How the table's times were placed.
    progress: float = 0.0

    def skip(self, reason: str, count: int, name: str = "") -> None:
        if count:
            self.skipped[reason, name] += int(count)

    def note(self, text: str) -> None:
        self.notes[text] = None

    def warn(self, text: str) -> None:
        self.warnings[f"{self.name}: {text}"] = None
