"""Loads a user's own Python file, and describes its failures in terms of the user's lines."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from rates.errors import DataError, StirscanError, UsageError
from rates.models.custom import checked_model
from rates.models.registry import ModelKind, parameter_names

Made = TypeVar("Made")

# What a user's code may raise. Its `sys.exit()` must not pass for the run's own success.
USER_FAILURES = (Exception, SystemExit)


class StrategyError(StirscanError):
    """Reports that a strategy's own code raised an exception."""


class UserCodeError(StirscanError):
    """Reports that a user's model or vendor format raised an exception, or returned nonsense."""


class PinnedSource(str):
    """Holds FILE.py:Class together with the file's content, which is run in place of the file."""

    code: bytes | None = None


def pin_source(source: str) -> PinnedSource:
    """Read the file of FILE.py:Class now, so that every worker runs the same code.

    A later edit of the file changes nothing. `code` is None for a built-in name, and for an
    unreadable file, which loading then reports.
    """
    pinned = PinnedSource(source)
    if names_a_file(source):
        with suppress(OSError):
            pinned.code = Path(source.rpartition(":")[0]).read_bytes()
    return pinned


def names_a_file(source: str) -> bool:
    """Return whether a name is of the form FILE.py or FILE.py:Name."""
    return any(part.lower().endswith(".py") for part in (source, source.rpartition(":")[0]))


def load_object(source: str, kind: str, code: bytes | None = None) -> object:
    """Run the file of FILE.py:Name, and return the object that the file defines as Name.

    Args:
        source: The file and the name, separated by a colon.
        kind: What the object is meant to be, such as "strategy", for error messages.
        code: The file's content, for a machine that does not have the file.

    Raises:
        UsageError: The file is missing, fails when run, or lacks the name.
    """
    if source.lower().endswith(".py"):
        example = f"{source}:My{kind.title().replace(' ', '')}"
        raise UsageError(f"Name the {kind}'s class after its file, as in {example}.")
    file, _, object_name = source.rpartition(":")
    path = Path(file).absolute()
    if code is None and not path.is_file():
        raise UsageError(f"There is no {kind} file {file}. Check the path.")
    name = f"stirscan_{kind.replace(' ', '_')}_{sha256(bytes(path)).hexdigest()[:12]}"
    sys.modules[name] = module = ModuleType(name)
    module.__file__ = str(path)
    try:
        # From the source: a cached copy can outlive an edit made in the same second.
        text = path.read_bytes() if code is None else code
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    except USER_FAILURES as error:
        raise UsageError(f"Cannot load {file}. {describe_failure(error, {str(path)})}") from error
    if not hasattr(module, object_name):
        raise UsageError(f"{file} has no class {object_name!r}. Check the name after the colon.")
    return getattr(module, object_name)


def load_model(source: str) -> ModelKind:
    """Return the class of FILE.py:Class, or the name of a built-in model unchanged.

    Raises:
        UsageError: The file cannot be loaded, or the class is not a complete `CustomModel`.
    """
    if not names_a_file(source):
        return source
    found = load_object(source, "model", source.code if isinstance(source, PinnedSource) else None)
    guard = guard_for(source, "model")
    kind = checked_model(found, source, guard)
    with guard():
        parameter_names(kind)  # Evaluates the annotations, which are the user's code too.
    return kind


def guard_for(source: str, kind: str) -> Callable[[], AbstractContextManager[None]]:
    """Return a context manager that turns a failure in FILE.py:Class into a `UserCodeError`.

    A `UsageError` or `DataError` passes unchanged, because the user's code raises these errors to
    refuse its input.
    """
    own_files = {str(Path(source.rpartition(":")[0]).absolute())}

    @contextmanager
    def guard() -> Iterator[None]:
        try:
            yield
        except (UsageError, DataError, UserCodeError):
            raise
        except USER_FAILURES as error:
            failure = describe_failure(error, own_files)
            raise UserCodeError(f"The {kind} {source} failed. {failure}") from error

    return guard


def created(kind: type[Made], role: str) -> Made:
    """Return an instance of a user's class, whose `__init__` may fail like any of its code."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", "")
    with guard_for(f"{file}:{kind.__name__}", role)():
        return kind()


def describe_failure(error: BaseException, own_files: set[str]) -> str:
    """Return the error's message, with the last line of the user's files in the traceback."""
    text = str(error) if isinstance(error, StirscanError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SystemExit):
        text = f"It called sys.exit({'' if error.code is None else repr(error.code)})."
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename in own_files]
    if not own:
        return text
    return f"{text}\n  {own[-1].filename}, line {own[-1].lineno}: {own[-1].line}"
