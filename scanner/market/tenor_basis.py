"""What a term rate of another tenor pays over the three-month curve's rate for the same period."""

import math
from bisect import bisect_left
from collections.abc import Hashable, Iterable, Mapping
from datetime import date
from functools import cache
from typing import NamedTuple

from rates.calibration.catch_up import CatchUp
from rates.curves import Curve
from rates.dates.tenors import Tenor
from rates.instruments import Instrument, RollingFra, TermFixing
from rates.instruments.futures import THREE_MONTHS
from rates.pricing.market import TenorBasis
from scanner.market.book import listed_of

# A fixing is hours older than the curve, so one day's spread is noisy.
_DAYS_AVERAGED = 5
_OLDEST_DAYS = 14


class BasisHistory(NamedTuple):
    """Holds a fixing's spreads at the latest closes, and the basis that marks last used.

    The three-month fixing has no spread or basis. Its history holds how it catches up with the
    swaps.
    """

    days: tuple[int, ...] = ()  # Ordinals.
    spreads: tuple[float, ...] = ()
    last: float | TenorBasis = 0.0
    catch_up: CatchUp = CatchUp()

    def recent(self, today: date) -> tuple[float, ...]:
        return self.spreads[bisect_left(self.days, today.toordinal() - _OLDEST_DAYS) :]

    def after(self, today: date, basis: float | TenorBasis, spread: float | None) -> "BasisHistory":
        """Return the history with one more close. `spread` is None if no fixing came that day."""
        if spread is None:
            return BasisHistory(self.days, self.spreads, basis)
        days, spreads = (*self.days, today.toordinal()), (*self.spreads, spread)
        return BasisHistory(days[-_DAYS_AVERAGED:], spreads[-_DAYS_AVERAGED:], basis)

    def standard_error(self, today: date) -> float:
        """Return the mean spread's standard error, which is infinite until enough days are seen."""
        spreads = self.recent(today)
        if len(spreads) < _DAYS_AVERAGED:
            return math.inf
        mean = math.fsum(spreads) / (count := len(spreads))
        return math.dist(spreads, [mean] * count) / math.sqrt(count * (count - 1))


@cache
def has_tenor_basis(index: Hashable) -> bool:
    return isinstance(index, TermFixing) and index.tenor != THREE_MONTHS


@cache
def index_quoted_by(instrument: Instrument) -> TermFixing | None:
    """Return the term rate that a fixing or a rolling FRA quotes, or None for anything else."""
    if isinstance(instrument, RollingFra):
        months = instrument.end_months - instrument.start_months
        return TermFixing(instrument.currency, Tenor(months))
    return instrument if isinstance(instrument, TermFixing) else None


def basis_quotes(index: TermFixing, listed: Iterable[Instrument]) -> list[RollingFra]:
    """Return the listed FRAs on a term rate, in order of their start."""
    fras = [fra for fra in listed_of(RollingFra, listed) if index_quoted_by(fra) is index]
    return sorted(fras, key=lambda fra: fra.start_months) if fras else fras


def spread_over(curve: Curve, quote: TermFixing | RollingFra, percent: float) -> float:
    return percent / 100 - curve.forward(quote.period(curve.as_of), quote.currency)


def quoted_basis(
    index: TermFixing, curve: Curve, fras: Mapping[RollingFra, float], fixings_spread: float | None
) -> TenorBasis:
    """Return the tenor basis given by each FRA's spread over the curve.

    The fixings' spread, if known, is used for a period that starts at spot.
    """
    spot = index.period(curve.as_of).start
    spreads = {} if fixings_spread is None else {spot: fixings_spread}
    for fra, percent in fras.items():
        spreads[fra.period(curve.as_of).start] = spread_over(curve, fra, percent)
    return TenorBasis([day.toordinal() for day in spreads], list(spreads.values()))
