"""Stops, resumes and damage: every row is run, or else accounted for."""

import shutil
import signal
from contextlib import ExitStack

import pytest

import scanner
from storage.live.journal import Journal
from storage.paths import journal_path
from tests.processes import held_elsewhere, until
from tests.scanner.live.rigging import query, tables
from tests.scanner.operation.desk import HEADER, follow, row, rows, written

SYMBOLS = "SELECT symbol FROM ticks JOIN instruments USING (instrument) ORDER BY time_ns, symbol"
# Two at the last stamp, one just behind it, and one after it.
MORE = row(9, "SR3H2027") + row(9, "SR3Z2026", 96.52) + row(8, "SR3M2027") + row(10, "SR3U2027")
SLOW = """
import pathlib, time
from strategies import Strategy

class Slow(Strategy):
    def on_start(self):
        self.context.watch_quotes()

    def on_quote(self, quote):
        if not pathlib.Path("hurry").exists():
            pathlib.Path("started").touch()
            time.sleep(0.1)
"""


def test_a_resumed_file_goes_on_from_its_byte(tmp_path, db):
    path = written(tmp_path / "feed.csv", HEADER + rows(0, 10) + MORE[:30])
    follow(db, 10, feeds=[f"tail:{path}"])
    path.write_text(HEADER + rows(0, 10) + MORE[: -len(row(0))] + row(1, "SR3Z2027") + "bad\n")
    counts = follow(db, 15, resume=1).feeds.loc[0, ["late", "malformed", "repeated"]]
    assert counts.tolist() == [1, 1, 0]
    assert query(db, SYMBOLS)[10:] == [("SR3H2027",), ("SR3M2027",), ("SR3Z2026",)]


@pytest.mark.parametrize("kind", ["replay", "tail"])
@pytest.mark.parametrize("sent_again", [0, 10])
@pytest.mark.long
def test_a_source_that_has_changed_is_told_from_what_the_run_had(tmp_path, db, kind, sent_again):
    path = written(tmp_path / "feed.csv", HEADER + rows(0, 10))
    follow(db, 10, feeds=[f"{kind}:{path}"], speed="max")
    path.write_text(
        "# A new copy.\n" * (kind == "tail") + HEADER + rows(10 - sent_again, 10) + MORE
    )
    outcome = follow(db, 14, resume=1, speed="max")
    assert (outcome.result.run.ticks, outcome.feeds["late"][0]) == (14, 0)
    assert len(query(db, SYMBOLS)) == 14


@pytest.mark.long
def test_a_stop_tells_of_its_backlog_and_a_resume_runs_it(start, server, tmp_path, db):
    written(tmp_path / "slow.py", SLOW)
    process = start("live", "slow.py:Slow", "--feed", server.spec, "--json")
    with server.accept() as connection:
        connection.sendall((HEADER + rows(0, 4)).encode())
        until((tmp_path / "started").exists)
        until(lambda: "4 ticks" in process.err)
        connection.sendall(rows(4, 300).encode())
        until(lambda: any(f.stat().st_size > 30_000 for f in tmp_path.glob("*.live/*/*/*.rows")))
        stopped = process.send(signal.SIGTERM).json()
    assert stopped["backlog"] == 300 - stopped["ticks"] > 0
    assert f"{stopped['backlog']} of the rows" in str(stopped["warnings"])
    (tmp_path / "hurry").touch()
    resumed = start("live", "--resume=1", "--feed=-", "--json").json()
    assert (resumed["ticks"], resumed["backlog"]) == (300, 0)
    assert "backlog" not in str(resumed["warnings"])


def frames_of(db, table):
    """Return the middle byte and the number of rows of each frame that holds a table."""
    journal, found, start = Journal(journal_path(db, 1), new=False), [], 0
    for frame, end in journal.frames():
        found += [((start + end) // 2, len(rows)) for name, rows in frame.tables if name == table]
        start = end
    journal.close()
    return found


def journalled_ticks(db):
    copy = db.with_name("copy.duckdb")  # The run has the journal locked.
    journal_path(copy, 1).parent.mkdir(exist_ok=True)
    shutil.copy(journal_path(db, 1), journal_path(copy, 1))
    return sum(count for _, count in frames_of(copy, "ticks"))


def spoil(db, place):
    data = bytearray(journal_path(db, 1).read_bytes())
    data[place] ^= 0xFF
    journal_path(db, 1).write_bytes(data)
    return data


@pytest.mark.parametrize("part", ["settings", "history", "ticks"])
@pytest.mark.long
def test_damage_to_what_the_database_has_costs_nothing(stocked, tmp_path, flip, part):
    db, path = stocked, written(tmp_path / "feed.csv", HEADER + rows(30, 60))
    scanner.monitor(flip, feed=f"replay:{path}", speed="max", db=db)
    before = tables(db)
    data = spoil(db, 100 if part == "settings" else frames_of(db, part)[0][0])
    assert not scanner.check(db=db).sound
    assert "Every tick was recovered" in follow(db, 30, resume=1, speed="max").damage
    assert journal_path(db, 1).read_bytes().startswith(data)
    assert tables(db) == before
    assert scanner.check(db=db).sound
    assert not follow(db, 30, resume=1, speed="max").damage


@pytest.mark.long
def test_damage_to_what_only_the_journal_has_costs_one_frame(start, server, db, flip, command):
    process = start("live", flip, "--feed", server.spec)
    with server.accept() as connection, ExitStack() as stack:
        for count in range(20, 101, 20):
            connection.sendall((HEADER + rows(count - 20, count)).encode())
            until(lambda count=count: journalled_ticks(db) == count)
            if count == 20:  # The warm-up needed the database.
                stack.enter_context(held_elsewhere(db))
        process.kill()
    place, lost = frames_of(db, "ticks")[-2]
    data = spoil(db, place)
    process = start("live", "--resume=1", "--feed=-", "--json")
    resumed = process.json()
    assert resumed["ticks"] == len(query(db, SYMBOLS)) == 100 - lost
    assert f"lost {lost} of the run's ticks" in resumed["damage"]
    assert resumed["damage"] in process.err
    assert journal_path(db, 1).read_bytes().startswith(data)
    command(*resumed["backtest"])
    assert tables(db, 2)["fills"] == tables(db)["fills"] != []
