from datetime import date, timedelta

import pytest
import QuantLib as ql

from rates.dates.calendars import SOFR
from rates.dates.instants import iso_utc
from rates.errors import DataError
from rates.instruments import parse_symbol
from rates.instruments.futures import sofr_growth
from tests.rates.quantlib_bridge import to_ql

day = date.fromisoformat


def fixings_for(period, rate=lambda n: 5.33):
    first = SOFR.preceding(period.start)
    days = (first + timedelta(days=n) for n in range((period.end - first).days))
    return {each: rate(n) for n, each in enumerate(filter(SOFR.is_open, days))}


def compounded_percent(period, fixings):
    return (sofr_growth(*period, fixings) - 1) / period.accrual_years * 100


@pytest.mark.parametrize(
    ("symbol", "start", "end", "count", "last_trade", "rate", "price"),
    [
        ("SR3Z2023", "2023-12-20", "2024-03-20", 61, "2024-03-19", 5.3652195, 94.6348),
        ("SR3H2024", "2024-03-20", "2024-06-19", 63, "2024-06-18", 5.3652723, 94.6347),
        ("SR3M2024", "2024-06-19", "2024-09-18", 63, "2024-09-17", 5.3652898, 94.6347),
    ],
)
def test_sr3_settlement(symbol, start, end, count, last_trade, rate, price):
    future = parse_symbol(symbol)
    fixings = fixings_for(future.period)
    assert (future.period, len(fixings)) == ((day(start), day(end)), count)
    assert future.last_trade_date == day(last_trade)
    assert compounded_percent(future.period, fixings) == pytest.approx(rate, abs=5e-8)
    assert future.final_price(compounded_percent(future.period, fixings)) == price


@pytest.mark.parametrize("symbol", ["SR3H2023", "SR3H2024", "SR3M2024"])
def test_sr3_on_uneven_fixings_agrees_with_quantlib(symbol):
    period = parse_symbol(symbol).period
    fixings = fixings_for(period, lambda n: 4 + n % 7 / 5)
    ql.Settings.instance().evaluationDate = to_ql(period.end)
    flat = ql.FlatForward(to_ql(period.end), 0.0, ql.Actual360())
    index = ql.Sofr(ql.YieldTermStructureHandle(flat))
    index.addFixings([to_ql(each) for each in fixings], [rate / 100 for rate in fixings.values()])
    ql.Settings.instance().evaluationDate = to_ql(period.end) - 1
    future = ql.OvernightIndexFuture(index, to_ql(period.start), to_ql(period.end))
    assert 100 - compounded_percent(period, fixings) == pytest.approx(future.NPV(), abs=1e-9)


def test_a_quarter_that_starts_on_juneteenth_takes_the_rate_of_the_day_before():
    start = parse_symbol("SR3M2024").period.start
    assert sofr_growth(start, day("2024-06-20"), {day("2024-06-18"): 3.6}) == pytest.approx(1.0001)


def test_good_friday_needs_no_fixing_but_a_business_day_does():
    period = parse_symbol("SR3H2023").period
    fixings = fixings_for(period)
    assert day("2023-04-07") not in fixings
    assert compounded_percent(period, fixings) > 5.33
    del fixings[day("2023-04-06")]
    with pytest.raises(DataError, match="2023-04-06"):
        sofr_growth(*period, fixings)


def test_sr3_is_named_after_the_start_of_its_quarter_and_trades_until_its_end():
    future = parse_symbol("SR3Z2024")
    assert future.period == (day("2024-12-18"), day("2025-03-19"))
    assert future.last_trade_date > day("2025-01-15")
    assert parse_symbol("SR3U2020").period == (day("2020-09-16"), day("2020-12-16"))


def test_the_lengths_of_sr3_quarters():
    futures = [parse_symbol(f"SR3{code}{year}") for year in range(2018, 2036) for code in "HMUZ"]
    lengths = [(future.period.end - future.period.start).days for future in futures]
    assert [lengths.count(days) for days in (91, 84, 98)] == [65, 2, 5]


def test_a_deposit_runs_three_months_and_not_to_the_next_imm_date():
    assert parse_symbol("ERH2024").period == (day("2024-03-20"), day("2024-06-20"))


@pytest.mark.parametrize(
    ("symbol", "expected"),
    [
        ("EDU2022", "2022-09-16"),
        ("ERU2022", "2022-09-19"),
        ("EDJ2017", "2017-04-13"),
        ("ERJ2017", "2017-04-13"),
        ("EDJ2020", "2020-04-09"),
        ("ERJ2020", "2020-04-09"),
        ("EDJ2022", "2022-04-14"),
        ("ERJ2022", "2022-04-14"),
        ("ERJ2028", "2028-04-13"),
        ("EDM2023", "2023-06-19"),
        ("6EG2025", "2025-02-14"),
        ("6EM2023", "2023-06-16"),
    ],
)
def test_unusual_expiries(symbol, expected):
    assert parse_symbol(symbol).last_trade_date == day(expected)


@pytest.mark.parametrize(
    ("symbol", "expected"),
    [
        ("EDM2007", "2007-06-18T10:00:00Z"),
        ("ERH2024", "2024-03-18T10:00:00Z"),
        ("6EH2024", "2024-03-18T14:16:00Z"),
    ],
)
def test_the_last_trading_instant(symbol, expected):
    assert iso_utc(parse_symbol(symbol).last_trade_ns) == expected


def test_a_tie_rounds_down_for_euribor_and_up_for_the_dollar():
    assert parse_symbol("ERZ2024").final_price(4.5225) == 95.478
    assert parse_symbol("EDZ2019").final_price(1.89855) == 98.1014
    assert parse_symbol("ERZ2020").final_price(-0.545) == 100.545


@pytest.mark.parametrize(
    ("symbol", "on", "step"),
    [
        ("SR3Z2024", "2024-11-15", 0.005),
        ("SR3Z2024", "2024-11-18", 0.0025),
        ("EDZ2019", "2019-11-15", 0.005),
        ("EDZ2019", "2019-11-18", 0.0025),
        ("ERZ2024", "2024-12-13", 0.005),
        ("6EH2015", "2015-01-05", 0.0001),
        ("6EH2024", "2024-01-05", 0.00005),
    ],
)
def test_tick_sizes(symbol, on, step):
    assert parse_symbol(symbol).tick_size(day(on)) == step


def test_only_eurodollars_that_outlived_libor_convert():
    assert parse_symbol("EDM2023").converts_to is None
    assert parse_symbol("EDU2023").converts_to == parse_symbol("SR3U2023")
