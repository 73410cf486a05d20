"""A user's own vendor format, with the checks that its layout fits the table."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace

from feeds.fields.numbers import Floats
from feeds.reading.layout import QUOTE, ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.tables.table import InputTable
from rates.errors import UsageError

_ROLES = (*QUOTE, "price", "size")


class CustomFormat:
    """Adapts a user's class, which needs only a method `layout(table, options)`.

    Args:
        kind: What the user's file defines.
        source: The name of the class in error messages.
        guard: Opens the context in which each call into the user's code runs.

    Raises:
        UsageError: `kind` is not a class with a `layout` method.
    """

    def __init__(
        self, kind: object, source: str, guard: Callable[[], AbstractContextManager[None]]
    ) -> None:
        if not (isinstance(kind, type) and callable(getattr(kind, "layout", None))):
            raise UsageError(
                f"{source} is not a format. Make it a class with a method "
                "layout(self, table, options)."
            )
        self._guard = guard
        with guard():
            self._format = kind()

    def matches(self, table: InputTable) -> bool:
        """Return True, since the user named this format and no detection is needed."""
        return True

    def layout(self, table: InputTable, options: ReadOptions) -> Layout:
        with self._guard():
            layout = self._format.layout(table, options)
            if not isinstance(layout, Layout) or not layout.series:
                raise TypeError("layout must return a Layout with at least one ColumnSeries.")
            for series in layout.series:
                _check_series(series, table)
        if (convert := layout.convert) is None:
            return layout

        def checked_convert(values: dict[str, Floats]) -> dict[str, Floats]:
            rows = len(next(iter(values.values())))
            with self._guard():
                converted = convert(values)
                if not isinstance(converted, dict) or any(
                    getattr(column, "shape", None) != (rows,) for column in converted.values()
                ):
                    raise TypeError("convert must return a dict of arrays, each as long as before.")
                _check_roles(list(converted))
            return converted

        return replace(layout, convert=checked_convert)


def _check_series(series: ColumnSeries, table: InputTable) -> None:
    _check_roles(list(series.values))
    if not isinstance(series.time, tuple) or len(series.time) not in (1, 2):
        raise TypeError("time must be a tuple of one column, or of a date's and a clock time's.")
    optional = [column for column in (series.ticker, series.side) if isinstance(column, int)]
    for column in (*series.time, *series.values.values(), *optional):
        if column not in range(len(table.header)):
            raise ValueError(
                f"{table.name} has no column {column!r}. Columns are numbered from 0 to "
                f"{len(table.header) - 1}, and table.need(heading) finds one."
            )


def _check_roles(roles: list[str]) -> None:
    # The reader ignores a role that it does not know, so a misspelt one would lose a column.
    if unknown := [role for role in roles if role not in _ROLES]:
        raise ValueError(f"There is no role {unknown[0]!r}. Use {', '.join(_ROLES)}.")
    if "price" not in roles and not {"bid", "ask"} <= set(roles):
        raise ValueError("The values need a price, or a bid and an ask.")
