"""The terms that every instrument must declare, for quoting, dealing and checking its prices."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from rates.instruments.interning import Interned

BP_IN_PERCENT = 0.01
ALONE_FLOOR_BP = 40.0  # Fixings and bills do move when nothing else does.
JUMP_FLOOR_BP = 12.0  # Above the gaps that the scanners look for.
_JUMP_BP_PER_ROOT_YEAR = 500.0  # Five standard deviations, at 100 bp a year.


class QuoteUnit(NamedTuple):
    """Names a quote's unit. Every real quote to date lies well within `low` and `high`."""

    name: str
    low: float
    high: float

    @property
    def positive(self) -> bool:
        return self.low > 0


class SpreadTerms(NamedTuple):
    """Places an instrument in the table of dealers' widths."""

    row: str
    unit: float  # What a width of 1 in that row is, in the units of the instrument's mark.
    years: float = 0.0  # The tenor at which the row is read, if it has tenors.


class FeeTerms(NamedTuple):
    """Holds a fee's name and usual amount, and the number of contracts on which a lot pays.

    The usual amount applies unless the user sets the fee called `name`.
    """

    name: str
    usual: float
    contracts: int = 1


class JumpTerms(NamedTuple):
    """Holds the size of move beyond which an instrument's quote needs confirming.

    That size is floor + per_root_year × √years, in the quote's units. Instruments of one `family`
    move together, and so can confirm one another.
    """

    floor: float
    per_root_year: float
    family: str

    @classmethod
    def in_bp(cls, bp: float, family: str, floor_bp: float = JUMP_FLOOR_BP) -> "JumpTerms":
        """Return a rate's limits, for a quote in which a basis point is `bp`."""
        return cls(floor_bp * bp, _JUMP_BP_PER_ROOT_YEAR * bp, family)


class SizeTerms(NamedTuple):
    """Says how to count what a quote that shows no size is good for."""

    measure: Literal["contracts", "millions", "dv01"]
    currency: str
    lot_dv01: float | None = None  # The DV01 of a million, if known without a curve.


@dataclass(frozen=True, kw_only=True)
class InstrumentTerms:
    """Holds all that the market and the books need of an instrument. No field has a default."""

    unit: QuoteUnit
    tick: Callable[[date], float] | None  # The tick on a day. None allows any price.
    spread: SpreadTerms | None  # This, the fee and the size are None for what is not dealt.
    fee: FeeTerms | None
    size: SizeTerms | None
    expires_ns: int | None  # None if the instrument is quoted for ever.
    maturity_years: Callable[[date], float]  # From a day.
    jump: JumpTerms
    direction: float  # The sign of the quote's move when its family rises.
    rolls: bool  # Whether a quote is void once the trade date ends, being for other dates.
    scanned: bool  # Whether a built-in scanner's plan can depend on the instrument.


class HasTerms(Interned):
    """Is the base of every instrument. A subclass with no `terms` cannot be defined."""

    def __init_subclass__(cls) -> None:
        if not hasattr(cls, "terms"):
            raise TypeError(
                f"{cls.__name__} declares no `terms`. An instrument must give its tick, fee, "
                "spread, expiry and jump limit, as a rates.instruments.terms.InstrumentTerms."
            )


PERCENT = QuoteUnit("percent", -5, 30)
OTC_FEE = FeeTerms("otc_per_million", 0.0)


def dealer_rate_terms(
    currency: str,
    row: str,
    tenor_years: float,
    *,
    maturity_years: Callable[[date], float],
    expires_ns: int | None,
    rolls: bool,
    scanned: bool,
    floor_bp: float = JUMP_FLOOR_BP,
) -> InstrumentTerms:
    """Return the terms of a rate that dealers quote in percent."""
    return InstrumentTerms(
        unit=PERCENT,
        tick=None,
        spread=SpreadTerms(row, BP_IN_PERCENT, tenor_years),
        fee=OTC_FEE,
        size=SizeTerms("dv01", currency),
        expires_ns=expires_ns,
        maturity_years=maturity_years,
        jump=JumpTerms.in_bp(BP_IN_PERCENT, f"{currency} rates", floor_bp),
        direction=1.0,
        rolls=rolls,
        scanned=scanned,
    )
