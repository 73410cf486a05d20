"""The tick loop. It runs until something needs Python, and goes on from there when called again."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import numpy.typing as npt
from numba.cpython.unsafe.numbers import trailing_zeros

from rates.ticks import TickBatch
from scanner.kernel.compiling import at, compiled, entry_point
from scanner.kernel.edge import (
    close_stale_episode,
    confirm_edge,
    evaluate_calm_signal,
    evaluate_signal,
    follow_edge,
    z_score,
)
from scanner.kernel.layout import LONG_AGO_NS, NEVER_NS, Pause, Record, Records, Status, TickKind
from scanner.kernel.prices import price_from_terms, price_row
from scanner.kernel.quotes import (
    apply_quote,
    is_doubtful,
    outright_to_points,
    review_detail,
    review_quote,
)
from scanner.kernel.recording import count_gap, record_signal
from scanner.kernel.resting import (
    apply_amendments,
    doubt_quote,
    follow_books,
    follow_confirmed,
    match_trade,
    note_top_orders,
    reprice_followers,
)
from scanner.kernel.rules import run_rules

Floats = npt.NDArray[np.float64]


@compiled
def wakes_strategy(row: Record, edge_bp: float, z: float, low_bp: float, high_bp: float) -> bool:
    """Return whether a row's signal meets a strategy's condition. A blocked signal meets none."""
    if row["status"] >= Status.NO_MARKET.value:
        return False
    if row["net_edge_bp"] >= edge_bp and not row["waiting"] and not abs(z_score(row)) < z:
        return True
    return bool(row["gap_bp"] <= low_bp or row["gap_bp"] >= high_bp)


@compiled
def _apply(
    quote: Record, now_ns: int, tick: int, bid: Floats, ask: Floats, bids: Floats, asks: Floats
) -> None:
    note_top_orders(quote, bid[at(tick)], ask[at(tick)], bids[at(tick)], asks[at(tick)])
    apply_quote(quote, now_ns, bid[at(tick)], ask[at(tick)])
    quote.bid_size, quote.ask_size = bids[at(tick)], asks[at(tick)]


@compiled
def _review(control: Record, quotes: Records, moves: Records, instrument: int) -> None:
    quote = quotes[at(instrument)]
    if quote.is_outright:
        outright_to_points(quote, quotes[quote.spot])
    review_quote(control, quote, instrument, moves)


@compiled
def _wake_if_watched(control: Record, row: Record) -> None:
    if wakes_strategy(row, row.wake_edge_bp, row.wake_z, row.wake_gap_low_bp, row.wake_gap_high_bp):
        row.woken = control.rows_woken = True


@compiled
def _check_waiting_rows(control: Record, quotes: Records, rows: Records, legs: Records) -> None:
    """Confirm the edges that have lasted long enough since their last tick."""
    control.check_ns = NEVER_NS
    for index in range(len(rows)):
        row = rows[at(index)]
        if not row.waiting:
            continue
        if control.now_ns > row.good_until_ns:
            row.check_ns = NEVER_NS
        elif row.check_ns <= control.now_ns:
            confirm_edge(control, quotes, legs, row)
            if not row.waiting:
                _wake_if_watched(control, row)
        control.check_ns = min(control.check_ns, row.check_ns)


@compiled
def _advance(
    time_ns: npt.NDArray[np.int64],
    instrument: npt.NDArray[np.int32],
    bid: Floats,
    ask: Floats,
    bid_size: Floats,
    ask_size: Floats,
    set_aside: npt.NDArray[np.bool_],
    controls: Records,
    models: Records,
    quotes: Records,
    moves: Records,
    rows: Records,
    legs: Records,
    dependents: npt.NDArray[np.uint64],
    histograms: npt.NDArray[np.int64],
    signals: Records,
    episodes: Records,
    orders: Records,
    rules: Records,
    rule_legs: npt.NDArray[np.int64],
) -> int:
    """Run ticks until the next pause. No later tick may share the batch's last time."""
    control = controls[0]
    count = len(time_ns)
    while True:
        if not control.in_instant:
            start = stop = control.cursor
            due_ns = min(control.due_ns, control.check_ns, control.amend_ns)
            if start < count:
                now_ns = min(time_ns[at(start)], due_ns)
            elif due_ns <= control.horizon_ns:
                now_ns = due_ns
            else:
                return Pause.DRAINED.value
            control.now_ns = now_ns
            judged, control.judged = control.judged, False
            while stop < count and time_ns[at(stop)] == now_ns:
                stop += 1
            # The usual instant, which needs no loops.
            if stop == start + 1 and not (judged or quotes[at(instrument[at(start)])].kind):
                quote = quotes[at(instrument[at(start)])]
                if is_doubtful(quote, now_ns, bid[at(start)], ask[at(start)]):
                    return Pause.DOUBTFUL.value
                _apply(quote, now_ns, start, bid, ask, bid_size, ask_size)
                _review(control, quotes, moves, instrument[at(start)])
                if quote.has_orders:
                    follow_books(control, quotes, orders, instrument[at(start)])
            else:
                for index in range(len(rows) if judged else 0):
                    row = rows[at(index)]  # Python may have changed any of its quotes.
                    row.chord_start_ns, row.calm_until_ns = NEVER_NS, LONG_AGO_NS
                for tick in range(start, start if judged else stop):
                    quote = quotes[at(instrument[at(tick)])]
                    if is_doubtful(quote, now_ns, bid[at(tick)], ask[at(tick)]):
                        return Pause.DOUBTFUL.value
                for tick in range(start, stop if control.order_count else start):
                    quote = quotes[at(instrument[at(tick)])]
                    if quote.kind == TickKind.TRADE.value and quotes[at(quote.contract)].has_orders:
                        sold_at, bought_at = bid[at(tick)], ask[at(tick)]
                        lots = ask_size[at(tick)] if math.isnan(sold_at) else bid_size[at(tick)]
                        match_trade(
                            control, quotes, orders, quote.contract, sold_at, bought_at, lots
                        )
                for tick in range(start, stop):
                    if not (judged and set_aside[at(tick)]):
                        quote = quotes[at(instrument[at(tick)])]
                        _apply(quote, now_ns, tick, bid, ask, bid_size, ask_size)
                for tick in range(start, stop):
                    quote = quotes[at(instrument[at(tick)])]
                    if quote.kind:
                        review_detail(control, quote)
                    elif not (judged and set_aside[at(tick)]):
                        _review(control, quotes, moves, instrument[at(tick)])
                    else:
                        doubt_quote(control, orders, quote.contract, bid[at(tick)], ask[at(tick)])
                for tick in range(start, stop if control.order_count else start):
                    quote = quotes[at(instrument[at(tick)])]
                    if quote.kind != TickKind.TRADE.value and quotes[at(quote.contract)].has_orders:
                        follow_books(control, quotes, orders, quote.contract)
                if judged:
                    follow_confirmed(control, quotes, orders)
            if now_ns >= control.amend_ns:
                apply_amendments(control, quotes, orders)
            control.instant_start = start
            control.cursor = stop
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

        # In row order, so that the order of an instant's ticks changes nothing.
        now_ns, words, word, tick = control.now_ns, np.uint64(0), -1, control.instant_start
        while tick < count and time_ns[at(tick)] == now_ns:
            words |= quotes[at(instrument[at(tick)])].words
            tick += 1
        while words or 0 <= word < dependents.shape[1] - 64:
            if 0 <= word < dependents.shape[1] - 64:
                word += 64
            else:
                word = int(np.int64(trailing_zeros(words)))
                words &= words - np.uint64(1)
            touched, repriced, tick = np.uint64(0), np.uint64(0), control.instant_start
            while tick < count and time_ns[at(tick)] == now_ns:
                users = dependents[at(instrument[at(tick)]), at(word)]
                is_repriced = quotes[at(instrument[at(tick)])].repriced_ns == now_ns
                touched |= users
                repriced |= users * np.uint64(is_repriced)
                tick += 1
            while touched:
                bit = trailing_zeros(touched)
                index = 64 * word + int(np.int64(bit))
                touched &= touched - np.uint64(1)
                row = rows[at(index)]
                is_repriced, previous_status = bool(repriced >> bit & np.uint64(1)), row.status
                is_calm = not is_repriced and now_ns <= row.calm_until_ns
                if is_calm:
                    price_from_terms(control, quotes, legs, row, now_ns)
                    is_calm = math.isfinite(row.gap_bp)
                if is_calm:
                    evaluate_calm_signal(control, row, now_ns)
                elif now_ns > row.expires_ns:
                    continue
                else:
                    close_stale_episode(control, row, index, episodes)
                    price_row(control, models, quotes, legs, row, is_repriced)
                    evaluate_signal(control, quotes, legs, row)
                if now_ns > row.calm_until_ns:
                    follow_edge(control, quotes, legs, row, index, episodes)
                count_gap(row, histograms, index)
                record_signal(control, row, index, row.status != previous_status, signals)
                _wake_if_watched(control, row)
                if row.worked:
                    reprice_followers(control, quotes, orders, row, index)
        if control.now_ns >= control.check_ns:
            _check_waiting_rows(control, quotes, rows, legs)
        for tick in range(control.instant_start, control.cursor if len(rules) else 0):
            if not set_aside[at(tick)]:
                sides = bid[at(tick)], ask[at(tick)], bid_size[at(tick)], ask_size[at(tick)]
                run_rules(control, rules, rule_legs, instrument[at(tick)], sides)

        if (
            control.wake
            or control.rows_woken
            or control.quotes_woken
            or control.signal_count + len(rows) > len(signals)
            or control.episode_count + len(rows) > len(episodes)
        ):
            return Pause.WAKE.value
        if control.streamed:
            control.streamed = False
            return int(control.cursor)


def _pauses(batch: tuple[Any, ...], arrays: tuple[Any, ...]) -> Iterator[int]:
    """Yield the reason for each pause.

    It is a generator because handing twenty arrays to compiled code costs more than a tick
    does. It holds no reference to them, so the caller must.
    """
    while True:
        yield _advance(*(batch + arrays))


pauses = entry_point(_pauses)


def for_kernel(batch: TickBatch) -> TickBatch:
    """Return read-only views of a batch, as Arrow's are, so that one compiled kernel serves."""
    views = TickBatch._make(np.ascontiguousarray(column).view() for column in batch)
    for view in views:
        view.flags.writeable = False
    return views
