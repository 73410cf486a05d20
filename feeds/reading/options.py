"""What a user can tell the reader about a file. Each field is the flag of the same name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from feeds.fields.dates import DAY_FIRST, MONTH_FIRST, YEAR_FIRST, order_shown, parse_date
from feeds.fields.tickers import Skip, resolve_ticker, root_named
from rates.conventions import CURRENCIES, FUTURES, FX_FUTURES
from rates.errors import UsageError

ROLES = ("time", "clock", "symbol", "bid", "ask", "price", "bid_size", "ask_size", "side", "size")

_CHOICES = {
    "dates": (DAY_FIRST, MONTH_FIRST, YEAR_FIRST),
    "decimal": ("point", "comma"),
    "forwards": ("points", "outright"),
    "rates": ("percent", "decimal"),
    "repeated_hour": ("first", "second"),
    "stamped": ("start", "end"),
    "roll": ("quarterly", "serial"),
}


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    symbol: str | None = None
    zone: tzinfo | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # Role to heading.
    symbols: Mapping[str, str] = field(default_factory=dict)  # Heading or ticker to symbol.
    sheet: str | None = None
    dates: str | None = None
    decimal: str | None = None
    forwards: str | None = None
    rates: str | None = None
    repeated_hour: str | None = None
    stamped: str | None = None
    bar_ns: int | None = None
    root: str | None = None
    roll: str | None = None
    day: date | None = None  # --date.
    currency: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                flag = name.replace("_", "-")
                raise UsageError(
                    f"--{flag} takes {' or '.join(choices)}, not {getattr(self, name)!r}."
                )
        for role in self.columns:
            if role not in ROLES:
                raise UsageError(f"--column has no role {role!r}. Use one of {', '.join(ROLES)}.")
        for symbol in (self.symbol, *self.symbols.values()):
            if symbol is not None and isinstance(resolve_ticker(symbol), Skip):
                raise UsageError(
                    f"{symbol!r} names no single instrument. Use a symbol such as SR3Z2026, "
                    "EURUSD or EUR.EURIBOR.3M."
                )
        if self.root is not None and root_named(self.root) is None:
            known = ", ".join((*FUTURES, *FX_FUTURES))
            raise UsageError(f"--root has no {self.root!r}. Use one of {known}.")
        if self.currency is not None and self.currency.upper() not in CURRENCIES:
            known = ", ".join(CURRENCIES)
            raise UsageError(f"--currency has no {self.currency!r}. Use one of {known}.")
        if self.root and self.symbol:
            raise UsageError("--root is for many contracts, and --symbol for one. Give only one.")
        if self.bar_ns is not None and self.bar_ns <= 0:
            raise UsageError("--bar must be longer than zero, such as 1m.")

    def mapped(self, ticker: str) -> str | None:
        """Return the symbol that --map gives a heading or ticker, ignoring case and spacing."""
        words = ticker.casefold().split()
        return next((to for of, to in self.symbols.items() if of.casefold().split() == words), None)


def parse_day(day: str | date, order: str | None) -> date:
    """Parse the value of --date."""
    if isinstance(day, date):
        return date(day.year, day.month, day.day)
    if found := parse_date(day, order or order_shown([day])):
        return found
    raise UsageError(f"--date takes a day such as 2026-03-18, not {day!r}.")


def parse_zone(text: str) -> tzinfo:
    """Parse an IANA zone name, or a fixed UTC offset such as UTC-5 or +01:00."""
    name = text.strip().casefold()
    if match := re.fullmatch(r"(?:utc|gmt)?([-+])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?", name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    # EST and its like are fixed offsets in the IANA list, which few who type them intend.
    zones = {zone.casefold(): zone for zone in available_timezones() if "/" in zone}
    zones |= {"utc": "UTC", "gmt": "UTC", "cet": "Europe/Brussels"}
    if name not in zones:
        raise UsageError(
            f"Unknown time zone {text!r}. Use a name such as America/Chicago, Europe/London or "
            "UTC, or an offset such as UTC-5."
        )
    return ZoneInfo(zones[name])
