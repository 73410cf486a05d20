"""Fitting a convexity model to stored data."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import pandas as pd

from rates.calibration.fits import QuoteFit
from rates.calibration.history_fit import short_rate_kind
from rates.calibration.listed_option_fit import LISTED_OPTIONS_METHOD, is_listed_option
from rates.calibration.option_fit import OPTION_METHODS, is_option_input
from rates.calibration.series import series_of
from rates.calibration.tracker import ModelTracker
from rates.conventions import Currency, currencies
from rates.dates.instants import DAY_NS, YEAR_NS
from rates.errors import DataError, UsageError
from rates.instruments import Instrument, RateFuture, parse_symbol
from rates.models.registry import Parameters
from scanner.api.hourly_quotes import hourly_quotes
from scanner.configuration import span_ns
from scanner.results.display import Displayed
from scanner.user_code import load_model
from storage.database import Connection, open_database
from storage.ticks.replay import symbol_spans, tick_span

# Older data has no weight left in any method but `history`.
_LOOKBACK_NS = 180 * DAY_NS
_HISTORY_LOOKBACK_NS = 5 * YEAR_NS
# A failed fit falls back on the last good fit within this time.
_FALLBACK_NS = 7 * DAY_NS
_OWN_METHOD = {
    **dict.fromkeys(
        ("hull-white", "hull-white-2f", "hull-white-sv", "hjm", "black-karasinski"),
        "caps+swaptions",
    ),
    "vasicek": "history",
    "cir": "history",
    "burghardt": "burghardt",
    "smile": LISTED_OPTIONS_METHOD,
}


@dataclass(frozen=True, repr=False)
class Calibration(Displayed):
    """Holds the result of fitting a convexity model to each currency.

    Attributes:
        model: The model's name, as you gave it.
        fits: A row for each currency. For a fit to quotes, `error_bp` is the root mean square
            error. For any other fit, `error_bp` is the standard error of sigma. `variance_error` is
            the relative standard error of sigma squared, and so of a convexity adjustment.
        parameters: Each currency's parameters, in the form that `convexity` and `scan` take.
        simulated: Whether any tick in the span is simulated.
        quotes: A row for each quote that a fit to caps, swaptions or gaps used, or for each expiry
            of listed options. The columns are `currency`, `symbol`, `market_bp`, `model_bp` and
            `error_bp`, which is the model's figure less the market's.
        undetermined: For each currency, the parameters that the quotes do not fix, with the
            reasons.
    """

    model: str
    fits: pd.DataFrame
    parameters: dict[str, dict[str, float | str]]
    simulated: bool
    quotes: pd.DataFrame = field(default_factory=lambda: _quotes_frame([]))
    undetermined: dict[str, dict[str, str]] = field(default_factory=dict)


def calibrate(
    model: str = "hull-white",
    *,
    method: str | None = None,
    currency: str | None = None,
    parameters: Parameters | None = None,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    db: str | Path = "stirscan.duckdb",
) -> Calibration:
    """Fit a convexity model to each currency's stored quotes, as of the last quote.

    Args:
        model: A built-in model's name, or FILE.py:Class for your own.
        method: "realised", "same-minute", "ewma", "atr", "caps", "swaptions", "caps+swaptions",
            "options", "gaps", "history" or "burghardt". The default is the model's own method if
            the data for that method is stored, and otherwise "realised".
        currency: The one currency to fit, such as "USD". By default, every currency that has stored
            rates is fitted.
        parameters: Parameters to hold fixed, such as {"mean_reversion": 0.03}.
        start: Use no tick before this UTC time or date.
        end: Use no tick after this UTC time or date.
        db: The database file.

    Returns:
        The fits and their parameters. Sigma is a normal volatility: 0.01 is 100 bp a year. A failed
        fit raises no error. Its row in `fits` has `ok` false, and a `message` that says why.

    Raises:
        UsageError: An argument is wrong, the model cannot be loaded, or the method cannot fit the
            model.
        DataError: No rates are stored for the currencies in this span.
        StirscanError: The database cannot be opened, or your own model failed.
    """
    given = dict(parameters or {})
    kind = load_model(model)
    ModelTracker(Currency.USD, kind, given, method or "realised")  # Bad usage, before any data.
    from_ns, to_ns = span_ns(start, end)
    trackers = []
    with open_database(Path(db)) as connection:
        wanted = currencies() if currency is None else [_currency(currency)]
        last_seen = last_quote_times(connection, from_ns, to_ns)
        for each in wanted:
            chosen = method or _default_method(model, last_seen, each)
            last_ns = _last_input_ns(last_seen, each, chosen)
            if last_ns := last_ns or _last_input_ns(last_seen, each, "realised"):
                fresh = ModelTracker(each, kind, given, chosen)
                until_ns = min(last_ns + DAY_NS, to_ns or 2**62)
                trackers.append(track(connection, fresh, from_ns, until_ns))
        simulated = tick_span(connection, from_ns, to_ns).simulated
    if not trackers:
        names = " or ".join(", ".join(wanted).rsplit(", ", 1))
        raise DataError(
            f"There are no {names} rates to fit in this span. Ingest futures, "
            "FRAs, swaps, fixings or yields, or check the span with `stirscan data`."
        )
    fitted = {str(tracker.currency): dict(tracker.last_fit.parameters) for tracker in trackers}
    loose = {str(tracker.currency): dict(tracker.last_fit.undetermined) for tracker in trackers}
    fits, quotes = _fits_frame(trackers), _quotes_frame(trackers)
    return Calibration(model, fits, fitted, simulated, quotes, loose)


def track(
    connection: Connection, fresh: ModelTracker, from_ns: int | None, to_ns: int
) -> ModelTracker:
    """Return a copy of the tracker that has seen all useful history and is fitted at `to_ns`."""
    first_ns = to_ns - (_HISTORY_LOOKBACK_NS if fresh.method == "history" else _LOOKBACK_NS)
    first_ns = first_ns if from_ns is None else max(first_ns, from_ns)
    # Fits are slow, so earlier days are fitted only if the last day's fit fails.
    for first_fit_ns in to_ns + 2 * DAY_NS, to_ns - _FALLBACK_NS:
        tracker = deepcopy(fresh)
        tracker.defer_fits(first_fit_ns)
        for time_ns, quotes in hourly_quotes(connection, first_ns, to_ns):
            tracker.observe(time_ns, quotes)
        if tracker.refit().ok:
            break
    return tracker


def last_quote_times(
    connection: Connection, from_ns: int | None, to_ns: int | None
) -> dict[Instrument, int]:
    spans = symbol_spans(connection, from_ns, to_ns)
    return {parse_symbol(symbol): last_ns for symbol, (_, last_ns) in spans.items()}


def _currency(name: str) -> Currency:
    if name.upper() not in currencies():
        raise UsageError(f"currency must be {' or '.join(currencies())}, not {name!r}.")
    return Currency(name.upper())


def _default_method(model: str, last_seen: Mapping[Instrument, int], currency: Currency) -> str:
    """Return the part of a model's own method whose data is stored, or else "realised"."""
    parts = _OWN_METHOD.get(model, "realised").split("+")
    stored = [part for part in parts if _last_input_ns(last_seen, currency, part)]
    return "+".join(stored) or "realised"


def _last_input_ns(
    last_seen: Mapping[Instrument, int], currency: Currency, method: str
) -> int | None:
    def is_input(instrument: Instrument) -> bool:
        if method == "history":
            return short_rate_kind(instrument, currency) is not None
        if method in OPTION_METHODS:
            return is_option_input(instrument, currency, method)
        if method == LISTED_OPTIONS_METHOD:
            return is_listed_option(instrument, currency)
        if method in ("gaps", "burghardt"):
            return isinstance(instrument, RateFuture) and instrument.currency is currency
        return series_of(instrument, currency) is not None

    return max((last for each, last in last_seen.items() if is_input(each)), default=None)


def _quotes_frame(trackers: list[ModelTracker]) -> pd.DataFrame:
    rows = [(str(each.currency), *quote) for each in trackers for quote in each.last_fit.quotes]
    return pd.DataFrame(rows, columns=["currency", *QuoteFit._fields])


def _fits_frame(trackers: list[ModelTracker]) -> pd.DataFrame:
    frame = pd.DataFrame(
        {
            "currency": str(tracker.currency),
            "method": tracker.method,
            "time": pd.NaT if (ns := tracker.last_fit.time_ns) is None else pd.Timestamp(ns),
            "ok": tracker.last_fit.ok,
            "sigma": tracker.sigma if tracker.ready else None,
            "error_bp": tracker.last_fit.error_bp,
            "variance_error": tracker.variance_error if tracker.ready else None,
            "observations": tracker.last_fit.observations,
            "realised_sigma": tracker.realised_sigma,
            "cap_sigma": tracker.cap_sigma,
            "message": tracker.last_fit.message,
        }
        for tracker in trackers
    )
    optional = ("sigma", "error_bp", "variance_error", "realised_sigma", "cap_sigma")
    frame["time"] = pd.to_datetime(frame["time"], utc=True)
    return frame.astype(dict.fromkeys(optional, "Float64"))
