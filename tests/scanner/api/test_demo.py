import json
from datetime import date
from importlib import import_module

import pytest
from typer.testing import CliRunner

import scanner
from feeds.simulator import Simulation
from rates.dates.meetings import known_meetings
from scanner.cli.main import build_app
from scanner.configuration import BUILT_IN
from scanner.kernel.loop import pauses

demos = import_module("scanner.api.demo")


@pytest.fixture
def short(monkeypatch):
    """The demo's own markets and strategies, for one day."""

    def shortened(act):
        return act._replace(market=act.market.model_copy(update={"days": 1, "ticks": 6000}))

    monkeypatch.setattr(demos, "_ACTS", {era: shortened(act) for era, act in demos._ACTS.items()})
    monkeypatch.setattr(demos, "_SECOND_ACT", shortened(demos._SECOND_ACT))


def test_the_demo_leaves_a_users_database_alone(dislocated):
    with pytest.raises(scanner.UsageError, match="other ticks"):
        scanner.demo(db=dislocated)


def test_an_unknown_era_makes_no_database(db):
    with pytest.raises(scanner.UsageError, match="sofr or libor"):
        scanner.demo(db=db, era="euro")
    assert not db.exists()


def test_todays_demo_has_a_meeting_of_each_bank_and_a_year_end():
    simulation = Simulation(demos.act_of("sofr").market)
    first, last = simulation.days[0], simulation.days[-1]
    assert first < date(first.year, 12, 31) < last
    for index in ("USD.SOFR", "EUR.ESTR", "GBP.SONIA"):
        assert any(first < each.effective < last for each in known_meetings(index, 0))


@pytest.mark.long
def test_it_replaces_the_other_eras_ticks_and_shows_every_strategy(short, db):
    earlier = scanner.demo(db=db, era="libor")
    assert list(scanner.imports(db=db)["name"]) == ["demo"]  # As the first release named it.

    document = json.loads(
        CliRunner().invoke(build_app(), ["demo", "--db", str(db), "--json"]).stdout
    )
    assert set(document["strategies"]) == set(BUILT_IN)
    assert document["simulated"] is True
    totals = [each["pnl"] for each in document["strategies"].values()]
    assert document["pnl"] == pytest.approx(sum(totals), abs=0.03)
    assert [act["run"] for act in document["acts"]] == [2, None]
    assert "Backtest of libor-in-arrears" in db.with_suffix(".html").read_text(encoding="utf-8")

    stored = scanner.imports(db=db)
    assert (list(stored["name"]), stored["first"][0].year) == (["demo-sofr"], 2025)
    assert scanner.load_run(1, db=db).summary.equals(earlier.summary)


def test_it_runs_on_the_compiled_kernel_and_its_report_opens_with_the_verdict(short, db):
    engines = []
    scanner.demo(db=db, watcher=lambda engine, *_: engines.append(engine) or 10_000)
    assert pauses.signatures  # It has machine code.
    assert engines[-1].models.records["gaussian"].all()  # So no convexity comes from Python.
    document = json.loads(
        CliRunner().invoke(build_app(), ["demo", "--db", str(db), "--json"]).stdout
    )
    header = db.with_suffix(".html").read_text(encoding="utf-8").partition("</header>")[0]
    assert document["acts"][0]["verdict"] in header
    assert document["verdict"].startswith(f"The book of {len(BUILT_IN)} strategies")
