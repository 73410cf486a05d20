"""The choice of a sweep's best point, and what that choice is worth out of sample."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from rates.dates.instants import FX_ROLL, NEW_YORK, iso_utc, local_ns
from scanner.results.sharpe import days_a_year, sharpe_ratio
from storage.sweeps import Outcome

Rank = Literal["pnl-less-risk", "pnl", "sharpe"]
ByPoint = Mapping[int, "pd.Series[Any]"]
FEWEST_FOLD_DAYS = 2


@dataclass(frozen=True)
class Fold:
    """Describes a fold: the `point` that was best on `chosen_on` trades `first` to `last`."""

    point: int
    chosen_on: date
    first: date
    last: date
    in_sample_days: int
    in_sample_pnl: float
    days: int
    in_sample_model_risk: float = 0.0

    @property
    def window(self) -> dict[str, Any]:
        """Return the settings that watch the days before the fold, and then trade the fold."""
        start_ns, end_ns = (local_ns(day, FX_ROLL, NEW_YORK) for day in (self.chosen_on, self.last))
        return {"trade_from": iso_utc(start_ns + 1), "end": iso_utc(end_ns), "run_to": None}


class Deflation(NamedTuple):
    """Holds the best point's annual Sharpe ratio, and how much of that ratio may be luck.

    `luck` is the best ratio to expect from as many `trials` with no skill. `probability` is the
    chance that the true ratio is above `luck`.
    """

    sharpe: float
    luck: float
    probability: float
    trials: int


def daily_pnl(outcome: Outcome) -> "pd.Series[Any]":
    return pd.Series(outcome.daily_pnl, pd.DatetimeIndex(outcome.days), dtype=float)


def daily_model_risk(outcome: Outcome) -> "pd.Series[Any]":
    """Return the model risk of the P&L so far, at the end of each day."""
    return pd.Series(outcome.daily_model_risk or 0.0, pd.DatetimeIndex(outcome.days), dtype=float)


def ranked(daily: ByPoint, rank: Rank, risks: Mapping[int, float] | None = None) -> list[int]:
    """Return the points, best first. Tied points keep their order in the grid.

    When the rank is by Sharpe ratio, points with no ratio come last.
    """

    def score(point: int) -> tuple[float, float]:
        sharpe = sharpe_ratio(daily[point]) if rank == "sharpe" else math.nan
        risk = risks[point] if risks and rank == "pnl-less-risk" else 0.0
        return math.inf if math.isnan(sharpe) else -sharpe, -round(daily[point].sum() - risk, 2)

    return sorted(daily, key=score)


def plan_folds(daily: ByPoint, folds: int, rank: Rank, risks: ByPoint | None = None) -> list[Fold]:
    """Return the walk-forward folds, or fewer than `folds` if there are too few days.

    The days are cut into one more stretch than there are folds, and each stretch after the first is
    a fold.
    """
    table = pd.DataFrame(dict(daily)).sort_index().fillna(0.0)
    levels = pd.DataFrame(dict(risks or {}), table.index, table.columns, float).ffill().fillna(0.0)
    stretches = min(folds + 1, len(table) // FEWEST_FOLD_DAYS)
    days, planned = [day.date() for day in table.index], []
    for number in range(1, stretches):
        start, stop = (len(days) * each // stretches for each in (number, number + 1))
        past = table.iloc[:start]
        risk = {point: float(levels[point].iloc[start - 1]) for point in daily}
        best = ranked({point: past[point] for point in daily}, rank, risk)[0]
        earned = round(float(past[best].sum()), 2)
        span = days[start - 1], days[start], days[stop - 1]
        planned.append(Fold(best, *span, start, earned, stop - start, risk[best]))
    return planned


def deflate(daily: ByPoint, best: int) -> Deflation | None:
    """Return Bailey and López de Prado's deflated Sharpe ratio of the best point.

    The result is None if the best point has no Sharpe ratio.
    """
    pnl = daily[best]
    if math.isnan(sharpe := sharpe_ratio(pnl)):
        return None
    ratios = pd.Series([sharpe_ratio(each) for each in daily.values()]).dropna()
    scale = math.sqrt(days_a_year(pnl))
    # With no others to compare, ratios differ by what chance gives a sample of this length.
    deviation = ratios.std() if len(ratios) > 1 else scale / math.sqrt(len(pnl) - 1)
    luck = float(deviation) * expected_maximum(len(daily))
    standard = ((pnl - pnl.mean()) / pnl.std(ddof=0)).to_numpy()
    skew, kurtosis = float(np.mean(standard**3)), float(np.mean(standard**4))
    probability = chance_above(sharpe / scale, luck / scale, len(pnl), skew, kurtosis)
    return Deflation(sharpe, luck, probability, len(daily))


def expected_maximum(trials: int) -> float:
    """Return the approximate expected maximum of this many standard normal draws."""
    if trials < 2:
        return 0.0
    near, far = ndtri(1 - 1 / trials), ndtri(1 - 1 / (trials * math.e))
    return float((1 - np.euler_gamma) * near + np.euler_gamma * far)


def chance_above(sharpe: float, bar: float, days: int, skew: float, kurtosis: float) -> float:
    """Return the chance that the true daily Sharpe ratio is above `bar`.

    `kurtosis` is 3 for a normal distribution.
    """
    variance = max(1 - skew * sharpe + (kurtosis - 1) / 4 * sharpe**2, 1e-12)
    return float(ndtr((sharpe - bar) * math.sqrt((days - 1) / variance)))
