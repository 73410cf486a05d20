import pytest

from rates.dates.instants import years_until
from rates.instruments import parse_symbol
from rates.models.registry import make_model
from scanner.results.derived import implied_sigma
from scanner.signals import basis
from scanner.signals.basis import BasisPlan
from tests.replays import Replay, net_edge_bp, ns, prices_seen

NOON = "2024-03-04T12:00"
FUTURE = parse_symbol("SR3H2027")
OIS = {"3M": 5.3, "6M": 5.2, "1Y": 5.0, "2Y": 4.5, "3Y": 4.2, "4Y": 4.05, "5Y": 4.0}


def adjustment_bp(sigma, rate):
    times = (years_until(ns(NOON), day) for day in FUTURE.period)
    model = make_model("hull-white", {"sigma": sigma})
    return 1e4 * model.adjustment(rate, *times, FUTURE.period.accrual_years, "compounded")


def ois_rows(rates, half=0.002):
    rows = [(NOON, f"USD.OIS.{tenor}", rate - half, rate + half) for tenor, rate in rates.items()]
    return [*rows, (NOON, "SR3H2027", 96.4, 96.405)]


def test_a_future_against_its_own_forward_ois():
    rows = [(NOON, "SR3H2027", 96.4, 96.405), (NOON, "USD.OIS.H2027", 3.575, 3.585)]
    (signal,) = Replay(rows, sigma_usd=0.01).signals.itertuples()
    fair_rate = 1 - signal.implied_price / 100
    assert signal.convexity_bp == pytest.approx(adjustment_bp(0.01, fair_rate), abs=1e-9)
    assert fair_rate == pytest.approx(0.0358 + signal.convexity_bp / 1e4)
    assert signal.convexity_bp - signal.gap_bp == pytest.approx(1.75)
    assert signal.edge_bp == pytest.approx(signal.gap_bp - 0.25 - 0.5 - 2.10 / 25)

    sigma = float(implied_sigma(signal.sigma, signal.convexity_bp, signal.gap_bp))
    assert adjustment_bp(sigma, 0.035975) == pytest.approx(1.75, abs=1e-3)


@pytest.mark.parametrize(
    ("observed_bp", "has_edge"), [(-2, True), (0, False), (20, False), (21, True)]
)
def test_with_no_volatility_yet_an_edge_must_hold_at_any_up_to_200_bp(observed_bp, has_edge):
    assert 19 < adjustment_bp(0.02, 0.036) < 20
    forward = 3.5975 - observed_bp / 100
    rows = [
        (NOON, "SR3H2027", 96.4, 96.405),
        (NOON, "USD.OIS.H2027", forward - 0.005, forward + 0.005),
    ]
    replay = Replay(rows)
    assert (net_edge_bp(replay.signals)[0] > 0) == has_edge
    assert "USD 100 bp assumed" in replay.assumptions


def test_a_curve_is_rebuilt_only_when_an_input_has_moved_and_is_followed_in_between(monkeypatch):
    rebuilds, rebuild = [], BasisPlan._rebuild
    monkeypatch.setattr(BasisPlan, "_rebuild", lambda *both: rebuilds.append(rebuild(*both)))
    rows = ois_rows(OIS)
    moves = [0.0, 0.005, -0.019, 0.019, 0.05]
    for second, move in enumerate(moves[1:], 1):
        rows.append((f"{NOON}:0{second}", "USD.OIS.4Y", 4.048 + move, 4.052 + move))
    signals = Replay(rows, sigma_usd=0.01).signals
    assert len(rebuilds) == 2
    monkeypatch.setattr(basis, "REBUILD_BAND", 1e-4)
    rebuilt = Replay(rows, sigma_usd=0.01).signals
    assert len(rebuilds) == 2 + len(moves)
    prices_bp = [list(100 * each["implied_price"]) for each in (signals, rebuilt)]
    assert prices_bp[0] == pytest.approx(prices_bp[1], abs=0.02)


@pytest.mark.parametrize(("half_bp", "table_bp"), [(0.2, 0.2), (0.2, 1), (0.2, 40), (0, 0.2)])
def test_a_forward_from_the_curve_costs_what_the_broker_charges_for_its_fra(half_bp, table_bp):
    rows, costs = ois_rows(OIS, half_bp / 100), {"spread_fra_bp": table_bp, "sigma_usd": 0.01}
    swaps = [row for row in rows if "OIS" in row[1]]
    (fra,) = prices_seen(swaps, ["USD.OIS.H2027"], NOON, **costs)
    spread_bp = Replay(rows, **costs).signals["spread_bp"].item()
    assert spread_bp - 0.25 == pytest.approx(100 * (fra.ask - fra.bid) / 2, rel=0.02)


def test_negative_rates_scan_unless_the_model_forbids_them():
    rows = [
        ("2019-09-02T12:00", "ERZ2020", 100.545, 100.55),
        ("2019-09-02T12:00", "EUR.FRA.Z2020", -0.56, -0.55),
    ]
    (signal,) = Replay(rows, sigma_eur=0.003).signals.itertuples()
    assert signal.convexity_bp - signal.gap_bp == pytest.approx(0.75)
    with pytest.raises(Exception, match="shift"):
        Replay(rows, model="cir", sigma_eur=0.003)
