"""Convexity adjustments of given periods, under several models. It loads no database."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from rates.errors import UsageError
from rates.models.base import Model, require_range
from rates.models.interface import Compounding
from rates.models.registry import MODEL_NAMES, Parameters, make_model, parameter_names

QUARTER_YEARS = 0.25


@dataclass(frozen=True)
class Adjustments:
    """`table` has a row a period and, named after each of `models`, its adjustment in basis points.

    An adjustment is the futures rate less the forward rate. A cell is empty where one of several
    models cannot price the period, and `notes` says why, with whatever else was assumed.
    """

    table: pd.DataFrame
    models: tuple[str, ...]
    notes: list[str] = field(default_factory=list)


def convexity(
    t1: float | Sequence[float],
    t2: float | None = None,
    *,
    price: float = 95.0,
    model: str = "all",
    parameters: Parameters | None = None,
    compounding: Compounding = "simple",
) -> Adjustments:
    """For periods that start `t1` years from now and last a quarter, or for one that ends at `t2`.

    `model` is a name, several joined by commas, or `all`. Each takes those `parameters` it has.
    """
    models = make_models(model, parameters or {})
    starts = pd.Series(t1, dtype=float).tolist()
    if not starts or (t2 is not None and len(starts) > 1):
        raise UsageError("Give one t1 with t2, or several without it.")
    require_range("price", price, 50, 150, " It is 100 less the rate in percent.")
    rows, notes = [], list[str]()
    for start in starts:
        end = start + QUARTER_YEARS if t2 is None else t2
        if start < 0 and compounding != "compounded":
            raise UsageError(
                f"t1 is {start:g}, but only a compounded rate (SR3) still trades once its period "
                "has begun. Give a t1 of 0 or more."
            )
        if end < 0 <= end - start:
            raise UsageError(f"t2 is {end:g}, so the period is over. Give a t2 of 0 or more.")
        row = {"price": price, "t1": start, "t2": end}
        rows.append(row | adjust(models, price, start, end, end - start, compounding, notes))
    if not gives_sigma(parameters or {}):
        notes.append("sigma is assumed to be 0.01. Give one with --sigma.")
    return tabulate(rows, models, notes)


def gives_sigma(parameters: Parameters) -> bool:
    return "sigma" in parameters or "root_sigma" in parameters


def make_models(choice: str, parameters: Parameters) -> dict[str, Model]:
    names = MODEL_NAMES if choice == "all" else tuple(name.strip() for name in choice.split(","))
    several = len(set(names)) > 1
    known = {key for name in names for key in parameter_names(name)}
    if several and (unknown := [key for key in parameters if key not in known]):
        raise UsageError(
            f"None of the models has a parameter {unknown[0]!r}. "
            f"They take {', '.join(sorted(known))}."
        )
    return {
        name: make_model(name, own_parameters(name, parameters, several=several)) for name in names
    }


def own_parameters(name: str, parameters: Parameters, *, several: bool) -> Parameters:
    if not several:
        return parameters
    known = set(parameter_names(name)) - ({"mean_reversion"} if name == "ho-lee" else set())
    if name == "cir" and "root_sigma" in parameters:
        known.remove("sigma")
    return {key: value for key, value in parameters.items() if key in known}


def adjust(
    models: dict[str, Model],
    price: float,
    t1: float,
    t2: float,
    accrual_years: float,
    compounding: Compounding,
    notes: list[str],
) -> dict[str, Any]:
    adjustments: dict[str, float | None] = {}
    refusals = {}
    for name, model in models.items():
        try:
            rate = (100 - price) / 100
            adjustments[name] = 1e4 * model.adjustment(rate, t1, t2, accrual_years, compounding)
        except UsageError as error:
            adjustments[name], refusals[name] = None, error
    if len(refusals) == len(models):
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        if not any(note.startswith(f"No {name} value") for note in notes):
            notes.append(f"No {name} value: {refusal}")
    return adjustments


def tabulate(rows: list[dict[str, Any]], models: dict[str, Model], notes: list[str]) -> Adjustments:
    return Adjustments(
        pd.DataFrame(rows).astype(dict.fromkeys(models, "Float64")), tuple(models), notes
    )
