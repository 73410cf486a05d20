"""The model risk and the verdict reach every command and format."""

import json
import zipfile

import pandas as pd
import pytest

import scanner
from tests.replays import business_days, two_way

FUTURE = "SR3Z2026"
HOLDER = f"""
from strategies import Strategy

class Holder(Strategy):
    lots: int = 10

    def on_start(self):
        self.context.watch_price("{FUTURE}")

    def on_price(self, quote):
        self.context.order({{"{FUTURE}": self.lots}})
"""
OPTIONS = ("holder.py:Holder", "--set", "fee_sr3=0", "--set", "snapshots=none")
# Ten lots gain 9 bp, pay a quarter of one, and have a model risk of 10 a lot squared.
FIGURES = {"gross": 2250.0, "costs": 62.5, "pnl": 2187.5, "model_risk": 1000.0}
SENTENCE = (
    "Holder gains USD 2,188, beyond its model risk of USD 1,000; it breaks even at 36.00 times its "
    "costs."
)


@pytest.fixture(autouse=True)
def rising_market(tmp_path, monkeypatch):
    def risk(ledger):
        return 10.0 * sum(ledger.quantities().values()) ** 2

    monkeypatch.setattr(
        "scanner.books.ledger.Ledger.model_risk", property(risk, lambda *_: None), raising=False
    )
    rows = [
        row
        for n, day in enumerate(business_days("2025-01-06", 10, at="14:0"))
        for minute in "012"
        for row in two_way(f"{day}{minute}:00Z", {FUTURE: 96 + n / 100})
    ]
    # So that variation margin earns nothing.
    rows += [
        (f"{day}:00Z", "USD.SOFR", 0.0, 0.0) for day in business_days("2025-01-06", 10, "13:00")
    ]
    pd.DataFrame(sorted(rows), columns=["time", "symbol", "bid", "ask"]).to_csv(
        tmp_path / "ticks.csv", index=False
    )
    (tmp_path / "holder.py").write_text(HOLDER)
    scanner.ingest(tmp_path / "ticks.csv", db=tmp_path / "stirscan.duckdb")


def words(text):
    return " ".join(text.split())


def check(document):
    assert {key: document[key] for key in FIGURES} == pytest.approx(FIGURES)
    assert (document["verdict"], document["verdict_kind"]) == (SENTENCE, "gains")
    assert document["break_even_cost_multiple"] == pytest.approx(36)


def test_each_json_has_the_verdict_and_the_model_risk(command):
    run = json.loads(command("backtest", *OPTIONS, "--stress-latency", "--json"))
    (listed,) = json.loads(command("runs", "--json"))
    report = json.loads(command("report", "--json"))
    feed = ("--feed", "replay:ticks.csv", "--speed", "max", "--db", "live.duckdb")
    live = json.loads(command("live", *OPTIONS, *feed, "--json"))
    for each in (run, run["strategies"]["Holder"], listed, report, *report["figures"], live):
        check(each)
    assert next(iter(run)) == "verdict"
    assert run["latency_stress"]["model_risk"] == FIGURES["model_risk"]
    assert run["strategies"]["Holder"]["why_no_trade"] is None


def test_the_terminal_and_each_file_open_with_the_verdict(command, tmp_path):
    shown = words(command("backtest", *OPTIONS))
    assert f"UTC {SENTENCE} Gross USD 2,250; costs USD 62.50; P&L USD 2,188;" in shown
    assert "Gross 2,250.00 Costs -62.50 P&L 2,187.50" in shown
    assert "Model risk 1,000.00" in shown
    assert "2,188 USD 1,000" in words(command("runs"))
    assert f"{SENTENCE} Summary" in words(command("report"))
    for ending in ("html", "xlsx", "csv"):
        command("report", "-o", f"run.{ending}")
    assert SENTENCE in (tmp_path / "run.html").read_text(encoding="utf-8").split("</header>")[0]
    with zipfile.ZipFile(tmp_path / "run.xlsx") as book:
        assert any(SENTENCE.encode() in book.read(name) for name in book.namelist())
    check(pd.read_csv(tmp_path / "run.csv").iloc[0])
    result = scanner.load_run()
    assert result.model_risk == result.summary["model_risk"].item() == FIGURES["model_risk"]


@pytest.mark.parametrize(("flags", "lots"), [((), 10), (("--rank", "pnl"), 40)])
def test_a_sweep_ranks_by_pnl_less_model_risk(command, flags, lots):
    arguments = ("sweep", *OPTIONS, "--grid", "lots=1,10,40", "--workers", 1, "--folds", 1, *flags)
    document = json.loads(command(*arguments, "--json"))
    assert [each["model_risk"] for each in document["results"]] == [10, 1000, 16000]
    assert [each["verdict_kind"] for each in document["results"]] == [
        "gains",
        "gains",
        "cannot_tell",
    ]
    assert f"lots={lots})" in document["verdict"]
    # By the fold's start each lot has gained 93.75, which ten lots' model risk outweighs.
    (fold,) = document["walk_forward"]
    chosen = 40 if flags else 1
    assert int(fold["parameters"]["lots"]) == chosen
    assert fold["in_sample_model_risk"] == fold["out_of_sample_model_risk"] == 10 * chosen**2
    assert document["verdict"] in words(command(*arguments))  # From the stored points.
