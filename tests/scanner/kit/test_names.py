from datetime import date

import pandas as pd
import pytest

from rates.errors import UnknownSymbolError, UsageError
from rates.instruments.rolling import parse_rolling
from scanner.settings import Settings
from scanner.user_code import StrategyError
from scanner.valuation.deal_names import named_deal
from strategies import Strategy
from tests.replays import Replay, business_days
from tests.scanner.kit.strips import DAYS, IMM_DATES, at_closes, nth, strip_rows


@pytest.mark.parametrize(
    ("symbol", "day", "meant"),
    [
        ("ED#1", "2006-03-14", "EDH2006"),
        ("ED#1", "2006-03-15", "EDM2006"),
        (" sr3#5-sr3#9 ", "2025-12-16", "SR3Z2026-SR3Z2027"),
        ("SR3#1-SR3#2-SR3#3", "2025-12-17", "SR3H2026-SR3M2026-SR3U2026"),
        ("ED#5.PACK", "2006-04-03", "EDM2007.PACK"),
        ("ER#1.BUNDLE.2Y", "2006-04-03", "ERM2006.BUNDLE.2Y"),
        ("ZQ#2", "2022-11-01", "ZQF2023"),
    ],
)
def test_a_rolling_symbol_means_the_contracts_whose_periods_have_not_started(symbol, day, meant):
    assert parse_rolling(symbol).on(date.fromisoformat(day)).symbol == meant


@pytest.mark.parametrize(
    ("symbol", "why"),
    [
        ("ED#0", "from 1 to 63"),
        ("XX#1", "no root 'XX'"),
        ("ED#9-ED#5", "two months in order"),
        ("ED#1-ED#2-ED#5", "evenly spaced"),
        ("ED#1-ER#2", "look like ED#5"),
        ("ED#", "look like ED#5"),
    ],
)
def test_a_malformed_rolling_symbol_says_why(symbol, why):
    with pytest.raises(UnknownSymbolError, match=why):
        parse_rolling(symbol)


def test_contracts_quotes_and_watches_follow_the_roll():
    seen = {"contract": {}, "price": {}, "quote": {}}

    class Follows(Strategy):
        def on_start(self):
            self.context.watch_quotes("ED#2", "ED#3")
            self.context.watch_price("ED#5", every=pd.Timedelta(days=1))

        def on_price(self, quote):
            seen["price"][self.context.today] = quote.instrument.symbol
            assert self.context.quote("ED#5") == pytest.approx(quote, nan_ok=True)

        def on_quote(self, quote):
            seen["quote"].setdefault(self.context.today, set()).add(quote.instrument.symbol)
            seen["contract"][self.context.today] = self.context.contract("ed", 5).symbol

    Replay(strip_rows("2006-03-20"), Follows)
    days = [day.date() for day in DAYS[DAYS <= "2006-03-20"]]
    assert seen["contract"] == seen["price"] == {day: nth(day, 5) for day in days}
    assert seen["quote"] == {day: {nth(day, 2), nth(day, 3)} for day in days}


def test_the_next_meetings_are_those_known_at_the_time():
    seen = {}

    def note(context):
        seen[str(context.today)] = [str(each.decision) for each in context.meetings("fomc", 2)]

    rows = [(time, "ZQM2020", 99.0) for time in business_days("2020-01-28", 37)]
    Replay(rows, at_closes(note))
    assert seen["2020-01-28"] == ["2020-01-29", "2020-03-18"]
    # The cut of 3 March was not announced, and that of 15 March replaced the meeting of the 18th.
    assert seen["2020-01-29"] == seen["2020-03-02"] == ["2020-03-18", "2020-04-29"]
    assert seen["2020-03-16"] == ["2020-04-29", "2020-06-10"]


@pytest.mark.parametrize("ask", [lambda c: c.meetings(), lambda c: c.price("USD.OIS.FOMC#1")])
def test_a_meeting_years_ahead_never_passes_for_the_next(ask):
    rows = [(time, "EDM2007", 95.0) for time in business_days("2007-04-02", 2)]
    with pytest.raises(Exception, match="FOMC meetings are known only from 2018"):
        Replay(rows, at_closes(ask))


@pytest.mark.parametrize(
    ("ask", "why"),
    [
        (lambda c: c.meetings("FED"), "Choose FOMC, ECB, BOE"),
        (lambda c: c.contract("ED", 1.5), "whole number from 1"),
        (lambda c: c.contract("6E", 1), "no root '6E'"),
        (lambda c: c.history("ED#5", 0), "above zero, not 0"),
        (lambda c: c.history("USD.OIS.IMM#1.2Y", 5), "Only a quoted symbol has closes"),
        (lambda c: c.target({"ED#5": 0.5}), "whole number of contracts"),
    ],
)
def test_a_wrong_argument_is_named(ask, why):
    with pytest.raises(StrategyError, match=why):
        Replay(strip_rows("2006-02-02"), at_closes(ask))


@pytest.mark.parametrize(
    ("name", "today"),
    [
        ("USD.SWAP.M2006.2Y", "2001-01-02"),
        ("usd.swap.imm#1.24m", "2006-03-15"),
        ("USD.SWAP.IMM#2.2Y", "2006-03-14"),
    ],
)
def test_an_imm_swap_runs_and_rolls_on_third_wednesdays(name, today):
    swap = named_deal(name, date.fromisoformat(today), 0, Settings())
    days = [each.date() for each in IMM_DATES if "2006-06" <= str(each) < "2008-07"]
    assert [each.start for each in swap.floating_periods] == days[:-1]
    assert [each.end for each in swap.fixed_periods] == days[2::2]


@pytest.mark.parametrize("name", ["USD.OIS.F2026.2Y", "USD.OIS.H2026.4M"])
def test_an_imm_swap_is_of_whole_quarters(name):
    with pytest.raises(UsageError, match="whole quarters"):
        named_deal(name, date(2025, 1, 2), 0, Settings())
