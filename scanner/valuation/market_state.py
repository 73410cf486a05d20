"""The book frozen at one moment, with the curves, volatilities and FX rates that follow from it."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple, cast

import numpy as np

from rates.curves import CurveName
from rates.curves.flows import Flows
from rates.curves.interpolation import Floats, Ordinals
from rates.instruments import Instrument, TermFixing
from rates.pricing.deal_flows import PointSource, Role
from rates.pricing.market import TenorBasis
from scanner.market.book import Fixing
from scanner.market.fixings import Fixings
from scanner.market.fx_rates import FxRates
from scanner.market.rate_curves import RateCurves
from scanner.market.volatilities import Volatilities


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

    `time_ns` is that of the latest tick, so the state is the same whenever it is asked for.
    """

    def __init__(
        self, rates: RateCurves, volatilities: Volatilities, fx: FxRates, fixings: Fixings
    ) -> None:
        self.rates, self.volatilities, self.fx, self.board = rates, volatilities, fx, rates.board
        self.time_ns, self.day, self.quotes, self.listed, *_ = rates.board
        self.moment = Moment(self.time_ns, self.day, volatilities, fixings, self.time_ns)
        self.kept: dict[object, Any] = {}  # Marks, hedges and prices, each worked out once.

    def mark(self, instrument: Instrument) -> float:
        return self.board.mark(instrument)

    def logs(self, flows: Flows[PointSource]) -> Floats:
        """Return the log of the factor at each of a table's points."""
        return np.concatenate([self.logs_on(*each) for each in flows.days.items()] or [np.zeros(0)])

    def logs_on(self, source: PointSource, days: Ordinals) -> Floats:
        role, of = source
        if role is Role.SPOT:
            spot = self.fx.spot(cast(str, of))
            return np.full(len(days), math.log(spot) if spot > 0 else math.nan)
        if role is Role.BASIS:
            basis = self.rates.tenor_basis(cast(TermFixing, of))
            is_sloped = isinstance(basis, TenorBasis)
            return np.log1p(
                cast(TenorBasis, basis).on(days) if is_sloped else np.full(len(days), basis)
            )
        return self.rates.curves(cast(CurveName, of))[role is Role.DISCOUNT].logs(days)
