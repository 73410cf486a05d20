"""FRAs and swaps, priced in percent. A positive notional pays fixed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from rates.conventions import future_on
from rates.curves import CurveName
from rates.curves.flows import Row
from rates.dates.schedules import fixed_leg
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, Period, days_in_year, fixing_date
from rates.instruments import ImmFra, Instrument, ParSwap, RateFuture, RollingFra
from rates.pricing.deal_flows import Known, discounting, floating_rows
from rates.pricing.floating import FloatingRates
from rates.pricing.fras import Fra
from rates.pricing.swaps import Swap
from scanner.market.book import Fixing, listed_of
from scanner.market.fixings import Fixings
from scanner.valuation.deal_table import DealTable, Legs
from scanner.valuation.errors import Errors
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.base import DealFlows, Payment, Pricer, Terms, Values
from scanner.valuation.pricers.refusals import (
    curve_refusal,
    index_of,
    index_refusal,
    months_in,
    what_if,
)

_TERMS = Terms("FRAs and swaps with no quote of their own are dealt at the fitted curve.")


class PeriodsPricer(Pricer):
    """Prices a product that is made of periods of one floating rate."""

    index: Fixing

    def __init__(self, currency: Currency, periods: Sequence[Period], *, overnight: bool) -> None:
        self.currency, self._leg = currency, FloatingRates(currency, periods, overnight=overnight)
        self.index = index_of(currency, periods[-1], overnight=overnight)
        self._curve = CurveName.of(currency, overnight=overnight)
        self.last_payment, self._years = periods[-1].end, (date.min, list[float]())

    def curves(self, state: MarketState) -> dict[Currency, CurveName]:
        return {self.currency: self._curve}

    def refusal(self, state: MarketState) -> str:
        periods = self._leg.periods
        return curve_refusal(state, self._curve, periods[-1].end) or index_refusal(
            state, self.index, periods
        )

    def variance_years(self, today: date) -> list[float]:
        """Return the years over which each unpaid period's rate still varies."""
        if self._years[0] != today:
            self._years = today, self._leg.years_varying(today, self._leg.ended_by(today))
        return self._years[1]

    def rates_and_weights(self, moment: Moment, paid_on: Sequence[date]) -> DealTable:
        """Return a leg for each unpaid period's rate, then a leg for each discounted accrual."""
        known = Known.of(self._leg, self.index, moment.day, moment.known(self.index))

        def make() -> DealTable:
            rows = floating_rows(self._leg, known, self._curve, self.index, as_rates=True)
            count = len(self._leg.periods) - known.first
            weights = list(zip(self._leg.accrual_years, paid_on, strict=False))[known.first :]
            for leg, (accrual, day) in enumerate(weights, count):
                rows.append((leg, accrual, discounting(self._curve, day), None, None))
            return DealTable(rows, count + len(weights))

        return self.table(known, make)

    def floating_and_annuity(self, moment: Moment, fixed: Sequence[Period]) -> DealTable:
        """Return two legs: the value of the floating payments, and of a fixed rate of 1."""
        known = Known.of(self._leg, self.index, moment.day, moment.known(self.index))
        unpaid = [period for period in fixed if period.end > moment.day]

        def make() -> DealTable:
            _, day_count = fixed_leg(self.currency, overnight=self._leg.overnight)
            rows = floating_rows(self._leg, known, self._curve, self.index, as_rates=False)
            rows += [
                Row(1, day_count(*each), discounting(self._curve, each.end)) for each in unpaid
            ]
            return DealTable(rows, 2)

        return self.table((known, len(unpaid)), make)


class _RateDealPricer(PeriodsPricer):
    """Prices a FRA or swap at its own quote, or on the curve if the deal has no quote."""

    _deal: Fra | Swap
    _like: Instrument
    _compounding: tuple[
        float, float
    ]  # The days of its fixed period, and the years that they count.
    _first_day: date  # The deal pays nothing before this day.

    def anchor(self, state: MarketState, last: float) -> float:
        own = self.own_quote(state)
        return state.mark(own) - self.mid(state) if own else 0.0

    def zero_rate_per_quoted(self, price: float, rise: float, state: MarketState) -> float:
        days, years = self._compounding
        return 365 * years / days / (1 + price / 100 * years)

    def mid(self, state: MarketState) -> float:
        return self.valuation(state).price

    def terms(self, state: MarketState) -> Terms:
        return _TERMS.unless(what_if(state, self._curve, self._leg.periods[-1].end))

    def likes(self, state: MarketState) -> dict[Instrument, float]:
        return {self._like: 1.0}

    def payments(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Payment]:
        if until < self._first_day:
            return []
        if not self._deal.cash_flows(after, until, fixings.due_by(self.index, until)):
            return []
        deal = replace(self._deal, notional=quantity, fixed_rate=cost / quantity / 100)
        paid = deal.cash_flows(after, until, fixings.due_by(self.index, until))
        return [(self.currency, flow.amount) for flow in paid]


class FraPricer(_RateDealPricer):
    _deal: Fra

    def __init__(self, fra: Fra) -> None:
        super().__init__(fra.currency, [fra.period], overnight=fra.overnight)
        self._deal, self.last_payment = fra, fra.payment_date
        self.uses_volatility = fra.settlement == "arrears"
        self.rate_months = months_in(fra.period)
        self._compounding = fra.period.days, fra.period.accrual(fra.currency)
        start, end = fra.period
        self._first_day = start
        root = future_on(fra.currency, overnight=fra.overnight)
        imm = ImmFra(RateFuture(root, start.year, start.month)) if root else None
        self._imm = imm if imm and Fra.quoted(imm, start, 0.0, 1.0) == fra else None
        self._like = self._imm or RollingFra(fra.currency, 3, 3 + min(max(self.rate_months, 1), 12))
        kind = "OIS" if fra.overnight else "FRA"
        self.symbol = self._imm.symbol if self._imm else f"{fra.currency}.{kind} {start}/{end}"

    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows:
        accrual, variance = self._leg.accrual_years[0], self._variance(moment)
        discounted = accrual * (self._deal.settlement == "discounted")

        def formula(states: list[Legs], anchor: float) -> Values:
            values = []
            for forward, paid in states:
                rate = forward + accrual * variance / (1 + accrual * forward) + anchor / 100
                values.append((100 * rate, paid / (1 + discounted * rate) / 100))
            return values

        return DealFlows(self.rates_and_weights(moment, [self.last_payment]), formula)

    def volatility_errors(self, state: MarketState, anchor: float) -> Errors:
        convexity = 100 * self._deal.period.accrual(self.currency) * self._variance(state.moment)
        share = convexity and state.volatilities.variance_bound(self.currency)
        return Errors({(self.currency, "variance"): convexity * share})

    def _variance(self, moment: Moment) -> float:
        """Return the variance until the fixing of a rate paid in arrears, or else 0."""
        if not self.uses_volatility:
            return 0.0
        (years,) = self.variance_years(moment.day)
        volatility = moment.volatilities.of_rate(self._curve, self.rate_months)
        return volatility.rate_variance(0.0, years)

    def is_over(self, now_ns: int, today: date) -> bool:
        if self._imm:
            return now_ns > self._imm.future.last_trade_ns
        if self._deal.overnight:
            return today >= self.last_payment
        return today >= fixing_date(self.currency, self._deal.period.start)

    def own_quote(self, state: MarketState) -> Instrument | None:
        if self._imm in state.listed:
            return self._imm
        for each in listed_of(RollingFra, state.listed):
            if Fra.quoted(each, state.day, 0.0, 1.0) == self._deal:
                return each
        return None


class SwapPricer(_RateDealPricer):
    _deal: Swap

    def __init__(self, swap: Swap) -> None:
        super().__init__(swap.currency, swap.floating_periods, overnight=swap.overnight)
        self._deal, self._span = swap, Period(swap.fixed_periods[0].start, self.last_payment)
        self._first_day = min(self._span.start, swap.floating_periods[0].start)
        last, (_, day_count) = (
            swap.fixed_periods[-1],
            fixed_leg(self.currency, overnight=swap.overnight),
        )
        self._compounding = last.days, day_count(*last)
        self._spot_start = ParSwap(swap.currency, Tenor(months_in(self._span)), swap.overnight)
        self._like, self.symbol = self._spot_start, f"{self._spot_start.symbol} {self._span.start}"

    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows:
        delay_years = self._delay_years(self._deal.delay_days(moment.day))

        def formula(states: list[Legs], anchor: float) -> Values:
            # The par rate is the mean of the rates that discount each payment's delay.
            rates = [floating / (annuity or math.nan) for floating, annuity in states]
            return [
                (100 * rate + anchor, annuity and annuity / (100 + 100 * rate * delay_years))
                for rate, (_, annuity) in zip(rates, states, strict=True)
            ]

        return DealFlows(self.floating_and_annuity(moment, self._deal.fixed_periods), formula)

    def payments(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Payment]:
        """Return the coupons of the periods that end, discounted if still unpaid on `until`."""
        if not self._deal.payment_days:
            return super().payments(quantity, cost, after, until, fixings)
        if not (ended := range(self._leg.ended_by(after), self._leg.ended_by(until))):
            return []
        known = fixings.due_by(self.index, until)
        deal = replace(
            self._deal, notional=quantity, fixed_rate=cost / quantity / 100, payment_days=0
        )
        rate = self._leg.realised(ended[-1], known)
        payments = []
        for end, amount in deal.cash_flows(after, until, known):
            days_left = max((self._deal.payment_date(end) - until).days, 0)
            payments.append((self.currency, amount / (1 + rate * self._delay_years(days_left))))
        return payments

    def _delay_years(self, days: float) -> float:
        return days / days_in_year(self.currency)

    def own_quote(self, state: MarketState) -> Instrument | None:
        quote = self._spot_start
        is_new = quote in state.listed and state.day <= self._span.start
        return quote if is_new and Swap.quoted(quote, state.day, 0.0) == self._deal else None
