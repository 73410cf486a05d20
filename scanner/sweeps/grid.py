"""A grid's points, each checked before any is run."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from rates.errors import UsageError
from scanner.configuration import NAMED, Configuration, configure, load_strategy
from scanner.signals.registry import create_scanners
from strategies.base import Strategy

MOST_POINTS = 100_000


@dataclass(frozen=True)
class StrategyCode:
    """Carries a strategy to workers. The file is read once, so a later edit changes nothing."""

    source: str
    code: bytes | None

    def load(self) -> type[Strategy]:
        return load_strategy(self.source, self.code)


@dataclass(frozen=True)
class Point:
    """Holds one point's `values` for `configure`, and the `error` if the values are refused."""

    parameters: dict[str, Any]
    values: dict[str, Any]
    configuration: Configuration | None
    error: str | None = None
    scanner_code: dict[str, bytes] = field(default_factory=dict)  # By FILE.py:Class.

    @property
    def label(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.parameters.items())


def read_strategy(source: str) -> StrategyCode:
    if not isinstance(source, str):
        raise UsageError("A sweep takes a strategy's name or path.py:Class, for workers to load.")
    file, _, class_name = source.rpartition(":")
    if source in NAMED or not Path(file).is_file():
        load_strategy(source)  # To raise, unless it is built in.
        return StrategyCode(source, None)
    try:
        return StrategyCode(f"{Path(file).absolute()}:{class_name}", Path(file).read_bytes())
    except OSError as error:
        raise UsageError(f"Cannot read {file}: {error.strerror}.") from error


def grid_axes(grid: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not grid:
        raise UsageError("A sweep needs a grid. Give one or more of --grid KEY=A,B,C.")
    axes = {}
    for key, given in grid.items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise UsageError(f"The grid's {key} must be a list of values.")
        axes[key] = values = [each.item() if hasattr(each, "item") else each for each in given]
        if not values or "" in values:
            raise UsageError(f"The grid's {key} has an empty value. Write {key}=A,B,C.")
        if len({repr(as_number(each)) for each in values}) < len(values):
            raise UsageError(f"The grid's {key} has a value twice. Give each once.")
    if (count := math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise UsageError(f"The grid has {count:,} points. Keep it to {MOST_POINTS:,}.")
    return axes


def grid_points(
    strategy: StrategyCode, axes: Mapping[str, list[Any]], fixed: Mapping[str, Any]
) -> list[Point]:
    """Return the points, the last key changing fastest. If none is valid, raise the first fault."""
    kind, points = strategy.load(), list[Point]()
    read_scanners = cache(_read_scanners)
    for combination in product(*axes.values()):
        swept = dict(zip(axes, combination, strict=True))
        parameters, values = {k: as_number(v) for k, v in swept.items()}, {**fixed, **swept}
        try:
            configuration = configure([kind], values, warn=not points, load_scanners=False)
            code = read_scanners(configuration.settings.scanners)
            points.append(Point(parameters, values, configuration, scanner_code=code))
        except UsageError as error:
            points.append(Point(parameters, values, None, str(error)))
    if all(point.error for point in points):
        raise UsageError(str(points[0].error))
    _require_effect(axes, points)
    return points


def _read_scanners(sources: tuple[str, ...]) -> dict[str, bytes]:
    """Check a user's scanners, and return their files' content for workers to load."""
    create_scanners(sources)
    return {source: Path(source.rpartition(":")[0]).read_bytes() for source in sources}


def as_number(value: Any) -> Any:
    """Return text that spells a number as that number, to show in results."""
    for kind in (int, float) if isinstance(value, str) else ():
        try:
            if math.isfinite(number := kind(value)):
                return number
        except (ValueError, OverflowError):
            continue
    return value


def _require_effect(axes: Mapping[str, list[Any]], points: list[Point]) -> None:
    """Refuse a grid key that changes nothing, being overridden or meant for another strategy."""
    valid = [
        (point.parameters, repr(point.configuration.as_json()))
        for point in points
        if point.configuration
    ]
    for key in axes:
        along: dict[str, list[str]] = {}
        for parameters, configuration in valid:
            along.setdefault(repr(parameters | {key: None}), []).append(configuration)
        lines = [line for line in along.values() if len(line) > 1]
        if lines and all(len(set(line)) == 1 for line in lines):
            raise UsageError(
                f"Every value of the grid's {key} gives the same configuration. Check that the "
                "key is this strategy's, and that nothing else sets it."
            )
