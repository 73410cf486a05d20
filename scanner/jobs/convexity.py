"""Convexity adjustments: of given periods or of stored futures, under several models."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from operator import itemgetter
from pathlib import Path
from typing import Any

import pandas as pd

from rates.errors import DataError, UsageError
from rates.models.base import Model, require_range
from rates.models.interface import Compounding
from rates.models.registry import MODEL_NAMES, Parameters, make_model, parameter_names

QUARTER_YEARS = 0.25
_STRIP_AGE_DAYS = 5


@dataclass(frozen=True)
class Adjustments:
    """`table` has a row a period and, named after each of `models`, its adjustment in basis points.

    An adjustment is the futures rate less the forward rate. A cell is empty where one of several
    models cannot price the period, and `notes` says why, with whatever else was assumed.
    """

    table: pd.DataFrame
    models: tuple[str, ...]
    notes: list[str] = field(default_factory=list)


def convexity(
    t1: float | Sequence[float],
    t2: float | None = None,
    *,
    price: float = 95.0,
    model: str = "all",
    parameters: Parameters | None = None,
    compounding: Compounding = "simple",
) -> Adjustments:
    """For periods that start `t1` years from now and last a quarter, or for one that ends at `t2`.

    `model` is a name, several joined by commas, or `all`. Each takes those `parameters` it has.
    """
    models = _make_models(model, parameters or {})
    starts = pd.Series(t1, dtype=float).tolist()
    if not starts or (t2 is not None and len(starts) > 1):
        raise UsageError("Give one t1 with t2, or several without it.")
    require_range("price", price, 50, 150, " It is 100 less the rate in percent.")
    rows, notes = [], list[str]()
    for start in starts:
        end = start + QUARTER_YEARS if t2 is None else t2
        if start < 0 and compounding != "compounded":
            raise UsageError(
                f"t1 is {start:g}, but only a compounded rate (SR3) still trades once its period "
                "has begun. Give a t1 of 0 or more."
            )
        if end < 0 <= end - start:
            raise UsageError(f"t2 is {end:g}, so the period is over. Give a t2 of 0 or more.")
        row = {"price": price, "t1": start, "t2": end}
        rows.append(row | _adjust(models, price, start, end, end - start, compounding, notes))
    if not {"sigma", "root_sigma"} & set(parameters or {}):
        notes.append("sigma is assumed to be 0.01. Give one with --sigma.")
    return _result(rows, models, notes)


def convexity_strip(
    *,
    model: str = "all",
    parameters: Parameters | None = None,
    end: str | datetime | None = None,
    db: str | Path = "stirscan.duckdb",
) -> Adjustments:
    """For each currency's last stored futures up to `end`. Sigma, unless given, is realised."""
    # The plain calculator should not wait for the database and the calendars to load.
    from rates.calibration.tracker import ModelTracker
    from rates.dates.instants import DAY_NS, years_until
    from rates.dates.value_dates import Currency
    from rates.instruments import RateFuture
    from scanner.jobs.calibrate import last_quote_times, span_ns, track
    from scanner.jobs.hourly_quotes import hourly_quotes
    from storage.database import open_database
    from storage.ticks.replay import tick_span

    given = dict(parameters or {})
    models = _make_models(model, given)
    to_ns, rows, notes = span_ns(None, end)[1], [], []
    with open_database(Path(db)) as connection:
        last_seen = last_quote_times(connection, None, to_ns)
        for currency in Currency:
            futures = [f for f in last_seen if isinstance(f, RateFuture) and f.currency is currency]
            if not futures:
                continue
            now_ns = max(last_seen[future] for future in futures)
            if not {"sigma", "root_sigma"} & set(given):
                basis = next(iter(models)) if len(models) == 1 else "hull-white"
                tracker = ModelTracker(currency, basis, _own_parameters(basis, given, several=True))
                tracker = track(connection, tracker, None, now_ns + 1)
                models = _make_models(model, given | {"sigma": tracker.sigma})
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
                    rows.append(row | _adjust(models, price, t1, t2, accrual, kind, notes))
        if tick_span(connection, None, to_ns).simulated:
            notes.append("The data is simulated.")
    if not rows:
        raise DataError(
            f"{db} holds no live Eurodollar, SR3 or Euribor prices in this span. Ingest some, "
            "or give maturities with --years 1:10."
        )
    result = _result(rows, models, notes)
    days = result.table["time"].dt.date
    if older := ", ".join(result.table["contract"][days < days.max()]):
        result.notes.append(f"Prices from an earlier day, as far back as {days.min()}: {older}.")
    return result


def _make_models(choice: str, parameters: Parameters) -> dict[str, Model]:
    names = MODEL_NAMES if choice == "all" else tuple(name.strip() for name in choice.split(","))
    several = len(set(names)) > 1
    known = {key for name in names for key in parameter_names(name)}
    if several and (unknown := [key for key in parameters if key not in known]):
        raise UsageError(
            f"None of the models has a parameter {unknown[0]!r}. "
            f"They take {', '.join(sorted(known))}."
        )
    return {
        name: make_model(name, _own_parameters(name, parameters, several=several)) for name in names
    }


def _own_parameters(name: str, parameters: Parameters, *, several: bool) -> Parameters:
    if not several:
        return parameters
    known = set(parameter_names(name)) - ({"mean_reversion"} if name == "ho-lee" else set())
    if name == "cir" and "root_sigma" in parameters:
        known.remove("sigma")
    return {key: value for key, value in parameters.items() if key in known}


def _adjust(
    models: dict[str, Model],
    price: float,
    t1: float,
    t2: float,
    accrual_years: float,
    compounding: Compounding,
    notes: list[str],
) -> dict[str, Any]:
    adjustments: dict[str, float | None] = {}
    refusals = {}
    for name, model in models.items():
        try:
            rate = (100 - price) / 100
            adjustments[name] = 1e4 * model.adjustment(rate, t1, t2, accrual_years, compounding)
        except UsageError as error:
            adjustments[name], refusals[name] = None, error
    if len(refusals) == len(models):
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        if not any(note.startswith(f"No {name} value") for note in notes):
            notes.append(f"No {name} value: {refusal}")
    return adjustments


def _result(rows: list[dict[str, Any]], models: dict[str, Model], notes: list[str]) -> Adjustments:
    return Adjustments(
        pd.DataFrame(rows).astype(dict.fromkeys(models, "Float64")), tuple(models), notes
    )
