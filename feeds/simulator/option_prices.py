"""The listed options of the simulated market, and their fair premiums."""

from datetime import date
from functools import lru_cache, partial

import numpy as np

from feeds.simulator import contracts
from feeds.simulator.curve import accrual
from feeds.simulator.model import Floats, Integers, covariance_rate
from feeds.simulator.path import PathState
from feeds.simulator.prices import CACHED_DAYS, futures_prices
from rates.conventions import FUTURES
from rates.conventions.options import LISTED_OPTIONS
from rates.dates.instants import YEAR_NS, midnight_ns
from rates.dates.value_dates import Currency
from rates.instruments import ListedOption
from rates.pricing.listed_options import option_premiums

_LEAST_PREMIUM = 1e-9  # So that no bid is below zero.


@lru_cache(maxsize=2 * CACHED_DAYS)
def quarterly_calls(root: contracts.Root, count: int, day: date) -> list[ListedOption]:
    """Return a quarterly call on each future that has yet to start, for its future and expiry."""
    futures = contracts.rate_futures(root, count, day)[-count:]
    return [ListedOption.of_month(root, each.year, each.month, 100) for each in futures]


def listed_options(
    root: contracts.Root, count: int, strikes: tuple[float, ...], day: date
) -> list[ListedOption]:
    """Return a day's options by future, then calls before puts, then by strike."""
    return [
        ListedOption(each.future, each.expiry, is_put, strike)
        for each in quarterly_calls(root, count, day)
        for is_put in (False, True)
        for strike in strikes
    ]


def option_prices(
    state: PathState, root: contracts.Root, count: int, strikes: tuple[float, ...]
) -> Floats:
    """Return the normal model's premiums, at the variance that each future has until expiry."""
    currency, spec = Currency(FUTURES[root].currency), LISTED_OPTIONS[root]
    curve, prices = state.curves[currency], futures_prices(state, root, count)[:, -count:]
    start_ns, end_ns, expiry_ns = state.dates(partial(_option_dates, root, count))
    expiry_ns = np.maximum(expiry_ns, curve.now_ns + 1)
    start, end, years = curve.years(start_ns), curve.years(end_ns), (expiry_ns - curve.now_ns)
    years = years / YEAR_NS

    def variance_rate(at: Floats) -> Floats:
        exposure = curve.rate.growth_exposure(at, start, end)
        return covariance_rate(exposure, exposure)

    # The period's growth is lognormal, and so narrow that its rate is as good as normal.
    variance = curve.rate.integrate(variance_rate, curve.now, curve.now + years)
    sigmas = (1 / accrual(start_ns, end_ns, currency) + 1 - prices / 100) * np.sqrt(
        variance / years
    )
    rates = -np.log(curve.discount(expiry_ns)) / years * (spec.premium == "upfront")
    premiums = option_premiums(
        prices[..., None, None],
        strikes,
        years[..., None, None],
        sigmas[..., None, None],
        put=[[False], [True]],
        rate=rates[..., None, None],
        american=spec.exercise == "american",
    )
    return np.maximum(premiums.reshape(len(prices), -1), _LEAST_PREMIUM)


@lru_cache(maxsize=2 * CACHED_DAYS)
def _option_dates(root: contracts.Root, count: int, day: date) -> Integers:
    calls = quarterly_calls(root, count, day)
    return np.array([(*map(midnight_ns, c.future.period), c.last_trade_ns) for c in calls]).T
