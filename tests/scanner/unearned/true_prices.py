"""Prices that leave no arbitrage. Only dates and the terms of deals come from the product.

Each currency follows Ho and Lee's model on a clock of its own. A shock ε of variance v at time t
multiplies the discounted price of the bond that matures at T by exp(−ε·(T − t) − v·(T − t)²/2),
whose mean is 1. Time stands still within a day, because cash earns only overnight.
"""

import math
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from rates.dates.day_counts import thirty_360
from rates.dates.schedules import coupon_dates, spot_periods
from rates.dates.value_dates import Currency, fixing_date, fx_spot_date
from rates.instruments import (
    CapVolatility,
    FxForward,
    FxFuture,
    FxSpot,
    ImmFra,
    ParSwap,
    RateFuture,
    RollingFra,
    SwaptionVolatility,
    TermFixing,
    TreasuryYield,
)
from rates.pricing.swaps import Swap
from rates.pricing.swaptions import expiry_date

BP = 1e-4
_SHORT_RATE = {Currency.USD: 0.04, Currency.EUR: 0.03}
_RISE, _RISE_YEARS = 0.008, 4.0  # Of the first day's forward rates, from short to long.
_LATER_DAYS = np.arange(7, 4 * 365, 7)  # No future or cap reaches further past the last step.


class Rates:
    """One currency along one path. A step is an index into `days`.

    `sigma_bp` maps years from the first day to a volatility. It applies after the last step.
    `basis_bp` is each index's spread over the three-month curve, by its months.
    """

    def __init__(self, currency, days, shocks, variances, sigma_bp, basis_bp):
        self.currency, self.days, self._basis_bp = currency, days, basis_bp
        now = self._years(days)
        self._linear = np.cumsum(shocks - variances * now)
        self._square = np.cumsum(variances) / 2
        later = now[-1] + _LATER_DAYS / 365
        self._shock_years = np.concatenate([now, later])
        self._variances = np.concatenate([variances, (sigma_bp(later) * BP) ** 2 * 7 / 365])

    def discounts(self, step, days):
        years = self._years([self.days[step], *days])
        first_day = _SHORT_RATE[self.currency] * years + _RISE * (
            years + _RISE_YEARS * np.exp(-years / _RISE_YEARS)
        )
        logs = first_day + self._linear[step] * years + self._square[step] * years**2
        return np.exp(logs[0] - logs[1:])

    def forwards(self, step, periods, *, overnight=False):
        """Each period's rate, and its accrual times its discount factor."""
        starts, ends = (self.discounts(step, days) for days in zip(*periods, strict=True))
        accruals = np.array([(end - start).days / 360 for start, end in periods])
        basis_bp = 0.0 if overnight else self._basis_bp.get(round(12 * accruals[-1]), 0.0)
        return (starts / ends - 1) / accruals + basis_bp * BP, accruals * ends

    def futures_rate(self, step, future):
        """The mean of the final rate, which is what a margined contract is worth."""
        start, end, last = self._years([*future.period, future.last_trade_date])
        years = self._shock_years[step + 1 :]
        exponents = self._variances[step + 1 :] * (end - np.maximum(start, years)) * (end - years)
        first, second = self.discounts(step, future.period)
        growth = first / second * math.exp(exponents[years <= last].sum())
        return (growth - 1) / future.period.accrual_years

    def swap_rate(self, step, quote):
        floating, ends, accruals = _swap_terms(quote, self.days[step])
        rates, weights = self.forwards(step, floating, overnight=quote.overnight)
        return rates @ weights / (accruals @ self.discounts(step, ends))

    def par_yield(self, step, tenor):
        discounts = self.discounts(step, coupon_dates(self.days[step], tenor))
        return 2 * (1 - discounts[-1]) / discounts.sum()

    def flat_volatility(self, step, tenor):
        """The one normal volatility that gives the at-the-money cap its true value."""
        periods = spot_periods(self.currency, self.days[step], tenor, 3, overnight=False)[1:]
        rates, weights = self.forwards(step, periods)
        strike = rates @ weights / weights.sum()
        fixed = self._years([fixing_date(self.currency, period.start) for period in periods])
        total = np.cumsum(self._variances)
        variances = np.interp(fixed, self._shock_years, total) - total[step]

        # One plus the accrued interest is lognormal.
        accruals = np.array([period.accrual_years for period in periods])
        growths, struck = 1 + accruals * rates, 1 + accruals * strike
        widths = np.diff(self._years([periods[0].start, *(p.end for p in periods)]))
        widths *= np.sqrt(variances)
        above = np.log(growths / struck) / widths + widths / 2
        value = (growths * ndtr(above) - struck * ndtr(above - widths)) / accruals @ weights
        root_years = np.sqrt(fixed - self._shock_years[step])

        def excess(sigma):
            z = (rates - strike) / (sigma * root_years)
            density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            return sigma * root_years * (z * ndtr(z) + density) @ weights - value

        return brentq(excess, BP, 0.1, xtol=1e-8)

    def swaption_volatility(self, step, quote):
        """The normal volatility that gives the at-the-money swaption its true value.

        One shock moves all bonds the same way, so the payer is a sum of puts on them (Jamshidian).
        """
        expiry = expiry_date(self.currency, self.days[step], quote.expiry, overnight=False)
        floating, ends, accruals = _swap_terms(ParSwap(self.currency, quote.tenor, False), expiry)
        days = [floating[0].start, *ends]
        discounts, years = self.discounts(step, days), self._years(days)
        start, bonds, annuity = discounts[0], discounts[1:], accruals @ discounts[1:]
        paid = accruals * bonds * (start - bonds[-1]) / annuity
        paid[-1] += bonds[-1]
        (expires,), total = self._years([expiry]), np.cumsum(self._variances)
        variance = np.interp(expires, self._shock_years, total) - total[step]
        widths = (years[1:] - years[0]) * math.sqrt(variance)
        at_par = brentq(lambda z: paid @ np.exp(-widths * (z + widths / 2)) - start, -5, 5)
        value = start * ndtr(-at_par) - paid @ ndtr(-at_par - widths)
        return value / annuity * math.sqrt(2 * math.pi / (expires - self._shock_years[step]))

    def _years(self, days):
        return (np.array([day.toordinal() for day in days]) - self.days[0].toordinal()) / 365


@cache
def _swap_terms(quote, day):
    swap = Swap.quoted(quote, day, 0.0)
    accruals = [
        period.accrual_years if quote.overnight else thirty_360(*period)
        for period in swap.fixed_periods
    ]
    return swap.floating_periods, [period.end for period in swap.fixed_periods], np.array(accruals)


class Economy:
    """Both currencies and the euro's price in dollars, which holds for one day only."""

    def __init__(self, rates, spots):
        self._rates, self._spots = rates, spots
        self._days = rates[Currency.USD].days

    def price(self, instrument, step):
        """In the units of its quote."""
        day = self._days[step]
        match instrument:
            case FxSpot():
                return self._spots[step]
            case FxForward():
                return 1e4 * (self._outright(step, instrument.value_date(day)) - self._spots[step])
            case FxFuture():
                return self._outright(step, instrument.delivery_date)
        rates = self._rates[instrument.currency]
        match instrument:
            case RateFuture():
                return 100 - 100 * rates.futures_rate(step, instrument)
            case ImmFra() | RollingFra() | TermFixing():
                return 100 * rates.forwards(step, [instrument.period(day)])[0][0]
            case ParSwap():
                return 100 * rates.swap_rate(step, instrument)
            case TreasuryYield():
                return 100 * rates.par_yield(step, instrument.tenor)
            case CapVolatility():
                return rates.flat_volatility(step, instrument.tenor) / BP
            case SwaptionVolatility():
                return rates.swaption_volatility(step, instrument) / BP
        raise NotImplementedError(instrument)

    def _outright(self, step, value_date):
        days = [fx_spot_date(self._days[step]), value_date]
        dollars = self._rates[Currency.USD].discounts(step, days)
        euros = self._rates[Currency.EUR].discounts(step, days)
        return self._spots[step] * euros[1] / euros[0] * dollars[0] / dollars[1]
