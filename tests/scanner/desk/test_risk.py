"""A book's value and risk, against QuantLib, published figures, the market and a backtest."""

import io
import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import scanner
from strategies import Strategy
from tests.replays import Replay, two_way

HEAD = "trade_date,symbol,quantity,price,start,end,strike,coupon,near_price\n"
RATES = """2025-11-26,SFRM6 Comdty,500,96.10
2025-11-26,SR3Z2025,-200,96.0
2025-12-01,SR3H2026-SR3M2026-SR3U2026,-300,-1
2025-12-01,SR1H2026,100,96.1
2025-11-26,USD.OIS.2Y,100m,3.9
2025-11-26,USD.OIS.1Y.1Y,-50m,3.9
2025-12-15,USD.OIS.FOMC#2,-500m,3.8
2025-12-15,USD.OIS.M2026,500m,3.9
2025-11-26,USD.OIS,100m,3.9,2025-12-01,2025-12-30
2025-12-15,USD.CAP,100m,0.3,2026-03-18,2027-03-17,4
2025-12-15,USD.RECEIVER,-100m,0.3,2026-06-17,2027-06-16,3.75
2025-12-15,UST,10m,99.5,,2035-11-15,,4
"""
FOREIGN = """2025-12-01,ERM2026,100,97.9
2025-12-01,6EH2026,10,1.16
2025-12-15,EURUSD,10m,1.17,,2026-04-15
2025-12-15,EURUSD,10m,1.175,2026-03-18,2026-06-17,,,1.17
"""


def book(rows):
    return pd.read_csv(io.StringIO(HEAD + rows), dtype=str)


@pytest.fixture(scope="module")
def mixed(daily_db):
    return scanner.risk(book(RATES + FOREIGN), db=daily_db)


def test_the_reference_book_on_the_real_file(shared, market, command):
    db, file = market("sofr_futures_swaps_caps"), shared / "cases/book.csv"
    expected = pd.read_csv(shared / "reference/book_expected.csv")
    printed = command("risk", "--positions", file, "--at", "2025-03-18", "--db", db, "--json")
    document = json.loads(printed)
    found = pd.DataFrame(document["positions"])
    # The table gives the two-year swap a first period of four days, and leaves out its coupon.
    ticks = pd.read_csv(shared / "data/market/sofr_futures_swaps_caps_2024.csv.gz")
    (expected.loc[3, "pnl"],) = quantlib_values(ticks, pd.read_csv(file)[3:4], "2025-03-18")
    assert ((found["pnl"] - expected["pnl"]).abs() < expected["dv01"].abs() / 2).all()
    assert list(found["dv01"]) == pytest.approx(list(expected["dv01"]), rel=0.02)
    assert list(found["dv01"][:3]) == pytest.approx([12_500, -25_000, 12_500], abs=1e-6)
    assert sum(each["dv01"] for each in document["ladder"]) == pytest.approx(found["dv01"].sum())
    assert document["margin"] > 0


def quantlib_values(ticks, swaps, day, rise=0.0):
    """Return each swap's value and paid coupons, on QuantLib's own curve of that day's OIS."""

    def when(text):
        return ql.DateParser.parseISO(str(text)[:10])

    ql.Settings.instance().evaluationDate, curve = (
        when(day),
        ql.RelinkableYieldTermStructureHandle(),
    )
    index, calendar = ql.Sofr(curve), ql.Sofr().fixingCalendar()
    index.clearFixings()
    known = ticks[ticks["time"].str[:10] <= day]
    for time, percent in known[known["symbol"] == "USD.SOFR"][["time", "price"]].to_numpy():
        index.addFixing(calendar.advance(when(time), -1, ql.Days), percent / 100)
    quotes = known[known["time"].str.startswith(day) & known["symbol"].str.contains("OIS")]
    helpers = [
        ql.OISRateHelper(2, ql.Period(symbol[8:]), percent / 100 + rise, ql.Sofr())
        for symbol, percent in quotes[["symbol", "price"]].to_numpy()
    ]
    curve.linkTo(ql.PiecewiseNaturalLogCubicDiscount(when(day), helpers, ql.Actual365Fixed()))
    found = []
    for row in swaps.itertuples():
        schedule = ql.MakeSchedule(
            when(row.start), when(row.end), ql.Period("1Y"), calendar=calendar, forwards=True
        )
        swap = ql.OvernightIndexedSwap(
            ql.Swap.Payer, row.quantity, schedule, row.price / 100, ql.Actual360(), index
        )
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
        paid = [sum(f.amount() for f in swap.leg(n) if f.date() <= when(day)) for n in (0, 1)]
        found.append(swap.NPV() + paid[1] - paid[0])
    index.clearFixings()
    return np.array(found)


@pytest.mark.long
@pytest.mark.parametrize("day", ["2024-09-04", "2024-10-02", "2024-11-14", "2025-01-15"])
def test_the_reference_swaps_agree_with_quantlib_on_other_days(shared, market, day):
    ticks = pd.read_csv(shared / "data/market/sofr_futures_swaps_caps_2024.csv.gz")
    swaps = pd.read_csv(shared / "cases/book.csv").dropna()
    paid = ["2024-03-21", "USD.OIS", 1e8, 5.2, "2024-03-25", "2024-08-26"]
    swaps = pd.concat([swaps, pd.DataFrame([paid], columns=swaps.columns)])
    found = scanner.risk(swaps, at=day, db=market("sofr_futures_swaps_caps")).positions
    pnl, fallen, risen = (quantlib_values(ticks, swaps, day, bp / 1e4) for bp in (0, -1, 1))
    assert (abs(found["pnl"] - pnl) <= abs(fallen - risen) / 4 + 0.01).all()
    assert list(found["dv01"]) == pytest.approx((fallen - risen) / 2, rel=0.02)


def test_every_ladder_adds_up_to_the_book_and_to_each_position(mixed):
    assert mixed.problems == []
    for ladder, rungs in mixed.ladders.groupby("ladder"):
        assert rungs["dv01"].sum() == pytest.approx(mixed.totals["dv01"])
        own = mixed.position_ladders[ladder].sum(axis=1)
        assert list(own) == pytest.approx(list(mixed.positions["dv01"]), abs=1e-6)
    by_contract = mixed.position_ladders["contract"].droplevel("curve", axis=1)
    assert by_contract["SR3M2026"].iloc[0] == pytest.approx(12_500)


@pytest.mark.parametrize("ladder", ["contract", "meeting", "tenor"])
@pytest.mark.long
def test_a_ladders_trades_flatten_a_full_revaluation(daily_db, ladder):
    """The simulator moves the whole market, and the next day is valued afresh from its quotes."""
    rows = "".join(RATES.splitlines(keepends=True)[at] for at in (0, 2, 4, 5, 7))
    day, later = "2026-01-12", "2026-01-20"
    before = scanner.risk(book(rows), at=day, db=daily_db)
    trades = before.ladders.query("ladder == @ladder and hedge_quantity.abs() > 0")
    hedges = "".join(
        f"{day},{each.hedge},{each.hedge_quantity},{each.hedge_price}\n"
        for each in trades.itertuples()
    )
    hedged = scanner.risk(book(rows + hedges), at=day, db=daily_db)
    after = scanner.risk(book(rows + hedges), at=later, db=daily_db).positions["pnl"]
    moves = after - hedged.positions["pnl"]
    assert abs(moves.sum()) < 0.05 * abs(moves[:5].sum())
    assert hedged.history["pnl"].std() < 0.1 * before.history["pnl"].std()


def test_futures_move_by_their_own_basis_points(daily_db, closes):
    rows = "2025-11-26,SR3U2026,500,96.1"
    found = scanner.risk(book(rows), moves=["2026-01-05", "2025-12-18:2026-01-09"], db=daily_db)
    scenarios = found.scenarios.set_index("scenario")["pnl"]
    assert scenarios["All rates +100 bp"] == pytest.approx(-1_250_000, rel=1e-4)
    assert scenarios["FOMC of 2026-01-28 surprises by -25 bp"] == pytest.approx(312_500, rel=1e-4)
    # It is third on the strip. Until the roll on 17 December, the contract before it was.
    mids = closes.assign(day=closes["time"].dt.date, mid=(closes["bid"] + closes["ask"]) / 2)
    mids = mids.pivot_table("mid", "day", "symbol", "last").dropna(subset="SR3U2026")
    moves = mids["SR3U2026"].diff().where(mids.index >= date(2025, 12, 17), mids["SR3M2026"].diff())
    gains = 500 * 2500 * moves.dropna()
    assert list(found.history["pnl"]) == pytest.approx(list(gains), abs=1e-3)
    assert scenarios["As on 2026-01-05"] == pytest.approx(gains[date(2026, 1, 5)])
    span = gains[date(2025, 12, 18) : date(2026, 1, 9)].sum()
    assert scenarios["As from 2025-12-18 to 2026-01-09"] == pytest.approx(span)
    worst = -gains.nsmallest(2)  # The worst 5% of 39 days.
    assert list(found.var.iloc[0]) == pytest.approx([0.95, worst.min(), worst.mean()])


def test_an_imm_swap_is_hedged_by_its_future_and_has_the_gamma_of_the_theory(daily_db):
    alone = scanner.risk(book("2025-12-15,USD.OIS.Z2027,-100m,3.9"), db=daily_db)
    rung = alone.ladder.set_index("bucket").loc["SR3Z2027"]
    assert rung["hedge_quantity"] == round(-rung["dv01"] / 25)
    years = (date(2028, 3, 15) - date(2026, 1, 23)).days / 360
    assert alone.totals["gamma"] == pytest.approx(2e-4 * years * alone.totals["dv01"], rel=0.03)


def test_vega_and_spot_scenarios(mixed):
    scenarios = mixed.position_scenarios
    assert list(scenarios["Volatility +10 bp"]) == pytest.approx(list(10 * mixed.positions["vega"]))
    assert list(np.sign(mixed.positions["vega"][9:11])) == [1, -1]
    future = mixed.positions.iloc[13]
    assert scenarios["EURUSD +1%"][13] == pytest.approx(1_250_000 * future["mark"] / 100, rel=1e-3)


def test_a_bond_is_bought_at_its_clean_price_and_accrued_interest(mixed):
    bond = mixed.positions.iloc[11]
    dealt, now = (2 * days / 181 for days in (30, 69))  # Since 15 November.
    assert bond["value"] == pytest.approx(1e5 * (bond["mark"] + now))
    assert bond["pnl"] == pytest.approx(bond["value"] - 1e5 * (99.5 + dealt))


@pytest.mark.parametrize(
    ("first", "last"), [("2026-01-22", "2026-01-23"), ("2025-12-29", "2025-12-30")]
)
def test_the_explained_day_is_the_backtests(daily_db, tmp_path, first, last):
    db, rows = shutil.copy(daily_db, tmp_path), book(RATES)
    found = scanner.risk(rows, at=last, db=db)
    run = scanner.backtest(positions=rows, end=last, db=db)
    day = run.daily.iloc[-1]
    assert found.since == date.fromisoformat(first)
    assert found.totals["day_pnl"] == pytest.approx(day["pnl"] - day["funding"], abs=0.02)
    causes = [day["carry"], day["delta"] + day["curve"], day["gamma"], day["volatility"]]
    names = "carry", "curve", "convexity", "volatility"
    assert [found.totals[name] for name in names] == pytest.approx(causes, abs=0.02)
    whole = run.pnl.iloc[-1]
    assert found.totals["pnl"] == pytest.approx(whole["pnl"] - whole["funding"], abs=0.02)


def test_a_run_that_starts_later_earns_only_from_its_first_marks(daily_db, tmp_path):
    db, rows = shutil.copy(daily_db, tmp_path), book("".join(RATES.splitlines(True)[:5]))
    run = scanner.backtest(positions=rows, start="2026-01-22", db=db)
    found, last = scanner.risk(rows, db=db), run.pnl.iloc[-1]
    assert run.daily["pnl"].iloc[0] == pytest.approx(0, abs=0.01)
    assert last["pnl"] - last["funding"] == pytest.approx(found.totals["day_pnl"], abs=0.1 * 17_813)
    assert last["dv01"] == pytest.approx(found.totals["dv01"], abs=0.002 * 17_813)
    assert "Missing" not in " ".join(run.run.assumptions)
    again = scanner.backtest(db=db, **run.run.configuration["settings"])
    assert again.pnl["pnl"].equals(run.pnl["pnl"])


class Hedger(Strategy):
    def on_close(self):
        if held := self.context.positions():
            self.context.order({product: -quantity for product, quantity in held.items()})


def test_a_users_strategy_holds_the_book_and_a_built_in_one_does_not(daily_db, tmp_path):
    db, rows = shutil.copy(daily_db, tmp_path), book("2025-11-03,SR3U2026,500,96.1")
    own = scanner.backtest(Hedger, positions=rows, end="2025-11-25", db=db)
    assert list(own.fills["quantity"]) == [500, -500]
    beside = scanner.backtest("strip", positions=rows, end="2025-11-25", db=db)
    assert set(beside.fills["strategy"]) == {"book"}
    assert beside.pnl.query("strategy == 'book'")["dv01"].iloc[-1] == pytest.approx(12_500)


BAD_ROWS = {
    "2025-12-01,XYZ,1,1": "symbol",
    "2025-12-01,SR3Z2030,1,96": "no recent quote",
    "2025-12-01,SR3M2026,1,9610": "not in index points",
    "2025-12-01,SR3M2026,many,96": "no number",
    "2025-12-01,USD.OIS.60Y,1m,4": "curve ends",
    "2025-12-01,USD.OIS,1m,4,2026-01-05": "column end",
    "2025-12-01,USD.OIS,1m,4,2027-01-05,2026-01-05": "end after it starts",
    "2025-12-01,USD.CAP,1m,4,2026-01-05,2027-01-05": "column strike",
    "2025-12-01,USD.OIS.ECB#1,1m,4": "wrong bank",
    "2025-12-01,USD.SOFR,1m,4": "cannot be traded",
    "2025-12-01,USD.PAYER,1m,1,2026-01-05,2027-01-05,4": "expired",
}


def test_rows_that_cannot_be_priced_are_named_and_kept(daily_db, stirscan, tmp_path):
    book("\n".join([*BAD_ROWS, "2025-12-01,SR3M2026,4,96"])).to_csv(tmp_path / "b.csv", index=False)
    shutil.copy(daily_db, tmp_path / "stirscan.duckdb")
    done = stirscan("risk", "--positions", "b.csv", "--json", code=1)
    document = json.loads(done.stdout)
    assert [row["dv01"] for row in document["positions"]] == [None] * len(BAD_ROWS) + [100]
    for line, (words, row) in enumerate(zip(BAD_ROWS.values(), document["positions"]), 2):  # noqa: B905
        assert words in row["problem"]
        assert f"Line {line} " in done.stderr


def test_a_run_refuses_a_row_that_it_cannot_read_and_names_one_that_it_cannot_price(
    daily_db, tmp_path
):
    db = shutil.copy(daily_db, tmp_path)
    with pytest.raises(scanner.DataError, match=r"row 1 \(SR3M2026\): its quantity"):
        scanner.backtest(positions=book("2025-11-03,SR3M2026,many,96"), db=db)
    run = scanner.backtest(positions=book("2025-11-03,SR3Z2030,1,96"), end="2025-11-25", db=db)
    assert "WHAT-IF book: The position in row 1 (SR3Z2030)" in " ".join(run.run.assumptions)


def test_before_the_known_meetings_there_is_no_surprise(tmp_path):
    ticks = pd.DataFrame({"time": ["2008-09-16T20:00:00Z"], "symbol": "EDZ2009", "price": 96.7})
    scanner.ingest([ticks], db=(db := tmp_path / "old.duckdb"))
    found = scanner.risk(book(",GEZ09,4,96.5"), db=db)
    assert (found.totals["pnl"], found.totals["dv01"]) == pytest.approx((2000, 100))
    assert set(found.scenarios["kind"]) == {"shift", "twist"}


def test_a_later_trade_counts_as_nothing(daily_db):
    found = scanner.risk(book("2025-12-02,SR3M2026,1,96"), at="2025-12-01", db=daily_db)
    assert (found.totals["pnl"], found.totals["dv01"], found.problems) == (0, 0, [])
    assert "Row 1 (SR3M2026) needs care: it is traded after 2025-12-01" in found.notes[0]


def test_a_rate_that_a_spreadsheet_held_as_a_decimal_is_pointed_out(daily_db):
    (note, _) = scanner.risk(book("2025-12-01,USD.OIS.2Y,1m,0.039"), db=daily_db).notes
    assert "read as 0.039%" in note


@pytest.mark.long
def test_margins_are_near_the_published_ones(daily_db):
    """CME's, in thousands: 70 to 210 dollars a spread or a fly, and a pack against its swap."""

    def margins(rows):
        return scanner.risk(book(rows), history=1, at="2025-12-19", db=daily_db).margins.iloc[0]

    assert margins(",SR3M2026,-10,96")["margin"] == pytest.approx(8000)
    for symbol, published in ("SR3H2026-SR3M2026", 90), ("SR3H2026-SR3M2026-SR3U2026", 70):
        assert 0.6 < margins(f",{symbol},1,0")["margin"] / published < 1.6
    pair = ",SR3H2027.PACK,10,96\n,USD.OIS,{},3.9,2027-03-17,2028-03-15"
    gains = scanner.risk(book(pair.format(1)), at="2025-12-19", db=daily_db).position_scenarios
    red = margins(pair.format(-np.divide(*gains["All rates +10 bp"])))
    assert red["futures"] + red["swaps"] == pytest.approx(113_600, rel=0.15)
    assert 0.6 < red["margin"] / 1800 < 1.6


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("USD.OIS.1Y.2Y", date(2026, 3, 5), date(2028, 3, 6)),
        ("usd.ois 2025-06-18/2026-06-17", date(2025, 6, 18), date(2026, 6, 17)),
        ("USD.OIS.FOMC#1", date(2025, 3, 20), date(2025, 5, 8)),
        ("USD.OIS.FOMC.2025-06", date(2025, 6, 20), date(2025, 7, 31)),
    ],
)
def test_a_strategy_deals_forward_and_meeting_swaps_by_name(name, start, end):
    class Pays(Strategy):
        def on_start(self):
            self.context.order({name: 1e8})

    flat = {f"USD.OIS.{years}Y": 4.0 for years in (1, 2, 3, 4)}
    run = Replay(two_way("2025-03-03T13:00", flat) + two_way("2025-03-03T13:01", flat), Pays)
    (deal,) = run.ledger.quantities()
    periods = getattr(deal, "fixed_periods", None) or [deal.period]
    assert (periods[0].start, periods[-1].end) == (start, end)
    days = periods[0].days
    fair = 36_000 / days * ((1 + 0.04 * 365 / 360) ** (days / 365) - 1)
    assert run.fills["price"].item() == pytest.approx(fair + 0.0035, abs=0.003)
