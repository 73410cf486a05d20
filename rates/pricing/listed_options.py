"""Options on a future whose price moves normally, with the right to exercise early.

Prices, strikes and premiums are in points, and a `sigma` of 0.01 is 100 bp, or a point, a year. The
arguments of each function broadcast. `rate` is the continuous rate that a premium paid up front
forgoes until expiry. The rate is 0 for a futures-style option, which is never worth exercising
early.

An American option is worth the European option plus the interest on the gain wherever the option
would have been exercised (Kim, 1990). In this model the gain at which to exercise, counted in
standard deviations, depends on rate × years alone. So the exercise boundary is solved once, and
serves every option.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rates.compiling import compiled_when_called
from rates.curves.interpolation import Floats

_POINTS = 100.0  # In a sigma of 1.
_BP = 0.01  # Of a point.
_ROOT_2, _ROOT_2_PI = math.sqrt(2), math.sqrt(2 * math.pi)
_NEVER = 8  # Standard deviations.
_PER_DEVIATION = 128  # Rows of the table of the normal distribution.
# The boundary is held at even steps in the log of rate × years.
_LOWEST_LOG, _LOG_STEP, _LOG_COUNT = -20.0, 0.05, 401
_MOST_STEPS = 60


class Greeks(NamedTuple):
    """Holds premiums and their sensitivities, in points."""

    premium: Floats
    delta: Floats  # For a rise of a point in the future.
    gamma: Floats  # The change in delta for the same.
    vega: Floats  # For a basis point more of volatility.
    theta: Floats  # For a calendar day less.
    early_exercise: Floats  # The part of the premium that a European option would not have.


def option_premiums(
    future: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    sigma: ArrayLike,
    *,
    put: ArrayLike,
    rate: ArrayLike = 0.0,
    american: ArrayLike = True,
) -> Floats:
    """Return the premiums of options on futures."""
    return option_greeks(future, strike, years, sigma, put=put, rate=rate, american=american)[0]


def option_greeks(
    future: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    sigma: ArrayLike,
    *,
    put: ArrayLike,
    rate: ArrayLike = 0.0,
    american: ArrayLike = True,
) -> Greeks:
    """Return the premiums of options on futures, with their sensitivities."""
    columns, shape = _columns(future, strike, years, sigma, put, rate, american)
    return Greeks._make(_all_greeks(columns, _boundary(), _NODES).reshape(6, *shape))


def implied_sigmas(
    premium: ArrayLike,
    future: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    *,
    put: ArrayLike,
    rate: ArrayLike = 0.0,
    american: ArrayLike = True,
) -> Floats:
    """Return the normal volatility of each premium, or NaN for a premium with no time value."""
    columns, shape = _columns(future, strike, years, premium, put, rate, american)
    sigmas: Floats = _all_sigmas(columns, _boundary(), _NODES)
    return sigmas.reshape(shape)


def _columns(*arguments: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
    shape = np.broadcast(*arguments).shape
    columns = np.empty((len(arguments), *shape))
    for at, argument in enumerate(arguments):
        columns[at] = argument
    return columns.reshape(len(arguments), -1), shape


def _nodes(count: int) -> Floats:
    """Return a rule for integrals over an option's life, with nodes crowded at both ends.

    The rows are the weights, the root of the share of the life that has passed, the root of the
    share that is left, the log of the share that is left, and 1 over the second row.
    """
    points, weights = np.polynomial.legendre.leggauss(count)
    angles = (points + 1) * math.pi / 4
    passed, left = np.sin(angles), np.cos(angles)
    weights = weights * math.pi / 2 * passed * left
    return np.array([weights, passed, left, 2 * np.log(left), 1 / passed])


_NODES = _nodes(16)
_NORMAL = np.array(
    [
        (score, math.erfc(-score / _ROOT_2) / 2, math.exp(-score * score / 2) / _ROOT_2_PI)
        for score in np.linspace(-_NEVER, _NEVER, 2 * _NEVER * _PER_DEVIATION + 1).tolist()
    ]
)


@cache
def _boundary() -> Floats:
    """Return the gain beyond which to exercise, in standard deviations, by log(rate × years).

    There the option's delta is 1, which is an equation in the boundary at all shorter lives.
    """
    from scipy.special import ndtr, ndtri

    weights, passed, left, log_left, _ = _nodes(32)
    logs = _LOWEST_LOG + _LOG_STEP * np.arange(_LOG_COUNT)
    interest = np.exp(logs)[:, None]
    weights = weights * interest * np.exp(interest * left**2)
    boundary = np.sqrt(np.log1p(0.4 / interest[:, 0]))
    for _ in range(_MOST_STEPS):
        later = left * np.interp(logs[:, None] + log_left, logs, boundary)
        scores = (boundary[:, None] - later) / passed
        terms = later / passed * np.exp(-scores * scores / 2) / _ROOT_2_PI - ndtr(-scores)
        step = -ndtri((weights * terms).sum(axis=1).clip(1e-300, 0.5)) - boundary
        boundary = boundary + step / (2 + 4 * interest[:, 0])
    return boundary


@compiled_when_called
def _boundary_at(boundary: Floats, log_interest: float) -> float:
    place = min(max((log_interest - _LOWEST_LOG) / _LOG_STEP, 0.0), _LOG_COUNT - 1.001)
    below = int(place)
    return float(boundary[below] + (place - below) * (boundary[below + 1] - boundary[below]))


@compiled_when_called
def _lay_out(interest: float, boundary: Floats, nodes: Floats, life: Floats) -> float:
    """Write each node's weight and boundary into `life`, and return today's boundary."""
    log_interest = math.log(interest)
    for at in range(nodes.shape[1]):
        life[0, at] = nodes[0, at] * interest * math.exp(-interest * nodes[1, at] ** 2)
        life[1, at] = nodes[2, at] * _boundary_at(boundary, log_interest + nodes[3, at])
    return _boundary_at(boundary, log_interest)


@compiled_when_called
def _european(gain: float) -> tuple[float, float, float]:
    """Return an undiscounted call's value, delta and gamma, where a standard deviation is 1."""
    chance, density = math.erfc(-gain / _ROOT_2) / 2, math.exp(-gain * gain / 2) / _ROOT_2_PI
    return gain * chance + density, chance, density


@compiled_when_called
def _tabled_normal(score: float) -> tuple[float, float]:
    """Return the normal distribution and density to 1e-8, by Taylor's series from a table."""
    at = int(score * _PER_DEVIATION + (_NEVER * _PER_DEVIATION + 0.5))
    near, chance, density = _NORMAL[at, 0], _NORMAL[at, 1], _NORMAL[at, 2]
    step = score - near
    slope, bend = -near * step, (near * near - 1) * step * step / 2
    return chance + density * step * (1 + slope / 2 + bend * (1 / 3)), density * (1 + slope + bend)


@compiled_when_called
def _american(
    gain: float, discount: float, nodes: Floats, life: Floats
) -> tuple[float, float, float]:
    """Return the discounted value, delta and gamma of an American call.

    The call is not yet worth exercising, and a standard deviation is 1.
    """
    value, delta, gamma = _european(gain)
    value, delta, gamma = discount * value, discount * delta, discount * gamma
    for at in range(nodes.shape[1]):
        weight, edge, deviation, scale = life[0, at], life[1, at], nodes[1, at], nodes[4, at]
        score = (gain - edge) * scale
        if score > -_NEVER:
            chance, density = _tabled_normal(min(score, _NEVER))
            value += weight * (gain * chance + deviation * density)
            delta += weight * (chance + edge * density * scale)
            gamma += weight * density * scale * (1 - edge * score * scale)
    return value, delta, gamma


@compiled_when_called
def _all_greeks(columns: Floats, boundary: Floats, nodes: Floats) -> Floats:
    found, life = np.zeros((6, columns.shape[1])), np.empty((2, nodes.shape[1]))
    laid_out, edge = 0.0, 0.0
    for at in range(columns.shape[1]):
        years, sigma, rate = max(columns[2, at], 0.0), _POINTS * columns[3, at], columns[5, at]
        sign = -1.0 if columns[4, at] else 1.0
        gain, deviation = sign * (columns[0, at] - columns[1, at]), sigma * math.sqrt(years)
        interest, discount = rate * years, math.exp(-rate * years)
        is_early = columns[6, at] != 0 and interest > 0
        if is_early and interest != laid_out:
            laid_out, edge = interest, _lay_out(interest, boundary, nodes, life)
        if deviation <= 0:
            delta = (1.0 if is_early else discount) * (gain > 0)
            value, gamma, european = gain * delta, 0.0, discount * gain * (gain > 0)
        else:
            value, delta, gamma = _european(gain / deviation)
            value, delta, gamma = discount * value, discount * delta, discount * gamma
            european = value * deviation
            if is_early and gain < edge * deviation:
                value, delta, gamma = _american(gain / deviation, discount, nodes, life)
            value, gamma = value * deviation, max(gamma, 0.0) / deviation
            found[3, at] = (value - gain * delta) / sigma * _BP  # Value scales with gain and sigma.
        found[4, at] = (rate * value - sigma * sigma * gamma / 2) / 365 * (years > 0)
        if is_early and gain > 0 and (gain >= edge * deviation or value <= gain):
            value, delta, gamma, found[3, at], found[4, at] = gain, 1.0, 0.0, 0.0, 0.0
        found[0, at], found[1, at], found[2, at] = value, sign * delta, gamma
        found[5, at] = value - european
    return found


@compiled_when_called
def _european_deviation(time_value: float, distance: float, last_step: float) -> float:
    """Return the standard deviation that gives an option a time value, `distance` from the money.

    The result's relative error is under the cube of `last_step`.
    """
    deviation = (time_value + distance / 2) * _ROOT_2_PI
    if time_value < 0.05 * distance:
        tail = -2 * math.log(_ROOT_2_PI * time_value / distance)
        deviation = distance / math.sqrt(tail - 2.4 * math.log(tail - 1.5))
    for _ in range(_MOST_STEPS):
        score = distance / deviation
        value, _, density = _european(-score)
        # Halley's method, on the logs of the value and the deviation.
        miss, slope = math.log(value * deviation / time_value), density / value
        step = miss / (slope - miss * (1 + score * score - slope) / 2)
        deviation *= math.exp(-step)
        if not abs(step) > last_step:
            break
    return deviation


@compiled_when_called
def _all_sigmas(columns: Floats, boundary: Floats, nodes: Floats) -> Floats:
    found, life = np.full(columns.shape[1], np.nan), np.empty((2, nodes.shape[1]))
    laid_out, edge = 0.0, 0.0
    for at in range(columns.shape[1]):
        years, premium, interest = columns[2, at], columns[3, at], columns[5, at] * columns[2, at]
        gain = (-1.0 if columns[4, at] else 1.0) * (columns[0, at] - columns[1, at])
        is_early, discount = columns[6, at] != 0 and interest > 0, math.exp(-interest)
        least = max(gain, 0.0) * (1.0 if is_early else discount)
        # A premium with no time value still differs from the gain by floating-point rounding.
        if not (years > 0 and premium - least > (1e-11 if gain > 0 else 1e-100)):
            continue
        time_value = premium / discount - max(gain, 0.0)
        deviation = _european_deviation(time_value, abs(gain), 0.3 if is_early else 5e-4)
        if is_early:
            if interest != laid_out:
                laid_out, edge = interest, _lay_out(interest, boundary, nodes, life)
            for _ in range(_MOST_STEPS):
                score = gain / deviation
                value, delta, gamma = _american(score, discount, nodes, life)
                # The value is nearly a parabola in the deviation, even beside the boundary.
                miss, slope = value - premium / deviation, value - score * delta
                root = slope * slope - 2 * miss * score * score * gamma
                step = 2 * miss / (slope + math.sqrt(root)) if root > 0 else miss / slope
                deviation = max(deviation * (1 - step), (deviation + 9 * max(gain, 0) / edge) / 10)
                if not abs(step) > 0.02 * slope:
                    break
        found[at] = deviation / (_POINTS * math.sqrt(years))
    return found
