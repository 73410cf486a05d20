"""Fewer points than were recorded, with every peak and trough kept."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

_MOST_POINTS = 20_000
_FEWEST_POINTS = 8


def points_each(lengths: Iterable[int], budget: int) -> int:
    """Return the most points that any one series may keep, for all to fit in the budget."""
    counts, limit = np.fromiter(lengths, int), _MOST_POINTS
    while limit > _FEWEST_POINTS and np.minimum(counts, limit).sum() > budget:
        limit = limit * 4 // 5
    return limit


def thinned(values: "pd.Series[Any]", limit: int) -> "pd.Series[Any]":
    """Return a series' first and last points, and the low and high of each stretch."""
    values = values.dropna()
    return values if len(values) <= limit else values.iloc[_extremes(values, limit)]


def thinned_within_days(values: "pd.Series[Any]", limit: int) -> "pd.Series[Any]":
    """Return the points that `thinned` keeps, and the last point of each day."""
    values = values.dropna()
    if len(values) <= limit or not isinstance(values.index, pd.DatetimeIndex):
        return thinned(values, limit)
    lasts = np.flatnonzero(~values.index.normalize().duplicated(keep="last"))
    return values.iloc[np.union1d(_extremes(values, limit), lasts)]


def _extremes(values: "pd.Series[Any]", limit: int) -> npt.NDArray[np.intp]:
    numbers = values.to_numpy(float)
    stretch = np.arange(len(numbers)) * (limit // 2 - 1) // len(numbers)
    ranked = np.lexsort((numbers, stretch))
    firsts = np.flatnonzero(np.diff(stretch, prepend=-1))
    return np.unique(np.r_[0, ranked[firsts], ranked[firsts - 1], len(numbers) - 1])
