"""An order meets the book as it is on arrival, and the limits as they are on entry."""

import numpy as np
import pandas as pd
import pytest

from rates.instruments import parse_symbol
from scanner.signals.trails import SignedMoves, trail_ns
from tests.replays import Replay, ns, orders, scripted, two_way

NEAR, FAR, FORWARD = "SR3Z2026", "SR3H2027", "USD.OIS.Z2026"
LATENCY_NS, SECOND_NS = 50_000_000, 10**9
RATES = two_way("2026-03-05T13:59", {"EURUSD": 1.1, "GBPUSD": 1.3}, 1e-5)


def at(second):
    return pd.Timestamp("2026-03-05T14:00") + pd.Timedelta(seconds=second)


def quoted(*steps):
    return [row for second, mids in steps for row in two_way(at(second), mids)]


def seconds(fills):
    return list(((fills["time_ns"] - ns(at(0)) - LATENCY_NS) / SECOND_NS).round(6))


def test_a_neighbour_on_the_same_exchange_holds_no_order_back():
    rows = quoted((0, {NEAR: 96.5025, FAR: 96.6025}), (5, {NEAR: 96.5525}), (7, {FAR: 96.6525}))
    fills = Replay(rows, orders((at(5), {FAR: 10}), immediate=True)).fills
    assert (seconds(fills), list(fills["price"])) == ([5], [96.605])


@pytest.mark.parametrize(("immediate", "filled_s"), [(True, []), (False, [9])])
def test_an_immediate_order_does_not_wait_for_a_sound_quote(immediate, filled_s):
    rows = [*quoted((0, {NEAR: 96.5025}), (9.05, {NEAR: 96.5025})), (at(5), NEAR, 96.51, 96.5)]
    replay = Replay(rows, orders((at(5), {NEAR: 10}), immediate=immediate))
    assert (seconds(replay.fills) if len(replay.fills) else []) == filled_s
    assert ("is crossed" in replay.engine.runners[0].why_no_trade) == immediate


def lagging(leader, follower, lag_s, jumps=10):
    """Return rows in which one quote repeats half of each of another's jumps, and the jumps."""
    signs = np.random.default_rng(3).choice([-1, 1], jumps)
    steps = [(0, {leader: 96.5025, follower: 97.5025})]
    for jump, level in enumerate(signs.cumsum(), 1):
        steps += [(60 * jump, {leader: 96.5025 + 0.04 * level})]
        steps += [(60 * jump + lag_s, {follower: 97.5025 + 0.02 * level})]
    return [*RATES, *quoted(*steps, (60 * jumps + 59, {"SR1Z2026": 96.0}))], signs


@pytest.mark.parametrize(
    ("leader", "follower", "lag_s"),
    [(NEAR, "ERZ2026", 2), ("SO3Z2026", NEAR, 0.3), ("ESRZ2026", "SO3H2027", 5)],
)
def test_a_feed_that_no_scanner_links_is_measured_and_dealt_at_its_later_price(
    leader, follower, lag_s
):
    rows, signs = lagging(leader, follower, lag_s)
    chases = [(at(60 * jump), {follower: 10 * sign}) for jump, sign in enumerate(signs, 1)]
    fills = Replay(rows, orders(*chases, immediate=True)).fills[2:]  # Two show the lag.
    assert seconds(fills) == [60 * jump + lag_s for jump in range(3, 11)]
    followed = 97.5025 + 0.02 * signs.cumsum() + 0.0025 * signs
    assert list(fills["price"]) == pytest.approx(followed[2:])
    leading = Replay(rows, orders((at(540), {leader: 10}), immediate=True)).fills
    assert seconds(leading) == [540]


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("leader", "follower"), [(NEAR, "ERZ2026"), ("SO3Z2026", NEAR)])
def test_what_a_lag_gave_before_it_was_measured_is_model_risk(leader, follower, way):
    rows, signs = lagging(leader, follower, 2)
    rows += quoted((90, {"SR1Z2026": 96.0}), (150, {"SR1Z2026": 96.0}))
    chases = [
        (at(60 * jump + wait_s), {follower: lots * way * signs[jump - 1]})
        for jump in (1, 2)
        for wait_s, lots in ((0, 10), (30, -10))
    ]
    replay = Replay(rows, orders(*chases, immediate=True))
    given = 2 * 10 * 2 * 25 * (1.1 if follower.startswith("ER") else 1)  # Two moves of 2 bp.
    assert replay.ledger.model_risk == pytest.approx(max(way * given, 0))
    assert (replay.ledger.pnl > 0) == ("seen to trail" in replay.assumptions) == (way > 0)
    assert replay.pnl["pnl"].iloc[-1] < replay.pnl["model_risk"].iloc[-1]


def test_each_leg_of_a_package_meets_its_own_feed_and_no_cancel_takes_one_back():
    rows, _ = lagging(NEAR, "ERZ2026", 2)
    rows += two_way(at(301), {"SR1Z2026": 96.0})
    package = scripted(
        (at(300), lambda context: context.order({NEAR: 10, "ERZ2026": -10}, immediate=True)),
        (at(301), lambda context: context.cancel()),
    )
    fills = Replay(rows, package).fills
    assert (list(fills["symbol"]), seconds(fills)) == ([NEAR, "ERZ2026"], [300, 302])


def test_a_close_takes_in_a_fill_that_a_late_feed_has_yet_to_show():
    rows, _ = lagging(NEAR, "ERZ2026", 2)
    rows += two_way(at(301), {"SR1Z2026": 96.0})
    both = scripted(
        (at(300), lambda context: context.order({"ERZ2026": 10}, immediate=True)),
        (at(301), lambda context: context.close()),
    )
    fills = Replay(rows, both).fills
    assert (list(fills["quantity"]), seconds(fills)) == ([10, -10], [302, 303])


@pytest.mark.parametrize(("moves_together", "waits"), [(0, True), (4, False)])
def test_feeds_that_have_kept_step_are_not_suspected(moves_together, waits):
    steps = [(0, {NEAR: 96.5025, FORWARD: 3.5})]
    for move in range(moves_together):
        steps += [
            (
                60 * (move + 1),
                {NEAR: 96.5025 + 0.02 * (move % 2 == 0), FORWARD: 3.5 - 0.02 * (move % 2 == 0)},
            )
        ]
    steps += [(second, {NEAR: 96.5025, FORWARD: 3.44}) for second in (300, 340)]
    fills = Replay(quoted(*steps), orders((at(300), {NEAR: 10}), immediate=True)).fills
    assert (seconds(fills) != [300]) == waits


@pytest.mark.parametrize("lag_s", [0.0, 0.02, 3.0, 600.0, None])
def test_a_lag_is_found_in_noisy_moves_and_none_is_found_by_chance(lag_s):
    for seed in range(10):
        random = np.random.default_rng(seed)
        pace_ns = SECOND_NS * max(lag_s or 0, 1)
        times_ns, own_ns = random.exponential(pace_ns, (2, 1000)).cumsum(axis=1).astype(np.int64)
        signs, own = random.choice([-1.0, 1.0], (2, 1000))
        if lag_s is not None:  # Half of its moves are the leader's.
            own_ns[::2], own[::2] = times_ns[::2] + int(lag_s * SECOND_NS), signs[::2]
        leader, follower = (
            SignedMoves(times_ns, signs),
            SignedMoves(np.sort(own_ns), own[own_ns.argsort()]),
        )
        found_s = trail_ns(leader, follower, 120 * SECOND_NS) / SECOND_NS
        assert (lag_s or 0) <= found_s <= 2 * (lag_s or 0)
        assert trail_ns(follower, leader, 120 * SECOND_NS) == 0


def bidding(*steps, **limits):
    """Rest each (lots, price), and then bring the offer down through them all."""
    rows = [(at(second), NEAR, 96.5, 96.505, 10**6) for second in range(5)]
    rows += [(at(second), NEAR, 96.48, 96.485, 10**6) for second in (8, 9)]
    replay = Replay(rows, scripted(*((at(n), step) for n, step in enumerate(steps))), **limits)
    return replay.ledger.quantities().get(parse_symbol(NEAR), 0), replay


def bid(lots, trade=""):
    return lambda context: context.order(
        {NEAR: lots}, limits={NEAR: 96.5 if lots > 0 else 97}, trade=trade
    )


@pytest.mark.parametrize("limit", [{"max_contracts": 300}, {"max_dv01": 7500}], ids=str)
def test_a_limit_counts_the_working_orders_on_one_side(limit):
    held, replay = bidding(bid(200), bid(-300), bid(200), bid(100), **limit)
    assert held == 300
    (refusal,) = replay.events.query("kind == 'limit'").itertuples()
    assert refusal.time_ns == ns(at(2)) + LATENCY_NS
    assert next(iter(limit)) in refusal.message


def test_a_cancelled_order_makes_room_for_the_next():
    def replace(context):
        context.cancel("first")
        bid(250)(context)

    assert bidding(bid(300, "first"), replace, max_contracts=300)[0] == 250


@pytest.mark.parametrize("limit", ["max_contracts", "max_order"])
def test_an_amendment_over_a_limit_is_refused_and_the_order_stands(limit):
    held, replay = bidding(bid(200), lambda context: context.amend(size=301), **{limit: 300})
    assert held == 200
    assert limit in replay.events["message"][0]


def test_an_order_over_the_largest_is_refused():
    held, replay = bidding(bid(100_001), bid(100_000))
    assert held == 100_000
    assert "max_order" in replay.events["message"][0]
