"""Finds the instruments of a curve sheet, each with its name or dates, prices and titles."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import groupby

from feeds.fields.contract_names import contract_month
from feeds.fields.tickers import Skip, resolve_ticker
from feeds.tables.table import Row, key
from feeds.vendors.any_table import price_columns
from feeds.vendors.one_day.dating import is_date, labelled_dates

Headings = defaultdict[int, list[tuple[int, str]]]  # By column: the words above, with their rows.


class BlockKind(Enum):
    """Lists the kinds of block. Each value is a pattern of the words that title the kind."""

    FUTURE = r"FUT(?:URE)?S?|CONTRACTS?"
    FRA = r"FRAS?"
    SWAP = r"SWAPS?|IRS|OIS"
    DEPOSIT = r"DEPO(?:SIT)?S?|CASH|MM|MONEY MARKETS?|FIXINGS?"


TENOR = re.compile(
    r"(?<![A-Z0-9.])(\d{1,3}) ?(?:(D)(?:AYS?)?|(W)(?:KS?|EEKS?)?|(M)(?:OS?|THS?|ONTHS?)?"
    r"|(Y)(?:RS?|EARS?)?)(?![A-Z0-9])"
)
FRA_MONTHS = re.compile(r"(?<![A-Z0-9])(\d{1,2})M? ?[X×] ?(\d{1,2})M?(?![A-Z0-9])")
OVERNIGHT = re.compile(r"O/?N|OVERNIGHT|1 ?D(?:AY)?")
_NUMBER = re.compile(r"[-+−]?\d*[.,]?\d+(?:[eE][-+]?\d+)? ?%?")
_PRICE_WORDS = {"quote": "price", "yield": "rate", "parrate": "rate", "marketrate": "rate"}
_NO_PRICE = re.compile(
    "conv|cvx|adj|^ca$|^df|disc|zero|vol|days|frac|spread|size|change|chg|implied|forward|fwd"
    "|qty|quantity|lots|notional|position|weight|dv01|openint"
)


@dataclass(frozen=True)
class Entry:
    """Holds one instrument's cells. Entries of one `block` lie under the same headings."""

    line: int
    block: tuple[int, int]
    name: str  # A ticker, a tenor or a contract month. Empty if only dates identify the entry.
    dates: list[tuple[str, str]]  # Each with the key of its heading.
    titles: list[str]  # The other words of its row, and then the rows of headings, nearest first.
    bid: str
    ask: str


def is_ticker(cell: str) -> bool:
    return bool(re.search("[A-Za-z]", cell)) and resolve_ticker(cell) is not Skip.UNKNOWN


def is_month(cell: str) -> bool:
    return bool(re.search("[A-Za-z]", cell) and contract_month(cell))


def tenor_in(cell: str) -> str | None:
    """Return the tenor that a whole cell spells, as 3M for `3Mo`, or None."""
    match = TENOR.fullmatch(cell.upper())
    return f"{int(match[1])}{match[match.lastindex or 0]}" if match else None


def kind_in(titles: Sequence[str]) -> BlockKind | None:
    """Return the kind in the nearest title that names any, or None if that names several."""
    for title in titles:
        words = " ".join(re.findall("[A-Z]+", title.upper()))
        if found := [each for each in BlockKind if re.search(rf"\b(?:{each.value})\b", words)]:
            return found[0] if len(found) == 1 else None
        if re.search(r"IBOR\b", words) and not any(map(kind_in, _others(titles, title))):
            return BlockKind.DEPOSIT
    return None


def entries_in(rows: Sequence[Row]) -> Iterator[Entry]:
    """Yield each instrument of a sheet whose blocks lie below or beside one another."""
    above: Headings = defaultdict(list)
    labels = {at for at, _ in labelled_dates(rows)}
    in_block = may_be_quote = False
    for at, row in enumerate(rows):
        if not any(row) or (at in labels and not any(map(_is_name, row))):
            may_be_quote = False
        elif any(map(_is_value, row)) or (may_be_quote and _is_unpriced(row)):
            yield from _entries(at + 1, _without_headings(at, row, above), above)
            in_block = may_be_quote = True
        else:
            if in_block:
                above.clear()
            for column, (cell, last) in enumerate(zip(row, _nearest(above, len(row)), strict=True)):
                is_unit = _has_prices([last]) and not _has_prices(row)
                above[column] += [(at, cell)] if cell and not is_unit else []
            in_block, may_be_quote = False, _has_prices(_nearest(above, len(row)))


def _without_headings(line: int, row: Row, above: Headings) -> Row:
    """Return a row of quotes, with any headings of a neighbouring block moved to `above`."""
    kept, headings = list(row), _nearest(above, len(row))
    runs = [list(run) for filled, run in groupby(range(len(row)), lambda c: bool(row[c])) if filled]
    for run, end in zip(runs, [*(run[0] for run in runs[1:]), len(row)], strict=True):
        cells = row[run[0] : end]
        is_title = kind_in(cells) and _has_prices(headings[run[0] : end])
        if not any(map(_is_value, cells)) and (is_title or _has_prices(cells)):
            for column in range(run[0], end):
                title = [each for each in above[column] if each[0] == line - 1 and not is_title]
                above[column] = title + ([(line, row[column])] if row[column] else [])
                kept[column] = ""
    return kept


def _nearest(above: Headings, width: int) -> Row:
    return [above[at][-1][1] if above[at] else "" for at in range(width)]


def _has_prices(headings: Row) -> bool:
    return bool(price_columns(_fields(headings, 0, len(headings))))


def _others(titles: Sequence[str], title: str) -> list[list[str]]:
    """Return the title just above `title`, which may explain a column headed LIBOR."""
    return [[other] for other in titles[titles.index(title) + 1 :][:1] if "IBOR" not in other]


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or is_date(cell)


def _is_name(cell: str) -> bool:
    text = cell.upper()
    if is_date(cell) or _NUMBER.fullmatch(cell):
        return False
    tenors = TENOR.search(text) or FRA_MONTHS.search(text) or OVERNIGHT.fullmatch(text)
    return bool(tenors) or is_month(cell) or is_ticker(cell)


def _is_unpriced(row: Row) -> bool:
    """Return whether a row without numbers is an instrument's, rather than a heading."""
    named = any(tenor_in(cell) or is_month(cell) or is_ticker(cell) for cell in row)
    has_digits = any(_is_name(cell) and re.search(r"\d", cell) for cell in row)
    return named and has_digits and not _has_prices(row)


def _fields(headings: Row, start: int, end: int) -> dict[str, int]:
    """Return the columns by the keys of their headings, less any unit such as `(%)`."""
    keys = ((key(re.sub(r"\(.*\)", "", headings[at])), at) for at in reversed(range(start, end)))
    return {_PRICE_WORDS.get(name, name): at for name, at in keys}


def _entries(line: int, row: Row, above: Headings) -> Iterator[Entry]:
    headings = _nearest(above, len(row))
    for start, end in _spans(row, headings):
        names = [at for at in range(start, end) if _is_name(row[at])]
        dates = [at for at in range(start, end) if is_date(row[at])]
        first = (names or dates or [start])[0]
        values = price_columns(_fields(headings, start, end))
        numbers = [at for at in range(first, end) if _NUMBER.fullmatch(row[at]) and at not in dates]
        numbers = [at for at in numbers if not _NO_PRICE.search(key(headings[at]))]
        if names and len(numbers) == 1 and not _has_prices(headings[:end]):
            values = {"price": numbers[0]}
        if not names and not any(row[at] for at in values.values()):
            continue
        best = [at for test in (is_ticker, is_month, tenor_in) for at in names if test(row[at])]
        name = next(iter(best or names), None)
        words = [row[at] for at in range(start, end) if at != name and not _is_value(row[at])]
        # From the prices on, a column's own heading is no title of the block.
        priced = min(values.values(), default=end)
        cells = [
            cell for at in range(start, end) for cell in above[at][: -1 if at > priced else None]
        ]
        if priced < end and above[priced]:  # Words below its headings start another block.
            cells = [cell for cell in cells if cell[0] <= above[priced][-1][0]]
        cells.sort(key=lambda cell: cell[0])
        titles = [" ".join(text for _, text in each) for _, each in groupby(cells, lambda c: c[0])]
        sides = (values.get(side, values.get("price")) for side in ("bid", "ask"))
        bid, ask = ("" if at is None else row[at] for at in sides)
        yield Entry(
            line,
            (max((at for at, _ in cells), default=0), priced),
            "" if name is None else row[name],
            [(row[at], key(headings[at])) for at in dates],
            [" ".join(filter(None, words)), *reversed(titles)],
            bid,
            ask,
        )


def _spans(row: Row, headings: Row) -> Iterator[tuple[int, int]]:
    """Split a row where one instrument's cells end and the next instrument's begin."""
    names = [at for at, cell in enumerate(row) if _is_name(cell)]
    if len(names) == 1 and not _has_prices(headings[names[0] :]) and all(row[: names[0]]):
        yield 0, len(row)  # The prices are on the left of the name.
        return
    start, price_end, is_named, after_gap = 0, 0, False, False
    for at, cell in enumerate(row):
        is_price = _has_prices(headings[at : at + 1])
        has_price = price_end > start
        if has_price and after_gap and (cell or headings[at]) and not is_price:
            yield start, at
            start, is_named = at, False
        elif has_price and _is_name(cell) and any(map(_NUMBER.fullmatch, row[at:])):
            yield start, price_end
            start, is_named = price_end, False
        is_unheaded = is_named and not _has_prices(headings[start:]) and _NUMBER.fullmatch(cell)
        price_end = at + 1 if is_price or is_unheaded else price_end
        is_named = is_named or _is_name(cell)
        after_gap = not cell and not headings[at]
    yield start, len(row)
