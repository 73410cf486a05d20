"""Listed options in a book's risk, against a lattice and QuantLib."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import scanner
from rates.instruments import parse_symbol
from tests.rates.pricing.test_listed_options import lattice
from tests.replays import business_days, ns

FUTURE, CALL, PUT = "SR3H2027", "SR3H2027.20270312.C96", "SR3H2027.20270312.P95.5"
UNQUOTED, EXPIRED = "SR3H2027.20270312.C96.125", "SR3H2027.20260313.{}96.5"
EURO, EURO_PUT = "ERH2027", "ERH2027.20270315.P97.5"
TIMES = business_days("2026-02-16", 25, "19:00")
MOVES = np.append(np.random.default_rng(3).normal(0, 0.05, 24).round(3), 0.0)
CHAIN = CALL, PUT, "SR3H2027.20270312.C96.25", "SR3H2027.20270312.C96.5"


def on_lattice(symbol, price=96.0, sigma=0.009, time=TIMES[-1], days=0.0, steps=600):
    option = parse_symbol(symbol)
    years = option.years_left(ns(time)) - days / 365
    rate = np.log1p(0.04 * option.future.accrual_years) * 365 / option.future.period.days
    return lattice(price, option.strike, years, sigma, rate, option.is_put, steps)


def euro_put(price, time=TIMES[-1]):
    deviation = 0.7 * np.sqrt(parse_symbol(EURO_PUT).years_left(ns(time)))
    return ql.bachelierBlackFormula(ql.Option.Put, 97.5, price, deviation)


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("options"), []
    for time, move in zip(TIMES, MOVES, strict=True):
        steps = 600 if time == TIMES[-1] else 100
        mids = {each: on_lattice(each, 96 + move, time=time, steps=steps)[0] for each in CHAIN}
        mids |= {FUTURE: 96 + move, EURO: 97.6 + move, EURO_PUT: euro_put(97.6 + move, time)}
        rows += [(f"{time}:00Z", *each) for each in (mids | {"EURUSD": 1.25}).items()]
    pd.DataFrame(rows, columns=["time", "symbol", "price"]).to_csv(folder / "a.csv", index=False)
    scanner.ingest(folder / "a.csv", db=folder / "a.duckdb")
    return folder / "a.duckdb"


def book(*rows):
    lines = "".join(f"2026-02-17,{symbol},{lots},{price}\n" for symbol, lots, price in rows)
    return pd.read_csv(io.StringIO("trade_date,symbol,quantity,price\n" + lines), dtype=str)


@pytest.fixture(scope="module")
def risk(db):
    rows = (CALL, 100, 0.3), (PUT, -200, 0.2), (UNQUOTED, 50, 0.25), (EURO_PUT, 100, 0.2)
    return scanner.risk(book(*rows), db=db)


@pytest.mark.parametrize("row", [0, 1, 2])
@pytest.mark.long
def test_an_american_options_value_and_greeks_match_a_lattice(risk, row):
    found, greeks = risk.positions.iloc[row], risk.options.iloc[row]
    symbol, size = found["symbol"], 2500 * found["quantity"]
    premium, delta, gamma = on_lattice(symbol)
    assert found["value"] == pytest.approx(size * premium, rel=3e-3 if row == 2 else 1e-9)
    assert found["pnl"] == pytest.approx(found["value"] - size * found["price"])
    assert (found["model_risk"] > 0) == (symbol == UNQUOTED)
    assert found["dv01"] == pytest.approx(size * delta / 100, rel=2e-3)
    assert found["gamma"] == pytest.approx(size * gamma / 1e4, rel=5e-3)
    vega = on_lattice(symbol, sigma=0.0091)[0] - premium
    assert found["vega"] == pytest.approx(size * vega, rel=5e-3)
    assert greeks["normal_bp"] == pytest.approx(90, abs=0.3)
    assert greeks["futures"] == pytest.approx(found["quantity"] * delta, rel=2e-3)
    theta = on_lattice(symbol, days=1)[0] - premium
    assert greeks["theta"] == pytest.approx(size * theta, rel=0.01)


def test_a_futures_style_option_is_worth_only_its_gain_in_the_books_currency(risk):
    found = risk.positions.iloc[3]
    gain = 1.25 * 250_000 * (euro_put(97.6) - 0.2)
    assert (found["value"], found["pnl"]) == pytest.approx((gain, gain))


def test_scenarios_and_stored_days_revalue_an_option_in_full(risk):
    scenarios, premium = risk.position_scenarios.iloc[0], on_lattice(CALL)[0]
    for bp in (-100, 25):
        wanted = 250_000 * (on_lattice(CALL, 96 - bp / 100)[0] - premium)
        assert scenarios[f"All rates {bp:+g} bp"] == pytest.approx(wanted, rel=5e-3)
    assert scenarios["Volatility +10 bp"] == pytest.approx(10 * risk.positions["vega"][0])
    worst = 250_000 * (premium - on_lattice(CALL, 96 + np.diff(MOVES).min())[0])
    assert risk.positions["var"][0] == pytest.approx(worst, rel=0.02)


def test_the_ladder_puts_an_options_delta_in_its_future(risk):
    rung = risk.ladder.set_index("hedge").loc[FUTURE]
    assert rung["hedge_quantity"] == round(-risk.options["futures"][:3].sum())


def test_the_days_gain_is_explained(risk):
    found = risk.positions.iloc[0]
    before = on_lattice(CALL, 96 + MOVES[-2], time=TIMES[-2], steps=100)[0]
    assert found["day_pnl"] == pytest.approx(250_000 * (on_lattice(CALL)[0] - before))
    assert abs(found["rest"]) + abs(found["volatility"]) < 0.05 * abs(found["day_pnl"])


def test_futures_offset_an_options_margin_but_not_its_gamma(db):
    bare, hedged = (
        scanner.risk(book((CALL, -100, 0.3), (FUTURE, lots, 96)), db=db).margin for lots in (0, 49)
    )
    assert 0.1 * bare < hedged < 0.5 * bare


def test_an_expired_option_is_a_loss_or_is_named_for_the_future_that_it_became(db):
    found = scanner.risk(book((EXPIRED.format("C"), 10, 0.1), (EXPIRED.format("P"), 1, 0.4)), db=db)
    assert found.positions["pnl"][0] == pytest.approx(-2500)
    assert found.positions["problem"][0] == ""
    assert "in the money on 2026-03-13. Enter SR3H2027 at the strike less" in found.problems[0]


@pytest.mark.long
def test_the_command_prints_the_greeks_and_a_backtest_takes_the_book_over(db, command, tmp_path):
    book((CALL, 100, 0.3)).to_csv(file := tmp_path / "book.csv", index=False)
    assert "Listed options" in command("risk", "--positions", file, "--db", db)
    document = json.loads(command("risk", "--positions", file, "--db", db, "--json"))
    assert document["options"][0]["delta"] == pytest.approx(on_lattice(CALL)[1], abs=1e-3)
    result = scanner.backtest("book", positions=file, db=db)
    totals = result.summary.loc["book"]
    assert totals["pnl"] - totals["funding"] == pytest.approx(document["pnl"], abs=0.02)


def test_the_summary_of_the_data_covers_options_and_their_scanners(db, command):
    printed = command("data", "--db", db)
    assert "SR3H2027 options" in printed
    assert "option-fly" in printed
