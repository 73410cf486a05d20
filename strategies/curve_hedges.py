"""Hedges of a bond against changes in the curve's shape: by key rates or principal components.

A key rate is the zero rate at one maturity. A key rate's move fades linearly to nothing at the
neighbouring keys, and is flat before the first key and after the last. So the keys' risks add up to
the risk of a parallel move.
"""

from collections import deque
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from rates.curves import Curve
from rates.curves.interpolation import Floats, as_ordinals
from rates.pricing.bonds import Bond
from rates.pricing.market import Market

_YEAR_DAYS = 365.25
_LEAST_VARIANCE_SHARE = 1e-6  # Of the first component's variance. Anything less is rounding.
_MOST_LEVERAGE = 5.0  # The hedges' DV01s, without regard to sign, over the bond's.


class KeyRateMoves:
    """Keeps the latest close-to-close moves of the zero rates at some maturities."""

    def __init__(self, key_years: Sequence[int], days: int) -> None:
        self.key_years = key_years
        self._moves: deque[Floats] = deque(maxlen=days)
        self._rates, self._nodes = np.zeros(0), 0

    def __len__(self) -> int:
        return len(self._moves)

    def add_day(self, curve: Curve) -> None:
        ends = (curve.as_of + timedelta(round(_YEAR_DAYS * years)) for years in self.key_years)
        rates, nodes = np.array([curve.zero_rate(end) for end in ends]), len(curve.grid.days)
        # A maturity that comes or goes redraws the curve, which is no move of the market.
        if nodes == self._nodes:
            self._moves.append(rates - self._rates)
        self._rates, self._nodes = rates, nodes

    def covariance(self) -> Floats:
        """Return the covariance of the daily moves, taking each move's mean to be zero."""
        moves = np.array(self._moves)
        return moves.T @ moves / len(moves)


def key_rate_dv01s(bond: Bond, market: Market, key_years: Sequence[int]) -> Floats:
    """Return what a bond gains from a fall of 1 bp in each key rate."""
    flows = bond.cash_flows(market.as_of, date.max)
    ordinals = as_ordinals(flow.day for flow in flows)
    days = ordinals - market.as_of.toordinal()
    values = np.array([flow.amount for flow in flows]) * market.discounting.discounts(ordinals)
    key_days = [round(_YEAR_DAYS * years) for years in key_years]
    shares = np.array([np.interp(days, key_days, key) for key in np.eye(len(key_days))])
    return np.asarray(shares @ (values * days / 365 / 1e4))


def key_rate_factors(covariance: Floats) -> Floats:
    """Return the curve moves to hedge: a row for each key but the last, a column for each key.

    The last key is the bond's own maturity, and a hedge at that maturity would sell the gamma. So
    the last key moves with the key before it, in the ratio that a regression of their past moves
    gives.
    """
    factors = np.eye(len(covariance))[:-1]
    variance = covariance[-2, -2]
    factors[-1, -1] = covariance[-1, -2] / variance if variance else 1.0
    return factors


def principal_components(covariance: Floats, count: int) -> Floats:
    """Return up to `count` principal components as rows, the largest first.

    A component that never moved is left out. A curve that never moved at all gets a parallel move
    as its only component.
    """
    variances, vectors = np.linalg.eigh(covariance)
    moved = variances > _LEAST_VARIANCE_SHARE * max(variances[-1], 1e-14)
    return vectors.T[moved][::-1][:count] if moved.any() else np.ones((1, len(covariance)))


def factor_hedge(position: Floats, hedges: Floats, factors: Floats) -> Floats:
    """Return the units of each hedge that leave no risk to the factors.

    `position`, and each row of `hedges` and `factors`, has a figure for each key. With fewer
    factors than hedges, the first hedges go unused.
    """
    unused = len(hedges) - len(factors)
    units = np.linalg.lstsq(factors @ hedges[unused:].T, -factors @ position, rcond=None)[0]
    return np.concatenate((np.zeros(unused), units))


def hedgeable(position: Floats, hedges: Floats, components: Floats) -> Floats:
    """Return the leading components that the hedges can cancel without enormous positions.

    Bonds that hardly tell two components apart would be dealt in huge and opposite amounts.
    """
    for count in range(len(components), 1, -1):
        dv01s = factor_hedge(position, hedges, components[:count]) * hedges.sum(axis=1)
        if np.abs(dv01s).sum() <= _MOST_LEVERAGE * abs(position.sum()):
            return components[:count]
    return components[:1]
