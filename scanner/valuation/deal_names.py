"""Swaps on dates that no quote has, and their names: forward-starting, dated and meeting-dated."""

import re
from datetime import date, timedelta
from itertools import pairwise

from rates.conventions import BANKS, INDICES, find_index
from rates.curves import CurveName
from rates.dates.schedules import fixed_leg, payment_days, periods_between, spot_start
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, Period
from rates.errors import UsageError
from rates.pricing.fras import Fra
from rates.pricing.swaps import Swap
from scanner.market.policies import full_policy, meetings_around
from scanner.settings import Settings
from scanner.valuation.imm_swaps import IMM_SWAP, imm_span

_INDEX, _TENOR, _DAY = r"([A-Z]{3})\.(OIS|SWAP)", r"([1-9]\d?)([MY])", r"(\d{4}-\d\d-\d\d)"
_FORWARD = re.compile(rf"{_INDEX}\.{_TENOR}[.X]{_TENOR}")
_DATED = re.compile(rf"{_INDEX} {_DAY}/{_DAY}")
_MEETING = re.compile(r"([A-Z]{3})\.(OIS)\.([A-Z]+)(?:#([1-9]\d?)|\.(\d{4}-\d\d(?:-\d\d)?))")
_LONGEST_FRA = timedelta(100)


def named_deal(name: str, today: date, now_ns: int, settings: Settings) -> Fra | Swap | None:
    """Return the swap that a name means today, or None if it is no such name.

    The names look like USD.OIS.1Y.2Y, USD.OIS 2026-03-18/2027-03-17, USD.OIS.M2026.2Y,
    USD.OIS.IMM#1.2Y, USD.OIS.FOMC#2 and USD.OIS.FOMC.2026-06.

    Raises:
        UsageError: The name has such a form, but its index, dates or meeting do not exist.
    """
    name = name.strip().upper()
    forms = _FORWARD, _DATED, IMM_SWAP, _MEETING
    if not (match := next(filter(None, (form.fullmatch(name) for form in forms)), None)):
        return None
    code, kind, *terms = match.groups()
    overnight = kind == "OIS"
    if not (index := find_index(code, overnight=overnight)):
        raise UsageError(f"{name} has no index: there is no {code}.{kind}.")
    currency = Currency(code)
    if match.re is _FORWARD:
        wait, length = (Tenor(int(n) * (12 if u == "Y" else 1)) for n, u in (terms[:2], terms[2:]))
        spot, calendar = spot_start(currency, today, overnight=overnight)
        start = wait.end(spot, calendar)
        span = Period(start, length.end(start, calendar))
    elif match.re is IMM_SWAP:
        span = imm_span(name, terms, today)
    elif match.re is _DATED:
        try:
            span = Period(*map(date.fromisoformat, terms))
        except ValueError as error:
            raise UsageError(f"{name} has a date that does not exist: {error}.") from None
    else:
        span = _meeting_period(name, index, terms, today, now_ns, settings)
    return swap_over(currency, span, overnight=overnight)


def swap_over(currency: Currency, span: Period, *, overnight: bool) -> Fra | Swap:
    """Return the market's usual swap over a span. A short OIS is a FRA that pays at its end.

    Raises:
        UsageError: The span does not end after it starts.
    """
    if overnight and timedelta(0) < span.end - span.start <= _LONGEST_FRA:
        return Fra(currency, span, 0.0, 1.0, "end", overnight=True)
    legs = swap_legs(currency, span, overnight=overnight)
    return Swap(currency, *legs, 0.0, 1.0, overnight, payment_days(currency, overnight=overnight))


def swap_legs(
    currency: Currency, span: Period, *, overnight: bool
) -> tuple[tuple[Period, ...], tuple[Period, ...]]:
    """Return the periods of a usual swap's fixed leg, and those of its floating leg."""
    months, _ = fixed_leg(currency, overnight=overnight)
    fixed = periods_between(currency, span, months, overnight=overnight)
    return fixed, fixed if overnight else periods_between(currency, span, 3, overnight=False)


def _meeting_period(
    name: str, index: str, terms: list[str], today: date, now_ns: int, settings: Settings
) -> Period:
    """Return the days from one meeting's taking effect to the next one's."""
    bank, place, month = terms
    if bank != (own := INDICES[index].bank) or bank not in BANKS:
        raise UsageError(f"{name} names the wrong bank: {index} follows {own or 'none'}.")
    if place:
        known = pairwise(meetings_around(index, settings, now_ns))
        pairs = [pair for pair in known if pair[0].effective > today][int(place) - 1 :]
    else:
        known = pairwise(full_policy(CurveName.of_index(index), settings, now_ns).meetings)
        pairs = [pair for pair in known if str(pair[0].decision).startswith(month)]
    if not pairs:
        raise UsageError(
            f"{name} is no known {bank} meeting that has another after it. Add any that are "
            f"missing with meetings.{bank}."
        )
    return Period(*(meeting.effective for meeting in pairs[0]))
