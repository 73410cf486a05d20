"""This module holds the limits that an order must pass on entry. No limit applies to a fill."""

import math
from collections.abc import Callable, Sequence

from scanner.books.execution import is_listed
from scanner.books.ledger import Ledger
from scanner.valuation.marks import mark
from scanner.valuation.pricers.combinations import Orderable, as_held
from scanner.valuation.valuer import Valuer

Legs = dict[Orderable, float]


def breached_limit(
    legs: Legs, working: Callable[[], list[Legs]], ledger: Ledger, valuer: Valuer
) -> str:
    """Return the limit that would be passed if an order and all others on its side filled.

    `working` returns the other orders, and is called only if they count towards some limit.
    """
    settings = valuer.settings
    for item, quantity in legs.items():
        if is_listed(item) and abs(quantity) > settings.max_order:
            lots = f"{abs(quantity):,.0f} {valuer.pricer(item).symbol}"
            return f"{lots} is over the largest order, max_order ({settings.max_order:,.0f})"
    if (most := settings.max_contracts) is not None:
        held, others = ledger.quantities(), [as_held(each) for each in working()]
        for product, quantity in as_held(legs).items():
            ordered = [each.get(product, 0.0) for each in others]
            after = _furthest(quantity, held.get(product, 0.0), ordered)
            if is_listed(product) and after > most:
                symbol = valuer.pricer(product).symbol
                return f"{after:,.0f} {symbol} would pass max_contracts ({most:,g})"
    if (most := settings.max_dv01) is not None:
        dv01, *ordered = (_dv01(each, ledger, valuer) for each in (legs, *working()))
        if (after := round(_furthest(dv01, ledger.dv01, ordered), 6)) > most:
            return f"a DV01 of {math.copysign(after, dv01):,.0f} would pass max_dv01 ({most:,g})"
    return ""


def _furthest(added: float, held: float, ordered: Sequence[float]) -> float:
    """Return how far a position could go in the direction of what is added."""
    side = (added > 0) - (added < 0)
    return side * (held + added) + sum(max(side * each, 0.0) for each in ordered)


def _dv01(legs: Legs, ledger: Ledger, valuer: Valuer) -> float:
    state, total = ledger.revalue(), 0.0
    for product, quantity in as_held(legs).items():
        pricer = valuer.pricer(product)
        if not pricer.is_over(valuer.log.now_ns, state.day):
            found = mark(pricer, state)
            cost = 0.0 if pricer.paid_upfront else quantity * found.valuation.price
            dv01 = found.quoted_dv01(pricer, quantity, cost, state)
            total += ledger.converted(dv01, pricer.currency)
    return float(total)
