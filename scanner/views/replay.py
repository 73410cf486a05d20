"""A replay as it runs: a full screen on a terminal, and plain lines in a pipe."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.layout import Layout
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from rates.dates.instants import to_datetime
from scanner.api.compiling import tell_if_compiling
from scanner.api.replay import Watcher
from scanner.engine.engine import Engine
from scanner.views import panels
from scanner.views.console import can_redraw, printable, stderr
from scanner.views.panels import PnlHistory
from scanner.views.tables import number
from storage.assumptions import weightiest_first
from storage.runs.store import Run
from storage.ticks.replay import TickSpan

REDRAW_SECONDS = 0.25
_PLAIN_LINES = 10
_LONGEST_SILENCE_SECONDS = 5.0


@contextmanager
def watching(console: Console | None) -> Iterator[Watcher | None]:
    """Show a replay's progress on the console, or nothing if there is no console."""
    tell_if_compiling(stderr().print)
    if console is None:
        yield None
    elif not can_redraw(console):
        yield _Lines(console)
    else:
        with Live(console=console, screen=True, auto_refresh=False) as live:
            yield _Screen(live)


class _Pace:
    """Sizes each batch of ticks so that running the batch takes a fraction of a redraw interval."""

    def __init__(self) -> None:
        self._ticks, self._asked_at = 64, time.monotonic()

    def next_ticks(self, span: TickSpan) -> int:
        now = time.monotonic()
        growth = REDRAW_SECONDS / 3 / max(now - self._asked_at, 1e-6)
        self._ticks = max(1, min(int(self._ticks * min(growth, 4)), span.ticks // 100))
        self._asked_at = now
        return self._ticks


class _Lines(_Pace):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console, self._step, self._printed_at = console, 0, time.monotonic()

    def __call__(self, engine: Engine, run: Run, span: TickSpan) -> int:
        step, now = _PLAIN_LINES * engine.ticks // span.ticks, time.monotonic()
        if engine.ticks and (
            step > self._step or now - self._printed_at > _LONGEST_SILENCE_SECONDS
        ):
            self._step, self._printed_at = step, now
            figures = [
                f"{printable(account.name)} {number(account.latest.get('pnl', 0.0), 0)}"
                for account in (runner.account for runner in engine.runners)
            ]
            self._console.print(
                f"{engine.ticks / span.ticks:4.0%} {to_datetime(engine.log.now_ns):%Y-%m-%d %H:%M}",
                f"{engine.ticks:,} {'simulated ' * run.simulated}ticks",
                f"{engine.log.counts.get('episodes', 0):,} opportunities",
                *figures,
                sep="  ",
                soft_wrap=True,
            )
        return self.next_ticks(span)


class _Screen(_Pace):
    def __init__(self, live: Live) -> None:
        super().__init__()
        self._live, self._drawn_at, self._history = live, 0.0, PnlHistory()

    def __call__(self, engine: Engine, run: Run, span: TickSpan) -> int:
        accounts = (runner.account for runner in engine.runners)
        self._history.add({each.name: each.latest.get("pnl", 0.0) for each in accounts})
        ticks = self.next_ticks(span)
        if time.monotonic() - self._drawn_at >= REDRAW_SECONDS:
            width, height = self._live.console.size
            self._live.update(screen(engine, run, span, self._history, width, height), refresh=True)
            self._drawn_at = self._asked_at = time.monotonic()
        return ticks


def screen(
    engine: Engine, run: Run, span: TickSpan, history: PnlHistory, width: int, height: int
) -> Layout:
    notes = weightiest_first(engine.log.assumed)[: 1 if height < 40 else 4]
    free = height - 1 - len(notes)
    strip_wants = len(panels.signal_rows(engine)) + 2
    parts: list[tuple[RenderableType, int]] = [(_header(engine, run, span), 1)]
    if engine.runners:
        pnl_lines = min(len(engine.runners) + 2, free // 3)
        strip_lines = min(strip_wants, (free - pnl_lines) * 3 // 5) if strip_wants > 2 else 0
        books_lines = free - pnl_lines - strip_lines
        left = (width - 2) * 9 // 20
        books = Layout()
        books.split_row(
            Layout(panels.positions_panel(engine, left, books_lines), size=left),
            Layout(Text(" "), size=2),
            Layout(panels.fills_panel(engine, width - 2 - left, books_lines)),
        )
        parts += [
            (panels.SignalBoard(engine).panel(width, strip_lines - 1), strip_lines),
            (panels.pnl_panel(engine, history, width, pnl_lines - 1), pnl_lines),
            (books, books_lines),
        ]
    else:
        parts.append((panels.SignalBoard(engine).panel(width, free), free))
    parts += [
        (Text(printable(note), "dim", no_wrap=True, overflow="ellipsis"), 1) for note in notes
    ]
    layout = Layout()
    layout.split_column(*(Layout(part, size=lines) for part, lines in parts if lines > 0))
    return layout


def _header(engine: Engine, run: Run, span: TickSpan) -> Table:
    title = Text(f"{run.kind} {run.run_id}", "bold", no_wrap=True)
    if run.simulated:
        title.append(" ").append(" SIMULATED ", "reverse yellow")
    title.append(
        f" {to_datetime(engine.log.now_ns or span.first_ns):%Y-%m-%d %H:%M} UTC", "not bold"
    )
    grid = Table.grid(padding=(0, 1), expand=True)
    for ratio in (None, 1, None):
        grid.add_column(ratio=ratio, no_wrap=True)
    done = Text(f"{engine.ticks / span.ticks:4.0%} of {span.ticks:,} ticks")
    grid.add_row(title, ProgressBar(span.ticks, engine.ticks), done)
    return grid
