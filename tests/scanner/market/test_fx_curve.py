import random
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from rates.dates.value_dates import Currency
from rates.instruments import parse_symbol
from scanner.kernel.layout import QUOTE
from scanner.market.fits import MarketBoard
from scanner.market.fx_curve import points_curve
from scanner.settings import Settings
from tests.replays import ns
from tests.scanner.unearned.todays_prices import SteppedRates, TodaysEconomy
from tests.scanner.unearned.todays_worlds import CUTS, EURO, STEADY, STERLING, YEAR_END

POINTS = {"EURUSD": 1.1, "EURUSD.3M.PTS": 40.0, "EURUSD.1Y.PTS": 190.0}
VALUE_DAYS = [day.toordinal() for day in (date(2024, 3, 7), date(2024, 6, 7), date(2025, 3, 7))]


class Quoted:
    """A pair's curve from mids by symbol, with points that are 0.1 pip wide."""

    def __init__(self, day, mids, learnt=None, quoted_on=None, ahead=False, **settings):
        self.mids = {parse_symbol(symbol): mid for symbol, mid in mids.items()}
        quotes, pair = np.zeros(len(mids), QUOTE), next(iter(mids))
        quotes["mark"], quotes["half_spread"] = list(mids.values()), 0.05
        quotes["bid"], quotes["ask"] = quotes["mark"] - 0.05, quotes["mark"] + 0.05
        quotes["mark_ns"] = [ns(f"{(quoted_on or {}).get(each, day)}T14:00") for each in mids]
        listed = {each: index for index, each in enumerate(self.mids)}
        board = MarketBoard(
            ns(f"{day}T14:00"), day, quotes, listed, {}, {pair: learnt} if learnt else {}
        )
        self.curve = points_curve(pair, board, Settings(**settings), ahead=ahead)

    def rate(self, ordinal):
        weights = self.curve.weights(ordinal)
        return weights and sum(weight * self.mids[quote] for quote, weight in weights.items())


def rate_on(ordinal):
    return Quoted(date(2024, 3, 5), POINTS).rate(ordinal)


def test_outrights_lie_on_straight_lines_between_value_dates():
    days = range(VALUE_DAYS[0], VALUE_DAYS[-1] + 1)
    expected = np.interp(days, VALUE_DAYS, [1.1, 1.104, 1.119])
    assert list(map(rate_on, days)) == pytest.approx(expected, abs=1e-14)


def test_there_is_no_rate_outside_them():
    assert rate_on(VALUE_DAYS[0] - 1) is rate_on(VALUE_DAYS[-1] + 1) is None


MONTHLY, USUAL, SPARSE = "1M 2M 3M 4M 5M 6M 9M 1Y", "1M 2M 3M 6M 9M 1Y", "3M 6M 1Y"
OCTOBER = date(2025, 10, 14)


def true_market(day, tenors, outlooks, fx_turns, pair="EURUSD"):
    """Return the quotes of a day, and the true forward rate as a function of an ordinal."""
    still = [day], np.zeros(1), np.ones(1)
    rates = {Currency(name): SteppedRates(each, *still) for name, each in outlooks.items()}
    economy = TodaysEconomy(rates, np.ones(1), fx_turns)
    symbols = [pair, *(f"{pair}.{tenor}.PTS" for tenor in tenors.split())]
    mids = {symbol: economy.price(parse_symbol(symbol), 0) for symbol in symbols}
    return mids, lambda ordinal: economy._outright(0, pair, date.fromordinal(ordinal))


def random_market(draw, day, tenors):
    """Each bank hikes or cuts for a while. Turns are of either sign, over a thirtyfold range."""
    pair, base = draw.choice([("EURUSD", EURO), ("GBPUSD", STERLING)])
    outlooks = {}
    for name, outlook in {"USD": CUTS, pair[:3]: base}.items():
        side, last = draw.choice([-1, 1]), draw.randint(2, 8)
        steps = {
            night: side * draw.choice([0, 10, 25, 25, 50]) * (count < last)
            for count, night in enumerate(outlook.steps_bp)
        }
        outlooks[name] = replace(outlook, steps_bp=steps)
    ends = {date(2025, 10, 1): 1e-4, YEAR_END[1]: 1e-3, date(2026, 4, 1): 1e-4}
    turns = {
        end: draw.choice([-1, 1, 1]) * most / 30 ** draw.random() for end, most in ends.items()
    }
    return true_market(day, tenors, outlooks, turns, pair)


def misses_and_bounds(quoted, truth):
    """Of outrights and of three-month swaps, between the tenors."""
    curve = quoted.curve
    days = [day for day in range(curve.days[0], curve.days[-1], 7) if day not in curve.days]
    misses = np.array([quoted.rate(day) - truth(day) for day in days])
    errors = np.array([curve.errors(day) for day in days])
    misses, errors = (np.concatenate((each, each[13:] - each[:-13])) for each in (misses, errors))
    return np.abs(misses), np.linalg.norm(errors, axis=1)


@pytest.mark.parametrize("closes", [0, 10])
@pytest.mark.parametrize("tenors", [MONTHLY, USUAL, SPARSE])
def test_errors_cover_the_true_forward_and_are_no_blanket(tenors, closes):
    draw, found = random.Random(tenors), []
    for day in pd.bdate_range("2025-09-22", "2025-12-22", freq="2B").date:
        seed, learnt = draw.random(), None
        for close in pd.bdate_range(end=day, periods=closes + 1).date:
            mids, truth = random_market(random.Random(seed), close, tenors)
            quoted = Quoted(close, mids, learnt)
            learnt = quoted.curve.learnt
        found.append(misses_and_bounds(quoted, truth))
    misses, bounds = np.hstack(found)
    assert np.mean(misses <= bounds) >= 0.9
    print(summary(misses, bounds))
    assert np.median(bounds) <= 3 * np.sqrt(np.mean(misses**2))


def steady_market(day, tenors, turn):
    outlooks = {"USD": STEADY, "EUR": replace(STEADY, percent=2.0)}
    return true_market(day, tenors, outlooks, {YEAR_END[1]: turn})


def test_a_squeeze_that_hides_in_the_only_tenor_is_covered_after_any_calm():
    learnt = None
    for close in pd.bdate_range(end=OCTOBER, periods=40).date:
        learnt = Quoted(close, steady_market(close, MONTHLY, 0.0)[0], learnt).curve.learnt
    mids, truth = steady_market(OCTOBER, "3M", 1.8e-3)  # 70 bp on three months.
    day = date(2025, 12, 29).toordinal()
    for quoted in (Quoted(OCTOBER, mids), Quoted(OCTOBER, mids, learnt)):
        assert 15e-4 < quoted.rate(day) - truth(day) < np.linalg.norm(quoted.curve.errors(day))


def test_calm_closes_narrow_the_errors():
    learnt, bounds = None, []
    for _ in range(20):
        curve = Quoted(OCTOBER, steady_market(OCTOBER, USUAL, 0.0)[0], learnt).curve
        learnt = curve.learnt
        bounds.append(np.linalg.norm(curve.errors(date(2026, 6, 1).toordinal())))
    assert bounds[-1] < bounds[0] / 2


def test_a_turn_that_shows_is_put_on_its_day_with_few_legs():
    mids, truth = steady_market(OCTOBER, MONTHLY, 7e-4)
    quoted, days = Quoted(OCTOBER, mids), [day.toordinal() for day in YEAR_END]
    assert list(map(quoted.rate, days)) == pytest.approx(list(map(truth, days)), abs=2e-5)
    assert 3 < len(quoted.curve.weights(days[0])) <= 6


def test_a_quoted_day_has_no_error_and_needs_no_fit(monkeypatch):
    mids, _ = steady_market(OCTOBER, USUAL, 7e-4)
    curve = Quoted(OCTOBER, mids).curve
    errors = np.array([curve.errors(day) for day in (*curve.days, curve.days[1] + 9)])
    assert list(errors.any(axis=1)) == [False] * len(curve.days) + [True]
    monkeypatch.delattr("scanner.market.fx_fit.Moves")
    assert list(map(Quoted(OCTOBER, mids).curve.weights, curve.days)) == curve.nodes


def test_yesterdays_points_place_the_turn_for_todays():
    before, today = date(2025, 10, 28), date(2025, 10, 30)  # 2M rolls over the year end.
    old, _ = steady_market(before, MONTHLY, 7e-4)
    quoted = Quoted(today, old, quoted_on=dict.fromkeys(list(old)[1:], before), ahead=True)
    mids, truth = steady_market(today, MONTHLY, 7e-4)
    quoted.mids, day = Quoted(today, mids).mids, date(2025, 12, 17).toordinal()
    assert quoted.rate(day) == pytest.approx(truth(day), abs=2e-5)


def test_a_cut_that_both_banks_make_between_two_tenors_is_covered():
    cuts = {"USD": date(2025, 10, 30), "GBP": date(2025, 11, 6)}
    outlooks = {name: replace(STEADY, steps_bp={day: -25}) for name, day in cuts.items()}
    mids, truth = true_market(OCTOBER, USUAL, outlooks, {}, "GBPUSD")
    learnt = None
    for _ in range(20):
        quoted = Quoted(OCTOBER, mids, learnt)
        learnt = quoted.curve.learnt
    for day in map(date.toordinal, cuts.values()):
        assert 1e-5 < abs(quoted.rate(day) - truth(day)) < np.linalg.norm(quoted.curve.errors(day))


def summary(misses, bounds):
    times = np.median(bounds) / np.sqrt(np.mean(misses**2))
    return f"{np.mean(misses <= bounds):.0%} are covered, by a median of {times:.1f} RMS errors."


def test_errors_cover_real_tenors_that_are_left_out(shared):
    rows = pd.read_csv(shared / "data/market/eurodollar_points_2023-01-31.csv")
    mids = {row.symbol: row.price for row in rows.itertuples() if row.symbol.startswith("EURUSD")}
    day, found = date(2023, 1, 31), []
    whole = Quoted(day, mids)
    for tenors in (f"{USUAL} 15M 21M", f"{SPARSE} 21M", "1W 1M 3M 5M 7M 9M 11M 15M 21M"):
        kept = ["EURUSD", *(f"EURUSD.{tenor}.PTS" for tenor in tenors.split())]
        quoted = Quoted(day, {symbol: mids[symbol] for symbol in kept})
        found += [
            (abs(quoted.rate(each) - whole.rate(each)), np.linalg.norm(quoted.curve.errors(each)))
            for each in set(whole.curve.days) - set(quoted.curve.days)
        ]
    misses, bounds = np.transpose(found)
    assert np.mean(misses <= bounds) >= 0.9
    print(summary(misses, bounds))
    assert np.median(bounds) <= 3 * np.sqrt(np.mean(misses**2))


def test_a_tenor_with_no_sound_quote_leaves_the_others_their_errors():
    mids, _ = steady_market(OCTOBER, USUAL, 0.0)
    without = {symbol: mid for symbol, mid in mids.items() if symbol != "EURUSD.1M.PTS"}
    curves = (Quoted(OCTOBER, each).curve for each in (mids | {"EURUSD.1M.PTS": np.nan}, without))
    unsound, absent = (np.linalg.norm(each.errors(date(2026, 6, 1).toordinal())) for each in curves)
    assert unsound == pytest.approx(absent, rel=0.05)
