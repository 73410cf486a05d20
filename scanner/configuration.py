"""A run's settings and strategies, from the names and KEY=VALUE pairs that a user gives."""

import json
import logging
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from datetime import datetime
from importlib import import_module
from typing import Any, ClassVar, NamedTuple, get_origin, get_type_hints

from pydantic import (
    BaseModel,
    ConfigDict,
    PydanticUserError,
    ValidationError,
    create_model,
    field_validator,
)

from rates.dates.durations import parse_duration
from rates.errors import UsageError
from scanner.cost_table import product_name, rows_set_by
from scanner.settings import Settings, unknown_key, validated
from scanner.signals.registry import describe_own_scanners
from scanner.user_code import created, load_object, names_a_file
from strategies.base import Strategy
from strategies.book import Book, holder_of

BUILT_IN = {
    "implied-euribor": "ImpliedEuribor",
    "ed-fra-basis": "EdFraBasis",
    "libor-in-arrears": "LiborInArrears",
    "bond-gamma": "BondGamma",
    "strip": "Strip",
}
ON_OPTIONS = {"option-arbitrage": "OptionArbitrage", "pack-straddles": "PackStraddles"}
NAMED = BUILT_IN | ON_OPTIONS | {"book": "Book"}  # The last only holds a user's positions.

StrategyName = str | type[Strategy]


class FromFile(NamedTuple):
    """Marks a value from the config file, which loses to a value given in any other way.

    `optional` means that the key belongs to another command, and so need not be known here.
    """

    value: Any
    optional: bool = False


@dataclass(frozen=True)
class Choice:
    """Holds a strategy and its parameters. `source` is the strategy's command-line name."""

    source: str
    kind: type[Strategy]
    parameters: BaseModel

    def create(self) -> Strategy:
        strategy = created(self.kind, "strategy")
        for name, value in self.parameters:
            # Pydantic makes instruments without calling their class. A copy is the shared object.
            setattr(strategy, name, deepcopy(value))
        return strategy


@dataclass(frozen=True)
class Configuration:
    """Holds all that a run is started with. `scanners` describes the user's own scanners."""

    settings: Settings
    choices: dict[str, Choice]
    scanners: dict[str, dict[str, Any]] = dataclass_field(default_factory=dict)

    def create_strategies(self) -> dict[str, Strategy]:
        return {name: choice.create() for name, choice in self.choices.items()}

    def as_json(self) -> dict[str, Any]:
        return {
            "settings": self.settings.model_dump(mode="json"),
            "strategies": {
                name: {"source": each.source, "parameters": each.parameters.model_dump(mode="json")}
                for name, each in self.choices.items()
            },
            **({"scanners": self.scanners} if self.scanners else {}),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Configuration":
        choices = {}
        for name, each in stored["strategies"].items():
            kind = load_strategy(each["source"])
            parameters = validated(_parameter_model(kind), each["parameters"])
            choices[name] = Choice(each["source"], kind, parameters)
        settings = validated(Settings, stored["settings"])
        return cls(settings, choices, describe_own_scanners(settings.scanners))


def configure(
    strategies: Sequence[StrategyName],
    values: Mapping[str, Any],
    *,
    warn: bool = True,
    load_scanners: bool = True,
) -> Configuration:
    """Return a run's configuration, from its strategies' names and the values given by key.

    A key is `STRATEGY.name`, `model.name`, `costs.product`, `settings.name` or a bare name.

    A bare name sets the parameter of every strategy that has such a parameter, and is a setting
    only if no strategy does. So a setting that a later release adds takes nothing from a user's
    strategy. A sweep turns off `load_scanners`, because a sweep reads the scanners' files once for
    all its points.
    """
    kinds: dict[str, tuple[str, type[Strategy]]] = {}
    for named in strategies:
        kind = load_strategy(named) if isinstance(named, str) else _checked(named, str(named))
        name = _name_of(kind)
        if name in kinds:
            raise UsageError(f"{name} is named twice. Use sweep to compare its parameters.")
        kinds[name] = named if isinstance(named, str) else _source_of(kind), kind
    models = {name: _parameter_model(kind) for name, (_, kind) in kinds.items()}

    def precedence(item: tuple[str, Any]) -> tuple[bool, bool]:
        """Sort the winner last: a file's values first, then keys that name no strategy."""
        return not isinstance(item[1], FromFile), item[0].partition(".")[0] in kinds

    settings: dict[str, Any] = {}
    parameters: dict[str, dict[str, Any]] = {name: {} for name in kinds}
    costs: dict[str, Any] = {}
    filed_costs: dict[str, Any] = {}

    def set_by(given: Any, key: str) -> None:
        """Drop the config file's tenors of a cost row that a key from elsewhere sets whole."""
        if not isinstance(given, FromFile) and (rows := rows_set_by(key)):
            for each in [each for each in filed_costs if product_name(each) in rows]:
                del filed_costs[each]

    for key, given in sorted(flattened(values).items(), key=precedence):
        value, optional = given if isinstance(given, FromFile) else (given, False)
        if key.startswith("settings.costs."):
            key = key.removeprefix("settings.")
        owner, dot, rest = key.partition(".")
        field = (rest if dot else key).replace("-", "_")
        if dot and owner in ("model", "model_parameters"):
            settings.setdefault("model_parameters", {})[field] = value
        elif dot and owner == "settings":
            set_by(given, field)
            settings[field] = value
        elif dot and owner in parameters:
            parameters[owner][field] = value
        elif dot and owner == "costs":
            set_by(given, key)
            (filed_costs if isinstance(given, FromFile) else costs)[rest] = value
        elif dot and owner in ("meetings", "turns"):
            settings.setdefault(owner, {})[rest] = value
        elif dot:
            if owner not in BUILT_IN | ON_OPTIONS:  # One config file may serve several runs.
                raise UsageError(f"{key} is for {owner}, which is not a strategy of this run.")
        elif owners := [name for name, model in models.items() if field in model.model_fields]:
            for name in owners:
                parameters[name][field] = value
            if warn and field in Settings.model_fields:
                # With no logging set up, Python prints this on standard error.
                logging.getLogger("stirscan").warning(
                    f"Warning: {key} sets the parameter of {' and '.join(owners)}, and not the "
                    f"setting. Write {owners[0]}.{field} or settings.{field} to say which."
                )
        elif field in Settings.model_fields:
            set_by(given, field)
            settings[field] = value
        elif field == "scanner":  # A config file may spell a setting as its flag.
            settings["scanners"] = value
        elif not optional:
            known = [each for model in models.values() for each in model.model_fields]
            raise unknown_key(key, [*Settings.model_fields, *known])
    if filed_costs or costs:
        settings.setdefault("costs", filed_costs | costs)
    choices = {
        name: Choice(source, kind, validated(models[name], parameters[name]))
        for name, (source, kind) in kinds.items()
    }
    checked = validated(Settings, settings)
    if checked.positions and not holder_of({name: each.kind for name, each in choices.items()}):
        choices["book"] = Choice("book", Book, _parameter_model(Book)())
    described = describe_own_scanners(checked.scanners) if load_scanners else {}
    return Configuration(checked, choices, described)


def span_ns(
    start: str | datetime | None, end: str | datetime | None
) -> tuple[int | None, int | None]:
    """Return the span in nanoseconds, read as `scan` reads --from and --to."""
    span = validated(Settings, {"start": start, "end": end})
    return span.from_ns, span.to_ns


def load_strategy(source: str, code: bytes | None = None) -> type[Strategy]:
    """Return a strategy's class. `code` stands in for the strategy's file on a remote worker."""
    if source in NAMED:
        module = import_module(f"strategies.{source.replace('-', '_')}")
        return _checked(getattr(module, NAMED[source]), source)
    if not names_a_file(source):
        raise UsageError(
            f"There is no strategy {source!r}. Choose {', '.join(BUILT_IN | ON_OPTIONS)} or "
            "path.py:Class."
        )
    return _checked(load_object(source, "strategy", code), source)


def _checked(kind: object, source: str) -> type[Strategy]:
    if not (isinstance(kind, type) and issubclass(kind, Strategy)):
        raise UsageError(f"{source} is not a strategy. Make it a subclass of strategies.Strategy.")
    return kind


def _name_of(kind: type[Strategy]) -> str:
    built_in = (name for name, class_name in NAMED.items() if class_name == kind.__name__)
    return (
        next(built_in, kind.__name__)
        if kind.__module__.startswith("strategies.")
        else kind.__name__
    )


def _source_of(kind: type[Strategy]) -> str:
    if (name := _name_of(kind)) in NAMED:
        return name
    return f"{getattr(sys.modules.get(kind.__module__), '__file__', kind.__module__)}:{name}"


def _parameter_model(kind: type[Strategy]) -> type[BaseModel]:
    config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)
    try:
        fields: dict[str, Any] = {
            name: (hint, getattr(kind, name, ...))
            for name, hint in get_type_hints(kind, include_extras=True).items()
            if name != "context" and not name.startswith("_") and get_origin(hint) is not ClassVar
        }
        validators: dict[str, Any] = {"_text": field_validator("*", mode="wrap")(_or_parsed)}
        return create_model("Parameters", __config__=config, __validators__=validators, **fields)
    except (NameError, PydanticUserError) as error:
        raise UsageError(
            f"{kind.__name__} has an annotated attribute that cannot be a parameter; start its "
            f"name with an underscore. {str(error).split('. ')[0]}."
        ) from error


def _or_parsed(value: Any, validate: Callable[[Any], Any]) -> Any:
    """Validate a value, or else the JSON or the duration that its text spells."""
    try:
        return validate(value)
    except ValidationError as error:
        # JSON's booleans would pass for the numbers 1 and 0.
        if not isinstance(value, str) or value in ("true", "false"):
            raise
        for parse in (json.loads, parse_duration):
            with suppress(ValueError):
                return validate(parse(value))
        if error.errors()[0]["type"] in ("list_type", "tuple_type"):
            raise ValueError('write a list of its type as JSON, such as [1, 2] or ["a"]') from error
        raise


def flattened(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested tables as one flat table with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat
