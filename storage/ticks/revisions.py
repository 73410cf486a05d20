"""The ticks that a later import changed: keeping them, listing them and putting them back."""

import pyarrow as pa

from storage.database import Connection
from storage.ticks.repeats import KEY, QUOTE

TICK_COLUMNS = ", ".join([*KEY, *QUOTE, "ordinal", "import_id"])

# Each change of a time and an instrument, with the import that made the next change there.
_CHANGES = """
SELECT time_ns, instrument, replaced_by,
    lead(replaced_by) OVER (PARTITION BY time_ns, instrument ORDER BY place) AS next_by
FROM (SELECT time_ns, instrument, replaced_by, min(rowid) AS place FROM earlier_ticks GROUP BY ALL)
"""


def keep_earlier(connection: Connection, earlier: pa.Table, replaced_by: int) -> None:
    columns = f"{TICK_COLUMNS}, {replaced_by:d}, withdrawn"
    connection.from_arrow(earlier).project(columns).insert_into("earlier_ticks")


def undo_changes(connection: Connection, import_id: int) -> int:
    """Put back the ticks that an import replaced, and return how many it had withdrawn.

    If a later import has changed the same ticks again, its values stay. The older ticks are then
    recorded as the ticks that the later import replaced.
    """
    connection.execute(
        f"CREATE TEMP TABLE undone AS FROM ({_CHANGES}) WHERE replaced_by = {import_id:d}"
    )
    last = "(time_ns, instrument) IN (SELECT time_ns, instrument FROM undone WHERE next_by IS NULL)"
    same = "e.time_ns = u.time_ns AND e.instrument = u.instrument"
    own = f"replaced_by = {import_id:d}"
    ((restored,),) = connection.execute(
        f"SELECT count(*) FROM earlier_ticks WHERE {own} AND withdrawn AND {last}"
    ).fetchall()
    connection.execute(
        f"""
        DELETE FROM ticks WHERE {last};
        INSERT INTO ticks SELECT {TICK_COLUMNS} FROM earlier_ticks WHERE {own} AND {last}
            ORDER BY time_ns, rowid;
        DELETE FROM earlier_ticks e USING undone u WHERE {same} AND e.replaced_by = u.next_by;
        UPDATE earlier_ticks e SET replaced_by = u.next_by FROM undone u
            WHERE {same} AND e.{own} AND u.next_by IS NOT NULL;
        DELETE FROM earlier_ticks WHERE {own} OR import_id = {import_id:d};
        DROP TABLE undone;
        """
    )
    return int(restored)


def list_revisions(
    connection: Connection, from_import: int = 0, most: int | None = None
) -> pa.Table:
    """Return each withdrawn tick beside the last tick that replaced it, oldest change first.

    Only the changes made by `from_import` and later imports are listed.
    """
    old, new = (
        ", ".join(f"{table}.{name} AS {prefix}{name}" for name in QUOTE)
        for table, prefix in (("e", "old_"), ("n", ""))
    )
    limit = "" if most is None else f"LIMIT {most:d}"
    return connection.sql(
        f"""
        WITH changes AS (FROM ({_CHANGES}) WHERE replaced_by >= {from_import:d}),
        afterwards AS (
            SELECT c.replaced_by AS made_by, t.* FROM changes c JOIN (
                SELECT {TICK_COLUMNS}, NULL AS later_by FROM ticks
                UNION ALL SELECT {TICK_COLUMNS}, replaced_by FROM earlier_ticks
            ) t USING (time_ns, instrument) WHERE t.later_by IS NOT DISTINCT FROM c.next_by
            QUALIFY row_number() OVER (PARTITION BY time_ns, instrument, made_by
                ORDER BY ordinal DESC) = 1
        )
        SELECT e.time_ns, symbol, {old}, {new}, e.import_id AS old_import, replaced_by AS "import"
        FROM earlier_ticks e JOIN instruments USING (instrument) LEFT JOIN afterwards n
            ON (n.time_ns, n.instrument, made_by) = (e.time_ns, e.instrument, replaced_by)
        WHERE withdrawn AND replaced_by >= {from_import:d}
        ORDER BY replaced_by, e.time_ns, symbol, e.ordinal {limit}
        """
    ).to_arrow_table()
