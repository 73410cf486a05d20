import duckdb
import pytest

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
