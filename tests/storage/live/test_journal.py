"""Frames survive a crash at any byte, and reach the database once."""

import numpy as np
import pyarrow as pa
import pytest

from rates.ticks import TickBatch
from storage.database import open_database
from storage.live.journal import Frame, Journal, JournalError, survey, table_ticks, ticks_table
from storage.live.journal_loading import load_journal, register_live_run
from storage.paths import journal_path
from storage.runs.store import find_run, start_run


def ticks(time_ns):
    quotes = np.array([[95.26161], [np.nan], [3.0], [np.nan]])
    return ticks_table(TickBatch(np.array([time_ns]), np.zeros(1, np.int32), *quotes), ["SR3Z2025"])


def metric(value):
    return pa.Table.from_pylist([{"time_ns": 1, "strategy": "", "name": "m", "value": value}])


@pytest.fixture
def opened(tmp_path):
    db = tmp_path / "live.duckdb"
    with open_database(db, create=True) as connection:
        facts = {"name": "", "code_version": "", "configuration": {}, "currency": "USD"}
        run = start_run(connection, kind="live", first_ns=0, simulated=False, **facts)
        register_live_run(connection, run)
        yield connection, run, Journal(journal_path(db, 1), new=True)


def three_frames(path):
    journal, ends = Journal(path, new=True), []
    for n, tables in enumerate(([("ticks", ticks(2**60 + 1))], [("metrics", metric(1.0))], [])):
        journal.append(Frame({"n": n}, tables))
        ends.append(journal.size)
    journal.close()
    return path.read_bytes(), ends


def test_any_spoiled_byte_is_damage_to_its_frame_alone_and_is_kept(tmp_path):
    whole, ends = three_frames(path := tmp_path / "journal")
    for at in range(len(whole)):
        path.write_bytes(content := whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        spoiled, journal = sum(end <= at for end in ends), Journal(path, new=False)
        assert journal.damage == [([0, *ends][spoiled], ends[spoiled])]
        sound = [frame.facts["n"] for frame, _ in journal.salvage(0, journal.size)]
        assert sound == [n for n in range(3) if n != spoiled]
        with pytest.raises(JournalError, match="is damaged"):
            list(journal.frames())
        if at % 50 == 0:
            with journal.mending():
                journal.append(Frame({"n": 3}, []))
            journal.close()
            journal = Journal(path, new=False)
            mended = [frame.facts["n"] for frame, _ in journal.frames() if frame.facts]
            assert (mended, journal.damage) == ([*range(spoiled), 3], [])
        journal.close()
        assert path.read_bytes().startswith(content)


def test_damage_next_to_mended_damage_is_still_damage(tmp_path):
    whole, ends = three_frames(path := tmp_path / "journal")
    path.write_bytes(whole[:-1] + bytes([whole[-1] ^ 1]))
    journal = Journal(path, new=False)
    with journal.mending():
        journal.append(Frame({"n": 3}, []))
    journal.close()
    with path.open("r+b") as file:
        file.seek(ends[2])
        file.write(b"?")
        file.flush()
        assert [each.start for each in survey(file.fileno()).damage] == [ends[2]]


def test_a_torn_last_frame_is_dropped_whole(tmp_path):
    whole, ends = three_frames(path := tmp_path / "journal")
    for at in range(ends[0], ends[1], 3):
        path.write_bytes(whole[:at])
        journal = Journal(path, new=False)
        journal.append(Frame({"n": 3}, []))
        frames = [frame for frame, _ in journal.frames()]
        journal.close()
        assert [frame.facts["n"] for frame in frames] == [0, 3]
    batch, symbols = table_ticks(frames[0].tables[0][1])
    assert (batch.time_ns[0], batch.bid[0], symbols) == (2**60 + 1, 95.26161, ["SR3Z2025"])
    assert np.isnan(batch.ask[0])


def test_frames_are_folded_once_and_can_be_taken_back(opened, monkeypatch):
    connection, run, journal = opened
    monkeypatch.setattr("storage.live.journal_loading._MOST_FRAMES", 1)
    for step, value in enumerate((None, 1.0, 2.0)):
        tables = [("history", ticks(step)), ("ticks", ticks(10 + step)), ("metrics", metric(value))]
        journal.append(Frame({"run": {"ticks": step + 1}}, tables))
    journal.append(Frame({"retract": {"metrics": 1}}, [("metrics", metric(3.0))]))
    places = [load_journal(connection, run, journal, journal.size) for _ in range(4)]
    assert places[0] < places[1] < places[2] == places[3] == journal.size
    assert connection.sql("SELECT value FROM metrics").fetchall() == [(None,), (1.0,), (3.0,)]
    assert connection.sql("SELECT time_ns FROM ticks").fetchall() == [(10,), (11,), (12,)]
    assert find_run(connection).ticks == 3
    journal.close()


def test_a_run_is_running_only_while_its_journal_is_held(opened):
    connection, _, journal = opened
    assert find_run(connection).status == "running"
    with pytest.raises(JournalError, match="Another process"):
        Journal(journal.path, new=True)
    journal.close()
    assert find_run(connection).status == "interrupted"
