"""Convexity adjustments of the last stored futures."""

from datetime import datetime
from operator import itemgetter
from pathlib import Path

import pandas as pd

from rates.calibration.tracker import ModelTracker
from rates.conventions import currencies
from rates.dates.instants import DAY_NS, years_until
from rates.errors import DataError
from rates.instruments import RateFuture
from rates.models.registry import Parameters
from scanner.api.calibrate import last_quote_times, track
from scanner.api.convexity import (
    Adjustments,
    adjust,
    gives_sigma,
    load_models,
    make_models,
    own_parameters,
    tabulate,
)
from scanner.api.hourly_quotes import hourly_quotes
from scanner.configuration import span_ns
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
    """Return the convexity adjustment of each currency's last stored futures.

    Args:
        model: A model's name or FILE.py:Class, several names joined by commas, or "all" for every
            built-in model.
        parameters: The models' parameters, such as {"sigma": 0.01} for a normal volatility of 100
            bp a year. Without a sigma, each currency's realised volatility is used.
        end: Use no tick after this UTC time or date. By default all ticks are used.
        db: The database file.

    Returns:
        The adjustments. Their `table` has the columns `contract`, `time`, `price`, `t1` and `t2`
        (in years), and for each model the futures rate less the forward rate in basis points.

    Raises:
        UsageError: An argument is wrong, a model cannot be loaded, or no model can price a
            contract.
        DataError: No unexpired rate future is stored up to `end`.
        StirscanError: The database cannot be opened, or your own model failed.
    """
    given = dict(parameters or {})
    kinds = load_models(model)
    models = make_models(kinds, given)
    to_ns, rows, notes = span_ns(None, end)[1], [], []
    with open_database(Path(db)) as connection:
        last_seen = last_quote_times(connection, None, to_ns)
        for currency in currencies():
            futures = [f for f in last_seen if isinstance(f, RateFuture) and f.currency is currency]
            if not futures:
                continue
            now_ns = max(last_seen[future] for future in futures)
            if not gives_sigma(given):
                basis = next(iter(kinds.values())) if len(kinds) == 1 else "hull-white"
                tracker = ModelTracker(currency, basis, own_parameters(basis, given))
                tracker = track(connection, tracker, None, now_ns + 1)
                models = make_models(kinds, given | {"sigma": tracker.sigma})
                source = "realised" if tracker.ready else "assumed, for want of history"
                notes.append(f"{currency} sigma is {tracker.sigma:.5f}, {source}.")
            looks = hourly_quotes(connection, now_ns - _STRIP_AGE_DAYS * DAY_NS, now_ns + 1)
            _, quotes = max(looks, key=itemgetter(0), default=(0, {}))
            for future in sorted(futures, key=lambda future: (future.root, future.period)):
                if future in quotes and now_ns <= future.last_trade_ns:
                    price, time_ns, *_ = quotes[future]
                    t1, t2 = (years_until(now_ns, day) for day in future.period)
                    accrual, kind = future.accrual_years, future.compounding
                    row = {"contract": future.symbol, "time": pd.Timestamp(time_ns, tz="UTC")}
                    row |= {"price": price, "t1": t1, "t2": t2}
                    rows.append(row | adjust(models, price, t1, t2, accrual, kind, notes))
        if tick_span(connection, None, to_ns).simulated:
            notes.append("The data is simulated.")
    if not rows:
        raise DataError(
            f"{db} holds no live rate futures prices in this span. Ingest some, "
            "or give maturities with --years 1:10."
        )
    result = tabulate(rows, models, notes)
    days = result.table["time"].dt.date
    if older := ", ".join(result.table["contract"][days < days.max()]):
        result.notes.append(f"Prices from an earlier day, as far back as {days.min()}: {older}.")
    return result
