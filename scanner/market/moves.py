"""How far quotes can be expected to move, and how they have just moved."""

from bisect import bisect_right
from dataclasses import replace
from datetime import date
from functools import cache, lru_cache

import numpy as np

from rates.instruments import FxForward, Instrument
from rates.instruments.terms import JumpTerms
from scanner.kernel.layout import MOVE, MOVES_KEPT, Record, Records


def jump_terms(instrument: Instrument) -> JumpTerms:
    return instrument.terms.jump


@cache
def typical_move(instrument: Instrument) -> float:
    """Return a move that is equally rare for any instrument, in the units of its mark."""
    if isinstance(instrument, FxForward):
        instrument = replace(instrument, in_points=True)  # As the book holds it.
    return jump_terms(instrument).per_root_year


def direction(instrument: Instrument) -> float:
    """Return the sign of a quote's move when its family rises: −1 for a rate future's price."""
    return instrument.terms.direction


@lru_cache(maxsize=256)
def relatives(own: Instrument, listed: tuple[Instrument, ...], today: date) -> list[Instrument]:
    """Return the others of an instrument's family, the nearest in maturity first."""
    years, family = own.terms.maturity_years(today), jump_terms(own).family
    kin = [other for other in listed if other is not own and jump_terms(other).family == family]
    return sorted(kin, key=lambda other: abs(other.terms.maturity_years(today) - years))


class RecentMoves:
    """Holds the ring buffer in which the kernel records the latest changes of marks."""

    def __init__(self, control: Record) -> None:
        self._control = control
        self.records: Records = np.zeros(MOVES_KEPT, MOVE)

    @property
    def count(self) -> int:
        """Return the number of changes so far, including the changes that have left the ring."""
        return int(self._control["move_count"])

    def change(self, index: int, after_ns: int, until_ns: int) -> float:
        """Return how far one instrument's mark moved between two times."""
        moves = self.after(after_ns)
        moves = moves[: bisect_right(moves["time_ns"], until_ns)]
        return float(np.nansum(moves["change"][moves["instrument"] == index]))

    def after(self, time_ns: int) -> Records:
        """Return the changes later than a time, oldest first, as far back as the ring reaches."""
        laps, head = divmod(self.count, MOVES_KEPT)
        newer = _later(self.records[:head], time_ns)
        if not laps or len(newer) < head:
            return newer
        # The record at the head is the kernel's scratch space.
        return np.concatenate([_later(self.records[head + 1 :], time_ns), newer], dtype=MOVE)


def net_changes(moves: Records, instruments: int, field: str = "change") -> Records:
    """Return the sum of these changes for each instrument id."""
    return np.bincount(moves["instrument"], moves[field], instruments).astype(np.float64)


def _later(moves: Records, time_ns: int) -> Records:
    # Numpy's own search would copy the whole column first.
    return moves[bisect_right(moves["time_ns"], time_ns) :]
