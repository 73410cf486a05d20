"""Fixed-for-floating swaps, and LIBOR in arrears against LIBOR in advance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rates.curves.interpolation import Floats, Ordinals, as_ordinals
from rates.dates.schedules import fixed_leg, payment_days, spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, Period, deposit_period, payment_calendar
from rates.errors import UsageError
from rates.instruments import ParSwap
from rates.pricing.floating import FloatingRates
from rates.pricing.market import CashFlow, Market


@dataclass(frozen=True)
class Swap:
    """Represents an interest-rate swap of a fixed rate against a floating rate.

    Args:
        currency: The currency, which sets the index, calendar and day counts.
        fixed_periods: The fixed leg's periods, in order. They accrue by the day count of quoted
            swaps.
        floating_periods: The floating leg's periods, in order.
        fixed_rate: The fixed rate as a decimal: 0.04 is 4%.
        notional: The amount in `currency`. A positive amount pays fixed.
        overnight: Whether the floating rate is the compounded overnight rate, as in an OIS.
        payment_days: The business days from each period's end to its payment. A quoted SOFR swap
            has 2.
    """

    currency: Currency
    fixed_periods: tuple[Period, ...]
    floating_periods: tuple[Period, ...]
    fixed_rate: float
    notional: float = 1.0
    overnight: bool = False
    payment_days: int = 0

    def __hash__(self) -> int:
        return hash(self.fixed_periods[-1:])  # Quicker than hashing every period.

    @classmethod
    def quoted(
        cls, instrument: ParSwap, trade_date: date, fixed_rate: float, notional: float = 1.0
    ) -> "Swap":
        """Return the swap, starting at spot, that a quoted instrument stands for.

        Args:
            instrument: The quote, such as `parse_symbol("USD.SWAP.5Y")`.
            trade_date: The day from which spot is counted.
            fixed_rate: The fixed rate as a decimal, although quotes are in percent.
            notional: The amount in the instrument's currency. A positive amount pays fixed.
        """
        currency, overnight = instrument.currency, instrument.overnight
        fixed_months, _ = fixed_leg(currency, overnight=overnight)
        fixed, floating = (
            tuple(spot_periods(currency, trade_date, instrument.tenor, months, overnight=overnight))
            for months in (fixed_months, fixed_months if overnight else 3)
        )
        delay = payment_days(currency, overnight=overnight)
        return cls(currency, fixed, floating, fixed_rate, notional, overnight, delay)

    def payment_date(self, end: date) -> date:
        """Return the day on which a period that ends on `end` is paid."""
        if not self.payment_days:
            return end
        return payment_calendar(self.currency, overnight=self.overnight).add_days(
            end, self.payment_days
        )

    def delay_days(self, today: date) -> float:
        """Return the mean calendar days from end to payment of the periods that have not ended."""
        ends = (period.end for period in self.fixed_periods if period.end > today)
        delays = [(self.payment_date(end) - end).days for end in ends] if self.payment_days else []
        return sum(delays) / max(len(delays), 1)

    @cached_property
    def _floating(self) -> FloatingRates:
        return FloatingRates(self.currency, self.floating_periods, overnight=self.overnight)

    @cached_property
    def _fixed(self) -> tuple[Ordinals, Floats]:
        _, day_count = fixed_leg(self.currency, overnight=self.overnight)
        ends = as_ordinals(period.end for period in self.fixed_periods)
        return ends, np.array([day_count(*period) for period in self.fixed_periods])

    def annuity(self, market: Market) -> float:
        """Return the value of the fixed periods yet to end, at a rate of 1 on a notional of 1."""
        ends, accruals = self._fixed
        running = ends > market.as_of.toordinal()
        return self._present_value(market, ends[running], accruals[running])

    def _present_value(self, market: Market, ends: Ordinals, amounts: Floats) -> float:
        """Return the value of amounts that are paid for the periods with these ends."""
        if not self.payment_days:
            return market.present_value(ends, amounts)
        paid = as_ordinals(self.payment_date(date.fromordinal(end)) for end in ends.tolist())
        # A curve ends with its longest swap's last period, so its last night's rate runs on.
        curve = market.discounting
        known = (
            paid
            if curve.extrapolate
            else np.maximum(np.minimum(paid, curve.last_date.toordinal()), ends)
        )
        factors = curve.discounts(known)
        return float(
            amounts.dot(factors * (factors / curve.discounts(known - 1)) ** (paid - known))
        )

    def _owed(self, market: Market) -> float:
        """Return the value of the payments for periods that have ended, which are yet to come."""
        today = market.as_of
        flows = self._flows(
            lambda end: end <= today < self.payment_date(end), market.fixings_percent
        )
        return sum(amount * market.discounting.discount(day) for day, amount in flows)

    def par_rate(self, market: Market) -> float:
        """Return the fixed rate, as a decimal, at which the unpaid periods are worth nothing.

        The rate ignores `payment_days`, as a curve's fit does, and so matches the curve's quotes.

        Raises:
            UsageError: The swap has made its last payment.
            DataError: A past fixing is missing.
        """
        prompt = self._prompt
        return prompt._floating_value(market) / _require_unpaid(prompt.annuity(market))

    @cached_property
    def _prompt(self) -> "Swap":
        return replace(self, payment_days=0) if self.payment_days else self

    def value(self, market: Market) -> float:
        """Return the present value in `currency` of the payments after the market's date.

        Raises:
            DataError: A past fixing is missing.
        """
        fixed_value = self.fixed_rate * self.annuity(market)
        owed = self._owed(market) if self.payment_days else 0.0
        return self.notional * (self._floating_value(market) - fixed_value) + owed

    def zero_bonds(self, market: Market) -> tuple[Ordinals, Floats]:
        """Return the days and values of the zero-coupon bonds that make up a swap yet to start.

        The bonds are for paying fixed on a notional of 1, with the two curves' spread held still.
        """
        leg, (ends, accruals), discounts = self._floating, self._fixed, market.discounting.discounts
        repaid = discounts(leg.ends)
        lent = repaid * (1 + leg.accruals * leg.rates(market, 0))
        values = lent, -repaid, -self.fixed_rate * accruals * discounts(ends)
        return np.concatenate((leg.starts, leg.ends, ends)), np.concatenate(values)

    def cash_flows(
        self, after: date, until: date, fixings_percent: Mapping[date, float]
    ) -> list[CashFlow]:
        """Return each leg's payments after `after`, up to and including `until`, in date order.

        Raises:
            DataError: `fixings_percent`, the index's fixings by day, lacks one that is needed.
        """
        return self._flows(
            lambda end: end <= until and after < self.payment_date(end) <= until, fixings_percent
        )

    def _flows(
        self, is_wanted: Callable[[date], bool], fixings_percent: Mapping[date, float]
    ) -> list[CashFlow]:
        """Return the payments of the periods whose ends are wanted, in date order."""
        leg = self._floating
        rates = [
            (period.end, leg.accruals[index] * leg.realised(index, fixings_percent))
            for index, period in enumerate(leg.periods)
            if is_wanted(period.end)
        ] + [
            (period.end, -accrual * self.fixed_rate)
            for period, accrual in zip(self.fixed_periods, self._fixed[1], strict=True)
            if is_wanted(period.end)
        ]
        return sorted(
            CashFlow(self.payment_date(end), self.notional * float(amount)) for end, amount in rates
        )

    def _floating_value(self, market: Market) -> float:
        leg = self._floating
        first = leg.ended_by(market.as_of)
        amounts = leg.accruals[first:] * leg.rates(market, first)
        return self._present_value(market, leg.ends[first:], amounts)


class ArrearsParts(NamedTuple):
    """Holds the values of the curve's slope, convexity and a spread of 1, on a notional of 1."""

    slope: float
    convexity: float
    annuity: float


@dataclass(frozen=True)
class ArrearsSwap:
    """Represents a swap of a term rate fixed in arrears against the same rate fixed in advance.

    At each period's end, a positive notional receives the rate fixed for the next period, and pays
    the rate fixed for the ending period plus `spread`. Both rates use the ending period's accrual.
    The curve must therefore reach one period beyond the swap's end.

    Args:
        periods: The swap's periods, each starting as the one before ends.
        spread: The spread as a decimal: 0.001 is 10 bp.
        notional: The amount in `currency`.
        index_months: The tenor of the term rate, in months.
        currency: The currency, which sets the index, calendar and day count.
    """

    periods: tuple[Period, ...]
    spread: float
    notional: float = 1.0
    index_months: int = 12
    currency: Currency = Currency.USD

    @classmethod
    def quoted(
        cls, tenor: Tenor, trade_date: date, spread: float, notional: float = 1.0
    ) -> "ArrearsSwap":
        """Return the swap behind a `USD.ARREARS` quote: annual, on twelve-month LIBOR.

        Args:
            tenor: The time from spot to the swap's end.
            trade_date: The day from which spot is counted.
            spread: The spread as a decimal, although quotes are in basis points.
            notional: The amount in dollars. A positive one receives the rate in arrears.
        """
        periods = spot_periods(Currency.USD, trade_date, tenor, 12, overnight=False)
        return cls(tuple(periods), spread, notional)

    @cached_property
    def index(self) -> FloatingRates:
        """Return the floating rates of the swap's periods, and of one further period."""
        after = deposit_period(self.currency, self.periods[-1].end, Tenor(self.index_months))
        return FloatingRates(self.currency, (*self.periods, after), overnight=False)

    def parts(self, market: Market) -> ArrearsParts:
        """Return the values of the curve's slope, convexity and a spread of 1, per unit notional.

        Raises:
            UsageError: The market has no volatility.
            DataError: A past fixing is missing.
        """
        slope = convexity = annuity = 0.0
        index, discount = self.index, market.discounting.discount
        first = index.ended_by(market.as_of)
        advance = index.rate(market, first) if first < len(self.periods) else 0.0
        for following, period in enumerate(self.periods[first:], first + 1):
            weight = period.accrual(self.currency) * discount(period.end)
            arrears = index.rate(market, following)
            slope += weight * (arrears - advance)
            convexity += weight * index.arrears_adjustment(market, following, arrears)
            annuity += weight
            advance = arrears
        return ArrearsParts(slope, convexity, annuity)

    def par_spread(self, market: Market) -> float:
        """Return the decimal spread at which the swap is worth nothing.

        The spread is the curve's slope plus the convexity of the rates paid in arrears.

        Raises:
            UsageError: The market has no volatility, or the swap has made its last payment.
            DataError: A past fixing is missing.
        """
        slope, convexity, annuity = self.parts(market)
        return (slope + convexity) / _require_unpaid(annuity)

    def convexity_spread(self, market: Market) -> float:
        """Return the part of `par_spread` that a dealer who ignores convexity leaves out."""
        _, convexity, annuity = self.parts(market)
        return convexity / _require_unpaid(annuity)

    def value(self, market: Market) -> float:
        """Return the present value in `currency` of the payments after the market's date.

        Raises:
            UsageError: The market has no volatility.
            DataError: A past fixing is missing.
        """
        slope, convexity, annuity = self.parts(market)
        return self.notional * (slope + convexity - self.spread * annuity)

    def cash_flows(
        self, after: date, until: date, fixings_percent: Mapping[date, float]
    ) -> list[CashFlow]:
        """Return the net payments made after `after`, up to and including `until`.

        Raises:
            DataError: `fixings_percent`, the index's fixings by day, lacks one that is needed.
        """
        flows = []
        for number, period in enumerate(self.periods):
            if after < period.end <= until:
                advance = self.index.realised(number, fixings_percent)
                net = self.index.realised(number + 1, fixings_percent) - advance - self.spread
                accrual = period.accrual(self.currency)
                flows.append(CashFlow(period.end, self.notional * accrual * net))
        return flows


def _require_unpaid(annuity: float) -> float:
    if not annuity:
        raise UsageError("The swap has made its last payment, so it has no par rate.")
    return annuity
