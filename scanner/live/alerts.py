"""Raises alerts on edges, limits and feeds: once at the start of each, and once at its end."""

import re
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from feeds.live.feed import Feed
from rates.dates.instants import iso_utc, trade_date
from scanner.engine.engine import Engine
from scanner.kernel.layout import NEVER_NS, Status
from scanner.signals.output import episode_row, open_episodes

Episode = tuple[str, str, int]  # The scanner, the contract and the start.


class Alert(NamedTuple):
    """Holds one notice to the user. `time_ns` is the market's time, or None before any tick."""

    time_ns: int | None
    kind: str
    subject: str
    text: str
    details: dict[str, Any]

    def as_json(self, run_id: int, *, simulated: bool) -> dict[str, Any]:
        return {
            "time": None if self.time_ns is None else iso_utc(self.time_ns),
            "sent": iso_utc(time.time_ns()),
            "run": run_id,
            "simulated": simulated,
            "kind": self.kind,
            "subject": self.subject,
            "text": self.text,
            **self.details,
        }


class Alerts:
    def __init__(self, send: Callable[[Alert], None], quiet_seconds: float) -> None:
        self._send, self._quiet_seconds = send, quiet_seconds
        self._open: dict[Episode, bool] = {}  # Whether each episode's end has been announced.
        self._limits: set[tuple[str, str, object]] = set()
        self._silent: dict[Feed, float] = {}  # When each silent feed was last heard.
        self._seen: object = None

    def has_news(self, engine: Engine) -> bool:
        """Return whether there is a new fill, event or episode, cheaply enough for every tick."""
        counts, records = engine.log.counts, engine.scanners.rows.records
        starts = records["episode"]["start_ns"][records["episode"]["status"] == Status.OPPORTUNITY]
        closed = counts.get("episodes", 0) + int(engine.control["episode_count"])
        seen = counts.get("fills"), counts.get("events"), closed, starts.tobytes()
        changed, self._seen = seen != self._seen, seen
        return changed

    def take_as_told(self, engine: Engine) -> None:
        """Mark the open episodes as announced, so that a resumed run does not repeat them."""
        self._open = {_key(row): False for row in _open_rows(engine)}

    def review(self, engine: Engine, outputs: Iterable[tuple[str, pa.Table]], now_ns: int) -> None:
        """Raise the alerts for `outputs`, which the engine has recorded since the last review."""
        rows = [
            (row.get("time_ns") or row["end_ns"], name, row)
            for name, table in outputs
            if name in ("episodes", "other_gaps", "events", "fills")
            for row in table.to_pylist()
        ]
        alerts: list[Alert] = []
        for _, name, row in sorted(rows, key=lambda entry: entry[0]):
            if name == "episodes":
                alerts += [*self._opened(row), *self._closed(row, "closed")]
                del self._open[_key(row)]
            elif name == "other_gaps":
                if _key(row) in self._open:
                    alerts += self._closed(row, f"proved {row['status']}")
                    del self._open[_key(row)]
            elif name == "fills":
                self._limits = {key for key in self._limits if key[0] != row["strategy"]}
            elif row["kind"] in ("limit", "margin"):
                alerts += self._limit(row)
        records, index = engine.scanners.rows.records, engine.scanners.rows.index
        for row in _open_rows(engine):
            alerts += self._opened(row)
            # The kernel would only notice with the next tick, and a dropped feed sends none.
            good_until_ns = int(records["good_until_ns"][index[row["scanner"], row["contract"]]])
            if good_until_ns < now_ns:
                alerts += self._closed(row | {"end_ns": good_until_ns}, "went stale")
        for alert in sorted(alerts, key=lambda alert: alert.time_ns or 0):
            self._send(alert)

    def feed_down(self, feed: Feed, reason: str, now_ns: int | None) -> None:
        text = f"{feed.label} is down, and will be tried again: {reason.rstrip('.')}."
        self._silent[feed] = feed.health.heard_at
        self._send(Alert(now_ns, "feed_down", feed.label, text, {}))

    def feed_gap(self, feed: Feed, reason: str, now_ns: int | None) -> None:
        text = (
            f"{feed.label} has missed quotes: {reason.rstrip('.')}. "
            "Each of its books is empty until it is quoted again."
        )
        self._send(Alert(now_ns, "feed_gap", feed.label, text, {}))

    def check_feed(self, feed: Feed, now_ns: int | None) -> None:
        heard_at = feed.health.heard_at
        seconds = time.monotonic() - heard_at
        if feed in self._silent:
            if heard_at > self._silent[feed]:
                text = f"{feed.label} is back after {heard_at - self._silent.pop(feed):,.0f} s."
                self._send(Alert(now_ns, "feed_back", feed.label, text, {}))
        elif seconds > self._quiet_seconds and not feed.paced and feed.health.state != "ended":
            self._silent[feed] = heard_at
            text = f"{feed.label} has sent no tick for {seconds:,.0f} s."
            self._send(Alert(now_ns, "feed_quiet", feed.label, text, {}))

    def is_silent(self, feed: Feed) -> bool:
        return feed in self._silent

    def _opened(self, row: dict[str, Any]) -> Iterator[Alert]:
        if _key(row) not in self._open:
            self._open[_key(row)] = False
            text = (
                f"{row['peak_edge_bp']:.2f} bp of {row['scanner']} edge, model risk "
                f"{row['model_risk_bp']:.2f}: {row['legs']}"
            )
            yield Alert(row["start_ns"], "edge_opened", row["contract"], text, _details(row))

    def _closed(self, row: dict[str, Any], how: str) -> Iterator[Alert]:
        if not self._open[_key(row)]:
            self._open[_key(row)] = True
            minutes = (row["end_ns"] - row["start_ns"]) / 60e9
            text = (
                f"{row['contract']} {row['scanner']} edge {how} after {minutes:,.1f} min, "
                f"at best {row['peak_edge_bp']:.2f} bp."
            )
            yield Alert(row["end_ns"], "edge_closed", row["contract"], text, _details(row))

    def _limit(self, row: dict[str, Any]) -> Iterator[Alert]:
        """Yield an alert for a limit that was hit, unless the alert was already raised today.

        A strategy may run into one limit on every signal. After a fill, the alert can be raised
        again.
        """
        named = re.search(r"max_\w+", row["message"])
        key = row["strategy"], named[0] if named else row["kind"], trade_date(row["time_ns"])
        if key not in self._limits:
            self._limits.add(key)
            text = f"{row['strategy']}: {row['message']}"
            yield Alert(row["time_ns"], "limit", row["strategy"], text, {"limit": key[1]})


def _open_rows(engine: Engine) -> list[dict[str, Any]]:
    rows = engine.scanners.rows
    if not engine.started or (rows.records["episode"]["start_ns"][rows.planned] == NEVER_NS).all():
        return []
    episodes = open_episodes(rows, engine.log.now_ns)
    return [episode_row(each, rows) for each in episodes if each["status"] == Status.OPPORTUNITY]


def _key(row: dict[str, Any]) -> Episode:
    return row["scanner"], row["contract"], row["start_ns"]


def _details(row: dict[str, Any]) -> dict[str, Any]:
    return {
        "scanner": row["scanner"],
        "start": iso_utc(row["start_ns"]),
        "edge_bp": row["peak_edge_bp"],
        "model_risk_bp": row["model_risk_bp"],
        "gap_bp": row["peak_gap_bp"],
        "size": row["size"],
        "legs": row["legs"],
    }
