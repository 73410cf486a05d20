"""The volatilities of listed options, in the terminal and as JSON."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console
from rich.text import Text

from rates.errors import UsageError
from scanner.model_study.option_volatilities import OptionVolatilities
from scanner.reports.document import section
from scanner.reports.option_volatilities import (
    VOLATILITY,
    smile_chart_rows,
    strikes_table,
    vols_report,
)
from scanner.views.report import show_report
from scanner.views.tables import records

_HEIGHT, _WIDEST = 12, 100
_MARGIN = 6  # For the volatilities beside the chart.


def vols_document(result: OptionVolatilities) -> dict[str, Any]:
    strikes = result.strikes.groupby(["underlying", "expiry"])
    expiries = [
        row
        | {
            "strikes": records(
                strikes.get_group((row["underlying"], row["expiry"])).drop(
                    columns=["underlying", "expiry"]
                )
            )
        }
        for row in records(result.expiries)
    ]
    return {
        "as_of": f"{result.as_of:%Y-%m-%dT%H:%M:%SZ}",
        "simulated": result.simulated,
        "expiries": expiries,
        "left_out": records(result.left_out),
        "packs": records(result.packs),
        "notes": result.notes,
    }


def show_vols(console: Console, result: OptionVolatilities, expiry: str | None) -> None:
    """Show every expiry's volatility, and draw the smile that has the most quotes.

    With `expiry`, list the strikes and draw the smile of each expiry whose name starts with that
    text.
    """
    report, smiles = vols_report(result), list(smile_chart_rows(result))
    if expiry is None:
        sections = [each for each in report.sections if each.title != "Smiles"]
        show_report(console, replace(report, sections=sections))
        _draw(console, *smiles[0])
        console.print(f"--expiry {smiles[0][0]} lists its strikes.", style="dim")
        return
    start = expiry.strip().upper().replace("-", "")
    if not (chosen := sorted(each for each in dict(smiles) if each.startswith(start))):
        raise UsageError(
            f"No expiry is named {expiry!r}. Give a future and a day, such as {smiles[0][0]}."
        )
    strikes = result.strikes[result.strikes["symbol"].str.startswith(start)]
    table = strikes_table(strikes, lookup=False)
    show_report(console, replace(report, sections=section("By strike", table)))
    for name in chosen:
        _draw(console, name, dict(smiles)[name])


def _draw(console: Console, name: str, rows: pd.DataFrame) -> None:
    """Draw one smile as a line of dots, with a ring for each quote that is out of the money."""
    strikes, width = rows["strike"].to_numpy(), min(console.width, _WIDEST) - _MARGIN - 2
    quoted = rows.dropna()
    is_outside = quoted["premium"] == quoted.groupby("strike")["premium"].transform("min")
    across = np.linspace(strikes[0], strikes[-1], width)
    layers = (
        ("·", across, np.interp(across, strikes, rows["smile_bp"])),
        ("o", quoted["strike"][is_outside].to_numpy(), quoted["normal_bp"][is_outside].to_numpy()),
    )
    levels = np.concatenate([each for _, _, each in layers])
    low, high = np.floor(levels.min() - 0.5), np.ceil(levels.max() + 0.5)
    cells = np.full((_HEIGHT, width), " ")
    for mark, x, y in layers:
        columns = (x - strikes[0]) / (np.ptp(strikes) or 1.0) * (width - 1)
        lines = (high - y) / (high - low) * (_HEIGHT - 1)
        cells[np.rint(lines).astype(int), np.rint(columns).astype(int)] = mark
    console.print()
    console.print(f"{name}: {VOLATILITY.lower()}, quoted (o) and fitted", style="bold")
    labels = {0: f"{high:.0f}", _HEIGHT - 1: f"{low:.0f}"}
    for at, line in enumerate(cells):
        axis = f"{labels.get(at, ''):>{_MARGIN}} │"
        console.print(Text.assemble((axis, "dim"), ("".join(line).rstrip(), "cyan")))
    first, last = (f"{each:g}" for each in strikes[[0, -1]])
    middle = "Strike".center(width - len(first) - len(last))
    console.print(f"{'':>{_MARGIN + 2}}{first}{middle}{last}", style="dim")
