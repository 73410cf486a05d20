"""Straddles in listed options on the futures of a pack."""

from collections.abc import Iterator

from rates.dates.instants import HOUR_NS
from rates.instruments import Combination, ListedOption, RateFuture
from strategies.context import Context
from strategies.observations import Quote
from strategies.products import Tradable

_OLDEST_QUOTE_NS = 12 * HOUR_NS
_FEWEST_DAYS = 45  # A shorter option would soon have to be dealt back.


def longest_chains(context: Context, root: str) -> dict[RateFuture, dict[ListedOption, Quote]]:
    """Return, for each future, today's two-way quotes of the options on it that expire last."""
    found: dict[RateFuture, dict[ListedOption, Quote]] = {}
    for option, quote in _quoted_options(context, root):
        chain = found.setdefault(option.future, {})
        # The instruments come by symbol, so a future's later expiries follow its earlier ones.
        if chain and next(iter(chain)).expiry < option.expiry:
            chain.clear()
        chain[option] = quote
    return found


def listed_straddles(
    context: Context, pack: Combination, relative_vega: float
) -> dict[Tradable, float] | None:
    """Return straddles on a pack's futures, or None if none of them has a call and a put.

    Together they gain a hundredth of `relative_vega` when volatility rises by 1% of itself.
    """
    chains, vegas = longest_chains(context, pack.legs[0].root), {}
    for future in pack.legs:
        chain, price = chains.get(future, {}), context.price(future)
        calls = [each for each in chain if not each.is_put and _put_of(each) in chain]
        if not (calls and price):
            continue
        call = min(calls, key=lambda each: abs(each.strike - price.mid))
        pair = call, _put_of(call)
        delta = sum(context.risk(each).dv01 for each in pair) / context.risk(future).dv01
        # A normal premium grows in proportion if the volatility and the gain both do.
        vega = sum(chain[each].mid for each in pair) - delta * (price.mid - call.strike)
        if vega > 0:
            vegas[pair] = vega * call.point_value
    if not vegas:
        return None
    lots = round(relative_vega / sum(vegas.values()))
    return {option: lots for pair in vegas for option in pair if lots}


def _quoted_options(context: Context, root: str) -> Iterator[tuple[ListedOption, Quote]]:
    today, since_ns = context.today, context.now_ns - _OLDEST_QUOTE_NS
    for each in context.listed():
        if isinstance(each, ListedOption) and each.root == root:
            quote = (each.expiry - today).days >= _FEWEST_DAYS and context.quote(each)
            if quote and quote.bid <= quote.ask and quote.time_ns >= since_ns:
                yield each, quote


def _put_of(call: ListedOption) -> ListedOption:
    return ListedOption(call.future, call.expiry, True, call.strike)
