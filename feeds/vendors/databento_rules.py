"""The rules for which of Databento's records count, shared by files and the live feed.

Each function takes one record's fields, or arrays of those fields.
"""

from typing import Any

import numpy as np

from rates.dates.instants import trade_date
from rates.instruments import parse_symbol
from rates.instruments.order_book import Listed

BAD_BOOK, OFF_MARKET, MID_EVENT = "possibly bad book", "off-market record", "book inside an event"
TRADE, SELLER, BUYER = "T", "A", "B"  # An action, and the sides of a trade's aggressor.

_LAST, _MAYBE_BAD_BOOK = 128, 4
# Block trades, as at ICE, come under the contract's own id, at their own prices and with no book.
_OFF_MARKET_PUBLISHERS = (84, 85, 98, 100, 103, 104, 106)


def is_off_market(publisher_id: Any) -> Any:
    return sum(publisher_id == each for each in _OFF_MARKET_PUBLISHERS) > 0


def is_bad_book(flags: Any) -> Any:
    """Return whether the vendor has missed packets. Such a book is stored as empty."""
    return (flags & _MAYBE_BAD_BOOK) != 0


def ends_event(flags: Any) -> Any:
    return (flags & _LAST) != 0


def is_inside_event(flags: Any, is_trade: Any) -> Any:
    """Return whether a record's book is inside an event, so that nobody could deal on it.

    A trade's record shows the book before the event. Call this only on data in which some record is
    flagged as ending an event, because otherwise the flags say nothing.
    """
    return ((flags & (_LAST | _MAYBE_BAD_BOOK)) == 0) & (is_trade == 0)


def side_after_trade(
    best: Any, size: Any, price: Any, traded: Any, tick: Any, direction: int
) -> tuple[Any, Any]:
    """Return the best price and its size once `traded` lots have gone at `price`.

    `direction` is 1 for the ask and −1 for the bid. A level that the trade reached is gone, unless
    its size shows that some lots are left. If the level is gone, the best price is taken to be one
    tick beyond the trade, with an unknown size.
    """
    beyond = np.round(direction * (price - best), 9)
    is_gone = (traded > 0) & ((beyond > 0) | ((beyond == 0) & ~np.less(traded, size)))
    left = np.where(beyond == 0, size - traded, size)
    return (
        np.where(is_gone, np.round(price + direction * tick, 9), best),
        np.where(is_gone, np.nan, left),
    )


def tick_of(symbol: str | None, time_ns: int) -> float:
    """Return the price step of a listed contract, or NaN for any other instrument."""
    contract = parse_symbol(symbol) if symbol else None
    return contract.tick_size(trade_date(time_ns)) if isinstance(contract, Listed) else np.nan
