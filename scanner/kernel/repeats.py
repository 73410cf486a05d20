"""Ticks that change only a size, and the signals that they merely repeat.

A steady row, which is linear and has a given basis, has the same gap and edge until a leg is
repriced. So its signals are only counted, and go into its statistics and variance all at once.
"""

import numpy as np
import numpy.typing as npt

from scanner.kernel.compiling import at, compiled
from scanner.kernel.layout import LONG_AGO_NS, NEVER_NS, Record, Records, Ticks
from scanner.kernel.quotes import resize_quote
from scanner.kernel.recording import count_repeats
from scanner.kernel.trailing import LINEAR_DECAY, take_in_repeats


@compiled
def note_repeats_until(control: Record, row: Record) -> None:
    """Work out up to when a steady row's signal needs no storing, pricing or waking for."""
    wake = row.wake
    is_watched = (
        row.net_edge_bp >= wake.edge_bp or not wake.gap_low_bp < row.gap_bp < wake.gap_high_bp
    )
    if is_watched or row.worked or control.record_all_left > 0 or row.statistics.count == 0:
        row.repeats.until_ns = LONG_AGO_NS
        return
    row.trailing.decay_per_ns = control.basis_decay_per_ns
    recorded_ns = row.next_record_ns if control.record_every_ns else NEVER_NS
    linear_ns = row.time_ns + int(LINEAR_DECAY / row.trailing.decay_per_ns)
    row.repeats.until_ns = min(row.calm_until_ns, min(recorded_ns, linear_ns) - 1)


@compiled
def repeat_signal(row: Record, now_ns: int, decay_per_ns: float) -> None:
    repeats = row.repeats
    weight_ns = repeats.weight_ns
    repeats.weight_ns = weight_ns + (now_ns - row.time_ns) * (1 - decay_per_ns * weight_ns)
    repeats.count += 1
    row.time_ns = now_ns


@compiled
def settle_repeats(row: Record, histograms: npt.NDArray[np.int64], index: int) -> None:
    """Put a row's repeated signals into its history, before its gap or its spec changes."""
    count_repeats(row, histograms, index)
    take_in_repeats(row)
    row["repeats"]["count"], row["repeats"]["weight_ns"] = 0, 0.0


@compiled
def run_resizes(
    control: Record, ticks: Ticks, quotes: Records, rows: Records, readers: npt.NDArray[np.uint32]
) -> int:
    """Run instants while each is one tick that changes only a size, and asks nothing of Python.

    If the last has a row that needs more than repeating, it returns how many came before that row.
    Otherwise it returns -1.
    """
    due_ns = min(control.due_ns, control.check_ns, control.amend_ns)
    tick, turn, decay_per_ns, done = control.cursor, control.turn, control.basis_decay_per_ns, -1
    while done < 0 and tick + 1 < len(ticks.time_ns):
        now_ns, quote = ticks.time_ns[at(tick)], quotes[at(ticks.instrument[at(tick)])]
        if (
            ticks.bid[at(tick)] != quote.bid
            or ticks.ask[at(tick)] != quote.ask
            or now_ns == ticks.time_ns[at(tick + 1)]
            or now_ns >= due_ns
            or now_ns > quote.quiet_until_ns
            or turn != quote.quiet_turn
        ):
            break
        resize_quote(quote, now_ns, ticks.bid_size[at(tick)], ticks.ask_size[at(tick)])
        tick += 1
        for place in range(quote.first_reader, quote.end_reader):
            row = rows[readers[at(place)]]
            if now_ns > row.repeats.until_ns:
                done = place - quote.first_reader
                break
            repeat_signal(row, now_ns, decay_per_ns)
    if tick > control.cursor:
        control.instant_start, control.cursor = tick - 1, tick
        control.now_ns = ticks.time_ns[at(tick - 1)]
    return done
