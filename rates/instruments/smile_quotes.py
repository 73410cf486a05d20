"""Volatilities of caps and swaptions away from the money."""

from dataclasses import dataclass, replace
from functools import cached_property

from rates.dates.value_dates import Currency
from rates.instruments.term_quotes import CapVolatility, SwaptionVolatility
from rates.instruments.terms import HasTerms, InstrumentTerms, QuoteUnit


@dataclass(frozen=True, eq=False)
class SmileVolatility(HasTerms):
    """Represents a normal volatility in bp, at a strike `moneyness_bp` above the money."""

    at_the_money: CapVolatility | SwaptionVolatility
    moneyness_bp: int

    @cached_property
    def symbol(self) -> str:
        return f"{self.at_the_money.symbol}.ATM{self.moneyness_bp:+d}"

    @property
    def currency(self) -> Currency:
        """Return the currency of the underlying rate."""
        return self.at_the_money.currency

    @cached_property
    def terms(self) -> InstrumentTerms:
        # A smile quote shapes the prices of deals, and is not dealt itself.
        unit = QuoteUnit("basis points", 1, 1000)
        return replace(self.at_the_money.terms, unit=unit, spread=None, fee=None, size=None)


def smile_volatility(
    quote: object, moneyness_bp: int
) -> SmileVolatility | CapVolatility | SwaptionVolatility | None:
    """Return the quote that is struck `moneyness_bp` above an at-the-money quote.

    The result is None unless `quote` is a normal volatility of a cap or a swaption.
    """
    if isinstance(quote, SwaptionVolatility) or (
        isinstance(quote, CapVolatility) and not quote.lognormal
    ):
        return SmileVolatility(quote, moneyness_bp) if moneyness_bp else quote
    return None
