"""The papers' examples, recomputed apart from the product. Each holds to its last printed digit."""

import math
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pytest

from rates.curves import Curve
from rates.dates.value_dates import Currency, Period
from rates.models.hjm import FunctionHjm
from rates.models.registry import make_model
from rates.pricing.bonds import yield_risk
from rates.pricing.fras import Fra
from rates.pricing.market import Market
from rates.pricing.options import BlackVolatility, in_arrears_adjustment
from rates.pricing.quanto import replicated_quanto_forward
from rates.pricing.risk import Risk, futures_per_fra, hedge_ratio

TODAY = date(1994, 6, 13)
HULL_WHITE = make_model("hull-white", {"sigma": 0.015, "mean_reversion": 0.05})


def printed(text):
    return pytest.approx(float(text), abs=0.5 * 10.0 ** Decimal(text).as_tuple().exponent)


@pytest.mark.parametrize(
    ("model", "adjustment_bp", "forward_percent"),
    [(HULL_WHITE, "50.135", "4.4677"), (make_model("ho-lee", {"sigma": 0.015}), "74.25", "4.2265")],
)
def test_kvasnickova(model, adjustment_bp, forward_percent):
    continuous_rate = 4 * math.log1p(0.05 / 4)
    adjustment = model.adjustment(continuous_rate, 8, 8.25, 0.25, "continuous")
    assert 1e4 * adjustment == printed(adjustment_bp)
    assert 100 * (continuous_rate - adjustment) == printed(forward_percent)


def test_lesniewski():
    assert 1e4 * HULL_WHITE.exponent(8, 8.25, compounded=False) / 0.25 == printed("51.665")
    assert 1e4 * HULL_WHITE.adjustment(0.05, 8, 8.25, 0.25, "simple") == printed("52.277")
    assert 1e4 * HULL_WHITE.adjustment(0.05, 8, 8.25, 0.25, "compounded") == printed("52.324")


def test_filipovic():
    parameters = {"sigma": 0.01, "mean_reversion": 0.86, "long_run_mean": 0.08, "short_rate": 0.06}
    vasicek = make_model("vasicek", parameters)
    forward = math.expm1(vasicek.log_discount(0.5) - vasicek.log_discount(0.75)) / 0.25
    assert 100 * forward == printed("6.88678")
    for model in vasicek, FunctionHjm(lambda t, maturity: 0.01 * np.exp(-0.86 * (maturity - t))):
        assert 1e4 * model.adjustment(forward, 0.5, 0.75, 0.25, "simple") == printed("0.14463")


def test_campbell_temel():
    model = make_model("campbell-temel", {"sigma": 0.01})
    assert 1e4 * model.adjustment(0.042, 14 / 12, 17 / 12, 0.25, "simple") == printed("1.0035")


def test_a_fra_against_futures():
    period = Period(TODAY + timedelta(91), TODAY + timedelta(183))

    def market(move):
        end = 1 / (1 + (0.042 + move) * 183 / 360)
        start = end * (1 + (rate + move) * period.accrual_years)
        return Market(Curve.from_discounts(TODAY, {period.start: start, period.end: end}))

    deposits = {period.start: 1 / (1 + 0.04 * 91 / 360), period.end: 1 / (1 + 0.042 * 183 / 360)}
    rate = Curve.from_discounts(TODAY, deposits).forward(period)
    receiver = Fra(Currency.USD, period, rate, -100e6)
    assert 100 * rate == printed("4.3538")
    assert receiver.value(market(-1e-4)) == printed("2502")
    assert receiver.value(market(-1e-4)) / 25 == printed("100.09")
    assert receiver.value(market(-0.01)) == printed("251465")
    assert receiver.value(market(0.01)) == printed("-248974")


def test_the_eurodollar_strip_of_1994():
    prices = [95.44, 94.84, 94.14, 93.91, 93.61, 93.36, 93.12, 93.08, 92.98, 92.89]
    prices += [92.74, 92.72, 92.63, 92.55, 92.42, 92.42, 92.34, 92.28, 92.16, 92.17]
    lengths = np.array([98, 91, 84, 98] + [91] * 16)
    ends = [TODAY + timedelta(int(days)) for days in lengths.cumsum()]

    def curve(move):
        growths = np.cumprod(1 + (1 - np.array(prices) / 100 + move) * lengths / 360)
        return Curve.from_discounts(TODAY, dict(zip(ends, 1 / growths, strict=True)))

    zero = curve(0).discount(ends[-1])
    contracts = futures_per_fra(100e6, 91 / 360, zero)
    receiver = Fra(Currency.USD, Period(*ends[-2:]), 0.0783, -100e6, "end")
    assert (1 / zero, zero) == (printed("1.415091"), printed("0.706668"))
    assert contracts == printed("71.452")
    for move_bp, net in (10, "88.86"), (-10, "89.33"):
        gain = receiver.value(Market(curve(move_bp / 1e4))) + contracts * 25 * move_bp
        assert gain == printed(net)


def test_long_bond_gamma():
    before, after = yield_risk([30], [1], 0.05, 1), yield_risk([30], [1], 0.06, 1)
    units = hedge_ratio(before, Risk(0.95, -1, 0))
    assert before.value == printed("0.231377")
    assert (before.delta, after.delta) == (printed("-6.6108"), printed("-4.9276"))
    assert after.value - before.value + units * (0.94 - 0.95) == printed("0.0088405")


@pytest.mark.parametrize(("length", "spread_bp"), [(5, "5.642"), (10, "10.382")])
def test_the_in_arrears_swap(length, spread_bp):
    years = np.arange(1.0, length + 1)
    adjustments = [in_arrears_adjustment(0.07, 1.0, each, BlackVolatility(0.2)) for each in years]
    assert 1e4 * np.average(adjustments, weights=1.07**-years) == printed(spread_bp)


def test_the_three_state_quanto_forward():
    states = [115, 100, 90], [1.05, 0.98, 0.90]
    forward, holdings = replicated_quanto_forward(100, 0.98, *states, 1.05, 1.03)
    assert holdings == (printed("0.77778"), printed("60.6667"), printed("-41.5318"))
    assert forward == printed("100.997")
