"""The view of `stirscan runs`."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd
from rich.console import Console

from scanner.results.verdict import NOT_MEASURED
from scanner.views.tables import minute, number, plain_table


def show_runs(console: Console, runs: pd.DataFrame) -> None:
    if runs.empty:
        console.print("There are no runs yet. Run scan or backtest first.")
        return
    rows = (
        (
            str(row["run"]),
            row["status"],
            minute(row["first"])[:10],
            minute(row["last"])[:10],
            f"{number(row['pnl'], 0)} {row['currency']}" if pd.notna(row["pnl"]) else "",
            _model_risk(row),
            " ".join(
                filter(None, (row["kind"], row["strategies"], row["name"] and f'"{row["name"]}"'))
            )
            + " (simulated)" * row["simulated"],
        )
        for row in runs.to_dict("records")
    )
    table = plain_table(">Run,Status,From,To,>P&L,>Model risk,What", rows)
    for column in table.columns[:-1]:
        column.no_wrap = True
    console.print(table)


def _model_risk(row: Mapping[Hashable, Any]) -> str:
    if pd.isna(row["pnl"]):
        return ""
    return NOT_MEASURED if pd.isna(row["model_risk"]) else number(row["model_risk"], 0)
