"""A mark holds a product's price and sensitivities in one market state, and serves any quantity."""

from typing import NamedTuple

from rates.curves import CurveName
from rates.dates.value_dates import Currency
from rates.errors import UsageError
from rates.instruments.fx import pair_currencies
from rates.pricing.deal_flows import PointSource, Role
from rates.pricing.risk import BASIS_POINT, Risk
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import Pricer, Valuation, as_valuation
from strategies.observations import Exposure

NOTHING = Valuation(0.0, 0.0)


class Mark(NamedTuple):
    """Holds a product's valuation in one market state, and with rates bumped.

    `higher` and `lower` have all rates 1 bp up and down.
    """

    curves: dict[Currency, CurveName]
    anchor: float
    valuation: Valuation
    higher: Valuation
    lower: Valuation

    def risk(self, quantity: float, cost: float) -> Risk:
        """Return a holding's risk in the product's currency."""
        _, _, (price, per_point), (higher, higher_per_point), (lower, lower_per_point) = self
        value = per_point * (quantity * price - cost)
        up = higher_per_point * (quantity * higher - cost)
        down = lower_per_point * (quantity * lower - cost)
        return Risk(
            value, (up - down) / (2 * BASIS_POINT), (up + down - 2 * value) / BASIS_POINT**2
        )

    def quoted_dv01(
        self, pricer: Pricer, quantity: float, cost: float, state: MarketState
    ) -> float:
        """Return a holding's gain from a fall of 1 bp in the rate in which it is quoted."""
        dv01 = (self.lower.of(quantity, cost) - self.higher.of(quantity, cost)) / 2
        rise = (self.higher.price - self.lower.price) / 2
        return dv01 and dv01 * pricer.zero_rate_per_quoted(self.valuation.price, rise, state)

    def unit_risk(self, pricer: Pricer) -> Risk:
        """Return the risk of one unit bought at this mark."""
        return self.risk(1.0, 0.0 if pricer.paid_upfront else self.valuation.price)


def mark(pricer: Pricer, state: MarketState, last_anchor: float = 0.0) -> Mark:
    """Return a product's mark in a market state, which is worked out only once.

    Strategies share a mark only if their anchors agree. An unquoted product keeps each strategy's
    last anchor, so those anchors may differ.
    """
    kept = state.kept
    found: Mark | None = kept.get((pricer, "after", last_anchor))
    if found is None:
        anchor = pricer.anchor(state, last_anchor) if state.day < pricer.last_payment else 0.0
        if (pricer, anchor) not in kept:
            kept[pricer, anchor] = _new_mark(pricer, state, anchor)
        found = kept[pricer, anchor]
        kept[pricer, "after", last_anchor] = kept[pricer, "after", anchor] = found
    return found


def _new_mark(pricer: Pricer, state: MarketState, anchor: float) -> Mark:
    if state.day >= pricer.last_payment:
        return Mark(pricer.curves(state), anchor, NOTHING, NOTHING, NOTHING)
    deal, curves, _, legs = pricer.priced(state)
    return Mark(curves, anchor, *map(as_valuation, deal.formula(legs, anchor)))


def _bumped_alone(pricer: Pricer, state: MarketState, found: Mark, rates_of: Currency) -> Mark:
    """Return a mark in which only one currency's rates are bumped."""
    if state.day >= pricer.last_payment or found.curves.keys() == {rates_of}:
        return found
    if rates_of not in found.curves:
        return found._replace(higher=found.valuation, lower=found.valuation)
    deal, curves, paths, _ = pricer.priced(state)
    legs = deal.table.bumped(paths, state.day.toordinal(), curves[rates_of])
    return Mark(curves, found.anchor, *map(as_valuation, deal.formula(legs, found.anchor)))


def exposure(
    pricer: Pricer, state: MarketState, found: Mark, quantity: float, cost: float, pair: str
) -> Exposure:
    """Return a holding's DV01 in each of a pair's currencies, and its base-currency exposure.

    Raises:
        UsageError: The holding is in another currency.
    """
    base, quote = pair_currencies(pair)
    if not found.curves.keys() <= {base, quote} or pricer.pair not in (pair, ""):
        raise UsageError(
            f"Exposure is to {base} and {quote}, so {pricer.symbol} has none. Name its own pair."
        )
    spot, value = state.fx.spot(pair), found.valuation.of(quantity, cost)
    in_dollars = spot if pricer.currency is base else 1.0
    dollar_dv01, euro_dv01 = (
        in_dollars * _bumped_alone(pricer, state, found, rates).risk(quantity, cost).dv01
        for rates in (quote, base)
    )
    euros = value if pricer.currency is base else 0.0
    if pricer.pair and state.day < pricer.last_payment:
        at_spot = pricer.priced(state).deal.table.spans[PointSource(Role.SPOT, pair)]
        by_log = pricer.gradient(state, found.anchor)[at_spot]
        by_spot = (float(by_log.sum()) + found.anchor) / spot  # The basis is a share of spot too.
        euros = quantity * found.valuation.point_value * by_spot
    return Exposure(dollar_dv01, euro_dv01, euros)
