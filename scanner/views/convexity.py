"""Convexity adjustments, one or side by side."""

from typing import Any

import pandas as pd
from rich import box
from rich.table import Table

from scanner.jobs.convexity import Adjustments
from scanner.views.console import print_json, stderr, stdout


def show_adjustments(result: Adjustments, *, one_period: bool, as_json: bool) -> None:
    rows = [_document(row, result.models) for row in result.table.to_dict("records")]
    if one_period and len(result.models) == 1:
        _show_one(rows[0], result.models[0], as_json=as_json)
    elif as_json:
        print_json({"models": result.models, "periods": rows, "notes": result.notes})
    else:
        stdout().print(_heading(result.table), _table(rows, result.models), sep="\n")
    for note in result.notes:
        (stderr() if as_json else stdout()).print(note)


def _document(row: dict[Any, Any], models: tuple[str, ...]) -> dict[str, Any]:
    document = {key: value for key, value in row.items() if key not in models}
    if "time" in document:
        document["time"] = document["time"].isoformat().replace("+00:00", "Z")
    return document | {"adjustment_bp": {name: row[name] for name in models}}


def _show_one(row: dict[str, Any], model: str, *, as_json: bool) -> None:
    adjustment_bp = row["adjustment_bp"][model]
    if as_json:
        print_json({"model": model, **row, "adjustment_bp": adjustment_bp})
    else:
        stdout().print(
            f"{adjustment_bp:.4f} bp: futures rate less forward rate under {model}, "
            f"years {row['t1']:g} to {row['t2']:g}"
        )


def _heading(table: pd.DataFrame) -> str:
    if "time" in table:
        when = f"as of {table['time'].max():%Y-%m-%d %H:%M} UTC"
    else:
        when = f"at a price of {table['price'].iloc[0]:g}"
    return f"Futures rate less forward rate in basis points, {when}"


def _table(rows: list[dict[str, Any]], models: tuple[str, ...]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0)
    stored = "contract" in rows[0]
    table.add_column("Contract" if stored else "t1", justify="left" if stored else "right")
    table.add_column("Price" if stored else "t2", justify="right")
    wide = stdout().width >= 120
    for name in models:
        table.add_column(f" {name}" if wide else name.replace("-", "-\n"), justify="right")
    for row in rows:
        first = f"{row['t1']:.2f}", f"{row['t2']:6.2f}"
        cells = ("n/a" if bp is None else f"{bp:6.2f}" for bp in row["adjustment_bp"].values())
        table.add_row(*((row["contract"], f"{row['price']:.4f}") if stored else first), *cells)
    return table
