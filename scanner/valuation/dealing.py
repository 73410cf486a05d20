"""The bid and ask of any product: its own quote's, or what it costs to make from other quotes."""

import math
from functools import cache
from typing import NamedTuple

from rates.conventions import CURRENCIES, FX_FUTURES, PAIRS
from rates.curves import curve_of
from rates.instruments import (
    ArrearsSpread,
    CapVolatility,
    Combination,
    FxForward,
    FxFuture,
    FxSpot,
    Instrument,
    ParSwap,
    RateFuture,
    RollingFra,
    SwaptionVolatility,
)
from scanner.kernel.layout import QUOTE
from scanner.kernel.quotes import jump_limit
from scanner.market.book import Fixing
from scanner.market.moves import direction, jump_terms, typical_move
from scanner.settings import Settings
from scanner.valuation.euro_swaps import swaps_look_six_monthly
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import MILLION, Evidence, Pricer
from scanner.valuation.pricers.combinations import CombinationPricer
from scanner.valuation.reserves import reserve

_MATTERS = 0.005  # An input matters if it moves the price by this share of what any does.
_LEAST_NET_SHARE = 0.1  # Hedges that offset one another count for at least this of the largest.
_FAR_FROM_SPOT = 0.05
_FIELDS = QUOTE[["bid", "ask", "mid", "half_spread", "mark", "mark_ns", "good_until_ns"]]


class HedgeQuote(NamedTuple):
    """A quote that a deal is made from, and that must be sound and fresh for it."""

    id: int
    weight: float  # The change in the deal's price for a rise of 1 in the quote.
    lots: float  # Bought for each unit of the deal, in the units of the quote's size.
    default_lots: float  # What the quote is good for if it shows no size.


class DealQuote(NamedTuple):
    """Holds the price at which a product can be dealt, and the quotes that it comes from.

    `assumed` lists the instruments whose assumed spreads it rests on.
    """

    mid: float
    half_spread: float
    sources: list[HedgeQuote]
    evidence: Evidence
    assumed: tuple[Instrument, ...] = ()
    caveat: str = ""


def refusal(pricer: Pricer, state: MarketState, settings: Settings, now_ns: int) -> str:
    """Return why a product cannot be dealt at all, or an empty string if it can."""
    if pricer.is_over(now_ns, state.day):
        return "it has stopped trading"
    own = pricer.own_quote(state)
    if isinstance(own, FxFuture) and _looks_inverted(own, state):
        inverse = own.pair[3:] + own.pair[:3]
        return (
            f"it is priced as {inverse}, not as {own.pair}. Define that pair and name it in its row"
        )
    rests_on_swaps = own is None or isinstance(own, ParSwap)
    if rests_on_swaps and pricer.index and not settings.eur_swap_index:
        curve = pricer.curves(state)[pricer.currency]
        if swaps_look_six_monthly(state, curve, pricer.last_payment):
            return (
                "the EUR.SWAP quotes look as if they were against six-month Euribor, and are read "
                "as against three-month. Take the basis off them, or set eur_swap_index=3M"
            )
    return "" if own else pricer.refusal(state)


def deal_quote(pricer: Pricer, state: MarketState, settings: Settings) -> DealQuote:
    """Return the mid and half spread of a product that has no `refusal`."""
    if (found := state.kept.get(key := (pricer, "dealing"))) is None:
        own = pricer.own_quote(state)
        if isinstance(pricer, CombinationPricer):
            found = _combined(pricer, state, settings)
        else:
            found = _quoted(pricer, state, settings, own) if own else _made(pricer, state, settings)
        state.kept[key] = found
    return found


def _quoted(pricer: Pricer, state: MarketState, settings: Settings, own: Instrument) -> DealQuote:
    index = state.listed[own]
    quote = state.quotes[index]
    mid = quote["mid"] if quote["mark_ns"] == quote["time_ns"] else quote["mark"]
    lot_value = 0.0 if pricer.lot == 1 else pricer.fair(state)[0].point_value * MILLION
    source = HedgeQuote(index, 1.0, 1 / pricer.lot, _default_lots(own, lot_value, settings))
    if quote["ask"] > quote["bid"]:
        return DealQuote(float(mid), float(quote["half_spread"]), [source], Evidence.QUOTED)
    return DealQuote(
        float(mid), float(quote["half_spread"]), [source], Evidence.ASSUMED_SPREADS, (own,)
    )


def _combined(pricer: CombinationPricer, state: MarketState, settings: Settings) -> DealQuote:
    """Price a combination at its own quote, or else leg by leg."""
    combination = pricer.combination
    legs = {leg: _quoted(pricer, state, settings, leg) for leg in combination.legs}
    if own := pricer.own_quote(state):
        # Nothing is taken from the legs, but they must be fresh: it is marked at them.
        quoted = _quoted(pricer, state, settings, own)
        marks = [each.sources[0]._replace(weight=0.0, lots=0.0) for each in legs.values()]
        return quoted._replace(sources=quoted.sources + marks)
    weights, ratios = combination.weights, combination.ratios
    return DealQuote(
        sum(weights[leg] * each.mid for leg, each in legs.items()),
        sum(abs(weights[leg]) * each.half_spread for leg, each in legs.items()),
        [
            each.sources[0]._replace(weight=weights[leg], lots=ratios[leg])
            for leg, each in legs.items()
        ],
        max(each.evidence for each in legs.values()),
        tuple(leg for each in legs.values() for leg in each.assumed),
    )


def _made(pricer: Pricer, state: MarketState, settings: Settings) -> DealQuote:
    """Price a product that has no quote from the quotes of its hedge.

    Each input's spread is paid by its weight in the hedge, and reserves come on top.
    """
    mid, terms = pricer.mid(state), pricer.terms(state)
    weights = pricer.weights(state, mid)
    risks: dict[Instrument, float] = {
        quote: direction(quote) * weight * typical_move(quote)
        for quote, weight in weights.items()
        if not isinstance(quote, Fixing)
    }
    least_risk = _MATTERS * max(map(abs, risks.values()), default=0.0)
    point_value = pricer.valuation(state.factors, pricer.curves(state), 0.0).point_value
    reserved, hedge_cost = reserve(pricer, state, mid, weights), 0.0
    sources, assumed, netting = [], list[Instrument](), _netting(risks)
    fields = state.quotes.view(_FIELDS)
    for quote, risk in risks.items():
        index = state.listed[quote]
        bid, ask, its_mid, half_spread, mark, mark_ns, good_until_ns = fields.item(index)
        weight = weights[quote]
        # After a very wide quote the mark, from which the price is made, is not its mid.
        hedge_cost += abs(weight) * (half_spread + (abs(its_mid - mark) if ask >= bid else 0.0))
        if abs(risk) > least_risk:
            lot_value = _lot_value(quote, state, point_value)
            default_lots = _default_lots(quote, lot_value, settings) / netting[_family(quote)]
            lots = weight * point_value / lot_value
            sources.append(HedgeQuote(index, weight, lots, default_lots))
            assumed += [] if ask > bid else [quote]
        elif good_until_ns < state.time_ns and not isinstance(quote, FxForward):
            reserved += abs(weight) * jump_limit(state.quotes[index], state.time_ns - mark_ns)
    if terms.least_half_spread > hedge_cost:
        hedge_cost, assumed = terms.least_half_spread, [*assumed, *terms.like]
    evidence = max(terms.evidence, Evidence.ASSUMED_SPREADS if assumed else Evidence.QUOTED)
    half_spread = hedge_cost + settings.cost_multiplier * reserved
    return DealQuote(mid, half_spread, sources, evidence, tuple(assumed), terms.caveat)


@cache
def _family(quote: Instrument) -> str:
    return f"{quote.pair} points" if isinstance(quote, FxForward) else jump_terms(quote).family


def _netting(risks: dict[Instrument, float]) -> dict[str, float]:
    """Return each family's net risk as a share of its largest input's risk.

    The size that a dealer offers goes by the risk that is left after netting.
    """
    by_family: dict[str, list[float]] = {}
    for quote, risk in risks.items():
        by_family.setdefault(_family(quote), []).append(risk)
    return {
        family: min(max(abs(sum(each)) / (max(map(abs, each)) or 1.0), _LEAST_NET_SHARE), 1.0)
        for family, each in by_family.items()
    }


def _lot_value(quote: Instrument, state: MarketState, deal_point_value: float) -> float:
    """Return about what a rise of 1 in a quote is worth on a contract, or on a million."""
    match quote:
        case RateFuture() | FxFuture():
            return quote.point_value
        case FxSpot() | FxForward():
            unit = PAIRS[quote.pair].pip if isinstance(quote, FxForward) else 1.0
            return MILLION * deal_point_value * unit
        case RollingFra():
            return MILLION * quote.period(state.day).accrual(quote.currency) / 100
        case ArrearsSpread():
            return MILLION * quote.tenor.years / 1e4
        case CapVolatility():
            # The vega of caplets at the money, and a lognormal point at a rate of 3%.
            vega = math.pow(quote.tenor.years, 1.5) / (1.5 * math.sqrt(2 * math.pi))
            return MILLION * vega * (3e-4 if quote.lognormal else 1e-4)
        case SwaptionVolatility():
            return MILLION * quote.tenor.years * math.sqrt(quote.expiry.years / (2 * math.pi)) / 1e4
    name = curve_of(quote)
    fitted = state.fitted(name) if name else None
    assert fitted
    return MILLION * abs(float(fitted.point_values[fitted.inputs.index(quote)]))


def _default_lots(quote: Instrument, lot_value: float, settings: Settings) -> float:
    """Return the lots that a quote with no size is good for. The settings' sizes are in dollars."""
    currency = quote.pair[:3] if isinstance(quote, FxSpot | FxForward) else quote.currency
    per_dollar = CURRENCIES[currency].per_dollar
    match quote:
        case RateFuture() | Combination() | FxFuture():
            return settings.default_contracts
        case FxSpot() | CapVolatility() | SwaptionVolatility() | ArrearsSpread():
            return per_dollar * settings.default_millions
        case FxForward():
            return per_dollar * settings.default_dv01 / (MILLION * quote.tenor.years / 1e4)
    return per_dollar * settings.default_dv01 / (lot_value / 100)


def _looks_inverted(future: FxFuture, state: MarketState) -> bool:
    """Return whether a user's FX future is priced far nearer to one over spot than to spot."""
    if future.root in FX_FUTURES.built_in or (spot := FxSpot(future.pair)) not in state.listed:
        return False
    apart = abs(math.log(state.mark(future) / state.mark(spot)))
    return (
        apart > _FAR_FROM_SPOT and abs(math.log(state.mark(future) * state.mark(spot))) < apart / 2
    )
