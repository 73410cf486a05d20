"""Fair values of swaps, arrears spreads, caps and Treasuries: a column for each tenor."""

import math
from datetime import date
from functools import lru_cache, partial

import numpy as np
from scipy.special import ndtr

from feeds.simulator.curve import SimulatedCurve, accrual
from feeds.simulator.fixings import LIBOR_3M, LIBOR_12M, taken_ns
from feeds.simulator.model import Floats, Integers
from feeds.simulator.path import PathState
from feeds.simulator.prices import CACHED_DAYS
from rates.dates.day_counts import thirty_360
from rates.dates.instants import YEAR_NS, midnight_ns
from rates.dates.schedules import spot_periods
from rates.dates.tenors import Tenor, add_months
from rates.dates.value_dates import Currency, fixing_date
from rates.instruments import TermFixing

SWAP_YEARS = np.arange(1, 11)
FOREIGN_OIS_TENORS = tuple(map(Tenor, (3, 12, 24, 60)))
ARREARS_YEARS = np.array([2, 3, 5])
CAP_YEARS = np.array([1, 2, 3, 5, 10])
BILL_MONTHS = (1, 3, 6)
PAR_YEARS = np.array([1, 2, 3, 5, 7, 10, 20, 30])
# A 30-year zero ages towards the 29-year point, so its roll-down needs no interpolation.
ZERO_YEARS = np.array([1, 2, 3, 5, 7, 10, 15, 20, 25, 29, 30])

_NEWTON_STEPS = 3  # An at-the-money cap is nearly linear in its volatility.


def ois_rates(state: PathState, *, naive: bool) -> Floats:
    (dates,) = state.dates(partial(_leg_dates, 12, True))
    discounts = _dealers_curve(state, naive).discount(dates)
    annuities = np.cumsum(accrual(dates[:, :-1], dates[:, 1:]) * discounts[:, 1:], axis=1)
    return 100 * (discounts[:, :1] - discounts[:, 1:]) / annuities


def foreign_ois_rates(state: PathState, currency: Currency, *, naive: bool) -> Floats:
    """Return the par rates of a currency's overnight swaps, in percent."""
    curve = state.curves[currency].without_convexity() if naive else state.curves[currency]
    rates = []
    for tenor in FOREIGN_OIS_TENORS:
        (dates,) = state.dates(partial(_ois_dates, currency, tenor))
        discounts = curve.discount(dates)
        annuity = np.vecdot(accrual(dates[:, :-1], dates[:, 1:], currency), discounts[:, 1:])
        rates.append(100 * (discounts[:, 0] - discounts[:, -1]) / annuity)
    return np.column_stack(rates)


def swap_rates(state: PathState, *, naive: bool) -> Floats:
    """Return the par rates of LIBOR swaps, in percent.

    From 11:00 London the first LIBOR of a new swap is today's fixing, not a forward.
    """
    curve = _dealers_curve(state, naive)
    dates, fixed_days = state.dates(_fixed_leg)
    known, start, end = state.dates(_first_libor)
    first_accrual = accrual(start, end)
    forward = (curve.forward_growth(start, end) - 1) / first_accrual
    first_rate = _once_fixed(state, LIBOR_3M, known, forward)
    discounts = curve.discount(dates)
    floating = (1 + first_accrual * first_rate) * curve.discount(end) - discounts
    rates: Floats = 100 * floating / np.cumsum(fixed_days / 360 * discounts, axis=1)
    return rates[:, 1::2]


def arrears_spreads(state: PathState, *, naive: bool) -> Floats:
    """Return the par spreads of in-arrears swaps, in basis points.

    A naive dealer takes each LIBOR at its forward, whatever the payment date.
    """
    curve = state.usd
    dates, known, start, end = state.dates(_arrears_dates)
    paid = dates[:, 1:]

    def libors(columns: slice) -> Floats:
        fixed, first, last = known[:, columns], start[:, columns], end[:, columns]
        growth = curve.expected_growth(first, last, fixed, last if naive else paid)
        return _once_fixed(state, LIBOR_12M, fixed, (growth - 1) / accrual(first, last))

    weights = accrual(dates[:, :-1], paid) * curve.discount(paid)
    excess = np.cumsum(weights * (libors(slice(1, None)) - libors(slice(-1))), axis=1)
    return (1e4 * excess / np.cumsum(weights, axis=1))[:, ARREARS_YEARS - 1]


def cap_volatilities(state: PathState, *, overnight: bool) -> Floats:
    """Return the flat normal volatility that gives each cap its model value, in basis points."""
    curve = state.usd
    (dates,) = state.dates(partial(_leg_dates, 3, overnight))
    start, end = dates[:, 1:-1], dates[:, 2:]
    if overnight:
        # The variance of a rate that compounds through its period runs a third of the way in.
        known, expiry = end, start + (end - start) // 3
    else:
        known = expiry = state.dates(_caplet_fixings)[0]
    accruals, discounts = accrual(start, end), curve.discount(dates[:, 1:])
    caplets = (
        discounts[:, :-1] / discounts[:, 1:],
        np.sqrt(curve.covariance(start, end, known, start)),
        accruals,
        discounts[:, 1:],
        np.sqrt((expiry - curve.now_ns) / YEAR_NS),
    )
    flat = [
        _flat_volatility(*(part[:, : 4 * years - 1] for part in caplets)) for years in CAP_YEARS
    ]
    return 1e4 * np.column_stack(flat)


def treasury_yields(state: PathState, *, naive: bool) -> Floats:
    """Return the Treasury par yields, then the zero yields, in percent.

    Prices are for the trade date's 00:00 UTC, from which that day's overnight rate runs, so a
    bond bought at one day's quote and sold at the next earns exactly its funding on average.
    """
    (dates,) = state.dates(_treasury_dates)
    discounts = _dealers_curve(state, naive).discount(dates)
    discounts, years = discounts[:, 1:] / discounts[:, :1], (dates[:, 1:] - dates[:, :1]) / YEAR_NS
    bills = np.arange(len(BILL_MONTHS))
    coupons = discounts[:, bills[-1] :]
    par = 2 * (1 - coupons) / np.cumsum(coupons, axis=1)
    zeros = np.concatenate([bills, bills[-1] + 2 * ZERO_YEARS - 1])
    return 100 * np.hstack(
        [
            (1 / discounts[:, bills] - 1) / years[:, bills],
            par[:, 2 * PAR_YEARS - 1],
            2 * (discounts[:, zeros] ** (-0.5 / years[:, zeros]) - 1),
        ]
    )


def _flat_volatility(
    growth: Floats, deviation: Floats, accruals: Floats, discounts: Floats, root_years: Floats
) -> Floats:
    """Return the flat normal volatility of an at-the-money cap on the given caplets.

    A caplet is a call on its period's growth, which is lognormal with the given `deviation`.
    """
    strike = np.vecdot(growth - 1, discounts) / np.vecdot(accruals, discounts)
    strike_growth = 1 + accruals * strike[:, None]
    d = np.log(growth / strike_growth) / deviation + deviation / 2
    value = np.vecdot(growth * ndtr(d) - strike_growth * ndtr(d - deviation), discounts)

    moneyness, scale = growth - strike_growth, accruals * root_years
    sigma = np.vecdot(growth * deviation, discounts) / np.vecdot(scale, discounts)
    for _ in range(_NEWTON_STEPS):
        width = sigma[:, None] * scale
        d = moneyness / width
        density = np.exp(-d * d / 2) / math.sqrt(2 * math.pi)
        excess = np.vecdot(moneyness * ndtr(d) + width * density, discounts) - value
        # With next to no volatility a cap is worth its intrinsic value, and has no vega.
        vega = np.maximum(np.vecdot(scale * density, discounts), 1e-6)
        sigma = np.clip(sigma - excess / vega, sigma / 2, sigma * 2)
    return np.asarray(sigma)


def _dealers_curve(state: PathState, naive: bool) -> SimulatedCurve:
    return state.usd.without_convexity() if naive else state.usd


def _once_fixed(
    state: PathState, index: TermFixing, known_ns: Integers, expected: Floats
) -> Floats:
    fixings = state.fixings_percent[index][known_ns] / 100
    return np.where(known_ns <= state.usd.now_ns, fixings, expected)


def _leg(day: date, years: int, every_months: int, *, overnight: bool = False) -> list[date]:
    periods = spot_periods(Currency.USD, day, Tenor(12 * years), every_months, overnight=overnight)
    return [periods[0].start, *(period.end for period in periods)]


@lru_cache(maxsize=CACHED_DAYS)
def _libor(index: TermFixing, start: date) -> tuple[int, ...]:
    """Return when the LIBOR for a period from `start` is known, and its deposit's dates."""
    fixed_on = fixing_date(Currency.USD, start)
    return (taken_ns(Currency.USD, fixed_on), *map(midnight_ns, index.period(fixed_on)))


@lru_cache(maxsize=2 * CACHED_DAYS)
def _leg_dates(every_months: int, overnight: bool, day: date) -> Integers:
    return np.array([[*map(midnight_ns, _leg(day, 10, every_months, overnight=overnight))]])


@lru_cache(maxsize=2 * len(FOREIGN_OIS_TENORS) * CACHED_DAYS)
def _ois_dates(currency: Currency, tenor: Tenor, day: date) -> Integers:
    periods = spot_periods(currency, day, tenor, 12, overnight=True)
    return np.array([[midnight_ns(periods[0].start), *(midnight_ns(each.end) for each in periods)]])


@lru_cache(maxsize=CACHED_DAYS)
def _fixed_leg(day: date) -> Integers:
    periods = spot_periods(Currency.USD, day, Tenor(120), 6, overnight=False)
    return np.array([(midnight_ns(each.end), round(360 * thirty_360(*each))) for each in periods]).T


@lru_cache(maxsize=CACHED_DAYS)
def _first_libor(day: date) -> Integers:
    return np.array([_libor(LIBOR_3M, LIBOR_3M.period(day).start)]).T


@lru_cache(maxsize=CACHED_DAYS)
def _caplet_fixings(day: date) -> Integers:
    return np.array([[_libor(LIBOR_3M, start)[0] for start in _leg(day, 10, 3)[1:-1]]])


@lru_cache(maxsize=CACHED_DAYS)
def _arrears_dates(day: date) -> Integers:
    days = _leg(day, int(ARREARS_YEARS[-1]), 12)
    return np.array([(midnight_ns(each), *_libor(LIBOR_12M, each)) for each in days]).T


@lru_cache(maxsize=CACHED_DAYS)
def _treasury_dates(day: date) -> Integers:
    months = [0, *BILL_MONTHS, *range(12, 361, 6)]
    return np.array([[midnight_ns(add_months(day, count)) for count in months]])
