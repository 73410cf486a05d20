"""FX spot and forwards, priced in the quote currency for one of the base currency."""

from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from typing import ClassVar

from rates.conventions import DEFAULT_PAIR, PAIRS, Currency, pip_scale
from rates.dates.tenors import Tenor
from rates.dates.value_dates import fx_spot_date, fx_value_date
from rates.instruments.terms import (
    OTC_FEE,
    HasTerms,
    InstrumentTerms,
    JumpTerms,
    QuoteUnit,
    SizeTerms,
    SpreadTerms,
)

PIP = PAIRS[DEFAULT_PAIR].pip  # Of EUR/USD.

_SHORTEST_POINTS_YEARS = 0.1  # Points for a shorter tenor are no narrower.
_PIPS_PER_BP_YEAR = 1.2
_JUMP_FLOOR_PIPS = 20
_JUMP_PIPS_PER_ROOT_YEAR = 6000  # Five deviations at 10%, on a price of about 12,000 pips.
_DV01_PER_MILLION_YEARS = 100.0


@cache
def pair_currencies(pair: str) -> tuple[Currency, Currency]:
    """Return a pair's base currency and its quote currency."""
    PAIRS[pair]
    return Currency(pair[:3]), Currency(pair[3:])


def price_unit(pair: str) -> QuoteUnit:
    """Return the unit of a pair's spot rate, outrights and futures."""
    base, quote = pair_currencies(pair)
    return QuoteUnit(f"{quote} per {base}", PAIRS[pair].lowest, PAIRS[pair].highest)


def price_jump(pair: str) -> JumpTerms:
    """Return the jump limit of a pair's spot rate, outrights and futures."""
    pip = PAIRS[pair].pip * pip_scale(pair)
    return JumpTerms(_JUMP_FLOOR_PIPS * pip, _JUMP_PIPS_PER_ROOT_YEAR * pip, pair)


@dataclass(frozen=True, eq=False)
class FxSpot(HasTerms):
    """Represents a pair's spot rate. The default pair is dollars per euro."""

    pair: str = DEFAULT_PAIR

    symbol: ClassVar[str] = DEFAULT_PAIR  # Each pair has its own.

    def __post_init__(self) -> None:
        pair_currencies(self.pair)
        object.__setattr__(self, "symbol", self.pair)

    @cached_property
    def terms(self) -> InstrumentTerms:
        return InstrumentTerms(
            unit=price_unit(self.pair),
            tick=None,
            spread=SpreadTerms("fx_spot", PAIRS[self.pair].pip * pip_scale(self.pair)),
            fee=OTC_FEE,
            size=SizeTerms("millions", self.pair[:3]),
            expires_ns=None,
            maturity_years=lambda _: 0.0,
            jump=price_jump(self.pair),
            direction=1.0,
            rolls=False,
            scanned=True,
        )

    def value_date(self, trade_date: date) -> date:
        return fx_spot_date(trade_date, self.pair)


@dataclass(frozen=True, eq=False)
class FxForward(HasTerms):
    """Represents an FX forward for a tenor from spot, quoted in pips or as an outright."""

    tenor: Tenor
    in_points: bool
    pair: str = DEFAULT_PAIR

    def __post_init__(self) -> None:
        pair_currencies(self.pair)

    @cached_property
    def symbol(self) -> str:
        return f"{self.pair}.{self.tenor}" + (".PTS" if self.in_points else "")

    @cached_property
    def terms(self) -> InstrumentTerms:
        """Return the forward's terms. An outright is marked in points, so its spread is in pips."""
        years, scale = self.tenor.years, pip_scale(self.pair)
        unit, jump = price_unit(self.pair), price_jump(self.pair)
        if self.in_points:
            unit = QuoteUnit("pips", -10_000 * scale, 10_000 * scale)
            pips_per_bp = _PIPS_PER_BP_YEAR * max(years, 0.25) * scale
            jump = JumpTerms.in_bp(pips_per_bp, f"{self.pair} points")
        return InstrumentTerms(
            unit=unit,
            tick=None,
            spread=SpreadTerms("fx_points", max(years, _SHORTEST_POINTS_YEARS) * scale, years),
            fee=OTC_FEE,
            size=SizeTerms("dv01", self.pair[:3], _DV01_PER_MILLION_YEARS * years),
            expires_ns=None,
            maturity_years=lambda _: years,
            jump=jump,
            direction=1.0,
            rolls=True,
            scanned=True,
        )

    def value_date(self, trade_date: date) -> date:
        return fx_value_date(trade_date, self.tenor, self.pair)
