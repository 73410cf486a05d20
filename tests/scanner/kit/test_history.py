import numpy as np
import pandas as pd
import pytest

import scanner
from strategies import Strategy
from tests.replays import Replay, business_days, two_way
from tests.scanner.kit.strips import DAYS, at_closes, by_place, closes, daily_strip, strip_rows


def assert_same(found, wanted):
    assert list(found.index) == list(wanted.index)
    np.testing.assert_allclose(found, wanted, atol=1e-9)


@pytest.mark.parametrize("start", [None, "2006-06-12", "2006-06-13T20:30"])
def test_history_ends_with_each_close_wherever_the_run_starts(db, start):
    seen = []

    class Asks(Strategy):
        def on_start(self):
            self.context.watch_price("ED#3", every=pd.Timedelta(days=1))

        def on_price(self, quote):
            self.on_close()

        def on_close(self):
            seen.append((self.context.today, self.context.history("ED#2-ED#6", 80)))

    scanner.backtest(Asks, db=db, start=start, end="2006-06-26")
    spread = by_place({2: 100, 6: -100})
    assert len(seen) >= 17
    for today, found in seen:
        assert_same(found, spread[: pd.Timestamp(today)].tail(80))


def test_prices_have_a_column_for_each_symbol(db):
    symbols = ["ED#1", "ED#1-ED#2-ED#3", "ED#2.PACK", "EDH2006", "EDZ2006-EDH2007", "ED#30"]
    found = scanner.prices(symbols, db=db, start="2006-03-06", end="2006-06-22")
    wanted = [
        by_place({1: 1}),
        by_place({1: 100, 2: -200, 3: 100}),
        by_place(dict.fromkeys(range(2, 6), 0.25)),
        closes()["EDH2006"],
        100 * (closes()["EDZ2006"] - closes()["EDH2007"]),
        pd.Series(np.nan, DAYS),
    ]
    assert list(found) == symbols
    for symbol, series in zip(symbols, wanted, strict=True):
        assert_same(found[symbol], series["2006-03-06":"2006-06-22"])
    assert found["EDH2006"].last_valid_index() == pd.Timestamp("2006-03-13")


def test_the_morning_sheet_has_the_same_history(db):
    sheet = scanner.sheet("ED", at="2006-06-30", window=60, db=db)
    found = scanner.prices("ED#2-ED#6", db=db, end="2006-06-30").iloc[-60:, 0]
    assert_same(sheet.history["EDZ2006-EDZ2007"], found)


@pytest.mark.parametrize(
    ("symbols", "span", "error", "why"),
    [
        ([], {}, scanner.UsageError, "at least one symbol"),
        ("SR3#1", {}, scanner.DataError, "no close of SR3#1"),
        ("ED#1", {"start": "2010-01-01"}, scanner.DataError, "in that span"),
        ("EDZ2006.TRADE", {}, scanner.UsageError, "Ask for EDZ2006"),
    ],
)
def test_prices_say_why_there_are_none(db, symbols, span, error, why):
    with pytest.raises(error, match=why):
        scanner.prices(symbols, db=db, **span)


def test_a_bad_print_is_no_close_in_the_run_or_before_it(tmp_path):
    frame, db, seen = daily_strip().copy(), tmp_path / "bad.duckdb", []
    is_bad = (frame["time"] == "2006-03-01T20:00:00Z") & (frame["symbol"] == "EDZ2006")
    frame.loc[is_bad, "price"] -= 3
    scanner.ingest(frame, db=db)
    asks = at_closes(lambda context: seen.append(context.history("EDZ2006", 1000)))
    for start in (None, "2006-03-06"):
        scanner.backtest(asks, db=db, start=start, end="2006-03-08")
        assert_same(seen[-1], closes()["EDZ2006"][:"2006-03-07"].drop(pd.Timestamp("2006-03-01")))


def intraday_rows(half_spread):
    """On day n, the mid is 95 + n/100 at the last quote before 17:00 New York."""
    return [
        row
        for n, day in enumerate(business_days("2006-02-06", 8, at=""))
        for clock, away in (("13:00", 0.005), ("21:59", 0.0), ("23:30", 0.02))
        for row in two_way(day + clock, {"EDZ2006": 95 + n / 100 + away}, half_spread)
    ]


@pytest.mark.parametrize(
    ("half_spread", "start"),
    [(0.0025, "2006-02-09"), (0.0, "2006-02-13"), (0.0, "2006-02-13T15:00")],
)
def test_during_a_day_of_ticks_or_bars_history_ends_with_the_day_before(
    tmp_path, half_spread, start
):
    frame = pd.DataFrame(intraday_rows(half_spread), columns=["time", "symbol", "bid", "ask"])
    scanner.ingest(frame.assign(time=frame["time"] + "Z"), db=(db := tmp_path / "day.duckdb"))
    wanted, seen = pd.Series(95 + np.arange(8) / 100, pd.bdate_range("2006-02-06", periods=8)), []

    class Asks(Strategy):
        def on_start(self):
            self.context.watch_quotes()

        def on_quote(self, quote):
            self.note(pd.Timedelta(days=1))

        def on_close(self):
            self.note(pd.Timedelta(0))

        def note(self, back):
            last = pd.Timestamp(self.context.today) - back
            seen.append((last, self.context.history("ED#4", 50)))

    scanner.backtest(Asks, db=db, start=start)
    assert len(seen) > 8
    for last, found in seen:
        assert_same(found, wanted[:last])
    assert_same(scanner.prices("EDZ2006", db=db, end="2006-02-14")["EDZ2006"], wanted[:7])


def test_a_strategy_cannot_spoil_the_history():
    seen = []

    def spoil(context):
        seen.append((series := context.history("ED#2", 3)).copy())
        series.iloc[:] = 0

    Replay(strip_rows("2006-02-08"), at_closes(spoil))
    assert_same(seen[-1], by_place({2: 1})[:"2006-02-07"].tail(3))


def test_a_strategy_that_never_had_enough_history_is_told_so():
    run = Replay(strip_rows("2006-02-08"), at_closes(lambda context: context.history("ED#2", 60)))
    assert (
        run.no_trades["reason"][0] == "it asked for 60 closes of ED#2, and the most it got was 5."
    )
