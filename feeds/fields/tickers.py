"""Translates vendors' tickers into our symbols. Only a ticker that matches whole is taken."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from enum import Enum
from functools import lru_cache
from pathlib import PurePosixPath

from feeds.fields.option_tickers import OptionTicker, resolve_option_ticker
from feeds.fields.rolling import Rolling
from rates.conventions import FUTURES, FX_FUTURES, INDICES, PAIRS, VEHICLE_CURRENCY
from rates.conventions.specs import ListedSpec
from rates.conventions.tables import row_count
from rates.dates.instants import DAY_NS, MINUTE_NS, midnight_ns, utc_date
from rates.errors import UnknownSymbolError, UsageError
from rates.instruments import Combination, FxFuture, RateFuture, parse_symbol
from rates.instruments.futures import MONTH_CODES

# Final settlement rows can be dated a few days after the last trade.
GRACE = timedelta(days=5)
_CLOSING_NS = 5 * MINUTE_NS  # In which the last bar ends and the book is cleared.

# `_with_roots` fills in a future's root, and the base currency of a pair that is priced in dollars.
_ROOT, _BASE = "<root>", "<base>"
_MONTH = f"([{MONTH_CODES}])"
_PRICING = r"(?: (?:BGN|BGNL|CMPN|CMPL|CMPT|BFIX|COMB|ICPL))?"
_LEG = f"{_MONTH}([0-9]{{1,2}})"
_WIDEST_SPREAD_MONTHS = _MOST_RANKS = 60
_BLOOMBERG_MONTHS = "ABCDEFGHIJK"


class Skip(Enum):
    SPREAD = "spread"
    ROLLING = "rolling series"
    ADJUSTED = "back-adjusted series"
    UNKNOWN = "unknown instrument"


@dataclass(frozen=True)
class ShortYear:
    """Describes a future that is named by one digit of its year.

    With `later_legs`, the ticker names the combination that starts with that future.
    """

    root: str
    month_code: str
    digit: int
    later_legs: tuple[int, ...] = ()  # In months after the first.

    @property
    def is_reused(self) -> bool:
        """Return whether a contract ten years on takes the ticker as soon as this one ends."""
        return (FUTURES.get(self.root) or FX_FUTURES[self.root]).reuses_tickers

    def contract(self, time_ns: int, *, trading: bool = False) -> tuple[str, int]:
        """Return the symbol that the ticker means at an instant, and when that meaning ends.

        The ticker means the earliest such contract that is not yet over. A contract has some days
        of grace for its final settlement, unless the price is from `trading`.
        """
        year = max(utc_date(time_ns).year - 2, 1980)
        year += (self.digit - year) % 10
        while True:
            future = parse_symbol(f"{self.root}{self.month_code}{year}")
            assert isinstance(future, RateFuture | FxFuture)
            over_ns = midnight_ns(future.last_trade_date + GRACE + timedelta(days=1))
            if not self.is_reused:  # The next of that name is not listed for years yet.
                over_ns += 365 * DAY_NS
            elif trading:
                over_ns = future.last_trade_ns + _CLOSING_NS
            if time_ns < over_ns:
                return _with_later_legs(future, self.later_legs), over_ns
            year += 10


@dataclass(frozen=True)
class Forward:
    """Describes an FX forward whose ticker could mean either points or an outright."""

    outright: str
    usually: str | None = None


Resolved = str | ShortYear | OptionTicker | Rolling | Forward | Skip


def _roots() -> dict[str, str]:
    """Return our root for each root that a vendor uses."""
    listed: dict[str, ListedSpec] = {**FUTURES, **FX_FUTURES}
    return {name: root for root, spec in listed.items() for name in (root, *spec.vendor_roots)}


def _with_roots(pattern: str) -> str:
    bases = "|".join(pair[:3] for pair in PAIRS if pair.endswith(VEHICLE_CURRENCY))
    return pattern.replace(_ROOT, f"({'|'.join(_roots())})").replace(_BASE, f"({bases})")


def _future(root: str, month: str, digits: str, decade: str | None = None) -> str | ShortYear:
    if len(digits) == 1 and decade is None:
        return ShortYear(_roots()[root], month, int(digits))
    digits = f"{decade}{digits}" if len(digits) == 1 else digits
    year = digits if len(digits) == 4 else ("19" if digits >= "80" else "20") + digits
    return f"{_roots()[root]}{month}{year}"


def _with_later_legs(first: RateFuture | FxFuture, later_legs: tuple[int, ...]) -> str:
    if isinstance(first, FxFuture) or not later_legs:
        return first.symbol
    return Combination((first, *map(first.later, later_legs))).symbol


def _combination(root: str, month: str, digits: str, later_legs: tuple[int, ...]) -> Resolved:
    """Return a combination of rate futures. Any that is no `Combination` is a skipped spread."""
    first = _future(root, month, digits)
    try:
        sample = RateFuture(_roots()[root], 2020, MONTH_CODES.index(month) + 1)
        _with_later_legs(sample, later_legs)
    except UsageError:
        return Skip.SPREAD
    if isinstance(first, ShortYear):
        return replace(first, later_legs=later_legs)
    return _with_later_legs(replace(sample, year=int(first[-4:])), later_legs)


def _spread(root: str, *months_and_digits: str) -> Resolved:
    months, digits = months_and_digits[::2], months_and_digits[1::2]
    counts = [12 * int(y[-1]) + MONTH_CODES.index(m) for m, y in zip(months, digits, strict=True)]
    later_legs = tuple((count - counts[0]) % 120 for count in counts[1:])
    # A ticker whose second leg comes first would wrap round to most of ten years.
    if max(later_legs) > _WIDEST_SPREAD_MONTHS:
        return Skip.SPREAD
    return _combination(root, months[0], digits[0], later_legs)


def _bundle(root: str, years: str, month: str, digits: str) -> Resolved:
    return _combination(root, month, digits, tuple(range(3, 12 * int(years), 3)))


def _rolling(root: str, rank: str, *, may_count_serials: bool = False) -> Resolved:
    is_quarterly = (spec := FUTURES.get(_roots()[root])) is None or spec.period == "quarter"
    if not 0 < int(rank) <= _MOST_RANKS:
        return Skip.ROLLING
    return Rolling(_roots()[root], int(rank), may_count_serials and is_quarterly)


def _bare_rolling(root: str, rank: str) -> Resolved:
    """Return a series such as ED1. I1 could be anything, and SON3 is a root."""
    is_root = root + rank in _roots() and root not in FUTURES
    return Skip.ROLLING if len(root) < 2 or is_root else _rolling(root, rank)


def _months(years: str, letter: str | None = None) -> int:
    """Return the months in a Bloomberg tenor, which has years in digits and months as A to K."""
    return 12 * int(years or 0) + (_BLOOMBERG_MONTHS.index(letter) + 1 if letter else 0)


def _currency(code: str) -> str:
    return "USD" if code.startswith("US") else "EUR"


def _bloomberg_fra(code: str, years: str, start: str, end_years: str, end: str) -> str:
    return f"{_currency(code)}.FRA.{_months(years, start)}X{_months(end_years, end)}"


def _treasury(count: str, unit: str | None) -> str:
    return f"UST.PAR.{count}{'M' if unit else 'Y'}"


_TENOR = "([0-9]{1,2}[WMY])"
_PATTERNS: dict[str, Callable[..., Resolved]] = {
    rf"(?:CME/|LIFFE/|/)?{_ROOT} ?{_MONTH}([0-9]{{1,2}}|[0-9]{{4}})(?:\^([0-9]))?"
    rf"(?:{_PRICING} (?:COMDTY|CURNCY)|\.(?:XCME|CME|GLBX|IFLL))?": _future,
    rf"(I|ER3|SO3) +FM{_MONTH}00([0-9]{{2}})!": _future,
    # CME's combinations. Other vendors' spreads may be in points, and are skipped.
    rf"{_ROOT}{_LEG}-\1{_LEG}": _spread,
    f"{_ROOT}:BF {_LEG}-{_LEG}-{_LEG}": _spread,
    f"{_ROOT}:AB (0[1-9]|10)Y {_LEG}": _bundle,
    rf"\^?{_BASE}[/_ -]?USD(?:=X|{_PRICING} CURNCY)?": lambda base: f"{base}USD",
    rf"{_BASE}(?:=|{_PRICING} CURNCY)": lambda base: f"{base}USD",
    "DEXUSEU": lambda: "EURUSD",
    "DEXUSUK": lambda: "GBPUSD",
    rf"{_BASE}(?:USD)?{_TENOR}{_PRICING} CURNCY": lambda base, tenor: Forward(f"{base}USD.{tenor}"),
    f"{_BASE}{_TENOR}=": lambda base, tenor: Forward(f"{base}USD.{tenor}", "points"),
    f"{_BASE}{_TENOR}V=": lambda base, tenor: f"{base}USD.{tenor}",
    f"{_BASE}/?USD[_ ]?{_TENOR}": lambda base, tenor: Forward(f"{base}USD.{tenor}", "outright"),
    f"{_BASE}/?USD[_ ]?{_TENOR}[_ ]?(?:PTS|POINTS)": lambda base, tenor: f"{base}USD.{tenor}.PTS",
    rf"(US|EU)FR(0|[1-9](?=[A-K][1-9]))([A-K])([1-9]?)([A-K]?){_PRICING} CURNCY": _bloomberg_fra,
    "(USD|EUR)([0-9]{1,2}X[0-9]{1,2})F=": lambda code, months: f"{code}.FRA.{months}",
    "US00([0-9]{2})([WM]) INDEX": lambda count, unit: f"USD.LIBOR.{int(count)}{unit}",
    "EUR0([0-9]{2})([WM]) INDEX": lambda count, unit: f"EUR.EURIBOR.{int(count)}{unit}",
    f"USD{_TENOR}(?:FSR=|T?D156N)": lambda tenor: f"USD.LIBOR.{tenor}",
    "USD1WKD156N": lambda: "USD.LIBOR.1W",
    f"USD[_ ]?LIBOR[_ ]?{_TENOR}": lambda tenor: f"USD.LIBOR.{tenor}",
    f"(?:EUR[_ ]?)?EURIBOR[_ ]?{_TENOR}(?:D=)?": lambda tenor: f"EUR.EURIBOR.{tenor}",
    f"{_TENOR}[_ ]EURIBOR": lambda tenor: f"EUR.EURIBOR.{tenor}",
    "SOFR|SOFRRATE INDEX|USDSOFR=": lambda: "USD.SOFR",
    "[E€]STR|ESTRON INDEX|EUROSTR=|ECBESTRVOLWGTTRMDMNRT": lambda: "EUR.ESTR",
    "EFFR|FEDL01 INDEX|USONFFE=|DFF": lambda: "USD.EFFR",
    "SONIA|SONIO/N INDEX|SONIAOSR=|IUDSOIA": lambda: "GBP.SONIA",
    rf"(EESWE|BPSWS)([0-9]{{0,2}})([A-K]?){_PRICING} CURNCY": lambda kind, years, letter: (
        f"{'EUR' if kind == 'EESWE' else 'GBP'}.OIS.{_months(years, letter)}M"
    ),
    rf"US(SW|SWAP|OSFR)([0-9]{{0,2}})([A-K]?){_PRICING} CURNCY": lambda kind, years, letter: (
        f"USD.{'OIS' if kind == 'OSFR' else 'SWAP'}.{_months(years, letter)}M"
    ),
    "DSWP([0-9]{1,2})": lambda years: f"USD.SWAP.{years}Y",
    "DGS([0-9]{1,2})(MO)?": _treasury,
    rf"USCNSQ([0-9]{{1,2}})(?: SMKO)?{_PRICING} CURNCY": lambda years: f"USD.CAPVOL.{years}Y",
    # The central banks' codes, alone or at the end of a description.
    r"(?:.*[ (])?EST\.B\.EU000A2X2A25\.WT\)?": lambda: "EUR.ESTR",
    r"(?:.*[ (])?EXR\.D\.USD\.EUR\.SP00\.A\)?": lambda: "EURUSD",
    ".* IUDSOIA": lambda: "GBP.SONIA",
    "(?:.* )?XUDLUSS": lambda: "GBPUSD",
    r"(?:H15/H15/)?RIFSPFF_N\.[BD]": lambda: "USD.EFFR",
    r"(?:H15/H15/)?RIFLGFC([MY])([0-9]{2})_N\.B": lambda unit, n: f"UST.PAR.{int(n)}{unit}",
    r"(?:H15/H15/)?RIFLDIY([0-9]{2})_N\.B": lambda years: f"USD.SWAP.{int(years)}Y",
    "SVENPY([0-9]{2})": lambda years: f"UST.PAR.{int(years)}Y",
    # Bloomberg writes a roll's adjustment after the ticker: D, R or W, or N for none.
    rf"{_ROOT}[0-9]{{1,2}} [A-Z]:[0-9]+_[0-9]+_[DRW](?: COMB)? (?:COMDTY|CURNCY)"
    rf"|&?{_ROOT}(?:CM?)?[0-9]{{0,2}}[ _.-]+\(?(?:BACK[ _-]?)?(?:ADJ(?:USTED)?|PANAMA|CCB)\b.*": (
        lambda *_: Skip.ADJUSTED
    ),
    rf"{_ROOT}([0-9]{{1,2}})(?: COMB)? (?:COMDTY|CURNCY)": _rolling,
    f"{_ROOT}CM([0-9]{{1,2}})": _rolling,
    f"{_ROOT}C([0-9]{{1,2}})": lambda root, rank: _rolling(root, rank, may_count_serials=True),
    f"(?:CHRIS/)?(?:(?:CME|ICE|LIFFE)[_/]){_ROOT}([0-9]{{1,2}})": _rolling,
    f"{_ROOT}([0-9]{{1,2}})": _bare_rolling,
    rf"CHRIS/.*|{_ROOT}(?:(?:A|[0-9]{{1,2}})(?: COMB)?(?: COMDTY| CURNCY)?|CM?[0-9]{{1,2}}"
    r"|\.[CNV]\.[0-9]+|\.FUT|=F|\*[0-9]+|[0-9]!|Y00)": lambda _: Skip.ROLLING,
    rf"{_ROOT}(?::.*| *(?:FM)?{_MONTH}[0-9]+(?:[-/]|{_ROOT}?{_MONTH}[0-9]).*)": lambda *_: (
        Skip.SPREAD
    ),
}


def resolve_ticker(ticker: str) -> Resolved:
    """Return a canonical symbol, or what is still needed to find one, or why there is none."""
    return _resolved(ticker, row_count())


@lru_cache(maxsize=8192)
def _resolved(ticker: str, _known_rows: int) -> Resolved:
    text = " ".join(ticker.upper().split())
    if named := _canonical(text) or resolve_option_ticker(text):
        return named
    for pattern, build in _PATTERNS.items():
        if match := re.fullmatch(_with_roots(pattern), text):
            found = build(*match.groups())
            if isinstance(found, Forward):
                outright = _canonical(found.outright)
                return Forward(outright, found.usually) if outright else Skip.UNKNOWN
            return (_canonical(found) or Skip.UNKNOWN) if isinstance(found, str) else found
    return Skip.UNKNOWN


def price_scale(ticker: str, symbol: str) -> float:
    """Return how many times the price in our units a vendor's ticker shows."""
    future = parse_symbol(symbol)
    is_bloomberg = ticker.upper().endswith(" CURNCY")
    return future.spec.bloomberg_scale if is_bloomberg and isinstance(future, FxFuture) else 1.0


def symbol_at(ticker: str, time_ns: int) -> str | None:
    """Return the symbol that a ticker means at an instant, or None if that is not settled."""
    found = resolve_ticker(ticker)
    if isinstance(found, OptionTicker):
        return found.contract(time_ns)[0]
    if isinstance(found, ShortYear):
        return found.contract(time_ns)[0]
    return found if isinstance(found, str) else None


def traded_symbol_at(ticker: str, time_ns: int) -> str | None:
    """Return `symbol_at` for a quote or a trade, which cannot be an expired contract's."""
    if isinstance(found := resolve_ticker(ticker), ShortYear):
        return found.contract(time_ns, trading=True)[0]
    return symbol_at(ticker, time_ns)


def ticker_in_name(name: str) -> str | None:
    """Return the ticker that a file's own name mentions, or None unless there is exactly one."""
    stem = PurePosixPath(name.replace("\\", "/")).name
    if re.search(_with_roots(rf"{_MONTH}[0-9]+[-_ ]{_ROOT}?{_MONTH}[0-9]"), stem.upper()):
        return None  # A spread.
    words = re.findall(r"[A-Za-z0-9^=]+", stem)
    found: dict[Resolved, str] = {}
    at = 0
    while at < len(words):
        # The longest reading wins: EURUSD.3M.PTS is not EURUSD.
        readings = [(n, mark.join(words[at : at + n])) for n in (3, 2, 1) for mark in ". "]
        known = ((n, text) for n, text in readings if not isinstance(resolve_ticker(text), Skip))
        length, text = next(known, (1, ""))
        # In EURUSD_1m.csv the 1m is more likely the bar than a tenor.
        if re.fullmatch(r"(?i)[A-Z]{6}[. ][0-9]+[WM]", text) and text not in stem:
            return None
        if text and text.upper() not in _roots():  # ER3.csv more likely names a root than a rank.
            found[resolve_ticker(text)] = text
        at += length
    # A price file that only mentions SOFR or SONIA is more likely to hold futures than the fixing.
    if len(found) > 1 or len(words) > 2:
        found = {meaning: text for meaning, text in found.items() if meaning not in INDICES}
    return next(iter(found.values())) if len(found) == 1 else None


def root_named(text: str) -> str | None:
    """Return our root for a vendor's, or None."""
    return _roots().get(text.strip().upper())


def root_in_name(name: str) -> str | None:
    """Return the root that a file's own name mentions, or None unless there is exactly one."""
    stem = PurePosixPath(name.replace("\\", "/")).name.upper()
    labels = {spec.label.upper(): root for root, spec in FUTURES.items()}
    words = (word for word in re.findall("[A-Z0-9]+", stem) if len(word) > 1)
    found = {root_named(word) or labels.get(word) for word in words} - {None}
    return found.pop() if len(found) == 1 else None


def _canonical(text: str) -> str | None:
    try:
        return parse_symbol(text).symbol
    except UnknownSymbolError:
        return None
