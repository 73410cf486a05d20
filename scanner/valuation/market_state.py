"""The book frozen at one moment, with the curves, volatilities and FX rates that follow from it."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple, cast

from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.curves.paths import level_path, line_through
from rates.instruments import Instrument, TermFixing
from rates.pricing.deal_flows import PointSource, Role
from rates.pricing.market import TenorBasis
from scanner.market.book import Fixing
from scanner.market.fixings import Fixings
from scanner.market.fx_rates import FxRates
from scanner.market.rate_curves import RateCurves
from scanner.market.volatilities import Volatilities
from scanner.valuation.deal_table import MOST_SOURCES, Paths

_UNUSED = level_path(0.0)


class Moment(NamedTuple):
    """Holds all that a price depends on but its curves. Attribution changes one part at a time."""

    time_ns: int
    day: date
    volatilities: Volatilities
    fixings: Fixings
    fixings_known_ns: int

    def known(self, index: Fixing) -> Mapping[date, float]:
        return self.fixings.known_on(index, self.day, self.fixings_known_ns)


class MarketState:
    """Joins the parts of one moment's market.

    `time_ns` is the time of the latest tick, so the state does not depend on when it is asked for.
    """

    def __init__(
        self, rates: RateCurves, volatilities: Volatilities, fx: FxRates, fixings: Fixings
    ) -> None:
        self.rates, self.volatilities, self.fx, self.board = rates, volatilities, fx, rates.board
        self.time_ns, self.day, self.quotes, self.listed, *_ = rates.board
        self.moment = Moment(self.time_ns, self.day, volatilities, fixings, self.time_ns)
        self.kept: dict[object, Any] = {}  # Marks, hedges and prices, each worked out once.
        self._paths: dict[tuple[PointSource, ...], Paths] = {}
        self._columns: dict[str, list[Any]] = {}

    def mark(self, instrument: Instrument) -> float:
        return self.board.mark(instrument)

    def column(self, field: str) -> list[Any]:
        """Return one field of all the quotes as a list by id, which is quick to read."""
        if (column := self._columns.get(field)) is None:
            column = self._columns[field] = self.quotes[field].tolist()
        return column

    def paths(self, sources: tuple[PointSource, ...]) -> Paths:
        """Return the paths on which a deal's points lie."""
        if (paths := self._paths.get(sources)) is None:
            unused = (_UNUSED,) * (MOST_SOURCES - len(sources))
            paths = self._paths[sources] = *map(self._path, sources), *unused
        return paths

    def _path(self, source: PointSource) -> Floats:
        """Return a curve's log discount factors, a term rate's spread, or the log of spot."""
        role, of = source
        if role is Role.SPOT:
            spot = self.fx.spot(cast(str, of))
            return level_path(math.log(spot) if spot > 0 else math.nan)
        if role is Role.BASIS:
            basis = self.rates.tenor_basis(cast(TermFixing, of))
            return line_through(*basis) if isinstance(basis, TenorBasis) else level_path(basis)
        return self.rates.curves(cast(CurveName, of))[role is Role.DISCOUNT].path
