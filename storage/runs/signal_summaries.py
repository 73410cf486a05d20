"""A run's recorded signals, of which there can be millions, reduced to what a report shows."""

import pyarrow as pa

from storage.database import Connection
from storage.ticks.windows import limit_memory

_BLOCKED = "status IN ('stale', 'crossed', 'one-sided', 'bad-print')"
_RESIDUAL = "abs(gap_bp - basis_bp)"
# Before format 3 the model risk was inside the edge, and has no column of its own.
_NET_EDGE = "edge_bp - coalesce(model_risk_bp, 0)"
_OPEN = "status = 'opportunity'"  # An episode, once open, goes on below the thresholds.

# Each stage's own test, and the basis points that a gap has left after it.
_STAGES = {
    "raw": ("status != 'no-market'", "abs(gap_bp)"),
    "fresh": (f"NOT {_BLOCKED}", "abs(gap_bp)"),
    "tradable": ("edge_bp IS NOT NULL", "abs(gap_bp)"),
    "basis": (f"({_OPEN} OR coalesce(abs(z_score) >= $min_z, true))", _RESIDUAL),
    "spreads": (f"{_RESIDUAL} > spread_bp", f"{_RESIDUAL} - spread_bp"),
    "fees": (f"{_RESIDUAL} - spread_bp > fee_bp", f"{_RESIDUAL} - spread_bp - fee_bp"),
    "model_risk": (f"({_OPEN} OR {_NET_EDGE} > $min_edge_bp)", _NET_EDGE),
    "opportunity": (_OPEN, _NET_EDGE),
}


def signal_funnel(
    connection: Connection, run_id: int, min_z: float, min_edge_bp: float
) -> pa.Table:
    """Return how many of each scanner's signals reached each stage, and their mean size in bp."""
    limit_memory(connection)
    passed, stages = "true", []
    for stage, (test, left_bp) in _STAGES.items():
        passed += f" AND {test}"
        stages.append(
            f"{{'stage': '{stage}', 'signals': count(*) FILTER ({passed}), "
            f"'mean_bp': avg({left_bp}) FILTER ({passed} AND isfinite({left_bp}))}}"
        )
    return connection.sql(
        f"SELECT scanner, unnest([{', '.join(stages)}], recursive := true) "
        "FROM signals WHERE run_id = $run GROUP BY scanner",
        params={"run": run_id, "min_z": min_z, "min_edge_bp": min_edge_bp},
    ).to_arrow_table()


def signal_history(connection: Connection, run_id: int, steps: int) -> pa.Table:
    """Return each contract's last unblocked signal, and its gap's range, in each time step."""
    limit_memory(connection)
    (step_ns,) = connection.execute(
        "SELECT coalesce(max(time_ns) - min(time_ns), 0) // ? + 1 FROM signals WHERE run_id = ?",
        [steps, run_id],
    ).fetchall()[0]
    last = ("market_price", "implied_price", "convexity_bp", "gap_bp", "basis_bp")
    return connection.sql(
        "SELECT scanner, contract, max(time_ns) AS time_ns, "
        + "".join(f"arg_max_null({name}, time_ns) AS {name}, " for name in last)
        + "min(gap_bp) AS low_bp, arg_min(time_ns, (gap_bp, time_ns)) AS low_at_ns, "
        "max(gap_bp) AS high_bp, arg_max(time_ns, (gap_bp, time_ns)) AS high_at_ns "
        f"FROM signals WHERE run_id = $run AND NOT {_BLOCKED} "
        "GROUP BY scanner, contract, signals.time_ns // $step ORDER BY 1, 2, 3",
        params={"run": run_id, "step": step_ns},
    ).to_arrow_table()
