"""Derives each caplet's volatility from the flat volatilities of caps."""

import math
from collections.abc import Callable, Mapping
from datetime import date
from functools import lru_cache

import numpy as np

from rates.curves.interpolation import Floats
from rates.dates.schedules import spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.errors import DataError
from rates.instruments import CapVolatility
from rates.models.base import GaussianModel
from rates.pricing.caps import Cap, quoted_volatility
from rates.pricing.market import Market
from rates.pricing.options import CapletVolatility, bachelier

_MOST_ITERATIONS = 25
_LAST_STEP = 1e-8  # Newton's method squares the error, so what remains is rounding.
_SMALLEST_SIGMA = 1e-6
_MODEL_YEARS = np.array([0.1, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 7, 10, 20, 30])


def can_be_bootstrapped(quote: CapVolatility) -> bool:
    """Return whether a cap runs for two or more whole quarters. A cap omits its first quarter."""
    return quote.tenor.months > 3 and quote.tenor.months % 3 == 0


def bootstrap_caplets(
    quotes: Mapping[CapVolatility, float],
    market: Market,
    *,
    overnight: bool,
    stepped: bool = False,
    strike: float | None = None,
    smile: Callable[[float, Floats], Floats] | None = None,
) -> CapletVolatility:
    """Bootstrap the caplet volatilities that give each quoted cap its flat volatility's value.

    Each cap adds some caplets to the next shorter cap, and one volatility is found for the middle
    of those caplets. Straight lines join the volatilities, so that no caplet's volatility jumps as
    the caplet ages. With `stepped`, each volatility is instead flat over its own caplets.

    The quotes are of one currency, and of different tenors. The caps are at the money, or all at
    one decimal `strike`. `smile` takes a caplet's years and some strikes less the forward, and
    gives the multiples of the caplet's volatility. With `smile`, the result is the volatility at
    the money.

    Raises:
        DataError: No positive volatilities fit the quotes.
    """
    caps = sorted(quotes, key=lambda quote: quote.tenor)
    longest = _cap(caps[-1].currency, market.as_of, caps[-1].tenor, overnight)
    (forwards, weights), years = longest.caplets(market), longest.variance_years(market)
    counts = np.array([quote.tenor.months // 3 - 1 for quote in caps])
    firsts = np.append(0, counts[:-1])
    # By cap, then by caplet.
    weights = weights * (np.arange(len(years)) < counts[:, None])
    strikes = (weights @ forwards / weights.sum(axis=1))[:, None]
    put = False
    if strike is not None:
        put, strikes = strike < strikes.mean(), np.full_like(strikes, strike)
    flat = [quoted_volatility(quote, quotes[quote]) for quote in caps]
    targets = np.array(
        [
            volatility.option_values(forwards, its_strike, years, put=put) @ its_weights
            for volatility, its_strike, its_weights in zip(flat, strikes, weights, strict=True)
        ]
    )

    if stepped:
        edges = (years[firsts[1:]] + years[firsts[1:] - 1]) / 2
        knots = np.concatenate([[0.0], np.add.outer(edges, [0.0, 1e-9]).ravel(), years[-1:]])
        by_knot = np.identity(len(caps)).repeat(2, axis=1)
    else:
        knots = np.add.reduceat(years, firsts) / (counts - firsts)
        by_knot = np.identity(len(caps))
    shares = np.array([np.interp(years, knots, row) for row in by_knot]).T
    roots = np.sqrt(years)
    sigmas = targets / (weights @ roots) * math.sqrt(2 * math.pi)  # As if all were at the money.
    if strike is not None:
        sigmas = np.array([each.sigma for each in flat])
    if smile:
        moneyness = (strikes - forwards).T
        roots = roots * np.transpose([smile(*each) for each in zip(years, moneyness, strict=True)])
    for _ in range(_MOST_ITERATIONS):
        deviations = np.maximum(shares @ sigmas, _SMALLEST_SIGMA) * roots
        misses = (weights * bachelier(forwards, strikes, deviations, put=put)).sum(axis=1)
        misses -= targets
        vegas = weights * roots * _density((forwards - strikes) / deviations)
        try:
            step = np.linalg.solve(vegas @ shares, misses)
        except np.linalg.LinAlgError:
            break
        sigmas = np.maximum(sigmas - step, sigmas / 4)
        if np.abs(step).max() < _LAST_STEP:
            return CapletVolatility(knots, sigmas @ by_knot)
    worst = caps[int(sigmas.argmin())]
    raise DataError(
        f"No caplet volatilities fit the caps of {market.as_of}. "
        f"Check {worst.symbol} and its neighbours."
    )


@lru_cache(maxsize=16)
def model_caplets(model: GaussianModel) -> CapletVolatility:
    """Return the volatilities that a model gives caplets on three-month rates."""
    variances = [model.fixing_variance(each, each, each + 0.25) for each in _MODEL_YEARS.tolist()]
    return CapletVolatility(_MODEL_YEARS, np.sqrt(variances / _MODEL_YEARS) / 0.25)


@lru_cache(maxsize=16)
def _cap(currency: Currency, today: date, tenor: Tenor, overnight: bool) -> Cap:
    periods = spot_periods(currency, today, tenor, 3, overnight=overnight)[1:]
    return Cap(currency, tuple(periods), 0.0, overnight=overnight)


def _density(scores: Floats) -> Floats:
    return np.asarray(np.exp(-scores * scores / 2) / math.sqrt(2 * math.pi))
