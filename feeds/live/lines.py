"""Parses tick rows from bytes that may be cut anywhere. A bad row is counted and left out."""

import csv
import re
from collections import deque
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from math import inf, nan
from operator import itemgetter
from typing import Any, NamedTuple

import pyarrow as pa

from feeds.fields.stamps import Kind, parse_stamps
from feeds.fields.tickers import resolve_ticker, symbol_at
from feeds.live.had_rows import Row
from feeds.live.stream import StreamFeed, trade_row
from feeds.reading.trades import BUYERS, NEITHER, SELLERS
from feeds.tables.table import key
from feeds.tick_file import REAL, SIMULATED
from rates.dates.instants import to_ns
from rates.instruments import parse_symbol
from rates.instruments.order_book import TRADE_SUFFIX, Listed
from rates.instruments.units import QuoteUnit, unit_of

LONGEST_LINE_BYTES = 4096

_ROLES = ("time", "symbol", "bid", "ask", "bidsize", "asksize", "price", "origin")
_TRADE_ROLES = ("tradeprice", "tradesize", "aggressor")
_ISO = re.compile(r"((?:19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[-+]\d\d:?\d\d)")
_SINCE_1970 = re.compile(r"1[0-8][0-9]{8}(?:\.[0-9]{1,9}|(?:[0-9]{3}){0,3})")  # In s, ms, µs or ns.
_MOST_TICKERS = 20_000
_RECENT_LINES = 500


class _Layout(NamedTuple):
    names: list[str]
    width: int
    pick: Callable[[list[str]], tuple[str, ...]]  # The cells in the order of _ROLES.
    named: bool
    pick_trade: Callable[[list[str]], tuple[str, ...]] | None


class Lines:
    """Parses a feed's bytes into tick rows.

    Without a header, the first good row settles whether rows hold a price or a bid and ask.
    """

    def __init__(self, feed: StreamFeed) -> None:
        self._feed = feed
        self._partial = b""
        self._overlong = False
        self._layout: _Layout | None = None
        self._separator = ","
        self._recent: deque[str] = deque(maxlen=_RECENT_LINES)
        self._instruments: dict[str, tuple[int, QuoteUnit]] = {}

    def parse(self, chunk: bytes) -> list[Row]:
        whole, newline, self._partial = (self._partial + chunk).rpartition(b"\n")
        lines = whole.decode(errors="replace").split("\n") if newline else []
        if self._overlong and lines:
            self._overlong, lines = False, lines[1:]
        rows: list[Row] = []
        self._recent.extend(lines)
        for line in lines:
            try:
                rows += self._rows(line.rstrip("\r").split(self._separator), self._layout)
            except ValueError:
                rows += self._unusual(line)
        if len(self._partial) > LONGEST_LINE_BYTES:
            if not self._overlong:
                self._reject(self._partial.decode(errors="replace"), "it is too long")
            self._partial, self._overlong = b"", True
        self._feed.mid_row = bool(self._partial)
        return rows

    @property
    def unparsed_bytes(self) -> int:
        return len(self._partial)

    @property
    def header(self) -> list[Any] | None:
        """Return what is known so far about the columns, in a form that can be saved as JSON."""
        return self._layout and [self._layout.names, self._layout.named, self._separator]

    def restart(self, header: list[Any] | None) -> None:
        """Go on from the start of a line, under a header that was read before."""
        self._partial, self._overlong = b"", False
        if header:
            names, named, self._separator = header
            self._layout = _layout(names, named=named)

    def last_rows(self, *, is_file: bool) -> list[Row]:
        """Parse a last line that lacks its newline, unless the line looks cut off.

        The line must have all its fields. A pipe's writer may have died, so from a pipe the last
        field must also be as long as in the most similar recent rows.
        """
        cells = self._partial.decode(errors="replace").split(self._separator)
        is_whole = self._layout is None or len(cells) >= self._layout.width
        if not (is_file or self._partial.endswith(b"\r")):
            alike = [line.rstrip("\r").split(self._separator) for line in self._recent]
            alike = [each for each in alike if len(each) == len(cells)]
            alike = [each for each in alike if "symbol" not in map(key, each)]
            if self._layout and len(cells) == self._layout.width:
                ticker = self._layout.names.index("symbol")
                alike = [each for each in alike if each[ticker] == cells[ticker]] or alike
            is_whole &= bool(alike) and all(len(each[-1]) <= len(cells[-1]) for each in alike)
        if is_whole or self._partial.startswith(b"#"):
            return self.parse(b"\n")
        self.cut_off()
        return []

    def cut_off(self) -> None:
        """Reject a half-written line whose rest will never come: 95.5 may have been 95.505."""
        if self._partial.strip() and not self._overlong:
            self._reject(self._partial.decode(errors="replace"), "it was cut off")
        self._partial, self._overlong, self._feed.mid_row = b"", False, False

    def _rows(self, cells: list[str], layout: _Layout | None) -> tuple[Row, ...]:
        """Return a line's rows: any trade first, and then the quote."""
        if layout is None or len(cells) != layout.width:
            raise ValueError(f"it has {len(cells)} fields, not {layout.width if layout else 4}")
        cells.append("")  # For the roles that the layout lacks.
        stamp, ticker, bid_text, ask_text, bid_lots, ask_lots, price, origin = layout.pick(cells)
        time_ns = _time_ns(stamp)
        instrument, unit = self._instruments.get(ticker) or self._instrument(ticker, time_ns)
        if price and not (bid_text or ask_text):
            bid_text = ask_text = price
        row = (
            time_ns,
            instrument,
            _number(bid_text, unit.low, unit.high) if bid_text else nan,
            _number(ask_text, unit.low, unit.high) if ask_text else nan,
            _number(bid_lots, 0.0, 1e15) if bid_lots else nan,
            _number(ask_lots, 0.0, 1e15) if ask_lots else nan,
        )
        if origin and origin.lower() == SIMULATED:
            self._feed.simulated = True
        if layout.pick_trade is None or not (trade := layout.pick_trade(cells))[0]:
            return (row,)
        printed = self._trade(row, unit, *trade)
        return (printed, row) if bid_text or ask_text else (printed,)

    def _trade(self, book: Row, unit: QuoteUnit, price: str, size: str, aggressor: str) -> Row:
        symbols, side = self._feed.symbols, aggressor.strip().lower()
        dealt = _number(price, unit.low, unit.high), _number(size, 1e-9, 1e15)
        if side not in BUYERS | SELLERS | NEITHER:
            raise ValueError(f"the aggressor {aggressor[:40]} is not buy or sell")
        if not isinstance(parse_symbol(symbol := symbols.names[book[1]]), Listed):
            raise ValueError("only a listed contract has trades")
        instrument = symbols.id(symbol + TRADE_SUFFIX)
        return trade_row(book[0], instrument, *dealt, side in BUYERS, side in SELLERS)

    def _unusual(self, line: str) -> list[Row]:
        """Parse a line that the fast path could not parse.

        The line may be a header, a comment, a row of quoted or padded cells, a first row, or a bad
        row.
        """
        line = line.strip("\ufeff \r")
        if not line.strip(",;\t") or line.startswith("#"):
            return []
        try:
            if "\0" in line:
                raise ValueError("it is not UTF-8 text")
            for separator in ",;\t" if "symbol" in line.lower() else ():
                names = [key(cell) for cell in _cells(line, separator)]
                if "time" in names and "symbol" in names:
                    self._layout, self._separator = _layout(names, named=True), separator
                    return []
            cells = _cells(line, self._separator)
            layout = self._layout
            if layout is None or (not layout.named and min(layout.width, len(cells)) > 3):
                layout = _unnamed_layout(cells)
            rows = self._rows(cells, layout)
        except (ValueError, csv.Error) as error:
            self._reject(line, str(error))
            return []
        self._layout = self._layout or layout
        return list(rows)

    def _instrument(self, ticker: str, time_ns: int) -> tuple[int, QuoteUnit]:
        if (symbol := symbol_at(ticker, time_ns)) is None:
            raise ValueError("the symbol is unknown; they look like SR3Z2026 or EURUSD.3M.PTS")
        found = self._feed.symbols.id(symbol), unit_of(symbol)
        # What a one-digit year means changes with the time, so it is not remembered.
        if resolve_ticker(ticker) == symbol and len(self._instruments) < _MOST_TICKERS:
            self._instruments[ticker] = found
        return found

    def _reject(self, line: str, fault: str) -> None:
        self._feed.reject("malformed", f"{line[:160]!r}: {fault}.")


def _cells(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _layout(names: list[str], *, named: bool) -> _Layout:
    if "price" not in names and not ("bid" in names and "ask" in names):
        raise ValueError("a header needs bid and ask, or price")
    quote, trade = (
        itemgetter(*(names.index(role) if role in names else len(names) for role in roles))
        for roles in (_ROLES, _TRADE_ROLES)
    )
    return _Layout(names, len(names), quote, named, trade if _TRADE_ROLES[0] in names else None)


def _unnamed_layout(cells: list[str]) -> _Layout | None:
    origin = ["origin"] * (cells[-1].lower() in (SIMULATED, REAL))
    values = {3: ("price",), 4: _ROLES[2:4], 6: _ROLES[2:6]}.get(len(cells) - len(origin))
    return _layout(["time", "symbol", *values, *origin], named=False) if values else None


def _number(text: str, low: float, high: float) -> float:
    try:
        value = float(text)
    except ValueError:
        value = inf
    if low <= value <= high and "_" not in text:
        return value
    raise ValueError(f"{text[:40]} is not a number from {low:g} to {high:g}")


def _time_ns(stamp: str) -> int:
    if match := _ISO.fullmatch(stamp):
        second, fraction, zone = match.groups("")
        return _second_ns(second, zone) + int(fraction.ljust(9, "0"))
    if _SINCE_1970.fullmatch(stamp):
        return int(stamp.replace(".", "").ljust(19, "0"))
    return _any_time_ns(stamp[:80])


@lru_cache(maxsize=64)
def _second_ns(second: str, zone: str) -> int:
    return to_ns(datetime.fromisoformat(second + zone))


@lru_cache(maxsize=64)
def _any_time_ns(stamp: str) -> int:
    """Parse a zoned timestamp in any spelling that `ingest` knows. This is the slow path."""
    time_ns, kind = parse_stamps(pa.array([stamp]), None)
    if kind[0] != Kind.UTC:
        raise ValueError("the time needs a date, a clock and a zone, as in 2026-07-15T14:30:00Z")
    return int(time_ns[0])
