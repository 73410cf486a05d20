"""Loading files into the database."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from rates.ticks import TICK_SCHEMA
from storage.database import open_database
from storage.ticks.imports import import_ticks


@dataclass(frozen=True)
class IngestResult:
    added: int
    duplicates: int
    rejected: int


def ingest(
    sources: str | Path | pd.DataFrame | list[str | Path], *, db: str | Path = "stirscan.duckdb"
) -> IngestResult:
    added = duplicates = 0
    with open_database(Path(db), create=True) as connection:
        for source in sources if isinstance(sources, list) else [sources]:
            if isinstance(source, pd.DataFrame):
                frame, name = source, "frame"
            elif (name := str(source)).endswith(".parquet"):
                frame = pd.read_parquet(source)
            else:
                frame = pd.read_csv(source, float_precision="round_trip")
            if "price" in frame:
                frame = frame.assign(bid=frame["price"], ask=frame["price"])
            times = pd.to_datetime(frame["time"], utc=True, format="ISO8601").dt.as_unit("ns")
            ticks = frame.assign(time_ns=times.astype("int64")).reindex(columns=TICK_SCHEMA.names)
            table = pa.Table.from_pandas(ticks, preserve_index=False).cast(TICK_SCHEMA)
            simulated = "origin" in frame and bool((frame["origin"] == "simulated").any())
            result = import_ticks(connection, name, table.to_batches(), simulated=simulated)
            added, duplicates = added + result.added, duplicates + result.duplicates
    return IngestResult(added, duplicates, 0)
