"""Rows from standard input: their spellings, their order, and bad ones."""

import os
import time
from itertools import pairwise

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeds.live.line_feeds import InputFeed
from feeds.live.symbols import Symbols

NOON = pd.Timestamp("2025-01-06T12:00:00Z").value
SECOND = 10**9
FIRST = "2025-01-06T12:00:00Z,SR3Z2025,95.5,95.505"
LAST = "2025-01-06T12:00:09Z,SR3Z2025,95.51,95.515"


@pytest.fixture
def piped(listen, tmp_path):
    def piped(*lines):
        text = b"\n".join(line if isinstance(line, bytes) else line.encode() for line in lines)
        (tmp_path / "rows").write_bytes(text)
        with (tmp_path / "rows").open("rb") as file:
            listener = listen(InputFeed(file.fileno()))
            listener.to_end()
        return listener

    return piped


@pytest.mark.parametrize(
    "lines",
    [
        [FIRST],
        [f"{FIRST},,,simulated"],
        ["\ufeffTime,Symbol,Bid,Ask\r", "# a comment", "", f"{FIRST}\r", ""],
        ["ask,venue,symbol,time,bid", "95.505,CME,SR3Z5,2025-01-06 06:00:00-06:00,95.5"],
        ['"2025-01-06T12:00:00.000Z", "SFRZ5 Comdty", 95.5, 95.505'],
        ["time;symbol;bid;ask", ";;;", FIRST.replace(",", ";")],
        ["1736164800,sr3z2025,95.5,95.505"],
        ["1736164800000000,SR3Z2025,9.55e1,95.505"],
        ["2025-01-06 07:00 EST,SR3Z2025,95.5,95.505"],
    ],
)
def test_the_spellings_of_one_tick(piped, lines):
    heard = piped(*lines)
    assert heard.rows == [(NOON, "SR3Z2025", 95.5, 95.505, None, None)]
    assert not heard.feed.notes
    assert heard.feed.simulated == ("simulated" in lines[0])


def test_prices_sizes_absent_sides_and_nanoseconds(piped):
    heard = piped(
        "time,symbol,bid,ask,Bid Size,ask_size,price",
        "2025-01-06T12:00:00.000000001Z,EURUSD.3M.PTS,-0.5,0,5,7,",
        "2025-01-06T12:00:00.000000002Z,ERZ2025,100.545,,3,,",
        "2025-01-06T12:00:00.5Z,USD.SOFR,,,,,4.31",
    )
    assert heard.rows == [
        (NOON + 1, "EURUSD.3M.PTS", -0.5, 0.0, 5, 7),
        (NOON + 2, "ERZ2025", 100.545, None, 3, None),
        (NOON + SECOND // 2, "USD.SOFR", 4.31, 4.31, None, None),
    ]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("2025-01-06T12:00:01Z,SR3Z2025,95.5", "3 fields"),
        ("2025-01-06T12:00:01Z,SR3Z2025,95,5,95,505,1", "7 fields"),
        ("2025-01-06T12:00:01Z,SR3Z2025,95,5,95,505", "5 is not a number from 70"),
        ("2025-01-06T12:00:01Z,SR3Z2025,nan,95.5", "nan is not a number"),
        ("2025-01-06T12:00:01Z,SR3Z2025,9_5,95.5", "9_5 is not a number"),
        ("2025-01-06T12:00:01Z,EURUSD,0,1.1", "0 is not a number from 0.5"),
        ("2025-01-06T12:00:01Z,SR3Z2025,95.5,95.505,-1,1", "-1 is not a number"),
        ("2025-01-06T12:00:01Z,SR3Z5-ERH6,95.5,95.505", "symbol is unknown"),
        ("2025-01-06T12:00:01,SR3Z2025,95.5,95.505", "a zone"),
        ("2025-02-30T12:00:01Z,SR3Z2025,95.5,95.505", "day"),
        ("2095-01-06T12:00:01Z,SR3Z2025,95.5,95.505", "in the future"),
        ("2025-11-06T12:00:01Z,SR3Z2025,95.5,95.505", "far ahead"),
        ("time,symbol,volume", "a header needs"),
        (b"\xff\x1b[2J\r\xfe", "new-line"),
        (FIRST.encode("utf-16"), "not UTF-8"),
        pytest.param("x" * 200_000, "too long", id="long"),
    ],
)
def test_a_malformed_row_is_counted_and_the_next_is_read(piped, line, reason):
    heard = piped(FIRST, line, LAST)
    assert [row[0] for row in heard.rows] == [NOON, NOON + 9 * SECOND]
    assert (heard.feed.health.malformed, heard.feed.health.late) == (1, 0)
    assert reason in heard.feed.notes[0][1]


def test_late_rows(piped):
    heard = piped(
        FIRST,
        LAST,
        LAST,  # A duplicate.
        "2025-01-06T12:00:08Z,SR3Z2025,95.4,95.405",  # Overtaken.
        "2025-01-06T12:00:01Z,ERZ2025,97.4,97.405",  # Too old.
        "2025-01-06T12:00:08Z,ERH2026,97.3,97.305",  # The latest news of its contract.
    )
    assert [(row[0] - NOON, row[2]) for row in heard.rows] == [
        (0, 95.5),
        (9 * SECOND, 95.51),
        (9 * SECOND, 97.3),
    ]
    assert (heard.feed.health.late, heard.feed.health.moved) == (2, 1)


def at(second):
    return f"{1736164800 + second},SR3Z2025,95.5,95.505"


@pytest.mark.parametrize(
    ("seconds", "strays"),
    [
        ([0, 1, 86_400, 2, 3, 4], [86_400]),
        ([0, 1, 40, 2, 3, 4], [40]),
        ([86_400, 0, 1, 2], [86_400]),
        ([0, 86_400, 86_401, 1, 2, 3], [86_400, 86_401]),
        ([0, 86_400, 172_800, 900_000, 259_200, 345_600, 432_000], [900_000]),
        ([0, 1, 86_400, 86_401, 86_402], []),  # A night.
        ([0, 1, 86_400], []),
    ],
)
def test_a_stamp_that_leaps_ahead_is_judged_by_those_after_it(piped, seconds, strays):
    heard = piped(*map(at, seconds))
    assert [(row[0] - NOON) // SECOND for row in heard.rows] == [
        each for each in seconds if each not in strays
    ]
    assert (heard.feed.health.malformed, heard.feed.health.late) == (len(strays), 0)


def test_a_stray_that_comes_alone_waits_for_the_next_row(listen, monkeypatch):
    monkeypatch.setattr("feeds.live.stream._LINGER_SECONDS", 0.005)
    reading, writing = os.pipe()
    heard = listen(InputFeed(reading))
    for second in (0, 1, 86_400, 2):
        os.write(writing, f"{at(second)}\n".encode())
        time.sleep(0.05)
    assert [row[0] - NOON for row in heard.take(3)] == [0, SECOND, 2 * SECOND]
    monkeypatch.setattr("feeds.live.strays._WAIT_SECONDS", 0.05)
    os.write(writing, f"{at(90_000)}\n".encode())
    assert len(heard.take(4)) == 4
    os.close(writing)
    heard.to_end()
    os.close(reading)


@pytest.mark.parametrize("tail", ["", ",500,250"])
def test_a_writer_that_dies_in_mid_row_leaves_no_quote(listen, tail):
    last = LAST + tail
    for cut in range(30, len(last) + 1):
        reading, writing = os.pipe()
        os.write(writing, f"{FIRST}{tail}\n{last[:cut]}".encode())
        os.close(writing)
        heard = listen(InputFeed(reading))
        is_whole = cut == len(last)
        assert (len(heard.to_end()), heard.feed.health.malformed) == (1 + is_whole, not is_whole)
        os.close(reading)


def test_no_packet_ends_inside_an_instant(piped):
    rows = [f"{1736164800 + at // 7},SR3Z2025,95.5,95.505,{at},1" for at in range(7000)]
    packets = [each.ticks for each in piped(*rows).packets if each.ticks is not None]
    assert len(packets) > 3
    assert all(len(ticks.time_ns) % 7 == 0 for ticks in packets)


def test_a_full_backlog_stops_the_reading_and_loses_nothing(listen, tmp_path, monkeypatch):
    monkeypatch.setattr("feeds.live.feed.MOST_WAITING_TICKS", 1000)
    (tmp_path / "rows").write_text(
        "".join(f"{1736164800 + at},EURUSD,1.1\n" for at in range(20_000))
    )
    with (tmp_path / "rows").open("rb") as file:
        heard = listen(InputFeed(file.fileno()))
        time.sleep(0.3)
        assert heard.feed.backlog < 5000
        assert len(heard.to_end()) == 20_000


@given(st.lists(st.integers(0, 150), max_size=8), st.binary(max_size=20))
def test_where_the_bytes_are_cut_changes_nothing(cuts, noise):
    text = b"time,symbol,bid,ask\r\n%b\r\n%b\n%b\n" % (FIRST.encode(), noise, LAST.encode())
    feed = InputFeed()
    feed.symbols, edges = Symbols(), [0, *sorted(cuts), len(text)]
    rows = [row for a, b in pairwise(edges) for row in feed.lines.parse(text[a:b])]
    assert [row[2:4] for row in rows] == [(95.5, 95.505), (95.51, 95.515)]


def test_a_trade_comes_before_the_book_that_it_leaves(piped):
    heard = piped(
        "time,symbol,bid,ask,trade_price,trade_size,aggressor",
        f"{FIRST},95.505,7,buy",
        "2025-01-06T12:00:01Z,SR3Z2025,,,95.5,3,Sell",
        f"{LAST},95.5,3,maybe",
        "2025-01-06T12:00:09Z,EURUSD,,,1.04,3,buy",
        f"{LAST},,,",
    )
    assert heard.rows == [
        (NOON, "SR3Z2025.TRADE", None, 95.505, None, 7),
        (NOON, "SR3Z2025", 95.5, 95.505, None, None),
        (NOON + SECOND, "SR3Z2025.TRADE", 95.5, None, 3, None),
        (NOON + 9 * SECOND, "SR3Z2025", 95.51, 95.515, None, None),
    ]
    assert heard.feed.health.malformed == 2
