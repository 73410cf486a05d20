"""The kernel's signals, episodes and statistics as tables to store."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from rates.instruments import Instrument
from scanner.kernel.edge import edge_before_risk
from scanner.kernel.layout import EPISODE, NEVER_NS, ROW, SIGNAL, Record, Records, Status
from scanner.kernel.recording import median_from_first_bp
from scanner.kernel.trailing import z_score
from scanner.market.book import QuoteCache
from scanner.signals.signal_table import SignalTable
from scanner.signals.specs import SignalSpec
from strategies.observations import BestEdge, Signal

_STATUS_LABELS = [status.label for status in Status]
_LAST_FIELDS = ("implied_price", "convexity_bp", "gap_bp", "basis_bp", "sigma")
_NOT_COPIED = ("row", "status", "blocked_leg", "net_edge_bp")
_SHARED_FIELDS = [name for name in Signal._fields if name in (ROW.names or ())]
_SHARED_FIELDS = [name for name in _SHARED_FIELDS if name not in ("time_ns", "status")]


def signals_table(signals: Records, rows: SignalTable, book: QuoteCache) -> pa.Table:
    def labels(field: str, names: list[str]) -> pa.Array:
        codes = signals[field].astype(np.int32)
        indices = pa.array(codes, mask=codes < 0)
        return pa.DictionaryArray.from_arrays(indices, pa.array(names, pa.string()))

    columns = {
        name: pa.array(np.ascontiguousarray(signals[name]), from_pandas=True)
        for name in SIGNAL.names or ()
        if name not in _NOT_COPIED
    }
    unjudged = np.isnan(signals["net_edge_bp"])
    columns["edge_bp"] = pa.array(edge_before_risk(signals), mask=unjudged)
    columns["doubt_bp"] = columns["model_risk_bp"]  # The same figure under its older name.
    columns["model_risk_bp"] = pa.array(
        np.ascontiguousarray(signals["model_risk_bp"]), mask=unjudged
    )
    return pa.table(
        {
            "scanner": labels("row", [spec.scanner for spec in rows.specs]),
            "contract": labels("row", [spec.contract for spec in rows.specs]),
            "status": labels("status", _STATUS_LABELS),
            "blocked_leg": labels("blocked_leg", [each.symbol for each in book.instruments]),
            **columns,
        }
    )


def edge_and_risk(row: Record) -> tuple[float, float]:
    """Return a row's edge and its model risk, both NaN if its gap could not be judged."""
    if math.isnan(row["net_edge_bp"]):
        return math.nan, math.nan
    return float(edge_before_risk(row)), float(row["model_risk_bp"])


def best_edges(rows: SignalTable) -> list[BestEdge]:
    """Return each contract's best edge, sorted from the largest edge net of model risk."""
    found = [
        BestEdge(
            int(best["best_ns"]),
            spec.scanner,
            spec.legs[0].instrument,
            *(float(best[name]) for name in ("best_edge_bp", "best_risk_bp", "best_cost_bp")),
        )
        for _, spec, row in _each(rows)
        if (best := row["statistics"])["best_net_edge_bp"] > -math.inf
    ]
    return sorted(found, key=lambda each: (-each.net_edge_bp, each.time_ns, each.contract.symbol))


def latest_signal(rows: SignalTable, index: int) -> Signal:
    spec, row = rows.specs[index], rows.records[index]
    legs: dict[Instrument, float] = {}
    for leg in spec.legs:
        legs[leg.instrument] = legs.get(leg.instrument, 0.0) + leg.lots
    edge_bp, model_risk_bp = edge_and_risk(row)
    return Signal(
        time_ns=int(row["time_ns"]),
        scanner=spec.scanner,
        contract=spec.legs[0].instrument,
        period=spec.period,
        status=_STATUS_LABELS[row["status"]],
        cost_bp=float(row["spread_bp"] + row["fee_bp"]),
        edge_bp=edge_bp,
        model_risk_bp=model_risk_bp,
        z_score=z_score(row),
        legs=legs,
        **{name: float(row[name]) for name in _SHARED_FIELDS},
    )


def episode_row(episode: Record, rows: SignalTable) -> dict[str, Any]:
    spec, size = rows.specs[episode["row"]], float(episode["peak_size"])
    return {
        "scanner": spec.scanner,
        "contract": spec.contract,
        "start_ns": int(episode["start_ns"]),
        "end_ns": int(episode["end_ns"]),
        "peak_edge_bp": float(episode["peak_net_edge_bp"] + episode["peak_risk_bp"]),
        "model_risk_bp": float(episode["peak_risk_bp"]),
        "peak_gap_bp": float(episode["peak_gap_bp"]),
        "size": None if math.isnan(size) else size,
        "legs": spec.describe_trade(episode["gap_sign"]),
    }


def open_episodes(rows: SignalTable, now_ns: int) -> Records:
    """Return the open episodes, as if they ended now or when their first quote went stale."""
    found = []
    for index, _, row in _each(rows):
        status, start_ns, edge_lost_ns, *rest = row["episode"].tolist()
        if start_ns != NEVER_NS:
            end_ns = min(now_ns, row["good_until_ns"], edge_lost_ns)
            found.append((index, status, start_ns, end_ns, *rest))
    return np.array(found, EPISODE)


def statistics_rows(
    rows: SignalTable, histograms: Records, book: QuoteCache
) -> list[dict[str, Any]]:
    """Return each contract's last signal, and its gap's statistics over the unblocked signals."""
    found = []
    for index, spec, row in _each(rows):
        if not row["time_ns"]:
            continue
        blocked_leg = int(row["statistics"]["last_blocked_leg"])
        entry: dict[str, Any] = {
            "scanner": spec.scanner,
            "contract": spec.contract,
            "period_start": spec.period.start,
            "source": spec.source,
            "signals": int(row["statistics"]["count"]),
            "blocked": int(row["statistics"]["blocked_count"]),
            "blocked_leg": book.instruments[blocked_leg].symbol
            if row["statistics"]["blocked_count"]
            else None,
            "status": Status(row["status"]).label,
        }
        last = {name: float(row[name]) for name in _LAST_FIELDS} | {"z_score": z_score(row)}
        for name, value in last.items():
            entry[f"last_{name}"] = value if math.isfinite(value) else None
        found.append(entry | _moments(row["statistics"], histograms[index]))
    return found


def _each(rows: SignalTable) -> Iterator[tuple[int, SignalSpec, Record]]:
    return ((index, rows.specs[index], rows.records[index]) for index in rows.index.values())


def _moments(gaps: Any, histogram: Any) -> dict[str, float | None]:
    count, first_bp = int(gaps["count"]), float(gaps["first_gap_bp"])
    moments: dict[str, float | None] = dict.fromkeys(
        ("mean_bp", "standard_error_bp", "median_bp", "variance_bp2", "min_bp", "max_bp")
    )
    if count:
        low_bp, high_bp = float(gaps["min_bp"]), float(gaps["max_bp"])
        median_bp = min(max(first_bp + median_from_first_bp(gaps, histogram), low_bp), high_bp)
        moments |= {"median_bp": median_bp, "min_bp": low_bp, "max_bp": high_bp}
        moments["mean_bp"] = first_bp + float(gaps["sum_bp"]) / count
    if count > 1:
        variance = max(float(gaps["sum_squares"] - gaps["sum_bp"] ** 2 / count), 0.0) / (count - 1)
        moments |= {"variance_bp2": variance, "standard_error_bp": math.sqrt(variance / count)}
    return moments
