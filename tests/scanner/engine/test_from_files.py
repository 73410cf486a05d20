"""What is true of a file stays true through the database, the engine and the exports."""

import pandas as pd
import pytest

from scanner import backtest, export, ingest
from tests.replays import orders


@pytest.fixture
def stored(tmp_path):
    """Ingest files of these texts into a new database."""

    def load(*texts):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        for number, text in enumerate(texts):
            (folder / f"{number}.csv").write_text(text)
        return folder / "a.duckdb", ingest(folder, db=folder / "a.duckdb")

    return load


def bars(symbol, minutes):
    """Stamped at their start. The price is 95 at 09:00, and rises by 0.01 a minute."""
    return "time,symbol,open,close\n" + "".join(
        f"2025-01-06T09:{at:02}Z,{symbol},{95 + at / 100:.2f},{95 + (at + minutes) / 100:.2f}\n"
        for at in range(20, 60, minutes)
    )


def test_an_order_never_gets_a_price_from_before_it_out_of_a_longer_bar(stored):
    db, _ = stored(bars("SR3Z2026", 1), bars("SR3H2027", 10))
    strategy = orders(("2025-01-06T09:36", {"SR3H2027": 1}))
    (fill,) = backtest(strategy, db=db, spread_futures_bp=0, max_age="1h").fills.itertuples()
    assert (f"{fill.time:%R}", fill.price) == ("09:40", 95.40)


def test_a_repeated_exchange_rate_is_reported_and_changes_no_pnl(stored):
    header = "time,symbol,price\n"
    rows = [
        f"2025-01-{6 + day:02}T15:00:0{second}Z,{symbol},{start + day * step:.3f}\n"
        for day in range(5)
        for second in (0, 1)
        for symbol, start, step in (("ERZ2026", 97.5, 0.05), ("EURUSD", 1.1, 0.02))
    ]
    clean, doubled_row = header + "".join(rows), header + "".join([*rows[:6], *rows[5:]])
    assert "EURUSD" in rows[5]
    found = []
    for texts, duplicates in (([clean], 0), ([doubled_row], 1), ([clean, clean], len(rows))):
        db, result = stored(*texts)
        assert result.duplicates == duplicates
        found.append(backtest(orders(("2025-01-06", {"ERZ2026": 100})), db=db).daily)
    assert found[0]["fx"].abs().sum() > 100
    for other in found[1:]:
        pd.testing.assert_frame_equal(other, found[0], check_exact=True)


def test_prices_and_nanoseconds_reach_the_exports_unrounded(stored, tmp_path):
    prices = {"SR3H2025": "95.0025", "6EH2025": "1.08505", "SR3Z2026": "95.26161"}
    stamps = [f"2025-01-06T15:00:00.00000000{last}Z" for last in (1, 2)]
    rows = [f"{time},{symbol},{price}\n" for time in stamps for symbol, price in prices.items()]
    db, _ = stored("time,symbol,price\n" + "".join(rows))
    strategy = orders(("2025-01-06", dict.fromkeys(prices, 1)))
    backtest(strategy, db=db, cost_multiplier=0, latency="0")
    for what, column, times in (("ticks", "bid", stamps), ("fills", "price", stamps[1:])):
        export(what, tmp_path / "out.csv", db=db)
        written = pd.read_csv(tmp_path / "out.csv", dtype=str)[["time", "symbol", column]]
        expected = [[time, *quote] for time in times for quote in prices.items()]
        assert sorted(written.values.tolist()) == sorted(expected)


@pytest.mark.parametrize(
    ("quoted", "bid", "ask", "traded", "price"),
    [
        ("USD.ARREARS.2Y", -1.5, -0.5, "USD.ARREARS.2Y", -0.5),
        ("USD.ARREARS.2Y", -1.0, 0.0, "USD.ARREARS.2Y", 0.0),
        ("EURUSD.3M.PTS", -38.5, -38.25, "EURUSD.3M", 1.1 - 38.25e-4),
        ("ERZ2007", 100.54, 100.545, "ERZ2007", 100.545),
    ],
)
def test_a_price_of_zero_below_zero_or_above_par_is_dealt(stored, quoted, bid, ask, traded, price):
    quotes = [(quoted, bid, ask), ("EURUSD", 1.0999, 1.1), ("USD.LIBOR.12M", 5, 5)]
    quotes += [(f"USD.SWAP.{years}Y", 4.995, 5.005) for years in (1, 2, 3, 5)]
    rows = [f"2007-01-08T15:0{at}Z,{name},{b},{a}\n" for at in (0, 1) for name, b, a in quotes]
    db, _ = stored("time,symbol,bid,ask\n" + "".join(rows))
    fills = backtest(orders(("2007-01-08", {traded: 100})), db=db, sigma_usd=0.01).fills
    assert list(fills["price"]) == [pytest.approx(price, abs=1e-12)]
