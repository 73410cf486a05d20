"""One day's swaption volatilities, in a grid of expiries by the swaps' tenors."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feeds.reading.layout import Layout
from feeds.reading.options import ReadOptions
from feeds.tables.table import InputTable, Row, key
from feeds.vendors.one_day.blocks import tenor_in
from feeds.vendors.one_day.dating import Day, dates_by_line, labelled_dates, need_day
from feeds.vendors.one_day.market import market_of, own_name
from feeds.vendors.one_day.quotes import SheetQuote, market_warnings, numbers_in, quotes_layout
from rates.errors import DataError

_VOLATILITY = re.compile(r"VOL|SWAPTION|SWPN|VCUB|\bATMF?\b")
_NORMAL = re.compile(r"(?<!LOG)(?<!LOG )(?<!LOG-)NORMAL|\bNVOL|\bBPS?\b|BPVOL|BACHELIER")
_NOT_NORMAL = re.compile(r"BLACK|LOG[ -]?NORMAL|\bLN|SHIFTED|PREMI|STRIKES|\bRATES\b|\bCAPS?\b")
_MONEYNESS = re.compile(
    r"(PLUS|MINUS|\+|\bATMF? ?[-−]|(?<![A-Z0-9])[-−]|\b[PM](?=\d\d)) ?(\d{1,3}(?:\.\d+)?)"
    r"(?![-/.]?\d| ?[WMY])"
)
_OFF_THE_MONEY = re.compile(r"\b[OI]TM\b|SKEW|SMILE|PAYER|RECEIVER|\d ?BPS?\b")
_LEAST_SURELY_BP = 50  # A grid below this could as well hold Black volatilities in percent.


class GridCell(NamedTuple):
    line: int
    expiry: str
    tenor: str
    text: str


@dataclass(frozen=True)
class VolatilityGrid:
    """Holds one grid's cells, and `titles`: the grid's titles, then the file's name."""

    titles: list[str]
    cells: list[GridCell]

    @property
    def words(self) -> str:
        return " ".join(self.titles).upper().replace("_", " ")

    @property
    def moneyness_bp(self) -> float:
        """Return how far the strikes lie above the forward, as `ATM-50` or `plus25` says."""
        if not (match := _MONEYNESS.search(self.words)):
            return 0.0
        return float(match[2]) * (1 if match[1][0] in "P+" else -1)


# The symbol of a cell, from the currency, the expiry, the tenor and the grid's `moneyness_bp`.
GridNaming = Callable[[str, str, str, float], str]


def matches(table: InputTable) -> bool:
    return any(grids_in(table))


def layout(table: InputTable, options: ReadOptions) -> Layout:
    return grid_layout(table, options, _symbol)


def grid_layout(table: InputTable, options: ReadOptions, naming: GridNaming) -> Layout:
    """Return the layout of a table's grids of normal volatilities, each cell named by `naming`."""
    days, quotes, markets = dates_by_line(table, options), [], []
    day = Day(max(days.values()), "each row has its own date") if days else need_day(table, options)
    for grid in grids_in(table):
        scale = _scale_to_bp(table, grid, options)
        if not (market := market_of(table, options, grid.titles[:-1], currency_only=True)):
            raise DataError(
                f"{table.name} does not say which currency its volatilities are in. Give it with "
                "--currency, such as --currency USD."
            )
        markets.append(market)
        for line, expiry, tenor, text in grid.cells:
            symbol = naming(market.currency, expiry, tenor, grid.moneyness_bp)
            quotes.append(SheetQuote(line, symbol, text, text, scale, days.get(line)))
    notes = ["the volatilities are normal, and are stored in basis points a year"]
    return quotes_layout(table, day, quotes, notes, market_warnings(markets))


def grids_in(table: InputTable) -> Iterator[VolatilityGrid]:
    """Yield each grid of a table, whether grids lie below or beside one another."""
    rows, name = table.top if table.is_short else [], own_name(table)
    labels = {at for at, _ in labelled_dates(rows)}
    for at, row in enumerate(rows):
        tenors = [tenor_in(cell) for cell in row]
        if not any(tenors) or any(re.fullmatch(r"[-+\d.,%]+", cell) for cell in row):
            continue
        for first, end in _runs(tenors):
            below = _rows_below(rows, at, first)
            if end - first < 2 or not below:
                continue
            titles = [row[first - 1]]
            for earlier in reversed(range(at)):
                if any(map(tenor_in, rows[earlier])):
                    break
                if earlier not in labels:
                    titles.append(" ".join(rows[earlier][max(first - 2, 0) : end]).strip())
            cells = [
                GridCell(
                    line + 1, tenor_in(rows[line][first - 1]) or "", tenors[column] or "", cell
                )
                for line in below
                for column, cell in enumerate(rows[line][first:end], first)
            ]
            if _expiries_run_across(row[first - 1], cells):
                cells = [cell._replace(expiry=cell.tenor, tenor=cell.expiry) for cell in cells]
            yield VolatilityGrid([*titles, name], cells)


def _symbol(currency: str, expiry: str, tenor: str, moneyness_bp: float) -> str:
    at_the_money = f"{currency}.SWAPTION.{expiry}.{tenor}"
    return f"{at_the_money}.ATM{moneyness_bp:+g}" if moneyness_bp else at_the_money


def _runs(tenors: Sequence[str | None]) -> Iterator[tuple[int, int]]:
    """Yield the first column and the end of each run of tenors that has a column on its left."""
    edges = np.flatnonzero(np.diff([False, *map(bool, tenors), False])).tolist()
    return ((first, end) for first, end in zip(edges[::2], edges[1::2], strict=True) if first)


def _rows_below(rows: Sequence[Row], top: int, first: int) -> list[int]:
    found = []
    for at in range(top + 1, len(rows)):
        if any(rows[at]) and not tenor_in("".join(rows[at][first - 1 : first])):
            break
        found += [at] if any(rows[at]) else []
    return found


def _expiries_run_across(corner: str, cells: list[GridCell]) -> bool:
    """Return whether the columns are the expiries. No grid has swaps shorter than a year alone."""
    down, across = (
        any(re.fullmatch(r"\d+[DW]|\dM", label) for label in labels)
        for labels in ({cell.expiry for cell in cells}, {cell.tenor for cell in cells})
    )
    if down != across:
        return across
    return key(corner).startswith(("tenor", "swap", "tail", "underlying")) and (
        not key(corner).startswith("swaption")
    )


def _scale_to_bp(table: InputTable, grid: VolatilityGrid, options: ReadOptions) -> float:
    """Return the factor that turns a grid's numbers into basis points.

    Raises:
        DataError: The numbers may not be normal volatilities at a known strike.
    """
    values = np.abs(numbers_in([cell.text for cell in grid.cells], options))
    level, words = float(np.median(values)) if len(values) else np.inf, grid.words
    if other := _NOT_NORMAL.search(words):
        raise DataError(
            f"{table.name} holds a grid marked {other[0].lower()!r}, and only swaptions' normal "
            "volatilities can be stored. Export those instead."
        )
    if _OFF_THE_MONEY.search(words) and not _MONEYNESS.search(words) and "ATM" not in words:
        raise DataError(
            f"{table.name} does not say how far from the money its strikes are. Put that in its "
            "name or title, as in ATM+50."
        )
    says_normal = bool(_NORMAL.search(words))
    in_percent = any("%" in cell.text for cell in grid.cells)
    is_named = _VOLATILITY.search(words) or key(grid.titles[0]).startswith(("exp", "opt"))
    if is_named and not in_percent and level >= _LEAST_SURELY_BP:
        return 1
    if _VOLATILITY.search(words) and not in_percent and 0.001 < level < 0.03:
        return 1e4
    if says_normal and (level >= 15 or 0.15 < level < 2.5):
        return 1 if level >= 15 else 100
    raise DataError(
        f"{table.name}: a grid of values near {level:g} may hold Black volatilities, rates or "
        "differences. If they are swaptions' normal volatilities, give them in basis points a "
        "year, with the word normal in the file's name or title."
    )
