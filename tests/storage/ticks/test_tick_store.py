import random

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from rates.errors import DataError
from rates.ticks import TICK_SCHEMA
from storage.ticks import ordering, windows
from storage.ticks.imports import append_ticks, delete_import, import_ticks, list_imports
from storage.ticks.replay import export_batches, replay_batches, symbol_spans, tick_span

T = 1_709_649_000_000_000_001


def batch(ticks):
    """Of (nanoseconds after T, symbol, price), and perhaps a size."""
    rows = [
        {"time_ns": T + at, "symbol": name, "bid": x, "ask": x, "bid_size": (size or [None])[0]}
        for at, name, x, *size in ticks
    ]
    return pa.RecordBatch.from_pylist(rows, TICK_SCHEMA)


def add(connection, ticks, name="file", simulated=False):
    batches = [batch(ticks[at : at + 70]) for at in range(0, len(ticks), 70)]
    return import_ticks(connection, name, batches, simulated=simulated)


def stored(connection):
    rows = (row for part in export_batches(connection) for row in part.to_pylist())
    return [(row["time_ns"] - T, row["symbol"], row["bid"]) for row in rows]


def test_nanoseconds_and_prices_are_exact(connection):
    ticks = [(0, "SR3Z2024", 95.0025), (1, "SR3Z2024", 95.26161), (2, "EURUSD", 1.08505)]
    add(connection, ticks)
    assert stored(connection) == ticks
    (replayed,) = replay_batches(connection)
    assert replayed.time_ns.tolist() == [T, T + 1, T + 2]
    assert replayed.bid.tolist() == [95.0025, 95.26161, 1.08505]


def test_repeats_add_nothing_but_a_quote_that_comes_back_is_kept(connection):
    ticks = [(0, "EURUSD", x) for x in (1.1, 1.1, 1.2, 1.1)] + [(1, "EURUSD", None)]
    first, again = add(connection, ticks), add(connection, ticks)
    assert (first.added, first.duplicates, again.added, again.duplicates) == (4, 1, 0, 5)
    assert stored(connection) == ticks[1:]
    assert delete_import(connection, first.import_id) == (4, [("file", 4)], 0)


def test_an_import_that_fails_leaves_nothing(connection, monkeypatch):
    monkeypatch.setattr(ordering, "CHUNK_ROWS", 8)
    add(connection, [(0, "EURUSD", 1.1)])

    def batches():
        yield batch([(at, "SR3Z2024", 95.5) for at in range(50)])
        assert tick_span(connection).ticks > 1
        raise DataError("bad row")

    with pytest.raises(DataError, match="bad row"):
        import_ticks(connection, "broken", batches(), simulated=False)
    assert stored(connection) == [(0, "EURUSD", 1.1)]
    assert list_imports(connection)["name"].tolist() == ["file"]


@pytest.mark.parametrize("imports", [1, 2])
def test_an_import_lets_go_of_the_batches_it_has_stored(connection, monkeypatch, imports):
    monkeypatch.setattr(ordering, "CHUNK_ROWS", 1000)
    first, held = batch([(at, "EURUSD", 1.1) for at in range(1000)]), []

    def batches():
        for step in range(12):
            held.append(pa.total_allocated_bytes())
            yield first.set_column(0, "time_ns", pc.add(first["time_ns"], 1000 * step))

    for _ in range(imports):
        import_ticks(connection, "file", batches(), simulated=False)
    assert held[-1] - held[-8] < first["time_ns"].nbytes


@pytest.mark.parametrize(
    ("first", "second", "stands", "revised"),
    [
        ([1.3], [1.2], [1.2], 1),
        ([1.1, 1.3, 1.2], [1.1, 1.4, 1.2], [1.1, 1.4, 1.2], 1),
        ([1.1, 1.3], [1.3, 1.1], [1.3, 1.1], 0),
        ([1.1, 1.3], [1.1], [1.1, 1.3], 0),  # Part of the instant, as from a shorter file.
        ([1.3], [1.3, 1.1], [1.3, 1.1], 0),
    ],
)
def test_the_later_import_stands_until_it_is_removed(connection, first, second, stands, revised):
    add(connection, [(0, "EURUSD", x) for x in first])
    later = add(connection, [(0, "EURUSD", x) for x in second])
    assert ([x for *_, x in stored(connection)], later.revised) == (stands, revised)
    assert delete_import(connection, later.import_id).restored == revised
    assert [x for *_, x in stored(connection)] == first


def test_a_price_does_not_revise_a_quote(connection):
    add(connection, [(0, "EURUSD", 1.3, 5)])
    assert add(connection, [(0, "EURUSD", 1.2)]).conflicts == 1
    assert [x for *_, x in stored(connection)] == [1.3, 1.2]


@pytest.mark.parametrize("order", [1, -1])
def test_a_recording_cut_inside_an_instant_is_joined(connection, order):
    ticks = [(at, "EURUSD", x, 5) for at, x in ((0, 1.1), (1, 1.4), (1, 1.3), (1, 1.2), (2, 1.1))]
    for part in [ticks[:3], ticks[3:]][::order] * 2:
        assert add(connection, part).revised == 0
    assert stored(connection) == [tick[:3] for tick in ticks]


def test_shuffled_overlapping_imports_replay_in_order(connection, monkeypatch):
    monkeypatch.setattr(ordering, "CHUNK_ROWS", 64)
    monkeypatch.setattr(windows, "WINDOW_ROWS", 50)
    monkeypatch.setattr(windows, "_SAMPLE_STEP", 8)
    ticks = [(at // 2, ("ERZ2024", "SR3Z2024")[at % 2], 95 + at / 200) for at in range(400)]
    shuffled = random.Random(1).sample(ticks, len(ticks))
    assert add(connection, shuffled[:250]).added + add(connection, shuffled[150:]).added == 400
    assert stored(connection) == ticks
    parts = list(replay_batches(connection, T + 10, T + 190, batch_rows=33))
    assert [at - T for part in parts for at in part.time_ns] == [t[0] for t in ticks[20:380]]
    assert symbol_spans(connection, T + 10)["ERZ2024"] == (T + 10, T + 199)


def test_a_file_that_runs_newest_first_ends_on_its_top_row(connection):
    ticks = [(0, "EURUSD", 1.1), (1, "EURUSD", 1.3), (1, "EURUSD", 1.2)]
    add(connection, ticks[::-1])
    assert stored(connection) == ticks


def test_an_import_can_grow_within_an_instant(connection):
    ticks = [(0, "EURUSD", x) for x in (1.2, 1.1, 1.1, 1.2)]
    grown = append_ticks(connection, add(connection, ticks[:2]).import_id, [batch(ticks[2:])])
    assert (grown.added, grown.duplicates) == (1, 1)
    assert [tick[2] for tick in stored(connection)] == [1.2, 1.1, 1.2]


def test_removing_an_import_names_those_that_shared_its_ticks(connection):
    first = add(connection, [(0, "EURUSD", 1.1), (1, "EURUSD", 1.2)], simulated=True)
    add(connection, [(1, "EURUSD", 1.2), (2, "EURUSD", 1.3)], name="'); DROP TABLE ticks; --")
    assert tick_span(connection).simulated
    assert delete_import(connection, first.import_id) == (2, [("'); DROP TABLE ticks; --", 1)], 0)
    assert stored(connection) == [(2, "EURUSD", 1.3)]
    assert not tick_span(connection).simulated
    with pytest.raises(DataError, match="no import 1"):
        delete_import(connection, first.import_id)
