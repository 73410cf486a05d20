"""The book frozen at one moment, and the curves that follow from it. All is built on demand."""

import statistics
from collections.abc import Callable, Mapping
from datetime import date
from functools import cache, cached_property
from typing import Any, Protocol, cast

import numpy as np

from rates.curves import Curve, CurveBuilder, CurveName, FittedCurve, curve_of
from rates.dates.value_dates import Currency, fx_spot_date
from rates.errors import StirscanError
from rates.instruments import CapVolatility, FxSpot, Instrument, SwaptionVolatility, TermFixing
from rates.instruments.fx import pair_currencies
from rates.pricing.caplet_strip import can_be_stripped, strip_caplets
from rates.pricing.market import Market, TenorBasis
from rates.pricing.options import CapletVolatility
from rates.pricing.swaption_surface import CAPLET_MONTHS, SwaptionSurface
from scanner.kernel.layout import Records
from scanner.market.book import QuoteCache
from scanner.market.fits import Board
from scanner.market.fx_curve import FxCurve, Weights, futures_curve, points_curve
from scanner.market.models import VolatilityEstimate
from scanner.settings import Settings
from scanner.valuation.factors import Curves, Factors
from scanner.valuation.fixings import Fixings
from scanner.valuation.tenor_basis import (
    BasisHistory,
    basis_quotes,
    has_tenor_basis,
    quoted_basis,
    spread_over,
)

_MOST_NORMAL_BP = 2500


@cache
def money_curves(currency: Currency, *, bills_first: bool = False) -> tuple[CurveName, ...]:
    """Return the curves that can stand for a currency's cash, the best first."""
    overnight, term = (CurveName.of(currency, overnight=each) for each in (True, False))
    if currency is not CurveName.TREASURY.currency:
        return overnight, term
    others = (term, CurveName.TREASURY)
    return overnight, *(others[::-1] if bills_first else others)


class CurveSource(Protocol):
    """Supplies a market state with what its own quotes cannot: fixings and curves."""

    book: QuoteCache
    fixings: Fixings
    settings: Settings

    def fit(self, state: "MarketState", name: CurveName) -> FittedCurve | None: ...

    def last_curves(self, state: "MarketState", name: CurveName) -> Curves | None: ...

    def swaption_marks(self, state: "MarketState") -> dict[SwaptionVolatility, float]: ...


class MarketState:
    """Holds the quotes of one moment, and builds the curves that are asked of them.

    `time_ns` is that of the latest tick, so the state is the same whenever it is asked for.
    """

    def __init__(
        self,
        time_ns: int,
        day: date,
        quotes: Records,
        listed: dict[Instrument, int],
        estimates: Mapping[Currency, VolatilityEstimate],
        basis_histories: Mapping[TermFixing, BasisHistory],
        source: CurveSource,
    ) -> None:
        self.time_ns, self.day, self.quotes, self.listed = time_ns, day, quotes, listed
        self.marks: list[float] = quotes["mark"].tolist()
        self.estimates, self.basis_histories, self.source = estimates, basis_histories, source
        self.strip_errors: dict[CurveName, str] = {}  # Why a curve's caps could not be stripped.
        self.builders: dict[CurveName, CurveBuilder] = {}  # Of the curves that are fitted.
        self._fitted: dict[CurveName, FittedCurve | None] = {}
        self._curves: dict[CurveName, Curves] = {}
        self._shifted: dict[tuple[CurveName, float], Curves] = {}
        self._volatilities: dict[CurveName, CapletVolatility] = {}
        self._tenor_bases: dict[TermFixing, float | TenorBasis] = {}
        self._fx_curves: dict[str, tuple[FxCurve, FxCurve]] = {}
        self.kept: dict[object, Any] = {}  # Marks, prices and scenarios, each worked out once.

    @property
    def factors(self) -> Factors:
        return Factors(
            self.curves,
            self.time_ns,
            self.day,
            self.estimates,
            self.volatility,
            self.swaptions,
            self.spot,
            self.tenor_basis,
            self.source.fixings,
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
        """Return the curve fitted to today's quotes, or None if they make no such curve."""
        if name not in self._fitted:
            self._fitted[name] = self.source.fit(self, name) if name in self.by_curve else None
        return self._fitted[name]

    def build(
        self, builder: CurveBuilder, name: CurveName, given: Mapping[Instrument, float] = {}
    ) -> FittedCurve:
        """Solve a curve for the marks, and for any quotes that are `given` in their place."""
        inputs = (*builder.inputs, *builder.discount_inputs)
        marks = {each: given[each] if each in given else self.mark(each) for each in inputs}
        return builder.build(marks, self.estimates[name.currency].model)

    def curves(self, name: CurveName) -> Curves:
        """Return the forward and discount curves of a name.

        A position must have a value, so a missing curve falls back on the last one, or on zero
        rates.
        """
        if name not in self._curves:
            if fitted := self.fitted(name):
                self._curves[name] = Curves(fitted.curve, fitted.discount_curve)
            else:
                zero = Curve.flat(self.day, 0.0)
                self._curves[name] = self.source.last_curves(self, name) or Curves(zero, zero)
        return self._curves[name]

    def shifted(self, name: CurveName, rate: float) -> Curves:
        if (name, rate) not in self._shifted:
            self._shifted[name, rate] = self.curves(name).changed(lambda curve: curve.shifted(rate))
        return self._shifted[name, rate]

    def money_curve(self, currency: Currency) -> CurveName:
        """Return the name of the best available curve for discounting a currency's cash."""
        names = money_curves(currency)
        return next((name for name in names if self.fitted(name)), names[0])

    @cached_property
    def cap_quotes(self) -> dict[Currency, dict[CapVolatility, float]]:
        """Each currency's flat normal volatilities, or its lognormal ones if it has no others."""
        by_kind: dict[tuple[Currency, bool], dict[CapVolatility, float]] = {}
        for cap in [quote for quote in self.listed if isinstance(quote, CapVolatility)]:
            if can_be_stripped(cap) and 0 < self.mark(cap) <= (
                500 if cap.lognormal else _MOST_NORMAL_BP
            ):
                by_kind.setdefault((cap.currency, cap.lognormal), {})[cap] = self.mark(cap)
        return {currency: by_kind[currency, kind] for currency, kind in sorted(by_kind)[::-1]}

    @cached_property
    def swaption_quotes(self) -> dict[Currency, dict[SwaptionVolatility, float]]:
        found: dict[Currency, dict[SwaptionVolatility, float]] = {}
        for quote in self.listed:
            if isinstance(quote, SwaptionVolatility) and 0 < self.mark(quote) <= _MOST_NORMAL_BP:
                found.setdefault(quote.currency, {})[quote] = self.mark(quote)
        return found

    def last_swaption_quotes(self, currency: Currency) -> dict[SwaptionVolatility, float]:
        """Return a currency's swaption quotes. Once they all stop, the last ones mark positions."""
        return self.swaption_quotes.get(currency) or {
            quote: bp
            for quote, bp in self.source.swaption_marks(self).items()
            if quote.currency is currency and 0 < bp <= _MOST_NORMAL_BP
        }

    def quotes_volatility(self, currency: Currency) -> bool:
        return currency in self.cap_quotes or currency in self.swaption_quotes

    def has_volatility(self, currency: Currency) -> bool:
        """Return whether a currency's volatility is quoted, estimated or given, and not assumed."""
        return self.quotes_volatility(currency) or self.estimates[currency].variance_error < 1

    def rests_on_swaptions(self, currency: Currency, months: int) -> bool:
        """Return whether swaption quotes set the volatility of a rate of this length."""
        has_own_caps = months <= CAPLET_MONTHS and currency in self.cap_quotes
        return currency in self.swaption_quotes and not has_own_caps

    def volatility(self, name: CurveName, months: int = CAPLET_MONTHS) -> CapletVolatility:
        """Return the volatilities of caplets on a curve's rate for periods of so many months."""
        if not self.rests_on_swaptions(name.currency, months):
            return self.caplets(name)
        if (key := ("volatility", name, months)) not in self.kept:
            self.kept[key] = self.swaptions(name).for_periods(months)
        return cast(CapletVolatility, self.kept[key])

    def volatility_quotes(
        self, name: CurveName, months: int, years: float | None = None
    ) -> list[Instrument]:
        """Return the quotes behind the volatility of a rate this long, at one expiry or any."""
        caps: list[Instrument] = list(self.cap_quotes.get(name.currency, ()))
        if not self.rests_on_swaptions(name.currency, months):
            return caps
        surface = self.swaptions(name)
        return [*surface.quotes_behind(months, years), *(caps * surface.rests_on_caplets(months))]

    def volatility_error(self, name: CurveName, months: int) -> str:
        """Return why the caps behind a rate's volatility cannot be stripped, or "" if they can."""
        if not any(
            isinstance(each, CapVolatility) for each in self.volatility_quotes(name, months)
        ):
            return ""
        self.caplets(name)
        return self.strip_errors.get(name, "").rstrip(".")

    def swaptions(self, name: CurveName) -> SwaptionSurface:
        """Return the surface of a curve's rate: quoted swaptions and caps, or else the model."""
        if (key := ("swaptions", name)) not in self.kept:
            quotes, market = self.last_swaption_quotes(name.currency), Market(*self.curves(name))
            caplets = self.caplets(name) if name.currency in self.cap_quotes or not quotes else None
            self.kept[key] = SwaptionSurface(
                name.currency, quotes, caplets, market, overnight=name.is_overnight
            )
        return cast(SwaptionSurface, self.kept[key])

    def caplets(self, name: CurveName) -> CapletVolatility:
        """Return the caplet volatilities of a curve's rate, from quoted caps or else the model."""
        if name not in self._volatilities:
            self._volatilities[name] = self.stripped(name) or self._flat_volatility(name.currency)
        return self._volatilities[name]

    def stripped(self, name: CurveName, *, stepped: bool = False) -> CapletVolatility | None:
        if quotes := self.cap_quotes.get(name.currency):
            overnight = name is CurveName.of(name.currency, overnight=True)
            market = Market(*self.curves(name))
            try:
                return strip_caplets(quotes, market, overnight=overnight, stepped=stepped)
            except StirscanError as error:
                if not stepped:
                    self.strip_errors[name] = str(error)
        return None

    def _flat_volatility(self, currency: Currency) -> CapletVolatility:
        quotes = self.cap_quotes.get(currency, {})
        normal = sorted(
            (cap.tenor.years, bp / 1e4) for cap, bp in quotes.items() if not cap.lognormal
        )
        return CapletVolatility(*np.array(normal or [(0.0, self.estimates[currency].sigma)]).T)

    def tenor_basis(self, index: TermFixing) -> float | TenorBasis:
        """Return a tenor's spread over the three-month curve, from its FRAs or else its fixings.

        With neither, it is the last one known, so that a held deal can still be marked.
        """
        if not has_tenor_basis(index):
            return 0.0
        if index not in self._tenor_bases:
            spread = self.fixings_spread(index)
            basis = self.basis_history(index).last if spread is None else spread
            if fras := {fra: self.mark(fra) for fra in basis_quotes(index, self.listed)}:
                basis = quoted_basis(index, self._term_curve(index), fras, spread)
            self._tenor_bases[index] = basis
        return self._tenor_bases[index]

    def basis_history(self, index: TermFixing) -> BasisHistory:
        return self.basis_histories.get(index, BasisHistory())

    def fixings_spread(self, index: TermFixing) -> float | None:
        """Return the fixing's mean spread over the curve at the latest closes.

        With no recent close it is today's spread. It is None if the fixing is not listed.
        """
        if index not in self.listed:
            return None
        recent = self.basis_history(index).recent(self.day)
        return statistics.fmean(recent) if recent else self.latest_fixing_spread(index)

    def latest_fixing_spread(self, index: TermFixing) -> float:
        return spread_over(self._term_curve(index), index, self.mark(index))

    def _term_curve(self, index: TermFixing) -> Curve:
        return self.curves(CurveName.of(index.currency, overnight=False)).forward

    def fx_curves(self, pair: str) -> tuple[FxCurve, FxCurve]:
        """Return a pair's curve of forwards, each on the dates of its own day, and of futures."""
        if pair not in self._fx_curves:
            board = Board(self.time_ns, self.day, self.quotes, self.listed, self.estimates, {})
            self._fx_curves[pair] = (
                points_curve(pair, board, self.source.settings),
                futures_curve(pair, self.listed, lambda _: 1.0),
            )
        return self._fx_curves[pair]

    def fx_rate(self, weights: Weights) -> float:
        return sum(weight * self.mark(quote) for quote, weight in weights.items())

    def pair_curves(self, pair: str) -> dict[Currency, CurveName]:
        """Return the money curve of a pair's quote currency and of its base currency."""
        return {currency: self.money_curve(currency) for currency in pair_currencies(pair)[::-1]}

    def spot(self, pair: str) -> float:
        """Return spot, the nearest future brought back to spot, or else the last spot, if any."""
        if (quote := FxSpot(pair)) in self.listed:
            return self.mark(quote)
        futures = self.fx_curves(pair)[1]
        if not futures.days:
            return float(self.quotes["mark"][self.source.book.ids.get(quote, -1)])
        delivery = date.fromordinal(futures.days[0])
        growth = forward_over_spot(pair, self.curves, self.pair_curves(pair), self.day, delivery)
        return self.fx_rate(futures.nodes[0]) / growth

    def today_over_spot(self, pair: str) -> float:
        """Return the rate for cash today over spot, which is for a later date."""
        return forward_over_spot(pair, self.curves, self.pair_curves(pair), self.day, self.day)


def forward_over_spot(
    pair: str,
    curves: Callable[[CurveName], Curves],
    names: Mapping[Currency, CurveName],
    today: date,
    value_date: date,
) -> float:
    """Return a forward rate over spot, by covered interest parity with no basis."""
    base, quote = (curves(names[currency]).forward for currency in pair_currencies(pair))
    spot_date = fx_spot_date(today, pair)
    return (base.discount(value_date) / base.discount(spot_date)) / (
        quote.discount(value_date) / quote.discount(spot_date)
    )
