"""Finds, among a run's recorded signals, the ones that stood at given times."""

import pyarrow as pa

from storage.database import Connection

_FIGURES = "market_price, implied_price, gap_bp, basis_bp, z_score, edge_bp, model_risk_bp, status"


def signals_before(connection: Connection, run_id: int, wanted: pa.Table) -> pa.Table:
    """Return each scanner's last signal for each wanted `contract`, up to its `until_ns`.

    The result also has the columns of `wanted`. A wanted row that has no such signal is left out.
    """
    connection.register("wanted", wanted)
    try:
        return connection.sql(
            f"WITH own AS (SELECT scanner, contract, time_ns, {_FIGURES} FROM signals "
            "WHERE run_id = $run AND contract IN (SELECT contract FROM wanted)), "
            "asked AS (SELECT * FROM wanted "
            "JOIN (SELECT DISTINCT scanner, contract FROM own) USING (contract)) "
            f"SELECT asked.*, time_ns, {_FIGURES} FROM asked ASOF JOIN own "
            "ON asked.scanner = own.scanner AND asked.contract = own.contract "
            "AND until_ns >= time_ns",
            params={"run": run_id},
        ).to_arrow_table()
    finally:
        connection.unregister("wanted")
