import math

import numpy as np
import pandas as pd
import pytest

from scanner.sweeps.selection import chance_above, deflate, expected_maximum, plan_folds, ranked

DAYS = pd.bdate_range("2020-01-06", periods=250)


def noise(random, trials):
    return {n: pd.Series(random.normal(0, 100, len(DAYS)).round(2), DAYS) for n in range(trials)}


@pytest.mark.parametrize("trials", [5, 30, 1000])
def test_the_expected_maximum_against_simulation(trials):
    simulated = np.random.default_rng(0).normal(size=(4000, trials)).max(axis=1).mean()
    assert expected_maximum(trials) == pytest.approx(simulated, abs=0.06)


def test_the_chance_allows_for_skew_and_fat_tails():
    """With the bar at the true ratio, it should pass 90% in a tenth of skewed samples."""
    draws = 1.3 - np.random.default_rng(0).exponential(size=(3000, 1000))
    ratios = draws.mean(axis=1) / draws.std(axis=1, ddof=1)

    def passes(skew, kurtosis):
        return np.mean([chance_above(each, 0.3, 1000, skew, kurtosis) > 0.9 for each in ratios])

    assert passes(-2, 9) == pytest.approx(0.1, abs=0.02)
    assert passes(0, 3) > 0.15


def test_the_best_of_many_worthless_trials_deflates_to_nothing():
    random = np.random.default_rng(1)
    samples = [noise(random, 20) for _ in range(30)]
    found = [deflate(daily, ranked(daily, "sharpe")[0]) for daily in samples]
    assert np.mean([each.sharpe for each in found]) > 1.5
    assert np.mean([each.sharpe - each.luck for each in found]) == pytest.approx(0, abs=0.25)
    assert max(each.probability for each in found) < 0.95


def test_one_trial_is_not_deflated():
    found = deflate(noise(np.random.default_rng(2), 1), 0)
    assert found.luck == 0
    assert math.isfinite(found.probability)


@pytest.mark.parametrize("rank", ["pnl", "sharpe"])
def test_no_choice_depends_on_the_days_it_is_tried_on(rank):
    daily = noise(np.random.default_rng(3), 8)
    planned = plan_folds(daily, 4, rank)
    for number, fold in enumerate(planned):
        other = (fold.point + 1) % 8
        rigged = daily | {other: daily[other] + 1e4 * (pd.Timestamp(fold.first) <= DAYS)}
        replanned = plan_folds(rigged, 4, rank)
        assert replanned[: number + 1] == planned[: number + 1]
        assert all(later.point == other for later in replanned[number + 1 :])
