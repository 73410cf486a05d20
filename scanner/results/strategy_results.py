"""A run's results cut by strategy, with their total."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from scanner.results.run_result import ALL_PARTS, RunResult
from scanner.results.verdict import Verdict

TOTAL = "All strategies"  # With a space, so that no strategy's class can have this name.
PART_NAMES = {part: part.capitalize() for part in ALL_PARTS} | {
    "curve": "Curve shape",
    "carry": "Carry, roll",
    "fx": "FX",
}
_MARKED = ["pnl", "margin", "dv01", "gamma_per_bp2"]


@dataclass(frozen=True)
class StrategyResults:
    """Holds the results of one strategy, or of all together. Times are UTC, without a zone.

    `totals` and `daily` hold the P&L and its parts. `marks` has every mark, and `closes` has the
    last mark of each trade date.
    """

    name: str
    totals: "pd.Series[Any]"
    daily: pd.DataFrame
    marks: pd.DataFrame
    closes: pd.DataFrame
    fills: pd.DataFrame
    trades: pd.DataFrame
    verdict: Verdict

    @property
    def pnl(self) -> float:
        return float(self.totals["pnl"])

    @property
    def drawdown(self) -> "pd.Series[Any]":
        """Return how far each mark is below the best so far, or below the starting zero."""
        return self.marks["pnl"] - self.marks["pnl"].cummax().clip(lower=0.0)


def strategy_results(result: RunResult) -> list[StrategyResults]:
    """Return each strategy's results, followed by the total if there are several strategies."""
    names = list(result.summary.index)
    books = [_book(result, name, [name]) for name in names]
    return [*books, _book(result, TOTAL, names)] if len(names) > 1 else books


def _book(result: RunResult, name: str, strategies: list[str]) -> StrategyResults:
    def own(frame: pd.DataFrame) -> pd.DataFrame:
        return frame[frame["strategy"].isin(strategies)]

    money = ["pnl", *ALL_PARTS]
    daily = own(result.daily).groupby("day")[money].sum().astype(float).round(2) + 0.0
    rows = own(result.pnl)
    marks, closes = (_summed(rows, key) for key in ("time", "day"))
    totals = result.summary.loc[strategies, money].sum().round(2) + 0.0
    verdict = Verdict.together([result.verdicts[each] for each in strategies])
    return StrategyResults(
        name, totals, _dated(daily), marks, closes, own(result.fills), own(result.trades), verdict
    )


def _summed(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """Add up the strategies' marks. A strategy's mark stands until that strategy's next mark."""
    last = rows.groupby([key, "strategy"])[_MARKED].last()
    sums = {column: last[column].unstack().ffill().sum(axis=1) for column in _MARKED}
    return _dated(pd.DataFrame(sums, dtype=float))


def _dated(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(pd.DatetimeIndex(frame.index).tz_localize(None))
