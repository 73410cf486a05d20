"""This module guards against euro swap quotes that are read against the wrong Euribor tenor."""

from datetime import date

from rates.curves import CurveName, curve_of
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.instruments import Instrument, ParSwap, TermFixing
from scanner.valuation.market_state import MarketState

_LEAST_SPREAD_PERCENT = 0.03


def is_euro_swap(instrument: Instrument) -> bool:
    return isinstance(instrument, ParSwap) and curve_of(instrument) is CurveName.EUR_TERM


def swaps_look_six_monthly(state: MarketState, curve: CurveName, day: date) -> bool:
    """Return whether `day` is priced by euro swaps that seem to be against six-month Euribor.

    Such swaps stand above the short end by about the six-month spread. The market's plain euro swap
    is against six-month Euribor, and is easily loaded by mistake as our three-month swap.
    """
    if curve is not CurveName.EUR_TERM:
        return False
    three, six = (TermFixing(Currency.EUR, Tenor(months)) for months in (3, 6))
    if three not in state.listed or six not in state.listed:
        return False
    fitted = state.rates.fitted(curve)
    inputs = [each for each in fitted.table.inputs if each.is_exact] if fitted else []
    swaps = [isinstance(each.instrument, ParSwap) for each in inputs]
    if not any(swaps) or not (first := swaps.index(True)):
        return False
    before, swap = inputs[first - 1 : first + 1]
    spread = state.mark(six) - state.mark(three)
    step = state.mark(swap.instrument) - state.mark(before.instrument)
    return day > before.legs.end and spread >= _LEAST_SPREAD_PERCENT and step > spread / 2
