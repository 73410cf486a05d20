import pandas as pd

from scanner.signals import scanners
from tests.replays import Replay, simulated


def test_a_full_buffer_loses_and_repeats_no_signal(monkeypatch):
    _, ticks = simulated(days=1, ticks=5000)
    whole = Replay(ticks, record="all").signals
    monkeypatch.setattr(scanners, "_ROW_GROUP", 500)
    monkeypatch.setattr(scanners, "_SIGNAL_BUFFER_ROWS", 700)
    assert len(whole) > 3000
    pd.testing.assert_frame_equal(Replay(ticks, record="all").signals, whole)
