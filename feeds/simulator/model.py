"""Hull-White short rates in dollars, euros and sterling, lognormal FX rates, and their paths.

Times are years (ACT/365) from the first quote. Before the first quote nothing is random, and rates
follow the initial curve. A short rate is the sum of its factors, dx = −a·x dt + volatility·dW, and
of the shift that fits the initial curve. W is four independent Brownian motions, or six with
sterling.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from feeds.simulator.policy import Floats as Floats
from feeds.simulator.policy import Span, Stairs
from feeds.simulator.settings import SimulationSettings
from rates.conventions import conversion_pairs
from rates.dates.value_dates import Currency

Integers = npt.NDArray[np.int64]

# How a log price answers to dW: a sum of terms, each a size times a volatility vector.
Exposure = list[tuple[Floats | float, Floats]]

_CURVE_SCALE_YEARS = 5.0
_CURVE_RISE = {Currency.USD: 0.002, Currency.EUR: 0.004, Currency.GBP: 0.001}


@cache
def _gauss_legendre(count: int) -> list[tuple[float, float]]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return list(zip((points + 1) / 2, weights / 2, strict=True))


def _quadrature(reversion: float, span: Floats) -> list[tuple[float, float]]:
    """Return points and weights on [0, 1] that integrate products of two decays to rounding.

    Closed forms divide by the mean reversions, and lose every digit as a reversion goes to zero.
    """
    return _gauss_legendre(min(4 + math.ceil(2 * reversion * span.max(initial=0)), 64))


def covariance_rate(left: Exposure, right: Exposure) -> Floats:
    return np.asarray(sum(float(u @ v) * a * b for a, u in left for b, v in right))


class Factor(NamedTuple):
    reversion: float
    volatility: Floats

    def duration(self, years: Floats) -> Floats:
        """Return what a unit of the factor adds to the short rate's integral over `years`."""
        return -np.expm1(-self.reversion * years) / self.reversion if self.reversion else years


@dataclass(frozen=True)
class ShortRate:
    factors: tuple[Factor, ...]
    initial_rate: float
    curve_rise: float  # Of the initial forward curve, from its short end to its long end.
    steps: Stairs
    turns: Stairs

    def initial_log_discount(self, years: Floats) -> Floats:
        """Return ln P(0, years). Until the last meeting, forwards move only at steps and turns."""
        result = self._smooth_log_discount(years)
        if len(self.steps.years):
            knots = np.append([-1, 0], self.steps.years[:-1])
            at_knots = self._smooth_log_discount(knots)
            at_knots[0] = -at_knots[2] / knots[2]  # The first forward holds for the past too.
            result = np.where(years < knots[-1], np.interp(years, knots, at_knots), result)
        return result - self.steps.integral(years) - self.turns.integral(years)

    def _smooth_log_discount(self, years: Floats) -> Floats:
        lag = _CURVE_SCALE_YEARS * np.expm1(-years / _CURVE_SCALE_YEARS)
        return -self.initial_rate * years - self.curve_rise * (years + lag)

    def growth_exposure(self, at: Floats, start: Floats, end: Floats) -> Exposure:
        """Return the exposure of ln P(start)/P(end). A matured bond is cash, which has none."""
        to_start, to_end = np.maximum(start - at, 0), np.maximum(end - at, 0)
        return [(f.duration(to_end) - f.duration(to_start), f.volatility) for f in self.factors]

    def integrate(self, rate: Callable[[Floats], Floats], start: Floats, end: Floats) -> Floats:
        """Return the integral of a smooth covariance rate over time; 0 if end is before start."""
        span = np.maximum(end - start, 0)
        rule = _quadrature(max(factor.reversion for factor in self.factors), span)
        return span * sum(weight * rate(start + point * span) for point, weight in rule)

    def integral_variance(self, years: Floats) -> Floats:
        """Return the variance of the short rate's integral over the next `years`."""

        def rate(left: Floats) -> Floats:
            exposure: Exposure = [(f.duration(left), f.volatility) for f in self.factors]
            return covariance_rate(exposure, exposure)

        return self.integrate(rate, np.zeros(()), years)

    def expected_integral(self, years: Floats) -> Floats:
        """Return E∫r from time 0, set so that E exp(−∫r) is the initial discount factor."""
        return self.integral_variance(years) / 2 - self.initial_log_discount(years)

    def log_discount(self, now: Floats, levels: list[Floats], maturity: Floats) -> Floats:
        """Return ln P(now, maturity), given the factors' levels.

        The log is −mean + variance/2 of ∫r from now to maturity. The variance of the integral from
        time 0 splits at `now`, which leaves only moments of the factors at `now` to compute.
        """
        age = np.maximum(now, 0)
        durations = [factor.duration(maturity - now) for factor in self.factors]
        result = self.initial_log_discount(maturity) - self.initial_log_discount(now)
        for factor, level, duration in zip(self.factors, levels, durations, strict=True):
            shift = level + self._covariance_with_integral(factor, age)
            for other, other_duration in zip(self.factors, durations, strict=True):
                both = Factor(factor.reversion + other.reversion, factor.volatility)
                covariance = float(factor.volatility @ other.volatility) * both.duration(age)
                shift = shift + covariance / 2 * other_duration
            result -= duration * shift
        return result

    def _covariance_with_integral(self, factor: Factor, age: Floats) -> Floats:
        def rate(ago: Floats) -> Floats:
            level: Exposure = [(np.exp(-factor.reversion * ago), factor.volatility)]
            return covariance_rate(level, [(f.duration(ago), f.volatility) for f in self.factors])

        return self.integrate(rate, np.zeros(()), age)


class ExchangeRate(NamedTuple):
    """Holds the law of a currency's price in dollars."""

    initial: float
    volatility: Floats
    basis: Stairs  # What dollars cost through an FX swap, over their overnight rate.


class State(NamedTuple):
    """Holds a path, with time on the last axis, and the factor or the FX rate on the first."""

    years: Floats
    levels: Floats
    integrals: Floats
    fx_noise: Floats

    def at(self, index: Integers | slice) -> "State":
        return State._make(part[..., index] for part in self)


class RateProcess:
    """Draws paths of the short rates and FX rates, under the dollar's risk-neutral measure."""

    def __init__(self, settings: SimulationSettings, span: Span) -> None:
        a, b = settings.usd_eur_correlation, settings.usd_fx_correlation
        c, second = settings.eur_fx_correlation, settings.second_correlation
        correlations = np.eye(6 if settings.has_sterling else 4)
        correlations[:3, :3] = [[1, a, b], [a, 1, c], [b, c, 1]]
        usd, eur, fx, spare, *sterling = np.linalg.cholesky(correlations)
        self._brownian_motions = len(correlations)
        self._realised_ratio = settings.realised_ratio
        self.rates: dict[Currency, ShortRate] = {}
        self.exchange_rates: dict[Currency, ExchangeRate] = {}

        def add_rate(currency: Currency, level: float, *factors: Factor, turn: float = 0) -> None:
            steps = span.meeting_steps(currency, settings.or_era("meeting_step"))
            turns = span.rate_turns(currency, turn)
            self.rates[currency] = ShortRate(factors, level, _CURVE_RISE[currency], steps, turns)

        def add_fx(currency: Currency, level: float, direction: Floats) -> None:
            basis = span.fx_turns(conversion_pairs(currency)[0], settings.or_era("fx_turn"))
            self.exchange_rates[currency] = ExchangeRate(
                level, settings.sigma_fx * direction, basis
            )

        reversion = settings.mean_reversion
        dollar = [Factor(reversion, settings.sigma_usd * usd)]
        if settings.second_sigma:
            direction = second * usd + math.sqrt(1 - second**2) * spare
            dollar.append(Factor(settings.second_mean_reversion, settings.second_sigma * direction))
        add_rate(
            Currency.USD, settings.or_era("usd_rate"), *dollar, turn=settings.or_era("sofr_turn")
        )
        add_rate(
            Currency.EUR, settings.or_era("eur_rate"), Factor(reversion, settings.sigma_eur * eur)
        )
        add_fx(Currency.EUR, settings.or_era("eurusd"), fx)
        if sterling:
            rho = settings.usd_gbp_correlation
            gbp = rho * usd + math.sqrt(1 - rho**2) * sterling[0]
            add_rate(Currency.GBP, settings.gbp_rate, Factor(reversion, settings.sigma_gbp * gbp))
            add_fx(
                Currency.GBP,
                settings.gbpusd,
                np.dot(settings.sterling_fx_loadings, [fx, *sterling]),
            )

        self._factors = [(f, each) for each, rate in self.rates.items() for f in rate.factors]
        ends = accumulate(len(rate.factors) for rate in self.rates.values())
        self._rows = {
            currency: slice(end - len(rate.factors), end)
            for (currency, rate), end in zip(self.rates.items(), ends, strict=True)
        }

    def initial_state(self, *paths: int) -> State:
        zeros = np.zeros((len(self._factors), *paths, 1))
        return State(np.zeros(1), zeros, zeros, zeros[: len(self.exchange_rates)])

    def advance(self, last: State, years: Floats, random: np.random.Generator) -> State:
        """Draw the state at each of the sorted `years` from the exact law, starting at `last`.

        A step's shocks are integrals against dW. One normal draw at each quadrature point gives the
        shocks their joint covariance, with no matrix to factorise.
        """
        clock = np.maximum(np.concatenate([last.years, years]), 0)
        steps, elapsed = np.diff(clock), clock[1:] - clock[0]
        rule = np.array(_quadrature(max(f.reversion for f, _ in self._factors), steps))
        ago, lengths = steps[:, None] * rule[:, 0], steps[:, None] * rule[:, 1]
        shape = (*last.fx_noise.shape[1:-1], *ago.shape, self._brownian_motions)
        noise = random.standard_normal(shape) * np.sqrt(lengths)[..., None]

        levels, integrals = [], []
        for (factor, currency), level, integral in zip(
            self._factors, last.levels, last.integrals, strict=True
        ):
            shocks = noise @ factor.volatility
            if fx := self.exchange_rates.get(currency):  # The quanto drift.
                shocks = shocks - float(factor.volatility @ fx.volatility) * lengths
            shocks = self._realised_ratio * shocks
            kicks = (shocks * np.exp(-factor.reversion * ago)).sum(axis=-1)
            undecay = np.exp(factor.reversion * elapsed)
            path = (level + np.cumsum(kicks * undecay, axis=-1)) / undecay
            before = np.concatenate([level, path[..., :-1]], axis=-1)
            areas = before * factor.duration(steps) + (shocks * factor.duration(ago)).sum(axis=-1)
            levels.append(path)
            integrals.append(integral + np.cumsum(areas, axis=-1))
        fx_shocks = [(noise @ fx.volatility).sum(axis=-1) for fx in self.exchange_rates.values()]
        fx_noise = last.fx_noise + np.cumsum(fx_shocks, axis=-1)
        return State(years, np.array(levels), np.array(integrals), fx_noise)

    def levels(self, currency: Currency, state: State) -> Floats:
        return state.levels[self._rows[currency]]

    def log_bank(self, currency: Currency, state: State) -> Floats:
        """Return the log of the bank account, which is ∫r from time 0."""
        integral = state.integrals[self._rows[currency]].sum(axis=0)
        return np.asarray(self.rates[currency].expected_integral(state.years) + integral)

    def fx(self, currency: Currency, state: State) -> Floats:
        """Return a currency's price in dollars, for exchange at that very instant."""
        fx = self.exchange_rates[currency]
        carry = self.log_bank(Currency.USD, state) - self.log_bank(currency, state)
        carry = carry + fx.basis.integral(state.years)
        variance = float(fx.volatility @ fx.volatility) * np.maximum(state.years, 0)
        noise = state.fx_noise[list(self.exchange_rates).index(currency)]
        return np.asarray(fx.initial * np.exp(carry + noise - variance / 2))
