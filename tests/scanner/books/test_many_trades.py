"""Many trades and orders at once: each keeps its own results, and an instant skips the others."""

import pandas as pd
import pytest

from scanner.books.broker import Broker
from scanner.books.ledger import Ledger
from tests.replays import Replay, scripted, two_way

A, EURIBOR = "SR3Z2026", "ERZ2026"
START = pd.Timestamp("2026-03-05T14:00")


def at(minutes):
    return START + pd.Timedelta(minutes=minutes)


def market(minutes):
    return [
        row
        for n, minute in enumerate(minutes)
        for row in two_way(at(minute), {A: 96.5025, EURIBOR: 97.0025 + 0.005 * (n % 7)})
        + two_way(at(minute), {"EURUSD": 1.1 + 0.001 * (n % 5)}, 0.00005)
    ]


def counted(monkeypatch, owner, name):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(1) or method(*given))
    return calls


def test_trades_that_net_in_one_holding_realise_what_each_does_alone():
    def deals(trade, size, opened, closed):
        return [
            (at(opened), lambda context: context.order({EURIBOR: size}, trade=trade)),
            (at(closed), lambda context: context.close(trade)),
        ]

    rows = market([*range(20), *range(1440, 1460)])
    plans = [deals("a", 10, 1, 1450), deals("b", -10, 3, 12), deals("c", 4, 5, 1444)]
    # All ask for the risk at each quote, because a gain is converted when it is marked.
    looks = [(row[0], lambda context: context.book_risk()) for row in rows]

    def realised(*steps):
        replay = Replay(rows, scripted(*sorted([*looks, *steps], key=lambda step: step[0])))
        assert not replay.ledger.holdings
        return dict(zip(replay.trades["trade"], replay.trades["realised"], strict=True))

    alone = {trade: gain for plan in plans for trade, gain in realised(*plan).items()}
    assert realised(*(step for plan in plans for step in plan)) == pytest.approx(alone, abs=1e-6)


def test_a_fill_revalues_a_product_once_however_many_trades_hold_it(monkeypatch):
    moves = counted(monkeypatch, Ledger, "_move")
    steps = [(at(n), lambda c, n=n: c.order({EURIBOR: 1}, trade=str(n))) for n in range(30)]
    assert len(Replay(market(range(32)), scripted(*steps)).ledger.trades) == 30
    assert len(moves) <= 32


def test_an_order_is_looked_at_only_when_something_happens_to_it(monkeypatch):
    looks = counted(monkeypatch, Broker, "_work_order")
    steps = [
        (at(n), lambda c, n=n: c.order({A: 1}, limits={A: 96}, trade=str(n))) for n in range(30)
    ]
    steps += [(at(30 + n), lambda c, n=n: c.cancel(str(n))) for n in range(30)]
    replay = Replay(market(range(62)), scripted(*steps))
    assert len(replay.resting_orders) == 30
    assert len(looks) == 60


def test_like_orders_each_count_towards_a_limit_until_they_end():
    def bid(trade):
        return lambda context: context.order({A: 10}, limits={A: 96}, trade=trade)

    actions = [*map(bid, "abcd"), lambda context: context.cancel("a"), *map(bid, "ef")]
    steps = [(at(n), action) for n, action in enumerate(actions)]
    replay = Replay(market(range(9)), scripted(*steps), max_contracts=30)
    assert sorted(replay.resting_orders["trade"]) == list("abce")
