"""What a calibration needs of listed options: a few figures for each expiry's smile."""

import hashlib
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rates.calibration.fits import Quotes
from rates.dates.instants import DAY_NS, years_until
from rates.dates.value_dates import Currency
from rates.instruments import ListedOption, RateFuture
from rates.pricing.option_chains import SESSION_NS, Chains, ExpirySmile, Premium, fit_chains

_LIFE_NS = 5 * DAY_NS
_MOST_REMEMBERED = 4096  # Days. A study asks for each one again under every model.


class SmileMoments(NamedTuple):
    """Holds the figures of an `ExpirySmile`, in terms of the future's rate.

    `t1` and `t2` are the years to the start and the end of the future's period. `scale` is the move
    in the future's rate for a move of 1 in the log of the period's growth.
    """

    name: str
    future: RateFuture
    months_ahead: int
    years: float
    t1: float
    t2: float
    scale: float
    atm_sigma: float
    whole_sigma: float
    quoted_share: float
    skewness: float

    @classmethod
    def of(cls, smile: ExpirySmile) -> "SmileMoments":
        future = smile.future
        return cls(
            smile.name,
            future,
            smile.options[0].months_ahead,
            smile.years,
            years_until(smile.time_ns, future.period.start),
            years_until(smile.time_ns, future.period.end),
            1 / future.accrual_years + 1 - smile.forward / 100,
            smile.atm_sigma,
            smile.whole_sigma,
            smile.quoted_share,
            -smile.smile.skewness,
        )


class ChainMoments(NamedTuple):
    """Holds each smile's figures, and the number of bad premiums that were left out."""

    smiles: tuple[SmileMoments, ...]
    left_out: int

    @classmethod
    def of(cls, chains: Chains) -> "ChainMoments":
        return cls(tuple(map(SmileMoments.of, chains.smiles.values())), len(chains.left_out))


class PremiumBook:
    """Keeps one currency's latest premiums, each with the price that its future had then."""

    def __init__(self, currency: Currency) -> None:
        self._currency = currency
        self._premiums: dict[ListedOption, Premium] = {}
        self._futures: dict[RateFuture, tuple[float, int]] = {}

    def observe(self, fresh: Quotes) -> bool:
        """Record the new quotes, and return whether any new quote is a premium."""
        has_premium = False
        for each, quote in fresh.items():
            if isinstance(each, RateFuture) and each.currency is self._currency:
                self._futures[each] = quote.mid, quote.time_ns
        for each, quote in fresh.items():
            if isinstance(each, ListedOption) and each.currency is self._currency:
                price = self._price(each.future, quote.time_ns)
                self._premiums[each], has_premium = Premium(quote.mid, price, quote.time_ns), True
        return has_premium

    def moments(self, time_ns: int) -> ChainMoments:
        """Return the figures of the latest smiles, unless the smiles are over five days old."""
        oldest_ns = time_ns - _LIFE_NS
        self._premiums = {
            option: each
            if math.isfinite(each.future_price)
            else each._replace(future_price=self._price(option.future, each.time_ns))
            for option, each in self._premiums.items()
            if each.time_ns >= oldest_ns
        }
        futures = {key: mid for key, (mid, at_ns) in self._futures.items() if at_ns >= oldest_ns}
        return _moments(self._premiums, futures)

    def _price(self, future: RateFuture, time_ns: int) -> float:
        price, at_ns = self._futures.get(future, (math.nan, time_ns))
        return price if abs(time_ns - at_ns) < SESSION_NS else math.nan


_REMEMBERED: dict[bytes, ChainMoments] = {}  # By a digest of the quotes, which are far larger.


def _moments(
    premiums: Mapping[ListedOption, Premium], futures: Mapping[RateFuture, float]
) -> ChainMoments:
    symbols = " ".join([each.symbol for each in premiums] + [each.symbol for each in futures])
    figures = np.append(np.array(list(premiums.values()), np.float64), list(futures.values()))
    digest = hashlib.blake2b(symbols.encode() + figures.tobytes()).digest()
    if (found := _REMEMBERED.get(digest)) is None:
        if len(_REMEMBERED) >= _MOST_REMEMBERED:
            _REMEMBERED.clear()
        found = _REMEMBERED[digest] = ChainMoments.of(fit_chains(premiums, futures))
    return found
