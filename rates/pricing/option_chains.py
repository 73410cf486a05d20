"""Turns the premiums of listed options into a smile for each future and expiry."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rates.curves.interpolation import Floats
from rates.dates.instants import HOUR_NS, years_until
from rates.instruments import ListedOption, RateFuture
from rates.pricing.listed_options import implied_sigmas, option_greeks, option_premiums
from rates.pricing.smile import Smile
from rates.pricing.smile_fit import Mask, SmileQuotes, SmileShape, fit_smile

SESSION_NS = 20 * HOUR_NS  # Older quotes than this, beside the latest, are another day's.

# These are in points of premium.
_CABINET = 0.0025  # The least that is settled or traded, whatever the option is worth.
_ROUNDING = 0.00125
_LEAST_BAD_MISS = 0.0125
_LEAST_FORWARD_GAP = 0.004
_RATE_ERROR = 0.002  # Of the interest on a gain, which is part of an in-the-money premium.
_PARITY_PAIRS, _FEWEST_PAIRS = 7, 3
_FULL_STRIKES = 8  # So many show a smile's shape by themselves.
_POINTS = 100.0  # In a sigma of 1.


class Premium(NamedTuple):
    """Holds an option's mid and half spread, with the future's price (or NaN) at the same time."""

    mid: float
    future_price: float
    time_ns: int
    half_spread: float = 0.0


@dataclass(frozen=True, eq=False)
class ExpirySmile:
    """Holds the smile of the options on one future that expire on one day.

    Attributes:
        time_ns: The time of the latest premium.
        forward: The future's price at `time_ns`, plus `forward_gap`.
        forward_gap: What put-call parity adds to the future's price, if the premiums and the price
            are of different times. The gap is 0 where they agree, and NaN with no futures price.
        rate: The continuous rate that a premium forgoes until expiry.
        smile: Undiscounted time values in points, by strike less forward.
        options: The quoted options, by strike. The next three arrays have an item for each option.
        premiums: The quoted mids.
        quoted_sigmas: The mids' normal volatilities, or NaN for a mid that is not in the fit.
        fitted_premiums: The premiums on the fitted smile.
    """

    future: RateFuture
    expiry: date
    time_ns: int
    years: float
    forward: float
    forward_gap: float
    rate: float
    smile: Smile
    options: tuple[ListedOption, ...]
    premiums: Floats
    quoted_sigmas: Floats
    fitted_premiums: Floats

    @property
    def name(self) -> str:
        """Return the start that the options' symbols share, such as SR3Z2026.20261211."""
        return f"{self.future.symbol}.{self.expiry:%Y%m%d}"

    @property
    def atm_sigma(self) -> float:
        """Return the normal volatility at the money: 0.01 is 100 bp a year."""
        return self.smile.at_the_money / (_POINTS * math.sqrt(self.years))

    @property
    def whole_sigma(self) -> float:
        """Return the volatility that gives the variance of the whole smile."""
        return math.sqrt(self.smile.variance / self.years) / _POINTS

    @property
    def quoted_share(self) -> float:
        """Return the share of the smile's variance between the outermost fitted strikes."""
        strikes = np.array([each.strike for each in self.options])[self.quoted_sigmas > 0]
        return self.smile.share_between(strikes[0] - self.forward, strikes[-1] - self.forward)

    @property
    def error(self) -> float:
        """Return the root mean square of the smile's misses of the fitted premiums, in points."""
        misses = (self.fitted_premiums - self.premiums)[self.quoted_sigmas > 0]
        return math.sqrt(misses @ misses / len(misses))

    def sigmas(self, strikes: ArrayLike, future_price: ArrayLike | None = None) -> Floats:
        """Return the normal volatility at any strikes. The smile moves with the future's price."""
        moves = np.subtract(strikes, self.forward if future_price is None else future_price)
        return self.smile.deviations(moves) / (_POINTS * math.sqrt(self.years))


@dataclass(frozen=True)
class Chains:
    """Holds the smiles by future and expiry, and why each bad premium was left out."""

    smiles: dict[tuple[RateFuture, date], ExpirySmile] = field(default_factory=dict)
    left_out: dict[ListedOption, str] = field(default_factory=dict)

    def sigma(self, option: ListedOption, future_price: float) -> float:
        """Return an option's volatility on its own smile or the nearest, or NaN with no smile.

        Another expiry's smile is read at the same number of deviations from the money.
        """

        def distance(each: ExpirySmile) -> int:
            periods = each.future.period.start - option.future.period.start
            return abs((each.expiry - option.expiry).days) + abs(periods.days)

        own = self.smiles.get((option.future, option.expiry))
        others = (each for each in self.smiles.values() if each.future.currency is option.currency)
        if (smile := own or min(others, key=distance, default=None)) is None:
            return math.nan
        stretch = math.sqrt(smile.years / (option.years_left(smile.time_ns) or smile.years))
        return float(smile.sigmas(stretch * (option.strike - future_price), 0.0))


def fit_chains(
    premiums: Mapping[ListedOption, Premium],
    futures: Mapping[RateFuture, float],
    rate: Callable[[ListedOption], float] | None = None,
) -> Chains:
    """Return a smile for each expiry that has a premium with time value.

    Args:
        premiums: Each option's latest premium. Any from before a root's last session is ignored.
        futures: The futures' prices, whose rates give the interest on a premium.
        rate: Gives the continuous interest rate until an option's expiry, in place of `futures`.
    """
    latest_ns: dict[str, int] = {}
    for option, premium in premiums.items():
        latest_ns[option.root] = max(premium.time_ns, latest_ns.get(option.root, premium.time_ns))
    groups: dict[tuple[RateFuture, date], list[ListedOption]] = {}
    for option, premium in premiums.items():
        now_ns = latest_ns[option.root]
        if premium.time_ns > now_ns - SESSION_NS and option.last_trade_ns > now_ns:
            groups.setdefault((option.future, option.expiry), []).append(option)

    chains, priced = Chains(), {}
    for key in sorted(groups, key=lambda key: (key[0].root, key[0].period.start, key[1])):
        options = sorted(groups[key], key=lambda each: (each.strike, each.is_put))
        chain = _Chain(options, [premiums[each] for each in options], chains.left_out)
        if chain.find_forward(futures, rate):
            priced[key] = chain
    fitted, earlier = _fitted(priced.values()), dict[RateFuture, Smile]()
    for (future, expiry), chain in priced.items():
        if smile := fitted[chain]:
            # The later option includes the earlier option's rights, so it is worth no less.
            earlier[future] = smile.at_least(earlier[future]) if future in earlier else smile
            chains.smiles[future, expiry] = chain.with_smile(earlier[future])
    return chains


def _fitted(chains: Iterable["_Chain"]) -> dict["_Chain", Smile | None]:
    """Fit each chain. A sparse chain leans to the shape of the full chain nearest in life."""
    fitted, full = {}, list[_Chain]()
    for chain in sorted(chains, key=lambda each: not each.is_full):
        likes = [each for each in full if each.root == chain.root and not chain.is_full]
        like = min(likes, key=lambda each: abs(math.log(each.years / chain.years)), default=None)
        fitted[chain] = chain.fit(like.shape if like else SmileShape(0.0))
        full += [chain] if chain.is_full and fitted[chain] else []
    return fitted


def strip_rate(futures: Iterable[tuple[RateFuture, float]], time_ns: int, years: float) -> float:
    """Return the mean continuous rate over some years, on a line through the futures' rates."""
    points = sorted(
        (
            sum(years_until(time_ns, day) for day in future.period) / 2,
            math.log1p((1 - price / 100) * future.accrual_years) * 365 / future.period.days,
        )
        for future, price in futures
    )
    return float(np.interp((np.arange(24) + 0.5) / 24 * years, *np.transpose(points)).mean())


class _Chain:
    """Holds one expiry's premiums as arrays, while the forward and the smile are found."""

    def __init__(
        self,
        options: list[ListedOption],
        premiums: list[Premium],
        left_out: dict[ListedOption, str],
    ) -> None:
        self._options, self._first, self._left_out = options, options[0], left_out
        self._mids, self._prices, _, self._half_spreads = np.array(premiums, np.float64).T
        self._strikes = np.array([each.strike for each in options])
        self._puts = np.array([each.is_put for each in options])
        self._years = np.array([self._first.years_left(each.time_ns) for each in premiums])
        self._latest = int(self._years.argmin())
        self._time_ns = premiums[self._latest].time_ns
        self.root, self.years = self._first.root, float(self._years.min())
        self.is_full, self.shape = len(set(self._strikes)) >= _FULL_STRIKES, SmileShape(0.0)
        self._forwards, self._gap, self._rate = self._prices, 0.0, 0.0
        self._sigmas = np.full(len(options), np.nan)

    def find_forward(
        self, futures: Mapping[RateFuture, float], rate: Callable[[ListedOption], float] | None
    ) -> bool:
        """Find the future's price and the interest rate, and return whether there is a price."""
        first, is_priced = self._first, np.isfinite(self._prices)
        calls = np.flatnonzero(np.diff(self._strikes) == 0)  # Each is followed by its put.
        differences = self._mids[calls] - self._mids[calls + 1]
        nearest = np.argsort(np.abs(differences))[:_PARITY_PAIRS]
        if is_priced.any():
            price = self._prices[is_priced][self._years[is_priced].argmin()]
        elif len(calls):
            price = np.median((self._strikes[calls] + differences)[nearest])
        else:
            why = f"{first.future.symbol} has no price, and no call and put give it one"
            self._left_out.update(dict.fromkeys(self._options, why))
            return False
        self._forwards = np.where(is_priced, self._prices, price)
        if first.paid_upfront:
            strip = {each: mid for each, mid in futures.items() if each.root == first.root}
            pairs = (strip or {first.future: float(price)}).items()
            self._rate = rate(first) if rate else strip_rate(pairs, self._time_ns, self.years)

        gaps = self._parity_gaps(calls[nearest])
        gap = float(np.median(gaps)) if len(gaps) else 0.0
        agreeing = np.abs(gaps - gap) < max(abs(gap) / 2, _LEAST_FORWARD_GAP)
        if not is_priced.any():
            self._forwards, self._gap = self._forwards + gap, math.nan
        elif abs(gap) > _LEAST_FORWARD_GAP and agreeing.sum() >= _FEWEST_PAIRS:
            self._forwards, self._gap = self._forwards + gap, gap
        return True

    def fit(self, like: SmileShape) -> Smile | None:
        """Return the smile of the sound premiums, and name the others."""
        sigmas, gains = self._implied(), self._gains(self._forwards)
        years, moves = self.years, self._strikes - self._forwards
        values = option_premiums(0.0, np.abs(moves), years, np.nan_to_num(sigmas), put=False)
        interest_errors = _RATE_ERROR * gains * years * self._first.paid_upfront
        is_cabinet = values < 1.2 * _CABINET
        # In the money, such a premium says only that the option is as good as exercised.
        used = ~self._name_impossible() & ~(is_cabinet & (gains > 0) & (sigmas > 0))
        is_exercised = (gains > 0) & ~(sigmas > 0)
        if not (telling := used & ~is_cabinet).any():
            return None
        # A premium that is written more finely than the least tick is known more finely.
        roundings = np.where(values > 0, (values / 2).clip(_ROUNDING / 10, _ROUNDING), _ROUNDING)
        quotes = SmileQuotes(
            moves,
            values + is_cabinet * roundings,
            np.hypot(np.hypot(roundings, self._half_spreads / 2), interest_errors),
            _LEAST_BAD_MISS + self._half_spreads + 2 * interest_errors,
            is_cabinet,
        )
        used &= ~is_exercised
        central = np.argsort(np.abs(moves[telling]))[:_PARITY_PAIRS]
        deviation = float(np.median(sigmas[telling][central])) * _POINTS * math.sqrt(years)
        smile, kept, self.shape = fit_smile(quotes.where(used), like._replace(deviation=deviation))
        is_kept = np.zeros_like(used)
        is_kept[np.flatnonzero(used)[kept]] = True
        if telling.sum() == 2 and not is_kept[telling].all():
            one, other = (self._options[at] for at in np.flatnonzero(telling))
            why = "it and {} contradict each other, and no other premium tells which is right"
            self._left_out.update({one: why.format(other.symbol), other: why.format(one.symbol)})
            return None
        self._sigmas = np.where(is_kept & ~is_cabinet, sigmas, np.nan)

        fitted = self._premiums(smile)
        is_bad = ~is_kept & (used | (np.abs(fitted - self._mids) > quotes.limits))
        for at in np.flatnonzero(is_bad).tolist():
            why = f"it is {self._mids[at]:g}, and the other strikes make it {fitted[at]:.4f}"
            self._left_out.setdefault(self._options[at], why)
        return smile

    def with_smile(self, smile: Smile) -> ExpirySmile:
        first, at = self._first, self._latest
        return ExpirySmile(
            first.future,
            first.expiry,
            self._time_ns,
            self.years,
            float(self._forwards[at]),
            self._gap,
            self._rate,
            smile,
            tuple(self._options),
            self._mids,
            self._sigmas,
            self._premiums(smile),
        )

    def _name_impossible(self) -> Mask:
        """Record each premium that is below the gain from exercise, and return their mask."""
        discounts = 1.0 if self._first.is_american else np.exp(-self._rate * self._years)
        least = discounts * np.fmax(self._gains(self._forwards), self._gains(self._prices))
        is_below: Mask = self._mids + self._half_spreads < least - 2 * _CABINET - _ROUNDING
        is_below |= self._mids < 0
        for at in np.flatnonzero(is_below).tolist():
            why = f"it is {self._mids[at]:g}, below the {least[at]:.4f} that exercising it gains"
            self._left_out[self._options[at]] = why
        return is_below

    def _parity_gaps(self, calls: NDArray[np.intp]) -> Floats:
        """Return the rise in the future that gives each call and its put the same volatility."""
        outside = self._implied()[calls + (self._strikes[calls] < self._forwards[calls])]
        pairs, outside = np.array([calls, calls + 1])[:, outside > 0], outside[outside > 0]
        greeks = option_greeks(
            self._forwards[pairs],
            self._strikes[pairs],
            self._years[pairs],
            outside,
            put=self._puts[pairs],
            rate=self._rate,
            american=self._first.is_american,
        )
        misses = self._mids[pairs] - greeks.premium
        gaps: Floats = (misses[0] - misses[1]) / (greeks.delta[0] - greeks.delta[1])
        return gaps

    def _gains(self, prices: Floats) -> Floats:
        gains: Floats = np.where(self._puts, -1.0, 1.0) * (prices - self._strikes)
        return np.maximum(gains, 0.0)

    def _implied(self) -> Floats:
        terms = self._forwards, self._strikes, self._years
        american = self._first.is_american
        return implied_sigmas(
            self._mids, *terms, put=self._puts, rate=self._rate, american=american
        )

    def _premiums(self, smile: Smile) -> Floats:
        deviations = smile.deviations(self._strikes - self._forwards)
        sigmas = deviations / (_POINTS * math.sqrt(self.years))
        terms, american = (self._forwards, self._strikes, self._years), self._first.is_american
        return option_premiums(*terms, sigmas, put=self._puts, rate=self._rate, american=american)
