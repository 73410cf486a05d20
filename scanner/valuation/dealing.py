"""This module gives a product's mid, cost and model risk, from its own quote or its hedge."""

import math
from functools import cache, lru_cache, partial
from itertools import compress
from operator import mul
from typing import NamedTuple

import numpy as np

from rates.compiling import compiled_when_called
from rates.conventions import FX_FUTURES, PAIRS
from rates.curves import curve_of
from rates.curves.learning import ERRORS_IN_BOUND
from rates.curves.loops import Floats, Ordinals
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
from scanner.kernel.layout import Record, Records
from scanner.market.book import Fixing
from scanner.market.costs import assumed_spread, default_lots
from scanner.market.fits import MID_ERROR, forward_quotes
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


class HedgeQuote(NamedTuple):
    """Names a quote that a deal is made from, and that must be sound and fresh for a fill."""

    id: int
    weight: float  # The change in the deal's price for a rise of 1 in the quote.
    lots: float  # Bought for each unit of the deal, in the units of the quote's size.
    default_lots: float  # What the quote is good for if it shows no size.


_as_source = partial(tuple.__new__, HedgeQuote)  # Quicker than calling the class.


class DealQuote(NamedTuple):
    """Holds the price at which a product can be dealt, and the quotes that the price comes from.

    `assumed` lists the instruments whose spreads had to be assumed. `errors` are the mid's errors.
    """

    mid: float
    half_spread: float
    sources: list[HedgeQuote]
    evidence: Evidence
    assumed: tuple[Instrument, ...] = ()
    caveat: str = ""
    errors: Errors = Errors()  # It is never changed.


class _Basket(NamedTuple):
    """Holds the fixed facts about the quotes that a price is made from, in the quotes' order.

    Attributes:
        families: Each quote's family.
        members: For each family, whether each quote belongs to it.
        rises: Each quote's typical move when its family rises. A fixing has 0.
        units: The size of a width of 1 in each quote's mark. A fixing has no market, and has 0.
        futures: The places of the rate futures.
    """

    families: list[str]
    members: dict[str, list[bool]]
    rises: list[float]
    units: Floats
    futures: list[int]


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
    members = _basket(tuple(weights)).members
    for like, per_point in pricer.likes(state).items():
        own = dict(compress(weights.items(), members.get(_family(like), ())))
        paid_on = math.inf if terms.evidence is Evidence.QUOTED else abs(per_point)
        # A curve's errors hold those of its quotes' mids already.
        is_on_curve = like.terms.jump.family.endswith("rates")
        cost = _cost(state, settings, like, paid_on, own, counts_noise=not is_on_curve)
        half_spread, assumed = half_spread + cost.half_spread, assumed + cost.assumed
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
    *,
    counts_noise: bool = True,
) -> _Cost:
    """Return what a dealer charges for `per_point` times the risk of the instrument `like`.

    The charge is the table's width, or the width of the neighbouring two-way quotes if they are
    wider. The charge never passes the cost of dealing the quotes, which a `per_point` of infinity
    always pays.
    """
    listed = assumed_spread(like, settings)
    assert listed and like.terms.spread
    ids = list(map(state.listed.__getitem__, weights))
    sizes, units = np.fromiter(weights.values(), np.float64), _basket(tuple(weights)).units
    places = state.quotes, np.array(ids, np.int64)
    replication, paid, paid_units = _crossing(*places, sizes, units, listed[1] / 2)
    by_table = per_point * listed[1] / 2
    by_quotes = per_point * like.terms.spread.unit * paid / (paid_units or 1.0)
    if math.isinf(per_point) or (weights and replication <= max(by_table, by_quotes) * (1 + 1e-9)):
        bids, asks = state.column("bid"), state.column("ask")
        least = _MATTERS * max(map(abs, weights.values()), default=0.0)
        assumed = [
            quote
            for (quote, weight), index in zip(weights.items(), ids, strict=True)
            if abs(weight) > least and quote.terms.spread and not asks[index] > bids[index]
        ]
        return _Cost(replication, assumed, Errors())
    unpaid, half_spread = Errors(), max(by_table, by_quotes)
    if paid and counts_noise:
        share = math.sqrt(1 - half_spread / replication) * ERRORS_IN_BOUND * MID_ERROR
        for (quote, weight), index in zip(weights.items(), ids, strict=True):
            record = state.quotes[index]
            if record["ask"] > record["bid"] and quote.terms.spread:
                unpaid[quote, "mid"] = share * weight * 2 * _half_spread(record)
    return _Cost(half_spread, [like], unpaid)


@compiled_when_called
def _half_spread(quote: Record) -> float:
    # After a very wide quote the mark, from which the price is made, is not its mid.
    apart = abs(quote["mid"] - quote["mark"]) if quote["ask"] >= quote["bid"] else 0.0
    half_spread: float = quote["half_spread"] + apart
    return half_spread


@compiled_when_called
def _crossing(
    quotes: Records, ids: Ordinals, weights: Floats, units: Floats, usual_half_spread: float
) -> tuple[float, float, float]:
    """Return the cost of dealing some quotes, and the two-way quotes' cost and units."""
    replication = paid = paid_units = 0.0
    for at in range(len(ids)):
        quote, size = quotes[ids[at]], abs(weights[at])
        half_spread = _half_spread(quote) if units[at] else usual_half_spread
        replication += size * half_spread
        if units[at] and quote["ask"] > quote["bid"]:
            paid, paid_units = paid + size * half_spread, paid_units + size * units[at]
    return replication, paid, paid_units


def _sources(
    state: MarketState, settings: Settings, weights: dict[Instrument, float], point_value: float
) -> list[HedgeQuote]:
    """Return the quotes that matter to a price, with the lots of each that hedge the product."""
    basket, listed = _basket(quotes := tuple(weights)), state.listed
    risks = list(map(mul, weights.values(), basket.rises))
    if basket.futures and (swaps := forward_quotes(quotes)):
        # Beside swaps a future only lends its shape, so an order does not wait for its next price.
        good_until_ns, is_snapshot = state.column("good_until_ns"), state.column("is_snapshot")
        has_closes = any(is_snapshot[listed[quote]] for quote in swaps)
        for at in basket.futures:
            index = listed[quotes[at]]
            if good_until_ns[index] < state.time_ns or is_snapshot[index] > has_closes:
                risks[at] = 0.0
    netting = {family: _netted([*compress(risks, its)]) for family, its in basket.members.items()}
    sizes, sources = list(map(abs, risks)), []
    matters = map((_MATTERS * max(sizes, default=0.0)).__lt__, sizes)
    for quote, family in compress(zip(quotes, basket.families, strict=True), matters):
        lot_value, weight = _lot_value(quote, state, point_value), weights[quote]
        most_lots = default_lots(quote, lot_value, settings) / netting[family]
        sources.append(
            _as_source((listed[quote], weight, weight * point_value / lot_value, most_lots))
        )
    return sources


@lru_cache(maxsize=256)
def _basket(quotes: tuple[Instrument, ...]) -> _Basket:
    families = list(map(_family, quotes))
    return _Basket(
        families,
        {family: [each == family for each in families] for family in families},
        [0.0 if isinstance(q, Fixing) else direction(q) * typical_move(q) for q in quotes],
        np.array([quote.terms.spread.unit if quote.terms.spread else 0.0 for quote in quotes]),
        [at for at, quote in enumerate(quotes) if isinstance(quote, RateFuture)],
    )


@cache
def _family(quote: Instrument) -> str:
    return f"{quote.pair} points" if isinstance(quote, FxForward) else jump_terms(quote).family


def _netted(risks: list[float]) -> float:
    """Return a family's net risk as a share of its largest input's risk.

    The size that a dealer offers goes by the risk that is left after netting.
    """
    return min(max(abs(sum(risks)) / (max(map(abs, risks)) or 1.0), _LEAST_NET_SHARE), 1.0)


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
