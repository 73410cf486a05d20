"""A few quotes and a strategy that trades on them, for the tests of daily use."""

import time
from contextlib import nullcontext

from scanner.api.live import LiveOptions, run_live

HEADER = "time,symbol,bid,ask,bid_size,ask_size\n"
FLIP = """
from strategies import Strategy

class Flip(Strategy):
    def on_start(self):
        self._quotes = 0
        self.context.watch_quotes()

    def on_quote(self, quote):
        self._quotes += 1
        if self._quotes % 7 == 0:
            self.context.order({quote.instrument: 1 if self._quotes % 2 else -1})
"""


def row(second, symbol="SR3Z2026", bid=None, day=3):
    bid = bid or 96.5 + 0.005 * (second % 3)
    clock = f"{14 + second // 3600}:{second // 60 % 60:02}:{second % 60:02}"
    return f"2026-03-{day:02}T{clock}Z,{symbol},{bid:.3f},{bid + 0.005:.3f},500,500\n"


def rows(start, stop):
    return "".join(map(row, range(start, stop)))


def written(path, text):
    path.write_text(text)
    return path


def follow(db, rows_in_all, strategies=(), **options):
    """Run live in this process until so many rows have been run or left out, and then stop."""
    deadline = time.monotonic() + 60

    def watch(session):
        assert time.monotonic() < deadline, "The rows never came."
        left_out = sum(feed.health.late + feed.health.malformed for feed in session.plan.feeds)
        if not session.phase and session.trading.ticks + left_out >= rows_in_all:
            session.stop()

    return run_live(strategies, {}, db, LiveOptions(**options), nullcontext(watch))
