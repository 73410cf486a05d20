"""In a market with no arbitrage, no strategy drawn at random earns anything on average."""

import numpy as np
import pytest

from rates.instruments import parse_symbol
from tests.scanner.unearned.markets import Market
from tests.scanner.unearned.trials import THRESHOLD, WORLDS, trial
from tests.scanner.unearned.worlds import CAPS, CLOSES_APART


@pytest.mark.parametrize("world", WORLDS, ids=lambda world: world.name)
def test_no_strategy_earns_what_was_not_there(world):
    first, final = result = trial(world)
    traders = sum(score.fills > 0 for score in first)
    fills = sum(score.fills for score in first + final)
    paths = first[0].paths + (final[0].paths if final else 0)
    largest_t = max(score.t for score in final or first)
    print(
        f"{world.name}: {len(first)} strategies, of which {traders} traded and {len(final)} ran "
        f"again; {paths} paths; {fills:,} fills; largest t {largest_t:.1f}, against {THRESHOLD:.1f}"
    )
    assert not result.winners, "\n".join(map(str, result.winners))
    # An engine that refused every order would have no winners either.
    assert traders >= len(first) / 4
    assert fills >= len(first) * first[0].paths


def test_a_path_is_the_same_whenever_it_is_drawn():
    one, again, other = (CLOSES_APART.market.path(seed).ticks.batch.bid for seed in (1, 1, 2))
    assert np.array_equal(one, again)
    assert not np.array_equal(one, other)


def test_true_futures_prices_do_not_drift():
    future, random = parse_symbol("EDH2020"), np.random.default_rng(1)
    moves_bp, last = [], len(CAPS.market.times_ns) - 1
    for seed in random.integers(2**32, size=20):
        pair = [CAPS.market.economy(np.random.default_rng(seed), mirror) for mirror in (1, -1)]
        moves_bp.append(
            sum(50 * (each.price(future, last) - each.price(future, 0)) for each in pair)
        )
    # The contract's convexity adjustment runs off by about 2 bp on the way.
    assert np.mean(moves_bp) == pytest.approx(0, abs=0.2)


def test_a_true_swaption_volatility_is_the_short_rates_as_a_half_yearly_rate():
    market = Market(("USD.SWAP.5Y",), CAPS.market.times_ns[:1])
    truth, quote = market.truth(0), parse_symbol("USD.SWAPTION.1Y.4Y")
    percent = truth.price(parse_symbol("USD.SWAP.5Y"), 0)
    assert truth.price(quote, 0) == pytest.approx(100 * (1 + percent / 200), abs=0.2)
