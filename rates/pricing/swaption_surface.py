"""A volatility for any swaption or caplet, from the quotes of at-the-money ones."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from rates.dates.day_counts import act_365
from rates.dates.schedules import fixed_leg
from rates.dates.value_dates import Currency, Period
from rates.instruments import SwaptionVolatility
from rates.pricing.market import Market
from rates.pricing.options import CapletVolatility
from rates.pricing.swaptions import Swaption, expiry_date

CAPLET_MONTHS = 3
# Each error is a share of the volatility. Distance is the log of the ratio of two times.
OUTSIDE_RISK_SHARE = 0.25  # For each unit of distance beyond the last quote.
_BEND_RISK_SHARE = 0.1  # For the square of the distance between two quotes.
_LEAP_CYCLE = Period(date(2001, 1, 1), date(2005, 1, 1))


class _Column(NamedTuple):
    """Holds one tenor's volatilities by expiry. The caplets' column has no `quotes`."""

    months: float
    years: list[float]
    sigmas: list[float]
    quotes: Sequence[SwaptionVolatility] = ()


class SwaptionSurface:
    """Gives normal volatilities, linear in expiry and in the swap's tenor, and flat outside.

    A caplet is a swaption on one period, so `caplets` are the three-month tenor, and caplets on
    longer periods come from the surface too. The two products then never disagree.

    A rate that is paid less often is higher and moves more. So volatilities are interpolated as
    those of a continuous rate, by the day count of the quoted swaps.
    """

    def __init__(
        self,
        currency: Currency,
        quotes_bp: Mapping[SwaptionVolatility, float],
        caplets: CapletVolatility | None,
        market: Market,
        *,
        overnight: bool,
    ) -> None:
        self._currency, self._caplets = currency, caplets
        self._level = market.curve.zero_rate(market.curve.last_date)
        quoted_months, self._day_count = fixed_leg(currency, overnight=overnight)
        by_tenor: dict[float, dict[float, SwaptionVolatility]] = {}
        for quote in quotes_bp:
            expiry = expiry_date(currency, market.as_of, quote.expiry, overnight=overnight)
            by_tenor.setdefault(12 * quote.tenor.years, {})[act_365(market.as_of, expiry)] = quote
        self._columns = []
        if caplets:
            sigmas = caplets.sigmas / self._caplet_scale(CAPLET_MONTHS)
            self._columns.append(_Column(CAPLET_MONTHS, caplets.years.tolist(), sigmas.tolist()))
        for months, by_expiry in sorted(by_tenor.items()):
            if months > CAPLET_MONTHS or not caplets:
                years, scale = sorted(by_expiry), 1e4 * self._scale(min(months, quoted_months))
                quotes = [by_expiry[each] for each in years]
                quoted = [quotes_bp[quote] / scale for quote in quotes]
                self._columns.append(_Column(months, years, quoted, quotes))

    def sigma(self, swaption: Swaption, today: date) -> float:
        """Return the volatility of a swaption's forward swap rate."""
        years, months = act_365(today, swaption.expiry), swaption.tenor_months
        if len(swaption.floating_periods) == len(swaption.fixed_periods) == 1:
            [period] = swaption.floating_periods
            return float(self.for_periods(months).at(years)) * self.per_floating(period)
        paid_months = max(period.days for period in swaption.fixed_periods) / 365.25 * 12
        return self._at(years, months) * self._scale(round(paid_months))

    def for_periods(self, months: int) -> CapletVolatility:
        """Return the volatilities of caplets whose periods are so many months long."""
        if self._caplets and (months <= CAPLET_MONTHS or len(self._columns) == 1):
            return self._caplets
        years = sorted({each for column, _ in self._around(months) for each in column.years})
        sigmas = np.array([self._at(each, months) for each in years])
        return CapletVolatility(np.array(years), sigmas * self._caplet_scale(months))

    def quotes_behind(self, months: int, years: float | None = None) -> list[SwaptionVolatility]:
        """Return the quotes that a tenor's volatility depends on, at one expiry or at any."""
        return [
            column.quotes[index]
            for column, _ in self._around(months)
            if column.quotes
            for index in (
                range(len(column.years)) if years is None else knot_shares(column.years, years)
            )
        ]

    def rests_on_caplets(self, months: int) -> bool:
        return not all(column.quotes for column, _ in self._around(months))

    def risk_share(self, years: float, months: int) -> float:
        """Return the share by which a volatility may be off, for lying between or beyond quotes."""
        by_expiry = sum(
            share * _risk_share(column.years, column.sigmas, years)
            for column, share in self._around(months)
        )
        # A short swap's rates fix, on average, half its tenor after the expiry. A long one's
        # volatility falls with its tenor, whatever the expiry.
        waiting = years if months <= self._columns[-1].months or len(self._columns) == 1 else 0.0
        fixing_years = [waiting + column.months / 24 for column in self._columns]
        sigmas = [float(np.interp(years, each.years, each.sigmas)) for each in self._columns]
        return by_expiry + _risk_share(fixing_years, sigmas, waiting + months / 24)

    def _around(self, months: int) -> list[tuple[_Column, float]]:
        shares = knot_shares([column.months for column in self._columns], months)
        return [(self._columns[index], share) for index, share in shares.items()]

    def _at(self, years: float, months: int) -> float:
        return sum(
            share * its_share * column.sigmas[index]
            for column, share in self._around(months)
            for index, its_share in knot_shares(column.years, years).items()
        )

    def _scale(self, paid_months: float) -> float:
        return math.exp(self._level * paid_months / 12)

    def _caplet_scale(self, months: int) -> float:
        return self._scale(months) / self.per_floating(_LEAP_CYCLE)

    def per_floating(self, period: Period) -> float:
        """Return the fixed rate that pays the same over a period as a floating rate of 1."""
        return period.accrual(self._currency) / self._day_count(*period)


def knot_shares(knots: Sequence[float], point: float) -> dict[int, float]:
    """Return each knot's weight, by index, in a linear interpolation that is flat outside."""
    after = bisect_left(knots, point)
    if after in (0, len(knots)) or knots[after] == point:
        return {min(after, len(knots) - 1): 1.0}
    share = (point - knots[after - 1]) / (knots[after] - knots[after - 1])
    return {after - 1: 1 - share, after: share}


def _risk_share(years: Sequence[float], sigmas: Sequence[float], point: float) -> float:
    """Return the share by which a volatility that is interpolated at `point` may be off.

    Midway between two knots, the error is over half of the step between the knots. Outside the
    knots, the error allows for the trend of the last two knots to go on.
    """
    shares = knot_shares(years, point)
    first, last = min(shares), max(shares)
    if not (point > 0 and years[first] > 0):
        return 0.0
    if first == last:
        inner, trend = first + (1 if first == 0 else -1), 0.0
        if inner < len(years):
            trend = math.log(sigmas[inner] / sigmas[first]) / math.log(years[inner] / years[first])
        return (OUTSIDE_RISK_SHARE + abs(trend)) * abs(math.log(point / years[first]))
    step = abs(sigmas[last] - sigmas[first]) / sum(shares[each] * sigmas[each] for each in shares)
    bend = _BEND_RISK_SHARE * math.log(years[last] / years[first]) ** 2
    return shares[first] * shares[last] * (2 * step + bend)
