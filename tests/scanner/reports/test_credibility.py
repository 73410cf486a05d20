"""What the command, its JSON and the report say about how much of a result to believe."""

import json

import pytest

from rates.dates.instants import to_datetime
from scanner import backtest, ingest
from strategies import Strategy
from tests.replays import business_days, ticks_of, two_way
from tests.scanner.signals.test_lags import BASIS, FORWARD, JUMPS, market

A, B = "SR3Z2026", "SR3H2027"
MINUTES = [f"2025-03-03T13:{minute:02}" for minute in range(4)]
STRATEGY = """
from strategies import Strategy

class Buy(Strategy):
    symbol: str = "SR3Z2026"
    size: float = 10

    def on_start(self):
        self.context.watch_price("SR3Z2026")

    def on_price(self, quote):
        self.context.order({self.symbol: self.size})
"""


@pytest.fixture
def load(db, tmp_path):
    def load(ticks):
        ticks = ticks_of(ticks) if isinstance(ticks, list) else ticks
        lines = [
            f"{to_datetime(int(time_ns)).isoformat()},{ticks.symbols[index]},{bid:.7g},{ask:.7g}"
            for time_ns, index, bid, ask, *_ in zip(*ticks.batch, strict=True)
        ]
        (tmp_path / "ticks.csv").write_text("\n".join(["time,symbol,bid,ask", *lines]))
        (tmp_path / "buy.py").write_text(STRATEGY)
        ingest(tmp_path / "ticks.csv", db=db)

    return load


def test_each_trade_counts_under_the_weakest_price_that_it_rests_on(load, db):
    rows = []
    for step, time in enumerate(MINUTES):
        rows += [*two_way(time, {A: 96.0025 + 0.01 * step}), (time, B, 96.0 + 0.02 * step)]
        rows += two_way(time, {f"USD.OIS.{tenor}": 4.0 for tenor in ("3M", "1Y", "2Y", "3Y")})
    load(rows)

    class ThreeTrades(Strategy):
        def on_start(self):
            self.context.watch_price(A)

        def on_price(self, quote):
            for symbol, size in ((A, 10), (B, 10), ("USD.OIS.Z2026", 1e7)):
                self.context.order({symbol: size}, trade=symbol)

    result = backtest(ThreeTrades, db=db, fee_sr3=0)
    split = result.evidence.iloc[0]
    assert split["quoted"] == pytest.approx(25_000 * (96.0325 - 96.005), abs=0.02)
    assert split["assumed_spreads"] == pytest.approx(25_000 * (96.06 - 96.0225), abs=0.02)
    realised = result.trades.set_index("trade")["realised"]
    assert split["curve"] == pytest.approx(realised["USD.OIS.Z2026"], abs=1) != 0
    assert split.sum() == pytest.approx(result.summary["pnl"].item(), abs=1e-6)


def test_a_position_whose_quotes_stopped_rests_on_a_stale_mark(load, command):
    rows = [row for n, time in enumerate(MINUTES) for row in two_way(time, {A: 96.0025 + n / 100})]
    load(rows + [(day, "EURUSD", 1.1) for day in business_days("2025-03-04", 8)])
    found = json.loads(command("backtest", "buy.py:Buy", "--json"))
    assert found["evidence"]["stale_marks"] == found["pnl"] > 0
    assert found["evidence"]["quoted"] == 0
    assert A in found["what_if"][0]

    shown = command("backtest", "buy.py:Buy")
    assert shown.index("P&L in USD, with WHAT-IF prices") < shown.index("WHAT-IF marks:")
    assert shown.index("WHAT-IF marks:") < shown.index("on stale marks")
    reported = " ".join(command("report").split())
    assert reported.index("WHAT-IF marks:") < reported.index("on stale marks")


def test_a_profit_that_needs_speed_goes_at_ten_times_the_latency(load, command):
    quotes = {"13:00:00": 96.0025, "13:00:00.2": 96.0525, "13:01:00": 96.0525}
    load([row for time, mid in quotes.items() for row in two_way(f"2025-03-03T{time}", {A: mid})])
    arguments = "backtest", "buy.py:Buy", "--set", "fee_sr3=0"
    assert json.loads(command(*arguments, "--json"))["latency_stress"] is None
    found = json.loads(command(*arguments, "--stress-latency", "--json"))
    assert (found["pnl"], found["latency_stress"]["pnl"]) == (1187.5, -62.5)
    assert "With ten times the latency the P&L is" in " ".join(command("report").split())


def test_a_scan_names_the_trailing_leg_and_counts_bad_prints(load, command):
    load(market(BASIS, [FORWARD], extra=lambda symbol, at: 2.0 * ((symbol, at) == (FORWARD, 400))))
    arguments = "scan", "--sigma-usd", "0"
    shown = " ".join(command(*arguments).split())
    assert f"{FORWARD} trails by 2 s" in shown
    assert "Set aside: 1 bad print (unconfirmed jump, 1)" in shown
    found = json.loads(command(*arguments, "--json"))
    assert found["episodes"] == []
    assert found["lags"] == [
        {"trailing_leg": FORWARD, "gaps": JUMPS - 1, "median_seconds": 2, "longest_seconds": 2}
    ]
