"""The panels of a running engine. Each panel is given a number of lines, and never wraps."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from rich.table import Table
from rich.text import Text

from rates.conventions import DEFAULT_PAIR
from rates.dates.instants import to_datetime
from scanner.engine.engine import Engine
from scanner.kernel.layout import Status
from scanner.kernel.trailing import z_score
from scanner.results.derived import implied_sigma
from scanner.signals.output import edge_and_risk
from scanner.views.tables import money, number, plain_table, quantity

WIDE = 120  # From this many columns, panels show more.

_BARS = "▁▂▃▄▅▆▇█"
_STYLES = {Status.OPPORTUNITY: "bold green", Status.OK: ""}


_MOST_POINTS = 600


def sparkline(values: Sequence[float], width: int) -> str:
    if len(values) < 2 or width < 2:
        return ""
    shown = np.asarray(values)[np.linspace(0, len(values) - 1, min(width, len(values))).astype(int)]
    spread = shown.max() - shown.min()
    levels = (shown - shown.min()) / spread * (len(_BARS) - 1) if spread else np.zeros(len(shown))
    return "".join(_BARS[round(level)] for level in levels)


def signal_rows(engine: Engine) -> list[int]:
    rows = engine.scanners.rows
    return [index for index in rows.planned if rows.records["time_ns"][index]]


class SignalBoard:
    """Holds a copy of the latest signals, from which any thread can make a table."""

    def __init__(self, engine: Engine, now_ns: int | None = None) -> None:
        rows = engine.scanners.rows
        self.now_ns = now_ns or engine.log.now_ns
        self.records = np.frombuffer(rows.records.tobytes(), rows.records.dtype)
        self.specs, self.planned = rows.specs[:], rows.planned
        self.scanners = engine.scanners.by_name
        self.instruments = engine.book.instruments[:]
        self.good_until_ns = engine.book.quotes["good_until_ns"].tolist()

    def panel(self, width: int, lines: int, scanner: str | None = None) -> Table:
        """Return the table of signals, best opportunities first."""
        names = list(self.scanners)

        def rank(index: int) -> tuple[object, ...]:
            row, spec = self.records[index], self.specs[index]
            open_now = row["status"] == Status.OPPORTUNITY and row["good_until_ns"] >= self.now_ns
            unquoted = row["status"] == Status.NO_MARKET
            order = names.index(spec.scanner), spec.period.start, spec.contract
            return -row["net_edge_bp"] if open_now else math.inf, unquoted, order

        shown = (
            index
            for index in self.planned
            if self.records["time_ns"][index] and scanner in (None, self.specs[index].scanner)
        )
        ranked = sorted(shown, key=rank)
        headings = "Contract,Scan,>Market,>Implied,>Convex,>Gap,>Basis,>Edge,>Risk,Status"
        if width >= WIDE:
            headings = headings.replace(">Edge", ">Residual,>z,>Costs,>Implied σ,>Edge")
        cells = [_signal_row(self, index, width) for index in ranked[:lines]]
        return fitted(headings, cells, lines, len(ranked))


def _signal_row(board: SignalBoard, index: int, width: int) -> list[object]:
    spec, row, now_ns = board.specs[index], board.records[index], board.now_ns
    status, leg = Status(row["status"]), int(row["blocked_leg"])
    edge_bp, risk_bp = edge_and_risk(row)
    if status < Status.NO_MARKET and row["good_until_ns"] < now_ns:
        # The kernel learns that a quote is stale only from the next tick.
        ids = (each.id for each in spec.legs if each.id >= 0)
        leg = min(ids, key=board.good_until_ns.__getitem__)
        if min(board.good_until_ns[leg], spec.expires_ns) < now_ns:
            status, edge_bp, risk_bp = Status.STALE, math.nan, math.nan
    label = status.label
    if status >= Status.STALE:
        label += f" {board.instruments[leg].symbol.removeprefix(DEFAULT_PAIR + '.')}"
    wide = []
    if width >= WIDE:
        sigma = implied_sigma(row["sigma"], row["convexity_bp"], row["gap_bp"])
        observes = board.scanners[spec.scanner].observes_convexity
        wide = [
            number(row["gap_bp"] - row["basis_bp"], 2, "+"),
            number(z_score(row), 1, "+"),
            number(row["spread_bp"] + row["fee_bp"]),
            number(1e4 * float(sigma), 0) if observes else "",
        ]
    return [
        spec.contract.removeprefix("EUR."),
        spec.scanner,
        number(row["market_price"], 4),
        number(row["implied_price"], 4),
        number(row["convexity_bp"]),
        number(row["gap_bp"], 2, "+"),
        number(row["basis_bp"], 1, "+"),
        *wide,
        number(edge_bp, 2, "+"),
        number(risk_bp),
        Text(label, _STYLES.get(status, "yellow" if status >= Status.STALE else "dim")),
    ]


def pnl_panel(engine: Engine, history: dict[str, list[float]], width: int, lines: int) -> Table:
    parts = ("gamma", "carry", "basis", "costs") if width >= WIDE else ()
    cells = []
    for runner in engine.runners[:lines]:
        name, latest = runner.account.name, runner.account.latest
        cells.append(
            [
                name,
                money(latest.get("pnl", 0.0)),
                number(latest.get("model_risk", 0.0), 0),
                *(number(latest.get(part, 0.0), 0) for part in parts),
                number(latest.get("dv01", 0.0), 0),
                runner.account.ledger.fill_count,
                Text(sparkline(history.get(name, []), width - 62 - 11 * len(parts)), "cyan"),
            ]
        )
    named = "".join(f">{part.capitalize()}," for part in parts)
    headings = f"Strategy,>P&L {engine.settings.currency},>Model risk,{named}>DV01,>Fills,"
    return fitted(headings, cells, lines, len(engine.runners))


def positions_panel(engine: Engine, width: int, lines: int) -> Table:
    held = [
        (runner.account.ledger, position)
        for runner in engine.runners
        for _, position in runner.account.ledger.positions()
    ]
    wide = width >= WIDE // 2
    cells = [
        [*[ledger.strategy] * wide, position.pricer.symbol, quantity(position.quantity)]
        + [number(ledger.converted(position.risk.dv01, position.pricer.currency), 0)] * wide
        for ledger, position in held[:lines]
    ]
    return fitted(
        "Strategy,Position,>Size,>DV01" if wide else "Position,>Size",
        cells,
        lines,
        len(held),
        1 if wide else 0,
    )


def fills_panel(engine: Engine, width: int, lines: int) -> Table:
    wide = width >= WIDE // 2
    cells = [
        [
            *[f"{to_datetime(fill['time_ns']):%m-%d %H:%M}"] * wide,
            fill["symbol"],
            quantity(fill["quantity"]),
            number(fill["price"], 5).removesuffix("0"),  # A 6E price has five decimals.
            *[fill["reason"]] * wide,
        ]
        for fill in list(engine.log.recent.get("fills", ()))[:-lines:-1]
    ]
    headings = "Time,Fill,>Size,>Price,Why" if wide else "Fill,>Size,>Price"
    return fitted(headings, cells, lines, len(cells), 1 if wide else 0)


def fitted(
    headings: str, rows: Sequence[Sequence[object]], lines: int, total: int, yielding: int = -1
) -> Table:
    """Return a table of at most `lines` lines, with a count of any rows that are left out.

    If the table is too wide, the column `yielding` is cut.
    """
    room = max(lines - 1 - (total > lines - 1), 0)
    table = plain_table(headings, rows[:room], ruled=False)
    table.header_style = "bold underline"
    for column in table.columns:
        column.no_wrap = True
    # Rich narrows the columns that may wrap first; the cells' own setting then cuts them.
    table.columns[yielding].no_wrap = False
    for cell in table.columns[yielding].cells:
        assert isinstance(cell, Text)
        cell.no_wrap, cell.overflow = True, "ellipsis"
    if total > room and lines > 1:
        table.caption = Text(f"and {total - room:,} more", "dim", no_wrap=True)
        table.caption_justify = "left"
    return table


class PnlHistory(dict[str, list[float]]):
    """Keeps each strategy's P&L over time, evenly thinned."""

    def __init__(self) -> None:
        super().__init__()
        self._looks, self._every = 0, 1

    def add(self, pnl: Mapping[str, float]) -> None:
        self._looks += 1
        if self._looks % self._every:
            return
        for name, amount in pnl.items():
            self.setdefault(name, []).append(amount)
        if any(len(values) > _MOST_POINTS for values in self.values()):
            self.update({name: values[::2] for name, values in self.items()})
            self._every *= 2
