"""The docs' examples print what the pages show, their links work, and their tables are complete.

A fenced `output` block is compared with the standard output of the example before it. A `python`
block whose first line is a comment such as `# name.py` is saved under that name, and is not run.
So is a `text` block that follows a comment such as `<!-- save as book.csv -->`.

A page with the comment `<!-- has history -->` starts with ticks stored and two runs made. One with
`<!-- slow -->` is run by `make long`.
"""

import inspect
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import scanner
from scanner.configuration import BUILT_IN, configure
from scanner.settings import Settings
from strategies import Context, Strategy
from tests.conftest import ROOT

PAGES = {"README.md": ROOT / "README.md"} | {
    path.relative_to(ROOT / "docs").as_posix(): path for path in sorted(ROOT.glob("docs/**/*.md"))
}
PACKAGES = "scanner", "feeds", "strategies", "storage", "rates"
PROGRESS_LINE = re.compile(r"^ *\d+% \d{4}-\d\d-\d\d \d\d:\d\d .*$", re.M)
MAKE_API = runpy.run_path(str(ROOT / "docs/make_api.py"))


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def examples(page):
    return re.findall(r"^```(sh|python|toml|output)\n(.*?)^```", text_of(page), re.S | re.M)


def words(text):
    """Drop what varies between runs: progress, colour, padding, line breaks and rules' lengths."""
    plain = PROGRESS_LINE.sub("", re.sub(r"\x1b\[[\d;]*m", "", text))
    return f" {' '.join(re.sub('─+', '─', plain).split())} "


def first_mismatch(shown, printed):
    """Return the first passage of `shown` that was not printed in its place, or None.

    `...` stands for any text. Without one at the start or end, nothing more may be printed there.
    """
    passages = re.split(r"(?<!\S)\.\.\.(?!\S)", shown)
    rest = words(printed)
    for index, passage in enumerate(passages):
        if not passage.strip() and len(passages) > 1:
            continue
        wanted, is_first, is_last = words(passage), index == 0, index == len(passages) - 1
        at = rest.rfind(wanted) if is_last else rest.find(wanted)
        if at < 0 or (is_first and at > 0) or (is_last and not rest.endswith(wanted)):
            return passage
        rest = rest[at + len(wanted) - 1 :]
    return None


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


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            page,
            marks=[pytest.mark.long] * ("<!-- slow -->" in text_of(page)),
        )
        for page in PAGES
        if examples(page)
    ],
)
def test_the_examples_run_as_shown(page, command, tmp_path, monkeypatch, request, capsys):
    def run_command(line):
        program, *arguments = shlex.split(line, comments=True)
        assert program == "stirscan"
        printed = command(*arguments)
        # A contract in or near its own period has no signal, but no scanner or strategy is idle.
        missing = printed.partition("Missing data\n")[2].partition("\n\n")[0]
        assert not re.search(r"^  [\w-]+: (?!No signal for )", missing, re.MULTILINE)
        return printed

    # Not a process a core for each of these small sweeps. One example asks for its own.
    monkeypatch.setattr("scanner.sweeps.processes.usable_cores", lambda: 1)
    write_users_files(tmp_path)
    for name, text in re.findall(
        r"<!-- save as (\S+) -->\s+```text\n(.*?)```", text_of(page), re.S
    ):
        (tmp_path / name).write_text(text)
    if "<!-- has history -->" in text_of(page):
        shutil.copy(request.getfixturevalue("history"), tmp_path)
    printed = ""
    for language, code in examples(page):
        if language == "output":
            if (passage := first_mismatch(code, printed)) is not None:
                pytest.fail(f"{page} shows:\n{passage}\nThe example printed:\n{printed}")
        elif language == "python" and (named := re.match(r"# (\w+\.py)\n", code)):
            (tmp_path / named[1]).write_text(code)
            printed = ""
        elif language == "python":
            capsys.readouterr()
            (tmp_path / "example.py").write_text(code)
            runpy.run_path(str(tmp_path / "example.py"), run_name="__main__")
            printed = capsys.readouterr().out
        elif language == "toml":
            (tmp_path / "stirscan.toml").write_text(code)
            printed = run_command(code.splitlines()[0].removeprefix("# "))
        else:
            printed = "".join(map(run_command, code.replace("\\\n", "").splitlines()))


@pytest.mark.parametrize(
    ("shown", "matches"),
    [
        ("Run 1\n──\nP&L -10.50\nFills 8", True),
        ("Run\n1 ─ P&L -10.50 Fills 8", True),
        ("Run 1\n...\nFills 8", True),
        ("...\nP&L ...\nFills 8\n...", True),
        ("...\nP&L 10.50\n...", False),
        ("...\nP&L -10.5\n...", False),
        ("...\nFills 8\n...\nRun 1\n...", False),
        ("Run 1\nFills 8", False),
        ("Run 1", False),
        ("Fills 8", False),
        ("", False),
    ],
)
def test_shown_output_may_differ_only_in_layout_and_marked_omissions(shown, matches):
    progress = " 10% 2025-01-06 09:37  6,203 simulated ticks  0 opportunities\n"
    printed = progress + "\x1b[1mRun 1\x1b[0m\n────────\nP&L    -10.50  \nFills       8\n"
    assert (first_mismatch(shown, printed) is None) == matches


def test_the_api_reference_is_up_to_date():
    page = PAGES["reference/api.md"].read_text(encoding="utf-8")
    assert page == MAKE_API["render"](), "Run `make api`."


def test_a_docstring_becomes_markdown():
    docstring = """Price it. See
    docs/methods/marks.md.

    Args:
        *legs: What to
            price: all of it.
        size: In contracts.

    Returns:
        The price.

    Raises:
        UsageError: It has none.
    """
    assert list(MAKE_API["docstring_blocks"](inspect.cleandoc(docstring))) == [
        "Price it. See [methods/marks.md](../methods/marks.md).",
        "- `*legs`: What to price: all of it.\n- `size`: In contracts.",
        "**Returns:** The price.",
        "- Raises `UsageError`: It has none.",
    ]


def test_all_that_a_strategy_calls_or_overrides_has_a_docstring():
    members = vars(Context) | vars(Strategy)
    assert [name for name in members if name[0] != "_" and not members[name].__doc__] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", PAGES[page].read_text())
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []


def test_the_pages_that_the_source_names_exist():
    ours = (each for folder in (*PACKAGES, "benchmarks") for each in (ROOT / folder).rglob("*.py"))
    named = {page for each in ours for page in re.findall(r"docs/([\w/-]+\.md)", each.read_text())}
    assert len(named) > 10
    assert named - PAGES.keys() == set()


@pytest.mark.long
def test_the_site_builds_with_every_page_listed_and_every_anchor_found(tmp_path):
    arguments = ["--quiet", "--fail-on-warning", ROOT / "docs", tmp_path]
    subprocess.run([sys.executable, "-m", "sphinx", *arguments], check=True)
    assert "model risk" in (tmp_path / "searchindex.js").read_text(encoding="utf-8").lower()


def test_the_architecture_names_files_that_exist():
    named = re.findall(r"`(\w+/[\w/.]+|\w+\.py)`", PAGES["reference/architecture.md"].read_text())
    packages = [ROOT / name for name in PACKAGES]
    paths = [path.as_posix() for package in packages for path in package.rglob("*")]
    assert len(named) > 20
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in paths)] == []


def test_every_setting_parameter_and_function_is_described():
    strategies = configure(list(BUILT_IN), {}).as_json()["strategies"].values()
    names = {
        "reference/settings.md": Settings.model_fields,
        "reference/strategies.md": [name for each in strategies for name in each["parameters"]],
        "guides/python.md": scanner.__all__,
    }
    for page, wanted in names.items():
        text = text_of(page) + text_of("guides/options.md") * ("strategies" in page)
        assert [name for name in wanted if f"`{name}`" not in text] == []
    assert all(callable(getattr(scanner, name)) for name in scanner.__all__)
