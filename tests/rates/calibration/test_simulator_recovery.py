"""The simulator shares no formula with the calibration, which must find its parameters."""

import math

import pytest

from feeds.simulator import Simulation, SimulationSettings
from feeds.simulator.settings import SMOOTH
from rates.calibration.tracker import ModelTracker, Observation
from rates.dates.instants import HOUR_NS
from rates.dates.value_dates import Currency
from rates.instruments import parse_symbol

TRUTH = {"sigma_usd": 0.013, "sigma_eur": 0.006, "sigma_gbp": 0.01, "mean_reversion": 0.12}


def looks(**settings):
    """What the engine hands a tracker at each hour."""
    simulation = Simulation(SimulationSettings(**TRUTH | settings))
    hours = {}
    for batch in simulation.batches():
        columns = (batch[name].to_pylist() for name in ("time_ns", "symbol", "bid", "ask"))
        for time_ns, symbol, bid, ask in zip(*columns, strict=True):
            bars, mid = hours.setdefault(-(-time_ns // HOUR_NS), {}), (bid + ask) / 2
            _, _, high, low = bars.get(symbol, (0, 0, mid, mid))
            bars[symbol] = Observation(mid, time_ns, max(high, mid), min(low, mid))
    quotes, found = {}, []
    for hour, bars in hours.items():
        quotes = quotes | {parse_symbol(symbol): bar for symbol, bar in bars.items()}
        found.append((hour * HOUR_NS, quotes))
    return found


def tracked(history, model, method, parameters=None, currency=Currency.USD):
    tracker = ModelTracker(currency, model, parameters or {}, method)
    tracker.defer_fits(history[-1][0])
    for time_ns, quotes in history:
        tracker.observe(time_ns, quotes)
    assert tracker.refit().ok, tracker.last_fit.message
    return tracker


def assert_near(tracker, sigma, largest_error):
    assert abs((tracker.sigma / sigma) ** 2 - 1) < 3 * tracker.variance_error
    assert tracker.variance_error < largest_error


@pytest.fixture(scope="module")
def intraday():
    return looks(
        days=64, ticks=90_000, quarterlies=4, markets="usd_futures,eur_futures,sonia_futures"
    )


@pytest.mark.parametrize("method", ["realised", "same-minute", "ewma", "atr"])
@pytest.mark.parametrize("currency", list(Currency))
@pytest.mark.long
def test_realised_volatility_from_ticks(intraday, method, currency):
    tracker = tracked(intraday, "hull-white", method, {"mean_reversion": 0.12}, currency)
    assert_near(tracker, TRUTH[f"sigma_{currency.lower()}"], 0.45)


@pytest.mark.parametrize("market", ["usd_futures", "fras", "swaps", "treasuries"])
def test_every_kind_of_rate_shows_the_same_volatility(market):
    """On one path, so the estimates differ only by how well each rate's loading is undone."""
    settings = {"days": 60, "daily": True, "frictionless": True, "era": "libor"}
    histories = (looks(markets=each, **settings) for each in (market, "usd_futures,fixings"))
    tracker, futures = (
        tracked(h, "hull-white", "realised", {"mean_reversion": 0.12}) for h in histories
    )
    assert_near(tracker, 0.013, 0.3)
    assert tracker.sigma == pytest.approx(futures.sigma, rel=0.03)


@pytest.mark.parametrize("era", ["libor", "sofr"])
@pytest.mark.parametrize("model", ["hull-white", "hjm"])
@pytest.mark.long
def test_caps_give_sigma_and_mean_reversion(era, model):
    history = looks(days=2, daily=True, frictionless=True, era=era, markets="caps,swaps,fixings")
    fit = tracked(history, model, "caps", {"hump": 0} if model == "hjm" else {}).last_fit
    assert fit.parameters["sigma"] == pytest.approx(0.013, rel=0.005)
    assert fit.parameters["mean_reversion"] == pytest.approx(0.12, abs=0.002)
    assert fit.error_bp < 0.3


@pytest.mark.parametrize("sigma_2", [0.003, 0.01, 0.025])
def test_caps_give_the_second_factor(sigma_2):
    second = {"second_sigma": sigma_2, "second_mean_reversion": 0.8, "second_correlation": -0.6}
    history = looks(days=1, daily=True, frictionless=True, markets="caps,swaps", **second)
    given = {"mean_reversion_2": 0.8, "correlation": -0.6}
    fit = tracked(history, "hull-white-2f", "caps", given).last_fit
    total = math.sqrt(0.013**2 + sigma_2**2 - 2 * 0.6 * 0.013 * sigma_2)
    assert fit.parameters["sigma"] == pytest.approx(total, rel=0.01)
    assert fit.parameters["volatility_ratio"] == pytest.approx(sigma_2 / 0.013, rel=0.03)
    assert fit.parameters["mean_reversion"] == pytest.approx(0.12, abs=0.005)


def test_steps_are_flat_where_the_volatility_is():
    history = looks(days=1, daily=True, frictionless=True, markets="caps,swaps")
    given = {"mean_reversion": 0.12, "steps": "1,3,5:0.013"}
    model = tracked(history, "hull-white", "caps", given).model
    assert [model.sigma, *(level for _, level in model.steps)] == pytest.approx(
        [0.013] * 4, rel=0.01
    )


@pytest.mark.parametrize("era", ["libor", "sofr"])
def test_gaps_to_fras_give_sigma_and_mean_reversion(era):
    settings = {"days": 3, "daily": True, "frictionless": True, "quarterlies": 32}
    fit = tracked(
        looks(era=era, markets="usd_futures,fras", **settings), "hull-white", "gaps"
    ).last_fit
    assert fit.parameters["sigma"] == pytest.approx(0.013, rel=0.005)
    assert fit.parameters["mean_reversion"] == pytest.approx(0.12, abs=0.002)


def test_gaps_to_a_swap_curve_give_sigma_through_real_price_steps():
    history = looks(days=20, daily=True, quarterlies=16, markets="usd_futures,swaps", **SMOOTH)
    assert_near(tracked(history, "hull-white", "gaps", {"mean_reversion": 0.12}), 0.013, 0.1)


def test_dealers_who_ignore_convexity_imply_no_volatility():
    history = looks(
        days=2, daily=True, frictionless=True, world="naive", markets="usd_futures,fras"
    )
    tracker = ModelTracker(Currency.USD, "hull-white", {}, "gaps")
    for look in history:
        tracker.observe(*look)
    assert (tracker.ready, tracker.last_fit.ok) == (False, False)


def test_fixings_give_vasiceks_sigma():
    history = looks(days=500, daily=True, era="libor", quarterlies=2, markets="fras,fixings")
    assert_near(tracked(history, "vasicek", "history", {"mean_reversion": 0.12}), 0.013, 0.09)


def test_burghardts_numbers_in_a_ho_lee_world():
    history = looks(days=64, daily=True, frictionless=True, mean_reversion=0, markets="usd_futures")
    tracker = tracked(history, "burghardt", "burghardt")
    assert_near(tracker, 0.013, 0.3)
    assert tracker.model.zero_sigma == pytest.approx(tracker.sigma, rel=0.01)
    assert tracker.model.correlation == pytest.approx(1, abs=1e-3)
