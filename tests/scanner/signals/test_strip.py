"""The strip scanner, and the strategy and orders that trade listed combinations."""

from datetime import date

import pandas as pd
import pytest

from scanner import scan
from scanner.user_code import StrategyError
from tests.replays import Replay, orders, prices_seen
from tests.stepped_market import CUTS_2024, SteppedMarket, months

NOON = "2025-03-20T12:00"
A, B, C = "SR3H2026", "SR3M2026", "SR3U2026"
SPREAD, FLY, PACK = f"{A}-{B}", f"{A}-{B}-{C}", f"{A}.PACK"
LEGS = {A: (96.42, 96.425, 40), B: (96.48, 96.485, 90), C: (96.5, 96.505, 70)}
LEGS["SR3Z2026"] = 96.49, 96.495, 60


def book(quotes, minutes=3, legs=LEGS):
    times = pd.date_range(NOON, periods=minutes, freq="min")
    return [(time, symbol, *quote) for time in times for symbol, quote in (legs | quotes).items()]


@pytest.mark.parametrize(
    ("symbol", "quote", "locked_bp", "contracts", "size"),
    [
        (SPREAD, (-4.0, -3.5, 500), -4.0 - 100 * (96.425 - 96.48), 4, 40),
        (SPREAD, (-8.5, -8.0, 25), 100 * (96.42 - 96.485) + 8.0, 4, 25),
        (FLY, (-1.0, -0.5, 500), -1.0 - 100 * (96.425 - 2 * 96.48 + 96.505), 8, 40),
        (PACK, (96.4525, 96.455, 500), 400 * (96.4725 - 96.455), 8, 40),
    ],
)
def test_a_combination_off_its_legs_earns_what_the_scanner_says(
    symbol, quote, locked_bp, contracts, size
):
    replay = Replay(book({symbol: quote}), "strip")
    (episode,) = replay.episodes.itertuples()
    dollars = 25 * locked_bp - contracts * 2.10
    assert episode.peak_edge_bp * (100 if symbol == PACK else 25) == pytest.approx(dollars)
    assert (episode.contract, episode.size) == (symbol, size)
    assert replay.ledger.pnl == pytest.approx(size * dollars)
    assert replay.ledger.quantities() == {}


def test_fees_take_the_last_quarter_tick():
    replay = Replay(book({SPREAD: (-5.25, -5.0, 500)}), "strip")
    assert replay.signals["edge_bp"].iloc[-1] == pytest.approx(0.25 - 4 * 2.10 / 25)
    assert replay.episodes.empty
    assert replay.fills.empty


def test_a_spread_in_price_points_is_neither_scanned_nor_dealt_at():
    rows = book({SPREAD: (-0.0625, -0.0575, 500)})
    replay = Replay(rows, orders((NOON, {SPREAD: -1})))
    assert replay.episodes.empty
    assert replay.fills.empty
    assert replay.events["message"].str.contains("quoted in price points").sum() == 2


@pytest.mark.parametrize(
    ("quotes", "paid_bp"), [({SPREAD: (-6.25, -6.0, 500)}, -6.0), ({}, -6.0 + 0.25)]
)
def test_a_spread_is_dealt_at_its_own_quote_or_else_its_width_and_held_as_its_legs(quotes, paid_bp):
    fills = Replay(book(quotes), orders((NOON, {SPREAD: 10}))).fills
    assert list(zip(fills["symbol"], fills["quantity"], strict=True)) == [(A, 10), (B, -10)]
    assert 100 * (fills["price"][0] - fills["price"][1]) == pytest.approx(paid_bp)
    assert fills["fee"].sum() == pytest.approx(20 * 2.10)
    (price,) = prices_seen(book(quotes), [SPREAD], NOON)
    assert (price.ask, price.fair, price.point_value) == pytest.approx((paid_bp, -6.0, 25))


def test_a_spread_needs_its_legs_quoted_and_counts_towards_their_limits():
    lone = Replay(book({SPREAD: (-6.25, -6.0, 500)}, legs={}), orders((NOON, {SPREAD: 10})))
    assert f"{A} has no quote to be marked at" in lone.events["message"][0]
    limited = Replay(book({}), orders((NOON, {FLY: 10})), max_contracts=15)
    assert f"20 {B} would pass max_contracts" in limited.events["message"][0]


def quarter_rows(today, shifts_bp=None, fixings=True):
    market = SteppedMarket("USD.SOFR", today, 5.33, CUTS_2024)
    first = f"{'FGHJKMNQUVXZ'[today.month - 1]}2024"
    symbols = ["SR3U2024", *months("SR1", first, 13 - today.month)]
    return market.fixing_rows() * fixings + market.rows(symbols, shifts_bp=shifts_bp)


@pytest.mark.parametrize("today", [date(2024, 7, 24), date(2024, 9, 10), date(2024, 10, 22)])
def test_a_quarter_agrees_with_its_months_though_the_rate_steps_inside_them(today):
    replay = Replay(quarter_rows(today), sigma_usd=0)
    signal = replay.signals.iloc[-1]
    assert abs(signal["gap_bp"]) < 0.2
    assert replay.episodes.empty
    planted = Replay(quarter_rows(today, {"SR3U2024": 6}), sigma_usd=0)
    assert planted.episodes["legs"].item().startswith("sell SR3U2024; buy SR1")


def test_a_quarter_whose_first_month_has_settled_needs_its_fixings():
    assert Replay(quarter_rows(date(2024, 10, 22), fixings=False), sigma_usd=0).signals.empty


def test_a_quarters_convexity_is_net_of_its_months():
    signal = Replay(quarter_rows(date(2024, 7, 24)), model="ho-lee", sigma_usd=0.05).signals.iloc[
        -1
    ]
    # Compounding adds half the variance of the quarter's integral to the mean of its nights.
    t1, t2 = 55.4 / 365, 146.4 / 365
    variance = 0.05**2 * (t2 - t1) ** 2 * (t1 + (t2 - t1) / 3)
    assert signal["convexity_bp"] == pytest.approx(1e4 * variance / 2 / (91 / 360), abs=0.08)


def test_a_quarter_is_hedged_in_its_months_and_left_when_the_gap_closes():
    rows = quarter_rows(date(2024, 7, 24), {"SR3U2024": 8})
    later = SteppedMarket("USD.SOFR", date(2024, 7, 24), 5.63, CUTS_2024)
    for at in ("15:03", "15:04"):
        rows += later.rows(dict.fromkeys(row[1] for row in rows if row[1] != "USD.SOFR"), at)
    replay = Replay(rows, "strip", sigma_usd=0)
    assert list(replay.trades["reason"]) == ["converged"]
    lots = replay.fills["quantity"].abs()
    half_ticks = replay.fills["symbol"].map(lambda symbol: 6.25 if "SR3" in symbol else 10.42)
    # The rise of 30 bp would cost 75,000 unhedged.
    expected = 100 * 25 * 8 - lots @ (half_ticks + 2.10)
    assert replay.ledger.pnl == pytest.approx(expected, abs=750)


def test_sr1_against_fed_funds_is_judged_by_their_standing_spread():
    def rows(time, spread_bp):
        return [
            (time, "ZQK2025", 95.7, 95.705),
            (time, "SR1K2025", 95.7 - spread_bp / 100, 95.705 - spread_bp / 100),
        ]

    times = pd.date_range(NOON, periods=40, freq="2min")
    steady = [row for time in times[:-3] for row in rows(time, 4)]
    assert Replay(steady).episodes.empty
    replay = Replay(steady + [row for time in times[-3:] for row in rows(time, 9)], "strip")
    assert replay.episodes["legs"].item() == "buy SR1K2025; sell ZQK2025"
    assert replay.episodes["peak_edge_bp"].item() == pytest.approx(5 - 0.5 - 4.2 / 41.67)
    assert {each.symbol: n for each, n in replay.ledger.quantities().items()} == {
        "SR1K2025": 100,
        "ZQK2025": -100,
    }


def test_a_strategy_can_be_kept_to_some_roots():
    rows = book({SPREAD: (-4.0, -3.5, 500)})
    assert Replay(rows, "strip", roots="sr1,ZQ").fills.empty
    with pytest.raises(StrategyError, match="'SR2' is not among the futures"):
        Replay(rows, "strip", roots="SR2")


@pytest.mark.parametrize("symbol", ["SR1K2025", "ZQK2025"])
def test_a_month_is_settled_on_its_mean_once_the_last_fixing_is_out(symbol):
    index, step = "USD.SOFR" if symbol[0] == "S" else "USD.EFFR", {date(2025, 5, 8): -25}
    before, after = (
        SteppedMarket(index, day, 4.33, step) for day in (date(2025, 5, 20), date(2025, 6, 4))
    )
    rows = after.fixing_rows(40) + before.rows([symbol]) + after.rows([symbol.replace("K", "N")])
    replay = Replay(rows, orders(("2025-05-20T15:00", {symbol: 10})))
    settlement = replay.fills.iloc[-1]
    assert (settlement["reason"], settlement["price"]) == ("settlement", 95.864)  # 7 and 24 days.
    assert replay.pnl["dv01"].max() == pytest.approx(10 * 41.67 * 12 / 31, rel=0.03)


def test_real_books_load_whole_and_hold_no_arbitrage(market):
    result = scan(db=market("sofr_books"))
    assert (result.run.ticks, result.statistics["signals"].sum()) == (82, 50)
    assert result.signals["edge_bp"].max() < 0
    assert result.bad_prints.empty
