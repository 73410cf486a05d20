"""The real screen, on a pseudo-terminal."""

import fcntl
import os
import re
import signal
import struct
import termios
import threading
import time
from contextlib import nullcontext, suppress
from io import StringIO
from pathlib import Path

import pytest
from rich.cells import cell_len
from rich.console import Console

from scanner.api.live import LiveOptions, run_live
from scanner.live.live_pnl import LivePnl
from scanner.views.live_keys import reading_keys
from scanner.views.live_screen import PAGES, Screen
from tests.processes import until
from tests.scanner.live.rigging import STRATEGIES

ENTER, LEAVE, HOME, CURSOR = "\x1b[?1049h", "\x1b[?1049l", "\x1b[H", "\x1b[?25h"
COLOUR = re.compile(r"\x1b\[(?:\d+;)*[349]\d[;m]")


class Terminal:
    def __init__(self):
        self.master, self.slave = os.openpty()
        self.path, self.modes = Path(os.ttyname(self.slave)), termios.tcgetattr(self.slave)
        self._drawn = b""
        self.resize(80, 24)
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        with suppress(OSError):
            while chunk := os.read(self.master, 1 << 16):
                self._drawn += chunk

    def resize(self, width, height):
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", height, width, 0, 0))

    def press(self, keys):
        os.write(self.master, keys.encode())

    @property
    def drawn(self):
        return self._drawn.decode(errors="replace")

    @property
    def screen(self):
        """The latest frame that is whole."""
        frames = ["", "", *self.drawn.split(HOME)[1:]]
        return re.sub(r"\x1b\[[?\d;]*\w|\r", "", frames[-2])

    def shows(self, text):
        return until(lambda: text in (screen := self.screen) and screen)

    def is_restored(self):
        until(lambda: self.drawn.rfind(LEAVE) > self.drawn.rfind(ENTER) >= 0)
        until(lambda: CURSOR in self.drawn[self.drawn.rfind(ENTER) :])
        return termios.tcgetattr(self.slave) == self.modes


@pytest.fixture
def terminal():
    terminal = Terminal()
    yield terminal
    os.close(terminal.slave)
    os.close(terminal.master)


def size(screen):
    lines = screen.split("\n")
    return {cell_len(line) for line in lines}, len(lines)


@pytest.mark.long
def test_keys_and_a_resize(live_day, start, terminal, tmp_path):
    (tmp_path / "[bid].csv").symlink_to(live_day.file)
    command = ("live", *STRATEGIES, "--feed=replay:[bid].csv", "--speed=1800")
    process = start(*command, stdin=terminal.path, terminal=terminal.path)
    screen = terminal.shows("ERH2025")
    assert size(screen) == ({80}, 24)
    assert all(text in screen for text in ("SIMULATED", "1800×", "replay:[bid].csv", "q quit"))
    terminal.press("+")
    terminal.shows("3600×")
    terminal.shows("UST ")
    terminal.press(" ")
    header = terminal.shows("PAUSED").split("\n")[0]
    for key, text in (
        ("3", "Attribution"),
        ("\t", "Why"),
        ("6", "Jobs skipped"),
        ("\x1b[D", "Alert "),
    ):
        terminal.press(key)
        until(
            lambda text=text: (
                text in terminal.screen and ("Journal" in terminal.screen) == ("Jobs" in text)
            )
        )
    terminal.press("1")
    terminal.resize(160, 50)
    screen = terminal.shows("Residual")
    assert size(screen) == ({160}, 50)
    assert screen.split("\n")[0].strip() == header.strip()
    assert re.search("[⠁-⣿]{5}", screen)
    terminal.press("-- ")
    terminal.shows("600×")
    terminal.press("q")
    process.wait()
    assert terminal.is_restored()
    assert COLOUR.search(terminal.drawn)
    until(lambda: "P&L in USD" in terminal.drawn.rpartition(LEAVE)[2])


@pytest.mark.long
def test_a_burst_of_ticks_is_a_few_redraws_with_no_colour_and_keys_still_work(
    live_day, start, terminal, tmp_path
):
    os.mkfifo(tmp_path / "pipe")
    process = start(
        "live", "--feed=-", stdin=tmp_path / "pipe", terminal=terminal.path, env={"NO_COLOR": "1"}
    )
    with (tmp_path / "pipe").open("wb", buffering=0) as pipe:
        terminal.shows("Waiting for the first tick")
        frames, started_at = terminal.drawn.count(HOME), time.monotonic()
        pipe.write(b"".join(live_day.rows) + b"[/data/x.csv]\x1b[2J\n")
        terminal.shows(f"{len(live_day.rows):,} ticks")
        assert terminal.drawn.count(HOME) - frames <= 3 + 5 * (time.monotonic() - started_at)
        terminal.press("5")
        terminal.shows(r"'[/data/x.csv]\x1b[2J'")
        terminal.press("6")
        until(lambda: re.search(r"standard input +open +\d[\d.]*s ", terminal.screen))  # Its age.
        terminal.press("\x03")
        process.wait()
    assert terminal.is_restored()
    assert not COLOUR.search(terminal.drawn)


def test_a_key_that_ctrl_c_throws_away_does_not_hang_the_exit(terminal, monkeypatch):
    opened, looked = os.open, threading.Event()

    def readable(descriptors, *_):
        looked.set()
        return descriptors, [], []

    monkeypatch.setattr(os, "open", lambda _, flags: opened(terminal.path, flags | os.O_NOCTTY))
    monkeypatch.setattr(os, "tcgetpgrp", lambda _: os.getpgrp())
    monkeypatch.setattr("select.select", readable)

    def read_keys():
        with reading_keys(print):
            looked.wait()

    reader = threading.Thread(target=read_keys, daemon=True)
    reader.start()
    reader.join(10)
    assert looked.is_set()
    assert not reader.is_alive()


@pytest.mark.parametrize("ending", ["signal", "error"])
def test_the_terminal_is_restored(live_day, start, terminal, tmp_path, ending):
    (tmp_path / "bad.py").write_text(
        "from strategies import Strategy\n"
        "class Bad(Strategy):\n"
        "    def on_start(self): self.context.watch_quotes('SR3Z2025')\n"
        f"    def on_quote(self, quote): assert {ending != 'error'} or quote.time_ns % 10**9 == 0\n"
    )
    process = start(
        "live",
        "bad.py:Bad",
        f"--feed=replay:{live_day.file}",
        "--speed=600",
        terminal=terminal.path,
    )
    if ending == "signal":
        terminal.shows("q quit")
        process.send(signal.SIGTERM).wait()
    else:
        assert "The strategy Bad failed" in process.wait(1).err
    assert terminal.is_restored()


def test_more_opportunities_than_lines_fit_best_first_at_any_size(tmp_path, db, monkeypatch):
    contracts = [f"{month}{year}" for year in range(2026, 2051) for month in "HMUZ"]
    # No exchange lists so many.
    monkeypatch.setattr("feeds.reading.contract_life.LifeCheck.sift", lambda *_, **__: None)
    rows = [
        f"2025-01-06T12:00:00Z,{future}{contract},{bid:.3f},{bid + 0.005:.3f}\n"
        f"2025-01-06T12:00:00Z,{forward}.{contract},4,4.005\n"
        for future, forward, base in (("SR3", "USD.OIS", 96.2), ("ER", "EUR.FRA", 96.204))
        for at, contract in enumerate(contracts)
        for bid in [base + 0.01 * (at * 37 % 100)]
    ]
    rows += [row.replace("12:00:00", "12:00:01") for row in rows]  # So that the edges last.
    (tmp_path / "wide.csv").write_text("time,symbol,bid,ask\n" + "".join(rows))
    sessions = []
    monkeypatch.setattr("scanner.live.session.LOOK_SECONDS", 0.0)
    options = LiveOptions([f"replay:{tmp_path}/wide.csv"], speed="max")
    settings = {"sigma_usd": 1e-4, "sigma_eur": 1e-4}
    result = run_live(["bond-gamma"], settings, db, options, nullcontext(sessions.append)).result
    assert len(result.episodes) == 200
    screen, figures = Screen(sessions[-1]), LivePnl(sessions[-1].trading.engine).prepare()()
    sessions[-1].clock.skipped["mark"] = 3

    def drawn(page, width, height):
        screen.page = page
        console = Console(file=StringIO(), width=width, height=height)
        console.print(screen.picture(width, height, figures))
        return console.file.getvalue().removesuffix("\n")

    for width, height in ((80, 24), (160, 50), (50, 12), (20, 6), (3, 2), (300, 100)):
        for page in range(len(PAGES)):
            assert size(drawn(page, width, height)) == ({width}, height)
    first = drawn(0, 80, 24)
    shown = [line.split() for line in first.split("\n") if "opportunity" in line]
    best = result.episodes.nlargest(len(shown), "peak_edge_bp")
    assert [cells[0] for cells in shown] == best["contract"].tolist()
    assert all(re.fullmatch(r"9\d\.\d{4}", price) for cells in shown for price in cells[2:4])
    assert f"and {200 - len(shown)} more" in first
    assert "mark 3" in drawn(5, 80, 24)
