"""Each currency's convexity model, refitted to the past on a schedule."""

import math
from collections.abc import Container, Mapping
from functools import partial
from operator import is_
from typing import NamedTuple

import numpy as np

from rates.calibration.tracker import ModelTracker, Observation
from rates.conventions import Currency, currencies
from rates.curves.learning import ERRORS_IN_BOUND, Learnt
from rates.instruments import Instrument
from rates.models.interface import ConvexityModel
from scanner.kernel.layout import LONG_AGO_NS, MODEL, Records
from scanner.log import RunLog
from scanner.market.book import QuoteCache
from scanner.settings import Settings
from scanner.user_code import load_model

_as_observation = partial(tuple.__new__, Observation)  # Quicker than calling the class.

_CRISIS_SIGMA = 0.02
_SHORT_HISTORY_ERROR = 0.25  # About thirty moves, of which one dislocation can be most.


class VolatilityEstimate(NamedTuple):
    model: ConvexityModel
    sigma: float
    variance_error: float  # Relative; 0 if sigma is given and 1 if it is assumed.

    @property
    def variance_bound(self) -> float:
        """Return the share by which the variance may be off, 19 times in 20."""
        return max(variance_room(self.sigma, self.variance_error, ERRORS_IN_BOUND))


def variance_room(sigma: float, error: float, errors: float = 4.0) -> tuple[float, float]:
    """Return the shares by which the true variance may lie below and above its estimate.

    The shares are `errors` standard errors of a chi-square, by Wilson and Hilferty's approximation.
    A scanner uses four, because a scanner looks at many estimates. A low estimate also has a low
    standard error, so there is more room above. With little history, the true volatility is only
    taken to lie between zero and a crisis level.
    """
    if not error:
        return 0.0, 0.0
    most_above = max(_CRISIS_SIGMA / sigma, 1.5) ** 2 - 1
    if error >= _SHORT_HISTORY_ERROR:
        return 1.0, most_above
    centre, reach = 1 - error**2 / 9, errors * error / 3
    return 1 - (centre + reach) ** -3, min((centre - reach) ** -3 - 1, most_above)


class Models:
    """Holds what the past has taught: each currency's volatility, and each curve's roughness.

    `records` is the kernel's view of the volatilities, in the order of the table of currencies.
    `learnt` is replaced at each close and never edited, so that a market state may keep a
    reference. The scanners use `scanners_learnt`, which is all that is learnt in a run with no
    strategy.

    `first` is the models of a sweep's first variant, which observe the market before the others.
    Later variants share its trackers where they can, and skip a realised volatility that they do
    not need.
    """

    def __init__(self, settings: Settings, first: "Models | None" = None) -> None:
        kind, self._settings, self.first = load_model(settings.model), settings, first
        self.trackers: dict[Currency, ModelTracker] = {
            currency: first.trackers[currency]
            if first and first._settings.parameters_of(currency) == settings.parameters_of(currency)
            else ModelTracker(
                currency, kind, settings.parameters_of(currency), settings.calibration
            )
            for currency in currencies()
        }
        self.records: Records = np.zeros(len(self.trackers), MODEL)
        self.learnt: Mapping[str, Learnt] = {}
        self.scanners_learnt: Mapping[str, Learnt] = {}
        self._current: dict[Currency, VolatilityEstimate] = {}
        self._listed: object = None
        self._observations: dict[Instrument, Observation] = {}
        self._quoted: dict[Currency, ModelTracker] = {}  # The others have had nothing to see.
        self._publish(self.trackers)
        self._before, self._observed_ns = self._current, LONG_AGO_NS

    def shares(self, currency: Currency) -> bool:
        """Return whether a currency's model is the first variant's."""
        return bool(self.first and self.first.trackers[currency] is self.trackers[currency])

    def known_before(self, tick_ns: int) -> dict[Currency, VolatilityEstimate]:
        """Return the estimates that stood when the latest tick came."""
        return self._before if self._observed_ns >= tick_ns else self._current

    def describe(self, used: Container[Currency]) -> str:
        sigmas = ", ".join(
            f"{currency} {tracker.sigma * 1e4:.0f} bp {_origin(tracker)}"
            for currency, tracker in self.trackers.items()
            if currency in used
        )
        name = next(iter(self.trackers.values())).model.name
        return f"Convexity is {name}; last volatility {sigmas}."

    def record(self, log: RunLog) -> None:
        """Log the realised and cap volatilities, which reports set beside the implied one."""
        for currency, tracker in self._quoted.items():
            for kind, sigma in (("realised", tracker.realised_sigma), ("cap", tracker.cap_sigma)):
                if sigma is not None:
                    name = f"{currency.lower()}_{kind}_vol_bp"
                    row = {
                        "time_ns": log.now_ns,
                        "strategy": "",
                        "name": name,
                        "value": sigma * 1e4,
                    }
                    log.add("metrics", row)

    def observe(self, now_ns: int, book: QuoteCache) -> None:
        self._before, self._observed_ns = self._current, now_ns
        if first := self.first:
            self._quoted = {code: self.trackers[code] for code in first._quoted}
            for code, tracker in self._quoted.items():
                if not (self.shares(code) or tracker.is_fixed):
                    tracker.observe(now_ns, first._observations)
            self._publish(self._quoted)
            return
        observations, listed = {}, book.listed(now_ns, "mark_ns")
        if listed is not self._listed:
            seen = {*self._quoted, *(getattr(each, "currency", None) for each in listed)}
            self._quoted = {code: each for code, each in self.trackers.items() if code in seen}
            self._listed = listed
        for instrument, index in listed.items():
            quote = book.records[index]
            mark, high, low = quote.mark, quote.high, quote.low
            observations[instrument] = _as_observation(
                (mark, quote.mark_ns, mark if mark > high else high, mark if mark < low else low)
            )
        book.quotes["high"].fill(-math.inf)
        book.quotes["low"].fill(math.inf)
        self._observations = observations
        for tracker in self._quoted.values():
            tracker.observe(now_ns, observations)
        self._publish(self._quoted)

    def _publish(self, changed: Container[Currency]) -> None:
        """Take in the trackers' latest estimates, and hand the changed estimates to the kernel."""
        before, self._current = self._current, dict(self._current)
        for index, (currency, tracker) in enumerate(self.trackers.items()):
            if currency not in changed:
                continue
            estimate = VolatilityEstimate(tracker.model, tracker.sigma, tracker.variance_error)
            self._current[currency] = estimate
            if (old := before.get(currency)) and all(map(is_, old, estimate)):
                continue
            gaussian = tracker.model.gaussian
            sigma, mean_reversion = gaussian or (tracker.sigma, 0.0)
            self.records[index] = (
                sigma,
                mean_reversion,
                *variance_room(tracker.sigma, tracker.variance_error),
                gaussian is not None,
            )


def _origin(tracker: ModelTracker) -> str:
    if not tracker.ready:
        return "assumed"
    return "estimated" if tracker.variance_error else "given"
