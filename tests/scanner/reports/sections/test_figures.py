import math
import shlex
import statistics
import tomllib

import numpy as np
import pytest

import scanner
from scanner.reports.document import Chart, Code, Text
from scanner.views.report import report_document
from tests.replays import net_edge_bp
from tests.scanner.swing_market import DAYS, STRATEGY, daily_by_hand, one_way_cost, store_market


def text_of(report):
    return " ".join(line for b in report.blocks() if isinstance(b, Text) for line in b.lines)


def blocks(report, kind):
    return {block.title: block for block in report.blocks() if isinstance(block, kind)}


def test_statistics_equal_those_worked_out_by_hand(swung):
    (found,) = scanner.report(2, db=swung).records.to_dict("records")
    daily = daily_by_hand(-10)
    equity = np.cumsum(daily)
    trades = daily[::2] + daily[1::2]
    costs = len(daily) * one_way_cost(10)
    expected = {
        "pnl": equity[-1],
        "days": 80,
        "worst_day": daily.min(),
        "max_drawdown": min(now - max(0, *equity[: n + 1]) for n, now in enumerate(equity)),
        "sharpe": statistics.mean(daily) / statistics.stdev(daily) * math.sqrt(365.25 * 5 / 7),
        "winning_days": np.mean(daily > 0),
        "closed_trades": 40,
        "hit_rate": np.mean(trades > 0),
        "turnover_millions": 80 * 10,
        "peak_margin": 8000,
        "mean_margin": 4000,
        "return_on_margin": equity[-1] / 8000,
        "peak_dv01": 250,
        "break_even_costs": (equity[-1] + costs) / costs,
        "attribution_costs": -costs,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=0.02)
    exact = [key for key in expected if key != "peak_dv01"]  # That one is of the zero curve.
    assert [found[key] for key in exact] == pytest.approx([expected[key] for key in exact])
    assert found["sharpe_low"] < found["sharpe"] < found["sharpe_high"]


def test_the_pnl_is_gone_when_costs_are_the_stated_multiple(tmp_path):
    db, strategy = store_market(tmp_path)
    falling = {"db": db, "size": -10, "start": "2025-03-03"}
    scanner.backtest(strategy, **falling)
    multiple = scanner.report(db=db).records["break_even_costs"].item()
    assert multiple > 1
    fee = one_way_cost(1) * multiple - 12.5
    result = scanner.backtest(strategy, fee_sr3=fee, **falling)
    assert result.summary["pnl"].item() == pytest.approx(0, abs=0.01)


def test_months_days_parts_and_strategies_all_add_up_to_the_ledger(simulated, swung):
    for run, db in ((4, simulated), (1, swung)):
        ledger = scanner.load_run(run, db=db).pnl.groupby("strategy")["pnl"].last().round(2).sum()
        report = scanner.report(run, db=db)
        tables, total = report.tables, pytest.approx(ledger, abs=1e-6)
        assert ledger != 0
        assert tables["Attribution"].iloc[-1, -1] == total
        assert tables["Attribution"].iloc[:-1, -1].sum() == total
        assert tables["Monthly P&L"]["Total"].sum() == total
        assert tables["Daily P&L"]["P&L"].sum() == total
        assert report.headlines[0].value == total
        charts = blocks(report, Chart)
        assert charts["Attribution in total"].series[0].values.sum() == total
        assert charts["Equity"].series[-1].values.iloc[-1] == pytest.approx(ledger, abs=0.011)
    by_month = tables["Monthly P&L"].iloc[0]
    assert by_month["Feb"] == pytest.approx(daily_by_hand(10)[DAYS.month == 2].sum())


def test_a_short_run_leaves_statistics_out_and_says_why(swung):
    report = scanner.report(3, db=swung)
    shown = set(report.tables["Statistics"]["USD"])
    assert not shown & {"Sharpe ratio", "Hit rate", "P&L a year", "Winning days"}
    assert "Sharpe ratio: it needs 30 days with a P&L, and there are 5." in text_of(report)
    assert "Hit rate: it needs 10 closed trades, and there are 2." in text_of(report)
    # The fifth day's trade is still open, and closing it counts against the P&L.
    assert "would cost a further USD 146." in text_of(report)
    at_cost = report.tables["P&L at other costs"].set_index("USD").loc["1 × costs", "Swing"]
    assert at_cost == pytest.approx(daily_by_hand(10, stop=5).sum() - one_way_cost(10))


def test_it_opens_with_the_answer_and_its_assumptions(simulated, swung):
    report = scanner.report(4, db=simulated)
    answer, assumptions = report.sections[0].blocks
    assert "SIMULATED DATA" in report.flags
    assert "of simulated data" in answer.lines[0]
    assert set(scanner.load_run(4, db=simulated).run.assumptions) < set(assumptions.lines)
    long = scanner.report(1, db=swung)
    assert not long.flags
    lost = -daily_by_hand(10).sum()
    assert f"Swing lost USD {lost:,.0f} after costs in 80 trading days." in text_of(long)


def test_what_if_quotes_are_flagged(shared, tmp_path):
    db = tmp_path / "libor.duckdb"
    scanner.ingest(shared / "data/market/libor_swaps_2000_2016.csv.gz", db=db)
    scanner.backtest("libor-in-arrears", db=db, start="2007-11-01", end="2008-03-15")
    report = scanner.report(db=db)
    assert report.flags == ["WHAT-IF QUOTES", "ASSUMED SPREADS"]
    assert "at what-if prices" in report.sections[0].blocks[0].lines[0]


def test_the_command_and_the_config_file_repeat_the_run(tmp_path, command, monkeypatch):
    db, strategy = store_market(tmp_path)
    more = "    fee_sr3: float = 0\n    levels: list[int] = []\n    size: int"
    (tmp_path / "swing.py").write_text(STRATEGY.replace("    size: int", more))
    given = {"size": 3, "label": 'it\'s "é"', "levels": [1], "model.sigma": "0.02"}
    given |= {"settings.fee_sr3": 9, "start": "2025-01-21", "end": "2025-02-07", "latency": "2s"}
    first = scanner.backtest(strategy, db=db, **given)
    line, toml = blocks(scanner.report(db=db), Code).values()
    assert tomllib.loads(toml.text)["Swing.label"] == given["label"]
    (tmp_path / "run.toml").write_text(toml.text)
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    for arguments in (
        shlex.split(line.text)[1:],
        ["backtest", strategy, "--config", "../run.toml"],
    ):
        command(*arguments)
        again = scanner.load_run(db=db)
        assert again.run.run_id > first.run.run_id
        assert again.run.configuration == first.run.configuration
        assert again.pnl.equals(first.pnl)
        assert again.fills.equals(first.fills)


def test_runs_side_by_side(swung, simulated):
    report = scanner.report(1, "=1+1", db=swung)
    expected = [daily_by_hand(size).sum() for size in (10, -10)]
    assert list(report.tables["Statistics"].iloc[0, 1:]) == pytest.approx(expected)
    assert list(report.tables["Settings that differ"]["Key"])[:2] == ["Swing.size", "Swing.label"]
    assert "not like for like" not in text_of(report)
    assert "not like for like" in text_of(scanner.report(1, 3, db=swung))
    mixed = scanner.report(1, 2, 4, db=simulated).tables
    assert mixed["Mean gap"].shape[1] == 3
    assert mixed["Statistics"].shape[1] == 2


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"size": 7, "fails_at": 7}, "The run failed"),
        ({"end": "2025-01-06T14:00"}, "Nothing was traded"),
        ({"end": "2025-01-06"}, "in 1 trading day"),
    ],
)
@pytest.mark.long
def test_runs_with_little_to_report_still_have_every_format(tmp_path, settings, said):
    db, strategy = store_market(tmp_path)
    try:
        scanner.backtest(strategy, db=db, **settings)
    except scanner.StirscanError:
        assert "fails_at" in settings
    scanner.scan(db=db)
    for suffix in ("html", "xlsx", "csv"):
        report = scanner.report(1, db=db, output=tmp_path / f"report.{suffix}")
    empty_scan = scanner.report(2, db=db, output=tmp_path / "scan.xlsx")
    assert list(scanner.report(1, 2, db=db, output=tmp_path / "both.csv").records["run"]) == [1]
    assert said in " ".join(report_document(report)["text"])
    assert "nothing to compare" in text_of(empty_scan)


def test_the_funnel_counts_what_the_signals_hold(simulated):
    signals, tables = (
        scanner.load_run(1, db=simulated).signals,
        scanner.report(1, db=simulated).tables,
    )
    for name, own in signals[signals["status"] != "no-market"].groupby("scanner"):
        funnel = tables[f"{name.capitalize()} funnel"]
        sound = own[~own["status"].isin(["stale", "crossed", "one-sided"])]
        open_now = own[own["status"] == "opportunity"]
        counts = list(funnel["Signals"])
        assert counts == sorted(counts, reverse=True)
        assert [counts[0], counts[1], counts[-1]] == [len(own), len(sound), len(open_now)]
        assert 0 < counts[-1] < counts[2]
        assert funnel["Mean bp left"].iloc[1] == pytest.approx(sound["gap_bp"].abs().mean())
        assert funnel["Mean bp left"].iloc[-1] == pytest.approx(net_edge_bp(open_now).mean())


def test_the_funnel_says_when_it_is_a_sample(simulated):
    def note(run):
        found = [
            b for b in scanner.report(run, db=simulated).blocks() if b.title == "Parity funnel"
        ]
        return found[0].note if found else None

    assert note(1).startswith("Every signal")
    assert note(2).startswith("A SAMPLE")
    assert note(3) is None
    unrecorded = scanner.report(3, db=simulated)
    assert "--record none" in text_of(unrecorded)
    whole = scanner.report(1, db=simulated).tables["Parity gap statistics"]
    assert unrecorded.tables["Parity gap statistics"].equals(whole)


def test_the_gap_chart_keeps_each_contracts_extremes(simulated):
    report = scanner.report(1, db=simulated)
    table = report.tables["Basis gap statistics"].set_index("Contract").dropna()
    gaps = {s.view: s.values for s in blocks(report, Chart)["Gap"].series if s.name == "Gap"}
    assert len(table) > 4
    for contract, row in table.iterrows():
        assert (gaps[contract].min(), gaps[contract].max()) == (row["Min"], row["Max"])


def test_each_currency_has_its_own_curve_of_adjustments(simulated):
    curves = blocks(scanner.report(1, db=simulated), Chart)["By maturity"]
    assert curves.views == ["ER", "SR3"]
    assert all(each.values.index.is_unique for each in curves.series)


def test_observed_adjustments_on_real_sofr_data(shared, tmp_path):
    db = tmp_path / "sofr.duckdb"
    scanner.ingest(shared / "data/market/sofr_futures_swaps_caps_2024.csv.gz", db=db)
    scanner.scan(db=db, sigma_usd=0.01)
    observed = scanner.report(db=db).tables["Adjustment by maturity"]["Observed, bp"]
    assert list(observed.iloc[[2, 4, 5, 6]]) == pytest.approx([0.5, 2.8, 4.7, 6.6], abs=0.05)
