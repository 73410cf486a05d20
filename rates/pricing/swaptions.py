"""European swaptions, on swaps against a term rate or an overnight rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, lru_cache

import numpy as np

from rates.curves.interpolation import Floats
from rates.dates.day_counts import act_365
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, Period, payment_calendar
from rates.errors import UsageError
from rates.instruments import ParSwap, SwaptionVolatility
from rates.models.base import MAX_SIGMA, GaussianModel
from rates.pricing.market import CashFlow, Market
from rates.pricing.options import NormalVolatility
from rates.pricing.risk import BASIS_POINT
from rates.pricing.swaps import Swap

_BOUNDARY_STEPS = 20
_FARTHEST_SCORE = 10.0


@dataclass(frozen=True)
class Swaption:
    """Represents the right to enter a swap on one day, at a fixed rate of `strike`.

    Args:
        currency: The currency, which sets the index, calendar and day counts.
        expiry: The day on which the swaption can be exercised.
        fixed_periods: The periods of the swap's fixed leg, as for a `Swap`.
        floating_periods: The periods of the swap's floating leg.
        strike: The fixed rate as a decimal: 0.04 is 4%.
        notional: The amount in `currency`, which is positive for the buyer.
        receiver: Whether the right is to receive the fixed rate, in place of paying it.
        overnight: Whether the swap is an OIS.

    Raises:
        UsageError: A leg is empty or starts before `expiry`, or the strike is no decimal rate.
    """

    currency: Currency
    expiry: date
    fixed_periods: tuple[Period, ...]
    floating_periods: tuple[Period, ...]
    strike: float
    notional: float = 1.0
    receiver: bool = False
    overnight: bool = False

    def __post_init__(self) -> None:
        legs = self.fixed_periods, self.floating_periods
        if not all(leg and self.expiry <= min(leg).start for leg in legs):
            raise UsageError(
                f"A swaption needs two legs that start on or after its expiry, {self.expiry}."
            )
        if not abs(self.strike) < 1:
            raise UsageError(f"A swaption's strike is a decimal: 0.04 is 4%, not {self.strike:g}.")

    def __hash__(self) -> int:
        return hash((self.expiry, self.strike, self.receiver))  # Quicker than hashing every date.

    @classmethod
    def at_the_money(
        cls,
        instrument: SwaptionVolatility,
        market: Market,
        *,
        receiver: bool = False,
        overnight: bool = False,
    ) -> "Swaption":
        """Return the swaption behind a volatility quote, whose swap starts at spot from expiry.

        Args:
            instrument: The quote, such as `parse_symbol("USD.SWAPTION.1Y.5Y")`.
            market: Gives the trade date, and the forward swap rate that is the strike.
            receiver: Whether the right is to receive the fixed rate.
            overnight: Whether the swap is an OIS. `market` must be of the same index.

        Raises:
            UsageError: The instrument is not a swaption's volatility.
            DataError: The curve ends before the swap does.
        """
        if not isinstance(instrument, SwaptionVolatility):
            raise UsageError(
                f'Give a quote such as parse_symbol("USD.SWAPTION.1Y.5Y"), not {instrument!r}.'
            )
        currency = instrument.currency
        expiry = expiry_date(currency, market.as_of, instrument.expiry, overnight=overnight)
        swap = Swap.quoted(ParSwap(currency, instrument.tenor, overnight), expiry, 0.0)
        legs = swap.fixed_periods, swap.floating_periods
        return cls(currency, expiry, *legs, swap.par_rate(market), 1.0, receiver, overnight)

    @cached_property
    def swap(self) -> Swap:
        """Return the swap that exercise delivers. A receiver's swap has a negative notional."""
        notional = -self.notional if self.receiver else self.notional
        legs = self.fixed_periods, self.floating_periods
        return Swap(self.currency, *legs, self.strike, notional, self.overnight)

    @cached_property
    def tenor_months(self) -> int:
        """Return the swap's length, to the nearest month."""
        return round((self.fixed_periods[-1].end - self.fixed_periods[0].start).days * 12 / 365.25)

    def years_left(self, market: Market) -> float:
        """Return the years (ACT/365) until expiry, which is 0 from that day on."""
        return max(act_365(market.as_of, self.expiry), 0.0)

    def value(self, market: Market) -> float:
        """Return the value in `currency`, taking the market's volatility as the swap rate's.

        From expiry on, the value is the swap's value, or 0 if the swap is against the holder.

        Raises:
            UsageError: The market has no volatility, or the swap has made its last payment.
        """
        forward, years = np.array([[self.swap.par_rate(market)], [self.years_left(market)]])
        volatility = market.required_volatility()
        [option] = volatility.option_values(forward, self.strike, years, put=self.receiver)
        return self.notional * self.swap.annuity(market) * float(option)

    def vega(self, market: Market) -> float:
        """Return the gain in `currency` when the normal volatility rises by 1 bp, to first order.

        Raises:
            UsageError: The market's volatility is not a `NormalVolatility`.
        """
        if not isinstance(volatility := market.required_volatility(), NormalVolatility):
            raise UsageError("vega is by normal volatility. Give the Market a NormalVolatility.")
        years = self.years_left(market)
        deviation = max(volatility.sigma * math.sqrt(years), 1e-30)
        score = (self.swap.par_rate(market) - self.strike) / deviation
        slope = math.sqrt(years / (2 * math.pi)) * math.exp(-score * score / 2)
        return self.notional * self.swap.annuity(market) * slope * BASIS_POINT

    def model_value(self, market: Market, model: GaussianModel) -> float:
        """Return the value in `currency` under a Gaussian model such as Hull-White.

        The spread between the market's two curves is held still. The market's volatility is unused.
        """
        if not self.years_left(market):
            return self.value(replace(market, volatility=NormalVolatility(0.0)))
        return float(SwaptionSet([self], market).values(model)[0])

    def implied_normal_sigma(self, market: Market, value: float) -> float:
        """Return the normal volatility at which the swaption has a given value.

        Args:
            market: The curves. The market's volatility is not used.
            value: The swaption's value in `currency`, for its whole notional.

        Returns:
            The volatility as a decimal: 0.01 is 100 bp a year.

        Raises:
            UsageError: No volatility gives that value.
        """
        from scipy.optimize import brentq

        def excess(sigma: float) -> float:
            return self.value(replace(market, volatility=NormalVolatility(sigma))) - value

        if not excess(0.0) * excess(MAX_SIGMA) <= 0:
            raise UsageError(f"No volatility gives this swaption a value of {value:g}. Check it.")
        return float(brentq(excess, 0.0, MAX_SIGMA, xtol=1e-13))

    def cash_flows(self, after: date, until: date, fixings_percent: object) -> list[CashFlow]:
        """Return no payments, because an exercised swaption is replaced by its `swap`."""
        return []


@lru_cache(maxsize=256)
def expiry_date(currency: Currency, trade_date: date, expiry: Tenor, *, overnight: bool) -> date:
    """Return the day on which a quoted swaption that is struck on `trade_date` expires."""
    return expiry.end(trade_date, payment_calendar(currency, overnight=overnight))


class SwaptionSet:
    """Holds unexpired swaptions as arrays, so that a fit can price them under many models.

    A swap is a sum of zero-coupon bonds, which are jointly lognormal. Exercise is decided by the
    one normal variable that moves the swap most. The method is exact for one factor (Jamshidian,
    1989), and has only a second-order error for more factors.
    """

    def __init__(self, swaptions: Sequence[Swaption], market: Market) -> None:
        bonds = [each.swap.zero_bonds(market) for each in swaptions]
        days_by_expiry: dict[date, set[int]] = {}
        for swaption, (ordinals, _) in zip(swaptions, bonds, strict=True):
            days_by_expiry.setdefault(swaption.expiry, set()).update(ordinals.tolist())
        self._bonds = np.zeros((len(swaptions), max(map(len, days_by_expiry.values()))))
        self._groups = []
        for expiry, days in days_by_expiry.items():
            rows = [row for row, each in enumerate(swaptions) if each.expiry == expiry]
            grid = np.array(sorted(days))
            for row in rows:
                ordinals, values = bonds[row]
                np.add.at(self._bonds[row], grid.searchsorted(ordinals), values)
            maturities = (grid - market.as_of.toordinal()) / 365
            self._groups.append((np.array(rows), act_365(market.as_of, expiry), maturities))
        self._bonds *= np.array([[-1.0 if each.receiver else 1.0] for each in swaptions])
        self._notionals = np.array([each.notional for each in swaptions])

    def values(self, model: GaussianModel) -> Floats:
        """Return each swaption's value, for its whole notional."""
        from scipy.special import ndtr

        bonds, loadings = self._bonds, np.zeros_like(self._bonds)
        for rows, expiry, maturities in self._groups:
            count = len(maturities)
            loadings[rows, :count] = bonds[rows, :count] @ model.bond_covariance(expiry, maturities)
        # Each bond's covariance with the variable, which is scaled to rise with the swap's value.
        loadings /= np.sqrt(np.maximum((loadings * bonds).sum(axis=1, keepdims=True), 1e-200))
        boundary = np.zeros((len(bonds), 1))
        for _ in range(_BOUNDARY_STEPS):
            there = bonds * np.exp(loadings * (boundary - loadings / 2))
            steps = there.sum(axis=1) / np.maximum((there * loadings).sum(axis=1), 1e-100)
            before = boundary
            boundary = np.clip(before - steps[:, None], -_FARTHEST_SCORE, _FARTHEST_SCORE)
            if np.abs(boundary - before).max() < 1e-4:  # The value is flat at the boundary.
                break
        values: Floats = self._notionals * (bonds * ndtr(loadings - boundary)).sum(axis=1)
        return values
