import csv
import json
import re
import signal
import subprocess
import sys
from functools import partial

import duckdb
import pandas as pd
import pytest

from rates.errors import DataError, StirscanError, UsageError
from scanner.api.ingest import ingest
from storage.database import open_database
from tests.processes import held_elsewhere

HEADER = "time,symbol,bid,ask\n"
FIRST = f"{HEADER}2024-03-05T14:30:00.000000001Z,SR3Z2024,95.0025,95.26161\n"
GOOD = "2024-03-06T14:30:00Z,ERZ2024,96.85,96.855\n"

# Dies with no chance to tidy up, once whole row groups have gone to the database.
KILLED = """
import os, signal, tempfile
from scanner.api.ingest import ingest
from storage.ticks import ordering

def on_progress(progress):
    if progress.ticks > 300_000:
        os.kill(os.getpid(), signal.SIGKILL)

ordering.CHUNK_ROWS, tempfile.tempdir = 122_880, "."
ingest(["more.csv", "big.parquet"], on_progress=on_progress)
"""


@pytest.fixture
def db(tmp_path):
    (tmp_path / "first.csv").write_text(FIRST)
    ingest(tmp_path / "first.csv", db=tmp_path / "stirscan.duckdb")
    return tmp_path / "stirscan.duckdb"


def contents(db):
    with duckdb.connect(db) as connection:
        tables = connection.sql("SHOW TABLES").fetchall()
        return {name: connection.sql(f"FROM {name}").fetchall() for (name,) in tables}


def counts(result):
    document = json.loads(result.stdout)
    return document["added"], document["duplicates"], document["rejected"]


def test_standard_input_and_a_repeat(stirscan, db):
    assert counts(stirscan("ingest", "-", "--json", stdin=FIRST + GOOD)) == (1, 1, 0)
    assert [tick[:4] for tick in contents(db)["ticks"]] == [
        (1709649000000000001, 0, 95.0025, 95.26161),
        (1709735400000000000, 1, 96.85, 96.855),
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-03-06T14:31:00Z,ERZ2024,[bid],96.855", "[b]ad.csv, line 3: bid '[bid]' is not a"),
        ("2024-03-06T14:31:00Z,XYZ,96.85,96.855", "[b]ad.csv, line 3: symbol 'XYZ' is unknown"),
        (None, "There is no file [b]ad.csv"),
    ],
)
def test_a_failure_names_its_cause_and_stores_no_file(db, tmp_path, monkeypatch, row, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "good.csv").write_text(HEADER + GOOD)
    if row:
        (tmp_path / "[b]ad.csv").write_text(f"{HEADER}{GOOD}{row}\n")
    before = contents(db)
    with pytest.raises(DataError, match=re.escape(message)):
        ingest(["good.csv", "[b]ad.csv"])
    assert contents(db) == before


def test_an_error_is_one_plain_line(stirscan):
    result = stirscan("ingest", "-", "--json", stdin=f"{FIRST}2024-03-06,[/x],1,2\n", code=1)
    assert result.stderr.startswith("Error: standard input, line 3: symbol '[/x]' is unknown")
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)


def test_a_locked_database(db, tmp_path, monkeypatch):
    monkeypatch.setattr("scanner.api.ingest.open_database", partial(open_database, wait_seconds=0))
    (tmp_path / "good.csv").write_text(HEADER + GOOD)
    before = contents(db)
    with held_elsewhere(db), pytest.raises(StirscanError, match="is locked by another process"):
        ingest(tmp_path / "good.csv", db=db)
    assert contents(db) == before


@pytest.mark.long
def test_an_import_killed_midway_leaves_the_database_as_it_was(db, tmp_path):
    times = pd.date_range("2024-03-07", periods=400_000, freq="ms", tz="UTC")
    frame = pd.DataFrame({"time": times, "symbol": "EURUSD", "price": 1.085})
    frame.to_parquet(tmp_path / "big.parquet")
    (tmp_path / "more.csv").write_text(HEADER + GOOD)
    before = contents(db)
    assert (
        subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path).returncode == -signal.SIGKILL
    )
    assert contents(db) == before
    assert ingest(tmp_path / "big.parquet", db=db).added == 400_000


def test_a_first_import_that_fails_leaves_no_database(tmp_path):
    with pytest.raises(DataError, match="data frame, row 1"):
        ingest(pd.DataFrame({"date": ["2024-03-05"], "SR3Z4": ["x"]}), db=tmp_path / "a.duckdb")
    assert not list(tmp_path.iterdir())


def test_skip_bad_keeps_the_rest_and_accounts_for_every_row(stirscan, db, tmp_path):
    rows = "=1+1,ERZ2024,96.85,96.855\n2024-03-06T14:30:00Z,SR3Z4-SR1H5,-0.5,0\n"
    shown = stirscan("ingest", "-", "--skip-bad", stdin=FIRST + rows + GOOD).stdout
    assert "Added 1 tick; 1 duplicate, 1 skipped, 1 rejected." in shown
    assert "Skipped 1: spread (SR3Z4-SR1H5)\nRejected 1: bad time" in shown
    with (tmp_path / "stirscan.rejects.csv").open() as file:
        (reject,) = csv.DictReader(file)
    assert (reject["line"], reject["row"]) == ("3", "'=1+1,ERZ2024,96.85,96.855")


def test_rejects_never_replace_another_file(db, tmp_path):
    (tmp_path / "bad.csv").write_text(f"{HEADER}{GOOD}1,2,3,4\n")
    before = contents(db)
    with pytest.raises(DataError, match="holds something else"):
        ingest(tmp_path / "bad.csv", db=db, skip_bad=True, rejects=tmp_path / "first.csv")
    assert ((tmp_path / "first.csv").read_text(), contents(db)) == (FIRST, before)


def test_a_dry_run_shows_the_reading_and_stores_nothing(stirscan, tmp_path):
    flags = ["--tz", "America/Chicago", "--dates", "day-first", "--map", "EUR==EURUSD"]
    text = "when,EUR=\n04/03/2024 08:30,1.08505\n"
    shown = stirscan("ingest", "-", "--dry-run", "--column", "time=when", *flags, stdin=text).stdout
    assert "2024-03-04T14:30:00Z EURUSD 1.08505 1.08505" in " ".join(shown.split())
    assert not list(tmp_path.iterdir())


def test_an_unknown_format_is_bad_usage():
    with pytest.raises(UsageError, match="Unknown format 'csv'"):
        ingest("a.csv", format="csv")


@pytest.mark.long
def test_the_same_ticks_in_any_zone_on_any_host(stirscan, tmp_path):
    """In a week when only America is on summer time."""
    text = "time,symbol,price\n2024-03-18 {},SR3Z4,95.5\n2024-03-18,EURUSD,1.09\n"
    for host, zone, clock in (
        ("Asia/Tokyo", "America/Chicago", "06:00"),
        ("America/Los_Angeles", "Europe/London", "11:00"),
    ):
        stirscan("ingest", "-", "--tz", zone, stdin=text.format(clock), env={"TZ": host})
    ticks = contents(tmp_path / "stirscan.duckdb")["ticks"]
    assert [str(pd.Timestamp(tick[0])) for tick in ticks] == [
        *("2024-03-18 11:00:00", "2024-03-18 21:00:00")
    ]


def test_a_series_from_python_with_progress(tmp_path):
    series, seen = pd.Series([95.5], pd.to_datetime(["2024-03-05"]), name="SFRZ4 Comdty"), []
    result = ingest(series, db=tmp_path / "a.duckdb", on_progress=seen.append)
    assert result.symbols["symbol"].tolist() == ["SR3Z2024"]
    assert (seen[-1].ticks, seen[-1].share) == (1, 1.0)


def test_a_dry_run_names_columns_units_and_the_zone(stirscan):
    text = "when,expiry,settle,volume\n2024-10-15 16:15,2024-12-16,97.1,10\n"
    flags = ("--root", "ER", "--tz", "Europe/London", "--dry-run")
    shown = stirscan("ingest", "-", *flags, stdin=text).stdout
    assert "Columns used: when (time), expiry (symbol), settle (price)" in shown
    assert "Columns ignored: volume" in shown
    assert "Units: index points for ERZ2024\n  Time zone: Europe/London" in shown


def test_an_import_with_no_tick_fails_and_leaves_no_database(start, tmp_path):
    done = start("ingest", "-", stdin="date,gold\n2024-10-15,2650.5\n").wait(1)
    assert not list(tmp_path.iterdir())
    assert "--map 'gold=SYMBOL'" in " ".join(done.err.split())
