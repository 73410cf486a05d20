import json

import duckdb
import pytest

from scanner import backtest, ingest, load_run, scan, simulate
from storage.database import open_database
from storage.schema import MIGRATIONS, SchemaError, upgrade

ADD_COLUMN = "ALTER TABLE instruments ADD COLUMN venue VARCHAR DEFAULT 'CME';"


@pytest.fixture
def db(tmp_path):
    path = tmp_path / "a.duckdb"
    with open_database(path, create=True) as connection:
        connection.execute("INSERT INTO instruments VALUES (0, 'EURUSD')")
    return path


def state(db):
    with duckdb.connect(db) as connection:
        version = connection.sql("FROM schema_version").fetchall()
        return version, connection.sql("FROM instruments").fetchall()


def test_an_older_file_takes_only_the_missing_steps_and_keeps_its_rows(db):
    later = (*MIGRATIONS, ADD_COLUMN, "UPDATE instruments SET venue = venue || '!';")
    for _ in range(2):
        with duckdb.connect(db) as connection:
            upgrade(connection, db, later)
    assert state(db) == ([(len(later),)], [(0, "EURUSD", "CME!")])


@pytest.mark.parametrize("version", [1, 2])
def test_a_run_of_an_older_format_is_read_whole_and_reported(tmp_path, command, version):
    new, old = tmp_path / "new.duckdb", tmp_path / "stirscan.duckdb"
    simulate(tmp_path / "ticks.parquet", world="dislocated", days=1, ticks=12_000, seed=1)
    ingest(tmp_path / "ticks.parquet", db=new)
    scan(db=new, sigma_usd=0.01, sigma_eur=0.008)
    made = backtest("ed-fra-basis", db=new, sigma_usd=0.01, sigma_eur=0.008)
    notes = ["Assumed bid-ask width: 1.", "WHAT-IF: a price.", "A note."]
    with duckdb.connect(old) as connection:
        upgrade(connection, old, MIGRATIONS[:version])
        tables = {name for (name,) in connection.sql("SHOW TABLES").fetchall()}
        connection.execute(f"ATTACH '{new}' AS made")
        for table in tables - {"schema_version"}:
            columns = ", ".join(connection.table(table).columns)
            connection.execute(f"INSERT INTO {table} SELECT {columns} FROM made.{table}")
        connection.execute("UPDATE runs SET assumptions = ?", [notes])

    read = load_run(db=old)
    for table in ("fills", "pnl", "trades", "episodes", "signals", "summary"):
        frame = getattr(read, table)
        added = frame.filter(like="model_risk")
        assert len(frame)
        assert added.isna().all(axis=None)
        assert frame.drop(columns=added).equals(getattr(made, table).drop(columns=added))
    assert len(read.cash)
    assert read.cash.equals(made.cash)
    assert read.evidence.empty == (version == 1)  # Format 1 did not record it.
    assert read.what_ifs == notes[1:2]
    assert (read.model_risk, read.verdict.kind) == (None, "cannot_tell")
    assert json.loads(command("runs", "--json"))[-1]["model_risk"] is None
    assert json.loads(command("report", "--json"))["flags"][1:] == [
        "WHAT-IF QUOTES",
        "ASSUMED SPREADS",
    ]
    assert backtest("ed-fra-basis", db=old).model_risk == made.model_risk
    assert len(load_run(db=old).evidence) == 1
    for arguments in (("runs",), ("report", 1), ("report", 2), ("report", 2, 3)):
        assert "not measured" in " ".join(command(*arguments).split())
    for run, ending in ((1, "html"), (1, "xlsx"), (2, "html"), (2, "xlsx"), (2, "csv")):
        command("report", run, "-o", f"old.{ending}")


def test_a_step_that_fails_undoes_those_before_it(db):
    with duckdb.connect(db) as connection, pytest.raises(duckdb.Error):
        upgrade(connection, db, (*MIGRATIONS, ADD_COLUMN, "DROP TABLE absent;"))
    assert state(db) == ([(len(MIGRATIONS),)], [(0, "EURUSD")])


def test_a_file_from_a_newer_version_is_refused_and_left_alone(db, stirscan):
    with duckdb.connect(db) as connection:
        upgrade(connection, db, (*MIGRATIONS, ADD_COLUMN))
    before = db.read_bytes()
    message = stirscan("data", "--db", db, code=1).stderr
    assert "written by a newer stirscan" in message
    assert "Upgrade stirscan" in message
    assert db.read_bytes() == before


def test_another_programs_database_is_refused(tmp_path):
    path = tmp_path / "theirs.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute("CREATE TABLE ticks (price DOUBLE)")
    with pytest.raises(SchemaError, match="another program's tables"), open_database(path):
        pass
