"""A listed contract's trades and deeper levels, which travel as ticks beside its best quote."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from rates.conventions import Currency
from rates.instruments.combinations import Combination
from rates.instruments.futures import FxFuture, RateFuture
from rates.instruments.options import ListedOption
from rates.instruments.terms import HasTerms, InstrumentTerms

Listed = RateFuture | Combination | FxFuture | ListedOption

DEEPEST_LEVEL = 10
TRADE_SUFFIX = ".TRADE"


@dataclass(frozen=True, eq=False)
class BookDetail(HasTerms):
    """Represents a part of a listed contract's book other than the best quote."""

    contract: Listed

    @property
    def currency(self) -> Currency:
        return self.contract.currency

    @cached_property
    def terms(self) -> InstrumentTerms:
        """Return the contract's terms, changed so that the detail is neither dealt nor scanned."""
        return replace(self.contract.terms, spread=None, fee=None, size=None, scanned=False)


@dataclass(frozen=True, eq=False)
class Trades(BookDetail):
    """Represents a contract's trade prints, each as a tick on the side that was dealt on.

    A seller's trade is a bid and a size, and a buyer's trade is an ask and a size. A trade with no
    known aggressor has both sides.
    """

    @cached_property
    def symbol(self) -> str:
        return self.contract.symbol + TRADE_SUFFIX


@dataclass(frozen=True, eq=False)
class BookLevel(BookDetail):
    """Represents one level of a contract's book. Level 2 is the second-best bid and ask."""

    level: int

    @cached_property
    def symbol(self) -> str:
        return f"{self.contract.symbol}.L{self.level}"


def contract_symbol(symbol: str) -> str:
    """Return the contract's symbol, given a symbol of its trades or of a level of its book.

    Any other symbol is returned unchanged.
    """
    return re.sub(r"\.(?:TRADE|L[0-9]+)$", "", symbol)
