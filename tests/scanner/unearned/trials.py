"""Finding the strategies whose mean P&L, less their model risk, is significantly above zero.

Every strategy runs on a few paths. Those that did best then run on fresh paths, which alone decide.
So the threshold has to allow only for the finalists, however many strategies were drawn. One sample
is the mean of a path and its mirror image, in which what a position owes to luck mostly cancels.
"""

import math
import os
from typing import NamedTuple

import numpy as np
from scipy.stats import t as student

from tests.replays import Replay
from tests.scanner.unearned import flow_worlds, swaption_worlds, todays_worlds, worlds

FULL = bool(os.environ.get("STIRSCAN_FULL_TRUTH"))
_SLOW = (*swaption_worlds.SLOW, *todays_worlds.SLOW, *flow_worlds.SLOW) if FULL else ()
WORLDS = (*worlds.WORLDS, *swaption_worlds.QUICK, *todays_worlds.QUICK, *flow_worlds.QUICK, *_SLOW)
STRATEGIES, FIRST_PAIRS, FINALISTS, FINAL_PAIRS = (120, 4, 8, 20) if FULL else (12, 2, 3, 8)
FRESH_SEEDS = range(FIRST_PAIRS, FIRST_PAIRS + FINAL_PAIRS)
FALSE_ALARMS = 0.01  # The chance that any fair strategy in any world is called a winner.
THRESHOLD = student.isf(FALSE_ALARMS / (FINALISTS * len(WORLDS)), FINAL_PAIRS - 1)

_SETTINGS = {
    "model": "ho-lee",
    "sigma_usd": 0.01,
    "sigma_eur": 0.01,
    "record": "none",
    "mark_every": "1d",
    "shared_book": False,
}
_LEAST_ERROR = 1.0  # In money. Without it, rounding that is the same on all paths is significant.


class Score(NamedTuple):
    """`mean` is the P&L beyond the allowance and `model_risk`. `fills` are those of all paths."""

    world: str
    strategy: type
    mean: float
    t: float
    model_risk: float
    paths: int
    fills: int

    def __str__(self):
        terms = getattr(self.strategy, "plan", "")
        return (
            f"{self.world} {self.strategy.__name__}: {self.mean:+,.0f} beyond a model risk of "
            f"{self.model_risk:,.0f}, t = {self.t:.1f}, {terms}"
        )


class Trial(NamedTuple):
    first: list[Score]
    final: list[Score]

    @property
    def winners(self):
        return [score for score in self.final if score.t > THRESHOLD]


def replay(world, strategies, seed, mirror=1):
    """These strategies on one path, and that path's allowance."""
    ticks, allowance = world.market.path(seed, mirror)
    return Replay(ticks, *strategies, **_SETTINGS | world.settings), allowance


def scores(world, strategies, seeds, *, less_model_risk=True):
    gains, risks = np.zeros((2, len(seeds), len(strategies)))
    fills = np.zeros(len(strategies), int)
    for row, seed in enumerate(seeds):
        for mirror in (1, -1):
            run, allowance = replay(world, strategies, seed, mirror)
            ledgers = [runner.account.ledger for runner in run.engine.runners]
            gains[row] += [(ledger.pnl - allowance) / 2 for ledger in ledgers]
            risks[row] += [ledger.model_risk / 2 if less_model_risk else 0.0 for ledger in ledgers]
            fills += [ledger.fill_count for ledger in ledgers]
    gains -= risks
    assert np.isfinite(gains).all(), f"A P&L or a model risk in {world.name} is not a number."
    errors = np.maximum(gains.std(axis=0, ddof=1) / math.sqrt(len(seeds)), _LEAST_ERROR)
    columns = strategies, gains.mean(axis=0), errors, risks.mean(axis=0), fills.tolist()
    return [
        Score(world.name, strategy, mean, mean / error, risk, 2 * len(seeds), count)
        for strategy, mean, error, risk, count in zip(*columns, strict=True)
    ]


def trial(world, *, less_model_risk=True):
    drawn = [world.strategy(number) for number in range(STRATEGIES)]
    first = scores(world, drawn, range(FIRST_PAIRS), less_model_risk=less_model_risk)
    gainers = sorted((score for score in first if score.mean > 0), key=lambda score: -score.t)
    if not (finalists := [score.strategy for score in gainers[:FINALISTS]]):
        return Trial(first, [])
    return Trial(first, scores(world, finalists, FRESH_SEEDS, less_model_risk=less_model_risk))
