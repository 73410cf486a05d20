"""Swaptions, bought for cash and priced in percent of their notional.

Here `anchor` is 1 if the swaption is in the money, and stops changing with the last tick of the
expiry day. So a mark remembers what the holder could have known.
"""

from collections.abc import Hashable
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from rates.curves.interpolation import Floats
from rates.dates.instants import trade_date
from rates.dates.tenors import Tenor
from rates.dates.value_dates import fixing_date
from rates.instruments import Instrument, ParSwap, SwaptionVolatility
from rates.models.base import MAX_SIGMA
from rates.pricing.swaptions import Swaption
from scanner.market.book import Fixing
from scanner.market.fixings import Fixings
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.base import Delivery, Evidence, Payment, Settlement, Settling, Terms
from scanner.valuation.pricers.options import Optionlets, OptionPricer
from scanner.valuation.pricers.rate_deals import SwapPricer
from scanner.valuation.pricers.refusals import months_in, what_if

_SWAPTIONS = Terms("Swaptions are dealt at volatilities drawn from the quoted ones.")
_NO_QUOTES = (
    "WHAT-IF: with no swaption volatilities, swaptions are dealt at those of the caplets, or else "
    "at the model's sigma."
)
_SPOT_DAYS = 7


class SwaptionPricer(OptionPricer):
    is_settled = True

    def __init__(self, swaption: Swaption, smile_risk: float) -> None:
        overnight = swaption.overnight
        super().__init__(swaption.currency, swaption.floating_periods, overnight=overnight)
        self.swaption, self._smile_risk, self.rate_months = (
            swaption,
            smile_risk,
            swaption.tenor_months,
        )
        self.earliest_end = swaption.expiry
        self._strike, self._is_put = swaption.strike, swaption.receiver
        kind = ("OIS " if overnight else "") + ("RECEIVER" if swaption.receiver else "PAYER")
        self.symbol = (
            f"{self.currency}.{kind} {100 * swaption.strike:.3f}% "
            f"{swaption.expiry} {Tenor(self.rate_months)}"
        )

    def optionlets(self, moment: Moment) -> Optionlets:
        sigma = moment.volatilities.swaptions(self._curve).sigma(self.swaption, moment.day)
        years = self._years_left(moment.day)
        sigma *= moment.volatilities.swaption_multiple(self._curve, self.swaption, years)
        return Optionlets(
            self.floating_and_annuity(moment, self.swaption.fixed_periods),
            lambda legs: (legs[:1] / legs[1:], legs[1:]),
            np.array([min(sigma, MAX_SIGMA)]),
            np.array([years]),
        )

    def anchor(self, state: MarketState, last: float) -> float:
        is_past = trade_date(state.time_ns) > self.swaption.expiry
        return last if is_past else float(self.is_in_the_money(state))

    def is_in_the_money(self, state: MarketState) -> bool:
        floating, annuity = self.priced(state).legs[0]
        return bool(self.swaption.swap.notional * (floating - self._strike * annuity) > 0)

    def is_over(self, now_ns: int, today: date) -> bool:
        return today >= self.swaption.expiry

    def why_unmarked(self, state: MarketState) -> str:
        if self.swaption.expiry < state.day:
            return f"it expired on {self.swaption.expiry}. If it was exercised, enter its swap"
        return super().why_unmarked(state)

    def settlement(self, held: Settling, state: MarketState) -> Settlement | None:
        """Settle at the close of the expiry day, and deliver the swap if it is in the money.

        A missing quote on that day counts against the strategy. As a holder the strategy decides on
        the last quotes, and as a seller the strategy is exercised against on the next quotes.
        """
        swaption, delivery = self.swaption, None
        if state.day < swaption.expiry or (state.day == swaption.expiry and not held.at_close):
            return None
        swap = replace(swaption.swap, notional=1.0, fixed_rate=0.0)
        quoted_on = _last_quoted(SwapPricer(swap), state)
        if held.quantity < 0 and quoted_on < swaption.expiry:
            return None
        if held.anchor if held.quantity > 0 else self.is_in_the_money(state):
            delivery = Delivery(swap, held.quantity * swaption.swap.notional, 100 * swaption.strike)
        evidence = Evidence.CURVE if quoted_on == swaption.expiry else Evidence.STALE_MARKS
        return Settlement(0.0, evidence, delivery=delivery)

    def refusal(self, state: MarketState) -> str:
        volatilities = state.volatilities
        if why := self._unlike_the_quotes():
            return why
        was_quoted = volatilities.last_swaption_quotes(self.currency)
        if was_quoted and self.currency not in volatilities.swaption_quotes:
            return "the swaption volatility quotes have stopped"
        return super().refusal(state)

    def volatility_inputs(self, state: MarketState) -> list[Instrument]:
        years = self._years_left(state.day)
        return state.volatilities.quotes_behind(self._curve, self.rate_months, years)

    def terms(self, state: MarketState) -> Terms:
        is_quoted = self.currency in state.volatilities.swaption_quotes
        terms = _SWAPTIONS if is_quoted else Terms(_NO_QUOTES, Evidence.WHAT_IF)
        return terms.unless(what_if(state, self._curve, self.last_payment))

    def likes(self, state: MarketState) -> dict[Instrument, float]:
        expiry, tenor = (
            Tenor(max(round(each), 1))
            for each in (12 * self._years_left(state.day), self.rate_months)
        )
        return {
            SwaptionVolatility(self.currency, expiry, tenor): self.vega(state),
            ParSwap(self.currency, tenor, self.swaption.overnight): self.hedge(state).per_percent,
        }

    def unquoted_shares(self, state: MarketState, years: Floats) -> dict[Hashable, Floats]:
        share = state.volatilities.swaptions(self._curve).risk_share(
            float(years[0]), self.rate_months
        )
        return {(self.swaption.expiry, self.rate_months): np.array([share])}

    def payments(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Payment]:
        """Return what a seller owes on a swap whose delivery a gap in the data has held up."""
        if quantity > 0 or until <= self.swaption.expiry:
            return []
        missed = self.swaption.swap.cash_flows(after, until, fixings.due_by(self.index, until))
        return [(self.currency, quantity * max(sum(flow.amount for flow in missed), 0.0))]

    def _years_left(self, today: date) -> float:
        return max((self.swaption.expiry - today).days, 0) / 365

    def _unlike_the_quotes(self) -> str:
        """Return why no quoted volatility suits this swap's rate, or "" if a quote may suit."""
        swaption = self.swaption
        fixed, floating = swaption.fixed_periods, swaption.floating_periods
        start = floating[0].start
        pairs = (*pairwise(fixed), *pairwise(floating))
        if fixed[0].start != start or any(one.end != following.start for one, following in pairs):
            return "its swap's legs must start together, and have no gaps"
        if max(map(months_in, fixed)) > 12:
            return "its swap's fixed leg must pay at least once a year"
        if (start - swaption.expiry).days > _SPOT_DAYS:
            return "its swap starts over a week after expiry, and no quote gives that volatility"
        if not swaption.overnight and swaption.expiry > (
            fixed_on := fixing_date(self.currency, start)
        ):
            return f"it must expire by {fixed_on}, when its swap's first rate is fixed"
        return ""


def _last_quoted(swap: SwapPricer, state: MarketState) -> date:
    """Return the trade date of the quote that moves a swap's rate most."""
    weights = swap.hedge(state).weights
    quotes = [each for each in weights if not isinstance(each, Fixing)]
    if not quotes:
        return date.min
    main = max(quotes, key=lambda each: abs(weights[each]))
    return trade_date(int(state.quotes["mark_ns"][state.listed[main]]))
