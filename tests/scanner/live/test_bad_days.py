"""Crashes, signals, locks, full disks and failing strategies, on real processes."""

import random
import signal
import threading
import time

import pytest

import scanner
from rates.errors import DataError, StirscanError, UsageError
from storage.database import open_database
from storage.live.backlog import Backlog, backlog_name, backlogs_folder
from storage.live.journal import Journal
from storage.paths import journal_path
from tests.processes import until
from tests.scanner.live.rigging import STRATEGIES, alerts, kinds, query, tables

ALL_TICKS = "SELECT count(*) FROM ticks"
TRADER = """
from strategies import Strategy

class Trader(Strategy):
    def on_start(self):
        self.context.watch_quotes("SR3Z2025")
        self._quotes = 0

    def on_quote(self, quote):
        self._quotes += 1
        if self._quotes == 50:
            {}
        if self._quotes % 20 == 0:
            self.context.order({{"SR3Z2025": {}}})
"""
RESTS = """
from strategies import Strategy

class Rests(Strategy):
    def on_start(self):
        self.context.watch_quotes("6EM2025")

    def on_quote(self, quote):
        if not self.context.is_working() and not self.context.positions():
            self.context.order({"6EM2025": 5}, limits={"6EM2025": 1.04})
"""


def journal_size(db):
    path = journal_path(db, 1)
    return path.stat().st_size if path.exists() else 0


def journalled_ticks(db):
    journal = Journal(journal_path(db, 1), new=False)
    try:
        return sum(len(t) for frame, _ in journal.frames() for n, t in frame.tables if n == "ticks")
    finally:
        journal.close()


@pytest.mark.long
def test_twenty_kills_end_with_the_uninterrupted_run(live_day, start, db):
    moments, progress = random.Random(6), []
    command = ["live", *STRATEGIES, "--feed", f"replay:{live_day.file}", "--speed", "2500"]
    for kill in range(20):
        size = journal_size(db)
        process = start(*command, *["--resume", "1"] * bool(kill))
        # Most fall in the trading or the storing, and the rest in the start or the rebuilding.
        if kill % 4 != 3:
            until(lambda size=size: journal_size(db) > size + 3000)
        time.sleep(moments.uniform(0, 1.3 if kill % 4 == 0 else 0.4))
        process.kill()
        progress.append(journalled_ticks(db))
    assert progress == sorted(progress)
    assert len(set(progress)) >= 10
    assert progress[-1] < len(live_day.rows)
    assert scanner.runs(db=db)["status"].tolist() == ["interrupted"]

    assert start("live", "--resume=1", "--speed=max", "--json").json()["ticks"] == len(
        live_day.rows
    )
    assert tables(db) == live_day.backtest
    assert query(db, ALL_TICKS) == [(len(live_day.rows),)]
    assert scanner.runs(db=db)["status"].tolist() == ["finished"]
    told = [(each["kind"], each["subject"], each["scanner"], each["start"]) for each in alerts(db)]
    assert len(told) == len(set(told))


def test_a_crash_costs_under_a_second_and_a_resend_doubles_nothing(live_day, start, server, db):
    half = next(at for at, row in enumerate(live_day.rows) if row[11:13] == b"13")
    process = start("live", *STRATEGIES, "--feed", server.spec)
    with server.accept() as connection:
        connection.sendall(b"".join(live_day.rows[: half - 1]))
        until(lambda: f"{half - 1:,} simulated ticks" in process.out)
        connection.sendall(live_day.rows[half - 1])
        time.sleep(1.0)
        process.kill()
    assert journalled_ticks(db) == half

    process = start("live", "--resume=1", "--json")
    with server.accept() as connection:
        connection.sendall(b"".join(live_day.rows))
    until(lambda: "feed_down" in kinds(db))
    assert process.send(signal.SIGTERM).json()["late"] == 0
    assert tables(db) == live_day.backtest


@pytest.mark.parametrize("feed", [[], ["--feed=tail:none.csv"]], ids=["same", "renamed"])
@pytest.mark.long
def test_a_kill_loses_no_backlog_of_a_feed_that_cannot_repeat(live_day, start, tmp_path, db, feed):
    hang = "while not __import__('os').path.exists('go'): open('hung', 'w').close()"
    (tmp_path / "trader.py").write_text(TRADER.format(hang, 1))
    with live_day.file.open("rb") as rows:
        process = start("live", "trader.py:Trader", "--feed=-", stdin=live_day.file)
        until((tmp_path / "hung").exists)
        folder = backlogs_folder(journal_path(db, 1)) / backlog_name("-")
        count = len(rows.readlines()) - 1
        until(lambda: len(Backlog(folder, 0).unrun_rows()) == count)
        process.kill()
    assert journalled_ticks(db) < count
    (tmp_path / "go").touch()
    process = start("live", "--resume=1", *feed)
    if feed:
        until(lambda: f"{count:,} simulated ticks" in process.out)
        process.send(signal.SIGTERM)
    process.wait()
    assert query(db, ALL_TICKS) == [(count,)]
    assert scanner.load_run(db=db).run.simulated


def test_a_resting_order_keeps_its_place_through_a_kill(start, server, db):
    header = b"time,symbol,bid,ask,bid_size,ask_size,trade_price,trade_size,aggressor\n"
    rows = [
        f"2025-01-06T15:00:0{second}Z,6EM2025,1.04,1.0401,{size},9,{trade}\n".encode()
        for second, (size, trade) in enumerate(
            [(10, ",,"), (10, ",,"), (50, ",,"), (42, "1.04,8,sell"), (37, "1.04,5,sell")]
        )
    ]
    db.with_name("rests.py").write_text(RESTS)
    process = start("live", "rests.py:Rests", "--feed", server.spec)
    with server.accept() as connection:
        connection.sendall(header + b"".join(rows[:4]))
        until(lambda: "5 ticks" in process.out)
        process.kill()
    process = start("live", "--resume=1")
    with server.accept() as connection:
        connection.sendall(header + rows[4])
    until(lambda: "feed_down" in kinds(db))
    process.send(signal.SIGTERM).wait()
    # Ten lots were ahead of it, and thirteen have traded.
    assert query(db, "SELECT quantity, price FROM fills") == [(3, 1.04)]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
@pytest.mark.long
def test_a_signal_ends_the_run_cleanly_and_it_can_go_on(live_day, start, db, number):
    process = start("live", *STRATEGIES, "--feed", f"replay:{live_day.file}", "--speed=15000")
    until(lambda: "edge_opened" in process.out)
    assert "P&L in USD" in process.send(number).wait().out
    run = scanner.load_run(db=db).run
    assert run.status == "finished"
    assert 0 < run.ticks < len(live_day.rows)
    if number == signal.SIGINT:
        scanner.monitor(db=db, resume=1, speed="max")
        assert tables(db) == live_day.backtest


@pytest.mark.long
def test_other_commands_work_meanwhile_and_cost_no_tick(live_day, start, server, tmp_path, db):
    """DuckDB lets in no second process, not even to read."""
    (tmp_path / "more.csv").write_text("time,symbol,price\n2020-01-02T12:00:00Z,EURUSD,1.12\n")
    process = start("live", *STRATEGIES, "--feed", server.spec, "--json")
    hurry = threading.Event()

    def send(connection):
        with connection:
            for at in range(0, len(live_day.rows), 20):
                connection.sendall(b"".join(live_day.rows[at : at + 20]))
                hurry.wait(0.02 * (at > 5000))

    sender = threading.Thread(target=send, args=[server.accept()])
    sender.start()
    until(lambda: time.sleep(0.3) or scanner.runs(db=db)["ticks"][0])
    assert [run["status"] for run in start("runs", "--json").json()] == ["running"]
    assert "still running" in start("live", "--resume=1").wait(1).err
    assert start("ingest", "more.csv", "--json").json()["added"] == 1
    assert start("backtest", "ed-fra-basis", "--json").json()["ticks"] > 1
    start("export", "fills", "--run=1", "-o", "fills.csv").wait()
    assert "SIMULATED" in start("report", "1").wait().out

    with open_database(db):  # As a long backtest would.
        hurry.set()
        sender.join()
        until(lambda: "feed_down" in kinds(db))
        process.send(signal.SIGTERM)
        until(lambda: "Waiting for stirscan.duckdb" in process.err)
    assert process.json()["ticks"] == len(live_day.rows)
    assert tables(db) == live_day.backtest


@pytest.mark.parametrize("filled", ["journal", "database"])
@pytest.mark.long
def test_a_full_disk_stops_the_run_and_leaves_it_whole(live_day, start, tmp_path, db, filled):
    """A limit on the size of files stands in for the disk."""
    (tmp_path / "empty.csv").write_bytes(live_day.header)
    start("live", *STRATEGIES, "--feed=-", stdin=tmp_path / "empty.csv").wait()
    limit = 60_000 if filled == "journal" else db.stat().st_size
    process = start("live", "--resume=1", "--feed=-", stdin=live_day.file, file_bytes=limit).wait(1)
    assert (".live/run-1." in process.err) == (filled == "journal")
    assert "File too large" in process.err
    assert "make room and go on with --resume 1" in process.err
    assert scanner.runs(db=db)["status"][0] != "running"
    start("live", "--resume=1", stdin=live_day.file).wait()
    assert tables(db) == live_day.backtest
    assert query(db, ALL_TICKS) == [(len(live_day.rows),)]


def test_a_failed_strategy_can_be_mended_but_not_changed(live_day, tmp_path, db):
    file = tmp_path / "trader.py"
    file.write_text(TRADER.format("1 / 0", 1))
    with pytest.raises(StirscanError, match="ZeroDivisionError"):
        scanner.monitor(f"{file}:Trader", feed=f"replay:{live_day.file}", speed=40_000, db=db)
    failed = scanner.load_run(db=db)
    assert (failed.run.status, len(failed.fills)) == ("failed", 2)

    file.write_text(TRADER.format("pass", 2))
    with pytest.raises(DataError, match="come out differently"):
        scanner.monitor(db=db, resume=1)
    assert scanner.load_run(db=db).fills.equals(failed.fills)

    file.write_text(TRADER.format("pass", 1))
    scanner.monitor(db=db, resume=1, speed="max")
    scanner.backtest(f"{file}:Trader", db=db)
    assert tables(db) == tables(db, run=2)


def test_a_warmed_up_run_resumes_though_its_history_has_changed(live_day, tmp_path, db):
    cut = next(at for at, row in enumerate(live_day.rows) if row[11:13] == b"13")
    files = {
        "past": live_day.rows[:cut:2],
        "more": live_day.rows[1:cut:2],
        "rest": live_day.rows[cut:],
    }
    for name, rows in files.items():
        (tmp_path / f"{name}.csv").write_bytes(live_day.header + b"".join(rows))
    scanner.ingest(tmp_path / "past.csv", db=db)
    scanner.monitor(STRATEGIES, feed=f"replay:{tmp_path}/rest.csv", speed="max", db=db)
    before = tables(db)
    scanner.ingest(tmp_path / "more.csv", db=db)
    scanner.monitor(db=db, resume=1)
    assert before["fills"]
    assert tables(db) == before


def test_what_cannot_be_resumed_is_refused(tmp_path, db):
    file = tmp_path / "one.csv"
    file.write_text("time,symbol,price\n2025-01-06T12:00:00Z,EURUSD,1.12\n")
    scanner.monitor("ed-fra-basis", feed=f"replay:{file}", db=db, name="mine", contracts=7)
    scanner.scan(db=db)
    assert scanner.monitor("ed-fra-basis", db=db, resume="mine", contracts=7).run.ticks == 1
    with pytest.raises(UsageError, match="has contracts=7"):
        scanner.monitor(db=db, resume=1, contracts=8)
    with pytest.raises(UsageError, match="trades ed-fra-basis"):
        scanner.monitor("bond-gamma", db=db, resume=1)
    with pytest.raises(UsageError, match="is a scan"):
        scanner.monitor(db=db, resume=2)
    with journal_path(db, 1).open("r+b") as journal:
        journal.truncate(journal_size(db) - 1)
    with pytest.raises(StirscanError, match="is damaged"):
        scanner.monitor(db=db, resume=1)
    journal_path(db, 1).unlink()
    with pytest.raises(StirscanError, match="cannot be resumed without it"):
        scanner.monitor(db=db, resume=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "at least one feed"),
        ({"feed": "ticks.csv"}, "no feed like"),
        ({"feed": "tcp://127.0.0.1"}, "a host and a port"),
        ({"feed": "replay:absent.csv"}, "There is no file"),
        ({"feed": "tail:absent/ticks.csv"}, "Cannot follow"),
        ({"feed": ["-", "-"]}, "named twice"),
        ({"feed": "-", "speed": "0"}, "--speed takes"),
        ({"feed": "-", "warm_up": "long"}, "--warm-up long"),
        ({"feed": "-", "webhook": "file:///hook"}, "--webhook takes"),
        ({"feed": "-", "alerts": "absent/alerts.jsonl"}, "Cannot write"),
        ({"feed": "-", "model": "none"}, "model"),
    ],
)
def test_a_bad_argument_starts_no_run(db, arguments, message):
    with pytest.raises(StirscanError, match=message):
        scanner.monitor(db=db, **arguments)
    assert not db.exists()
