"""An exception in a user's strategy, told in terms of the user's own code."""

import traceback

from rates.errors import StirscanError


class StrategyError(StirscanError):
    """A strategy's own code raised an exception."""


def describe_failure(error: BaseException, own_files: set[str]) -> str:
    """The error, and the last line of the user's files on the way to it."""
    text = str(error) if isinstance(error, StirscanError) else f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename in own_files]
    if not own:
        return text
    return f"{text}\n  {own[-1].filename}, line {own[-1].lineno}: {own[-1].line}"
