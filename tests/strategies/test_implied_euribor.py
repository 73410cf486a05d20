import numpy as np
import pytest

from feeds.simulator.settings import SMOOTH
from scanner import backtest
from strategies.implied_euribor import ImpliedEuribor
from tests.replays import NO_FEES, Replay, simulated
from tests.scanner.signals.test_parity import NO_TURNS, book

EXACT = {"sigma_usd": 0, "sigma_eur": 0, "basis_bp": 0}
MEETINGS = {}  # The simulator's defaults have meetings, turns and spreads between indices.
HEDGED_BP = 0.2  # Euribor alone moves 5 bp a day.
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
    # A dealer's pip a year on the days between the two ends, and spot's on what they do not net.
    half_spread = ((160 - 68 * far / near) / 365 + far / near - 1) / 1e4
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
    reasons = replay.fills.query("reason != 'rebalance'")["reason"]
    assert list(reasons) == ["entry"] * 3 + ["stop"] * 3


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


def daily_moves_bp(fx_market, world, **parameters):
    markets = f"usd_futures,eur_futures,{fx_market},fixings"
    _, ticks = simulated(markets=markets, daily=True, frictionless=True, **world)
    settings = {"contracts": 1000, "depth_share": 1e6, "exit_bp": -1e9, "stop_bp": 1e9}
    replay = Replay(ticks, Held, entry_edge_bp=1e9, **settings | NO_FEES | parameters)
    assert len(replay.fills) >= 3
    return replay.pnl.groupby("day")["pnl"].last().diff().dropna() / 25_000


def noise_with_and_without_rebalancing_bp(fx_market, world):
    world = world | {"days": 50, "sigma_fx": 0.3}
    return [
        daily_moves_bp(fx_market, world, cost_multiplier=0, **parameters).tail(20).std()
        for parameters in ({}, {"rebalance_pips": 1e9, "rebalance_every": "9999d"})
    ]


@pytest.mark.parametrize("world", [SMOOTH, MEETINGS], ids=["smooth", "meetings"])
@pytest.mark.parametrize("fx_market", ["fx_points", "fx_futures"])
def test_the_package_is_hedged(fx_market, world):
    daily_bp = daily_moves_bp(fx_market, world | {"days": 15, "sigma_fx": 0.01})
    assert np.abs(daily_bp).max() < HEDGED_BP


@pytest.mark.parametrize(
    ("fx_market", "world"),
    [
        pytest.param("fx_points", SMOOTH, id="points"),
        pytest.param("fx_points", SMOOTH | {"euribor_estr_spread": 0.001}, id="points and a basis"),
        pytest.param("fx_futures", SMOOTH, id="futures"),
        pytest.param("fx_futures", MEETINGS, id="futures and meetings"),
    ],
)
@pytest.mark.long
def test_rebalancing_keeps_the_package_hedged_as_spot_moves(fx_market, world):
    rebalanced, left = noise_with_and_without_rebalancing_bp(fx_market, world)
    assert rebalanced < left / 3


def test_a_swap_over_meetings_and_a_turn_stays_hedged_as_spot_moves():
    """Its mark is drawn between tenors, with an error that no rebalancing takes out."""
    rebalanced, left = noise_with_and_without_rebalancing_bp("fx_points", MEETINGS)
    assert rebalanced < min(left, HEDGED_BP)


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
