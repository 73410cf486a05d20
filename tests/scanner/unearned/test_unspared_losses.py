"""Makers and stops lose to a real jump what they would if no price were ever suspect."""

import math
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from scanner.books.suspect_prices import SuspectPrices
from scanner.market.bad_prints import BadPrints
from strategies import Strategy
from tests.replays import Replay, business_days, orders, ticks_of
from tests.scanner.books.test_resting import A, bid_for, filled, quote, run, sale, ticks

# Each contract's price, tick, currency, and a jump that is suspect.
CONTRACTS = {
    A: (96.5, 0.005, "USD", 0.2),
    "ERZ2026": (97.8, 0.005, "EUR", 0.6),
    "6EM2026": (1.1, 0.00005, "USD", 0.005),
}
DAYS = business_days("2025-03-03", 8)


def believe_everything(monkeypatch):
    def believe(self, batch, set_aside):
        self._controls["judged"] = True

    monkeypatch.setattr(BadPrints, "judge", believe)


def maker(symbol, lots, retreat):
    """It rests on both sides, and retreats when its feed has been quiet for 300 ms."""

    class Maker(Strategy):
        def on_start(self):
            self.context.watch_price(symbol)
            self.context.set_timer(timedelta(milliseconds=100))

        def on_price(self, quote):
            self.away = {"bid": round(0.98 * quote.bid, 2), "ask": round(1.02 * quote.ask, 2)}
            self.context.order({symbol: lots}, limits={symbol: quote.bid}, trade="bid")
            self.context.order({symbol: -lots}, limits={symbol: quote.ask}, trade="ask")

        def on_timer(self):
            context = self.context
            if context.now_ns - context.quote(symbol).time_ns < 300e6:
                return
            for trade in filter(context.is_working, self.away):
                if retreat == "cancel":
                    context.cancel(trade)
                else:
                    context.amend(trade, limit=self.away[trade])

    return Maker


def jumping(symbol, side, shown):
    """A book that jumps after a second. `shown` is what the feed shows of that first."""
    price, tick, _, jump = CONTRACTS[symbol]
    after = price + side * jump

    def book(tenths, bid):
        return [quote(n / 10, 500, 500, bid, bid + tick, symbol) for n in tenths]

    def trades(tenths):
        sides = (after, math.nan, 300, math.nan) if side < 0 else (math.nan, after, math.nan, 300)
        return [(n / 10 + 0.01, f"{symbol}.TRADE", *sides) for n in tenths]

    one_side = (math.nan, after + tick) if side < 0 else (after, math.nan)
    first = {
        "quotes": book(range(10, 20), after),
        "both": book(range(10, 20), after) + trades([10]),
        "trades": trades([9, 10, 11]),
        "one side": [quote(1, 500, 500, *one_side, symbol)],
    }
    clock = [quote(n / 10, 1, 1, 1.3, 1.3001, "GBPUSD") for n in range(20)]  # Timers need ticks.
    return ticks(book(range(10), price) + first[shown] + book(range(20, 70, 2), after) + clock)


@pytest.mark.parametrize("shown", ["quotes", "both", "trades", "one side"])
@pytest.mark.parametrize(("side", "retreat"), [(-1, "cancel"), (1, "amend")])
@pytest.mark.parametrize("symbol", CONTRACTS)
def test_a_maker_cannot_retreat_from_a_jump_that_has_reached_it(symbol, side, retreat, shown):
    price, tick, currency, _ = CONTRACTS[symbol]
    replay = Replay(jumping(symbol, side, shown), maker(symbol, 500, retreat), currency=currency)
    assert replay.fills["quantity"].sum() == -500 * side
    assert np.allclose(replay.fills["price"], price + tick * (side > 0), rtol=0, atol=1e-9)
    assert replay.ledger.pnl < -200_000


@pytest.mark.parametrize("shown", ["quotes", "trades", "one side"])
@pytest.mark.parametrize("retreat", ["cancel", "amend"])
def test_it_would_retreat_if_its_order_were_not_held(monkeypatch, retreat, shown):
    monkeypatch.setattr(SuspectPrices, "holds", lambda *_: False)
    assert Replay(jumping(A, -1, shown), maker(A, 500, retreat)).fills.empty


def test_a_sweep_fills_all_that_traded_although_the_book_after_it_is_thin():
    rows = [quote(0), sale(1, 300, 96.3), sale(1.1, 400, 96.25)]
    rows += [quote(seconds, 1, 1, 96.25, 96.6) for seconds in (2, 4)]
    assert filled(run(rows, (0, bid_for(500)), (0, bid_for(500)))) == [(2, 500), (2, 200)]


@pytest.mark.parametrize("spike", [quote(1, bid=96.2, ask=96.205), sale(1, 500, 96.2)])
def test_a_spike_only_delays_a_cancel(spike):
    rows = [quote(0), spike, quote(1.1, symbol="SR3Z2028"), quote(2)]
    rows += [quote(3, bid=96.39, ask=96.395)]
    assert filled(run(rows, (0, bid_for(20, 96.4)))) == [(3, 20)]
    assert filled(run(rows, (0, bid_for(20, 96.4)), (1.1, lambda c: c.cancel()))) == []


def test_a_limit_with_no_queue_is_held_too():
    swap = "USD.OIS.2Y"
    rates = [3.5] * 10 + [3.2] * 40
    rows = [quote(n / 10, math.nan, math.nan, r, r + 0.005, swap) for n, r in enumerate(rates)]
    replay = Replay(ticks(rows), maker(swap, 1e7, "cancel"))
    assert list(replay.fills["price"]) == [3.5]


def stop(symbol, points):
    class Stop(Strategy):
        def on_start(self):
            self.entry = None
            self.context.watch_quotes(symbol)

        def on_quote(self, quote):
            if self.entry is None:
                self.entry = quote.mid
                self.context.order({symbol: -20})
            elif quote.mid > self.entry + points:
                self.context.close()

    return Stop


@pytest.mark.parametrize(("symbol", "currency"), [(A, "USD"), ("ERZ2026", "EUR")])
def test_a_stop_sees_a_crash_on_its_day_and_is_filled_at_the_next_close(symbol, currency):
    closes = (95.0, 95.0, 95.05, 95.5, 96.5, 96.2, 96.2, 96.2)
    rows = [(day, symbol, close) for day, close in zip(DAYS, closes, strict=True)]
    replay = Replay(rows, stop(symbol, 0.25), currency=currency)
    assert list(replay.fills["price"]) == pytest.approx([94.9975, 96.5025])


@pytest.mark.parametrize("limits", [{}, {A: 96.0}])
def test_a_lone_bad_close_is_busted_and_books_no_money(limits):
    def replay(fourth):
        closes = (96.5, 96.5, 96.5, fourth, 96.52, 96.52)
        rows = [(day, A, close) for day, close in zip(DAYS, closes, strict=False)]
        return Replay(
            [row for row in rows if row[2]], orders((DAYS[2], {A: 10}), limits=limits or None)
        )

    bad, without = replay(95.6), replay(None)
    assert list(bad.fills["reason"])[:2] == ["", "bust"]
    # Only a night's interest on the fee is left.
    assert bad.ledger.pnl == pytest.approx(without.ledger.pnl, abs=0.05)
    assert bad.ledger.quantities() == without.ledger.quantities()
    assert bad.ledger.attribution() == pytest.approx(without.ledger.attribution(), abs=0.05)
    assert list(bad.bad_prints["first_price"]) == [95.6]


def real_closes(shared, file, symbols, first, last):
    table = pd.read_csv(shared / "data/market" / file)
    time, _, price = table.columns[:3]
    table = table[table["symbol"].str.fullmatch(symbols) & table[time].between(first, last)]
    return ticks_of(zip(table[time].str[:19], table["symbol"], table[price], strict=True))


@pytest.mark.parametrize("symbols", ["SR3U2023", "SR3.2023"])
def test_a_stop_in_march_2023_loses_what_the_closes_say(shared, symbols, monkeypatch):
    file = "sofr_futures_swaps_swaptions_2022_2024.csv.gz"
    closes = real_closes(shared, file, symbols, "2023-03-06", "2023-03-25")
    judged = Replay(closes, stop("SR3U2023", 0.25))
    believe_everything(monkeypatch)
    assert judged.fills.equals(Replay(closes, stop("SR3U2023", 0.25)).fills)
    assert judged.fills["price"].iloc[-1] == pytest.approx(95.885, abs=0.003)


@pytest.mark.parametrize("symbols", ["EDU2017", "ED.201[78]"])
def test_the_wrong_close_of_february_2014_books_no_money(shared, symbols):
    file = "eurodollar_strip_2000_2018.csv.gz"
    closes = real_closes(shared, file, symbols, "2014-02-10", "2014-03-26")
    replay = Replay(closes, orders(("2014-02-14", {"EDU2017": -10})))
    assert "EDU2017" in set(replay.bad_prints["symbol"])
    assert abs(replay.ledger.pnl) < 2500  # The wrong close is worth 26,000.
