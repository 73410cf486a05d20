"""Dates and terms that an exchange or a central bank has published."""

from datetime import date, timedelta

import pytest

from rates.conventions import EXCHANGES, FUTURES
from rates.dates.meetings import known_meetings
from rates.instruments import parse_symbol

LATER = 2**62


def test_the_ecbs_rates_change_when_its_reserve_periods_start():
    starts = {str(decision): str(day) for decision, day in known_meetings("EUR.ESTR", LATER)}
    assert starts["2025-12-18"] == "2025-12-23"
    assert starts["2026-12-17"] == "2026-12-23"
    assert starts["2027-04-29"] == "2027-05-06"


def test_the_bank_of_englands_dates_reach_back_to_sonia_futures():
    days = [str(each.decision) for each in known_meetings("GBP.SONIA", LATER)]
    assert {"2018-08-02", "2020-03-11", "2020-03-19", "2021-12-16"} <= set(days)  # Rate changes.


@pytest.mark.parametrize(
    ("symbol", "delivery", "last_trade"),
    [
        ("6EM2024", date(2024, 6, 20), date(2024, 6, 17)),
        ("6BM2030", date(2030, 6, 20), date(2030, 6, 17)),
        ("6EM2023", date(2023, 6, 21), date(2023, 6, 16)),
    ],
)
def test_fx_futures_do_not_deliver_on_juneteenth(symbol, delivery, last_trade):
    future = parse_symbol(symbol)
    assert (future.delivery_date, future.last_trade_date) == (delivery, last_trade)


@pytest.mark.parametrize("symbol", ["ZQH2024", "SR1H2024"])
def test_no_month_last_trades_on_good_friday(symbol):
    assert parse_symbol(symbol).last_trade_date == date(2024, 3, 28)


@pytest.mark.parametrize(
    ("symbol", "first_day"),
    [
        ("ZQV2026", date(2026, 9, 28)),  # The month starts on a Thursday.
        ("ZQQ2026", date(2026, 8, 3)),  # On a Saturday.
        ("SO3H2027", date(2027, 3, 17)),
    ],
)
def test_the_quarter_tick_starts_on_the_exchanges_day(symbol, first_day):
    future = parse_symbol(symbol)
    assert [future.tick_size(first_day - timedelta(back)) for back in (1, 0)] == [0.005, 0.0025]


def test_each_contract_has_its_own_exchanges_terms():
    ice, cme = parse_symbol("ER3Z2026"), parse_symbol("ESRZ2026")
    assert ice.period == cme.period
    assert [each.tick_size(date(2026, 3, 5)) for each in (ice, cme)] == [0.0025, 0.005]
    assert (ice.spec.matching, FUTURES["SR1"].matching) == ("time_pro_rata", "allocation")
    settling = EXCHANGES[cme.spec.exchange]
    assert (settling.settles.hour, settling.zone) == (16, "Europe/London")
