import json

import pytest

import scanner
from tests.scanner.reports.conftest import SCRIPT
from tests.scanner.reports.formats.pages import opened, traces


@pytest.mark.long
def test_the_demos_report_is_drawn_and_agrees_with_the_ledger(browser, stirscan, tmp_path):
    last_line = stirscan("demo").stdout.splitlines()[-1]
    path = tmp_path / "stirscan-demo.html"
    assert last_line == f"Report: {path}"
    marks = scanner.load_run(db=tmp_path / "stirscan-demo.duckdb").pnl
    ledger = marks.groupby("strategy", sort=False)["pnl"].last().round(2)
    with opened(browser, path) as page:
        assert page.locator(".chart").count() >= 8
        totals = (
            page.locator("table[data-title=Attribution] tr").last.locator("td").all_inner_texts()
        )
        assert totals == ["P&L", *(f"{each:,.2f}" for each in (*ledger, ledger.sum()))]
        assert page.locator("dd").first.inner_text() == f"{ledger.sum():,.0f}"
        ends = {trace["name"]: trace["y"][-1] for trace in traces(page, "Equity")}
        assert ends == pytest.approx({**ledger, "All strategies": ledger.sum()}, abs=0.021)
        assert page.get_by_text("SIMULATED DATA", exact=True).is_visible()
        buttons = page.locator(".modebar-btn").evaluate_all("all => all.map(b => b.dataset.title)")
        downloads = {"Download plot as a PNG", "Download plot as SVG"}
        assert set(buttons) == {"Zoom", "Pan", "Reset axes", *downloads}


@pytest.mark.long
def test_choosing_a_contract_redraws_its_charts(browser, simulated, tmp_path):
    report = scanner.report(2, db=simulated, output=tmp_path / "scan.html")
    signals = scanner.load_run(2, db=simulated).signals
    contract = report.tables["Parity gap statistics"]["Contract"].iloc[2]
    last = signals.query("scanner == 'parity' and contract == @contract and status == 'ok'").iloc[
        -1
    ]
    with opened(browser, tmp_path / "scan.html") as page:
        page.get_by_label("What Market against implied price shows").first.select_option(contract)
        gap = traces(page, "Gap")[0]
        assert gap["y"][-1] == pytest.approx(last["gap_bp"], abs=1e-4)
        assert gap["x"][-1][:19] == f"{last['time']:%Y-%m-%dT%H:%M:%S}"  # UTC, even in Tokyo.


def test_a_name_stays_text(browser, swung, tmp_path):
    scanner.report(1, 2, db=swung, output=tmp_path / "both.html")
    with opened(browser, tmp_path / "both.html") as page:
        assert page.locator(".legendtext").first.text_content() == f"Run 1: {SCRIPT}"
        assert page.get_by_role("columnheader", name=f"Run 1: {SCRIPT}").count() == 3
        assert page.title() == "Runs 1 and 2 · stirscan"
        assert page.locator("img").count() == 0
        for data in page.locator("figure script").all_text_contents():
            assert SCRIPT in json.dumps(json.loads(data))
    scanner.report(1, db=swung, output=tmp_path / "one.html")
    single = (tmp_path / "one.html").read_text()
    assert "<h1>Run 1: &lt;/script&gt;&lt;script&gt;" in single
    assert "<img src=x" not in single
