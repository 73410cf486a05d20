"""Trading strategies, and what you need to write your own."""

from rates.dates.meetings import Meeting
from strategies.base import Strategy
from strategies.context import Context
from strategies.observations import BestEdge, Exposure, Fill, Price, Quote, RuleQuote, Signal
from strategies.products import FxSwap, Product, Tradable

__all__ = [
    "BestEdge",
    "Context",
    "Exposure",
    "Fill",
    "FxSwap",
    "Meeting",
    "Price",
    "Product",
    "Quote",
    "RuleQuote",
    "Signal",
    "Strategy",
    "Tradable",
]
