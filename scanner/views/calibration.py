"""A calibration's parameters and errors."""

from typing import Any

import pandas as pd
from rich.console import Console
from rich.table import Table

from rates.calibration.fits import FITTED
from scanner.api.calibrate import Calibration
from scanner.views.tables import number, plain_table, records

_MISSES = {
    "caps": "cap volatilities",
    "swaptions": "swaption volatilities",
    "caps+swaptions": "volatilities",
    "options": "expiries",
    "gaps": "contracts",
}


def calibration_document(result: Calibration) -> dict[str, Any]:
    quotes = result.quotes
    fits = [
        fit
        | {
            "time": None if pd.isna(fit["time"]) else f"{fit['time']:%Y-%m-%dT%H:%M:%SZ}",
            "parameters": result.parameters[fit["currency"]],
            "undetermined": result.undetermined.get(fit["currency"], {}),
            "quotes": records(
                quotes[quotes["currency"] == fit["currency"]].drop(columns="currency")
            ),
        }
        for fit in result.fits.to_dict("records")
    ]
    return {"model": result.model, "simulated": result.simulated, "fits": fits}


def show_calibration(console: Console, result: Calibration) -> None:
    for fit in calibration_document(result)["fits"]:
        when = f", as of {fit['time']}" if fit["time"] else ""
        label = " (simulated data)" if result.simulated else ""
        console.print(
            f"{fit['currency']} {result.model} by {fit['method']}{when}{label}", style="bold"
        )
        console.print(_details(fit))
        if fit["quotes"]:
            console.print()
            console.print(_quotes(fit))


def _quotes(fit: dict[Any, Any]) -> Table:
    rows = (
        (
            each["symbol"],
            number(each["market_bp"]),
            number(each["model_bp"]),
            number(each["error_bp"], sign="+"),
        )
        for each in fit["quotes"]
    )
    figure = "Futures less forward" if fit["method"] == "gaps" else "Normal volatility"
    return plain_table(f"{figure} in bp,>Market,>Model,>Error", rows)


def _details(fit: dict[Any, Any]) -> Table:
    table = Table.grid(padding=(0, 2))
    for key, value in fit["parameters"].items():
        table.add_row(key, value if isinstance(value, str) else f"{round(value, 8):.5g}")
    for count, (key, reason) in enumerate(fit["undetermined"].items()):
        table.add_row("" if count else "Not determined", f"{key}: {reason}")
    if fit["error_bp"] is not None:
        size = f"{fit['observations']:,}"
        if fit["method"] in _MISSES:
            meaning = f"root mean square, over {size} {_MISSES[fit['method']]}"
        else:
            meaning = f"standard error of sigma, from {size} observations"
        table.add_row("Fit error", f"{fit['error_bp']:.2f} bp ({meaning})")
    if fit["variance_error"]:
        table.add_row("Uncertainty", f"{fit['variance_error']:.0%} of each adjustment")
    for label, key in ("Realised sigma", "realised_sigma"), ("Cap volatility", "cap_sigma"):
        if fit[key] is not None:
            table.add_row(label, f"{fit[key]:.5f}")
    if fit["message"] != FITTED:
        table.add_row("Note" if fit["ok"] else "Failed", fit["message"])
    return table
