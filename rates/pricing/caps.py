"""Caps and floors, on a term rate or on a compounded overnight rate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from rates.curves.interpolation import Floats
from rates.dates.day_counts import act_365
from rates.dates.schedules import spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, Period
from rates.errors import UsageError
from rates.instruments import CapVolatility
from rates.models.base import MAX_SIGMA, GaussianModel
from rates.pricing.floating import FloatingRates
from rates.pricing.market import CashFlow, Market
from rates.pricing.options import BlackVolatility, NormalVolatility, black


def quoted_volatility(
    instrument: CapVolatility, quote: float
) -> NormalVolatility | BlackVolatility:
    return BlackVolatility(quote / 100) if instrument.lognormal else NormalVolatility(quote / 1e4)


@dataclass(frozen=True)
class Cap:
    """Represents an interest-rate cap or floor.

    Each period of a cap pays notional × accrual × max(rate − strike, 0) at the period's end. A
    floor pays on max(strike − rate, 0).

    Args:
        currency: The currency, which sets the index, calendar and day count.
        periods: The period of each caplet, in order.
        strike: The strike as a decimal: 0.04 is 4%.
        notional: The amount in `currency`, which is positive for the buyer.
        floor: Whether the deal is a floor.
        overnight: Whether the rate is the compounded overnight rate, in place of the term rate.
    """

    currency: Currency
    periods: tuple[Period, ...]
    strike: float
    notional: float = 1.0
    floor: bool = False
    overnight: bool = False

    @classmethod
    def at_the_money(
        cls, currency: Currency, tenor: Tenor, market: Market, *, overnight: bool = False
    ) -> "Cap":
        """Return the cap behind a volatility quote: quarterly from spot, without the first period.

        Args:
            currency: The cap's currency.
            tenor: The time from spot to the cap's end.
            market: Gives the trade date, and the forward rates whose weighted mean is the strike.
            overnight: Whether the rate is the compounded overnight rate.

        Raises:
            UsageError: The tenor leaves no period after the first.
        """
        periods = spot_periods(currency, market.as_of, tenor, 3, overnight=overnight)[1:]
        cap = cls(currency, tuple(periods), 0.0, overnight=overnight)
        forwards, weights = cap.caplets(market)
        return replace(cap, strike=float(forwards @ weights / weights.sum()))

    @cached_property
    def _floating(self) -> FloatingRates:
        return FloatingRates(self.currency, self.periods, overnight=self.overnight)

    def caplets(self, market: Market) -> tuple[Floats, Floats]:
        """Return each unpaid period's decimal rate, and its accrual times its discount factor."""
        leg = self._floating
        first = leg.ended_by(market.as_of)
        discounts = market.discounting.discounts(leg.ends[first:])
        return leg.rates(market, first), leg.accruals[first:] * discounts

    def variance_years(self, market: Market) -> Floats:
        """Return the years over which each unpaid period's rate still varies."""
        return self._floating.variance_years(market.as_of, self._floating.ended_by(market.as_of))

    def value(self, market: Market) -> float:
        """Return the value in `currency` of the unpaid periods, at the market's volatility.

        Raises:
            UsageError: The market has no volatility.
            DataError: A past fixing is missing.
        """
        forwards, weights = self.caplets(market)
        years = self.variance_years(market)
        volatility = market.required_volatility()
        values = volatility.option_values(forwards, self.strike, years, put=self.floor)
        return self.notional * float(values @ weights)

    def model_value(self, market: Market, model: GaussianModel) -> float:
        """Return the value in `currency` under a Gaussian model such as Hull-White.

        In such a model 1 + accrual × rate is lognormal. The market's volatility is not used.
        """
        forwards, weights = self.caplets(market)
        first = len(self.periods) - len(forwards)
        variances = caplet_variances(model, market.as_of, self._floating)[first:]
        shifts = 1 / self._floating.accruals[first:]
        values = black(forwards + shifts, self.strike + shifts, variances, put=self.floor)
        return self.notional * float(values @ weights)

    def implied_normal_sigma(self, market: Market, value: float) -> float:
        """Return the flat normal volatility at which the cap has a given value.

        Args:
            market: The curves and fixings. The market's volatility is not used.
            value: The cap's value in `currency`, for its whole notional.

        Returns:
            The volatility as a decimal: 0.01 is 100 bp a year.

        Raises:
            UsageError: No volatility gives that value.
        """
        from scipy.optimize import brentq

        def excess(sigma: float) -> float:
            return self.value(replace(market, volatility=NormalVolatility(sigma))) - value

        if not excess(0.0) * excess(MAX_SIGMA) <= 0:
            raise UsageError(f"No volatility gives this cap a value of {value:g}. Check the value.")
        return float(brentq(excess, 0.0, MAX_SIGMA, xtol=1e-13))

    def cash_flows(
        self, after: date, until: date, fixings_percent: Mapping[date, float]
    ) -> list[CashFlow]:
        """Return the payoffs of the periods that end after `after`, up to and including `until`.

        Raises:
            DataError: `fixings_percent`, the index's fixings by day, lacks one that is needed.
        """
        leg, flows = self._floating, []
        for index in range(leg.ended_by(after), leg.ended_by(until)):
            gain = (leg.realised(index, fixings_percent) - self.strike) * (-1 if self.floor else 1)
            period = self.periods[index]
            accrual = period.accrual(self.currency)
            flows.append(CashFlow(period.end, self.notional * accrual * max(gain, 0)))
        return flows


def flat_normal_bp(
    instrument: CapVolatility, quote: float, market: Market, *, overnight: bool
) -> tuple[float, float]:
    """Return a quoted cap's strike, and its flat normal volatility in basis points."""
    cap = Cap.at_the_money(instrument.currency, instrument.tenor, market, overnight=overnight)
    if not instrument.lognormal:
        return cap.strike, quote
    value = cap.value(replace(market, volatility=quoted_volatility(instrument, quote)))
    return cap.strike, 1e4 * cap.implied_normal_sigma(market, value)


def caplet_variances(model: GaussianModel, as_of: date, leg: FloatingRates) -> Floats:
    """Return the variance of each period's ln(1 + accrual × rate), until the rate is known."""

    def variance(fixed_on: date, period: Period) -> float:
        known, t1, t2 = (act_365(as_of, day) for day in (fixed_on, *period))
        if leg.overnight:
            return model.growth_variance(t1, t2, compounded=True)
        return model.fixing_variance(known, t1, t2)

    return np.array(list(map(variance, leg.fixing_dates, leg.periods)))
