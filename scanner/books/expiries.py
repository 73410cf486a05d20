"""Ends positions with no order: final settlement, exercise, and the Eurodollar's conversion."""

from collections.abc import Iterator

from scanner.books.ledger import Ledger
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import Evidence, Settling
from scanner.valuation.valuer import Valuer
from strategies.observations import Fill


def exchange_fills(
    ledger: Ledger, valuer: Valuer, state: MarketState, *, at_close: bool
) -> Iterator[tuple[Fill, Evidence]]:
    if not ledger.has_settled_products:
        return
    now_ns = valuer.log.now_ns
    for label, trade in ledger.trades.items():
        for product, position in trade.positions.items():
            if state.day < (pricer := position.holding.pricer).earliest_end:
                continue
            mark, quantity = position.mark, position.quantity
            held = Settling(quantity, mark.valuation.price, mark.anchor, now_ns, at_close)
            if not (end := pricer.settlement(held, state)):
                continue
            if end.caveat:
                valuer.log.assume(end.caveat, end.caveat)
            if end.delivery:  # The delivery comes first, so that the trade stays open.
                yield Fill(now_ns, label, *end.delivery, 0.0, end.reason), end.evidence
            yield Fill(now_ns, label, product, -quantity, end.price, 0.0, end.reason), end.evidence
