"""One row of a desk's book, as it was read."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class PositionRow:
    """Holds a trade's terms in the market's own units. docs/guides/desk.md describes each column.

    `place` says where the row stood in its file, and `problem` why it could not be read.
    """

    place: str
    symbol: str
    quantity: float = 0.0
    price: float = 0.0
    trade_date: date | None = None
    start: date | None = None
    end: date | None = None
    expiry: date | None = None
    strike: float | None = None
    coupon: float | None = None
    near_price: float | None = None
    label: str = ""
    problem: str = ""
