import json
import subprocess
import sys
from pathlib import Path

import pytest

FAILING = """
from strategies import Strategy

class Mine(Strategy):
    days: int = 1

    def on_start(self):
        print("[bid] chatter")

    def on_close(self):
        self.days -= 1
        self.ratio = 1 / self.days
"""


def test_json_is_one_document_whose_parts_add_up(stirscan, dislocated, tmp_path):
    (tmp_path / "mine.py").write_text(FAILING)
    (tmp_path / "run.toml").write_text(
        "sigma-usd = 0.01\n[Mine]\ndays = 9\n[implied-euribor]\ncontracts = 5\n"
        '[backtest]\ncurrency = "USD"\n'
    )
    arguments = "backtest implied-euribor mine.py:Mine --config run.toml --currency EUR --json"
    document = json.loads(stirscan(*arguments.split()).stdout)
    assert (document["run"], document["currency"], document["simulated"]) == (1, "EUR", True)
    assert "USD 100 bp given" in " ".join(document["assumptions"])
    trader = document["strategies"]["implied-euribor"]
    assert 0 < trader["pnl"] == document["pnl"] < 5000
    assert sum(trader["attribution"].values()) == pytest.approx(trader["pnl"], abs=1e-6)
    assert document["strategies"]["Mine"]["fills"] == 0


def test_an_exception_shows_the_users_line_and_keeps_the_run(stirscan, dislocated, tmp_path):
    (tmp_path / "mine.py").write_text(FAILING)
    error = stirscan("backtest", "implied-euribor", "mine.py:Mine", "--name", "[/x]", code=1).stderr
    assert "Mine failed at 2025-01-06T22:00:00Z. ZeroDivisionError" in error
    assert "mine.py, line 12: self.ratio = 1 / self.days" in error
    assert "Traceback" not in error
    (run,) = json.loads(stirscan("runs", "--json").stdout)
    assert (run["run"], run["status"]) == (1, "failed")
    assert run["pnl"] > 0
    assert '"[/x]" (simulated)' in stirscan("runs").stdout


def test_a_piped_scan_prints_plain_lines_then_statistics_and_episodes(stirscan, dislocated):
    output = stirscan("scan").stdout
    assert "\x1b" not in output
    assert output.count("simulated ticks") >= 10
    for text in ("SIMULATED", "Std err", "Variance", "Implied σ", "Opportunities: ", "sell ER"):
        assert text in output


@pytest.mark.long
def test_lines_arrive_while_it_runs(dislocated, tmp_path):
    (tmp_path / "slow.py").write_text(
        "from strategies import Strategy\nclass Waits(Strategy):\n def on_close(self): input()"
    )
    command = [Path(sys.executable).with_name("stirscan"), "backtest", "slow.py:Waits"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as run:
        assert b"simulated ticks" in run.stdout.readline()
        assert run.poll() is None
        run.communicate(b"\n")
    assert run.returncode == 0
