"""Swaptions and caps on the smiles that are quoted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import scanner
from rates.curves import CurveName, build_curve
from rates.dates.tenors import Tenor
from rates.errors import UnknownSymbolError
from rates.instruments import parse_symbol
from rates.pricing import Cap, Market
from rates.pricing.quoted_smiles import QuotedSmiles
from tests.replays import Replay, orders, prices_seen, two_way
from tests.scanner.valuation.pricers.test_swaption_deals import (
    CAPS,
    FREE,
    NOON,
    SWAPTIONS,
    TODAY,
    USD,
    book,
    closes,
    implied_bp,
    market_of,
    one_period,
    quoted,
)

SHAPE = {-200: 1.09, -100: 1.0, -50: 0.99, 50: 1.03, 100: 1.08, 200: 1.21}


def wings(quotes):
    return {
        f"{symbol}.ATM{offset:+d}": bp * multiple
        for symbol, bp in quotes.items()
        for offset, multiple in SHAPE.items()
        if ".1W." not in symbol
    }


def cap(years, away):
    money = Cap.at_the_money(USD, Tenor(12 * years), market_of(), overnight=True)
    return replace(money, strike=money.strike + away, floor=away < 0)


def test_the_symbols():
    assert parse_symbol("usd.swaption.12m.5y.atm-25").symbol == "USD.SWAPTION.1Y.5Y.ATM-25"
    assert parse_symbol("USD.CAPVOL.5Y.ATM+0").symbol == "USD.CAPVOL.5Y"
    for symbol in "USD.CAPVOL.5Y.BLACK.ATM+25", "USD.OIS.5Y.ATM+25", "USD.CAPVOL.5Y.ATM+25.ATM+25":
        with pytest.raises(UnknownSymbolError):
            parse_symbol(symbol)


def test_a_swaption_is_priced_at_its_strikes_quote_with_less_model_risk():
    swaptions = [quoted("1Y.5Y", offset / 1e4, receiver=offset < 0) for offset in (0, *SHAPE)]
    prices = prices_seen(book(volatilities=SWAPTIONS | wings(SWAPTIONS)), swaptions, NOON)
    found = [implied_bp(each, price.fair) for each, price in zip(swaptions, prices, strict=True)]
    assert found == pytest.approx([105 * each for each in (1, *SHAPE.values())], abs=0.1)
    [without] = prices_seen(book(), swaptions[-1:], NOON)
    assert prices[-1].model_risk < without.model_risk / 3


def test_a_later_quote_at_the_money_moves_the_whole_smile():
    later, away = "2019-03-04T18:00", quoted("1Y.5Y", 0.01)
    rows = book(volatilities=SWAPTIONS | wings(SWAPTIONS))
    [price] = prices_seen([*rows, *two_way(later, {"USD.SWAPTION.1Y.5Y": 110}, 0.5)], [away], later)
    assert implied_bp(away, price.fair) == pytest.approx(110 * SHAPE[100], abs=0.3)


def test_each_quoted_cap_has_its_flat_volatility_at_each_strike():
    terms = [(years, offset) for years in (2, 3) for offset in (-100, 0, 50, 200)]
    caps = [cap(years, offset / 1e4) for years, offset in terms]
    prices = prices_seen(book(volatilities=CAPS | wings(CAPS)), caps, NOON)
    for (years, offset), each, price in zip(terms, caps, prices, strict=True):
        flat_bp = 1e4 * each.implied_normal_sigma(market_of(), price.fair / 100)
        expected = CAPS[f"USD.CAPVOL.{years}Y"] * SHAPE.get(offset, 1)
        assert flat_bp == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("at_the_money", [CAPS | SWAPTIONS, SWAPTIONS], ids=len)
def test_caplets_borrow_the_swaptions_smile_and_never_disagree_with_them(at_the_money):
    pairs = [one_period(18, months, 0.045) for months in (3, 12)]
    items = [each for pair in pairs for each in pair]
    flat, smiling = (
        prices_seen(book(volatilities=each, overnight=False), items, NOON)
        for each in (at_the_money, at_the_money | wings(SWAPTIONS))
    )
    for swaption, caplet, without in zip(smiling[::2], smiling[1::2], flat[1::2], strict=True):
        assert swaption.fair == pytest.approx(caplet.fair, rel=1e-9)
        assert caplet.fair > 1.2 * without.fair


def test_a_cap_at_the_money_keeps_its_quote_under_a_borrowed_smile():
    steep = book(volatilities=CAPS | SWAPTIONS | wings(SWAPTIONS))
    steep = [(t, s, *(x + 0.4 * ("OIS.3Y" in s) for x in quote)) for t, s, *quote in steep]
    flat = [row for row in steep if ".ATM" not in row[1]]
    quotes = {parse_symbol(s): (bid + ask) / 2 for _, s, bid, ask in flat if "OIS" in s}
    market = Market(build_curve(CurveName.of(USD, overnight=True), TODAY, quotes).curve)
    money = Cap.at_the_money(USD, Tenor(36), market, overnight=True)
    [with_smile], [without] = (prices_seen(rows, [money], NOON) for rows in (steep, flat))
    assert with_smile.fair == pytest.approx(without.fair, rel=1e-3)


def test_with_no_quotes_the_model_smile_gives_a_caplet_the_volatility_of_its_own_expiry():
    last = replace(cap(3, 0.0), periods=cap(3, 0.0).periods[-1:])
    given = {"sigma": 0.002, "mean_reversion": 0, "shape": "0.01:5"}
    [price] = prices_seen(
        book(volatilities={}), [last], NOON, model="smile", model_parameters=given
    )
    assert last.implied_normal_sigma(market_of(), price.fair / 100) == pytest.approx(0.01, rel=0.01)


def test_a_move_along_the_smile_is_explained():
    rows = closes([3.0, 3.0, 3.1, 3.2], SWAPTIONS | wings(SWAPTIONS))
    run = Replay(rows, orders((NOON, {quoted("1Y.5Y", 0.015): 1e8})), **FREE)
    parts = run.pnl.iloc[-1]
    assert parts["volatility"] < -0.05 * parts["delta"] < 0
    assert abs(parts["residual"]) < abs(parts["volatility"]) / 4


@pytest.mark.long
def test_the_real_cube_is_stored_and_its_smiles_meet_their_quotes(shared, tmp_path):
    folder = shared / "data/vendor/bloomberg_2026-03-18"
    scanner.ingest(folder, db=tmp_path / "db.duckdb")
    scanner.export("ticks", tmp_path / "ticks.csv", db=tmp_path / "db.duckdb")
    marks = pd.read_csv(tmp_path / "ticks.csv").set_index("symbol")["bid"]
    assert marks.index.str.contains("SWAPTION").sum() == 9 * 19 * 12
    assert marks["USD.SWAPTION.1Y.2Y.ATM-200"] == 120.30
    offsets = np.array([-200, -100, -50, -25, 0, 25, 50, 100, 200])
    for name in "3M.10Y", "1Y.1Y", "1Y.5Y", "5Y.5Y":
        quote = parse_symbol(f"USD.SWAPTION.{name}")
        bp = marks[[parse_symbol(f"{quote.symbol}.ATM{each:+d}").symbol for each in offsets]]
        smiles = QuotedSmiles({quote: tuple(zip(offsets.tolist(), bp, strict=True))})
        multiples = smiles.multiples(quote.expiry.years, quote.tenor.months, offsets / 1e4)
        assert np.median(np.abs(multiples * bp.iloc[4] - bp)) < 0.2
