"""CME DataMine's time and sales: 23 columns in Chicago's time, usually with no header."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from feeds.fields.numbers import Floats
from feeds.reading.layout import ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.reading.rows import RowFilter, cells_in
from feeds.reading.trades import trade_quotes
from feeds.tables.table import Block, InputTable
from feeds.vendors import cme_codes
from feeds.vendors.columns import need_width
from rates.dates.instants import CHICAGO
from rates.instruments.futures import MONTH_CODES
from rates.instruments.order_book import TRADE_SUFFIX

_HEADER = [
    *("trade date", "time", "sequence", "session", "contract", "type", "month", "size", "strike"),
    *("price", "side", "indicative", "market quote", "open or close", "exception", "post close"),
    *("cancelled", "inserted", "late", "cabinet", "book", "entry date", "exchange"),
]
_CLOCK, _SEQUENCE, _CONTRACT, _MONTH, _SIZE, _PRICE, _DAY = map(
    _HEADER.index, ("time", "sequence", "contract", "month", "size", "price", "entry date")
)
# What a trade of a future on the screen has in these columns. An inserted one was entered later.
_PLAIN_TRADE = {"session": "e", "type": "f"} | dict.fromkeys(
    ("side", "indicative", "cancelled", "inserted"), ""
)


def matches(table: InputTable) -> bool:
    if len(table.header) != len(_HEADER) or not table.sample:
        return False
    return bool(re.fullmatch(r"[A-Z],\w+,[FCPI],\d{3,6}", ",".join(table.sample[0][3:7]).upper()))


def layout(table: InputTable, options: ReadOptions) -> Layout:
    need_width(table, len(_HEADER))

    def blocks() -> Iterator[Block]:
        return map(_prepared, table.blocks())

    def trades(values: dict[str, Floats], rows: RowFilter) -> dict[str, Floats]:
        for name, word in _PLAIN_TRADE.items():
            column = _HEADER.index(name)
            rows.skip_kind(~cells_in(rows.block.columns[column], frozenset({word})), column)
        rows.skip(values["size"] == 0, "no trade", "size 0")
        rows.reject_cell(~(values["size"] > 0), _SIZE, "bad number", "is not a trade's size")
        unknown = rows.wanted & False
        return trade_quotes(values["price"], values["size"], unknown, unknown)

    # The first column is the trade date, whose session starts the evening before.
    series = ColumnSeries(
        (_DAY, _CLOCK),
        _CONTRACT,
        {"price": _PRICE, "size": _SIZE},
        rename=_ticker,
        rules=trades,
        detail=TRADE_SUFFIX,
    )
    return Layout(
        [series],
        zone=CHICAGO,
        exact_times=True,
        vouched=True,
        table=replace(table, header=_HEADER, blocks=blocks),
        note="trades with no quotes; within a second, sequence numbers keep them in order",
    )


def _prepared(block: Block) -> Block:
    """Join each row's month to its contract, and add its sequence number to its time.

    The times are whole seconds. Without the sequence number, equal trades in the same second would
    count as one trade.
    """
    columns = list(block.columns)
    code, month, clock, sequence = (
        pc.utf8_trim_whitespace(columns[at].cast(pa.string()).fill_null(""))
        for at in (_CONTRACT, _MONTH, _CLOCK, _SEQUENCE)
    )
    nanoseconds = pc.utf8_slice_codeunits(pc.utf8_lpad(sequence, 9, "0"), -9)
    ordered = pc.binary_join_element_wise(clock, nanoseconds, ".")
    columns[_CLOCK] = pc.if_else(pc.match_substring_regex(clock, r":\d\d:\d\d$"), ordered, clock)
    columns[_CONTRACT] = pc.binary_join_element_wise(code, month, " ")
    return replace(block, columns=columns)


def _ticker(cell: str) -> str:
    """Return the ticker of a code and a month such as `ED 1807`. A spreadsheet drops a first 0."""
    match = re.fullmatch(r"(\w+) (?:19|20)??(\d{1,2})(0[1-9]|1[0-2])", cell.upper())
    if not match or not (root := cme_codes.future_root(match[1])):
        return f"{cell} (CME)"
    return f"{root}{MONTH_CODES[int(match[3]) - 1]}{int(match[2]):02}"
