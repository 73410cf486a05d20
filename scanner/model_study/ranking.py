"""Ranks models by their errors, each comparison on the very same days and packs."""

import math
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from rates.curves.interpolation import Floats
from scanner.model_study.forecasts import BENCHMARK
from scanner.model_study.intervals import mean_and_margin

Mask = npt.NDArray[np.bool_]

# A model with fewer figures than this share of the fullest model's is not ranked, because leaving
# out its missing days for all would let it choose the test.
RANKED_COVERAGE = 0.9
SMALLEST_MISS_BP = 1.0
_SAME_BP = 0.001

CLOSEST, BEHIND, AHEAD, UNCLEAR, SAME = "closest", "behind", "ahead", "unclear", "same"

_RANKING_COLUMNS = [
    *("label", "rank", "figures", "coverage", "rmse_bp", "rmse_low_bp", "rmse_high_bp"),
    *("bias_bp", "monthly_rmse_bp", "rmse_with_marked_bp"),
    *("behind_bp", "behind_low_bp", "behind_high_bp", "verdict", "same_as"),
]
_MISS_COLUMNS = [
    *("year", "pack", "days", "observed_bp", "nearest", "miss_bp", "miss_low_bp", "miss_high_bp")
]


def rank(packs: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each model with a figure, the closest first and the unranked last.

    Args:
        packs: The date, pack and mark of each figure, in order of time.
        errors: For the same rows, a column of errors in bp for each model and for the benchmark.
            NaN is no figure.
    """
    sound = (packs["mark"] == "").to_numpy()
    columns = {str(label): errors[label].to_numpy() for label in errors}
    ranked, common = _contest(columns, sound)
    if not (common & sound).any():
        return pd.DataFrame(columns=_RANKING_COLUMNS)
    sample, everything = _Sample(packs, common & sound), common
    twins = _twins({label: columns[label][sample.rows] for label in ranked})
    squares = {label: np.mean(columns[twins[label]][sample.rows] ** 2) for label in ranked}
    order = sorted(ranked, key=squares.__getitem__)
    places = list(dict.fromkeys(twins[label] for label in order))
    rows = []
    for label in [*order, *(each for each in columns if each not in ranked)]:
        own, known = columns[label], np.isfinite(columns[label])
        if not (known & sample.rows).any():
            continue
        its = sample if label in ranked else _Sample(packs, known & sample.rows)
        row = {
            "label": label,
            "rank": places.index(twins[label]) + 1 if label in ranked else None,
            "figures": int(its.rows.sum()),
            "coverage": float(known[sound].mean()),
            "rmse_with_marked_bp": math.sqrt(np.mean(own[everything & known] ** 2)),
            "same_as": twins[label] if twins.get(label, label) != label else "",
            **its.accuracy(own),
            **its.comparison(own, columns[order[0]]),
        }
        if twins.get(label) == order[0]:
            row["verdict"] = SAME if row["same_as"] else CLOSEST
        rows.append(row)
    return pd.DataFrame(rows, columns=_RANKING_COLUMNS).astype({"rank": "Int64"})


def rank_by(key: "pd.Series[Any]", packs: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """Return a ranking for each value of `key`, which becomes the first column."""
    parts = [
        ranking.assign(**{str(key.name): value})
        for value, group in packs.groupby(key, observed=True)
        if len(ranking := rank(group, errors.loc[group.index]))
    ]
    columns = [str(key.name), *_RANKING_COLUMNS]
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def common_misses(packs: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """Return the years and packs in which all models' mean errors lie on one side, largest first.

    `miss_bp` is the mean error of the nearest model, and so positive where all are too high.
    """
    rows, sound = [], packs[packs["mark"] == ""]
    for (year, pack), group in sound.groupby([sound["date"].dt.year, "pack"], observed=True):
        part = errors.loc[group.index]
        columns = {str(label): part[label].to_numpy() for label in part if label != BENCHMARK}
        ranked, common = _contest(columns, np.ones(len(group), np.bool_))
        if not common.any():
            continue
        biases = {label: columns[label][common].mean() for label in ranked}
        nearest = min(biases, key=lambda label: abs(biases[label]))
        one_sided = min(biases.values()) * max(biases.values()) > 0
        if one_sided and abs(biases[nearest]) >= SMALLEST_MISS_BP:
            miss, margin = _Sample(group, common).mean(columns[nearest])
            observed = (group["observed_bp"] - group["weighting_bp"])[common].mean()
            days = int(common.sum())
            rows.append((year, pack, days, observed, nearest, miss, miss - margin, miss + margin))
    frame = pd.DataFrame(rows, columns=_MISS_COLUMNS)
    return frame.sort_values("miss_bp", key=lambda each: -each.abs(), ignore_index=True)


def noise_bp(packs: pd.DataFrame) -> float:
    """Return the error that even the true adjustment would show against the observed figure.

    Each day's noise is taken to be independent of the other days'.
    """
    sound = packs[packs["mark"] == ""]
    changes = sound.groupby("pack", observed=True)["observed_bp"].diff()
    return math.sqrt((changes**2).mean() / 2)


def _contest(columns: dict[str, Floats], sound: Mask) -> tuple[list[str], Mask]:
    """Return the models that are ranked, and the rows on which every such model has a figure."""
    counts = {label: np.isfinite(errors[sound]).sum() for label, errors in columns.items()}
    most = max(count for label, count in counts.items() if label != BENCHMARK)
    if not most:
        return [], np.zeros_like(sound)
    ranked = [label for label, count in counts.items() if count >= RANKED_COVERAGE * most]
    return ranked, np.logical_and.reduce([np.isfinite(columns[label]) for label in ranked])


def _twins(columns: dict[str, Floats]) -> dict[str, str]:
    """Return, for each model, the first model with the same figures, which may be itself."""
    return {
        label: next(other for other in columns if np.abs(own - columns[other]).max() < _SAME_BP)
        for label, own in columns.items()
    }


class _Sample:
    """Takes statistics over some of the rows."""

    def __init__(self, packs: pd.DataFrame, rows: Mask) -> None:
        self.rows = rows
        dates = packs["date"].to_numpy()[rows]
        self._days = np.unique(dates, return_inverse=True)[1]
        self._counts = np.bincount(self._days).astype(np.float64)
        codes = packs["pack"].cat.codes.to_numpy()[rows]
        months = dates.astype("datetime64[M]").astype(np.int64) * (int(codes.max()) + 1) + codes
        self._months = np.unique(months, return_inverse=True)[1]

    def mean(self, values: Floats) -> tuple[float, float]:
        sums = np.bincount(self._days, values[self.rows]).astype(np.float64)
        return mean_and_margin(sums, self._counts)

    def accuracy(self, errors: Floats) -> dict[str, float]:
        square, margin = self.mean(errors**2)
        # On a log scale, because a mean of squares is skewed and cannot be negative.
        rmse, stretch = math.sqrt(square), math.exp(margin / (2 * square or 1.0))
        days = np.bincount(self._months)
        monthly = np.bincount(self._months, errors[self.rows]) / days
        return {
            "rmse_bp": rmse,
            "rmse_low_bp": rmse / stretch,
            "rmse_high_bp": rmse * stretch,
            "bias_bp": float(errors[self.rows].mean()),
            "monthly_rmse_bp": math.sqrt(np.average(monthly**2, weights=days)),
        }

    def comparison(self, errors: Floats, best: Floats) -> dict[str, float | str]:
        """Return how far one root mean square error lies above another, paired day by day."""
        both = sum(math.sqrt(np.mean(each[self.rows] ** 2)) for each in (errors, best)) or 1.0
        behind, margin = (each / both for each in self.mean(errors**2 - best**2))
        low, high = behind - margin, behind + margin
        verdict = BEHIND if low > 0 else AHEAD if high < 0 else UNCLEAR
        return {
            "behind_bp": behind,
            "behind_low_bp": low,
            "behind_high_bp": high,
            "verdict": verdict,
        }
