"""Markets that step on meetings or jump over a turn hold no arbitrage, and hide none."""

import math
import random
from datetime import date

import pandas as pd
import pytest

from rates.dates.meetings import known_meetings
from rates.dates.tenors import Tenor
from rates.dates.value_dates import fx_spot_date, fx_value_date
from rates.instruments import parse_symbol
from tests.replays import Replay, net_edge_bp, ns
from tests.stepped_market import CUTS_2024, SteppedMarket, months

STILL = {"sigma_usd": 0, "sigma_eur": 0, "sigma_gbp": 0}
MONTHLY = ("1M", "2M", "3M", "6M", "9M", "1Y", "18M", "2Y")
QUARTERLY = ("3M", "6M", "9M", "1Y", "15M", "18M", "21M", "2Y")
STRIPS = {"USD.SOFR": "SR3", "EUR.ESTR": "ESR", "GBP.SONIA": "SO3"}


def basis_rows(market, tenors, **options):
    swaps = [f"{market.symbol[:3]}.OIS.{tenor}" for tenor in tenors]
    futures = months(STRIPS[market.symbol], f"H{market.today.year}", 8)
    ahead = [each for each in futures if parse_symbol(each).period.start > market.today][:4]
    return market.rows(swaps, half_bp=0.1) + market.rows(ahead, **options)


@pytest.mark.parametrize("index", STRIPS)
@pytest.mark.parametrize("tenors", [MONTHLY, QUARTERLY])
def test_no_cycle_of_hikes_or_cuts_is_taken_for_arbitrage(index, tenors):
    draw, gaps_bp = random.Random(index), []
    for today in pd.bdate_range("2023-02-07", periods=5, freq="26W-TUE").date:
        ahead = [day for _, day in known_meetings(index, ns("2026")) if day > today]
        side = draw.choice([-1, 1])
        steps_bp = {day: side * draw.choice([0, 25, 25, 50]) for day in ahead[: draw.randint(2, 6)]}
        replay = Replay(basis_rows(SteppedMarket(index, today, 4, steps_bp), tenors), **STILL)
        assert net_edge_bp(replay.signals).max() < 0
        gaps_bp.append(replay.signals["gap_bp"].abs().max())
    assert max(gaps_bp) > 1.5  # More than the costs, so it is the reserve that holds.


def test_quotes_that_part_the_meetings_give_the_true_forward():
    market = SteppedMarket("USD.SOFR", date(2024, 7, 24), 5.33, CUTS_2024)
    tenors = [f"{count}M" for count in range(1, 16)]
    signals = Replay(basis_rows(market, tenors), **STILL).signals
    assert signals["gap_bp"].abs().max() < 0.15
    assert signals["doubt_bp"].max() < 2.5


def test_sr1_is_compared_with_the_mean_overnight_forward_and_its_own_convexity():
    market = SteppedMarket("USD.SOFR", date(2024, 7, 24), 5.33)
    rows = market.rows([*(f"USD.OIS.{tenor}" for tenor in MONTHLY), "SR1Z2025"])
    for model in ("ho-lee", "burghardt"):  # In the kernel, and handed to it.
        signal = Replay(rows, model=model, sigma_usd=0.02).signals.iloc[0]
        t1, t2 = ((ns(day) - signal["time_ns"]) / 365 / 86_400e9 for day in ("2025-12", "2026-01"))
        years = 31 / 360 if model == "ho-lee" else t2 - t1
        assert signal["convexity_bp"] == pytest.approx(4 * (t2**3 - t1**3) / 6 / years, rel=1e-3)
        assert signal["gap_bp"] == pytest.approx(signal["convexity_bp"], abs=0.02)


def test_a_given_turn_is_put_on_its_own_nights():
    market = SteppedMarket("USD.SOFR", date(2024, 7, 24), 5.33, {}, {date(2024, 12, 31): 400})
    rows = basis_rows(market, QUARTERLY)
    unknown = Replay(rows, **STILL).signals
    given = Replay(rows, turns={"USD.SOFR": {"2024-12-31": 400}}, **STILL).signals
    assert unknown["gap_bp"].abs().max() > 2
    assert given["gap_bp"].abs().max() < 0.02


def test_it_says_when_the_known_meetings_run_out():
    rows = basis_rows(SteppedMarket("USD.SOFR", date(2027, 9, 21), 3), MONTHLY)
    assert "FOMC meetings are known only up to 2028-01-26" in Replay(rows, **STILL).assumptions
    added = {"meetings.FOMC": "2028-03-15,2028-04-26,2028-06-14,2028-07-26,2028-12-13"}
    assert "known only" not in Replay(rows, **STILL, **added).assumptions


def fx_rows(days, turn_day, turn_pips, euribor_shift_bp=0):
    """Rates are 4% and 2%, and the points jump after `turn_day`. The last day may be dislocated."""
    rows = []
    for today in days:
        spot_date = fx_spot_date(today)

        def forward(day, spot_date=spot_date):
            jump = turn_pips / 1e4 * (spot_date <= turn_day < day)
            return 1.15 * math.exp(0.02 * (day - spot_date).days / 360) + jump

        mids = {"EURUSD": (1.15, 2e-5)}
        for count in (1, 2, 3, 4, 5, 6, 9, 12, 15):
            points = 1e4 * (forward(fx_value_date(today, Tenor(count))) - 1.15)
            mids[f"EURUSD.{Tenor(count)}.PTS"] = points, 0.05
        for month in ("Z2025", "H2026"):
            (start, end), dollars = parse_symbol(f"ER{month}").period, parse_symbol(f"SR3{month}")
            growth = math.exp(0.04 * (end - start).days / 360) * forward(start) / forward(end)
            shift = euribor_shift_bp / 100 * (today == days[-1])
            mids[f"ER{month}"] = 100 - 36_000 * (growth - 1) / (end - start).days + shift, 0.0025
            rate = math.expm1(0.04 * dollars.accrual_years) / dollars.accrual_years
            mids[dollars.symbol] = 100 - 100 * rate, 0.0025
        for time in pd.date_range(f"{today} 14:00", periods=12, freq="4min"):
            rows += [(time, symbol, mid - half, mid + half) for symbol, (mid, half) in mids.items()]
    return rows


@pytest.mark.parametrize(
    ("turn_day", "turn_pips"),
    [(date(2025, 12, 31), 6), (date(2025, 12, 31), -3), (date(2026, 3, 31), 4)],
)
def test_a_turn_in_the_points_is_found_as_the_tenors_roll_over_it(turn_day, turn_pips):
    days = list(pd.bdate_range("2025-10-24", "2025-11-03").date)
    replay = Replay(fx_rows(days, turn_day, turn_pips), record="all", **STILL)
    assert replay.episodes.empty
    assert replay.signals["gap_bp"].abs().max() < 0.3
    planted = Replay(fx_rows(days, turn_day, turn_pips, euribor_shift_bp=10), **STILL)
    assert set(planted.episodes["contract"]) == {"ERZ2025", "ERH2026"}


def test_a_given_turn_in_the_points_needs_no_tenors_around_it():
    rows = fx_rows([date(2025, 10, 24)], date(2025, 12, 31), 6)
    rows = [row for row in rows if row[1][7:9] in ("", "1Y", "5")]
    given = Replay(rows, turns={"EURUSD": {"2025-12-31": 6}}, basis_bp=0, **STILL).signals
    unknown = Replay(rows, basis_bp=0, **STILL).signals
    assert given["gap_bp"].abs().max() < 1.5 < 10 < unknown["gap_bp"].abs().max()


def case_rows(shared, name):
    frame = pd.read_csv(shared / "cases/markets" / f"{name}.csv.gz")
    return frame.assign(time=frame["time"].str.removesuffix("Z"))


CASES = {"model": "ho-lee", "sigma_usd": 0.01, "sigma_eur": 0.008}


@pytest.mark.parametrize("name", ["fomc_1m", "fomc_3m", "fomc_control", "turn", "turn_control"])
def test_the_sample_markets_show_no_opportunity(shared, name):
    replay = Replay(case_rows(shared, name).to_numpy().tolist(), **CASES)
    assert replay.gap_statistics["signals"].sum() > 1500
    assert replay.episodes.empty


def test_ten_basis_points_are_found_19_times_in_20_in_the_stepped_sample(shared):
    # The scanner's curve has no futures, so every contract and day can be moved in one run.
    frame = case_rows(shared, "fomc_1m")
    frame = frame[frame["time"].str[11:16] <= "14:05"]
    is_future = frame["symbol"].str.startswith("SR3")
    quoted = set(zip(frame["time"].str[:10][is_future], frame["symbol"][is_future], strict=True))
    planted = {(day, each) for day, each in quoted if day < str(parse_symbol(each).period.start)}
    shares = []
    for side in 1, -1:
        moved = frame.copy()
        moved.loc[is_future, ["bid", "ask"]] += side * 0.1
        episodes = Replay(moved.to_numpy().tolist(), **CASES).episodes.itertuples()
        found = {(str(pd.Timestamp(row.start_ns).date()), row.contract) for row in episodes}
        assert found <= planted
        shares.append(len(found) / len(planted))
    assert sum(shares) / 2 >= 0.95
