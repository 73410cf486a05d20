import json
from importlib.metadata import version

import pytest

import scanner
from scanner.version import code_version
from storage import memory
from tests.conftest import ROOT, environment
from tests.scanner.kit.strips import daily_strip

NOTEBOOK = ROOT / "examples/first_idea.ipynb"
SPREAD = f"{ROOT}/examples/rolling_spread.py:RollingSpread"
FIXED = {"spread": "ED#2-ED#6", "days": 10, "end": "2006-03-10"}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, and an empty database in memory."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(memory, "_made", [])
    return tmp_path


def test_the_example_notebooks_cells_run_and_leave_no_file(folder):
    names = {}
    for cell in json.loads(NOTEBOOK.read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert len(names["closes"]) == 120
    assert len(names["result"].fills) > 4
    assert scanner.load_run(2, db=":memory:").what_ifs and not names["result"].what_ifs
    assert list(folder.iterdir()) == []


@pytest.mark.long
def test_the_example_notebook_runs_in_a_kernel(tmp_path, scratch):
    nbformat, nbclient = map(pytest.importorskip, ("nbformat", "nbclient"))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    client = nbclient.NotebookClient(notebook, timeout=600, shutdown_kernel="graceful")
    client.execute(cwd=tmp_path, env=environment() | {"TMPDIR": str(scratch)})
    shown = [each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", ())]
    assert sum("application/vnd.plotly.v1+json" in each for each in shown) == 2
    assert "WHAT-IF" in shown[-1]["text/html"]
    assert [*tmp_path.iterdir(), *scratch.glob("stirscan-*")] == []


@pytest.mark.long
def test_a_database_in_memory_starts_empty_and_serves_every_function(folder):
    with pytest.raises(scanner.DataError, match=":memory: has no ticks"):
        scanner.scan(db=":memory:")
    scanner.ingest(daily_strip(), db=":memory:")
    result = scanner.backtest(SPREAD, db=":memory:", entry_z=1, **FIXED)
    found = scanner.sweep(SPREAD, {"entry_z": [1, 9, "x"]}, db=":memory:", folds=1, **FIXED)
    assert (
        found.results["pnl"][0] == result.verdict.pnl == scanner.report(db=":memory:").verdict.pnl
    )
    assert len(result.cash)
    assert list(folder.iterdir()) == []

    for shown in (repr(found), found._repr_html_()):
        assert "3 points" in shown and "1 failed" in shown and "out_of_sample_pnl" in shown
    lines = {trace.name: trace.y[-1] for trace in found.plot().data}
    assert lines["entry_z=1"] == pytest.approx(result.verdict.pnl)
    assert lines["Walk-forward"] == pytest.approx(found.walk_forward["out_of_sample_pnl"].sum())


def test_a_run_shows_its_verdict_and_plots_its_pnl_and_what_it_recorded(db):
    result = scanner.backtest(SPREAD, db=db, name="<b>mine</b>", entry_z=1, **FIXED)
    text, html = repr(result), result._repr_html_()
    assert str(result.verdict) in text and len(text.splitlines()) < 15
    assert "&lt;b&gt;mine" in html and "<b>" not in html and "<table" in html
    pnl, z = result.plot().data
    assert pnl.y[-1] == pytest.approx(result.verdict.pnl, abs=0.01)
    assert list(z.y) == list(result.metrics.query("name == 'z'")["value"])


@pytest.mark.long
def test_a_scan_shows_and_plots_its_gaps(db):
    fly = f"{ROOT}/examples/butterfly.py:Butterfly"
    result = scanner.scan(db=db, scanners=[fly], end="2006-02-10")
    assert "mean_bp" in repr(result)
    assert {trace.name for trace in result.plot().data} == set(result.signals["contract"])
    with pytest.raises(scanner.DataError, match="no stored signal"):
        scanner.scan(db=db, end="2006-02-02").plot()


@pytest.mark.long
def test_other_results_show_themselves_briefly(db):
    scanner.backtest(SPREAD, db=db, entry_z=1, **FIXED)
    results = {"Trades": scanner.report(db=db), "EDZ2006": scanner.sheet(db=db)}
    for word, result in (results | {"symbols": scanner.data(db=db)}).items():
        assert word.lower() in repr(result).lower() and len(repr(result)) < 5000
        assert word.lower() in result._repr_html_().lower()


def test_the_version_is_the_one_that_runs_store(command):
    assert command("--version") == f"stirscan {code_version()}\n"
    assert code_version().startswith(version("stir-scanner"))
