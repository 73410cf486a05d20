"""LIBOR in arrears against LIBOR in advance, priced in basis points of spread.

The swap is marked at the dealer's price and not the model's, so an edge is booked as it is earned.
Here `anchor` is the share of the model's convexity that the dealer leaves out.
"""

import math
from bisect import bisect_right
from dataclasses import replace
from datetime import date

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.instruments import ArrearsSpread, Instrument, TermFixing
from rates.pricing.swaps import ArrearsSwap
from scanner.market.book import QuoteCache, listed_of
from scanner.market.fixings import Fixings
from scanner.market.models import variance_room
from scanner.market.tenor_basis import basis_quotes, has_tenor_basis
from scanner.valuation.deal_table import Legs
from scanner.valuation.errors import Errors
from scanner.valuation.hedges import Hedge
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.base import (
    DealFlows,
    Evidence,
    Payment,
    Terms,
    Valuation,
    Values,
)
from scanner.valuation.pricers.rate_deals import PeriodsPricer

_SMALLEST_CONVEXITY_BP = 1e-6
_SPOT_DAYS = 7


class ArrearsPricer(PeriodsPricer):
    uses_volatility = True
    index: TermFixing

    def __init__(self, swap: ArrearsSwap, book: QuoteCache, dealer_share: float) -> None:
        super().__init__(swap.currency, swap.index.periods, overnight=False)
        self._swap, self._book, self._dealer_share = swap, book, dealer_share
        self.index = TermFixing(swap.currency, Tenor(swap.index_months))
        self._spot_start = ArrearsSpread(Tenor(swap.index_months * len(swap.periods)))
        self.rate_months = swap.index_months
        self._paid_on = [period.end for period in swap.periods]
        self.last_payment = self._paid_on[-1]
        self.symbol = f"{self._spot_start.symbol} {swap.periods[0].start}"

    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows:
        table = self.rates_and_weights(moment, self._paid_on)
        count = table.leg_count // 2  # Of the periods to be paid. There is one more rate.
        volatility = moment.volatilities.of_rate(self._curve, self.rate_months)
        variances = volatility.rate_variances(self.variance_years(moment.day)[1:])
        terms = np.array([self._leg.accrual_years[-count:], variances] if count else [[], []])

        def formula(states: list[Legs], anchor: float) -> Values:
            values: Values = _spreads(np.array(states), terms, float(anchor)).tolist()
            return values

        return DealFlows(
            table, formula, lambda legs, anchor: _slopes(np.array(legs), terms, float(anchor))
        )

    def anchor(self, state: MarketState, last: float) -> float:
        if not (quoted := self._quoted(state)):
            return last if self._was_ever_quoted() else 1 - self._dealer_share
        return sum(
            share
            * (pricer.valuation(state).price - state.mark(quote))
            / pricer._convexity_bp(state)
            for quote, (pricer, share) in quoted.items()
        )

    def fair(self, state: MarketState) -> tuple[Valuation, float]:
        valuation, volatilities = self.valuation(state), state.volatilities
        _, sigma, variance_error = volatilities.estimates[self.currency]
        is_quoted = volatilities.are_quoted(self.currency)
        variance_lower = 0.0 if is_quoted else variance_room(sigma, variance_error)[0]
        # A what-if dealer shares our tenor basis, but the basis must still be known.
        error = state.rates.history(self.index).standard_error(state.day)
        if not has_tenor_basis(self.index) or basis_quotes(self.index, state.listed):
            error = 0.0
        counts = self._quotes(state) or math.isinf(error)
        basis_error_bp = error / valuation.point_value if counts else 0.0
        return valuation, math.hypot(self._convexity_bp(state) * variance_lower, 3 * basis_error_bp)

    def is_over(self, now_ns: int, today: date) -> bool:
        return today >= self._swap.index.fixing_dates[-1]

    def own_quote(self, state: MarketState) -> Instrument | None:
        return (
            self._spot_start if self._is_quoted(state) and state.rates.fitted(self._curve) else None
        )

    def refusal(self, state: MarketState) -> str:
        if not self._quotes(state) and self._was_ever_quoted():
            return "the in-arrears quotes have stopped"
        return super().refusal(state)

    def inputs(self, state: MarketState) -> list[Instrument]:
        return [*super().inputs(state), *self._quotes(state)]

    def terms(self, state: MarketState) -> Terms:
        caveat = (
            "An in-arrears swap with no quote is dealt at a spread drawn from the quoted tenors."
        )
        evidence = Evidence.CURVE
        if not self._quotes(state):
            evidence = Evidence.WHAT_IF
            caveat = (
                "WHAT-IF: the data has no in-arrears quotes. The dealer is assumed to charge "
                f"{self._dealer_share:.0%} of the convexity (arrears_dealer_share)."
            )
        return Terms(caveat, evidence)

    def likes(self, state: MarketState) -> dict[Instrument, float]:
        return {self._spot_start: 1.0}

    def make_hedge(self, state: MarketState) -> Hedge:
        """Return a hedge in the quoted in-arrears swaps, and in rates for the risk that remains."""
        anchor, quoted = self.anchor(state, 0.0), self._quoted(state)
        hedge = self.hedge_at(state, anchor)
        for quote, (pricer, share) in quoted.items():
            weight = share * self._convexity_bp(state) / pricer._convexity_bp(state)
            hedge.add(pricer.hedge_at(state, anchor), -weight)
            hedge.weights[quote] = weight
        # A dealer's discount on the convexity is known only for swaps like those it quotes.
        longest_years = max((quote.tenor.years for quote in quoted), default=math.inf)
        is_within = self._years_left(state.day) <= longest_years + _SPOT_DAYS / 180
        is_begun = (self._swap.periods[0].start - state.day).days <= _SPOT_DAYS
        if quoted and not (is_begun and is_within and self._swap.index_months == 12):
            hedge.errors["arrears discount"] = anchor * self._convexity_bp(state)
        return hedge

    def volatility_errors(self, state: MarketState, anchor: float) -> Errors:
        share = (1 - anchor) * state.volatilities.variance_bound(self.currency)
        return Errors({(self.currency, "variance"): share * self._convexity_bp(state)})

    def volatility_weights(self, state: MarketState) -> dict[Instrument, float]:
        """Return none: the dealer's price, and not a hedge in options, sets what is paid."""
        return {}

    def payments(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Payment]:
        if bisect_right(self._paid_on, after) == bisect_right(self._paid_on, until):
            return []
        swap = replace(self._swap, notional=quantity, spread=cost / quantity / 1e4)
        paid = swap.cash_flows(after, until, fixings.due_by(self.index, until))
        return [(self.currency, flow.amount) for flow in paid]

    def _convexity_bp(self, state: MarketState) -> float:
        convexity_bp = self.valuation(state).price - self.valuation(state, 1.0).price
        return max(convexity_bp, _SMALLEST_CONVEXITY_BP)

    def _quoted(self, state: MarketState) -> dict[ArrearsSpread, tuple["ArrearsPricer", float]]:
        """Return the pricer and the weight of each quote from which the swap is interpolated."""
        found, quotes = {}, self._quotes(state)
        for quote in quotes:
            if quote not in state.kept:
                swap = ArrearsSwap.quoted(quote.tenor, state.day, 0.0)
                state.kept[quote] = ArrearsPricer(swap, self._book, self._dealer_share)
            years = [each.tenor.years for each in quotes]
            at_quotes = [float(each is quote) for each in quotes]
            share = float(np.interp(self._years_left(state.day), years, at_quotes))
            found[quote] = state.kept[quote], share
        return found

    def _was_ever_quoted(self) -> bool:
        """Return whether any in-arrears swap has been quoted yet.

        If so, a spell with no quotes means that there is no market, and is not a what-if.
        """
        book = self._book
        return any(
            not math.isnan(book.mark(book.ids[q])) for q in listed_of(ArrearsSpread, book.ids)
        )

    def _years_left(self, day: date) -> float:
        return (self.last_payment - day).days / 365.25

    def _is_quoted(self, state: MarketState) -> bool:
        quote = self._spot_start
        if quote not in state.listed or state.day > self._swap.periods[0].start:
            return False
        return ArrearsSwap.quoted(quote.tenor, state.day, 0.0) == self._swap

    def _quotes(self, state: MarketState) -> list[ArrearsSpread]:
        """Return the swap's own quote, or else the quotes either side of its remaining life."""
        if not (listed := listed_of(ArrearsSpread, state.listed)):
            return []
        if self._is_quoted(state):
            return [self._spot_start]
        quotes = sorted(listed, key=lambda each: each.tenor.years)
        shorter = sum(each.tenor.years < self._years_left(state.day) for each in quotes)
        return quotes[max(shorter - 1, 0) : shorter + 1]


@compiled_when_called
def _spreads(states: Floats, terms: Floats, anchor: float) -> Floats:
    """Return the price and the point value in each state (rows).

    The legs are each rate, and then each period's discounted accrual. The first row of `terms` has
    the accruals of the rates that are paid in arrears, and the second row has those rates'
    variances.
    """
    count, values = terms.shape[1], np.zeros((len(states), 2))
    for state in range(len(states)):
        total = annuity = 0.0
        for at in range(count):
            arrears, weight = states[state, at + 1], states[state, count + 1 + at]
            convexity = terms[0, at] * terms[1, at] / (1 + terms[0, at] * arrears)
            total += weight * (arrears - states[state, at] + (1 - anchor) * convexity)
            annuity += weight
        values[state, 0], values[state, 1] = 1e4 * total / annuity, annuity / 1e4
    return values


@compiled_when_called
def _slopes(legs: Floats, terms: Floats, anchor: float) -> Floats:
    """Return the gradient of the price of `_spreads` by each leg."""
    count, by_leg = terms.shape[1], np.zeros(len(legs))
    values = _spreads(legs.reshape((1, len(legs))), terms, anchor)
    price, point_value = values[0, 0], values[0, 1]
    for at in range(count):
        arrears, share = legs[at + 1], legs[count + 1 + at] / point_value
        growth = 1 + terms[0, at] * arrears
        convexity = (1 - anchor) * terms[0, at] * terms[1, at] / growth
        by_leg[at] -= share
        by_leg[at + 1] += share * (1 - terms[0, at] * convexity / growth)
        by_leg[count + 1 + at] = (arrears - legs[at] + convexity - price / 1e4) / point_value
    return by_leg
