"""Quotes for a constant tenor: swaps, cap volatilities and Treasury yields."""

from dataclasses import dataclass
from typing import ClassVar

from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency


@dataclass(frozen=True)
class ParSwap:
    """A spot-starting par rate in percent, against the term rate or the overnight rate."""

    currency: Currency
    tenor: Tenor
    overnight: bool

    @property
    def symbol(self) -> str:
        return f"{self.currency}.{'OIS' if self.overnight else 'SWAP'}.{self.tenor}"


@dataclass(frozen=True)
class ArrearsSpread:
    """Basis points over twelve-month LIBOR in advance, paid against the same rate in arrears."""

    tenor: Tenor

    currency: ClassVar[Currency] = Currency.USD

    @property
    def symbol(self) -> str:
        return f"USD.ARREARS.{self.tenor}"


@dataclass(frozen=True)
class CapVolatility:
    """Flat at-the-money cap volatility: normal in basis points, or lognormal in percent."""

    currency: Currency
    tenor: Tenor
    lognormal: bool

    @property
    def symbol(self) -> str:
        return f"{self.currency}.CAPVOL.{self.tenor}" + (".BLACK" if self.lognormal else "")


@dataclass(frozen=True)
class TreasuryYield:
    """A constant-maturity par or zero yield in percent, compounded semi-annually."""

    tenor: Tenor
    zero: bool

    currency: ClassVar[Currency] = Currency.USD

    @property
    def symbol(self) -> str:
        return f"UST.{'ZERO' if self.zero else 'PAR'}.{self.tenor}"
