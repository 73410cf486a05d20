"""The pages of the live screen, laid out for the terminal's size of the moment."""

import math
from collections.abc import Callable
from functools import partial

from rich.text import Text

from rates.dates.instants import to_datetime
from scanner.live.live_pnl import Figures, LiveBook
from scanner.live.session import Session
from scanner.views import live_panels, panels
from scanner.views.console import printable
from scanner.views.curve import MeetingsPanel
from scanner.views.live_canvas import Panel, Stack
from scanner.views.live_chart import TerminalChart
from scanner.views.live_desk import book_page, sheet_page
from scanner.views.panels import PnlHistory
from storage.assumptions import what_ifs

PAGES = ("All", "Scanners", "P&L", "Trades", "Alerts", "Feeds", "Curve", "Book", "Sheet")

_STRIP_COLUMNS, _CHART_COLUMNS = 110, 40
_NARROW, _ROOMY_FOOTER = 90, 110
_TALL = 36  # From this many lines, the first page has blank lines between panels, and a chart.

Parts = list[tuple[Panel, int]]  # From the top, each with its lines.


class Screen:
    """Lays out pages as pictures that share nothing with the engine, for another thread to draw."""

    def __init__(self, session: Session) -> None:
        self._session, self.page = session, 0
        self.turn = 0  # How often the page's key has been pressed again.
        self.book: LiveBook | None = None
        self._feeds = live_panels.FeedsPanel(session)
        self._meetings = MeetingsPanel()
        self._figures: Figures = {}
        self._lists: tuple[object, Parts] = None, []
        self._history, self._sampled_ticks = PnlHistory(), 0

    def picture(self, width: int, height: int, figures: Figures) -> Stack:
        self._feeds.look()
        self._sample(figures)
        strips = self._session.strips
        pages: list[Callable[[int, int], Parts]] = [
            self._all,
            self._scanners,
            self._pnl,
            self._books,
            lambda _, lines: [(live_panels.alerts_panel(self._session, lines), lines)],
            self._health,
            self._curve,
            lambda width, lines: [(book_page(self.book, width, lines), lines)],
            lambda width, lines: [(sheet_page(strips, self.turn, width, lines), lines)],
        ]
        warnings = what_ifs(self._session.trading.engine.log.assumed)[:1]
        free = max(height - 2 - len(warnings), 0)
        body = pages[self.page](width, free) if free > 3 else []
        return Stack(
            [
                (self._header(), 1),
                (Stack(body), free),
                *((Text(printable(note), "yellow"), 1) for note in warnings),
                (self._footer(width), 1),
            ]
        )

    def _sample(self, figures: Figures) -> None:
        trading = self._session.trading
        fresh, self._figures = figures is not self._figures, figures
        if not fresh or trading.ticks == self._sampled_ticks:
            return
        if not self._history:  # A resumed run has marks already.
            marks = trading.engine.log.recent.get("pnl", ())
            for name in figures:
                self._history[name] = [row["pnl"] for row in marks if row["strategy"] == name]
        self._sampled_ticks = trading.ticks
        self._history.add({name: own["pnl"] for name, own in figures.items()})

    def _all(self, width: int, lines: int) -> Parts:
        session, gap = self._session, int(lines >= _TALL)
        runners = len(session.trading.engine.runners)
        feeds = min(len(session.plan.feeds) + 1, lines // 5 + 1)
        alerts = max(lines // 7, 3) + gap
        strategies = min(runners + 1, lines // 4) + gap if runners else 0
        trades = (lines // 6 + 1 + gap) * bool(runners)
        beside = bool(runners) and width >= _STRIP_COLUMNS + _CHART_COLUMNS
        chart = (lines // 8 + 1) * bool(runners) * gap * (not beside)
        strip = max(lines - feeds - alerts - strategies - trades - chart, 0)
        top = self._strip(width, strip - gap)
        if beside:
            right = Stack(
                [
                    (Text(f"P&L {session.trading.run.currency}", "bold underline"), 1),
                    (TerminalChart(self._history), strip - 1 - gap),
                ]
            )
            top = Stack(
                [(top, _STRIP_COLUMNS), (Text(), 1), (right, width - _STRIP_COLUMNS - 1)],
                across=True,
            )
        # Ticks wait while a picture is taken, and these two panels seldom change.
        counts = session.trading.engine.log.counts
        state = counts.get("fills"), counts.get("pnl"), session.dispatcher.told, width, lines
        if state != self._lists[0]:
            listed = live_panels.alerts_panel(session, alerts - gap)
            self._lists = state, [(self._trades(width, trades - gap), trades), (listed, alerts)]
        return [
            (top, strip),
            (self._strategies(width, strategies - gap), strategies),
            (Stack([(TerminalChart(self._history), chart - 1)]), chart),
            *self._lists[1],
            (self._feeds.panel(width, feeds), feeds),
        ]

    def _scanners(self, width: int, lines: int) -> Parts:
        rows = self._session.trading.engine.scanners.rows
        planned = [rows.specs[index].scanner for index in rows.planned]
        counts, parts = [planned.count(name) for name in rows.scanner_names], Parts()
        for place, name in enumerate(rows.scanner_names):
            # Each gets what it needs, but leaves the later ones their needs or their equal shares.
            later = counts[place + 1 :]
            most = max(lines - sum(later) - len(later), lines // (len(later) + 1))
            own = min(counts[place] + 2, most) if later else lines
            is_blank = place and self._session.phase
            parts.append((Text() if is_blank else self._strip(width, own, name), own))
            lines -= own
        return parts

    def _pnl(self, width: int, lines: int) -> Parts:
        if not self._figures:
            return [(Text("No strategy is trading."), 1)]
        strategies = min(len(self._figures) + 1, lines // 4)
        parts = min(12, lines - strategies)
        chart = lines - strategies - parts
        return [
            (self._strategies(min(width, panels.WIDE), strategies), strategies),
            (TerminalChart(self._history), chart),
            (live_panels.attribution_panel(self._figures, parts), parts),
        ]

    def _books(self, width: int, lines: int) -> Parts:
        engine = self._session.trading.engine
        held = sum(len(list(runner.account.ledger.positions())) for runner in engine.runners)
        top = min(held + 2, lines // 2)
        return [
            (panels.positions_panel(engine, width, top), top),
            (panels.fills_panel(engine, width, lines - top), lines - top),
        ]

    def _health(self, width: int, lines: int) -> Parts:
        feeds = min(len(self._session.plan.feeds) + 2, lines // 2)
        return [
            (self._feeds.panel(width, feeds), feeds),
            (live_panels.machinery_panel(self._session, lines - feeds), lines - feeds),
        ]

    def _curve(self, width: int, lines: int) -> Parts:
        if self._session.phase:
            return [(Text(f"{self._session.phase}…"), 1)]
        return [(self._meetings.panel(self._session.trading.engine.valuer, width, lines), lines)]

    def _strip(self, width: int, lines: int, scanner: str | None = None) -> Panel:
        session = self._session
        if session.phase:
            return Text(f"{session.phase}…")
        board = panels.SignalBoard(session.trading.engine, session.now_ns)
        return partial(board.panel, width, lines, scanner)

    def _strategies(self, width: int, lines: int) -> Panel:
        currency = self._session.trading.run.currency
        return partial(live_panels.strategies_panel, self._figures, currency, width, lines)

    def _trades(self, width: int, lines: int) -> Panel:
        engine, left = self._session.trading.engine, (width - 2) * 9 // 20
        positions = panels.positions_panel(engine, left, max(lines, 1))
        fills = panels.fills_panel(engine, width - 2 - left, max(lines, 1))
        return Stack([(positions, left), (Text(), 2), (fills, width - 2 - left)], across=True)

    def _header(self) -> Text:
        session = self._session
        trading, pace = session.trading, session.merge.pace
        text = Text().append(f"live {trading.run.run_id}", "bold").append(" paper ")
        if trading.simulated:
            text.append(" SIMULATED ", "reverse yellow").append(" ")
        if (now_ns := session.now_ns) is not None:
            text.append(f"{to_datetime(now_ns):%Y-%m-%d %H:%M:%S} UTC  ")
        if session.merge.replaying and pace.paused:
            text.append(" PAUSED ", "reverse").append(" ")
        elif session.merge.replaying:
            text.append("max  " if pace.speed == math.inf else f"{pace.speed:g}×  ", "bold")
        text.append(f"{trading.ticks:,} ticks")
        if session.flusher.locked_out:
            text.append("  database in use", "dim")
        return text

    def _footer(self, width: int) -> Text:
        """Return the pages and the keys. A narrow screen runs each number into its name."""
        is_roomy = width >= _ROOMY_FOOTER
        text, gap = Text(), " " * (1 + is_roomy)
        for page, name in enumerate(PAGES):
            style = "reverse" if page == self.page else ""
            text.append(f"{page + 1}{' ' * is_roomy}{name}", style).append(gap)
        keys = f"space pause{gap}+/-{gap}" * (self._session.merge.replaying and width > _NARROW)
        return text.append(f"{keys}q quit", "dim")
