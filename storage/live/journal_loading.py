"""Loads a journal into the database: each frame once, however often the process dies.

Among a frame's facts, `run` holds changes to the run's row, and `simulated` labels the frame's
ticks. `retract` says how many of each table's last rows to take back before the frame's rows are
added. After damage, `keep` says how many of each table's first rows still stand, and `stored` marks
the ticks that the database already has. `seen` gives the stored ticks that the warm-up read.
"""

import json
import time
from typing import Any, cast, get_args

import pyarrow as pa
import pyarrow.compute as pc

from rates.ticks import BLACKOUT_SIZE
from storage.database import Connection, transaction
from storage.live.journal import Journal, JournalError, table_ticks
from storage.runs.store import Run, Table, append_rows, checked_table, list_runs, update_run
from storage.ticks.imports import append_ticks, instrument_ids, start_import
from storage.ticks.seen import SeenTicks

# These limit one visit to the database, which must be far shorter than other commands will wait.
_MOST_ROWS = 500_000
_MOST_FRAMES = 1000


def register_live_run(connection: Connection, run: Run) -> None:
    connection.execute("INSERT INTO live_runs VALUES (?, 0, NULL, NULL)", [run.run_id])


def loaded_bytes(connection: Connection, run: Run, journal: Journal) -> int:
    rows = connection.execute(
        "SELECT folded_bytes FROM live_runs JOIN runs USING (run_id) "
        "WHERE run_id = ? AND started_ns = ?",
        [run.run_id, run.started_ns],
    ).fetchall()
    if not rows:
        raise JournalError(f"Run {run.run_id} is gone from the database, which was replaced.")
    if rows[0][0] > journal.size:
        raise JournalError(
            f"{journal.path} is damaged: it holds less than the database. Start a new run."
        )
    return int(rows[0][0])


def loaded_positions(connection: Connection, run: Run) -> dict[str, Any]:
    """Return how far the feeds had been read, as of the ticks that the database has."""
    query = "SELECT coalesce(positions, '{}') FROM live_runs WHERE run_id = ?"
    return dict(json.loads(connection.execute(query, [run.run_id]).fetchall()[0][0]))


def load_journal(connection: Connection, run: Run, journal: Journal, stop: int) -> int:
    """Copy new journal frames into the database, and return the byte position reached.

    The copy goes no further than `stop`, and may end sooner so as to hold the database only
    briefly.
    """
    place = loaded_bytes(connection, run, journal)
    parts: dict[str, list[pa.Table]] = {}
    changes: dict[str, Any] = {}
    rows, simulated, positions = 0, False, None
    with transaction(connection):
        for count, (frame, end) in enumerate(journal.frames(place, stop)):
            if frame.facts.get("retract") or "keep" in frame.facts:
                if count:
                    break  # The rows that this frame takes back may be among `parts`.
                _retract(connection, run.run_id, frame.facts)
            if "seen" in frame.facts:
                changes["seen"] = SeenTicks.from_text(frame.facts["seen"])
            for name, table in frame.tables:
                if name != "history" and not (name == "ticks" and frame.facts.get("stored")):
                    parts.setdefault(name, []).append(table)
                rows += len(table)
            changes |= frame.facts.get("run", {})
            simulated |= frame.facts.get("simulated", False)
            positions, place = frame.facts.get("positions", positions), end
            if rows >= _MOST_ROWS or count >= _MOST_FRAMES:
                break
        stored = next(each for each in list_runs(connection) if each.run_id == run.run_id)
        update_run(connection, stored, **changes)
        for name, tables in parts.items():
            table = pa.concat_tables(tables, promote_options="permissive").combine_chunks()
            if name == "ticks":
                _store_ticks(connection, run, table, simulated)
            elif name == "missed":
                import_id = start_import(connection, f"live run {run.run_id}, replayed", False)
                append_ticks(connection, import_id, table.to_batches(), revises=False)
            else:
                append_rows(connection, run.run_id, cast(Table, name), table)
        connection.execute(
            "UPDATE live_runs SET folded_bytes = ?, positions = coalesce(?, positions) "
            "WHERE run_id = ?",
            [place, json.dumps(positions) if positions else None, run.run_id],
        )
    return place


def _store_ticks(connection: Connection, run: Run, ticks: pa.Table, simulated: bool) -> None:
    """Add a live run's ticks to an ordinary import, and to the run's own record of its input.

    The import cannot be that record, since it shares ticks with others and can be revised.
    """
    found = connection.execute(
        "SELECT import_id FROM live_runs JOIN imports USING (import_id) WHERE run_id = ?",
        [run.run_id],
    ).fetchall()
    if found:
        import_id = found[0][0]
    else:
        import_id = start_import(connection, f"live run {run.run_id}", simulated=False)
        connection.execute(
            "UPDATE live_runs SET import_id = ? WHERE run_id = ?", [import_id, run.run_id]
        )
    is_blackout = pc.fill_null(pc.equal(ticks["bid_size"], BLACKOUT_SIZE), False)
    market = ticks.filter(pc.invert(is_blackout))
    market = market.append_column("simulated", pa.repeat(simulated, len(market)))
    batches = [batch for batch in market.to_batches() if len(batch)]
    if revised := append_ticks(connection, import_id, batches).revised:
        message = f"The feed revised {revised:,} of the stored ticks."
        connection.execute(
            "INSERT INTO live_log VALUES (?, ?, NULL, 'revised', '', ?)",
            [run.run_id, time.time_ns(), message],
        )
    batch, names = table_ticks(ticks)
    instrument = instrument_ids(connection, names, batch.instrument)
    own = ticks.set_column(1, "instrument", pa.array(instrument))
    columns = f"time_ns, instrument, bid, ask, nullif(bid_size, {BLACKOUT_SIZE}), ask_size"
    connection.from_arrow(own).project(f"{run.run_id:d}, {columns}").insert_into("run_ticks")


def _retract(connection: Connection, run_id: int, facts: dict[str, Any]) -> None:
    if "keep" in facts:
        results = (name for name in get_args(Table) if name != "live_log")
        doomed = {name: f"OFFSET {facts['keep'].get(name, 0):d}" for name in results}
    else:
        doomed = {name: f"DESC LIMIT {count:d}" for name, count in facts["retract"].items()}
    for name, which in doomed.items():
        table = checked_table(name)
        connection.execute(
            f"DELETE FROM {table} WHERE rowid IN "
            f"(SELECT rowid FROM {table} WHERE run_id = {run_id:d} ORDER BY rowid {which})"
        )
