"""The panels that only a live run has. Each panel is given a number of lines, and never wraps."""

import time
from collections import deque
from itertools import cycle

from rich.table import Table
from rich.text import Text

from feeds.live.feed import Feed
from rates.dates.instants import SECOND_NS, to_datetime
from scanner.live.live_pnl import Figures
from scanner.live.session import Session
from scanner.results.run_result import ALL_PARTS
from scanner.results.strategy_results import PART_NAMES
from scanner.views.console import printable
from scanner.views.live_chart import COLOURS
from scanner.views.panels import WIDE, fitted
from scanner.views.tables import length, money, number

_RATE_SECONDS = 2.0
_ALERT_STYLES = {"edge_opened": "bold green", "edge_closed": "", "feed_back": "green"}
_ALERT_STYLES |= dict.fromkeys(("limit", "risk", "feed_down", "feed_gap", "feed_quiet"), "bold red")
_RISKS = {"dv01": "DV01", "gamma_per_bp2": "Gamma", "margin": "Margin"}


def strategies_panel(figures: Figures, currency: str, width: int, lines: int) -> Table:
    columns = dict(_RISKS)
    if width >= 150:
        columns = {part: part.capitalize()[:5] for part in ALL_PARTS} | columns
        columns |= {"volatility": "Vol", "funding": "Fund", "fx": "FX", "gamma_per_bp2": "Γ/bp²"}
    rows = [
        [
            Text(printable(name), colour),
            money(own["pnl"]),
            *(number(own.get(key, 0.0), 0) for key in ("model_risk", "unmarked", *columns)),
            int(own["fills"]),
        ]
        for (name, own), colour in zip(figures.items(), cycle(COLOURS))
    ]
    named = "".join(f">{heading}," for heading in columns.values())
    headings = f"Strategy,>P&L {currency},>Model risk,>Since mark,{named}>Fills"
    return fitted(headings, rows, lines, len(rows), 0)


def attribution_panel(figures: Figures, lines: int) -> Table:
    parts = {part: PART_NAMES[part] for part in ALL_PARTS} | {"unmarked": "Since mark"}
    rows = [
        [label, *(number(own.get(part, 0.0), 0) for own in figures.values())]
        for part, label in parts.items()
    ]
    headings = "Attribution" + "".join(f",>{name}" for name in figures)
    return fitted(headings, rows, lines, len(rows), 0)


def alerts_panel(session: Session, lines: int) -> Table:
    recent = session.dispatcher.recent
    rows = [
        [
            "" if alert.time_ns is None else f"{to_datetime(alert.time_ns):%H:%M:%S}",
            Text(alert.kind.replace("_", " "), _ALERT_STYLES.get(alert.kind, "yellow")),
            alert.text,
        ]
        for alert in (recent[-1 - back] for back in range(min(lines - 1, len(recent))))
    ]
    return fitted("Time,Alert,", rows, lines, len(rows))


class FeedsPanel:
    """Shows the feeds' health, with tick rates averaged over the last few redraws."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._looks: deque[tuple[float, list[int]]] = deque()

    def look(self) -> None:
        now, looks = time.monotonic(), self._looks
        looks.append((now, [feed.taken_ticks for feed in self._session.plan.feeds]))
        while len(looks) > 2 and looks[1][0] < now - _RATE_SECONDS:
            looks.popleft()

    def panel(self, width: int, lines: int) -> Table:
        (then, before), (now, after) = self._looks[0], self._looks[-1]
        rows = [
            self._row(feed, (new - old) / max(now - then, 0.1), width >= WIDE)
            for feed, old, new in zip(self._session.plan.feeds, before, after, strict=True)
        ]
        more = ",>Moved,>Outages,>Ticks" * (width >= WIDE)
        headings = f"Feed,State,>Age,>Ticks/s,>Lag,>Backlog,>Bad,>Late{more}"
        return fitted(headings, rows, lines, len(rows), 0)

    def _row(self, feed: Feed, rate: float, wide: bool) -> list[object]:
        health, merge = feed.health, self._session.merge
        state, age = health.state, length(round(time.monotonic() - health.heard_at, 1))
        if feed.paced:
            state, age = "open" if merge.lanes[feed].waiting else state, ""
        quiet = state == "open" and self._session.alerts.is_silent(feed)
        style = "bold red" if quiet or state == "down" else "green" if state == "open" else "dim"
        return [
            feed.label,
            Text("quiet" if quiet else state, style),
            age,
            round(rate),
            _lag(health.lag_ns),
            "" if feed.paced else feed.backlog,
            health.malformed,
            health.late,
            *((health.moved, health.outages, feed.taken_ticks) if wide else ()),
        ]


def machinery_panel(session: Session, lines: int) -> Table:
    flusher, webhook, skipped = session.flusher, session.plan.webhook, session.clock.skipped
    use = "in use by another command" if flusher.locked_out else "free"
    skips = ", ".join(f"{name} {count:,}" for name, count in dict(skipped).items()) or "none"
    rows = [
        ["Database", f"{use}; {flusher.behind_bytes / 1e6:,.1f} MB of the journal to store"],
        ["Journal", f"{session.trading.recorder.journal.size / 1e6:,.1f} MB"],
        ["Jobs skipped", f"{skips} (a job is skipped while its last firing waits)"],
        ["Alert file", str(session.plan.alert_file.path)],
    ]
    if webhook:
        trouble = f"; last failure: {webhook.last_error}" * bool(webhook.last_error)
        counts = f"{webhook.sent:,} of {webhook.offered:,} sent, {webhook.lost:,} lost"
        rows.append(["Webhook", counts + trouble])
    rows += [["Assumed", note] for note in session.trading.engine.log.assumptions.values()]
    return fitted("Run,", rows, lines, len(rows))


def _lag(lag_ns: int | None) -> str:
    if lag_ns is None:
        return ""
    return f"{lag_ns / 1e6:.1f}ms" if abs(lag_ns) < SECOND_NS else length(lag_ns // SECOND_NS)
