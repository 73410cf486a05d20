"""Tables whose columns already have types: Parquet files and pandas frames."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet

from feeds.sources.source import damaged
from feeds.tables.table import SAMPLE_ROWS, Block, InputTable, check_width, trim

_BLOCK_ROWS = 1 << 17


def parquet_table(name: str, path: Path) -> InputTable:
    def batches() -> Iterator[pa.RecordBatch]:
        try:
            with parquet.ParquetFile(path, pre_buffer=False) as file:
                yield from file.iter_batches(_BLOCK_ROWS, use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise damaged(name, error) from error

    try:
        with parquet.ParquetFile(path) as file:
            names, rows = file.schema_arrow.names, file.metadata.num_rows
    except (pa.ArrowException, OSError) as error:
        raise damaged(name, error) from error
    # Pandas writes the two levels of a heading as the text of a tuple.
    names = [re.sub(r"^\('(.*)', '(.*)'\)$", r"\1 \2", heading) for heading in names]
    return _table(name, names, rows, batches)


def arrow_table(name: str, table: pa.Table) -> InputTable:
    return _table(name, table.column_names, len(table), lambda: iter(table.to_batches(_BLOCK_ROWS)))


def frame_table(name: str, frame: pd.DataFrame) -> InputTable:
    """Build a table from a frame, with the index as columns unless it only numbers rows."""
    numbering = pd.api.types.is_integer_dtype(frame.index) and frame.index.name is None
    levels = [] if numbering else list(range(frame.index.nlevels))
    names = [str(frame.index.names[level] or "") for level in levels] + [
        " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
        for label in frame.columns
    ]
    columns = [frame.index.get_level_values(level).to_series() for level in levels]
    columns += [column for _, column in frame.items()]
    return arrow_table(name, pa.table([_array(column) for column in columns], names=names))


def _array(column: "pd.Series[str]") -> pa.Array:
    try:
        # Arrow would cut the nanoseconds off stamps held as objects, and lose their zones.
        return pa.array(column.astype("string") if column.dtype == object else column)
    except pa.ArrowException:
        return pa.array(column.astype("string"))


def _table(
    name: str, names: list[str], rows: int, batches: Callable[[], Iterator[pa.RecordBatch]]
) -> InputTable:
    check_width(name, len(names))

    def blocks() -> Iterator[Block]:
        done = 0
        for batch in batches():
            lines = np.arange(done, done + batch.num_rows) + 1
            done += batch.num_rows
            yield Block([_plain(column) for column in batch.columns], lines, done / max(rows, 1))

    first = next(blocks(), None)
    columns = [_texts(column[:SAMPLE_ROWS]) for column in first.columns] if first else []
    header = ["" if cell.startswith("__index_level_") else trim(cell) for cell in names]
    return InputTable(name, header, list(map(list, zip(*columns, strict=True))), blocks, unit="row")


def _plain(column: pa.Array) -> pa.Array:
    """Return timestamps, integers and doubles as they are, and any other column as text."""
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_integer(kind) or pa.types.is_float64(kind):
        return column
    try:
        # Through text, a single-precision 95.505 stays 95.505.
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array([None if cell is None else str(cell) for cell in column.to_pylist()], "str")


def _texts(column: pa.Array) -> list[str]:
    return [trim(cell or "") for cell in column.cast(pa.string()).to_pylist()]
