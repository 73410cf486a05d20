from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feeds.tick_file import write_ticks
from rates.errors import DataError, UsageError
from rates.ticks import TICK_SCHEMA
from scanner.api.ingest import ingest
from storage.database import open_database
from storage.ticks.replay import export_batches

PRICE = st.none() | st.floats(1e-9, 1e9) | st.integers(1, 40_000).map(lambda steps: steps / 400)
SIZE = st.none() | st.floats(0, 1e12) | st.integers(0, 10**7).map(float)


def ticks_of(symbols, price, first_second=400_000_000, last_second=4_000_000_000):
    return st.fixed_dictionaries(
        {
            "time_ns": st.integers(first_second * 10**9, last_second * 10**9),
            "symbol": st.sampled_from(symbols),
            "bid": price,
            "ask": price,
            "bid_size": SIZE,
            "ask_size": SIZE,
        }
    )


def place(tick):
    return tick["time_ns"], tick["symbol"]


TICKS = st.lists(
    ticks_of(["SR3Z2024", "EDM2022", "6EH2026"], PRICE, 1_550_000_000, 1_650_000_000)
    | ticks_of(["EURUSD"], PRICE)
    | ticks_of(["EURUSD.3M.PTS", "EUR.EURIBOR.3M"], st.floats(-1e4, 1e4)),
    min_size=5,
    max_size=25,
    unique_by=place,
)


@pytest.mark.parametrize("name", ["ticks.csv", "ticks.csv.gz", "ticks.parquet"])
@settings(max_examples=8)
@given(ticks=TICKS, simulated=st.booleans())
@pytest.mark.long
def test_ticks_survive_a_file_and_the_database(name, ticks, simulated):
    with TemporaryDirectory() as folder:
        path, db = Path(folder, name), Path(folder, "a.duckdb")
        batch = pa.RecordBatch.from_pylist(ticks, TICK_SCHEMA)
        assert write_ticks(path, [batch[:3], batch[3:]], simulated=simulated) == len(ticks)
        assert ingest(path, db=db).added == len(ticks)
        with open_database(db) as connection:
            back = [row for part in export_batches(connection) for row in part.to_pylist()]
    assert [row.pop("simulated", False) for row in back] == [simulated] * len(ticks)
    assert back == sorted(ticks, key=place)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    def batches():
        yield pa.RecordBatch.from_pylist([], TICK_SCHEMA)
        raise DataError("stopped")

    path = tmp_path / "ticks.csv"
    path.write_text("old")
    with pytest.raises(DataError, match="stopped"):
        write_ticks(path, batches(), simulated=False)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(UsageError, match=r"\.parquet"):
        write_ticks(tmp_path / "ticks.txt", [], simulated=False)
