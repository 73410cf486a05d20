"""The Greeks of a book's listed options, in the units that an options desk uses."""

from collections.abc import Sequence

import pandas as pd

from scanner.desk.positions import ValuedRow
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.listed_options import ListedOptionPricer

_COLUMNS = ["position", "symbol", "future_price", "normal_bp", "delta", "futures", "theta"]


def option_greeks_frame(valued: Sequence[ValuedRow], state: MarketState) -> pd.DataFrame:
    """Return a row for each position in a listed option. Positions count from 1."""
    rows = []
    for place, row in enumerate(valued, 1):
        for held in row.held:
            if isinstance(pricer := held.pricer, ListedOptionPricer):
                greeks, option = pricer.greeks(state), pricer.option
                per_point = held.exchange_rate * held.quantity * option.point_value
                market = state.mark(option.future), 1e4 * pricer.model(state).sigma
                delta, theta = float(greeks.delta), per_point * float(greeks.theta)
                rows.append((place, option.symbol, *market, delta, held.quantity * delta, theta))
    return pd.DataFrame(rows, columns=_COLUMNS)
