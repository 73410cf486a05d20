"""Removing, backing up and checking, and files that are read-only or damaged."""

import json
import os
import shutil
import signal
import subprocess
import sys

import duckdb
import pytest

import scanner
from storage.database import DatabaseError, open_database
from storage.paths import live_folder
from storage.schema import MIGRATIONS, upgrade
from storage.upkeep.removal import RUN_TABLES
from tests.conftest import environment
from tests.processes import until
from tests.scanner.live.rigging import query, tables
from tests.scanner.operation.desk import HEADER, rows, written


def as_format(made, old, version):
    with duckdb.connect(old) as connection:
        upgrade(connection, old, MIGRATIONS[:version])
        names = {name for (name,) in connection.sql("SHOW TABLES").fetchall()}
        connection.execute(f"ATTACH '{made}' AS made (READ_ONLY)")
        for name in names - {"schema_version"}:
            columns = ", ".join(f'"{each}"' for each in connection.table(name).columns)
            connection.execute(f"INSERT INTO {name} SELECT {columns} FROM made.{name}")
        connection.execute("SELECT nextval('import_ids') FROM imports").fetchall()
    return old


def test_removal_knows_every_table_that_has_runs(stocked):
    found = query(stocked, "SELECT table_name FROM duckdb_columns() WHERE column_name = 'run_id'")
    assert {name for (name,) in found} == {*RUN_TABLES, "runs", "removed_runs"}


@pytest.mark.long
def test_removing_runs_gives_their_space_back_and_keeps_the_rest(dislocated, command):
    scanner.scan(db=dislocated, record="none", end="2025-01-06T09:00")
    scanner.scan(db=dislocated, record="all", name="large", end="2025-01-06")
    kept, size = tables(dislocated), dislocated.stat().st_size
    dislocated.chmod(0o640)
    with pytest.raises(scanner.DataError, match="no run 7"):
        scanner.remove_runs([1, 7], db=dislocated)
    removed = json.loads(command("runs", "--remove", "large", "--json"))
    assert removed["removed"] == [2]
    assert removed["bytes_after"] == dislocated.stat().st_size < 0.8 * size
    assert (tables(dislocated), dislocated.stat().st_mode & 0o777) == (kept, 0o640)
    assert scanner.scan(db=dislocated, end="2025-01-06T09:00").run.run_id == 3
    assert scanner.remove_runs(before="2001-01-01", db=dislocated).runs == ()
    assert scanner.remove_runs(before="2199-01-01", db=dislocated, keep_space=True).runs == (1, 3)


@pytest.mark.long
def test_a_file_is_not_replaced_under_a_notebooks_connection(stocked):
    scanner.scan(db=stocked)
    with duckdb.connect(stocked):
        assert "connection of its own" in scanner.remove_runs(1, db=stocked).warning


@pytest.mark.long
def test_a_backup_made_while_a_run_writes_can_be_resumed(start, tmp_path, db, flip):
    feed, copy = written(tmp_path / "feed.csv", HEADER + rows(0, 100)), tmp_path / "copy.duckdb"
    process = start("live", flip, f"--feed=tail:{feed}")
    until(lambda: " 100 ticks" in process.out)
    assert "still running" in start("runs", "--remove=1").wait(1).err
    backing_up, sent = start("backup", "-o", copy, "--json"), 100
    with feed.open("a", buffering=1) as file:
        while backing_up.poll() is None and sent < 3000:
            file.write(rows(sent, sent := sent + 1))
    assert backing_up.json()["journals"] == 1
    assert "replaces nothing" in start("backup", "-o", copy).wait(2).err
    start("compact").wait()
    assert start("check", "--db", copy, "--json").json()["sound"]
    for each in (process, start("live", "--resume=1", "--db", copy)):
        until(lambda each=each: f" {sent:,} ticks" in each.out)
        each.send(signal.SIGTERM).wait()
    assert tables(copy) == tables(db)
    scanner.remove_runs(1, db=db)
    assert (scanner.data(db=db).ticks, live_folder(db).exists()) == (sent, False)


@pytest.mark.parametrize(
    "version", [2, *(pytest.param(n, marks=pytest.mark.long) for n in (1, 3, 4))]
)
def test_any_format_is_read_whole_where_it_cannot_be_written(
    stocked, tmp_path, flip, monkeypatch, version
):
    made = scanner.backtest(flip, db=stocked)
    old = as_format(stocked, tmp_path / "o'ld.duckdb", version)
    before = old.read_bytes()
    monkeypatch.setattr(os, "access", lambda *_, **__: False)  # The tests may run as root.
    read = scanner.load_run(db=old)
    assert read.fills.equals(made.fills)
    assert read.cash.equals(made.cash)
    assert list(read.signals) == list(made.signals)
    assert scanner.export("ticks", tmp_path / "ticks.csv", db=old) == 30
    with pytest.raises(DatabaseError, match="read-only"):
        scanner.scan(db=old)
    with pytest.raises(DatabaseError, match="read-only"), open_database(old) as connection:
        connection.execute("DELETE FROM runs")
    scanner.backup(copy := tmp_path / "copy.duckdb", db=old)
    assert old.read_bytes() == before
    assert query(copy, "FROM schema_version") == [(version,)]

    monkeypatch.undo()  # The backup can be written, so it is migrated.
    assert scanner.load_run(db=copy).fills.equals(made.fills)
    assert query(copy, "FROM schema_version") == [(len(MIGRATIONS),)]
    assert query(copy, "FROM ticks") == query(stocked, "FROM ticks")
    assert scanner.backtest(flip, db=copy).pnl.equals(made.pnl)


@pytest.mark.long
def test_commands_read_a_file_whose_mode_forbids_writing(stocked, tmp_path):
    scanner.scan(db=stocked)
    stocked.chmod(0o444)
    prefix = []
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root ignores a file's mode")
        prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    for arguments in ("runs", "data", "report", "check", "export ticks -o t.csv", "scan"):
        line = [*prefix, sys.executable, "-c", "from scanner.cli.main import main; main()"]
        done = subprocess.run(
            line + arguments.split(), cwd=tmp_path, env=environment(), capture_output=True
        )
        assert (done.returncode, b"read-only" in done.stderr) == (arguments == "scan",) * 2


@pytest.mark.long
def test_a_process_that_only_reads_does_not_lock_readers_out(stocked):
    hold = f"import duckdb; held = duckdb.connect({str(stocked)!r}, True); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", hold], **pipes) as holder:
        holder.stdout.readline()
        assert scanner.imports(db=stocked)["ticks"].tolist() == [30]
        holder.communicate(b"\n")


def test_a_revision_that_an_older_format_kept_twice_is_found_and_settled(db, tmp_path):
    def close(price):
        return written(tmp_path / "close.csv", f"date,symbol,price\n2026-03-02,SR3Z2026,{price}\n")

    scanner.ingest(close(96.55), db=db)
    with duckdb.connect(old := as_format(db, tmp_path / "old.duckdb", 2)) as connection:
        connection.execute(
            "INSERT INTO imports VALUES (nextval('import_ids'), 'right.csv', 0, false, 0); INSERT "
            "INTO ticks SELECT * REPLACE (96.5 AS bid, 96.5 AS ask, 2 AS import_id) FROM ticks"
        )
    assert "Ingest right.csv again" in scanner.check(db=old).findings["message"].item()
    assert scanner.ingest(close(96.5), db=old).revised == 1
    assert query(old, "SELECT bid FROM ticks") == [(96.5,)]
    assert scanner.check(db=old).findings.empty


def test_a_bad_byte_in_any_block_is_found_and_is_never_a_traceback(stocked, tmp_path):
    data, bad, refused = stocked.read_bytes(), tmp_path / "bad.duckdb", 0
    for place in (100, *range(12_400, len(data), 262_144)):
        bad.write_bytes(data[:place] + bytes([data[place] ^ 0xFF]) + data[place + 1 :])
        try:
            assert scanner.data(db=bad).ticks == 30
        except DatabaseError as error:
            refused += "is damaged" in str(error)
            assert not scanner.check(db=bad).sound
    assert refused >= 2
