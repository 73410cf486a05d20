"""Why a strategy made no trade, as far as the engine can see."""

import math
from collections.abc import Sequence

from scanner.engine.watches import Watches
from scanner.log import RunLog
from scanner.signals.signal_table import SignalTable
from strategies.observations import BestEdge

# The kinds of event that end or hold up an order, the most final first.
_ORDER_EVENTS = {
    "rejected": "its orders were rejected",
    "limit": "its orders would have passed a limit",
    "expired": "its orders expired",
    "blocked": "its orders were blocked",
}


def why_unfilled(strategy: str, log: RunLog, *, is_waiting: bool) -> str:
    """Return why a strategy that sent orders had no fill."""
    for kind, words in _ORDER_EVENTS.items():
        if message := log.first_events.get((strategy, kind)):
            return f"{words}. The first: {message.removesuffix('.')}"
    if is_waiting:
        return "its orders were still waiting to fill when the ticks ended"
    return "its orders were cancelled, or found nothing to deal with at their prices"


def why_no_order(watches: Watches, rows: SignalTable, best: Sequence[BestEdge]) -> str:
    """Say how near a strategy's watched signals came to its conditions."""
    wanted = [
        (each, condition.edge_bp)
        for each in best
        if (condition := watches.condition((each.scanner, each.contract.symbol)))
    ]
    if by_edge := [(each, bp) for each, bp in wanted if math.isfinite(bp)]:
        edge, needed_bp = max(by_edge, key=lambda pair: pair[0].net_edge_bp - pair[1])
        return f"it sent no order, and its best edge was {edge.against(needed_bp)}"
    if wanted or not watches.signals:
        return "it sent no order"
    scanners = " or ".join(sorted({scanner for scanner, _ in watches.signals}))
    watched = rows.records[[index for key, index in rows.index.items() if watches.condition(key)]]
    if watched["statistics"]["count"].any():
        return (
            f"no {scanners} gap could be judged, because a leg is a fixing or there was too little "
            "history for a standing basis or a volatility"
        )
    if watched["statistics"]["blocked_count"].any():
        return f"every {scanners} signal had a stale, crossed, one-sided or bad leg"
    return f"no {scanners} signal ever came"
