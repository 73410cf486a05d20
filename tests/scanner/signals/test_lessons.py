import numpy as np
import pandas as pd
import pytest

from rates.curves import CurveName
from rates.curves.learning import Learnt
from strategies import Strategy
from tests.replays import Replay, simulated


class Idle(Strategy):
    pass


@pytest.mark.parametrize(
    ("era", "name"), [("libor", CurveName.USD_TERM), ("sofr", CurveName.USD_OVERNIGHT)]
)
def test_signals_are_the_same_with_and_without_a_strategy(era, name):
    markets = ("usd_futures", "eur_futures", "fx_points", "swaps", "fixings")
    _, ticks = simulated(era=era, days=56, daily=True, markets=markets)
    scan, backtest = Replay(ticks), Replay(ticks, Idle)
    assert (scan.signals.query("scanner == 'basis'").doubt_bp > 0).any()
    pd.testing.assert_frame_equal(scan.signals, backtest.signals, check_exact=True)

    # The books learn from every close, and the scanners by then from every tenth.
    models = backtest.engine.models
    assert models.scanners_learnt[name].closes == 50 < models.learnt[name].closes


def test_a_repeated_close_counts_as_that_many_with_the_same_evidence():
    squares, counts, evidence = np.random.default_rng(0).uniform(0.5, 4, (3, len(Learnt().counts)))
    past = Learnt(squares, counts, 30)

    def after(known):
        return Learnt(0.98 * known.squares + evidence, 0.98 * known.counts + 1, known.closes + 1)

    found, expected = past.repeating(after(past), 3), after(after(after(past)))
    assert found.closes == expected.closes
    assert np.array(found[:2]) == pytest.approx(np.array(expected[:2]))
