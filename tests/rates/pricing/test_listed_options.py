"""Listed options against QuantLib, and against a lattice that shares no code with them."""

import math

import numpy as np
import pytest
import QuantLib as ql

from rates.pricing.listed_options import implied_sigmas, option_greeks, option_premiums

FUTURE = 96.0


def lattice(future, strike, years, sigma, rate, put, steps=1500):
    """Return an American option's premium, delta and gamma on a trinomial tree."""
    step = 100 * sigma * math.sqrt(3 * years / steps)
    gains = (-1 if put else 1) * (future + step * np.arange(-steps - 1, steps + 2) - strike)
    # The payoff is averaged over each cell, so that the strike's place in it does not matter.
    values = np.where(np.abs(gains) < step / 2, (gains + step / 2) ** 2 / (2 * step), gains.clip(0))
    for _ in range(steps):
        gains = gains[1:-1]
        held = (values[:-2] + 4 * values[1:-1] + values[2:]) / 6 * math.exp(-rate * years / steps)
        values = np.maximum(held, gains)
    down, middle, up = values
    return middle, (up - down) / (2 * step), (up + down - 2 * middle) / step**2


@pytest.mark.parametrize("put", [False, True])
@pytest.mark.parametrize(
    ("strike", "years", "sigma", "rate"),
    [
        (96, 1, 0.01, 0.04),
        (95, 4, 0.009, 0.05),
        (96.125, 0.05, 0.006, 0.04),
        (94.5, 2, 0.012, 0.01),
        (93, 3, 0.015, 0.15),
    ],
)
def test_american_premiums_and_greeks_match_a_lattice(strike, years, sigma, rate, put):
    def tree(years=years, sigma=sigma):
        return lattice(FUTURE, strike, years, sigma, rate, put)

    ours, (premium, delta, gamma) = (
        option_greeks(FUTURE, strike, years, sigma, put=put, rate=rate),
        tree(),
    )
    assert ours.premium == pytest.approx(premium, abs=2e-4)
    assert ours.delta == pytest.approx(delta, abs=5e-4)
    assert ours.gamma == pytest.approx(gamma, rel=5e-3, abs=1e-4)
    vega = (tree(sigma=sigma + 2e-4)[0] - tree(sigma=sigma - 2e-4)[0]) / 4
    assert ours.vega == pytest.approx(vega, rel=5e-3, abs=1e-6)
    theta = (tree(years=0.98 * years)[0] - tree(years=1.02 * years)[0]) / (0.04 * years * 365)
    assert ours.theta == pytest.approx(theta, rel=1e-2, abs=1e-6)


@pytest.mark.parametrize("rate", [-0.005, 0.0, 0.04])
@pytest.mark.parametrize("strike", [94, 96, 96.5])
@pytest.mark.parametrize("put", [False, True])
def test_european_premiums_and_volatilities_match_quantlib(put, strike, rate):
    kind, discount = ql.Option.Put if put else ql.Option.Call, math.exp(-2 * rate)
    theirs = ql.bachelierBlackFormula(kind, strike, FUTURE, 0.9 * math.sqrt(2), discount)
    terms = {"put": put, "rate": rate, "american": rate <= 0}  # Without interest they are alike.
    assert option_premiums(FUTURE, strike, 2, 0.009, **terms) == pytest.approx(theirs, abs=1e-12)
    assert implied_sigmas(theirs, FUTURE, strike, 2, **terms) == pytest.approx(0.009, rel=1e-9)


def test_the_value_of_early_exercise_is_what_the_european_lacks():
    strikes = np.linspace(90, 102, 49)
    american = option_greeks(FUTURE, strikes, 2, 0.01, put=False, rate=0.05)
    european = option_premiums(FUTURE, strikes, 2, 0.01, put=False, rate=0.05, american=False)
    assert american.premium - american.early_exercise == pytest.approx(european)
    assert (american.early_exercise > 0).all()
    assert (american.premium[0], american.delta[0], american.vega[0]) == (6, 1, 0)
    assert (np.diff(american.premium, 2) > -1e-9).all()


def test_implied_volatilities_give_back_any_premium_that_has_time_value():
    random = np.random.default_rng(1)
    years, sigmas = 10 ** random.uniform(-3, 0.8, 20_000), random.uniform(0.001, 0.03, 20_000)
    strikes = FUTURE + 100 * sigmas * np.sqrt(years) * random.uniform(-6, 6, 20_000)
    terms = {"put": random.random(20_000) < 0.5, "rate": random.uniform(-0.01, 0.1, 20_000)}
    greeks = option_greeks(FUTURE, strikes, years, sigmas, **terms)
    found = implied_sigmas(greeks.premium, FUTURE, strikes, years, **terms)
    clear = greeks.vega > 1e-5
    assert found[clear] == pytest.approx(sigmas[clear], rel=1e-5)
    assert np.isnan(found[greeks.vega == 0]).all()
    again = option_premiums(FUTURE, strikes, years, found, **terms)
    assert np.nanmax(np.abs(again - greeks.premium)) < 1e-5


def test_a_premium_with_no_time_value_has_no_volatility():
    premiums = [0.0, 0.99, 1.0, math.nan, 1.2]
    found = implied_sigmas(premiums, FUTURE, [97, 95, 95, 95, 95], [1, 1, 1, 1, 0], put=False)
    assert np.isnan(found).all()


def test_at_expiry_an_option_is_its_gain():
    greeks = option_greeks(FUTURE, [95.5, 96.5], 0, 0.01, put=True, rate=0.04)
    assert (greeks.premium.tolist(), greeks.delta.tolist()) == ([0, 0.5], [0, -1])
