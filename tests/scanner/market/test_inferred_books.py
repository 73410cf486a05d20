"""Backtests on data that has trades and no quotes."""

import numpy as np
import pytest

import scanner
from scanner.engine.engine import Engine
from scanner.log import MemorySink
from scanner.settings import Settings
from strategies import Strategy
from tests.conftest import ROOT
from tests.replays import Replay
from tests.scanner.books.test_resting import (
    A,
    bid_for,
    filled,
    purchase,
    quote,
    run,
    sale,
    ticks,
)

B = "SR3H2027"
EXAMPLE = f"{ROOT / 'examples/fade_the_jump.py'}:FadeTheJump"


def trade(seconds, price, symbol=A):
    return seconds, f"{symbol}.TRADE", price, price, 5, 5


def buy(lots, symbol=A):
    return lambda context: context.order({symbol: lots})


class Watcher(Strategy):
    def on_start(self):
        self.seen = []
        self.context.watch_quotes()

    def on_quote(self, quote):
        self.seen.append((quote.instrument.symbol, quote.bid, quote.ask))


def books(rows, **options):
    replay = Replay(ticks(rows), Watcher, **options)
    assert replay.engine.ticks == len(rows)
    return [each[1:] for each in replay.strategies["Watcher"].seen]


def test_the_book_moves_only_as_far_as_a_trade_proves():
    prices = (96.5, 96.505, 96.5, 96.505, 96.51, 96.495, 96.5025)
    assert books([trade(*each) for each in enumerate(prices)]) == [
        (96.495, 96.505),
        *[(96.5, 96.505)] * 3,
        (96.505, 96.51),
        (96.495, 96.5),
        (96.5, 96.505),
    ]
    assert books([sale(0, 1, 96.5), purchase(1, 1, 96.5)]) == [(96.5, 96.505), (96.495, 96.5)]


@pytest.mark.parametrize("batch_rows", [1, 2, 100])
def test_a_real_quote_ends_the_inference_wherever_the_batches_are_cut(batch_rows):
    rows = [sale(0, 1), sale(1, 1, 96.49), quote(1, bid=96.48), sale(2, 1, 96.48), sale(3, 1)]
    assert books(rows, batch_rows=batch_rows) == [(96.5, 96.505), (96.48, 96.505)]


def test_data_with_quotes_names_no_such_assumption():
    assert "inferred" not in run([quote(0), sale(1, 5)]).assumptions


@pytest.mark.parametrize(
    ("symbol", "price", "tick", "currency"),
    [(A, 96.5, 0.005, "USD"), ("ERZ2026", 97.8, 0.005, "EUR"), ("6EM2026", 1.1, 0.00005, "USD")],
)
def test_an_order_pays_the_inferred_offer_for_no_more_than_its_size(symbol, price, tick, currency):
    rows = [sale(0, 1, price, symbol), sale(5, 1, price + tick, symbol)]
    replay = run(rows, (0, buy(1500, symbol)), currency=currency)
    assert list(replay.fills["quantity"]) == [1000, 500]
    assert list(replay.fills["price"]) == pytest.approx([price + tick, price + 2 * tick], abs=1e-9)
    assert "only trades" in replay.assumptions


def test_a_resting_order_needs_a_trade_through_it():
    rows = [sale(0, 1), sale(1, 5000), sale(2, 1, 96.495)]
    assert sum(lots for _, lots in filled(run(rows, (0, bid_for(20))))) == 20
    assert filled(run(rows[:2], (0, bid_for(20)))) == []


def test_an_old_trade_cannot_be_picked_off_when_another_contract_has_moved():
    rows = [sale(0, 1), sale(0, 1, symbol=B), sale(60, 1, 96.55, B), sale(200, 1, 96.55)]
    assert list(run(rows, (60, buy(10))).fills["price"]) == [96.555]
    rows[2] = sale(60, 1, symbol=B)
    assert list(run(rows, (60, buy(10))).fills["price"]) == [96.505]


def test_a_wild_trade_does_not_confirm_the_quote_that_is_inferred_from_it():
    replay = run([sale(0, 1), sale(1, 50, 96.0), sale(2, 1)], (0, bid_for(20, 96.3)))
    assert filled(replay) == []
    assert list(replay.bad_prints["symbol"]) == [A]


def test_a_gap_between_inferred_books_is_no_opportunity():
    prices = {A: 96.5, B: 96.5, f"{A}-{B}": 5.0}
    steps = [(10 * n, symbol, price) for n in range(20) for symbol, price in prices.items()]

    def statuses(rows):
        return set(run(rows, record="all").signals["status"])

    assert "opportunity" in statuses([quote(t, 99, 99, p, p + 0.005, s) for t, s, p in steps])
    assert statuses([sale(t, 1, p, s) for t, s, p in steps]) <= {"unconfirmed", "indicative"}


def test_a_live_feed_may_name_a_contract_after_its_trades():
    whole = ticks([sale(0, 1), sale(1, 1, 96.4, B), quote(2, bid=96.49), sale(3, 1)])
    watcher = Watcher()
    engine = Engine([], Settings(), {"Watcher": watcher}, MemorySink())
    for row, index in enumerate(whole.batch.instrument):
        engine.add_symbols(whole.symbols[engine.symbol_count : index + 1])
        engine.feed(whole.batch.rows(row, row + 1))
    assert watcher.seen == [(A, 96.5, 96.505), (B, 96.4, 96.405), (A, 96.49, 96.505)]


def test_the_example_trades_the_real_session_on_the_tick_and_live_agrees(shared, command, tmp_path):
    file = shared / "data/market/eurodollar_trades_2018-07-10.csv.gz"
    scanner.ingest([file], db=tmp_path / "stored.duckdb")
    result = scanner.backtest(EXAMPLE, db=tmp_path / "stored.duckdb", future="EDZ2019")
    in_ticks = result.fills["price"] / 0.005
    assert len(in_ticks) > 2
    assert np.allclose(in_ticks, in_ticks.round(), rtol=0, atol=1e-6)
    feed = ("--feed", f"replay:{file}", "--speed", "max", "--db", "live.duckdb")
    command("live", EXAMPLE, "--set", "future=EDZ2019", *feed)
    live = scanner.load_run(db=tmp_path / "live.duckdb")
    assert live.fills.equals(result.fills)
