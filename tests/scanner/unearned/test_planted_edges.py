"""An edge that was really there is earned, beyond its costs and its model risk."""

from dataclasses import replace
from functools import cache

import pytest

from rates.curves import CurveName
from rates.instruments import parse_symbol
from rates.pricing.swaptions import Swaption
from tests.replays import Replay, scripted, simulated
from tests.scanner.unearned import markets, swaption_worlds, todays_worlds, worlds
from tests.scanner.unearned.named_strategies import ois
from tests.scanner.unearned.trials import FRESH_SEEDS, FULL, THRESHOLD, scores
from tests.scanner.unearned.worlds import MINUTE, USD, daily, intraday, move_sizes, named

PLANTED_STEPS = [-7, -6, -5]


def round_trip(world, legs):
    """It deals `legs(context)` while the edge is there, and closes once it has gone."""
    times_ns = world.market.times_ns
    return scripted(
        (times_ns[-6], lambda context: context.order(legs(context))),
        (times_ns[-3], lambda context: context.close()),
    )


def quiet(world, day, closes_ns=(), **changes):
    times_ns = (*closes_ns, *intraday(day, MINUTE, 9))
    moves_bp = move_sizes(len(times_ns), 0.3, {})
    market = replace(world.market, times_ns=times_ns, moves_bp=moves_bp, flaws=(), **changes)
    return replace(world, market=market)


def earned(world, legs, symbols, shift):
    """The score with the edge planted, which must win where the same deal without it loses."""
    flaw = markets.mispriced(symbols, PLANTED_STEPS, shift)
    planted = replace(world, market=replace(world.market, flaws=(flaw,)))
    (fair,), (score,) = (
        scores(each, [round_trip(world, legs)], FRESH_SEEDS) for each in (world, planted)
    )
    print(fair, score, sep="\n")
    assert fair.fills == score.fills > 0
    assert fair.mean < 0
    assert score.t > THRESHOLD
    return score


def test_a_cheap_two_way_quote_is_earned_less_its_spread():
    world = quiet(worlds.CURVE_NOISE, "2025-03-04")
    score = earned(world, lambda _: {"USD.OIS.1Y": 10e6}, ["USD.OIS.1Y"], -0.03)
    assert score.model_risk == 0
    # Three basis points less a spread of half of one, paid in a year. The mids lean a little.
    assert score.mean == pytest.approx(2.5 * 1000 * 365 / 360 / 1.042, rel=0.1)


@pytest.mark.parametrize("name", ["1Y.4Y", "1Y.2Y"], ids=["quoted", "between two tenors"])
def test_a_cheap_swaption_volatility_is_earned(name):
    def straddle(context):
        quote, market = (
            parse_symbol(f"USD.SWAPTION.{name}"),
            context.market(CurveName.of(USD, overnight=False)),
        )
        return {Swaption.at_the_money(quote, market, receiver=each): 10e6 for each in (False, True)}

    symbols = ("USD.FRA.0X3", *swaption_worlds.RATES, *swaption_worlds.QUOTED)
    world = quiet(swaption_worlds.SWAPTIONS, "2018-03-06", symbols=symbols)
    earned(world, straddle, swaption_worlds.QUOTED, -10)


def test_a_rich_future_is_earned_against_a_forward_that_has_no_quote():
    future = parse_symbol("SR3H2026")
    swaps = named("USD.OIS.", "1M 2M 3M 4M 5M 6M 7M 8M 9M 10M 11M 1Y 18M 2Y")
    # With no past, the gap is itself taken as a sign of how far futures and swaps may part.
    past_ns = daily("2025-09-29", 10, "15:00")
    world = quiet(
        todays_worlds.MEETINGS, "2025-10-14", past_ns, symbols=(*swaps, *todays_worlds.QUARTERS)
    )
    forward = ois(USD, *map(str, future.period))
    score = earned(world, lambda _: {future: -100, forward: -100e6}, [future.symbol], 0.08)
    assert score.model_risk > 0


@cache
def dislocated(era, seed):
    return simulated(world="dislocated", era=era, days=5, ticks=60_000, seed=seed)[1]


@pytest.mark.parametrize("era", ["sofr", "libor"])
@pytest.mark.parametrize("name", ["ed-fra-basis", "implied-euribor"])
def test_a_built_in_strategy_gains_in_the_dislocated_world(name, era):
    for seed in range(3 if FULL else 1):
        ledger = Replay(dislocated(era, seed), name, record="none").ledger
        print(f"{ledger.pnl:,.0f} against {ledger.model_risk:,.0f}, in {ledger.fill_count} fills")
        assert ledger.pnl > ledger.model_risk
