"""What a sweep found."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from rates.errors import DataError
from scanner.results.display import Displayed, Glance
from scanner.results.plots import panels
from scanner.results.sharpe import sharpe_ratio
from scanner.results.verdict import Verdict
from scanner.sweeps.grid import Point
from scanner.sweeps.selection import Deflation, Fold, Rank, daily_pnl, deflate, ranked
from scanner.sweeps.trial import Result
from storage.assumptions import Assumptions, what_ifs
from storage.sweeps import Outcome
from storage.ticks.replay import TickSpan

_MOST_LINES = 10
_FIGURES = ["pnl", "exit_cost", "max_drawdown", "fills"]
_OF_VERDICT = "model_risk gross costs verdict verdict_kind break_even_cost_multiple why_no_trade"
_FOLD_COLUMNS = (
    "parameters first last in_sample_days in_sample_pnl out_of_sample_days out_of_sample_pnl error "
    "in_sample_model_risk out_of_sample_model_risk"
)


@dataclass(frozen=True, repr=False)
class SweepResult(Displayed):
    """Holds a sweep's `points` and their `outcomes`, in grid order.

    A failed point's outcome is its error message. `missing` says what data the strategy lacked, and
    `reused` counts the trials whose results were already stored.
    """

    strategy: str
    span: TickSpan
    rank: Rank
    points: list[Point]
    outcomes: list[Result]
    missing: list[str]
    folds: list[tuple[Fold, Result]] = field(default_factory=list)
    why_no_folds: str = ""
    reused: int = 0

    @cached_property
    def finished(self) -> dict[int, Outcome]:
        return {n: each for n, each in enumerate(self.outcomes) if isinstance(each, Outcome)}

    @cached_property
    def daily(self) -> dict[int, "pd.Series[Any]"]:
        return {point: daily_pnl(outcome) for point, outcome in self.finished.items()}

    @cached_property
    def ranking(self) -> list[int]:
        risks = {point: outcome.model_risk or 0.0 for point, outcome in self.finished.items()}
        return ranked(self.daily, self.rank, risks)

    @cached_property
    def verdicts(self) -> dict[int, Verdict]:
        """Return the verdict on each finished point."""
        found = {}
        for number, outcome in self.finished.items():
            point = self.points[number]
            assert point.configuration
            found[number] = Verdict(
                f"{self.strategy} with {point.label}",
                point.configuration.settings.currency.value,
                outcome.pnl,
                outcome.costs or 0.0,
                outcome.model_risk,
                traded=outcome.fills > 0,
                what_if=bool(what_ifs(outcome.assumed)),
                why_no_trade=outcome.why_no_trade or "",
            )
        return found

    @property
    def verdict(self) -> Verdict | None:
        """Return the verdict on the best point, in sample, or None if every point failed."""
        if not self.ranking:
            return None
        best = self.verdicts[self.ranking[0]]
        return replace(best, subject=f"In sample, the best point ({best.subject})")

    @property
    def why_no_trade(self) -> str | None:
        """Return why the best point made no trade, or None if that point traded."""
        return self._why_no_trade(self.ranking[0]) if self.ranking else None

    def _why_no_trade(self, point: int) -> str | None:
        return None if self.verdicts[point].traded else str(self.verdicts[point])

    @cached_property
    def deflation(self) -> Deflation | None:
        return deflate(self.daily, self.ranking[0]) if self.ranking else None

    @property
    def currency(self) -> str:
        used = (each.configuration.settings.currency for each in self.points if each.configuration)
        return " or ".join(dict.fromkeys(currency.value for currency in used))

    @property
    def assumptions(self) -> list[str]:
        """Return every assumption that any point's result rests on."""
        return list(self.assumed)

    @property
    def assumed(self) -> Assumptions:
        """Return the kind of each assumption, keyed by the assumption's sentence."""
        return dict(
            sorted(pair for each in self.finished.values() for pair in each.assumed.items())
        )

    @cached_property
    def results(self) -> pd.DataFrame:
        """Return a row for each point, in grid order. A failed point has only an `error`."""
        places = {point: place for place, point in enumerate(self.ranking, 1)}
        rows = []
        for number, (point, outcome) in enumerate(zip(self.points, self.outcomes, strict=True)):
            row: dict[str, Any] = {"parameters": point.parameters}
            if isinstance(outcome, Outcome):
                row |= {name: getattr(outcome, name) for name in _FIGURES}
                row |= {"sharpe": sharpe_ratio(self.daily[number]), "rank": places[number]}
                row |= self.verdicts[number].as_json()
                row["why_no_trade"] = self._why_no_trade(number)
            else:
                row["error"] = outcome
            rows.append(row)
        columns = ["parameters", *_FIGURES, "sharpe", "rank", "error", *_OF_VERDICT.split()]
        frame = pd.DataFrame(rows, columns=columns)
        return frame.astype({"fills": "Int64", "rank": "Int64"})

    @cached_property
    def walk_forward(self) -> pd.DataFrame:
        """Return a row for each fold. Out-of-sample P&L is after the cost of closing."""
        rows = [
            (
                self.points[fold.point].parameters,
                fold.first,
                fold.last,
                fold.in_sample_days,
                fold.in_sample_pnl,
                fold.days,
                None if isinstance(result, str) else round(result.pnl - result.exit_cost, 2),
                result if isinstance(result, str) else None,
                fold.in_sample_model_risk,
                None if isinstance(result, str) else result.model_risk,
            )
            for fold, result in self.folds
        ]
        return pd.DataFrame(rows, columns=_FOLD_COLUMNS.split())

    def plot(self) -> Any:
        """Return a Plotly figure of the P&L of the ten best points, and of the walk-forward.

        Raises:
            DataError: Every point failed.
        """
        if not self.ranking:
            raise DataError(f"Every point failed. The first: {self.outcomes[0]}")
        best = self.ranking[:_MOST_LINES]
        lines = {self.points[point].label: self.daily[point].cumsum() for point in best}
        folds = [result for _, result in self.folds if isinstance(result, Outcome)]
        if folds and len(folds) == len(self.folds):
            lines["Walk-forward"] = pd.concat(map(_after_closing, folds)).cumsum()
        what_if = ", as a what-if" * bool(what_ifs(self.assumed))
        return panels(self._title() + what_if, {f"P&L, {self.currency}": lines})

    def _title(self) -> str:
        ticks = f"{self.span.ticks:,}{' simulated' * self.span.simulated} ticks"
        return f"Sweep of {self.strategy}: {len(self.points):,} points on {ticks}"

    def _glance(self) -> Glance:
        lines = [str(self.verdict or ""), *what_ifs(self.assumed), *self.missing]
        if failed := [each for each in self.outcomes if isinstance(each, str)]:
            lines.append(f"{len(failed):,} failed. The first: {failed[0]}")
        labels = [point.label for point in self.points]
        results = self.results.set_axis(labels).sort_values("rank")
        tables = {"results": results[["rank", "pnl", "model_risk", "sharpe", "fills"]]}
        if self.folds:
            chosen = [labels[fold.point] for fold, _ in self.folds]
            columns = ["first", "last", "out_of_sample_pnl"]
            tables["walk_forward"] = self.walk_forward.set_axis(chosen)[columns]
        return Glance(self._title(), lines, tables)


def _after_closing(outcome: Outcome) -> "pd.Series[Any]":
    """Return a fold's daily P&L, with the cost of closing taken from its last day."""
    daily = daily_pnl(outcome)
    daily.iloc[-1] -= outcome.exit_cost
    return daily
