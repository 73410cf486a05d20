"""Models by name, from parameters as a user types them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import cache
from typing import Any

from rates.errors import UsageError
from rates.models.base import DEFAULT_SIGMA, Model
from rates.models.equilibrium import CoxIngersollRoss, Vasicek
from rates.models.hjm import HumpedHjm
from rates.models.hull_white import HoLee, HullWhite, TwoFactorHullWhite
from rates.models.rules_of_thumb import Burghardt, CampbellTemel

Parameters = Mapping[str, float | str]

_MODELS: dict[str, Any] = {
    "ho-lee": HoLee,
    "hull-white": HullWhite,
    "hull-white-2f": TwoFactorHullWhite,
    "hjm": HumpedHjm,
    "vasicek": Vasicek,
    "cir": CoxIngersollRoss,
    "burghardt": Burghardt,
    "campbell-temel": CampbellTemel,
}
MODEL_NAMES = tuple(_MODELS)

_SWITCHES = {"true": True, "yes": True, "1": True, "1.0": True}
_SWITCHES |= {"false": False, "no": False, "0": False, "0.0": False}


@cache
def parameter_names(name: str) -> tuple[str, ...]:
    if name not in _MODELS:
        raise UsageError(f"Unknown model {name!r}. Choose from {', '.join(MODEL_NAMES)}.")
    return tuple(field.name for field in fields(_MODELS[name]))


def make_model(name: str, parameters: Parameters) -> Model:
    """A parameter that is left out takes the model's default; docs/models.md lists them."""
    known = parameter_names(name)
    values: dict[str, Any] = {}
    for key, value in parameters.items():
        if key not in known:
            raise UsageError(f"{name} has no parameter {key!r}. It takes {', '.join(known)}.")
        if key == "steps":
            sigma = _number("sigma", parameters.get("sigma", DEFAULT_SIGMA))
            values[key] = tuple(
                (years, sigma if level is None else level) for years, level in points(key, value)
            )
        else:
            values[key] = _READERS.get(key, _number)(key, value)
    if "sigma" in values and "root_sigma" in values:
        raise UsageError("cir takes sigma or root_sigma, not both. Leave one out.")
    model: Model = _MODELS[name](**values)
    return model


def points(key: str, text: float | str) -> tuple[tuple[float, float | None], ...]:
    """`1:0.008,3:0.011` as (years, value) pairs. Years may stand alone, with no value."""
    pairs: list[tuple[float, float | None]] = []
    for item in str(text).split(","):
        years, colon, value = item.partition(":")
        pairs.append((_number(key, years), _number(key, value) if colon else None))
        if pairs[-1][0] <= (pairs[-2][0] if len(pairs) > 1 else 0):
            raise UsageError(f"The years in {key} must be positive and rising, as in 1:X,3:Y.")
    return tuple(pairs)


def _number(key: str, value: float | str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise UsageError(f"{key} must be a number, not {value!r}.")
    return number


def _switch(key: str, value: float | str) -> bool:
    if (text := str(value).strip().lower()) not in _SWITCHES:
        raise UsageError(f"{key} must be true or false, not {value!r}.")
    return _SWITCHES[text]


def _shape(key: str, value: float | str) -> tuple[tuple[float, float | None], ...]:
    pairs = points(key, value)
    if any(multiple is None for _, multiple in pairs):
        raise UsageError(f"{key} needs a multiple for each maturity, as in 2:1.2,10:0.9.")
    return pairs


_READERS: dict[str, Callable[[str, float | str], Any]] = {"shifted": _switch, "shape": _shape}
