"""Values each row of a book, and finds the row's P&L and the causes of today's move."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta

from feeds.position_row import PositionRow
from rates.dates.instants import trade_date
from rates.errors import DataError, UnknownSymbolError, UsageError
from rates.instruments import ListedOption, parse_symbol
from rates.pricing.bonds import Bond
from scanner.books.attribution import Move
from scanner.desk.revaluation import Held
from scanner.valuation.booked_deals import (
    BookedLeg,
    accrued_percent,
    booked_legs,
    has_ended,
    why_unpriced,
)
from scanner.valuation.market_state import MarketState
from scanner.valuation.marks import Mark, mark
from scanner.valuation.pricers.base import Evidence, Pricer
from scanner.valuation.valuer import Valuer

# The day's causes, by the part of a backtest's attribution that each takes in.
CAUSES = {
    "carry": "carry",
    "delta": "curve",
    "curve": "curve",
    "gamma": "convexity",
    "volatility": "volatility",
}
_DAY = timedelta(1)
_FAR_PERCENT = 1.5  # A spreadsheet holds 4.6% as 0.046, which is that far from any such market.


@dataclass
class ValuedRow:
    """Holds a row's figures in the book's currency. A row with a `problem` has no figures.

    `held` are the row's legs that have payments to come. `causes` leave out the unexplained rest of
    `day_pnl`.
    """

    row: PositionRow
    problem: str = ""
    warning: str = ""
    mark: float = 0.0
    value: float = 0.0
    pnl: float = 0.0
    day_pnl: float = 0.0
    causes: dict[str, float] = field(default_factory=lambda: dict.fromkeys(CAUSES.values(), 0.0))
    held: list[Held] = field(default_factory=list)


class BookValuer:
    """Values a book at a close, and then at a later time.

    The earlier marks must be taken at their own time, before later fixings are known.
    """

    def __init__(self, rows: Sequence[PositionRow], valuer: Valuer) -> None:
        self._rows, self._valuer = rows, valuer
        self.assumptions: list[str] = []  # The assumptions made in valuing the book.
        self._before: MarketState | None = None
        self._legs: dict[int, list[BookedLeg]] = {}
        self._old: dict[Pricer, tuple[Mark, float]] = {}  # With the exchange rate of the time.
        for row in rows:  # An option's end depends on its future's price then, which must be kept.
            with suppress(UnknownSymbolError):
                if isinstance(option := parse_symbol(row.symbol), ListedOption):
                    valuer.options.follow(option)

    def mark_close(self) -> None:
        """Take the marks from which the next day's P&L counts."""
        self._before = state = self._valuer.state()
        known = set(self._valuer.log.assumptions)
        for at, row in enumerate(self._rows):
            if row.trade_date and row.trade_date > state.day:
                continue
            try:
                legs = self._priced_legs(at, state)
            except (DataError, UsageError):
                continue
            for pricer in (self._valuer.pricer(leg.product) for leg in legs):
                rate = self._valuer.exchange_rate(state, pricer.currency)
                self._old[pricer] = self._mark(pricer, state), rate
        self._note_assumptions(known)

    def valued(self) -> list[ValuedRow]:
        state, found = self._valuer.state(), []
        move = Move(self._before, state) if self._before else None
        known = set(self._valuer.log.assumptions)
        for at, row in enumerate(self._rows):
            if row.trade_date and row.trade_date > state.day:
                warning = f"it is traded after {state.day}, so it counts as nothing"
                found.append(ValuedRow(row, warning=warning, mark=math.nan))
                continue
            try:
                found.append(self._valued(row, self._priced_legs(at, state), state, move))
            except (DataError, UsageError) as error:
                found.append(ValuedRow(row, str(error).rstrip(".")))
        self._note_assumptions(known)
        return found

    def _note_assumptions(self, known: set[str]) -> None:
        made = self._valuer.log.assumptions.items()
        self.assumptions += [sentence for topic, sentence in made if topic not in known]

    def _priced_legs(self, at: int, state: MarketState) -> list[BookedLeg]:
        legs = self._legs.get(at) or booked_legs(self._rows[at], self._valuer, state)
        for product, *_ in legs:
            if why := why_unpriced(product, self._valuer, state):
                raise UsageError(why)
        self._legs[at] = legs
        return legs

    def _mark(self, pricer: Pricer, state: MarketState) -> Mark:
        """Return a product's mark, which for an expired contract is the final price."""
        found = mark(pricer, state)
        last, fixings = found.valuation.price, self._valuer.fixings
        if final := pricer.final_price(state.time_ns, state.day, last, fixings):
            return found._replace(valuation=found.valuation._replace(price=final.price))
        return found

    def _valued(
        self, row: PositionRow, legs: list[BookedLeg], state: MarketState, move: Move | None
    ) -> ValuedRow:
        found, before = ValuedRow(row), self._before
        for product, quantity, price, weight in legs:
            pricer = self._valuer.pricer(product)
            new, rate = (
                self._mark(pricer, state),
                self._valuer.exchange_rate(state, pricer.currency),
            )
            cost = 0.0 if pricer.paid_upfront else quantity * price
            value = new.valuation.of(quantity, cost)
            paid = self._paid(pricer, quantity, cost, row.trade_date or date.min, state)
            pnl = value + paid - quantity * price * pricer.cash_per_point * pricer.paid_upfront
            found.value, found.pnl = found.value + rate * value, found.pnl + rate * pnl
            if is_live := not has_ended(product, self._valuer, state):
                found.held.append(Held(product, pricer, quantity, cost, new.anchor, rate))
                found.warning = found.warning or _warning(row, pricer, new, state)
            found.mark += weight * new.valuation.price if new.valuation.point_value else math.nan
            if row.trade_date and row.trade_date > (before.day if before else state.day - _DAY):
                found.day_pnl += rate * pnl
            elif before and move and pricer in self._old:
                old, old_rate = self._old[pricer]
                paid = self._paid(pricer, quantity, cost, before.day, state) if paid else 0.0
                change = value + paid - old.valuation.of(quantity, cost)
                found.day_pnl += old_rate * change + (rate - old_rate) * pnl
                if is_live or paid:
                    parts = move.explain(pricer, old, new, quantity, cost, paid)
                    for part in parts.keys() & CAUSES.keys():
                        found.causes[CAUSES[part]] += old_rate * parts[part]
            else:
                found.day_pnl = math.nan
        if len(legs) == 1 and isinstance(bond := legs[0].product, Bond):
            found.mark -= accrued_percent(bond, state.day)
        return found

    def _paid(
        self, pricer: Pricer, quantity: float, cost: float, after: date, state: MarketState
    ) -> float:
        """Return a holding's payments since a day, in the holding's currency at today's rate."""
        payments = pricer.payments(quantity, cost, after, state.day, self._valuer.fixings)
        return sum(
            amount
            if currency is pricer.currency
            else amount * state.fx.spot(pricer.pair) * state.fx.over_spot(pricer.pair, state.day)
            for currency, amount in payments
        )


def _warning(row: PositionRow, pricer: Pricer, found: Mark, state: MarketState) -> str:
    """Return what a reader must know of a holding's mark, or an empty string."""
    price = found.valuation.price
    is_rate = not (pricer.paid_upfront or pricer.pair or pricer.lot == 1)
    if is_rate and abs(100 * row.price - price) < _FAR_PERCENT < abs(row.price - price):
        return f"its price is read as {row.price:g}%, where the market is at {price:.2f}%"
    if own := pricer.own_quote(state):
        quoted_on = trade_date(state.board.mark_ns(own))
        return "" if quoted_on == state.day else f"its last quote is of {quoted_on}"
    terms = pricer.terms(state)
    return terms.caveat.rstrip(".") if terms.evidence is Evidence.WHAT_IF else ""
