"""The option scanners and their strategy, on chains from a lattice and on real settlements."""

from datetime import timedelta
from functools import cache

import numpy as np
import pandas as pd
import pytest

from rates.instruments import parse_symbol
from scanner.signals.scanners import Scanners
from strategies import Strategy
from tests.rates.pricing.test_listed_options import lattice
from tests.replays import NO_FEES, Replay, ns, simulated, ticks_of, two_way

SOFR, EURIBOR = "SR3H2027.20270312", "ERH2027.20270315"
STRIKES = 94.5, 95.5, 95.75, 96, 96.25, 96.75
MINUTES = [f"2026-03-16T14:{minute:02}" for minute in range(12)]


@cache
def fair(series, price=96.0):
    """A chain at 90 bp of volatility. Cash earns the future's own 4%."""
    mids = {series[:-9]: price}
    for symbol in (f"{series}.{side}{strike}" for strike in STRIKES for side in "CP"):
        option = parse_symbol(symbol)
        years, rate = option.years_left(ns(MINUTES[0])), 0.04 * option.paid_upfront
        mids[symbol] = lattice(price, option.strike, years, 0.009, rate, option.is_put, 200)[0]
    return mids


def market(series, shifts, without=None):
    """Quotes each minute, with some premiums out of line from the fourth to the eighth."""
    mids = {symbol: mid for symbol, mid in fair(series).items() if symbol != without}
    moved = mids | {
        f"{series}.{name}": mids[f"{series}.{name}"] + by for name, by in shifts.items()
    }
    return [
        row
        for at, time in enumerate(MINUTES)
        for row in two_way(time, moved if 3 <= at < 8 else mids)
    ]


def found(replay):
    return {(each["scanner"], each["contract"].split(".", 2)[2]) for each in episodes(replay)}


def episodes(replay):
    return replay.sink.rows("episodes")


@pytest.mark.parametrize("series", [SOFR, EURIBOR])
def test_a_fair_chain_has_no_gap_and_earns_nothing(series):
    replay = Replay(
        market(series, {}), "option-arbitrage", currency=parse_symbol(series[:-9]).currency
    )
    statistics = replay.gap_statistics.query("scanner != 'option-fly'")
    assert len(statistics) == 2 * len(STRIKES) - 1
    assert statistics["mean_bp"].abs().max() < 0.1
    assert (found(replay), replay.ledger.fill_count) == (set(), 0)


def test_early_exercise_is_no_arbitrage_though_it_breaks_european_parity():
    mids = fair(SOFR)
    european = np.exp(-0.04 * 0.99) * 1.5
    assert 100 * (mids[f"{SOFR}.C94.5"] - mids[f"{SOFR}.P94.5"] - european) > 1.5
    assert not found(Replay(market(SOFR, {})))


@pytest.mark.parametrize(
    ("series", "shifts", "wanted"),
    [
        (EURIBOR, {"C96.75": 0.02}, {("option-parity", "C96.75"), ("option-box", "C96.25")}),
        (SOFR, {"P96.75": 0.03}, {("option-parity", "C96.75"), ("option-box", "C96.25")}),
        (SOFR, {"C96": 0.03, "P96": 0.03}, {("option-fly", "C96"), ("option-fly", "P96")}),
        # Dear wings make a dear butterfly, which is no arbitrage. Nor is a gap within the costs.
        (SOFR, {"C96.75": 0.05, "P96.75": 0.05}, set()),
        (EURIBOR, {"C96.75": 0.009}, set()),
    ],
)
def test_a_planted_gap_is_found_for_as_long_as_it_lasts(series, shifts, wanted):
    replay = Replay(market(series, shifts))
    assert found(replay) == wanted
    spans = {(each["start_ns"], each["end_ns"]) for each in episodes(replay)}
    assert spans <= {(ns(MINUTES[3]), ns(MINUTES[8]))}


def test_an_edge_is_the_gap_less_every_legs_spread_and_fee():
    by_scanner = Replay(market(EURIBOR, {"C96.75": 0.03})).episodes.set_index("scanner")
    assert by_scanner["peak_edge_bp"].to_dict() == pytest.approx(
        {"option-parity": 3 - 3 * (0.25 + 0.08), "option-box": 3 - 4 * (0.25 + 0.08)}, abs=0.01
    )


def test_a_box_needs_no_future():
    replay = Replay(market(SOFR, {"C96.75": 0.04}, without="SR3H2027"))
    assert found(replay) == {("option-box", "C96.25")}


@pytest.mark.parametrize("at_expiry", [94.0, 96.1, 96.3, 98.0])
@pytest.mark.parametrize("shifts", [{"C96.75": 0.03}, {"C96.25": 0.06, "P96.25": 0.06}])
def test_the_edge_is_earned_wherever_the_future_ends(shifts, at_expiry):
    rows = market(EURIBOR, shifts) + two_way("2027-03-15T09:59", {"ERH2027": at_expiry})
    rows += [("2027-03-15T10:00", "EUR.EURIBOR.3M", 100 - at_expiry)]
    rows += [(time, "EUR.ESTR", 0.0) for time in ("2026-03-16T07:00", "2027-03-15T07:00")]
    rows += two_way("2027-03-16T14:00", {"ERM2027": 96.0})
    trades = Replay(rows, "option-arbitrage", currency="EUR", **NO_FEES).trades
    assert len(trades) == 2
    assert trades["closed_ns"].notna().all()
    assert (trades["expected"] > 2000).all()
    pays_more = len(shifts) == 2 and 96 < at_expiry < 96.75  # A butterfly, between its wings.
    if pays_more:
        assert (trades["realised"] > trades["expected"]).all()
    else:
        assert list(trades["realised"]) == pytest.approx(list(trades["expected"]), abs=1)


def test_a_chain_that_arrives_quote_by_quote_is_planned_for_only_now_and_then(monkeypatch):
    plans, plan = [], Scanners.plan
    monkeypatch.setattr(Scanners, "plan", lambda *given: plans.append(plan(*given)))
    start, rows = pd.Timestamp(MINUTES[0]), []
    for at in range(400):  # Calls on a straight line, of which the last but one is too dear.
        time, mid = start + pd.Timedelta(milliseconds=at), 8 - at / 64 + 0.05 * (at == 398)
        rows += two_way(time, {f"{SOFR}.C{88 + at / 64}": mid})
    mids = {row[1]: (row[2] + row[3]) / 2 for row in rows}
    rows += two_way(MINUTES[1], mids) + two_way(MINUTES[2], mids)
    replay = Replay(rows)
    assert len(plans) < 70
    assert found(replay) == {("option-fly", "C94.21875")}


@pytest.mark.long
@pytest.mark.parametrize("era", ["sofr", "libor"])
def test_the_simulators_gaps_are_found_and_earned_and_its_fair_market_earns_nothing(era):
    markets = "usd_futures,eur_futures,fx_points,fixings,usd_options,eur_options"
    settings = {"era": era, "days": 3, "ticks": 600_000, "seed": 2, "markets": markets}
    replay = Replay(simulated(**settings)[1], "option-arbitrage")
    assert (episodes(replay), replay.ledger.fill_count) == ([], 0)

    simulation, ticks = simulated(world="dislocated", gaps_per_day=6, **settings)
    replay = Replay(ticks, "option-arbitrage")
    planted = [gap for gap in simulation.planted if gap.scanner.startswith("option")]
    seen = replay.episodes[replay.episodes["scanner"].str.startswith("option")]
    keys = set(seen[["scanner", "contract", "start_ns"]].itertuples(index=False, name=None))
    assert {(gap.scanner, gap.contract, gap.start_ns) for gap in planted} <= keys
    assert set(seen["start_ns"]) <= {gap.start_ns for gap in simulation.planted}
    trades = replay.trades
    assert len(trades) >= len(planted) == 12
    assert trades["realised"].sum() > 0.95 * trades["expected"].sum() > 0


@pytest.mark.parametrize(
    "file",
    ["sr3_options_2026", pytest.param("eurodollar_options_2015_2017", marks=pytest.mark.long)],
)
def test_the_exchanges_settlements_show_no_edge_and_a_planted_one_would(shared, file):
    closes = pd.read_csv(shared / f"data/market/{file}.csv.gz")
    rows = [(time[:-1], *rest) for time, *rest in closes.itertuples(index=False)]

    def gaps(rows):
        replay = Replay(ticks_of(rows))
        assert not episodes(replay)
        return [each for each in replay.sink.rows("other_gaps") if "option" in each["scanner"]]

    assert gaps(rows) == []
    at = next(at for at, row in enumerate(rows) if ".C9" in row[1] and 0.1 < row[2] < 0.2)
    rows[at] = *rows[at][:2], rows[at][2] + 0.03
    assert rows[at][1] in {each["contract"] for each in gaps(rows)}


@pytest.mark.long
@pytest.mark.parametrize("file", ["sr3_options_2026", "eurodollar_options_2015_2017"])
def test_nor_would_they_as_live_quotes_a_quarter_of_a_basis_point_wide(shared, file):
    closes = pd.read_csv(shared / f"data/market/{file}.csv.gz")
    rows = [
        row
        for time, day in closes.groupby("time")
        for second in (0, 20, 40)
        for row in two_way(f"{time[:-3]}{second:02}", day.set_index("symbol")["price"], 0.00125)
    ]
    replay = Replay(rows, "option-arbitrage")
    assert len(replay.gap_statistics) > 1000
    assert (episodes(replay), replay.ledger.fill_count) == ([], 0)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_an_american_conversion_keeps_its_edge_through_exercise_and_expiry(seed):
    markets = "usd_futures,usd_options,fixings"
    _, ticks = simulated(daily=True, days=112, markets=markets, quarterlies=2, seed=seed)
    time_ns, ids, bid, ask, *_ = ticks.batch
    is_dear = (ids == ticks.symbols.index("SR3M2025.20250613.C95.75")) & (
        time_ns < ns("2025-01-07")
    )
    ticks.batch = ticks.batch._replace(bid=bid + 0.04 * is_dear, ask=ask + 0.04 * is_dear)
    replay = Replay(ticks, "option-arbitrage")
    trades = replay.trades
    assert any("option-parity" in each for each in trades["trade"])
    assert trades["closed_ns"].notna().all()
    # Unwinding after an early exercise costs up to a basis point, which is $2,500.
    assert (trades["realised"] > trades["expected"] - 2500).all()
    assert (trades["realised"] > 0).all()


def test_a_worked_butterfly_rests_above_its_ceiling_and_is_never_bought():
    accepted = {}

    class Works(Strategy):
        def on_start(self):
            self.context.set_timer(timedelta(minutes=5))

        def on_timer(self):
            signal = self.context.signal("option-fly", f"{EURIBOR}.C96")
            for sold in (10, -10) if signal and not accepted else ():
                legs = {leg: round(sold * lots) for leg, lots in signal.legs.items()}
                accepted[sold] = self.context.work(signal, legs, edge_bp=0.5, timeout=timedelta(1))
                accepted["ceiling"] = signal.implied_price

    replay = Replay(market(EURIBOR, {}), Works, currency="EUR")
    (order,) = replay.engine.runners[0].account.broker.orders
    (limit,) = order.limits.values()
    assert (accepted[10], accepted[-10]) == (True, False)
    assert 0.005 < limit - accepted["ceiling"] < 0.02
