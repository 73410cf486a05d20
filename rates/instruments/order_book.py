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
    """Something of a listed contract's book that is not its best quote."""

    contract: Listed

    @property
    def currency(self) -> Currency:
        return self.contract.currency

    @cached_property
    def terms(self) -> InstrumentTerms:
        """Its contract's, except that it is neither dealt nor scanned by itself."""
        return replace(self.contract.terms, spread=None, fee=None, size=None, scanned=False)


@dataclass(frozen=True, eq=False)
class Trades(BookDetail):
    """A contract's trade prints, each as a tick that has the side which was dealt on.

    A seller's trade is a bid and its size, a buyer's an ask, and one with no known aggressor both.
    """

    @cached_property
    def symbol(self) -> str:
        return self.contract.symbol + TRADE_SUFFIX


@dataclass(frozen=True, eq=False)
class BookLevel(BookDetail):
    """A contract's second-best bid and ask if `level` is 2, and so on down the book."""

    level: int

    @cached_property
    def symbol(self) -> str:
        return f"{self.contract.symbol}.L{self.level}"


def contract_symbol(symbol: str) -> str:
    """Return the contract's symbol for that of its trades or a level, and any other as it is."""
    return re.sub(r"\.(?:TRADE|L[0-9]+)$", "", symbol)
