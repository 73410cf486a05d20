"""The volatilities of one moment: from quoted caps and swaptions, or else from the model."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from rates.curves import CurveName
from rates.curves.interpolation import Floats, as_ordinals
from rates.dates.value_dates import Currency, Period, days_in_year
from rates.errors import StirscanError
from rates.instruments import CapVolatility, Instrument, SwaptionVolatility
from rates.models.smile import SmileModel
from rates.pricing.caplet_bootstrap import bootstrap_caplets, can_be_bootstrapped, model_caplets
from rates.pricing.market import Market
from rates.pricing.options import CapletVolatility
from rates.pricing.swaption_surface import CAPLET_MONTHS, SwaptionSurface
from rates.pricing.swaptions import Swaption
from scanner.market.option_marks import OptionHistory, OptionMarks
from scanner.market.rate_curves import RateCurves
from scanner.market.smiles import RateSmiles, caplets_at_strike, caplets_under_smile

BUMP = 0.005  # The rise in a quote from which a price's weight on that quote is found.
_MOST_NORMAL_BP, _MOST_LOGNORMAL_PERCENT = 2500, 500
_NOW = np.zeros(1)


class Volatilities:
    """Builds the caplet volatilities and swaption surfaces that are asked of one moment's quotes.

    `marks` has the latest mark of every volatility that has ever been quoted.
    """

    _of_options: OptionMarks | None = None

    def __init__(self, rates: RateCurves, marks: Mapping[Instrument, float]) -> None:
        self._rates, self._marks, self._listed = rates, marks, rates.board.listed
        self.estimates = rates.board.estimates
        self._bootstrap_errors: dict[CurveName, str] = {}
        self._caplets: dict[tuple[CurveName, bool], CapletVolatility] = {}
        self._by_period: dict[tuple[CurveName, int], CapletVolatility] = {}
        self._surfaces: dict[CurveName, SwaptionSurface] = {}
        self._bumped: dict[Instrument, Volatilities] = {}
        self._smiles = RateSmiles(rates.board, marks)
        # By strike, or with None at the money.
        self._smiling: dict[tuple[CurveName, float | None], CapletVolatility] = {}
        if not marks:
            self.cap_quotes, self.swaption_quotes = {}, {}

    def __eq__(self, other: object) -> bool:
        """Return whether the quotes and estimates are the same, whatever the curves are.

        Two objects with a smile are never equal, since a strike's volatility moves with the curves.
        """
        if not isinstance(other, Volatilities):
            return NotImplemented
        if self._of_options is not other._of_options:
            return False
        if self.estimates != other.estimates or (self._smiles and self is not other):
            return False
        return self.cap_quotes == other.cap_quotes and self.swaption_quotes == other.swaption_quotes

    def of_options(self, history: OptionHistory) -> OptionMarks:
        """Return the volatilities of listed options."""
        self._of_options = self._of_options or OptionMarks(history, self._rates.board)
        return self._of_options

    def bumped(self, quote: Instrument) -> "Volatilities":
        """Return the volatilities with one quote raised by `BUMP`. Products share the result."""
        if quote not in self._bumped:
            other = Volatilities(self._rates, {**self._marks, quote: self._marks[quote] + BUMP})
            other._smiles = self._smiles  # The smile rises with the quote at the money.
            if isinstance(quote, SwaptionVolatility):
                other._caplets = copy(self._caplets)
            self._bumped[quote] = other
        return self._bumped[quote]

    @cached_property
    def cap_quotes(self) -> dict[Currency, dict[CapVolatility, float]]:
        """Return each currency's flat normal cap volatilities, or else its lognormal quotes."""
        by_kind: dict[tuple[Currency, bool], dict[CapVolatility, float]] = {}
        for cap, mark in self._marks.items():
            if not (isinstance(cap, CapVolatility) and cap in self._listed):
                continue
            most = _MOST_LOGNORMAL_PERCENT if cap.lognormal else _MOST_NORMAL_BP
            if can_be_bootstrapped(cap) and 0 < mark <= most:
                by_kind.setdefault((cap.currency, cap.lognormal), {})[cap] = mark
        return {currency: by_kind[currency, kind] for currency, kind in sorted(by_kind)[::-1]}

    @cached_property
    def swaption_quotes(self) -> dict[Currency, dict[SwaptionVolatility, float]]:
        found: dict[Currency, dict[SwaptionVolatility, float]] = {}
        for quote, bp in self._swaption_marks.items():
            if quote in self._listed:
                found.setdefault(quote.currency, {})[quote] = bp
        return found

    def last_swaption_quotes(self, currency: Currency) -> dict[SwaptionVolatility, float]:
        """Return a currency's swaption quotes. If all stop, the last quotes mark positions."""
        return self.swaption_quotes.get(currency) or {
            quote: bp for quote, bp in self._swaption_marks.items() if quote.currency is currency
        }

    def are_quoted(self, currency: Currency) -> bool:
        return currency in self.cap_quotes or currency in self.swaption_quotes

    def are_known(self, currency: Currency) -> bool:
        """Return whether a currency's volatility is quoted, estimated or given, and not assumed."""
        return self.are_quoted(currency) or self.estimates[currency].variance_error < 1

    def variance_bound(self, currency: Currency) -> float:
        """Return the share by which the variance may be off for being estimated, and not quoted."""
        return 0.0 if self.are_quoted(currency) else self.estimates[currency].variance_bound

    def rests_on_swaptions(self, currency: Currency, months: int) -> bool:
        """Return whether swaption quotes set the volatility of a rate of this length."""
        has_own_caps = months <= CAPLET_MONTHS and currency in self.cap_quotes
        return currency in self.swaption_quotes and not has_own_caps

    def of_rate(self, name: CurveName, months: int) -> CapletVolatility:
        """Return the volatilities of caplets on a curve's rate for periods of so many months."""
        if not self.rests_on_swaptions(name.currency, months):
            return self.caplets(name)
        if (name, months) not in self._by_period:
            self._by_period[name, months] = self.swaptions(name).for_periods(months)
        return self._by_period[name, months]

    def swaption_multiple(self, name: CurveName, swaption: Swaption, years: float) -> float:
        """Return a swaption's volatility over that at the money, which is 1 with no smile."""
        if not (years > 0 and self._smiles):
            return 1.0
        months, periods, expiries = (
            swaption.tenor_months,
            swaption.floating_periods,
            np.array([years]),
        )
        if len(periods) == len(swaption.fixed_periods) == 1:  # The swaption is a caplet.
            strike = swaption.strike / self.swaptions(name).per_floating(periods[0])
            return float(self.caplet_multiples(name, months, strike, expiries, periods)[0])
        forward = np.array([swaption.swap.par_rate(self._market(name))])
        return float(self._multiples(name, months, swaption.strike, expiries, forward)[0])

    def caplet_multiples(
        self, name: CurveName, months: int, strike: float, years: Floats, periods: Sequence[Period]
    ) -> Floats:
        """Return each caplet's volatility over that at the money, which is 1 with no smile."""
        if not (periods and self._smiles):
            return np.ones_like(years)
        curve = self._market(name).curve
        starts = np.maximum(as_ordinals(each.start for each in periods), curve.as_of.toordinal())
        ends = np.maximum(as_ordinals(each.end for each in periods), starts + 1)
        growths = curve.discounts(starts) / curve.discounts(ends) - 1
        forwards = growths * days_in_year(name.currency) / (ends - starts)
        return self._multiples(name, months, strike, years, forwards)

    def smile_reach(self, currency: Currency, months: int, years: float) -> tuple[float, float]:
        """Return the range of strikes, less the forward, in which recent quotes show a smile."""
        smiles = self._smiles.of(currency, caps_first=self._rests_on_caps(currency, months))
        is_recent = self._smiles.are_recent(currency)
        return smiles.reach(years, months) if smiles and is_recent else (0.0, 0.0)

    def quotes_behind(
        self, name: CurveName, months: int, years: float | None = None
    ) -> list[Instrument]:
        """Return the quotes behind the volatility of a rate of `months`, at one expiry or any."""
        caps: list[Instrument] = list(self.cap_quotes.get(name.currency, ()))
        if not self.rests_on_swaptions(name.currency, months):
            return caps
        surface = self.swaptions(name)
        return [*surface.quotes_behind(months, years), *(caps * surface.rests_on_caplets(months))]

    def refusal(self, name: CurveName, months: int) -> str:
        """Return why a rate's caplet volatilities cannot be bootstrapped, or "" if they can."""
        if not any(isinstance(each, CapVolatility) for each in self.quotes_behind(name, months)):
            return ""
        self.caplets(name)
        return self._bootstrap_errors.get(name, "").rstrip(".")

    def swaptions(self, name: CurveName) -> SwaptionSurface:
        """Return the surface of a curve's rate: quoted swaptions and caps, or else the model."""
        if name not in self._surfaces:
            quotes = self.last_swaption_quotes(name.currency)
            caplets = self.caplets(name) if name.currency in self.cap_quotes or not quotes else None
            self._surfaces[name] = SwaptionSurface(
                name.currency, quotes, caplets, self._market(name), overnight=name.is_overnight
            )
        return self._surfaces[name]

    def caplets(self, name: CurveName, *, stepped: bool = False) -> CapletVolatility:
        """Return the caplet volatilities of a curve's rate, from quoted caps or else the model."""
        if (name, stepped) not in self._caplets:
            found = self._bootstrapped(name, stepped=stepped)
            fallback = self.caplets if stepped else self._flat
            self._caplets[name, stepped] = found or fallback(name)
        return self._caplets[name, stepped]

    @cached_property
    def _swaption_marks(self) -> dict[SwaptionVolatility, float]:
        return {
            quote: bp
            for quote, bp in self._marks.items()
            if isinstance(quote, SwaptionVolatility) and 0 < bp <= _MOST_NORMAL_BP
        }

    def _rests_on_caps(self, currency: Currency, months: int) -> bool:
        return currency in self.cap_quotes and not self.rests_on_swaptions(currency, months)

    def _multiples(
        self, name: CurveName, months: int, strike: float, years: Floats, forwards: Floats
    ) -> Floats:
        on_caps = self._rests_on_caps(name.currency, months)
        if not (smiles := self._smiles.of(name.currency, caps_first=on_caps)):
            return np.ones_like(years)
        points = zip(years.tolist(), (strike - forwards).tolist(), strict=True)
        each_own = (smiles.multiples(each, months, moneyness) for each, moneyness in points)
        if not on_caps or self.refusal(name, months):
            return np.fromiter(each_own, np.float64)
        quotes, market, flat = (
            self.cap_quotes[name.currency],
            self._market(name),
            self.caplets(name),
        )
        if self._smiles.are_of_caps(name.currency):
            if (name, strike) not in self._smiling:
                found = caplets_at_strike(quotes, smiles, strike, name, market, flat)
                self._smiling[name, strike] = found
            return self._smiling[name, strike].at(years) / flat.at(years)
        if (name, None) not in self._smiling:
            self._smiling[name, None] = caplets_under_smile(quotes, smiles, name, market) or flat
        levels = self._smiling[name, None].at(years) / flat.at(years)
        return levels * np.fromiter(each_own, np.float64)

    def _market(self, name: CurveName) -> Market:
        return Market(*self._rates.curves(name))

    def _bootstrapped(self, name: CurveName, *, stepped: bool) -> CapletVolatility | None:
        if quotes := self.cap_quotes.get(name.currency):
            market = self._market(name)
            try:
                return bootstrap_caplets(
                    quotes, market, overnight=name.is_overnight, stepped=stepped
                )
            except StirscanError as error:
                if not stepped:
                    self._bootstrap_errors[name] = str(error)
        return None

    def _flat(self, name: CurveName) -> CapletVolatility:
        quotes, sigma = self.cap_quotes.get(name.currency, {}), self.estimates[name.currency].sigma
        normal = [(cap.tenor.years, bp / 1e4) for cap, bp in quotes.items() if not cap.lognormal]
        if not normal and isinstance(model := self.estimates[name.currency].model, SmileModel):
            # Its sigma is that of the shortest rate alone, which may hardly move.
            return model_caplets(model.dynamics)
        if not normal:
            return CapletVolatility(_NOW, np.array([sigma]))
        return CapletVolatility(*np.array(sorted(normal)).T)
