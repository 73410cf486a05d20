"""Listed options in the books, against sums that can be done by hand and QuantLib's premiums."""

import math

import pytest
import QuantLib as ql

from rates.instruments import parse_symbol
from rates.instruments.futures import EURODOLLAR_CONVERSION_SPREAD
from tests.replays import NO_FEES, Replay, business_days, ns, orders, two_way

FUTURE, CALL, PUT = "SR3Z2026", "SR3Z2026.20261211.C96.25", "SR3Z2026.20261211.P96.25"
EURO, EURO_CALL = "ERZ2027", "ERZ2027.20261211.C97.75"
FREE_CASH = {"USD.SOFR": 0.0, "EUR.ESTR": 0.0}


def replay(days, legs, fixings=FREE_CASH, **values):
    """Deal at the first day's quotes. `days` has the mids at each time."""
    rows = [row for time, mids in days.items() for row in two_way(time, mids)]
    rows += [(f"{time[:10]}T13:00", *each) for time in days for each in fixings.items()]
    first = next(iter(days))
    return Replay(rows, orders((first, legs)), snapshots="none", **NO_FEES | values)


def held(found):
    return {each.symbol: lots for each, lots in found.ledger.quantities().items()}


def euro_premium(symbol, future, time, points=0.8):
    option = parse_symbol(symbol)
    kind = ql.Option.Put if option.is_put else ql.Option.Call
    deviation = points * math.sqrt(option.years_left(ns(time)))
    return ql.bachelierBlackFormula(kind, option.strike, future, deviation)


def test_an_option_is_bought_for_cash_at_the_ask_and_marked_at_its_mid():
    days = {
        "2026-06-01T18:00": {FUTURE: 96.2, CALL: 0.2025},
        "2026-06-02T18:00": {FUTURE: 96.3, CALL: 0.2625},
    }
    found = replay(days, {CALL: 10}, fee_sr3=2.0)
    assert found.fills[["price", "fee"]].to_numpy().tolist() == [[0.205, 20]]
    assert found.ledger.cash["USD"] == pytest.approx(-10 * 2500 * 0.205 - 20)
    assert found.ledger.pnl == pytest.approx(10 * 2500 * (0.2625 - 0.205) - 20)
    assert found.ledger.margin == 0


def test_a_premium_paid_up_front_is_financed_and_a_futures_style_one_is_not():
    times = business_days("2026-06-01", 3, "14:00")
    rates = {"USD.SOFR": 3.6, "EUR.ESTR": 3.6}
    chicago = replay({time: {FUTURE: 96.2, CALL: 0.2} for time in times}, {CALL: 100}, rates)
    assert chicago.ledger.parts["funding"] == pytest.approx(-250_000 * 0.2025 * 2e-4, rel=1e-3)
    days = {time: {EURO: 97.7, EURO_CALL: 0.2 + 0.01 * at} for at, time in enumerate(times)}
    london = replay(days, {EURO_CALL: 100}, rates, currency="EUR")
    # The last day has yet to settle, and the one before paid its gain since the trade.
    assert london.ledger.cash["EUR"] == pytest.approx(250_000 * (0.21 - 0.2025), abs=1)
    assert london.ledger.pnl == pytest.approx(250_000 * (0.22 - 0.2025), abs=1)


@pytest.mark.parametrize(
    ("option", "lots", "at_expiry", "futures"),
    [(CALL, 10, 96.4, 10), (CALL, -10, 96.4, -10), (PUT, 10, 96.1, -10), (CALL, 10, 96.25, 0)],
)
def test_at_expiry_an_option_in_the_money_becomes_its_future_at_the_strike(
    option, lots, at_expiry, futures
):
    days = {
        "2026-12-10T18:00": {FUTURE: 96.25, option: 0.05},
        "2026-12-11T21:59": {FUTURE: at_expiry},
        "2026-12-14T18:00": {FUTURE: 96.0},
    }
    found = replay(days, {option: lots})
    assert held(found) == ({FUTURE: futures} if futures else {})
    premium = lots * 0.05 + abs(lots) * 0.0025
    assert found.ledger.pnl == pytest.approx(2500 * (futures * (96.0 - 96.25) - premium))
    assert found.fills["time_ns"].iloc[-1] == ns("2026-12-11T22:00")


def test_exercise_goes_by_the_price_at_the_expiry_and_not_by_a_later_one():
    days = {
        "2026-12-11T14:00": {EURO: 97.8, EURO_CALL: 0.05},
        "2026-12-11T15:10": {EURO: 97.74},
        "2026-12-11T15:20": {EURO: 97.8},
        "2026-12-11T17:00": {EURO: 97.8},
    }
    found = replay(days, {EURO_CALL: 10}, currency="EUR")
    assert (held(found), found.ledger.pnl) == ({}, pytest.approx(-25_000 * 0.0525))


def test_a_close_of_the_last_day_decides_where_there_is_no_earlier_price():
    days = {
        "2026-12-10T17:00": {EURO: 97.74, EURO_CALL: 0.02},
        "2026-12-11T17:00": {EURO: 97.8},
        "2026-12-14T17:00": {EURO: 97.7},
    }
    assert held(replay(days, {EURO_CALL: 10}, currency="EUR")) == {EURO: 10}


@pytest.mark.parametrize(("lots", "futures"), [(10, {}), (-10, {FUTURE: -10})])
def test_a_gap_over_the_expiry_favours_neither_holder_nor_seller(lots, futures):
    days = {
        "2026-12-10T18:00": {FUTURE: 96.24, CALL: 0.02},
        "2026-12-14T18:00": {FUTURE: 96.35},
        "2026-12-15T18:00": {FUTURE: 96.35},
    }
    found = replay(days, {CALL: lots})
    assert held(found) == futures
    assert "no price for its future" in found.assumptions


def test_an_option_that_ends_with_its_future_is_paid_on_the_fixing():
    put = "EDM2017.20170619.P98.75"
    days = {
        "2017-06-16T18:00": {"EDM2017": 98.73, put: 0.025},
        "2017-06-19T09:00": {"EDM2017": 98.73},
        "2017-06-19T10:55": {"USD.LIBOR.3M": 1.28},
        "2017-06-20T18:00": {"EDU2017": 98.6},
    }
    found = replay(days, {put: 10}, {"USD.SOFR": 0.0})
    assert found.fills["price"].tolist() == [0.0275, 0.03]
    assert (held(found), found.ledger.pnl) == ({}, pytest.approx(25_000 * 0.0025))


@pytest.mark.parametrize(
    ("lots", "time_value", "reasons"),
    [(10, 0.0, ["exercise"] * 2), (-10, 0.0, ["assignment"] * 2), (10, 0.02, [])],
)
def test_an_american_option_with_no_time_value_is_exercised_early(lots, time_value, reasons):
    call, put = "SR3Z2026.20261211.C94.5", "SR3Z2026.20261211.P94.5"
    mids = {FUTURE: 96.2, call: 1.7 + time_value, put: 0.0025 + time_value}
    found = replay(dict.fromkeys(business_days("2026-06-01", 2), mids), {call: lots})
    assert found.fills["reason"].tolist()[1:] == reasons
    assert held(found) == {FUTURE if reasons else call: lots}
    assert found.ledger.pnl == pytest.approx(-25_000 * 0.0025)


def test_a_futures_style_option_is_never_exercised_early():
    call = "ERZ2027.20261211.C95"
    days = {time: {EURO: 97.7, call: 2.7} for time in business_days("2026-06-01", 2, "14:00")}
    assert held(replay(days, {call: 10}, currency="EUR")) == {call: 10}


def test_an_option_that_is_not_quoted_again_moves_with_its_future():
    first, last = "2026-06-01T14:00", "2026-06-03T14:00"
    days = {
        first: {EURO: 97.7, EURO_CALL: euro_premium(EURO_CALL, 97.7, first)},
        last: {EURO: 97.8},
    }
    found = replay(days, {EURO_CALL: 1}, currency="EUR")
    (position,) = found.ledger.held("")
    assert position.mark.valuation.price == pytest.approx(euro_premium(EURO_CALL, 97.8, last))
    assert found.ledger.model_risk > 0


def test_an_option_that_drops_out_of_its_chain_is_marked_on_the_smile():
    first, last = "2026-06-01T14:00", "2026-06-03T14:00"
    others = [f"ERZ2027.20261211.C{strike}" for strike in (97.25, 97.5, 98, 98.25)]
    days = {
        first: {EURO: 97.7, EURO_CALL: euro_premium(EURO_CALL, 97.7, first)},
        last: {EURO: 97.8} | {each: euro_premium(each, 97.8, last, 1.0) for each in others},
    }
    (position,) = replay(days, {EURO_CALL: 1}, currency="EUR").ledger.held("")
    wanted = euro_premium(EURO_CALL, 97.8, last, 1.0)
    assert position.mark.valuation.price == pytest.approx(wanted, abs=0.001)


def test_the_gain_is_split_into_delta_gamma_volatility_and_decay():
    first, last = "2026-06-01T14:00", "2026-06-02T14:00"
    days = {
        time: {EURO: price, EURO_CALL: euro_premium(EURO_CALL, price, time, points)}
        for time, price, points in ((first, 97.7, 0.8), (last, 97.78, 0.83))
    }
    found = replay(days, {EURO_CALL: 100}, currency="EUR")
    parts = found.ledger.attribution()

    def worth(price, points=0.8, time=last):
        return 250_000 * euro_premium(EURO_CALL, price, time, points)

    slope = (worth(97.7001) - worth(97.6999)) / 0.0002
    assert parts["delta"] + parts["curve"] + parts["basis"] + parts["carry"] == pytest.approx(
        0.08 * slope + worth(97.7) - worth(97.7, time=first), rel=0.01
    )
    assert parts["gamma"] == pytest.approx(worth(97.78) - worth(97.7) - 0.08 * slope, rel=0.05)
    assert parts["volatility"] == pytest.approx(worth(97.7, 0.83) - worth(97.7), rel=0.02)
    assert abs(parts["residual"]) < 0.005 * found.ledger.pnl
    delta = (worth(97.7801, 0.83) - worth(97.7799, 0.83)) / 0.0002
    assert found.ledger.dv01 == pytest.approx(delta / 100, rel=1e-3)


def test_a_eurodollar_option_that_outlived_libor_becomes_one_on_sr3():
    old, new = "EDZ2023.20231218.C95.5", "SR3Z2023.20231215.C95.75"
    days = {
        "2023-04-14T18:00": {"EDZ2023": 95.4, old: 0.35},
        "2023-04-17T18:00": {"SR3Z2023": 95.4 + EURODOLLAR_CONVERSION_SPREAD, new: 0.36},
    }
    found = replay(days, {old: 10})
    assert (held(found), found.ledger.pnl) == ({new: 10}, pytest.approx(25_000 * 0.0075))


def test_an_option_with_no_quote_cannot_be_dealt():
    found = replay(
        {"2026-06-01T18:00": {FUTURE: 96.2}, "2026-06-02T18:00": {FUTURE: 96.2}}, {CALL: 1}
    )
    assert f"{CALL} cannot be dealt: it has no quote" in found.events["message"].iloc[0]


def test_a_limit_order_rests_in_an_options_book_and_fills_when_the_market_comes_to_it():
    mids = {"2026-06-01T18:00": 0.2025, "2026-06-01T18:01": 0.2025, "2026-06-01T18:02": 0.1875}
    rows = [row for time, mid in mids.items() for row in two_way(time, {FUTURE: 96.2, CALL: mid})]
    found = Replay(rows, orders(("2026-06-01T18:00", {CALL: 10}), limits={CALL: 0.197}))
    assert found.fills[["time_ns", "price"]].to_numpy().tolist() == [
        [ns("2026-06-01T18:02"), 0.195]
    ]
