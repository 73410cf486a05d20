"""What is kept of each signal: running statistics, and a copy for the database."""

import math
import mmap
import sys
from typing import Any

import numpy as np
import numpy.typing as npt

from scanner.kernel.compiling import at, compiled
from scanner.kernel.edge import edge_before_risk
from scanner.kernel.layout import Record, Records, Status
from scanner.kernel.trailing import z_score

# The median comes from a histogram centred on a row's first gap, so that memory stays flat.
FINE_STEP_BP = 0.002
COARSE_STEP_BP = 0.05
STEPS = 16_384  # Of each kind, on each side.
HISTOGRAM_BINS = 4 * STEPS + 8  # A cache line over, or every row's centre would evict the others'.
# A chain of options has thousands of rows, and Linux would refuse to reserve memory for them all.
_MAP_NORESERVE = 0x4000
_UNRESERVED: dict[str, Any] = (
    {"flags": mmap.MAP_SHARED | _MAP_NORESERVE} if sys.platform == "linux" else {}
)
_FINE_REACH_BP = STEPS * FINE_STEP_BP


@compiled
def count_gap(row: Record, histograms: npt.NDArray[np.int64], index: int) -> None:
    statistics = row.statistics
    if row.status >= Status.STALE.value:
        statistics.blocked_count += 1
        statistics.last_blocked_leg = row.blocked_leg
    elif row.status != Status.NO_MARKET.value:
        if statistics.count == 0:
            statistics.first_gap_bp = statistics.min_bp = statistics.max_bp = row.gap_bp
        count_sound_gap(row, histograms, index)


@compiled
def count_sound_gap(row: Record, histograms: npt.NDArray[np.int64], index: int) -> None:
    """Count the gap of a row that is not blocked, and has its first gap."""
    statistics = row.statistics
    statistics.min_bp = min(statistics.min_bp, row.gap_bp)
    statistics.max_bp = max(statistics.max_bp, row.gap_bp)
    if row.net_edge_bp > statistics.best_net_edge_bp:
        statistics.best_net_edge_bp, statistics.best_ns = row.net_edge_bp, row.time_ns
        statistics.best_edge_bp, statistics.best_risk_bp = edge_before_risk(row), row.model_risk_bp
        statistics.best_cost_bp = row.spread_bp + row.fee_bp
    _add_gap(row, histograms, index, 1)


@compiled
def count_repeats(row: Record, histograms: npt.NDArray[np.int64], index: int) -> None:
    _add_gap(row, histograms, index, row["repeats"]["count"])


@compiled
def _add_gap(row: Record, histograms: npt.NDArray[np.int64], index: int, times: int) -> None:
    statistics = row["statistics"]
    from_first_bp = row["gap_bp"] - statistics["first_gap_bp"]
    statistics["count"] += times
    statistics["sum_bp"] += times * from_first_bp
    statistics["sum_squares"] += times * from_first_bp * from_first_bp
    if len(histograms):
        histograms[at(index), at(_bin(from_first_bp))] += times


@compiled
def _bin(from_first_bp: float) -> int:
    steps = abs(from_first_bp) * (1 / FINE_STEP_BP)
    if steps > STEPS:
        steps = min(STEPS + (abs(from_first_bp) - _FINE_REACH_BP) / COARSE_STEP_BP, 2.0 * STEPS)
    return int(2 * STEPS + 0.5 + math.copysign(steps, from_first_bp))


def new_histograms(rows: int) -> npt.NDArray[np.int64]:
    """Return empty histograms in small pages of memory, because few of their bins are ever used."""
    memory = mmap.mmap(-1, 8 * rows * HISTOGRAM_BINS, **_UNRESERVED)
    return np.frombuffer(memory, np.int64).reshape(rows, HISTOGRAM_BINS)


def used_bins(statistics: Record) -> slice:
    """Return the range of bins in which a row's histogram has counts."""
    low, high = (
        _bin(statistics[name] - statistics["first_gap_bp"]) for name in ("min_bp", "max_bp")
    )
    return slice(low, high + 1)


def median_from_first_bp(statistics: Record, histogram: npt.NDArray[np.int64]) -> float:
    """Return the median of what `count_gap` counted, less the first gap."""
    used = used_bins(statistics)
    running = np.cumsum(histogram[used])
    middle = np.searchsorted(running, [(running[-1] + 1) // 2, running[-1] // 2 + 1])
    middle += used.start - 2 * STEPS
    fine = np.clip(middle, -STEPS, STEPS)
    return float(np.mean(fine * FINE_STEP_BP + (middle - fine) * COARSE_STEP_BP))


@compiled
def record_signal(
    control: Record, row: Record, index: int, status_changed: bool, signals: Records
) -> None:
    if control.record_all_left > 0:
        control.record_all_left -= 1
    elif control.record_every_ns == 0 or (row.time_ns < row.next_record_ns and not status_changed):
        return
    else:
        row.next_record_ns = (row.time_ns // control.record_every_ns + 1) * control.record_every_ns
    signal = signals[control.signal_count]
    control.signal_count += 1
    signal.row = index
    signal.time_ns = row.time_ns
    signal.market_price = row.market_price
    signal.implied_price = row.implied_price
    signal.convexity_bp = row.convexity_bp
    signal.gap_bp = row.gap_bp
    signal.basis_bp = row.basis_bp
    signal.z_score = z_score(row)
    signal.spread_bp = row.spread_bp
    signal.fee_bp = row.fee_bp
    signal.model_risk_bp = row.model_risk_bp
    signal.net_edge_bp = row.net_edge_bp
    signal.sigma = row.sigma
    signal.blocked_leg = row.blocked_leg
    signal.status = row.status
