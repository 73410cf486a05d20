"""Reads only each hour's last tick of an instrument, which is all that a look back needs."""

from collections.abc import Collection

from rates.dates.instants import HOUR_NS
from rates.ticks import TickBatch
from storage.database import Connection
from storage.ticks.windows import limit_memory, within


def hourly_ticks(
    connection: Connection,
    from_ns: int | None,
    to_ns: int | None,
    quotes: Collection[int],
    trades: Collection[int] = (),
) -> TickBatch:
    """Return the last ticks in each hour of some instruments, in time order.

    A tick exactly on the hour belongs to the hour that ends then. For the instruments in `quotes`,
    only two-way ticks that are not crossed count.
    """
    limit_memory(connection)
    wanted = (
        f"{within(from_ns, to_ns)} AND ((instrument IN ({_listed(quotes)}) AND ask >= bid "
        f"AND NOT isnan(ask)) OR instrument IN ({_listed(trades)}))"
    )
    table = connection.sql(
        f"SELECT {', '.join(TickBatch._fields)} FROM ticks SEMI JOIN ("
        f"SELECT instrument, max(time_ns) AS time_ns FROM ticks WHERE {wanted} "
        f"GROUP BY instrument, (time_ns - 1) // {HOUR_NS}"
        f") USING (instrument, time_ns) WHERE {wanted} ORDER BY time_ns, ticks.rowid"
    ).to_arrow_table()
    return TickBatch._make(column.to_numpy() for column in table.columns)


def _listed(ids: Collection[int]) -> str:
    return ", ".join(str(int(each)) for each in ids) or "NULL"
