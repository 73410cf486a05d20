"""Threads and processes that use one database at once."""

import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import duckdb
import pytest

import scanner
from storage.database import DatabaseLockedError, open_database
from strategies import Strategy
from tests.processes import until


@pytest.fixture
def db(tmp_path):
    scanner.ingest(day(tmp_path, 1), db=tmp_path / "stirscan.duckdb")
    return tmp_path / "stirscan.duckdb"


def day(folder, number):
    stamps = (f"2025-03-{number:02}T14:{minute:02}:00Z" for minute in range(30))
    rows = (f"{stamp},SR3Z{2026 + number % 5},96.5,96.505\n" for stamp in stamps)
    (path := folder / f"{number}.csv").write_text("time,symbol,bid,ask\n" + "".join(rows))
    return path


def is_locked(db):
    """Another process asks for the lock that DuckDB takes."""
    code = f"import fcntl; fcntl.lockf(open({str(db)!r}, 'r+'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    done = subprocess.run([sys.executable, "-S", "-c", code], capture_output=True)
    return b"BlockingIOError" in done.stderr


def test_no_call_gives_up_the_lock_of_a_backtest_on_another_thread(db, tmp_path):
    running, go = threading.Event(), threading.Event()

    class Waits(Strategy):
        def on_start(self):
            self.context.watch_price("SR3Z2027")

        def on_price(self, quote):
            running.set()
            go.wait(60)

    assert not is_locked(db)
    with ThreadPoolExecutor() as pool:
        backtest = pool.submit(scanner.backtest, [Waits], db=db)
        try:
            assert running.wait(60)
            assert scanner.runs(db=db)["status"].tolist() == ["running"]
            scanner.scan(db=db)
            scanner.data(db=db)
            scanner.report(2, output=tmp_path / "a.html", db=db)
            scanner.export("ticks", tmp_path / "a.csv", db=db)
            for other in (db, tmp_path / "other.duckdb"):
                with pytest.raises(scanner.StirscanError, match="the database itself"):
                    scanner.ingest(tmp_path / "*", db=other)
            with (
                pytest.raises(DatabaseLockedError, match="another call in this process"),
                open_database(db, alone=True, wait_seconds=0),
            ):
                pass
            assert is_locked(db)
        finally:
            go.set()
        backtest.result()
    assert scanner.runs(db=db)["status"].tolist() == ["finished"] * 2


def test_a_notebook_keeps_its_own_connection_and_its_lock(db):
    with duckdb.connect(db) as own:
        assert scanner.runs(db=db).empty
        assert is_locked(db)
        assert own.sql("SELECT count(*) FROM ticks").fetchall() == [(30,)]


@pytest.mark.long
def test_threads_and_processes_that_mix_every_command_lose_nothing(db, tmp_path, start):
    scanner.scan(db=db)
    calls = [
        lambda: scanner.scan(db=db),
        lambda: scanner.backtest("strip", db=db),
        lambda: scanner.runs(db=db),
        lambda: scanner.data(db=db),
        lambda: scanner.imports(db=db),
        lambda: scanner.report(1, output=tmp_path / "a.xlsx", db=db),
        lambda: scanner.export("ticks", tmp_path / "a.parquet", db=db),
        lambda: scanner.sweep("strip", {"entry_z": [1, 2]}, db=db, workers=1),
        lambda: scanner.monitor(feed=f"replay:{tmp_path}/1.csv", speed="max", db=db),
    ]

    def patiently(call):
        while True:
            with suppress(DatabaseLockedError):
                return call()

    def work(number):
        results = [patiently(call) for call in random.Random(number).sample(calls, len(calls))]
        patiently(lambda: scanner.ingest(day(tmp_path, number), db=db))
        return results

    ingests = [start("ingest", day(tmp_path, number)) for number in (10, 11, 12)]
    scans = [start("scan") for _ in range(2)]
    with ThreadPoolExecutor() as pool:
        list(pool.map(work, (3, 4, 5)))
    for process in ingests + scans:
        until(lambda process=process: process.poll() is not None)
        assert process.poll() == 0 or "is locked" in process.err
    added, scanned = (sum(each.poll() == 0 for each in kind) for kind in (ingests, scans))
    with duckdb.connect(db) as connection:
        counts = "SELECT count(*), count(DISTINCT time_ns) FROM ticks"
        assert connection.sql(counts).fetchall() == [(30 * (4 + added),) * 2]
    runs = scanner.runs(db=db)
    assert runs["status"].tolist() == ["finished"] * (1 + 3 * 3 + scanned)
