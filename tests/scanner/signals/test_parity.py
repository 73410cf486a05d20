import math
from datetime import date

import pandas as pd
import pytest

from rates.dates.instants import years_until
from rates.models.registry import make_model
from tests.replays import NO_FEES, Replay, net_edge_bp, ns

NOON = "2007-01-10T12:00"
# Spot is 2007-01-12, so 2M is 03-12, 3M 04-12, 5M 06-12 and 6M 07-12.
BOOK = {
    "EURUSD": (1.3, 1.3002),
    "EURUSD.2M.PTS": (30.9, 31.1),
    "EURUSD.3M.PTS": (46.9, 47.1),
    "EURUSD.5M.PTS": (76.8, 77.2),
    "EURUSD.6M.PTS": (91.7, 92.3),
    "EDH2007": (94.65, 94.655),
    "ERH2007": (96.05, 96.055),
}
SIGMAS = {"sigma_usd": 0.016, "sigma_eur": 0.009}
NO_TURNS = {"turns": {"EURUSD.2007-03-31": 0, "EURUSD.2007-06-30": 0}}


def book(time=NOON, **changes):
    quotes = BOOK | {name.replace("_", "."): quote for name, quote in changes.items()}
    return [(time, symbol, *quote) for symbol, quote in quotes.items() if quote]


def plain_implied_price(model, dollar_price=94.6525, spot=1.3001, points=(31, 47, 77, 92)):
    start, end = date(2007, 3, 21), date(2007, 6, 21)
    t1, t2, accrual = years_until(ns(NOON), start), years_until(ns(NOON), end), 92 / 360
    dollars, euros = (make_model(model, {"sigma": sigma}) for sigma in SIGMAS.values())
    rate = 1 - dollar_price / 100
    growth = 1 + accrual * (rate - dollars.adjustment(rate, t1, t2, accrual, "simple"))
    at_start = spot + (points[0] + (points[1] - points[0]) * 9 / 31) / 1e4
    at_end = spot + (points[2] + (points[3] - points[2]) * 9 / 30) / 1e4
    forward = (growth * at_start / at_end - 1) / accrual
    return 100 - 100 * (forward + euros.adjustment(forward, t1, t2, accrual, "simple"))


@pytest.mark.parametrize("model", ["ho-lee", "hull-white", "hull-white-2f", "vasicek"])
def test_the_kernel_agrees_with_the_plain_functions(model):
    (signal,) = Replay(book(), model=model, **SIGMAS).signals.itertuples()
    assert signal.implied_price == pytest.approx(plain_implied_price(model), abs=1e-8)
    assert signal.gap_bp == pytest.approx(100 * (96.0525 - signal.implied_price))


def test_the_edge_crosses_each_spread_once_and_not_spots():
    settings = {"model": "ho-lee", "basis_bp": -10, "spread_points_pips_per_year": 50}
    (signal,) = Replay(book(), **settings, **SIGMAS).signals.itertuples()
    # Selling Euribor: buy the Eurodollar, sell euros for the start and buy them for the end.
    worst = plain_implied_price("ho-lee", 94.655, 1.3, points=(30.9, 46.9, 77.2, 92.3))
    fees_bp = (2.00 + 2.11 * 1.3001 / 1.3001) / 25
    expected_bp = 100 * (96.05 - worst) + 10 - fees_bp
    assert signal.edge_bp == pytest.approx(expected_bp, abs=0.01)


# The tenors' half spreads in pips, and their lengths in quarters, each by its weight in the swap.
TENORS_PIPS = 0.1 + 0.2 * 21 / 30 + 0.3 * 9 / 30
TENORS_QUARTERS = (2 * 22 / 31 + 3 * 9 / 31 + 5 * 21 / 30 + 6 * 9 / 30) / 3


@pytest.mark.parametrize(
    ("pips_a_year", "half_pips"),
    [(0, TENORS_PIPS / TENORS_QUARTERS), (2, 0.25), (50, TENORS_PIPS)],
    ids=["the quotes' own width", "the table's", "no more than the tenors"],
)
def test_the_swap_pays_a_dealers_width(pips_a_year, half_pips):
    signals = Replay(book(), spread_points_pips_per_year=pips_a_year, **SIGMAS).signals
    bp_per_pip = (1 + 0.04 * 92 / 360) / 1.308 * 360 / 92
    assert signals["spread_bp"][0] == pytest.approx(0.5 + half_pips * bp_per_pip, abs=0.02)


@pytest.mark.parametrize(
    ("quote", "status"), [((77.2, 76.8), "crossed"), ((76.8, math.nan), "one-sided")]
)
def test_an_unsound_leg_blocks_the_signal_and_is_named(quote, status):
    replay = Replay(book(EURUSD_5M_PTS=quote), basis_bp=-10, **SIGMAS)
    (signal,) = replay.signals.itertuples()
    assert (signal.status, signal.blocked_leg, signal.edge_bp) == (status, "EURUSD.5M.PTS", None)
    assert replay.episodes.empty


def test_a_stale_leg_blocks_the_signal_and_ends_its_episode():
    replay = Replay(book() + book("2007-01-10T12:06", EDH2007=None), basis_bp=-10, **SIGMAS)
    assert list(replay.signals["status"]) == ["unconfirmed", "stale"]
    assert replay.signals["blocked_leg"][1] == "EDH2007"
    assert list(replay.episodes["end_ns"]) == [ns("2007-01-10T12:05")]


def test_points_from_before_the_roll_are_stale_however_young():
    rows = [*book("2007-01-10T21:59"), ("2007-01-10T22:01", "ERH2007", 96.05, 96.055)]
    assert list(Replay(rows, **SIGMAS).signals["status"]) == ["warming", "stale"]


def test_two_legs_that_move_at_one_instant_raise_nothing():
    moved = book("2007-01-10T12:01", EDH2007=(94.85, 94.855), ERH2007=(96.25, 96.255))
    replay = Replay(book() + moved, basis_bp=0, **SIGMAS)
    assert len(replay.signals) == 2
    assert replay.episodes.empty


def test_an_outright_is_read_against_the_spot_of_its_own_instant():
    outrights = [
        (NOON, symbol.removesuffix(".PTS"), 1.3 + bid / 1e4, 1.3002 + ask / 1e4)
        for symbol, (bid, ask) in BOOK.items()
        if symbol.endswith("PTS")
    ]
    rest = [row for row in book() if not row[1].endswith("PTS")]
    later = [("2007-01-10T12:01", "EURUSD", 1.301, 1.3012)]
    first, second = Replay(outrights + rest + later, model="ho-lee", **SIGMAS).signals[
        "implied_price"
    ]
    assert first == pytest.approx(plain_implied_price("ho-lee"), abs=1e-7)
    assert second == pytest.approx(plain_implied_price("ho-lee", spot=1.3011), abs=1e-7)


def test_the_fx_curve_is_not_extrapolated():
    assert Replay(book(EURUSD_6M_PTS=None), **SIGMAS).signals.empty


def closes(day, euribor):
    prices = {symbol: sum(quote) / 2 for symbol, quote in BOOK.items()} | {"ERH2007": euribor}
    return [(f"2007-01-{day}T20:00", symbol, price) for symbol, price in prices.items()]


def test_an_edge_in_closes_is_indicative_once_the_next_closes_show_it():
    rows = closes(15, 96.20) + closes(16, 96.05) + closes(17, 96.20) + closes(18, 96.20)
    replay = Replay(rows, basis_bp=0, **SIGMAS)
    assert list(replay.signals["status"]) == ["unconfirmed", "ok", "unconfirmed", "indicative"]
    assert replay.episodes.empty
    assert list(replay.other_gaps["status"]) == ["indicative"] * 3
    assert "spread_futures_bp = 0.5" in replay.assumptions


def test_a_lasting_gap_is_basis_and_a_departure_from_it_is_an_edge():
    times = pd.date_range(NOON, periods=60, freq="2min").strftime("%FT%T")
    rows = [row for time in times[:-2] for row in book(time, ERH2007=(95.85, 95.855))]
    rows += [row for time in times[-2:] for row in book(time, ERH2007=(95.90, 95.905))]
    signals = Replay(rows, **SIGMAS, **NO_FEES, **NO_TURNS).signals
    assert list(dict.fromkeys(signals["status"])) == ["warming", "ok", "unconfirmed", "opportunity"]
    last = signals.iloc[-1]
    assert last["basis_bp"] == pytest.approx(signals["gap_bp"][0], abs=0.01)
    assert last["edge_bp"] == pytest.approx(5 - last["spread_bp"], abs=0.01)


def test_a_standing_basis_is_doubted_only_once_the_tenors_have_rolled():
    rows = [
        row
        for day in (10, 11)
        for time in pd.date_range(f"2007-01-{day}T12:00", periods=30, freq="2min")
        for row in book(time)
    ]
    doubts = Replay(rows, record="all", **SIGMAS).signals["doubt_bp"]
    assert doubts[29] == 0
    assert doubts[59] > 0.1
    # Unless the user rules them out, quarter ends could hide in the points.
    assert Replay(rows, **SIGMAS, **NO_TURNS).signals["doubt_bp"].iloc[-1] < doubts[59]


def test_statistics_cover_every_signal_whatever_is_recorded():
    times = pd.date_range(NOON, periods=41, freq="10s").strftime("%FT%T")
    prices = [96 + (n * n % 17) / 200 for n in range(41)]
    rows = [
        row
        for time, p in zip(times, prices, strict=True)
        for row in book(time, ERH2007=(p, p + 0.005))
    ]
    gaps = Replay(rows, record="all", **SIGMAS).signals["gap_bp"]
    sampled = Replay(rows, record="1m", **SIGMAS)
    assert (len(gaps), len(sampled.signals)) == (41, 7)
    (found,) = sampled.gap_statistics.itertuples()
    moments = found.mean_bp, found.standard_error_bp, found.variance_bp2, found.min_bp, found.max_bp
    assert moments == pytest.approx((gaps.mean(), gaps.sem(), gaps.var(), gaps.min(), gaps.max()))
    assert found.median_bp == pytest.approx(gaps.median(), abs=0.001)


def test_the_6e_adjustment_is_off_unless_asked_for():
    prices = {
        "6EZ2028": 1.19,
        "6EH2029": 1.194,
        "6EM2029": 1.198,
        "SR3Z2028": 96.2,
        "ERZ2028": 97.4,
    }
    rows = [("2026-07-15T20:00", symbol, price) for symbol, price in prices.items()]
    plain, off, on = (
        Replay(rows, **SIGMAS, **settings).signals["gap_bp"][0]
        for settings in ({}, {"fx_futures_adjustment": False}, {"fx_futures_adjustment": True})
    )
    assert plain == off
    assert 1 < abs(on - off) < 20


def test_a_small_edge_does_not_confirm_a_large_one():
    rows = closes(15, 96.088) + closes(16, 96.20) + closes(17, 96.05)
    signals = Replay(rows, basis_bp=0, **SIGMAS).signals
    assert 0 < net_edge_bp(signals)[0] < 1
    assert list(signals["status"]) == ["unconfirmed", "unconfirmed", "ok"]


def test_an_outright_that_comes_just_before_its_spot_is_no_edge():
    def outrights(time, spot):
        points = {symbol: quote for symbol, quote in BOOK.items() if symbol.endswith("PTS")}
        return [
            (time, symbol[:-4], spot + bid / 1e4, spot + 2e-4 + ask / 1e4)
            for symbol, (bid, ask) in points.items()
        ]

    rows = outrights(NOON, 1.3) + [row for row in book() if not row[1].endswith("PTS")]
    rows += [*outrights(f"{NOON}:01", 1.3005)[2:], (f"{NOON}:01.001", "EURUSD", 1.3005, 1.3007)]
    replay = Replay(rows, basis_bp=0, **SIGMAS)
    assert abs(replay.signals["gap_bp"].iloc[-1]) > 10
    assert replay.episodes.empty


def test_a_tenor_that_starts_late_restarts_the_standing_basis():
    times = pd.date_range(NOON, periods=60, freq="2min").strftime("%FT%T")
    rows = [row for time in times[:-1] for row in book(time, EURUSD_3M_PTS=None)]
    replay = Replay(rows + book(times[-1], EURUSD_3M_PTS=(56.9, 57.1)), **SIGMAS)
    assert abs(replay.signals["gap_bp"].diff().iloc[-1]) > 5
    assert list(replay.signals["status"][-2:]) == ["ok", "warming"]


def test_a_quarter_that_starts_a_holiday_before_the_first_delivery_is_still_priced():
    # ERM2024 starts on Juneteenth, and 6EM2024 delivers a day later. These lie on one line.
    deliveries = {"H": date(2024, 3, 20), "M": date(2024, 6, 20), "U": date(2024, 9, 18)}
    deliveries["Z"] = date(2024, 12, 18)
    euros = {
        f"6E{k}2024": 1.08 + 5e-5 * (day - deliveries["H"]).days for k, day in deliveries.items()
    }

    def implied(symbols):
        mids = {"SR3M2024": 94.9, "ERM2024": 96.5} | {each: euros[each] for each in symbols}
        rows = [("2024-03-05T15:00", *each) for each in mids.items()]
        return Replay(rows, record="all", **SIGMAS).signals["implied_price"].iloc[-1]

    assert implied(list(euros)[1:]) == pytest.approx(implied(euros), abs=1e-6)
