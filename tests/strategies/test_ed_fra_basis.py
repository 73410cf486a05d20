import pandas as pd
import pytest

from scanner import backtest
from tests.replays import Replay

ACCRUAL = 92 / 360


def day(date, future, fra):
    """Cash earns 3.6%, which is a basis point a night."""
    return [
        (f"2007-{date}T{time}", *quote)
        for time in ("15:00", "15:01")
        for quote in (
            ("EDH2007", future, future + 0.005),
            ("USD.FRA.H2007", fra, fra + 0.01),
            ("USD.SOFR", 3.6),
        )
    ]


def test_every_cash_flow_to_expiry():
    rows = day("03-12", 94.70, 5.35) + day("03-13", 91.70, 8.35) + day("03-16", 94.60, 5.39)
    rows += [("2007-03-19T11:55", "USD.LIBOR.3M", 5.41), ("2007-03-21T15:00", "USD.SOFR", 3.6)]
    replay = Replay(rows, "ed-fra-basis", sigma_usd=0, contracts=1000, hold="expiry")

    def tail(rate, days_to_end):
        return ACCRUAL * (1 + ACCRUAL * rate) ** (-days_to_end / 92)

    notional = -replay.fills["quantity"][1]
    assert notional == pytest.approx(1000 * 250_000 / tail(0.05355, 101), rel=1e-3)
    # The FRA's DV01 shrinks when rates rise, so futures are bought back low and sold again high.
    up, down = ((rate - 0.0535) * tail(rate, 100) for rate in (0.08356, 0.08354))
    assert notional * (up - down) / 2e-5 / 250_000 == pytest.approx(1000 - 16, abs=0.5)
    futures = replay.fills.query("symbol == 'EDH2007'")[["quantity", "price"]].values.tolist()
    assert futures == [[-1000, 94.70], [16, 91.705], [-16, 94.60], [1000, 94.59]]

    cash = -1000 * 2.11 - 1000 * 2500 * 0.0025
    cash = cash * 1.0001 + 2500 * (1000 * 3.0 - 16 * 0.0025) - 16 * 2.11
    cash = cash * 1.0003 + 2500 * (-984 * 2.9 - 16 * 0.0025) - 16 * 2.11
    cash = cash * 1.0003 + 2500 * 1000 * (94.6025 - 94.59)
    cash = cash * 1.0002 + notional * ACCRUAL * (0.0535 - 0.0541) / (1 + ACCRUAL * 0.0541)
    assert replay.ledger.cash["USD"] == pytest.approx(cash, abs=0.01)
    assert not replay.ledger.trades


def test_a_cheap_future_is_bought_against_paying_fixed_until_convergence():
    rows = day("01-10", 94.60, 5.35) + day("01-11", 94.645, 5.345)
    fills = Replay(rows, "ed-fra-basis", sigma_usd=0).fills
    assert list(fills["reason"]) == ["entry"] * 2 + ["converged"] * 2
    assert list(fills["quantity"] > 0) == [True, True, False, False]


@pytest.mark.parametrize(
    ("future", "fra"), [("SR3Z2026", "USD.OIS.Z2026"), ("ERZ2026", "EUR.FRA.Z2026")]
)
def test_sofr_and_euribor_are_hedged_alike(future, fra):
    quotes = (future, 97.1, 97.105), (fra, 3.0, 3.01), ("EURUSD", 1.1, 1.1001)
    rows = [(f"2025-01-06T15:0{minute}", *quote) for minute in (0, 1) for quote in quotes]
    replay = Replay(rows, "ed-fra-basis", sigma_usd=0.01, sigma_eur=0.01)
    assert list(replay.fills["symbol"]) == [future, fra]
    assert abs(replay.pnl["dv01"].iloc[-1]) < 1


def test_a_eurodollar_trade_ends_before_the_conversion():
    quotes = ("EDZ2023", 95.1, 95.105), ("USD.FRA.Z2023", 5.0, 5.01)
    days = pd.bdate_range("2023-04-03", "2023-04-18").strftime("%F")
    rows = [
        (f"{date}T15:0{minute}", *quote) for date in days for minute in (0, 1) for quote in quotes
    ]
    trades = Replay(rows, "ed-fra-basis", sigma_usd=0.01, hold="expiry").trades
    assert list(trades["reason"]) == ["expiry"]
    assert trades["closed_ns"][0] < pd.Timestamp("2023-04-14").value


@pytest.mark.long
@pytest.mark.xfail(
    raises=AssertionError,
    strict=True,
    reason="a signal's model risk leaves out the market's move between closes that are hours apart",
)
def test_2024_has_no_gap_worth_dealing(market):
    defaults = backtest("ed-fra-basis", db=market("sofr_futures_swaps_caps"))
    assert defaults.fills.empty


@pytest.mark.long
def test_2024_with_the_defaults(market):
    db = market("sofr_futures_swaps_caps")
    defaults = backtest("ed-fra-basis", db=db)
    # Gaps come from closes that are hours apart. Only once do two large ones agree in a row.
    assert defaults.fills["time"].between("2025-03-06", "2025-03-11").all()
    assert defaults.trades["realised"].sum() <= 0
    assert defaults.episodes.empty
    result = backtest("ed-fra-basis", db=db, cost_multiplier=0)
    parts = result.daily.loc[:, "delta":].abs().sum()
    assert parts["residual"] < 0.05 * parts.drop("residual").sum()
    false_gap = (
        result.signals.set_index("time").loc["2024-07-31"].query("edge_bp - model_risk_bp > 1")
    )
    assert set(false_gap["status"]) == {"unconfirmed"}
    # Only a gap that still stands at the next close may be dealt, at the close after that.
    stood = result.signals.set_index("time").loc["2024-08-01"].query("edge_bp > model_risk_bp")
    dealt = result.fills.set_index("time")["2024-07-31":"2024-08-02"]
    assert set(dealt["trade"]) <= set(stood["contract"]) < set(false_gap["contract"])
    assert dealt[:"2024-08-01"].empty
    assert result.trades["expected"].max() < 2 * 2500  # The false gap would promise 10 bp.
