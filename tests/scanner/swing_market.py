"""A made-up future that moves once a day, and a strategy whose P&L can be worked out by hand."""

import numpy as np
import pandas as pd

from scanner import ingest

DAYS = pd.bdate_range("2025-01-06", periods=80)
HALF_SPREAD, FEE, POINT = 0.005, 2.10, 2500
# Up for half of the time and then down, so that what was best does not stay so.
_STEPS = np.random.default_rng(7).integers(-3, 4, len(DAYS)) + np.repeat([2, -3], len(DAYS) // 2)
MIDS = 96 + 0.01 * np.cumsum(_STEPS)

STRATEGY = '''
import os
import signal
from pathlib import Path

from strategies import Strategy


class Swing(Strategy):
    """Opens on one quote and closes on the next."""

    size: int = 10
    label: str = "swing"
    fails_at: int = 0
    dies_at: int = 0
    death_note: str = ""  # If given, it dies only once, and leaves this file.

    def on_start(self):
        self.context.watch_quotes("SR3Z2026")
        self.seen = 0
        print("a strategy's chatter")

    def on_quote(self, quote):
        if quote.time_ns % (60 * 10**9):
            return
        self.seen += 1
        if self.seen == 5 and self.size == self.fails_at:
            raise ZeroDivisionError("no such size")
        note = Path(self.death_note) if self.death_note else None
        if self.seen == 5 and self.size == self.dies_at and not (note and note.exists()):
            if note:
                note.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        if self.context.positions(self.label):
            self.context.close(self.label, reason="next day")
        else:
            self.context.order({"SR3Z2026": self.size}, trade=self.label, expected=100.0)
'''


def store_market(folder):
    """Returns the database and the strategy's name. Cash earns nothing."""
    lines = ["time,symbol,bid,ask"]
    for day, mid in zip(DAYS, MIDS, strict=True):
        quote = f"{mid - HALF_SPREAD:.3f},{mid + HALF_SPREAD:.3f}"
        # Twice, or it would be taken for a snapshot, which cannot be dealt on.
        lines += [f"{day:%F}T{clock}Z,SR3Z2026,{quote}" for clock in ("14:59:59", "15:00:00")]
        lines += [f"{day:%F}T{hour}:00:00Z,USD.SOFR,0,0" for hour in (13, 16)]
    (folder / "ticks.csv").write_text("\n".join(lines) + "\n")
    (folder / "swing.py").write_text(STRATEGY)
    ingest(folder / "ticks.csv", db=folder / "stirscan.duckdb")
    return folder / "stirscan.duckdb", f"{folder / 'swing.py'}:Swing"


def daily_by_hand(size, first=0, stop=None):
    """From flat on the day `first`. Every day deals once, and every other day holds overnight."""
    mids = MIDS[first:stop]
    moves = np.diff(mids, prepend=mids[0]) * (np.arange(len(mids)) % 2)
    return size * POINT * moves - one_way_cost(size)


def one_way_cost(size):
    return abs(size) * (HALF_SPREAD * POINT + FEE)
