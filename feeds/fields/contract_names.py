"""Reads the cells that name a future by a month or a date, with no root."""

import re
from datetime import date

import pyarrow as pa

from feeds.fields.dates import DAY_FIRST, MONTH_FIRST
from feeds.fields.rolling import future_of
from feeds.fields.stamps import Kind, parse_stamps
from rates.conventions import FUTURES
from rates.dates.instants import utc_date
from rates.instruments import RateFuture
from rates.instruments.futures import MONTH_CODES

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SETTLEMENT_DAYS = 4  # A vendor's expiry may be the day of final settlement.


def months_long(text: str) -> int | None:
    """Return the length that a name such as MAR 26+3, or a title such as 1M SOFR, gives."""
    pattern = r"\+ ?([13])$|(?<![A-Z0-9])(1|3|ONE|THREE)[- ]?M(?:ONTH)?(?![A-Z])"
    found = {"".join(match) for match in re.findall(pattern, text.upper())}
    return (1 if found.pop() in ("1", "ONE") else 3) if len(found) == 1 else None


def contract_month(cell: str) -> str | None:
    """Return a contract month such as 202603, Mar-26, MAR 26+3 or H26 as a ticker ends."""
    text = re.sub(r" ?\+ ?[13]$", "", cell.upper())
    if match := re.fullmatch(r"((?:19|20)\d\d)[-/.]?(0[1-9]|1[0-2])(?:00)?(?:[.,]0)?", text):
        return MONTH_CODES[int(match[2]) - 1] + match[1]
    if match := re.fullmatch(r"(0?[1-9]|1[0-2])[-/.]((?:19|20)\d\d)", text):
        return MONTH_CODES[int(match[1]) - 1] + match[2]
    match = re.fullmatch(r"([A-Z]{3})[A-Z]*[- ']*((?:19|20)?\d\d)", text.replace("JLY", "JUL"))
    if match and match[1].lower() in _MONTHS:
        return MONTH_CODES[_MONTHS.index(match[1].lower())] + match[2]
    return text if re.fullmatch(rf"[{MONTH_CODES}](?:\d{{1,2}}|\d{{4}})", text) else None


def days_meant(cell: str, order: str | None) -> set[date]:
    """Return the days that a cell can mean, with the day and the month in either order.

    Few dates fit a contract in both orders.
    """
    orders = [order] if order else [DAY_FIRST, MONTH_FIRST]
    stamps = (parse_stamps(pa.array([cell]), each) for each in orders)
    return {utc_date(int(time_ns[0])) for time_ns, kind in stamps if kind[0] != Kind.BAD}


def contract_on(root: str, day: date, heading: str) -> str | None:
    """Return the contract that a date stands for.

    The date may be the first day of the contract's month, or the contract's start or end.
    """
    own = future_of(root, day.year, day.month)
    if day.day == 1 and not re.search("expir|matur|last", heading):
        return own.symbol
    names_start = re.search("imm|deliver|contract", heading)
    if isinstance(own, RateFuture) and names_start and day == own.period.start:
        return own.symbol
    candidates = [own.later(-n) for n in range(4)] if isinstance(own, RateFuture) else [own]
    ending = (f for f in candidates if 0 <= (day - f.last_trade_date).days <= _SETTLEMENT_DAYS)
    return next((future.symbol for future in ending), None)


def root_like(root: str, months: int | None) -> str | None:
    """Return the root on the same index whose period is so many months, as SR1 for SR3 and 1."""
    period = {1: "month", 3: "quarter"}.get(months or 0)
    if root not in FUTURES or period in (None, FUTURES[root].period):
        return root
    wanted = FUTURES[root].index, period
    return next((to for to, spec in FUTURES.items() if (spec.index, spec.period) == wanted), None)
