"""Quotes for a constant tenor: swaps, volatilities and Treasury yields."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.instruments.terms import (
    ALONE_FLOOR_BP,
    JUMP_FLOOR_BP,
    OTC_FEE,
    HasTerms,
    InstrumentTerms,
    JumpTerms,
    QuoteUnit,
    SizeTerms,
    SpreadTerms,
    dealer_rate_terms,
)

_BP_OR_PERCENT = QuoteUnit("basis points or percent", -1000, 1000)
_BP_PER_BLACK_POINT = 3.0  # A point of lognormal volatility, at a rate of 3%.
_BILL_YEARS = 0.25


@dataclass(frozen=True, eq=False)
class ParSwap(HasTerms):
    """Represents a spot-starting par rate in percent, against the term or the overnight rate."""

    currency: Currency
    tenor: Tenor
    overnight: bool

    @cached_property
    def symbol(self) -> str:
        return f"{self.currency}.{'OIS' if self.overnight else 'SWAP'}.{self.tenor}"

    @cached_property
    def terms(self) -> InstrumentTerms:
        return dealer_rate_terms(
            self.currency,
            "swap",
            self.tenor.years,
            maturity_years=lambda _: self.tenor.years,
            expires_ns=None,
            rolls=False,
            scanned=True,
        )


@dataclass(frozen=True, eq=False)
class ArrearsSpread(HasTerms):
    """Represents the spread of an in-arrears swap, in basis points.

    The spread is paid over twelve-month LIBOR in advance, against the same rate in arrears.
    """

    tenor: Tenor

    currency: ClassVar[Currency] = Currency.USD

    @cached_property
    def symbol(self) -> str:
        return f"USD.ARREARS.{self.tenor}"

    @cached_property
    def terms(self) -> InstrumentTerms:
        spread = SpreadTerms("arrears", 1.0, self.tenor.years)
        return _convexity_terms(self.currency, _BP_OR_PERCENT, spread, "arrears", self.tenor.years)


@dataclass(frozen=True, eq=False)
class CapVolatility(HasTerms):
    """Represents a flat at-the-money cap volatility: normal in bp, or lognormal in percent."""

    currency: Currency
    tenor: Tenor
    lognormal: bool

    @cached_property
    def symbol(self) -> str:
        return f"{self.currency}.CAPVOL.{self.tenor}" + (".BLACK" if self.lognormal else "")

    @cached_property
    def terms(self) -> InstrumentTerms:
        years, family = self.tenor.years, f"{self.currency} volatility"
        spread = SpreadTerms("cap", 1 / _BP_PER_BLACK_POINT if self.lognormal else 1.0, years)
        return _convexity_terms(self.currency, _BP_OR_PERCENT, spread, family, years)


@dataclass(frozen=True, eq=False)
class SwaptionVolatility(HasTerms):
    """Represents the normal volatility of an at-the-money swaption, in basis points."""

    currency: Currency
    expiry: Tenor
    tenor: Tenor  # Of the swap.

    @cached_property
    def symbol(self) -> str:
        return f"{self.currency}.SWAPTION.{self.expiry}.{self.tenor}"

    @cached_property
    def terms(self) -> InstrumentTerms:
        return _convexity_terms(
            self.currency,
            QuoteUnit("basis points", 1, 1000),
            SpreadTerms("swaption", 1.0, self.expiry.years),
            f"{self.currency} volatility",
            self.expiry.years + self.tenor.years,
        )


@dataclass(frozen=True, eq=False)
class TreasuryYield(HasTerms):
    """Represents a constant-maturity par or zero yield in percent, compounded semi-annually."""

    tenor: Tenor
    zero: bool

    currency: ClassVar[Currency] = Currency.USD

    @cached_property
    def symbol(self) -> str:
        return f"UST.{'ZERO' if self.zero else 'PAR'}.{self.tenor}"

    @property
    def is_bill(self) -> bool:
        return self.tenor.years <= _BILL_YEARS

    @cached_property
    def terms(self) -> InstrumentTerms:
        return dealer_rate_terms(
            self.currency,
            "treasury",
            self.tenor.years,
            maturity_years=lambda _: self.tenor.years,
            expires_ns=None,
            rolls=False,
            scanned=False,
            floor_bp=ALONE_FLOOR_BP if self.is_bill else JUMP_FLOOR_BP,
        )


def _convexity_terms(
    currency: Currency, unit: QuoteUnit, spread: SpreadTerms, family: str, years: float
) -> InstrumentTerms:
    """Return the terms of a volatility or an in-arrears spread, which is dealt by notional."""
    return InstrumentTerms(
        unit=unit,
        tick=None,
        spread=spread,
        fee=OTC_FEE,
        size=SizeTerms("millions", currency),
        expires_ns=None,
        maturity_years=lambda _: years,
        jump=JumpTerms.in_bp(1.0, family),
        direction=1.0,
        rolls=False,
        scanned=False,
    )
