"""`ed-fra-basis` on packs and bundles, in simulated markets whose volatility is known."""

from datetime import date
from functools import cache

import pytest

import scanner
from rates.instruments import parse_symbol
from scanner.reports.sections.convexity import convexity_paid
from strategies.packs import strip_on
from tests.replays import Replay, simulated

HELD = {"sigma_usd": 0.01, "hold": "expiry", "max_trades": 1, "record": "none"}
MARKETS = ("usd_futures", "fras", "swaps", "caps", "fixings")


def settings(world, days, **more):
    return {"world": world, "era": "libor", "daily": True, "days": days, "markets": MARKETS} | more


@cache
def ticks(world, days=6):
    return simulated(**settings(world, days, quarterlies=14, frictionless=True))[1]


def run(world, **parameters):
    return Replay(ticks(world), "ed-fra-basis", cost_multiplier=0, **HELD | parameters)


@pytest.mark.parametrize(
    ("today", "colour", "first"),
    [
        (date(2007, 3, 16), "whites", "EDH2007"),
        (date(2007, 3, 19), "whites", "EDM2007"),
        (date(2007, 1, 8), "greens", "EDH2009"),
        (date(2007, 12, 20), "golds", "EDH2012"),
    ],
)
def test_a_colour_counts_years_from_the_first_quarter_that_is_not_fixed(today, colour, first):
    assert strip_on(today, "ED", colour, 1).legs[0] is parse_symbol(first)


@pytest.mark.parametrize(
    ("parameters", "first", "count"),
    [({"pack": "greens"}, "EDH2009", 4), ({"bundle": 3}, "EDH2007", 12)],
)
def test_a_dear_strip_is_sold_against_a_swap_of_the_same_dv01(parameters, first, count):
    replay = run("naive", **parameters)
    entry = replay.fills.query("reason == 'entry'").set_index("symbol")["quantity"]
    legs = [parse_symbol(first).later(3 * n).symbol for n in range(count)]
    assert entry[legs].tolist() == [-100] * count
    (notional,) = entry.drop(legs)
    # A contract is a million for a quarter, paid today. The swap pays later, so it is larger.
    years_to_middle = 2.8 if count == 4 else 1.8
    assert -notional == pytest.approx(100e6 * 360 / 365 * 1.053**years_to_middle, rel=0.02)
    assert abs(replay.pnl["dv01"].iloc[-1]) < 25  # After each move it is rehedged to a contract.


@pytest.mark.parametrize("parameters", [{"pack": "greens"}, {"bundle": 3}])
def test_a_fair_market_is_not_traded(parameters):
    assert run("fair", **parameters).fills.empty


@pytest.mark.parametrize("kind", ["caps", "swaptions"])
def test_straddles_are_sold_for_as_much_volatility_as_the_short_pack_is_long(kind):
    replay = run("naive", pack="greens", vol_hedge=kind)
    options = replay.fills.query("reason == 'entry'").iloc[-2:]
    assert (options["quantity"] < 0).all()
    # At the money a straddle goes with volatility, and the adjustment with its square.
    premium = -(options["quantity"] * options["price"] / 100).sum()
    adjustment_bp = replay.metrics.query("name == 'model_adjustment_bp'")["value"].iloc[0]
    assert premium == pytest.approx(2 * adjustment_bp * 25 * 400, rel=0.02)
    bare, hedged = (each.pnl["gamma"].iloc[-1] for each in (run("naive", pack="greens"), replay))
    # The adjustment decays as T² and the straddle as √T, so equal vegas cancel half the gamma.
    assert hedged / bare == pytest.approx(0.5, abs=0.15)


def test_a_held_bundle_outlives_its_first_quarter():
    _, rows = simulated(**settings("naive", 10, start="2007-03-12", quarterlies=14))
    replay = Replay(rows, "ed-fra-basis", bundle=3, cost_multiplier=0, **HELD | {"sigma_usd": 0.02})
    assert replay.fills["symbol"].tolist().count("EDH2007") >= 2  # Sold, and then settled.


def test_the_report_sets_convexity_paid_against_gamma(tmp_path):
    db, file = tmp_path / "a.duckdb", tmp_path / "a.parquet"
    scanner.simulate(file, **settings("naive", 12, quarterlies=14, frictionless=True))
    scanner.ingest(file, db=db)
    result = scanner.backtest("ed-fra-basis", pack="greens", cost_multiplier=0, db=db, **HELD)
    # These dealers charge nothing for convexity, so the gamma is nearly all profit.
    gamma = result.summary["gamma"].iloc[0]
    assert abs(convexity_paid(result).iloc[0]) < gamma / 4
    scanner.report(output=tmp_path / "a.html", db=db)
    verb = "paid" if convexity_paid(result).iloc[0] > 0 else "received"
    assert f"Convexity {verb} against gamma earned" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"pack": "reds", "bundle": 2}, "not both"),
        ({"vol_hedge": "caps"}, "is for a pack or a bundle"),
        ({"pack": "reds", "entry_style": "work"}, "dealt whole"),
    ],
)
def test_parameters_that_do_not_go_together(parameters, words):
    with pytest.raises(scanner.StirscanError, match=words):
        run("fair", **parameters)
