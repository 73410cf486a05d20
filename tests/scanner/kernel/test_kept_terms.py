"""A signal priced from kept terms is the one that reading every leg again would give."""

import numpy as np
import pandas as pd
import pytest

from scanner.configuration import configure
from scanner.engine.engine import Engine
from scanner.engine.instants import whole_instants
from scanner.log import MemorySink
from tests.replays import Replay, simulated

LIBOR = {"era": "libor", "markets": "usd_futures,eur_futures,fx_points,fras"}


def flawed_ticks(market):
    """Ticks of which many change only a size, and some are crossed, one-sided or wild."""
    ticks = simulated(world="dislocated", days=1, ticks=3000, seed=3, **market)[1]
    ticks = ticks.where(np.arange(len(ticks.batch.bid)).repeat(2))
    time_ns, _, bid, ask, *_ = ticks.batch
    time_ns[1::2] += np.diff(time_ns[::2], append=time_ns[-1]) // 2
    crossed, one_sided, wild = np.random.default_rng(0).choice(len(bid), (3, 15), replace=False)
    bid[crossed], ask[crossed] = ask[crossed], bid[crossed]
    ask[one_sided] = np.nan
    bid[wild], ask[wild] = bid[wild] * 1.02, ask[wild] * 1.02
    return ticks


def read_afresh(ticks, settings):
    sink = MemorySink()
    engine = Engine(ticks.symbols, configure([], settings).settings, {}, sink)
    singly = (ticks.batch.rows(at, at + 1) for at in range(len(ticks.batch.bid)))
    for instant in whole_instants(singly):
        engine.scanners.rows.forget_legs()
        engine.feed(instant)
    engine.stop()
    engine.finish()
    return sink


@pytest.mark.parametrize(
    ("market", "settings"),
    [({}, {"basis_bp": 0.0}), (LIBOR, {"max_age": "20m"}), (LIBOR, {"method": "textbook"})],
)
def test_kept_terms_change_no_signal_or_episode(market, settings):
    ticks, settings = flawed_ticks(market), settings | {"record": "all"}
    kept, afresh = Replay(ticks, **settings).sink, read_afresh(ticks, settings)
    assert {"ok", "crossed", "bad-print"} <= {row["status"] for row in kept.rows("signals")}
    for table in ("signals", "episodes", "other_gaps"):
        frames = (pd.DataFrame(each.rows(table)) for each in (kept, afresh))
        pd.testing.assert_frame_equal(*frames, rtol=0, atol=1e-9)


def test_signals_that_are_not_stored_leave_the_same_history():
    ticks, settings = flawed_ticks(LIBOR), {"record": "20m", "max_age": "1h"}
    quick, afresh = Replay(ticks, **settings).sink, read_afresh(ticks, settings)
    for table in ("signals", "episodes", "other_gaps", "gap_statistics"):
        frames = (pd.DataFrame(each.rows(table)) for each in (quick, afresh))
        pd.testing.assert_frame_equal(*frames, rtol=0, atol=1e-9)
