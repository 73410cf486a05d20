"""The date part of a stamp. Nothing is guessed: 03/04/2024 is read only in a stated order."""

import re
from collections.abc import Iterable
from datetime import date

FIRST_YEAR, LAST_YEAR = 1950, 2099

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})(?![0-9])")
YEAR_LAST_PREFIX = r"^\W*(?:[A-Za-z]+,? )?(?P<date>\d{1,2}[-/.] ?\d{1,2}[-/.] ?\d{2,4})"


def parse_date(text: str, day_first: bool | None) -> date | None:
    """None unless the text is one whole date between 1950 and 2099."""
    text = _WEEKDAY.sub("", text.strip().lower()).rstrip(".,")
    if match := _YEAR_LAST.fullmatch(text):
        one, other, year = match[1], match[3], match[4]
        if day_first is None and int(one) != int(other):
            return None
        day, month = (one, other) if day_first else (other, one)
    elif match := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})", text):
        year, month, day = match.groups()
    else:
        bare = re.sub(r"(?<=[0-9])(?:st|nd|rd|th)\b", "", text)
        parts = re.findall(r"[0-9]+|[a-z]+", bare)
        if len(parts) != 3 or not re.fullmatch(r"[-/., 0-9a-z]{6,30}", bare):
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


def order_shown(dates: Iterable[str]) -> bool | None:
    """Whether the day comes first, by the majority of the dates that can be read one way only."""
    votes = 0
    for text in dates:
        if match := _YEAR_LAST.fullmatch(text):
            votes += (int(match[1]) > 12) - (int(match[3]) > 12)
    return votes > 0 if votes else None


def is_ambiguous(text: str) -> bool:
    day_first, month_first = parse_date(text, True), parse_date(text, False)
    return None not in (day_first, month_first) and day_first != month_first


def _date(year: str, month: str, day: str) -> date | None:
    if month.isalpha():
        found = [at for at, name in enumerate(_MONTHS, 1) if name.startswith(month)]
        month = str(found[0]) if found and len(month) > 2 else "0"
    if not year.isdigit() or len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 60 else 1900)
    try:
        return date(full, int(month), int(day)) if FIRST_YEAR <= full <= LAST_YEAR else None
    except ValueError:
        return None
