"""A mark between sparse quotes is off by less than the cost of closing that stands beside it."""

from dataclasses import replace

import numpy as np
import pytest

from tests.scanner.unearned.todays_worlds import EURO_SURPRISE, STERLING_SURPRISE
from tests.scanner.unearned.trials import replay


@pytest.mark.parametrize(("world", "number"), [(STERLING_SURPRISE, 91), (EURO_SURPRISE, 118)])
def test_an_open_trade_earns_nothing_after_its_exit_cost(world, number):
    def hide_last_tenors(tape, random):
        tape.sent[:, tape.sent.sum(axis=0) == 1] = False

    market = replace(world.market, flaws=(*world.market.flaws, hide_last_tenors))
    runs = [replay(replace(world, market=market), [number], 5, mirror)[0] for mirror in (1, -1)]
    assert all(run.trades["exit_cost"].sum() > 0 for run in runs)
    assert np.mean([run.ledger.pnl - run.trades["exit_cost"].sum() for run in runs]) < 0
