"""What is kept of each signal: running statistics, and a copy for the database."""

import math

import numpy as np
import numpy.typing as npt

from scanner.kernel.compiling import at, compiled
from scanner.kernel.edge import edge_before_risk, z_score
from scanner.kernel.layout import Record, Records, Status

# The median comes from a histogram centred on a row's first gap, so that memory stays flat.
FINE_STEP_BP = 0.002
COARSE_STEP_BP = 0.05
STEPS = 16_384  # Of each kind, on each side.
HISTOGRAM_BINS = 4 * STEPS + 1
_FINE_REACH_BP = STEPS * FINE_STEP_BP


@compiled
def count_gap(row: Record, histograms: npt.NDArray[np.int64], index: int) -> None:
    if row.status >= Status.STALE.value:
        row.blocked_count += 1
        row.last_blocked_leg = row.blocked_leg
    elif row.status != Status.NO_MARKET.value:
        if row.count == 0:
            row.first_gap_bp = row.min_bp = row.max_bp = row.gap_bp
        offset_bp = row.gap_bp - row.first_gap_bp
        row.count += 1
        row.sum_bp += offset_bp
        row.sum_squares += offset_bp * offset_bp
        row.min_bp = min(row.min_bp, row.gap_bp)
        row.max_bp = max(row.max_bp, row.gap_bp)
        if row.net_edge_bp > row.best_net_edge_bp:
            row.best_net_edge_bp, row.best_ns = row.net_edge_bp, row.time_ns
            row.best_edge_bp, row.best_doubt_bp = edge_before_risk(row), row.doubt_bp
            row.best_cost_bp = row.spread_bp + row.fee_bp
        steps = abs(offset_bp) * (1 / FINE_STEP_BP)
        if steps > STEPS:
            steps = min(STEPS + (abs(offset_bp) - _FINE_REACH_BP) / COARSE_STEP_BP, 2.0 * STEPS)
        place = int(2 * STEPS + 0.5 + math.copysign(steps, offset_bp))
        histograms[at(index), at(place)] += 1


def median_offset_bp(histogram: npt.NDArray[np.int64]) -> float:
    """Return the median of what `count_gap` counted, less the first gap."""
    running = np.cumsum(histogram)
    middle = np.searchsorted(running, [(running[-1] + 1) // 2, running[-1] // 2 + 1]) - 2 * STEPS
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
    signal.doubt_bp = row.doubt_bp
    signal.net_edge_bp = row.net_edge_bp
    signal.sigma = row.sigma
    signal.blocked_leg = row.blocked_leg
    signal.status = row.status
