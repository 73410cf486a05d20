"""Parses the date of a stamp. Nothing is guessed: 03/04/2024 is read only in a stated order."""

import re
from collections.abc import Collection, Iterable
from datetime import date

FIRST_YEAR, LAST_YEAR = 1950, 2099
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day-first", "month-first", "year-first"

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
# As German and French spreadsheets shorten them, where English does not.
_OTHER_MONTHS = {"mär": 3, "märz": 3, "mrz": 3, "mai": 5, "juni": 6, "juli": 7, "okt": 10}
_OTHER_MONTHS |= {"dez": 12, "janv": 1, "févr": 2, "mars": 3, "avr": 4, "juin": 6, "juil": 7}
_OTHER_MONTHS |= {"août": 8, "déc": 12}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})(?![0-9])")
YEAR_LAST_PREFIX = r"^\W*(?:[A-Za-z]+,? )?(?P<date>\d{1,2}[-/.] ?\d{1,2}[-/.] ?\d{2,4})"


def parse_date(text: str, order: str | None) -> date | None:
    """Return the date from 1950 to 2099 that the whole text spells, or None."""
    text = _WEEKDAY.sub("", text.strip().lower()).rstrip(".,")
    if match := _YEAR_LAST.fullmatch(text):
        one, other, last = match[1], match[3], match[4]
        if order is None and int(one) != int(other):
            return None
        if order == YEAR_FIRST:
            year, month, day = one, other, last
        else:
            day, month, year = (one, other, last) if order == DAY_FIRST else (other, one, last)
    elif match := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})", text):
        year, month, day = match.groups()
    else:
        bare = re.sub(r"(?<=[0-9])(?:st|nd|rd|th)\b", "", text)
        parts = re.findall(r"[0-9]+|[a-zäéû]+", bare)
        if len(parts) != 3 or not re.fullmatch(r"[-/., 0-9a-zäéû]{6,30}", bare):
            return None
        if parts[0].isalpha():
            month, day, year = parts
        elif len(parts[0]) == 4:
            year, month, day = parts
        elif parts[1].isalpha():
            day, month, year = parts
        else:
            return None
    return _date(year, month, day)


def order_shown(dates: Iterable[str]) -> str | None:
    """Return the order, day or month first, of most of the unambiguous dates, or None."""
    votes = 0
    for text in dates:
        if match := _YEAR_LAST.fullmatch(text):
            votes += (int(match[1]) > 12) - (int(match[3]) > 12)
    return (DAY_FIRST if votes > 0 else MONTH_FIRST) if votes else None


def is_ambiguous(text: str) -> bool:
    day_first, month_first = parse_date(text, DAY_FIRST), parse_date(text, MONTH_FIRST)
    return None not in (day_first, month_first) and day_first != month_first


def may_be_year_first(dates: Collection[str]) -> bool:
    """Return whether dates such as 24/03/13 lie far closer together if the year comes first."""
    spans = {}
    for order in (YEAR_FIRST, DAY_FIRST, MONTH_FIRST):
        days = [day for text in dates if (day := parse_date(text, order))]
        if days and len(days) == len(dates):
            spans[order] = max(days) - min(days)
    own = spans.pop(YEAR_FIRST, None)
    return own is not None and all(2 * own < span for span in spans.values())


def _date(year: str, month: str, day: str) -> date | None:
    if month in _OTHER_MONTHS:
        month = str(_OTHER_MONTHS[month])
    elif month.isalpha():
        found = [at for at, name in enumerate(_MONTHS, 1) if name.startswith(month)]
        month = str(found[0]) if found and len(month) > 2 else "0"
    if not year.isdigit() or len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 60 else 1900)
    try:
        return date(full, int(month), int(day)) if FIRST_YEAR <= full <= LAST_YEAR else None
    except ValueError:
        return None
