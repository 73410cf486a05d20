"""The tick loop. It runs until something needs Python, and goes on from there when called again."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from rates.ticks import TickBatch
from scanner.kernel.compiling import at, compiled, entry_point
from scanner.kernel.edge import (
    close_stale_episode,
    confirm_edge,
    evaluate_calm_signal,
    evaluate_signal,
    follow_edge,
)
from scanner.kernel.layout import (
    LONG_AGO_NS,
    NEVER_NS,
    Arrays,
    KernelTicks,
    Pause,
    Record,
    Records,
    Status,
    TickKind,
)
from scanner.kernel.prices import price_from_terms, price_row
from scanner.kernel.quotes import (
    apply_quote,
    is_suspect,
    note_if_quiet,
    outright_to_points,
    review_detail,
    review_quote,
)
from scanner.kernel.recording import count_gap, record_signal
from scanner.kernel.repeats import (
    note_repeats_until,
    pass_on_all,
    repeats_now,
    run_resizes,
)
from scanner.kernel.resting import (
    apply_amendments,
    follow_books,
    follow_confirmed,
    hold_reached_orders,
    match_trade,
    note_top_orders,
    reprice_followers,
)
from scanner.kernel.rules import run_rules
from scanner.kernel.trailing import z_score
from scanner.kernel.unseen import note_unseen_until, run_unseen


@compiled
def wakes_strategy(row: Record, edge_bp: float, z: float, low_bp: float, high_bp: float) -> bool:
    """Return whether a row's signal meets a strategy's condition. A blocked signal meets none."""
    if row["status"] >= Status.NO_MARKET.value:
        return False
    if (
        row["net_edge_bp"] >= edge_bp
        and not row["sighting"]["waiting"]
        and not abs(z_score(row)) < z
    ):
        return True
    return bool(row["gap_bp"] <= low_bp or row["gap_bp"] >= high_bp)


@compiled
def _apply(quote: Record, now_ns: int, ticks: KernelTicks, tick: int) -> None:
    bid, ask, bid_size, ask_size = _sides(ticks, tick)
    note_top_orders(quote, bid, ask, bid_size, ask_size)
    apply_quote(quote, now_ns, bid, ask)
    quote.bid_size, quote.ask_size = bid_size, ask_size


@compiled
def _sides(ticks: KernelTicks, tick: int) -> tuple[float, float, float, float]:
    place = at(tick)
    return ticks.bid[place], ticks.ask[place], ticks.bid_size[place], ticks.ask_size[place]


@compiled
def _review(control: Record, quotes: Records, moves: Records, instrument: int) -> None:
    quote = quotes[at(instrument)]
    if quote.is_outright:
        outright_to_points(quote, quotes[quote.spot])
    review_quote(control, quote, instrument, moves)


@compiled
def _wake_if_watched(control: Record, row: Record) -> None:
    wake = row.wake
    if wakes_strategy(row, wake.edge_bp, wake.z, wake.gap_low_bp, wake.gap_high_bp):
        row.woken = control.rows_woken = True


@compiled
def _check_waiting_rows(control: Record, quotes: Records, rows: Records, legs: Records) -> None:
    """Confirm the edges that have lasted long enough since their last tick."""
    control.check_ns = NEVER_NS
    for index in range(len(rows)):
        row = rows[at(index)]
        if not row.sighting.waiting:
            continue
        if control.now_ns > row.good_until_ns:
            row.sighting.check_ns = NEVER_NS
        elif row.sighting.check_ns <= control.now_ns:
            confirm_edge(control, quotes, legs, row)
            if not row.sighting.waiting:
                _wake_if_watched(control, row)
        control.check_ns = min(control.check_ns, row.sighting.check_ns)


@compiled
def _book_lone_tick(control: Record, ticks: KernelTicks, state: Arrays, tick: int) -> bool:
    """Put an instant's single tick in the book, or return False if Python must judge the tick."""
    instrument = ticks.instrument[at(tick)]
    quote = state.quotes[at(instrument)]
    if is_suspect(quote, control.now_ns, ticks.bid[at(tick)], ticks.ask[at(tick)]):
        return False
    _apply(quote, control.now_ns, ticks, tick)
    _review(control, state.quotes, state.moves, instrument)
    if quote.has_orders:
        follow_books(control, state.quotes, state.orders, instrument)
    return True


@compiled
def _book_instant(
    control: Record, ticks: KernelTicks, state: Arrays, start: int, stop: int
) -> bool:
    """Put an instant's ticks in the book, or return False if Python must judge one first."""
    quotes, orders, instrument, now_ns = (
        state.quotes,
        state.orders,
        ticks.instrument,
        control.now_ns,
    )
    judged, control.judged = control.judged, False
    for index in range(len(state.rows) if judged else 0):
        row = state.rows[at(index)]  # Python may have changed any of its quotes.
        row.terms.chord_start_ns = NEVER_NS
        row.calm_until_ns = row.unseen_until_ns = LONG_AGO_NS
    for tick in range(start, start if judged else stop):
        quote = quotes[at(instrument[at(tick)])]
        if is_suspect(quote, now_ns, ticks.bid[at(tick)], ticks.ask[at(tick)]):
            return False
    for tick in range(start, stop if control.order_count else start):
        quote = quotes[at(instrument[at(tick)])]
        if quote.kind == TickKind.TRADE.value and quotes[at(quote.contract)].has_orders:
            sold_at, bought_at, sold, bought = _sides(ticks, tick)
            lots = bought if math.isnan(sold_at) else sold
            match_trade(control, quotes, orders, quote.contract, sold_at, bought_at, lots)
    for tick in range(start, stop):
        if not (judged and ticks.set_aside[at(tick)]):
            _apply(quotes[at(instrument[at(tick)])], now_ns, ticks, tick)
    for tick in range(start, stop):
        quote = quotes[at(instrument[at(tick)])]
        if quote.kind:
            review_detail(control, quote)
        elif not (judged and ticks.set_aside[at(tick)]):
            _review(control, quotes, state.moves, instrument[at(tick)])
        else:
            hold_reached_orders(
                control, orders, quote.contract, ticks.bid[at(tick)], ticks.ask[at(tick)]
            )
    for tick in range(start, stop if control.order_count else start):
        quote = quotes[at(instrument[at(tick)])]
        if quote.kind != TickKind.TRADE.value and quotes[at(quote.contract)].has_orders:
            follow_books(control, quotes, orders, quote.contract)
    if judged:
        follow_confirmed(control, quotes, orders)
    return True


@compiled
def _recompute(control: Record, state: Arrays, index: int, is_repriced: bool) -> None:
    """Give a row its signal of this instant."""
    quotes, legs, row, now_ns = state.quotes, state.legs, state.rows[at(index)], control.now_ns
    if is_repriced:
        row.calm_until_ns = LONG_AGO_NS
    if row.spec.is_steady and repeats_now(control, state, index):
        return
    is_calm, previous_status = now_ns <= row.calm_until_ns, row.status
    if is_calm:
        price_from_terms(control, quotes, legs, row, now_ns)
        is_calm = math.isfinite(row.gap_bp)
    if is_calm:
        evaluate_calm_signal(control, row, now_ns)
    elif now_ns > row.spec.expires_ns:
        return
    else:
        close_stale_episode(control, row, index, state.episodes)
        price_row(control, state.models, quotes, legs, row, is_repriced)
        evaluate_signal(control, quotes, legs, row)
    if now_ns > row.calm_until_ns:
        follow_edge(control, quotes, legs, row, index, state.episodes)
    count_gap(row, state.histograms, index)
    record_signal(control, row, index, row.status != previous_status, state.signals)
    _wake_if_watched(control, row)
    if row.worked:
        reprice_followers(control, quotes, state.orders, row, index)
    if row.spec.is_steady:
        note_repeats_until(control, state, row)
    else:
        note_unseen_until(control, row)


@compiled
def _gather_rows(control: Record, ticks: KernelTicks, state: Arrays) -> int:
    """List the rows that an instant concerns at the end of `readers`, and count them.

    The list is in row order, so that the order of the ticks changes nothing.
    """
    first, count = len(state.readers) - len(state.rows), 0
    for word in range(state.dependents.shape[1]):
        touched = np.uint64(0)
        for tick in range(control.instant_start, control.cursor):
            touched |= state.dependents[at(ticks.instrument[at(tick)]), at(word)]
        while touched:
            state.readers[at(first + count)] = 64 * word + np.int64(trailing_zeros(touched))
            touched &= touched - np.uint64(1)
            count += 1
    for tick in range(control.instant_start, control.cursor):
        quote = state.quotes[at(ticks.instrument[at(tick)])]
        is_repriced = quote.repriced_ns == control.now_ns
        for place in range(quote.first_reader, quote.end_reader if is_repriced else 0):
            row = state.rows[state.readers[at(place)]]
            row.terms.repriced_ns, row.unseen_until_ns = control.now_ns, LONG_AGO_NS
    return count


@compiled
def _recompute_rows(control: Record, ticks: KernelTicks, state: Arrays) -> None:
    """Recompute the rows that an instant's ticks concern."""
    start, now_ns, all_repriced = control.instant_start, control.now_ns, False
    if control.cursor == start + 1:
        quote = state.quotes[at(ticks.instrument[at(start)])]
        first, end, all_repriced = quote.first_reader, quote.end_reader, quote.repriced_ns == now_ns
    else:
        first = len(state.readers) - len(state.rows)
        end = first + _gather_rows(control, ticks, state)
    while first < end:
        if not all_repriced:
            first = run_unseen(control, state, first, end)
        if first < end:
            index = int(np.int64(state.readers[at(first)]))
            is_repriced = all_repriced or state.rows[at(index)].terms.repriced_ns == now_ns
            _recompute(control, state, index, is_repriced)
            first += 1


@compiled
def _advance(ticks: KernelTicks, state: Arrays) -> int:
    """Run ticks until the next pause. No later tick may share the batch's last time."""
    control, time_ns, count = state.control[0], ticks.time_ns, len(ticks.time_ns)
    while True:
        is_lone = False
        if not control.in_instant:
            if control.has_steady_rows:
                run_resizes(control, ticks, state)
            start = stop = control.cursor
            due_ns = min(control.due_ns, control.check_ns, control.amend_ns)
            if start < count:
                now_ns = min(time_ns[at(start)], due_ns)
            elif due_ns <= control.horizon_ns:
                now_ns = due_ns
            else:
                return Pause.DRAINED.value
            control.now_ns = now_ns
            while stop < count and time_ns[at(stop)] == now_ns:
                stop += 1
            is_lone = stop == start + 1 and not (
                control.judged or state.quotes[at(ticks.instrument[at(start)])].kind
            )
            if not (
                _book_lone_tick(control, ticks, state, start)
                if is_lone
                else _book_instant(control, ticks, state, start, stop)
            ):
                return Pause.SUSPECT.value
            if now_ns >= control.amend_ns:
                apply_amendments(control, state.quotes, state.orders)
            control.instant_start, control.cursor = start, stop
            if (
                now_ns >= control.due_ns
                or control.unplanned
                or control.curve_moved
                or control.order_ticked
                or control.fixing_ticked
            ):
                control.in_instant = True
                return Pause.DUE.value
        control.in_instant = False

        _recompute_rows(control, ticks, state)
        if control.now_ns >= control.check_ns:
            _check_waiting_rows(control, state.quotes, state.rows, state.legs)
        for tick in range(control.instant_start, control.cursor if len(state.rules) else 0):
            if not ticks.set_aside[at(tick)]:
                instrument = ticks.instrument[at(tick)]
                run_rules(control, state.rules, state.rule_legs, instrument, _sides(ticks, tick))

        if (
            control.wake
            or control.rows_woken
            or control.quotes_woken
            or control.signal_count + len(state.rows) > len(state.signals)
            or control.episode_count + len(state.rows) > len(state.episodes)
        ):
            return Pause.WAKE.value
        if control.streamed:
            control.streamed = False
            return int(control.cursor)
        if is_lone and control.has_steady_rows and not len(state.rules):
            note_if_quiet(control, state.quotes[at(ticks.instrument[at(control.instant_start)])])


@compiled
def _take_turn(ticks: KernelTicks, state: Arrays) -> int:
    control = state.control[0]
    control.turn += 1
    pause = _advance(ticks, state)
    pass_on_all(control, state)
    return pause


def _pauses(batch: tuple[Any, ...], arrays: tuple[Any, ...]) -> Iterator[int]:
    """Yield the reason for each pause.

    A generator is used because handing twenty arrays to compiled code costs more than a tick does.
    The generator holds no reference to the arrays, so the caller must keep them alive.
    """
    while True:
        yield _take_turn(KernelTicks(*batch), Arrays(*arrays))


pauses = entry_point(_pauses)


def for_kernel(batch: TickBatch) -> TickBatch:
    """Return read-only views of a batch, as Arrow's are, so that one compiled kernel serves."""
    views = TickBatch._make(np.ascontiguousarray(column).view() for column in batch)
    for view in views:
        view.flags.writeable = False
    return views
