import json

import pandas as pd
import pytest

import scanner
from scanner.user_code import StrategyError
from strategies import Strategy
from tests.conftest import ROOT
from tests.replays import Replay
from tests.scanner.kit.strips import daily_strip, dealt, strip_rows

SPREAD = f"{ROOT}/examples/rolling_spread.py:RollingSpread"
FIXED = {"spread": "ED#2-ED#6", "days": 40}
FROM = "2006-02-15"  # The eleventh day.


def from_the_eleventh_day(kind, **values):
    return Replay(strip_rows("2006-02-20"), kind, trade_from=FROM, **values)


class Counts(Strategy):
    how: str = "target"

    def on_start(self):
        self.closes = 0

    def on_close(self):
        context, self.closes = self.context, self.closes + 1
        if self.how == "target":
            context.target({"EDZ2006": self.closes})
        elif self.how == "positions":
            context.order({"EDZ2006": self.closes - sum(context.positions().values())})
        elif context.is_trading:
            context.order({"EDZ2006": self.closes if self.closes == 11 else 1})


@pytest.mark.parametrize("how", ["target", "positions", "is_trading"])
def test_a_strategy_watches_before_it_trades(how):
    run = from_the_eleventh_day(Counts, how=how)
    assert dealt(run.fills)[:2] == [("2006-02-16", "EDZ2006", 11), ("2006-02-17", "EDZ2006", 1)]
    assert run.pnl["time_ns"].min() >= pd.Timestamp(FROM).value
    assert "afresh" not in run.assumptions


def test_watch_from_limits_what_it_sees():
    assert dealt(from_the_eleventh_day(Counts, watch_from="2006-02-13").fills)[0][2] == 3


class BuysAtStart(Strategy):
    def on_start(self):
        self.context.target({"EDZ2006": 1})


class BuysOnce(Strategy):
    def on_start(self):
        self.context.watch_quotes("EDZ2006")

    def on_quote(self, quote):
        if not hasattr(self, "has_bought"):
            self.has_bought = True
            self.context.order({"EDZ2006": 1})


class TargetsOnce(Strategy):
    def on_start(self):
        self.context.watch_price("EDZ2006")

    def on_price(self, quote):
        self.context.target({"EDZ2006": 1})


class FailsEarly(BuysOnce):
    def on_quote(self, quote):
        assert str(self.context.today) >= FROM, "too early"
        super().on_quote(quote)


@pytest.mark.parametrize(
    ("kind", "day", "note"),
    [
        (BuysAtStart, "2006-02-15", "it orders in on_start"),
        (BuysOnce, "2006-02-16", "without looking at its positions"),
        (FailsEarly, "2006-02-16", "AssertionError: too early"),
        (TargetsOnce, "2006-02-16", None),
    ],
)
def test_one_that_cannot_watch_trades_as_if_it_had_started_then(kind, day, note):
    run, cold = from_the_eleventh_day(kind), from_the_eleventh_day(kind, watch_from=FROM)
    assert dealt(run.fills) == dealt(cold.fills) == [(day, "EDZ2006", 1)]
    assert note in run.assumptions if note else "afresh" not in run.assumptions


@pytest.mark.parametrize("fill_at", ["next-close", "same-close"])
def test_a_failure_that_lasts_still_stops_the_run_and_is_told_once(fill_at):
    class Fails(BuysOnce):
        def on_quote(self, quote):
            raise KeyError("lasting")

    with pytest.raises(StrategyError, match=r"at 2006-02-15T20:00:00Z\. KeyError") as raised:
        from_the_eleventh_day(Fails, fill_at=fill_at)
    assert str(raised.value).count("failed") == 1


@pytest.mark.long
def test_bond_gamma_estimates_its_hedge_while_it_watches(market):
    values = {"db": market("treasury"), "trade_from": "2007-01-03", "end": "2007-01-10"}
    assert dealt(scanner.backtest("bond-gamma", hedge="pca", **values).fills)[0][0] == "2007-01-04"


def test_the_flags_reach_the_run(db, command):
    sets = [word for key, value in FIXED.items() for word in ("--set", f"{key}={value}")]
    flags = ["--trade-from", "2006-05-01", "--fill-at", "same-close", "--set", "entry_z=0"]
    assert "what-if" in json.loads(command("backtest", SPREAD, *sets, *flags, "--json"))["verdict"]
    assert dealt(scanner.load_run(db=db).fills)[0][0] == "2006-05-01"


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.long)])
def test_a_sweep_and_its_folds_have_the_history_that_a_backtest_has(db, workers):
    values = FIXED | {"db": db, "start": "2006-06-01"}
    found = scanner.sweep(SPREAD, {"entry_z": [0.1, 0.5]}, folds=1, workers=workers, **values)
    runs = [scanner.backtest(SPREAD, entry_z=z, **values) for z in (0.1, 0.5)]
    assert list(found.results["pnl"]) == [run.verdict.pnl for run in runs]
    assert dealt(runs[0].fills)[0][0] == "2006-06-02"
    ((fold, outcome),) = found.folds
    again = scanner.backtest(SPREAD, entry_z=(0.1, 0.5)[fold.point], **values | fold.window)
    assert outcome.pnl == again.verdict.pnl
    assert dealt(again.fills)[0][0] == str(fold.first + pd.offsets.BDay())[:10]


@pytest.mark.long
def test_stored_points_are_run_again_once_there_is_more_history(tmp_path):
    frame, db = daily_strip(), tmp_path / "late.duckdb"
    fills = []
    for part in (frame["time"] >= "2006-06-20", frame["time"] < "2006-06-20"):
        scanner.ingest(frame[part], db=db)
        found = scanner.sweep(SPREAD, {"entry_z": [0.1]}, db=db, start="2006-07-01", **FIXED)
        fills.append(found.results["fills"][0])
    assert fills[0] == 0 < fills[1]


@pytest.mark.long
@pytest.mark.parametrize("warm_up", ["30d", "0s"])
def test_a_live_run_has_stored_history_and_resumes_without_it(tmp_path, db, warm_up):
    frame, live, feed = daily_strip(), tmp_path / "live.duckdb", tmp_path / "feed.csv"
    values = FIXED | {"entry_z": 0.5}
    scanner.ingest(frame[frame["time"] < "2006-06-01"], db=live)
    later = frame[frame["time"] >= "2006-06-01"]
    later[later["time"] < "2006-06-20"].to_csv(feed, index=False)
    options = {"db": live, "speed": "max"}
    first = scanner.monitor(SPREAD, feed=f"replay:{feed}", warm_up=warm_up, **options, **values)
    assert first.metrics.query("name == 'z'")["time"].min() >= pd.Timestamp("2006-06-01", tz="UTC")
    scanner.remove_import(1, db=live)
    later.to_csv(feed, index=False)
    whole = scanner.monitor(resume=first.run.run_id, **options)
    wanted = scanner.backtest(SPREAD, db=db, start="2006-06-01", **values)
    assert 0 < len(first.fills) < len(whole.fills)
    pd.testing.assert_frame_equal(whole.fills, wanted.fills)
