"""A strategy that makes no trade says why, and how near it came."""

import json
import re

import pytest

import scanner
from scanner.configuration import BUILT_IN
from strategies import Strategy
from tests.replays import Replay, business_days, orders, simulated, two_way

FUTURE = "SR3Z2026"
ROWS = [row for time in business_days("2025-01-06", 2) for row in two_way(time, {FUTURE: 96.0})]
SIGMAS = {"sigma_usd": 0.01, "sigma_eur": 0.008}


@pytest.fixture(scope="module")
def ticks():
    return simulated(world="dislocated", era="libor", days=2, ticks=20_000, seed=1)[1]


def reason(replay):
    assert replay.fills.empty
    return replay.no_trades["reason"].item()


def figures(text):
    return [float(each) for each in re.findall(r"(-?[\d.]+) bp", text)]


def test_the_best_edge_is_that_of_the_signals_though_none_is_recorded(ticks):
    values = SIGMAS | {"entry_edge_bp": 500, "hold": "expiry"}
    signals = Replay(ticks, record="all", **SIGMAS).signals.query("scanner == 'basis'")
    best = signals.loc[(signals["edge_bp"] - signals["model_risk_bp"]).idxmax()]
    said = reason(Replay(ticks, "ed-fra-basis", record="none", **values))
    assert f" on {best['contract']} on " in said
    assert figures(said) == pytest.approx([best["edge_bp"], best["model_risk_bp"], 500], abs=0.006)


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("implied-euribor", {"entry_edge_bp": 500}, "its best edge was"),
        ("ed-fra-basis", {"entry_edge_bp": 500, "pack": "reds"}, "its best edge was"),
        ("ed-fra-basis", {"days_before_expiry": 9000}, "too near its end"),
        ("ed-fra-basis", {"roots": "SO3"}, "none of its futures of roots=SO3"),
        ("libor-in-arrears", {"years": 29}, "USD.ARREARS.29Y never had both a price"),
        ("bond-gamma", {"entry": "break-even"}, "too few days"),
        ("strip", {}, "no strip signal ever came"),
    ],
)
def test_each_built_in_has_its_own_reason(ticks, name, values, words):
    assert words in reason(Replay(ticks, name, **values | SIGMAS))


def test_bond_gamma_gives_its_nearest_forecast():
    daily = simulated(days=20, daily=True, seed=1)[1]
    values = {"entry": "break-even", "forecast_days": 10, "entry_margin_bp": 5000}
    forecast_bp, needed_bp = figures(reason(Replay(daily, "bond-gamma", **values)))
    assert 0 < forecast_bp < 5000 <= needed_bp


def test_orders_that_never_filled_are_the_reason():
    buys = orders(("2025-01-06", {FUTURE: 20}))
    assert "would pass max_contracts" in reason(Replay(ROWS, buys, max_contracts=10))
    low = orders(("2025-01-06", {FUTURE: 20}), limits={FUTURE: 90.0}, immediate=True)
    assert "nothing to deal with at their prices" in reason(Replay(ROWS, low))
    assert Replay(ROWS, buys).no_trades.empty


def test_a_users_strategy_gets_a_reason_or_gives_its_own(ticks):
    class Picky(Strategy):
        def on_start(self):
            self.context.watch_signal("basis", edge_bp=400)

    class Wordy(Picky):
        def why_no_trade(self, best):
            return f"[b]it's[/b] <i> {best[0].contract.symbol}"

    assert reason(Replay(ROWS, orders())) == "it sent no order."
    assert "the 400.00 bp that it needs" in reason(Replay(ticks, Picky, **SIGMAS))
    assert reason(Replay(ticks, Wordy, **SIGMAS)).startswith("[b]it's[/b] <i> E")


def test_the_reason_names_the_missing_data_in_every_output(command, tmp_path):
    lines = [f"{time}:00Z,{symbol},{bid},{ask}" for time, symbol, bid, ask in ROWS]
    (tmp_path / "ticks.csv").write_text("\n".join(["time,symbol,bid,ask", *lines]))
    command("ingest", "ticks.csv")
    shown = " ".join(command("backtest", *BUILT_IN).split())
    reported = json.loads(command("report", "--json"))
    document = json.loads(command("backtest", *BUILT_IN, "--json"))
    assert (document["verdict_kind"], document["break_even_cost_multiple"]) == ("no_trade", None)
    for name in BUILT_IN:
        said = document["strategies"][name]["why_no_trade"]
        assert said.startswith(f"{name} made no trade: ")
        assert ". Needs " in said
        assert said in shown
        assert said in reported["text"]
    swept = scanner.sweep("ed-fra-basis", {"contracts": [1, 2]})
    assert "no basis signal ever came" in swept.why_no_trade
