"""Model risk is no larger than what is really unknown."""

from dataclasses import replace
from functools import cache, partial
from random import Random

import numpy as np
import pytest

from rates.instruments import FxForward, parse_symbol
from tests.replays import scripted
from tests.scanner.unearned import random_deals as deals
from tests.scanner.unearned import swaption_worlds, todays_worlds, worlds
from tests.scanner.unearned.markets import TodaysMarket
from tests.scanner.unearned.trials import replay
from tests.scanner.unearned.worlds import MINUTE, daily, intraday, move_sizes, named

CLOSES, LEARNING_CLOSES = 40, 20


def changed(world, **changes):
    """The world with no flaw but mids that lean."""
    return replace(world, market=replace(world.market, flaws=(), lean=0.9, **changes))


def ledger_after(world, *actions):
    """Each action is taken at the next step, from the second."""
    strategy = scripted(*zip(world.market.times_ns[1:], actions, strict=False))
    return replay(world, [strategy], 0)[0].ledger


@pytest.mark.parametrize(
    ("world", "legs"),
    [
        (worlds.CURVE_NOISE, {"USD.OIS.5Y": 10e6, "USD.OIS.7Y": -7e6}),
        (todays_worlds.FX_TURN_NEARBY, {"EURUSD.3M.PTS": 10e6}),
        (todays_worlds.COMBINATION_LIMITS, {"SR3Z2025-SR3H2026": 10, "SR3M2026": -10}),
    ],
    ids=["swaps", "an FX forward", "futures"],
)
def test_a_closed_trade_on_two_way_quotes_has_none(world, legs):
    ledger = ledger_after(
        world, lambda context: context.order(legs), lambda context: context.close()
    )
    assert ledger.fill_count >= 2 * len(legs)
    assert not ledger.trades
    assert ledger.model_risk == 0


@pytest.mark.parametrize(
    ("world", "deal"),
    [
        (worlds.LIBOR_TENORS, deals.swap_against_fras),
        (worlds.CURVE_NOISE, deals.swap_against_fras),
        (worlds.CAPS, deals.cap_against_caplets),
        (worlds.CAPS, deals.cap_against_floor_and_fras),
        (swaption_worlds.SWAPTION_EXPIRIES, deals.payer_against_receiver_and_swap),
    ],
    ids=lambda each: getattr(each, "name", None) or each.__name__,
)
def test_legs_that_share_an_error_net_it(world, deal):
    times_ns = intraday("2018-03-08", MINUTE, 4)
    world = changed(world, times_ns=times_ns, moves_bp=move_sizes(4, 0.3, {}))

    def model_risk(leg_count):
        def order(context):
            legs = deal(deals.Drawing(world.menu, context, context.today, Random(0)))
            context.order(dict(list(legs.items())[:leg_count]))

        ledger = ledger_after(world, order)
        assert ledger.fill_count
        return ledger.model_risk

    assert model_risk(None) < model_risk(1) / 10


SMOOTH, STEPPED = worlds.CURVE_NOISE, todays_worlds.MEETINGS
POINTS = [f"GBPUSD.{tenor}.PTS" for tenor in todays_worlds.FX_TENORS.split()]
# Each has a world, and symbols that it does not quote.
BETWEEN_QUOTES = {
    "swaps": (SMOOTH, named("USD.OIS.", "9M 18M 30M 42M 54M 66M")),
    "meetings": (
        changed(STEPPED, symbols=named("USD.OIS.", todays_worlds.MONTHLY)),
        named("USD.OIS.", "2W 6W 10W 7M 8M 10M 11M"),
    ),
    "FX points": (
        changed(todays_worlds.FX_TURNS_AND_MEETINGS, symbols=("GBPUSD", *POINTS)),
        named("GBPUSD.", "2W.PTS 6W.PTS 4M.PTS 5M.PTS 7M.PTS 10M.PTS"),
    ),
    "SOFR quarters": (SMOOTH, named("USD.OIS.", "M2026 Z2026 M2027 Z2027 M2028")),
    "Euribor quarters": (
        changed(SMOOTH, symbols=worlds.EURIBOR_SWAPS),
        named("EUR.FRA.", "3X6 9X12 15X18 21X24"),
    ),
}


@cache
def errors_and_risks(name):
    """Of each unquoted symbol's price, at each close once there is a past to learn from."""
    (world, unquoted), found = BETWEEN_QUOTES[name], []
    first_day = "2025-10-01" if isinstance(world.market, TodaysMarket) else "2025-03-04"
    times_ns = daily(first_day, CLOSES, "15:00")
    world = changed(world, times_ns=times_ns, moves_bp=move_sizes(CLOSES, 3, {}))

    def compare(truth, step, context):
        for each in map(parse_symbol, unquoted):
            price, true = context.price(each), truth.price(each, step)
            if isinstance(each, FxForward):  # It is priced as an outright.
                true = context.quote(each.pair).mid + true / 1e4
            found.append((price.mid - true, price.model_risk))

    for seed in range(3):
        truth, steps = world.market.truth(seed), range(LEARNING_CLOSES, CLOSES)
        looks = ((times_ns[step], partial(compare, truth, step)) for step in steps)
        replay(world, [scripted(*looks)], seed)
    return np.transpose(found)


@pytest.mark.parametrize("name", BETWEEN_QUOTES)
def test_a_prices_model_risk_covers_its_errors(name):
    errors, risks = errors_and_risks(name)
    print(f"It covers {(covered := np.mean(np.abs(errors) <= risks)):.0%} of {len(errors)}.")
    assert covered >= 0.9


NOT_SHOWN = pytest.mark.xfail(
    raises=AssertionError,
    strict=True,
    reason="swaps that are a year apart cannot show that the quarters between them are smooth",
)


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[NOT_SHOWN] * ("Euribor" in name)) for name in BETWEEN_QUOTES],
)
def test_a_prices_model_risk_is_near_the_size_of_its_errors(name):
    errors, risks = errors_and_risks(name)
    times = np.median(risks) / np.sqrt(np.mean(errors**2))
    print(f"Its median is {times:.2f} times their RMS.")
    assert times <= 3
