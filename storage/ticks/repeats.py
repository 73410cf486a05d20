"""Ticks that share a time and an instrument: which are repeats, and in what order the rest go.

Within an import, such ticks keep their order, and a tick that equals the tick before it is a
duplicate. So A, B, A stays whole. Between imports, the n-th occurrence of a quote is the same tick
in both. An import that only repeats some of the stored ticks changes nothing. An import that has
different values is a revision: its ticks stand, in its order, and the other ticks of the same kind
are withdrawn. Bare prices, such as closes, are one kind, and quotes are the other.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa

KEY = ["time_ns", "instrument"]
QUOTE = ["bid", "ask", "bid_size", "ask_size"]


class Merged(NamedTuple):
    """Holds the rows to delete and insert so that the stored ticks include a new chunk.

    `earlier` holds the deleted rows that are kept as history, with a `withdrawn` flag on each.
    """

    delete_rows: npt.NDArray[np.int64]
    insert: pa.Table
    earlier: pa.Table
    conflicts: int
    repeats_by_holder: Counter[int]


def number_ticks(ticks: pa.Table) -> pa.Table:
    """Drop the duplicates from ticks that are in time order, and add the `ordinal` column."""
    ordinal = np.zeros(ticks.num_rows, np.int32)
    times = ticks["time_ns"].to_numpy()
    new_instant = times[1:] != times[:-1]
    if new_instant.all():
        return ticks.append_column("ordinal", pa.array(ordinal))
    group = ticks["instrument"].to_numpy().astype(np.int64)
    group[1:] += np.cumsum(new_instant) << 31
    if np.diff(np.sort(group)).all():
        return ticks.append_column("ordinal", pa.array(ordinal))
    order = np.argsort(group, kind="stable")
    follows = np.flatnonzero(np.diff(group[order]) == 0)
    later, earlier = order[follows + 1], order[follows]
    for name in QUOTE:
        values = ticks[name].to_numpy()
        one, other = values[later], values[earlier]
        same = (one == other) | (np.isnan(one) & np.isnan(other))
        later, earlier = later[same], earlier[same]
    keep = np.ones(ticks.num_rows, bool)
    keep[later] = False
    order = order[keep[order]]
    ordinal[order] = _places(group[order])
    numbered = ticks.append_column("ordinal", pa.array(ordinal))
    return numbered.filter(keep) if len(later) else numbered


def _same_ticks(one: pa.Table, other: pa.Table) -> bool:
    if one.num_rows != other.num_rows:
        return False
    place = [*KEY, "ordinal"]
    one, other = (ticks.sort_by([(name, "ascending") for name in place]) for ticks in (one, other))
    return all(one[name].equals(other[name]) for name in place + QUOTE)


def merge_ticks(
    stored: pa.Table, chunk: pa.Table, import_id: int, sides: npt.NDArray[np.int8]
) -> Merged:
    """Work out how to add a chunk to the stored ticks without storing a duplicate.

    `stored` holds the rows, with their `row` ids, that share a key with a tick of the chunk.
    `sides` is 0 for a stored row that the chunk may revise, -1 for a row that stays before the
    chunk, and 1 for a row that stays after.
    """
    if _same_ticks(stored, number_ticks(chunk)):  # A file ingested twice needs no merge.
        holders, counts = np.unique(stored["import_id"].to_numpy(), return_counts=True)
        if import_id not in holders:
            repeats = Counter(dict(zip(holders.tolist(), counts.tolist(), strict=True)))
            none = stored.drop_columns("row")[:0]
            return Merged(np.empty(0, np.int64), none, none, 0, repeats)
    both = _side_by_side(stored.append_column("side", pa.array(sides)), chunk, import_id)
    column = {name: both[name].to_numpy() for name in both.column_names}
    is_mine, is_new = column["import_id"] == import_id, column["row"] < 0
    ordinal, side = column["ordinal"], column["side"]

    key = _numbered(*(column[name] for name in KEY))
    quote = _numbered(key, *(column[name] for name in QUOTE))
    tick = _numbered(quote, _counted(2 * quote + is_mine))
    is_shared = np.bincount(tick)[tick] > 1
    added, unsaid = is_new & ~is_shared, ~is_mine & ~is_shared
    is_sized = has_size(both)
    kind = 2 * key + ((column["bid"] == column["ask"]) & ~is_sized)
    # Formats up to 3 kept both sides of a revision, each at its own file's place.
    clashes = ~is_mine & ~is_sized & (_counted(_numbered(kind, ordinal, is_mine)) > 0)
    is_revised = np.isin(kind, kind[added | clashes]) & np.isin(kind, kind[is_mine])
    withdrawn = unsaid & is_revised & (side == 0)

    twin = np.zeros(len(both), np.intp)  # The first row of each tick, which is the stored one.
    twin[tick[::-1]] = np.arange(len(both))[::-1]
    twin = twin[tick]
    reordered = is_mine & (ordinal != ordinal[twin]) & ~np.isin(key, key[unsaid])
    rewritten = np.isin(key, key[added | withdrawn | reordered])
    rows = np.flatnonzero(rewritten & (is_mine | (unsaid & ~withdrawn)))
    rank = np.where(is_mine, 0, np.where(side > 0, 1, -1))
    rows = rows[np.lexsort((rows, rank[rows], column["time_ns"][rows]))]
    insert = both.take(twin[rows]).drop_columns("ordinal")
    is_history = rewritten & ~is_mine & ~np.isin(key, key[is_mine & ~is_new])
    holders, counts = np.unique(column["import_id"][twin[is_new & is_shared]], return_counts=True)
    return Merged(
        delete_rows=column["row"][rewritten & ~is_new],
        insert=insert.append_column("ordinal", pa.array(_counted(key[rows]), pa.int32())),
        earlier=both.append_column("withdrawn", pa.array(withdrawn)).filter(is_history),
        conflicts=len(np.intersect1d(key[added], key[unsaid & ~withdrawn & (side == 0)])),
        repeats_by_holder=Counter(dict(zip(holders.tolist(), counts.tolist(), strict=True))),
    )


def has_size(ticks: pa.Table) -> npt.NDArray[np.bool_]:
    sized: npt.NDArray[np.bool_] = ~np.isnan(
        np.fmax(*(ticks[name].to_numpy() for name in QUOTE[2:]))
    )
    return sized


def _side_by_side(stored: pa.Table, chunk: pa.Table, import_id: int) -> pa.Table:
    """Return the other imports' stored ticks, then this import's. A new tick's `row` is -1."""
    for name, value in {"row": -1, "import_id": import_id, "side": 0}.items():
        chunk = chunk.append_column(name, pa.repeat(value, len(chunk)).cast(stored[name].type))
    # An import that grows carries on from its own earlier ticks.
    is_own = stored["import_id"].to_numpy() == import_id
    whole = pa.concat_tables([stored.filter(is_own).select(chunk.column_names), chunk])
    mine = number_ticks(whole.sort_by("time_ns"))
    return pa.concat_tables([stored.filter(~is_own).select(mine.column_names), mine])


def _numbered(*columns: npt.NDArray[Any]) -> npt.NDArray[np.intp]:
    """Return a number for each row, such that equal rows get the same number."""
    numbers = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(values) + codes)[0]
    return numbers


def _counted(groups: npt.NDArray[np.intp]) -> npt.NDArray[np.intp]:
    """Return, for each row, how many rows of the same group come before it."""
    order = np.argsort(groups, kind="stable")
    counts = np.empty_like(order)
    counts[order] = _places(groups[order])
    return counts


def _places(sorted_groups: npt.NDArray[np.intp]) -> npt.NDArray[np.intp]:
    rows, starts = np.arange(len(sorted_groups)), np.diff(sorted_groups, prepend=-1) != 0
    places: npt.NDArray[np.intp] = rows - np.maximum.accumulate(rows * starts)
    return places
