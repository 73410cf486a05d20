"""Everything that has a symbol and a quote. Instruments are immutable data."""

from rates.instruments.combinations import Combination
from rates.instruments.futures import FxFuture, RateFuture
from rates.instruments.fx import FxForward, FxSpot
from rates.instruments.money_market import ImmFra, OvernightFixing, RollingFra, TermFixing
from rates.instruments.options import ListedOption
from rates.instruments.order_book import BookLevel, Trades
from rates.instruments.smile_quotes import SmileVolatility
from rates.instruments.symbols import Instrument, parse_symbol
from rates.instruments.term_quotes import (
    ArrearsSpread,
    CapVolatility,
    ParSwap,
    SwaptionVolatility,
    TreasuryYield,
)

__all__ = [
    "ArrearsSpread",
    "BookLevel",
    "CapVolatility",
    "Combination",
    "FxForward",
    "FxFuture",
    "FxSpot",
    "ImmFra",
    "Instrument",
    "ListedOption",
    "OvernightFixing",
    "ParSwap",
    "RateFuture",
    "RollingFra",
    "SmileVolatility",
    "SwaptionVolatility",
    "TermFixing",
    "Trades",
    "TreasuryYield",
    "parse_symbol",
]
