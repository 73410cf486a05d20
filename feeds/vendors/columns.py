"""Finds a table's columns by the usual headings of each role."""

import re

from feeds.fields.tickers import Skip, resolve_ticker
from feeds.reading.layout import ASK_WORDS, BID_WORDS, QUOTE, ColumnSeries
from feeds.reading.options import ReadOptions
from feeds.reading.rows import cells_in
from feeds.tables.framing import DATE_LIKE, DATE_NAMES, TIME_NAMES
from feeds.tables.table import InputTable
from rates.errors import DataError

HEADINGS = {
    "symbol": ("symbol", "ticker", "ric", "contract", "instrument", "security", "pair", "sym"),
    "bid": ("bid", "bid price", "bid px", "best bid", "px_bid", "close bid", "bid close"),
    "ask": ("ask", "ask price", "ask px", "best ask", "px_ask", "close ask", "ask close", "offer"),
    "price": (
        *("price", "settle", "settlement", "settlement price", "px_settle", "close", "last"),
        *("latest", "last price", "px_last", "close price", "mid", "px_mid", "value", "rate"),
        "obs_value",
    ),
    "bid_size": ("bid_size", "bid volume", "bid qty", "bid sz"),
    "ask_size": ("ask_size", "ask volume", "ask qty", "ask sz"),
    "side": ("side", "type", "field"),
    "size": ("size",),
    "clock": ("time", "time[G]", "time[L]", "time_utc", "utc_time", "gmt_time", "clock"),
}

_CLOCK = r"\d{1,2}:\d\d.*"
CONTRACT_DATE = re.compile("expir|matur|deliver|lasttrad(?:e|ing)da|valuedate|^imm|contract")


class NoDatesError(DataError):
    """Reports that a table has no column of dates.

    `has_clock` says whether the table has a column of clock times.
    """

    def __init__(self, message: str, *, has_clock: bool = False) -> None:
        super().__init__(message)
        self.has_clock = has_clock


def column_for(table: InputTable, options: ReadOptions, role: str) -> int | None:
    """Return the column that --column names, or else one with a usual heading."""
    if (given := options.columns.get(role)) is None:
        return table.find(*HEADINGS.get(role, ()))
    if table.find(given) is None and given.isdecimal() and 0 < int(given) <= len(table.header):
        return int(given) - 1
    return table.need(given)


def time_columns(table: InputTable, options: ReadOptions) -> tuple[int, ...]:
    """Return one column of timestamps, or one of dates and one of clock times."""
    time, clock = column_for(table, options, "time"), column_for(table, options, "clock")
    if clock is not None and "clock" not in options.columns and not _holds_clocks(table, clock):
        clock = None
    if time is None and clock is None:
        time = table.find(*TIME_NAMES)
    if time is None:
        time = _dated_column(table)
    if time is None and clock is not None:
        raise NoDatesError(
            f"{table.name}: column {table.header[clock]!r} has no dates, which a spreadsheet may "
            "have cut off. Use the original file, or if all its times are of one day, give that "
            "with --date.",
            has_clock=True,
        )
    if time is None or time >= len(table.header):
        raise NoDatesError(
            f"{table.name} has no time column; its columns are {table.listing}. "
            "Name it with --column time=HEADING, or date the whole file with --date.",
            has_clock=False,
        )
    # Clock times beside a column of dates belong to them, under any heading.
    if clock is None and not _mostly(table, time, r".*\d:\d\d.*|\d{9}.*|\d{5}[.,]\d+"):
        clock = time + 1 if _mostly(table, time + 1, _CLOCK) else None
    return (time,) if clock is None or clock == time else (time, clock)


def is_bars(table: InputTable) -> bool:
    """Return whether the table has a bar's headings, such as `Open` or `bidOpen`."""
    words = {
        word
        for heading in table.header
        if not re.search(r"open.?int", heading.lower())
        for word in re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    }
    closes = not words.isdisjoint({"close", "last", "price"})
    return {"open", "high", "low"} <= words or ("open" in words and closes)


def long_series(table: InputTable, options: ReadOptions) -> ColumnSeries | None:
    """Return the series of a table with one tick a row, if the table has price columns."""
    found = {role: column_for(table, options, role) for role in HEADINGS}
    if "price" in options.columns and "bid" not in options.columns:
        found["bid"] = found["ask"] = None
    if found["symbol"] is None and not options.symbol:
        found["symbol"] = next(iter(ticker_columns(table)), None)
    side = found["side"]
    if found["bid"] is not None and found["ask"] is not None:
        roles, side = list(QUOTE), None
    elif found["price"] is None:
        return None
    elif side is not None and _has_quotes(table, side):
        roles = ["price", "size"]
    else:
        roles, side = ["price"], None
    values = {role: column for role in roles if (column := found[role]) is not None}
    for role, column in values.items():
        if role not in options.columns and table.keys.count(table.keys[column]) > 1:
            raise DataError(
                f"{table.name} has more than one column {table.header[column]!r}. "
                f"Pick one by its number, such as --column {role}={column + 1}."
            )
    return ColumnSeries(time_columns(table, options), found["symbol"], values, side)


def ticker_columns(table: InputTable) -> list[int]:
    """Return the columns whose cells name instruments, under any heading."""
    return [
        at
        for at in range(len(table.header))
        if any(
            resolve_ticker(cell) is not Skip.UNKNOWN
            for cell in set(table.values(at)[:60])
            if re.search("[A-Za-z]{2}", cell) and not DATE_LIKE.match(cell)
        )
    ]


def need_long_series(table: InputTable, options: ReadOptions) -> ColumnSeries:
    if series := long_series(table, options):
        return series
    raise DataError(
        f"{table.name} has neither bid and ask columns nor a price; its columns are "
        f"{table.listing}. Name them with --column, such as --column price=HEADING."
    )


def need_width(table: InputTable, *widths: int) -> None:
    if len(table.header) not in widths:
        raise DataError(
            f"{table.name} has {len(table.header)} columns, and this format has "
            f"{' or '.join(map(str, widths))}. Leave out --format, or name another."
        )


def _dated_column(table: InputTable) -> int | None:
    first_row = table.sample[0] if table.sample else []
    dated = [
        at
        for at, (name, cell) in enumerate(zip(table.keys, first_row, strict=False))
        if DATE_LIKE.search(cell) and not CONTRACT_DATE.search(name)
    ]
    # A heading such as "Timestamp (CET)" says more than "Date" does.
    stamped = [at for at in dated if table.keys[at].startswith(("time", "datetime"))]
    # Under no heading, the first column may hold Excel's serial dates.
    unheaded = 0 if first_row and table.header[:1] == [""] else None
    found = (*stamped, table.find(*DATE_NAMES), *dated, unheaded)
    return next((at for at in found if at is not None), None)


def _holds_clocks(table: InputTable, column: int) -> bool:
    # Beside a column of dates, 93000 is a clock time. Alone it would be Excel's serial date.
    run_on = r"|\d{5,6}" if table.find(*DATE_NAMES) is not None else ""
    return _mostly(table, column, rf"{_CLOCK}|0([.,]\d+)?{run_on}")


def _mostly(table: InputTable, column: int, pattern: str) -> bool:
    cells = table.values(column)
    return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells)


def _has_quotes(table: InputTable, column: int) -> bool:
    words = BID_WORDS | ASK_WORDS
    return any(cells_in(block.columns[column], words).any() for block in table.blocks())
