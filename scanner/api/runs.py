"""The list of stored runs."""

from pathlib import Path
from typing import Any

import pandas as pd

from scanner.results.verdict import Verdict, subject_of
from storage.assumptions import what_ifs
from storage.database import open_database
from storage.runs.reading import Totals, final_totals
from storage.runs.store import Run, list_runs

_COLUMNS = "run name kind status strategies started first last ticks simulated currency pnl error"
_OF_VERDICT = "model_risk gross costs verdict verdict_kind break_even_cost_multiple"


def runs(*, db: str | Path = "stirscan.duckdb") -> pd.DataFrame:
    """List the stored runs, oldest first.

    Args:
        db: The database file.

    Returns:
        A row for each run, with its id (`run`), `name`, `kind`, `status`, `strategies`, `ticks`,
        `simulated` and `error`. `started` is when the run began, and `first` and `last` are the
        span of its data, all in UTC. `pnl` is the total in `currency`. `model_risk`, `gross`,
        `costs`, `verdict`, `verdict_kind` and `break_even_cost_multiple` come from the run's
        `Verdict`. A scan has no `pnl` and no verdict, so these columns are empty for a scan.

    Raises:
        StirscanError: The database is missing or locked.
    """
    with open_database(Path(db)) as connection:
        stored, totals = list_runs(connection), final_totals(connection)
    rows = [
        (
            run.run_id,
            run.name,
            run.kind,
            run.status,
            " ".join(run.configuration["strategies"]),
            *(pd.Timestamp(ns, tz="UTC") for ns in (run.started_ns, run.first_ns, run.last_ns)),
            run.ticks,
            run.simulated,
            run.currency,
            totals[run.run_id].pnl if run.run_id in totals else None,
            run.error,
            *_judged(run, totals.get(run.run_id)),
        )
        for run in stored
    ]
    return pd.DataFrame(rows, columns=[*_COLUMNS.split(), *_OF_VERDICT.split()])


def _judged(run: Run, totals: Totals | None) -> list[Any]:
    document = {}
    if totals:
        subject = subject_of(list(run.configuration["strategies"]))
        pnl, costs, model_risk, fills = totals
        what_if = bool(what_ifs(run.assumed))
        document = Verdict(
            subject, run.currency, pnl, costs, model_risk, fills > 0, what_if
        ).as_json()
    return [document.get(key) for key in _OF_VERDICT.split()]
