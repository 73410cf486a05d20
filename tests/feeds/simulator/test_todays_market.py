"""Meetings, turns, standing spreads, monthly futures and combinations, as the ticks show them."""

import hashlib
from datetime import date
from functools import cache

import pandas as pd
import pytest

from feeds.simulator import Simulation, SimulationSettings
from feeds.simulator.curve import SimulatedCurve
from feeds.simulator.settings import PLAIN, SMOOTH
from rates.instruments import Combination, parse_symbol
from tests.feeds.simulator.test_stream import frame, quotes, standing

CALM = dict.fromkeys(("sigma_usd", "sigma_eur", "sigma_gbp"), 1e-6)


@cache
def winter(**settings):
    """Exact daily prices over a year end, and each overnight index's fixings by their day."""
    chosen = {"start": date(2025, 12, 8), "days": 75, "daily": True, "frictionless": True}
    ticks = frame(Simulation(SimulationSettings(**chosen | settings)))
    fixings = {}
    for symbol in ("USD.SOFR", "USD.EFFR", "EUR.ESTR", "GBP.SONIA"):
        own = ticks[ticks.symbol == symbol]
        fixings[symbol] = own.mid.set_axis(own.time_ns.map(parse_symbol(symbol).fixing_date))
    return ticks, fixings


def jumps_bp(fixings):
    """The changes from day to day, beyond the tenth of a basis point that a weekend compounds."""
    moves = 100 * fixings.diff()
    return {f"{day:%m-%d}": move for day, move in moves[moves.abs() > 0.15].items()}


@pytest.mark.parametrize(
    ("index", "effective"),
    [
        ("USD.EFFR", ["12-11", "01-29", "03-19"]),
        ("EUR.ESTR", ["12-23", "02-11", "03-25"]),
        ("GBP.SONIA", ["12-18", "02-05", "03-19"]),
    ],
)
def test_with_no_volatility_a_rate_moves_only_when_a_decision_takes_effect(index, effective):
    expected = dict(zip(effective, (-10, -20, -6.4), strict=True))
    fixings = winter(**CALM)[1][index]
    assert list(jumps_bp(fixings)) == effective
    # A step also holds the curve's slow rise since the meeting before.
    rise = winter(**CALM, meeting_step=1e-12)[1][index]
    assert jumps_bp(fixings - rise) == pytest.approx(expected, rel=0.02)


def test_sofr_stands_over_fed_funds_and_has_a_turn_of_its_own():
    _, fixings = winter()
    spread_bp = (100 * (fixings["USD.SOFR"] - fixings["USD.EFFR"])).dropna()
    assert spread_bp.pop(date(2025, 12, 31)) == pytest.approx(3 + 10 * 360 / 365, abs=0.01)
    assert list(spread_bp) == pytest.approx([3] * len(spread_bp), abs=1e-9)


def test_steps_turns_and_spreads_can_be_turned_off():
    ticks, fixings = winter(**CALM, **SMOOTH)
    assert [jumps_bp(each) for each in fixings.values()] == [{}] * 4
    last = ticks.groupby("symbol").mid.last()
    assert last["SR1K2026"] == pytest.approx(last["ZQK2026"], abs=1e-9)
    apart = (
        winter(**CALM, **SMOOTH | {"euribor_estr_spread": 0.001})[0].groupby("symbol").mid.last()
    )
    moved = (apart - last)[lambda moves: moves.abs() > 1e-9]
    assert {name[:2] if name[:2] == "ER" else name[:7] for name in moved.index} == {
        "ER",
        "EUR.FRA",
        "EUR.EUR",
    }
    assert list(moved[["ERM2026", "EUR.FRA.M2026", "EUR.EURIBOR.3M"]]) == pytest.approx(
        [-0.1, 0.1, 0.1]
    )


@pytest.mark.parametrize("symbol", ["SR1Z2025", "ZQZ2025", "SR1F2026", "ZQG2026", "SO3Z2025"])
def test_a_future_ends_at_what_the_published_fixings_settle_it_at(symbol):
    ticks, fixings = winter(**CALM)
    future = parse_symbol(symbol)
    settled = 100 - future.realised_percent(fixings[future.spec.index].to_dict())
    assert list(ticks[ticks.symbol == symbol].mid.iloc[[0, -1]]) == pytest.approx(
        [settled] * 2, abs=1e-4
    )


@pytest.mark.parametrize("symbol", ["SR1Z2025", "ZQF2026"])
def test_a_month_inside_its_period_holds_the_fixings_that_the_path_has_set(symbol):
    ticks, fixings = winter(sigma_usd=0.05)
    future, own = parse_symbol(symbol), ticks[ticks.symbol == symbol]
    settled = 100 - future.realised_percent(fixings[future.spec.index].to_dict())
    assert own.time.max().date() == future.last_trade_date
    # Only the rest of the last night is unknown: 20 bp, for at most two days in thirty-one.
    assert own.mid.iloc[-1] == pytest.approx(settled, abs=0.03)
    assert abs(own.mid.iloc[0] - settled) > 0.2


def test_the_quick_expectation_of_a_night_is_the_general_one(monkeypatch):
    def general(curve, start_ns, end_ns):
        return curve.expected_growth(start_ns[None], end_ns[None], end_ns[None], curve.now_ns)

    settings = {"days": 25, "sigma_usd": 0.04, "second_sigma": 0.03, "markets": "sofr_months"}
    quick, _ = winter(**settings)
    monkeypatch.setattr(SimulatedCurve, "expected_nightly_growth", general)
    assert list(winter.__wrapped__(**settings)[0].mid) == pytest.approx(list(quick.mid), abs=1e-9)


def test_only_the_front_months_fixings_come_before_the_first_day():
    ticks, fixings = winter()
    assert set(ticks[ticks.time < "2025-12-08"].symbol) == {"USD.SOFR", "USD.EFFR"}
    assert fixings["USD.SOFR"].index[0] == date(2025, 12, 1)
    assert winter(markets="usd_futures,fixings", days=1)[0].time.min().date() == date(2025, 12, 8)


def test_combinations_are_worth_their_legs_across_a_roll():
    mids = winter()[0].pivot(index="time_ns", columns="symbol", values="mid")
    h, m, u, z = (mids[f"SR3{month}2026"] for month in "HMUZ")
    for symbol, legs in {
        "SR3H2026-SR3M2026": 100 * (h - m),
        "SR3M2026-SR3U2026-SR3Z2026": 100 * (m - 2 * u + z),
        "SR3H2026.PACK": (h + m + u + z) / 4,
    }.items():
        quoted = mids[symbol].dropna()
        assert len(quoted) > 100
        assert list(quoted) == pytest.approx(list(legs[quoted.index]), abs=1e-9)


def test_no_combination_crosses_its_legs():
    ticks = quotes(era="sofr")
    bids, asks = (standing(ticks, side, ticks.time_ns.unique()) for side in ("bid", "ask"))
    listed = [each for each in map(parse_symbol, bids) if isinstance(each, Combination)]
    assert [len(each.legs) for each in listed].count(3) == 3
    for each in listed:
        weights = pd.Series({leg.symbol: weight for leg, weight in each.weights.items()})
        long, short = weights.clip(lower=0), weights.clip(upper=0)
        dearest = asks[weights.index] @ long + bids[weights.index] @ short
        cheapest = bids[weights.index] @ long + asks[weights.index] @ short
        assert (bids[each.symbol] <= dearest + 1e-9).all()
        assert (asks[each.symbol] >= cheapest - 1e-9).all()


@pytest.mark.parametrize(
    ("settings", "digest"),
    [({"era": "libor"}, "93fbbdd897581eaa"), (PLAIN, "f9597411889c7cb4")],
    ids=["libor", "plain"],
)
def test_the_released_markets_keep_their_ticks(settings, digest):
    chosen = SimulationSettings(world="dislocated", days=2, ticks=20_000, **settings)
    ticks = frame(Simulation(chosen)).drop(columns=["time", "mid"])
    text = ticks.to_csv(float_format="%.6f", lineterminator="\n")
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == digest
