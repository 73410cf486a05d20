"""The account that holds a desk's positions when no strategy of the user's does."""

from collections.abc import Mapping

from strategies.base import Strategy


class Book(Strategy):
    """Hold the positions of `--positions`, and send no order."""


def holder_of(kinds: Mapping[str, type[Strategy]]) -> str | None:
    """Return the name of the strategy that holds the positions: `Book`, or the user's first.

    The other built-in strategies would take them for trades of their own.
    """
    own = [name for name, kind in kinds.items() if not kind.__module__.startswith("strategies.")]
    return next(iter([name for name, kind in kinds.items() if kind is Book] + own), None)
