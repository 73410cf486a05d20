"""One day's curve sheet or screen: blocks of futures, deposits, FRAs and swaps."""

import re
from collections import defaultdict
from datetime import date

import numpy as np

from feeds.fields.contract_names import contract_month, contract_on, days_meant, months_long
from feeds.fields.tickers import symbol_at
from feeds.reading.layout import Layout
from feeds.reading.options import ReadOptions
from feeds.reading.units import AMBIGUOUS_RATE
from feeds.tables.framing import DATE_LIKE, DATE_NAMES, TIME_NAMES
from feeds.tables.table import InputTable, Row, key
from feeds.vendors.columns import CONTRACT_DATE
from feeds.vendors.one_day.blocks import (
    FRA_MONTHS,
    OVERNIGHT,
    TENOR,
    BlockKind,
    Entry,
    entries_in,
    is_month,
    is_ticker,
    kind_in,
    tenor_in,
)
from feeds.vendors.one_day.dating import date_order_of, labelled_dates, need_day
from feeds.vendors.one_day.market import SheetMarket, market_of, own_name
from feeds.vendors.one_day.quotes import SheetQuote, market_warnings, numbers_in, quotes_layout
from rates.conventions import INDICES, find_index
from rates.dates.calendars import calendar_named
from rates.dates.instants import midnight_ns
from rates.dates.tenors import add_months
from rates.errors import DataError
from rates.instruments import RateFuture, parse_symbol
from rates.instruments.units import PERCENT, unit_of

_TIME_KEYS = frozenset(map(key, (*TIME_NAMES, *DATE_NAMES)))
_OTHER_QUOTES = re.compile(r"BASIS|SPREAD|VOL(?!UME)|SWAPTION|EONIA|FED|INFLATION|CPI|XCCY|CROSS")
_OTHER_FLOATING_LEG = re.compile(r"\b(?:1|6|12) ?M\b|\b6S\b")
_SHORT = re.compile(r"\d+W|[12]M")
_ROLL_DAYS = 4  # How far a weekend and holidays can move a date.
_FURTHEST_RATIO = 8  # Under 10, so that no rate passes both as a percentage and as a decimal.
_LEAST_LEVEL_PERCENT = 0.05


def matches(table: InputTable) -> bool:
    if not table.is_short or table.find("strike", "strike price") is not None or _is_history(table):
        return False
    entries = (each for each in entries_in(table.top) if each.bid or each.ask)
    return any(each.name or (each.dates and kind_in(each.titles)) for each in entries)


def layout(table: InputTable, options: ReadOptions) -> Layout:
    day = need_day(table, options)
    naming = _Naming(table, options, day.date)
    blocks: dict[object, list[Entry]] = defaultdict(list)
    for entry in entries_in(table.top):
        blocks[entry.block, kind_in(entry.titles)].append(entry)
    quotes = [[naming.quote(entry, block) for entry in block] for block in blocks.values()]
    warnings = [*naming.warnings, *market_warnings(naming.markets)]
    in_units = _in_percent(table, options, quotes, day.date, naming.notes)
    return quotes_layout(table, day, in_units, naming.notes, warnings)


def only_dates_others(table: InputTable) -> bool:
    """Return whether a sheet holds the date of its workbook's curve, and no quotes of its own."""
    if not (table.surroundings.other_sheets and table.is_short and any(labelled_dates(table.top))):
        return False
    has_rows = sum(any(map(DATE_LIKE.match, row[:1])) for row in table.top) > 0
    return not (
        has_rows or any(each.name and each.bid for each in entries_in(table.top)) or matches(table)
    )


def _is_history(table: InputTable) -> bool:
    """Return whether each row has the date or time of its own quote.

    The dates on a curve sheet are maturities, and do not count.
    """
    labels = {at for at, _ in labelled_dates(table.top)}
    is_dated = labels or any(any(labelled_dates(r)) for r in table.surroundings.other_sheets)
    rows = [row for at, row in enumerate(table.top) if any(row) and at not in labels]
    if not labels and table.unit == "column":  # The sheet's dates ran across.
        return True
    if not is_dated:
        return any(map(_has_times, rows)) or any(
            not CONTRACT_DATE.search(heading) and not re.search("start|end", heading)
            for entry in entries_in(table.top)
            for _, heading in entry.dates
        )
    firsts = ((next(filter(None, row)), row) for row in rows)
    return any(
        key(first) in _TIME_KEYS or (DATE_LIKE.match(first) and any(map(is_ticker, row)))
        for first, row in firsts
    )


def _has_times(row: Row) -> bool:
    return any(key(c) in _TIME_KEYS or re.match(r"\d\d?:\d\d|\d{9}", c) for c in row)


class _Naming:
    """Gives each entry of one sheet a ticker, and records the assumptions that were made."""

    def __init__(self, table: InputTable, options: ReadOptions, day: date) -> None:
        self._table, self._options, self._day = table, options, day
        self._order = date_order_of(table.top, options)
        self._markets: dict[tuple[str, ...], SheetMarket | None] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.markets: list[SheetMarket] = []

    def quote(self, entry: Entry, block: list[Entry]) -> SheetQuote:
        quote = SheetQuote(entry.line, entry.name, entry.bid, entry.ask)
        if is_ticker(entry.name) or self._options.mapped(entry.name):
            return quote
        name = entry.name.upper()
        titles = [re.sub(f"{TENOR.pattern}|{FRA_MONTHS.pattern}", "", name, count=1), *entry.titles]
        first_word = " ".join(titles).upper().split()[:1]
        label = [*first_word, entry.name] if entry.name else [entry.titles[0] or "unnamed row"]
        unknown = quote._replace(
            ticker=" ".join([*label, *(cell for cell, _ in entry.dates[-1:] if not entry.name)])
        )
        kind = kind_in([*titles, own_name(self._table)])
        kind = BlockKind.FUTURE if is_month(name) else kind
        kind = BlockKind.FRA if FRA_MONTHS.search(name) else kind
        is_named = entry.name or entry.dates
        if (
            not (kind and is_named)
            or self._options.mapped(unknown.ticker)
            or not (entry.bid or entry.ask)
        ):
            return unknown
        market = self._market(titles)
        if kind is BlockKind.FUTURE:
            return quote._replace(ticker=self._future(entry, block, market) or unknown.ticker)
        if market is None:
            raise DataError(
                f"{self._table.name} does not say which currency its {unknown.ticker!r} is in. "
                "Give it with --currency, such as --currency USD."
            )
        words = " ".join([*titles, own_name(self._table)]).upper().replace("_", " ")
        if _OTHER_QUOTES.search(words):
            return unknown
        if kind is BlockKind.DEPOSIT and OVERNIGHT.fullmatch(name):
            return self._latest_fixing(quote, market) or unknown
        # No swap against a term rate is so short.
        if kind is BlockKind.SWAP and any(_SHORT.fullmatch(tenor_in(e.name) or "") for e in block):
            words += " OIS"
        return quote._replace(ticker=self._rate(entry, kind, market, words) or unknown.ticker)

    def _market(self, titles: list[str]) -> SheetMarket | None:
        if (known := tuple(titles)) not in self._markets:
            self._markets[known] = market = market_of(self._table, self._options, titles)
            self.markets += [market] if market else []
        return self._markets[known]

    def _future(self, entry: Entry, block: list[Entry], market: SheetMarket | None) -> str | None:
        month = contract_month(entry.name)
        if not month and not entry.dates:
            return None
        months = months_long(entry.name) or months_long(" ".join(entry.titles))
        if not (months or (market and market.root)):
            named = [contract_month(each.name) or "H" for each in block]
            months = 3 if all(label[0] in "HMUZ" for label in named) else None
        if not (root := market and market.future_root(months, self._day)):
            raise DataError(
                f"{self._table.name} does not say which future {entry.name or entry.dates[0][0]!r} "
                "is. Name the root with --root, such as --root ER or --root SR3."
            )
        if month:
            return root + month
        cell, heading = entry.dates[0]
        heading = heading if CONTRACT_DATE.search(heading) or "end" in heading else "imm"
        found = {contract_on(root, day, heading) for day in days_meant(cell, self._order)} - {None}
        return found.pop() if len(found) == 1 else None

    def _latest_fixing(self, quote: SheetQuote, market: SheetMarket) -> SheetQuote | None:
        if not (index := self._index(market, "")) or INDICES[index].kind != "overnight":
            return None
        if (
            len(set(numbers_in([quote.bid, quote.ask], self._options))) > 1
        ):  # No fixing has a spread.
            return None
        calendar = calendar_named(INDICES[index].calendar)
        day = calendar.add_days(calendar.preceding(self._day), -1)
        self.notes.append(f"the overnight rate is the latest published {index}, that of {day}")
        return quote._replace(ticker=index, day=day)

    def _index(self, market: SheetMarket, words: str) -> str | None:
        """Return the index that a block is on, if the index was published on the sheet's day."""
        term, overnight = (find_index(market.currency, overnight=each) for each in (False, True))
        choices = [overnight] if re.search(r"\bOIS\b", words) else [term, overnight]
        choices = [market.index] if market.index and len(choices) > 1 else choices
        specs = ((index, INDICES[index]) for index in choices if index)
        live = (i for i, s in specs if s.first_fixing <= self._day <= s.last_fixing)
        return next((index for index in live if not INDICES[index].secondary), None)

    def _rate(self, entry: Entry, kind: BlockKind, market: SheetMarket, words: str) -> str | None:
        if not (index := self._index(market, words)):
            return None
        is_term, currency = INDICES[index].kind == "term", market.currency
        if kind is BlockKind.FRA:
            months = FRA_MONTHS.search(entry.name.upper())
            return f"{currency}.FRA.{int(months[1])}X{int(months[2])}" if months else None
        if not (tenor := self._tenor(entry)):
            return None
        if kind is BlockKind.DEPOSIT:
            return f"{index}.{tenor}" if is_term else None
        if not is_term:
            return f"{currency}.OIS.{tenor}"
        if _OTHER_FLOATING_LEG.search(words):
            return None
        if not re.search(r"\b3 ?M\b|\b3S\b", words):
            self.warnings.append(
                f"its swaps were taken to be against three-month {INDICES[index].label}. If they "
                "are not, remove this import and put 6M or OIS in their title."
            )
        return f"{currency}.SWAP.{tenor}"

    def _tenor(self, entry: Entry) -> str | None:
        """Return the tenor of a deposit or a swap that starts at spot, from its name or its end."""
        days = [sorted(days_meant(cell, self._order)) for cell, _ in entry.dates]
        ends = max(days, default=[])
        starts = min(days) if len(days) > 1 else []
        if starts and all((start - self._day).days > 2 + _ROLL_DAYS for start in starts):
            return None
        if entry.name:
            found = [match[0] for match in TENOR.finditer(entry.name.upper())]
            return tenor_in(found[0]) if len(found) == 1 else None
        tenors = {_tenor_between(self._day, end) for end in ends} - {None}
        return tenors.pop() if len(tenors) == 1 else None


def _tenor_between(day: date, end: date) -> str | None:
    """Return the tenor of a deal that is struck on `day` and ends on `end`.

    The number of days to spot need not be known.
    """
    months = round((end - day).days / 30.4375)
    if months and -_ROLL_DAYS < (end - add_months(day, months)).days <= 2 * _ROLL_DAYS:
        return f"{months}M"
    weeks, rest = divmod((end - day).days, 7)
    return f"{weeks}W" if 0 < weeks < 4 and rest <= _ROLL_DAYS else None


def _in_percent(
    table: InputTable,
    options: ReadOptions,
    blocks: list[list[SheetQuote]],
    day: date,
    notes: list[str],
) -> list[SheetQuote]:
    """Scale the blocks whose rates are decimals, as the sheet's futures or other rates show."""
    levels, ambiguous = [], []
    for block in blocks:
        symbols = [symbol_at(options.mapped(q.ticker) or q.ticker, midnight_ns(day)) for q in block]
        known = [(at, symbol) for at, symbol in enumerate(symbols) if symbol]
        futures = [at for at, symbol in known if isinstance(parse_symbol(symbol), RateFuture)]
        prices = numbers_in([block[at].bid or block[at].ask for at in futures], options)
        if len(prices) and prices.max() < PERCENT.high:
            raise DataError(
                f"{table.name}, {table.unit} {block[futures[0]].line}: {prices[0]:g} is no "
                "future's price. Add a column headed Price, with prices such as 96.5."
            )
        levels += list(100 - prices[:1])
        own = [at for at, symbol in known if unit_of(symbol) is PERCENT]
        cells = [cell for at in own for cell in (block[at].bid, block[at].ask)]
        if len(rates := numbers_in(cells, options)) and rates.any():
            if np.abs(rates).max() >= AMBIGUOUS_RATE or any("%" in cell for cell in cells):
                levels.append(rates[0])
            else:
                ambiguous.append((block, own, rates))
    for block, own, rates in ambiguous:
        scale = {"percent": 1, "decimal": 100}.get(options.rates or "") or _scale(rates[0], levels)
        if scale is None:
            raise DataError(
                f"{table.name}: no rate is above {np.abs(rates).max():g}, so they may be percent "
                "or decimals. Say which with --rates percent or --rates decimal."
            )
        notes += ["rates that are written as decimals are stored in percent"] * (scale > 1)
        for at in own:
            block[at] = block[at]._replace(scale=scale)
    return sorted((quote for block in blocks for quote in block), key=lambda quote: quote.line)


def _scale(rate: float, levels: list[float]) -> int | None:
    """Return the one scale that puts a block's first rate near rates that are surely percent."""
    fitting = {
        scale
        for scale in (1, 100)
        for level in levels
        if abs(level) >= _LEAST_LEVEL_PERCENT
        and 1 / _FURTHEST_RATIO < scale * rate / level < _FURTHEST_RATIO
    }
    return fitting.pop() if len(fitting) == 1 else None
