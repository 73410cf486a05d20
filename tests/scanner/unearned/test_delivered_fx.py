"""FX deals that are held through their delivery, and through a week with no quote."""

import numpy as np
import pytest

from scanner.live.live_pnl import LivePnl
from tests.replays import Replay
from tests.scanner.unearned.named_strategies import fx_swap, holding, outright
from tests.scanner.unearned.todays_worlds import EURO_SURPRISE
from tests.scanner.unearned.trials import replay, scores

FORWARD = holding({outright("EURUSD", "2025-11-03"): 12.5e6})
SWAP = holding({fx_swap("EURUSD", "2025-11-05", "2025-11-12", 1.1): -130e6})


@pytest.mark.parametrize("strategy", [FORWARD, SWAP], ids=["outright", "swap"])
def test_delivery_earns_nothing(strategy):
    (score,) = scores(EURO_SURPRISE, [strategy], range(2))
    assert score.fills
    assert score.mean < 0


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
    run = Replay(until, SWAP, **EURO_SURPRISE.settings)
    assert abs(run.ledger.delivered["EURUSD"]) > 1e8
    (shown,) = LivePnl(run.engine).prepare()().values()
    assert shown["unmarked"] == pytest.approx(0, abs=0.01)
