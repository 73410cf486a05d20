"""Listed options: their symbols, and the dates that follow from the conventions."""

import pickle
from datetime import date

import pytest

from rates.conventions.options import LISTED_OPTIONS, series_named
from rates.dates.instants import iso_utc
from rates.errors import UnknownSymbolError, UsageError
from rates.instruments import ListedOption, RateFuture, parse_symbol
from rates.instruments.options import option_month


def test_a_symbol_has_one_spelling_and_one_object():
    option = parse_symbol("sr3z2026.20261211.p96.2500")
    assert option.symbol == "SR3Z2026.20261211.P96.25"
    assert option is ListedOption(RateFuture("SR3", 2026, 12), date(2026, 12, 11), True, 96.25)
    assert pickle.loads(pickle.dumps(option)) is option
    assert parse_symbol("EDM2018.20170616.C101.0").symbol == "EDM2018.20170616.C101"
    assert parse_symbol("EDM2018.20170616.C100.0625.TRADE").contract.strike == 100.0625


@pytest.mark.parametrize(
    ("symbol", "why"),
    [
        ("SR3Z2026.20261311.C96", "not a date"),
        ("SR3Z2026.20271211.C96", "stops trading on 2027-03-16"),
        ("SR3Z2026.20261211.C9625", "such as 96.25"),
        ("ZQZ2026.20261211.C96", r"Add \[listed_options.ZQ\]"),
    ],
)
def test_a_wrong_symbol_says_why(symbol, why):
    with pytest.raises(UnknownSymbolError, match=why):
        parse_symbol(symbol)


@pytest.mark.parametrize(
    ("vendor_root", "month", "future", "expires", "kind"),
    [
        ("SR3", (2026, 12), "SR3Z2026", "2026-12-11T22:00:00Z", "quarterly"),
        ("SFR", (2026, 10), "SR3Z2026", "2026-10-16T21:00:00Z", "serial"),
        ("SQ", (2022, 11), "SR3Z2022", "2022-11-11T22:00:00Z", "serial"),  # Veterans Day.
        ("2Q", (2027, 1), "SR3H2029", "2027-01-15T22:00:00Z", "mid-curve"),
        ("TS2", (2026, 12), "SR3H2027", "2026-12-11T22:00:00Z", "mid-curve"),
        ("S01", (2026, 12), "SR3Z2027", "2026-12-04T22:00:00Z", "weekly"),
        ("S03", (2026, 12), "SR3H2028", "2026-12-18T22:00:00Z", "weekly"),
        ("GE", (2017, 6), "EDM2017", "2017-06-19T10:00:00Z", "quarterly"),
        ("GE0", (2017, 6), "EDM2018", "2017-06-16T21:00:00Z", "mid-curve"),
        ("GE", (2017, 4), "EDM2017", "2017-04-13T21:00:00Z", "serial"),  # Before Good Friday.
        ("I", (2026, 12), "ERZ2026", "2026-12-14T10:00:00Z", "quarterly"),
        ("K2", (2026, 12), "ERZ2028", "2026-12-11T15:15:00Z", "mid-curve"),
        ("SY3", (2026, 6), "SO3M2029", "2026-06-12T14:15:00Z", "mid-curve"),
    ],
)
def test_a_months_option_has_the_exchanges_future_and_expiry(
    vendor_root, month, future, expires, kind
):
    root, series = series_named(vendor_root)
    option = ListedOption.of_month(
        root, *month, 96, months_ahead=series.months_ahead, week=series.week
    )
    found = option.future.symbol, iso_utc(option.last_trade_ns), option.kind, option.months_ahead
    assert found == (future, expires, kind, series.months_ahead)


def test_a_fifth_weekly_needs_a_fifth_friday():
    with pytest.raises(UsageError, match="December 2026 has no Friday number 5"):
        option_month("SR3", 2026, 12, 12, 5)


def test_no_vendor_root_means_two_things():
    series = [each for spec in LISTED_OPTIONS.values() for each in spec.series]
    roots = [root for each in series for root in each.vendor_roots]
    assert len(roots) == len(set(roots))


def test_chicago_takes_the_premium_at_once_and_ticks_finer_near_expiry():
    sofr, euribor = map(parse_symbol, ("SR3Z2026.20261211.C96", "ERZ2026.20261214.C98"))
    assert (sofr.paid_upfront, euribor.paid_upfront) == (True, False)
    assert [sofr.tick_size(date(2026, month, 1)) for month in (1, 9)] == [0.005, 0.0025]
    assert parse_symbol("SR3Z2027.20261211.C96").tick_size(date(2026, 12, 1)) == 0.005
