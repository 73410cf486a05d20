"""An OIS pays some days after each period ends."""

from dataclasses import replace
from datetime import date

import pytest
import QuantLib as ql

from rates.curves import CurveName, build_curve
from rates.instruments import parse_symbol
from rates.pricing import Market, Swap

TODAY = date(2024, 3, 5)
QUOTES = {"1Y": 5.0, "2Y": 4.5, "5Y": 4.0, "10Y": 3.9}


def test_an_ois_is_worth_what_quantlib_gives_with_its_payment_lag():
    quotes = {parse_symbol(f"USD.OIS.{tenor}"): percent for tenor, percent in QUOTES.items()}
    market = Market(build_curve(CurveName.USD_OVERNIGHT, TODAY, quotes).curve)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
        helpers = [
            ql.OISRateHelper(2, ql.Period(tenor), percent / 100, ql.Sofr(), paymentLag=2)
            for tenor, percent in QUOTES.items()
        ]
        curve = ql.PiecewiseLogLinearDiscount(
            ql.Date.from_date(TODAY), helpers, ql.Actual365Fixed()
        )
        index = ql.Sofr(ql.YieldTermStructureHandle(curve))
        theirs = ql.MakeOIS(
            ql.Period("2Y"), index, 0.02, nominal=1e8, settlementDays=2, paymentLag=2
        )
        expected, days = theirs.NPV(), [flow.date().to_date() for flow in theirs.fixedLeg()]
    swap = Swap.quoted(parse_symbol("USD.OIS.2Y"), TODAY, 0.02, 1e8)
    assert [swap.payment_date(period.end) for period in swap.fixed_periods] == days
    assert swap.value(market) == pytest.approx(expected, rel=5e-5)
    assert replace(swap, payment_days=0).value(market) != pytest.approx(expected, rel=3e-4)


def test_a_coupon_is_paid_two_business_days_after_its_period():
    swap = Swap.quoted(parse_symbol("USD.OIS.1Y"), TODAY, 0.02, 1e6)
    fixings = dict.fromkeys(
        map(date.fromordinal, range(TODAY.toordinal(), TODAY.toordinal() + 400)), 5.0
    )
    assert swap.fixed_periods[0].end == date(2025, 3, 7)
    assert not swap.cash_flows(TODAY, date(2025, 3, 10), fixings)
    flows = swap.cash_flows(date(2025, 3, 10), date(2025, 3, 11), fixings)
    assert [day for day, _ in flows] == [date(2025, 3, 11)] * 2
    quotes = {parse_symbol("USD.OIS.1Y"): 5.0}
    owed = Market(
        build_curve(CurveName.USD_OVERNIGHT, date(2025, 3, 10), quotes).curve,
        fixings_percent=fixings,
    )
    assert swap.value(owed) == pytest.approx(
        sum(amount for _, amount in flows) / (1 + 0.05 / 360), rel=1e-5
    )
