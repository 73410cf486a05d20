"""Open Source Risk Engine's quotes and fixings: a date, a key and a decimal, with no header."""

import re

import numpy as np
import pyarrow as pa

from feeds.fields.contract_names import root_like
from feeds.fields.numbers import Floats
from feeds.fields.tickers import Skip, resolve_ticker, root_named
from feeds.reading.layout import ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.reading.rows import RowFilter
from feeds.tables.table import InputTable, trim
from rates.conventions import FUTURES, find_index, future_on
from rates.errors import DataError
from rates.instruments import RateFuture
from rates.instruments.futures import month_label

_KEY = re.compile(r"[A-Z_]+/(?:RATE|PRICE|RATE_[A-Z]+|[A-Z_]*SPREAD)/.+", re.IGNORECASE)
_FIXING = re.compile(r"([A-Z]{3})-([A-Z]+)(?:-(\d+[WM]))?")
_TERM = r"((?:\d{1,3}[YM]){1,2})"
_OTHER_NAMES = {"ESTER": "ESTR", "FEDFUNDS": "EFFR"}
_AS_QUOTED = ("FX/", "FXFWD/", "MM_FUTURE/", "OI_FUTURE/")


def matches(table: InputTable) -> bool:
    keys = table.values(1) if len(table.header) == 3 else []
    is_fixings = not any(table.header) and any(_FIXING.fullmatch(key.upper()) for key in keys)
    return is_fixings or any(map(_KEY.fullmatch, keys))


def layout(table: InputTable, options: ReadOptions) -> Layout:
    def in_market_units(values: dict[str, Floats], rows: RowFilter) -> dict[str, Floats]:
        keys = rows.block.columns[1].cast(pa.string()).fill_null("").dictionary_encode()
        scales = np.array([_scale(trim(key).upper()) for key in keys.dictionary.to_pylist()])
        return {"price": np.round(values["price"] * scales.take(keys.indices.to_numpy()), 12)}

    if _KEY.fullmatch(table.header[1]) or _FIXING.fullmatch(table.header[1].upper()):
        raise DataError(f"{table.name}: the first row's {table.header[2]!r} is not a number.")
    series = ColumnSeries((0,), 1, {"price": 2}, rename=_ticker, rules=in_market_units)
    return Layout([series], percent=True, note="rates are decimals, as ORE's are", vouched=True)


def _scale(key: str) -> float:
    if key.startswith(_AS_QUOTED):
        return 1
    return 1e4 if "/RATE_NVOL/" in key else 100


def _months(term: str) -> int:
    return sum(int(n) * (12 if unit == "Y" else 1) for n, unit in re.findall(r"(\d+)([YM])", term))


def _index(currency: str, name: str) -> str:
    name = name.removeprefix(f"{currency}-").partition("-")[0]
    return f"{currency}.{_OTHER_NAMES.get(name, name)}"


def _ticker(cell: str) -> str:
    """Return the symbol of a key, or the key itself if we store no such instrument."""
    key = cell.upper()
    if match := _FIXING.fullmatch(key):
        return ".".join(filter(None, (_index(match[1], match[2]), match[3])))
    if match := re.fullmatch(rf"FRA/RATE/(\w+)/{_TERM}/{_TERM}", key):
        return f"{match[1]}.FRA.{_months(match[2])}X{_months(match[2] + match[3])}"
    if match := re.fullmatch(rf"IR_SWAP/RATE/(\w+)/(?:([A-Z][\w-]+)/)?[012]D/(3M|1D)/{_TERM}", key):
        return _swap(*match.groups()) or cell
    if match := re.fullmatch(r"MM_FUTURE/PRICE/(\w+)/(\d{4})-(0[1-9]|1[0-2])/[^/]*/3M", key):
        root = future_on(match[1], overnight=False)
        return root + month_label(int(match[2]), int(match[3])) if root else cell
    if match := re.fullmatch(
        r"OI_FUTURE/PRICE/(\w+)/(\d{4})-(0[1-9]|1[0-2])(?:-\d\d)?/(?:\w+:)?(\w+)/([13])M", key
    ):
        return _overnight_future(*match.groups()) or cell
    if match := re.fullmatch(r"FX/RATE/(\w+)/(\w+)", key):
        return match[1] + match[2]
    if match := re.fullmatch(r"FXFWD/RATE/(\w+)/(\w+)/(\d+[WMY])", key):
        return f"{match[1]}{match[2]}.{match[3]}.PTS"
    if match := re.fullmatch(r"SWAPTION/RATE_NVOL/(\w+)/(\d+[MY])/(\d+Y)/ATM", key):
        return f"{match[1]}.SWAPTION.{match[2]}.{match[3]}"
    return cell


def _overnight_future(currency: str, year: str, month: str, name: str, months: str) -> str | None:
    """Return a future's symbol. ORE names a future by its last month, and we by its first."""
    if not isinstance(resolve_ticker(name), Skip):
        return name
    named = root_named(name) or ""
    if named not in FUTURES or not (root := root_like(named, int(months))):
        return None
    last = RateFuture(root, int(year), int(month))
    future = last.later(-3) if last.months == 3 else last
    return future.symbol if future.overnight and future.currency == currency else None


def _swap(currency: str, name: str | None, floating: str, term: str) -> str | None:
    """Return a swap's symbol. An unnamed overnight index may be fed funds or EONIA."""
    overnight = floating == "1D"
    if not (index := find_index(currency, overnight=overnight)):
        return None
    is_only = not overnight or not find_index(currency, overnight=False)
    if (_index(currency, name) == index) if name else is_only:
        return f"{currency}.{'OIS' if overnight else 'SWAP'}.{_months(term)}M"
    return None
