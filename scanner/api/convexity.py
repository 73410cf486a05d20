"""Convexity adjustments of given periods under several models, with no database."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from rates.errors import UsageError
from rates.models.base import DEFAULT_SIGMA, Model, require_range
from rates.models.interface import ACCRUING, Compounding
from rates.models.registry import MODEL_NAMES, ModelKind, Parameters, make_model, parameter_names
from scanner.user_code import load_model

QUARTER_YEARS = 0.25


@dataclass(frozen=True)
class Adjustments:
    """Holds convexity adjustments: the futures rate less the forward rate, in basis points.

    Attributes:
        table: A row for each period and a column for each model. When several models are asked for,
            a cell is empty if its model cannot price the period.
        models: The names of the models' columns.
        notes: Sentences that say why a cell is empty, and what was assumed.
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
    """Return the convexity adjustment of one or more periods, under one or more models.

    Args:
        t1: Years until the period starts, or a sequence of such starts. A start may be negative
            only for a compounded or averaged rate.
        t2: Years until the period ends, if there is only one. By default each period lasts a
            quarter.
        price: The futures price, which is 100 less the rate in percent.
        model: A model's name or FILE.py:Class, several names joined by commas, or "all" for every
            built-in model.
        parameters: The models' parameters, such as {"sigma": 0.01} for a normal volatility of 100
            bp a year. Each model takes only the parameters that it has.
        compounding: "simple" for a rate fixed at t1 (LIBOR, Euribor), "compounded" for a rate that
            compounds until t2 (SR3), "averaged" for a mean overnight rate (SR1, fed funds), or
            "continuous" for the textbook rate.

    Returns:
        The adjustments. Their `table` has the columns `price`, `t1` and `t2`, and for each model
        the futures rate less the forward rate in basis points.

    Raises:
        UsageError: An argument is wrong, a model cannot be loaded, or no model can price a period.
        StirscanError: Your own model failed.
    """
    models = make_models(load_models(model), parameters or {})
    starts = pd.Series(t1, dtype=float).tolist()
    if not starts or (t2 is not None and len(starts) > 1):
        raise UsageError("Give one t1 with t2, or several without it.")
    require_range("price", price, 50, 150, " It is 100 less the rate in percent.")
    rows, notes = [], list[str]()
    for start in starts:
        end = start + QUARTER_YEARS if t2 is None else t2
        if start < 0 and compounding not in ACCRUING:
            raise UsageError(
                f"t1 is {start:g}, but only a compounded or averaged rate trades once its period "
                "has begun. Give a t1 of 0 or more."
            )
        if end < 0 <= end - start:
            raise UsageError(f"t2 is {end:g}, so the period is over. Give a t2 of 0 or more.")
        row = {"price": price, "t1": start, "t2": end}
        rows.append(row | adjust(models, price, start, end, end - start, compounding, notes))
    if not gives_sigma(parameters or {}):
        # A user's model may have a default of its own.
        sigmas = dict.fromkeys(f"{getattr(m, 'sigma', DEFAULT_SIGMA):g}" for m in models.values())
        notes.append(f"sigma is assumed to be {' or '.join(sigmas)}. Give one with --sigma.")
    return tabulate(rows, models, notes)


def gives_sigma(parameters: Parameters) -> bool:
    return "sigma" in parameters or "root_sigma" in parameters


def load_models(choice: str) -> dict[str, ModelKind]:
    """Return the models that `choice` names, each under its name as the user wrote it."""
    names = MODEL_NAMES if choice == "all" else tuple(name.strip() for name in choice.split(","))
    return {name: load_model(name) for name in names}


def make_models(kinds: dict[str, ModelKind], parameters: Parameters) -> dict[str, Model]:
    """Build each model. Among several, each model takes only the parameters that it has."""
    several = len(kinds) > 1
    known = {key for kind in kinds.values() for key in parameter_names(kind)}
    if several and (unknown := [key for key in parameters if key not in known]):
        raise UsageError(
            f"None of the models has a parameter {unknown[0]!r}. "
            f"They take {', '.join(sorted(known))}."
        )
    return {
        name: make_model(kind, own_parameters(kind, parameters) if several else parameters)
        for name, kind in kinds.items()
    }


def own_parameters(kind: ModelKind, parameters: Parameters) -> Parameters:
    """Return only the parameters that a model can take."""
    known = set(parameter_names(kind)) - ({"mean_reversion"} if kind == "ho-lee" else set())
    if kind == "cir" and "root_sigma" in parameters:
        known.remove("sigma")
    return {key: value for key, value in parameters.items() if key in known}


class _Refusal(str):
    """Holds a note that says why a model has no value, with the model's name."""

    model: str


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
        if not any(isinstance(note, _Refusal) and note.model == name for note in notes):
            notes.append(note := _Refusal(f"No {name} value: {refusal}"))
            note.model = name
    return adjustments


def tabulate(rows: list[dict[str, Any]], models: dict[str, Model], notes: list[str]) -> Adjustments:
    return Adjustments(
        pd.DataFrame(rows).astype(dict.fromkeys(models, "Float64")),
        tuple(models),
        [*map(str, notes)],
    )
