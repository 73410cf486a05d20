import os
import signal
import subprocess
import sys
import time

import pytest

import scanner
from tests.processes import until

WAITS = """
from pathlib import Path
import duckdb
from strategies import Strategy

class Waits(Strategy):
    def on_close(self):
        Path("waiting").touch()
        connection = duckdb.connect()
        while True:  # Short queries, because DuckDB may finish one before it heeds a signal.
            connection.execute("SELECT sum(sin(range)) FROM range(9999999)").fetchall()
"""


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("scan --db absent.duckdb", 1, "There is no database at absent.duckdb"),
        ("scan --set oops", 2, "--set takes KEY=VALUE"),
        ("export fills -o fills.csv", 1, "no runs yet"),
    ],
)
def test_errors_are_plain(stirscan, dislocated, arguments, code, message):
    error = stirscan(*arguments.split(), code=code).stderr
    assert message in error
    assert "Traceback" not in error


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from scanner.cli.main import build_app; build_app();"
        "print({'numpy', 'pandas', 'duckdb', 'numba', 'pyarrow', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("arguments", ["ingest -", "simulate -o a.csv --days 200 --ticks 90000000"])
def test_a_signal_leaves_no_file_behind(start, scratch, tmp_path, arguments, number):
    os.mkfifo(pipe := tmp_path / "pipe")
    process = start(*arguments.split(), stdin=pipe)
    with pipe.open("w"):
        until(lambda: [*scratch.glob("stirscan-*"), *tmp_path.glob("*.partial")])
        process.send(number).wait(128 + number)
    assert [*scratch.iterdir(), *tmp_path.iterdir()] == [pipe]


def test_a_signal_during_a_query_is_no_error_and_the_run_is_kept(start, dislocated, tmp_path):
    (tmp_path / "waits.py").write_text(WAITS)
    process = start("backtest", "implied-euribor", "waits.py:Waits")
    until((tmp_path / "waiting").exists)
    time.sleep(0.2)
    assert "Error" not in process.send(signal.SIGTERM).wait(143).err
    assert len(scanner.load_run(db=dislocated).fills)


def test_a_signal_that_falls_in_a_finaliser_is_not_lost(stirscan, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import signal, time\n"
        "class Litter:\n"
        "    def __del__(self): signal.raise_signal(signal.SIGTERM)\n"
        "Litter()\n"
        "time.sleep(100)\n"
    )
    assert stirscan("backtest", "mine.py:Mine", code=143).stderr == ""
