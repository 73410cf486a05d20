"""What happens to positions unasked: final settlement, exercise, and the end of the Eurodollar."""

from collections.abc import Iterator
from datetime import date

from rates.dates.instants import trade_date
from rates.instruments import RateFuture
from rates.instruments.futures import EURODOLLAR_CONVERSION_DATE, EURODOLLAR_CONVERSION_SPREAD
from scanner.books.holdings import Position
from scanner.books.ledger import Ledger
from scanner.market.book import Fixing
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import Evidence, Pricer
from scanner.valuation.pricers.factory import product_of
from scanner.valuation.pricers.futures import FuturePricer
from scanner.valuation.pricers.swaptions import SwaptionPricer
from scanner.valuation.valuer import Valuer
from strategies.observations import Fill


def exchange_fills(
    ledger: Ledger, valuer: Valuer, state: MarketState, *, at_close: bool
) -> Iterator[tuple[Fill, Evidence]]:
    if not ledger.has_settled_products:
        return
    now_ns = valuer.log.now_ns
    converting = state.day > EURODOLLAR_CONVERSION_DATE or (
        at_close and state.day == EURODOLLAR_CONVERSION_DATE
    )
    for label, trade in ledger.trades.items():
        for future, position in trade.positions.items():
            if isinstance(position.pricer, SwaptionPricer):
                yield from _exercise(label, position, valuer, state, at_close=at_close)
            if not isinstance(position.pricer, FuturePricer):
                continue
            quantity, last_price = position.quantity, position.mark.valuation.price
            if converting and isinstance(future, RateFuture) and future.converts_to:
                new_price = round(last_price + EURODOLLAR_CONVERSION_SPREAD, 9)
                for leg in (
                    (future.converts_to, quantity, new_price),
                    (future, -quantity, last_price),
                ):
                    yield Fill(now_ns, label, *leg, 0.0, "conversion"), trade.evidence
            elif final := position.pricer.final_price(
                now_ns, state.day, last_price, valuer.fixings
            ):
                if final.caveat:
                    valuer.log.assume(final.caveat, final.caveat)
                fill = Fill(now_ns, label, future, -quantity, final.price, 0.0, "settlement")
                yield fill, final.evidence


def _exercise(
    label: str, position: Position, valuer: Valuer, state: MarketState, *, at_close: bool
) -> Iterator[tuple[Fill, Evidence]]:
    """End a swaption at the close of its expiry day, and deliver its swap if it is in the money.

    With no quote that day, whoever does not know is the strategy: as a holder it decides on the
    last quotes, and as a seller it is exercised against on the next.
    """
    pricer, quantity, now_ns = position.pricer, position.quantity, valuer.log.now_ns
    assert isinstance(pricer, SwaptionPricer)
    swaption = pricer.swaption
    if state.day < swaption.expiry or (state.day == swaption.expiry and not at_close):
        return
    swap = product_of(swaption.swap, state)
    quoted_on = _last_quoted(valuer.pricer(swap), state)
    if quantity < 0 and quoted_on < swaption.expiry:
        return
    evidence = Evidence.CURVE if quoted_on == swaption.expiry else Evidence.STALE_MARKS
    if position.mark.offset if quantity > 0 else pricer.is_in_the_money(state):
        notional, strike = quantity * swaption.swap.notional, 100 * swaption.strike
        yield Fill(now_ns, label, swap, notional, strike, 0.0, "settlement"), evidence
    yield Fill(now_ns, label, swaption, -quantity, 0.0, 0.0, "settlement"), evidence


def _last_quoted(swap: Pricer, state: MarketState) -> date:
    """Return the trade date of the quote that moves a swap's rate most."""
    weights = swap.hedge(state).weights
    quotes = [each for each in weights if not isinstance(each, Fixing)]
    if not quotes:
        return date.min
    main = max(quotes, key=lambda each: abs(weights[each]))
    return trade_date(int(state.quotes["mark_ns"][state.listed[main]]))
