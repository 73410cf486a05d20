import math
import pickle
from datetime import date

import numpy as np
import pytest

from rates.calibration.history_fit import fit_history
from rates.calibration.tracker import METHODS, ModelTracker, Observation
from rates.dates.instants import DAY_NS, HOUR_NS, midnight_ns
from rates.dates.value_dates import Currency
from rates.errors import DataError, UsageError
from rates.instruments import parse_symbol
from tests.rates.quoted_markets import real_quotes

START_NS = midnight_ns(date(2019, 1, 7)) + 20 * HOUR_NS
STRIP = ("EDH2021", "EDM2021", "EDU2021", "EDZ2021")


def usd(model="ho-lee", method="realised", **parameters):
    return ModelTracker(Currency.USD, model, parameters, method)


def feed(tracker, mids_by_look, step_ns=DAY_NS, first=0):
    """Old quotes are passed again, as the engine does. Gives which looks changed the model."""
    quotes, changes = {}, []
    for number, mids in enumerate(mids_by_look, first):
        time_ns = START_NS + number * step_ns
        quotes |= {parse_symbol(s): Observation(mid, time_ns, mid, mid) for s, mid in mids.items()}
        changes.append(tracker.observe(time_ns, quotes))
    return changes


def zigzag(symbols, count, level=100.0):
    return [dict.fromkeys(symbols, level + 0.05 * (number % 2)) for number in range(count)]


# 5 bp a day on an ACT/360 rate near zero.
ZIGZAG_SIGMA = pytest.approx(0.0005 * math.sqrt(365) * 365 / 360, rel=2e-4)


@pytest.mark.parametrize("step_ns", [HOUR_NS, DAY_NS])
def test_sigma_is_assumed_until_there_are_six_returns(step_ns):
    tracker = usd()
    assert (tracker.sigma, tracker.ready, tracker.realised_sigma) == (0.01, False, None)
    assert feed(tracker, zigzag(STRIP, 7), step_ns) == [False] * 6 + [True]
    assert tracker.ready
    assert tracker.model.gaussian[0] * math.sqrt(step_ns / DAY_NS) == ZIGZAG_SIGMA


def test_a_given_sigma_is_never_replaced():
    tracker = usd(sigma=0.02)
    assert not any(feed(tracker, zigzag(STRIP, 10)))
    assert (tracker.sigma, tracker.ready, tracker.variance_error) == (0.02, True, 0)
    assert tracker.realised_sigma == ZIGZAG_SIGMA


def test_a_roll_is_not_a_return():
    tracker = usd()
    feed(tracker, zigzag(STRIP[:1], 10) + zigzag(STRIP[1:2], 10, level=100.5))
    assert tracker.sigma == pytest.approx(0.0005 * math.sqrt(365) * 365 / 360, rel=1e-3)


def test_contracts_that_move_together_count_once_even_if_they_tick_in_turn():
    together, in_turn = usd(), usd()
    feed(together, zigzag(STRIP, 51))
    turns = [{symbol: mids[symbol]} for mids in zigzag(STRIP, 51) for symbol in STRIP]
    feed(in_turn, turns, DAY_NS // 4)
    for tracker in together, in_turn:
        assert tracker.variance_error == pytest.approx(math.sqrt(2 / 50), rel=0.01)


@pytest.mark.parametrize("method", ["realised", "ewma"])
def test_the_stated_error_is_the_scatter_over_many_paths(method):
    rng, misses, stated = np.random.default_rng(7), [], []
    for _ in range(200):
        prices = 100 + np.cumsum(rng.normal(size=50)) * 360 / 365 / math.sqrt(365)
        tracker = usd(method=method)
        feed(tracker, [{"EDH2021": price} for price in prices.tolist()])
        misses.append((tracker.sigma / 0.01) ** 2 - 1)
        stated.append(tracker.variance_error)
    assert abs(np.mean(misses)) < 3 * np.std(misses) / math.sqrt(200)
    assert np.mean(stated) == pytest.approx(np.std(misses), rel=0.15)


def test_one_wild_price_shows_in_the_error():
    tracker = usd()
    feed(tracker, [*zigzag(STRIP, 60), dict.fromkeys(STRIP, 97.0)])
    assert tracker.variance_error > 0.9


def test_the_window_forgets():
    tracker = usd()
    feed(tracker, [dict.fromkeys(STRIP, 99.0), *zigzag(STRIP, 95)])
    assert tracker.sigma == ZIGZAG_SIGMA


def test_futures_take_over_from_swaps_and_other_currencies_play_no_part():
    tracker = usd()
    others = [{"USD.SWAP.2Y": 2 + n % 2 / 5, "ERH2021": 99.0 + n % 2} for n in range(20)]
    feed(tracker, others[:10])
    assert tracker.sigma > 0.03
    feed(tracker, [a | b for a, b in zip(others, zigzag(STRIP, 10), strict=False)], first=10)
    assert tracker.sigma == ZIGZAG_SIGMA


def test_the_thesis_annualises_daily_differences_by_260():
    tracker = usd(method="same-minute")
    week = [{"EDH2021": 100 + 0.05 * (hour // 24 % 2) + hour % 24 / 1000} for hour in range(90)]
    feed(tracker, week, HOUR_NS)
    assert tracker.sigma == pytest.approx(0.0005 * math.sqrt(260) * 365 / 360, rel=2e-4)


def test_rates_that_never_move_give_no_sigma():
    tracker = usd()
    feed(tracker, [{"EDH2021": 97.0}] * 10)
    assert (tracker.ready, tracker.last_fit.ok) == (False, False)
    assert "have not moved" in tracker.last_fit.message


CAPS = {"USD.SWAP.5Y": 2.5, "USD.CAPVOL.2Y": 80.0, "USD.CAPVOL.3Y": 79.0, "USD.CAPVOL.5Y": 77.0}


def test_a_failed_fit_says_so_and_keeps_the_last_good_parameters():
    tracker = usd("hull-white", "caps")
    assert feed(tracker, [CAPS]) == [True]
    model, good = tracker.model, tracker.last_fit
    assert (good.ok, tracker.cap_sigma) == (True, 0.0079)
    assert feed(tracker, [CAPS | {"USD.CAPVOL.3Y": -5.0}], first=1) == [False]
    assert (tracker.model, tracker.ready) == (model, True)
    assert (tracker.last_fit.parameters, tracker.last_fit.ok) == (good.parameters, False)
    assert "last good parameters are kept" in tracker.last_fit.message


def test_a_slow_method_is_refitted_once_a_day():
    moving = [CAPS | {"USD.CAPVOL.2Y": 80 + hour / 10} for hour in range(30)]
    changes = feed(usd("hull-white", "caps"), moving, HOUR_NS)
    assert [hour for hour, changed in enumerate(changes) if changed] == [0, 4, 28]


def test_black_quotes_are_turned_into_normal_volatility():
    tracker = usd("ho-lee", "caps")
    feed(tracker, [{"USD.SWAP.3Y": 5.0, "USD.CAPVOL.3Y.BLACK": 20.0}])
    assert (tracker.sigma, tracker.cap_sigma) == pytest.approx((0.01, 0.01), rel=0.025)


@pytest.mark.parametrize("method", METHODS)
def test_a_tracker_resumes_from_a_pickle(method):
    model = {"history": "vasicek", "burghardt": "burghardt"}.get(method, "hull-white")
    walk = np.cumsum(np.random.default_rng(8).normal(size=44) * 0.04) + np.arange(44) / 50
    options = CAPS | {"USD.SWAPTION.1Y.2Y": 95.0, "EDH2021.20210315.C97": 0.3}
    looks = [
        options | {"EDH2021": 97 - x, "USD.FRA.H2021": 2.97 + x, "USD.LIBOR.3M": 2.5 + x}
        for x in walk
    ]
    whole = usd(model, method)
    whole.defer_fits(START_NS + 40 * DAY_NS)
    feed(whole, looks[:40])
    resumed = pickle.loads(pickle.dumps(whole))
    for tracker in whole, resumed:
        feed(tracker, looks[40:], first=40)
    assert whole.ready
    assert resumed.last_fit == whole.last_fit


@pytest.mark.parametrize(
    ("model", "method", "named"),
    [
        ("ho-lee", "garch", "realised"),
        ("ho-lee", "history", "vasicek"),
        ("cir", "burghardt", "cir"),
    ],
)
def test_a_method_that_does_not_suit_is_refused(model, method, named):
    with pytest.raises(UsageError, match=named):
        usd(model, method)


@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_a_long_uneven_history_gives_back_its_parameters(name):
    rng, reversion, mean, rates = np.random.default_rng(9), 1.5, 0.05, [0.02]
    steps = rng.choice([1 / 52, 3 / 52], 8000)
    for decay in np.exp(-reversion * steps).tolist():
        if name == "cir":
            scale = 0.08**2 * (1 - decay) / (4 * reversion)
            freedom = 4 * reversion * mean / 0.08**2
            rates.append(scale * rng.noncentral_chisquare(freedom, rates[-1] * decay / scale))
        else:
            deviation = 0.012 * math.sqrt((1 - decay**2) / (2 * reversion))
            rates.append(rng.normal(mean + (rates[-1] - mean) * decay, deviation))
    estimate = fit_history(name, np.append(0, steps.cumsum()), np.array(rates), {})
    key, volatility = ("root_sigma", 0.08) if name == "cir" else ("sigma", 0.012)
    fitted, years = estimate.parameters, steps.sum()
    assert fitted[key] == pytest.approx(volatility, rel=3 * estimate.variance_error / 2)
    assert fitted["mean_reversion"] == pytest.approx(
        reversion, abs=3 * math.sqrt(2 * reversion / years)
    )
    assert fitted["long_run_mean"] == pytest.approx(
        mean, abs=3 * 0.018 / reversion / math.sqrt(years)
    )


@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_a_trend_is_not_passed_off_as_a_long_run_mean(name):
    days = np.arange(400)
    rates = 0.01 * np.exp(days / 365) + np.random.default_rng(3).normal(size=400).cumsum() * 1e-5
    assert "long_run_mean is at its limit" in fit_history(name, days / 365, rates, {}).caveat
    assert not fit_history(name, days / 365, rates, {"long_run_mean": 0.25}).caveat


def test_cir_refuses_a_negative_history():
    with pytest.raises(DataError, match="short_rate"):
        fit_history("cir", np.arange(40) / 365, np.linspace(0.001, -0.001, 40), {})


def test_the_false_gap_of_july_2024_does_not_move_the_fit(shared):
    tracker, quotes, sigmas = usd("hull-white", "gaps"), {}, {}
    for time, mids in real_quotes(shared, "sofr_futures_swaps_caps_2024.csv.gz").items():
        if time.month == 7:
            quotes |= {each: Observation(mid, time.value, mid, mid) for each, mid in mids.items()}
            tracker.observe(time.value, quotes)
            sigmas[time.day] = tracker.sigma
    assert tracker.last_fit.ok
    assert sigmas[31] == pytest.approx(sigmas[30], rel=0.05)
