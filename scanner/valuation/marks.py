"""A product's price and sensitivities in one market state, for any holding of it."""

from typing import NamedTuple

import numpy as np

from rates.curves import CurveName
from rates.curves.flows import Flows
from rates.curves.interpolation import Floats
from rates.dates.value_dates import Currency
from rates.errors import UsageError
from rates.instruments.fx import pair_currencies
from rates.pricing.deal_flows import PointSource, Role
from rates.pricing.risk import BASIS_POINT, Risk
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import Pricer, Valuation
from strategies.observations import Exposure

NOTHING = Valuation(0.0, 0.0)


class Mark(NamedTuple):
    """Holds a product's valuation in one market state, and with rates bumped.

    `bumped` has rates 1 bp up and down: each currency's alone, and under None all together.
    """

    curves: dict[Currency, CurveName]
    offset: float
    valuation: Valuation
    bumped: dict[Currency | None, tuple[Valuation, Valuation]]

    def risk(self, quantity: float, cost: float, rates_of: Currency | None = None) -> Risk:
        """Return a holding's risk in the product's currency, to all rates or to `rates_of`."""
        higher, lower = self.bumped[rates_of]
        value = self.valuation.of(quantity, cost)
        up, down = higher.of(quantity, cost), lower.of(quantity, cost)
        return Risk(
            value, (up - down) / (2 * BASIS_POINT), (up + down - 2 * value) / BASIS_POINT**2
        )

    def unit_risk(self, pricer: Pricer) -> Risk:
        """Return the risk of one unit bought at this mark."""
        return self.risk(1.0, 0.0 if pricer.paid_upfront else self.valuation.price)


def mark(pricer: Pricer, state: MarketState, last_offset: float = 0.0) -> Mark:
    """Return a product's mark in a market state, computing it only once.

    Strategies share a mark only where their offsets agree, which an unquoted product's may not.
    """
    kept = state.kept
    found: Mark | None = kept.get((pricer, "after", last_offset))
    if found is None:
        offset = pricer.offset(state, last_offset) if state.day < pricer.last_payment else 0.0
        if (pricer, offset) not in kept:
            kept[pricer, offset] = _new_mark(pricer, state, offset)
        found = kept[pricer, offset]
        kept[pricer, "after", last_offset] = kept[pricer, "after", offset] = found
    return found


def parallel_logs(flows: Flows[PointSource], state: MarketState, name: CurveName) -> Floats:
    """Return what a rise of 1 in all of a curve's zero rates adds to the log at each point."""
    change = np.zeros(flows.point_count)
    for source, days in flows.days.items():
        if source.of is name:
            change[flows.spans[source]] = np.minimum(state.day.toordinal() - days, 0) / 365
    return change


def _new_mark(pricer: Pricer, state: MarketState, offset: float) -> Mark:
    curves = pricer.curves(state)
    if state.day >= pricer.last_payment:
        return Mark(curves, offset, NOTHING, {None: (NOTHING, NOTHING)})
    deal, logs, *_ = pricer.priced(state)
    alone = [BASIS_POINT * parallel_logs(deal.flows, state, name) for name in curves.values()]
    moves = [*alone, np.sum(alone, axis=0)] if len(alone) > 1 else alone
    states = [logs, *(logs + side * move for move in moves for side in (1, -1))]
    valuation, *others = deal.valuations(np.array(states), offset)
    pairs = list(zip(others[::2], others[1::2], strict=True))
    bumped: dict[Currency | None, tuple[Valuation, Valuation]] = {None: pairs[-1]}
    return Mark(curves, offset, valuation, bumped | dict(zip(curves, pairs, strict=False)))


def exposure(
    pricer: Pricer, state: MarketState, found: Mark, quantity: float, cost: float, pair: str
) -> Exposure:
    """Return a holding's DV01 in each of a pair's currencies, and the base that it is as good as.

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
        in_dollars * found.risk(quantity, cost, rates).dv01 if rates in found.bumped else 0.0
        for rates in (quote, base)
    )
    euros = value if pricer.currency is base else 0.0
    if pricer.pair and state.day < pricer.last_payment:
        by_log = pricer.gradient(state, found.offset)[PointSource(Role.SPOT, pair)]
        by_spot = (float(by_log.sum()) + found.offset) / spot  # The basis is a share of spot too.
        euros = quantity * found.valuation.point_value * by_spot
    return Exposure(dollar_dv01, euro_dv01, euros)
