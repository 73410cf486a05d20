"""What each column is read as, and a check that no unused one tells series apart."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from feeds.reading.layout import ColumnSeries, Layout
from feeds.reading.rows import cells_in
from feeds.tables.table import InputTable, trim
from rates.errors import DataError

IGNORED = "ignored"

_TELLING = re.compile(
    r"(?:rate|series|instrument|product|security|contract|index|curve)(?:type|name|id|code)?"
    r"|tenor|term|maturity(?:date)?|expir(?:y|ation)(?:date)?|(?:contract|delivery)month|delivery"
    r"|deliverydate|name|description|currency|ccy|root|underlying|strike(?:price)?|putcall"
)
_ADJUSTMENT = re.compile("convex|cvx|convadj")
_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?%?")


def column_roles(table: InputTable, layout: Layout) -> list[tuple[str, str]]:
    """Return each column's heading, with the role in which the column is read."""
    roles = _roles(table, layout)
    return [
        (heading or f"column {at + 1}", roles.get(at, IGNORED))
        for at, heading in enumerate(table.header)
        if heading or at in roles or table.values(at)
    ]


def check_unused_columns(table: InputTable, layout: Layout) -> None:
    """Refuse a table in which an unused column splits one ticker into several series.

    Raises:
        DataError: There is such a column.
    """
    series, roles = layout.series[-1], _roles(table, layout)
    if layout.vouched:
        return
    for column in (
        at
        for each in layout.series
        if each.ticker not in table.header
        for at in each.values.values()
    ):
        if _ADJUSTMENT.search(table.keys[column]):
            raise DataError(
                f"{table.name}: column {table.header[column]!r} holds convexity adjustments, "
                "which are no prices. Name the prices with --column price=HEADING."
            )
    for column, name in enumerate(table.keys):
        if column in roles or not table.values(column):
            continue
        found = _varies(table, layout, column) if _TELLING.fullmatch(name) else None
        if not (found := found or _splits_instants(table, layout, column)):
            continue
        heading = table.header[column] or str(column + 1)
        advice = (
            f"If it names the instruments, use --column symbol={column + 1}, with --map if need be"
        )
        if isinstance(series.ticker, int):
            advice = "Put each series under a ticker of its own"
        elif re.search("expir|matur|month|deliver|contract", name):
            advice = "If these are futures, name their root with --root, such as --root ER"
        raise DataError(
            f"{table.name}: column {heading!r} tells series apart, as {found[0]!r} and "
            f"{found[1]!r}, and they would be stored as one. {advice}."
        )


def _roles(table: InputTable, layout: Layout) -> dict[int, str]:
    roles = dict.fromkeys(layout.keep, "kind of row")
    if (origin := table.find("origin")) is not None:
        roles[origin] = "origin"
    for series in layout.series:
        is_other = isinstance(series.ticker, str) and series.ticker not in table.header
        whose = f" of {series.ticker}" if is_other else ""
        prefix = f"{series.detail[1:].lower()} " if series.detail else ""
        found = {column: prefix + role + whose for role, column in series.values.items()}
        found |= dict(zip(series.time, ("time", "clock"), strict=False))
        for role, column in (("symbol", series.ticker), ("side", series.side)):
            found |= {column: role} if isinstance(column, int) else {}
        roles = found | roles
    return roles


def _varies(table: InputTable, layout: Layout, column: int) -> list[str] | None:
    """Return two values that a column has for one ticker, anywhere in the table."""
    if table.keys[column] in ("rate", "index") and _is_numeric(table, column):
        return None
    owners = _ticker_columns(layout.series)
    seen: dict[tuple[object, ...], str] = {}
    for block in table.blocks():
        cells = [block.columns[at].cast(pa.string()) for at in (column, *owners)]
        names = list(map(str, range(len(cells))))
        wanted = np.ones(len(block.lines), bool)
        for at, words in layout.keep.items():
            wanted &= cells_in(block.columns[at], words)
        kept = pa.table(cells, names=names).filter(wanted)
        for row in kept.group_by(names).aggregate([]).to_pylist():
            value, *owner = (trim(row[name] or "").casefold() for name in names)
            if value and seen.setdefault(tuple(owner), value) != value:
                return [seen[tuple(owner)], value]
    return None


def _splits_instants(table: InputTable, layout: Layout, column: int) -> list[str] | None:
    """Return two of a column's labels, if the column is needed to tell rows apart.

    The column is needed if most times have several rows that no column in use tells apart.
    """
    series = layout.series[-1]
    keys = [*series.time, *_ticker_columns(layout.series), *layout.keep]
    keys += [] if series.side is None else [series.side]
    prices = list(series.values.values())
    groups = defaultdict(list)
    for row in table.sample:
        if len(row) > max(column, *keys, *prices):
            groups[tuple(row[at] for at in keys)].append(row)
    split = [
        rows
        for rows in groups.values()
        if len({row[column] for row in rows}) == len(rows)
        and len({tuple(row[at] for at in prices) for row in rows}) > 1
    ]
    if 2 * sum(map(len, split)) <= len(table.sample) or len(split) < 2:
        return None
    # Labels come round again, which volumes and sequence numbers do not.
    labels = [row[column] for rows in split for row in rows]
    is_label = len({tuple(row[column] for row in rows) for rows in split}) <= len(split) / 2
    return labels[:2] if is_label else None


def _ticker_columns(series: Sequence[ColumnSeries]) -> list[int]:
    return sorted({each.ticker for each in series if isinstance(each.ticker, int)})


def _is_numeric(table: InputTable, column: int) -> bool:
    return all(map(_NUMBER.fullmatch, table.values(column)))
