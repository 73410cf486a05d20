"""The short way for a calm row's signal that is neither stored nor watched, as most are."""

import math

from scanner.kernel.compiling import at, compiled
from scanner.kernel.edge import evaluate_calm_signal
from scanner.kernel.layout import LONG_AGO_NS, NEVER_NS, Arrays, Record, Status
from scanner.kernel.prices import price_from_terms
from scanner.kernel.recording import count_sound_gap


@compiled
def note_unseen_until(control: Record, row: Record) -> None:
    wake = row.wake
    may_wake = wake.edge_bp <= 0.0 or wake.gap_low_bp > -math.inf or wake.gap_high_bp < math.inf
    recorded_ns = row.next_record_ns if control.record_every_ns else NEVER_NS
    is_wanted = may_wake or control.record_all_left > 0
    row.unseen_until_ns = LONG_AGO_NS if is_wanted else min(row.calm_until_ns, recorded_ns - 1)


@compiled
def run_unseen(control: Record, state: Arrays, first: int, end: int) -> int:
    """Recompute `readers` with unchanged legs, and return the first that needs the full path.

    The full path may repeat these steps on that row without harm, since no time has passed.
    """
    now_ns = control.now_ns
    while first < end:
        index = state.readers[at(first)]
        row = state.rows[index]
        if now_ns > row.unseen_until_ns or row.worked:
            break
        price_from_terms(control, state.quotes, state.legs, row, now_ns)
        if not math.isfinite(row.gap_bp):
            break
        evaluate_calm_signal(control, row, now_ns)
        if not row.net_edge_bp <= 0.0:
            row.status = Status.OK.value  # As it was, so that a change is noticed.
            break
        count_sound_gap(row, state.histograms, index)
        first += 1
    return first
