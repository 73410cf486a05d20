"""A tick that changes only a size repeats the last signal, and this module counts such repeats.

A steady row is linear and has a given basis, so its gap and edge stay the same until a leg is
repriced. A change of size is therefore only counted in its quote. The count passes to the quote's
rows when a row or Python needs it, and enters their statistics and variance all at once.
"""

import numpy as np
import numpy.typing as npt

from scanner.kernel.compiling import at, compiled
from scanner.kernel.layout import LONG_AGO_NS, NEVER_NS, Arrays, KernelTicks, Record
from scanner.kernel.quotes import resize_quote
from scanner.kernel.recording import count_repeats
from scanner.kernel.trailing import LINEAR_DECAY, take_in_repeats


@compiled
def run_resizes(control: Record, ticks: KernelTicks, state: Arrays) -> None:
    """Run instants while each is one resize that asks nothing of Python or of any row."""
    due_ns = min(control.due_ns, control.check_ns, control.amend_ns)
    tick, turn = control.cursor, control.turn
    while tick + 1 < len(ticks.time_ns):
        now_ns, quote = ticks.time_ns[at(tick)], state.quotes[at(ticks.instrument[at(tick)])]
        if (
            ticks.bid[at(tick)] != quote.bid
            or ticks.ask[at(tick)] != quote.ask
            or now_ns == ticks.time_ns[at(tick + 1)]
            or now_ns >= due_ns
            or now_ns > quote.quiet_until_ns
            or turn != quote.quiet_turn
            or (now_ns > quote.repeats_until_ns and not _all_repeat(state, quote, now_ns))
        ):
            break
        resize_quote(quote, now_ns, ticks.bid_size[at(tick)], ticks.ask_size[at(tick)])
        quote.resizes, quote.resized_ns = quote.resizes + 1, now_ns
        tick += 1
    if tick > control.cursor:
        control.instant_start, control.cursor, control.resized = tick - 1, tick, True
        control.now_ns = ticks.time_ns[at(tick - 1)]


@compiled
def pass_on_all(control: Record, state: Arrays) -> None:
    """Bring every row's count and time up to date, for Python to read."""
    for index in range(len(state.quotes) if control.resized else 0):
        _pass_on(state, state.quotes[at(index)])
    control.resized = False


@compiled
def repeats_now(control: Record, state: Arrays, index: int) -> bool:
    """Count a steady row's signal as a repeat and return True, or else settle past repeats."""
    row, control.has_steady_rows = state.rows[at(index)], True
    for place in range(row.spec.first_leg, row.spec.first_leg + row.spec.leg_count):
        _pass_on(state, state.quotes[at(state.legs[at(place)].instrument)])
    note_repeats_until(control, state, row)
    if row.time_ns < control.now_ns <= row.repeats.until_ns:
        row.repeats.count, row.time_ns = row.repeats.count + 1, control.now_ns
        return True
    if row.repeats.count:
        settle_repeats(row, state.histograms, index)
    return False


@compiled
def note_repeats_until(control: Record, state: Arrays, row: Record) -> None:
    """Work out up to when a steady row's signal needs no storing, pricing or waking for."""
    wake, until_ns = row.wake, LONG_AGO_NS
    wakes = row.net_edge_bp >= wake.edge_bp or not wake.gap_low_bp < row.gap_bp < wake.gap_high_bp
    is_wanted = wakes or row.worked or control.record_all_left > 0 or row.statistics.count == 0
    if control.now_ns <= row.calm_until_ns and not is_wanted:
        row.trailing.decay_per_ns = control.basis_decay_per_ns
        recorded_ns = row.next_record_ns if control.record_every_ns else NEVER_NS
        linear_ns = row.trailing.previous_ns + int(LINEAR_DECAY / control.basis_decay_per_ns)
        until_ns = min(row.calm_until_ns, min(recorded_ns, linear_ns) - 1)
    if until_ns < row.repeats.until_ns:
        for place in range(row.spec.first_leg, row.spec.first_leg + row.spec.leg_count):
            state.quotes[at(state.legs[at(place)].instrument)].repeats_until_ns = LONG_AGO_NS
    row.repeats.until_ns = until_ns


@compiled
def settle_repeats(row: Record, histograms: npt.NDArray[np.int64], index: int) -> None:
    """Put a row's repeated signals into its history, before its gap or its spec changes."""
    count_repeats(row, histograms, index)
    take_in_repeats(row)
    row["repeats"]["count"] = 0


@compiled
def _all_repeat(state: Arrays, quote: Record, now_ns: int) -> bool:
    """Return whether all of a quote's rows would repeat now, and if so note up to when."""
    until_ns = NEVER_NS
    for place in range(quote.first_reader, quote.end_reader):
        until_ns = min(until_ns, state.rows[state.readers[at(place)]].repeats.until_ns)
        if until_ns < now_ns:
            return False
    quote.repeats_until_ns = until_ns
    return True


@compiled
def _pass_on(state: Arrays, quote: Record) -> None:
    for place in range(quote.first_reader, quote.end_reader if quote.resizes else 0):
        row = state.rows[state.readers[at(place)]]
        row.repeats.count += quote.resizes
        row.time_ns = max(row.time_ns, quote.resized_ns)
    quote.resizes = 0
