"""Convexity adjustments of the last stored futures."""

from datetime import datetime
from operator import itemgetter
from pathlib import Path

import pandas as pd

from rates.calibration.tracker import ModelTracker
from rates.dates.instants import DAY_NS, years_until
from rates.dates.value_dates import Currency
from rates.errors import DataError
from rates.instruments import RateFuture
from rates.models.interface import Compounding
from rates.models.registry import Parameters
from scanner.configuration import span_ns
from scanner.jobs.calibrate import last_quote_times, track
from scanner.jobs.convexity import (
    Adjustments,
    adjust,
    gives_sigma,
    make_models,
    own_parameters,
    tabulate,
)
from scanner.jobs.hourly_quotes import hourly_quotes
from storage.database import open_database
from storage.ticks.replay import tick_span

_STRIP_AGE_DAYS = 5


def convexity_strip(
    *,
    model: str = "all",
    parameters: Parameters | None = None,
    end: str | datetime | None = None,
    db: str | Path = "stirscan.duckdb",
) -> Adjustments:
    """For each currency's last stored futures up to `end`. Sigma, unless given, is realised."""
    given = dict(parameters or {})
    models = make_models(model, given)
    to_ns, rows, notes = span_ns(None, end)[1], [], []
    with open_database(Path(db)) as connection:
        last_seen = last_quote_times(connection, None, to_ns)
        for currency in Currency:
            futures = [f for f in last_seen if isinstance(f, RateFuture) and f.currency is currency]
            if not futures:
                continue
            now_ns = max(last_seen[future] for future in futures)
            if not gives_sigma(given):
                basis = next(iter(models)) if len(models) == 1 else "hull-white"
                tracker = ModelTracker(currency, basis, own_parameters(basis, given, several=True))
                tracker = track(connection, tracker, None, now_ns + 1)
                models = make_models(model, given | {"sigma": tracker.sigma})
                source = "realised" if tracker.ready else "assumed, for want of history"
                notes.append(f"{currency} sigma is {tracker.sigma:.5f}, {source}.")
            looks = hourly_quotes(connection, now_ns - _STRIP_AGE_DAYS * DAY_NS, now_ns + 1)
            _, quotes = max(looks, key=itemgetter(0), default=(0, {}))
            for future in sorted(futures, key=lambda future: (future.root, future.period)):
                if future in quotes and now_ns <= future.last_trade_ns:
                    price, time_ns, *_ = quotes[future]
                    t1, t2 = (years_until(now_ns, day) for day in future.period)
                    accrual = future.period.accrual_years
                    kind: Compounding = "compounded" if future.compounded else "simple"
                    row = {"contract": future.symbol, "time": pd.Timestamp(time_ns, tz="UTC")}
                    row |= {"price": price, "t1": t1, "t2": t2}
                    rows.append(row | adjust(models, price, t1, t2, accrual, kind, notes))
        if tick_span(connection, None, to_ns).simulated:
            notes.append("The data is simulated.")
    if not rows:
        raise DataError(
            f"{db} holds no live Eurodollar, SR3 or Euribor prices in this span. Ingest some, "
            "or give maturities with --years 1:10."
        )
    result = tabulate(rows, models, notes)
    days = result.table["time"].dt.date
    if older := ", ".join(result.table["contract"][days < days.max()]):
        result.notes.append(f"Prices from an earlier day, as far back as {days.min()}: {older}.")
    return result
