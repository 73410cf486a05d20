"""The book frozen at one moment, and the curves that follow from it. All is built on demand."""

import math
from collections.abc import Callable, Mapping
from datetime import date
from functools import cached_property
from typing import Any

from rates.curves import Curve, CurveName, FittedCurve, curve_of
from rates.dates.instants import trade_date
from rates.dates.value_dates import Currency, fx_spot_date
from rates.instruments import CapVolatility, FxSpot, Instrument
from scanner.kernel.layout import Records
from scanner.market.fx_curve import FxCurve, Weights, forwards_curve, futures_curve
from scanner.market.models import Estimate
from scanner.valuation.factors import Curves, Factors, Volatilities
from scanner.valuation.fixings import Fixings

MONEY_CURVES = {
    Currency.USD: (CurveName.USD_OVERNIGHT, CurveName.USD_TERM, CurveName.TREASURY),
    Currency.EUR: (CurveName.EUR_OVERNIGHT, CurveName.EUR_TERM),
}


class Scene:
    """`time_ns` is that of the latest tick, so a scene is the same whenever it is asked for."""

    def __init__(
        self,
        time_ns: int,
        day: date,
        quotes: Records,
        listed: dict[Instrument, int],
        estimates: Mapping[Currency, Estimate],
        tenor_basis: tuple[float, float],
        fixings: Fixings,
        fit: Callable[["Scene", CurveName], FittedCurve | None],
        fall_back: Callable[["Scene", CurveName], Curves | None],
    ) -> None:
        self.time_ns, self.day, self.quotes, self.listed = time_ns, day, quotes, listed
        self.marks: list[float] = quotes["mark"].tolist()
        self.estimates = estimates
        self.tenor_basis, self.tenor_basis_error = tenor_basis
        self._fixings, self._fit, self._fall_back = fixings, fit, fall_back
        self._fitted: dict[CurveName, FittedCurve | None] = {}
        self._curves: dict[CurveName, Curves] = {}
        self._shifted: dict[tuple[CurveName, float], Curves] = {}
        self.product_marks: dict[object, Any] = {}  # Kept here for `marks.mark`.

    @property
    def factors(self) -> Factors:
        return Factors(
            self.curves,
            self.time_ns,
            self.day,
            lambda: self.volatilities,
            lambda: self.spot,
            self.tenor_basis,
            self._fixings,
            self.time_ns,
        )

    def mark(self, instrument: Instrument) -> float:
        return self.marks[self.listed[instrument]]

    @cached_property
    def by_curve(self) -> dict[CurveName, list[Instrument]]:
        found: dict[CurveName, list[Instrument]] = {}
        for instrument in self.listed:
            if name := curve_of(instrument):
                found.setdefault(name, []).append(instrument)
        return found

    def fitted(self, name: CurveName) -> FittedCurve | None:
        """None if today's quotes make no such curve."""
        if name not in self._fitted:
            self._fitted[name] = self._fit(self, name) if name in self.by_curve else None
        return self._fitted[name]

    def curves(self, name: CurveName) -> Curves:
        """A position must have a value, so a curve that is not there falls back on the last one."""
        if name not in self._curves:
            if fitted := self.fitted(name):
                self._curves[name] = Curves(fitted.curve, fitted.discount_curve)
            else:
                zero = Curve.flat(self.day, 0.0)
                self._curves[name] = self._fall_back(self, name) or Curves(zero, zero)
        return self._curves[name]

    def shifted(self, name: CurveName, rate: float) -> Curves:
        if (name, rate) not in self._shifted:
            self._shifted[name, rate] = self.curves(name).changed(lambda curve: curve.shifted(rate))
        return self._shifted[name, rate]

    def money_curve(self, currency: Currency) -> CurveName:
        """The best that there is for discounting cash."""
        names = MONEY_CURVES[currency]
        return next((name for name in names if self.fitted(name)), names[0])

    @cached_property
    def volatilities(self) -> Volatilities:
        caps: dict[Currency, tuple[list[float], list[float]]] = {}
        quoted = [each for each in self.listed if isinstance(each, CapVolatility)]
        for cap in sorted(quoted, key=lambda each: each.tenor.years):
            if not cap.lognormal and 0 < self.mark(cap) < 2500:
                years, sigmas = caps.setdefault(cap.currency, ([], []))
                years.append(cap.tenor.years)
                sigmas.append(self.mark(cap) / 1e4)
        return Volatilities(self.estimates, caps)

    @cached_property
    def fx_curves(self) -> tuple[FxCurve, FxCurve]:
        """Of forwards, each for the dates of the day on which it was quoted; and of 6E."""
        times_ns = self.quotes["mark_ns"]
        return (
            forwards_curve(self.listed, lambda each: trade_date(int(times_ns[self.listed[each]]))),
            futures_curve(self.listed, lambda _: 1.0),
        )

    def fx_rate(self, weights: Weights) -> float:
        return sum(weight * self.mark(quote) for quote, weight in weights.items())

    @cached_property
    def spot(self) -> float:
        """Dollars per euro: spot, or else the nearest 6E brought back to spot. NaN with neither."""
        if FxSpot() in self.listed:
            return self.mark(FxSpot())
        futures = self.fx_curves[1]
        if not futures.days:
            return math.nan
        names = {currency: self.money_curve(currency) for currency in Currency}
        growth = forward_over_spot(self.curves, names, self.day, date.fromordinal(futures.days[0]))
        return self.fx_rate(futures.nodes[0]) / growth


def forward_over_spot(
    curves: Callable[[CurveName], Curves],
    names: Mapping[Currency, CurveName],
    today: date,
    value_date: date,
) -> float:
    """By covered interest parity, with no basis."""
    dollars, euros = (curves(names[currency]).forward for currency in (Currency.USD, Currency.EUR))
    spot_date = fx_spot_date(today)
    return (euros.discount(value_date) / euros.discount(spot_date)) / (
        dollars.discount(value_date) / dollars.discount(spot_date)
    )
