"""Reads stored ticks back in time order."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from rates.instruments.order_book import contract_symbol
from rates.ticks import TICK_SCHEMA, TickBatch
from storage.database import Connection
from storage.ticks.seen import in_stored_order, tick_cursor
from storage.ticks.windows import WINDOW_ROWS, limit_memory, windows, within

_QUOTE = ("bid", "ask", "bid_size", "ask_size")
_PIECE_ROWS = 1 << 17


@dataclass(frozen=True)
class TickSpan:
    """Holds the count of the ticks in a span, and their first and last times.

    `simulated` is true if any of the ticks is simulated. An empty span has zero for each number.
    """

    ticks: int
    first_ns: int
    last_ns: int
    simulated: bool


def tick_symbols(connection: Connection) -> list[str]:
    """Return the symbols by instrument id. A symbol keeps its id when its ticks are removed."""
    rows = connection.execute("SELECT symbol FROM instruments ORDER BY instrument").fetchall()
    return [symbol for (symbol,) in rows]


def tick_span(
    connection: Connection, from_ns: int | None = None, to_ns: int | None = None
) -> TickSpan:
    limit_memory(connection)
    condition = within(from_ns, to_ns)
    ticks, first_ns, last_ns = connection.execute(
        f"SELECT count(*), min(time_ns), max(time_ns) FROM ticks WHERE {condition}"
    ).fetchall()[0]
    if not ticks:
        return TickSpan(0, 0, 0, False)
    simulated = connection.execute(
        f"SELECT 1 FROM ticks WHERE {condition} AND {_is_simulated(connection)} LIMIT 1"
    ).fetchall()
    return TickSpan(ticks, first_ns, last_ns, bool(simulated))


def symbol_spans(
    connection: Connection, from_ns: int | None = None, to_ns: int | None = None
) -> dict[str, tuple[int, int]]:
    """Return the first and last time of each symbol that has ticks in the span."""
    limit_memory(connection)
    symbols = tick_symbols(connection)
    rows = connection.execute(
        "SELECT instrument, min(time_ns), max(time_ns) FROM ticks "
        f"WHERE {within(from_ns, to_ns)} GROUP BY instrument"
    ).fetchall()
    return dict(sorted((symbols[instrument], (first, last)) for instrument, first, last in rows))


def replay_batches(
    connection: Connection,
    from_ns: int | None = None,
    to_ns: int | None = None,
    batch_rows: int = WINDOW_ROWS // 2,
) -> Iterator[TickBatch]:
    """Yield the ticks from `from_ns` (included) to `to_ns` (excluded), in time order.

    The caller may write to the database between batches.
    """
    with tick_cursor(connection) as cursor:
        for window in windows(cursor, from_ns, to_ns):
            for ticks in _in_time_order(_read(cursor, window, TickBatch._fields)):
                for start in range(0, len(ticks.time_ns), batch_rows):
                    yield ticks.rows(start, start + batch_rows)


def export_batches(
    connection: Connection, from_ns: int | None = None, to_ns: int | None = None
) -> Iterator[pa.RecordBatch]:
    """Yield TICK_SCHEMA batches, ordered by time and symbol.

    The batches have a `simulated` column if any tick of the span is simulated.
    """
    with tick_cursor(connection) as cursor:
        symbols = pa.array(tick_symbols(cursor), pa.string())
        # A contract's trades and levels keep their places among its quotes.
        contracts = [contract_symbol(symbol) for symbol in symbols.to_pylist()]
        rank = np.unique(contracts, return_inverse=True)[1]
        columns, schema = ["time_ns", "instrument", *_QUOTE], TICK_SCHEMA
        if tick_span(cursor, from_ns, to_ns).simulated:
            columns.append(f"{_is_simulated(cursor)} AS simulated")
            schema = schema.append(pa.field("simulated", pa.bool_()))
        for window in windows(cursor, from_ns, to_ns):
            table = _read(cursor, window, tuple(columns))
            order = np.lexsort((rank[table["instrument"].to_numpy()], table["time_ns"].to_numpy()))
            for batch in table.take(order).to_batches():
                time_ns, instrument, *rest = batch.columns
                symbol = pa.DictionaryArray.from_arrays(instrument, symbols)
                yield pa.record_batch([time_ns, symbol, *rest], schema=schema)


def _in_time_order(table: pa.Table) -> list[TickBatch]:
    """Return a table's ticks as batches in time order.

    The batches share Arrow's memory where they can, because fresh pages cost as much as the
    reading.
    """
    parts = [
        TickBatch._make(column.to_numpy(zero_copy_only=False) for column in batch.columns)
        for batch in table.to_batches()
        if batch.num_rows
    ]
    if all(one.time_ns[-1] <= other.time_ns[0] for one, other in pairwise(parts)) and all(
        (part.time_ns[:-1] <= part.time_ns[1:]).all() for part in parts
    ):
        return parts
    # Imports overlap here. Each is a sorted run, which a stable sort merges quickly.
    ticks = TickBatch.joined(parts)
    order = np.argsort(ticks.time_ns, kind="stable")
    return [TickBatch._make(column.take(order) for column in ticks)]


def _read(cursor: Connection, window: str, columns: tuple[str, ...]) -> pa.Table:
    # Stored order is replay order within an instant.
    query = f"SELECT {', '.join(columns)} FROM ticks WHERE {window} {in_stored_order(cursor)}"
    return cursor.sql(query).to_arrow_table(_PIECE_ROWS)


def _is_simulated(connection: Connection) -> str:
    rows = connection.execute("SELECT import_id FROM imports WHERE simulated").fetchall()
    return f"import_id IN ({', '.join(str(row[0]) for row in rows)})" if rows else "false"
