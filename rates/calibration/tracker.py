"""One currency's convexity model, kept calibrated as time passes, from the past only."""

import math
from collections.abc import Callable
from functools import partial
from typing import Protocol

from rates.calibration.burghardt_fit import BurghardtFit
from rates.calibration.fits import FITTED, Estimate, Fit, Observation, Quotes
from rates.calibration.gap_fit import GapFit
from rates.calibration.history_fit import HistoryFit
from rates.calibration.listed_option_fit import LISTED_OPTIONS_METHOD, ListedOptionFit
from rates.calibration.option_fit import OPTION_METHODS, OptionFit
from rates.calibration.realised import AverageTrueRange, Ewma, Realised, SameMinute
from rates.calibration.series import UNIT_SIGMA, series_of
from rates.dates.instants import DAY_NS
from rates.dates.value_dates import Currency
from rates.errors import DataError, StirscanError, UsageError
from rates.instruments import CapVolatility, Instrument, RateFuture
from rates.models.base import Model
from rates.models.registry import ModelKind, Parameters, make_model

__all__ = ["METHODS", "Fit", "ModelTracker", "Observation"]


class _DailyMethod(Protocol):
    def observe(self, time_ns: int, fresh: Quotes) -> bool:
        """Record the new quotes, and return whether the estimate could change as a result."""

    def estimate(self, time_ns: int, quotes: Quotes) -> Estimate: ...


_FROM_MOVES: dict[str, type[Realised]] = {
    "realised": Realised,
    "same-minute": SameMinute,
    "ewma": Ewma,
    "atr": AverageTrueRange,
}
_DAILY: dict[str, Callable[[Currency, ModelKind, Parameters], _DailyMethod]] = {
    **{method: partial(OptionFit, method=method) for method in OPTION_METHODS},
    LISTED_OPTIONS_METHOD: ListedOptionFit,
    "gaps": GapFit,
    "history": HistoryFit,
    "burghardt": BurghardtFit,
}
METHODS = (*_FROM_MOVES, *_DAILY)

_SHOWN_CAP_YEARS = 3.0  # About as far as the liquid futures reach.
_CAP_LIFE_NS = 10 * DAY_NS
_NEVER_NS = -(2**63)


class ModelTracker:
    """Keeps one currency's model calibrated. No fit changes the user's own `parameters`.

    Attributes:
        model: The model as of the last look.
        sigma: The normal volatility of the model's short rate.
        ready: False while sigma is still the assumed 1%.
        variance_error: The relative standard error of sigma squared: 0 if given, 1 if assumed.
        realised_sigma: The short rate's trailing volatility, whatever the method.
        last_fit: The latest attempt at a fit.
    """

    def __init__(
        self, currency: Currency, kind: ModelKind, parameters: Parameters, method: str = "realised"
    ) -> None:
        if method not in METHODS:
            raise UsageError(f"Unknown calibration {method!r}. Choose from {', '.join(METHODS)}.")
        self.currency, self.method = Currency(currency), method
        self._kind, self._given = kind, dict(parameters)
        self.model: Model = make_model(kind, self._given)
        self.sigma = self.model.short_rate_sigma
        self._sigma_given = self.ready = "sigma" in parameters or "root_sigma" in parameters
        self.variance_error = 0.0 if self.ready else 1.0
        self.realised_sigma: float | None = None
        message = (
            "sigma is given." if self.ready else "Nothing is fitted yet, and sigma is assumed."
        )
        self.last_fit = Fit(self._given, None, self.ready, message)
        shape = {key: value for key, value in parameters.items() if key != "root_sigma"}
        unit_model = make_model(kind, shape | {"sigma": UNIT_SIGMA}).dynamics
        self._moves = _FROM_MOVES.get(method, Realised)(self.currency, unit_model)
        self._daily = None
        if method in _DAILY:
            self._daily = _DAILY[method](self.currency, kind, self._given)
        self._looked_ns = self._fitted_day = _NEVER_NS
        self._due = False
        self._quotes: Quotes = {}

    @property
    def is_fixed(self) -> bool:
        """Return whether no quote can change the model."""
        return self._sigma_given and self._daily is None

    def observe(self, time_ns: int, quotes: Quotes) -> bool:
        """Record every instrument's latest quote, and return whether the model has changed."""
        before = self.model
        self._quotes = dict(quotes)
        if self._moves.observe(time_ns, quotes):
            self._estimate_from_moves(time_ns)
        if self._daily:
            fresh = {key: each for key, each in quotes.items() if each.time_ns >= self._looked_ns}
            self._due |= self._daily.observe(time_ns, fresh)
        self._looked_ns = time_ns
        if self._due and time_ns // DAY_NS > self._fitted_day:
            self.refit()
        return self.model is not before and self.model != before

    def defer_fits(self, until_ns: int) -> None:
        """Gather data but fit nothing before a day, for a caller who wants only the latest fits."""
        self._fitted_day = until_ns // DAY_NS - 1

    def refit(self) -> Fit:
        """Fit now to all that has been seen, whether or not a fit is due."""
        time_ns = self._looked_ns
        if self._daily is None:
            self._estimate_from_moves(time_ns)
        elif time_ns > _NEVER_NS:
            self._due, self._fitted_day = False, time_ns // DAY_NS
            try:
                self._accept(time_ns, self._daily.estimate(time_ns, self._quotes))
            except (DataError, UsageError) as error:
                self._reject(error)
        return self.last_fit

    @property
    def cap_sigma(self) -> float | None:
        """Return the flat normal volatility of the recently quoted cap nearest to three years."""
        if CapVolatility not in map(type, self._quotes):
            return None
        oldest_ns = self._looked_ns - _CAP_LIFE_NS
        recent = {key: each.mid for key, each in self._quotes.items() if each.time_ns >= oldest_ns}
        caps = [c for c in recent if isinstance(c, CapVolatility) and c.currency is self.currency]
        if not caps:
            return None
        cap = min(caps, key=lambda c: (c.lognormal, abs(c.tenor.years - _SHOWN_CAP_YEARS), c.tenor))
        if not cap.lognormal:
            return recent[cap] / 1e4
        level = _rate_level(recent, self.currency)
        if level is None or level <= 0 or recent[cap] <= 0:
            return None
        # The normal volatility that prices the cap's middle caplet the same, at the money.
        years = cap.tenor.years / 2
        share = math.erf(recent[cap] / 100 * math.sqrt(years / 8))
        return level * share * math.sqrt(2 * math.pi / years)

    def _estimate_from_moves(self, time_ns: int) -> None:
        in_charge = self._daily is None and not self._sigma_given
        try:
            estimate = self._moves.estimate()
            self.realised_sigma = float(estimate.parameters["sigma"])
            if in_charge:
                self._accept(time_ns, estimate)
        except (DataError, UsageError) as error:
            if in_charge:
                self._reject(error)

    def _accept(self, time_ns: int, estimate: Estimate) -> None:
        parameters = {**estimate.parameters, **self._given}
        if "steps" in estimate.parameters:  # The user's own, with the open levels filled in.
            parameters["steps"] = estimate.parameters["steps"]
        self.model = make_model(self._kind, parameters)
        self.sigma, self.ready = self.model.short_rate_sigma, True
        self.variance_error = 0.0 if self._sigma_given else estimate.variance_error
        message = f"{FITTED} {estimate.caveat}".strip()
        details = estimate.observations, time_ns, estimate.quotes, estimate.undetermined
        self.last_fit = Fit(parameters, estimate.error_bp, True, message, *details)

    def _reject(self, error: StirscanError) -> None:
        kept = "The last good parameters are kept." if self.ready else "sigma is still assumed."
        self.last_fit = self.last_fit._replace(ok=False, message=f"{error} {kept}")


def _rate_level(mids: dict[Instrument, float], currency: Currency) -> float | None:
    """Return the rate that a three-year cap is struck near: a swap's, or else any rate's."""
    rates = []
    for instrument, mid in mids.items():
        if series := series_of(instrument, currency):
            distance = math.inf if series.fixed else abs(series.t2 - _SHOWN_CAP_YEARS)
            percent = 100 - mid if isinstance(instrument, RateFuture) else mid
            rates.append((series.rank != 2, distance, percent / 100))
    return min(rates)[2] if rates else None
