"""Short names for swaps from one IMM date to another: USD.OIS.M2026.2Y and USD.OIS.IMM#1.2Y."""

import re
from datetime import date

from rates.dates.tenors import add_months, imm_date
from rates.dates.value_dates import Period
from rates.errors import UsageError
from rates.instruments.futures import MONTH_CODES

IMM_SWAP = re.compile(
    rf"([A-Z]{{3}})\.(OIS|SWAP)\.(?:([{MONTH_CODES}](?:19[89]|20\d)\d)|IMM#([1-9]\d?))"
    r"\.([1-9]\d?)([MY])"
)


def imm_span(name: str, terms: list[str], today: date) -> Period:
    """Return the dates of a name that `IMM_SWAP` matched, from its groups after the index.

    `IMM#1` is the first IMM date after today, on which the first rolling quarterly starts.
    """
    label, place, count, unit = terms
    months = int(count) * (12 if unit == "Y" else 1)
    if label:
        first = date(int(label[1:]), MONTH_CODES.index(label[0]) + 1, 1)
    else:
        first = date(today.year, today.month + -today.month % 3, 1)
        first = add_months(first, 3 * (int(place) - (imm_date(first.year, first.month) > today)))
    if first.month % 3 or months % 3:
        raise UsageError(f"{name} must start in H, M, U or Z, and last for whole quarters.")
    return Period(*(imm_date(day.year, day.month) for day in (first, add_months(first, months))))
