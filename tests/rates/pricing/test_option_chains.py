"""Smiles from listed options' premiums."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rates.dates.instants import DAY_NS
from rates.instruments import ListedOption, parse_symbol
from rates.pricing.listed_options import option_premiums
from rates.pricing.option_chains import Premium, fit_chains
from tests.option_markets import NOW_NS, PRICE, SKEWED, call_value, chain, strip


def only_smile(premiums):
    chains = fit_chains(premiums, strip())
    [smile] = chains.smiles.values()
    return smile, chains.left_out


def calls(smile, strikes):
    return option_premiums(smile.forward, strikes, smile.years, smile.sigmas(strikes), put=False)


def test_a_flat_chain_gives_its_volatility_at_every_strike_and_as_its_variance():
    smile, left_out = only_smile(chain(sigma=0.008))
    assert smile.sigmas(np.arange(94.5, 98.1, 0.3)) == pytest.approx(0.008, abs=3e-5)
    assert (smile.atm_sigma, smile.whole_sigma) == pytest.approx((0.008, 0.008), abs=1e-5)
    assert abs(smile.smile.skewness) < 0.01
    assert left_out == {}


def test_a_skewed_chain_gives_the_moments_of_its_distribution():
    smile, left_out = only_smile(chain(mixture=SKEWED, reach=6))
    variance = sum(p * (m**2 + s**2) for p, m, s in SKEWED)
    third = sum(p * (m**3 + 3 * m * s**2) for p, m, s in SKEWED)
    assert smile.whole_sigma == pytest.approx(0.01 * variance**0.5, rel=0.005)
    assert smile.smile.skewness == pytest.approx(third / variance**1.5, rel=0.05)
    straddle = 2 * call_value(0.0, 1.0, SKEWED)
    assert smile.atm_sigma == pytest.approx(0.01 * straddle * math.sqrt(math.pi / 2), abs=1e-5)
    assert smile.error < 0.001
    assert left_out == {}


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([0.002, 0.01, 0.1]), st.sampled_from([0.2, 1, 4]))
def test_however_noisy_the_premiums_the_smile_has_no_arbitrage(seed, noise, reach):
    random = np.random.default_rng(seed)
    premiums = {
        option: each._replace(mid=max(each.mid + random.normal(0, noise), 0))
        for option, each in chain(month=6, mixture=SKEWED, reach=reach).items()
    }
    for smile in fit_chains(premiums, strip()).smiles.values():
        slopes = np.diff(calls(smile, np.arange(90, 103, 0.05))) / 0.05
        assert -1 - 1e-6 <= slopes.min() <= slopes.max() <= 1e-6
        assert np.diff(slopes).min() > -1e-5


def test_a_later_expiry_on_the_same_future_is_never_worth_less():
    premiums = chain(month=10, mixture=SKEWED) | chain(month=12, sigma=0.009)
    october, december = fit_chains(premiums, strip()).smiles.values()
    strikes = np.arange(92, 100, 0.1)
    assert (calls(december, strikes) >= calls(october, strikes) - 1e-9).all()


@pytest.mark.parametrize("name", ["C96.25", "P96.25", "C97.5", "P95", "C94.5", "P97.125"])
@pytest.mark.parametrize("wrong", [lambda mid: mid + 0.04, lambda mid: 10 * mid, lambda _: 0.0])
def test_a_bad_premium_is_named_and_changes_nothing(name, wrong):
    premiums, bad = chain(mixture=SKEWED), parse_symbol(f"SO3Z2026.20261211.{name}")
    clean, _ = only_smile(premiums)
    premiums[bad] = premiums[bad]._replace(mid=wrong(premiums[bad].mid))
    smile, left_out = only_smile(premiums)
    assert list(left_out) == [bad]
    assert f"it is {premiums[bad].mid:g}," in left_out[bad]
    assert smile.atm_sigma == pytest.approx(clean.atm_sigma, abs=5e-6)


def test_a_wide_quote_is_not_bad_while_the_smile_is_inside_it():
    premiums, wide = chain(), parse_symbol("SO3Z2026.20261211.C96.5")
    premiums[wide] = premiums[wide]._replace(mid=premiums[wide].mid + 0.04, half_spread=0.05)
    smile, left_out = only_smile(premiums)
    assert (smile.atm_sigma, left_out) == (pytest.approx(0.01, abs=1e-5), {})


def test_a_lone_call_and_put_that_disagree_are_both_named():
    (call, premium), (put, other) = chain(reach=0.06).items()
    chains = fit_chains({call: premium._replace(mid=premium.mid + 0.1), put: other}, strip())
    assert (chains.smiles, set(chains.left_out)) == ({}, {call, put})


@pytest.mark.parametrize("price", [PRICE - 0.04, math.nan])
def test_parity_gives_the_forward_where_the_futures_price_is_stale_or_missing(price):
    premiums = {key: each._replace(future_price=price) for key, each in chain(reach=1).items()}
    smile, left_out = only_smile(premiums)
    assert (smile.forward, smile.atm_sigma) == pytest.approx((PRICE, 0.01), abs=1e-5)
    assert smile.forward_gap == pytest.approx(PRICE - price, abs=1e-5, nan_ok=True)
    assert left_out == {}


def test_an_earlier_days_premiums_are_ignored():
    old = {k: v._replace(time_ns=NOW_NS - DAY_NS) for k, v in chain(sigma=0.02, reach=2).items()}
    smile, left_out = only_smile(old | chain(reach=1))
    assert (smile.whole_sigma, left_out) == (pytest.approx(0.01, abs=5e-5), {})


def test_american_premiums_paid_up_front_give_the_volatility_of_quantlibs_tree():
    ql = pytest.importorskip("QuantLib")
    ql.Settings.instance().evaluationDate = today = ql.Date(15, 1, 2026)
    future, rate, shift = parse_symbol("SR3Z2028"), 0.0373, 5000.0  # So shifted, Black's is normal.
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
    flat = ql.BlackConstantVol(today, ql.NullCalendar(), 1 / (PRICE + shift), ql.Actual365Fixed())
    spot = ql.QuoteHandle(ql.SimpleQuote(PRICE + shift))
    process = ql.BlackProcess(spot, curve, ql.BlackVolTermStructureHandle(flat))
    premiums = {}
    for strike in np.arange(94.0, 99.0, 0.5).tolist():
        for is_put, side in (False, ql.Option.Call), (True, ql.Option.Put):
            exercise = ql.AmericanExercise(today, ql.Date(15, 12, 2028))
            theirs = ql.VanillaOption(ql.PlainVanillaPayoff(side, strike + shift), exercise)
            theirs.setPricingEngine(ql.BinomialVanillaEngine(process, "lr", 301))
            option = ListedOption.of_month("SR3", 2028, 12, strike, is_put=is_put)
            premiums[option] = Premium(theirs.NPV(), PRICE, NOW_NS)
    [smile] = fit_chains(premiums, {future: PRICE}).smiles.values()
    assert smile.quoted_sigmas == pytest.approx(0.01, abs=2e-5)


def test_an_unquoted_expiry_takes_the_nearest_smile():
    chains = fit_chains(chain(month=6, sigma=0.007) | chain(2027, 12, sigma=0.011), strip())
    near, far = (ListedOption.of_month("SO3", year, 9, 96.5) for year in (2026, 2027))
    assert [chains.sigma(each, PRICE) for each in (near, far)] == pytest.approx(
        [0.007, 0.011], abs=2e-5
    )
    assert math.isnan(chains.sigma(ListedOption.of_month("SR3", 2026, 9, 96.5), PRICE))
