"""From a symbol to its instrument."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.errors import UnknownSymbolError
from rates.instruments.futures import MONTH_CODES, FxFuture, RateFuture
from rates.instruments.fx import FxForward, FxSpot
from rates.instruments.money_market import ImmFra, OvernightFixing, RollingFra, TermFixing
from rates.instruments.term_quotes import ArrearsSpread, CapVolatility, ParSwap, TreasuryYield

Instrument = (
    RateFuture
    | FxFuture
    | FxSpot
    | FxForward
    | TermFixing
    | OvernightFixing
    | ImmFra
    | RollingFra
    | ParSwap
    | ArrearsSpread
    | CapVolatility
    | TreasuryYield
)

_MONTH = rf"([{MONTH_CODES}](?:19[89]|20[0-9])[0-9])"
_TENOR = r"([1-9][0-9]?[WM]|[1-3][0-9][0-9]M|[1-5]?[1-9]Y|[1-6]0Y)"
_CURRENCY = "(USD|EUR)"


def _year_month(label: str) -> tuple[int, int]:
    return int(label[1:]), MONTH_CODES.index(label[0]) + 1


def _tenor(text: str) -> Tenor:
    count = int(text[:-1])
    return Tenor(weeks=count) if text[-1] == "W" else Tenor(count * (12 if text[-1] == "Y" else 1))


def _imm_fra(kind: str, label: str) -> ImmFra:
    roots: dict[str, Any] = {"USD.FRA": "ED", "EUR.FRA": "ER", "USD.OIS": "SR3"}
    return ImmFra(RateFuture(roots[kind], *_year_month(label)))


def _rolling_fra(currency: str, start: str, end: str) -> RollingFra | None:
    return RollingFra(Currency(currency), int(start), int(end)) if int(start) < int(end) else None


_PATTERNS: dict[str, Callable[..., Instrument | None]] = {
    f"(ED|SR3|ER){_MONTH}": lambda root, label: RateFuture(root, *_year_month(label)),
    f"6E{_MONTH}": lambda label: FxFuture(*_year_month(label)),
    "EURUSD": FxSpot,
    rf"EURUSD\.{_TENOR}(\.PTS)?": lambda tenor, points: FxForward(_tenor(tenor), bool(points)),
    rf"USD\.LIBOR\.{_TENOR}": lambda tenor: TermFixing(Currency.USD, _tenor(tenor)),
    rf"EUR\.EURIBOR\.{_TENOR}": lambda tenor: TermFixing(Currency.EUR, _tenor(tenor)),
    r"USD\.SOFR": lambda: OvernightFixing(Currency.USD),
    r"EUR\.ESTR": lambda: OvernightFixing(Currency.EUR),
    rf"(USD\.FRA|EUR\.FRA|USD\.OIS)\.{_MONTH}": _imm_fra,
    rf"{_CURRENCY}\.FRA\.([0-9]{{1,2}})X([0-9]{{1,2}})": _rolling_fra,
    rf"{_CURRENCY}\.(SWAP|OIS)\.{_TENOR}": lambda currency, kind, tenor: ParSwap(
        Currency(currency), _tenor(tenor), kind == "OIS"
    ),
    rf"USD\.ARREARS\.{_TENOR}": lambda tenor: ArrearsSpread(_tenor(tenor)),
    rf"{_CURRENCY}\.CAPVOL\.{_TENOR}(\.BLACK)?": lambda currency, tenor, black: CapVolatility(
        Currency(currency), _tenor(tenor), bool(black)
    ),
    rf"UST\.(PAR|ZERO)\.{_TENOR}": lambda kind, tenor: TreasuryYield(_tenor(tenor), kind == "ZERO"),
}


@lru_cache(maxsize=4096)
def parse_symbol(symbol: str) -> Instrument:
    """The instrument's own `symbol` is the canonical spelling: `EURUSD.12M` is `EURUSD.1Y`."""
    text = symbol.strip().upper()
    for pattern, build in _PATTERNS.items():
        if (match := re.fullmatch(pattern, text)) and (instrument := build(*match.groups())):
            return instrument
    raise UnknownSymbolError(
        f"Unknown symbol {symbol!r}. Symbols look like SR3Z2026, ERZ2026, EDM2007, 6EZ2026, "
        "EURUSD, EURUSD.3M.PTS, EUR.EURIBOR.3M or USD.FRA.3X6."
    )
