import math
from datetime import date

import pandas as pd
import pytest

from rates.errors import StirscanError
from scanner import backtest
from tests.replays import Replay, simulated

DAYS = [date(2021, 3, 1), date(2021, 3, 2), date(2021, 9, 2)]
YIELDS = [0.04, 0.043, 0.038]


def flat_curves(minutes=2):
    return [
        (f"{day}T15:0{minute}", *quote)
        for day, level in zip(DAYS, YIELDS, strict=True)
        for minute in range(minutes)
        for quote in (
            *((f"UST.ZERO.{years}Y", 100 * level) for years in (1, 2, 10, 30)),
            ("USD.SOFR", 3.6),
        )
    ]


def dirty_price(years, coupon, day, level):
    payments = [date(2021 + half // 2, 3 + 6 * (half % 2), 1) for half in range(1, 2 * years + 1)]
    flows = [(paid, coupon / 2 + (paid == payments[-1])) for paid in payments if paid > day]
    return sum(amount * (1 + level / 2) ** (-2 * (paid - day).days / 365) for paid, amount in flows)


@pytest.mark.parametrize(("bond", "coupon"), [("zero", 0.0), ("coupon", 0.04)])
def test_every_cash_flow_through_a_coupon_date(bond, coupon):
    replay = Replay(flat_curves(), "bond-gamma", bond=bond, roll_days=999, cost_multiplier=0)
    long, short, *rebalances = replay.fills["quantity"]
    cash, held, previous = 0.0, {30: 0.0, 10: 0.0}, DAYS[0]
    orders = [{30: long, 10: short}, *({10: quantity} for quantity in rebalances)]
    for day, level, order in zip(DAYS, YIELDS, orders, strict=True):
        cash *= 1 + 0.036 * (day - previous).days / 360
        cash += sum(held.values()) * coupon / 2 * (day == DAYS[-1])
        for years, face in order.items():
            cash -= face * dirty_price(years, coupon, day, level)
            held[years] += face
        up, down = (
            sum(
                face * dirty_price(years, coupon, day, level + move) for years, face in held.items()
            )
            for move in (1e-4, -1e-4)
        )
        assert abs(up - down) < 2  # Hedged, of a DV01 near 10,000.
        previous = day
    assert long == 10e6
    assert replay.ledger.cash["USD"] == pytest.approx(cash, abs=0.01)
    value = sum(
        face * dirty_price(years, coupon, DAYS[-1], YIELDS[-1]) for years, face in held.items()
    )
    assert replay.ledger.pnl == pytest.approx(cash + value, abs=0.01)
    assert list(replay.trades["realised"]) == pytest.approx([cash + value], abs=0.01)
    assert replay.ledger.parts["gamma"] > 0


def test_the_bond_is_rolled():
    replay = Replay(flat_curves(4), "bond-gamma", bond="zero")
    assert list(replay.trades["reason"]) == ["roll", "open"]
    assert "UST zero 2051-09-02" in set(replay.fills["symbol"])


def test_a_roll_that_times_out_does_not_double_the_position():
    rows = flat_curves()[:-5]
    rows += [(f"2021-09-20T15:0{n}", *row[1:]) for n in range(4) for row in rows[-5:]]
    replay = Replay(rows, "bond-gamma", bond="zero")
    assert list(replay.events["kind"]) == ["expired"]
    assert sum(face for face in replay.ledger.quantities().values() if face > 0) == 10e6


def test_a_barbell_needs_no_cash():
    marks = Replay(flat_curves(), "bond-gamma", hedge="barbell", cost_multiplier=0).pnl.iloc[1]
    assert abs(marks["cash_usd"]) < 2000
    assert abs(marks["dv01"]) < 1 < marks["gamma_per_bp2"]


def test_a_hedge_in_futures():
    _, ticks = simulated(
        markets="treasuries,usd_futures,fixings", days=8, daily=True, mean_reversion=0
    )
    replay = Replay(ticks, "bond-gamma", hedge="futures")
    assert replay.fills["symbol"].str.startswith("SR3").sum() >= 6
    assert abs(replay.pnl["dv01"].iloc[-1]) < 25


def test_break_even_against_realised_volatility():
    days = pd.bdate_range("2021-03-01", periods=11).strftime("%F")
    rows = [
        (f"{day}T15:0{minute}", *quote)
        for number, day in enumerate(days)
        for minute in (0, 1)
        for quote in (
            *((f"UST.ZERO.{years}Y", 4 + number % 2 / 100) for years in (1, 10, 30)),
            ("USD.SOFR", 0.0),
        )
    ]
    replay = Replay(
        [*rows, ("2021-03-16", "EURUSD", 1.2)], "bond-gamma", bond="zero", cost_multiplier=0
    )
    metrics = replay.metrics.groupby("name")["value"].last()
    # Long V of 30 years and short 3V of 10: the carry is −2V·y, and the gamma V·(900 − 300).
    break_even = (2 * 2 * 2 * math.log(1.02) / 600) ** 0.5
    assert metrics["whole_run_break_even_vol_bp"] == pytest.approx(1e4 * break_even, rel=0.01)
    assert metrics["whole_run_realised_vol_bp"] == pytest.approx((10 * 365 / 14) ** 0.5, rel=0.01)


def test_a_hedge_longer_than_the_bond_is_refused():
    with pytest.raises(StirscanError, match="hedge_years"):
        Replay(flat_curves(), "bond-gamma", years=10)


@pytest.mark.long
def test_twenty_years_with_the_defaults(market):
    result = backtest("bond-gamma", db=market("treasury_par"))
    parts = result.daily.loc[:, "delta":].abs().sum()
    assert parts["residual"] < 0.05 * parts.drop("residual").sum()
    assert len(result.trades) == 40
    volatilities = result.metrics.groupby("name")["value"].last()
    assert volatilities["whole_run_realised_vol_bp"] == pytest.approx(86, abs=0.5)
    assert (result.daily["pnl"] - result.daily.loc[:, "delta":].sum(axis=1)).abs().max() < 0.005
    assert result.daily["pnl"].sum() == pytest.approx(result.summary["pnl"].iloc[0], abs=0.005)
