"""The view of `stirscan data`."""

from typing import Any

import pandas as pd
from rich.console import Console

from scanner.api.data import DataSummary
from scanner.data_checks.coverage import NoSignal, by_reason
from scanner.data_checks.data_quality import KINDS
from scanner.results.units import counted
from scanner.views.tables import minute, plain_table, records

_FINDINGS_SHOWN = 12
_FINDING_NAMES = {"gaps": "gap", "spikes": "spike", "one_sided": "one-sided"}


def data_document(summary: DataSummary) -> dict[str, Any]:
    names = ("symbols", "findings", "coverage", "no_signal")
    frames = {name: records(getattr(summary, name)) for name in names}
    return {"ticks": summary.ticks, "simulated": summary.simulated} | frames


def show_data(console: Console, summary: DataSummary) -> None:
    if not summary.ticks:
        console.print("The database holds no ticks. Load some with `stirscan ingest`.")
        return
    label = " Includes SIMULATED data." if summary.simulated else ""
    ticks, symbols = counted(summary.ticks, "tick"), counted(len(summary.symbols), "symbol")
    console.print(f"{ticks} of {symbols}, in UTC.{label}\n")
    rows = (
        (row["symbol"], row["ticks"], minute(row["first"]), minute(row["last"]), _suspects(row))
        for row in _with_chains_as_one(summary.symbols).to_dict("records")
    )
    table = plain_table("Symbol,>Ticks,First,Last,Suspect", rows)
    for column in table.columns[:4]:
        column.no_wrap = True
    console.print(table)
    if total := int(summary.symbols[list(KINDS)].to_numpy().sum()):
        # Take turns among the kinds, so that a common one does not hide the others.
        turn = summary.findings.groupby("kind").cumcount().sort_values(kind="stable")
        shown = summary.findings.loc[turn.index[:_FINDINGS_SHOWN].sort_values()]
        console.print(f"\nSuspect data: {len(shown)} of {total:,} (--json lists more)\n")
        findings = (
            (symbol, _FINDING_NAMES.get(kind, kind), f"{time:%Y-%m-%d %H:%M:%S}", detail)
            for symbol, kind, time, detail in shown.itertuples(index=False)
        )
        console.print(plain_table("Symbol,Kind,Time,Detail", findings))
    feeds = (
        (name, "ready" if ready else "no", lacks)
        for name, ready, lacks in summary.coverage.itertuples(index=False)
    )
    console.print()
    console.print(plain_table("Scanner or strategy,Data,What it lacks", feeds))
    for line in by_reason(NoSignal(*row) for row in summary.no_signal.itertuples(index=False)):
        console.print(f"\n{line}")


def _with_chains_as_one(symbols: pd.DataFrame) -> pd.DataFrame:
    """Return one row for all the options on a future, which can be hundreds."""
    names = symbols["symbol"].str.replace(r"\.\d{8}\.[CP].*", " options", regex=True)
    totals = dict.fromkeys(("ticks", *KINDS), "sum") | {"first": "min", "last": "max"}
    return symbols.groupby(names, sort=False).agg(totals).reset_index()


def _suspects(row: dict[Any, Any]) -> str:
    names = {kind: _FINDING_NAMES.get(kind, kind) for kind in KINDS}
    return ", ".join(
        f"{row[kind]:,} {kind if row[kind] > 1 and kind.endswith('s') else name}"
        for kind, name in names.items()
        if row[kind]
    )
