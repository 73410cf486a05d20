"""The what-if of `fill_at=same-close`: an order is dealt at the close that prompted it."""

from collections.abc import Callable

from rates.dates.instants import trade_date
from scanner.books.account import Account
from scanner.books.orders import Order
from scanner.kernel.layout import NEVER_NS, Status
from scanner.valuation.dealing import deal_quote, refusal
from scanner.valuation.pricers.base import Evidence
from scanner.valuation.valuer import Valuer
from storage.assumptions import AssumptionKind

_WHAT_IF = (
    "WHAT-IF fills: orders were dealt at the very close or bar that prompted them, which no one "
    "could have done. Leave out fill_at=same-close to deal at the next price."
)
_THE_REST = "An order that had no close or bar of its own day to deal at was filled as usual."


def deal_at_same_close(account: Account, valuer: Valuer, work_orders: Callable[[], None]) -> None:
    """Fill the orders just sent at today's closes, if only today's closes price the orders.

    Any other order, and any unfilled part of these orders, goes on as usual.
    """
    book, log, ledger, orders = valuer.book, valuer.log, account.ledger, account.broker.orders
    now_ns = log.now_ns
    sent = [each for each in orders if each.arrives_ns > now_ns and each.cancelled_ns == NEVER_NS]
    prompt = {order: ids for order in sent if (ids := _todays_closes(order, valuer))}
    if not prompt:
        return
    for order, ids in prompt.items():
        order.arrives_ns = now_ns
        order.snapshots_from_ns = min(book.records[index].time_ns for index in ids)
        orders.refile(order)
    quotes = {index: book.records[index] for ids in prompt.values() for index in ids}
    before = {index: (quote.good_until_ns, quote.is_snapshot) for index, quote in quotes.items()}
    for quote in quotes.values():
        quote.good_until_ns, quote.is_snapshot = max(quote.good_until_ns, now_ns), True
    log.assume("same close", _WHAT_IF, AssumptionKind.WHAT_IF)
    log.assume("next", _THE_REST)
    _label(account, prompt)  # A trade that these orders end is recorded as they fill.
    fill_count = ledger.fill_count
    work_orders()
    if ledger.fill_count > fill_count:
        _label(account, prompt)
    for index, quote in quotes.items():
        quote.good_until_ns, quote.is_snapshot = before[index]


def _label(account: Account, orders: dict[Order, list[int]]) -> None:
    for order in orders:
        if trade := account.ledger.trades.get(order.trade):
            trade.evidence = Evidence.WHAT_IF


def _todays_closes(order: Order, valuer: Valuer) -> list[int]:
    """Return the ids of an order's quotes, or none unless each is a sound close or bar of today.

    When the day ends, a live quote counts as a close too, except for a limit order, which would
    rest in the queue.
    """
    state, settings, now_ns = valuer.state(), valuer.settings, valuer.log.now_ns
    ids: list[int] = []
    takes_live = trade_date(now_ns + 1) > state.day and not order.limits
    for pricer in map(valuer.pricer, order.legs):
        if refusal(pricer, state, settings, now_ns):
            return []
        ids += (source.id for source in deal_quote(pricer, state, settings).sources)
    for quote in map(valuer.book.records.__getitem__, ids):
        is_sound = quote.mark_ns == quote.time_ns and quote.fault != Status.BAD_PRINT
        is_close = quote.is_snapshot or takes_live
        if not (is_sound and is_close and trade_date(quote.time_ns) == state.day):
            return []
    return ids
