import signal

import duckdb
import pandas as pd
import pytest

import scanner
from scanner.api.replay import replay
from scanner.configuration import configure
from strategies import Strategy
from tests.conftest import ROOT


def test_a_run_stores_what_made_it_and_what_it_found(dislocated):
    result = scanner.backtest("implied-euribor", db=dislocated, name="first", contracts=20)
    stored = scanner.load_run("first", db=dislocated)
    run, ticks = stored.run, scanner.data(db=dislocated)
    assert (run.status, run.simulated, run.ticks) == ("finished", True, ticks.ticks)
    assert (run.first_ns, run.last_ns) == (
        ticks.symbols["first"].min().value,
        ticks.symbols["last"].max().value,
    )
    assert run.configuration["strategies"]["implied-euribor"]["parameters"]["contracts"] == 20
    assert run.code_version.startswith("0.1.0+")
    assert len(stored.signals) >= stored.statistics["signals"].sum() > 10_000
    pd.testing.assert_frame_equal(stored.fills, result.fills)
    assert result.summary["pnl"].iloc[0] == pytest.approx(result.pnl["pnl"].iloc[-1], abs=0.005)
    assert list(scanner.runs(db=dislocated)["pnl"]) == list(result.summary["pnl"])


def test_from_and_to_take_in_whole_days(dislocated):
    days = [
        scanner.scan(db=dislocated, start=day, end=day).run for day in ("2025-01-06", "2025-01-07")
    ]
    assert sum(run.ticks for run in days) == scanner.data(db=dislocated).ticks
    with pytest.raises(scanner.DataError, match="no ticks between"):
        scanner.scan(db=dislocated, start="2030-01-01")


@pytest.mark.parametrize(
    "values", [{"model": "hull-black"}, {"model.bump": 1}, {"calibration": "x"}]
)
def test_bad_settings_leave_no_run(dislocated, values):
    with pytest.raises(scanner.UsageError):
        scanner.scan(db=dislocated, **values)
    assert scanner.runs(db=dislocated).empty


def test_an_interrupted_run_keeps_what_it_recorded(dislocated):
    class Impatient(Strategy):
        def on_close(self):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        scanner.backtest(["implied-euribor", Impatient], db=dislocated)
    stored = scanner.load_run(db=dislocated)
    assert stored.run.status == "interrupted"
    assert 0 < stored.run.ticks < 30_000
    assert len(stored.fills)


def test_ctrl_c_inside_a_query_is_an_interruption_and_no_failure(dislocated):
    def press_ctrl_c_during_a_query(*_):
        signal.setitimer(signal.ITIMER_REAL, 0.2, 2.0)  # Again, if a finaliser swallows one.
        try:
            for _ in range(500):
                connection.execute("SELECT sum(n % 7) FROM range(30000000) AS t(n)").fetchall()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)

    connection = duckdb.connect()
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises((RuntimeError, KeyboardInterrupt)):
            replay(configure([], {}), dislocated, watcher=press_ctrl_c_during_a_query)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert scanner.load_run(db=dislocated).run.status == "interrupted"


def test_a_run_whose_process_died_lists_as_interrupted(dislocated):
    scanner.scan(db=dislocated, record="none")
    with duckdb.connect(dislocated) as connection:
        connection.execute("UPDATE runs SET status = 'running'")
    assert list(scanner.runs(db=dislocated)["status"]) == ["interrupted"]


def test_a_strategy_with_nothing_to_trade_says_what_it_lacks(dislocated):
    result = scanner.backtest("libor-in-arrears", db=dislocated)
    assert "USD.LIBOR.12M" in result.missing[0]
    assert list(result.summary.iloc[0]) == [0] * 13


def test_the_example_strategy(dislocated):
    source = f"{ROOT / 'examples/fade_the_jump.py'}:FadeTheJump"
    result = scanner.backtest(source, db=dislocated, future="SR3Z2026", jump_bp="2")
    assert {"jump", "end of day"} == set(result.fills["reason"])
    assert set(result.fills["quantity"].cumsum()) == {-10, 0, 10}
