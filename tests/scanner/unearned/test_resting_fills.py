"""Where all who trade are informed, each fill of a resting order can be checked on its own."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from scanner.books.resting import RestingOrders
from tests.scanner.unearned.flow_markets import FAR
from tests.scanner.unearned.flow_worlds import INFORMED, RULES, Habits, quoter
from tests.scanner.unearned.trials import FULL, replay

STRATEGIES, PATHS = (60, 4) if FULL else (9, 1)
_DUST = 1e-7


def audited_fills(rule, seeds, strategies):
    """Each fill of a resting order, with its `gain` and the lots by which it is in `excess`."""
    frames = []
    for seed in seeds:
        fills = replay(replace(INFORMED, matching=rule), strategies, seed)[0].passive_fills
        ticks, true = INFORMED.market.flow(seed)
        tape = pd.DataFrame(ticks.batch._asdict())
        tape["symbol"] = np.array(ticks.symbols)[tape["instrument"]]
        by_symbol = {symbol: list(rows.itertuples()) for symbol, rows in tape.groupby("symbol")}
        rows = list(fills.itertuples())
        worth = [true[fill.symbol].asof(fill.time_ns) for fill in rows]
        excess = [_taken(fill, rows) - _offered(fill, by_symbol) for fill in rows]
        frames.append(
            fills.assign(gain=fills["quantity"] * (worth - fills["price"]), excess=excess)
        )
    return pd.concat(frames)


def _taken(fill, fills):
    """The lots that a strategy got at that instant, at this fill's price or a less generous one."""
    side = math.copysign(1, fill.quantity)
    return sum(
        max(side * each.quantity, 0)
        for each in fills
        if (each.time_ns, each.strategy, each.symbol) == (fill.time_ns, fill.strategy, fill.symbol)
        and side * (fill.price - each.price) > -_DUST
    )


def _offered(fill, ticks):
    """The lots that traded then at its price or through it, and that the other side showed."""
    side = math.copysign(1, fill.quantity)
    trades = [
        each for each in ticks.get(f"{fill.symbol}.TRADE", ()) if each.time_ns == fill.time_ns
    ]
    levels = [
        [each for each in ticks[name] if each.time_ns <= fill.time_ns][-1]
        for name in (fill.symbol, f"{fill.symbol}.L2")
    ]
    offers = [(each.bid if side > 0 else each.ask, each.bid_size) for each in trades]
    offers += [(each.ask if side > 0 else each.bid, each.bid_size) for each in levels]
    return sum(lots for price, lots in offers if side * (fill.price - price) > -_DUST)


@pytest.mark.parametrize("rule", RULES)
def test_no_fill_beats_the_true_price_or_is_for_more_than_traded(rule):
    place = RULES.index(rule)  # Each rule meets other paths and other strategies.
    seeds, numbers = (range(place * count, (place + 1) * count) for count in (PATHS, STRATEGIES))
    fills = audited_fills(rule, seeds, [INFORMED.strategy(number) for number in numbers])
    print(f"{rule}: {len(fills):,} fills, {(fills['queue_lots'] > 0).sum():,} in the queue")
    assert fills.query("gain > @_DUST or excess > 0").to_dict("records") == []
    assert len(fills) > len(numbers)
    assert fills["queue_lots"].any() == (rule != "through")


def test_a_sale_with_no_aggressor_named_does_not_lift_an_offer_that_is_under_the_bid():
    offering = Habits(
        FAR,
        works=False,
        sides=(-1,),
        behind_ticks=-3,
        lots=1000,
        slices=1,
        when_moved="cancel",
        when_traded="cancel",
        edge_bp=0.0,
    )
    fills = audited_fills("fifo", [8], [quoter("Offering", offering)])
    assert len(fills) > 5
    assert fills["gain"].max() <= _DUST


def test_it_would_show_if_any_trade_filled_the_whole_order(monkeypatch):
    matched = RestingOrders.matched

    def whole(self, order):
        found = matched(self, order)
        return found._replace(quantity=sum(order.legs.values())) if found.quantity else found

    monkeypatch.setattr(RestingOrders, "matched", whole)
    assert (
        audited_fills("fifo", [0], [INFORMED.strategy(number) for number in range(3)])[
            "excess"
        ].max()
        > 0
    )
