"""The live screen's pages of the book and of the sheet."""

import re

from rich.text import Text

from scanner.desk.strip_sheet import KINDS, SheetRow
from scanner.live.live_pnl import LiveBook
from scanner.live.live_strips import LiveStrips
from scanner.views.live_canvas import Panel, Stack
from scanner.views.panels import fitted
from scanner.views.tables import money, number, quantity

_SHEET_COLUMNS = 39


def book_page(book: LiveBook | None, width: int, lines: int) -> Panel:
    """Return the holdings of all strategies together, above their ladder by contract."""
    if not (book and book.holdings):
        return Text("Nothing is held. --positions FILE starts a run from your own book.")
    rows: list[list[object]] = [
        [symbol, quantity(size), number(mark, 4), money(value), number(dv01, 0), number(gamma)]
        for symbol, size, mark, value, dv01, gamma in book.holdings
    ]
    value, dv01, gamma = map(sum, list(zip(*book.holdings, strict=True))[3:])
    rows.insert(0, [Text("Book", "bold"), "", "", money(value), number(dv01, 0), number(gamma)])
    rungs = [
        [f"{each.curve} {each.bucket}", number(each.dv01, 0), _trade(each.hedge_quantity)]
        for each in book.ladder
        if abs(each.dv01) >= 0.5
    ]
    columns = max(min(width // _SHEET_COLUMNS, len(rungs)), 1)
    each_column = -(-len(rungs) // columns)
    top = min(len(rows) + 2, max(lines // 2, lines - each_column - 1))
    parts = [rungs[at * each_column :][:each_column] for at in range(columns)]
    ladder = [
        (fitted("Bucket,>DV01,>Flatten", part, lines - top, len(part), 0), width // columns)
        for part in parts
    ]
    holdings = fitted("Holding,>Quantity,>Mark,>Value,>DV01,>Gamma", rows, top, len(rows), 0)
    return Stack([(holdings, top), (Stack(ladder, across=True), lines - top)])


def _trade(size: float) -> str:
    return quantity(size) if abs(size) > 0 else ""


def sheet_page(strips: LiveStrips, turn: int, width: int, lines: int) -> Panel:
    """Return one root's sheet in columns. Each `turn` shows the next root."""
    if not (roots := strips.roots):
        return Text("No rate future has a quote today.")
    root = roots[turn % len(roots)]
    every = strips.rows(root)
    step = min((row.months for row in every if row.months), default=0)
    rows = [row for row in every if row.months in (0, step)]
    kinds = [kind for kind in KINDS if any(row.kind == kind for row in rows)]
    columns = max(min(width // _SHEET_COLUMNS, len(kinds)), 1)
    cells = [
        [
            _short(row, root),
            number(row.level, 2 if row.kind in ("calendar", "butterfly") else 3),
            number(row.change_bp, 1),
            Text(number(row.z_score, 1), "bold yellow" if abs(row.z_score) >= 2 else ""),
            number(row.percentile, 0),
            number(row.roll_bp, 1),
        ]
        for row in _that_fit(rows, columns * (lines - 2))
    ]
    parts = [cells[at * (lines - 2) :][: lines - 2] for at in range(columns)]
    tables = [
        (
            fitted(f"{root},>Level,>Chg,>z,>Pct,>Roll", part, lines - 1, len(part), 0),
            width // columns,
        )
        for part in parts
        if part
    ]
    more = f"Press the page's key again for {roots[(turn + 1) % len(roots)]}. " * (len(roots) > 1)
    note = Text(f"{more}{len(cells)} of {len(every)} lines.", "dim")
    return Stack([(Stack(tables, across=True), lines - 1), (note, 1)])


def _that_fit(rows: list[SheetRow], room: int) -> list[SheetRow]:
    """Return at most `room` rows in their order, leaving out the furthest contracts first."""
    kept = set(sorted(rows, key=lambda row: row.place + 4 * (row.kind == "bundle"))[:room])
    return [row for row in rows if row in kept]


def _short(row: SheetRow, root: str) -> str:
    """Return a line's name as a desk says it, such as H6-M6."""
    name = re.sub(rf"{root}([A-Z])\d{{3}}(\d)", r"\1\2", row.symbol)
    return name.replace(".PACK", " pack").replace(".BUNDLE.", " ")
