"""Zero and coupon bonds, and options on a zero."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import numpy.typing as npt

from rates.curves import Curve
from rates.curves.interpolation import Floats, Ordinals, as_ordinals
from rates.dates.day_counts import act_365
from rates.dates.schedules import coupon_dates
from rates.dates.tenors import Tenor
from rates.errors import UsageError
from rates.models.base import GaussianModel
from rates.pricing.market import CashFlow, Market
from rates.pricing.options import black
from rates.pricing.risk import Risk


@dataclass(frozen=True)
class Bond:
    """Represents a zero or fixed-coupon bond.

    Args:
        issue: The day from which the first coupon accrues.
        payment_dates: The days on which the bond pays, in order. The last also repays the face.
        coupons: The coupon on each payment date, as a share of the face.
        face: The amount repaid, in the bond's currency.
    """

    issue: date
    payment_dates: tuple[date, ...]
    coupons: tuple[float, ...]
    face: float = 1.0

    def __hash__(self) -> int:
        # Books look deals up all the time, and hashing every payment is slow.
        return hash(self.payment_dates[-1]) if self.payment_dates else 0

    @classmethod
    def zero(cls, issue: date, maturity: date, face: float = 1.0) -> "Bond":
        """Return a bond with no coupons, which pays `face` at `maturity`."""
        return cls(issue, (maturity,), (0.0,), face)

    @classmethod
    def treasury(cls, issue: date, tenor: Tenor, coupon_rate: float, face: float = 1.0) -> "Bond":
        """Return the bond behind a par yield of over six months, which pays twice a year.

        Args:
            issue: The issue date, from which the coupon dates are counted.
            tenor: The time to maturity.
            coupon_rate: The yearly coupon as a decimal: 0.04 is 4%.
            face: The amount repaid.
        """
        days = coupon_dates(issue, tenor)
        first_years = tenor.years - (len(days) - 1) / 2
        coupons = (coupon_rate * first_years, *[coupon_rate / 2] * (len(days) - 1))
        return cls(issue, tuple(days), coupons, face)

    @property
    def maturity(self) -> date:
        """Return the day of the last payment."""
        return self.payment_dates[-1]

    @cached_property
    def _flows(self) -> tuple[Ordinals, Floats]:
        amounts = self.face * np.array(self.coupons, dtype=np.float64)
        amounts[-1] += self.face
        return as_ordinals(self.payment_dates), amounts

    def value(self, market: Market) -> float:
        """Return the dirty value, which includes accrued interest, in the units of `face`."""
        first = bisect_right(self.payment_dates, market.as_of)
        days, amounts = self._flows
        return market.present_value(days[first:], amounts[first:])

    def node_sensitivities(self, curve: Curve) -> Floats:
        """Return the change in value per unit of each of the curve's log discount factors."""
        first = bisect_right(self.payment_dates, curve.as_of)
        days, amounts = self._flows[0][first:], self._flows[1][first:]
        return np.asarray((amounts * curve.discounts(days)) @ curve.grid.remembered(days)[0])

    def accrued_interest(self, day: date) -> float:
        """Return the interest accrued on `day`, by actual/actual, in the units of `face`."""
        if not self.issue < day < self.maturity:
            return 0.0
        index, share = self._position(day)
        return self.face * self.coupons[index] * share

    def cash_flows(
        self, after: date, until: date, fixings_percent: Mapping[date, float] | None = None
    ) -> list[CashFlow]:
        """Return the payments made after `after`, up to and including `until`.

        A bond needs no fixings, so `fixings_percent` is ignored.
        """
        paid = range(
            bisect_right(self.payment_dates, after), bisect_right(self.payment_dates, until)
        )
        return [CashFlow(self.payment_dates[index], float(self._flows[1][index])) for index in paid]

    def risk_at_yield(self, day: date, bond_yield: float) -> Risk:
        """Return the dirty value on `day`, and its first two derivatives by the yield.

        Time is counted in coupon periods, or on ACT/365 if the bond has only one payment.

        Args:
            day: The day of the valuation.
            bond_yield: The yield as a decimal, compounded twice a year.

        Raises:
            UsageError: The bond has matured by `day`, or the yield is not above −200%.
        """
        if day >= self.maturity:
            raise UsageError(f"The bond matured on {self.maturity}, so it has no yield on {day}.")
        index, share = self._position(day)
        amounts = self._flows[1][index:]
        if len(self.payment_dates) == 1:
            return yield_risk([act_365(day, self.maturity)], amounts, bond_yield, 2)
        length = self.coupons[index] / self.coupons[-1] if self.coupons[-1] else 1.0
        years = (np.arange(len(amounts)) + length * (1 - share)) / 2
        return yield_risk(years, amounts, bond_yield, 2)

    def yield_to_maturity(self, day: date, value: float) -> float:
        """Return the yield at which the bond has a given value.

        Args:
            day: The day of the valuation.
            value: The dirty value, in the units of `face`.

        Returns:
            The yield as a decimal, compounded twice a year.

        Raises:
            UsageError: The bond has matured, or no yield from −50% to 500% gives that value.
        """
        from scipy.optimize import brentq

        def excess(bond_yield: float) -> float:
            return self.risk_at_yield(day, bond_yield).value - value

        if not excess(-0.5) * excess(5.0) < 0:
            raise UsageError(f"No yield gives this bond a value of {value:g}. Check the value.")
        return float(brentq(excess, -0.5, 5.0, xtol=1e-14))

    def _position(self, day: date) -> tuple[int, float]:
        """Return the index of the coupon period that holds a day, and the share that has passed."""
        index = bisect_right(self.payment_dates, day)
        start = self.payment_dates[index - 1] if index else self.issue
        return index, (day - start) / (self.payment_dates[index] - start)


def yield_risk(
    years: npt.ArrayLike, amounts: npt.ArrayLike, bond_yield: float, periods_a_year: int
) -> Risk:
    """Return the risk of payments discounted at one yield. The duration is modified duration."""
    growth = 1 + bond_yield / periods_a_year
    if not 0 < growth < math.inf:
        raise UsageError(f"bond_yield must be above {-periods_a_year:.0%}, not {bond_yield:g}.")
    times = np.asarray(years, dtype=np.float64)
    values = np.asarray(amounts, dtype=np.float64) * growth ** (-periods_a_year * times)
    return Risk(
        float(values.sum()),
        -float(values @ times) / growth,
        float(values @ (times * (times + 1 / periods_a_year))) / growth**2,
    )


def zero_bond_option(
    model: GaussianModel,
    curve: Curve,
    expiry: date,
    maturity: date,
    strike: float,
    *,
    put: bool = False,
) -> float:
    """Return the value of a European option on a zero with a face of 1.

    The formula holds in Hull-White or any Gaussian model: Lesniewski (2017), equations 27 to 30.
    """
    if maturity < expiry:
        raise UsageError(f"maturity ({maturity}) is before expiry ({expiry}).")
    if not 0 < strike < math.inf:
        raise UsageError(f"strike must be a positive share of the face, not {strike:g}.")
    t1, t2 = act_365(curve.as_of, expiry), act_365(curve.as_of, maturity)
    bond, cash = np.array(curve.discount(maturity)), np.array(strike * curve.discount(expiry))
    variance = np.array(model.growth_variance(t1, t2, compounded=False))
    return float(black(bond, cash, variance, put=put))
