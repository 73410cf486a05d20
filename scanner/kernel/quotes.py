"""Putting ticks into the book."""

import math

from rates.instruments.fx import PIP
from scanner.kernel.compiling import compiled
from scanner.kernel.layout import LONG_AGO_NS, Record, Status


@compiled
def apply_quote(quote: Record, time_ns: int, bid: float, ask: float) -> None:
    quote.time_ns = time_ns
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
    """Against the spot of the outright's own instant: a lag of one pip is 3 bp of rate."""
    mid = (outright.bid + outright.ask) / 2
    if mid != outright.anchor_outright or math.isnan(outright.anchor_spot):
        outright.anchor_outright = mid
        outright.anchor_spot = spot.mid
    outright.mid = (mid - spot.mid) / PIP
    points_spread = ((outright.ask - outright.bid) - (spot.ask - spot.bid)) / PIP
    outright.half_spread = max(points_spread / 2, outright.assumed_half_spread)
    if spot.mid != outright.anchor_spot or spot.good_until_ns < outright.time_ns:
        outright.good_until_ns = LONG_AGO_NS


@compiled
def review_quote(control: Record, quote: Record) -> None:
    """Once an instant's ticks are all in, note what a quote asks of Python."""
    if quote.good_until_ns >= quote.time_ns:
        quote.mark = quote.mid
        quote.mark_ns = quote.time_ns
        quote.high = max(quote.high, quote.mid)
        quote.low = min(quote.low, quote.mid)
        if quote.mid < quote.curve_low or quote.mid > quote.curve_high:
            control.curve_moved = True
        if quote.mid < quote.wake_low or quote.mid > quote.wake_high:
            control.quotes_woken = True
    if quote.planned < (1 if math.isnan(quote.mark) else 2):
        control.unplanned = True
    if quote.awaited:
        control.order_ticked = True
    if quote.streamed:
        control.streamed = True
