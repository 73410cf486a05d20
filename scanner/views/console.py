"""Where output goes. Markup is off, so that a user's text is always shown as it is."""

import json
import math
import sys
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from typing import Any

from rich.console import Console

_PIPED_WIDTH = 200  # A pipe has no edge, and a wrapped row is hard to grep.


def stdout() -> Console:
    return _console(stderr=False)


def stderr() -> Console:
    return _console(stderr=True)


def can_redraw(console: Console) -> bool:
    return console.is_terminal and not console.is_dumb_terminal


def printable(text: object) -> str:
    """Return text with its control codes replaced, so that no code reaches the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(text))


def warn(*warnings: str) -> None:
    for warning in warnings:
        stderr().print(f"Warning: {printable(warning)}", soft_wrap=True)


def json_only(as_json: bool) -> AbstractContextManager[Any]:
    """Keep what a user's strategy prints out of the JSON document."""
    return redirect_stdout(sys.stderr) if as_json else nullcontext()


def print_json(document: Any) -> None:
    print(json.dumps(_finite(document), indent=2, default=str, allow_nan=False))


def _console(*, stderr: bool) -> Console:
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr,
        markup=False,
        emoji=False,
        highlight=False,
        width=_PIPED_WIDTH if piped else None,
    )


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
