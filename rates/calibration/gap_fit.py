"""A model's parameters from the observed gaps between futures and forwards."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np

from rates.calibration.fits import Estimate, Quotes, quote_fits, recent_mids
from rates.calibration.least_squares import fit_model
from rates.curves import Curve, CurveName, build_curve
from rates.curves.interpolation import Floats
from rates.dates.instants import DAY_NS, HOUR_NS, trade_date, years_until
from rates.dates.value_dates import Currency
from rates.errors import DataError
from rates.instruments import ImmFra, Instrument, RateFuture
from rates.models.base import Model
from rates.models.registry import ModelKind, Parameters

_WINDOW_NS = 28 * DAY_NS
_QUOTE_ERROR_BP = 0.1
# Nearer contracts' adjustments are lost in their price step, and tell nothing of mean reversion.
_YEARS_FOR_A_SHAPE = 5.0


class _Gap(NamedTuple):
    time_ns: int
    gap_bp: float
    futures_rate: float
    t1: float


class GapFit:
    """Fits by least squares to each contract's median gap of the last four weeks.

    The median is used because closes taken hours apart give false gaps when the market moves.
    """

    def __init__(self, currency: Currency, kind: ModelKind, given: Parameters) -> None:
        self._currency, self._kind, self._given = currency, kind, given
        self._gaps: dict[RateFuture, deque[_Gap]] = {}

    def observe(self, time_ns: int, fresh: Quotes) -> bool:
        found = False
        mids = recent_mids(fresh, time_ns, HOUR_NS)
        for future, forward in self._forwards(trade_date(time_ns), mids):
            rate = (100 - mids[future]) / 100
            t1 = years_until(time_ns, future.period.start)
            gaps = self._gaps.setdefault(future, deque())
            gaps.append(_Gap(time_ns, (rate - forward) * 1e4, rate, t1))
            while gaps[0].time_ns <= time_ns - _WINDOW_NS:
                gaps.popleft()
            found = True
        return found

    def estimate(self, time_ns: int, quotes: Quotes) -> Estimate:
        futures = sorted(
            (each for each, gaps in self._gaps.items() if gaps[-1].time_ns > time_ns - _WINDOW_NS),
            key=lambda future: (future.root, future.period),
        )
        if not futures:
            raise DataError(
                f"No {self._currency} future has a FRA, swap or OIS curve quoted within the same "
                "hour. Ingest both."
            )
        _, gaps_bp, rates, starts = np.array([np.median(self._gaps[f], axis=0) for f in futures]).T
        if gaps_bp @ starts**2 <= 0:
            raise DataError(
                "The futures rates lie below the forwards, which no volatility explains."
            )

        def misses_bp(model: Model) -> Floats:
            adjustments = [
                model.adjustment(
                    rate,
                    t1,
                    t1 + (future.period.end - future.period.start).days / 365,
                    future.accrual_years,
                    future.compounding,
                )
                for future, rate, t1 in zip(futures, rates.tolist(), starts.tolist(), strict=True)
            ]
            misses: Floats = 1e4 * np.array(adjustments) - gaps_bp
            return misses

        shape = bool(starts.max() >= _YEARS_FOR_A_SHAPE)
        count = len(futures)
        fit = fit_model(self._kind, self._given, misses_bp, count, _QUOTE_ERROR_BP, shape=shape)
        # Neighbouring contracts share their curve's errors, so the misses do not average away.
        variance_error = max(fit.error_bp, _QUOTE_ERROR_BP) / float(np.sqrt(np.mean(gaps_bp**2)))
        each_quote = quote_fits(futures, gaps_bp, fit.misses_bp)
        found = fit.parameters, fit.error_bp, variance_error, count
        return Estimate(*found, "", each_quote, fit.undetermined)

    def _forwards(
        self, as_of: date, mids: Mapping[Instrument, float]
    ) -> Iterator[tuple[RateFuture, float]]:
        curves: dict[bool, Curve | None] = {}
        for future in mids:
            if not isinstance(future, RateFuture) or future.currency is not self._currency:
                continue
            if (future.period.start - as_of).days < 7 or future.averaged:
                continue
            if (fra := ImmFra(future)) in mids:
                yield future, mids[fra] / 100
                continue
            if future.compounded not in curves:
                curves[future.compounded] = None
                name = CurveName.of(self._currency, overnight=future.compounded)
                with suppress(DataError):
                    fitted = build_curve(name, as_of, mids, interpolation="smooth")
                    curves[future.compounded] = fitted.curve
            if (curve := curves[future.compounded]) and future.period.end <= curve.last_date:
                yield future, curve.forward(future.period, future.currency)
