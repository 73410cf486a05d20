"""The cost in a signal's edge is what the fills then pay."""

import numpy as np
import pytest

from rates.instruments import ImmFra, parse_symbol
from rates.ticks import TickBatch
from strategies.ed_fra_basis import EdFraBasis
from strategies.implied_euribor import ImpliedEuribor
from tests.replays import Replay, Ticks, simulated


def entering(kind):
    """It enters on any signal, once in each contract, and notes the cost that it expected."""

    class Entering(kind):
        def on_start(self):
            super().on_start()
            self.costs = {}
            self.context.watch_signal(self.scanner, edge_bp=-1e3)

        def on_signal(self, signal):
            symbol = signal.contract.symbol
            if symbol not in self.costs and (legs := self.package(signal, 100)):
                self.costs[symbol] = signal.cost_bp, signal.contract
                self.context.order(legs, trade=symbol, immediate=True, reason="entry")

        def on_price(self, quote): ...

        def on_close(self): ...

    return Entering


@pytest.mark.parametrize("spreads", ["quoted", "assumed"])
@pytest.mark.parametrize("era", ["libor", "sofr"])
@pytest.mark.parametrize("kind", [EdFraBasis, ImpliedEuribor])
def test_a_deal_with_no_quote_costs_what_its_signal_said(kind, era, spreads):
    _, ticks = simulated(era=era, world="fair", days=1, ticks=6000)
    is_fra = np.array([isinstance(parse_symbol(each), ImmFra) for each in ticks.symbols])
    times_ns, ids, bids, asks, *_ = ticks.where(~is_fra[ticks.batch.instrument]).batch
    if spreads == "assumed":
        bids = asks = (bids + asks) / 2
    batch = TickBatch(times_ns, ids, bids, asks, *np.full((2, len(ids)), np.nan))
    settings = {"snapshots": "none", "max_lag": "0s", "basis_bp": 0, "default_dv01": 1e9}
    run = Replay(Ticks(ticks.symbols, batch), entering(kind), default_millions=1e6, **settings)
    paid, apart_bp = run.fills.groupby("trade")["cost"].sum(), []
    for symbol, (cost_bp, future) in run.engine.runners[0].strategy.costs.items():
        if symbol in paid:
            bp_value = run.ledger.converted(100 * future.bp_value, future.currency)
            apart_bp.append(paid[symbol] / bp_value - cost_bp)
    print(np.round(apart_bp, 2))
    assert len(apart_bp) >= 3
    assert np.abs(apart_bp).max() < 0.15
