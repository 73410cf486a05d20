"""Fair values of futures, FRAs and FX, in market quotes: a row an instant, a column a contract."""

from datetime import date
from functools import lru_cache, partial

import numpy as np

from feeds.simulator import contracts
from feeds.simulator.curve import SimulatedCurve
from feeds.simulator.fixings import Fixing
from feeds.simulator.model import Exposure, Floats, Integers, covariance_rate
from feeds.simulator.path import PathState
from rates.conventions import FUTURES, FX_FUTURES, INDICES, PAIRS
from rates.dates.instants import midnight_ns, utc_date
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, fx_spot_date, fx_value_date
from rates.instruments import OvernightFixing, TermFixing
from rates.instruments.futures import THREE_MONTHS
from rates.instruments.fx import pair_currencies

# Schedules are kept for this many days, so that many seeds over one span share them.
CACHED_DAYS = 4096


def futures_prices(state: PathState, root: contracts.Root, count: int) -> Floats:
    """Return each future's expected final price, under the measure of the margin's currency."""
    curve = _curve_of(state, root)
    start, end, known = state.dates(partial(_futures_dates, root, count))
    growth = curve.expected_growth(start, end, known, paid_ns=curve.now_ns)
    return 100 - state.fixing_basis.percent(_index_of(root), growth, start, end)


def combination_prices(state: PathState, root: contracts.Root, count: int) -> Floats:
    """Return each spread, fly and pack at the weighted sum of its legs."""
    day = utc_date(int(state.usd.now_ns[0, 0]))  # The legs' places are the same on every day.
    strip, listed = (
        contracts.rate_futures(root, count, day),
        contracts.combinations(root, count, day),
    )
    weights = np.array([[each.weights.get(leg, 0.0) for leg in strip] for each in listed])
    return np.asarray(np.vecdot(futures_prices(state, root, count)[:, None], weights))


def fra_rates(state: PathState, root: contracts.Root, count: int, *, naive: bool) -> Floats:
    if naive:
        return 100 - futures_prices(state, root, count)
    start, end, _ = state.dates(partial(_futures_dates, root, count))
    growth = _curve_of(state, root).forward_growth(start, end)
    return state.fixing_basis.percent(_index_of(root), growth, start, end)


def spot_and_points(state: PathState, pair: str, tenors: tuple[Tenor, ...]) -> Floats:
    """Return spot, then each tenor's points in pips. Spot is the forward for the spot date."""
    (value_dates,) = state.dates(partial(_value_dates, pair, tenors))
    outrights = _outrights(state, pair_currencies(pair)[0], value_dates)
    spot = outrights[:, :1]
    return np.hstack([spot, (outrights[:, 1:] - spot) / PAIRS[pair].pip])


def fx_futures_prices(state: PathState, root: str, count: int) -> Floats:
    """Return each FX future's price.

    The price is the forward, tilted by the forward's covariance with the dollar rate at which
    margin is financed.
    """
    delivery_ns, last_trade_ns = state.dates(partial(_fx_futures_dates, root, count))
    currency, _ = pair_currencies(FX_FUTURES[root].pair)
    usd, volatility = state.usd, state.exchange_rates[currency].volatility
    delivery = usd.years(delivery_ns)

    def rate(at: Floats) -> Floats:
        dollars = usd.rate.growth_exposure(at, at, delivery)
        foreign = state.curves[currency].rate.growth_exposure(at, at, delivery)
        forward: Exposure = [(1.0, volatility), *dollars, *((-a, u) for a, u in foreign)]
        return covariance_rate(forward, dollars)

    tilt = usd.rate.integrate(rate, usd.now, usd.years(last_trade_ns))
    return _outrights(state, currency, delivery_ns) * np.exp(tilt)


def _outrights(state: PathState, currency: Currency, date_ns: Integers) -> Floats:
    usd, basis = state.usd, state.exchange_rates[currency].basis
    covered = state.fx[currency] * state.curves[currency].discount(date_ns) / usd.discount(date_ns)
    return covered * np.exp(basis.integral(usd.years(date_ns)) - basis.integral(usd.now))


def _index_of(root: contracts.Root) -> Fixing:
    spec = FUTURES[root]
    if INDICES[spec.index].kind == "overnight":
        return OvernightFixing.named(spec.index)
    return TermFixing(Currency(spec.currency), THREE_MONTHS)


def _curve_of(state: PathState, root: contracts.Root) -> SimulatedCurve:
    return state.curves[Currency(FUTURES[root].currency)]


@lru_cache(maxsize=4 * CACHED_DAYS)
def _futures_dates(root: contracts.Root, count: int, day: date) -> Integers:
    rows = []
    for future in contracts.rate_futures(root, count, day):
        start_ns, end_ns = map(midnight_ns, future.period)
        rows.append((start_ns, end_ns, end_ns if future.compounded else future.last_trade_ns))
    return np.array(rows).T


@lru_cache(maxsize=2 * CACHED_DAYS)
def _fx_futures_dates(root: str, count: int, day: date) -> Integers:
    futures = contracts.fx_futures(root, count, day)
    return np.array([(midnight_ns(each.delivery_date), each.last_trade_ns) for each in futures]).T


@lru_cache(maxsize=2 * CACHED_DAYS)
def _value_dates(pair: str, tenors: tuple[Tenor, ...], day: date) -> Integers:
    days = [fx_spot_date(day, pair), *(fx_value_date(day, tenor, pair) for tenor in tenors)]
    return np.array([[midnight_ns(each) for each in days]])
