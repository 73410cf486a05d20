import csv
import json
import zipfile
from datetime import datetime
from io import StringIO

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

import scanner
from scanner.reports.document import Chart, Report, Section, Series
from scanner.reports.formats.downsample import thinned, thinned_within_days
from scanner.reports.formats.page import html_page
from scanner.reports.formats.prose import pieces
from scanner.views.report import show_report
from tests.scanner.reports.conftest import FORMULA, SCRIPT
from tests.scanner.swing_market import daily_by_hand


def test_the_workbook_has_numbers_dates_and_no_formula(swung, tmp_path):
    path = tmp_path / "report.xlsx"
    scanner.report(2, db=swung, output=path)
    book = openpyxl.load_workbook(path)
    days = list(book["Daily P&L"].iter_rows(min_row=2, values_only=True))
    assert days[0][:2] == (datetime(2025, 1, 6), "Swing")
    assert [row[2] for row in days] == pytest.approx(daily_by_hand(-10))
    opened, _, _, label, *_ = book["Trades"][2]
    assert opened.value == datetime(2025, 1, 6, 15, 0, 0, 50_000)
    assert (label.value, label.data_type) == (FORMULA, "s")
    assert book["Summary"]["A1"].value == f"Run 2: {FORMULA}"
    assert not [c for sheet in book for row in sheet.iter_rows() for c in row if c.data_type == "f"]
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(path).namelist()


@pytest.mark.long
def test_every_table_reaches_the_workbook_as_it_is(simulated, tmp_path):
    for runs in ([1], [4], [1, 2, 4]):
        report = scanner.report(*runs, db=simulated, output=tmp_path / "report.xlsx")
        sheets = pd.read_excel(tmp_path / "report.xlsx", sheet_name=None, engine="calamine")
        for title, table in report.tables.items():
            assert sheets[title].shape == table.shape
            for name in table.select_dtypes("number"):
                assert list(sheets[title][name]) == pytest.approx(list(table[name]), nan_ok=True)


def test_csv_keeps_names_as_text_and_losses_as_numbers(swung, tmp_path):
    scanner.report(1, 2, db=swung, output=tmp_path / "runs.csv")
    long, short = csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())
    assert (long["name"], short["name"]) == (SCRIPT, f"'{FORMULA}")
    assert float(long["pnl"]) == pytest.approx(daily_by_hand(10).sum())
    assert long["pnl"].startswith("-")


@pytest.mark.parametrize("width", [60, 80, 200])
def test_the_terminal_clips_no_figure(swung, simulated, width):
    for report in (scanner.report(4, db=simulated), scanner.report(2, 3, db=swung)):
        console = Console(width=width, markup=False, file=StringIO(), record=True)
        show_report(console, report)
        text = console.export_text()
        assert "…" not in text
        for value in report.tables["Attribution"].iloc[:, 1:].to_numpy().ravel():
            assert f"{value:,.2f}" in text
    assert "[bold]week[/]" in text


def test_the_command(swung, stirscan, tmp_path):
    assert "Run 3: [bold]week[/]" in stirscan("report", "--db", swung).stdout
    document = json.loads(stirscan("report", 1, "--db", swung, "--json", "-o", "r.HTML").stdout)
    assert document["figures"][0]["pnl"] == pytest.approx(daily_by_hand(10).sum())
    assert (tmp_path / document["file"]).read_text().startswith("<!DOCTYPE html>")


def test_mistakes_are_named_and_write_nothing(swung, tmp_path):
    with pytest.raises(scanner.UsageError, match=r"\.html, \.xlsx or \.csv"):
        scanner.report(db=swung, output=tmp_path / "report.pdf")
    with pytest.raises(scanner.UsageError, match="does not exist"):
        scanner.report(db=swung, output=tmp_path / "no" / "report.html")
    with pytest.raises(scanner.DataError, match="There is no run 9"):
        scanner.report(9, db=swung, output=tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_a_page_of_a_long_strip_stays_under_10_mb():
    """More than 20 years of a strip: 100 contracts, with five lines each for five years."""
    times, draws = pd.bdate_range("2000-01-01 20:00", periods=7500), np.random.default_rng(0)
    series = [
        Series(
            "Gap", pd.Series(draws.normal(0, 10, 1250), times[n // 5 * 62 :][:1250]), view=f"{n}"
        )
        for n in range(500)
    ]
    report = Report("Long", "", [], [], [Section("All", [Chart("Gap", "bp", series)])], None)
    page = html_page(report)
    assert len(page.encode()) < 10e6
    assert "too many points" not in page


def test_thinning_keeps_every_day():
    times = pd.date_range("2025-01-01", periods=100 * 24, freq="h")
    values = pd.Series(np.random.default_rng(0).normal(size=len(times)), times)
    kept = thinned_within_days(values, 20)
    assert len(kept) <= 120
    assert kept.resample("D").last().equals(values.resample("D").last())
    assert (kept.min(), kept.max()) == (values.min(), values.max())


@pytest.mark.parametrize(
    ("sentence", "code"),
    [
        ("Set aside. `export bad_prints` lists them.", ["export bad_prints"]),
        ("--max-age sets it, and so does max_age.", ["--max-age", "max_age"]),
        ("costs.fra = spread_fra_bp = 0.75.", ["costs.fra", "spread_fra_bp"]),
        ("The best is stop_bp=2.5 pack=greens, here.", ["stop_bp=2.5", "pack=greens"]),
        ("See /my_data/some_file.csv, e.g. USD.SOFR -- or a lone `.", []),
    ],
)
def test_code_is_found_in_a_sentence(sentence, code):
    assert pieces(sentence)[1::2] == code
    assert "".join(pieces(sentence)).replace("`", "") == sentence.replace("`", "")


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=300), st.integers(6, 50))
def test_thinning_keeps_the_ends_and_the_extremes(numbers, limit):
    kept = thinned(pd.Series(numbers), limit)
    assert len(kept) <= limit
    assert kept.index.is_monotonic_increasing
    assert (kept.index[0], kept.index[-1]) == (0, len(numbers) - 1)
    assert (kept.min(), kept.max()) == (min(numbers), max(numbers))
