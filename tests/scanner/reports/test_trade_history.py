from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import scanner
from scanner.reports.document import Chart
from scanner.reports.drawdowns import deepest_drawdowns
from scanner.reports.single import pnl_report
from scanner.reports.sweep import sweep_report
from scanner.reports.trade_history import trade_history
from tests.scanner.swing_market import DAYS, MIDS, daily_by_hand, one_way_cost, store_market

FLIP = """
from strategies import Strategy

class Flip(Strategy):
    '''Closes its trade and opens another of the same label, at one instant.'''

    def on_start(self):
        self.context.watch_quotes("SR3Z2026")
        self.seen = 0

    def on_quote(self, quote):
        if quote.time_ns % (60 * 10**9) == 0:
            self.seen += 1
            self.context.record("seen", self.seen)
            if self.seen > 1:
                self.context.order({"SR3Z2026": 1 - self.seen}, trade="t")
            self.context.order({"SR3Z2026": self.seen}, trade="t")
"""


@pytest.fixture(scope="module")
def flipped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flipped")
    db, _ = store_market(folder)
    (folder / "flip.py").write_text(FLIP)
    return scanner.backtest(f"{folder / 'flip.py'}:Flip", db=db, end="2025-01-09")


def test_the_table_of_fills_has_every_fill_with_its_trade(swung):
    fills, tables = scanner.load_run(2, db=swung).fills, scanner.report(2, db=swung).tables
    assert list(tables["Fills"]["Price"]) == list(fills["price"])
    assert list(tables["Fills"]["Time"]) == list(fills["time"])
    assert list(tables["Fills"]["Trade no."]) == list(np.repeat(range(1, 41), 2))
    by_hand = daily_by_hand(-10).reshape(-1, 2).sum(axis=1)
    assert list(tables["Legs"]["P&L"]) == pytest.approx(by_hand)
    assert list(tables["Trades"]["Costs paid"]) == pytest.approx([2 * one_way_cost(10)] * 40)
    both = scanner.report(1, 2, db=swung).tables["Fills"]
    assert list(both["Trade no."]) == list(np.repeat(range(1, 81), 2))


def test_a_run_with_no_fill_has_an_empty_table(flipped):
    idle = replace(flipped, fills=flipped.fills[:0], trades=flipped.trades[:0])
    assert pnl_report(idle).tables["Fills"].empty


def test_trades_that_share_a_label_and_an_instant_keep_their_own_fills(flipped):
    history = trade_history(flipped)
    assert history.fills["time"].nunique() == 4
    assert list(history.fills["number"]) == [1, 1, 2, 2, 3, 3, 4]
    assert list(history.fills["quantity"].abs()) == [1, 1, 2, 2, 3, 3, 4]
    assert list(history.legs["bought_at"]) == pytest.approx(MIDS[:4] + 0.005)
    assert list(history.recorded["value"]) == [1, 2, 2, 3, 3, 4, 4]


def test_a_trade_that_matures_gives_up_its_label(flipped):
    unclosed = replace(flipped, fills=flipped.fills[flipped.fills["quantity"] > 0])
    assert list(trade_history(unclosed).fills["number"]) == [1, 2, 3, 4]


def test_a_fill_of_a_trade_that_was_never_stored_has_no_number(flipped):
    numbers = trade_history(replace(flipped, trades=flipped.trades[:3])).fills["number"]
    assert list(numbers.fillna(0)) == [1, 1, 2, 2, 3, 3, 0]


def test_a_position_that_was_taken_over_has_no_gain_from_before_the_run(flipped):
    fills = flipped.fills.copy()
    fills.loc[0, ["reason", "price"]] = "position", 90.0
    legs = trade_history(replace(flipped, fills=fills)).legs.query("number == 1")
    assert list(legs["pnl"]) == [flipped.trades["realised"][0]]


def test_what_a_strategy_recorded_is_charted(flipped):
    charts = {each.title: each for each in pnl_report(flipped).blocks() if isinstance(each, Chart)}
    assert list(charts["Recorded seen"].series[0].values) == [1, 2, 3, 4]


def test_legs_add_up_and_a_signal_comes_before_its_trade(dislocated_template, tmp_path):
    db = tmp_path / "market.duckdb"
    db.write_bytes(dislocated_template.read_bytes())
    result = scanner.backtest("implied-euribor", db=db, record="all", contracts=20)
    history = trade_history(result)
    trades = history.trades.set_index("number")
    assert history.legs.groupby("number")["pnl"].sum().to_numpy() == pytest.approx(
        trades["realised"].to_numpy(), abs=0.01
    )
    first, fills = trades.loc[1], history.fills.query("number == 1")
    euros, swap = fills.query("currency == 'EUR'"), fills[fills["symbol"].str.startswith("EURUSD")]
    gain = -(2500 * euros["quantity"] * euros["price"] + euros["fee"]).sum()
    leg = history.legs.query("number == 1").set_index("symbol").loc[first["trade"], "pnl"]
    assert leg == pytest.approx(gain * swap["price"].iloc[-1], rel=0.05)  # A forward, for spot.
    entries = history.signals.query("end == 'Entry' and scanner == 'parity'").set_index("number")
    assert list(entries["contract"]) == list(trades["trade"])
    assert (entries["time"] < trades["opened"]).all()
    assert (entries["edge_bp"] > entries["model_risk_bp"]).all()


def test_drawdowns_have_their_dates():
    below = pd.Series([-1.0, 0, 0, -2, -5, -1, 0, -3, -2], DAYS[:9])
    falls = deepest_drawdowns(SimpleNamespace(drawdown=below), 5)
    assert list(falls["depth"]) == [-5, -3, -1]
    assert list(falls["peak"]) == list(DAYS[[2, 6, 0]])
    assert list(falls["trough"]) == list(DAYS[[4, 7, 0]])
    assert list(falls["recovered"].fillna(DAYS[-1])) == list(DAYS[[6, -1, 1]])
    assert list(falls["days"]) == [6, 2, 1]
    assert deepest_drawdowns(SimpleNamespace(drawdown=below * 0), 5).empty


def test_a_setting_that_only_one_run_has_is_a_difference(tmp_path):
    db, strategy = store_market(tmp_path)
    for values in ({}, {"costs.swap.7Y": 3}):
        scanner.backtest(strategy, db=db, end="2025-01-07", **values)
    assert "costs.swap.7Y" in set(scanner.report(1, 2, db=db).tables["Settings that differ"]["Key"])


@pytest.mark.long
def test_a_sweep_sets_its_best_point_beside_the_walk_forward(tmp_path):
    db, strategy = store_market(tmp_path)
    result = scanner.sweep(strategy, {"size": [-10, 10]}, db=db)
    beside = sweep_report(result).tables["Best point and walk-forward"].set_index("USD")
    best, days = daily_by_hand(-10), result.walk_forward["out_of_sample_days"].sum()
    expected = [best.sum(), best[-days:].sum(), result.walk_forward["out_of_sample_pnl"].sum()]
    assert list(beside.loc["P&L"]) == pytest.approx(expected)
    assert list(beside.loc["Days"]) == [80, days, days]


def test_convexity_has_one_sign_and_a_name_that_fits_it(simulated):
    report = scanner.report(4, db=simulated)
    (found,) = (each for each in report.sections if each.title.startswith("Convexity"))
    _, table, chart = found.blocks
    gained = table.frame.set_index("USD").loc["Convexity"].item()
    assert chart.series[1].values.iloc[-1] == pytest.approx(gained) != 0
    assert found.title.startswith("Convexity received" if gained > 0 else "Convexity paid")
