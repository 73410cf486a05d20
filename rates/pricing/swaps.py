"""Fixed-for-floating swaps, and LIBOR in arrears against LIBOR in advance."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from rates.curves.interpolation import Floats, Ordinals
from rates.dates.day_counts import act_360, thirty_360
from rates.dates.schedules import SWAP_FIXED_MONTHS, spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, Period, deposit_period
from rates.errors import UsageError
from rates.instruments import ParSwap
from rates.pricing.floating import FloatingRates
from rates.pricing.market import CashFlow, Market
from rates.pricing.options import in_arrears_adjustment


@dataclass(frozen=True)
class Swap:
    """A positive notional pays fixed: 30/360 against a term rate, ACT/360 against an overnight."""

    currency: Currency
    fixed_periods: tuple[Period, ...]
    floating_periods: tuple[Period, ...]
    fixed_rate: float
    notional: float = 1.0
    overnight: bool = False

    @classmethod
    def quoted(
        cls, instrument: ParSwap, trade_date: date, fixed_rate: float, notional: float = 1.0
    ) -> "Swap":
        """The deal behind a quote."""
        currency, overnight = instrument.currency, instrument.overnight
        fixed, floating = (
            tuple(spot_periods(currency, trade_date, instrument.tenor, months, overnight=overnight))
            for months in ((12, 12) if overnight else (SWAP_FIXED_MONTHS[currency], 3))
        )
        return cls(currency, fixed, floating, fixed_rate, notional, overnight)

    @cached_property
    def _floating(self) -> FloatingRates:
        return FloatingRates(self.currency, self.floating_periods, overnight=self.overnight)

    @cached_property
    def _fixed(self) -> tuple[Ordinals, Floats]:
        day_count = act_360 if self.overnight else thirty_360
        ends = np.array([period.end.toordinal() for period in self.fixed_periods])
        return ends, np.array([day_count(*period) for period in self.fixed_periods])

    def annuity(self, market: Market) -> float:
        """The value of a fixed rate of 1 on a notional of 1."""
        ends, accruals = self._fixed
        unpaid = ends > market.as_of.toordinal()
        return market.present_value(ends[unpaid], accruals[unpaid])

    def par_rate(self, market: Market) -> float:
        return self._floating_value(market) / _require_unpaid(self.annuity(market))

    def value(self, market: Market) -> float:
        fixed_value = self.fixed_rate * self.annuity(market)
        return self.notional * (self._floating_value(market) - fixed_value)

    def cash_flows(
        self, after: date, until: date, fixings_percent: Mapping[date, float]
    ) -> list[CashFlow]:
        leg = self._floating
        rates = [
            (leg.periods[index].end, leg.accruals[index] * leg.realised(index, fixings_percent))
            for index in range(leg.ended_by(after), leg.ended_by(until))
        ] + [
            (period.end, -accrual * self.fixed_rate)
            for period, accrual in zip(self.fixed_periods, self._fixed[1], strict=True)
            if after < period.end <= until
        ]
        return sorted(CashFlow(day, self.notional * float(amount)) for day, amount in rates)

    def _floating_value(self, market: Market) -> float:
        leg = self._floating
        first = leg.ended_by(market.as_of)
        amounts = leg.accruals[first:] * leg.rates(market, first)
        return market.present_value(leg.ends[first:], amounts)


@dataclass(frozen=True)
class ArrearsSwap:
    """At each period's end, a positive notional receives the rate fixed for the next period and
    pays the rate fixed for this one plus `spread`, both on this period's accrual.

    The curve must therefore reach one period beyond the swap's end.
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
        """The deal behind `USD.ARREARS`: annual, on twelve-month LIBOR. `spread` is a decimal."""
        periods = spot_periods(Currency.USD, trade_date, tenor, 12, overnight=False)
        return cls(tuple(periods), spread, notional)

    @cached_property
    def index(self) -> FloatingRates:
        """The rates of the swap's periods and of the one after them."""
        after = deposit_period(self.currency, self.periods[-1].end, Tenor(self.index_months))
        return FloatingRates(self.currency, (*self.periods, after), overnight=False)

    def annuity(self, market: Market) -> float:
        """The value of a spread of 1 on a notional of 1."""
        return float(self._weights(market).sum())

    def par_spread(self, market: Market) -> float:
        """The curve's slope plus the convexity of the rates paid in arrears."""
        return sum(self._parts(market)) / _require_unpaid(self.annuity(market))

    def convexity_spread(self, market: Market) -> float:
        """The part of `par_spread` that a dealer who ignores convexity leaves out."""
        return self._parts(market)[1] / _require_unpaid(self.annuity(market))

    def value(self, market: Market) -> float:
        return self.notional * (sum(self._parts(market)) - self.spread * self.annuity(market))

    def cash_flows(
        self, after: date, until: date, fixings_percent: Mapping[date, float]
    ) -> list[CashFlow]:
        flows = []
        for number, period in enumerate(self.periods):
            if after < period.end <= until:
                advance = self.index.realised(number, fixings_percent)
                net = self.index.realised(number + 1, fixings_percent) - advance - self.spread
                flows.append(CashFlow(period.end, self.notional * period.accrual_years * net))
        return flows

    def _weights(self, market: Market) -> Floats:
        unpaid = slice(self.index.ended_by(market.as_of), -1)
        accruals: Floats = self.index.accruals[unpaid]
        return accruals * market.discounting.discounts(self.index.ends[unpaid])

    def _parts(self, market: Market) -> tuple[float, float]:
        """The value of the slope and of the convexity, on a notional of 1."""
        first = self.index.ended_by(market.as_of)
        if first >= len(self.periods):
            return 0.0, 0.0
        rates, weights = self.index.rates(market, first), self._weights(market)
        adjustments = in_arrears_adjustment(
            rates[1:],
            self.index.accruals[first + 1 :],
            self.index.variance_years(market, first + 1),
            market.required_volatility(),
        )
        return float(weights @ (rates[1:] - rates[:-1])), float(weights @ adjustments)


def _require_unpaid(annuity: float) -> float:
    if not annuity:
        raise UsageError("The swap has made its last payment, so it has no par rate.")
    return annuity
