"""Parses a symbol into its instrument."""

import re
from collections.abc import Callable
from datetime import date
from functools import lru_cache

from rates.conventions import CURRENCIES, FUTURES, FX_FUTURES, INDICES, PAIRS, find_index, future_on
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.errors import UnknownSymbolError, UsageError
from rates.instruments.combinations import Combination
from rates.instruments.futures import MONTH_CODES, FxFuture, RateFuture
from rates.instruments.fx import FxForward, FxSpot
from rates.instruments.money_market import ImmFra, OvernightFixing, RollingFra, TermFixing
from rates.instruments.options import ListedOption
from rates.instruments.order_book import BookLevel, Listed, Trades
from rates.instruments.smile_quotes import SmileVolatility, smile_volatility
from rates.instruments.term_quotes import (
    ArrearsSpread,
    CapVolatility,
    ParSwap,
    SwaptionVolatility,
    TreasuryYield,
)

Instrument = (
    RateFuture
    | Combination
    | FxFuture
    | ListedOption
    | FxSpot
    | FxForward
    | TermFixing
    | OvernightFixing
    | ImmFra
    | RollingFra
    | ParSwap
    | ArrearsSpread
    | CapVolatility
    | SwaptionVolatility
    | SmileVolatility
    | TreasuryYield
    | Trades
    | BookLevel
)

_MONTH = rf"([{MONTH_CODES}](?:19[89]|20[0-9])[0-9])"
_TENOR = r"([1-9][0-9]?[WM]|[1-3][0-9][0-9]M|[1-5]?[1-9]Y|[1-6]0Y)"
_CURRENCY = "([A-Z]{3})"


def _year_month(label: str) -> tuple[int, int]:
    return int(label[1:]), MONTH_CODES.index(label[0]) + 1


def _tenor(text: str) -> Tenor:
    count = int(text[:-1])
    return Tenor(weeks=count) if text[-1] == "W" else Tenor(count * (12 if text[-1] == "Y" else 1))


def _future(root: str, label: str) -> RateFuture | FxFuture | None:
    if root in FX_FUTURES:
        return FxFuture(*_year_month(label), root)
    return RateFuture(root, *_year_month(label)) if root in FUTURES else None


def _spread(root: str, *labels: str | None) -> Combination | None:
    try:
        return Combination(tuple(RateFuture(root, *_year_month(each)) for each in labels if each))
    except UsageError:
        return None


def _strip(root: str, label: str, years: str | None) -> Combination | None:
    try:
        return Combination.strip(RateFuture(root, *_year_month(label)), int(years or 1))
    except UsageError:
        return None


def _option(root: str, label: str, expiry: str, side: str, strike: str) -> ListedOption | None:
    if root not in FUTURES:
        return None
    try:
        future = RateFuture(root, *_year_month(label))
        return ListedOption(future, date.fromisoformat(expiry), side == "P", float(strike))
    except (UsageError, ValueError) as error:
        symbol = f"{root}{label}.{expiry}.{side}{strike}"
        why = error if isinstance(error, UsageError) else f"{expiry} is not a date as YYYYMMDD."
        raise UnknownSymbolError(f"Unknown symbol {symbol!r}. {why}") from None


def _fx(pair: str, tenor: str | None, points: str | None) -> FxSpot | FxForward | None:
    if pair not in PAIRS:
        return None
    return FxForward(_tenor(tenor), bool(points), pair) if tenor else FxSpot(pair)


def _fixing(currency: str, name: str, tenor: str | None) -> TermFixing | OvernightFixing | None:
    index = INDICES.get(f"{currency}.{name}")
    if index is None or (index.kind == "term") != bool(tenor):
        return None
    if tenor:
        return TermFixing(Currency(currency), _tenor(tenor))
    return OvernightFixing.named(f"{currency}.{name}")


def _imm_fra(currency: str, kind: str, label: str) -> ImmFra | None:
    root = future_on(currency, overnight=kind == "OIS")
    return ImmFra(RateFuture(root, *_year_month(label))) if root else None


def _rolling_fra(currency: str, start: str, end: str) -> RollingFra | None:
    if int(start) < int(end) and find_index(currency, overnight=False):
        return RollingFra(Currency(currency), int(start), int(end))
    return None


def _swap(currency: str, kind: str, tenor: str) -> ParSwap | None:
    if find_index(currency, overnight=kind == "OIS"):
        return ParSwap(Currency(currency), _tenor(tenor), kind == "OIS")
    return None


def _cap_volatility(currency: str, tenor: str, black: str | None) -> CapVolatility | None:
    if currency in CURRENCIES:
        return CapVolatility(Currency(currency), _tenor(tenor), bool(black))
    return None


def _swaption_volatility(currency: str, expiry: str, tenor: str) -> SwaptionVolatility | None:
    if currency in CURRENCIES:
        return SwaptionVolatility(Currency(currency), _tenor(expiry), _tenor(tenor))
    return None


def _book_detail(symbol: str, level: str | None) -> Trades | BookLevel | None:
    if not isinstance(contract := _parsed(symbol), Listed):
        return None
    return BookLevel(contract, int(level)) if level else Trades(contract)


# Each builder gives None for a name that is in no table.
_PATTERNS: dict[str, Callable[..., Instrument | None]] = {
    f"([A-Z0-9]+){_MONTH}": _future,
    rf"([A-Z0-9]+){_MONTH}\.([0-9]{{8}})\.([CP])([0-9]{{1,6}}(?:\.[0-9]+)?)": _option,
    rf"([A-Z0-9]+){_MONTH}-\1{_MONTH}(?:-\1{_MONTH})?": _spread,
    rf"([A-Z0-9]+){_MONTH}\.(?:PACK|BUNDLE\.([1-9]|10)Y)": _strip,
    rf"([A-Z]{{6}})(?:\.{_TENOR}(\.PTS)?)?": _fx,
    rf"{_CURRENCY}\.([A-Z0-9]+)(?:\.{_TENOR})?": _fixing,
    rf"{_CURRENCY}\.(FRA|OIS)\.{_MONTH}": _imm_fra,
    rf"{_CURRENCY}\.FRA\.([0-9]{{1,2}})X([0-9]{{1,2}})": _rolling_fra,
    rf"{_CURRENCY}\.(SWAP|OIS)\.{_TENOR}": _swap,
    rf"USD\.ARREARS\.{_TENOR}": lambda tenor: ArrearsSpread(_tenor(tenor)),
    rf"{_CURRENCY}\.CAPVOL\.{_TENOR}(\.BLACK)?": _cap_volatility,
    rf"{_CURRENCY}\.SWAPTION\.{_TENOR}\.{_TENOR}": _swaption_volatility,
    r"(.{,60})\.ATM([+-][0-9]{1,3})": lambda text, bp: smile_volatility(_parsed(text), int(bp)),
    rf"UST\.(PAR|ZERO)\.{_TENOR}": lambda kind, tenor: TreasuryYield(_tenor(tenor), kind == "ZERO"),
    r"(.{,60})\.(?:TRADE|L([2-9]|10))": _book_detail,
}


def _parsed(text: str) -> Instrument | None:
    for pattern, build in _PATTERNS.items():
        if (match := re.fullmatch(pattern, text)) and (instrument := build(*match.groups())):
            return instrument
    return None


@lru_cache(maxsize=2**17)  # One day of one root's options has thousands.
def parse_symbol(symbol: str) -> Instrument:
    """Return the instrument that a symbol names.

    Args:
        symbol: A symbol such as `SR3Z2026` or `USD.FRA.3X6`. Case and outer spaces are ignored.

    Returns:
        The instrument. Its own `symbol` is the canonical spelling: `EURUSD.12M` gives `EURUSD.1Y`.

    Raises:
        UnknownSymbolError: The symbol has no known form, or names a contract, index, currency or
            pair that is not defined.
    """
    if instrument := _parsed(symbol.strip().upper()):
        return instrument
    raise UnknownSymbolError(
        f"Unknown symbol {symbol!r}. Symbols look like SR3Z2026, ZQZ2026, SR3H2026-SR3M2026, "
        "6EZ2026, EURUSD.3M.PTS, EUR.EURIBOR.3M or USD.OIS.2Y. A config file can define others."
    )
