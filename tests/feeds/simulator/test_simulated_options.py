"""The simulator's listed options."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from feeds.simulator import SimulationSettings
from rates.instruments import ListedOption, parse_symbol
from rates.pricing.listed_options import implied_sigmas
from tests.replays import simulated


def mids(**settings):
    _, ticks = simulated(daily=True, frictionless=True, **settings)
    time_ns, ids, bid, ask, *_ = ticks.batch
    frame = pd.DataFrame({"time": time_ns, "symbol": np.take(ticks.symbols, ids)})
    return frame.assign(mid=(bid + ask) / 2).pivot(index="time", columns="symbol", values="mid")


def test_options_are_quoted_only_when_asked_for_and_leave_the_path_as_it_is():
    assert not SimulationSettings().has_options
    plain, more = (mids(days=3, markets="usd_futures", options=each) for each in (False, True))
    pd.testing.assert_frame_equal(more[plain.columns], plain, check_column_type=False)
    assert len(more.columns) - len(plain.columns) == 8 * 9 * 2


def test_a_euribor_options_volatility_is_hull_whites():
    found = mids(days=1, markets="eur_futures,eur_options", mean_reversion=0.1)
    time_ns, first = found.index[0], found.iloc[0]
    options = [each for each in map(parse_symbol, first.index) if isinstance(each, ListedOption)]
    process = ql.OrnsteinUhlenbeckProcess(0.1, 0.008)
    for option in options[-18:]:
        years, price = option.years_left(time_ns), first[option.future.symbol]
        length = option.future.period.days / 365
        by_short_rate = (1 / option.future.accrual_years + 1 - price / 100) * -np.expm1(
            -0.1 * length
        )
        deviation = 1000 * by_short_rate * process.stdDeviation(0, 0, years)
        kind = ql.Option.Put if option.is_put else ql.Option.Call
        wanted = ql.bachelierBlackFormula(kind, option.strike, price, deviation)
        assert first[option.symbol] == pytest.approx(wanted, rel=3e-3)


@pytest.mark.long
def test_an_american_chain_has_one_volatility_at_every_strike():
    found = mids(days=1, markets="usd_futures,usd_options", meeting_step=0, sofr_turn=0)
    first, option = found.iloc[0], parse_symbol("SR3Z2026.20261211.C96")
    chain = first.filter(like="SR3Z2026.")
    strikes, puts = zip(
        *((o.strike, o.is_put) for o in map(parse_symbol, chain.index)), strict=True
    )
    market = chain, first["SR3Z2026"], strikes, option.years_left(found.index[0])
    american, european = (
        implied_sigmas(*market, put=puts, rate=0.0423, american=each) for each in (True, False)
    )
    assert np.ptp(american) < 0.1e-4 < 3e-4 < np.ptp(european)


@pytest.mark.long
def test_a_straddle_pays_what_it_cost_on_average():
    costs, payoffs = [], []
    for seed in range(600):
        found = mids(
            days=47, markets="usd_futures,usd_options", quarterlies=2, strikes=3, seed=seed
        )
        strike = min(
            (parse_symbol(s).strike for s in found if ".C" in s), key=lambda k: abs(k - 96)
        )
        straddle = found[[f"SR3H2025.20250314.{side}{strike:g}" for side in "CP"]].sum(axis=1)
        costs.append(straddle.iloc[0])
        payoffs.append(abs(found["SR3H2025"].iloc[-1] - strike))
    error = np.std(payoffs) / np.sqrt(len(payoffs))
    assert np.mean(payoffs) == pytest.approx(np.mean(costs), abs=3 * error)
