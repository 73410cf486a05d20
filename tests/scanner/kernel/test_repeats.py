"""Ticks that change only a size give what they would if each were worked out in full."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from rates.ticks import TickBatch
from scanner.configuration import configure
from scanner.engine.engine import Engine
from scanner.engine.instants import whole_instants
from scanner.kernel.layout import QUOTE
from scanner.log import MemorySink
from strategies import Strategy
from tests.replays import Replay, Ticks, ns

SPREAD = "SR3M2026-SR3U2026"
BIDS = {"SR3M2026": 96.3, "SR3U2026": 96.25, "SR3Z2026": 96.2, SPREAD: 5.0}
BIDS |= {"SR3U2026-SR3Z2026": 5.0, "SR3M2026-SR3U2026-SR3Z2026": 0.0}
TABLES = ("signals", "episodes", "other_gaps", "gap_statistics", "metrics", "bad_prints")


def session(count=4000):
    """Some hours with a few moves, edges, shared instants and bad quotes, and two silences."""
    random = np.random.default_rng(5)
    waits_ns = random.exponential(2e9, count).astype(np.int64) * (random.random(count) > 0.03)
    waits_ns[[count // 2, 3 * count // 4]] = 600 * 10**9, 13 * 3600 * 10**9
    ids = random.integers(0, len(BIDS), count).astype(np.int32)
    steps = np.where(ids < 3, 0.005, 0.5)
    levels = random.choice([0, 0, 0, 0, 1, -1, 5], (count // 200, len(BIDS)))
    bid = np.array(list(BIDS.values()))[ids] + steps * levels[np.arange(count) // 200, ids]
    ask = bid + steps
    one_sided, tenfold = random.choice(count, (2, 6), replace=False)
    ask[one_sided], bid[tenfold], ask[tenfold] = np.nan, 10 * bid[tenfold], 10 * ask[tenfold]
    sizes = random.integers(1, 500, (2, count)).astype(float)
    time_ns = ns("2026-03-05T13:00") + waits_ns.cumsum()
    return Ticks(list(BIDS), TickBatch(time_ns, ids, bid, ask, *sizes))


class Looks(Strategy):
    """Reads a signal between ticks, and later asks to be woken by it."""

    def on_start(self):
        self.looks = 0
        self.context.set_timer(timedelta(minutes=7))

    def on_timer(self):
        self.looks += 1
        if signal := self.context.signal("strip", SPREAD):
            self.context.record("age", self.context.now_ns - signal.time_ns)
            self.context.record("z", np.nan_to_num(signal.z_score))
        if self.looks == 9:
            self.context.watch_signal("strip", SPREAD, edge_bp=-0.9, above_bp=0.4)

    def on_signal(self, signal):
        self.context.record("gap", signal.gap_bp)


def in_full(ticks, strategies, settings):
    configuration, sink = configure(strategies, settings), MemorySink()
    engine = Engine(ticks.symbols, configuration.settings, configuration.create_strategies(), sink)
    singly = (ticks.batch.rows(at, at + 1) for at in range(len(ticks.batch.bid)))
    for instant in whole_instants(singly):
        engine.scanners.rows.forget_legs()
        engine.feed(instant)
        assert not engine.scanners.rows.records["repeats"]["count"].any()
    engine.stop()
    engine.finish()
    return engine, sink


@pytest.mark.parametrize(
    ("strategies", "settings"),
    [
        ([], {"record": "1m", "trade_from": "2026-03-05T13:20"}),
        ([Looks], {"record": "none", "basis_half_life": "2d", "max_age": "1d"}),
    ],
)
def test_counting_repeats_changes_no_result_and_no_quote(strategies, settings):
    ticks = session()
    quick = Replay(ticks, *strategies, **settings)
    engine, sink = in_full(ticks, strategies, settings)
    assert len(quick.episodes)
    assert len(quick.bad_prints)
    for table in TABLES:
        full = pd.DataFrame(sink.rows(table))
        pd.testing.assert_frame_equal(getattr(quick, table), full, rtol=0, atol=1e-9)
    for name in {*QUOTE.names} - {"quiet_turn", "quiet_until_ns", "repeats_until_ns", "resized_ns"}:
        np.testing.assert_array_equal(quick.engine.book.quotes[name], engine.book.quotes[name])


def test_each_row_of_that_market_has_runs_of_signals_that_are_only_counted():
    ticks = session()
    engine = Engine(ticks.symbols, configure([], {"record": "none"}).settings, {}, MemorySink())
    counted = []
    for batch in whole_instants(ticks.batch.rows(at, at + 100) for at in range(0, 4000, 100)):
        engine.feed(batch)
        counted.append(engine.scanners.rows.records["repeats"]["count"][:3].copy())
    assert (np.max(counted, axis=0) > 1).all()


def test_where_batches_are_cut_changes_no_digit():
    whole, cut = (Replay(session(), record="1m", batch_rows=rows) for rows in (10**9, 37))
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(whole, table), getattr(cut, table), check_exact=True)
