"""Odd labels, exits and absurd values in what a user writes."""

import cProfile

import pytest

import scanner
from strategies import Strategy
from tests.scanner.operation.desk import HEADER, rows, written

QUITS = """
import sys
from strategies import Strategy

class Quits(Strategy):
    def on_start(self):
        self.context.watch_price("SR3Z2026")
        self.context.watch_quotes()

    def {}(self, *_):
        sys.exit()
"""


def test_a_number_serves_as_a_label_wherever_one_is_taken(stocked):
    seen = {}

    class Numbered(Strategy):
        def on_start(self):
            self._quotes = 0
            self.context.watch_quotes()

        def on_quote(self, quote):
            context, self._quotes = self.context, self._quotes + 1
            if self._quotes == 1:
                context.order({quote.instrument: 10}, trade=1)
                context.order({quote.instrument: 10}, trade=2, limits={quote.instrument: 95})
            elif self._quotes == 5:
                seen["held"] = list(context.positions(1).values()), abs(context.book_risk(1).dv01)
                seen["working"] = context.is_working(2)
                context.amend(2, size=4)
                context.close(1)
            elif self._quotes == 8:
                context.cancel(2)
            seen["at_last"] = context.positions(), context.is_working(2)

    result = scanner.backtest(Numbered, db=stocked)
    assert seen == {
        "held": ([10], pytest.approx(250, rel=0.01)),
        "working": True,
        "at_last": ({}, False),
    }
    assert result.fills["quantity"].tolist() == [10, -10]
    assert result.resting_orders["amendments"].tolist() == [1]


@pytest.mark.parametrize(
    "hook", ["__init__", "on_price", "on_quote", "on_stop", "why_no_trade", "the file"]
)
def test_an_exit_in_a_strategy_is_a_failure(stocked, tmp_path, hook):
    code = QUITS.format("unused") + "sys.exit(0)" if hook == "the file" else QUITS.format(hook)
    with pytest.raises(scanner.StirscanError, match=r"(?s)called sys\.exit.*quits\.py, line"):
        scanner.backtest(f"{written(tmp_path / 'quits.py', code)}:Quits", db=stocked)
    assert set(scanner.runs(db=stocked)["status"]) <= {"failed"}


@pytest.mark.parametrize(
    "setting", ["cost_multiplier=1e308", "fee_sr3=1e308", "scanners=" + "[" * 5000], ids=len
)
def test_an_absurd_setting_is_refused(stocked, command, setting):
    with pytest.raises(scanner.UsageError):
        command("backtest", "strip", "--set", setting)


@pytest.mark.parametrize("value", ["[" * 5000 + "]" * 5000, "9" * 5000], ids=["deep", "long"])
def test_an_absurd_config_file_is_refused(tmp_path, command, value):
    with pytest.raises(scanner.UsageError, match="too deep or long"):
        command("scan", "--config", written(tmp_path / "a.toml", f"a = {value}"))


def test_an_infinite_hope_can_be_reported(stocked, tmp_path):
    class Hopes(Strategy):
        def on_start(self):
            self.context.watch_price("SR3Z2026")

        def on_price(self, quote):
            self.context.order({quote.instrument: 1}, expected=float("inf"))

    scanner.backtest(Hopes, db=stocked)
    scanner.report(output=tmp_path / "a.xlsx", db=stocked)
    assert (tmp_path / "a.xlsx").stat().st_size


@pytest.mark.parametrize("rests", [False, True])
@pytest.mark.long
def test_the_work_grows_in_step_with_the_open_trades(db, tmp_path, rests):
    """It counts calls, which unlike a time are the same on any machine."""

    class Lots(Strategy):
        def on_start(self):
            self.context.watch_quotes()

        def on_quote(self, quote):
            limits = {quote.instrument: 95} if rests else None
            self.context.order({quote.instrument: 1}, trade=str(quote.time_ns), limits=limits)

    def calls(minutes):
        with cProfile.Profile() as profile:
            scanner.backtest(Lots, db=db, end=f"2026-03-03T14:0{minutes}:00")
        return sum(each.callcount for each in profile.getstats())

    scanner.ingest(written(tmp_path / "ticks.csv", HEADER + rows(0, 301)), db=db)
    _, one, three, five = map(calls, (1, 1, 3, 5))
    assert five - three < 1.2 * (three - one)
