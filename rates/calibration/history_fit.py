"""Vasicek and CIR from the history of a short rate."""

import math
from collections import deque

import numpy as np

from rates.calibration.fits import Estimate, Quotes
from rates.curves.interpolation import Floats
from rates.dates.instants import DAY_NS, YEAR_NS
from rates.dates.value_dates import Currency, days_in_year
from rates.errors import DataError, UsageError
from rates.instruments import Instrument, OvernightFixing, TermFixing, TreasuryYield
from rates.models.base import MAX_MEAN_REVERSION
from rates.models.gaussian import decay_integral
from rates.models.registry import ModelKind, Parameters, make_model, model_name

_WINDOW_NS = 5 * YEAR_NS
_FEWEST_DAYS = 30
_SLOWEST_REVERSION = 1e-3
_LEVEL_BOUND = 0.25


class HistoryFit:
    """Fits to five years of one daily rate: a term fixing, else a bill, else an overnight rate."""

    def __init__(self, currency: Currency, kind: ModelKind, given: Parameters) -> None:
        if kind not in ("vasicek", "cir"):
            raise UsageError(f"The method history fits vasicek or cir, not {model_name(kind)}.")
        self._currency, self._name, self._given = currency, model_name(kind), given
        self._histories: dict[tuple[int, float], deque[tuple[int, float]]] = {}

    def observe(self, time_ns: int, fresh: Quotes) -> bool:
        found = False
        for instrument, quote in fresh.items():
            if kind := short_rate_kind(instrument, self._currency):
                history = self._histories.setdefault(kind, deque())
                if not history or history[-1][0] // DAY_NS < quote.time_ns // DAY_NS:
                    accrual = kind[1] * (1 if kind[0] == 1 else 365 / days_in_year(self._currency))
                    rate = math.log1p(max(accrual * quote.mid / 100, -0.5)) / kind[1]
                    history.append((quote.time_ns, rate))
                    while history[0][0] < time_ns - _WINDOW_NS:
                        history.popleft()
                    found = True
        return found

    def estimate(self, time_ns: int, quotes: Quotes) -> Estimate:
        live = [
            kind
            for kind, history in self._histories.items()
            if len(history) >= _FEWEST_DAYS and history[-1][0] > time_ns - 35 * DAY_NS
        ]
        if not live:
            raise DataError(
                f"A fit to history needs {_FEWEST_DAYS} days of a {self._currency} fixing or "
                "Treasury bill yield. Ingest one."
            )
        kind = min(live, key=lambda each: (each[0], abs(each[1] - 0.25), each[1]))
        times_ns, rates = np.array(self._histories[kind]).T
        return fit_history(self._name, times_ns / YEAR_NS, rates, self._given, kind[1])


def short_rate_kind(instrument: Instrument, currency: Currency) -> tuple[int, float] | None:
    """Return an instrument's rank as a proxy for the short rate, and its term in years."""
    match instrument:
        case TermFixing() if instrument.currency is currency:
            return 0, instrument.tenor.years
        case TreasuryYield(tenor) if instrument.currency is currency and tenor.years <= 0.5:
            return 1, tenor.years
        case OvernightFixing() if instrument.currency is currency:
            return 2 + bool(instrument.other), 1 / 365
    return None


def fit_history(
    name: str, years: Floats, rates: Floats, given: Parameters, rate_years: float = 1 / 365
) -> Estimate:
    """Fit by maximum likelihood, with the exact mean and variance of each step, however uneven.

    The likelihood is exact for Vasicek, and is a Gaussian approximation for CIR. `rates` are
    continuous. Each rate covers `rate_years`, over which mean reversion damps the rate's moves.
    """
    from scipy.optimize import minimize_scalar

    root = name == "cir"
    if root and rates.min() <= 0:
        raise DataError(
            f"cir needs a positive short_rate, but the history falls to {rates.min():.3%}. "
            "Use vasicek."
        )
    if np.ptp(rates) == 0:
        raise DataError("The rate has not moved, so it shows no volatility.")
    steps, before, after = np.diff(years), rates[:-1], rates[1:]
    floor = 1e-4 if root else -_LEVEL_BOUND

    def profile(reversion: float) -> tuple[float, float, Floats]:
        """Return the misfit, the best mean and the squared scaled shocks at a mean reversion."""
        pulled = -np.expm1(-reversion * steps)
        spreads = pulled * (1 - pulled / 2) / reversion * (before if root else 1.0)
        unexplained = after - (1 - pulled) * before
        best = float((pulled / spreads) @ unexplained / ((pulled / spreads) @ pulled))
        best = min(max(best, floor), _LEVEL_BOUND)
        mean = float(given.get("long_run_mean", best))
        shocks = (unexplained - pulled * mean) ** 2 / spreads
        return len(steps) * math.log(shocks.mean()) + float(np.log(spreads).sum()), mean, shocks

    if "mean_reversion" in given:
        reversion = max(float(given["mean_reversion"]), 1e-9)
    else:
        bounds = math.log(_SLOWEST_REVERSION), math.log(MAX_MEAN_REVERSION)
        search = minimize_scalar(
            lambda log: profile(math.exp(log))[0], bounds=bounds, options={"xatol": 1e-3}
        )
        reversion = math.exp(search.x)
        if reversion > 0.99 * MAX_MEAN_REVERSION:
            raise DataError(
                "The rate jumps back too fast for any mean_reversion. Give one, or more history, "
                "or choose the calibration realised."
            )
    _, mean, shocks = profile(reversion)
    volatility = math.sqrt(shocks.mean()) * rate_years / decay_integral(reversion, rate_years)
    fitted = {
        "root_sigma" if root else "sigma": volatility,
        "mean_reversion": reversion,
        "long_run_mean": mean,
        "short_rate": float(rates[-1]),
    }
    if "sigma" in given or "root_sigma" in given:
        fitted = dict(list(fitted.items())[1:])
    error = max(math.sqrt(2), float(shocks.std() / shocks.mean())) / math.sqrt(len(steps))
    sigma = make_model(name, {**fitted, **given}).short_rate_sigma
    caveat = ""
    if "long_run_mean" not in given and mean in (floor, _LEVEL_BOUND):
        caveat = (
            "The history trends and shows no level to revert to, so long_run_mean is at its "
            "limit. Give one, or more history."
        )
    return Estimate(fitted, sigma * error / 2 * 1e4, error, len(rates), caveat)
