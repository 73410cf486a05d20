"""What is stored before a time, found without reading the prices."""

from storage.database import Connection
from storage.ticks.windows import limit_memory, within


def has_ticks_before(connection: Connection, time_ns: int) -> bool:
    query = f"SELECT 1 FROM ticks WHERE {within(None, time_ns)} LIMIT 1"
    return bool(connection.execute(query).fetchall())


def imports_before(connection: Connection, time_ns: int) -> list[tuple[int, int]]:
    """Return each import's id and its count of ticks before a time. Ids are never reused."""
    limit_memory(connection)
    return connection.execute(
        f"SELECT import_id, count(*) FROM ticks WHERE {within(None, time_ns)} GROUP BY 1 ORDER BY 1"
    ).fetchall()
