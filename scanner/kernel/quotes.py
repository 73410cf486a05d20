"""Putting ticks into the book."""

import math

from rates.dates.instants import HOUR_NS, YEAR_NS
from scanner.kernel.compiling import at, compiled
from scanner.kernel.layout import LONG_AGO_NS, MOVES_KEPT, Record, Records, Status

_LONE_NS = 12 * HOUR_NS
WIDEST_JUMPS = 20  # A quote that is this many times `jump_floor` wide has one side in error.
_RESCALED = 8.0  # A price that grows or shrinks this many times may be in another unit.


@compiled
def jump_limit(quote: Record, elapsed_ns: int) -> float:
    """Return the largest move over `elapsed_ns` that is believed unless other quotes deny it."""
    growth = quote["jump_per_root_year"] * math.sqrt(elapsed_ns / YEAR_NS)
    return float(quote["jump_floor"] + growth)


@compiled
def is_suspect(quote: Record, time_ns: int, bid: float, ask: float) -> bool:
    """Return whether a tick could be a bad print. scanner/market/bad_prints.py then decides."""
    if time_ns > quote["expires_ns"]:
        return True
    level, floor = quote["level"], quote["jump_floor"]
    if abs(bid - level) <= floor and abs(ask - level) <= floor:
        return False
    if bid < quote["lowest"] or bid > quote["highest"]:
        return True
    if ask < quote["lowest"] or ask > quote["highest"] or ask - bid > WIDEST_JUMPS * floor:
        return True
    jump = max(bid - level, level - ask)
    if not (ask >= bid and jump > floor):
        return False
    if not abs(level) / _RESCALED < abs(bid + ask) / 2 < abs(level) * _RESCALED:
        return True
    return bool(jump > floor + (jump_limit(quote, time_ns - quote["mark_ns"]) - floor) / 3)


@compiled
def apply_quote(quote: Record, time_ns: int, bid: float, ask: float) -> None:
    if time_ns != quote.time_ns:
        is_lone = time_ns - quote.time_ns >= _LONE_NS
        quote.lone_ticks = quote.lone_ticks + 1 if is_lone else 0
        quote.first_ns = min(quote.first_ns, time_ns)
        quote.lone_majority += 1 if is_lone else -1
    quote.is_snapshot = ask == bid or quote.lone_ticks >= quote.snapshot_after
    quote.time_ns, quote.quiet_until_ns = time_ns, LONG_AGO_NS
    quote.lowest_bid = bid if bid < quote.lowest_bid else quote.lowest_bid
    quote.highest_ask = ask if ask > quote.highest_ask else quote.highest_ask
    moved = ((bid != quote.bid) | (ask != quote.ask)) & (not quote.read_afresh)
    if moved | quote.is_outright | (not ask >= bid):
        quote.repriced_ns = time_ns
    quote.bid = bid
    quote.ask = ask
    quote.mid = (bid + ask) / 2
    quote.half_spread = (ask - bid) / 2 if ask > bid else quote.assumed_half_spread
    if ask >= bid:
        quote.fault = Status.STALE.value
        quote.good_until_ns = min(time_ns + quote.max_age_ns, quote.expires_ns)
    else:
        quote.fault = Status.CROSSED.value if ask < bid else Status.ONE_SIDED.value
        quote.good_until_ns = LONG_AGO_NS


@compiled
def outright_to_points(outright: Record, spot: Record) -> None:
    """Turn an outright into points against its own instant's spot: a pip is 3 bp of rate."""
    mid = (outright.bid + outright.ask) / 2
    if mid != outright.anchor_outright or math.isnan(outright.anchor_spot):
        outright.anchor_outright = mid
        outright.anchor_spot = spot.mid
    outright.mid = (mid - spot.mid) / outright.pip
    points_spread = ((outright.ask - outright.bid) - (spot.ask - spot.bid)) / outright.pip
    outright.half_spread = max(points_spread / 2, outright.assumed_half_spread)
    if spot.time_ns != outright.time_ns and not math.isnan(outright.mark):
        # With no spot of the same stamp, a change in the points may only be spot on its way.
        outright.half_spread += abs(outright.mid - outright.mark)
    if spot.mid != outright.anchor_spot or spot.good_until_ns < outright.time_ns:
        outright.good_until_ns = LONG_AGO_NS


@compiled
def review_quote(control: Record, quote: Record, instrument: int, moves: Records) -> None:
    """Once an instant's ticks are all in, note what a quote asks of Python."""
    if quote.good_until_ns >= quote.time_ns:
        mark = quote.mid
        if quote.half_spread > quote.widest_mark and not math.isnan(quote.mark):
            mark = min(max(quote.mark, mark - quote.half_spread), mark + quote.half_spread)
        level = (quote.bid + quote.ask) / 2 if quote.is_outright else mark
        # Written whether or not it is kept, which is quicker than a branch that is hard to guess.
        move = moves[at(control.move_count & (MOVES_KEPT - 1))]
        move.time_ns, move.instrument = control.now_ns, instrument
        move.change, move.level_change = mark - quote.mark, level - quote.level
        control.move_count += abs(move.change) + abs(move.level_change) > 0.0
        quote.level = level
        quote.sound_ticks += 1
        quote.mark = mark
        quote.mark_ns = quote.time_ns
        quote.high = max(quote.high, mark)
        quote.low = min(quote.low, mark)
        if mark < quote.curve_low or mark > quote.curve_high:
            control.curve_moved = True
        if mark < quote.wake_low or mark > quote.wake_high:
            control.quotes_woken = True
    if quote.planned < (1 if math.isnan(quote.mark) else 2):
        control.unplanned = True
    if quote.is_fixing and control.pause_on_fixings:
        control.fixing_ticked = True
    if quote.awaited:
        control.order_ticked = True
    if quote.streamed:
        control.streamed = True


@compiled
def note_if_quiet(control: Record, quote: Record) -> None:
    """Note for how long a tick that repeats a quote's prices will need nothing of Python.

    Python may change the quote or its watches, so the note holds only until the kernel next pauses.
    """
    is_plain = not (quote.is_outright | quote.has_orders | quote.streamed) and not quote.lone_ticks
    is_marked = quote.good_until_ns >= quote.time_ns and quote.mark == quote.mid
    if is_plain and is_marked and not is_suspect(quote, quote.time_ns, quote.bid, quote.ask):
        quote.quiet_turn, quote.repeats_until_ns = control.turn, LONG_AGO_NS
        lone_ns = quote.time_ns + _LONE_NS
        quote.quiet_until_ns = min(lone_ns - 1, quote.expires_ns - quote.max_age_ns)


@compiled
def resize_quote(quote: Record, time_ns: int, bid_size: float, ask_size: float) -> None:
    """Apply and review a tick that has the prices of a quiet quote."""
    quote.time_ns = quote.mark_ns = time_ns
    quote.good_until_ns = time_ns + quote.max_age_ns
    quote.bid_size, quote.ask_size = bid_size, ask_size
    quote.bid_top, quote.ask_top = min(quote.bid_top, bid_size), min(quote.ask_top, ask_size)
    quote.lone_majority -= 1
    quote.sound_ticks += 1


@compiled
def review_detail(control: Record, detail: Record) -> None:
    """Finish booking a trade or a deeper level. Unlike a quote, either may have only one side."""
    detail.good_until_ns = detail.time_ns + detail.max_age_ns
    control.streamed |= detail.streamed
