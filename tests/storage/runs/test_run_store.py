import pyarrow as pa
import pytest

from rates.errors import DataError
from storage.runs import reading
from storage.runs.store import append_rows, find_run, start_run, update_run


def start(connection, name):
    configuration = {"settings": {"sigma_usd": 0.01}, "strategies": {"'; --": {}}}
    facts = {"kind": "backtest", "code_version": "1", "first_ns": 2**60 + 1, "currency": "USD"}
    return start_run(connection, name=name, configuration=configuration, simulated=True, **facts)


def metrics(*values):
    return pa.Table.from_pylist(
        [{"value": value, "name": "m", "strategy": "s", "time_ns": 1} for value in values]
    )


def test_a_run_comes_back_as_it_was_left(connection):
    run = start(connection, "first")
    ended = update_run(connection, run, status="failed", error="it's [b]ad", assumptions=["a", "b"])
    assert run.ended_ns is None
    assert ended.ended_ns >= ended.started_ns
    assert find_run(connection) == ended


def test_an_id_wins_over_a_name_and_a_name_means_its_latest_run(connection):
    with pytest.raises(DataError, match="no runs yet"):
        find_run(connection)
    for name in ("twice", "twice", "1", "2025"):
        start(connection, name)
    found = [find_run(connection, wanted).run_id for wanted in (None, 3, "1", "twice", "2025")]
    assert found == [4, 3, 1, 2, 4]
    with pytest.raises(DataError, match="no run absent"):
        find_run(connection, "absent")


def test_each_run_reads_its_own_rows_in_the_order_written(connection, monkeypatch):
    monkeypatch.setattr(reading, "_BATCH_ROWS", 2)
    for run_id, values in ((1, (3.0, 1.0)), (2, (9.0,)), (1, (None, 2.0))):
        append_rows(connection, run_id, "metrics", metrics(*values))
    whole = reading.read_table(connection, 1, "metrics")
    assert whole["value"].to_pylist() == [3.0, 1.0, None, 2.0]
    assert pa.Table.from_batches(reading.stream_table(connection, 1, "metrics")).equals(whole)
    (empty,) = reading.stream_table(connection, 3, "metrics")
    assert (empty.num_rows, empty.schema.names) == (0, ["time_ns", "strategy", "name", "value"])


def test_only_a_runs_tables_can_be_named(connection):
    with pytest.raises(ValueError, match="no table 'ticks'"):
        reading.read_table(connection, 1, "ticks")
    with pytest.raises(ValueError, match="no table 'runs'"):
        append_rows(connection, 1, "runs", metrics(1.0))
