"""Finds a book's drawdowns, each with its dates."""

import numpy as np
import pandas as pd

from scanner.results.strategy_results import StrategyResults

_CENT = 0.005  # A mark this near the best so far counts as equal to the best.


def deepest_drawdowns(book: StrategyResults, count: int) -> pd.DataFrame:
    """Return the `peak`, `trough`, `recovered` time and `depth` of the deepest falls, in order.

    A fall from the starting zero has its peak at the first mark. A fall that has not ended has no
    `recovered`, and its `days` run to the last mark.
    """
    below, times = book.drawdown.to_numpy(), pd.DatetimeIndex(book.drawdown.index)
    edges = np.flatnonzero(np.diff(np.r_[False, below < -_CENT, False]))
    starts, stops = edges[::2], edges[1::2]
    troughs = np.array([a + below[a:b].argmin() for a, b in zip(starts, stops, strict=True)], int)
    peaks, ends = times[np.maximum(starts - 1, 0)], times[np.minimum(stops, len(times) - 1)]
    falls = pd.DataFrame(
        {
            "peak": peaks,
            "trough": times[troughs],
            "recovered": ends.where(stops < len(times)),
            "depth": below[troughs],
            "days": (ends - peaks) / pd.Timedelta(days=1),
        }
    )
    return falls.sort_values("depth", kind="stable").head(count)
