"""The mid, cost and model risk of any product: its own quote's, or those of its hedge."""

import math
from collections import defaultdict
from functools import cache
from typing import NamedTuple

from rates.conventions import FX_FUTURES, PAIRS
from rates.curves import curve_of
from rates.curves.learning import ERRORS_IN_BOUND
from rates.instruments import (
    ArrearsSpread,
    CapVolatility,
    FxForward,
    FxFuture,
    FxSpot,
    Instrument,
    ParSwap,
    RateFuture,
    SwaptionVolatility,
)
from scanner.market.book import Fixing, listed_of
from scanner.market.costs import assumed_spread, default_lots
from scanner.market.fits import MID_ERROR, is_forward_quote
from scanner.market.moves import direction, jump_terms, typical_move
from scanner.settings import Settings
from scanner.valuation.errors import Errors
from scanner.valuation.euro_swaps import swaps_look_six_monthly
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import MILLION, Evidence, Pricer
from scanner.valuation.pricers.combinations import CombinationPricer

_MATTERS = 0.005  # An input matters if it moves the price by this share of what any does.
_LEAST_NET_SHARE = 0.1  # Hedges that offset one another count for at least this of the largest.
_FAR_FROM_SPOT = 0.05
_COST_FIELDS = "bid", "ask", "mid", "mark", "half_spread"


class HedgeQuote(NamedTuple):
    """A quote that a deal is made from, and that must be sound and fresh for it."""

    id: int
    weight: float  # The change in the deal's price for a rise of 1 in the quote.
    lots: float  # Bought for each unit of the deal, in the units of the quote's size.
    default_lots: float  # What the quote is good for if it shows no size.


class DealQuote(NamedTuple):
    """Holds the price at which a product can be dealt, and the quotes that it comes from.

    `assumed` lists the instruments whose assumed spreads it rests on. `errors` are the mid's.
    """

    mid: float
    half_spread: float
    sources: list[HedgeQuote]
    evidence: Evidence
    assumed: tuple[Instrument, ...] = ()
    caveat: str = ""
    errors: Errors = Errors()  # It is never changed.


class _QuoteFacts(NamedTuple):
    """Holds what never changes about a quote that a price may be made from."""

    family: str
    typical_rise: float  # In the units of its mark, when its family rises.
    spread_unit: float | None  # A fixing has none.


class _Cost(NamedTuple):
    half_spread: float
    assumed: list[Instrument]
    unpaid: Errors  # The part of the quotes' own spreads that it is inside of.


def refusal(pricer: Pricer, state: MarketState, settings: Settings, now_ns: int) -> str:
    """Return why a product cannot be dealt at all, or an empty string if it can."""
    if pricer.is_over(now_ns, state.day):
        return "it has stopped trading"
    if (why := state.kept.get(key := (pricer, "refusal"))) is None:
        why = state.kept[key] = _refusal(pricer, state, settings)
    return why


def _refusal(pricer: Pricer, state: MarketState, settings: Settings) -> str:
    own = pricer.own_quote(state)
    if isinstance(own, FxFuture) and _looks_inverted(own, state):
        inverse = own.pair[3:] + own.pair[:3]
        return (
            f"it is priced as {inverse}, not as {own.pair}. Define that pair and name it in its row"
        )
    rests_on_swaps = isinstance(own, ParSwap) or (own is None and pricer.lot != 1)
    if rests_on_swaps and pricer.index and not settings.eur_swap_index:
        curve = pricer.curves(state)[pricer.currency]
        if swaps_look_six_monthly(state, curve, pricer.last_payment):
            return (
                "the EUR.SWAP quotes look as if they were against six-month Euribor, and are read "
                "as against three-month. Take the basis off them, or set eur_swap_index=3M"
            )
    return "" if own else pricer.refusal(state)


def deal_quote(pricer: Pricer, state: MarketState, settings: Settings) -> DealQuote:
    """Return the mid, half spread and errors of a product that has no `refusal`."""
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
    lot_value = 0.0 if pricer.lot == 1 else pricer.valuation(state).point_value * MILLION
    source = HedgeQuote(index, 1.0, 1 / pricer.lot, default_lots(own, lot_value, settings))
    if quote["ask"] > quote["bid"]:
        is_inferred = quote["time_ns"] <= quote["inferred_until_ns"]
        evidence = Evidence.ASSUMED_SPREADS if is_inferred else Evidence.QUOTED
        return DealQuote(float(mid), float(quote["half_spread"]), [source], evidence)
    return DealQuote(
        float(mid), float(quote["half_spread"]), [source], Evidence.ASSUMED_SPREADS, (own,)
    )


def _combined(pricer: CombinationPricer, state: MarketState, settings: Settings) -> DealQuote:
    """Price a combination at its own quote, or else at its legs' mid and a package's width."""
    combination = pricer.combination
    legs = {leg: _quoted(pricer, state, settings, leg) for leg in combination.legs}
    if own := pricer.own_quote(state):
        # Nothing is taken from the legs, but they must be fresh: it is marked at them.
        quoted = _quoted(pricer, state, settings, own)
        marks = [each.sources[0]._replace(weight=0.0, lots=0.0) for each in legs.values()]
        return quoted._replace(sources=quoted.sources + marks)
    weights: dict[Instrument, float] = dict(combination.weights.items())
    cost = _cost(state, settings, combination, 1.0, weights)
    return DealQuote(
        sum(weights[leg] * each.mid for leg, each in legs.items()),
        cost.half_spread,
        [
            each.sources[0]._replace(weight=weights[leg], lots=combination.ratios[leg])
            for leg, each in legs.items()
        ],
        Evidence.ASSUMED_SPREADS if cost.assumed else Evidence.QUOTED,
        tuple(cost.assumed),
        errors=cost.unpaid,
    )


def _made(pricer: Pricer, state: MarketState, settings: Settings) -> DealQuote:
    """Price a product that has no quote from the quotes of its hedge."""
    hedge, terms = pricer.hedge(state), pricer.terms(state)
    weights, errors = hedge.weights | pricer.volatility_weights(state), Errors(hedge.errors)
    half_spread, assumed = 0.0, list[Instrument]()
    for like, per_point in pricer.likes(state).items():
        family = _facts(like).family
        own = {quote: weight for quote, weight in weights.items() if _facts(quote).family == family}
        is_own = terms.evidence is Evidence.QUOTED
        cost = _cost(state, settings, like, math.inf if is_own else abs(per_point), own)
        half_spread, assumed = half_spread + cost.half_spread, assumed + cost.assumed
        # A curve's errors hold those of its quotes' mids already.
        if not like.terms.jump.family.endswith("rates"):
            errors.add(cost.unpaid)
    evidence = max(terms.evidence, Evidence.ASSUMED_SPREADS if assumed else Evidence.QUOTED)
    sources = _sources(state, settings, weights, pricer.valuation(state).point_value)
    return DealQuote(
        pricer.mid(state), half_spread, sources, evidence, tuple(assumed), terms.caveat, errors
    )


def _cost(
    state: MarketState,
    settings: Settings,
    like: Instrument,
    per_point: float,
    weights: dict[Instrument, float],
) -> _Cost:
    """Return what a dealer charges for a risk that is `per_point` of an instrument's.

    It is the table's width, or that of the two-way quotes around it if they are wider. It is never
    more than dealing those quotes would cost, which is what a `per_point` of infinity pays.
    """
    listed = assumed_spread(like, settings)
    assert listed and like.terms.spread
    bids, asks, mids, marks, half_spreads = map(state.column, _COST_FIELDS)
    replication = paid = units = 0.0
    assumed, noise = [], Errors()
    least = _MATTERS * max(map(abs, weights.values()), default=0.0)
    for quote, weight in weights.items():
        size = abs(weight)
        if (unit := _facts(quote).spread_unit) is None:  # A fixing has no market to hedge in.
            replication += size * listed[1] / 2
            continue
        index = state.listed[quote]
        half_spread = half_spreads[index]
        # After a very wide quote the mark, from which the price is made, is not its mid.
        if asks[index] >= bids[index]:
            half_spread += abs(mids[index] - marks[index])
        replication += size * half_spread
        if asks[index] > bids[index]:
            paid, units = paid + size * half_spread, units + size * unit
            noise[quote, "mid"] = weight * ERRORS_IN_BOUND * MID_ERROR * 2 * half_spread
        elif size > least:
            assumed.append(quote)
    by_table = per_point * listed[1] / 2
    by_quotes = per_point * like.terms.spread.unit * paid / (units or 1.0)
    if math.isinf(per_point) or (weights and replication <= max(by_table, by_quotes) * (1 + 1e-9)):
        return _Cost(replication, assumed, Errors())
    unpaid, half_spread = Errors(), max(by_table, by_quotes)
    unpaid.add(noise, math.sqrt(1 - half_spread / replication) if noise else 0.0)
    return _Cost(half_spread, [like], unpaid)


def _sources(
    state: MarketState, settings: Settings, weights: dict[Instrument, float], point_value: float
) -> list[HedgeQuote]:
    """Return the quotes that matter to a price, with how much of each hedges it."""
    risks, listed = dict[Instrument, float](), state.listed
    for quote, weight in weights.items():
        if rise := _facts(quote).typical_rise:
            risks[quote] = weight * rise
    if futures := listed_of(RateFuture, risks):
        # Beside swaps a future only lends its shape, so an order does not wait for its next price.
        good_until_ns, is_snapshot = state.column("good_until_ns"), state.column("is_snapshot")
        swaps = [is_snapshot[listed[quote]] for quote in risks if is_forward_quote(quote)]
        for future in futures if swaps else ():
            index = listed[future]
            if good_until_ns[index] < state.time_ns or is_snapshot[index] > any(swaps):
                del risks[future]
    least_risk, netting = _MATTERS * max(map(abs, risks.values()), default=0.0), _netting(risks)
    sources = []
    for quote, risk in risks.items():
        if abs(risk) > least_risk:
            lot_value, weight = _lot_value(quote, state, point_value), weights[quote]
            most_lots = default_lots(quote, lot_value, settings) / netting[_facts(quote).family]
            lots = weight * point_value / lot_value
            sources.append(HedgeQuote(listed[quote], weight, lots, most_lots))
    return sources


@cache
def _facts(quote: Instrument) -> _QuoteFacts:
    return _QuoteFacts(
        f"{quote.pair} points" if isinstance(quote, FxForward) else jump_terms(quote).family,
        0.0 if isinstance(quote, Fixing) else direction(quote) * typical_move(quote),
        quote.terms.spread.unit if quote.terms.spread else None,
    )


def _netting(risks: dict[Instrument, float]) -> dict[str, float]:
    """Return each family's net risk as a share of its largest input's risk.

    The size that a dealer offers goes by the risk that is left after netting.
    """
    by_family: defaultdict[str, list[float]] = defaultdict(list)
    for quote, risk in risks.items():
        by_family[_facts(quote).family].append(risk)
    return {
        family: min(max(abs(sum(each)) / (max(map(abs, each)) or 1.0), _LEAST_NET_SHARE), 1.0)
        for family, each in by_family.items()
    }


def _lot_value(quote: Instrument, state: MarketState, deal_point_value: float) -> float:
    """Return about what a rise of 1 in a quote is worth on a contract, or on a million."""
    if curve_of(quote) and not isinstance(quote, RateFuture):
        return MILLION * state.rates.point_value(quote)
    match quote:
        case RateFuture() | FxFuture():
            return quote.point_value
        case FxSpot() | FxForward():
            unit = PAIRS[quote.pair].pip if isinstance(quote, FxForward) else 1.0
            return MILLION * deal_point_value * unit
        case ArrearsSpread():
            return MILLION * quote.tenor.years / 1e4
        case CapVolatility():
            # The vega of caplets at the money, and a lognormal point at a rate of 3%.
            vega = math.pow(quote.tenor.years, 1.5) / (1.5 * math.sqrt(2 * math.pi))
            return MILLION * vega * (3e-4 if quote.lognormal else 1e-4)
        case SwaptionVolatility():
            return MILLION * quote.tenor.years * math.sqrt(quote.expiry.years / (2 * math.pi)) / 1e4
    return MILLION * state.rates.point_value(quote)


def _looks_inverted(future: FxFuture, state: MarketState) -> bool:
    """Return whether a user's FX future is priced far nearer to one over spot than to spot."""
    if future.root in FX_FUTURES.built_in or (spot := FxSpot(future.pair)) not in state.listed:
        return False
    apart = abs(math.log(state.mark(future) / state.mark(spot)))
    return (
        apart > _FAR_FROM_SPOT and abs(math.log(state.mark(future) * state.mark(spot))) < apart / 2
    )
