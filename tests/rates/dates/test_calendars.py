from datetime import date, timedelta

import pytest
import QuantLib as ql

from rates.dates.calendars import FEDERAL_RESERVE, LONDON, SOFR, TARGET
from tests.rates.quantlib_bridge import to_ql


@pytest.mark.parametrize(
    ("ours", "theirs", "first_year"),
    [
        (TARGET, ql.TARGET(), 1998),
        (LONDON, ql.UnitedKingdom(), 1995),
        (FEDERAL_RESERVE, ql.UnitedStates(ql.UnitedStates.FederalReserve), 1995),
        (SOFR, ql.UnitedStates(ql.UnitedStates.SOFR), 2018),
    ],
    ids=["TARGET", "London", "Fed", "SOFR"],
)
def test_every_day_until_2060_agrees_with_quantlib(ours, theirs, first_year):
    first = date(first_year, 1, 1)
    days = (first + timedelta(days=n) for n in range((date(2060, 1, 1) - first).days))
    assert [day for day in days if ours.is_open(day) != theirs.isBusinessDay(to_ql(day))] == []


@pytest.mark.parametrize(
    "day", ["2021-06-18", "2021-12-24", "2021-12-31", "2023-11-10", "2026-07-03"]
)
def test_a_saturday_holiday_leaves_the_fed_open_on_friday(day):
    assert FEDERAL_RESERVE.is_open(date.fromisoformat(day))


@pytest.mark.parametrize("day", ["2021-04-02", "2023-04-07", "2026-04-03", "2018-12-05"])
def test_there_is_no_sofr_on_some_days_the_fed_is_open(day):
    assert FEDERAL_RESERVE.is_open(date.fromisoformat(day))
    assert not SOFR.is_open(date.fromisoformat(day))
