"""Forward rate agreements, and the forward OIS that stands against an SR3 contract."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal, get_args

from rates.dates.value_dates import Currency, Period
from rates.errors import UsageError
from rates.instruments import ImmFra, RollingFra
from rates.pricing.floating import FloatingRates
from rates.pricing.market import CashFlow, Market

# Paid at the period's end; at its start, discounted at the fixing, as the market does; or at its
# start with no discounting.
Settlement = Literal["end", "discounted", "arrears"]


@dataclass(frozen=True)
class Fra:
    """Represents a forward rate agreement: a fixed rate against one period's floating rate.

    Args:
        currency: The currency, which sets the index, calendar and day count.
        period: The start and end of the floating rate's period.
        fixed_rate: The fixed rate as a decimal: 0.04 is 4%.
        notional: The amount in `currency`. A positive amount pays fixed and receives floating.
        settlement: "discounted" pays at the period's start, discounted at the fixing, as the market
            does. "end" pays at its end, and "arrears" at its start with no discounting.
        overnight: Whether the rate is the compounded overnight rate, as in a forward OIS.

    Raises:
        UsageError: `settlement` is unknown, or is not "end" on an overnight rate.
    """

    currency: Currency
    period: Period
    fixed_rate: float
    notional: float = 1.0
    settlement: Settlement = "discounted"
    overnight: bool = False

    def __post_init__(self) -> None:
        if self.settlement not in (("end",) if self.overnight else get_args(Settlement)):
            raise UsageError(
                f"settlement must be end, discounted or arrears, and end on an overnight rate; "
                f"it is {self.settlement!r}."
            )

    @classmethod
    def quoted(
        cls, instrument: ImmFra | RollingFra, trade_date: date, fixed_rate: float, notional: float
    ) -> "Fra":
        """Return the FRA that a quoted instrument stands for on a trade date.

        Args:
            instrument: The quote, such as `parse_symbol("USD.FRA.3X6")`.
            trade_date: The day from which a rolling FRA's period is counted.
            fixed_rate: The fixed rate as a decimal, although quotes are in percent.
            notional: The amount in the instrument's currency. A positive amount pays fixed.
        """
        overnight = isinstance(instrument, ImmFra) and instrument.future.overnight
        settlement: Settlement = "end" if overnight else "discounted"
        period = instrument.period(trade_date)
        return cls(instrument.currency, period, fixed_rate, notional, settlement, overnight)

    @cached_property
    def _floating(self) -> FloatingRates:
        return FloatingRates(self.currency, [self.period], overnight=self.overnight)

    @property
    def payment_date(self) -> date:
        """Return the period's end if `settlement` is "end", or else the period's start."""
        return self.period.end if self.settlement == "end" else self.period.start

    def payoff(self, rate: float) -> float:
        """Return what is received on the payment date if the floating rate is `rate`, a decimal."""
        accrual = self.period.accrual(self.currency)
        amount = self.notional * accrual * (rate - self.fixed_rate)
        return amount / (1 + accrual * rate) if self.settlement == "discounted" else amount

    def par_rate(self, market: Market) -> float:
        """Return the fixed rate, as a decimal, at which the FRA is worth nothing.

        Raises:
            UsageError: The FRA settles in arrears, and the market has no volatility.
            DataError: A past fixing is missing.
        """
        rate = self._floating.rate(market, 0)
        if self.settlement == "arrears":
            rate += self._floating.arrears_adjustment(market, 0, rate)
        return rate

    def value(self, market: Market) -> float:
        """Return the present value in `currency`, which is 0 from the payment date on.

        Raises:
            UsageError: The FRA settles in arrears, and the market has no volatility.
            DataError: A past fixing is missing.
        """
        if self.payment_date <= market.as_of:
            return 0.0
        return self.payoff(self.par_rate(market)) * market.discounting.discount(self.payment_date)

    def cash_flows(
        self, after: date, until: date, fixings_percent: Mapping[date, float]
    ) -> list[CashFlow]:
        """Return the payment, if the payment date is after `after` and no later than `until`.

        Raises:
            DataError: `fixings_percent`, the index's fixings by day, lacks one that is needed.
        """
        if not after < self.payment_date <= until:
            return []
        rate = self._floating.realised(0, fixings_percent)
        return [CashFlow(self.payment_date, self.payoff(rate))]
