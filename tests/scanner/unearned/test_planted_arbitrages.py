"""True arbitrages on one exchange are dealt, however short, and each time that they recur."""

import numpy as np
import pandas as pd
import pytest

from rates.instruments import parse_symbol
from tests.replays import Replay, ticks_of

START, APART_S, LATENCY_S = pd.Timestamp("2026-03-03T10:00"), 300, 0.05
SPREADS = ("SR3Z2026-SR3H2027", "ERU2026-ERZ2026", "SO3Z2026-SO3M2027")


def planted(spread, lengths_s, seed=1, gap_bp=3.0):
    """A moving market, quoted only when it changes. In each gap, one of the three books is off."""
    random, (near, far) = np.random.default_rng(seed), parse_symbol(spread).legs
    starts_s = APART_S * (1 + np.arange(len(lengths_s))) + random.uniform(0, 9, len(lengths_s))
    events = [
        (second, 3, random.choice([-0.5, 0.5]))
        for second in range(0, int(starts_s[-1]) + APART_S, 7)
    ]
    for start_s, length_s in zip(starts_s, lengths_s, strict=True):
        book, bp = random.integers(3), gap_bp * random.choice([-1, 1])
        events += [(start_s, book, bp), (start_s + length_s, book, -bp)]
    rows, shifts_bp = [], np.zeros(4)  # Of each book, and of the whole market.
    for second, book, bp in sorted(events):
        shifts_bp[book] += bp
        time = START + pd.Timedelta(seconds=second)
        bids = 96.5 + (shifts_bp[:2] + shifts_bp[3]) / 100 + [0, 0.1]
        quotes = [
            *(
                (time, leg.symbol, round(bid, 4), round(bid + 0.005, 4), 2000)
                for leg, bid in zip((near, far), bids, strict=True)
            ),
            (time, spread, shifts_bp[2] - 10.5, shifts_bp[2] - 10.0, 2000),
        ]
        rows += quotes if book == 3 else [quotes[book]]
    return ticks_of(rows)


@pytest.mark.parametrize("spread", SPREADS)
def test_nearly_all_that_outlast_twice_the_latency_are_dealt_at_a_gain(spread):
    lengths_s = np.geomspace(2.02 * LATENCY_S, 200, 40)
    replay = Replay(planted(spread, lengths_s), "strip", currency=parse_symbol(spread).currency)
    gains = replay.trades["realised"]
    assert len(replay.episodes) == len(lengths_s)
    assert 0.95 * len(lengths_s) <= (gains > 0).sum() == len(gains) <= len(lengths_s)
    assert not replay.ledger.quantities()


def test_one_that_is_gone_on_arrival_costs_nothing_and_the_run_says_so():
    replay = Replay(planted(SPREADS[0], [1.5 * LATENCY_S] * 5), "strip")
    assert len(replay.episodes) == 5
    assert replay.fills.empty
    assert "gone within the latency" in replay.assumptions


def test_contracts_that_are_said_to_come_on_another_feed_must_outlast_its_lag():
    ticks = planted(SPREADS[0], [1, 5, 20, 100])
    assert len(Replay(ticks, "strip").trades) == 4
    assert len(Replay(ticks, "strip", separate_feeds="sr3*-*").trades) == 1


def test_a_gap_that_finds_no_room_is_dealt_when_there_is_some_and_the_limit_is_named():
    frames = [planted(spread, [5]) for spread in SPREADS]
    rows = [
        (pd.Timestamp(time_ns), each.symbols[index], bid, ask, size)
        for each in frames
        for time_ns, index, bid, ask, size, _ in zip(*each.batch, strict=True)
    ]
    rows.append((START, "EURUSD", 1.1, 1.1001))
    rows.append((START, "GBPUSD", 1.3, 1.3001))
    replay = Replay(rows, "strip", max_trades=1)
    assert sorted(replay.trades["trade"]) == sorted(SPREADS)
    assert "max_trades (1) were open" in replay.assumptions
