"""A format's account of a table: what each column holds, and what may be assumed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

from feeds.fields.numbers import Floats
from feeds.reading.rows import RowFilter
from feeds.tables.table import InputTable

QUOTE = ("bid", "ask", "bid_size", "ask_size")
# What a column of sides may hold.
BID_WORDS = frozenset({"bid", "best_bid", "bid_best", "px_bid"})
ASK_WORDS = frozenset({"ask", "best_ask", "ask_best", "offer", "px_ask"})

# A format's own step, from a block's numbers by role to quotes. It may leave rows out.
Rules = Callable[[dict[str, Floats], RowFilter], dict[str, Floats]]


@dataclass(frozen=True)
class ColumnSeries:
    """Names the columns that give one tick a row.

    A long table has one such series, and a wide table has many.
    """

    time: tuple[int, ...]  # A stamp, or a date and a clock time.
    ticker: int | str | None  # A column, or one ticker. None leaves it to the file's name.
    values: Mapping[str, int]  # By role. Beside bid and ask, a price serves rows with neither.
    side: int | None = None  # A column that says whether `price` and `size` are a bid or an ask.
    rename: Callable[[str], str] | None = None  # From a cell of the ticker's column to a ticker.
    rules: Rules | None = None
    detail: str = (
        ""  # The ending of the symbol, if these are a contract's trades or a deeper level.
    )


@dataclass(frozen=True)
class Layout:
    series: Sequence[ColumnSeries]
    zone: tzinfo | None = None  # Of stamps that carry none.
    zone_disputed: bool = False  # Refuse if that zone puts ticks in the weekend.
    dates: str | None = None  # The order of day and month, unless the dates show another.
    exact_times: bool = False  # A stamp is when the value was known, even at midnight.
    bars: bool = False
    bar_ns: int | None = None  # Worked out from the stamps if the format does not say.
    bars_start: bool = False  # The vendor is known to stamp a bar with its start.
    averages: bool = False  # A monthly value is dated by the first day of its month.
    one_sided: bool = False  # An empty cell means unchanged.
    withdrawals: bool = False  # A row with neither side is an empty book, not a missing value.
    percent: bool = False  # Rates are known to be in percent.
    strict: bool = False  # Our own file: an unknown symbol or a NaN is a bad row.
    keep: Mapping[int, frozenset[str]] = field(default_factory=dict)  # Lower-case cells by column.
    convert: Callable[[dict[str, Floats]], dict[str, Floats]] | None = None
    note: str | None = None
    table: InputTable | None = (
        None  # What the series refer to, if the format has reshaped the file.
    )
    vouched: bool = False  # The format knows every column, so no unused one tells series apart.
    scaled: bool = False  # The format has put every value in its symbol's unit, --rates included.
    trading: bool = False  # The prices are of an open market, and none is a settlement.
    warnings: Sequence[str] = ()
