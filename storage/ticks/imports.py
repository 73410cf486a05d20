"""Adding ticks as an import, and listing and removing imports."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rates.errors import DataError
from rates.instruments import parse_symbol
from rates.instruments.order_book import contract_symbol
from storage.conventions import store_conventions
from storage.database import Connection, transaction
from storage.ticks.ordering import sorted_chunks
from storage.ticks.repeats import KEY, QUOTE, has_size, merge_ticks, number_ticks
from storage.ticks.replay import tick_symbols
from storage.ticks.revisions import keep_earlier, undo_changes
from storage.ticks.windows import limit_memory, within


@dataclass(frozen=True)
class Appended:
    """Counts the ticks that were added to an import, or left out as duplicates.

    Trades and deeper levels are in neither count, and `details` is how many were added. `revised`
    counts the ticks of other imports that this import withdrew. `conflicts` counts the times and
    symbols for which one import has a bare price and another has a quote.
    """

    import_id: int
    added: int
    duplicates: int
    conflicts: int
    details: int = 0
    revised: int = 0


class Deleted(NamedTuple):
    """Counts the ticks that were deleted with an import, and the revised ticks that came back.

    `dependants` gives the name and count for each later import that had repeated some of the
    deleted ticks.
    """

    ticks: int
    dependants: list[tuple[str, int]]
    restored: int


def import_ticks(
    connection: Connection, name: str, batches: Iterable[pa.RecordBatch], *, simulated: bool
) -> Appended:
    """Store TICK_SCHEMA batches, in any order, as a new import: all of them or none."""
    with transaction(connection):
        return append_ticks(connection, start_import(connection, name, simulated), batches)


def start_import(connection: Connection, name: str, simulated: bool) -> int:
    rows = connection.execute(
        "INSERT INTO imports VALUES (nextval('import_ids'), ?, ?, ?, 0) RETURNING import_id",
        [name.encode(errors="replace").decode(), time.time_ns(), simulated],
    ).fetchall()
    return int(rows[0][0])


def append_ticks(
    connection: Connection,
    import_id: int,
    batches: Iterable[pa.RecordBatch],
    *,
    revises: bool = True,
) -> Appended:
    """Add ticks to an import inside the caller's transaction.

    A true value in a batch's optional `simulated` column marks the whole import as simulated.
    Unless `revises` is true, the new ticks follow any stored ticks of the same time and instrument.
    """
    limit_memory(connection)
    offered, added, conflicts, revised = np.zeros(2, int), np.zeros(2, int), 0, 0
    is_detail: list[bool] = []
    repeats: Counter[int] = Counter()

    def count(ticks: pa.Table) -> npt.NDArray[np.int64]:
        """Return how many of some ticks are best quotes, and how many are trades or levels."""
        ids = ticks["instrument"].to_numpy()
        details = np.count_nonzero(np.take(is_detail, ids)) if any(is_detail) else 0
        return np.array([len(ids) - details, details])

    for chunk in sorted_chunks(_with_instruments(connection, import_id, batches, is_detail)):
        offered += count(chunk)
        stored = _stored_at_same_keys(connection, chunk)
        if stored is None:
            _insert(connection, numbered := number_ticks(chunk), import_id)
            added += count(numbered)
            continue
        sides = _sides(connection, stored, chunk) if revises else np.full(len(stored), -1, np.int8)
        merged = merge_ticks(stored, chunk, import_id, sides)
        if len(merged.delete_rows):
            connection.register("doomed", pa.table({"row": merged.delete_rows}))
            connection.execute(
                f"DELETE FROM ticks WHERE {_span(chunk)} AND rowid IN (SELECT row FROM doomed)"
            )
            connection.unregister("doomed")
        _insert(connection, merged.insert)
        deleted = stored.filter(np.isin(stored["row"].to_numpy(), merged.delete_rows))
        added += count(merged.insert) - count(deleted)
        if len(merged.earlier):
            keep_earlier(connection, merged.earlier, import_id)
            withdrawn = merged.earlier.filter(merged.earlier["withdrawn"])
            added, revised = added + count(withdrawn), revised + len(withdrawn)
        conflicts += merged.conflicts
        repeats += merged.repeats_by_holder
    for holder_id, ticks in repeats.items():
        connection.execute(
            "INSERT INTO import_overlaps VALUES (?, ?, ?)", [import_id, holder_id, ticks]
        )
    if duplicates := int(offered[0] - added[0]):
        connection.execute(
            "UPDATE imports SET duplicates = duplicates + ? WHERE import_id = ?",
            [duplicates, import_id],
        )
    return Appended(import_id, int(added[0]), duplicates, conflicts, int(added[1]), revised)


def list_imports(connection: Connection) -> pd.DataFrame:
    """Return a row for each import, oldest first.

    An import that added nothing has no first or last time.
    """
    limit_memory(connection)
    table = connection.sql(
        """
        SELECT import_id AS "import", name, imported_ns, simulated, coalesce(ticks, 0) AS ticks,
            duplicates, coalesce(symbols, 0) AS symbols, first_ns, last_ns
        FROM imports LEFT JOIN (
            SELECT import_id, sum(ticks)::BIGINT AS ticks, count(*) AS symbols,
                min(first_ns) AS first_ns, max(last_ns) AS last_ns
            FROM (
                SELECT import_id, count(*) AS ticks, min(time_ns) AS first_ns,
                    max(time_ns) AS last_ns
                FROM ticks GROUP BY import_id, instrument
            ) GROUP BY import_id
        ) USING (import_id) ORDER BY import_id
        """
    ).to_arrow_table()
    for name in ("imported", "first", "last"):
        index = table.schema.get_field_index(f"{name}_ns")
        table = table.set_column(index, name, table[index].cast(pa.timestamp("ns", "UTC")))
    frame: pd.DataFrame = table.to_pandas()
    return frame


def mixes_origins(connection: Connection) -> bool:
    """Return whether the database holds both simulated and real imports."""
    return len(connection.execute("SELECT DISTINCT simulated FROM imports").fetchall()) > 1


def delete_import(connection: Connection, import_id: int) -> Deleted:
    """Delete an import and its ticks, and put back the ticks that the import revised."""
    limit_memory(connection)
    if (import_id,) not in connection.execute("SELECT import_id FROM imports").fetchall():
        raise DataError(f"There is no import {import_id}. List them with `stirscan imports`.")
    parameters = {"id": import_id}
    with transaction(connection):
        dependants = connection.execute(
            "SELECT name, sum(ticks) FROM import_overlaps JOIN imports USING (import_id) "
            "WHERE holder_id = $id GROUP BY import_id, name ORDER BY import_id",
            parameters,
        ).fetchall()
        ((ticks,),) = connection.execute(
            "SELECT count(*) FROM ticks WHERE import_id = $id", parameters
        ).fetchall()
        connection.execute(
            """
            INSERT INTO removed_imports
            SELECT (SELECT count(*) + 1 FROM removed_imports), $id,
                (SELECT name FROM imports WHERE import_id = $id), min(time_ns), max(time_ns)
            FROM (
                SELECT time_ns FROM ticks WHERE import_id = $id UNION ALL
                SELECT time_ns FROM earlier_ticks WHERE $id IN (import_id, replaced_by)
            )
            """,
            parameters,
        )
        restored = undo_changes(connection, import_id)
        connection.execute("DELETE FROM ticks WHERE import_id = $id", parameters)
        connection.execute("DELETE FROM imports WHERE import_id = $id", parameters)
        connection.execute(
            "DELETE FROM import_overlaps WHERE import_id = $id OR holder_id = $id", parameters
        )
    return Deleted(ticks, dependants, restored)


def _with_instruments(
    connection: Connection, import_id: int, batches: Iterable[pa.RecordBatch], is_detail: list[bool]
) -> Iterator[pa.RecordBatch]:
    """Yield the batches with instrument ids, and extend `is_detail` to cover each id."""
    ids = {symbol: index for index, symbol in enumerate(tick_symbols(connection))}
    marked = False
    for batch in batches:
        if not marked and "simulated" in batch.schema.names and pc.any(batch["simulated"]).as_py():
            connection.execute(
                "UPDATE imports SET simulated = true WHERE import_id = ?", [import_id]
            )
            marked = True
        codes, names = batch["symbol"].indices.to_numpy(), batch["symbol"].dictionary.to_pylist()
        instruments = _instruments(connection, ids, names, codes)
        is_detail += [contract_symbol(symbol) != symbol for symbol in list(ids)[len(is_detail) :]]
        columns = [batch["time_ns"], pa.array(instruments), *(batch[name] for name in QUOTE)]
        yield pa.record_batch(columns, names=KEY + QUOTE)


def instrument_ids(
    connection: Connection, names: list[str], codes: npt.NDArray[np.int32]
) -> npt.NDArray[np.int32]:
    """Return the stored id of the symbol that each code names, and store any new symbol."""
    ids = {symbol: index for index, symbol in enumerate(tick_symbols(connection))}
    return _instruments(connection, ids, names, codes)


def _instruments(
    connection: Connection, ids: dict[str, int], names: list[str], codes: npt.NDArray[np.int32]
) -> npt.NDArray[np.int32]:
    lookup, known = np.zeros(len(names), np.int32), len(ids)
    for code in np.flatnonzero(np.bincount(codes)):
        lookup[code] = ids.setdefault(parse_symbol(names[code]).symbol, len(ids))
    if len(ids) > known:
        store_conventions(connection)
        connection.execute(
            "INSERT INTO instruments SELECT unnest(range(?, ?)), unnest(?::VARCHAR[])",
            [known, len(ids), list(ids)[known:]],
        )
    return lookup.take(codes)


def _span(chunk: pa.Table) -> str:
    return within(chunk["time_ns"][0].as_py(), chunk["time_ns"][-1].as_py() + 1)


def _stored_at_same_keys(connection: Connection, chunk: pa.Table) -> pa.Table | None:
    if not connection.execute(f"SELECT 1 FROM ticks WHERE {_span(chunk)} LIMIT 1").fetchall():
        return None
    stored = (
        connection.sql(f"SELECT rowid AS row, * FROM ticks WHERE {_span(chunk)}")
        .join(connection.from_arrow(chunk.select(KEY)), ", ".join(KEY), how="semi")
        .order("row")
        .to_arrow_table()
    )
    return stored if stored.num_rows else None


def _sides(connection: Connection, stored: pa.Table, chunk: pa.Table) -> npt.NDArray[np.int8]:
    """Return -1 for each stored tick that goes before a chunk, 1 if after, and otherwise 0.

    A recording may be cut into files in the middle of an instant. So where one file ends on the
    stamp at which another starts, their ticks with sizes are the two halves of that instant.
    """
    sides, times = np.zeros(len(stored), np.int8), stored["time_ns"].to_numpy()
    first_ns, last_ns = chunk["time_ns"][0].as_py(), chunk["time_ns"][-1].as_py()
    holders = stored["import_id"].to_numpy()
    is_sized = has_size(stored)

    def has_ticks(holder: int, span: str) -> bool:
        query = f"SELECT 1 FROM ticks WHERE import_id = {holder:d} AND {span} LIMIT 1"
        return bool(connection.execute(query).fetchall())

    for side, edge_ns in ((-1, first_ns), (1, last_ns)) if first_ns < last_ns else ():
        beyond, inside = [within(None, edge_ns), within(edge_ns + 1, None)][::-side]
        at_edge = is_sized & (times == edge_ns)
        for holder in np.unique(holders[at_edge]).tolist():
            if not has_ticks(holder, inside) and has_ticks(holder, beyond):
                sides[at_edge & (holders == holder)] = side
    return sides


def _insert(connection: Connection, ticks: pa.Table, import_id: int | None = None) -> None:
    # Not `register`: a transaction holds on to each view's rows until it ends, even if dropped.
    holder = "import_id" if import_id is None else f"{import_id:d}"
    columns = ", ".join([*KEY, *QUOTE, "ordinal", holder])
    # DuckDB ends a row group with each piece, and would later write them all again to fill them.
    connection.from_arrow(ticks.combine_chunks()).project(columns).insert_into("ticks")
