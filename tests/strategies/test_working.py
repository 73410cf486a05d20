"""The gap strategies with `entry_style=work`, and what the report says of their execution."""

import numpy as np
import pytest

import scanner
from tests.replays import Replay, simulated
from tests.scanner.books.test_resting import quote, sale, ticks

NEAR, FAR, SPREAD = "SR3Z2026", "SR3H2027", "SR3Z2026-SR3H2027"
MARKETS = ("usd_futures", "eur_futures", "fx_points", "fras", "combinations", "fixings")
FLOW = {
    "days": 1,
    "ticks": 20_000,
    "quarterlies": 4,
    "markets": MARKETS,
    "trades": True,
    "uninformed_trades": 1,
}
WORKING = {"entry_style": "work", "entry_z": 0, "sigma_usd": 0.01, "sigma_eur": 0.008}


def market(seconds):
    """The legs imply −3.5 to −2.5, so buying the spread pays at its bid and not at its ask."""
    return [
        quote(seconds, symbol=NEAR),
        quote(seconds, bid=96.53, ask=96.535, symbol=FAR),
        quote(seconds, bid=-4.5, ask=-3.5, symbol=SPREAD),
    ]


def test_a_gap_too_small_to_cross_is_earned_in_the_queue():
    rows = [row for second in (0, 40, 80, 120) for row in market(second)]
    rows.append(sale(100, 40, -4.5, SPREAD))
    assert Replay(ticks(rows), "strip", entry_z=0).fills.empty
    replay = Replay(ticks(rows), "strip", **WORKING)
    # Half of the sale, pro rata with the 100 lots shown. A bp on 20 lots, less four legs' fees.
    assert replay.passive_fills[["quantity", "price"]].values.tolist() == [[20, -4.5]]
    assert replay.ledger.quantities() == {}
    assert replay.ledger.pnl == pytest.approx(20 * (25 - 4 * 2.10))


def test_a_leg_that_the_package_lacks_cannot_rest():
    rows = [row for second in (0, 40, 80) for row in market(second)]
    with pytest.raises(scanner.StirscanError, match=r"has no ER leg\. Set rest to SR3"):
        Replay(ticks(rows), "strip", rest="ER", **WORKING)


def test_simulated_trades_are_at_the_book_and_the_informed_precede_its_move():
    _, flow = simulated(**FLOW | {"uninformed_trades": 0})
    symbols, batch = flow.symbols, flow.batch
    quotes, trades = (
        batch.instrument == symbols.index(each) for each in ("ERH2025", "ERH2025.TRADE")
    )
    sales = np.flatnonzero(trades & ~np.isnan(batch.bid))
    books = np.flatnonzero(quotes)
    before, after = (books[np.searchsorted(books, sales) + step] for step in (-1, 0))
    assert len(sales) > 3
    assert np.array_equal(batch.bid[sales], batch.bid[before])
    assert np.array_equal(batch.bid_size[sales], batch.bid_size[before])
    assert (batch.bid[after] < batch.bid[before]).all()


@pytest.mark.long
def test_the_report_shows_execution_and_the_cautious_pnl(tmp_path):
    db, file = tmp_path / "a.duckdb", tmp_path / "a.parquet"
    scanner.simulate(file, **FLOW)
    scanner.ingest(file, db=db)
    options = WORKING | {"entry_edge_bp": 0, "work_within_bp": 2, "db": db}
    result = scanner.backtest("strip", **options)
    figures = result.execution.loc["strip"]
    assert 0 < figures["fill_ratio"] < 1
    assert figures["spread_earned"] > 0
    cautious = scanner.backtest("strip", matching="through", name="cautious", **options)
    assert figures["cautious_pnl"] == pytest.approx(cautious.summary["pnl"].iloc[0], abs=0.01)
    scanner.report(1, output=tmp_path / "a.html", db=db)
    assert "Legging cost" in (tmp_path / "a.html").read_text("utf-8")


def test_the_cautious_pnl_leaves_out_what_the_queue_gave(tmp_path):
    books = {NEAR: "96.5,96.505", FAR: "96.53,96.535", SPREAD: "-4.5,-3.5"}
    lines = [
        f"2026-10-07T14:0{minute}:{second}0Z,{symbol},{book},100,100,,,"
        for minute in range(3)
        for second in (0, 3)
        for symbol, book in books.items()
    ]
    lines.insert(12, f"2026-10-07T14:01:40Z,{SPREAD},,,,,-4.5,40,sell")
    header = "time,symbol,bid,ask,bid_size,ask_size,trade_price,trade_size,aggressor"
    (tmp_path / "a.csv").write_text("\n".join([header, *lines]))
    scanner.ingest(tmp_path / "a.csv", db=tmp_path / "a.duckdb")
    result = scanner.backtest("strip", db=tmp_path / "a.duckdb", **WORKING)
    assert result.summary["pnl"].iloc[0] == pytest.approx(20 * (25 - 4 * 2.10))
    assert result.execution.loc["strip", ["queue_share", "cautious_pnl"]].tolist() == [1, 0]
