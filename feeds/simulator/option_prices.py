"""The listed options of the simulated market, and their fair premiums."""

import math
from datetime import date
from functools import cache, lru_cache, partial

import numpy as np
from scipy.special import ndtr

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

_LEAST_PREMIUM = 1e-9  # So that no bid is below zero.
_ROOT_2_PI = math.sqrt(2 * math.pi)
_TREE_STEPS, _TREE_REACH = 600, 140  # The latter is in nodes, on each side of the money.
_NODE = math.sqrt(3 / _TREE_STEPS)  # In standard deviations.
_ROOT_STEP, _ROOT_COUNT = 0.025, 64  # Of rate × years.


@lru_cache(maxsize=2 * CACHED_DAYS)
def quarterly_calls(root: contracts.Root, count: int, day: date) -> list[ListedOption]:
    """Return a quarterly call on each future whose period has yet to start.

    Only each call's future and expiry matter, and the strike is arbitrary.
    """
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
    interest = -np.log(curve.discount(expiry_ns)) * (spec.premium == "upfront")
    deviations, interest = (
        (100 * sigmas * np.sqrt(years))[..., None, None],
        interest[..., None, None],
    )
    scores = (prices[..., None, None] - strikes) * [[1], [-1]] / deviations
    values = np.exp(-interest) * (scores * ndtr(scores) + np.exp(-(scores**2) / 2) / _ROOT_2_PI)
    if spec.exercise == "american" and interest.max() > 0:
        early = interest.clip(0) * _early_exercise(scores, interest.clip(0))
        values = np.where(interest > 0, np.maximum(values + early, scores), values)
    premiums = deviations * values
    return np.asarray(premiums.reshape(len(prices), -1).clip(_LEAST_PREMIUM))


@lru_cache(maxsize=2 * CACHED_DAYS)
def _option_dates(root: contracts.Root, count: int, day: date) -> Integers:
    calls = quarterly_calls(root, count, day)
    return np.array([(*map(midnight_ns, c.future.period), c.last_trade_ns) for c in calls]).T


def _early_exercise(scores: Floats, interest: Floats) -> Floats:
    """Return the value of early exercise over the interest, where a standard deviation is 1."""
    from scipy.ndimage import map_coordinates

    places = np.broadcast_arrays(np.sqrt(interest) / _ROOT_STEP - 1, scores / _NODE + _TREE_REACH)
    return np.asarray(map_coordinates(_early_exercise_table(), places, order=1, mode="nearest"))


@cache
def _early_exercise_table() -> Floats:
    """Return a trinomial tree's value of early exercise, divided by the interest.

    The rows go by the root of the interest, and the columns by the gain from exercise.
    """
    interest = (_ROOT_STEP * np.arange(1, _ROOT_COUNT + 1))[:, None] ** 2
    gains = _NODE * np.arange(-_TREE_REACH, _TREE_REACH + 1)
    values = np.tile(gains.clip(0), (2, _ROOT_COUNT, 1))  # The American, and then the European.
    for _ in range(_TREE_STEPS):
        values[..., 1:-1] += np.diff(values, 2) / 6
        values *= np.exp(-interest / _TREE_STEPS)
        values[0] = np.maximum(values[0], gains)
    return np.asarray((values[0] - values[1]) / interest)
