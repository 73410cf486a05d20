"""What `live` prints when it ends, and its JSON."""

import shlex
from dataclasses import replace
from typing import Any

from rich.console import Console

from scanner.api.live import LiveResult
from scanner.reports.sections.reproduce import repeat_arguments
from scanner.views.console import printable
from scanner.views.outcome import outcome_document, show_outcome
from scanner.views.tables import records


def live_document(outcome: LiveResult) -> dict[str, Any]:
    totals = {name: int(outcome.feeds[name].sum()) for name in ("malformed", "late", "backlog")}
    return outcome_document(outcome.result) | {
        **totals,
        "feeds": records(outcome.feeds),
        "alerts": str(outcome.alerts),
        "undelivered_alerts": outcome.undelivered,
        "damage": outcome.damage or None,
        "backtest": _backtest(outcome),
    }


def show_live_outcome(console: Console, outcome: LiveResult) -> None:
    result, run = outcome.result, outcome.result.run
    if not run.ticks:
        console.print(f"Run {run.run_id}: no tick came.", style="bold")
    elif run.configuration["strategies"]:
        show_outcome(console, result)
    else:
        show_outcome(console, replace(result, run=replace(run, kind="scan")))
    lines = [
        f"{row['feed']}: left out {row['malformed']:,} malformed and {row['late']:,} late rows. "
        "`stirscan export live_log -o FILE` lists them."
        for row in outcome.feeds.to_dict("records")
        if row["malformed"] or row["late"]
    ]
    lines += [
        f"{row['feed']}: passed over {row['repeated']:,} rows that the run had had, or was past."
        for row in outcome.feeds.to_dict("records")
        if row["repeated"]
    ]
    if backlog := outcome.feeds["backlog"].sum():
        lines.append(
            f"A backlog of {backlog:,} rows was read but not run. It is kept, and "
            f"`stirscan live --resume {run.run_id}` runs it."
        )
    if outcome.undelivered:
        lines.append(f"The webhook did not take {outcome.undelivered:,} alerts.")
    lines.append(f"Alerts are in {outcome.alerts}.")
    if command := _backtest(outcome):
        lines.append(f"To repeat the run: {shlex.join(['stirscan', *command])}")
    console.print()
    for line in lines:
        console.print(printable(line), soft_wrap=True)


def _backtest(outcome: LiveResult) -> list[str]:
    """Return the arguments of the command that repeats the run from its recorded ticks."""
    run, db = outcome.result.run, outcome.result.db
    return [*repeat_arguments(run), "--db", str(db)] if run.ticks else []
