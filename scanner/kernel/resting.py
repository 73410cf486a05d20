"""This module follows our resting orders: their place in the queue, their fills and their prices.

The data shows the book without our orders. Any lots whose place is unknown are taken to be ahead.
"""

import math

from scanner.kernel.compiling import at, compiled
from scanner.kernel.layout import NEVER_NS, Record, Records, Status
from scanner.kernel.matching import allocation

_SAME_TICKS = 1e-3  # Prices that differ by less than this of a tick are the same.


@compiled
def note_top_orders(quote: Record, bid: float, ask: float, bids: float, asks: float) -> None:
    """Before a quote goes in, note the size that has just bettered the market, or what is left."""
    kept_bid = min(quote.bid_top, bids) if bid == quote.bid else 0.0
    kept_ask = min(quote.ask_top, asks) if ask == quote.ask else 0.0
    quote.bid_top = bids if bid > quote.bid else kept_bid
    quote.ask_top = asks if ask < quote.ask else kept_ask


@compiled
def _ticks_better(order: Record, price: float) -> float:
    """Return by how many ticks an order's price is better than another on its side, or NaN."""
    ticks = order.side * (order.price - price) / order.tick
    return 0.0 if abs(ticks) < _SAME_TICKS else float(ticks)


@compiled
def _shown_lots(quotes: Records, order: Record, now_ns: int) -> float:
    """Return the lots shown at an order's price, or NaN if that level is not shown."""
    level = order.instrument
    while level >= 0 and quotes[at(level)].good_until_ns >= now_ns:
        quote = quotes[at(level)]
        better = _ticks_better(order, quote.bid if order.side > 0 else quote.ask)
        if better > 0.0:
            return 0.0
        if better == 0.0:
            return float(quote.bid_size if order.side > 0 else quote.ask_size)
        if not better < 0.0:
            break
        level = quote.deeper
    return math.nan


@compiled
def join_queue(control: Record, quotes: Records, order: Record) -> None:
    """Put an order at the back of the queue at its price."""
    quote = quotes[at(order.instrument)]
    control.joined_count += 1
    order.joined, order.joined_ns = control.joined_count, control.now_ns
    better = _ticks_better(order, quote.bid if order.side > 0 else quote.ask)
    order.is_top = order.top_order and better > 0.0
    top = quote.bid_top if order.side > 0 else quote.ask_top
    order.top = top if order.top_order and better == 0.0 and top > 0.0 else 0.0
    order.ahead = order.level = math.inf
    follow_book(control, quotes, order)


@compiled
def follow_book(control: Record, quotes: Records, order: Record) -> None:
    """Move an order up its queue only as far as the book proves.

    Cancellations are taken to come from behind the order.
    """
    quote = quotes[at(order.instrument)]
    if 0 < order.suspect_ns <= quote.mark_ns:
        _release(control, quote, order, quote.bid if order.side > 0 else quote.ask)
    shown = _shown_lots(quotes, order, control.now_ns)
    if shown >= 0.0:
        order.level, order.ahead = shown, min(order.ahead, shown)
        order.top = min(order.top, order.ahead)
    if _ticks_better(order, quote.bid if order.side > 0 else quote.ask) < 0.0:
        order.is_top, order.top = False, 0.0  # A better price ends a top order's priority.
    if _ticks_better(order, quote.ask if order.side > 0 else quote.bid) >= 0.0:
        order.crossed = control.order_ticked = True
        if quote.good_until_ns < control.now_ns and not order.suspect_ns:
            order.suspect_ns = control.now_ns  # As when a crash leaves the book one-sided.
    elif order.filled == 0.0 and quote.ask > quote.bid:
        order.mid_before = quote.mid


@compiled
def _release(control: Record, quote: Record, order: Record, price: float) -> None:
    """Fill an order from suspect trades, if the next sound price bears those trades out."""
    is_near = abs(price - order.swept_at) <= quote.jump_floor
    is_real = is_near or _ticks_better(order, quote.mark) > 0.0
    lots, order.swept, order.suspect_ns = min(order.swept, order.leaves), 0.0, 0
    if is_real and lots > 0.0:
        order.top = order.ahead = order.level = 0.0
        _fill(order, lots)
    control.order_ticked = True
    if order.next_ns < NEVER_NS:  # Its amendment has waited, and comes after any fill.
        order.next_ns = max(order.next_ns, control.now_ns + 1)
        control.amend_ns = min(control.amend_ns, order.next_ns)


@compiled
def _fill(order: Record, lots: float) -> None:
    order.leaves -= lots
    order.filled += lots
    order.fill_price, order.fill_joined_ns = order.price, order.joined_ns


@compiled
def hold_reached_orders(
    control: Record, orders: Records, instrument: int, bid: float, ask: float
) -> None:
    """Hold in place the orders that a suspect quote would have filled."""
    for index in range(control.order_count):
        order = orders[at(index)]
        is_reached = _ticks_better(order, ask if order.side > 0 else bid) >= 0.0
        if order.instrument == instrument and is_reached and not order.suspect_ns:
            order.suspect_ns = control.now_ns


@compiled
def follow_confirmed(control: Record, quotes: Records, orders: Records) -> None:
    """Match held orders against any suspect quote that other instruments have just confirmed."""
    for index in range(control.order_count):
        order = orders[at(index)]
        if order.instrument >= 0 and 0 < order.suspect_ns <= quotes[at(order.instrument)].mark_ns:
            follow_book(control, quotes, order)


@compiled
def follow_books(control: Record, quotes: Records, orders: Records, instrument: int) -> None:
    for index in range(control.order_count):
        if orders[at(index)].instrument == instrument:
            follow_book(control, quotes, orders[at(index)])


@compiled
def match_trade(
    control: Record,
    quotes: Records,
    orders: Records,
    instrument: int,
    sold_at: float,
    bought_at: float,
    lots: float,
) -> None:
    """Share a trade with the orders in its contract, before the book that follows it goes in."""
    quote = quotes[at(instrument)]
    price = bought_at if math.isnan(sold_at) else sold_at
    if quote.is_snapshot or not (lots > 0.0 and quote.lowest <= price <= quote.highest):
        return
    # A print far from the book is an error or a sweep, and the next sound price tells which.
    is_sound = abs(price - quote.mark) <= quote.jump_floor and quote.good_until_ns >= control.now_ns
    for index in range(control.order_count if is_sound else 0):
        if orders[at(index)].instrument == instrument and orders[at(index)].suspect_ns:
            _release(control, quote, orders[at(index)], price)
    has_aggressor = math.isnan(sold_at) or math.isnan(bought_at)
    for index in range(control.order_count):
        order = orders[at(index)]
        order.allotted = 0.0
        # With no aggressor named, a print at the far side of the book was on the order's own side.
        far = quote.ask if order.side > 0 else quote.bid
        is_rival = not has_aggressor and order.side * (price - far) > -_SAME_TICKS * order.tick
        if order.instrument == instrument and not is_rival:
            better = _ticks_better(order, sold_at if order.side > 0 else bought_at)
            if not is_sound:
                order.allotted = _sweep(control, orders, index, lots) if better > 0.0 else 0.0
            elif better > 0.0 or (better == 0.0 and has_aggressor and not order.through_only):
                order.allotted = _allot(control, orders, index, lots, is_through=better > 0.0)
                order.filled_in_queue += order.allotted if better == 0.0 else 0.0
    for index in range(control.order_count):
        order = orders[at(index)]
        if order.allotted > 0.0 and is_sound:
            _fill(order, order.allotted)
            control.order_ticked = True
        elif order.allotted > 0.0:
            order.swept, order.swept_at = order.swept + order.allotted, price
            order.suspect_ns = order.suspect_ns if order.suspect_ns else control.now_ns


@compiled
def _rivals(control: Record, orders: Records, index: int) -> tuple[float, float, float]:
    """Return the lots of a strategy's own at a better price, and before and after at the same."""
    order, ahead, earlier, later = orders[at(index)], 0.0, 0.0, 0.0
    for each in range(control.order_count):
        other = orders[at(each)]
        is_rival = other.account == order.account and other.side == order.side
        if each != index and is_rival and other.instrument == order.instrument:
            better, lots = _ticks_better(order, other.price), other.leaves - other.swept
            if better < 0.0:
                ahead += lots
            elif better == 0.0 and other.joined < order.joined:
                earlier += lots
            elif better == 0.0:
                later += lots
    return ahead, earlier, later


@compiled
def _sweep(control: Record, orders: Records, index: int, lots: float) -> float:
    """Return the lots that a suspect trade through an order's price would fill, if real."""
    order, (ahead, earlier, _) = orders[at(index)], _rivals(control, orders, index)
    return float(math.floor(min(max(lots - ahead - earlier, 0.0), order.leaves - order.swept)))


@compiled
def _allot(control: Record, orders: Records, index: int, lots: float, is_through: bool) -> float:
    """Return an order's share of a trade, and take the others' share off the queue ahead."""
    order, (ahead, earlier, later) = orders[at(index)], _rivals(control, orders, index)
    lots -= ahead
    if is_through:  # Everyone else at its price has been filled, or there would be no such trade.
        order.top = order.ahead = order.level = 0.0
    if is_through or order.is_top:
        return float(math.floor(min(max(lots - earlier, 0.0), order.leaves)))
    if not order.ahead < math.inf:
        return 0.0
    older, behind = order.ahead - order.top, max(order.level - order.ahead, 0.0)
    sizes = (older, earlier, float(order.leaves), later + behind)
    own = allocation(lots, order.top, sizes, 2, order.time_exponent, order.least_lots)
    gone = allocation(lots, order.top, sizes, 0, order.time_exponent, order.least_lots)
    if order.at_most_fifo:
        own = min(own, allocation(lots, order.top, sizes, 2, 0.0, 0.0))
    from_top = min(max(lots, 0.0), order.top)
    order.top, order.ahead = order.top - from_top, order.ahead - from_top - gone
    return float(math.floor(own))


@compiled
def target_price(quotes: Records, row: Record, order: Record) -> float:
    """Return the price at which an order has its wanted edge, if the other legs are then crossed.

    The price stays short of the other side of the book. It is NaN if the signal has no edge to go
    by.
    """
    quote = quotes[at(order.instrument)]
    if row.status > Status.LAGGING.value or not abs(row.net_edge_bp) < math.inf:
        return math.nan
    if row.spec.is_ceiling and order.gap_sign < 0:  # A price under its ceiling is never too cheap.
        return math.nan
    basis_bp = row.spec.given_basis_bp if row.spec.is_ceiling else row.basis_bp
    costs_bp = (
        row.spread_bp - order.bp_per_point * quote.half_spread + row.fee_bp + row.model_risk_bp
    )
    at_mid_bp = order.gap_sign * (row.gap_bp - basis_bp) - costs_bp
    ticks = (order.side * quote.mid + (at_mid_bp - order.wanted_edge_bp) / order.bp_per_point) / (
        order.tick
    )
    short_of = order.side * (quote.ask if order.side > 0 else quote.bid) / order.tick
    ticks = min(math.floor(ticks + 1e-6), math.ceil(short_of - _SAME_TICKS) - 1)
    return float(order.side * ticks * order.tick)


@compiled
def reprice(control: Record, quotes: Records, row: Record, order: Record) -> None:
    target = target_price(quotes, row, order)
    # An edge that has not lasted may be a leg's lag, and is no reason to pay more.
    if not (row.sighting.waiting and _ticks_better(order, target) < 0.0):
        order.target = target
        _send_amendment(control, order)


@compiled
def reprice_followers(
    control: Record, quotes: Records, orders: Records, row: Record, index: int
) -> None:
    for each in range(control.order_count):
        order = orders[at(each)]
        if order.instrument >= 0 and order.row == index:
            reprice(control, quotes, row, order)


@compiled
def _send_amendment(control: Record, order: Record) -> None:
    """Amend an order to its target price, unless it is there or has an amendment in flight."""
    is_out = math.isnan(order.price) and math.isnan(order.target)
    if order.next_ns == NEVER_NS and not (is_out or _ticks_better(order, order.target) == 0.0):
        order.next_price, order.next_ns = order.target, control.now_ns + order.latency_ns
        control.amend_ns = min(control.amend_ns, order.next_ns)


@compiled
def apply_amendments(control: Record, quotes: Records, orders: Records) -> None:
    """Move the orders whose new price has reached the exchange. Each loses its place."""
    control.amend_ns = NEVER_NS
    for index in range(control.order_count):
        order = orders[at(index)]
        if order.instrument >= 0 and not order.suspect_ns:
            # One that the market has just reached is filled first: its amendment came too late.
            if order.next_ns <= control.now_ns and order.crossed:
                order.next_ns = control.now_ns + 1
            elif order.next_ns <= control.now_ns:
                order.price, order.next_ns = order.next_price, NEVER_NS
                order.amendments += 1
                join_queue(control, quotes, order)
                _send_amendment(control, order)
            control.amend_ns = min(control.amend_ns, order.next_ns)
