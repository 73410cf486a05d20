"""Today's quotes against the mean of their cash flows over many paths of the model.

Volatilities are large, so that each convexity term is many standard errors.
"""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest

from feeds.simulator import Simulation, SimulationSettings
from feeds.simulator.fixings import LIBOR_12M, taken_ns
from feeds.simulator.model import RateProcess
from feeds.simulator.policy import Span
from rates.dates.calendars import SOFR
from rates.dates.instants import DAY_NS, YEAR_NS, midnight_ns, utc_date
from rates.dates.schedules import spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, fixing_date
from rates.instruments import parse_symbol

PATHS = 20_000
USD, EUR, GBP = Currency.USD, Currency.EUR, Currency.GBP
WILD = {
    "sigma_usd": 0.04,
    "sigma_eur": 0.03,
    "second_sigma": 0.02,
    "sigma_fx": 0.2,
    "usd_fx_correlation": 0.4,
    "eur_fx_correlation": 0.6,
    "sigma_gbp": 0.035,
    "gbp_fx_correlation": 0.6,
    "quarterlies": 32,
}


class Mirrored:
    """Antithetic draws: the second half of the paths has the first half's shocks, negated."""

    def standard_normal(self, shape):
        half = np.random.default_rng(7).standard_normal((shape[0] // 2, *shape[1:]))
        return np.concatenate([half, -half])


class Paths:
    def __init__(self, times_ns, **settings):
        chosen = SimulationSettings(days=1, daily=True, frictionless=True, **WILD | settings)
        self.simulation = Simulation(chosen)
        self.model = RateProcess(chosen, Span(self.simulation.start_ns, self.simulation.end_ns))
        (batch,) = self.simulation.batches()
        self.quotes = {row["symbol"]: row["bid"] for row in batch.to_pylist()}
        self.times_ns = sorted(set(times_ns))
        years = self.years(np.array(self.times_ns))
        self.path = self.model.advance(self.model.initial_state(PATHS), years, Mirrored())

    def years(self, time_ns):
        return np.asarray((time_ns - self.simulation.start_ns) / YEAR_NS)

    def state(self, time_ns):
        return self.path.at(self.times_ns.index(time_ns))

    def bank(self, time_ns, currency=USD):
        return np.exp(self.model.log_bank(currency, self.state(time_ns)))

    def bond(self, time_ns, day, currency=USD):
        rate, levels = self.model.rates[currency], self.model.levels(currency, self.state(time_ns))
        maturity = self.years(midnight_ns(day))
        return np.exp(rate.log_discount(self.years(time_ns), list(levels), maturity))

    def term_rate(self, time_ns, period, currency=USD):
        start, end = (self.bond(time_ns, day, currency) for day in period)
        return (start / end - 1) / period.accrual_years

    def fx(self, time_ns, currency):
        """The price in dollars, as a multiple of the first."""
        initial = self.model.exchange_rates[currency].initial
        return self.model.fx(currency, self.state(time_ns)) / initial

    def measure(self, time_ns, currency):
        """The weight of each path under a currency's own measure. It needs an `fx_turn` of 0."""
        return self.fx(time_ns, currency) * self.bank(time_ns, currency) / self.bank(time_ns)


def assert_mean(samples, expected, *, not_near):
    """Within three standard errors, which must be too few to hide the term being tested."""
    pairs = samples.reshape(2, -1).mean(axis=0)
    error = pairs.std() / np.sqrt(len(pairs))
    assert abs(pairs.mean() - expected) < 3 * error
    assert abs(not_near - expected) > 8 * error


@pytest.mark.parametrize("reversion", [0, 0.03, 0.4])
def test_discounted_bonds_are_martingales_in_every_currency(reversion):
    then, maturity = midnight_ns(date(2029, 1, 8)), date(2031, 1, 8)
    paths = Paths([midnight_ns(date(2025, 1, 8)), then], mean_reversion=reversion, fx_turn=0)
    dollars = paths.bond(then, maturity) / paths.bank(then)
    median = np.exp(np.log(dollars).mean())
    assert_mean(dollars, paths.simulation.discount_factor(maturity), not_near=median)
    for currency in EUR, GBP:
        value = paths.fx(then, currency) * paths.bond(then, maturity, currency) / paths.bank(then)
        median = np.exp(np.log(value).mean())
        assert_mean(value, paths.simulation.discount_factor(maturity, currency), not_near=median)


def test_eurodollar_is_its_expected_final_price():
    future = parse_symbol("EDZ2010")
    paths = Paths([future.last_trade_ns], era="libor")
    final = 100 - 100 * paths.term_rate(future.last_trade_ns, future.period)
    assert_mean(final, paths.quotes["EDZ2010"], not_near=100 - paths.quotes["USD.FRA.Z2010"])


def test_euribor_is_its_expected_final_price_in_euros():
    future = parse_symbol("ERZ2028")
    paths = Paths([future.last_trade_ns], sigma_fx=0.05, fx_turn=0, euribor_estr_spread=0.002)
    final = 100 - 100 * (paths.term_rate(future.last_trade_ns, future.period, EUR) + 0.002)
    gain = (final - paths.quotes["ERZ2028"]) * paths.measure(future.last_trade_ns, EUR)
    assert_mean(gain, 0, not_near=100 - paths.quotes["EUR.FRA.Z2028"] - paths.quotes["ERZ2028"])


@pytest.mark.parametrize("month", ["H2025", "Z2028"])
def test_sr3_is_its_expected_compounded_rate(month):
    period = parse_symbol(f"SR3{month}").period
    start, end = map(midnight_ns, period)
    paths = Paths([start, end])
    final = 100 - 100 * (paths.bank(end) / paths.bank(start) - 1) / period.accrual_years
    assert_mean(final, paths.quotes[f"SR3{month}"], not_near=100 - paths.quotes[f"USD.OIS.{month}"])


@pytest.mark.parametrize(("root", "currency", "year_days"), [("ESR", EUR, 360), ("SO3", GBP, 365)])
def test_a_foreign_overnight_future_is_its_expected_rate_in_its_currency(root, currency, year_days):
    period = parse_symbol(f"{root}Z2028").period
    start, end = map(midnight_ns, period)
    paths = Paths([start, end], sigma_fx=0.05, fx_turn=0)
    growth = paths.bank(end, currency) / paths.bank(start, currency)
    quoted = paths.quotes[f"{root}Z2028"]
    gain = (100 - 100 * (growth - 1) * year_days / period.days - quoted) * paths.measure(
        end, currency
    )
    assert_mean(gain, 0, not_near=100 - paths.quotes[f"{currency}.OIS.Z2028"] - quoted)


@pytest.mark.long
def test_sr1_is_its_expected_mean_fixing():
    # December 2028 has a year end, and begins on a Friday.
    days = [date(2028, 12, 1) + timedelta(count) for count in range(31)]
    fixed_on = [SOFR.preceding(day) for day in days]
    nights = [(midnight_ns(day), midnight_ns(SOFR.add_days(day, 1))) for day in fixed_on]
    paths = Paths([ns for night in nights for ns in night], monthlies=48)

    def final(growth):
        fixings = [(growth(a, b) - 1) * 360 * DAY_NS / (b - a) for a, b in nights]
        return 100 - 100 * np.mean(fixings, axis=0)

    def discount(time_ns):
        return paths.simulation.discount_factor(utc_date(time_ns))

    settled = final(lambda start, end: paths.bank(end) / paths.bank(start))
    forward = final(lambda start, end: discount(start) / discount(end))
    assert_mean(settled, paths.quotes["SR1Z2028"], not_near=forward)


@pytest.mark.parametrize(("root", "currency"), [("6E", EUR), ("6B", GBP)])
def test_an_fx_future_is_its_expected_final_price(root, currency):
    future = parse_symbol(f"{root}Z2028")
    then, delivery = future.last_trade_ns, future.delivery_date
    paths = Paths([then])
    initial, discount = (
        paths.model.exchange_rates[currency].initial,
        paths.simulation.discount_factor,
    )
    carry = paths.bond(then, delivery, currency) / paths.bond(then, delivery)
    forward = initial * discount(delivery, currency) / discount(delivery)
    final = initial * paths.fx(then, currency) * carry
    assert_mean(final, paths.quotes[future.symbol], not_near=forward)


def test_sterling_has_the_volatilities_and_correlations_asked_for():
    then = midnight_ns(date(2025, 1, 8))
    paths = Paths([then], second_sigma=0, usd_gbp_correlation=0.3)
    state, root_years = paths.state(then), np.sqrt(paths.years(then))
    usd, gbp = (paths.model.levels(each, state)[0] for each in (USD, GBP))
    pound, euro = (np.log(paths.fx(then, each)) for each in (GBP, EUR))
    assert [gbp.std(), pound.std()] / root_years == pytest.approx([0.035, 0.2], rel=0.02)
    found = [np.corrcoef(*pair)[0, 1] for pair in ((usd, gbp), (gbp, pound), (pound, euro))]
    assert found == pytest.approx([0.3, 0.6, 0.7], abs=0.03)


def test_an_arrears_swap_at_the_fair_spread_is_worth_nothing():
    periods = spot_periods(Currency.USD, date(2007, 1, 8), Tenor(60), 12, overnight=False)
    fixed_on = [fixing_date(Currency.USD, period.end) for period in periods]
    fixed_ns = [taken_ns(Currency.USD, day) for day in fixed_on]
    paid_ns = [midnight_ns(period.end) for period in periods]
    paths = Paths(fixed_ns + paid_ns, era="libor")
    libors = [paths.quotes["USD.LIBOR.12M"] / 100]
    libors += map(paths.term_rate, fixed_ns, map(LIBOR_12M.period, fixed_on))
    weights = [p.accrual_years / paths.bank(ns) for p, ns in zip(periods, paid_ns, strict=True)]
    spread = paths.quotes["USD.ARREARS.5Y"] / 1e4
    value = sum(w * (b - a - spread) for w, (a, b) in zip(weights, pairwise(libors), strict=True))
    naive = Paths(paid_ns[:1], era="libor", world="naive").quotes["USD.ARREARS.5Y"] / 1e4
    assert_mean(value, 0, not_near=(spread - naive) * sum(weights).mean())


def test_the_sofr_cap_volatility_prices_the_caps_payoff():
    from scipy.stats import norm

    periods = spot_periods(Currency.USD, date(2025, 1, 6), Tenor(12), 3, overnight=True)[1:]
    paths = Paths([midnight_ns(day) for period in periods for day in period])
    discount = paths.simulation.discount_factor
    annuity = sum(period.accrual_years * discount(period.end) for period in periods)
    strike = (discount(periods[0].start) - discount(periods[-1].end)) / annuity
    payoffs = quoted = 0
    for period in periods:
        (start, end), accrual = map(midnight_ns, period), period.accrual_years
        growth = paths.bank(end) / paths.bank(start)
        payoffs += np.maximum(growth - 1 - accrual * strike, 0) / paths.bank(end)
        forward = (discount(period.start) / discount(period.end) - 1) / accrual
        width = paths.quotes["USD.CAPVOL.1Y"] / 1e4 * np.sqrt(paths.years((2 * start + end) / 3))
        d = (forward - strike) / width
        quoted += accrual * discount(period.end) * width * (d * norm.cdf(d) + norm.pdf(d))
    assert_mean(payoffs, quoted, not_near=0.92 * quoted)


def test_the_naive_curve_is_the_expected_path_of_rates():
    maturity = midnight_ns(date(2035, 1, 6))
    paths = Paths([maturity], world="naive")
    today = midnight_ns(date(2025, 1, 6))
    expected = np.log(paths.bank(maturity) * paths.simulation.discount_factor(date(2025, 1, 6)))
    quoted = 2 * np.log1p(paths.quotes["UST.ZERO.10Y"] / 200) * (maturity - today) / YEAR_NS
    assert quoted == pytest.approx(expected.mean(), abs=1e-9)  # Antithetic pairs cancel exactly.


@pytest.mark.parametrize("ratio", [0.5, 1.5])
def test_a_bond_earns_half_its_excess_variance_when_realised_differs_from_priced(ratio):
    then, maturity = midnight_ns(date(2025, 2, 6)), date(2055, 1, 6)
    paths = Paths([then], realised_ratio=ratio, sigma_usd=0.01, second_sigma=0)
    excess = (
        paths.bond(then, maturity) / paths.bank(then) / paths.simulation.discount_factor(maturity)
    )
    duration = (1 - np.exp(-0.03 * 29.98)) / 0.03
    theory = (ratio**2 - 1) * (0.01 * duration) ** 2 / 2 * paths.years(then)
    assert_mean(np.log(excess.mean()) + excess / excess.mean() - 1, theory, not_near=0)
