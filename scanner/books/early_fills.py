"""Fills that were made on a late feed before its lag had been measured."""

from collections import deque
from typing import NamedTuple

from scanner.books.ledger import Ledger
from scanner.kernel.layout import MOVES_KEPT
from scanner.signals.lags import Lags
from scanner.valuation.dealing import HedgeQuote
from scanner.valuation.pricers.combinations import Orderable
from scanner.valuation.valuer import Valuer

_NOTE = (
    "{strategy} dealt on {symbol} before its feed was seen to trail. What those fills gained by "
    "the lag is counted in its model risk."
)


class _Dealt(NamedTuple):
    move_count: int  # Of all quotes' moves so far.
    arrived_ns: int
    filled_ns: int
    quote_id: int
    gain: float  # For a rise of 1 in that quote, in the run's currency.


class EarlyFills:
    """Looks back at each fill once its feed's lag can be known, while the moves are still kept."""

    def __init__(self, ledger: Ledger, valuer: Valuer, lags: Lags) -> None:
        self._ledger, self._valuer, self._lags = ledger, valuer, lags
        self._dealt: deque[_Dealt] = deque()

    def note(
        self, item: Orderable, quantity: float, sources: list[HedgeQuote], arrived_ns: int
    ) -> None:
        """Remember how much a fill depends on each quote whose feed is not yet known to be late."""
        lags, valuer = self._lags, self._valuer
        live = [each for each in sources if not valuer.book.records[each.id].is_snapshot]
        if unsure := [each for each in live if each.weight and lags.may_prove_late(each.id)]:
            pricer = valuer.pricer(item)
            per_point = quantity * pricer.valuation(valuer.state()).point_value
            per_point = self._ledger.converted(per_point, pricer.currency)
            when = lags.moves.count, arrived_ns, valuer.log.now_ns
            self._dealt += (_Dealt(*when, each.id, per_point * each.weight) for each in unsure)

    def review(self, *, at_end: bool = False) -> None:
        """Add to the model risk what the older fills gained from feeds that have proved late."""
        if not self._dealt:
            return
        lags, gains = self._lags, dict[int, float]()
        while self._dealt and (
            at_end or lags.moves.count - self._dealt[0].move_count > MOVES_KEPT // 2
        ):
            _, arrived_ns, filled_ns, index, gain = self._dealt.popleft()
            if lag_ns := lags.measured_ns(index):
                unseen = lags.moves.change(index, filled_ns, arrived_ns + lag_ns)
                gains[index] = gains.get(index, 0.0) + gain * unseen
        strategy = self._ledger.strategy
        for index, gain in gains.items():
            if gain > 0:
                self._ledger.fills_risk.add_alone(gain)
                symbol = self._valuer.book.instruments[index].symbol
                note = _NOTE.format(strategy=strategy, symbol=symbol)
                self._valuer.log.assume(f"fills of {strategy} before a lag", note)
