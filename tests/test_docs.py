"""The docs' commands and code run, their links lead somewhere, and their tables are complete."""

import re
import runpy
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

import scanner
from scanner.configuration import BUILT_IN, configure
from scanner.settings import Settings
from tests.conftest import ROOT

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
# These pages take it that ticks are stored and two runs made.
WITH_HISTORY = ("models.md", "reports.md", "settings.md", "sweeps.md")


def examples(page):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", PAGES[page].read_text(), re.S | re.M)


def write_users_files(folder):
    days = pd.bdate_range("2024-01-02", periods=30)
    level = 4 + np.random.default_rng(0).normal(0, 0.05, 30).cumsum().round(2)
    treasury = {"Date": days.strftime("%m/%d/%Y")} | {
        tenor: (level + slope).round(2)
        for tenor, slope in {"3 Mo": 0, "2 Yr": 0.1, "10 Yr": 0.3, "30 Yr": 0.4}.items()
    }
    pd.DataFrame(treasury)[::-1].to_csv(folder / "daily-treasury-rates.csv", index=False)
    pd.DataFrame({"Date": days, "SFRZ5 Comdty": 100 - level}).to_excel(
        folder / "sheet.xlsx", index=False
    )
    closes = pd.DataFrame({"Date": days, "long bond": level})
    closes.to_excel(folder / "curve.xlsx", sheet_name="Closes", index=False)
    (folder / "fred").mkdir()
    (folder / "fred/DGS10.csv").write_text("observation_date,DGS10\n2024-01-02,3.95\n")
    (folder / "desk.csv").write_text("When,What,Mark\n2024-01-02T15:00:00Z,ERZ2025,97.5\n")
    tick = {"time": ["2024-01-02T15:00:00Z"], "symbol": ["EURUSD"], "price": [1.1]}
    pd.DataFrame(tick).to_csv(folder / "ticks-1.csv.gz", index=False)
    shutil.copytree(ROOT / "examples", folder / "examples")


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    scanner.simulate(
        folder / "ticks.parquet", start="2024-07-01", days=12, daily=True, quarterlies=6
    )
    scanner.ingest(folder / "ticks.parquet", db=folder / "stirscan.duckdb")
    for hedge in ("bond", "barbell"):
        scanner.backtest("bond-gamma", hedge=hedge, db=folder / "stirscan.duckdb")
    return folder / "stirscan.duckdb"


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)])
def test_the_examples_run(page, command, tmp_path, monkeypatch, request):
    def run_command(line):
        program, *arguments = shlex.split(line, comments=True)
        assert program == "stirscan"
        assert "Missing data" not in command(*arguments)

    # Not a process a core for each of these small sweeps. One example asks for its own.
    monkeypatch.setattr("scanner.sweeps.processes.usable_cores", lambda: 1)
    write_users_files(tmp_path)
    if page in WITH_HISTORY:
        shutil.copy(request.getfixturevalue("history"), tmp_path)
    for language, code in examples(page):
        if language == "python":
            (tmp_path / "example.py").write_text(code)
            runpy.run_path(str(tmp_path / "example.py"), run_name="__main__")
        elif language == "toml":
            (tmp_path / "stirscan.toml").write_text(code)
            run_command(code.splitlines()[0].removeprefix("# "))
        else:
            for line in code.replace("\\\n", "").splitlines():
                run_command(line)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", PAGES[page].read_text())
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []


def test_the_architecture_names_files_that_exist():
    named = re.findall(r"`(\w+/[\w/.]+|\w+\.py)`", PAGES["architecture.md"].read_text())
    packages = [ROOT / name for name in ("scanner", "feeds", "strategies", "storage", "rates")]
    paths = [path.as_posix() for package in packages for path in package.rglob("*")]
    assert len(named) > 20
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in paths)] == []


def test_every_setting_parameter_and_function_is_described():
    strategies = configure(list(BUILT_IN), {}).as_json()["strategies"].values()
    names = {
        "settings.md": Settings.model_fields,
        "strategies.md": [name for each in strategies for name in each["parameters"]],
        "python.md": scanner.__all__,
    }
    for page, wanted in names.items():
        assert [name for name in wanted if f"`{name}`" not in PAGES[page].read_text()] == []
    assert all(callable(getattr(scanner, name)) for name in scanner.__all__)
