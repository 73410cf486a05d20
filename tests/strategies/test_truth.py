"""Held without costs, a strategy earns nothing in the fair world, and its theory in the naive one.

The simulator, the books and the formulas below share no code. `make truth` runs many more paths.
The world is Ho-Lee, where the theory is short enough to check by eye.
"""

import os
from datetime import date
from itertools import pairwise

import numpy as np
import pytest

from rates.curves import CurveName
from rates.dates.instants import YEAR_NS
from rates.instruments import parse_symbol
from strategies.bond_gamma import BondGamma
from strategies.ed_fra_basis import EdFraBasis
from strategies.libor_in_arrears import LiborInArrears
from tests.replays import NO_FEES, Replay, simulated

FULL = bool(os.environ.get("STIRSCAN_FULL_TRUTH"))
PATHS, DAYS = (100, 40) if FULL else (20, 16)
SIGMA = 0.01
FUTURE = parse_symbol("EDH2011")


class HeldBasis(EdFraBasis):
    def on_start(self):
        super().on_start()
        self.context.watch_signal("basis", FUTURE, above_bp=-1e9)

    def on_signal(self, signal):
        if signal.contract == FUTURE and not self.entries:
            self.enter(signal._replace(gap_bp=1.0, basis_bp=0.0), 0.0)


class HeldArrears(LiborInArrears):
    def on_price(self, quote):
        if self.swap is None and quote.instrument == self.quoted:
            self.enter(0.0)
        elif self.swap:
            super().on_price(quote)


class HeldBond(BondGamma):
    def buy(self, market):
        super().buy(market)
        self.first_market = self.context.market(CurveName.TREASURY)


def basis_theory(simulation, replay, years):
    """The FRA's annuity times the decay of the adjustment, ½σ²·t1·t2 + ½σ²·t1·(t2 − t1)."""
    start, end = FUTURE.period
    accrual, length = (end - start).days / 360, (end - start).days / 365
    t1 = (start - simulation.days[0]).days / 365

    def growth_gap(t1):
        return SIGMA**2 * length * (t1 * t1 / 2 + length * t1)

    notional = -replay.fills.query("symbol == 'USD.FRA.H2011'")["quantity"].sum()
    assert notional * accrual * simulation.discount_factor(end) == pytest.approx(25e4 * 1e4, 0.01)
    return notional * simulation.discount_factor(start) * (growth_gap(t1) - growth_gap(t1 - years))


def arrears_theory(simulation, replay, years):
    """Each rate in arrears gains δ·(1 + δF)·σ²·time·(τ/δ)² on its forward, τ being its length."""
    periods = replay.strategies["HeldArrears"].swap.index.periods
    total = 0.0
    for paid, rate in pairwise(periods):
        start, end = (simulation.discount_factor(day) for day in rate)
        length = (rate.end - rate.start).days / 365
        total += paid.accrual_years * start * (start / end) * length**2 / rate.accrual_years
    return 100e6 * total * SIGMA**2 * years


def bond_theory(simulation, replay, years):
    """Priced with no convexity, a zero of T years earns ½σ²T² a year over cash."""
    strategy = replay.strategies["HeldBond"]
    value = 10e6 * strategy.long.value(strategy.first_market)
    long, short = (
        (bond.maturity - bond.issue).days / 365 for bond in (strategy.long, strategy.bullet)
    )
    long, short = long - years / 2, short - years / 2
    return value * SIGMA**2 * long * (long - short) / 2 * years


CASES = {
    "ed-fra-basis": (
        HeldBasis,
        {"markets": "usd_futures,fras,fixings", "quarterlies": 18},
        {"contracts": 10_000, "hold": "expiry", "entry_edge_bp": 1e9},
        basis_theory,
    ),
    "libor-in-arrears": (
        HeldArrears,
        {"markets": "usd_futures,arrears,fixings", "quarterlies": 26},
        {"hedge": "futures"},
        arrears_theory,
    ),
    "bond-gamma": (
        HeldBond,
        {"markets": "treasuries"},
        {"bond": "zero", "roll_days": 1000},
        bond_theory,
    ),
}


def held_over_paths(name, world, realised_ratio=1.0):
    """The mean P&L, its standard error and the theory's edge."""
    strategy, market, parameters, theory = CASES[name]
    results, edges = [], []
    for seed in range(PATHS):
        simulation, ticks = simulated(
            world=world,
            era="libor",
            start=date(2007, 1, 8),
            days=DAYS,
            seed=seed,
            daily=True,
            frictionless=True,
            sigma_usd=SIGMA,
            mean_reversion=0,
            realised_ratio=realised_ratio,
            **market,
        )
        replay = Replay(
            ticks,
            strategy,
            model="ho-lee",
            sigma_usd=SIGMA,
            cost_multiplier=0,
            depth_share=1e9,
            mark_every="1000d",
            record="none",
            **NO_FEES | parameters,
        )
        years = (ticks.batch.time_ns[-1] - replay.fills["time_ns"][0]) / YEAR_NS
        results.append(replay.ledger.pnl * simulation.discount_factor(simulation.days[-1]))
        edges.append(theory(simulation, replay, years))
    mean, error, edge = np.mean(results), np.std(results, ddof=1) / PATHS**0.5, np.mean(edges)
    print(f"\n{name}, {world}, ×{realised_ratio}: {mean:,.0f} ± {error:,.0f}; edge {edge:,.0f}")
    return mean, error, edge


@pytest.mark.parametrize("world", ["fair", "naive"])
@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_a_held_position_earns_what_theory_says(name, world):
    mean, error, edge = held_over_paths(name, world)
    assert error < edge / 6
    assert abs(mean - (edge if world == "naive" else 0)) < 3 * error


@pytest.mark.parametrize("ratio", [0.5, 1.5])
@pytest.mark.long
def test_bond_gamma_earns_the_difference_of_realised_and_priced_variance(ratio):
    mean, error, edge = held_over_paths("bond-gamma", "fair", ratio)
    assert np.sign(ratio - 1) * mean > 3 * error
    assert abs(mean - (ratio**2 - 1) * edge) < 3 * error
