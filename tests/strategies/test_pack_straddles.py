"""A pack against its swap and listed straddles, in simulated markets."""

import numpy as np
import pytest

from rates.instruments import ListedOption, parse_symbol
from tests.replays import Replay, simulated

MARKETS = "usd_futures,fras,fixings,usd_options"


def market(world, days, markets=MARKETS, **settings):
    settings = {"daily": True, "quarterlies": 12, "strikes": 5} | settings
    return simulated(world=world, days=days, markets=markets, **settings)[1]


def volatilities(replay):
    metrics = replay.metrics
    return metrics.groupby(metrics["name"].str.split().str[-1])["value"].mean()


def test_in_a_fair_market_the_pack_implies_the_options_volatility_and_nothing_is_dealt():
    # The run's own model is far out, and would see a gap of 7 bp.
    replay = Replay(market("fair", 4), "pack-straddles", sigma_usd=0.017)
    seen = volatilities(replay)
    assert seen["pack_vol_bp"] == pytest.approx(seen["options_vol_bp"], abs=2)
    assert replay.ledger.fill_count == 0


def test_convexity_that_is_given_away_is_bought_and_straddles_are_sold_against_it():
    replay = Replay(market("naive", 4), "pack-straddles", contracts=1000, hold="expiry")
    entry = replay.fills.query("reason == 'entry'").set_index("symbol")
    options = entry[entry.index.str.contains(r"\.20.*\.[CP]")]
    (sold,) = set(-entry["quantity"][:4])
    assert sold > 0
    assert (len(options), options["quantity"].nunique()) == (8, 1)
    # An adjustment goes with the variance, and a straddle with the volatility.
    adjustment = 4 * 25 * sold * volatilities(replay)["model_adjustment_bp"]
    premium = 2500 * options["quantity"] @ options["price"]
    assert premium == pytest.approx(-2 * adjustment, rel=0.05)
    assert abs(replay.ledger.dv01) < 100


@pytest.mark.long
def test_a_pack_that_implies_more_than_the_options_is_sold_and_straddles_are_bought():
    dear, calm = (market("fair", 4, sigma_usd=sigma, realised_ratio=0) for sigma in (0.016, 0.008))
    is_option = np.array([isinstance(parse_symbol(each), ListedOption) for each in dear.symbols])
    rows = is_option[dear.batch.instrument]
    bid, ask = (np.where(rows, calm.batch[side], dear.batch[side]) for side in (2, 3))
    dear.batch = dear.batch._replace(bid=bid, ask=ask)
    entry = Replay(dear, "pack-straddles").fills.query("reason == 'entry'")
    assert len(entry) == 13
    assert (entry["quantity"] > 0).all()


def test_with_no_options_it_says_what_it_lacks():
    replay = Replay(market("naive", 3, "usd_futures,fras"), "pack-straddles")
    assert "with listed options on them" in replay.no_trades["reason"][0]


@pytest.mark.long
def test_the_straddles_take_out_the_risk_that_volatility_does_not_come():
    def gross(hedge, realised_ratio):
        ticks = market("naive", 120, strikes=9, realised_ratio=realised_ratio, frictionless=True)
        values = {"contracts": 1000, "hold": "expiry", "max_trades": 1, "vol_hedge": hedge}
        ledger = Replay(ticks, "pack-straddles", **values).ledger
        return ledger.pnl - ledger.parts["costs"]

    bare, hedged = (gross(hedge, 1.0) - gross(hedge, 0.3) for hedge in ("none", "listed"))
    assert 0 < hedged < 0.7 * bare
