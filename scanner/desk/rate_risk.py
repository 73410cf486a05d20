"""DV01, gamma and the ladders, from the gains when the forward rates of each span rise in turn."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.instruments import RateFuture
from rates.instruments.terms import BP_IN_PERCENT
from rates.pricing.swaps import Swap
from rates.pricing.swaptions import Swaption
from scanner.desk.ladders import LADDERS, Bucket, buckets
from scanner.desk.revaluation import Held, Revaluer, last_days
from scanner.desk.shocks import ShockMaker
from scanner.valuation.market_state import MarketState
from scanner.valuation.marks import mark
from scanner.valuation.valuer import Valuer

_NUDGE_BP = 1e-3
_TAIL = timedelta(10)  # A hedge's last day may lie a little past its bucket's.
_SMALLEST_HEDGE = 1000.0  # Of a notional, to which a hedge is rounded.


class Rung(NamedTuple):
    """Holds one bucket of a ladder, with the book's DV01 and the trade that flattens the DV01."""

    ladder: str
    curve: str
    bucket: str
    dv01: float
    hedge: str
    hedge_quantity: float
    hedge_price: float


class RateRisk:
    """Holds the interest-rate risk of some holdings, with a row for each holding.

    A span is the nights between two neighbouring edges of any of a curve's ladders.

    Attributes:
        curves: The curves that the holdings rest on.
        maker: Makes further shocks to the same curves.
        spans: Each span's curve, and the years to the span's middle.
        by_span: The gain from a fall of 1 bp in each span's forward rates.
        dv01: The gain from a fall of 1 bp in the rate in which each product is quoted.
        scales: `dv01` divided by the sum of `by_span`.
        gamma: The rise in the gain from each further basis point of a parallel fall.
    """

    def __init__(
        self,
        held: Sequence[Held],
        valuer: Valuer,
        state: MarketState,
        ladders: Sequence[str] = LADDERS,
    ) -> None:
        self._valuer, self._state = valuer, state
        reach = last_days((each.pricer for each in held), state)
        self._buckets = {
            (ladder, name): buckets(ladder, name, state, last_day, valuer.settings)
            for ladder in ladders
            for name, last_day in reach.items()
        }
        last_day = max((each[-1].end for each in self._buckets.values()), default=state.day) + _TAIL
        self.curves = list(reach)
        self.maker = maker = ShockMaker(state, reach, last_day)
        shocks = [maker.shaped(lambda *_: 1.0), maker.shaped(lambda *_: -1.0)]
        shocks.append(maker.in_par_rates(_NUDGE_BP))
        self.spans: list[tuple[CurveName, float]] = []
        self._ends: list[int] = []
        for name in reach:
            ends = {b.end for (_, of), own in self._buckets.items() if of is name for b in own[:-1]}
            days = [state.day, *sorted(ends), last_day]
            shocks += maker.between(name, list(map(date.toordinal, days)), _NUDGE_BP)
            years = [(min(day, reach[name]) - state.day).days / 365 for day in days]
            self.spans += [(name, (a + b) / 2) for a, b in pairwise(years)]
            self._ends += map(date.toordinal, days[1:])
        self._revaluer = Revaluer(state, shocks, len(maker.days))
        self.by_span, self.dv01, self.scales, self.gamma = self._measured(held)

    def ladders(self) -> tuple[list[Rung], Floats]:
        """Return every ladder's buckets, and each holding's DV01 (rows) in each bucket."""
        rungs, columns = list[Rung](), [np.zeros((len(self.dv01), 0))]
        for (ladder, name), own in self._buckets.items():
            # Which bucket (columns) each span is in.
            places = np.searchsorted([b.end.toordinal() for b in own[:-1]], self._ends)
            is_own = np.array([of is name for of, _ in self.spans])
            within = np.identity(len(own))[places] * is_own[:, None]
            hedges = {at: self._unit_of(bucket) for at, bucket in enumerate(own) if bucket.hedge}
            units, unit_dv01s = np.identity(len(own)), np.ones(len(own))
            by_span, dv01s, *_ = self._measured(list(hedges.values()))
            for at, risk, dv01 in zip(list(hedges), by_span @ within, dv01s, strict=True):
                if risk[at]:
                    units[at], unit_dv01s[at] = risk, dv01
                else:  # The product's rate has fixed.
                    del hedges[at]
            # So many of each hedge have the same risk in every bucket as each holding has.
            sizes = np.linalg.solve(units.T, (self.by_span @ within).T).T
            totals = self.scales * (self.by_span @ is_own)
            columns.append(_adding_up(sizes * unit_dv01s, totals))
            for at, (bucket, size) in enumerate(zip(own, sizes.sum(axis=0).tolist(), strict=True)):
                symbol, quantity, price = "", np.nan, np.nan
                if held := hedges.get(at):
                    lot = 1.0 if isinstance(held.product, RateFuture) else _SMALLEST_HEDGE
                    symbol, quantity = bucket.hedge_symbol, round(-size / lot) * lot
                    price = mark(held.pricer, self._state).valuation.price
                dv01 = float(columns[-1][:, at].sum())
                curve = name.rate_index or "UST"
                rungs.append(Rung(ladder, curve, bucket.name, dv01, symbol, quantity, price))
        return rungs, np.hstack(columns)

    def _unit_of(self, bucket: Bucket) -> Held:
        """Return a holding of one unit of a bucket's hedge, dealt at the hedge's mark."""
        assert bucket.hedge
        pricer = self._valuer.pricer(bucket.hedge)
        found = mark(pricer, self._state)
        cost = 0.0 if pricer.paid_upfront else found.valuation.price
        rate = self._valuer.exchange_rate(self._state, pricer.currency)
        return Held(bucket.hedge, pricer, 1.0, cost, found.anchor, rate)

    def _measured(self, held: Sequence[Held]) -> tuple[Floats, Floats, Floats, Floats]:
        gains = np.array([self._revaluer.gains(each) for each in held])
        gains = gains.reshape(len(held), 3 + len(self.spans))
        by_span, gamma = gains[:, 3:] / -_NUDGE_BP, gains[:, 0] + gains[:, 1]
        dv01 = (total := by_span.sum(axis=1)).copy()
        for at, each in enumerate(held):
            if future := each.pricer.rate_future:
                per_lot = future.unfixed_bp_value(self._state.day)
                per_bp = each.exchange_rate * each.quantity * per_lot
                slope, bend = each.pricer.by_future(self._state)
                dv01[at], gamma[at] = per_bp * slope, per_bp * bend * BP_IN_PERCENT
            elif isinstance(each.product, Swap | Swaption):
                dv01[at] = gains[at, 2] / -_NUDGE_BP
        scales = np.divide(dv01, total, out=np.ones(len(held)), where=total != 0)
        return by_span, np.where(total != 0, dv01, 0.0), scales, gamma


def _adding_up(dv01s: Floats, totals: Floats) -> Floats:
    """Return each row's DV01s, adjusted to add up to the row's total.

    The sum and the total differ a little because a swap's rate compounds less often than a future's
    rate.
    """
    sizes = np.abs(dv01s)
    gross = sizes.sum(axis=1, keepdims=True)
    shares = np.divide(sizes, gross, out=np.zeros_like(sizes), where=gross > 0)
    found: Floats = dv01s + shares * (totals - dv01s.sum(axis=1))[:, None]
    return found
