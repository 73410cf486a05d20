import pandas as pd

from scanner.configuration import configure
from scanner.engine.engine import Engine
from scanner.log import MemorySink
from scanner.signals import scanners
from tests.replays import Replay, simulated, ticks_of


def test_a_signal_that_was_handed_over_alone_is_not_written_over():
    rows = [("2025-01-06T15:00", "USD.OIS.Z2026", 3.0, 3.01)]
    rows += [(f"2025-01-06T15:0{n}", "SR3Z2026", 97.0 + n, 97.0 + n) for n in (1, 2)]
    ticks, sink = ticks_of(rows), MemorySink()
    engine = Engine(ticks.symbols, configure([], {}).settings, {}, sink)
    for start in range(3):
        engine.feed(ticks.batch.rows(start, start + 1))
        engine.flush()
    assert [row["market_price"] for row in sink.rows("signals")] == [98.0, 99.0]


def test_a_full_buffer_loses_and_repeats_no_signal(monkeypatch):
    _, ticks = simulated(days=1, ticks=5000)
    whole = Replay(ticks, record="all").signals
    monkeypatch.setattr(scanners, "_ROW_GROUP", 500)
    monkeypatch.setattr(scanners, "_SIGNAL_BUFFER_ROWS", 700)
    assert len(whole) > 3000
    pd.testing.assert_frame_equal(Replay(ticks, record="all").signals, whole)
