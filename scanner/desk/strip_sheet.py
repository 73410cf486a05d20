"""A strip's outrights, spreads, flies, packs and bundles, against the history of each place."""

import math
from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from rates.curves.interpolation import Floats
from rates.instruments import Combination, RateFuture
from rates.instruments.combinations import PACK_LEGS
from rates.instruments.rolling import LAST_PLACE, contract_at, place_of, prices_by_place

USUAL_WINDOW, FEWEST_CLOSES = 250, 20
KINDS = "outright", "calendar", "butterfly", "pack", "bundle"

_PLACES = LAST_PLACE + 1
_SPACINGS_MONTHS = 3, 6, 12
_BP_PER_POINT = 100.0
_DECIMALS = 9  # Equal prices must tie, whatever their sums' rounding.

Prices = Mapping[RateFuture, float]


class SheetRow(NamedTuple):
    """Holds one line of the sheet. A figure that the closes cannot give is NaN.

    Attributes:
        kind: One of `KINDS`.
        symbol: The symbol as an exchange would list it, even if the combination is not listed.
        place: The first leg's place. The first contract whose period has not started has place 1.
        months: The months from one leg to the next, or 0 for an outright.
        level: A price, or basis points for a calendar or a butterfly.
        change_bp: The change in the same contracts' level since the previous close.
        z_score: The level less the mean at the same place, over the standard deviation.
        percentile: The level's rank among the levels at the same place, from 0 to 100.
        roll_bp: The level one place nearer, less this line's level.
    """

    kind: str
    symbol: str
    place: int
    months: int
    level: float
    change_bp: float
    z_score: float
    percentile: float
    roll_bp: float


class StripHistory:
    """Holds a root's earlier closes by place, for comparison with one day's prices.

    That day is the last day of the `window`.
    """

    def __init__(self, root: str, day: date, closes: Mapping[date, Prices], window: int) -> None:
        self.root, self.day = root, day
        own = {
            when: prices
            for when, every in closes.items()
            if when < day and (prices := {f: p for f, p in every.items() if f.root == root})
        }
        self.days = sorted(own)[max(len(own) - window + 1, 0) :]
        self._last: Prices = own[max(own)] if own else {}
        self._past = np.array([self._by_place(own[when], when) for when in self.days])
        self._past = self._past.reshape(len(self.days), _PLACES)

    def rows(self, prices: Prices) -> list[SheetRow]:
        """Return the line of everything whose legs all have a price."""
        own = {future: price for future, price in prices.items() if future.root == self.root}
        today = self._by_place(own, self.day)
        return [self._row(each, today) for each in self._listed(today)]

    def row(self, item: RateFuture | Combination, prices: Prices) -> SheetRow | None:
        """Return one line, or None if a leg has no price or no place."""
        legs = _weights(item)
        if not all(leg in prices and _is_placed(place_of(leg, self.day)) for leg in legs):
            return None
        return self._row(item, self._by_place({leg: prices[leg] for leg in legs}, self.day))

    def levels(self, item: RateFuture | Combination, prices: Prices) -> "pd.Series[float]":
        """Return the level of an item's place on each day of the window."""
        places, weights = self._places(item)
        today = self._by_place({leg: prices[leg] for leg in _weights(item)}, self.day)
        levels = np.append(self._past[:, places] @ weights, today[places] @ weights)
        return pd.Series(levels, pd.to_datetime([*self.days, self.day]))

    def _by_place(self, prices: Prices, day: date) -> Floats:
        return np.array(prices_by_place(self.root, range(_PLACES), day, prices))

    def _listed(self, today: Floats) -> Iterator[RateFuture | Combination]:
        has = {
            place: contract_at(self.root, place, self.day)
            for place in np.flatnonzero(~np.isnan(today)).tolist()
        }
        months = contract_at(self.root, 1, self.day).months
        steps = sorted({1, *(each // months for each in _SPACINGS_MONTHS)})
        runs = [
            range(at, at + legs * step, step) for legs in (2, 3) for step in steps for at in has
        ]
        if 12 // months == PACK_LEGS:
            runs += [range(at, at + PACK_LEGS) for at in range(1, _PLACES, PACK_LEGS)]
            runs += [range(1, 1 + PACK_LEGS * years) for years in range(2, 11)]
        yield from has.values()
        for run in runs:
            if has.keys() >= set(run):
                yield Combination(tuple(has[place] for place in run))

    def _places(self, item: RateFuture | Combination) -> tuple[list[int], Floats]:
        weights = _weights(item)
        return [place_of(leg, self.day) or 0 for leg in weights], np.array([*weights.values()])

    def _row(self, item: RateFuture | Combination, today: Floats) -> SheetRow:
        (places, weights), legs = self._places(item), list(_weights(item))
        level = round(float(today[places] @ weights), _DECIMALS)
        in_bp = 1.0 if isinstance(item, Combination) and item.is_spread else _BP_PER_POINT
        last = float(np.array([self._last.get(leg, math.nan) for leg in legs]) @ weights)
        nearer = float(today[np.array(places) - 1] @ weights) if places[0] else math.nan
        levels = np.append((self._past[:, places] @ weights).round(_DECIMALS), level)
        levels = levels[~np.isnan(levels)]
        z_score = percentile = math.nan
        if len(levels) >= FEWEST_CLOSES:
            rank = (levels < level).sum() + ((levels == level).sum() + 1) / 2
            percentile = float(100 * rank / len(levels))
            if levels.min() < levels.max():
                z_score = float((level - levels.mean()) / levels.std(ddof=1))
        return SheetRow(
            _kind(len(legs)),
            item.symbol,
            places[0],
            (places[1] - places[0]) * legs[0].months if len(legs) > 1 else 0,
            level,
            round(in_bp * (level - last), 6) + 0.0,
            z_score,
            percentile,
            round(in_bp * (nearer - level), 6) + 0.0,
        )


def _kind(legs: int) -> str:
    return KINDS[min(legs, len(KINDS)) - 1]


def _weights(item: RateFuture | Combination) -> dict[RateFuture, float]:
    return item.weights if isinstance(item, Combination) else {item: 1.0}


def _is_placed(place: int | None) -> bool:
    return place is not None and 0 <= place < _PLACES
