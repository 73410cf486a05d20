from dataclasses import replace

import numpy as np
import pytest

from rates.curves import Curve
from rates.dates.schedules import periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, payment_calendar
from rates.instruments import parse_symbol
from rates.models.hull_white import HullWhite
from rates.pricing import Cap, Market, NormalVolatility, Swaption
from rates.pricing.options import CapletVolatility
from rates.pricing.swaption_surface import SwaptionSurface
from tests.rates.quoted_markets import TODAY

MARKET = Market(Curve.flat(TODAY, 0.06), volatility=NormalVolatility(0.01))
CAPLETS = CapletVolatility(np.array([0.5, 2.0, 4.0]), np.array([0.006, 0.011, 0.010]))
QUOTES = {
    parse_symbol(f"USD.SWAPTION.{name}"): bp
    for name, bp in {"1Y.1Y": 120, "3Y.1Y": 100, "1Y.5Y": 110, "3Y.5Y": 90, "6M.5Y": 130}.items()
}


def surface(quotes=QUOTES, caplets=None, overnight=False):
    return SwaptionSurface(Currency.USD, quotes, caplets, MARKET, overnight=overnight)


def quoted(name, overnight=False):
    return Swaption.at_the_money(parse_symbol(f"USD.SWAPTION.{name}"), MARKET, overnight=overnight)


@pytest.mark.parametrize("overnight", [False, True])
@pytest.mark.parametrize("caplets", [None, CAPLETS])
def test_each_quote_comes_back_with_no_doubt(caplets, overnight):
    found = surface(QUOTES, caplets, overnight)
    for quote, bp in QUOTES.items():
        swaption = Swaption.at_the_money(quote, MARKET, overnight=overnight)
        years, months = swaption.years_left(MARKET), swaption.tenor_months
        assert found.sigma(swaption, TODAY) == pytest.approx(bp / 1e4, rel=1e-12)
        assert (found.quotes_behind(months, years), found.risk_share(years, months)) == ([quote], 0)


@pytest.mark.parametrize(
    ("name", "bp", "least_doubt"),
    [("2Y.1Y", 110, 0.09), ("2Y.3Y", 105, 0.14), ("1M.5Y", 130, 0.4), ("3Y.20Y", 90, 0.2)],
)
def test_between_quotes_it_is_linear_and_outside_flat_and_both_are_doubted(name, bp, least_doubt):
    swaption = quoted(name)
    assert 1e4 * surface().sigma(swaption, TODAY) == pytest.approx(bp, abs=0.05)
    assert surface().risk_share(swaption.years_left(MARKET), swaption.tenor_months) > least_doubt


@pytest.mark.parametrize("months", [1, 3, 6, 12])
@pytest.mark.parametrize(("quotes", "caplets"), [(QUOTES, CAPLETS), (QUOTES, None), ({}, CAPLETS)])
def test_a_swaption_on_one_period_is_its_caplet(quotes, caplets, months):
    found, usual = surface(quotes, caplets), quoted("18M.1Y")
    start = usual.fixed_periods[0].start
    leg = tuple(periods(start, Tenor(months), months, payment_calendar(Currency.USD)))
    swaption = replace(usual, fixed_periods=leg, floating_periods=leg, strike=0.065)
    thirty_360 = swaption.swap.annuity(MARKET) / MARKET.curve.discount(leg[0].end)
    cap = Cap(Currency.USD, leg, 0.065 * thirty_360 / leg[0].accrual_years)
    value = swaption.value(
        replace(MARKET, volatility=NormalVolatility(found.sigma(swaption, TODAY)))
    )
    assert value == pytest.approx(cap.value(replace(MARKET, volatility=found.for_periods(months))))


@pytest.mark.parametrize(("overnight", "months"), [(False, 3), (False, 12), (True, 3)])
def test_a_fixed_leg_paid_at_other_intervals_is_priced_as_a_model_would(overnight, months):
    model, usual = HullWhite(0.01, 0.0), quoted("1Y.5Y", overnight)
    quotes = {
        parse_symbol("USD.SWAPTION.1Y.5Y"): usual.model_value(MARKET, model) / usual.vega(MARKET)
    }
    calendar = payment_calendar(Currency.USD, overnight=overnight)
    leg = tuple(periods(usual.fixed_periods[0].start, Tenor(60), months, calendar))
    other = replace(usual, fixed_periods=leg)
    true_sigma = other.implied_normal_sigma(MARKET, other.model_value(MARKET, model))
    assert abs(true_sigma - next(iter(quotes.values())) / 1e4) > 1e-4
    assert surface(quotes, None, overnight).sigma(other, TODAY) == pytest.approx(
        true_sigma, abs=1e-5
    )
