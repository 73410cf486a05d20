"""The smiles of one moment's caps and swaptions, as multiples of the volatilities at the money."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.dates.instants import HOUR_NS
from rates.dates.value_dates import Currency
from rates.errors import StirscanError
from rates.instruments import CapVolatility, Instrument, SmileVolatility
from rates.pricing.caplet_bootstrap import bootstrap_caplets
from rates.pricing.caps import flat_normal_bp
from rates.pricing.market import Market
from rates.pricing.options import CapletVolatility
from rates.pricing.quoted_smiles import AtTheMoney, ByMoneyness, QuotedSmiles, cap_expiry_years
from rates.pricing.swaption_surface import CAPLET_MONTHS
from scanner.market.fits import MarketBoard

_LEAST_MULTIPLE = 0.2  # A bootstrap is unsound if a caplet falls below this share of a rough fit.


class RateSmiles:
    """Gathers the quotes away from the money. If quotes stop, the last smiles stay in use."""

    def __init__(self, board: MarketBoard, marks: Mapping[Instrument, float]) -> None:
        self._board, self._marks = board, marks

    def __bool__(self) -> bool:
        return bool(self._wings)

    def of(self, currency: Currency, *, caps_first: bool) -> QuotedSmiles | None:
        """Return a currency's smiles of the preferred kind, caps or swaptions, or the other."""
        first, second = (self._smiles.get((currency, caps_first == each)) for each in (True, False))
        return first or second

    def are_of_caps(self, currency: Currency) -> bool:
        return (currency, True) in self._smiles

    def are_recent(self, currency: Currency) -> bool:
        return currency in self._recent

    @cached_property
    def _recent(self) -> set[Currency]:
        return {each.currency for each in self._wings if each in self._board.listed}

    @cached_property
    def _wings(self) -> dict[SmileVolatility, float]:
        return {
            quote: bp
            for quote, bp in self._marks.items()
            if isinstance(quote, SmileVolatility) and bp > 0
        }

    @cached_property
    def _smiles(self) -> dict[tuple[Currency, bool], QuotedSmiles]:
        by_centre: dict[AtTheMoney, list[SmileVolatility]] = {}
        for quote in self._wings:
            by_centre.setdefault(quote.at_the_money, []).append(quote)
        by_kind: dict[tuple[Currency, bool], dict[AtTheMoney, ByMoneyness]] = {}
        for centre, wings in by_centre.items():
            if by_moneyness := self._by_moneyness(centre, wings):
                kind = centre.currency, isinstance(centre, CapVolatility)
                by_kind.setdefault(kind, {})[centre] = by_moneyness
        return {kind: QuotedSmiles(quotes) for kind, quotes in by_kind.items()}

    def _by_moneyness(self, centre: AtTheMoney, wings: list[SmileVolatility]) -> ByMoneyness:
        """Return one smile's quotes, or nothing if the level at the money cannot be told."""
        by_moneyness = {each.moneyness_bp: self._wings[each] for each in wings}
        # A later quote at the money moves the whole smile, and must not put a kink in it.
        is_later = self._time_ns(centre) > HOUR_NS + max(map(self._time_ns, wings))
        if self._marks.get(centre, 0.0) > 0 and not is_later:
            by_moneyness[0] = self._marks[centre]
        return (
            tuple(sorted(by_moneyness.items()))
            if min(by_moneyness) <= 0 <= max(by_moneyness)
            else ()
        )

    def _time_ns(self, quote: Instrument) -> int:
        return self._board.mark_ns(quote) if quote in self._board.listed else 0


def caplets_at_strike(
    quotes: Mapping[CapVolatility, float],
    smiles: QuotedSmiles,
    strike: float,
    name: CurveName,
    market: Market,
    at_the_money: CapletVolatility,
) -> CapletVolatility:
    """Return the caplet volatilities at which each quoted cap has its smile's value at a strike."""
    flat, multiples = {}, {}
    for cap, quote in quotes.items():
        money, bp = flat_normal_bp(cap, quote, market, overnight=name.is_overnight)
        years = cap_expiry_years(cap)
        multiples[years] = float(smiles.multiples(years, CAPLET_MONTHS, strike - money))
        flat[CapVolatility(cap.currency, cap.tenor, lognormal=False)] = bp * multiples[years]
    rough: Floats = at_the_money.sigmas * np.interp(
        at_the_money.years, *np.transpose(sorted(multiples.items()))
    )
    try:
        found = bootstrap_caplets(flat, market, overnight=name.is_overnight, strike=strike)
        if (found.at(at_the_money.years) > _LEAST_MULTIPLE * rough).all():
            return found
    except StirscanError:  # Far from the money, a short cap has too little value to bootstrap.
        pass
    return CapletVolatility(at_the_money.years, rough)


def caplets_under_smile(
    quotes: Mapping[CapVolatility, float], smiles: QuotedSmiles, name: CurveName, market: Market
) -> CapletVolatility | None:
    """Return the at-the-money volatilities that keep each cap's value, on the swaptions' smiles.

    A cap that is at the money as a whole has caplets that are not.
    """

    def smile(years: float, moneyness: Floats) -> Floats:
        return smiles.multiples(years, CAPLET_MONTHS, moneyness)

    try:
        return bootstrap_caplets(quotes, market, overnight=name.is_overnight, smile=smile)
    except StirscanError:
        return None
