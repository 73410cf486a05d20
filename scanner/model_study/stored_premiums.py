"""Finds the last premium of each option on a root, with the future's price at that time."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rates.instruments import Instrument, ListedOption, RateFuture
from rates.pricing.option_chains import SESSION_NS, Premium
from rates.ticks import TickBatch


class LastPremiums(NamedTuple):
    """Holds what `fit_chains` takes, and the options whose last bid is above their last ask."""

    premiums: dict[ListedOption, Premium]
    futures: dict[RateFuture, float]
    crossed: dict[ListedOption, str]


def last_premiums(
    root: str, instruments: Sequence[Instrument], batches: Iterable[TickBatch]
) -> LastPremiums:
    """Read batches of whole instants, whose ids index `instruments`.

    An option that was quoted before its future takes the future's next price.
    """
    ids = {each: at for at, each in enumerate(instruments) if getattr(each, "root", "") == root}
    futures = {each: at for each, at in ids.items() if isinstance(each, RateFuture)}
    options = {at: each for each, at in ids.items() if isinstance(each, ListedOption)}
    prices = dict.fromkeys(futures, (math.nan, 0))
    quotes: dict[ListedOption, tuple[float, float, int]] = {}
    paired: dict[ListedOption, float] = {}
    for batch in batches:
        two_way, mids = batch.ask >= batch.bid, (batch.bid + batch.ask) / 2
        rows = {
            each: np.flatnonzero(two_way & (batch.instrument == at)) for each, at in futures.items()
        }
        found, from_end = np.unique(batch.instrument[::-1], return_index=True)
        for at, row in zip(found.tolist(), (len(mids) - 1 - from_end).tolist(), strict=True):
            if option := options.get(at):
                quotes[option] = batch.bid.item(row), batch.ask.item(row), batch.time_ns.item(row)
                paired.pop(option, None)
        times_ns = {each: batch.time_ns[own] for each, own in rows.items()}
        for option in quotes.keys() - paired.keys():
            if (own := rows.get(option.future)) is None:
                continue
            time_ns, its_times_ns = quotes[option][2], times_ns[option.future]
            after = int(its_times_ns.searchsorted(time_ns, "right"))
            near = [
                (mids.item(own[at]), int(its_times_ns[at]))
                for at in (after - 1, after)
                if 0 <= at < len(own)
            ]
            for price, at_ns in near if after else [prices[option.future], *near]:
                if abs(at_ns - time_ns) < SESSION_NS:
                    paired[option] = price
                    break
        prices |= {
            each: (mids.item(own[-1]), batch.time_ns.item(own[-1]))
            for each, own in rows.items()
            if len(own)
        }
    return LastPremiums(
        {
            option: Premium((bid + ask) / 2, paired.get(option, math.nan), time_ns, (ask - bid) / 2)
            for option, (bid, ask, time_ns) in quotes.items()
            if ask >= bid
        },
        {each: price for each, (price, _) in prices.items() if math.isfinite(price)},
        {
            option: f"its bid of {bid:g} is above its ask of {ask:g}"
            for option, (bid, ask, _) in quotes.items()
            if bid > ask
        },
    )
