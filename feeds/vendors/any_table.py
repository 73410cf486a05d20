"""Any other table: long, with a tick a row, or wide, with a column for each instrument."""

import re
from collections.abc import Sequence

from feeds.fields.tickers import Skip, resolve_ticker
from feeds.reading.layout import QUOTE, ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.tables.framing import DATE_LIKE, DATE_NAMES, YELLOW_KEY
from feeds.tables.table import InputTable, key
from feeds.vendors.columns import (
    HEADINGS,
    column_for,
    is_bars,
    long_series,
    need_long_series,
    time_columns,
)
from rates.errors import DataError

_ROLES = {key(name): role for role in ("price", *QUOTE) for name in HEADINGS[role]}
_UNUSED_FIELDS = {"open", "high", "low", "volume", "pxopen", "pxhigh", "pxlow", "pxvolume"}


def matches(table: InputTable) -> bool:
    return True


def layout(table: InputTable, options: ReadOptions) -> Layout:
    if column_for(table, options, "symbol") is None and (
        names_above(table)
        or _names_instruments(table, options)
        or (long_series(table, options) is None and any(table.header))
    ):
        return Layout(wide_series(table, options), bars=is_bars(table))
    series, keep = need_long_series(table, options), {}
    if (strike := table.find("strike", "strike price")) is not None:
        keep[strike] = frozenset({"", "0", "0.0"})  # Not options.
    if series.side is None and (field := table.find("field")) is not None:
        keep[field] = _best_price_field(table, field)
    return Layout([series], bars=is_bars(table), one_sided=series.side is not None, keep=keep)


def names_above(table: InputTable) -> list[str] | None:
    """Return the row of tickers in a sheet whose header holds only fields."""
    if any(_is_instrument(cell) for cell in table.header):
        return None
    for row in reversed(table.preamble[-3:]):
        named = any(map(_is_instrument, row)) or has_bloomberg_tickers(row)
        # A title or a "Ticker: X" line is no row of headings.
        labelled = bool(row[0]) and not _is_instrument(row[0]) and len(row) < len(table.header)
        if named and not labelled and table.find("open", "side", "type") is None:
            return row
    return None


def wide_series(table: InputTable, options: ReadOptions) -> list[ColumnSeries]:
    """Return the series of a wide table, each timed by the nearest date column on its left."""
    time = time_columns(table, options)
    above = names_above(table)
    groups: dict[tuple[tuple[int, ...], str], dict[str, int]] = {}
    ticker = ""
    for column, heading in enumerate(table.header):
        if above is not None and column < len(above) and above[column]:
            ticker = above[column]  # A ticker stands over its first field only.
        if column in time or key(heading) == "origin":
            continue
        if "time" not in options.columns and _holds_dates(table, column):
            time = (column,)
            continue
        if above is None:
            ticker, field = _split_heading(heading, options)
        else:
            field = key(heading) or "price"
        if ticker and (heading or table.values(column)):
            fields = groups.setdefault((time, ticker), {})
            if field in fields:
                raise DataError(
                    f"{table.name} has two columns for {ticker!r}. Remove or rename one."
                )
            fields[field] = column
    series = [
        ColumnSeries(time, ticker, price_columns(fields))
        for (time, ticker), fields in groups.items()
    ]
    if not (series := [one for one in series if one.values]):
        raise DataError(
            f"{table.name} has no column of prices; its columns are {table.listing}. "
            "Name one with --column price=HEADING or --map HEADING=SYMBOL."
        )
    return series


def has_bloomberg_tickers(cells: Sequence[str]) -> bool:
    return any(map(YELLOW_KEY.search, cells))


def _best_price_field(table: InputTable, column: int) -> frozenset[str]:
    """Choose the price among the fields of a table that has a row for each field."""
    found = {key(cell): cell.lower() for cell in table.values(column)}
    for name in map(key, HEADINGS["price"]):
        if name in found:
            return frozenset({found[name]})
    raise DataError(
        f"{table.name}: column {table.header[column]!r} names no price, such as PX_LAST or "
        "PX_SETTLE. Export one of those, or PX_BID and PX_ASK."
    )


def _is_instrument(text: str) -> bool:
    return resolve_ticker(text) is not Skip.UNKNOWN


def _names_instruments(table: InputTable, options: ReadOptions) -> bool:
    if not options.columns.keys().isdisjoint({"price", "bid"}):
        return False
    tickers = (_split_heading(heading, options)[0] for heading in table.header)
    return any(options.mapped(ticker) or _is_instrument(ticker) for ticker in tickers)


def _holds_dates(table: InputTable, column: int) -> bool:
    cells = table.values(column)
    if re.sub(r"\d+$", "", table.keys[column]) in DATE_NAMES:
        return True
    return bool(cells) and all(DATE_LIKE.match(cell) and not cell.isdigit() for cell in cells[:5])


def _split_heading(heading: str, options: ReadOptions) -> tuple[str, str]:
    """Split a heading such as `SR3Z4 bid` or `bid_SR3Z4` into its ticker and its field."""
    if not options.mapped(heading) and not _is_instrument(heading):
        for cut in list(re.finditer(r"[ _.:|-]+", heading))[:8]:
            left, right = heading[: cut.start()], heading[cut.end() :]
            for ticker, field in ((left, key(right)), (right, key(left))):
                known = options.mapped(ticker) or _is_instrument(ticker)
                if known and (field in _ROLES or field in _UNUSED_FIELDS):
                    return ticker, field
    return heading, "price"


def price_columns(fields: dict[str, int]) -> dict[str, int]:
    """Return the bid and ask columns if there are both, or else the best price column."""
    roles = {_ROLES[field]: fields[field] for field in reversed(_ROLES) if field in fields}
    if "price" in roles and not ("bid" in roles and "ask" in roles):
        return {"price": roles["price"]}
    quote = {role: column for role, column in roles.items() if role != "price"}
    return quote if "bid" in quote or "ask" in quote else {}
