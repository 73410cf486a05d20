import subprocess
import sys

import pytest

from storage.database import DatabaseError, DatabaseLockedError, open_database

HOLD = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"


def test_a_missing_database_is_not_made_by_reading_it(tmp_path):
    with pytest.raises(DatabaseError, match="no database at"), open_database(tmp_path / "a"):
        pass
    with (
        pytest.raises(DatabaseError, match="does not exist"),
        open_database(tmp_path / "absent/a", create=True),
    ):
        pass
    assert not list(tmp_path.iterdir())


def test_a_data_file_is_not_taken_for_a_database(tmp_path):
    path = tmp_path / "ticks.csv"
    path.write_text("time,symbol,price\n")
    with pytest.raises(DatabaseError, match="not a DuckDB database"), open_database(path):
        pass
    assert path.read_text() == "time,symbol,price\n"


def test_a_lock_is_explained_and_a_short_one_waited_out(tmp_path):
    path = tmp_path / "a.duckdb"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, path], **pipes) as holder:
        holder.stdout.readline()
        with (
            pytest.raises(DatabaseLockedError, match="locked by another process"),
            open_database(path, wait_seconds=0.1),
        ):
            pass
        holder.stdin.close()
        with open_database(path, wait_seconds=60) as connection:
            assert connection.sql("SELECT count(*) FROM ticks").fetchall() == [(0,)]
