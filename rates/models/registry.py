"""Builds a model from a name or a class, and from parameters as a user types them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from functools import lru_cache
from typing import Any, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from rates.errors import UsageError
from rates.models.base import DEFAULT_SIGMA, Model
from rates.models.black_karasinski import BlackKarasinski
from rates.models.equilibrium import CoxIngersollRoss, Vasicek
from rates.models.hjm import HumpedHjm
from rates.models.hull_white import HoLee, HullWhite, TwoFactorHullWhite
from rates.models.rules_of_thumb import Burghardt, CampbellTemel
from rates.models.smile import SmileModel
from rates.models.stochastic_volatility import StochasticVolatilityHullWhite

Parameters = Mapping[str, float | str]
ModelKind = str | type[Model]  # The name of a built-in model, or a class.

_MODELS: dict[str, type[Model]] = {
    "ho-lee": HoLee,
    "hull-white": HullWhite,
    "hull-white-2f": TwoFactorHullWhite,
    "hull-white-sv": StochasticVolatilityHullWhite,
    "hjm": HumpedHjm,
    "vasicek": Vasicek,
    "cir": CoxIngersollRoss,
    "black-karasinski": BlackKarasinski,
    "burghardt": Burghardt,
    "campbell-temel": CampbellTemel,
    "smile": SmileModel,
}
MODEL_NAMES = tuple(_MODELS)

_FINITE = ConfigDict(allow_inf_nan=False)
_NUMBER = TypeAdapter(float, config=_FINITE)
# What a value must be, by the first word of the type of pydantic's error.
_EXPECTED = {
    "float": "a number",
    "finite": "a number",
    "int": "a whole number",
    "bool": "true or false",
}


def model_name(kind: ModelKind) -> str:
    return kind if isinstance(kind, str) else kind.__name__


def parameter_names(kind: ModelKind) -> tuple[str, ...]:
    return tuple(_parsers(_model_class(kind)))


def make_model(kind: ModelKind, parameters: Parameters) -> Model:
    """Build a model. docs/methods/models.md lists the parameters' defaults."""
    model_class = _model_class(kind)
    parsers = _parsers(model_class)
    values: dict[str, Any] = {}
    for key, value in parameters.items():
        if key not in parsers:
            raise UsageError(
                f"{model_name(kind)} has no parameter {key!r}. It takes {', '.join(parsers)}."
            )
        if key == "steps":
            sigma = _parse("sigma", parameters.get("sigma", DEFAULT_SIGMA))
            values[key] = tuple(
                (years, sigma if level is None else level) for years, level in points(key, value)
            )
        elif key in ("shape", "growth") and model_class in (HumpedHjm, SmileModel):
            values[key] = _multiples(key, value)
        else:
            values[key] = _parse(key, value, parsers[key])
    if "sigma" in values and "root_sigma" in values:
        raise UsageError("cir takes sigma or root_sigma, not both. Leave one out.")
    return model_class(**values)


def points(key: str, text: float | str) -> tuple[tuple[float, float | None], ...]:
    """Parse `1:0.008,3:0.011` into (years, value) pairs. Years may stand alone, with no value."""
    pairs: list[tuple[float, float | None]] = []
    for item in str(text).split(","):
        years, colon, value = item.partition(":")
        pairs.append((_parse(key, years), _parse(key, value) if colon else None))
        if pairs[-1][0] <= (pairs[-2][0] if len(pairs) > 1 else 0):
            raise UsageError(f"The years in {key} must be positive and rising, as in 1:X,3:Y.")
    return tuple(pairs)


def _multiples(key: str, text: float | str) -> tuple[tuple[float, float | None], ...]:
    pairs = points(key, text)
    if any(multiple is None for _, multiple in pairs):
        raise UsageError(f"{key} needs a multiple for each maturity, as in 2:1.2,10:0.9.")
    return pairs


def _model_class(kind: ModelKind) -> type[Model]:
    if not isinstance(kind, str):
        return kind
    if kind not in _MODELS:
        raise UsageError(
            f"Unknown model {kind!r}. Choose from {', '.join(MODEL_NAMES)}, or FILE.py:Class."
        )
    return _MODELS[kind]


@lru_cache(maxsize=32)  # Bounded, because a sweep loads a user's class afresh for each trial.
def _parsers(model_class: Any) -> dict[str, TypeAdapter[Any]]:
    hints = get_type_hints(model_class, include_extras=True)
    return {
        field.name: TypeAdapter(hints[field.name], config=_FINITE)
        for field in fields(model_class)
        if field.init
    }


def _parse(key: str, value: float | str, parser: TypeAdapter[Any] = _NUMBER) -> Any:
    try:
        return parser.validate_python(value)
    except ValidationError as failure:
        error = failure.errors()[0]
    # Stored settings hold a switch as 1.0, which a repeated command passes as text.
    if error["type"] == "bool_parsing" and (text := str(value).strip().removesuffix(".0")) != value:
        with suppress(ValidationError):
            return parser.validate_python(text)
    if expected := _EXPECTED.get(error["type"].partition("_")[0]):
        raise UsageError(f"{key} must be {expected}, not {value!r}.")
    raise UsageError(f"{key} cannot be {value!r}: {error['msg'][0].lower()}{error['msg'][1:]}.")
