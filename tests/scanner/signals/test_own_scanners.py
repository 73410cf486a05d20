"""A user's scanner, from its file to every place where a built-in one appears.

The wings stand at 96.00 and 96.30, so the body's implied price is 96.15. The body stands at 96.20
for 40 minutes, a gap and so a standing basis of 5 bp, and then at 96.24, a gap of 9 bp.
Half spreads cost 0.25 + 2 × 0.5 × 0.25 = 0.5 bp, and two contracts' fees 2 × 2.10 / 25 = 0.168 bp.
"""

import json
import re
import shutil
from contextlib import nullcontext
from io import StringIO

import numpy as np
import pytest
from rich.console import Console

import scanner
from scanner import UsageError, WeightedSum
from scanner.api.live import LiveOptions, run_live
from scanner.kernel.layout import CONTROL, LEG, MODEL, QUOTE, ROW
from scanner.kernel.prices import price_row
from scanner.reports.sections.reproduce import repeat_arguments
from scanner.signals.interface import ScannerError
from scanner.signals.registry import stored_descriptions
from scanner.sweeps.runner import Progress
from scanner.views.live_screen import PAGES, Screen
from strategies import Strategy
from tests.conftest import ROOT
from tests.replays import Replay, two_way

EXAMPLE = f"{ROOT}/examples/butterfly.py:Butterfly"
OWN = "fly.py:Butterfly"
NEAR, BODY, FAR = "SR3M2026", "SR3U2026", "SR3Z2026"
EDGE_BP = 9 - 5 - 0.5 - 0.168
SELLER = """
from strategies import Strategy
class Seller(Strategy):
    contracts: int = 2
    def on_start(self):
        self.context.watch_signal("butterfly", edge_bp=3)
    def on_signal(self, signal):
        self.context.unwatch_signal("butterfly")
        self.context.order({leg: lots * self.contracts for leg, lots in signal.legs.items()})
"""


def at(minute):
    return f"2025-01-06T15:{minute:02}:00"


def market(minutes=range(45)):
    return [
        (at(minute), symbol, round(mid - 0.0025, 4), round(mid + 0.0025, 4), size)
        for minute in minutes
        for symbol, mid, size in (
            (NEAR, 96.0, 30),
            (BODY, 96.2 if minute < 40 else 96.24, 100),
            (FAR, 96.3, 40),
        )
    ]


def write_ticks(path, rows):
    lines = [f"{time}Z,{name},{bid},{ask},{size},{size}\n" for time, name, bid, ask, size in rows]
    path.write_text("time,symbol,bid,ask,bid_size,ask_size\n" + "".join(lines))
    return path


def own(folder, body="return []", attributes="name = 'own'"):
    (folder / "own.py").write_text(
        "from scanner import LinearScanner, WeightedSum\n"
        "class Own(LinearScanner):\n"
        f"    {attributes}\n"
        "    def comparisons(self, today, listed):\n"
        f"        {body}\n"
    )
    return f"{folder}/own.py:Own"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples/butterfly.py", tmp_path / "fly.py")
    (tmp_path / "seller.py").write_text(SELLER)
    return tmp_path


@pytest.fixture
def stored(folder, db):
    scanner.ingest(write_ticks(folder / "ticks.csv", market()), db=db)
    return folder


def test_scan_shows_it_and_the_report_needs_no_file(stored, command):
    shown = command("scan", "--scanner", OWN)
    assert "Butterfly gap: futures price less the mean of its two neighbours, in bp" in shown
    assert re.search(rf"3\.33 +0\.00 +60 +sell {BODY}; buy {NEAR} {FAR}", shown)
    document = json.loads(command("scan", "--scanner", OWN, "--json"))
    (row,), (episode,) = document["statistics"], document["episodes"]
    assert (row["scanner"], row["contract"], row["signals"]) == ("butterfly", BODY, 45)
    assert row["mean_bp"] == pytest.approx((40 * 5 + 5 * 9) / 45)
    assert (episode["peak_gap_bp"], episode["peak_edge_bp"]) == pytest.approx((9, EDGE_BP))
    assert scanner.load_run().signals["observed_bp"].isna().all()
    again = json.loads(command(*repeat_arguments(scanner.load_run().run), "--json"))
    assert again["episodes"] == [episode]

    (stored / "fly.py").unlink()
    report = " ".join(command("report").split())
    assert (
        "Butterfly: the futures price less the mean of its two neighbours averaged 5.44" in report
    )
    assert "edge of 3.33 bp" in report
    assert "Butterfly: convexity" not in report


def test_a_scanner_that_a_run_does_not_describe_goes_by_its_name():
    titles = [each.title for each in stored_descriptions({}, ["lost", "basis"])]
    assert titles == ["Parity", "Basis", "Strip", "lost"]


@pytest.mark.parametrize("key", ["scanner", "scanners"])
def test_a_config_file_names_it(stored, command, key):
    (stored / "run.toml").write_text(f'{key} = ["{OWN}"]')
    assert "Butterfly gap" in command("scan", "--config", "run.toml")


def test_its_title_stays_text(stored, command):
    title = "[red]<script>x</script>'); --"
    body = f"yield WeightedSum('{BODY}', {{'{NEAR}': 1}})"
    source = own(stored, body, f"name, title = 'own', {title!r}")
    assert f"{title} gap:" in command("scan", "--scanner", source)
    assert title in command("report")
    command("report", "-o", "out.html")
    command("report", "-o", "out.xlsx")
    assert "<script>x" not in (stored / "out.html").read_text()


@pytest.mark.parametrize("model", ["hull-white", "cir"])
def test_a_strategy_watches_it_and_no_model_changes_it(model):
    seen = []

    class Watcher(Strategy):
        def on_start(self):
            self.context.watch_signal("butterfly", edge_bp=3)

        def on_signal(self, signal):
            seen.append((signal, self.context.signal("butterfly", BODY)))

    Replay(market(), Watcher, scanners=EXAMPLE, model=model)
    signal, asked = seen[0]
    assert signal == asked
    assert (signal.status, signal.convexity_bp) == ("opportunity", 0)
    assert (signal.implied_price, signal.gap_bp, signal.basis_bp) == pytest.approx((96.15, 9, 5))
    assert (signal.cost_bp, signal.edge_bp) == pytest.approx((0.668, EDGE_BP))
    assert {leg.symbol: n for leg, n in signal.legs.items()} == {BODY: -1, NEAR: 0.5, FAR: 0.5}
    with pytest.raises(scanner.StirscanError, match=r"are parity, basis, .*box, not 'butterfly'"):
        Replay(market(), Watcher)


def test_a_constant_a_given_basis_and_a_leg_in_percent(tmp_path):
    body = f"yield WeightedSum('{BODY}', {{'USD.OIS.U2026': -1}}, 100, basis_bp=1)"
    rows = two_way(at(0), {BODY: 96.05}) + two_way(at(0), {"USD.OIS.U2026": 4.0}, 0.005)
    replay = Replay(rows, scanners=own(tmp_path, body), fee_otc_per_million=5)
    (signal,) = replay.signals.query("scanner == 'own'").itertuples()
    assert (signal.implied_price, signal.gap_bp) == pytest.approx((96, 5))
    assert signal.edge_bp == pytest.approx(5 - 1 - 0.25 - 0.5 - (2.10 + 5) / 25)


def test_a_late_wing_or_a_bad_print_is_no_opportunity():
    quiet = market(range(40))
    late = two_way(at(40), {NEAR: 96.08, BODY: 96.28})
    late += two_way("2025-01-06T15:40:05", {FAR: 96.38})
    replay = Replay(quiet + late, scanners=EXAMPLE, separate_feeds=FAR)
    assert replay.episodes.empty
    assert replay.other_gaps[["status", "trailing_leg"]].to_numpy().tolist() == [["lagging", FAR]]
    bad = two_way(at(40), {NEAR: 96.0, BODY: 97.2, FAR: 96.3})
    replay = Replay(quiet + bad, scanners=EXAMPLE)
    assert replay.episodes.empty
    assert replay.signals["status"].iloc[-1] == "bad-print"


def test_the_standing_basis_starts_again_when_the_sum_changes(tmp_path):
    body = f"yield WeightedSum('{BODY}', {{'{NEAR}': 1}}, len(listed) / 10)"
    rows = market(range(40)) + two_way(at(39), {"SR3H2027": 96.4})
    signals = Replay(rows, scanners=own(tmp_path, body)).signals
    assert signals["status"].tolist()[-2:] == ["ok", "warming"]


def test_live_shows_it_and_resumes_from_another_folder(folder, db, monkeypatch):
    sessions = []
    monkeypatch.setattr("scanner.live.session.LOOK_SECONDS", 0.0)
    file = write_ticks(folder / "first.csv", market(range(38)))
    scanner.monitor(feed=f"replay:{file}", speed="max", scanners=[OWN], db=db)
    scanner.monitor(resume=1, speed="max", scanners=[OWN], db=db)
    (folder / "elsewhere").mkdir()
    monkeypatch.chdir(folder / "elsewhere")
    file = write_ticks(folder / "second.csv", market(range(38, 45)))
    options = LiveOptions([f"replay:{file}"], speed="max", resume=1)
    result = run_live([], {}, db, options, nullcontext(sessions.append)).result
    assert result.episodes["peak_edge_bp"].tolist() == pytest.approx([EDGE_BP])
    assert result.scanners[-1].title == "Butterfly"
    screen = Screen(sessions[-1])
    for page in ("All", "Scanners"):
        screen.page, console = PAGES.index(page), Console(file=StringIO(), width=100, height=24)
        console.print(screen.picture(100, 24, {}))
        row = (
            rf"{BODY} +butterfly +96.2400 +96.1500 +0.00 +\+9.00 +\+5.0 +\+3.33 +0.00 +opportunity"
        )
        assert re.search(row, console.file.getvalue())


@pytest.mark.long
def test_a_sweep_carries_the_file_and_notices_an_edit(stored):
    class Deleting(Progress):
        def begin(self, *_):
            (stored / "fly.py").unlink()

    def sweep(**options):
        grid = {"contracts": [2, 4]}
        return scanner.sweep("seller.py:Seller", grid, scanners=[OWN], folds=0, **options)

    text = (stored / "fly.py").read_text()
    # Prices stand still after the entry, so each butterfly loses its 0.668 bp of costs, at $25.
    found = sweep(progress=Deleting(), workers=2)
    assert [each.pnl for each in found.outcomes] == pytest.approx([-33.40, -66.80], abs=0.011)
    (stored / "fly.py").write_text(text)
    assert sweep().reused == 2
    (stored / "fly.py").write_text(text.replace("far: 0.5}", "far: 0.5}, basis_bp=7"))
    assert [each.fills for each in sweep().outcomes] == [0, 0]


def test_it_says_which_quote_is_missing(stored):
    source = own(stored, f"yield WeightedSum('{BODY}', {{'SR3H2030': 1}})")
    assert scanner.scan(scanners=source).missing[-1].startswith("own: Needs SR3H2030, quoted")


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        (["gone.py:Own"], "no scanner file gone.py"),
        (["fly.py"], "class after its file"),
        (["fly.py:Moth"], "no class 'Moth'"),
        (["seller.py:Seller"], "is not a scanner"),
        (["fly.py:LinearScanner"], "does not define comparisons"),
        (["parity"], "parity, basis, strip, option-.* always run"),
        ([OWN, OWN], "Two scanners are named butterfly"),
        ([3], "write path.py:Class"),
    ],
)
def test_a_source_that_cannot_be_loaded(folder, sources, message):
    with pytest.raises(UsageError, match=message):
        scanner.scan(scanners=sources)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ("name = 'basis'", "Two scanners are named basis"),
        ("pass", "needs a name"),
        ("name = 'a b'", "needs a name"),
        ("name, title = 'own', 3", "title .* one line of text"),
    ],
)
def test_a_bad_name_or_title(folder, attributes, message):
    with pytest.raises(UsageError, match=message):
        scanner.scan(scanners=own(folder, attributes=attributes))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", r"ZeroDivisionError.*\n.*own.py, line 5"),
        (f"yield WeightedSum('{BODY}', {{'NOPE': 1}})", r"Unknown symbol 'NOPE'.*\n.*line 5"),
        ("pass", "must yield WeightedSum"),
        (f"return [WeightedSum('{BODY}', {{'{NEAR}': 1}})] * 2", f"compares {BODY} twice"),
    ],
)
def test_a_failure_in_its_code_names_the_cause(tmp_path, body, message):
    with pytest.raises(ScannerError, match=f"The scanner own failed at 2025-01-06.*{message}"):
        Replay(market(range(1)), scanners=own(tmp_path, body))


@pytest.mark.parametrize(
    ("contract", "weights", "lots", "message"),
    [
        ("EURUSD", {NEAR: 1}, None, "must be a rate future"),
        (BODY, {BODY: 1}, None, "on other instruments"),
        (BODY, {NEAR: 0}, None, "on other instruments"),
        (BODY, {NEAR: float("nan")}, None, "finite"),
        (BODY, {"USD.SOFR": 1}, None, "cannot be a leg"),
        (BODY, {"EURUSD.3M": 1}, None, "cannot be a leg"),
        (BODY, {"ERU2026": 1}, None, "how much ERU2026 hedges"),
        (BODY, {"ERU2026": 1}, {"ERU2026": -1}, "sign of its weight"),
        (BODY, {NEAR: 1}, {FAR: 1}, "no weight"),
    ],
)
def test_a_sum_that_could_not_be_traded_is_refused(contract, weights, lots, message):
    with pytest.raises(UsageError, match=message):
        WeightedSum(contract, weights, lots=lots)


def test_the_kernel_refuses_an_unknown_formula():
    control, models, quotes, legs, rows = (
        np.zeros(2, kind).view(np.recarray) for kind in (CONTROL, MODEL, QUOTE, LEG, ROW)
    )
    rows.spec.formula = 99
    with pytest.raises(ValueError, match="formula that the kernel does not know"):
        price_row(control[0], models, quotes, legs, rows[0], True)
