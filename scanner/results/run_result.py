"""A stored run, read back as pandas frames."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from rates.dates.instants import trade_date
from rates.errors import DataError
from scanner.books.attribution import PARTS
from scanner.results.derived import parity_parts, with_implied_volatility
from scanner.results.display import Displayed, Glance, sizes
from scanner.results.execution import execution_summary
from scanner.results.plots import panels
from scanner.results.verdict import Verdict, measured
from scanner.signals.interface import Description
from scanner.signals.registry import stored_descriptions
from scanner.valuation.pricers.base import Evidence
from storage.assumptions import what_ifs
from storage.database import Connection, open_database
from storage.memory import is_in_memory
from storage.runs.reading import read_table
from storage.runs.store import Run, Table, find_run

ALL_PARTS = (*PARTS, "residual")
EVIDENCE = tuple(evidence.name.lower() for evidence in Evidence)

_MOST_PANELS = 5
_MOST_POINTS = 20_000  # A line with more points is thinned evenly.


@dataclass(frozen=True, repr=False)
class RunResult(Displayed):
    """Holds a stored run as frames, with times in UTC. docs/reference/tables.md has the columns.

    `missing` says what data was lacking, for each scanner or strategy that had nothing to work on.
    """

    db: Path
    run: Run
    statistics: pd.DataFrame
    episodes: pd.DataFrame
    fills: pd.DataFrame
    pnl: pd.DataFrame
    trades: pd.DataFrame
    metrics: pd.DataFrame
    events: pd.DataFrame
    other_gaps: pd.DataFrame = field(default_factory=pd.DataFrame)
    bad_prints: pd.DataFrame = field(default_factory=pd.DataFrame)
    pnl_evidence: pd.DataFrame = field(default_factory=pd.DataFrame)
    latency_stress: pd.DataFrame = field(default_factory=pd.DataFrame)
    curves: pd.DataFrame = field(default_factory=pd.DataFrame)
    resting_orders: pd.DataFrame = field(default_factory=pd.DataFrame)
    passive_fills: pd.DataFrame = field(default_factory=pd.DataFrame)
    cautious_fills: pd.DataFrame = field(default_factory=pd.DataFrame)
    no_trades: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def signals(self) -> pd.DataFrame:
        """Return the recorded signals. There can be millions, so they are read on first use."""
        with open_database(self.db) as connection:
            return as_frame(
                with_implied_volatility(read_table(connection, self.run.run_id, "signals"))
            )

    @cached_property
    def cash(self) -> pd.DataFrame:
        """Return the cash balances at each mark, by currency. The table is read on first use."""
        with open_database(self.db) as connection:
            return as_frame(read_table(connection, self.run.run_id, "cash"))

    @property
    def scanners(self) -> list[Description]:
        """Return the name and title of each of the run's scanners, with the built-in first."""
        return stored_descriptions(self.run.configuration, self.statistics["scanner"])

    @property
    def missing(self) -> list[str]:
        return list(self.events.loc[self.events["kind"] == "missing", "message"])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Return each strategy's P&L, fills, attribution and model risk, rounded to the cent."""
        names = list(self.run.configuration["strategies"])
        last = self.pnl.groupby("strategy")[["pnl", *PARTS]].last().reindex(names).fillna(0.0)
        summary = last.astype(float).round(2) + 0.0
        summary["residual"] = (summary["pnl"] - summary[list(PARTS)].sum(axis=1)).round(2) + 0.0
        summary.insert(
            1, "fills", self.fills["strategy"].value_counts().reindex(names, fill_value=0)
        )
        risks = self.pnl.groupby("strategy")["model_risk"].last().astype(float).round(2)
        # A strategy that has yet to be marked has no P&L, and so no model risk.
        summary["model_risk"] = risks.reindex(names, fill_value=0.0)
        return summary

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        """Return the verdict on each strategy."""
        reasons = {row["strategy"]: row["reason"] for row in self.no_trades.to_dict("records")}
        return {
            str(name): Verdict(
                str(name),
                self.run.currency,
                row["pnl"],
                0.0 - row["costs"],
                measured(row["model_risk"]),
                traded=row["fills"] > 0,
                what_if=bool(self.what_ifs),
                why_no_trade=reasons.get(name, ""),
            )
            for name, row in self.summary.to_dict("index").items()
        }

    @property
    def verdict(self) -> Verdict | None:
        """Return the verdict on all the strategies together, or None for a scan."""
        return Verdict.together(list(self.verdicts.values())) if self.verdicts else None

    @property
    def model_risk(self) -> float | None:
        """Return the model risk of the whole P&L, or None for a scan or an unmeasured old run."""
        return self.verdict.model_risk if self.verdict else None

    @property
    def why_no_trade(self) -> dict[str, str]:
        """Return the reason, by strategy, for each strategy that made no trade."""
        return {name: str(each) for name, each in self.verdicts.items() if not each.traded}

    @property
    def what_ifs(self) -> list[str]:
        """Return the assumptions that stand in for prices which the data lacks."""
        return what_ifs(self.run.assumed)

    @cached_property
    def evidence(self) -> pd.DataFrame:
        """Return each strategy's P&L, split by the kind of price on which the P&L rests.

        The frame is empty until the run ends.
        """
        if self.pnl_evidence.empty:
            return pd.DataFrame(columns=list(EVIDENCE), dtype=float)
        split = self.pnl_evidence.groupby("strategy", sort=False)[list(EVIDENCE)].last().round(2)
        for name in split.index:
            rounding = self.summary["pnl"][name] - split.loc[name].sum()
            split.loc[name, split.loc[name].abs().idxmax()] += rounding
        rounded: pd.DataFrame = split.round(2) + 0.0
        return rounded

    @property
    def lags(self) -> pd.DataFrame:
        """Return each leg that trailed the others, in how many gaps, and by how many seconds."""
        lagging = self.other_gaps.query("status == 'lagging'")
        seconds = (lagging["end"] - lagging["start"]).dt.total_seconds()
        by_leg = seconds.groupby(lagging["trailing_leg"])
        table: pd.DataFrame = by_leg.agg(
            gaps="size", median_seconds="median", longest_seconds="max"
        )
        return table.reset_index()

    @cached_property
    def execution(self) -> pd.DataFrame:
        """Return how well each strategy's resting orders were filled.

        docs/guides/resting-orders.md describes the columns.
        """
        figures = execution_summary(self.resting_orders, self.passive_fills, self.cautious_fills)
        if len(figures) and not self.passive_fills["queue_lots"].any():
            figures["cautious_pnl"] = self.summary["pnl"]
        return figures

    @property
    def parity_parts(self) -> pd.DataFrame:
        """Return each term future's parity gap as cross-currency basis and spread over OIS."""
        return parity_parts(self.statistics)

    @cached_property
    def daily(self) -> pd.DataFrame:
        """Return each strategy's P&L and attribution by trade date.

        The amounts are rounded to the cent, in such a way that the days add up to the totals.
        """
        totals = self.pnl.groupby(["strategy", "day"], sort=False)[["pnl", *PARTS]].last().round(2)
        daily = (totals - totals.groupby("strategy").shift(fill_value=0.0)).round(2)
        daily["residual"] = (daily["pnl"] - daily[list(PARTS)].sum(axis=1)).round(2)
        return (daily + 0.0).reset_index()

    def plot(self) -> Any:
        """Return a Plotly figure of each strategy's P&L, above the first few recorded series.

        A scan's figure shows each contract's gap.

        Raises:
            DataError: The run stored nothing to draw.
        """
        if len(self.pnl):
            lines = {f"P&L, {self.run.currency}": _lines(self.pnl, "strategy", "pnl")}
            recorded = self.metrics[self.metrics["strategy"].isin(self.summary.index)]
            for name, rows in list(recorded.groupby("name", sort=False))[: _MOST_PANELS - 1]:
                own = _lines(rows, "strategy", "value")
                lines[str(name)] = {f"{each}: {name}": line for each, line in own.items()}
        else:
            by_scanner = self.signals.groupby("scanner", sort=False)
            lines = {f"{name} gap, bp": _lines(s, "contract", "gap_bp") for name, s in by_scanner}
        if not lines:
            raise DataError(f"Run {self.run.run_id} has no P&L and no stored signal to plot.")
        return panels(self._title() + ", as a what-if" * bool(self.what_ifs), lines)

    def _title(self) -> str:
        run = self.run
        named = f" ({run.name})" if run.name else ""
        span = f", {trade_date(run.first_ns)} to {trade_date(run.last_ns)}" if run.ticks else ""
        ticks = f"{run.ticks:,}{' simulated' * run.simulated} ticks"
        return f"Run {run.run_id}{named}: {run.kind} of {ticks}{span}"

    def _glance(self) -> Glance:
        lines = [f"The run is {self.run.status}."] * (self.run.status != "finished")
        lines += [*map(str, self.verdicts.values()), *self.what_ifs, *self.missing]
        shown = ("fills", "trades", "pnl", "metrics", "episodes", "statistics", "events")
        lines.append(sizes({name: getattr(self, name) for name in shown}))
        if self.verdicts:
            tables = {"summary": self.summary[["pnl", "costs", "model_risk", "fills"]]}
        else:
            columns = ["scanner", "contract", "signals", "mean_bp", "min_bp", "max_bp"]
            tables = {"statistics": self.statistics[columns]} if len(self.statistics) else {}
        return Glance(self._title(), lines, tables)


def _lines(rows: pd.DataFrame, key: str, column: str) -> dict[str, "pd.Series[Any]"]:
    """Return a column over time for each value of a key. A thinned line keeps its last point."""
    lines = {}
    for name, own in rows.groupby(key, sort=False):
        step = -(-len(own) // _MOST_POINTS)
        lines[str(name)] = own.set_index("time")[column].iloc[(len(own) - 1) % step :: step]
    return lines


def load_run(run: int | str | None = None, *, db: str | Path = "stirscan.duckdb") -> RunResult:
    """Return a stored run by its id or name, or the latest if none is given."""
    with open_database(Path(db)) as connection:
        return read_result(connection, Path(db), find_run(connection, run))


def read_result(connection: Connection, db: Path, run: Run) -> RunResult:
    def frame(table: Table, order: list[tuple[str, str]] | None = None) -> pd.DataFrame:
        rows = read_table(connection, run.run_id, table)
        return as_frame(rows.sort_by(order) if order else rows)

    by_start = [(name, "ascending") for name in ("start_ns", "scanner", "contract")]
    by_period = [("period_start", "ascending"), by_start[-1]]
    statistics = frame("gap_statistics", by_period)
    names = [each.name for each in stored_descriptions(run.configuration, statistics["scanner"])]
    in_order = statistics["scanner"].map(names.index).argsort(kind="stable")
    return RunResult(
        db if is_in_memory(db) else db.absolute(),
        run,
        statistics.iloc[in_order].reset_index(drop=True),
        frame("episodes", by_start),
        frame("fills"),
        frame("pnl"),
        frame("trades"),
        frame("metrics"),
        frame("events"),
        frame("other_gaps", by_start),
        frame("bad_prints"),
        frame("pnl_evidence"),
        frame("latency_stress"),
        frame("curves"),
        frame("resting_orders"),
        frame("passive_fills", [("time_ns", "ascending")]),
        frame("cautious_fills"),
        frame("no_trades"),
    )


def with_times(rows: pa.Table) -> pa.Table:
    """Turn each column of nanoseconds into timestamps: `time_ns` becomes `time`."""
    for place, name in enumerate(rows.column_names):
        if name.endswith("_ns"):
            times = rows[name].cast(pa.timestamp("ns", "UTC"))
            rows = rows.set_column(place, name.removesuffix("_ns"), times)
    return rows


def as_frame(rows: pa.Table) -> pd.DataFrame:
    frame: pd.DataFrame = with_times(rows).to_pandas(use_threads=False)
    return frame
