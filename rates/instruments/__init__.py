"""Everything that has a symbol and a quote. Instruments are immutable data."""

from rates.instruments.futures import FxFuture, RateFuture
from rates.instruments.fx import FxForward, FxSpot
from rates.instruments.money_market import ImmFra, OvernightFixing, RollingFra, TermFixing
from rates.instruments.symbols import Instrument, parse_symbol
from rates.instruments.term_quotes import ArrearsSpread, CapVolatility, ParSwap, TreasuryYield

__all__ = [
    "ArrearsSpread",
    "CapVolatility",
    "FxForward",
    "FxFuture",
    "FxSpot",
    "ImmFra",
    "Instrument",
    "OvernightFixing",
    "ParSwap",
    "RateFuture",
    "RollingFra",
    "TermFixing",
    "TreasuryYield",
    "parse_symbol",
]
