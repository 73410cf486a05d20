"""The scanners of a run: the built-in ones, then those that a user names as FILE.py:Class."""

import inspect
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rates.dates.instants import iso_utc
from rates.errors import UsageError
from scanner.signals.basis import BasisScanner
from scanner.signals.interface import Description, Scanner, ScannerError
from scanner.signals.options import OptionBoxScanner, OptionFlyScanner, OptionParityScanner
from scanner.signals.parity import ParityScanner
from scanner.signals.strip import StripScanner
from scanner.user_code import USER_FAILURES, describe_failure, load_object, names_a_file

# Views, reports and strategies' callbacks take them in this order.
BUILT_IN_SCANNERS: tuple[type[Scanner], ...] = (
    ParityScanner,
    BasisScanner,
    StripScanner,
    OptionParityScanner,
    OptionFlyScanner,
    OptionBoxScanner,
)

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,31}")


def create_scanners(
    sources: Sequence[str] = (), code: Mapping[str, bytes] | None = None
) -> list[Scanner]:
    """Return an instance of each built-in scanner, and then of each of a user's.

    Args:
        sources: The user's scanners, each as FILE.py:Class.
        code: The content of their files by source, for a machine that does not have them.

    Raises:
        UsageError: A file cannot be loaded, a class is no scanner, or a name is taken.
        ScannerError: A class raised an exception when it was called.
    """
    scanners = {kind.name: kind() for kind in BUILT_IN_SCANNERS}
    for source in sources:
        kind = _load(source, (code or {}).get(source))
        if kind.name in scanners:
            raise UsageError(
                f"Two scanners are named {kind.name}. Give {source} another name, or list it once."
            )
        with naming_failures(kind):
            scanners[kind.name] = kind()
    return list(scanners.values())


def describe_own_scanners(sources: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Load a user's scanners, and return by name what a run stores of each for its reports."""
    own = create_scanners(sources)[len(BUILT_IN_SCANNERS) :]
    return {each.name: each.description()._asdict() for each in own}


def stored_descriptions(
    configuration: Mapping[str, Any], names: Iterable[str] = ()
) -> list[Description]:
    """Return the descriptions of a stored run's scanners, without loading a user's file.

    Args:
        configuration: The run's stored configuration.
        names: The scanners in the run's results. A scanner with no description goes by its name.
    """
    names = set(names)
    kinds = (kind for kind in BUILT_IN_SCANNERS if kind.name in names or not kind.is_of_options)
    found = {kind.name: kind.description() for kind in kinds}
    found |= {name: Description(**each) for name, each in configuration.get("scanners", {}).items()}
    return [*found.values(), *(Description(name, name) for name in sorted(names - {*found}))]


@contextmanager
def naming_failures(kind: type[Scanner], now_ns: int | None = None) -> Iterator[None]:
    """Turn an exception in a user's scanner into a `ScannerError` that quotes the user's line."""
    try:
        yield
    except USER_FAILURES as error:
        if kind in BUILT_IN_SCANNERS:
            raise
        file = getattr(sys.modules.get(kind.__module__), "__file__", "")
        cause = describe_failure(error, {file})
        when = "" if now_ns is None else f" at {iso_utc(now_ns)}"
        raise ScannerError(f"The scanner {kind.name} failed{when}. {cause}") from error


def _load(source: str, code: bytes | None) -> type[Scanner]:
    if not names_a_file(source):
        built_in = ", ".join(kind.name for kind in BUILT_IN_SCANNERS)
        raise UsageError(
            f"Name a scanner of your own as path.py:Class, not {source!r}. The scanners "
            f"{built_in} always run."
        )
    kind = load_object(source, "scanner", code)
    if not (isinstance(kind, type) and issubclass(kind, Scanner)):
        raise UsageError(f"{source} is not a scanner. Make it a subclass of scanner.LinearScanner.")
    if inspect.isabstract(kind):
        lacking = " and ".join(sorted(kind.__abstractmethods__))
        raise UsageError(f"{source} does not define {lacking}. See docs/guides/extending.md.")
    name = getattr(kind, "name", None)
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise UsageError(
            f"{source} needs a name of up to 32 letters, digits, - and _ that starts with a "
            'letter, such as name = "butterfly".'
        )
    for field in ("title", "gap", "implied_label"):
        if not (isinstance(text := getattr(kind, field), str) and text.isprintable()):
            raise UsageError(f"The {field} of {source} must be one line of text, not {text!r}.")
    return kind
