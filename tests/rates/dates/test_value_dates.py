from datetime import date, time
from itertools import pairwise

import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from rates.dates.calendars import LONDON, TARGET, TARGET_AND_FED
from rates.dates.day_counts import act_360, act_365, thirty_360
from rates.dates.instants import CHICAGO, LONDON_ZONE, NEW_YORK, iso_utc, local_ns, trade_date
from rates.dates.schedules import coupon_dates, leg_dates, periods
from rates.dates.tenors import Tenor, imm_date
from rates.dates.value_dates import Currency, fixing_date, fx_spot_date, fx_value_date
from rates.instruments import TermFixing
from tests.rates.quantlib_bridge import from_ql, ql_libor, to_ql

day = date.fromisoformat
DAYS = st.dates(date(2000, 1, 1), date(2035, 12, 31))


@pytest.mark.parametrize(
    ("trade", "spot", "one_month", "three_months"),
    [
        ("2017-07-03", "2017-07-05", "2017-08-07", "2017-10-05"),
        ("2024-01-12", "2024-01-16", "2024-02-16", "2024-04-16"),
        ("2024-07-02", "2024-07-05", "2024-08-05", "2024-10-07"),
        ("2024-04-30", "2024-05-03", "2024-06-03", "2024-08-05"),
        ("2024-02-27", "2024-02-29", "2024-03-28", "2024-05-31"),
        ("2024-11-27", "2024-11-29", "2024-12-31", "2025-02-28"),
    ],
)
def test_fx_value_dates(trade, spot, one_month, three_months):
    assert fx_spot_date(day(trade)) == day(spot)
    assert fx_value_date(day(trade), Tenor(1)) == day(one_month)
    assert fx_value_date(day(trade), Tenor(3)) == day(three_months)


@pytest.mark.parametrize(
    ("currency", "fixed", "start", "end"),
    [
        (Currency.EUR, "2024-02-27", "2024-02-29", "2024-05-31"),
        (Currency.USD, "2019-10-11", "2019-10-15", "2020-01-15"),
    ],
)
def test_deposit_dates(currency, fixed, start, end):
    assert TermFixing(currency, Tenor(3)).period(day(fixed)) == (day(start), day(end))
    assert fixing_date(currency, day(start)) == day(fixed)


@given(DAYS, st.sampled_from([1, 3, 6, 12]))
def test_euribor_dates_agree_with_quantlib(some_day, months):
    fixed, index = TARGET.following(some_day), ql.Euribor(ql.Period(months, ql.Months))
    start = index.valueDate(to_ql(fixed))
    expected = from_ql(start), from_ql(index.maturityDate(start))
    assert TermFixing(Currency.EUR, Tenor(months)).period(fixed) == expected


@given(DAYS, st.sampled_from([1, 3, 6, 12]))
def test_libor_dates_agree_with_quantlib(some_day, months):
    fixed, index = LONDON.following(some_day), ql_libor(f"{months}M")
    start = index.valueDate(to_ql(fixed))
    expected = from_ql(start), from_ql(index.maturityDate(start))
    assert TermFixing(Currency.USD, Tenor(months)).period(fixed) == expected


@given(DAYS, DAYS)
def test_day_counts_agree_with_quantlib(one, other):
    start, end = sorted((one, other))
    for ours, theirs in (
        (act_360, ql.Actual360()),
        (act_365, ql.Actual365Fixed()),
        (thirty_360, ql.Thirty360(ql.Thirty360.BondBasis)),
    ):
        assert ours(start, end) == pytest.approx(theirs.yearFraction(to_ql(start), to_ql(end)))


def test_imm_dates_agree_with_quantlib():
    for year in range(2000, 2040):
        for month in range(1, 13):
            assert imm_date(year, month) == from_ql(
                ql.Date.nthWeekday(3, ql.Wednesday, month, year)
            )


@given(DAYS, st.integers(1, 60), st.sampled_from([3, 6, 12]))
def test_each_date_of_a_leg_is_that_of_its_own_tenor(some_day, months, every):
    start = TARGET_AND_FED.following(some_day)
    offsets = sorted(range(months, 0, -every))
    expected = [start, *(Tenor(offset).end(start, TARGET_AND_FED) for offset in offsets)]
    assert leg_dates(start, Tenor(months), every, TARGET_AND_FED) == expected
    assert periods(start, Tenor(months), every, TARGET_AND_FED) == list(pairwise(expected))


def test_coupon_dates_are_unadjusted_and_keep_their_day():
    expected = ["2024-02-29", "2024-08-31", "2025-02-28", "2025-08-31"]
    assert coupon_dates(day("2023-08-31"), Tenor(24)) == list(map(day, expected))


def test_london_and_chicago_are_five_hours_apart_only_in_the_weeks_between_clock_changes():
    for text, hour in ("2024-03-18", 6), ("2024-06-17", 5):
        assert local_ns(day(text), time(11), LONDON_ZONE) == local_ns(
            day(text), time(hour), CHICAGO
        )


def test_the_trade_date_rolls_at_five_in_new_york_and_skips_the_weekend():
    roll_ns = local_ns(day("2024-03-08"), time(17), NEW_YORK)
    assert trade_date(roll_ns) == day("2024-03-08")  # A close belongs to the day it ends.
    assert trade_date(roll_ns + 1) == day("2024-03-11")
    assert iso_utc(roll_ns + 1) == "2024-03-08T22:00:00.000000001Z"
