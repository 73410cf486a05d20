"""The smiles of caps and swaptions, as multiples of the volatility at the money."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rates.curves.interpolation import Floats
from rates.instruments import CapVolatility, SwaptionVolatility
from rates.pricing.options import bachelier
from rates.pricing.smile import Smile
from rates.pricing.smile_fit import SmileQuotes, SmileShape, fit_smile
from rates.pricing.swaption_surface import knot_shares

AtTheMoney = CapVolatility | SwaptionVolatility
ByMoneyness = tuple[tuple[int, float], ...]  # Normal volatilities in bp, by moneyness in bp.

# In basis points of volatility.
_MONEY_ERROR, _QUOTE_ERROR, _BAD_MISS = 0.002, 0.02, 0.5
_FARTHEST_SCORE = 4.5  # A strike so many deviations away is worth too little to fit.
_CAP_EXPIRY_SHARE = 0.6  # Of a cap's tenor: the mean time to its fixings, weighted by their vegas.


class _Node(NamedTuple):
    years: float
    quotes: ByMoneyness


class QuotedSmiles:
    """Holds the smiles of one currency's swaptions, or of one currency's caps.

    Each smile is fitted without arbitrage when first needed. At a given distance from the money,
    the multiple is linear in expiry and in tenor between the quoted smiles, and is flat outside.
    """

    def __init__(self, quotes: Mapping[AtTheMoney, ByMoneyness]) -> None:
        self._columns: dict[int, list[_Node]] = {}
        for quote, by_moneyness in quotes.items():
            if isinstance(quote, CapVolatility):
                months, years = 0, cap_expiry_years(quote)
            else:
                months, years = quote.tenor.months, quote.expiry.years
            self._columns.setdefault(months, []).append(_Node(years, by_moneyness))
        self._columns = {months: sorted(nodes) for months, nodes in sorted(self._columns.items())}

    def multiples(self, years: float, months: int, moneyness: ArrayLike) -> Floats:
        """Return each strike's volatility as a multiple of the volatility at the money.

        `moneyness` are the strikes less the forward, as decimals.
        """
        moves_bp = 1e4 * np.asarray(moneyness, np.float64)
        total = np.zeros_like(moves_bp)
        for node, share in self._around(years, months):
            smile = _fitted(node)
            total += share * smile.deviations(moves_bp) / smile.at_the_money
        return total

    def reach(self, years: float, months: int) -> tuple[float, float]:
        """Return the range of strikes that every smile behind a multiple has quotes for.

        The two ends are strikes less the forward, as decimals.
        """
        moneyness = [[0, *dict(node.quotes)] for node, _ in self._around(years, months)]
        return max(map(min, moneyness)) / 1e4, min(map(max, moneyness)) / 1e4

    def _around(self, years: float, months: int) -> list[tuple[_Node, float]]:
        tenors = list(self._columns)
        return [
            (nodes[at], share * its_share)
            for column, share in knot_shares(tenors, months).items()
            for nodes in [self._columns[tenors[column]]]
            for at, its_share in knot_shares([each.years for each in nodes], years).items()
        ]


def cap_expiry_years(cap: CapVolatility) -> float:
    """Return the expiry of the one option whose smile stands for a cap's."""
    return _CAP_EXPIRY_SHARE * cap.tenor.years


@lru_cache(maxsize=1024)
def _fitted(node: _Node) -> Smile:
    """Return a node's smile, in basis points of rate."""
    moves, sigmas = np.array(node.quotes, np.float64).T
    root = math.sqrt(node.years)
    scores = np.abs(moves) / (sigmas * root)
    vegas = root * np.exp(-scores * scores / 2) / math.sqrt(2 * math.pi)
    quotes = SmileQuotes(
        moves,
        bachelier(np.zeros(1), np.abs(moves), sigmas * root, put=False),
        np.where(moves == 0, _MONEY_ERROR, _QUOTE_ERROR) * vegas,
        np.where(moves == 0, np.inf, _BAD_MISS * vegas),
        np.zeros(len(moves), bool),
    )
    near = scores <= max(_FARTHEST_SCORE, scores.min())
    return fit_smile(quotes.where(near), SmileShape(float(sigmas[scores.argmin()]) * root))[0]
