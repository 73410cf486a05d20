"""Caps and floors."""

from collections.abc import Hashable
from datetime import date

import numpy as np

from rates.curves.interpolation import Floats
from rates.dates.tenors import Tenor
from rates.instruments import CapVolatility, Instrument, RollingFra
from rates.pricing.caps import Cap
from rates.pricing.swaption_surface import CAPLET_MONTHS, OUTSIDE_RISK_SHARE
from scanner.market.fixings import Fixings
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.base import Evidence, Payment, Terms
from scanner.valuation.pricers.options import Optionlets, OptionPricer
from scanner.valuation.pricers.refusals import months_in, what_if

_CAPS = Terms("Caps and floors are dealt at caplet volatilities bootstrapped from the quoted caps.")
_FROM_SWAPTIONS = Terms(
    "Caps and floors that no quoted cap is like are dealt at the swaptions' volatilities."
)
_NO_CAP_QUOTES = Terms(
    "WHAT-IF: with no cap volatilities, caps are dealt at the model's sigma.", Evidence.WHAT_IF
)


class CapPricer(OptionPricer):
    def __init__(self, cap: Cap, smile_risk: float) -> None:
        super().__init__(cap.currency, cap.periods, overnight=cap.overnight)
        self._cap, self._smile_risk, self.rate_months = cap, smile_risk, months_in(cap.periods[-1])
        self._strike, self._is_put = cap.strike, cap.floor
        kind = "FLOOR" if cap.floor else "CAP"
        self.symbol = f"{cap.currency}.{kind} {100 * cap.strike:.3f}% {self.last_payment}"

    def optionlets(self, moment: Moment) -> Optionlets:
        flows = self.rates_and_weights(moment, [period.end for period in self._cap.periods])
        years = np.array(self.variance_years(moment.day))
        sigmas = moment.volatilities.of_rate(self._curve, self.rate_months).at(years)
        unpaid = self._cap.periods[len(self._cap.periods) - len(years) :]
        terms = self.rate_months, self._strike, years, unpaid
        sigmas *= moment.volatilities.caplet_multiples(self._curve, *terms)
        return Optionlets(
            flows, lambda legs: (legs[: len(years)], legs[len(years) :]), sigmas, years
        )

    def refusal(self, state: MarketState) -> str:
        lengths = {max(months_in(period), CAPLET_MONTHS) for period in self._cap.periods}
        if len(lengths) > 1 and self.currency in state.volatilities.swaption_quotes:
            return "its periods differ in length, and so in volatility. Deal each length apart"
        return super().refusal(state)

    def terms(self, state: MarketState) -> Terms:
        terms = _CAPS if self.currency in state.volatilities.cap_quotes else _NO_CAP_QUOTES
        if state.volatilities.rests_on_swaptions(self.currency, self.rate_months):
            terms = _FROM_SWAPTIONS
        return terms.unless(what_if(state, self._curve, self.last_payment))

    def likes(self, state: MarketState) -> dict[Instrument, float]:
        tenor = Tenor(max((self.last_payment - state.day).days * 12 // 365, CAPLET_MONTHS))
        return {
            CapVolatility(self.currency, tenor, lognormal=False): self.vega(state),
            RollingFra(self.currency, 3, 6): self.hedge(state).per_percent,
        }

    def unquoted_shares(self, state: MarketState, years: Floats) -> dict[Hashable, Floats]:
        volatilities, name, months = state.volatilities, self._curve, self.rate_months
        if volatilities.rests_on_swaptions(self.currency, months):
            surface = volatilities.swaptions(name)
            return {months: np.array([surface.risk_share(each, months) for each in years.tolist()])}
        if not (quotes := volatilities.cap_quotes.get(self.currency)):
            return {}
        straight, stepped = (volatilities.caplets(name, stepped=each) for each in (False, True))
        within = years.clip(straight.years[0], max(quote.tenor.years for quote in quotes))
        outside = np.abs(np.log(np.where(years > 0, years, within) / within))
        return {
            "steps": stepped.at(years) / straight.at(years) - 1,
            "ends": OUTSIDE_RISK_SHARE * outside,
        }

    def payments(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Payment]:
        paid = self._cap.cash_flows(after, until, fixings.due_by(self.index, until))
        return [(self.currency, quantity * flow.amount) for flow in paid]
