"""This module corrects interest that was paid before the night's fixing was published."""

from collections import Counter
from datetime import date, timedelta
from typing import NamedTuple

from rates.conventions import Currency
from rates.dates.value_dates import Period, days_in_year
from rates.instruments import OvernightFixing
from scanner.books.holdings import Trade
from scanner.valuation.valuer import Valuer

_LONGEST_WAIT = timedelta(days=10)  # A fixing that has not come by then is missing from the data.


class Balance(NamedTuple):
    """Holds one currency's cash over a night, and each trade's part of it."""

    currency: Currency
    cash: float
    by_trade: list[tuple[Trade, float]]


class _Accrual(NamedTuple):
    balance: Balance
    fixing_day: date
    years: float
    rate: float  # As paid, a decimal.


class ProvisionalInterest:
    """Remembers each night's interest until its own fixing is published.

    Until then cash earns the fixing before, which after a central bank's move is the old rate.
    """

    def __init__(self, valuer: Valuer) -> None:
        self._valuer = valuer
        self._accruals: list[_Accrual] = []

    def add(self, balance: Balance, nights: Period, rate: float) -> None:
        index = OvernightFixing(balance.currency)
        if index in self._valuer.book.ids:
            days = (nights.start + timedelta(night) for night in range(nights.days))
            for day, count in Counter(map(index.calendar.preceding, days)).items():
                years = count / days_in_year(balance.currency)
                self._accruals.append(_Accrual(balance, day, years, rate))

    def corrections(self) -> list[tuple[Balance, float]]:
        """Return each balance whose fixing has now come, with the interest still due as a share."""
        if not self._accruals:
            return []
        found, waiting = [], []
        for accrual in self._accruals:
            balance, day, years, rate = accrual
            published = self._valuer.fixings.published(OvernightFixing(balance.currency))
            if day in published:
                found.append((balance, (published[day] / 100 - rate) * years))
            elif self._accruals[-1].fixing_day - day <= _LONGEST_WAIT:
                waiting.append(accrual)
        self._accruals = waiting
        return found
