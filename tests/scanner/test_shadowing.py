"""A user's own modules that are named like our packages, in real processes."""

import json
import os
import subprocess
import sys

import pytest

import scanner
from tests.conftest import ROOT, environment

HIDING = ("strategies.py", "storage/__init__.py", "feeds.py", "rates.py")
IDLE = "from strategies import Strategy\nclass Idle(Strategy):\n    size: int = 1\n"


def write(folder, name):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text("")


def python(folder, code):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True)


@pytest.mark.parametrize("name", HIDING)
@pytest.mark.parametrize("imported_first", [False, True])
def test_importing_scanner_names_what_to_rename(tmp_path, name, imported_first):
    write(tmp_path, name)
    shown = name.partition("/")[0]
    package = shown.removesuffix(".py")
    done = python(tmp_path, f"import {package}, scanner" if imported_first else "import scanner")
    assert done.stderr.splitlines()[-1] == (
        f"ImportError: {tmp_path / shown} hides stirscan's package {package!r}. "
        f"Rename it, for example to my_{shown}."
    )


def test_a_folder_that_is_no_package_hides_nothing(tmp_path):
    write(tmp_path, "storage/notes.py")
    write(tmp_path, "strategies/mine.py")
    done = python(tmp_path, "import scanner, storage.paths; from strategies import Strategy")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("search_path", [[ROOT], [".", ROOT]], ids=["usual", "folder first"])
@pytest.mark.long
def test_the_command_and_its_workers_still_work(stirscan, tmp_path, search_path):
    scanner.simulate(tmp_path / "ticks.parquet", start="2024-07-01", days=3, daily=True)
    scanner.ingest(tmp_path / "ticks.parquet", db=tmp_path / "stirscan.duckdb")
    for name in HIDING:
        write(tmp_path, name)
    (tmp_path / "strategies.py").write_text(IDLE)
    env = {"PYTHONPATH": os.pathsep.join(map(str, search_path))}
    sweep = ("sweep", "strategies.py:Idle", "--grid", "size=1,2", "--workers", 2, "--json")
    points = json.loads(stirscan(*sweep, env=env).stdout)["results"]
    assert [(point["pnl"], point["error"]) for point in points] == [(0, None)] * 2
