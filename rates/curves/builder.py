"""Builds a named curve from whatever is quoted."""

from collections.abc import Collection, Mapping
from datetime import date

from rates.curves.bootstrap import Bootstrap, FittedCurve
from rates.curves.interpolation import Interpolation
from rates.curves.policy import Policy
from rates.curves.selection import CurveName, curve_of, select_inputs
from rates.instruments import Instrument, ParSwap
from rates.models.interface import ConvexityModel


class CurveBuilder:
    """Holds a named curve's inputs and dates for one day, to build it again as quotes move.

    `available` is whatever has a usable quote; leaving out stale ones is the caller's job.
    `fixings_percent` are the index's past fixings by their day. Without them a future inside
    its period is left out. A term curve is discounted on OIS where OIS quotes reach at least half
    as far as it does. With a `policy`, a smooth curve steps on its meetings, and either kind has
    its given turns.
    """

    def __init__(
        self,
        name: CurveName,
        as_of: date,
        available: Collection[Instrument],
        *,
        futures: bool = False,
        interpolation: Interpolation = "log-linear",
        fixings_percent: Mapping[date, float] | None = None,
        extrapolate: bool = False,
        policy: Policy | None = None,
    ) -> None:
        def bootstrap(curve: CurveName, *, futures: bool) -> Bootstrap:
            legs = select_inputs(
                curve, as_of, available, futures=futures, fixings_percent=fixings_percent or {}
            )
            return Bootstrap(as_of, legs, interpolation, policy if curve == name else None)

        self._forwards = bootstrap(CurveName(name), futures=futures)
        self._extrapolate, self.policy = extrapolate, policy
        self._discounting = None
        name = CurveName(name)
        is_term = name is CurveName.of(name.currency, overnight=False)
        overnight = CurveName.of(name.currency, overnight=True) if is_term else None
        swaps = (each for each in available if isinstance(each, ParSwap) and each.overnight)
        if any(curve_of(swap) is overnight for swap in swaps) and overnight:
            discounting = bootstrap(overnight, futures=False)
            if 2 * (discounting.last_date - as_of) >= self.last_date - as_of:
                self._discounting = discounting

    @property
    def inputs(self) -> tuple[Instrument, ...]:
        """Return the instruments that the curve reprices, by maturity."""
        return self._forwards.inputs

    @property
    def discount_inputs(self) -> tuple[Instrument, ...]:
        return self._discounting.inputs if self._discounting else ()

    @property
    def last_date(self) -> date:
        return self._forwards.last_date

    def build(
        self, quotes: Mapping[Instrument, float], model: ConvexityModel | None = None
    ) -> FittedCurve:
        discounting = None
        if self._discounting:
            discounting = self._discounting.solve(quotes, extrapolate=True).curve
        return self._forwards.solve(quotes, model, discounting, extrapolate=self._extrapolate)


def build_curve(
    name: CurveName,
    as_of: date,
    quotes: Mapping[Instrument, float],
    *,
    model: ConvexityModel | None = None,
    interpolation: Interpolation = "log-linear",
    fixings_percent: Mapping[date, float] | None = None,
    extrapolate: bool = False,
    policy: Policy | None = None,
) -> FittedCurve:
    """Return a named curve, fitted to current quotes in the market's own units.

    Futures are used only if there is a `model`.
    """
    return CurveBuilder(
        name,
        as_of,
        quotes,
        futures=model is not None,
        interpolation=interpolation,
        fixings_percent=fixings_percent,
        extrapolate=extrapolate,
        policy=policy,
    ).build(quotes, model)
