import csv
import json
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import scanner
from scanner.reports.sweep import sweep_report
from scanner.sweeps.runner import Progress
from tests.processes import held_elsewhere
from tests.scanner.swing_market import DAYS, STRATEGY, daily_by_hand, one_way_cost


def text_of(result):
    return " ".join(sweep_report(result).sections[0].blocks[0].lines)


@pytest.mark.long
def test_the_command_gives_each_point_in_grid_order(swing, stirscan, tmp_path):
    grid = ("--grid", "size=-2,1,7,many", "--grid", "fee_sr3=2.10,3.1", "--set", "fails_at=7")
    done = stirscan("sweep", swing[1], *grid, "--workers", 2, "--json", "-o", "grid.csv")
    results = json.loads(done.stdout)["results"]
    assert [each["parameters"] for each in results] == [
        {"size": size, "fee_sr3": fee} for size in (-2, 1, 7, "many") for fee in (2.1, 3.1)
    ]
    by_hand = [daily_by_hand(size).sum() - more * abs(size) for size in (-2, 1) for more in (0, 80)]
    assert [each["pnl"] for each in results] == pytest.approx([*by_hand, *[None] * 4])
    assert 'raise ZeroDivisionError("no such size")' in results[4]["error"]
    assert "size cannot be 'many'" in results[6]["error"]
    assert "size=7 fee_sr3=2.1 failed" in done.stderr
    rows = list(csv.DictReader((tmp_path / "grid.csv").read_text().splitlines()))
    assert [float(row["pnl"]) for row in rows[:4]] == pytest.approx(by_hand)

    printed = stirscan("sweep", swing[1], *grid, "--workers", 1)
    assert "4 of 8 are already stored" in printed.stderr
    for said in ("Ranking", "Heat map", "Out-of-sample", "deflated Sharpe", "cannot choose"):
        assert said in printed.stdout


def test_a_point_is_the_backtest_with_its_values(dislocated):
    fixed = {"db": dislocated, "contracts": 20}
    grid = {"sigma_usd": [0.005, 0.02], "model": ["ho-lee"], "ed-fra-basis.exit_bp": [0.4]}
    result = scanner.sweep("ed-fra-basis", grid, **fixed)
    for parameters, outcome in zip(result.results["parameters"], result.outcomes, strict=True):
        run = scanner.backtest("ed-fra-basis", **fixed, **parameters)
        assert outcome.fills == len(run.fills) > 0
        assert outcome.pnl == run.summary["pnl"].item()
        assert outcome.daily_pnl == list(run.daily["pnl"])
    assert result.results["pnl"].nunique() == 2
    assert "SIMULATED DATA" in sweep_report(result).flags


def test_walk_forward_chooses_from_the_past_and_pays_its_way(swing):
    db, strategy = swing
    result = scanner.sweep(strategy, {"size": [-5, 5]}, db=db, folds=6)
    edges = [80 * n // 7 for n in range(1, 8)]
    for fold, first, stop in zip(result.walk_forward.itertuples(), edges, edges[1:], strict=False):
        past = {size: daily_by_hand(size, stop=first).sum() for size in (-5, 5)}
        size = max(past, key=past.get)
        still_open = (stop - first) % 2
        earned = daily_by_hand(size, first, stop).sum() - still_open * one_way_cost(size)
        assert (fold.first, fold.last) == (DAYS[first].date(), DAYS[stop - 1].date())
        assert fold.parameters == {"size": size}
        assert (fold.in_sample_pnl, fold.out_of_sample_pnl) == pytest.approx((past[size], earned))
    chosen = [each["size"] for each in result.walk_forward["parameters"]]
    assert len(chosen) == 6
    assert chosen[0] == 5
    assert result.points[result.ranking[0]].parameters == {"size": -5}


@pytest.mark.long
def test_the_heat_map_averages_over_further_keys(swing, tmp_path):
    db, strategy = swing
    grid = {"size": [2, -1], "label": ["=a", "b"], "fee_sr3": [2.1, 4.1]}
    result = scanner.sweep(
        strategy, grid, db=db, end="2025-01-13", folds=0, output=tmp_path / "grid.xlsx"
    )
    heat = sweep_report(result).tables["Heat map"].set_index("size \\ label")
    assert list(heat.index) == ["2", "-1"]
    assert list(heat.loc["2"]) == pytest.approx([daily_by_hand(2, stop=6).sum() - 12] * 2)


def test_the_span_can_be_swept(swing):
    db, strategy = swing
    result = scanner.sweep(strategy, {"start": ["2025-04-01", "2025-04-14"]}, db=db)
    firsts = DAYS.searchsorted(["2025-04-01", "2025-04-14"])
    assert list(result.results["pnl"]) == pytest.approx(
        [daily_by_hand(10, n).sum() for n in firsts]
    )
    assert "the points differ in their span" in text_of(result)


def test_an_interrupted_sweep_goes_on_where_it_stopped(swing):
    db, strategy = swing

    class Impatient(Progress):
        def advance(self, label, result):
            if label == "size=2":
                raise KeyboardInterrupt

    def run(**more):
        grid = {"size": np.arange(1, 5)}
        return scanner.sweep(strategy, grid, db=db, folds=0, end="2025-01-15", **more)

    with pytest.raises(KeyboardInterrupt):
        run(progress=Impatient())
    resumed, fresh = run(), run(fresh=True)
    assert (resumed.reused, fresh.reused) == (2, 0)
    assert resumed.outcomes == fresh.outcomes


def test_a_stored_point_is_not_reused_once_anything_has_changed(swing, tmp_path):
    db, strategy = swing

    def reused(**settings):
        return scanner.sweep(strategy, {"size": [1]}, db=db, end="2025-01-10", **settings).reused

    assert (reused(), reused(), reused(fee_sr3=3)) == (0, 1, 0)
    source = tmp_path / "swing.py"
    source.write_text(source.read_text().replace("self.size}", "-self.size}"))
    assert (reused(), reused()) == (0, 1)
    (tmp_path / "more.csv").write_text(
        "time,symbol,bid,ask\n2025-01-07T18:00:00Z,SR3Z2026,96,96.01\n"
    )
    scanner.ingest(tmp_path / "more.csv", db=db)
    assert reused() == 0


def test_an_edit_is_seen_whatever_the_case_of_the_files_name(swing, tmp_path):
    for comment in ("", "# Edited."):
        (tmp_path / "SWING2.PY").write_text(STRATEGY + comment)
        strategy = f"{tmp_path / 'SWING2.PY'}:Swing"
        assert not scanner.sweep(strategy, {"size": [1]}, db=swing[0], end="2025-01-07").reused


def test_results_wait_while_another_process_holds_the_database(swing):
    db, strategy = swing
    holding = ExitStack()

    class Meddler(Progress):
        def begin(self, stage, total, stored):
            holding.enter_context(held_elsewhere(db))

        def advance(self, label, result):
            if label == "size=2":
                holding.close()

    options = {"db": db, "folds": 0, "end": "2025-01-10"}
    assert (
        len(scanner.sweep(strategy, {"size": [1, 2]}, progress=Meddler(), **options).finished) == 2
    )
    assert scanner.sweep(strategy, {"size": [1, 2]}, **options).reused == 2


@pytest.mark.parametrize(
    ("grid", "options", "said"),
    [
        ({}, {}, "needs a grid"),
        ({"sise": [1, 2]}, {}, "Did you mean size"),
        ({"size": ["1", ""]}, {}, "empty value"),
        ({"size": ["1", 1]}, {}, "twice"),
        ({"size": "12"}, {}, "must be a list"),
        ({"size": ["a", "b"]}, {}, "size cannot be 'a'"),
        ({"bond-gamma.face": [1, 2]}, {}, "the same configuration"),
        ({"size": [1, 2]}, {"Swing.size": 3}, "the same configuration"),
        ({"size": range(1000), "fails_at": range(1000)}, {}, "1,000,000 points"),
        ({"size": [1]}, {"workers": 0}, "--workers"),
        ({"size": [1]}, {"rank": "luck"}, "pnl or sharpe"),
        ({"size": [1]}, {"output": "grid.txt"}, "end the name"),
    ],
)
def test_mistakes_are_named_before_anything_runs(tmp_path, grid, options, said):
    (tmp_path / "swing.py").write_text(STRATEGY)
    with pytest.raises(scanner.UsageError, match=said):
        scanner.sweep(f"{tmp_path / 'swing.py'}:Swing", grid, db=tmp_path / "none", **options)


def test_without_dask_the_install_command_is_given(swing, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(scanner.UsageError, match=r'pip install "\.\[dask\]"'):
        scanner.sweep(swing[1], {"size": [1]}, db=swing[0], scheduler="tcp://127.0.0.1:1")


def test_when_nothing_trades_or_everything_fails(swing, tmp_path):
    db, strategy = swing
    options = {"db": db, "end": "2025-01-15", "output": Path(tmp_path, "grid.html")}
    idle = scanner.sweep("bond-gamma", {"face": [1e6, 2e6]}, **options)
    assert text_of(idle).startswith("No point traded. Needs")
    failed = scanner.sweep(strategy, {"label": ["a", "b"]}, fails_at=10, **options)
    assert text_of(failed) == "Every point failed."
