"""The unit in which each symbol is quoted, and the range of its real quotes."""

from functools import lru_cache

from rates.instruments.symbols import parse_symbol
from rates.instruments.terms import PERCENT, QuoteUnit

__all__ = ["PERCENT", "QuoteUnit", "unit_of"]


@lru_cache(maxsize=2**17)
def unit_of(symbol: str) -> QuoteUnit:
    return parse_symbol(symbol).terms.unit
