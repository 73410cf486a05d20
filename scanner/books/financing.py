"""This module checks that a strategy's principal was financed on every night that it was held."""

from rates.conventions import Currency
from rates.instruments.fx import pair_currencies
from scanner.books.ledger import Ledger
from scanner.valuation.market_state import MarketState
from scanner.valuation.valuer import Valuer
from storage.assumptions import AssumptionKind

_DUST = 1.0  # What rounding leaves of a principal that has been paid back.


class FinancingCheck:
    """Labels a run a what-if once the run holds principal overnight with no rate to finance it.

    Interest on an FX deal's principal or a bond's price is as large as the gain that the deal is
    after. Interest on fees and variation margin is small, and is ignored by this check.
    """

    def __init__(self, ledger: Ledger, valuer: Valuer) -> None:
        self._ledger, self._valuer = ledger, valuer
        self._held: tuple[MarketState, set[Currency]] | None = None  # At the last mark.
        self.has_failed = False

    def note_mark(self, state: MarketState) -> None:
        if self.has_failed:
            return
        if self._held and self._held[0].day < state.day:
            self._check_night(*self._held)
        self._held = (state, held) if (held := self._principal_currencies()) else None

    def _principal_currencies(self) -> set[Currency]:
        ledger = self._ledger
        held = {each.pricer.currency for each in ledger.holdings if each.pricer.paid_upfront}
        for pair, amount in ledger.delivered.items():
            if abs(amount) > _DUST:
                held.update(pair_currencies(pair))
        return {currency for currency in held if abs(ledger.cash[currency]) > _DUST}

    def _check_night(self, state: MarketState, held: set[Currency]) -> None:
        log, name = self._valuer.log, self._ledger.strategy
        # The valuer notes each currency that has ever had no rate, and then pays nothing on it.
        unfinanced = [
            currency
            for currency in sorted(held)
            if f"no {currency} funding" in log.assumptions
            and not self._valuer.overnight_rate(state, currency)
        ]
        if unfinanced:
            self.has_failed = True
            log.assume(
                f"financing of {name}",
                f"WHAT-IF financing: {name} held principal in {' and '.join(unfinanced)} from "
                f"{state.day} with no interest rate quoted, so its P&L leaves out what that cash "
                "would have cost or earned. Ingest an overnight rate or a curve.",
                AssumptionKind.WHAT_IF,
            )
