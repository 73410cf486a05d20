"""Enters a desk's own positions in a run's books, each as soon as it is held and has a price."""

from collections.abc import Sequence
from datetime import date

from feeds.position_row import PositionRow
from rates.dates.instants import MINUTE_NS, trade_date
from rates.errors import DataError, UsageError
from scanner.books.ledger import Ledger
from scanner.valuation.booked_deals import BookedLeg, booked_legs, has_ended, why_unpriced
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import Evidence
from scanner.valuation.valuer import Valuer
from storage.assumptions import AssumptionKind
from strategies.observations import Fill

_SETTLING_NS = MINUTE_NS  # A curve of a run's first few ticks would give a false first mark.
_REASON = "position"


class OpeningBook:
    """Holds the rows of a desk's book that are still to be entered, and why each is waiting.

    A trade from before the run's first day is taken over at its value, so that its earlier gain is
    not the run's. A later trade enters at its own price, at the close of its day or on the first
    day.
    """

    def __init__(self, rows: Sequence[PositionRow], ledger: Ledger, valuer: Valuer) -> None:
        self._ledger, self._valuer = ledger, valuer
        self.waiting = dict.fromkeys(rows, "the run ended before it was traded")
        self._started_ns, self._first_day = 0, date.min

    def start(self) -> None:
        self._started_ns = self._valuer.log.now_ns
        self._first_day = trade_date(self._started_ns)

    def enter(self, *, at_close: bool = False) -> list[Fill]:
        """Enter the rows that are due and can be priced, and return their fills."""
        now_ns, fills = self._valuer.log.now_ns, []
        if not self.waiting or not (at_close or now_ns >= self._started_ns + _SETTLING_NS):
            return []
        today = trade_date(now_ns)
        for row in [each for each in self.waiting if self._is_due(each, today, at_close)]:
            state = self._ledger.revalue()
            try:
                legs = self._legs(row, state)
            except (DataError, UsageError) as error:
                self.waiting[row] = str(error).rstrip(".")
                continue
            del self.waiting[row]
            fills += [self._book(row, leg, state) for leg in legs]
        return fills

    def name_the_rest(self) -> None:
        """Say which rows were never entered. A run that lacks a row that was due is a what-if."""
        log, strategy = self._valuer.log, self._ledger.strategy
        for row, why in self.waiting.items():
            sentence = f"The position in {row.place} ({row.symbol}) was never held: {why}."
            log.event("warning", sentence, strategy)
            if self._is_due(row, trade_date(log.now_ns), at_close=True):
                log.assume("positions", f"WHAT-IF book: {sentence}", AssumptionKind.WHAT_IF)

    def _is_due(self, row: PositionRow, today: date, at_close: bool) -> bool:
        traded = row.trade_date or date.min
        return traded <= self._first_day or traded < today or (at_close and traded == today)

    def _legs(self, row: PositionRow, state: MarketState) -> list[BookedLeg]:
        """Return the legs of a row that have not ended."""
        legs = []
        for leg in booked_legs(row, self._valuer, state):
            if leg.quantity and not has_ended(leg.product, self._valuer, state):
                if why := why_unpriced(leg.product, self._valuer, state):
                    raise UsageError(why)
                legs.append(leg)
        if not legs and row.quantity:
            sentence = f"The position in {row.place} ({row.symbol}) had ended before the run."
            self._valuer.log.event("warning", sentence, self._ledger.strategy)
        return legs

    def _book(self, row: PositionRow, leg: BookedLeg, state: MarketState) -> Fill:
        pricer = self._valuer.pricer(leg.product)
        fill = Fill(self._valuer.log.now_ns, row.label or row.place, *leg[:3], 0.0, _REASON)
        evidence = Evidence.QUOTED if pricer.own_quote(state) else pricer.terms(state).evidence
        if (row.trade_date or date.min) < self._first_day:
            self._ledger.take_over(fill, pricer, evidence)
        else:
            self._ledger.book(fill, pricer, evidence)
        return fill
