"""Options on rates, bought for cash and priced in percent of their notional by the normal model."""

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.dates.value_dates import Currency
from rates.pricing.options import bachelier
from scanner.valuation.deal_table import DealTable, Legs
from scanner.valuation.errors import Errors, Lasting
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.base import LEG_NUDGE, PERCENT, DealFlows, Values
from scanner.valuation.pricers.rate_deals import PeriodsPricer

_MOST_DEVIATIONS = 10.0
_SMILE_SHOWN = 0.9  # The share of the smile's model risk that goes within the quoted strikes.


class Optionlets(NamedTuple):
    """Holds a cap's caplets, or a swaption as a single option.

    `split` turns legs into forwards and weights.
    """

    table: DealTable
    split: Callable[[Floats], tuple[Floats, Floats]]
    sigmas: Floats
    years: Floats


class OptionPricer(PeriodsPricer):
    paid_upfront = True
    uses_volatility = True
    lowest_price = 0.0

    _strike: float
    _is_put: bool
    _smile_risk: float  # The share of the volatility, for each deviation from the money.

    @abstractmethod
    def optionlets(self, moment: Moment) -> Optionlets: ...

    @abstractmethod
    def unquoted_shares(self, state: MarketState, years: Floats) -> dict[Hashable, Floats]:
        """Return by cause the share by which each volatility may be off, between the quotes."""

    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows:
        table, split, sigmas, years = self.optionlets(moment)

        def prices(legs: Floats) -> Floats:
            return self._prices(*split(legs), sigmas * np.sqrt(years))

        def formula(states: list[Legs], anchor: float) -> Values:
            return [(price, PERCENT) for price in prices(np.array(states).T).tolist()]

        def slopes(legs: Legs, anchor: float) -> Floats:
            nudges = LEG_NUDGE * np.identity(len(legs))
            nudged = prices(np.array(legs)[:, None] + np.hstack((nudges, -nudges)))
            return (nudged[: len(legs)] - nudged[len(legs) :]) / (2 * LEG_NUDGE)

        return DealFlows(table, formula, slopes)

    def mid(self, state: MarketState) -> float:
        return self.valuation(state).price

    def has_fair_price(self, state: MarketState) -> bool:
        return state.volatilities.are_known(self.currency) and not self.refusal(state)

    def refusal(self, state: MarketState) -> str:
        return super().refusal(state) or state.volatilities.refusal(self._curve, self.rate_months)

    def vega(self, state: MarketState) -> float:
        _, split, sigmas, years = self.optionlets(state.moment)
        higher = self._prices(*split(self._legs(state)), (sigmas + 1e-4) * np.sqrt(years))
        return float(higher[0]) - self.mid(state)

    def volatility_errors(self, state: MarketState, anchor: float) -> Errors:
        """Return the change in the price from each possible error in the volatilities."""
        _, split, sigmas, years = self.optionlets(state.moment)
        forwards, weights = split(self._legs(state))
        deviations = sigmas * np.sqrt(years)
        moneyness = self._strike - forwards[:, 0]
        reach = state.volatilities.smile_reach(
            self.currency, self.rate_months, years.max(initial=0)
        )
        away = (moneyness - _SMILE_SHOWN * moneyness.clip(*reach)) / np.maximum(deviations, 1e-12)
        # Where no quote shows the smile, the smile may lean to one side or lift both sides.
        smile = self._smile_risk / math.sqrt(2) * away.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
        shares = self.unquoted_shares(state, years) | {"skew": smile, "wings": np.abs(smile)}
        others = {cause: deviations * (1 + np.abs(share)) for cause, share in shares.items()}
        others["variance"] = deviations * math.sqrt(
            1 + state.volatilities.variance_bound(self.currency)
        )
        # Time is counted in whole days, and a rate still moves on the day that it fixes.
        others["last day"] = sigmas * np.sqrt(years + (years > 0) / 365)
        values = self._values(forwards, np.column_stack([deviations, *others.values()]))
        changes = 100 * weights * (values[:, 1:] - values[:, :1])
        return Errors(
            (
                Lasting((self.currency, cause)),
                float(change @ np.sign(shares.get(cause, np.ones(len(years))))),
            )
            for cause, change in zip(others, changes.T, strict=True)
        )

    def _legs(self, state: MarketState) -> Floats:
        return np.array(self.priced(state).legs[:1]).T

    def _prices(self, forwards: Floats, weights: Floats, deviations: Floats) -> Floats:
        prices: Floats = 100 * (weights * self._values(forwards, deviations[:, None])).sum(axis=0)
        return prices

    def _values(self, forwards: Floats, deviations: Floats) -> Floats:
        return bachelier(forwards, self._strike, deviations, put=self._is_put)
