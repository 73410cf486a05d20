"""Which figures are left out of the ranking. The rules see no model, and no later day."""

import numpy as np
import pandas as pd

CLOSES_APART, SPARSE_CURVE = "closes apart", "sparse curve"

LEVEL_DAYS = 10
SCATTER_DAYS = 60
DEVIATIONS = 3
SMALLEST_JUMP_BP = 2.0
_DEVIATION_PER_MEDIAN = 1.4826  # Of a normal variable's size.


def marks(packs: pd.DataFrame) -> "pd.Series[str]":
    """Return the mark of each row of `ObservedPacks.frame`, which is empty for a sound figure.

    A market that moves between the swaps' close and the futures' close shifts all the packs for one
    day. So a whole day is marked if the median pack jumps from its recent level by far more than
    usual, or if any one pack jumps by twice that threshold.
    """
    by_pack = packs.groupby("pack", observed=True)["observed_bp"]
    levels = by_pack.transform(lambda each: each.rolling(LEVEL_DAYS, 3).median().shift())
    jumps, dates = packs["observed_bp"] - levels, packs["date"]
    together = jumps.groupby(dates).median().abs()
    alone = jumps.abs() > 2 * jumps.abs().groupby(packs["pack"], observed=True).transform(_limits)
    spoiled = dates.map((together > _limits(together)) | alone.groupby(dates).any())
    chosen = np.select([packs["sparse"], spoiled], [SPARSE_CURVE, CLOSES_APART], "")
    return pd.Series(chosen, packs.index, dtype="str")


def _limits(sizes: "pd.Series[float]") -> "pd.Series[float]":
    deviations = sizes.rolling(SCATTER_DAYS, 5).median().shift() * _DEVIATION_PER_MEDIAN
    return (DEVIATIONS * deviations).clip(lower=SMALLEST_JUMP_BP)
