"""The Sharpe ratio of daily P&L, and the ratio's confidence interval.

P&L is net of funding, since a book starts with no cash, so no risk-free rate is taken off.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

FEWEST_DAYS = 30
CONFIDENCE = 0.95
_WEEKDAYS_A_YEAR = 365.25 * 5 / 7
_DRAWS = 2000


def years_covered(daily: "pd.Series[Any]") -> float:
    first, last = (np.datetime64(day, "D") for day in daily.index[[0, -1]])
    return float(np.busday_count(first, last) + 1) / _WEEKDAYS_A_YEAR


def days_a_year(daily: "pd.Series[Any]") -> float:
    """Return the observed days a year, so that patchy data is not annualised as daily."""
    return len(daily) / years_covered(daily)


def why_no_sharpe(daily: "pd.Series[Any]") -> str | None:
    if (moved := int((daily != 0).sum())) < FEWEST_DAYS:
        return f"it needs {FEWEST_DAYS} days with a P&L, and there are {moved}"
    return "the P&L is the same every day" if daily.nunique() == 1 else None


def sharpe_ratio(daily: "pd.Series[Any]") -> float:
    """Return the annualised Sharpe ratio, or NaN where `why_no_sharpe` has a reason."""
    if why_no_sharpe(daily):
        return math.nan
    return float(daily.mean() / daily.std() * math.sqrt(days_a_year(daily)))


def sharpe_interval(daily: "pd.Series[Any]") -> tuple[float, float]:
    """Return a confidence interval by a circular block bootstrap, which keeps streaks whole.

    A block's length is the cube root of the number of days. The seed is fixed, so a report always
    gives the same interval.
    """
    pnl, days = daily.to_numpy(float), len(daily)
    length = max(round(days ** (1 / 3)), 1)
    blocks = math.ceil(days / length)
    windows = np.lib.stride_tricks.sliding_window_view(np.r_[pnl, pnl[: length - 1]], length)
    starts = np.random.default_rng(0).integers(days, size=(_DRAWS, blocks))
    mean, mean_square = ((windows**power).mean(axis=1)[starts].mean(axis=1) for power in (1, 2))
    deviation = np.sqrt(np.maximum(mean_square - mean**2, 0) * days / (days - 1))
    ratios = np.divide(mean, deviation, out=np.zeros(_DRAWS), where=deviation > 0)
    low, high = np.quantile(ratios, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    scale = math.sqrt(days_a_year(daily))
    return float(low * scale), float(high * scale)
