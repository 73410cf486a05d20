"""Starting, filling, ending and listing runs."""

import json
import threading
import time
from dataclasses import astuple, dataclass, fields, replace
from typing import Any, Literal, get_args
from weakref import WeakValueDictionary

import pyarrow as pa

from rates.errors import DataError
from storage.assumptions import Assumptions, with_kinds
from storage.database import Connection, stored_path
from storage.paths import is_running
from storage.ticks.seen import SeenTicks

Table = Literal[
    "signals",
    "episodes",
    "other_gaps",
    "bad_prints",
    "gap_statistics",
    "fills",
    "pnl",
    "cash",
    "pnl_evidence",
    "latency_stress",
    "curves",
    "resting_orders",
    "passive_fills",
    "cautious_fills",
    "trades",
    "no_trades",
    "metrics",
    "events",
    "live_log",
]
RunStatus = Literal["running", "finished", "interrupted", "failed"]


@dataclass(frozen=True)
class Run:
    """Describes one stored scan, backtest or live session.

    `configuration` is enough to repeat the run: {"settings": {...}, "strategies": {name: {...}}}.
    `seen` says which ticks the run used, and is None for a run from before format 4.
    """

    run_id: int
    name: str
    kind: str
    status: RunStatus
    started_ns: int
    ended_ns: int | None
    code_version: str
    configuration: dict[str, Any]
    first_ns: int
    last_ns: int
    ticks: int
    simulated: bool
    currency: str
    assumptions: list[str]
    error: str | None
    assumption_kinds: list[str] | None = None
    seen: SeenTicks | None = None

    @property
    def assumed(self) -> Assumptions:
        """Return the kind of each assumption, keyed by the assumption's sentence."""
        return with_kinds(self.assumptions, self.assumption_kinds)


_COLUMNS = [field.name for field in fields(Run)]
_CONFIGURATION, _SEEN = _COLUMNS.index("configuration"), _COLUMNS.index("seen")


_numbering = threading.Lock()
_started_here: WeakValueDictionary[tuple[int, int], Connection] = WeakValueDictionary()


def start_run(
    connection: Connection,
    *,
    name: str,
    kind: str,
    code_version: str,
    configuration: dict[str, Any],
    first_ns: int,
    simulated: bool,
    currency: str,
    seen: SeenTicks | None = None,
) -> Run:
    run = Run(
        run_id=0,
        name=name,
        kind=kind,
        status="running",
        started_ns=time.time_ns(),
        ended_ns=None,
        code_version=code_version,
        configuration=configuration,
        first_ns=first_ns,
        last_ns=first_ns,
        ticks=0,
        simulated=simulated,
        currency=currency,
        assumptions=[],
        error=None,
        assumption_kinds=[],
        seen=seen,
    )
    with _numbering:
        # A removed run's id is not given out again, since commands and files may still name it.
        ((run_id,),) = connection.execute(
            "SELECT coalesce(max(run_id), 0) + 1 "
            "FROM (SELECT run_id FROM runs UNION ALL SELECT run_id FROM removed_runs)"
        ).fetchall()
        run = replace(run, run_id=run_id)
        _started_here[run_id, run.started_ns] = connection
        places = ", ".join("?" * len(_COLUMNS))
        connection.execute(f"INSERT INTO runs VALUES ({places})", _values(run))
    return run


def update_run(connection: Connection, run: Run, **changes: Any) -> Run:
    run = replace(run, **changes)
    run = replace(run, ended_ns=None if run.status == "running" else time.time_ns())
    if run.status != "running":
        _started_here.pop((run.run_id, run.started_ns), None)
    assignments = ", ".join(f"{column} = ?" for column in _COLUMNS)
    connection.execute(
        f"UPDATE runs SET {assignments} WHERE run_id = ?", [*_values(run), run.run_id]
    )
    return run


def append_rows(connection: Connection, run_id: int, table: Table, rows: pa.Table) -> None:
    connection.register("new_rows", rows)
    try:
        connection.execute(
            f"INSERT INTO {checked_table(table)} BY NAME "
            f"SELECT {run_id:d} AS run_id, * FROM new_rows"
        )
    finally:
        connection.unregister("new_rows")


def list_runs(connection: Connection) -> list[Run]:
    """Return every stored run, oldest first."""
    rows = connection.execute(f"SELECT {', '.join(_COLUMNS)} FROM runs ORDER BY run_id").fetchall()
    return [_as_run(connection, list(row)) for row in rows]


def find_run(connection: Connection, wanted: int | str | None = None) -> Run:
    """Return the run with an id, the latest run with a name, or for None the latest of all.

    Raises:
        DataError: There is no such run.
    """
    runs = list_runs(connection)
    if not runs:
        raise DataError("There are no runs yet. Run scan or backtest first.")
    if wanted is None:
        return runs[-1]
    by_id = [run for run in runs if str(run.run_id) == str(wanted)]
    if found := by_id or [run for run in runs if run.name == wanted]:
        return found[-1]
    raise DataError(f"There is no run {wanted}. `stirscan runs` lists them.")


def checked_table(table: str) -> str:
    if table not in get_args(Table):
        raise ValueError(f"A run has no table {table!r}.")
    return table


def _values(run: Run) -> list[Any]:
    values = list(astuple(run))
    values[_CONFIGURATION] = json.dumps(run.configuration)
    values[_SEEN] = run.seen and run.seen.as_text()
    return values


def _as_run(connection: Connection, values: list[Any]) -> Run:
    values[_CONFIGURATION] = json.loads(values[_CONFIGURATION])
    values[_SEEN] = values[_SEEN] and SeenTicks.from_text(values[_SEEN])
    run = Run(*values)
    died = run.status == "running" and not _is_alive(connection, run)
    return replace(run, status="interrupted") if died else run


def _is_alive(connection: Connection, run: Run) -> bool:
    if run.kind != "live":
        # A replay locks the file until it ends, so another process's replay has died.
        return (run.run_id, run.started_ns) in _started_here
    path = stored_path(connection)
    return path is not None and is_running(path, run.run_id)
