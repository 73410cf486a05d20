"""Reads a run's tables back, in the order in which they were written."""

from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from storage.database import Connection
from storage.runs.store import Table, checked_table

_BATCH_ROWS = 250_000


class Totals(NamedTuple):
    """Holds a run's last figures. `model_risk` is None if the run did not measure it."""

    pnl: float
    costs: float
    model_risk: float | None
    fills: int


def read_table(connection: Connection, run_id: int, table: Table) -> pa.Table:
    return connection.sql(_query(run_id, table)).to_arrow_table()


def stream_table(connection: Connection, run_id: int, table: Table) -> Iterator[pa.RecordBatch]:
    """Yield a run's table in batches. An empty table yields one batch, to give its columns."""
    reader = connection.sql(_query(run_id, table)).to_arrow_reader(_BATCH_ROWS)
    yield pa.RecordBatch.from_pylist([], schema=reader.schema)
    yield from reader


def final_totals(connection: Connection) -> dict[int, Totals]:
    """Return each run's last figures by run id, each strategy's rounded to cents and summed."""
    rows = connection.execute(
        "SELECT run_id, list(pnl), list(costs), list(model_risk), "
        "(SELECT count(*) FROM fills WHERE fills.run_id = pnl.run_id) FROM pnl "
        "WHERE rowid IN (SELECT max(rowid) FROM pnl GROUP BY run_id, strategy) GROUP BY run_id"
    ).fetchall()
    return {
        run_id: Totals(
            _total(pnl), 0.0 - _total(costs), None if None in risks else _total(risks), n
        )
        for run_id, pnl, costs, risks, n in rows
    }


def _total(amounts: list[float]) -> float:
    return round(sum(round(amount, 2) for amount in amounts), 2) + 0.0


def _query(run_id: int, table: Table) -> str:
    return f"SELECT * EXCLUDE (run_id) FROM {checked_table(table)} WHERE run_id = {run_id:d}"
