"""FX deals that are held through their delivery, and through a week with no quote."""

import numpy as np
import pytest

from scanner.live.live_pnl import LivePnl
from tests.replays import Replay
from tests.scanner.unearned.todays_worlds import EURO_SURPRISE
from tests.scanner.unearned.trials import replay, scores

FORWARD, SWAP = 10, 81


def test_delivery_earns_nothing():
    assert all(each.mean < 0 for each in scores(EURO_SURPRISE, [FORWARD, SWAP], range(2)))


def test_the_books_stay_whole_while_spot_is_silent():
    marks = replay(EURO_SURPRISE, [SWAP], 0)[0].pnl
    assert np.isfinite(marks.loc[:, "pnl":"residual"].to_numpy(float)).all()
    parts = marks.iloc[-1].loc["delta":"residual"].abs()
    assert parts["residual"] < 0.01 * parts.drop("residual").sum()


def test_the_live_screen_values_delivered_cash_as_the_books_do():
    run = replay(EURO_SURPRISE, [SWAP], 0)[0]
    ticks = EURO_SURPRISE.market.path(0, 1)[0]
    owing = run.pnl[run.pnl["cash_eur"].abs() > 1e8]["time_ns"].iloc[1]
    until = ticks.where(ticks.batch.time_ns <= owing)
    run = Replay(until, EURO_SURPRISE.strategy(SWAP), **EURO_SURPRISE.settings)
    assert abs(run.ledger.delivered["EURUSD"]) > 1e8
    (shown,) = LivePnl(run.engine).prepare()().values()
    assert shown["unmarked"] == pytest.approx(0, abs=0.01)
