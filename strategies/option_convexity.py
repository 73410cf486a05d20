"""The convexity adjustment that listed options imply for a pack, as a strategy sees them."""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from rates.calibration.pack_volatility import OptionsConvexity, PackConvexity
from rates.dates.instants import DAY_NS, HOUR_NS, years_until
from rates.instruments import Combination, ListedOption, RateFuture
from rates.pricing.listed_options import implied_sigmas
from rates.pricing.option_chains import Premium, fit_chains, strip_rate
from strategies.context import Context
from strategies.listed_straddles import longest_chains

_LOOK_NS, _REFIT_NS = HOUR_NS, 28 * DAY_NS
_UNKNOWN = PackConvexity(math.nan, math.nan)


class _Shape(NamedTuple):
    """Holds what whole smiles made a strip's adjustment, beside the volatility at the money."""

    time_ns: int
    futures: frozenset[RateFuture]
    sigma_ratio: float
    adjustment_ratio: float


class ImpliedByOptions:
    """Follows the volatility at the money each hour, and the shape of the smiles each month."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._latest: dict[Combination, tuple[int, PackConvexity]] = {}
        self._shapes: dict[Combination, _Shape] = {}

    def of(self, strip: Combination) -> PackConvexity:
        """Return NaNs unless there are options on one of the strip's own futures."""
        now_ns = self._context.now_ns
        seen_ns, found = self._latest.get(strip, (0, _UNKNOWN))
        if now_ns - seen_ns >= _LOOK_NS and (found := self._look(strip)) is not _UNKNOWN:
            self._latest[strip] = now_ns, found
        return found

    def _look(self, strip: Combination) -> PackConvexity:
        context, now_ns, last = self._context, self._context.now_ns, strip.legs[-1]
        prices = {
            each: quote.mid
            for each in context.listed()
            if isinstance(each, RateFuture) and each.root == last.root
            if (quote := context.quote(each)) and quote.bid <= quote.ask
        }
        premiums = {
            future: {
                option: Premium(quote.mid, prices[future], quote.time_ns, quote.ask - quote.mid)
                for option, quote in chain.items()
            }
            for future, chain in longest_chains(context, last.root).items()
            if future in prices and future.period.start <= last.period.start
        }
        sigmas = {
            leg: _at_the_money(premiums[leg], prices) for leg in strip.legs if leg in premiums
        }
        sigmas = {leg: sigma for leg, sigma in sigmas.items() if sigma > 0}
        if not (sigmas and prices.keys() >= set(strip.legs)):
            return _UNKNOWN
        sigma, shape = fmean(sigmas.values()), self._shapes.get(strip)
        spans = (math.prod(years_until(now_ns, day) for day in leg.period) for leg in strip.legs)
        rough_bp = 1e4 * sigma**2 * fmean(spans) / 2
        if not shape or now_ns - shape.time_ns >= _REFIT_NS or shape.futures != sigmas.keys():
            every = {option: each for chain in premiums.values() for option, each in chain.items()}
            legs = {leg: prices[leg] for leg in strip.legs}
            whole = OptionsConvexity(fit_chains(every, prices)).of_pack(legs, now_ns)
            if not whole.adjustment_bp > 0:
                return _UNKNOWN
            ratios = whole.sigma / sigma, whole.adjustment_bp / rough_bp
            shape = self._shapes[strip] = _Shape(now_ns, frozenset(sigmas), *ratios)
        return PackConvexity(shape.adjustment_ratio * rough_bp, shape.sigma_ratio * sigma)


def _at_the_money(chain: dict[ListedOption, Premium], prices: dict[RateFuture, float]) -> float:
    """Return the median volatility of the options nearest the money, so that one may be bad."""
    first = next(iter(chain))
    _, price, time_ns, _ = chain[first]
    nearest = sorted(chain, key=lambda each: abs(each.strike - price))[:6]
    years = first.years_left(time_ns)
    sigmas = implied_sigmas(
        [chain[each].mid for each in nearest],
        price,
        [each.strike for each in nearest],
        years,
        put=[each.is_put for each in nearest],
        rate=strip_rate(prices.items(), time_ns, years) * first.paid_upfront,
        american=first.is_american,
    )
    return float(np.median(known)) if len(known := sigmas[sigmas > 0]) else math.nan
