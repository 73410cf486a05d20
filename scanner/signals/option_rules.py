"""What listed options must be worth beside one another, as weighted sums of their quotes."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rates.curves.interpolation import Floats, Ordinals
from rates.dates.instants import years_until
from rates.instruments import Instrument, ListedOption, RateFuture
from rates.models.base import DEFAULT_SIGMA
from rates.pricing.listed_options import implied_sigmas, option_greeks
from scanner.market.book import listed_of
from scanner.market.option_marks import financing_rate

_POINTS = 100.0  # In a sigma of 1.
# How far each input of put-call parity may be off.
_EARLY_EXERCISE_SHARE = 0.25
_RATE_ERROR, _RATE_ERROR_A_YEAR = 0.0025, 0.005  # The second, until the first quoted future.
_DAYS_MOVE = 3 / math.sqrt(250)  # Of a year's standard deviation, before the next plan.


class Comparisons(NamedTuple):
    """Holds a row for each option, whose implied price is a constant plus a weighted sum.

    Attributes:
        ids: The ids of the option, and then of the other legs.
        weights: The weights of the other legs.
        constants: The constant in each implied price, in points.
        model_risks: The model risk of each implied price, in points.
        distances: Each strike's distance from the money, roughly in standard deviations.
    """

    ids: Ordinals
    weights: Floats
    constants: Floats
    model_risks: Floats
    distances: Floats


class _Parity(NamedTuple):
    """Holds what a call is worth above its put at each strike, and that value's derivatives."""

    value: Floats
    slope: Floats
    bend: Floats
    errors: Floats  # A row for each cause.


class Chain:
    """Holds the quoted options of one future and expiry, by strike. A missing option's id is −1."""

    def __init__(
        self,
        options: list[ListedOption],
        listed: Mapping[Instrument, int],
        marks: Floats,
        now_ns: int,
    ) -> None:
        self._first, self._listed, self._marks, self._now_ns = options[0], listed, marks, now_ns
        self._strikes, places = np.unique([each.strike for each in options], return_inverse=True)
        self._ids = np.full((2, len(self._strikes)), -1)  # The calls, and then the puts.
        self._ids[[int(each.is_put) for each in options], places] = [listed[o] for o in options]
        self._paired = np.flatnonzero((self._ids >= 0).all(axis=0))
        self._future_id = listed.get(self._first.future, -1)
        self._years = self._first.years_left(now_ns)
        self._price = self._future_price()
        self._distances = np.abs(self._strikes - self._price) / math.sqrt(self._years)

    def parities(self) -> list[Comparisons]:
        """Return each call against its put and the future."""
        if math.isnan(self._marks[self._future_id]) or not len(at := self._paired):
            return []
        value, slope, bend, errors = self._parity
        model_risks = np.linalg.norm([*errors, bend * self._days_move**2 / 2], axis=0)
        ids = np.column_stack([*self._ids[:, at], np.full(len(at), self._future_id)])
        weights = np.column_stack([np.ones(len(at)), slope])
        return [
            Comparisons(ids, weights, value - slope * self._price, model_risks, self._distances[at])
        ]

    def boxes(self) -> list[Comparisons]:
        """Return each call against its put, and the call and put of the next strike up."""
        if len(at := self._paired) < 2:
            return []
        value, slope, _, errors = (-np.diff(each) for each in self._parity)
        model_risks = np.linalg.norm([*errors, slope * self._days_move], axis=0)
        ids = np.column_stack([*self._ids[:, at[:-1]], *self._ids[:, at[1:]]])
        weights = np.tile([1.0, 1.0, -1.0], (len(ids), 1))
        return [Comparisons(ids, weights, value, model_risks, self._distances[at[:-1]])]

    def butterflies(self) -> list[Comparisons]:
        """Return each option against the line between its neighbours, which is a ceiling."""
        found = []
        for ids in self._ids:
            at = np.flatnonzero(ids >= 0)
            low, middle, high = at[:-2], at[1:-1], at[2:]
            strikes, zeros = self._strikes, np.zeros(len(middle))
            share = (strikes[high] - strikes[middle]) / (strikes[high] - strikes[low])
            legs = np.column_stack([ids[middle], ids[low], ids[high]])
            weights = np.column_stack([share, 1 - share])
            found.append(Comparisons(legs, weights, zeros, zeros, self._distances[middle]))
        return found

    def _future_price(self) -> float:
        """Return the future's price, or the strike at which a call and a put are worth the same."""
        if not math.isnan(price := float(self._marks[self._future_id])):
            return price
        if not len(self._paired):
            return float(np.median(self._strikes))
        calls, puts = self._marks[self._ids[:, self._paired]]
        return float((self._strikes[self._paired] + calls - puts)[np.abs(calls - puts).argmin()])

    @cached_property
    def _rate(self) -> tuple[float, float]:
        """Return the interest rate that a premium forgoes, and how far that rate may be off."""
        first, listed = self._first, self._listed
        prices = {first.future: self._price} | {
            each: float(self._marks[listed[each]])
            for each in listed_of(RateFuture, listed)
            if each.root == first.root and not math.isnan(self._marks[listed[each]])
        }
        unseen_years = max(years_until(self._now_ns, min(each.period.start for each in prices)), 0)
        error = (_RATE_ERROR + _RATE_ERROR_A_YEAR * unseen_years) * first.paid_upfront
        return financing_rate(first, prices, self._now_ns), error

    @cached_property
    def _sigmas(self) -> Floats:
        """Return the out-of-the-money option's volatility at each strike with a call and a put."""
        strikes = self._strikes[self._paired]
        puts = strikes < self._price
        premiums = self._marks[self._ids[puts.astype(int), self._paired]]
        sigmas = implied_sigmas(
            premiums,
            self._price,
            strikes,
            self._years,
            put=puts,
            rate=self._rate[0],
            american=self._first.is_american,
        )
        if not (known := sigmas > 0).any():
            return np.full(len(strikes), DEFAULT_SIGMA)
        return np.asarray(np.interp(strikes, strikes[known], sigmas[known]))

    @property
    def _days_move(self) -> float:
        return _DAYS_MOVE * _POINTS * float(self._sigmas[self._distances[self._paired].argmin()])

    @cached_property
    def _parity(self) -> _Parity:
        (rate, rate_error), first = self._rate, self._first
        greeks = option_greeks(
            self._price,
            self._strikes[self._paired],
            self._years,
            self._sigmas,
            put=np.array([False, True])[:, None, None],
            rate=np.array([rate, rate + rate_error])[:, None],
            american=first.is_american,
        )
        (value, at_higher_rate), (slope, _), (bend, _) = (call - put for call, put in greeks[:3])
        # The option in the money is worth its gain, and at most the other's premium more.
        early = np.minimum(
            greeks.early_exercise[:, 0].max(axis=0), greeks.premium[:, 0].min(axis=0)
        )
        # Margin comes in when rates are low and goes out when they are high, as with any future.
        # The market's premiums leave that out, but a position that is held pays or earns it.
        is_held = first.paid_upfront & (greeks.vega[:, 0] > 0).all(axis=0)
        convexity = is_held * _POINTS * (self._sigmas * self._years) ** 2 / 2
        errors = np.array([at_higher_rate - value, _EARLY_EXERCISE_SHARE * early, convexity])
        return _Parity(value, slope, bend, errors)


def chains_of(listed: Mapping[Instrument, int], marks: Floats, now_ns: int) -> list[Chain]:
    """Return the chains of the options that have a mark and have yet to expire."""
    options = (
        each
        for each in listed_of(ListedOption, listed)  # By symbol, so each chain's are together.
        if each.last_trade_ns > now_ns and not math.isnan(marks.item(listed[each]))
    )
    series = groupby(options, lambda each: (each.future, each.expiry))
    return [Chain(list(own), listed, marks, now_ns) for _, own in series]
