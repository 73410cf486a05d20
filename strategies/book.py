"""The account that holds a desk's positions when no strategy of the user's does."""

from collections.abc import Mapping

from strategies.base import Strategy


class Book(Strategy):
    """Holds the positions of `--positions`, and sends no order."""


def holder_of(kinds: Mapping[str, type[Strategy]]) -> str | None:
    """Return the name of the strategy that holds the positions: `Book`, or the user's first.

    Any other built-in strategy would mistake the positions for its own trades.
    """
    own = [name for name, kind in kinds.items() if not kind.__module__.startswith("strategies.")]
    return next(iter([name for name, kind in kinds.items() if kind is Book] + own), None)
