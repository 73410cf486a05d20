import io
import re
from types import SimpleNamespace

import pytest
from rich.console import Console

from scanner.views import replay as view
from scanner.views.panels import fills_panel
from storage.ticks.replay import TickSpan
from strategies import Strategy
from tests.replays import Replay, orders

RUN = SimpleNamespace(kind="backtest", run_id=1, simulated=True)
SPAN = TickSpan(800, 0, 0, True)


class Wordy(Strategy):
    def on_start(self):
        self.context.assume("[bid] and [/data/x.csv]")


@pytest.fixture(scope="module")
def engine():
    """Two hundred opportunities, the last the best."""
    rows = []
    for number in range(200):
        month = f"{'FGHJKMNQUVXZ'[number % 12]}{2026 + number // 12}"
        price = 96.1 + number / 200
        rows += [("2025-01-06T12:00", f"SR3{month}", price, price + 0.005)]
        rows += [("2025-01-06T12:00", f"USD.OIS.{month}", 4.0, 4.01)]
    return Replay(rows, Wordy, "ed-fra-basis", sigma_usd=0, run_to="2025-01-06T12:01").engine


@pytest.mark.parametrize(("width", "height"), [(80, 24), (160, 50)])
def test_the_screen_fits_with_the_best_first_and_a_count_of_the_rest(engine, width, height):
    console = Console(file=io.StringIO(), width=width, height=height)
    console.print(view.screen(engine, RUN, SPAN, view.PnlHistory(), width, height))
    text = console.file.getvalue()
    lines = text.splitlines()
    assert len(lines) == height
    assert max(map(len, lines)) <= width
    assert "SIMULATED" in lines[0]
    assert lines[2].split()[:4] == ["SR3Q2042", "basis", "97.0975", "95.9950"]
    shown = sum(line.rstrip().endswith(" opportunity") for line in lines)
    assert shown + int(re.search(r"and (\d+) more", text)[1]) == 200
    assert "…" not in text
    for expected in (
        "[bid] and [/data/x.csv]",
        "ed-fra-basis",
        "USD.OIS.F2026",
        "Position",
        "Fill",
    ):
        assert expected in text


def test_a_fill_shows_every_decimal_of_its_price():
    rows = [(f"2025-01-06T12:00:0{second}", "6EH2025", 1.085, 1.08505) for second in range(3)]
    engine = Replay(rows, orders(("2025-01-06T12:00:01", {"6EH2025": 1}))).engine
    assert "1.08505" in [cell.plain for cell in fills_panel(engine, 40, 5).columns[2].cells]


def test_a_burst_of_looks_is_drawn_once(engine, monkeypatch):
    monkeypatch.setattr(view.time, "monotonic", lambda: 1000.0)
    console = Console(file=io.StringIO(), force_terminal=True, width=80, height=24, _environ={})
    with view.watching(console) as watcher:
        for _ in range(10_000):
            watcher(engine, RUN, SPAN)
        assert console.file.getvalue().count("SIMULATED") == 1
