"""Dealers' full bid-ask widths, by product and tenor. docs/reference/costs.md has the sources.

A table is held flat, by the keys that follow `costs.` in a setting: `swap.10Y`, or `spot` for a row
that has no tenors.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache, lru_cache
from typing import Any, NamedTuple

from rates.dates.tenors import Tenor


class Product(NamedTuple):
    """Describes a row of the table."""

    covers: str
    unit: str
    widths: dict[str, float]  # By tenor, or under "" if it has none.
    setting: str  # The `spread_*` setting that gives the whole row one width.
    very_wide: float  # A wider quote moves the mark no further than is necessary.


class WidthRow(NamedTuple):
    """Holds a product's widths in the order of their tenors."""

    tenors: tuple[str, ...]
    years: tuple[float, ...]
    widths: tuple[float, ...]

    def at(self, years: float) -> float:
        """Return the width at a tenor: linear between the columns, and flat beyond them."""
        after = bisect_left(self.years, years)
        if after in (0, len(self.years)):
            return self.widths[after and -1]
        short = (self.years[after] - years) / (self.years[after] - self.years[after - 1])
        return self.widths[after] + short * (self.widths[after - 1] - self.widths[after])


def _flat(width: float, tenors: str = "") -> dict[str, float]:
    return dict.fromkeys(tenors.split(" "), width)


PRODUCTS = {
    "futures": Product("Rate futures", "bp", _flat(0.5), "spread_futures_bp", 5),
    "calendar": Product("Calendar spreads", "bp", _flat(0.5), "spread_futures_bp", 5),
    "fly": Product("Butterflies", "bp", _flat(0.5), "spread_futures_bp", 5),
    "pack": Product("Packs and bundles", "bp", _flat(0.5), "spread_futures_bp", 5),
    "option": Product("Listed options", "bp", _flat(0.5), "spread_futures_bp", 10),
    "fra": Product("FRAs and IMM-dated OIS", "bp", _flat(0.75, "3M 6M 1Y"), "spread_fra_bp", 10),
    "swap": Product(
        "Swaps and OIS", "bp", _flat(0.5, "1Y 2Y 5Y 10Y") | {"30Y": 0.7}, "spread_swap_bp", 10
    ),
    "arrears": Product("In-arrears swaps", "bp", _flat(2.0, "2Y 5Y 10Y"), "spread_arrears_bp", 20),
    "treasury": Product(
        "Treasuries", "bp of yield", _flat(0.4, "2Y 5Y 10Y 30Y"), "spread_treasury_bp", 4
    ),
    "cap": Product(
        "Caps and floors", "bp of volatility", _flat(3.0, "1Y 5Y 10Y"), "spread_cap_vol_bp", 30
    ),
    "swaption": Product(
        "Swaptions", "bp of volatility", _flat(2.0, "1M 1Y 10Y"), "spread_cap_vol_bp", 30
    ),
    "fx_spot": Product("FX spot", "pips", _flat(0.5), "spread_spot_pips", 5),
    "fx_points": Product(
        "Forward points", "pips a year", _flat(2.0, "1M 3M 1Y"), "spread_points_pips_per_year", 20
    ),
    "fx_futures": Product("FX futures", "ticks", _flat(1.0), "spread_6e_ticks", 10),
}

# The row that each `spread_*` setting reads back from, which is the first row that it sets.
SHORTHANDS = {product.setting: name for name, product in reversed(PRODUCTS.items())}

_TENOR = re.compile(r"([1-9][0-9]{0,2})([WMY])")
_MONTHS = {"M": 1, "Y": 12}


def checked_costs(given: object) -> dict[str, float]:
    """Return a user's entries, flat or nested, under their canonical keys.

    Raises:
        ValueError: A product, a tenor or a width is wrong.
    """
    if not isinstance(given, Mapping):
        raise ValueError("costs needs a product, as in costs.swap=0.4 or costs.swap.10Y=0.4")
    return {_key(key): _width(key, value) for key, value in _entries(given)}


def whole_table(entries: Mapping[str, float], shorthands: Mapping[str, Any]) -> dict[str, float]:
    """Return the whole table, given checked entries and any `spread_*` settings.

    A tenor's entry wins over its row's entry, a row's entry over a `spread_*` setting, and a
    `spread_*` setting over the default.
    """
    table = {}
    for name, product in PRODUCTS.items():
        whole = entries.get(name, shorthands.get(product.setting))
        row = product.widths if whole is None else dict.fromkeys(product.widths, whole)
        row = row | {
            key.partition(".")[2]: width
            for key, width in entries.items()
            if key.startswith(f"{name}.")
        }
        for tenor in sorted(row, key=_years):
            table[f"{name}.{tenor}" if tenor else name] = row[tenor]
    return table


def rows_set_by(key: str) -> set[str]:
    """Return the rows that a setting, such as `costs.swap` or `spread_swap_bp`, replaces whole."""
    key = key.lower().replace("-", "_")
    return {name for name, each in PRODUCTS.items() if key in (f"costs.{name}", each.setting)}


@lru_cache(maxsize=64)
def cost_rows(table: tuple[tuple[str, float], ...]) -> dict[str, WidthRow]:
    """Return the items of a whole table by product."""
    found: dict[str, list[tuple[str, float, float]]] = {}
    for key, width in table:
        name, _, tenor = key.partition(".")
        found.setdefault(name, []).append((tenor, _years(tenor), width))
    return {name: WidthRow(*zip(*columns, strict=True)) for name, columns in found.items()}


def _entries(given: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in given.items():
        if isinstance(value, Mapping):
            yield from _entries(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def product_name(key: str) -> str:
    """Return the row that a key such as `FX-points.3m` is in."""
    return key.partition(".")[0].lower().replace("-", "_")


def _key(key: str) -> str:
    name, (_, dot, tenor) = product_name(key), key.upper().partition(".")
    if name not in PRODUCTS:
        close = "".join(f" Did you mean {each}?" for each in get_close_matches(name, PRODUCTS, 1))
        raise ValueError(f"costs.{key} names no product.{close} Choose {', '.join(PRODUCTS)}")
    if not dot:
        return name
    if "" in PRODUCTS[name].widths:
        raise ValueError(f"costs.{name} has one width and no tenors, so leave out .{tenor}")
    if not _TENOR.fullmatch(tenor):
        raise ValueError(f"costs.{key} has a bad tenor. Write one such as 1W, 18M or 10Y")
    return f"{name}.{_tenor(tenor)}"


def _width(key: str, value: Any) -> float:
    try:
        width = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        width = math.nan
    if not 0 <= width < math.inf:
        raise ValueError(f"costs.{key} cannot be {value!r}: a width is a number, 0 or more")
    return width


def _tenor(text: str) -> Tenor:
    count, unit = int(text[:-1]), text[-1]
    return Tenor(count * _MONTHS[unit]) if unit in _MONTHS else Tenor(weeks=count)


@cache
def _years(tenor: str) -> float:
    return _tenor(tenor).years if tenor else 0.0
