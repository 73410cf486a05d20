import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from feeds.simulator.settings import SMOOTH
from scanner import backtest
from strategies.implied_euribor import ImpliedEuribor
from tests.replays import NO_FEES, Replay, simulated
from tests.scanner.signals.test_parity import NO_TURNS, book

EXACT = {"sigma_usd": 0, "sigma_eur": 0, "basis_bp": 0}
RICH, FAIR = (96.15, 96.155), (96.05, 96.055)


def path(*euribors, day="2007-01-10"):
    rows = [
        row for n, quote in enumerate(euribors) for row in book(f"{day}T12:0{n}", ERH2007=quote)
    ]
    return [*rows, (f"{day}T12:0{len(euribors)}", "EURUSD", 1.3, 1.3002)]


def test_every_cash_flow_of_a_round_trip():
    # A second quote of spot would prompt a rebalance.
    rows = [row for row in path(RICH, FAIR) if row[:2] != ("2007-01-10T12:01", "EURUSD")]
    replay = Replay(rows, "implied-euribor", exit_bp=1, **EXACT, **NO_TURNS)
    swap = "EURUSD 2007-03-21/2007-06-21"
    fills = replay.fills
    assert list(fills["symbol"]) == ["ERH2007", "EDH2007", swap] * 2
    assert list(fills["reason"]) == ["entry"] * 3 + ["converged"] * 3

    growth = 1 + 92 / 360 * 0.053475  # The one Eurodollar's rate is the whole dollar curve.
    discount = growth ** (-162 / 92)
    near, far = 1.3001 + (31 + 16 * 9 / 31) / 1e4, 1.3001 + (77 + 15 * 9 / 30) / 1e4
    euros = 100 * 25 * 1.3001 * 1e4 * (1 + 92 / 360 * 0.038475) / (92 / 360) / (far * discount)
    assert list(fills["quantity"][:3]) == pytest.approx([-100, 130, euros], abs=1)
    half_spread = (0.2 + 0.1 * 9 / 30 + 0.1 * far / near) / 1e4 + (far / near - 1) * 1e-4
    days, points = [0, 59, 90, 151, 181], [0, 31, 47, 77, 92]  # From spot.
    bends = CubicSpline(days, points, bc_type="natural")([68, 160]) - np.interp(
        [68, 160], days, points
    )
    half_spread += abs(bends[1] - far / near * bends[0]) / 1e4
    assert list(fills["price"]) == pytest.approx(
        [96.15, 94.655, far + half_spread, 96.055, 94.65, far - half_spread], abs=1e-6
    )
    assert replay.ledger.cash == pytest.approx(
        {
            "GBP": 0,
            "EUR": 100 * 2500 * (96.15 - 96.055) - 200 * 2.00,
            "USD": -130 * 12.5 - 260 * 2.11 - 2 * half_spread * euros * discount,
        },
        abs=0.01,
    )


def test_a_widening_gap_is_stopped_out_and_not_entered_again_that_day():
    replay = Replay(path(RICH, (96.35, 96.355), (96.35, 96.355)), "implied-euribor", **EXACT)
    assert list(replay.trades["reason"]) == ["stop"]
    assert len(replay.fills) == 6


def test_it_leaves_before_expiry():
    rows = [row for day in ("01-10", "03-14", "03-15") for row in path(RICH, day=f"2007-{day}")]
    rows += [(f"2007-03-{day}T12:00", "EURUSD.1W.PTS", 3.5, 3.6) for day in (14, 15)]
    replay = Replay(rows, "implied-euribor", exit_bp=-1e4, stop_bp=1e4, **EXACT)
    assert list(replay.trades["reason"]) == ["expiry"]


def test_an_edge_that_would_not_pay_for_the_way_out_is_left():
    replay = Replay(path((96.075, 96.08), FAIR), "implied-euribor", **EXACT, **NO_TURNS)
    assert len(replay.episodes) == 1
    assert replay.fills.empty


class Held(ImpliedEuribor):
    def on_start(self):
        super().on_start()
        self.context.watch_signal("parity", "ERZ2025", above_bp=-1e9)

    def on_signal(self, signal):
        if signal.contract.symbol == "ERZ2025" and not self.entries:
            self.enter(signal._replace(gap_bp=1.0, basis_bp=0.0), 0.0)


@pytest.mark.parametrize("fx_market", ["fx_points", "fx_futures"])
def test_the_package_is_hedged(fx_market):
    markets = f"usd_futures,eur_futures,{fx_market},fixings"
    _, ticks = simulated(
        markets=markets, days=15, daily=True, frictionless=True, sigma_fx=0.01, **SMOOTH
    )
    settings = {"contracts": 1000, "depth_share": 1e6, "exit_bp": -1e9, "stop_bp": 1e9}
    replay = Replay(ticks, Held, entry_edge_bp=1e9, **settings | NO_FEES)
    daily_bp = replay.pnl.groupby("day")["pnl"].last().diff().dropna() / 25_000
    assert len(replay.fills) >= 3
    assert np.abs(daily_bp).max() < 0.2  # Euribor alone moves 5 bp a day.


@pytest.mark.parametrize("fx_market", ["fx_points", "fx_futures"])
def test_rebalancing_keeps_the_package_hedged_as_spot_moves(fx_market):
    def daily_noise_bp(**parameters):
        settings = {"contracts": 1000, "depth_share": 1e6, "exit_bp": -1e9, "stop_bp": 1e9}
        settings |= NO_FEES | {"cost_multiplier": 0, "entry_edge_bp": 1e9}
        pnl = Replay(ticks, Held, **settings | parameters).pnl.groupby("day")["pnl"].last()
        return pnl.diff().tail(20).std() / 25_000

    markets = f"usd_futures,eur_futures,{fx_market},fixings"
    _, ticks = simulated(
        markets=markets, days=50, daily=True, frictionless=True, sigma_fx=0.3, **SMOOTH
    )
    assert daily_noise_bp() < daily_noise_bp(rebalance_pips=1e9, rebalance_every="9999d") / 3


def test_real_settlements_taken_apart_are_not_chased(market):
    db = market("sofr_euribor_6e")
    result = backtest("implied-euribor", db=db)
    assert (
        result.signals.query("status == 'unconfirmed'").eval("edge_bp - model_risk_bp").max() > 10
    )
    assert result.fills.empty
    assert result.missing == []

    # Told that the standing basis is zero, it trades the whole gap and pays for the mistake.
    mistaken = backtest("implied-euribor", db=db, basis_bp=0)
    assert {symbol[:2] for symbol in mistaken.fills["symbol"]} == {"ER", "SR", "6E"}
    assert (mistaken.trades["realised"] < mistaken.trades["expected"] / 2).all()
